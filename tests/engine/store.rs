//! Answers each [`Need`] as its documentation says, and with nothing more. So what the engine forgets to ask for shows.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{
        Change, GrantFact, Membership, Need, Node, OrgFact, PolicyFact, PrincipalFact, Recorded, ResourceFact,
        RoleFact, ShareFact, Size, StoredFact,
    },
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    path::Path,
    role::{BuiltIn, RoleRef},
    wire::PrincipalKind,
};

use crate::world::World;

fn select<K: Copy, V: Clone>(
    table: &BTreeMap<K, V>,
    recorded: fn(K, V) -> Recorded,
    mut is_wanted: impl FnMut(K, &V) -> bool,
) -> Vec<Recorded> {
    table.iter().filter(|(key, fact)| is_wanted(**key, fact)).map(|(key, fact)| recorded(*key, fact.clone())).collect()
}

impl World {
    pub fn orgs_where(&self, is_wanted: impl Fn(i64, &OrgFact) -> bool) -> Vec<Recorded> {
        select(&self.orgs, Recorded::Org, is_wanted)
    }

    pub fn resources_where(&self, is_wanted: impl FnMut(i64, &ResourceFact) -> bool) -> Vec<Recorded> {
        select(&self.resources, Recorded::Resource, is_wanted)
    }

    pub fn principals_where(&self, is_wanted: impl Fn(PrincipalId, &PrincipalFact) -> bool) -> Vec<Recorded> {
        select(&self.principals, Recorded::Principal, is_wanted)
    }

    pub fn roles_where(&self, is_wanted: impl Fn(RoleRef, &RoleFact) -> bool) -> Vec<Recorded> {
        select(&self.roles, Recorded::Role, is_wanted)
    }

    pub fn memberships_where(&self, is_wanted: impl Fn(&Membership) -> bool) -> Vec<Recorded> {
        self.memberships.iter().copied().filter(is_wanted).map(Recorded::Membership).collect()
    }

    pub fn grants_where(&self, is_wanted: impl Fn(&GrantFact) -> bool) -> Vec<Recorded> {
        select(&self.grants, Recorded::Grant, |_, fact| is_wanted(fact))
    }

    pub fn shares_where(&self, is_wanted: impl Fn(&ShareFact) -> bool) -> Vec<Recorded> {
        select(&self.shares, Recorded::Share, |_, fact| is_wanted(fact))
    }

    pub fn policies_where(&self, is_wanted: impl Fn(&PolicyFact) -> bool) -> Vec<Recorded> {
        select(&self.policies, Recorded::Policy, |_, fact| is_wanted(fact))
    }

    pub fn everything(&self) -> Vec<Recorded> {
        [
            self.orgs_where(|_, _| true),
            self.resources_where(|_, _| true),
            self.principals_where(|_, _| true),
            self.roles_where(|_, _| true),
            self.memberships_where(|_| true),
            self.grants_where(|_| true),
            self.shares_where(|_| true),
            self.policies_where(|_| true),
        ]
        .concat()
    }

    pub fn stored(&self, fact: Recorded) -> StoredFact {
        let node = fact.node();
        let ancestors = node.map(|node| self.path(node).parent()).unwrap_or_default();
        let size = |org| Size { counts: self.counts(org), quota: self.quotas.get(&org).copied().unwrap_or_default() };
        StoredFact::new(fact, ancestors, node.and_then(Node::org).map(size))
    }

