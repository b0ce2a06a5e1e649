//! Where the chart's boxes go. Many children that are closed stand in a framed grid, which one line leads to.

use std::{fmt::Write, iter::Peekable, sync::Arc};

use crate::{base::*, features::tree::Line};

pub const WIDTH: f64 = 224.0;
pub const HEIGHT: f64 = 58.0;
/// Between boxes. The knob that opens one stands in the gap to its right.
const GAP: (f64, f64) = (22.0, 10.0);
const FRAME_PADDING: f64 = 12.0;
/// Up to this many closed siblings each get a line of their own.
const UNFRAMED: usize = 6;

#[derive(Clone, PartialEq)]
pub enum Shape {
    Org {
        org: Arc<Org>,
        is_open: bool,
        tag: Option<String>,
    },
    /// Stands for this many more children of an org.
    More(OrgId, u64),
}

#[derive(Clone, PartialEq)]
pub struct Card {
    pub shape: Shape,
    pub x: f64,
    pub y: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Arrangement {
    pub columns: usize,
    /// Children go to the right of their parent, or in a narrow window, below it.
    pub is_wide: bool,
}

impl Arrangement {
    /// For a window of this size, with how many children of the top fit in it.
    pub fn filling(width: f64, height: f64) -> (Self, usize) {
        let is_wide = width >= 3.0 * WIDTH;
        let (right, down) = Self { columns: 1, is_wide }.step();
        let fit =
            |room: f64, size: f64, gap: f64| ((room - 2.0 * FRAME_PADDING + gap) / (size + gap)).max(1.0) as usize;
        let columns = fit(width - right, WIDTH, GAP.0);
        // The last place is for the box that stands for the rest.
        (Self { columns, is_wide }, (columns * fit(height - down, HEIGHT, GAP.1) - 1).max(3))
    }

    /// From a parent's corner to its first child's.
    fn step(self) -> (f64, f64) {
        if self.is_wide { (WIDTH + 48.0, 0.0) } else { (32.0, HEIGHT + GAP.1) }
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Layout {
    pub cards: Vec<Card>,
    /// Path data.
    pub edges: String,
    pub frames: String,
    pub width: f64,
    pub height: f64,
}

struct Node {
    shape: Shape,
    children: Vec<Node>,
}

/// An org with the lines that follow it and lie below it.
fn node(line: Line, lines: &mut Peekable<impl Iterator<Item = Line>>) -> Node {
    let mut children = Vec::new();
    while let Some(child) = lines.next_if(|next| next.level > line.level) {
        children.push(node(child, lines));
    }
    let rest = line.org.child_count.saturating_sub(children.len() as u64);
    if line.is_open && rest > 0 {
        children.push(Node { shape: Shape::More(line.org.id, rest), children: Vec::new() });
    }
    Node { shape: Shape::Org { org: line.org, is_open: line.is_open, tag: line.tag }, children }
}

impl Layout {
    /// `lines` are what is open below `top`.
    pub fn of(top: Org, is_open: bool, lines: Vec<Line>, arrangement: Arrangement) -> Self {
        let top = Line { org: Arc::new(top), level: 0, position: 1, siblings: 1, is_open, tag: None };
        let mut layout = Self::default();
        layout.place(&node(top, &mut lines.into_iter().filter(|_| is_open).peekable()), 0.0, 0.0, arrangement);
        layout
    }

    /// Returns where the subtree ends below.
    fn place(&mut self, node: &Node, x: f64, y: f64, arrangement: Arrangement) -> f64 {
        self.cards.push(Card { shape: node.shape.clone(), x, y });
        self.reach(x + WIDTH + FRAME_PADDING, y + HEIGHT);
        let (right, down) = arrangement.step();
        let (left, mut top) = (x + right, y + down);
        let start = match arrangement.is_wide {
            true => format!("M{} {}H{}", x + WIDTH, y + HEIGHT / 2.0, left - 18.0),
            false => format!("M{} {}", x + 14.0, y + HEIGHT),
        };
        for run in node.children.chunk_by(|one, next| one.children.is_empty() && next.children.is_empty()) {
            let parts = run.chunks(if run.len() > UNFRAMED { run.len() } else { 1 });
            for part in parts {
                let _ = write!(self.edges, "{start}V{}H{left}", top + HEIGHT / 2.0);
                top = GAP.1
                    + match part {
                        [child] => self.place(child, left, top, arrangement),
                        _ => self.grid(part, left, top, arrangement.columns),
                    };
            }
        }
        (top - GAP.1).max(y + HEIGHT)
    }

    fn grid(&mut self, nodes: &[Node], x: f64, y: f64, columns: usize) -> f64 {
        let pitch = (WIDTH + GAP.0, HEIGHT + GAP.1);
        self.cards.extend(nodes.iter().enumerate().map(|(index, node)| Card {
            shape: node.shape.clone(),
            x: x + FRAME_PADDING + (index % columns) as f64 * pitch.0,
            y: y + FRAME_PADDING + (index / columns) as f64 * pitch.1,
        }));
        let width = columns.min(nodes.len()) as f64 * pitch.0 - GAP.0 + 2.0 * FRAME_PADDING + 4.0;
        let height = nodes.len().div_ceil(columns) as f64 * pitch.1 - GAP.1 + 2.0 * FRAME_PADDING;
        let _ = write!(self.frames, "M{x} {y}h{width}v{height}H{x}z");
        self.reach(x + width, y + height);
        y + height
    }

    fn reach(&mut self, x: f64, y: f64) {
        self.width = self.width.max(x);
        self.height = self.height.max(y);
    }
}
