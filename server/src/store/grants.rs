//! Grants: who holds which role at which org.

use orgtree_core::{
    access::Grant,
    ids::{GrantId, PrincipalId},
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::{Page, PrincipalRef},
};

use super::{
    in_subtrees,
    orgs::Place,
    paging::{Order, Window},
    principals::REFERENCE,
    roles::ROLE,
};
use crate::{
    Result,
    db::{List, Sql, Tx, record, sql},
};

record! {
    pub struct GrantRow {
        id: GrantId = "g.id",
        holder: PrincipalRef = REFERENCE,
        at: Place = Place::columns(),
        role: Role = ROLE,
        expires_at: Option<Timestamp> = "g.expires_at",
        /// Where the role is defined, if it is a custom one.
        role_home: Option<i64> = "ro.org_no",
        /// Where the holder is defined, if it is a group.
        group_home: Option<i64> = "CASE WHEN p.kind = 'group' THEN p.org_no END",
    }
}

impl GrantRow {
    pub fn fact(&self) -> Grant {
        Grant {
            id: self.id,
            holder: self.holder.id,
            at: self.at.path.clone(),
            role: self.role.clone().into(),
            expires_at: self.expires_at,
        }
    }
}

const JOINED: &str = "grants g JOIN orgs o ON o.no = g.org_no JOIN principals p ON p.id = g.principal_id
                      JOIN roles ro ON ro.id = g.role";

fn live(condition: Sql) -> Sql {
    sql!("? WHERE o.deleted_with IS NULL AND p.deleted_with IS NULL AND ?", sql!(JOINED), condition)
}

async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<GrantRow>> {
    tx.all(sql!("SELECT ? FROM ? ORDER BY g.no", GrantRow::columns(), live(condition))).await
}

pub async fn get(tx: &mut Tx, org: i64, id: GrantId) -> Result<Option<GrantRow>> {
    Ok(select(tx, sql!("g.org_no = ? AND g.id = ?", org, id)).await?.pop())
}

pub async fn find(tx: &mut Tx, org: i64, holder: PrincipalId, role: RoleRef) -> Result<Option<GrantRow>> {
    Ok(select(tx, sql!("g.org_no = ? AND g.principal_id = ? AND g.role = ?", org, holder, role)).await?.pop())
}

pub async fn held_by(tx: &mut Tx, holders: Vec<PrincipalId>) -> Result<Vec<GrantRow>> {
    if holders.is_empty() { Ok(Vec::new()) } else { select(tx, sql!("g.principal_id ?", Sql::among(holders))).await }
}

pub async fn at(tx: &mut Tx, orgs: Vec<i64>) -> Result<Vec<GrantRow>> {
    select(tx, sql!("g.org_no ?", Sql::among(orgs))).await
}

pub async fn within(tx: &mut Tx, tops: &[Path]) -> Result<Vec<GrantRow>> {
    select(tx, in_subtrees(tops)).await
}

/// The grants of roles and to groups that are defined at these orgs.
pub async fn using_definitions_at(tx: &mut Tx, orgs: &[i64]) -> Result<Vec<GrantRow>> {
    let condition = "g.no IN (SELECT x.no FROM roles d JOIN grants x ON x.role = d.id WHERE d.org_no ?
                     UNION SELECT x.no FROM principals d JOIN grants x ON x.principal_id = d.id WHERE d.org_no ?)";
    select(tx, sql!(condition, Sql::among(orgs), Sql::among(orgs))).await
}

/// The grants that these principals hold at roots in the trash.
pub async fn held_at_deleted_roots(tx: &mut Tx, holders: Vec<PrincipalId>) -> Result<Vec<GrantRow>> {
    let query = "SELECT ? FROM ? WHERE g.principal_id ? AND o.parent_no IS NULL AND o.deleted_with IS NOT NULL";
    tx.all(sql!(query, GrantRow::columns(), sql!(JOINED), Sql::among(holders))).await
}

/// The owner grants that active users hold directly at an org.
pub async fn user_owners(tx: &mut Tx, org: i64) -> Result<Vec<GrantRow>> {
    select(tx, sql!("g.org_no = ? AND g.role = 'owner' AND p.kind = 'user' AND p.active", org)).await
}

pub async fn list(tx: &mut Tx, orgs: Vec<i64>, window: &Window) -> Result<Page<GrantRow>> {
    let conditions = [Some(sql!("g.org_no ?", Sql::among(orgs))), window.matching(&["p.name_key", "p.email"])];
    window.fetch(tx, GrantRow::columns(), live(Sql::all(conditions)), Order::Ascending("p.name_key", "g.no")).await
}

/// A principal holds a role at an org once: granting it again only sets its expiry, and keeps its id.
pub async fn put(tx: &mut Tx, grants: &[Grant]) -> Result<()> {
    if grants.is_empty() {
        return Ok(());
    }
    let rows = Sql::table([
        List::of(grants.iter().map(|grant| grant.id)),
        List::of(grants.iter().map(|grant| grant.at.last())),
        List::of(grants.iter().map(|grant| grant.holder)),
        List::of(grants.iter().map(|grant| grant.role.id)),
        List::of(grants.iter().map(|grant| grant.expires_at)),
    ]);
    let statement = "INSERT INTO grants (id, org_no, principal_id, role, expires_at) SELECT * FROM ? t WHERE TRUE
                     ON CONFLICT (org_no, principal_id, role) DO UPDATE SET expires_at = excluded.expires_at";
    tx.run(sql!(statement, rows)).await.map(drop)
}

pub async fn delete(tx: &mut Tx, id: GrantId) -> Result<()> {
    tx.run(sql!("DELETE FROM grants WHERE id = ?", id)).await.map(drop)
}
