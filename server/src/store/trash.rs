//! Putting things in the trash, listing it, bringing them back and purging it.

use orgtree_core::{ids::ResourceId, path::Path, time::Timestamp};

use super::{
    in_subtrees,
    orgs::OrgRow,
    resources::{Head, WITH_OWNER, in_lineages},
    under,
};
use crate::{
    Result,
    db::{Sql, Tx, record, sql},
};

record! {
    pub struct DeletedOrg {
        org: OrgRow = OrgRow::columns(),
        at: Timestamp = "o.deleted_at",
        by: String = "o.deleted_by",
    }
}

record! {
    pub struct DeletedResource {
        resource: Head = Head::columns(),
        at: Timestamp = "r.deleted_at",
        by: String = "r.deleted_by",
        count: u64 = "(SELECT count(*) FROM resources x WHERE x.deleted_with = r.no)",
        owner_is_deleted: bool = "o.deleted_with IS NOT NULL",
    }
}

/// Takes the live subtree with it, and the groups and service accounts that are defined there.
pub async fn delete_org(tx: &mut Tx, org: &OrgRow, by: &str, now: Timestamp) -> Result<()> {
    tx.run(sql!("UPDATE orgs SET deleted_with = ? WHERE deleted_with IS NULL AND ?", org.no, under("path", &org.path)))
        .await?;
    tx.run(sql!("UPDATE orgs SET deleted_at = ?, deleted_by = ? WHERE no = ?", now, by, org.no)).await?;
    let principals =
        "UPDATE principals SET deleted_with = ? WHERE org_no IN (SELECT no FROM orgs WHERE deleted_with = ? AND ?)";
    tx.run(sql!(principals, org.no, org.no, under("path", &org.path))).await.map(drop)
}

pub async fn restore_org(tx: &mut Tx, org: &OrgRow) -> Result<()> {
    let orgs = "UPDATE orgs SET deleted_with = NULL, deleted_at = NULL, deleted_by = NULL WHERE deleted_with = ? AND ?";
    tx.run(sql!(orgs, org.no, under("path", &org.path))).await?;
    tx.run(sql!("UPDATE principals SET deleted_with = NULL WHERE org_no IS NOT NULL AND deleted_with = ?", org.no))
        .await
        .map(drop)
}

/// Takes the resources nested in it too. Returns how many went.
pub async fn delete_resource(tx: &mut Tx, resource: &Head, by: &str, now: Timestamp) -> Result<u64> {
    let statement = "UPDATE resources AS r SET deleted_with = ? WHERE r.deleted_with IS NULL AND ?";
    let count = tx.run(sql!(statement, resource.no, in_lineages(&[resource.lineage()]))).await?;
    tx.run(sql!("UPDATE resources SET deleted_at = ?, deleted_by = ? WHERE no = ?", now, by, resource.no)).await?;
    Ok(count)
}

pub async fn restore_resource(tx: &mut Tx, resource: i64) -> Result<()> {
    let statement =
        "UPDATE resources SET deleted_with = NULL, deleted_at = NULL, deleted_by = NULL WHERE deleted_with = ?";
    tx.run(sql!(statement, resource)).await.map(drop)
}

pub enum Orgs<'a> {
    Under(&'a Path),
    Numbered(Vec<i64>),
    Any,
}

/// The orgs that were deleted by name, in the half-open span of time.
pub async fn orgs(tx: &mut Tx, which: Orgs<'_>, after: Timestamp, until: Timestamp) -> Result<Vec<DeletedOrg>> {
    let which = match which {
        Orgs::Under(top) => Some(under("o.path", top)),
        Orgs::Numbered(numbers) => Some(sql!("o.no ?", Sql::among(numbers))),
        Orgs::Any => None,
    };
    let query = "SELECT ? FROM orgs o WHERE o.deleted_at > ? AND o.deleted_at <= ? AND ?";
    tx.all(sql!(query, DeletedOrg::columns(), after, until, Sql::all([which]))).await
}

pub enum Resources<'a> {
    Under(&'a Path),
    Id(ResourceId),
    Any,
}

/// The resources that were deleted by name, in the half-open span of time.
pub async fn resources(
    tx: &mut Tx,
    which: Resources<'_>,
    after: Timestamp,
    until: Timestamp,
) -> Result<Vec<DeletedResource>> {
    let which = match which {
        Resources::Under(top) => Some(in_subtrees(std::slice::from_ref(top))),
        Resources::Id(id) => Some(sql!("r.id = ?", id)),
        Resources::Any => None,
    };
    let query = "SELECT ? FROM ? WHERE r.deleted_with IS NOT NULL AND r.deleted_at > ? AND r.deleted_at <= ? AND ?";
    tx.all(sql!(query, DeletedResource::columns(), sql!(WITH_OWNER), after, until, Sql::all([which]))).await
}

/// Removes a subtree for good. Its audit events stay in the logs above it.
pub async fn purge_org(tx: &mut Tx, org: &OrgRow) -> Result<()> {
    tx.run(sql!("DELETE FROM orgs WHERE ?", under("path", &org.path))).await.map(drop)
}

pub async fn purge_resource(tx: &mut Tx, resource: &Head) -> Result<()> {
    tx.run(sql!("DELETE FROM resources AS r WHERE ?", in_lineages(&[resource.lineage()]))).await.map(drop)
}
