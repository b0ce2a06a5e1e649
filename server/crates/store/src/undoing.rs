//! What an undo reads from the journal and the audit log.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{
        Change, Fact, GrantFact, Membership, MembershipFact, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact,
        RoleFact, ShareFact,
    },
    ids::{ChangeId, GrantId, PolicyId, PrincipalId, ShareId},
    numbers::{ChangeNo, EventNo, OrgNo, ResourceNo},
    path::Path,
    role::RoleRef,
    time::Timestamp,
};
use orgtree_db::{Json, Sql, Tx, sql};
use orgtree_logging::internal;
use uuid::Uuid;

use crate::{Result, journal, orgs::Place, under};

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

/// What some facts are or refer to.
#[derive(Default)]
pub struct Referenced {
    pub nodes: BTreeSet<Node>,
    pub principals: BTreeSet<PrincipalId>,
    pub roles: BTreeSet<RoleRef>,
}

/// All that one change edited.
pub struct Edits {
    pub referenced: Referenced,
    pub orgs: Vec<Past<OrgNo, OrgFact>>,
    pub resources: Vec<Past<ResourceNo, ResourceFact>>,
    pub principals: Vec<Past<PrincipalId, PrincipalFact>>,
    pub memberships: Vec<Past<Membership, MembershipFact>>,
    pub grants: Vec<Past<GrantId, GrantFact>>,
    pub shares: Vec<Past<ShareId, ShareFact>>,
    pub roles: Vec<Past<RoleRef, RoleFact>>,
    pub policies: Vec<Past<PolicyId, PolicyFact>>,
}

/// The first few live orgs of these subtrees in whose logs an event is, from the top down.
pub async fn logs_of(tx: &mut Tx, event: EventNo, tops: &[Path]) -> Result<Vec<Place>> {
    let query = "SELECT ? FROM ? ORDER BY length(o.path), o.path";
    let logs: Vec<Place> = tx.all(sql!(query, Place::columns(), super::audit::orgs_with(event))).await?;
    // Given several subtrees, SQLite would first list every org in them.
    Ok(logs.into_iter().filter(|org| tops.iter().any(|top| top.contains(&org.path))).take(8).collect())
}

/// The number of a change in the journal, and how many facts it edited.
pub async fn change(tx: &mut Tx, id: ChangeId) -> Result<Option<(ChangeNo, u64)>> {
    let query = "SELECT c.no, (SELECT count(*) FROM journal_edits j WHERE j.change_no = c.no)
                 FROM journal_changes c WHERE c.id = ?";
    tx.first(sql!(query, id)).await
}

/// The kinds of event that a change wrote.
pub async fn actions(tx: &mut Tx, change: ChangeId, at: Timestamp) -> Result<Vec<String>> {
    let query = "SELECT DISTINCT action FROM audit_events WHERE at = ? AND change_id = ? ORDER BY action";
    tx.all(sql!(query, at, change)).await
}

fn past<F: Fact>(change: &Change) -> Vec<Past<F::Key, F>> {
    past_by(change, |key| key)
}

fn past_by<F: Fact, K>(change: &Change, key: fn(F::Key) -> K) -> Vec<Past<K, F>> {
    let edits = F::table(change).edits();
    edits.map(|edit| Past { key: key(edit.key), before: edit.before.cloned(), after: edit.after.cloned() }).collect()
}

pub async fn edits(tx: &mut Tx, change: ChangeNo) -> Result<Edits> {
    let mut recalled = Change::new(Timestamp(0), 0, None);
    let mut referenced = Referenced::default();
    for mut entry in journal::edits(tx, change).await? {
        for fact in entry.sides.iter_mut().flatten() {
            fact.links(|link| {
                referenced.nodes.extend(link.node());
                referenced.principals.extend(link.principal());
                referenced.roles.extend(link.custom_role());
            });
        }
        recalled.recall(entry.sides);
    }
    Ok(Edits {
        referenced,
        orgs: past_by(&recalled, OrgNo),
        resources: past_by(&recalled, ResourceNo),
        principals: past(&recalled),
        memberships: past(&recalled),
        grants: past(&recalled),
        shares: past(&recalled),
        roles: past(&recalled),
        policies: past(&recalled),
    })
}

