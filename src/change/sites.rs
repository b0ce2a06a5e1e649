//! Where access can differ, and for whom.
//!
//! Going down from a node, someone's permissions change only where they have a grant or share, or a deny begins. If
//! those are the same on both sides, the difference further down is part of the difference at the node: the same
//! permissions are added to both sides, and the same taken away. That fails only where the denies above differ, or the
//! node goes to the trash or comes out. Such a node is *deep*, and every grant and share below it is looked at.
//!
//! So the cost follows the facts, and not the number of orgs and resources.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::{Change, GrantFact, Node, PolicyFact, ShareFact, SharedWith, Side, State};
use crate::{
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    path::Path,
    role::RoleRef,
};

/// The nodes at which access is compared.
pub struct Sites<'a> {
    change: &'a Change,
    /// Compared for everyone who has a hold on them.
    common: BTreeSet<Node>,
    deep: Vec<Node>,
    /// The principals whose holdings come to count for someone, or stop.
    affected: BTreeSet<PrincipalId>,
    changed_roles: BTreeSet<RoleRef>,
}

/// The sites, by what gives a hold on them.
#[derive(Default)]
pub(super) struct SitesByHolder<'a> {
    own: HashMap<PrincipalId, Vec<Node>>,
    grants: HashMap<PrincipalId, Vec<(GrantId, &'a GrantFact)>>,
    by_org: BTreeMap<i64, Vec<Node>>,
    by_recipient: BTreeMap<PrincipalId, Vec<Node>>,
}

fn denies_over(state: State<'_>, node: Node) -> Vec<(PolicyId, &PolicyFact)> {
    state.policies_over(node).filter(|(_, policy)| policy.is_deny()).collect()
}

impl Change {
    /// What the change creates is not compared, nor an org that is deleted after handing on its contents.
    pub(super) fn is_compared(&self, node: Node) -> bool {
        self.before().exists(node)
            && !node.org().is_some_and(|org| self.emptied.contains(&org))
            && self.past_view.only.as_ref().is_none_or(|only| only.contains(&node))
    }

    /// The sites that follow from the facts known so far.
    pub fn sites(&self) -> Sites<'_> {
        let (before, after) = (self.before(), self.after());
        let mut affected: BTreeSet<PrincipalId> = self.principals_entering_or_leaving().collect();
        let their_groups =
            self.memberships.either_side().filter(|(membership, _)| affected.contains(&membership.member));
        let groups: Vec<PrincipalId> = their_groups.map(|(membership, _)| membership.group).collect();
        affected.extend(groups.into_iter().chain(self.memberships.edits().map(|edit| edit.key.group)));
        let changed_roles = self.reworded_roles();

        let exempts_affected = |policy: &PolicyFact| policy.except.iter().any(|id| affected.contains(id));
        let denies = self.policies.either_side().filter(|(_, policy)| policy.is_deny());
        let denies = denies.filter(|(id, policy)| self.policies.is_edited(*id) || exempts_affected(policy));
        let mut common: BTreeSet<Node> =
            self.shifted().chain(denies.map(|(_, policy)| Node::Org(policy.org))).collect();
        common.extend(&self.past_view.entries);
        common.retain(|node| self.is_compared(*node));
        let is_deep = |node: &Node| {
            let denies = denies_over(after, *node);
            before.is_live(*node) != after.is_live(*node)
                || denies != denies_over(before, *node)
                || denies.iter().any(|(_, policy)| exempts_affected(policy))
        };
        let deep: Vec<Node> = common.iter().copied().filter(is_deep).collect();

        let with_orgs = self.shares.either_side().filter(|(_, share)| share.with.org().is_some());
        common
            .extend(with_orgs.map(|(_, share)| Node::Resource(share.resource)).filter(|node| self.is_compared(*node)));
        Sites { change: self, common, deep, affected, changed_roles }
    }
}

impl<'a> Sites<'a> {
    pub fn is_empty(&self) -> bool {
        self.common.is_empty() && self.own(|_| true).next().is_none()
    }

    /// Whether what a grant or share gives differs wherever it is.
    fn differs(&self, is_edited: bool, role: RoleRef, holder: PrincipalId) -> bool {
        is_edited || self.changed_roles.contains(&role) || self.affected.contains(&holder)
    }

    /// The sites that are compared only for those who hold what a principal does, each with that principal.
    fn own(&self, is_wanted: impl Fn(PrincipalId) -> bool) -> impl Iterator<Item = (PrincipalId, Node)> {
        let change = self.change;
        let grants = change.grants.either_side();
        let grants =
            grants.map(|(id, grant)| (change.grants.is_edited(id), grant.role, grant.holder, Node::Org(grant.org)));
        let shares = change.shares.either_side().filter_map(|(id, share)| {
            Some((change.shares.is_edited(id), share.role, share.with.principal()?, Node::Resource(share.resource)))
        });
        grants.chain(shares).filter_map(move |(is_edited, role, holder, node)| {
            let may_differ = || !self.deep.is_empty() || self.differs(is_edited, role, holder);
            (is_wanted(holder) && may_differ() && change.is_compared(node)).then_some((holder, node))
        })
    }

    fn stored_subtrees(&self, orgs: impl Iterator<Item = i64>) -> Vec<Path> {
        let before = self.change.before();
        Path::topmost(orgs.filter(|org| before.org(*org).is_some()).map(|org| before.path(org)))
    }

    /// The stored subtrees in which every grant and share must be known.
    pub fn deep_subtrees(&self) -> Vec<Path> {
        self.stored_subtrees(self.deep.iter().filter_map(|node| node.org()))
    }

