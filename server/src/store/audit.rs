//! The audit log.

use orgtree_core::{
    ids::OrgId,
    path::Path,
    wire::{Event, EventActor, EventFilter, EventTarget, Page},
};

use super::{
    paging::{Order, Window},
    under,
};
use crate::{
    Result,
    db::{Json, List, Read, Row, Sql, Tx, sql},
};

const EVENT: &str =
    "e.id, e.at, e.actor_id, e.actor_name, e.action, e.target_kind, e.target_id, e.target_name, e.details";

impl Read for Event {
    const WIDTH: usize = 9;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        let (id, at, actor, action): (_, _, Option<(_, _)>, _) = row.next()?;
        let (kind, target_id, name, Json(details)) = row.next()?;
        let actor = actor.map(|(id, name)| EventActor { id, name });
        Ok(Self { id, at, actor, action, target: EventTarget { kind, id: target_id, name }, details })
    }
}

/// An event, and the orgs in whose logs it appears.
pub struct Entry {
    pub event: Event,
    pub scopes: Vec<i64>,
}

/// The database numbers the events in this order.
pub async fn insert(tx: &mut Tx, entries: &[Entry]) -> Result<()> {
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
    ]);
    let statement =
        "INSERT INTO audit_events (id, at, actor_id, actor_name, action, target_kind, target_id, target_name, details)
                     SELECT * FROM ? t RETURNING no";
    let mut numbers: Vec<i64> = tx.all(sql!(statement, rows)).await?;
    numbers.sort_unstable();
    let scopes =
        entries.iter().zip(numbers).flat_map(|(entry, event)| entry.scopes.iter().map(move |org| (*org, event)));
    let (orgs, events): (Vec<i64>, Vec<i64>) = scopes.unzip();
    if !orgs.is_empty() {
        let rows = Sql::table([List::of(orgs), List::of(events)]);
        tx.run(sql!("INSERT INTO audit_scopes (org_no, event_no) SELECT DISTINCT * FROM ? t", rows)).await?;
    }
    Ok(())
}

/// The events of one subtree, the trash included.
pub struct Subtree<'a> {
    pub top: &'a Path,
    /// Leaves out the events about these orgs.
    pub hidden: Vec<OrgId>,
}

impl Subtree<'_> {
    fn condition(&self) -> Sql {
        let condition = "e.no IN (SELECT a.event_no FROM audit_scopes a JOIN orgs o ON o.no = a.org_no WHERE ?)
                         AND NOT (e.target_id ?)";
        sql!(condition, under("o.path", self.top), Sql::among(&self.hidden))
    }
}

pub async fn list(
    tx: &mut Tx,
    subtree: Option<Subtree<'_>>,
    filter: &EventFilter,
    window: &Window,
) -> Result<Page<Event>> {
    let conditions = [
        subtree.map(|subtree| subtree.condition()),
        filter.action.as_ref().map(|action| sql!("e.action = ?", action)),
        filter.actor_id.map(|actor| sql!("e.actor_id = ?", actor)),
        filter.target_id.map(|target| sql!("e.target_id = ?", target)),
        filter.since.map(|since| sql!("e.at >= ?", since)),
        filter.until.map(|until| sql!("e.at < ?", until)),
    ];
    window.fetch(tx, sql!(EVENT), sql!("audit_events e WHERE ?", Sql::all(conditions)), Order::Newest("e.no")).await
}
