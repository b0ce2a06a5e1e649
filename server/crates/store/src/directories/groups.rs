//! The groups that a directory manages.

use std::collections::HashSet;

use orgtree_core::{ids::PrincipalId, numbers::OrgNo, text::fold, time::Timestamp};
use orgtree_db::{List, Sql, Tx, WriteTx, record, sql};

use crate::Result;

record! {
    pub struct Entry {
        group: PrincipalId = "p.id",
        name: String = "p.name",
        external_id: Option<String> = "d.external_id",
        created_at: Timestamp = "p.created_at",
        updated_at: Timestamp = "d.updated_at",
    }
}

const MANAGED: &str = "directory_groups d JOIN principals p ON p.id = d.group_id AND p.org_no = d.org_no";

/// In the order in which they were made. With a name, also those that differ from it in case and accents.
pub async fn list(tx: &mut Tx, org: OrgNo, id: Option<PrincipalId>, name: Option<&str>) -> Result<Vec<Entry>> {
    let narrowed = [id.map(|id| sql!("d.group_id = ?", id)), name.map(|name| sql!("p.name_key = ?", fold(name)))];
    let query = "SELECT ? FROM ? WHERE d.org_no = ? AND ? ORDER BY p.no";
    tx.all(sql!(query, Entry::columns(), sql!(MANAGED), org, Sql::all(narrowed))).await
}

pub async fn count(tx: &mut Tx, org: OrgNo) -> Result<u64> {
    tx.one(sql!("SELECT count(*) FROM ? WHERE d.org_no = ?", sql!(MANAGED), org)).await
}

pub async fn managed_among(tx: &mut Tx, groups: &[PrincipalId]) -> Result<HashSet<PrincipalId>> {
    Ok(tx
        .all(sql!("SELECT p.id FROM ? WHERE d.group_id ?", sql!(MANAGED), Sql::among(groups)))
        .await?
        .into_iter()
        .collect())
}

/// The names of all groups at an org, the directory's or not, that differ from this one at most in case and accents.
pub async fn names_like(tx: &mut Tx, org: OrgNo, name: &str) -> Result<Vec<(PrincipalId, String)>> {
    tx.all(sql!(
        "SELECT id, name FROM principals WHERE name_key = ? AND org_no = ? AND kind = 'group'",
        fold(name),
        org
    ))
    .await
}

pub async fn put(tx: &mut WriteTx, org: OrgNo, entry: &Entry) -> Result<()> {
    let statement = "INSERT INTO directory_groups (group_id, org_no, external_id, updated_at) VALUES (?, ?, ?, ?)
                     ON CONFLICT (group_id) DO UPDATE SET external_id = excluded.external_id, updated_at = excluded.updated_at";
    tx.run(sql!(statement, entry.group, org, &entry.external_id, entry.updated_at)).await.map(drop)
}

/// Makes a group that has been brought back its directory's again, if that had deleted it.
pub async fn give_back(tx: &mut WriteTx, org: OrgNo, group: PrincipalId, now: Timestamp) -> Result<()> {
    let statement = "INSERT INTO directory_groups (group_id, org_no, external_id, updated_at)
        SELECT principal_id, org_no, external_id, ? FROM directory_deletions WHERE org_no = ? AND principal_id = ?
                     ON CONFLICT DO NOTHING";
    tx.run(sql!(statement, now, org, group)).await.map(drop)
}

/// The group stays, as one that no directory manages.
pub async fn release(tx: &mut WriteTx, group: PrincipalId) -> Result<()> {
    tx.run(sql!("DELETE FROM directory_groups WHERE group_id = ?", group)).await.map(drop)
}

/// The dormant ones too.
pub async fn members(tx: &mut Tx, group: PrincipalId) -> Result<Vec<PrincipalId>> {
    let query = "SELECT member_id FROM group_members WHERE group_id = ?
                 UNION SELECT user_id FROM dormant_members WHERE group_id = ? ORDER BY 1";
    tx.all(sql!(query, group, group)).await
}

pub async fn has_more_members_than(tx: &mut Tx, group: PrincipalId, count: usize) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM group_members WHERE group_id = ? LIMIT 1 OFFSET ?", group, count)).await
}

async fn of_user(tx: &mut Tx, org: OrgNo, groups: Sql) -> Result<Vec<PrincipalId>> {
    tx.all(sql!("SELECT p.id FROM ? WHERE d.org_no = ? AND d.group_id IN (?)", sql!(MANAGED), org, groups)).await
}

/// Those of the directory's groups that a user is in.
pub async fn joined_by(tx: &mut Tx, org: OrgNo, user: PrincipalId) -> Result<Vec<PrincipalId>> {
    of_user(tx, org, sql!("SELECT group_id FROM group_members WHERE member_id = ?", user)).await
}

/// Those of the directory's groups in which a user is dormant.
pub async fn awaiting(tx: &mut Tx, org: OrgNo, user: PrincipalId) -> Result<Vec<PrincipalId>> {
    of_user(tx, org, sql!("SELECT group_id FROM dormant_members WHERE user_id = ?", user)).await
}

/// The groups of any directory in which a user is dormant, each with the end that their membership had.
pub async fn dormant_in(tx: &mut Tx, user: PrincipalId) -> Result<Vec<(PrincipalId, Option<Timestamp>)>> {
    tx.all(sql!("SELECT group_id, expires_at FROM dormant_members WHERE user_id = ? ORDER BY group_id", user)).await
}

/// For each of the users in each of the groups. Returns whether that changed anything.
pub async fn set_dormant(
    tx: &mut WriteTx,
    groups: &[PrincipalId],
    users: &[PrincipalId],
    is_dormant: bool,
) -> Result<bool> {
    if groups.is_empty() || users.is_empty() {
        return Ok(false);
    }
    let statement = match is_dormant {
        true => sql!(
            "INSERT INTO dormant_members (group_id, user_id, expires_at)
             SELECT g.c0, u.c0, (SELECT m.expires_at FROM group_members m WHERE m.group_id = g.c0 AND m.member_id = u.c0)
             FROM ? g, ? u WHERE TRUE ON CONFLICT DO NOTHING",
            Sql::table([List::of(groups)]),
            Sql::table([List::of(users)])
        ),
        false => {
            sql!("DELETE FROM dormant_members WHERE group_id ? AND user_id ?", Sql::among(groups), Sql::among(users))
        }
    };
    Ok(tx.run(statement).await? > 0)
}