    /// The stored subtrees in which someone's roles may differ. The shares with their orgs must be known.
    pub fn regranted_subtrees(&self) -> Vec<Path> {
        let grants = &self.change.grants;
        let differing =
            grants.either_side().filter(|(id, grant)| self.differs(grants.is_edited(*id), grant.role, grant.holder));
        let orgs = differing.map(|(_, grant)| grant.org).chain(self.change.shifted().filter_map(Node::org));
        self.stored_subtrees(BTreeSet::from_iter(orgs).into_iter())
    }

    /// The orgs whose grants bear on some nodes, on either side.
    fn orgs_bearing_on(&self, nodes: &[Node]) -> BTreeSet<i64> {
        let on_one_side = |state: State<'_>| {
            let shares = nodes.iter().filter(|node| node.org().is_none()).flat_map(|node| state.shares_over(*node));
            let recipients = shares.filter_map(|(_, share)| share.with.org()).map(Node::Org);
            let mut orgs = HashSet::new();
            for start in recipients.chain(nodes.iter().copied()) {
                // What is above an org that has been passed is there already.
                for org in state.orgs_above(start) {
                    if !orgs.insert(org) {
                        break;
                    }
                }
            }
            orgs
        };
        [self.change.before(), self.change.after()].into_iter().flat_map(on_one_side).collect()
    }

    /// The orgs at which the grants must be known.
    pub fn orgs(&self) -> BTreeSet<i64> {
        let sites = self.common.iter().copied().chain(self.own(|_| true).map(|(_, node)| node));
        let nodes: BTreeSet<Node> = sites.chain(self.change.moved()).collect();
        self.orgs_bearing_on(&Vec::from_iter(nodes))
    }

    /// The principals through whom someone's access may differ. The members of the groups among them must be known.
    pub fn holders(&self) -> BTreeSet<PrincipalId> {
        let change = self.change;
        let (before, after) = (change.before(), change.after());
        let everyone = !self.deep.is_empty();
        let sides = [Side::Before, Side::After];
        let mut passed: BTreeSet<Node> =
            change.shifted().flat_map(|node| sides.map(|side| change.only_above(side, node))).flatten().collect();
        let mut holders: BTreeSet<PrincipalId> = change.principals_entering_or_leaving().collect();
        holders.extend(change.memberships.edits().map(|edit| edit.key.member));

        let share_differs = |(id, share): &(ShareId, &ShareFact)| {
            everyone
                || change.shares.is_edited(*id)
                || self.changed_roles.contains(&share.role)
                || passed.contains(&Node::Resource(share.resource))
                || before.share_is_live(share) != after.share_is_live(share)
        };
        let recipients = Vec::from_iter(change.shares.either_side().filter(share_differs).map(|(_, share)| share.with));
        for recipient in recipients {
            match recipient {
                SharedWith::Principal(id) => drop(holders.insert(id)),
                SharedWith::Org(org) => passed.extend(before.line(Node::Org(org)).chain(after.line(Node::Org(org)))),
            }
        }
        let grant_differs = |id: GrantId, role: RoleRef, org: i64| {
            everyone
                || change.grants.is_edited(id)
                || self.changed_roles.contains(&role)
                || passed.contains(&Node::Org(org))
        };
        let grants = change.grants.either_side().filter(|(id, grant)| grant_differs(*id, grant.role, grant.org));
        holders.extend(grants.map(|(_, grant)| grant.holder));
        holders
    }

    /// Those of some principals.
    pub(super) fn by_holder(&self, is_wanted: impl Fn(PrincipalId) -> bool) -> SitesByHolder<'a> {
        let change = self.change;
        let mut by_holder = SitesByHolder::default();
        self.own(&is_wanted).for_each(|(holder, node)| by_holder.own.entry(holder).or_default().push(node));
        for (id, grant) in change.grants.either_side().filter(|(_, grant)| is_wanted(grant.holder)) {
            by_holder.grants.entry(grant.holder).or_default().push((id, grant));
        }
        for node in &self.common {
            for org in self.orgs_bearing_on(&[*node]) {
                by_holder.by_org.entry(org).or_default().push(*node);
            }
            let shares = change.before().shares_over(*node).chain(change.after().shares_over(*node));
            for recipient in shares.filter_map(|(_, share)| share.with.principal()) {
                by_holder.by_recipient.entry(recipient).or_default().push(*node);
            }
        }
        by_holder
    }
}

impl SitesByHolder<'_> {
    /// The sites to compare for someone who has these identities, on either side.
    pub fn of(&self, identities: impl Iterator<Item = PrincipalId>) -> BTreeSet<Node> {
        let mut nodes = BTreeSet::new();
        for id in BTreeSet::from_iter(identities) {
            let granted = self.grants_of(id).filter_map(|(_, grant)| self.by_org.get(&grant.org));
            nodes.extend(granted.chain(self.by_recipient.get(&id)).chain(self.own.get(&id)).flatten());
        }
        nodes
    }

    /// A principal's own, on either side.
    pub fn grants_of(&self, holder: PrincipalId) -> impl Iterator<Item = (GrantId, &GrantFact)> {
        self.grants.get(&holder).into_iter().flatten().copied()
    }
}

impl Change {
    /// Every principal that a known grant, share or exemption names. No other group makes a difference to anyone.
    pub fn named_principals(&self) -> BTreeSet<PrincipalId> {
        let grants = self.grants.either_side().map(|(_, grant)| grant.holder);
        grants.chain(self.recipients_and_exempt()).collect()
    }

    pub(super) fn recipients_and_exempt(&self) -> impl Iterator<Item = PrincipalId> {
        let recipients = self.shares.either_side().filter_map(|(_, share)| share.with.principal());
        recipients.chain(self.policies.either_side().flat_map(|(_, policy)| policy.except.iter().copied()))
    }
}
