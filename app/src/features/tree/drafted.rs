//! The tree while a plan is open: its result, with each change marked.

use std::sync::Arc;

use orgtree_core::text::fold;

use super::{Tree, twins::Child};
use crate::{
    base::*,
    features::{
        moves::{self, Moving},
        plans,
    },
};

/// More would open most of the tree.
const CHANGES_REVEALED: usize = 30;

/// The children that an org would have, given those that it has today.
pub fn children(today: &[Child], planned_tree: &PlannedTree, parent: Option<OrgId>) -> Vec<Child> {
    let recounted = |child: &Child| match planned_tree.child_count(child.org.id, child.org.child_count) {
        same if same == child.org.child_count => child.clone(),
        child_count => Child { org: Arc::new(Org { child_count, ..Org::clone(&child.org) }), tag: child.tag.clone() },
    };
    let mut children =
        Vec::from_iter(today.iter().filter(|it| planned_tree.change(it.org.id).is_none()).map(recounted));
    for org in planned_tree.arrivals(parent) {
        let name = fold(&org.name);
        let at = children.partition_point(|child| fold(&child.org.name) <= name);
        let twin = children.get_mut(at.wrapping_sub(1)).filter(|before| fold(&before.org.name) == name);
        let tag = twin.map(|twin| {
            twin.tag.get_or_insert_with(|| tag(&twin.org));
            tag(&org)
        });
        children.insert(at, Child { org: Arc::new(org), tag });
    }
    children
}

fn tag(org: &Org) -> String {
    org.key.as_deref().and_then(|key| key.rsplit('/').next()).map_or_else(|| short_id(org.id), String::from)
}

impl Tree {
    pub(super) fn mark(self, id: OrgId) -> Option<(&'static str, &'static str)> {
        Some(plans::mark(self.session.draft.planned_tree.read().as_ref()?.change(id)?))
    }

    pub(super) fn reveal_changes(self) {
        for planned_tree in self.session.draft.planned_tree.get().iter() {
            let ways = planned_tree.changes().take(CHANGES_REVEALED).flat_map(|org| &org.ancestors);
            ways.for_each(|above| self.branches.set_open(above.id, true));
        }
    }

    /// Opens the Move dialog, or in a draft, adds a step.
    pub(super) fn start_move(self, moving: Moving, to: Option<Org>) {
        match untrack(|| self.session.draft.is_open()) {
            true => plans::move_in_draft(self.session, self.overlays, moving, to),
            false => moves::begin(self.overlays, moving, to.map(|org| org.id.into())),
        }
    }
}
