//! Policies.

use orgtree_core::change::{Change, PolicyFact, Recorded, StoredFact};
use orgtree_db::{Json, Row, WriteTx, sql};

use super::{StoredKind, delete, kept, removed};
use crate::Result;

pub const KIND: StoredKind = StoredKind {
    table: "policies y",
    columns: "y.id, y.org_no, y.kind, y.permissions, y.exempt, y.types",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change)),
    last_deletion: |_| None,
    is_followed_by_decisions: true,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (id, org, kind, permissions, Json(except), Json(types)) = row.take()?;
    Ok(Recorded::Policy(id, PolicyFact { org, kind, permissions, except, types }).into())
}

async fn write(tx: &mut WriteTx, change: &Change) -> Result<()> {
    delete(tx, "policies", removed(change.policies())).await?;
    for (id, policy) in kept(change.policies()) {
        let statement = "INSERT INTO policies (id, org_no, kind, permissions, exempt, types) VALUES (?, ?, ?, ?, ?, ?)
                         ON CONFLICT (id) DO UPDATE SET permissions = excluded.permissions, exempt = excluded.exempt,
                             types = excluded.types, version = policies.version + 1";
        tx.run(sql!(
            statement,
            id,
            policy.org,
            policy.kind,
            &policy.permissions,
            Json(&policy.except),
            Json(&policy.types)
        ))
        .await?;
    }
    Ok(())
}