/// Those of these policies that were set after a change.
pub async fn policies_set_since(tx: &mut Tx, change: ChangeNo, policies: &[PolicyId]) -> Result<BTreeSet<PolicyId>> {
    let query = "SELECT key FROM journal_edits WHERE change_no > ? AND fact = 'policy' AND key ? AND old_value IS NULL";
    let keys: Vec<String> = tx.all(sql!(query, change, Sql::among(policies.iter().map(PolicyId::to_string)))).await?;
    keys.iter().map(|key| key.parse().map_err(internal)).collect()
}

/// Those of these nodes that this change or a later one has purged. SQLite may since have given their numbers to others.
pub async fn purged_since(tx: &mut Tx, change: ChangeNo, nodes: &BTreeSet<Node>) -> Result<BTreeSet<Node>> {
    let query = "SELECT CAST(key AS BIGINT) FROM journal_edits
                 WHERE change_no >= ? AND fact = ? AND key ? AND new_value IS NULL";
    let keys = |number: fn(Node) -> Option<i64>| {
        Sql::among(nodes.iter().filter_map(|node| number(*node)).map(|no| no.to_string()))
    };
    let orgs: Vec<OrgNo> = tx.all(sql!(query, change, "org", keys(Node::org))).await?;
    let resources: Vec<ResourceNo> = tx.all(sql!(query, change, "resource", keys(Node::resource))).await?;
    Ok(orgs.into_iter().map(OrgNo::node).chain(resources.into_iter().map(ResourceNo::node)).collect())
}

pub async fn is_grant_edited_since(tx: &mut Tx, change: ChangeNo, grant: GrantId) -> Result<bool> {
    any_edited_since(tx, change, "grant", Sql::among([grant.to_string()])).await
}

async fn any_edited_since(tx: &mut Tx, change: ChangeNo, fact: &str, keys: Sql) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM journal_edits WHERE change_no > ? AND fact = ? AND key ?", change, fact, keys)).await
}

pub async fn resources_edited_since(tx: &mut Tx, change: ChangeNo, resources: &[ResourceNo]) -> Result<bool> {
    any_edited_since(tx, change, "resource", Sql::among(resources.iter().map(ResourceNo::to_string))).await
}

/// Whether a later change has made, moved or edited anything that is now live below an org.
pub async fn contents_edited_since(tx: &mut Tx, change: ChangeNo, org: &Path) -> Result<bool> {
    let live = sql!("? AND o.deleted_with IS NULL", under("o.path", org));
    let orgs = sql!("IN (SELECT CAST(o.no AS TEXT) FROM orgs o WHERE ? AND o.path <> ?)", live.clone(), org);
    let resources = "IN (SELECT CAST(r.no AS TEXT) FROM orgs o JOIN resources r ON r.org_no = o.no
                         WHERE ? AND r.deleted_with IS NULL)";
    Ok(any_edited_since(tx, change, "org", orgs).await?
        || any_edited_since(tx, change, "resource", sql!(resources, live)).await?)
}

/// A group, service account or role as it was when it was last deleted.
pub struct Deleted<V> {
    pub name: String,
    pub fact: V,
    pub change: ChangeNo,
}

/// `action` is that of the audit event of its deletion.
pub async fn last_deleted<V: Fact + Send>(tx: &mut Tx, action: &str, id: Uuid) -> Result<Option<Deleted<V>>> {
    let query = "SELECT e.target_name, j.old_value, c.no FROM audit_events e
                 JOIN journal_changes c ON c.id = e.change_id JOIN journal_edits j ON j.change_no = c.no
                 WHERE e.target_id = ? AND e.action = ? AND j.fact = ? AND j.key = ? AND j.new_value IS NULL
                 ORDER BY e.no DESC LIMIT 1";
    let found = tx.first(sql!(query, id, action, V::NAME, id.to_string())).await?;
    Ok(found.map(|(name, Json(fact), change)| Deleted { name, fact, change }))
}
