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
    resources::{Head, LIVE},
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
        recipient_in_trash: bool = "(p.deleted_with IS NOT NULL OR so.deleted_with IS NOT NULL)",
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
    select_with_any_recipient(tx, sql!("p.deleted_with IS NULL AND so.deleted_with IS NULL AND ?", condition)).await
}

async fn select_with_any_recipient(tx: &mut Tx, condition: Sql) -> Result<Vec<ShareRow>> {
    let query = "SELECT ? FROM shares s JOIN resources r ON r.no = s.resource_no JOIN orgs o ON o.no = r.org_no
                 JOIN roles ro ON ro.id = s.role LEFT JOIN principals p ON p.id = s.principal_id
                 LEFT JOIN orgs so ON so.no = s.org_no
                 WHERE ? AND ? ORDER BY s.no";
    tx.all(sql!(query, ShareRow::columns(), sql!(LIVE), condition)).await
}

pub async fn on(tx: &mut Tx, resources: Vec<i64>) -> Result<Vec<ShareRow>> {
    if resources.is_empty() { Ok(Vec::new()) } else { select(tx, sql!("s.resource_no ?", Sql::among(resources))).await }
}

/// Also those whose recipient is in the trash, which give nothing but can be removed.
pub async fn listed_on(tx: &mut Tx, resources: &[i64]) -> Result<Vec<ShareRow>> {
    select_with_any_recipient(tx, sql!("s.resource_no ?", Sql::among(resources))).await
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
    select(tx, sql!(condition, then_join(), in_subtrees(&Path::topmost(tops.to_vec())))).await
}

pub async fn with_any_org(tx: &mut Tx) -> Result<Vec<ShareRow>> {
    select(tx, sql!("s.no IN (SELECT x.no FROM shares x WHERE x.org_no > 0)")).await
}

pub async fn held_by(tx: &mut Tx, principals: Vec<PrincipalId>) -> Result<Vec<ShareRow>> {
    select(tx, sql!("s.principal_id ?", Sql::among(principals))).await
}
