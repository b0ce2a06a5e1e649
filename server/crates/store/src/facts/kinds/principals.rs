//! Whether principals are active, and where they are defined.

use orgtree_core::{
    change::{Change, PrincipalFact, Recorded, StoredFact},
    numbers::OrgNo,
};
use orgtree_db::{Row, Sql, WriteTx, sql};

use super::{StoredKind, deletion, kept, removed};
use crate::{
    Result,
    principals::{self, PrincipalRow},
    revisions::{RevisionGuard, Written},
};

pub const KIND: StoredKind = StoredKind {
    table: "principals p",
    columns: "p.id, p.kind, p.org_no, p.active, p.name",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change, writing.metadata.newcomers, &writing.remarked_orgs)),
    last_deletion: |change| deletion("principals", "id", removed(change.principals())),
    is_followed_by_decisions: false,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (id, kind, home, active, name) = row.take()?;
    Ok(Recorded::Principal(id, PrincipalFact { kind, home, active, name }).into())
}

async fn write(tx: &mut WriteTx, change: &Change, newcomers: &[PrincipalRow], remarked: &[OrgNo]) -> Result<()> {
    principals::insert(tx, newcomers).await?;
    let edited = kept(change.principals());
    if !edited.is_empty() {
        let guard = RevisionGuard::begin(tx).await?;
        for (id, fact) in &edited {
            let statement = "UPDATE principals SET org_no = ?, active = ?, version = version + 1 WHERE id = ?";
            tx.run(sql!(statement, fact.home, fact.active, id)).await?;
        }
        guard.end(tx, Written::Principals(edited.iter().map(|(id, _)| *id).collect())).await?;
    }
    let new_homes = newcomers.iter().filter_map(|row| Some(row.home.as_ref()?.no()));
    let trashed = new_homes.filter(|home| !change.after().is_live(home.node()));
    let homes: Vec<OrgNo> =
        edited.iter().filter_map(|(_, fact)| fact.home_no()).chain(remarked.iter().copied()).chain(trashed).collect();
    if !homes.is_empty() {
        let statement =
            "UPDATE principals SET deleted_with = (SELECT o.deleted_with FROM orgs o WHERE o.no = principals.org_no)
                         WHERE org_no ?";
        tx.run(sql!(statement, Sql::among(homes))).await?;
    }
    Ok(())
}
