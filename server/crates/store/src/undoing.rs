//! What an undo reads from the journal and the audit log.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{GrantFact, Membership, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact, RoleFact, ShareFact},
    ids::{ChangeId, EventId, GrantId, PolicyId, PrincipalId, ShareId},
    path::Path,
    role::RoleRef,
    time::Timestamp,
    wire::Event,
};
use orgtree_db::{Json, Sql, Tx, sql};
use orgtree_logging::internal;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use crate::{Result, in_subtrees, orgs::Place, under};

/// A fact before and after a change. `None` is "does not exist".
pub struct Past<K, V> {
    pub key: K,
    pub before: Option<V>,
    pub after: Option<V>,
}

impl<K, V> Past<K, V> {
    pub fn sides(&self) -> impl Iterator<Item = &V> {
        self.before.iter().chain(&self.after)
    }
}

/// All that one change edited.
pub struct Edits {
    pub orgs: Vec<Past<i64, OrgFact>>,
    pub resources: Vec<Past<i64, ResourceFact>>,
    pub principals: Vec<Past<PrincipalId, PrincipalFact>>,
    pub memberships: Vec<Past<Membership, bool>>,
    pub grants: Vec<Past<GrantId, GrantFact>>,
    pub shares: Vec<Past<ShareId, ShareFact>>,
    pub roles: Vec<Past<RoleRef, RoleFact>>,
    pub policies: Vec<Past<PolicyId, PolicyFact>>,
}

/// An event, with its number.
pub async fn event(tx: &mut Tx, id: EventId) -> Result<Option<(i64, Event)>> {
    let query =
        "SELECT no, id, at, actor_id, actor_name, action, target_kind, target_id, target_name, details, change_id,
                     reason FROM audit_events WHERE id = ?";
    tx.first(sql!(query, id)).await
}

/// The first few live orgs of these subtrees in whose logs an event is, from the top down.
pub async fn logs_of(tx: &mut Tx, event: i64, tops: &[Path]) -> Result<Vec<Place>> {
    let query = "SELECT ? FROM orgs o WHERE ? AND o.deleted_with IS NULL
                     AND EXISTS (SELECT 1 FROM audit_scopes a WHERE a.org_no = o.no AND a.event_no = ?)
                 ORDER BY length(o.path), o.path LIMIT 8";
    tx.all(sql!(query, Place::columns(), in_subtrees(tops), event)).await
}

/// The number of a change in the journal, and how many facts it edited.
pub async fn change(tx: &mut Tx, id: ChangeId) -> Result<Option<(i64, u64)>> {
    let query = "SELECT c.no, (SELECT count(*) FROM journal_edits j WHERE j.change_no = c.no)
                 FROM journal_changes c WHERE c.id = ?";
    tx.first(sql!(query, id)).await
}

/// The kinds of event that a change wrote.
pub async fn actions(tx: &mut Tx, change: ChangeId, at: Timestamp) -> Result<Vec<String>> {
    let query = "SELECT DISTINCT action FROM audit_events WHERE at = ? AND change_id = ? ORDER BY action";
    tx.all(sql!(query, at, change)).await
}

async fn past<K, V: DeserializeOwned + Send>(
    tx: &mut Tx,
    change: i64,
    fact: &str,
    parse: fn(&str) -> Option<K>,
) -> Result<Vec<Past<K, V>>> {
    let query = "SELECT key, old_value, new_value FROM journal_edits WHERE change_no = ? AND fact = ?
                 ORDER BY length(key), key";
    type Side<V> = Option<Json<V>>;
    let rows: Vec<(String, Side<V>, Side<V>)> = tx.all(sql!(query, change, fact)).await?;
    let read = |(key, before, after): (String, Side<V>, Side<V>)| {
        let key = parse(&key).ok_or_else(|| internal("a key in the journal is damaged"))?;
        Ok(Past { key, before: before.map(|json| json.0), after: after.map(|json| json.0) })
    };
    rows.into_iter().map(read).collect()
}

