//! What each org's directory has sent, and how it last fared.

pub mod groups;
pub mod users;

use std::collections::HashMap;

use orgtree_core::{ids::PrincipalId, numbers::OrgNo, wire::DirectoryRequest};
use orgtree_db::{Json, Sql, Tx, WriteTx, record, sql};

use crate::Result;

record! {
    pub struct DirectoryRow {
        /// Its service account, for as long as the org defines that.
        account: Option<PrincipalId> = "(SELECT p.id FROM principals p WHERE p.id = d.account_id AND p.org_no = d.org_no)",
        last_request: Option<Json<DirectoryRequest>> = "d.last_request",
        last_error: Option<Json<DirectoryRequest>> = "d.last_error",
    }
}

pub async fn get(tx: &mut Tx, org: OrgNo) -> Result<DirectoryRow> {
    let found = tx.first(sql!("SELECT ? FROM directories d WHERE d.org_no = ?", DirectoryRow::columns(), org)).await?;
    Ok(found.unwrap_or(DirectoryRow { account: None, last_request: None, last_error: None }))
}

pub async fn set_account(tx: &mut WriteTx, org: OrgNo, account: PrincipalId) -> Result<()> {
    let statement = "INSERT INTO directories (org_no, account_id) VALUES (?, ?)
                     ON CONFLICT (org_no) DO UPDATE SET account_id = excluded.account_id";
    tx.run(sql!(statement, org, account)).await.map(drop)
}

pub async fn note_request(tx: &mut WriteTx, org: OrgNo, request: &DirectoryRequest) -> Result<()> {
    let statement = "INSERT INTO directories AS d (org_no, last_request, last_error) VALUES (?, ?, ?)
                     ON CONFLICT (org_no) DO UPDATE
                     SET last_request = excluded.last_request, last_error = coalesce(excluded.last_error, d.last_error)";
    tx.run(sql!(statement, org, Json(request), request.error.is_some().then_some(Json(request)))).await.map(drop)
}

pub async fn note_deletion(tx: &mut WriteTx, org: OrgNo, id: PrincipalId, external_id: Option<&str>) -> Result<()> {
    let statement = "INSERT INTO directory_deletions (org_no, principal_id, external_id) VALUES (?, ?, ?)
                     ON CONFLICT (org_no, principal_id) DO UPDATE SET external_id = excluded.external_id";
    tx.run(sql!(statement, org, id, external_id)).await.map(drop)
}

pub async fn forget_deletion(tx: &mut WriteTx, org: OrgNo, id: PrincipalId) -> Result<()> {
    tx.run(sql!("DELETE FROM directory_deletions WHERE org_no = ? AND principal_id = ?", org, id)).await.map(drop)
}

/// Those of these users and groups that it has deleted, each with the `externalId` that it had.
pub async fn deleted_among(
    tx: &mut Tx,
    org: OrgNo,
    ids: &[PrincipalId],
) -> Result<HashMap<PrincipalId, Option<String>>> {
    let query = "SELECT principal_id, external_id FROM directory_deletions WHERE org_no = ? AND principal_id ?";
    Ok(tx.all(sql!(query, org, Sql::among(ids))).await?.into_iter().collect())
}
