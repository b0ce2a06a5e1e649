//! Shares of single resources.

use orgtree_core::{
    access::{Recipient, Share},
    ids::{PrincipalId, ShareId},
    path::Path,
    role::Role,
    time::Timestamp,
    wire::PrincipalRef,
};

use super::{
    in_subtrees,
    orgs::Place,
    principals::REFERENCE,
    resources::{Head, LIVE, in_lineages},
    roles::ROLE,
};
use crate::{
    Result,
    db::{Sql, Tx, record, sql, then_join},
};

record! {
    pub struct ShareRow {
        id: ShareId = "s.id",
        resource: Head = Head::columns(),
        principal: Option<PrincipalRef> = REFERENCE,
        org: Option<Place> = "so.id, so.path, so.name",
        role: Role = ROLE,
        expires_at: Option<Timestamp> = "s.expires_at",
        created_by: PrincipalId = "s.created_by",
        /// Where the role is defined, if it is a custom one.
        role_home: Option<i64> = "ro.org_no",
        /// Where the recipient is defined, if it is a group.
        group_home: Option<i64> = "CASE WHEN p.kind = 'group' THEN p.org_no END",
    }
}

impl ShareRow {
    pub fn fact(&self) -> Share {
        let to = match &self.principal {
            Some(principal) => Recipient::Principal(principal.id),
            None => Recipient::Org(self.org.as_ref().map(|org| org.path.clone()).unwrap_or_default()),
        };
        Share { id: self.id, resource: self.resource.no, to, role: self.role.clone(), expires_at: self.expires_at }
    }
}

async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<ShareRow>> {
    let query = "SELECT ? FROM shares s JOIN resources r ON r.no = s.resource_no JOIN orgs o ON o.no = r.org_no
                 JOIN roles ro ON ro.id = s.role LEFT JOIN principals p ON p.id = s.principal_id
                 LEFT JOIN orgs so ON so.no = s.org_no
                 WHERE ? AND p.deleted_with IS NULL AND so.deleted_with IS NULL AND ? ORDER BY s.no";
    tx.all(sql!(query, ShareRow::columns(), sql!(LIVE), condition)).await
}

pub async fn on(tx: &mut Tx, resources: Vec<i64>) -> Result<Vec<ShareRow>> {
    if resources.is_empty() { Ok(Vec::new()) } else { select(tx, sql!("s.resource_no ?", Sql::among(resources))).await }
}

/// The shares on these resources and on those nested in them.
pub async fn on_lineages(tx: &mut Tx, lineages: &[Path]) -> Result<Vec<ShareRow>> {
    if lineages.is_empty() { Ok(Vec::new()) } else { select(tx, in_lineages(lineages)).await }
}

/// The shares of the resources that these subtrees own.
pub async fn out_of(tx: &mut Tx, tops: &[Path]) -> Result<Vec<ShareRow>> {
    if tops.is_empty() { Ok(Vec::new()) } else { select(tx, in_subtrees(tops)).await }
}

/// The shares with the orgs of these subtrees.
pub async fn into_orgs(tx: &mut Tx, tops: &[Path]) -> Result<Vec<ShareRow>> {
    if tops.is_empty() {
        return Ok(Vec::new());
    }
    // The range makes SQLite read the index of shares with orgs, and not every share.
    let condition = "s.no IN (SELECT x.no FROM shares x ? orgs o ON o.no = x.org_no WHERE x.org_no > 0 AND ?)";
    select(tx, sql!(condition, then_join(), in_subtrees(tops))).await
}

pub async fn held_by(tx: &mut Tx, principals: Vec<PrincipalId>) -> Result<Vec<ShareRow>> {
    select(tx, sql!("s.principal_id ?", Sql::among(principals))).await
}

/// The shares of roles and with groups that are defined at these orgs.
pub async fn using_definitions_at(tx: &mut Tx, orgs: &[i64]) -> Result<Vec<ShareRow>> {
    let condition = "s.no IN (SELECT x.no FROM roles d JOIN shares x ON x.role = d.id WHERE d.org_no ?
                     UNION SELECT x.no FROM principals d JOIN shares x ON x.principal_id = d.id WHERE d.org_no ?)";
    select(tx, sql!(condition, Sql::among(orgs), Sql::among(orgs))).await
}

/// Inserts a share, or sets the expiry of the one with that id.
pub async fn put(tx: &mut Tx, share: &ShareRow) -> Result<()> {
    let statement = "INSERT INTO shares (id, resource_no, principal_id, org_no, role, expires_at, created_by)
                     VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at";
    let (principal, org) = (share.principal.as_ref().map(|principal| principal.id), share.org.as_ref().map(Place::no));
    tx.run(sql!(
        statement,
        share.id,
        share.resource.no,
        principal,
        org,
        share.role.id,
        share.expires_at,
        share.created_by
    ))
    .await
    .map(drop)
}

pub async fn delete(tx: &mut Tx, id: ShareId) -> Result<()> {
    tx.run(sql!("DELETE FROM shares WHERE id = ?", id)).await.map(drop)
}
