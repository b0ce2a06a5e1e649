//! The orgs and resources that a filter lists.

use orgtree_core::{ids::OrgId, path::Path, text::ResourceType};
use orgtree_db::{Ids, Sql, Tx, id_list, sql};

use super::from_subtrees;
use crate::{
    Result, in_subtrees,
    resources::{Head, LIVE, WITH_OWNER, in_lineages},
};

/// An org's id, with its key if that was asked for.
pub type Listed = (OrgId, Option<String>);

async fn listed(tx: &mut Tx, condition: Sql, with_keys: bool, most: usize) -> Result<Vec<Listed>> {
    let from = sql!("orgs o WHERE ? AND o.deleted_with IS NULL LIMIT ?", condition, most);
    if with_keys {
        return tx.all(sql!("SELECT o.id, o.key FROM ?", from)).await;
    }
    let ids: Option<Ids> = tx.one(sql!("SELECT ? FROM (SELECT o.id FROM ?) x", id_list("x.id"), from)).await?;
    Ok(ids.into_iter().flat_map(|ids| ids.0).map(|id| (id.into(), None)).collect())
}

/// At most `most` of the orgs in some subtrees and outside others.
pub async fn orgs_within(
    tx: &mut Tx,
    tops: &[Path],
    except: &[Path],
    with_keys: bool,
    most: usize,
) -> Result<Vec<Listed>> {
    listed(tx, sql!("? AND NOT ?", from_subtrees(tops), in_subtrees(except)), with_keys, most).await
}

/// At most `most` of these orgs themselves.
pub async fn orgs_at(tx: &mut Tx, orgs: &[Path], with_keys: bool, most: usize) -> Result<Vec<Listed>> {
    listed(tx, sql!("o.no ?", Sql::among(orgs.iter().map(Path::last_no))), with_keys, most).await
}

/// At most `most` of these resources and those nested in them.
pub async fn resources(tx: &mut Tx, lineages: &[Path], kind: Option<&ResourceType>, most: usize) -> Result<Vec<Head>> {
    if lineages.is_empty() {
        return Ok(Vec::new());
    }
    let wanted = Sql::all([Some(sql!(LIVE)), Some(in_lineages(lineages)), kind.map(|kind| sql!("r.type = ?", kind))]);
    tx.all(sql!("SELECT ? FROM ? WHERE ? LIMIT ?", Head::columns(), sql!(WITH_OWNER), wanted, most)).await
}
