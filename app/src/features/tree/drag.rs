//! Dragging with a mouse onto an org in the tree.
//!
//! This uses pointer events on the window, not HTML drag and drop, so it goes on working when the dragged row
//! scrolls out of the DOM, and a refused drop still says why.

use std::time::Duration;

use super::Tree;
use crate::{base::*, features::moves::Moving};

/// How far the pointer goes before a press becomes a drag.
const THRESHOLD: i32 = 5;
const TICK: Duration = Duration::from_millis(25);
const OPEN_AFTER_MILLIS: f64 = 500.0;
/// How near its edge the tree starts to scroll.
const EDGE: f64 = 40.0;

#[derive(Clone, PartialEq)]
struct Hover {
    org: OrgId,
    name: String,
    objection: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Drag {
    pressed: StoredValue<Option<(Moving, i32, i32)>>,
    carried: RwSignal<Option<Moving>>,
    pointer: RwSignal<(i32, i32)>,
    hover: RwSignal<Option<Hover>>,
    hovering_since: StoredValue<f64>,
    /// Set from the start of a drag until just after its release, so that the release is not also a click.
    swallows_click: StoredValue<bool>,
    tree: Tree,
    session: Session,
    overlays: Overlays,
}

impl Drag {
    pub fn provide(tree: Tree) -> Self {
        let drag = Self {
            pressed: StoredValue::new(None),
            carried: RwSignal::new(None),
            pointer: RwSignal::new((0, 0)),
            hover: RwSignal::new(None),
            hovering_since: StoredValue::new(0.0),
            swallows_click: StoredValue::new(false),
            tree,
            session: Session::get(),
            overlays: Overlays::get(),
        };
        provide_context(drag);
        react(move || {
            let listeners = [
                window_event_listener(ev::pointermove, move |event| drag.moved(&event)),
                window_event_listener(ev::pointerup, move |_| drag.released()),
                window_event_listener(ev::pointercancel, move |_| drag.cancel()),
                window_event_listener(ev::keydown, move |event| {
                    if drag.carried.read_untracked().is_some() && event.key() == "Escape" {
                        drag.cancel();
                    }
                }),
            ];
            on_cleanup(move || listeners.into_iter().for_each(|listener| listener.remove()));
        });
        let is_active = Memo::new(move |_| drag.is_active());
        react(move || {
            if let Some(Ok(timer)) = is_active.get().then(|| set_interval_with_handle(move || drag.tick(), TICK)) {
                on_cleanup(move || timer.clear());
            }
        });
        drag
    }

    pub fn get() -> Self {
        expect_context()
    }

    pub fn is_active(self) -> bool {
        self.carried.read().is_some()
    }

    pub fn carries_org(self, id: OrgId) -> bool {
        self.carried.read().iter().flat_map(Moving::as_orgs).any(|org| org.id == id)
    }

    /// For a row's `data-drop`.
    pub fn verdict_on(self, org: OrgId) -> Option<&'static str> {
        self.hover
            .read()
            .as_ref()
            .filter(|hover| hover.org == org)
            .map(|hover| if hover.objection.is_some() { "refused" } else { "allowed" })
    }

    /// For a capturing click listener above everything that can be dragged.
    pub fn guard_click(self, event: &ev::MouseEvent) {
        if self.swallows_click.get_value() {
            event.prevent_default();
            event.stop_propagation();
        }
    }

    /// A finger scrolls instead, and moves things with the Move action.
    pub fn press(self, event: &ev::PointerEvent, moving: Moving) {
        if event.button() == 0 && event.pointer_type() != "touch" {
            self.pressed.set_value(Some((moving, event.client_x(), event.client_y())));
        }
    }

    fn moved(self, event: &ev::PointerEvent) {
        let (x, y) = (event.client_x(), event.client_y());
        if event.buttons() == 0 {
            // The button came up where no event could tell of it, such as outside the window.
            self.swallows_click.set_value(false);
            return self.cancel();
        }
        let lifted = self
            .pressed
            .write_value()
            .take_if(|(_, from_x, from_y)| (x - *from_x).abs().max((y - *from_y).abs()) >= THRESHOLD);
        if let Some((moving, ..)) = lifted {
            self.swallows_click.set_value(true);
            self.carried.set(Some(moving));
        }
        if self.carried.read_untracked().is_some() {
            self.pointer.set((x, y));
            self.update_hover();
        }
    }

