//! Who has access to a resource, or had it. That can be asked of a deleted one too.

use orgtree_core::text::listed;

use crate::{
    base::*,
    features::{
        audit, history,
        members::{self, Question},
    },
};

/// What someone may do to a resource, in a word each.
fn verbs(permissions: &Permissions) -> String {
    let verb = |permission: Permission| match permission {
        Permission::ResourceRead => "see".into(),
        Permission::ResourceUpdate => "edit".into(),
        Permission::AnyAction => "use custom actions".into(),
        other => other.to_string().replace("resource:", ""),
    };
    let verbs = listed(permissions.iter().map(verb));
    match permissions.has(&Permission::ResourceRead) {
        true => format!("Can {verbs}"),
        false => format!("Cannot see it, but an application that asks is told that they may {verbs}"),
    }
}

pub fn access(
    id: ResourceId,
    today: Signal<Option<Resource>>,
    audits: impl Fn() -> bool + Send + Sync + 'static,
) -> AnyView {
    let as_of = history::as_of();
    let line = move |entry: Access| {
        let explain = today.get().map(|resource| {
            let question = Question { who: Some(entry.principal.clone()), org: None, resource: Some(resource) };
            icon_button(Icon::Question, format!("Explain the access of {}", entry.principal.name))
                .opens(with(&question, members::explain))
        });
        let sources = Vec::from_iter(entry.sources.iter().map(|reason| reason.detail.as_str())).join(" ");
        view! {
            {person(&entry.principal, None)}
            {explain}
            <span class="hint detail">{bidi_safe(format!("{}. {sources}", verbs(&entry.permissions)))}</span>
        }
        .into_any()
    };
    let people = keyed(as_of, move |as_of| {
        paged(List::new(move || api::access(id).dated(as_of)), move |people| {
            lines(people.into_iter().map(line).collect())
        })
    });
    let past = when(audits, || history::as_of_button().opens(history::as_of_dialog));
    let file = move || csv_link(api::access(id).dated(as_of.get()));
    section(
        if today.read_untracked().is_some() { "Who has access" } else { "Who had access" },
        "",
        view! { {past}{file} },
        block("stack", vec![history::past_notice(), block("", vec![people])]),
    )
}

/// For a resource that is not there today. `missing` is what to show if no log that the user reads knows of it.
pub fn of_one_that_is_gone(id: ResourceId, missing: impl Fn() -> AnyView + Copy + Send + Sync + 'static) -> AnyView {
    let session = Session::get();
    let as_of = history::as_of();
    let log = Memo::new(move |_| session.widest_log(&session.active.get()?));
    let events = Query::new(move || {
        Some(api::org_audit(log.get()?, EventFilter { target_id: Some(id.0), ..EventFilter::default() }))
    });
    let name = Memo::new(move |_| {
        events.value()?.items.into_iter().find(|event| event.target.id == id.0).map(|event| event.target.name)
    });
    let state = Memo::new(move |_| (log.get().zip(name.get()), log.read().is_some() && events.state.read().is_none()));
    keyed(state, move |state| match state {
        (_, true) => spinner(),
        (None, _) => missing(),
        (Some((log, name)), _) => {
            let people = keyed(Memo::new(move |_| as_of.read().is_some()), move |is_past| match is_past {
                true => access(id, Signal::default(), || true),
                false => {
                    let ask = history::as_of_button().opens(history::as_of_dialog);
                    section("Who had access", "", ask, muted("Choose a time at which it was still there."))
                }
            });
            let gone =
                notice("", "It is no longer here. Its history, below, says what became of it as far as you may know.");
            view! { <h2 class="title">{name}</h2> {gone} {people} {audit::about(log, id)} }.into_any()
        }
    })
}
