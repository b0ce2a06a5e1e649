//! The org tree in the sidebar. Only the rows in view are in the DOM.

mod branches;
mod cursor;
mod drafted;
mod drag;
mod keys;
mod pane;
mod rows;
mod search;
mod ticks;
mod tooltip;
mod twins;

use self::cursor::ScrollTarget;
pub use self::{
    branches::{Branches, Line},
    drag::Drag,
};
use crate::base::*;

/// Equal to `--row` in the styles.
const ROW_HEIGHT: i32 = 32;
const SEARCH_MATCHES: u32 = 50;

#[derive(Clone, Copy)]
pub struct Tree {
    session: Session,
    overlays: Overlays,
    branches: Branches,
    lines: Memo<Vec<Line>>,
    /// The row that the keyboard is on.
    cursor: RwSignal<Option<OrgId>>,
    /// Whether the cursor has been put somewhere since the last navigation. The page's org then no longer draws it.
    is_cursor_placed: StoredValue<bool>,
    scroll_target: RwSignal<Option<ScrollTarget>>,
    has_keyboard: RwSignal<bool>,
    pointed_at: RwSignal<Option<OrgId>>,
    /// `None` unless several are being selected.
    ticked: RwSignal<Option<Vec<Org>>>,
    scroller: NodeRef<html::Div>,
    search: Text,
    matches: Matches<Org>,
    /// Whether the tree is slid in, on a narrow screen.
    pub drawer: RwSignal<bool>,
}

impl Tree {
    pub fn new() -> Self {
        let Session { active, revealed, .. } = Session::get();
        let search = text("");
        let first = active.get_untracked();
        let open = first
            .iter()
            .flat_map(|org| org.ancestors.iter().map(|above| above.id).chain((org.child_count > 0).then_some(org.id)));
        let branches = Branches::new(None, open);
        let find =
            move || (!search.read().trim().is_empty()).then(|| api::orgs(OrgFilter::default()).finding(&search.read()));
        let tree = Self {
            session: Session::get(),
            overlays: Overlays::get(),
            has_keyboard: RwSignal::new(false),
            pointed_at: RwSignal::new(None),
            ticked: RwSignal::new(None),
            branches,
            lines: Memo::new(move |_| branches.lines(None, |_| usize::MAX)),
            cursor: RwSignal::new(first.map(|org| org.id)),
            is_cursor_placed: StoredValue::new(false),
            scroll_target: RwSignal::new(None),
            scroller: NodeRef::new(),
            search,
            matches: Matches::new(SEARCH_MATCHES, find),
            drawer: RwSignal::new(false),
        };
        tree.follow_active_org();
        react(move || revealed.get().into_iter().for_each(|(org, focus)| tree.reveal(&org, focus)));
        react(move || tree.reveal_changes());
        // Ticks are about the real tree, or about one plan. They go as it opens, not when its outline has come.
        let draft = tree.session.draft;
        let open_draft = Memo::new(move |_| draft.id.get().filter(|_| draft.is_open()));
        Effect::watch(move || open_draft.get(), move |_, _, _| tree.ticked.set(None), false);
        react(move || tree.scroll_to_target());
        tree
    }

    /// An org that is on show, in the tree or among the matches.
    fn find(self, id: OrgId) -> Option<Org> {
        let listed =
            self.lines.read_untracked().iter().find(|line| line.org.id == id).map(|line| Org::clone(&line.org));
        let found = listed.or_else(|| untrack(|| self.matches.items()).into_iter().find(|org| org.id == id));
        let draft = self.session.draft;
        untrack(|| found.map(|org| draft.placed(org)).or_else(|| draft.planned_tree.get()?.org(id)))
    }

    pub fn sidebar(self, drag: Drag) -> AnyView {
        let client = Client::get();
        let searching = move || !self.search.read().trim().is_empty();
        let load_error = move || {
            let retry = button("Try again").small().on(move || client.refresh());
            self.branches
                .error
                .read()
                .as_ref()
                .map(|problem| view! { <div class="stack failure">{alert(problem)}{retry}</div> })
        };
        let nothing = move || {
            (!searching() && self.lines.read().is_empty()).then(|| match self.branches.is_loaded(None) {
                true => paragraph("hint", "Orgs show here once you have a role that lets you see them."),
                false => spinner(),
            })
        };
        let is_drafting = move || self.session.draft.planned_tree.read().is_some();
        view! {
            <nav class="sidebar" aria-label="Orgs" class:selecting=move || self.is_selecting() class:drafting=is_drafting>
                {when(is_drafting, || paragraph("draft-label", "Draft: the tree as this plan leaves it"))}
                <div class="finder">{self.search_box()}{self.select_button()}</div>
                {load_error}
                {nothing}
                {when(searching, move || self.matches_view(drag))}
                {self.rows(drag, Signal::derive(move || searching() || self.lines.read().is_empty()))}
                {when(move || self.is_selecting(), move || self.selection_bar())}
                <p class="hint tip" id="tree-tip">"Drag an org onto another to move it, or press Alt+M on its row. Shift selects several."</p>
                {pane::handle()}
            </nav>
        }
        .into_any()
    }
}
