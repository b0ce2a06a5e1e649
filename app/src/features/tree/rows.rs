//! Drawing the tree's rows, and the matches of a search.

use super::{Drag, Line, ROW_HEIGHT, Tree};
use crate::{
    base::*,
    features::moves::{self, Moving},
};

/// Rows drawn beyond each edge of the view, so that scrolling shows no gap.
const MARGIN: usize = 10;
/// Enough for the tallest screen before the browser has measured it.
const ROWS_AT_FIRST: usize = 40;
const ROWS_AT_MOST: usize = 150;

fn row_id(org: OrgId) -> String {
    format!("tree-{org}")
}

/// Takes the place of rows that are not drawn. An SVG's height is an attribute, so it needs no inline style.
fn spacer(rows: impl Fn() -> usize + Send + 'static) -> impl IntoView {
    view! { <svg class="spacer" aria-hidden="true" width="1" height=move || rows() * ROW_HEIGHT as usize /> }
}

impl Tree {
    pub(super) fn rows(self, drag: Drag, hidden: Signal<bool>) -> AnyView {
        let view = RwSignal::new((0_usize, ROWS_AT_FIRST));
        let measure = move || {
            if let Some(scroller) = self.scroller.get_untracked() {
                let rows = |pixels: i32| (pixels / ROW_HEIGHT).unsigned_abs() as usize;
                let height = window().inner_height().ok().and_then(|height| height.as_f64()).unwrap_or_default() as i32;
                view.set((rows(scroller.scroll_top()), rows(height).clamp(ROWS_AT_FIRST, ROWS_AT_MOST)));
            }
        };
        Effect::new(move || {
            measure();
            let resize = window_event_listener(ev::resize, move |_| measure());
            on_cleanup(move || resize.remove());
        });
        let drawn = Memo::new(move |_| {
            let ((first, count), total) = (view.get(), self.lines.read().len());
            let start = first.min(total.saturating_sub(count)).saturating_sub(MARGIN);
            start..(start + count + 2 * MARGIN).min(total)
        });
        let lines = Memo::new(move |_| self.lines.read().get(drawn.get()).map(<[Line]>::to_vec).unwrap_or_default());
        let cursor = move || {
            self.cursor.get().filter(|cursor| lines.read().iter().any(|line| line.org.id == *cursor)).map(row_id)
        };
        // All that a row shows without a signal of its own. When any of it changes, the row is drawn again.
        let key = |line: &Line| {
            (
                line.org.id,
                line.org.version,
                line.org.child_count > 0,
                line.level,
                line.position,
                line.siblings,
                line.has_twin,
            )
        };
        view! {
            <div
                class="tree"
                role="tree"
                tabindex="0"
                aria-label="Org tree"
                aria-describedby="tree-tip"
                aria-activedescendant=cursor
                hidden=hidden
                node_ref=self.scroller
                on:scroll=move |_| measure()
                on:focus=move |_| self.ensure_cursor()
                on:keydown=self.keys()
            >
                {spacer(move || drawn.read().start)}
                <For each=move || lines.get() key=key children=move |line| self.row(line, drag) />
                {spacer(move || self.lines.read().len().saturating_sub(drawn.read().end))}
            </div>
        }
        .into_any()
    }

    fn row(self, line: Line, drag: Drag) -> AnyView {
        let (session, here, overlays, org) = (Session::get(), Here::get(), Overlays::get(), line.org);
        let (id, has_children) = (org.id, org.child_count > 0);
        let tag = line.has_twin.then(|| org.key.clone().unwrap_or_else(|| id.to_string().chars().take(8).collect()));
        let spoken = tag.as_ref().map_or_else(|| org.name.clone(), |tag| format!("{} ({tag})", org.name));
        let is_active = move || session.active.read().as_ref().is_some_and(|active| active.id == id);
        let toggle = move |event: ev::MouseEvent| {
            if has_children {
                event.stop_propagation();
                self.branches.set_open(id, !untrack(|| self.branches.is_open(id)));
            }
        };
        let open = move |event: ev::MouseEvent| {
            let url = untrack(|| here.same_tab_of(id));
            match event.ctrl_key() || event.meta_key() {
                true => drop(window().open_with_url(&url)),
                false => {
                    self.cursor.set(Some(id));
                    here.go(url);
                }
            }
        };
        let start_move = move |event: ev::MouseEvent| {
            event.stop_propagation();
            self.find(id).into_iter().for_each(|org| moves::begin(overlays, Moving::Org(org), None));
        };
        let move_label = format!("Move {spoken}…");
        let may_move = {
            let org = org.clone();
            move || session.refusal_at_parent(&org, Permission::OrgMove).is_none()
        };
        let move_button = move || {
            may_move().then(|| view! {
                <button type="button" class="icon-button" tabindex="-1" title="Move…" aria-label=move_label.clone() on:click=start_move>
                    {icon(Icon::Move)}
                </button>
            })
        };
        view! {
            <div
                class="row"
                role="treeitem"
                id=row_id(id)
                data-org=id.to_string()
                data-drop=move || drag.verdict_on(id)
                aria-label=spoken
                aria-posinset=line.position
                aria-setsize=line.siblings
                aria-expanded=move || has_children.then(|| self.branches.is_open(id).to_string())
                aria-selected=move || is_active().to_string()
                class:cursor=move || self.cursor.get() == Some(id)
                class:lifted=move || drag.carries_org(id)
                on:click=open
                on:pointerdown=move |event| self.find(id).into_iter().for_each(|org| drag.press(&event, Moving::Org(org)))
            >
                {(1..line.level).map(|_| view! { <span class="guide" /> }).collect_view()}
                <span class="twisty" on:click=toggle>{has_children.then(|| icon(Icon::Chevron))}</span>
                <span class="name" title=org.name.clone()>{org.name.clone()}</span>
                {tag.map(|tag| view! { <span class="tag">{tag}</span> })}
                {move_button}
            </div>
        }
        // The `view!` macro lacks this one ARIA attribute.
        .attr("aria-level", line.level)
        .into_any()
    }

    /// Matches take drops and can be dragged, like the tree's own rows.
    pub(super) fn matches_view(self, drag: Drag) -> AnyView {
        let here = Here::get();
        let found = move |org: Org| {
            let (id, name, about) = (org.id, org.name.clone(), whereabouts(&org));
            let pressed = org.clone();
            let chosen = move |_| {
                self.search.set(String::new());
                self.reveal(&org, false);
            };
            view! {
                <li data-org=id.to_string() data-drop=move || drag.verdict_on(id) on:pointerdown=move |event| drag.press(&event, Moving::Org(pressed.clone()))>
                    <a href=here.same_tab_of(id) draggable="false" on:click=chosen><span class="name">{name}</span><span class="hint">{about}</span></a>
                </li>
            }
        };
        let matches = loaded(self.matches, move |page| match page.items.is_empty() {
            true => no_match(),
            false => {
                let more =
                    page.next_cursor.map(|_| view! { <p class="hint">"There are more. Type to narrow the list."</p> });
                view! { <ul aria-label="Matching orgs">{page.items.into_iter().map(found).collect_view()}</ul> {more} }
                    .into_any()
            }
        });
        view! { <div class="matches">{matches}</div> }.into_any()
    }
}
