//! What PostgreSQL's writers lock besides trees, and the trees that an account's change concerns.

use std::collections::HashMap;

use orgtree_core::{ids::PrincipalId, numbers::OrgNo};
use orgtree_db::{Sql, Tx, WriteTx, each_of, json_text, sql};
use uuid::Uuid;

use crate::Result;

#[derive(Clone, Copy)]
pub enum Strength {
    /// Keeps an account from being deactivated or deleted. Many can hold it.
    Presence,
    /// Makes this the only writer of an account's details and credentials.
    Details,
    /// That, and nobody can give it anything meanwhile.
    Whole,
}

/// Take it after the locks on trees. Returns whether each account that exists is active, or `None` on SQLite.
pub async fn accounts(
    tx: &mut WriteTx,
    ids: &[PrincipalId],
    strength: Strength,
) -> Result<Option<HashMap<PrincipalId, bool>>> {
    if ids.is_empty() || !tx.needs_locks() {
        return Ok(None);
    }
    let strength = match strength {
        Strength::Presence => "KEY SHARE",
        Strength::Details => "NO KEY UPDATE",
        Strength::Whole => "UPDATE",
    };
    let query = sql!("SELECT id, active FROM principals WHERE id ? ORDER BY id FOR ?", Sql::among(ids), sql!(strength));
    Ok(Some(tx.all(query).await?.into_iter().collect()))
}

async fn roots<T>(tx: &mut Tx, given: &[T], orgs: Sql) -> Result<Vec<OrgNo>> {
    if given.is_empty() {
        return Ok(Vec::new());
    }
    tx.all(sql!("SELECT DISTINCT o.root_no FROM (?) t ?", orgs, each_of("orgs", "o", sql!("o.no = t.org_no")))).await
}

/// The trees in which these principals have a grant, a share or a group.
pub async fn roots_held_in(tx: &mut Tx, ids: &[PrincipalId]) -> Result<Vec<OrgNo>> {
    let orgs = "SELECT org_no FROM grants WHERE principal_id ?
        UNION ALL SELECT r.org_no FROM shares s JOIN resources r ON r.no = s.resource_no WHERE s.principal_id ?
        UNION ALL SELECT p.org_no FROM group_members m JOIN principals p ON p.id = m.group_id WHERE m.member_id ?";
    roots(tx, ids, sql!(orgs, Sql::among(ids), Sql::among(ids), Sql::among(ids))).await
}

/// The trees that define the holders of these tokens, or defined these deleted groups, service accounts and roles.
pub async fn roots_of_homes(tx: &mut Tx, ids: &[Uuid]) -> Result<Vec<OrgNo>> {
    let orgs = "SELECT p.org_no FROM credentials c JOIN principals p ON p.id = c.principal_id WHERE c.id ?
        UNION ALL SELECT CAST(? AS BIGINT) FROM journal_edits e WHERE e.key ? AND e.fact IN ('principal', 'role')";
    let keys = Sql::among(ids.iter().map(Uuid::to_string));
    roots(tx, ids, sql!(orgs, Sql::among(ids), json_text("e.old_value", "->> 'home'"), keys)).await
}