    /// The facts that fit a need. Invitations are no facts, so the change is told of them here.
    pub fn answer(&self, need: &Need, change: &mut Change) -> Vec<Recorded> {
        let within = |node, tops: &[Path]| tops.iter().any(|top| self.is_under(node, top.last().unwrap()));
        let org_within = |org, tops: &[Path]| within(Node::Org(org), tops);
        let owned = |no, tops: &[Path], orgs: &[OrgNo]| {
            within(Node::Resource(no), tops) || orgs.contains(&OrgNo(self.owner_of(no)))
        };
        let held_by = |grant: &GrantFact, holders: &Option<Vec<PrincipalId>>| {
            holders.as_ref().is_none_or(|holders| holders.contains(&grant.holder))
        };
        match need {
            Need::Orgs(numbers) => self.orgs_where(|no, _| numbers.contains(&OrgNo(no))),
            Need::Resources(numbers) => self.resources_where(|no, _| numbers.contains(&ResourceNo(no))),
            Need::Principals(ids) => self.principals_where(|id, _| ids.contains(&id)),
            Need::Roles(ids) => self.roles_where(|id, _| ids.contains(&id)),
            Need::PoliciesAt(orgs) => self.policies_where(|policy| orgs.contains(&policy.org_no())),
            Need::SharesOn(resources) => self.shares_where(|share| resources.contains(&share.resource_no())),
            Need::BilledOrgs(subtrees) => self.orgs_where(|no, org| {
                org.billing.is_some_and(|to| org_within(no, subtrees) || org_within(to, subtrees))
            }),
            Need::OrgsFromDepth { subtrees, depth } => {
                self.orgs_where(|no, _| org_within(no, subtrees) && self.path(Node::Org(no)).depth() >= *depth)
            }
            Need::KeyedOrgsWithin(tops) => self.orgs_where(|no, org| org.key.is_some() && org_within(no, tops)),
            Need::OrgsWithATakenKey { subtrees, roots } => self.orgs_where(|no, org| {
                org_within(no, subtrees) && self.orgs_with_key(org, roots).any(|other| other != no)
            }),
            Need::ResourcesWithATakenKey { subtrees, orgs, roots } => self.resources_where(|no, resource| {
                owned(no, subtrees, orgs)
                    && !self.was_deleted(no)
                    && self.resources_with_key(resource, roots).any(|other| other != no)
            }),
            Need::HoldersOfKeys { nodes, roots } => {
                let orgs = nodes.iter().filter_map(|node| change.after().org(node.org()?));
                let orgs = Vec::from_iter(orgs.flat_map(|org| self.orgs_with_key(org, roots)).map(OrgNo));
                let resources = nodes.iter().filter_map(|node| change.after().resource(node.resource()?));
                let resources = Vec::from_iter(
                    resources.flat_map(|resource| self.resources_with_key(resource, roots)).map(ResourceNo),
                );
                [self.answer(&Need::Orgs(orgs), change), self.answer(&Need::Resources(resources), change)].concat()
            }
            Need::ExampleResources(orgs) => orgs.iter().flat_map(|org| self.example_resources(org.0, change)).collect(),
            Need::ResourcesOfOtherTypes { subtrees, orgs, allowed } => {
                let mut shown = BTreeSet::new();
                self.resources_where(|no, resource| {
                    owned(no, subtrees, orgs)
                        && !allowed.contains(&resource.kind)
                        && !self.was_deleted(no)
                        && !change.resources().knows(no)
                        && shown.insert((self.owner_of(no), resource.kind.clone()))
                })
            }
            Need::PrincipalsWithin(tops) => {
                self.principals_where(|_, fact| fact.home.is_some_and(|home| org_within(home, tops)))
            }
            Need::ServiceAccountsInTrees(roots) => self.principals_where(|_, fact| {
                fact.kind == PrincipalKind::ServiceAccount
                    && roots.contains(&OrgNo(self.root(Node::Org(fact.home.unwrap()))))
            }),
            Need::HoldingsOf(principals) => self.holdings(principals, change),
            Need::MembersOf(groups) => self.memberships_where(|it| groups.contains(&it.group)),
            Need::MembershipsAmong { groups, people, members_of } => self.memberships_where(|it| {
                let is_in = |group: &PrincipalId| self.memberships.contains(&Membership { group: *group, ..*it });
                groups.contains(&it.group) && (people.contains(&it.member) || members_of.iter().any(is_in))
            }),
            Need::GrantsAt { orgs, holders } => {
                self.grants_where(|it| orgs.contains(&it.org_no()) && held_by(it, holders))
            }
            Need::GrantsWithin { subtrees, holders } => {
                self.grants_where(|it| org_within(it.org, subtrees) && held_by(it, holders))
            }
            Need::StrongGrantsAt(orgs) => self.grants_where(|it| {
                orgs.contains(&it.org_no()) && matches!(it.role, RoleRef::BuiltIn(BuiltIn::Owner) | RoleRef::Custom(_))
            }),
            Need::UsesOfRoles(roles) => self.uses(|role, _| roles.contains(&role)),
            Need::UsesOfDefinitionsAt(orgs) => self.uses(|role, holder| {
                let group_home = holder.filter(|id| self.is_group(*id)).and_then(|id| self.principals[&id].home);
                let role_home = self.roles.get(&role).map(|role| role.home);
                role_home.into_iter().chain(group_home).any(|home| orgs.contains(&OrgNo(home)))
            }),
            Need::SharesOutOf(tops) => self.shares_where(|it| within(Node::Resource(it.resource), tops)),
            Need::SharesInto(tops) => self.shares_where(|it| it.with.org().is_some_and(|org| org_within(org, tops))),
            Need::PoliciesWithin(tops) => self.policies_where(|policy| org_within(policy.org, tops)),
            Need::InvitationsAt(orgs) => {
                let open = self.invitations.iter().filter(|(org, _)| orgs.contains(&OrgNo(*org)));
                open.clone().for_each(|(org, role)| change.learn_invitation(*org, *role));
                self.roles_where(|id, _| open.clone().any(|(_, role)| *role == id))
            }
        }
    }

