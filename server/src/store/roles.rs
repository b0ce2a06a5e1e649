//! Custom roles, and reading any role that a row refers to.

use orgtree_core::{
    path::Path,
    role::{Role, RoleRef},
    text::fold,
};

use super::{meets, orgs::Place};
use crate::{
    Result,
    db::{Read, Row, Sql, Tx, record, sql, then_join},
};

/// The columns that a `Role` is read from.
pub(super) const ROLE: &str = "ro.id, ro.name, ro.permissions";

impl Read for Role {
    const WIDTH: usize = 3;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        Ok(match row.next::<(RoleRef, _, _)>()? {
            (RoleRef::BuiltIn(role), ..) => role.into(),
            (id, name, permissions) => Self { id, name, permissions },
        })
    }
}

record! {
    pub struct RoleRow {
        role: Role = ROLE,
        version: i64 = "ro.version",
        home: Place = Place::columns(),
    }
}

/// The custom roles that are usable at an org with these ancestors.
pub async fn defined_at(tx: &mut Tx, orgs: &[i64]) -> Result<Vec<RoleRow>> {
    let query = "SELECT ? FROM roles ro JOIN orgs o ON o.no = ro.org_no WHERE ro.org_no ?";
    tx.all(sql!(query, RoleRow::columns(), Sql::among(orgs))).await
}

/// The custom roles that are usable anywhere in these subtrees.
pub async fn meeting(tx: &mut Tx, tops: &[Path]) -> Result<Vec<RoleRow>> {
    tx.all(sql!(
        "SELECT ? FROM roles ro ? orgs o ON o.no = ro.org_no WHERE ?",
        RoleRow::columns(),
        then_join(),
        meets(tops)
    ))
    .await
}

pub async fn insert(tx: &mut Tx, row: &RoleRow) -> Result<()> {
    let statement = "INSERT INTO roles (id, org_no, name, name_key, permissions) VALUES (?, ?, ?, ?, ?)";
    let Role { id, name, permissions } = &row.role;
    tx.run(sql!(statement, id, row.home.no(), name, fold(name), permissions)).await.map(drop)
}

pub async fn update(tx: &mut Tx, row: &mut RoleRow) -> Result<()> {
    row.version += 1;
    let statement = "UPDATE roles SET name = ?, name_key = ?, permissions = ?, version = ? WHERE id = ?";
    let Role { id, name, permissions } = &row.role;
    tx.run(sql!(statement, name, fold(name), permissions, row.version, id)).await.map(drop)
}

/// Includes the trash.
pub async fn is_used(tx: &mut Tx, id: RoleRef) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM grants WHERE role = ? UNION ALL SELECT 1 FROM shares WHERE role = ?", id, id)).await
}

/// Open invitations to the role go with it.
pub async fn delete(tx: &mut Tx, id: RoleRef) -> Result<()> {
    tx.run(sql!("DELETE FROM roles WHERE id = ?", id)).await.map(drop)
}
