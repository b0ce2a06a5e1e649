//! The org chart: a picture of a subtree, from left to right, with pan, zoom and collapse.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    base::*,
    features::tree::{Branches, Line},
};

const WIDTH: f64 = 190.0;
const HEIGHT: f64 = 36.0;
const COLUMN: f64 = 250.0;
const ROW: f64 = 48.0;
const NAME_CHARS: usize = 24;
/// Children of one org that are drawn at first, and added by each "more".
const STEP: usize = 25;

#[derive(Clone, PartialEq)]
enum Shape {
    Org(Arc<Org>, bool),
    /// Stands for this many more children of an org.
    More(OrgId, usize),
}

#[derive(Clone, PartialEq)]
struct Node {
    shape: Shape,
    level: usize,
    parent: Option<usize>,
    y: f64,
}

/// Leaves take one row each, and a parent sits midway between its first and last child.
fn lay_out(top: Org, is_open: bool, lines: Vec<Line>, shown: impl Fn(OrgId) -> usize) -> Vec<Node> {
    let mut nodes = vec![Node { shape: Shape::Org(Arc::new(top), is_open), level: 0, parent: None, y: 0.0 }];
    let mut lineage = vec![0];
    let close = |nodes: &mut Vec<Node>, lineage: &mut Vec<usize>, level: usize| {
        while let Some(index) = (lineage.len() > level).then(|| lineage.pop()).flatten() {
            if let Some(Node { shape: Shape::Org(org, true), level, .. }) = nodes.get(index).cloned() {
                let hidden = (org.child_count as usize).saturating_sub(shown(org.id));
                nodes.extend((hidden > 0).then_some(Node {
                    shape: Shape::More(org.id, hidden),
                    level: level + 1,
                    parent: Some(index),
                    y: 0.0,
                }));
            }
        }
    };
    for line in lines.into_iter().filter(|_| is_open) {
        close(&mut nodes, &mut lineage, line.level);
        nodes.push(Node {
            shape: Shape::Org(line.org, line.is_open),
            level: line.level,
            parent: lineage.last().copied(),
            y: 0.0,
        });
        lineage.push(nodes.len() - 1);
    }
    close(&mut nodes, &mut lineage, 0);

    // Children follow their parent, so going backwards meets each parent after all of its children.
    let (mut spans, mut row) = (BTreeMap::<usize, (f64, f64)>::new(), 0.0);
    for (index, node) in nodes.iter_mut().enumerate().rev() {
        node.y = spans.get(&index).map(|(first, last)| (first + last) / 2.0).unwrap_or_else(|| {
            row -= ROW;
            row
        });
        if let Some(parent) = node.parent {
            spans.entry(parent).or_insert((node.y, node.y)).0 = node.y;
        }
    }
    // The top stays put while branches open and close.
    let top = nodes.first().map_or(0.0, |top| top.y);
    nodes.iter_mut().for_each(|node| node.y -= top);
    nodes
}

