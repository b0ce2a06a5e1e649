//! Selecting several orgs, to move them in one step.

use orgtree_core::limits::BATCH_ITEMS;

use super::Tree;
use crate::{base::*, features::moves::Moving};

impl Tree {
    pub(super) fn is_selecting(self) -> bool {
        self.ticked.read().is_some()
    }

    pub(super) fn is_ticked(self, id: OrgId) -> bool {
        self.ticked.read().iter().flatten().any(|org| org.id == id)
    }

    pub(super) fn toggle_tick(self, id: OrgId) {
        match untrack(|| self.is_ticked(id)) {
            true => self.ticked.write().iter_mut().for_each(|ticked| ticked.retain(|org| org.id != id)),
            false => self.tick(Vec::from_iter(self.find(id))),
        }
    }

    /// Ticks the rows from the keyboard's to this one.
    pub(super) fn tick_through(self, id: OrgId) {
        let lines = self.lines.get_untracked();
        let index = |id: Option<OrgId>| lines.iter().position(|line| Some(line.org.id) == id);
        let Some(to) = index(Some(id)) else { return };
        let from = index(self.cursor.get_untracked()).unwrap_or(to);
        let rows = lines.iter().skip(from.min(to)).take(from.abs_diff(to) + 1);
        self.tick(rows.map(|line| Org::clone(&line.org)).collect());
    }

    /// Leaves out those that the user may not move, and says so.
    fn tick(self, mut orgs: Vec<Org>) {
        let refusal = |org: &Org| untrack(|| self.session.refusal_at_parent(org, Permission::OrgMove));
        if let Some(refusal) = orgs.iter().find_map(refusal) {
            self.overlays.refuse(refusal.detail.clone());
        }
        let mut ticked = self.ticked.get_untracked().unwrap_or_default();
        orgs.retain(|org| refusal(org).is_none() && ticked.iter().all(|other| other.id != org.id));
        ticked.extend(orgs);
        match ticked.len() {
            0..=BATCH_ITEMS => self.ticked.set(Some(ticked)),
            _ => self
                .overlays
                .refuse(format!("At most {} can move in one step.", counted(BATCH_ITEMS as u64, "org", "orgs"))),
        }
    }

    /// What goes when this org is moved: all that are ticked, if it is one of them.
    pub(super) fn moving_with(self, id: OrgId) -> Option<Moving> {
        match untrack(|| self.is_ticked(id)) {
            true => self.moving_ticked(),
            false => self.find(id).map(Moving::Org),
        }
    }

    pub(super) fn moving_ticked(self) -> Option<Moving> {
        // A row that is on show is more recent than its copy here.
        let ticked = self.ticked.get_untracked()?.into_iter().map(|org| self.find(org.id).unwrap_or(org));
        Moving::orgs(ticked.collect())
    }

    pub(super) fn select_button(self) -> AnyView {
        view! {
            <button
                type="button"
                class="icon-button"
                title="Select several orgs"
                aria-label="Select several orgs"
                aria-pressed=move || self.is_selecting().to_string()
                on:click=move |_| self.ticked.update(|ticked| *ticked = ticked.is_none().then(Vec::new))
            >
                {icon(Icon::Ticks)}
            </button>
        }
        .into_any()
    }

    pub(super) fn selection_bar(self) -> AnyView {
        let start = move || match self.moving_ticked() {
            Some(moving) => self.start_move(moving, None),
            None => self.overlays.refuse("Tick the orgs to move first.".into()),
        };
        view! {
            <div class="ticked-bar">
                <span role="status">{move || format!("{} selected", self.ticked.read().iter().flatten().count())}</span>
                {button("Move selected…").small().icon(Icon::Move).on(start)}
                {icon_button(Icon::Close, "Stop selecting").on(move || self.ticked.set(None))}
            </div>
        }
        .into_any()
    }
}
