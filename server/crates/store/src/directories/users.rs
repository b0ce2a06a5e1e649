//! The users that a directory lists.

use std::collections::HashMap;

use orgtree_core::{ids::PrincipalId, numbers::OrgNo, path::Path, time::Timestamp};
use orgtree_db::{Json, Sql, Tx, WriteTx, contains, record, sql};
use orgtree_logging::internal;
use serde_json::{Map, Value};

use crate::{Result, under};

record! {
    pub struct Entry {
        user: PrincipalId = "d.user_id",
        attributes: Json<Map<String, Value>> = "d.attributes",
        /// The directory's word.
        is_active: bool = "d.active",
        has_active_account: bool = "(SELECT p.active FROM principals p WHERE p.id = d.user_id)",
        created_at: Timestamp = "d.created_at",
        updated_at: Timestamp = "d.updated_at",
    }
}

/// What an entry is found by. Each that is given narrows a search.
#[derive(Default)]
pub struct Keys<'a> {
    pub user: Option<PrincipalId>,
    pub user_name: Option<&'a str>,
    pub external_id: Option<&'a str>,
    /// In a search, an entry may also have a longer one.
    pub addresses: Option<&'a str>,
}

fn name_key(user_name: &str) -> String {
    user_name.to_lowercase()
}

fn select(org: OrgNo, keys: &Keys) -> Sql {
    let conditions = [
        keys.user.map(|user| sql!("d.user_id = ?", user)),
        keys.user_name.map(|name| sql!("d.user_name_key = ?", name_key(name))),
        keys.external_id.map(|id| sql!("d.external_id = ?", id)),
        keys.addresses.map(|address| contains("d.addresses", &address.to_lowercase())),
    ];
    sql!(
        "SELECT ? FROM directory_users d WHERE d.org_no = ? AND ? ORDER BY d.no",
        Entry::columns(),
        org,
        Sql::all(conditions)
    )
}

pub async fn find(tx: &mut Tx, org: OrgNo, keys: Keys<'_>) -> Result<Option<Entry>> {
    tx.first(select(org, &keys)).await
}

/// In the order in which they were listed, one at a time.
pub async fn each(tx: &mut Tx, org: OrgNo, keys: Keys<'_>, take: &mut (dyn FnMut(Entry) + Send)) -> Result<()> {
    tx.each(select(org, &keys), &mut |mut row| row.take().map(&mut *take).map_err(internal)).await
}

pub async fn page(tx: &mut Tx, org: OrgNo, skipped: usize, size: usize) -> Result<Vec<Entry>> {
    tx.all(sql!("? LIMIT ? OFFSET ?", select(org, &Keys::default()), size, skipped)).await
}

pub async fn count(tx: &mut Tx, org: OrgNo) -> Result<usize> {
    tx.one(sql!("SELECT count(*) FROM directory_users WHERE org_no = ?", org)).await
}

/// Those of these users whom it lists, each with whether it calls them active.
pub async fn listed_among(tx: &mut Tx, org: OrgNo, users: &[PrincipalId]) -> Result<HashMap<PrincipalId, bool>> {
    let query =
        sql!("SELECT user_id, active FROM directory_users WHERE user_id ? AND org_no = ?", Sql::among(users), org);
    Ok(tx.all(query).await?.into_iter().collect())
}

pub async fn put(tx: &mut WriteTx, org: OrgNo, entry: &Entry, keys: Keys<'_>) -> Result<()> {
    let statement = "INSERT INTO directory_users
                         (org_no, user_id, attributes, user_name_key, external_id, addresses, active, created_at, updated_at)
                     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
                     ON CONFLICT (user_id, org_no) DO UPDATE SET attributes = excluded.attributes,
                         user_name_key = excluded.user_name_key, external_id = excluded.external_id,
                         addresses = excluded.addresses, active = excluded.active, updated_at = excluded.updated_at";
    let Entry { user, attributes, is_active, created_at, updated_at, .. } = entry;
    let name = keys.user_name.map(name_key);
    let addresses = keys.addresses.map(str::to_lowercase);
    tx.run(sql!(statement, org, user, attributes, name, keys.external_id, addresses, is_active, created_at, updated_at))
        .await
        .map(drop)
}

pub async fn delete(tx: &mut WriteTx, org: OrgNo, user: PrincipalId) -> Result<()> {
    let external_id: Option<String> =
        tx.one(sql!("SELECT external_id FROM directory_users WHERE user_id = ? AND org_no = ?", user, org)).await?;
    super::note_deletion(tx, org, user, external_id.as_deref()).await?;
    tx.run(sql!("DELETE FROM directory_users WHERE user_id = ? AND org_no = ?", user, org)).await.map(drop)
}

/// Whether a user has a grant, a share or a group outside a subtree, or is active in a directory there. Includes the trash.
pub async fn holds_outside(tx: &mut Tx, user: PrincipalId, top: &Path, now: Timestamp) -> Result<bool> {
    let query = "SELECT 1 FROM orgs o WHERE NOT ? AND o.no IN (
                     SELECT g.org_no FROM grants g WHERE g.principal_id = ? AND coalesce(g.expires_at > ?, TRUE)
                     UNION ALL SELECT r.org_no FROM shares s JOIN resources r ON r.no = s.resource_no
                               WHERE s.principal_id = ? AND coalesce(s.expires_at > ?, TRUE)
                     UNION ALL SELECT p.org_no FROM group_members m JOIN principals p ON p.id = m.group_id WHERE m.member_id = ?
                         AND coalesce(m.expires_at > ?, TRUE)
                     UNION ALL SELECT d.org_no FROM directory_users d WHERE d.user_id = ? AND d.active)";
    tx.exists(sql!(query, under("o.path", top), user, now, user, now, user, now, user)).await
}
