//! Drawing one box of the chart.

use super::{
    Chart,
    layout::{Card, HEIGHT, Shape, WIDTH},
    lettering::{INSET, Lettering, ROOM},
};
use crate::base::*;

/// Equal for two cards that differ only in their place, or in being open.
pub fn identity(card: &Card) -> (OrgId, String, bool) {
    match &card.shape {
        Shape::Org { org, .. } => (org.id, card.shape.label(), org.child_count > 0),
        Shape::More(parent, _) => (*parent, card.shape.label(), false),
    }
}

/// Something in the picture that can be clicked, or reached with Tab and pressed with Enter.
fn control(
    role: &'static str,
    class: &'static str,
    label: Signal<String>,
    act: impl Fn() + Copy + Send + 'static,
    shapes: AnyView,
) -> AnyView {
    let key = move |event: ev::KeyboardEvent| {
        if matches!(event.key().as_str(), "Enter" | " ") {
            event.prevent_default();
            act();
        }
    };
    view! { <g role=role class=class tabindex="0" aria-label=label on:click=move |_| act() on:keydown=key>{shapes}</g> }
        .into_any()
}

/// The inner picture clips what a very wide letter would push out of the box.
fn box_with_text(shape: &Shape) -> AnyView {
    let line = |Lettering { text, baseline, is_key }| view! { <text y=baseline class:key=is_key>{text}</text> };
    view! {
        <g>
            <title>{shape.label()}</title>
            <rect width=WIDTH height=HEIGHT rx="7" />
            <svg x=INSET width=ROOM height=HEIGHT>{shape.lettering().into_iter().map(line).collect_view()}</svg>
        </g>
    }
    .into_any()
}

impl Chart {
    /// It follows its entry in `shown`, so that the keyboard stays on it while it opens and moves.
    pub(super) fn card(self, card: Card, shown: Memo<Vec<Card>>) -> AnyView {
        let here = Here::get();
        let label = card.shape.label();
        let drawn = box_with_text(&card.shape);
        let parts = match &card.shape {
            Shape::More(parent, _) => {
                let parent = *parent;
                vec![control("button", "node more", label.into(), move || self.show_more(parent), drawn)]
            }
            Shape::Org { org, .. } => {
                let id = org.id;
                let class = if org.id == self.top { "node top" } else { "node" };
                let open =
                    control("link", class, label.clone().into(), move || here.go(org_url(id, Tab::Chart)), drawn);
                [open].into_iter().chain((org.child_count > 0).then(|| self.expand_button(id, label))).collect()
            }
        };
        let is_same = move |other: &&Card| match (&card.shape, &other.shape) {
            (Shape::Org { org: one, .. }, Shape::Org { org: other, .. }) => one.id == other.id,
            (one, other) => one == other,
        };
        let place = Memo::new(move |_| shown.read().iter().find(&is_same).map(|card| (card.x, card.y)));
        view! { <g transform=move || place.get().map(|(x, y)| format!("translate({x} {y})"))>{parts}</g> }.into_any()
    }

    fn expand_button(self, org: OrgId, name: String) -> AnyView {
        let is_open = move || self.branches.is_open(org);
        let sign = move || if is_open() { "M-4 0h8" } else { "M-4 0h8M0-4v8" };
        let place = format!("translate({WIDTH} {})", HEIGHT / 2.0);
        let label = Signal::derive(move || format!("{} {name}", if is_open() { "Collapse" } else { "Expand" }));
        let toggle = move || {
            self.branches.set_open(org, !untrack(is_open));
            self.viewport.follow(org);
        };
        control(
            "button",
            "knob",
            label,
            toggle,
            view! { <g transform=place><circle r="10" /><path d=sign /></g> }.into_any(),
        )
    }
}
