//! Choosing an org of the draft, and what can be done to the one that is selected.

use super::{editing, mark};
use crate::{base::*, features::moves::Moving};

/// Offers the orgs that the draft leaves.
pub fn pick_in_draft(label: &'static str) -> Picker<Org> {
    let draft = Session::get().draft;
    org_picker(label, None).adjusting(move |today, typed| {
        let mut orgs = draft.matches(today, typed);
        orgs.retain(|org| draft.planned_tree.get().is_none_or(|planned_tree| !planned_tree.is_gone(org)));
        orgs
    })
}

pub fn selected() -> AnyView {
    let session = Session::get();
    let overlays = Overlays::get();
    let draft = session.draft;
    let card = move || {
        let org = session.active.get()?;
        let change = draft.planned_tree.read().as_ref().and_then(|planned_tree| planned_tree.change(org.id).cloned());
        let today = change.as_ref().map(|change| {
            let parent = change.parent_today.as_ref().filter(|_| change.is_moved);
            sentences([
                change.renamed_from.as_ref().map(|name| format!("Today it is called {name}.")),
                parent.map(|parent| format!("Today it is in {}.", parent.name)),
            ])
        });
        let refusal = draft.refusal_at(&org);
        let step = |label: &str, icon: Icon| button(label).small().icon(icon).unless(refusal.clone());
        let moving = Moving::Org(org.clone());
        let buttons = actions([
            Some(step("Rename", Icon::Edit).opens(with(&org, editing::rename))),
            Some(step("Move…", Icon::Move).on(move || editing::move_in_draft(session, overlays, moving.clone(), None))),
            Some(step("Merge…", Icon::Merge).opens(with(&org, editing::merge))),
            Some(step("New sub-org", Icon::Plus).opens(with(&org, editing::create))),
            Some(step("Delete…", Icon::Trash).opens(with(&org, editing::delete))),
        ]);
        let mark = change.as_ref().map(mark).map(|(mark, tone)| badge(mark, tone));
        Some(view! {
            <section class="card selected" aria-label="Selected org">
                <div>
                    {aside(path_and_key(&org))}
                    <h2><bdi>{org.name.clone()}</bdi>{mark}</h2>
                    {today.map(aside)}
                </div>
                {draft.refusal().is_none().then_some(buttons)}
            </section>
        })
    };
    card.into_any()
}
