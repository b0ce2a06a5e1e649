//! The tree's keyboard, as the WAI-ARIA tree pattern describes it.

use orgtree_core::text::fold;

use super::{Drag, Line, Tree};
use crate::base::*;

/// Letters typed within this long of each other spell one name.
const TYPE_AHEAD_MILLIS: f64 = 700.0;
const PAGE_ROWS: usize = 15;

impl Tree {
    pub(super) fn ensure_cursor(self) {
        let lines = self.lines.read_untracked();
        if !lines.iter().any(|line| Some(line.org.id) == self.cursor.get_untracked()) {
            self.cursor.set(lines.first().map(|line| line.org.id));
        }
    }

    pub(super) fn keys(self, drag: Drag) -> impl FnMut(ev::KeyboardEvent) + 'static {
        let Self { session, overlays, .. } = self;
        let here = Here::get();
        let mut spelled = String::new();
        let mut last_letter = 0.0;
        move |event| {
            let lines = self.lines.get_untracked();
            let at = lines.iter().position(|line| Some(line.org.id) == self.cursor.get_untracked()).unwrap_or(0);
            let Some(line) = lines.get(at).filter(|_| !event.ctrl_key() && !event.meta_key()) else { return };
            let org = &line.org;
            let last = lines.len() - 1;
            let key = event.key();
            if event.time_stamp() - last_letter > TYPE_AHEAD_MILLIS {
                spelled.clear();
            }
            let mut to = None;
            self.pointed_at.set(None);
            self.has_keyboard.set(key != "Escape");
            match key.as_str() {
                // By its place on the keyboard, because on a Mac, Alt+M types another letter.
                _ if event.alt_key() && event.code() == "KeyM" => {
                    match (self.moving_ticked(), untrack(|| session.refusal_at_parent(org, Permission::OrgMove))) {
                        (Some(ticked), _) => self.start_move(ticked, None),
                        (None, Some(refusal)) => overlays.refuse(refusal.detail.clone()),
                        (None, None) => self.moving_with(org.id).into_iter().for_each(|it| self.start_move(it, None)),
                    }
                }
                _ if event.alt_key() => return,
                "ArrowDown" => to = Some((at + 1).min(last)),
                "ArrowUp" => to = Some(at.saturating_sub(1)),
                "PageDown" => to = Some((at + PAGE_ROWS).min(last)),
                "PageUp" => to = Some(at.saturating_sub(PAGE_ROWS)),
                "Home" => to = Some(0),
                "End" => to = Some(last),
                "ArrowRight" if line.is_open => {
                    to = lines.get(at + 1).filter(|next| next.level > line.level).map(|_| at + 1)
                }
                "ArrowRight" => self.branches.set_open(org.id, true),
                "ArrowLeft" if line.is_open => self.branches.set_open(org.id, false),
                "ArrowLeft" => to = lines.iter().take(at).rposition(|above| above.level < line.level),
                "Escape" if !untrack(|| drag.is_active()) => self.ticked.set(None),
                " " if spelled.is_empty() && (event.shift_key() || untrack(|| self.is_selecting())) => {
                    self.toggle_tick(org.id)
                }
                "Enter" | " " if key == "Enter" || spelled.is_empty() => self.visit(org.id, here),
                letter if letter.chars().count() == 1 => {
                    last_letter = event.time_stamp();
                    spelled.push_str(&fold(letter));
                    to = next_named(&lines, at, &spelled);
                }
                _ => return,
            }
            event.prevent_default();
            self.yield_to_user();
            if let Some((index, line)) = to.and_then(|index| Some((index, lines.get(index)?))) {
                // With a letter, Shift only makes a capital.
                if event.shift_key() && key.chars().count() > 1 {
                    self.tick_through(line.org.id);
                }
                self.move_cursor(line.org.id, index);
            }
        }
    }
}

/// The next row whose name starts as spelled. The same letter again steps through the rows that start with it.
fn next_named(lines: &[Line], at: usize, spelled: &str) -> Option<usize> {
    let first: String = spelled.chars().take(1).collect();
    let (prefix, skip) =
        if spelled.trim_start_matches(first.as_str()).is_empty() { (first.as_str(), 1) } else { (spelled, 0) };
    let mut order = lines.iter().enumerate().cycle().skip(at + skip).take(lines.len());
    order.find(|(_, line)| fold(&line.org.name).starts_with(prefix)).map(|(index, _)| index)
}