pub async fn edits(tx: &mut Tx, change: i64) -> Result<Edits> {
    let membership = |key: &str| {
        let (member, group) = key.split_once(' ')?;
        Some(Membership { member: member.parse().ok()?, group: group.parse().ok()? })
    };
    Ok(Edits {
        orgs: past(tx, change, "org", |key| key.parse().ok()).await?,
        resources: past(tx, change, "resource", |key| key.parse().ok()).await?,
        principals: past(tx, change, "principal", |key| key.parse().ok()).await?,
        memberships: past(tx, change, "membership", membership).await?,
        grants: past(tx, change, "grant", |key| key.parse().ok()).await?,
        shares: past(tx, change, "share", |key| key.parse().ok()).await?,
        roles: past(tx, change, "role", |key| key.parse().ok()).await?,
        policies: past(tx, change, "policy", |key| key.parse().ok()).await?,
    })
}

/// Those of these policies that were set after a change.
pub async fn policies_set_since(tx: &mut Tx, change: i64, policies: &[PolicyId]) -> Result<BTreeSet<PolicyId>> {
    let query = "SELECT key FROM journal_edits WHERE change_no > ? AND fact = 'policy' AND key ? AND old_value IS NULL";
    let keys: Vec<String> = tx.all(sql!(query, change, Sql::among(policies.iter().map(PolicyId::to_string)))).await?;
    keys.iter().map(|key| key.parse().map_err(internal)).collect()
}

/// Those of these nodes that this change or a later one has purged. SQLite may since have given their numbers to others.
pub async fn purged_since(tx: &mut Tx, change: i64, nodes: &BTreeSet<Node>) -> Result<BTreeSet<Node>> {
    let query = "SELECT CAST(key AS BIGINT) FROM journal_edits
                 WHERE change_no >= ? AND fact = ? AND key ? AND new_value IS NULL";
    let keys = |number: fn(Node) -> Option<i64>| {
        Sql::among(nodes.iter().filter_map(|node| number(*node)).map(|no| no.to_string()))
    };
    let orgs: Vec<i64> = tx.all(sql!(query, change, "org", keys(Node::org))).await?;
    let resources: Vec<i64> = tx.all(sql!(query, change, "resource", keys(Node::resource))).await?;
    Ok(orgs.into_iter().map(Node::Org).chain(resources.into_iter().map(Node::Resource)).collect())
}

async fn any_edited_since(tx: &mut Tx, change: i64, fact: &str, keys: Sql) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM journal_edits WHERE change_no > ? AND fact = ? AND key ?", change, fact, keys)).await
}

pub async fn resources_edited_since(tx: &mut Tx, change: i64, resources: &[i64]) -> Result<bool> {
    any_edited_since(tx, change, "resource", Sql::among(resources.iter().map(i64::to_string))).await
}

/// Whether a later change has made, moved or edited anything that is now live below an org.
pub async fn contents_edited_since(tx: &mut Tx, change: i64, org: &Path) -> Result<bool> {
    let live = sql!("? AND o.deleted_with IS NULL", under("o.path", org));
    let orgs = sql!("IN (SELECT CAST(o.no AS TEXT) FROM orgs o WHERE ? AND o.path <> ?)", live.clone(), org);
    let resources = "IN (SELECT CAST(r.no AS TEXT) FROM orgs o JOIN resources r ON r.org_no = o.no
                         WHERE ? AND r.deleted_with IS NULL)";
    Ok(any_edited_since(tx, change, "org", orgs).await?
        || any_edited_since(tx, change, "resource", sql!(resources, live)).await?)
}

/// A group, service account or role as it was when it was last deleted.
pub struct Departed<V> {
    pub name: String,
    pub fact: V,
    pub change: i64,
}

/// `fact` is its kind in the journal, and `action` that of the audit event of its deletion.
pub async fn departed<V: DeserializeOwned + Send>(
    tx: &mut Tx,
    fact: &str,
    action: &str,
    id: Uuid,
) -> Result<Option<Departed<V>>> {
    let query = "SELECT e.target_name, j.old_value, c.no FROM audit_events e
                 JOIN journal_changes c ON c.id = e.change_id JOIN journal_edits j ON j.change_no = c.no
                 WHERE e.target_id = ? AND e.action = ? AND j.fact = ? AND j.key = ? AND j.new_value IS NULL
                 ORDER BY e.no DESC LIMIT 1";
    let found = tx.first(sql!(query, id, action, fact, id.to_string())).await?;
    Ok(found.map(|(name, Json(fact), change)| Departed { name, fact, change }))
}