    /// Finds the org under the pointer, and asks the core about it.
    fn update_hover(self) {
        let (x, y) = self.pointer.get_untracked();
        let row =
            document().element_from_point(x as f32, y as f32).and_then(|element| element.closest("[data-org]").ok()?);
        let id: Option<OrgId> = row.and_then(|row| row.get_attribute("data-org")?.parse().ok());
        if id != self.hover.read_untracked().as_ref().map(|hover| hover.org) {
            let hover = id.and_then(|id| self.tree.find(id)).zip(self.carried.get_untracked());
            self.hover.set(hover.map(|(org, moving)| Hover {
                objection: moving.objection(&org, self.session),
                org: org.id,
                name: org.name,
            }));
            self.hovering_since.set_value(js_sys::Date::now());
        }
    }

    fn tick(self) {
        let (x, y) = self.pointer.get_untracked();
        if let Some(scroller) = self.tree.scroller.get_untracked() {
            let area = scroller.get_bounding_client_rect();
            let y = f64::from(y);
            let push = (y - area.bottom() + EDGE).clamp(0.0, EDGE) - (area.top() + EDGE - y).clamp(0.0, EDGE);
            if f64::from(x) <= area.right() {
                scroller.set_scroll_top(scroller.scroll_top() + (push / 2.0) as i32);
            }
        }
        self.update_hover();
        let has_hovered_long = js_sys::Date::now() - self.hovering_since.get_value() >= OPEN_AFTER_MILLIS;
        if let Some(hover) =
            self.hover.get_untracked().filter(|hover| has_hovered_long && !untrack(|| self.carries_org(hover.org)))
        {
            self.tree.branches.set_open(hover.org, true);
        }
    }

    /// A drop never commits: it opens the Move dialog, or adds a step to the draft.
    fn released(self) {
        if let Some((moving, hover)) = self.carried.get_untracked().zip(self.hover.get_untracked()) {
            match hover.objection {
                None => {
                    self.tree.find(hover.org).into_iter().for_each(|to| self.tree.start_move(moving.clone(), Some(to)))
                }
                // Putting an org back where it was picked up is a change of mind, not a mistake.
                Some(_) if untrack(|| self.carries_org(hover.org)) => {}
                Some(objection) => self.overlays.refuse(objection),
            }
        }
        self.cancel();
        set_timeout(move || self.swallows_click.set_value(false), Duration::ZERO);
    }

    fn cancel(self) {
        self.pressed.set_value(None);
        if self.carried.read_untracked().is_some() {
            self.carried.set(None);
            self.hover.set(None);
        }
    }

    /// What is being dragged, beside the pointer and level with the row under it, and what a drop there would do.
    pub fn ghost(self) -> AnyView {
        let verdict = move || match self.hover.get() {
            Some(Hover { objection: Some(objection), org, .. }) if !self.carries_org(org) => ("refused", objection),
            Some(Hover { objection: None, name, .. }) if self.session.draft.is_open() => {
                ("allowed", format!("Move to {name}, as a step of this plan."))
            }
            Some(Hover { objection: None, name, .. }) => {
                ("allowed", format!("Move to {name}. You will see who is affected first."))
            }
            _ => ("", "Drop it on an org in the tree. Escape cancels.".into()),
        };
        let place = move || self.pointer.with(|(x, y)| format!("{}px {}px", x + 16, y + 12));
        when(
            move || self.is_active(),
            move || {
                view! {
                    <div class="ghost" data-drop=move || verdict().0 style:translate=place>
                        <span class="name">{move || self.carried.read().as_ref().map(Moving::name)}</span>
                        <span role="status">{move || bidi_safe(verdict().1)}</span>
                    </div>
                }
                .into_any()
            },
        )
    }
}
