//! The org chart: a picture of a subtree, with pan, zoom and collapse.

mod cards;
mod file;
mod layout;
mod lettering;
mod viewport;

use std::{collections::BTreeMap, sync::Arc};

use self::{
    layout::{Arrangement, Layout},
    viewport::{Position, Viewport, room},
};
use crate::{base::*, features::tree::Branches};

/// Children of one org that each "more" adds.
const STEP: usize = 250;
const KEY_STEP: f64 = 68.0;
/// How far the pointer goes before a press is a pan, and no click.
const THRESHOLD: f64 = 5.0;
const FILE: Arrangement = Arrangement { columns: 5, is_wide: true };

#[derive(Clone, Copy)]
struct Chart {
    top: OrgId,
    branches: Branches,
    /// How often each org's "more" was pressed.
    steps: RwSignal<BTreeMap<OrgId, usize>>,
    viewport: Viewport,
}

pub fn chart(org: Memo<Org>) -> AnyView {
    let top = org.read_untracked().id;
    let area = NodeRef::<html::Div>::new();
    let branches = Branches::new(Some(top), []);
    let steps = RwSignal::new(BTreeMap::new());
    // Only a browser knows it, so the server draws no boxes.
    let measured = RwSignal::new((0.0, 0.0));
    let measure = move || {
        area.get().iter().for_each(|area| measured.set((area.client_width().into(), area.client_height().into())))
    };
    react(move || {
        measure();
        let resize = window_event_listener(ev::resize, move |_| untrack(measure));
        on_cleanup(move || resize.remove());
    });
    let size = Memo::new(move |_| measured.get());
    let layout = Memo::new(move |_| {
        let (width, height) = room(size.get());
        let (arrangement, at_first) = Arrangement::filling(width, height);
        let most = |parent: Option<OrgId>| {
            at_first + STEP * parent.and_then(|org| steps.read().get(&org).copied()).unwrap_or(0)
        };
        Arc::new(Layout::of(org.get(), branches.is_open(top), branches.lines(Some(top), most), arrangement))
    });
    let chart = Chart { top, branches, steps, viewport: Viewport::new(size, layout) };

    let overlays = Overlays::get();
    // The file waits for the last page of each open branch.
    let is_wanted = RwSignal::new(false);
    react(move || {
        if !is_wanted.get() {
            return;
        }
        if let Some(problem) = branches.error.get() {
            is_wanted.set(false);
            overlays.refuse(format!("Nothing was saved, since the chart is not all here. {}", problem.detail));
        } else if branches.is_complete(Some(top)) {
            is_wanted.set(false);
            let whole = Layout::of(org.get(), branches.is_open(top), branches.lines(Some(top), |_| usize::MAX), FILE);
            if offer_file("org-chart", "svg", &file::svg(&whole)).is_err() {
                overlays.refuse(NOT_SAVED.into());
            }
        }
    });
    let waiting = when(
        move || is_wanted.get(),
        || view! { <span class="muted" role="status">"Loading the rest…"</span> }.into_any(),
    );
    let controls = [
        icon_button(Icon::Minus, "Zoom out").repeating().on(move || chart.viewport.scale(0.8)),
        icon_button(Icon::Plus, "Zoom in").repeating().on(move || chart.viewport.scale(1.25)),
        button("Fit to window").small().on(move || chart.viewport.fit()),
        button("Save as SVG").small().icon(Icon::Download).on(move || is_wanted.set(true)),
        waiting,
    ];
    let load_error = move || branches.error.read().as_ref().map(alert);
    let is_ready = move || size.get().0 > 0.0 && (org.read().child_count == 0 || branches.is_loaded(Some(top)));
    let body = view! { {load_error} <div class="chart-area" node_ref=area>{when(is_ready, move || chart.picture(layout))}</div> };
    let about = "Drag or scroll to pan, and hold Ctrl to zoom. The file has every child of what is open.";
    section("Org chart", about, controls, body.into_any())
}

impl Chart {
    fn show_more(self, parent: OrgId) {
        // The picture stays where it is, and grows downwards.
        self.viewport.pan(0.0, 0.0);
        *self.steps.write().entry(parent).or_default() += 1;
    }

    fn picture(self, layout: Memo<Arc<Layout>>) -> AnyView {
        let viewport = self.viewport;
        let wheel = move |event: ev::WheelEvent| {
            event.prevent_default();
            match event.ctrl_key() || event.meta_key() {
                true => viewport.scale((-event.delta_y() / 300.0).exp()),
                false => viewport.pan(-event.delta_x(), -event.delta_y()),
            }
        };
        let key = move |event: ev::KeyboardEvent| {
            match event.key().as_str() {
                "ArrowLeft" => viewport.pan(KEY_STEP, 0.0),
                "ArrowRight" => viewport.pan(-KEY_STEP, 0.0),
                "ArrowUp" => viewport.pan(0.0, KEY_STEP),
                "ArrowDown" => viewport.pan(0.0, -KEY_STEP),
                _ => return,
            }
            event.prevent_default();
        };
        let travelled = StoredValue::new(0.0);
        let moved = move |event: ev::PointerEvent| {
            if event.buttons() == 1 {
                let (right, down) = (f64::from(event.movement_x()), f64::from(event.movement_y()));
                *travelled.write_value() += right.hypot(down);
                viewport.pan(right, down);
            }
        };
        let guard = move |event: ev::MouseEvent| {
            if travelled.get_value() > THRESHOLD {
                event.stop_propagation();
            }
        };
        let shown = Memo::new(move |_| viewport.cards());
        let transform = move || {
            let Position { x, y, zoom } = viewport.position();
            format!("translate({x} {y}) scale({zoom})")
        };
        view! {
            <svg
                class="chart"
                role="group"
                aria-label="Org chart picture"
                tabindex="0"
                on:wheel=wheel
                on:keydown=key
                on:pointerdown=move |_| travelled.set_value(0.0)
                on:pointermove=moved
                on:click:capture=guard
            >
                <g class="canvas" transform=transform>
                    <path class="frames" d=move || layout.read().frames.clone() />
                    <path class="edges" d=move || layout.read().edges.clone() />
                    <For each=move || shown.get() key=cards::identity children=move |card| self.card(card, shown) />
                </g>
            </svg>
        }
        .into_any()
    }
}
