//! Where access can differ, and for whom.
//!
//! Going down from a node, someone's permissions change only where they have a grant or share, or a deny begins. If
//! those are the same on both sides, the difference further down is part of the difference at the node: the same
//! permissions are added to both sides, and the same taken away. That fails only where the denies above differ, or the
//! node goes to the trash or comes out. Such a node is *deep*, and every grant and share below it is looked at.
//!
//! So the cost follows the facts, and not the number of orgs and resources.

use std::collections::{BTreeMap, BTreeSet};

use super::{Change, Node, PolicyFact, ShareFact, SharedWith, Side, State};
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
    /// Compared for those who hold what a principal does.
    own: BTreeMap<PrincipalId, BTreeSet<Node>>,
    deep: Vec<Node>,
    /// The orgs at which grants differ.
    regranted: BTreeSet<i64>,
    reworded: BTreeSet<RoleRef>,
}

/// The sites, by what gives a hold on them.
pub(super) struct Holds<'a> {
    sites: &'a Sites<'a>,
    orgs_granted: BTreeMap<PrincipalId, Vec<i64>>,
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
            && self.hindsight.only.as_ref().is_none_or(|only| only.contains(&node))
    }

    /// The sites that follow from the facts known so far.
    pub fn sites(&self) -> Sites<'_> {
        let (before, after) = (self.before(), self.after());
        let mut stirred: BTreeSet<PrincipalId> = self.coming_or_going().collect();
        let their_groups =
            self.memberships.either_side().filter(|(membership, ())| stirred.contains(&membership.member));
        let groups: Vec<PrincipalId> = their_groups.map(|(membership, ())| membership.group).collect();
        stirred.extend(groups.into_iter().chain(self.memberships.edits().map(|edit| edit.key.group)));
        let reworded = self.reworded_roles();

        let exempts_stirred = |policy: &PolicyFact| policy.except.iter().any(|id| stirred.contains(id));
        let denies = self.policies.either_side().filter(|(_, policy)| policy.is_deny());
        let denies = denies.filter(|(id, policy)| self.policies.is_edited(*id) || exempts_stirred(policy));
        let mut common: BTreeSet<Node> =
            self.shifted().chain(denies.map(|(_, policy)| Node::Org(policy.org))).collect();
        common.extend(&self.hindsight.entries);
        common.retain(|node| self.is_compared(*node));
        let is_deep = |node: &Node| {
            let denies = denies_over(after, *node);
            before.is_live(*node) != after.is_live(*node)
                || denies != denies_over(before, *node)
                || denies.iter().any(|(_, policy)| exempts_stirred(policy))
        };
        let deep: Vec<Node> = common.iter().copied().filter(is_deep).collect();

        let mut own = BTreeMap::<PrincipalId, BTreeSet<Node>>::new();
        let mut regranted = BTreeSet::new();
        for (id, grant) in self.grants.either_side() {
            let differs =
                self.grants.is_edited(id) || reworded.contains(&grant.role) || stirred.contains(&grant.holder);
            regranted.extend(differs.then_some(grant.org));
            if (differs || !deep.is_empty()) && self.is_compared(Node::Org(grant.org)) {
                own.entry(grant.holder).or_default().insert(Node::Org(grant.org));
            }
        }
        for (id, share) in self.shares.either_side() {
            let resource = Node::Resource(share.resource);
            let differs = self.shares.is_edited(id) || reworded.contains(&share.role);
            match share.with {
                _ if !self.is_compared(resource) => {}
                SharedWith::Org(_) => drop(common.insert(resource)),
                SharedWith::Principal(holder) if differs || stirred.contains(&holder) || !deep.is_empty() => {
                    own.entry(holder).or_default().insert(resource);
                }
                SharedWith::Principal(_) => {}
            }
        }
        Sites { change: self, common, own, deep, regranted, reworded }
    }
}

