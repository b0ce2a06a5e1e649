//! The matches of the tree's search. They can be dragged, dropped on and ticked, like its own rows.

use super::{Drag, Tree};
use crate::base::*;

impl Tree {
    fn found_orgs(self) -> Vec<Org> {
        self.session.draft.matches(self.matches.items(), self.search.read().trim())
    }

    /// Enter takes the best match of what has been typed, once that has come.
    pub(super) fn search_box(self) -> AnyView {
        let here = Here::get();
        let entered = RwSignal::new(None::<String>);
        react(move || {
            let Some(typed) = entered.get().filter(|_| !self.matches.first.loading.get()) else { return };
            entered.set(None);
            let is_current = typed == self.search.get_untracked() && !typed.trim().is_empty();
            match untrack(|| self.found_orgs()).first().filter(|_| is_current) {
                Some(org) if untrack(|| self.is_selecting()) => self.toggle_tick(org.id),
                Some(org) => {
                    self.reveal(org, true);
                    here.go(untrack(|| here.same_tab_of(org.id)));
                }
                None => {}
            }
        });
        search_input_with(
            "Find an org",
            self.search,
            Callback::new(move |()| entered.set(Some(self.search.get_untracked()))),
        )
    }

    pub(super) fn matches_view(self, drag: Drag) -> AnyView {
        let found = Memo::new(move |_| self.found_orgs());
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
        let chosen = move |event: ev::MouseEvent| {
            if untrack(|| self.is_selecting()) {
                event.prevent_default();
                return self.toggle_tick(id);
            }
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
