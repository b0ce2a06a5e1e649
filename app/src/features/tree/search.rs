//! The matches of the tree's search. They can be dragged, dropped on and ticked, like its own rows.

use super::{Drag, Tree};
use crate::base::*;

impl Tree {
    pub(super) fn matches_view(self, drag: Drag) -> AnyView {
        let found = Memo::new(move |_| self.session.draft.matches(self.matches.items(), self.search.read().trim()));
        let state = move || match (self.matches.problem(), self.matches.first.loading.get()) {
            (Some(problem), _) => Some(alert(&problem)),
            _ if !found.read().is_empty() => None,
            (None, true) => Some(spinner()),
            (None, false) => Some(no_match()),
        };
        let more = move || button("Show more orgs").small().on(move || self.matches.more());
        view! {
            <div class="matches">
                <ul aria-label="Matching orgs">
                    <For each=move || found.get() key=|org| (org.id, org.version, path_and_key(org)) children=move |org| self.found(org, drag) />
                </ul>
                {state}
                {when(move || self.matches.has_more(), more)}
            </div>
        }
        .into_any()
    }

    fn found(self, org: Org, drag: Drag) -> AnyView {
        let here = Here::get();
        let id = org.id;
        let name = org.name.clone();
        let about = path_and_key(&org);
        let label = format!("Select {}", join_with_dots([Some(name.clone()), Some(about.clone())]));
        let tick = move || {
            let toggle = move |event: ev::Event| {
                self.toggle_tick(id);
                event_target::<web_sys::HtmlInputElement>(&event).set_checked(untrack(|| self.is_ticked(id)));
            };
            view! { <input type="checkbox" aria-label=label.clone() prop:checked=move || self.is_ticked(id) on:change=toggle /> }.into_any()
        };
        let chosen = move |_| {
            self.search.set(String::new());
            self.reveal(&org, false);
        };
        view! {
            <li
                data-org=id.to_string()
                data-drop=move || drag.verdict_on(id)
                on:pointerdown=move |event| self.moving_with(id).into_iter().for_each(|moving| drag.press(&event, moving))
            >
                {when(move || self.is_selecting(), tick)}
                <a href=move || here.same_tab_of(id) draggable="false" on:click=chosen>{name_with_note(&name, &about)}</a>
                {move || self.mark(id).map(|(mark, tone)| badge(mark, tone))}
            </li>
        }
        .into_any()
    }
}
