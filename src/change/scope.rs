//! What the edits amount to, and so which stored facts bear on them.

use std::collections::BTreeSet;

use super::{Change, Node, Side};
use crate::{
    ids::{PolicyId, PrincipalId},
    path::Path,
    role::{BuiltIn, RoleRef},
    wire::Counts,
};

/// The parts of the tree in which a law may find fault. Paths are the stored ones, and none contains another.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The subtrees that get another parent.
    pub moved: Vec<Path>,
    /// Those that go to the trash or come out of it.
    pub trashed_or_restored: Vec<Path>,
    pub restored: Vec<Path>,
    /// Those that go to another tree.
    pub crossing: Vec<Path>,
    /// Whether anything goes to another tree, resources included.
    pub crosses_trees: bool,
    /// Those that end up deeper, or are restored, and the stored depth from which an org there may pass the limit.
    pub deepening: Vec<Path>,
    pub too_deep: u32,
    /// The orgs that something stops being under.
    pub left: BTreeSet<i64>,
    /// The types that all the policies allow which something stored newly comes under; `None` without such a policy.
    pub allowed_types: Option<Vec<String>>,
    /// The stored roots of the trees that orgs or resources leave, enter or change in.
    pub roots: BTreeSet<i64>,
}

impl Change {
    /// The stored nodes that get another parent, go to the trash or come out of it.
    pub fn shifted(&self) -> impl Iterator<Item = Node> + '_ {
        let orgs = self.orgs.edits().map(|edit| Node::Org(edit.key));
        orgs.chain(self.resources.edits().map(|edit| Node::Resource(edit.key))).filter(|node| self.is_shifted(*node))
    }

    pub(super) fn is_shifted(&self, node: Node) -> bool {
        let ends = self.before().link(node).zip(self.after().link(node));
        ends.is_some_and(|(before, after)| before.0 != after.0 || before.1.is_some() != after.1.is_some())
    }

    /// The stored nodes that get another parent.
    pub fn moved(&self) -> impl Iterator<Item = Node> + '_ {
        self.shifted().filter(|node| self.is_moved(*node))
    }

    #[doc(hidden)]
    pub fn is_moved(&self, node: Node) -> bool {
        self.before().link(node).zip(self.after().link(node)).is_some_and(|(before, after)| before.0 != after.0)
    }

    /// Whether a stored node comes out of the trash.
    pub(super) fn is_restored(&self, node: Node) -> bool {
        self.after().is_live(node) && self.before().trashed_with(node).is_some()
    }

    /// What is above a node on one side and not on the other.
    pub(super) fn only_above(&self, side: Side, node: Node) -> Vec<Node> {
        let other = if side == Side::Before { self.after() } else { self.before() };
        let other: Vec<Node> = other.line(node).collect();
        self.state(side).line(node).filter(|above| !other.contains(above)).collect()
    }

    /// The `allowedTypes` lists that a node newly comes under. What is under one already may stay.
    pub(super) fn new_type_limits(&self, node: Node) -> impl Iterator<Item = &[String]> {
        let before = self.before();
        let was_under = move |org: i64| {
            before.is_under(node, org) && before.trashed_with(node) == before.trashed_with(Node::Org(org))
        };
        let policies = self.after().policies_over(node);
        policies.filter_map(move |(_, policy)| policy.allowed_types().filter(|_| !was_under(policy.org)))
    }

    pub fn scope(&self) -> Scope {
        let (before, after) = (self.before(), self.after());
        let shifted: Vec<Node> = self.shifted().collect();
        let subtrees = |is_wanted: &dyn Fn(Node) -> bool| {
            let orgs = shifted.iter().filter(|node| is_wanted(**node)).filter_map(|node| node.org());
            Path::topmost(orgs.map(|org| before.path(org)))
        };
        let crosses = |node: Node| before.root(node) != after.root(node);
        let levels_added = |node: Node| after.orgs_above(node).count().saturating_sub(before.orgs_above(node).count());
        let most_levels_added =
            shifted.iter().filter(|node| node.org().is_some()).map(|node| levels_added(*node)).max();
        let limits = shifted.iter().filter(|node| after.is_live(**node)).flat_map(|node| self.new_type_limits(*node));
        let edited = self.orgs.edits().map(|edit| Node::Org(edit.key));
        let edited = edited.chain(self.resources.edits().map(|edit| Node::Resource(edit.key)));
        // A tree's root may itself have come from another tree, whose stored root is then found through its own edit.
        let roots = edited.flat_map(|node| [before.root(node), after.root(node)]).flatten();
        Scope {
            moved: subtrees(&|node| self.is_moved(node)),
            trashed_or_restored: subtrees(&|node| before.is_live(node) != after.is_live(node)),
            restored: subtrees(&|node| self.is_restored(node)),
            crossing: subtrees(&crosses),
            crosses_trees: shifted.iter().any(|node| crosses(*node)),
            deepening: subtrees(&|node| after.is_live(node) && (levels_added(node) > 0 || self.is_restored(node))),
            too_deep: (self.max_depth + 1).saturating_sub(most_levels_added.unwrap_or_default() as u32),
            left: shifted.iter().flat_map(|node| self.only_above(Side::Before, *node)).filter_map(Node::org).collect(),
            allowed_types: limits.map(<[String]>::to_vec).reduce(|mut all, next| {
                all.retain(|kind| next.contains(kind));
                all
            }),
            roots: roots.collect(),
        }
    }

    /// The known principals that the change removes, deactivates, trashes or brings back.
    pub(super) fn principals_entering_or_leaving(&self) -> impl Iterator<Item = PrincipalId> + '_ {
        let may_differ = self.principals.iter(Side::Before);
        let may_differ = may_differ.filter(|(id, fact)| fact.home.is_some() || self.principals.is_edited(*id));
        may_differ.map(|(id, _)| id).filter(|id| self.before().is_present(*id) != self.after().is_present(*id))
    }

    /// The principals all of whose holdings the change gives or takes, from someone or from themselves. Their groups,
    /// and the grants, shares and exemptions of both, bear on it.
    #[doc(hidden)]
    pub fn wholly_affected_principals(&self) -> BTreeSet<PrincipalId> {
        let groups = self.memberships.touched().map(|edit| edit.key.group);
        let edited = self.principals.edits().map(|edit| edit.key);
        groups
            .chain(edited)
            .chain(self.principals_entering_or_leaving())
            .chain(self.acted_for.keys().chain(self.taken_from.keys()).copied())
            .collect()
    }

    /// The roles whose permissions change.
    pub fn reworded_roles(&self) -> BTreeSet<RoleRef> {
        let edits = self.roles.edits();
        let changed_roles =
            edits.filter(|edit| edit.before.zip(edit.after).is_some_and(|(a, b)| a.permissions != b.permissions));
        changed_roles.map(|edit| edit.key).collect()
    }

    /// The known denies, each with its org, that get other orgs above them and that the actor cannot manage.
    pub fn guarded_denies(&self) -> impl Iterator<Item = (PolicyId, i64)> + '_ {
        let denies = self.policies.iter(Side::After).filter(|(_, policy)| policy.is_deny() && self.actor.is_some());
        denies.map(|(id, policy)| (id, policy.org)).filter(|(_, org)| {
            let node = Node::Org(*org);
            self.before().exists(node)
                && !self.after().is_gone(node)
                && !self.only_above(Side::After, node).is_empty()
                && !self.manages_policies(*org)
        })
    }

    pub(super) fn manages_policies(&self, org: i64) -> bool {
        self.granted(Node::Org(org)).has(&crate::permission::Permission::PolicyManage)
    }

    /// The roots that may be left without an owner, each with the step at fault.
    pub fn roots_at_stake(&self) -> Vec<(i64, u32)> {
        let is_owner = |role: RoleRef| role == BuiltIn::Owner.into();
        let edited = self.grants.edits().filter_map(|edit| Some((edit.before?, edit.step)));
        let holders = self.grants.iter(Side::Before).filter(|(_, grant)| self.principals.is_edited(grant.holder));
        let holders = holders.filter_map(|(_, grant)| Some((grant, self.principals.step(grant.holder)?)));
        let by_grant = edited.chain(holders).filter(|(grant, _)| is_owner(grant.role));
        let new = self.orgs.edits().filter(|edit| edit.before.is_none() || self.is_shifted(Node::Org(edit.key)));
        let orgs = by_grant.map(|(grant, step)| (grant.org, step)).chain(new.map(|edit| (edit.key, edit.step)));
        let is_live_root = |org: i64| self.after().link(Node::Org(org)) == Some((None, None));
        orgs.filter(|(org, _)| is_live_root(*org)).collect()
    }

    /// Everything that moves, goes or comes back, each thing once.
    pub fn affected(&self) -> Counts {
        let (before, after) = (self.before(), self.after());
        let is_counted_above = |node: Node| {
            let mut above = before.line(node).skip(1).filter(|above| self.is_shifted(*above));
            above.any(|above| before.trashed_with(above) == before.trashed_with(node))
        };
        let counted = self.shifted().filter(|node| before.is_live(*node) || after.is_live(*node));
        counted.filter(|node| !is_counted_above(*node)).fold(Counts::default(), |all, node| all + before.contents(node))
    }

    /// The last step that shifted or created a node or anything above it.
    pub(super) fn step_that_placed(&self, node: Node) -> Option<u32> {
        let placed = self.after().line(node).filter(|above| self.is_shifted(*above) || !self.before().exists(*above));
        placed.filter_map(|above| self.step_of(above)).max()
    }

    pub(super) fn step_of(&self, node: Node) -> Option<u32> {
        match node {
            Node::Org(no) => self.orgs.step(no),
            Node::Resource(no) => self.resources.step(no),
        }
    }
}
