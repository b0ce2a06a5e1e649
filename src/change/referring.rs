//! Finding the known facts that refer to something. A step that went through all of them instead would make a plan cost
//! the square of its length.

use super::{Fact, Link, Node, OrgFact, ResourceFact, State};
use crate::{ids::PrincipalId, role::RoleRef};

/// What facts can be found by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Referent {
    Node(Node),
    Principal(PrincipalId),
    Role(RoleRef),
    /// For a grant: its org and its holder together.
    HolderAt(Node, PrincipalId),
}

impl From<Node> for Referent {
    fn from(node: Node) -> Self {
        Self::Node(node)
    }
}

impl From<PrincipalId> for Referent {
    fn from(id: PrincipalId) -> Self {
        Self::Principal(id)
    }
}

impl From<RoleRef> for Referent {
    fn from(id: RoleRef) -> Self {
        Self::Role(id)
    }
}

impl Referent {
    pub(super) fn of(link: Link) -> Option<Self> {
        (link.node().map(Self::Node)).or(link.principal().map(Self::Principal)).or(link.custom_role().map(Self::Role))
    }
}

#[doc(hidden)]
impl<'a> State<'a> {
    /// The known facts of a kind that refer to something. A built-in role finds none.
    pub fn referring<F: Fact>(self, to: impl Into<Referent>) -> Vec<(F::Key, &'a F)> {
        F::table(self.change).referring(self.side, to.into(), F::referents)
    }

    /// Likewise, for any of several things. Each fact comes once.
    pub fn referring_to_any<F: Fact>(self, to: impl IntoIterator<Item: Into<Referent>>) -> Vec<(F::Key, &'a F)> {
        let mut facts = Vec::from_iter(to.into_iter().flat_map(|to| self.referring::<F>(to)));
        facts.sort_by_key(|(key, _)| *key);
        facts.dedup_by_key(|(key, _)| *key);
        facts
    }

    /// The known nodes below one, less those that were deleted and all below those.
    pub fn live_below(self, top: Node) -> Vec<Node> {
        let (mut below, mut waiting) = (Vec::new(), vec![top]);
        while let Some(node) = waiting.pop() {
            let orgs = self.referring::<OrgFact>(node).into_iter().map(|(no, it)| (Node::Org(no), it.deleted_at));
            let resources = self.referring::<ResourceFact>(node).into_iter();
            let children = orgs.chain(resources.map(|(no, it)| (Node::Resource(no), it.deleted_at)));
            // Damaged data may hold a cycle.
            for (child, _) in children.filter(|(child, deleted_at)| deleted_at.is_none() && *child != top) {
                below.push(child);
                waiting.push(child);
            }
        }
        below
    }
}