    fn owner_of(&self, resource: i64) -> i64 {
        self.owner(Node::Resource(resource))
    }

    /// By name, or with a resource that it is nested in. The deletion of its org does not count.
    fn was_deleted(&self, resource: i64) -> bool {
        matches!(self.trashed_with(Node::Resource(resource)), Some(Node::Resource(_)))
    }

    fn orgs_with_key(&self, like: &OrgFact, roots: &[OrgNo]) -> impl Iterator<Item = i64> {
        let same = self.orgs.iter().filter(|(_, org)| org.key.is_some() && org.key == like.key).map(|(no, _)| *no);
        same.filter(|no| self.is_live(Node::Org(*no)) && roots.contains(&OrgNo(self.root(Node::Org(*no)))))
    }

    fn resources_with_key(&self, like: &ResourceFact, roots: &[OrgNo]) -> impl Iterator<Item = i64> {
        let same =
            self.resources.iter().filter(|(_, it)| it.key.is_some() && it.key == like.key && it.kind == like.kind);
        same.map(|(no, _)| *no)
            .filter(|no| !self.was_deleted(*no) && roots.contains(&OrgNo(self.root(Node::Resource(*no)))))
    }

    /// One that the change knows may have been edited, and then stands for no other.
    fn example_resources(&self, org: i64, change: &Change) -> Vec<Recorded> {
        let shared = self.shares.values().map(|share| share.resource).filter(|no| self.owner_of(*no) == org);
        let shared = Vec::from_iter(shared);
        let holds_shared =
            |no| shared.iter().any(|it| self.line(Node::Resource(*it)).any(|it| it == Node::Resource(no)));
        let plain = self.resources.iter().filter(|(_, it)| it.within == Node::Org(org));
        let plain = plain.filter(|(no, _)| !change.resources().knows(**no) && !holds_shared(**no));
        let live = plain.clone().find(|(_, it)| it.deleted_at.is_none());
        let trashed = plain.filter(|(_, it)| it.deleted_at.is_some()).max_by_key(|(_, it)| it.deleted_at);
        self.resources_where(|no, _| shared.contains(&no) || live.iter().chain(&trashed).any(|(it, _)| **it == no))
    }

    /// The groups that the change puts them in count too.
    fn holdings(&self, principals: &[PrincipalId], change: &Change) -> Vec<Recorded> {
        let memberships =
            self.memberships.iter().copied().chain(change.membership_facts().edits().map(|edit| edit.key));
        let groups = memberships.filter(|it| principals.contains(&it.member)).map(|it| it.group);
        let holders = Vec::from_iter(groups.chain(principals.iter().copied()));
        [
            self.memberships_where(|it| principals.contains(&it.member)),
            self.uses(|_, holder| holder.is_some_and(|holder| holders.contains(&holder))),
            self.policies_where(|policy| policy.except.iter().any(|id| holders.contains(id))),
        ]
        .concat()
    }

    /// Grants and shares, by their role and their holder.
    fn uses(&self, is_wanted: impl Fn(RoleRef, Option<PrincipalId>) -> bool) -> Vec<Recorded> {
        let grants = self.grants_where(|grant| is_wanted(grant.role, Some(grant.holder)));
        [grants, self.shares_where(|share| is_wanted(share.role, share.with.principal()))].concat()
    }
}