pub fn chart(org: Memo<Org>) -> AnyView {
    let top = org.read_untracked().id;
    let (branches, steps) = (Branches::new(Some(top), []), RwSignal::new(BTreeMap::<OrgId, usize>::new()));
    let shown = move |org: OrgId| STEP * (1 + steps.read().get(&org).copied().unwrap_or(0));
    let nodes = Memo::new(move |_| {
        lay_out(org.get(), branches.is_open(top), branches.lines(Some(top), |parent| parent.map_or(0, shown)), shown)
    });
    let (offset, zoom, panning) = (RwSignal::new((0.0, 0.0)), RwSignal::new(1.0_f64), StoredValue::new(false));
    let scale = move |factor: f64| zoom.update(|zoom| *zoom = (*zoom * factor).clamp(0.2, 2.0));
    let pan = move |x: f64, y: f64| offset.update(|offset| *offset = (offset.0 + x, offset.1 + y));
    let wheel = move |event: ev::WheelEvent| {
        event.prevent_default();
        if event.ctrl_key() || event.meta_key() {
            scale((-event.delta_y() / 300.0).exp())
        } else {
            pan(-event.delta_x(), -event.delta_y())
        }
    };
    let key = move |event: ev::KeyboardEvent| {
        match event.key().as_str() {
            "ArrowLeft" => pan(ROW, 0.0),
            "ArrowRight" => pan(-ROW, 0.0),
            "ArrowUp" => pan(0.0, ROW),
            "ArrowDown" => pan(0.0, -ROW),
            _ => return,
        }
        event.prevent_default();
    };
    let reset = move || {
        offset.set((0.0, 0.0));
        zoom.set(1.0);
    };
    let controls = [
        icon_button(Icon::Minus, "Zoom out").on(move || scale(0.8)),
        icon_button(Icon::Plus, "Zoom in").on(move || scale(1.25)),
        button("Reset view").small().on(reset),
    ];
    let drawing = move || {
        let nodes = nodes.get();
        let edges: String = nodes.iter().filter_map(|node| Some(edge(nodes.get(node.parent?)?, node))).collect();
        let boxes = nodes.into_iter().map(|node| draw(node, branches, steps)).collect_view();
        view! { <g><path class="edges" d=edges />{boxes}</g> }
    };
    let picture = view! {
        <svg
            class="chart"
            role="group"
            aria-label="Org chart picture"
            tabindex="0"
            on:wheel=wheel
            on:keydown=key
            on:pointerdown=move |_| panning.set_value(true)
            on:pointerup=move |_| panning.set_value(false)
            on:pointerleave=move |_| panning.set_value(false)
            on:pointermove=move |event| {
                if panning.get_value() {
                    pan(event.movement_x().into(), event.movement_y().into());
                }
            }
        >
            <svg x="24" y="50%" overflow="visible">
                <g class="canvas" transform=move || offset.with(|(x, y)| format!("translate({x} {y}) scale({})", zoom.get()))>{drawing}</g>
            </svg>
        </svg>
    };
    section("Org chart", "Drag or scroll to pan, and hold Ctrl while scrolling to zoom.", controls, picture.into_any())
}

fn edge(parent: &Node, child: &Node) -> String {
    let (from, to) = (parent.level as f64 * COLUMN + WIDTH, child.level as f64 * COLUMN);
    format!("M{from} {}H{}V{}H{to}", parent.y, (from + to) / 2.0 + 6.0, child.y)
}

/// Something in the picture that can be clicked, or reached with Tab and pressed with Enter.
fn control(
    role: &'static str,
    class: &'static str,
    label: String,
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

fn draw(node: Node, branches: Branches, steps: RwSignal<BTreeMap<OrgId, usize>>) -> AnyView {
    let here = Here::get();
    let card = |text: &str| {
        let cut = if text.chars().count() > NAME_CHARS {
            text.chars().take(NAME_CHARS - 1).chain(['…']).collect()
        } else {
            text.to_owned()
        };
        view! { <g><title>{text.to_owned()}</title><rect y=-HEIGHT / 2.0 width=WIDTH height=HEIGHT rx="7" /><text x="12" y="5">{cut}</text></g> }.into_any()
    };
    let parts = match node.shape {
        Shape::More(parent, count) => {
            let label = format!("{} more…", orgtree_core::text::grouped(count as u64));
            vec![control(
                "button",
                "node more",
                label.clone(),
                move || *steps.write().entry(parent).or_default() += 1,
                card(&label),
            )]
        }
        Shape::Org(org, is_open) => {
            let (id, sign) = (org.id, if is_open { "M-4 0h8" } else { "M-4 0h8M0-4v8" });
            let knob =
                view! { <g transform=format!("translate({WIDTH})")><circle r="10" /><path d=sign /></g> }.into_any();
            let label = format!("{} {}", if is_open { "Collapse" } else { "Expand" }, org.name);
            let toggle = (org.child_count > 0)
                .then(|| control("button", "knob", label, move || branches.set_open(id, !is_open), knob));
            let class = if node.level == 0 { "node top" } else { "node" };
            [control("link", class, org.name.clone(), move || here.go(org_url(id, Tab::Chart)), card(&org.name))]
                .into_iter()
                .chain(toggle)
                .collect()
        }
    };
    view! { <g transform=format!("translate({} {})", node.level as f64 * COLUMN, node.y)>{parts}</g> }.into_any()
}
