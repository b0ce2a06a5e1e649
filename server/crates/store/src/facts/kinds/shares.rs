//! Shares.

use orgtree_core::{
    change::{Change, Recorded, ShareFact, SharedWith, StoredFact},
    ids::PrincipalId,
};
use orgtree_db::{Row, WriteTx, sql};

use super::{StoredKind, delete, kept, removed};
use crate::Result;

pub const KIND: StoredKind = StoredKind {
    table: "shares s",
    columns: "s.id, s.resource_no, s.principal_id, s.org_no, s.role, s.expires_at, s.created_by",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change)),
    last_deletion: |_| None,
    is_followed_by_decisions: false,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (id, resource, principal, org): (_, _, Option<PrincipalId>, Option<i64>) = row.take()?;
    let with = principal.map(SharedWith::Principal).or(org.map(SharedWith::Org));
    let with = with.ok_or_else(|| sqlx::Error::Decode("a share has no recipient".into()))?;
    let (role, expires_at, created_by) = row.take()?;
    Ok(Recorded::Share(id, ShareFact { resource, with, role, expires_at, created_by }).into())
}

async fn write(tx: &mut WriteTx, change: &Change) -> Result<()> {
    delete(tx, "shares", removed(change.shares())).await?;
    for (id, share) in kept(change.shares()) {
        let statement = "INSERT INTO shares (id, resource_no, principal_id, org_no, role, expires_at, created_by)
                         VALUES (?, ?, ?, ?, ?, ?, ?)
                         ON CONFLICT (id) DO UPDATE SET org_no = excluded.org_no, expires_at = excluded.expires_at";
        let with = share.with;
        tx.run(sql!(
            statement,
            id,
            share.resource,
            with.principal(),
            with.org(),
            share.role,
            share.expires_at,
            share.created_by
        ))
        .await?;
    }
    Ok(())
}
