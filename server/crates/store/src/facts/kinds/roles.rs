//! Custom roles.

use orgtree_core::{
    change::{Change, Recorded, RoleFact, StoredFact},
    text::fold,
};
use orgtree_db::{Row, WriteTx, sql};

use super::{StoredKind, deletion, kept, removed};
use crate::Result;

pub const KIND: StoredKind = StoredKind {
    table: "roles ro",
    columns: "ro.id, ro.org_no, ro.name, ro.permissions",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change)),
    last_deletion: |change| deletion("roles", "id", removed(change.roles())),
    is_followed_by_decisions: false,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (id, home, name, permissions) = row.take()?;
    Ok(Recorded::Role(id, RoleFact { home, name, permissions }).into())
}

async fn write(tx: &mut WriteTx, change: &Change) -> Result<()> {
    for (id, role) in kept(change.roles()) {
        let statement = "INSERT INTO roles (id, org_no, name, name_key, permissions) VALUES (?, ?, ?, ?, ?)
                         ON CONFLICT (id) DO UPDATE SET org_no = excluded.org_no, name = excluded.name,
                             name_key = excluded.name_key, permissions = excluded.permissions, version = roles.version + 1";
        tx.run(sql!(statement, id, role.home, &role.name, fold(&role.name), &role.permissions)).await?;
    }
    Ok(())
}
