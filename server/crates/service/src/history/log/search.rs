//! Filtering, searching and exporting the audit log.
//!
//! A filter is judged on an event as its reader is shown it, or a match would give away a hidden name or id.

use std::collections::BTreeMap;

use orgtree_core::{
    ids::OrgId,
    limits::{AUDIT_EXPORT_ROWS, PAGE_MAX},
    numbers::EventNo,
    permission::Permission,
    problem::{Code, Problem},
    text::{fold, grouped},
    wire::{ChangedValue, Concerning, Details, Event, EventFilter, OrgRef, Page, Paging},
};
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
use orgtree_store::{
    self as store,
    audit::Filter,
    orgs::OrgRow,
    paging::{Window, encode},
};

use crate::{
    Actor, Result,
    kernel::{
        edits::text,
        events::kind_name,
        work::{Seen, Work},
    },
};

/// Events that one request for a page looks through. If they do not fill it, its cursor goes on from there.
const LOOKED_THROUGH: usize = 50_000;

/// One reading of a log.
struct Search {
    work: Work,
    /// `None` for the whole installation's.
    log: Option<Seen<OrgRow>>,
    filter: Filter,
}

impl Actor {
    async fn search_log(&self, org: Option<OrgId>, asked: EventFilter, concerning: Concerning) -> Result<Search> {
        let mut work = self.read().await?;
        let log = work.org_if_named(org).await?;
        match &log {
            Some(log) => log.require(Permission::AuditRead)?,
            None => work.caller.require_operator("read the whole audit log")?,
        }
        let org = log.as_ref().map(|log| log.no);
        let inherited = match asked.target_id.zip(org) {
            Some((target, org)) => work.inherited_events(target, org).await?,
            None => Vec::new(),
        };
        Ok(Search { work, log, filter: Filter { org, asked, concerning: concerning.principal_id, inherited } })
    }

    /// An org's log, or without one, the whole installation's.
    pub async fn audit(
        &self,
        org: Option<OrgId>,
        asked: EventFilter,
        concerning: Concerning,
        paging: Paging,
    ) -> Result<Page<Event>> {
        let window = Window::new(&paging)?;
        self.search_log(org, asked, concerning).await?.page(window, LOOKED_THROUGH).await
    }

    /// The org's name, and a file with one row for each event that matches.
    pub async fn audit_file(
        &self,
        org: Option<OrgId>,
        asked: EventFilter,
        concerning: Concerning,
        paging: Paging,
    ) -> Result<(String, Spool)> {
        let mut next = Some(Window { limit: PAGE_MAX as usize, after: None, ..Window::new(&paging)? });
        let mut search = self.search_log(org, asked, concerning).await?;
        let (mut file, mut count) = (Spreadsheet::new(HEADER).await?, 0);
        while let Some(window) = next {
            let Page { items, next_cursor } = search.page(window.clone(), usize::MAX).await?;
            count += items.len();
            if count > AUDIT_EXPORT_ROWS {
                let most = grouped(AUDIT_EXPORT_ROWS as u64);
                let detail = format!("A file holds at most {most} events, and more match. Ask for a shorter period.");
                return Err(Problem::new(Code::TooLarge, detail));
            }
            file.add(items.into_iter().map(row)).await?;
            next = window.following(next_cursor)?;
        }
        Ok((search.log.map(|log| log.row.name).unwrap_or_default(), file.finish().await?))
    }
}

impl Search {
    async fn page(&mut self, window: Window, most: usize) -> Result<Page<Event>> {
        let mut batch = Window { limit: (window.limit + 1).min(PAGE_MAX as usize), ..window.clone() };
        let mut found = Vec::new();
        let mut looked_through = 0;
        loop {
            let Page { mut items, next_cursor } = store::audit::list(&mut self.work.tx, &self.filter, &batch).await?;
            batch.after = items.last().map(|(no, _)| (String::new(), no.0));
            batch.limit = PAGE_MAX as usize;
            looked_through += items.len();
            // Hiding only takes away, and costs more than this.
            items.retain(|(_, event)| mentions(event, &window));
            let shown = self.shown(items).await?.into_iter().filter(|(_, event)| mentions(event, &window));
            found.extend(shown.map(|(no, event)| ((String::new(), no.0), event)));
            if found.len() > window.limit || next_cursor.is_none() {
                return Ok(window.finish(found));
            }
            if looked_through >= most {
                return Ok(Page { next_cursor: batch.after.as_ref().map(encode), ..window.finish(found) });
            }
        }
    }

