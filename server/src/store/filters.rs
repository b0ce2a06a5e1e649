//! The orgs and resources that a filter lists.

use orgtree_core::{ids::OrgId, path::Path, text::ResourceType};

use super::{
    in_subtrees,
    resources::{Head, LIVE, WITH_OWNER, in_lineages},
};
use crate::{
    Result,
    db::{Sql, Tx, id_digits, sql},
    internal,
};

/// An org's id, with its key if that was asked for.
pub type Listed = (OrgId, Option<String>);

/// They come as lines of one text, since SQLite's driver takes several times as long to hand over a row as SQLite takes to
/// find it. A key has no line break.
async fn listed(tx: &mut Tx, condition: Sql, with_keys: bool, most: usize) -> Result<Vec<Listed>> {
    let key = sql!(if with_keys { " || coalesce(' ' || o.key, '')" } else { "" });
    let lines = "SELECT ? ? AS line FROM orgs o WHERE ? AND o.deleted_with IS NULL LIMIT ?";
    let lines = sql!(lines, id_digits("o.id"), key, condition, most);
    let text: Option<String> = tx.one(sql!("SELECT string_agg(line, ?) FROM (?) x", "\n", lines)).await?;
    let read = |line: &str| {
        let (id, key) = line.split_once(' ').map_or((line, None), |(id, key)| (id, Some(key.to_owned())));
        Ok((id.parse().map_err(internal)?, key))
    };
    text.unwrap_or_default().split_terminator('\n').map(read).collect()
}

/// At most `most` of the orgs in some subtrees and outside others.
pub async fn orgs_within(
    tx: &mut Tx,
    tops: &[Path],
    except: &[Path],
    with_keys: bool,
    most: usize,
) -> Result<Vec<Listed>> {
    listed(tx, sql!("? AND NOT ?", in_subtrees(tops), in_subtrees(except)), with_keys, most).await
}

/// At most `most` of these orgs themselves.
pub async fn orgs_at(tx: &mut Tx, orgs: &[Path], with_keys: bool, most: usize) -> Result<Vec<Listed>> {
    listed(tx, sql!("o.no ?", Sql::among(orgs.iter().map(Path::last))), with_keys, most).await
}

/// At most `most` of these resources and those nested in them.
pub async fn resources(tx: &mut Tx, lineages: &[Path], kind: Option<&ResourceType>, most: usize) -> Result<Vec<Head>> {
    if lineages.is_empty() {
        return Ok(Vec::new());
    }
    let wanted = Sql::all([Some(sql!(LIVE)), Some(in_lineages(lineages)), kind.map(|kind| sql!("r.type = ?", kind))]);
    tx.all(sql!("SELECT ? FROM ? WHERE ? LIMIT ?", Head::columns(), sql!(WITH_OWNER), wanted, most)).await
}
