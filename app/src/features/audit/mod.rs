//! The audit log, as sentences.

mod sentences;

use self::sentences::{WORDING, particulars, sentence};
use crate::base::*;

/// A subtree's log, or without an org, the whole installation's.
pub fn log(org: Option<OrgId>) -> AnyView {
    let here = Here::get();
    let (action, actor) = (here.param("action"), here.param("actor"));
    let list = List::new(move || {
        let filter = EventFilter {
            action: action.read().parse().ok(),
            actor_id: actor.read().parse().ok(),
            ..EventFilter::default()
        };
        match org {
            Some(org) => api::org_audit(org, filter),
            None => api::whole_audit(filter),
        }
    });
    let options = [("", "All events")].into_iter().chain(WORDING.iter().map(|(action, label, _)| (*action, *label)));
    let options = options.map(|(action, label)| (action.into(), label.into())).collect();
    let row = move |event: Event| {
        let only = event.actor.as_ref().filter(|_| actor.read().is_empty()).map(|who| {
            let href = here.with("actor", &who.id.to_string());
            icon_button(Icon::Search, format!("Show only what {} did", who.name)).on(move || here.go(href.clone()))
        });
        vec![what(&event), time(event.at), actions([only])]
    };
    let nothing = move || match action.read().is_empty() && actor.read().is_empty() {
        true => empty("No events yet", "Every change that is made here or below will show."),
        false => empty("No events match", "Try another kind of event, or show everyone."),
    };
    view! {
        <div class="toolbar">
            {select("Kind of event", options, action.into(), move |action| here.go(untrack(|| here.with("action", &action))))}
            {move || (!actor.read().is_empty()).then(|| link(here.with("actor", ""), "Showing one person. Show everyone"))}
        </div>
        {paged(list, move |events| table(&["What", "When", ACTIONS], events.into_iter().map(row).collect(), nothing()))}
    }
    .into_any()
}

fn what(event: &Event) -> AnyView {
    vec![sentence(event), aside(particulars(event))].into_any()
}

/// What happened to someone in a subtree.
pub fn concerning(org: OrgId, who: PrincipalId) -> AnyView {
    let list = List::new(move || api::org_audit(org, EventFilter::default()).with(&[("principalId", who)]));
    let rows = paged(list, |events| {
        let rows = events.iter().map(|event| vec![what(event), time(event.at)]).collect();
        table(&["What", "When"], rows, muted("Nothing here yet. Each change to what they hold will show."))
    });
    section("History", "", (), rows)
}
