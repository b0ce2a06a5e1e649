//! What people hold, as decisions keep it in memory.

use std::{collections::HashMap, sync::Arc};

use orgtree_core::{
    access::Grant,
    ids::{GrantId, PrincipalId},
    numbers::OrgNo,
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
};
use orgtree_db::{Sql, Tx, sql};

use crate::{Result, principals::LIVE_GROUP, roles::ROLE};

/// A member, one of their groups, and when that ends.
pub type MembershipRow = (PrincipalId, PrincipalId, Option<Timestamp>);

/// Expired ones too.
pub async fn memberships(tx: &mut Tx, members: &[PrincipalId]) -> Result<Vec<MembershipRow>> {
    let query = "SELECT m.member_id, m.group_id, m.expires_at FROM group_members m WHERE m.member_id ? AND ?";
    tx.all(sql!(query, Sql::among(members), sql!(LIVE_GROUP))).await
}

/// Grants that know only their org's own number, so that they stay true wherever it moves. One at an org in the trash
/// is on no live path, and so gives nothing.
pub async fn grants(
    tx: &mut Tx,
    holders: &[PrincipalId],
    roles: &mut HashMap<RoleRef, Arc<Role>>,
) -> Result<Vec<Grant>> {
    let query = "SELECT g.id, g.principal_id, g.org_no, g.expires_at, ? FROM grants g JOIN roles ro ON ro.id = g.role
                 WHERE g.principal_id ? ORDER BY g.no + 0";
    let rows: Vec<(GrantId, PrincipalId, OrgNo, Option<Timestamp>, Role)> =
        tx.all(sql!(query, sql!(ROLE), Sql::among(holders))).await?;
    Ok(rows
        .into_iter()
        .map(|(id, holder, org, expires_at, role)| Grant {
            id,
            holder,
            at: Path::from_iter([org.0]),
            role: roles.entry(role.id).or_insert_with(|| role.into()).clone(),
            expires_at,
        })
        .collect())
}
