//! Drawing the tree's rows.

use super::{Drag, Line, ROW_HEIGHT, Tree, pane::set_property};
use crate::base::*;

/// Rows drawn beyond each edge of the view, so that scrolling shows no gap.
const MARGIN: usize = 10;
/// Enough for the tallest screen before the browser has measured it.
const ROWS_AT_FIRST: usize = 40;
const ROWS_AT_MOST: usize = 150;

pub(super) fn row_id(org: OrgId) -> String {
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
        react(move || {
            measure();
            let resize = window_event_listener(ev::resize, move |_| measure());
            on_cleanup(move || resize.remove());
        });
        let drawn = Memo::new(move |_| {
            let (first, count) = view.get();
            let total = self.lines.read().len();
            let start = first.min(total.saturating_sub(count)).saturating_sub(MARGIN);
            start..(start + count + 2 * MARGIN).min(total)
        });
        let lines = Memo::new(move |_| self.lines.read().get(drawn.get()).map(<[Line]>::to_vec).unwrap_or_default());
        let cursor = move || {
            self.cursor.get().filter(|cursor| lines.read().iter().any(|line| line.org.id == *cursor)).map(row_id)
        };
        // All rows indent by the same step, which shrinks to leave the deepest ones room for their names.
        let depth = Memo::new(move |_| self.lines.read().iter().map(|line| line.level).max().unwrap_or(1));
        react(move || {
            self.scroller.get().iter().for_each(|tree| set_property(tree, "--depth", &depth.get().to_string()))
        });
        let focused = move |_| {
            self.ensure_cursor();
            let by_keyboard =
                self.scroller.get_untracked().is_some_and(|tree| tree.matches(":focus-visible") == Ok(true));
            self.has_keyboard.set(by_keyboard);
        };
        // All that a row shows without a signal of its own. When any of it changes, the row is drawn again.
        let key = |line: &Line| {
            (
                line.org.id,
                line.org.name.clone(),
                line.org.version,
                line.org.child_count > 0,
                line.level,
                line.position,
                line.siblings,
                line.tag.clone(),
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
                aria-multiselectable=move || self.is_selecting().then_some("true")
                hidden=hidden
                node_ref=self.scroller
                on:scroll=move |_| measure()
                on:focus=focused
                on:blur=move |_| self.has_keyboard.set(false)
                on:pointerleave=move |_| self.pointed_at.set(None)
                on:keydown=self.keys(drag)
            >
                {spacer(move || drawn.read().start)}
                <For each=move || lines.get() key=key children=move |line| self.row(line, drag) />
                {spacer(move || self.lines.read().len().saturating_sub(drawn.read().end))}
            </div>
            {self.tooltip(drag, move || view.track())}
        }
        .into_any()
    }

    fn row(self, line: Line, drag: Drag) -> AnyView {
        let Self { session, .. } = self;
        let here = Here::get();
        let Line { org, tag, .. } = line;
        let id = org.id;
        let has_children = org.child_count > 0;
        let spoken = tag.as_ref().map_or_else(|| org.name.clone(), |tag| format!("{} ({tag})", org.name));
        let is_selected = move || match self.is_selecting() {
            true => self.is_ticked(id),
            false => session.active.read().as_ref().is_some_and(|active| active.id == id),
        };
        let toggle = move |event: ev::MouseEvent| {
            if has_children {
                event.stop_propagation();
                self.yield_to_user();
                self.branches.set_open(id, !untrack(|| self.branches.is_open(id)));
            }
        };
        let open = move |event: ev::MouseEvent| {
            match (event.shift_key(), untrack(|| self.is_selecting()), event.ctrl_key() || event.meta_key()) {
                (true, ..) => self.tick_through(id),
                (_, true, _) => self.toggle_tick(id),
                (.., true) => return drop(window().open_with_url(&untrack(|| here.same_tab_of(id)))),
                _ => self.visit(id, here),
            }
            self.yield_to_user();
            self.cursor.set(Some(id));
            self.has_keyboard.set(false);
        };
        let start_move = move |event: ev::MouseEvent| {
            event.stop_propagation();
            self.moving_with(id).into_iter().for_each(|moving| self.start_move(moving, None));
        };
        let move_label = format!("Move {spoken}…");
        let mark = Memo::new(move |_| self.mark(id));
        let spoken = move || mark.get().map_or_else(|| spoken.clone(), |(mark, _)| format!("{spoken}, {mark}"));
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
                aria-selected=move || is_selected().to_string()
                class:cursor=move || self.cursor.get() == Some(id)
                class:lifted=move || drag.carries_org(id)
                on:click=open
                on:pointerdown=move |event| self.moving_with(id).into_iter().for_each(|moving| drag.press(&event, moving))
                on:pointerenter=move |event| self.pointed_at.set((event.pointer_type() != "touch").then_some(id))
            >
                {(1..line.level).map(|_| view! { <span class="guide" /> }).collect_view()}
                <span class="twisty" on:click=toggle>{has_children.then(|| icon(Icon::Chevron))}</span>
                <span class="box" />
                <span class="name" dir="auto">{org.name.clone()}</span>
                {tag.map(|tag| view! { <span class="tag">{tag}</span> })}
                {move || mark.get().map(|(mark, tone)| badge(mark, tone))}
                {move_button}
            </div>
        }
        // The `view!` macro lacks this one ARIA attribute.
        .attr("aria-level", line.level)
        .into_any()
    }
}
