//! Custom roles, and reading any role that a row refers to.

use orgtree_core::{numbers::OrgNo, path::Path, role::Role};
use orgtree_db::{Sql, Tx, among_few, record, sql, then_join};

use super::at_orgs::AtOrgs;
use crate::{Result, orgs::Place};

/// The columns that a `Role` is read from.
pub(super) const ROLE: &str = "ro.id, ro.name, ro.permissions";

record! {
    pub struct RoleRow {
        role: Role = ROLE,
        version: i64 = "ro.version",
        home: Place = Place::columns(),
    }
}

/// The custom roles that are usable at an org with these ancestors.
pub async fn defined_at(tx: &mut Tx, orgs: &[OrgNo]) -> Result<Vec<RoleRow>> {
    let query = "SELECT ? FROM roles ro JOIN orgs o ON o.no = ro.org_no WHERE ro.org_no ?";
    tx.all(sql!(query, RoleRow::columns(), Sql::among(orgs))).await
}

/// The custom roles that are usable anywhere in these subtrees.
pub async fn meeting(tx: &mut Tx, tops: &[Path]) -> Result<Vec<RoleRow>> {
    let query = "SELECT ? FROM roles ro ? orgs o ON o.no = ro.org_no WHERE ro.no ?";
    tx.all(sql!(query, RoleRow::columns(), then_join(), among_few(AtOrgs::of("roles").meeting(tops)))).await
}
