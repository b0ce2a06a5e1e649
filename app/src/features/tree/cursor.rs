//! Where the tree's cursor goes, and what the tree scrolls to.
//!
//! The row of an org may be drawn long after it was asked for. Invariant: no answer from the API moves the cursor, or
//! opens a branch again, once the user has pressed a key or a row in the tree since.

use super::{ROW_HEIGHT, Tree};
use crate::base::*;

/// An org that takes the cursor as soon as its row is listed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ScrollTarget {
    org: OrgId,
    /// Just after a move, the row may still be listed in its old place.
    parent: Option<OrgId>,
    /// Set if the tree should then take the keyboard.
    focus: Option<FocusClaim>,
}

impl Tree {
    /// Called for each key and click in the tree, which outranks whatever the tree was still waiting for.
    pub(super) fn yield_to_user(self) {
        self.is_cursor_placed.set_value(true);
        self.scroll_target.set(None);
    }

    /// Goes to an org's page. Its branch opens now, since the user may have moved on when that page has loaded.
    pub(super) fn visit(self, org: OrgId, here: Here) {
        self.branches.set_open(org, true);
        here.go(untrack(|| here.same_tab_of(org)));
    }

    /// Shows the page's org when it has loaded, and when it has moved.
    pub(super) fn follow_active_org(self) {
        let here = Here::get();
        let selected_in_draft = here.parsed::<OrgId>("org");
        let mut last_page = None;
        let mut last_place = None;
        react(move || {
            let page = Some((here.screen.get(), selected_in_draft.get()));
            if std::mem::replace(&mut last_page, page) != page {
                self.is_cursor_placed.set_value(false);
            }
            let active = self.session.active.get();
            let place = active.as_ref().map(|org| (org.id, org.parent_org_id));
            let before = std::mem::replace(&mut last_place, place);
            let Some(org) = active.filter(|_| place != before) else { return };
            if !self.is_cursor_placed.get_value() {
                self.branches.set_open(org.id, true);
                self.seek(&org, false);
            } else if before.is_some_and(|(id, _)| id == org.id) {
                // It has moved, and takes the cursor along only if the cursor is on it.
                match self.cursor.get_untracked() == Some(org.id) && self.scroll_target.read_untracked().is_none() {
                    true => self.seek(&org, false),
                    false => self.open_ancestors(&org),
                }
            }
        });
    }

    /// Puts the cursor on an org that the user has just made, moved or found.
    pub(super) fn reveal(self, org: &Org, focus: bool) {
        self.is_cursor_placed.set_value(true);
        if focus {
            self.search.set(String::new());
            self.ticked.set(None);
        }
        self.seek(org, focus);
    }

    fn open_ancestors(self, org: &Org) {
        org.ancestors.iter().for_each(|above| self.branches.set_open(above.id, true));
    }

    fn seek(self, org: &Org, focus: bool) {
        self.open_ancestors(org);
        let focus = focus.then(FocusClaim::now);
        self.scroll_target.set(Some(ScrollTarget { org: org.id, parent: org.parent_org_id, focus }));
    }

    /// The target and the index of its row, if that is on show.
    fn listed_target(self) -> Option<(ScrollTarget, usize)> {
        let target = self.scroll_target.try_get()??;
        let is_target = |org: &Org| org.id == target.org && org.parent_org_id == target.parent;
        let index = self.lines.read().iter().position(|line| is_target(&line.org))?;
        self.search.read().trim().is_empty().then_some((target, index))
    }

    pub(super) fn scroll_to_target(self) {
        let Some(scroller) = self.scroller.get().filter(|_| self.listed_target().is_some()) else { return };
        // The scroller has its new height only once the rows are drawn. A key may come before that, so look again.
        request_animation_frame(move || {
            let Some((target, index)) = untrack(|| self.listed_target()) else { return };
            self.scroll_target.set(None);
            self.move_cursor(target.org, index);
            if target.focus.is_some_and(FocusClaim::is_valid) {
                let _ = scroller.focus();
            }
        });
    }

    pub(super) fn move_cursor(self, org: OrgId, index: usize) {
        self.cursor.set(Some(org));
        if let Some(scroller) = self.scroller.get_untracked() {
            let top = index as i32 * ROW_HEIGHT;
            scroller.set_scroll_top(scroller.scroll_top().min(top).max(top + ROW_HEIGHT - scroller.client_height()));
        }
    }
}