    async fn shown(&mut self, events: Vec<(EventNo, Event)>) -> Result<Vec<(EventNo, Event)>> {
        let Some(log) = self.log.as_ref().filter(|_| !events.is_empty()) else { return Ok(events) };
        let numbers = BTreeMap::from_iter(events.iter().map(|(no, event)| (event.id, *no)));
        let shown = self.work.shown_events(log, events).await?;
        let Filter { asked, concerning, inherited, .. } = &self.filter;
        let matches = |(no, event): &(EventNo, Event)| {
            let other = event.details.principal.as_ref().map(|who| who.id);
            asked.target_id.is_none_or(|target| target == event.target.id || inherited.contains(no))
                && concerning.is_none_or(|id| id.0 == event.target.id || Some(id) == other)
        };
        Ok(shown.into_iter().filter_map(|event| Some((*numbers.get(&event.id)?, event))).filter(matches).collect())
    }
}

/// Whether each word of the search is in one of the event's names, its action or its reason.
fn mentions(event: &Event, window: &Window) -> bool {
    let Some(search) = &window.search else { return true };
    let Details { org, from, to, principal, role_name, previous_role_name, previous_name, .. } = &event.details;
    let orgs = [org, from, to].into_iter().flatten().map(|org| &org.name);
    let people = [&event.actor, principal].into_iter().flatten().map(|who| &who.name);
    let others = [role_name, previous_role_name, previous_name, &event.reason].into_iter().flatten();
    let texts = [&event.action, &event.target.name].into_iter().chain(orgs).chain(people).chain(others);
    let texts = Vec::from_iter(texts.map(|text| fold(text)));
    search.split_whitespace().all(|word| texts.iter().any(|text| text.contains(word)))
}

const HEADER: [&str; 24] = [
    "time",
    "actor",
    "action",
    "target kind",
    "target",
    "previous name",
    "org",
    "from",
    "to",
    "person",
    "role",
    "previous role",
    "expiry",
    "changed",
    "reason",
    "target id",
    "event id",
    "change id",
    "actor id",
    "actor kind",
    "actor email",
    "token id",
    "old value",
    "new value",
];

fn row(Event { id, at, actor, action, target, details, change_id, reason, token_id }: Event) -> [String; HEADER.len()] {
    let name = |org: Option<OrgRef>| org.map(|org| org.name);
    // The values of these only describe them.
    let is_edit = !action.starts_with("session.") && !action.starts_with("plan.");
    let mut values = details.values;
    let renamed =
        details.previous_name.clone().map(|old| ChangedValue::new("name", Some(old), Some(target.name.clone())));
    values.extend(renamed);
    values.extend(
        details.previous_role_name.clone().map(|old| ChangedValue::new("role", Some(old), details.role_name.clone())),
    );
    let side = |value: fn(&ChangedValue) -> &Option<String>| {
        let each =
            values.iter().map(|changed| format!("{}: {}", changed.field, value(changed).as_deref().unwrap_or("none")));
        Some(Vec::from_iter(each).join("; "))
    };
    [
        Some(at.to_string()),
        actor.as_ref().map(|who| who.name.clone()),
        Some(action),
        Some(target.kind),
        Some(target.name),
        details.previous_name,
        name(details.org),
        name(details.from),
        name(details.to),
        details.principal.map(|who| who.name),
        details.role_name,
        details.previous_role_name,
        text(details.expires_at),
        Some(details.changed.join(", ")),
        reason,
        Some(target.id.to_string()),
        Some(id.to_string()),
        text(change_id),
        text(actor.as_ref().map(|who| who.id)),
        actor.as_ref().and_then(|who| who.kind).map(|kind| kind_name(kind).into()),
        actor.and_then(|who| who.email),
        text(token_id),
        side(|changed| &changed.old).filter(|_| is_edit),
        side(|changed| &changed.new),
    ]
    .map(Option::unwrap_or_default)
}
