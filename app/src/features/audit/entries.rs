//! Events by day. Each opens to the people whom it affected.

use super::sentences::{extra_details, sentence};
use crate::{
    base::*,
    features::changes::{past_impact, undo_button},
};

pub fn by_day(events: Vec<Event>) -> AnyView {
    let live = Client::get().live;
    let days = move || {
        let dated = Vec::from_iter(events.iter().map(|event| (day_and_time(event.at, live.get()), event)));
        let day = |same: &[((String, String), &Event)]| {
            let rows = same.iter().map(|((_, time), event)| row(event, time)).collect();
            view! { <h3>{same.first().map(|((day, _), _)| day.clone())}</h3>{lines(rows)} }.into_any()
        };
        Vec::from_iter(dated.chunk_by(|((one, _), _), ((other, _), _)| one == other).map(day))
    };
    view! { <div class="log">{days}</div> }.into_any()
}

fn what(event: &Event) -> AnyView {
    view! { <span>{sentence(event)}{aside(extra_details(event))}</span> }.into_any()
}

fn row(event: &Event, time: &str) -> AnyView {
    let open = button("Details").small().about(&format!("{}, {time}", event.target.name)).opens(with(event, details));
    view! { {what(event)}<time class="muted" datetime=event.at.to_string()>{time.to_owned()}</time>{open} }.into_any()
}

fn details(event: Event) -> AnyView {
    let overlays = Overlays::get();
    let id = event.id;
    let is_journalled = event.change_id.is_some();
    let effect = match is_journalled {
        true => past_impact(move || Some(api::event_impact(id).read_as())),
        false => notice("", "This happened before history began, so whom it affected is not known."),
    };
    let address = event.actor.as_ref().and_then(|actor| actor.email.as_ref()).map(|email| format!("By {email}."));
    let by = sentences([address, event.token_id.map(|token| format!("With the API token {token}."))]);
    let by = (!by.is_empty()).then(|| paragraph("muted", by));
    let extent = is_journalled
        .then(|| paragraph("hint", "The people and the undo cover the whole change that this event was part of."));
    view! {
        <Dialog title=zoned_time(event.at) wide=true>
            <div class="stack">{focused(what(&event))}{by}{effect}{extent}{who_had_access(&event)}</div>
            <div class="dialog-actions">{is_journalled.then(|| undo_button(id))}{button("Done").on(move || overlays.close())}</div>
        </Dialog>
    }
    .into_any()
}

/// Also for a resource that has since been deleted.
fn who_had_access(event: &Event) -> Option<AnyView> {
    let org =
        event.details.org.as_ref().filter(|_| event.target.kind == "resource" && !event.action.ends_with(".create"))?;
    let url = resource_url_as_of(org.id, event.target.id.into(), Timestamp(event.at.0 - 1));
    Some(view! { <p>{link(url, "Who had access just before this")}</p> }.into_any())
}