impl Sites<'_> {
    pub fn is_empty(&self) -> bool {
        self.common.is_empty() && self.own.is_empty()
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
        self.stored_subtrees(self.change.shifted().filter_map(Node::org).chain(self.regranted.iter().copied()))
    }

    /// The orgs whose grants bear on a node, on either side.
    fn orgs_bearing_on(&self, node: Node) -> BTreeSet<i64> {
        let mut orgs = BTreeSet::new();
        for state in [self.change.before(), self.change.after()] {
            let recipients = state.shares_over(node).filter_map(|(_, share)| share.with.org()).map(Node::Org);
            orgs.extend(recipients.chain([node]).flat_map(|start| state.orgs_above(start)));
        }
        orgs
    }

    /// The orgs at which the grants must be known.
    pub fn orgs(&self) -> BTreeSet<i64> {
        let sites = self.common.iter().chain(self.own.values().flatten()).copied();
        let nodes: BTreeSet<Node> = sites.chain(self.change.moved()).collect();
        nodes.into_iter().flat_map(|node| self.orgs_bearing_on(node)).collect()
    }

    /// The principals through whom someone's access may differ. The members of the groups among them must be known.
    pub fn holders(&self) -> BTreeSet<PrincipalId> {
        let change = self.change;
        let (before, after) = (change.before(), change.after());
        let everyone = !self.deep.is_empty();
        let sides = [Side::Before, Side::After];
        let mut passed: BTreeSet<Node> =
            change.shifted().flat_map(|node| sides.map(|side| change.only_above(side, node))).flatten().collect();
        let mut holders: BTreeSet<PrincipalId> = change.coming_or_going().collect();
        holders.extend(change.memberships.edits().map(|edit| edit.key.member));

        let share_differs = |(id, share): &(ShareId, &ShareFact)| {
            everyone
                || change.shares.is_edited(*id)
                || self.reworded.contains(&share.role)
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
            everyone || change.grants.is_edited(id) || self.reworded.contains(&role) || passed.contains(&Node::Org(org))
        };
        let grants = change.grants.either_side().filter(|(id, grant)| grant_differs(*id, grant.role, grant.org));
        holders.extend(grants.map(|(_, grant)| grant.holder));
        holders
    }

    pub(super) fn holds(&self) -> Holds<'_> {
        let change = self.change;
        let mut holds = Holds {
            sites: self,
            orgs_granted: BTreeMap::new(),
            by_org: BTreeMap::new(),
            by_recipient: BTreeMap::new(),
        };
        for (_, grant) in change.grants.either_side() {
            holds.orgs_granted.entry(grant.holder).or_default().push(grant.org);
        }
        for node in &self.common {
            for org in self.orgs_bearing_on(*node) {
                holds.by_org.entry(org).or_default().push(*node);
            }
            let shares = change.before().shares_over(*node).chain(change.after().shares_over(*node));
            for recipient in shares.filter_map(|(_, share)| share.with.principal()) {
                holds.by_recipient.entry(recipient).or_default().push(*node);
            }
        }
        holds
    }
}

impl Holds<'_> {
    /// The sites to compare for someone who has these identities, on either side.
    pub fn of(&self, identities: impl Iterator<Item = PrincipalId>) -> BTreeSet<Node> {
        let mut nodes = BTreeSet::new();
        for id in BTreeSet::from_iter(identities) {
            let orgs = self.orgs_granted.get(&id).into_iter().flatten();
            nodes.extend(orgs.filter_map(|org| self.by_org.get(org)).chain(self.by_recipient.get(&id)).flatten());
            nodes.extend(self.sites.own.get(&id).into_iter().flatten());
        }
        nodes
    }
}

impl Change {
    /// Every principal that a known grant, share or exemption names. No other group makes a difference to anyone.
    pub fn named_principals(&self) -> BTreeSet<PrincipalId> {
        let grants = self.grants.either_side().map(|(_, grant)| grant.holder);
        let shares = self.shares.either_side().filter_map(|(_, share)| share.with.principal());
        let exempt = self.policies.either_side().flat_map(|(_, policy)| policy.except.iter().copied());
        grants.chain(shares).chain(exempt).collect()
    }
}
