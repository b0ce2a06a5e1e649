//! Which part of the chart is in the window: fitted at first, then as the user pans and zooms.

use std::sync::Arc;

use super::layout::{Card, HEIGHT, Layout, Shape, WIDTH};
use crate::base::*;

const MARGIN: f64 = 14.0;
/// The chart opens at no smaller a scale than this, so that it can be read.
const READABLE: f64 = 0.8;
/// Only the boxes in the window are drawn, and this bounds their number.
const SMALLEST: f64 = 0.4;
const LARGEST: f64 = 2.0;

/// Where the chart's corner is in the window, and its scale.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    pub x: f64,
    pub y: f64,
    pub zoom: f64,
}

#[derive(Clone, Copy)]
pub struct Viewport {
    size: Memo<(f64, f64)>,
    layout: Memo<Arc<Layout>>,
    /// `None` until the user pans or zooms.
    chosen: RwSignal<Option<Position>>,
    /// The org that stays in view if not all of the chart can.
    anchor: RwSignal<Option<OrgId>>,
}

/// How much of the chart a window of this size shows at a readable scale.
pub fn room((width, height): (f64, f64)) -> (f64, f64) {
    ((width - 2.0 * MARGIN) / READABLE, (height - 2.0 * MARGIN) / READABLE)
}

impl Viewport {
    pub fn new(size: Memo<(f64, f64)>, layout: Memo<Arc<Layout>>) -> Self {
        Self { size, layout, chosen: RwSignal::new(None), anchor: RwSignal::new(None) }
    }

    pub fn position(self) -> Position {
        self.chosen.get().unwrap_or_else(|| self.fitted(READABLE - 0.01))
    }

    fn fitted(self, smallest: f64) -> Position {
        let (width, height) = self.size.get();
        let layout = self.layout.read();
        let zoom =
            ((width - 2.0 * MARGIN) / layout.width).min((height - 2.0 * MARGIN) / layout.height).clamp(smallest, 1.0);
        let is_anchor =
            |card: &&Card| matches!(&card.shape, Shape::Org { org, .. } if Some(org.id) == self.anchor.get());
        let anchor = layout.cards.iter().find(is_anchor).map_or((0.0, 0.0), |card| (card.x, card.y));
        // Centred if it fits. Otherwise the anchor goes to the start, unless that would leave the end empty.
        let start = |window: f64, extent: f64, anchor: f64| match window - extent * zoom {
            spare if spare >= 0.0 => spare / 2.0,
            lacking => (MARGIN - anchor * zoom).max(lacking - MARGIN),
        };
        Position { x: start(width, layout.width, anchor.0), y: start(height, layout.height, anchor.1), zoom }
    }

    pub fn fit(self) {
        self.chosen.set(Some(untrack(|| self.fitted(SMALLEST))));
    }

    /// Keeps an org in view while it opens or closes.
    pub fn follow(self, org: OrgId) {
        self.anchor.set(Some(org));
        self.chosen.set(None);
    }

    pub fn pan(self, right: f64, down: f64) {
        let now = untrack(|| self.position());
        self.chosen.set(Some(Position { x: now.x + right, y: now.y + down, ..now }));
    }

    /// About the middle of the window.
    pub fn scale(self, factor: f64) {
        let (now, (width, height)) = untrack(|| (self.position(), self.size.get()));
        let zoom = (now.zoom * factor).clamp(SMALLEST, LARGEST);
        let about = |middle: f64, start: f64| middle - (middle - start) * zoom / now.zoom;
        self.chosen.set(Some(Position { x: about(width / 2.0, now.x), y: about(height / 2.0, now.y), zoom }));
    }

    /// The boxes of which some part is in the window.
    pub fn cards(self) -> Vec<Card> {
        let Position { x, y, zoom } = self.position();
        let (width, height) = self.size.get();
        let shows = |start: f64, extent: f64, window: f64| start < window && start + extent * zoom > 0.0;
        let is_shown =
            |card: &&Card| shows(x + card.x * zoom, WIDTH, width) && shows(y + card.y * zoom, HEIGHT, height);
        self.layout.read().cards.iter().filter(is_shown).cloned().collect()
    }
}
