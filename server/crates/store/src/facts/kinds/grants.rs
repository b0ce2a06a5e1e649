//! Grants.

use orgtree_core::change::{Change, Edit, GrantFact, Recorded, StoredFact};
use orgtree_db::{List, Row, Sql, WriteTx, sql};

use super::{StoredKind, delete, kept};
use crate::{BATCH_ROWS, Result};

pub const KIND: StoredKind = StoredKind {
    table: "grants g",
    columns: "g.id, g.org_no, g.principal_id, g.role, g.expires_at",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change)),
    last_deletion: |_| None,
    is_followed_by_decisions: true,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (id, org, holder, role, expires_at) = row.take()?;
    Ok(Recorded::Grant(id, GrantFact { org, holder, role, expires_at }).into())
}

/// A principal holds a role at an org once, so a grant that becomes another is removed before any is written.
async fn write(tx: &mut WriteTx, change: &Change) -> Result<()> {
    let identity = |grant: &GrantFact| (grant.org, grant.holder, grant.role);
    let gives_way = |edit: &Edit<_, _>| edit.before.is_some() && edit.before.map(identity) != edit.after.map(identity);
    delete(tx, "grants", change.grants().edits().filter(gives_way).map(|edit| edit.key).collect()).await?;
    for batch in kept(change.grants()).chunks(BATCH_ROWS) {
        let rows = Sql::table([
            List::of(batch.iter().map(|(id, _)| id)),
            List::of(batch.iter().map(|(_, grant)| grant.org)),
            List::of(batch.iter().map(|(_, grant)| grant.holder)),
            List::of(batch.iter().map(|(_, grant)| grant.role)),
            List::of(batch.iter().map(|(_, grant)| grant.expires_at)),
        ]);
        let statement = "INSERT INTO grants (id, org_no, principal_id, role, expires_at) SELECT * FROM ? t WHERE TRUE
                         ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at";
        tx.run(sql!(statement, rows)).await?;
    }
    Ok(())
}
