//! The audit log.

use std::collections::HashMap;

use orgtree_core::{
    ids::{EventId, OrgId, PrincipalId},
    numbers::{EventNo, OrgNo},
    path::Path,
    time::Timestamp,
    wire::{Event, EventFilter, Page},
};
use orgtree_db::{Json, List, Sql, Tx, WriteTx, among_few, each_of, id_digits, json_text, sql, unindexed};
use uuid::Uuid;

use crate::{
    Result, are_few, in_subtrees,
    paging::{Order, Window},
};

/// No user is ever deleted, so an actor who is gone was a service account.
const EVENT: &str = "e.id, e.at, e.actor_id, e.actor_name,
    coalesce((SELECT x.kind FROM principals x WHERE x.id = e.actor_id), 'serviceAccount'),
    (SELECT x.email FROM principals x WHERE x.id = e.actor_id),
    e.action, e.target_kind, e.target_id, e.target_name, e.details, e.change_id, e.reason, e.token_id";

/// An event, and the orgs in whose logs it appears.
pub struct Entry {
    pub event: Event,
    pub scopes: Vec<OrgNo>,
}

/// The database numbers the events in this order.
pub async fn insert(tx: &mut WriteTx, entries: &[Entry]) -> Result<()> {
    let events = || entries.iter().map(|entry| &entry.event);
    let rows = Sql::table([
        List::of(events().map(|event| event.id)),
        List::of(events().map(|event| event.at)),
        List::of(events().map(|event| event.actor.as_ref().map(|actor| actor.id))),
        List::of(events().map(|event| event.actor.as_ref().map(|actor| &actor.name))),
        List::of(events().map(|event| &event.action)),
        List::of(events().map(|event| &event.target.kind)),
        List::of(events().map(|event| event.target.id)),
        List::of(events().map(|event| &event.target.name)),
        List::of(events().map(|event| Json(&event.details))),
        List::of(events().map(|event| event.change_id)),
        List::of(events().map(|event| &event.reason)),
        List::of(events().map(|event| event.token_id)),
    ]);
    let statement =
        "INSERT INTO audit_events (id, at, actor_id, actor_name, action, target_kind, target_id, target_name, details,
                         change_id, reason, token_id)
         SELECT * FROM ? t RETURNING no";
    let mut numbers: Vec<EventNo> = tx.all(sql!(statement, rows)).await?;
    numbers.sort_unstable();
    let scopes =
        entries.iter().zip(numbers).flat_map(|(entry, event)| entry.scopes.iter().map(move |org| (*org, event)));
    let (orgs, events): (Vec<OrgNo>, Vec<EventNo>) = scopes.unzip();
    if !orgs.is_empty() {
        let rows = Sql::table([List::of(orgs), List::of(events)]);
        tx.run(sql!("INSERT INTO audit_scopes (org_no, event_no) SELECT DISTINCT * FROM ? t", rows)).await?;
    }
    Ok(())
}

fn of_org(org: OrgNo) -> Sql {
    sql!("audit_scopes a ? WHERE a.org_no = ?", each_of("audit_events", "e", sql!("e.no = a.event_no")), org)
}

pub struct Filter {
    /// Whose log. Without an org, the whole installation's.
    pub org: Option<OrgNo>,
    pub asked: EventFilter,
    pub concerning: Option<PrincipalId>,
    /// Events of any log that count as the target's too.
    pub inherited: Vec<EventNo>,
}

/// The conditions that have an index each.
fn filters(asked: &EventFilter) -> Vec<Sql> {
    let since = asked.since.map(|since| sql!("e.at >= ?", since));
    let until = asked.until.map(|until| sql!("e.at < ?", until));
    let action = asked.action.as_ref().map(|action| sql!("e.action || '' = ?", action));
    let actor = asked.actor_id.map(|actor| sql!("e.actor_id = ?", actor));
    [action, actor, Sql::join([since, until], " AND ")].into_iter().flatten().collect()
}

/// The events that one of the filters lets through, if they are few. Otherwise a page is found sooner by reading the log.
async fn rare(tx: &mut Tx, filters: &[Sql]) -> Result<Option<Sql>> {
    for filter in filters {
        let from = sql!("audit_events e WHERE ?", filter.clone());
        if are_few(tx, from.clone()).await? {
            return Ok(Some(sql!("e.no ?", among_few(sql!("SELECT e.no FROM ?", from)))));
        }
    }
    Ok(None)
}

/// Newest first. Each comes with its number.
pub async fn list(tx: &mut Tx, filter: &Filter, window: &Window) -> Result<Page<(EventNo, Event)>> {
    let Filter { org, asked, concerning, inherited } = filter;
    let about = |target: Uuid, others: Sql| {
        sql!("e.no IN (SELECT x.no FROM audit_events x WHERE x.target_id = ? UNION ALL ?)", target, others)
    };
    let besides = |id: PrincipalId| {
        let query = "SELECT x.no FROM audit_events x WHERE ? = ? AND x.details LIKE '%\"principal\":%'";
        sql!(query, json_text("x.details", "-> 'principal' ->> 'id'"), id.to_string())
    };
    // One thing's events are few, so the search starts from those.
    let starts = [
        asked.target_id.map(|target| about(target, sql!("SELECT t.c0 FROM ? t", Sql::table([List::of(inherited)])))),
        concerning.map(|id| about(id.0, besides(id))),
    ];
    let filters = filters(asked);
    let start = if starts.iter().any(Option::is_some) { Some(Sql::all(starts)) } else { rare(tx, &filters).await? };
    let has_a_start = start.is_some();
    // A filter may match nearly everything.
    let conditions = Sql::all([start, Some(unindexed(Sql::all(filters)))]);
    let (from, number) = match org {
        Some(org) if has_a_start => {
            let from = "audit_events e WHERE ? AND (e.no ? OR
                        (SELECT count(*) FROM audit_scopes a WHERE a.org_no = ? AND a.event_no = e.no) > 0)";
            (sql!(from, conditions, Sql::among(inherited), org), "e.no")
        }
        Some(org) => (sql!("? AND ?", of_org(*org), conditions), "a.event_no"),
        None => (sql!("audit_events e WHERE ?", conditions), "e.no"),
    };
    window.fetch(tx, sql!("e.no, ?", sql!(EVENT)), from, Order::Newest(number)).await
}

