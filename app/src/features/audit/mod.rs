//! The audit log, as sentences.

mod entries;
mod filters;
mod sentences;

pub use self::entries::by_day;
use self::filters::Filters;
use crate::base::*;

/// A subtree's log, or without an org, the whole installation's.
pub fn log(org: Option<OrgId>) -> AnyView {
    let (filters, toolbar) = Filters::new(org);
    let list = List::new(move || filters.call());
    let nothing = move || match (filters.are_set(), list.query.value().and_then(|page| page.next_cursor)) {
        (_, Some(_)) => empty("No events match in this stretch of the log", "Choose Next to search further back."),
        (true, None) => empty("No events match", "Try fewer words, a longer period, or everyone."),
        (false, None) => empty("No events yet", "Every change that is made here or below will show."),
    };
    view! { {toolbar} <h2 class="unseen">"Events"</h2> {paged(list, move |events| if events.is_empty() { nothing() } else { by_day(events) })} }
        .into_any()
}

/// What happened to someone in a subtree.
pub fn concerning(org: OrgId, who: PrincipalId) -> AnyView {
    let call = api::org_audit(org, EventFilter::default()).with(&Concerning { principal_id: Some(who) });
    let report = link(org_url(org, Tab::AccessChanges), "Who gained and lost");
    let about = "The events that name them. A move, or a change to one of their groups or roles, can affect them too.";
    section("History", about, report, events(call, "No event names them yet."))
}

/// What happened to a resource, also as part of the orgs that it was in.
pub fn about(org: OrgId, resource: ResourceId) -> AnyView {
    let call = api::org_audit(org, EventFilter { target_id: Some(resource.0), ..EventFilter::default() });
    section("History", "", (), events(call, "Nothing here yet. Each change to it, or to where its org is, will show."))
}

fn events(call: Call<Page<Event>>, nothing: &'static str) -> AnyView {
    paged(
        List::new(move || call.clone()),
        move |events| if events.is_empty() { muted(nothing) } else { by_day(events) },
    )
}
