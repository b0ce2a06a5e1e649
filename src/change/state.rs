//! The known facts on one side of a change: where things are, what is in the trash, and the rules that follow.

use std::{collections::BTreeMap, sync::Arc};

use uuid::Uuid;

use super::{
    Change, GrantFact, Membership, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact, RoleFact, ShareFact,
    SharedWith, Side,
};
use crate::{
    access::{Deny, Grant, Item, Recipient, Rules, Share, Subject},
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    limits::TRASH_DAYS,
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::{Counts, PrincipalKind},
};

#[derive(Clone, Copy)]
pub struct State<'a> {
    pub(super) change: &'a Change,
    pub(super) side: Side,
    /// When expiries are judged.
    pub(super) time: Timestamp,
}

/// Whether what is in the trash is taken as it is, or as if it had been restored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trash {
    GivesNothing,
    Counts,
}

impl<'a> State<'a> {
    /// The same facts, as they will count at a later time.
    pub(super) fn at(self, time: Timestamp) -> Self {
        Self { time, ..self }
    }

    pub fn org(self, no: i64) -> Option<&'a OrgFact> {
        self.change.orgs.get(self.side, no)
    }

    pub fn resource(self, no: i64) -> Option<&'a ResourceFact> {
        self.change.resources.get(self.side, no)
    }

    pub fn principal(self, id: PrincipalId) -> Option<&'a PrincipalFact> {
        self.change.principals.get(self.side, id)
    }

    /// `None` for a built-in one.
    pub(super) fn custom_role(self, id: RoleRef) -> Option<&'a RoleFact> {
        matches!(id, RoleRef::Custom(_)).then(|| self.change.roles.get(self.side, id))?
    }

    pub fn role(self, id: RoleRef) -> Option<Role> {
        match id {
            RoleRef::BuiltIn(role) => Some(role.into()),
            RoleRef::Custom(_) => self.change.roles.get(self.side, id).map(|fact| Role {
                id,
                name: fact.name.clone(),
                permissions: fact.permissions.clone(),
            }),
        }
    }

    pub fn exists(self, node: Node) -> bool {
        self.link(node).is_some()
    }

    pub fn name(self, node: Node) -> Option<&'a str> {
        match node {
            Node::Org(no) => self.org(no).map(|fact| fact.name.as_str()),
            Node::Resource(no) => self.resource(no).map(|fact| fact.name.as_str()),
        }
    }

    /// What a node hangs under, and when it was deleted by name.
    pub(super) fn link(self, node: Node) -> Option<(Option<Node>, Option<Timestamp>)> {
        match node {
            Node::Org(no) => self.org(no).map(|fact| (fact.parent.map(Node::Org), fact.deleted_at)),
            Node::Resource(no) => self.resource(no).map(|fact| (Some(fact.within), fact.deleted_at)),
        }
    }

    /// A node and all above it, each with when it was deleted by name.
    fn links(self, node: Node) -> impl Iterator<Item = (Node, Option<Timestamp>)> + use<'a> {
        let mut next = Some(node);
        let walk = std::iter::from_fn(move || {
            let node = next?;
            let (above, deleted_at) = self.link(node)?;
            next = above;
            Some((node, deleted_at))
        });
        // Damaged data may hold a cycle.
        walk.take(self.change.orgs.len() + self.change.resources.len())
    }

    /// A node, the resources that it is nested in, and the orgs from there up to the root.
    pub fn line(self, node: Node) -> impl Iterator<Item = Node> + use<'a> {
        self.links(node).map(|(node, _)| node)
    }

    pub fn orgs_above(self, node: Node) -> impl Iterator<Item = i64> + use<'a> {
        self.line(node).filter_map(Node::org)
    }

    /// Whether the node is this org or lies below it.
    pub fn is_under(self, node: Node, org: i64) -> bool {
        self.orgs_above(node).any(|above| above == org)
    }

    pub fn owner(self, resource: i64) -> Option<i64> {
        self.orgs_above(Node::Resource(resource)).next()
    }

    pub fn root(self, node: Node) -> Option<i64> {
        self.orgs_above(node).last()
    }

    pub fn path(self, org: i64) -> Path {
        self.item(Node::Org(org)).org
    }

    pub fn item(self, node: Node) -> Item {
        item_on(&Vec::from_iter(self.line(node)))
    }

    /// `line`, unless the node is not live.
    pub(super) fn live_line(self, node: Node) -> Option<Vec<Node>> {
        let line = self.links(node).map(|(node, deleted_at)| deleted_at.is_none().then_some(node));
        line.collect::<Option<Vec<Node>>>().filter(|line| !line.is_empty())
    }

    /// The nearest node at or above this one that was deleted by name.
    pub fn trashed_with(self, node: Node) -> Option<Node> {
        self.links(node).find(|(_, deleted_at)| deleted_at.is_some()).map(|(node, _)| node)
    }

    /// `trashed_with`, among nodes of its own kind: a resource is not marked for the deletion of its org.
    pub fn deleted_with(self, node: Node) -> Option<i64> {
        match node {
            Node::Org(_) => self.trashed_with(node)?.org(),
            Node::Resource(_) => self.trashed_with(node)?.resource(),
        }
    }

    pub fn is_live(self, node: Node) -> bool {
        self.exists(node) && self.trashed_with(node).is_none()
    }

    /// Whether it has been in the trash too long to come back. That goes by the clock, not by whether a purge has run.
    pub fn is_gone(self, node: Node) -> bool {
        let cutoff = self.change.now.plus_days(-TRASH_DAYS);
        self.links(node).any(|(_, deleted_at)| deleted_at.is_some_and(|at| at <= cutoff))
    }

    /// What goes with a node when it is moved or deleted, itself included.
    pub fn contents(self, node: Node) -> Counts {
        match (node, self.side) {
            (Node::Org(no), Side::After) => self.change.counts(no),
            (Node::Org(no), Side::Before) => self.change.sizes.get(&no).map(|size| size.counts).unwrap_or_default(),
            (Node::Resource(no), _) => {
                let is_inside = |nested: &&i64| self.link(Node::Resource(**nested)) == Some((Some(node), None));
                let nested = self.change.nested_in.get(&no).into_iter().flatten().filter(is_inside);
                let itself = Counts { orgs: 0, resources: 1 };
                nested.fold(itself, |all, nested| all + self.contents(Node::Resource(*nested)))
            }
        }
    }

    /// Whether a principal exists and is not in the trash.
    pub fn principal_is_live(self, id: PrincipalId) -> bool {
        self.principal(id).is_some_and(|fact| fact.home.is_none_or(|home| self.is_live(Node::Org(home))))
    }

    /// Whether what a principal holds gives anything.
    pub(super) fn is_present(self, id: PrincipalId) -> bool {
        self.principal_is_live(id) && self.principal(id).is_some_and(|fact| fact.active)
    }

    pub fn is_group(self, id: PrincipalId) -> bool {
        self.principal(id).is_some_and(|fact| fact.kind == PrincipalKind::Group)
    }

    pub fn grant_is_live(self, grant: &GrantFact) -> bool {
        self.is_live(Node::Org(grant.org)) && self.principal_is_live(grant.holder)
    }

    pub fn share_is_live(self, share: &ShareFact) -> bool {
        self.is_live(Node::Resource(share.resource))
            && match share.with {
                SharedWith::Principal(id) => self.principal_is_live(id),
                SharedWith::Org(org) => self.is_live(Node::Org(org)),
            }
    }

    /// The shares on a resource itself.
    pub fn shares_on(self, resource: i64) -> impl Iterator<Item = (ShareId, &'a ShareFact)> + use<'a> {
        let ids = self.change.shares_on.get(&resource).into_iter().flatten();
        ids.filter_map(move |id| Some((*id, self.change.shares.get(self.side, *id)?)))
    }

    /// The shares on a node and on the resources that it is nested in.
    pub(super) fn shares_over(self, node: Node) -> impl Iterator<Item = (ShareId, &'a ShareFact)> + use<'a> {
        self.line(node).map_while(Node::resource).flat_map(move |resource| self.shares_on(resource))
    }

    /// The policies that an org sets itself.
    pub fn policies_at(self, org: i64) -> impl Iterator<Item = (PolicyId, &'a PolicyFact)> + use<'a> {
        let ids = self.change.policies_at.get(&org).into_iter().flatten();
        ids.filter_map(move |id| Some((*id, self.change.policies.get(self.side, *id)?)))
    }

    /// The policies that apply to a node.
    pub fn policies_over(self, node: Node) -> impl Iterator<Item = (PolicyId, &'a PolicyFact)> + use<'a> {
        self.orgs_above(node).flat_map(move |org| self.policies_at(org))
    }

    /// The nearest billing org that is named on the way up, or else the root.
    pub fn billing_org(self, node: Node) -> Option<i64> {
        crate::policy::billing_org(&self.item(node).org, |org| self.org(org)?.billing)
    }

    /// The known groups of a member, less those that they have left by expiry.
    #[doc(hidden)]
    pub fn groups_of(self, member: PrincipalId) -> impl Iterator<Item = PrincipalId> + use<'a> {
        let first = Membership { member, group: Uuid::nil().into() };
        let last = Membership { member, group: Uuid::max().into() };
        let memberships = self.change.memberships.range(self.side, first..=last);
        memberships
            .filter(move |(_, fact)| self.time.is_within(fact.expires_at))
            .map(|(membership, _)| membership.group)
    }

    pub(super) fn subject(self, id: PrincipalId, trash: Trash) -> Subject {
        let counts = |id: PrincipalId| trash == Trash::Counts || self.is_present(id);
        Subject { id, groups: self.groups_of(id).filter(|group| counts(*group)).collect(), active: counts(id) }
    }

    pub(super) fn share(self, id: ShareId, fact: &ShareFact) -> Option<Share> {
        let to = match fact.with {
            SharedWith::Principal(principal) => Recipient::Principal(principal),
            SharedWith::Org(org) => Recipient::Org(self.path(org)),
        };
        Some(Share { id, resource: fact.resource, to, role: self.role(fact.role)?, expires_at: fact.expires_at })
    }

    pub(super) fn denies(self) -> impl Iterator<Item = Deny> + use<'a> {
        self.change.policies.iter(self.side).filter_map(|(id, fact)| deny(id, fact))
    }

    /// Each knows only its org's own number. One in the trash needs no leaving out, since it is on no live path.
    pub(super) fn grants(self, facts: impl Iterator<Item = (GrantId, &'a GrantFact)>) -> impl Iterator<Item = Grant> {
        let mut roles = BTreeMap::<RoleRef, Option<Arc<Role>>>::new();
        facts.filter_map(move |(id, fact)| {
            let role = roles.entry(fact.role).or_insert_with(|| self.role(fact.role).map(Arc::new)).clone()?;
            Some(Grant { id, holder: fact.holder, at: Path::from_iter([fact.org]), role, expires_at: fact.expires_at })
        })
    }

    /// The grants of some holders and the shares, without the denies.
    pub(super) fn holdings(self, trash: Trash, is_wanted: impl Fn(PrincipalId) -> bool) -> Rules {
        let grants = self.grants(self.change.grants.iter(self.side).filter(|(_, fact)| is_wanted(fact.holder)));
        let shares = self.change.shares.iter(self.side);
        let shares = shares.filter(|(_, fact)| trash == Trash::Counts || self.share_is_live(fact));
        Rules::new(self.time).with_grants(grants).with_shares(shares.filter_map(|(id, fact)| self.share(id, fact)))
    }
}

/// The item that a line starts with.
pub(super) fn item_on(line: &[Node]) -> Item {
    let from_the_top = || line.iter().rev().copied();
    Item {
        org: from_the_top().filter_map(Node::org).collect(),
        lineage: from_the_top().filter_map(Node::resource).collect(),
    }
}

pub(super) fn deny(id: PolicyId, fact: &PolicyFact) -> Option<Deny> {
    fact.is_deny().then(|| Deny {
        id,
        at: Path::from_iter([fact.org]),
        permissions: fact.permissions.clone(),
        except: fact.except.clone(),
    })
}