/// With its number.
pub async fn by_id(tx: &mut Tx, id: EventId) -> Result<Option<(EventNo, Event)>> {
    tx.first(sql!("SELECT e.no, ? FROM audit_events e WHERE e.id = ?", sql!(EVENT), id)).await
}

/// The events of some kinds about these targets, oldest first, each with its number.
pub async fn about(tx: &mut Tx, targets: Vec<Uuid>, actions: &[&str]) -> Result<Vec<(EventNo, Event)>> {
    if targets.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT e.no, ? FROM audit_events e WHERE e.target_id ? AND e.action ? ORDER BY e.no + 0";
    tx.all(sql!(query, sql!(EVENT), Sql::among(targets), Sql::among(actions))).await
}

/// The live orgs `o` in whose logs an event is.
pub(super) fn orgs_with(event: EventNo) -> Sql {
    let org = each_of("orgs", "o", sql!("o.no = a.org_no"));
    sql!("audit_scopes a ? WHERE a.event_no = ? AND o.deleted_with IS NULL", org, event)
}

/// A live org in this subtree whose log has the event: its top, if that one's does.
pub async fn log_with(tx: &mut Tx, event: EventNo, top: &Path) -> Result<Option<OrgId>> {
    let inside = in_subtrees(std::slice::from_ref(top));
    tx.first(sql!("SELECT o.id FROM ? AND ? ORDER BY o.path LIMIT 1", orgs_with(event), inside)).await
}

/// An org's events after the one numbered `last`, oldest first, each with its number.
pub async fn after(tx: &mut Tx, org: OrgNo, last: EventNo, limit: usize) -> Result<Vec<(EventNo, Event)>> {
    tx.all(sql!(
        "SELECT e.no, ? FROM ? AND a.event_no > ? ORDER BY a.event_no LIMIT ?",
        sql!(EVENT),
        of_org(org),
        last,
        limit
    ))
    .await
}

/// The number of an org's newest event, or 0.
pub async fn latest(tx: &mut Tx, org: OrgNo) -> Result<EventNo> {
    tx.one(sql!("SELECT coalesce(max(event_no), 0) FROM audit_scopes WHERE org_no = ?", org)).await
}

/// Likewise, for many orgs.
pub async fn latest_of_each(tx: &mut Tx, orgs: &[OrgNo]) -> Result<Vec<(OrgNo, EventNo)>> {
    let query = "SELECT t.c0, (SELECT coalesce(max(a.event_no), 0) FROM audit_scopes a WHERE a.org_no = t.c0) FROM ? t";
    tx.all(sql!(query, Sql::table([List::of(orgs)]))).await
}

pub async fn id_of(tx: &mut Tx, no: EventNo) -> Result<Option<EventId>> {
    tx.first(sql!("SELECT id FROM audit_events WHERE no = ?", no)).await
}

/// Each of these events with each org in whose log it is.
pub async fn logs_with(tx: &mut Tx, events: Vec<EventNo>) -> Result<Vec<(EventNo, OrgNo)>> {
    tx.all(sql!("SELECT event_no, org_no FROM audit_scopes WHERE event_no ?", Sql::among(events))).await
}

/// Those of these events that are in the log of one of these orgs.
pub async fn logged_at(tx: &mut Tx, events: Vec<EventNo>, orgs: Vec<OrgNo>) -> Result<Vec<EventNo>> {
    if events.is_empty() || orgs.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT event_no FROM audit_scopes WHERE org_no ? AND event_no ?";
    tx.all(sql!(query, Sql::among(orgs), Sql::among(events))).await
}

/// For those of these users of whom one is known. A sign-in from before they were logged counts while it lasts.
pub async fn last_sign_ins(tx: &mut Tx, users: &[PrincipalId]) -> Result<HashMap<PrincipalId, Timestamp>> {
    let query = "SELECT id, max(at) FROM (
            SELECT e.target_id AS id, e.at FROM audit_events e WHERE e.target_id ? AND e.action = 'session.create'
            UNION ALL SELECT principal_id, created_at FROM credentials WHERE principal_id ? AND kind = 'session'
        ) t GROUP BY id";
    Ok(tx.all(sql!(query, Sql::among(users), Sql::among(users))).await?.into_iter().collect())
}

/// Whether the log of one of these orgs has a principal `p` getting or losing a role, or leaving a group.
pub(super) fn names_as_member(orgs: &[OrgNo]) -> Sql {
    let is_logged =
        sql!("EXISTS (SELECT 1 FROM audit_scopes a WHERE a.org_no ? AND a.event_no = e.no)", Sql::among(orgs));
    let query = "(EXISTS (SELECT 1 FROM audit_events e WHERE e.target_id = p.id AND e.action LIKE 'member.%' AND ?)
                  OR ? IN (SELECT replace(?, '-', '') FROM audit_events e WHERE e.action = 'group.removeMember'
                           AND e.details LIKE '%\"principal\":%' AND ?))";
    sql!(query, is_logged.clone(), id_digits("p.id"), json_text("e.details", "-> 'principal' ->> 'id'"), is_logged)
}
