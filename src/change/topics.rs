//! What bears on a change's edits, by topic. Each law names its topics, and fails unless they have been loaded.

use std::collections::{BTreeSet, HashSet};

use super::{Change, Fact, Membership, MembershipFact, Need, Node, Scope, Side};
use crate::{ids::PrincipalId, numbers::OrgNo, path::Path, wire::PrincipalKind};

/// Whose access is compared. The laws need only the actor's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Whom {
    Actor,
    Everyone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Topic {
    /// Examples of the resources that go from one org to another all at once.
    HandedResources,
    /// The groups and service accounts that go, come back, or may end up in another tree than what they hold.
    ShiftedPrincipals,
    /// All that is held by the principals whose holdings are given or taken as a whole.
    Holdings,
    /// The grants and shares of the roles that are edited.
    RoleUses,
    /// The grants, shares and policies that come out of the trash.
    Restored,
    /// The policies in what moves.
    MovedPolicies,
    /// The grants and shares that may be cut off from their role, their group or their tree.
    Strandable,
    BilledOrgs,
    DeepOrgs,
    ForbiddenTypes,
    /// What brings a key into a tree.
    ArrivingKeys,
    /// What has such a key there already.
    TakenKeys,
    /// Those of the roots that may be left without one.
    Owners,
    /// The grants and invitations that let someone manage a deny which the actor cannot.
    DenyManagers,
    MembersOfDenyManagers,
    /// Every grant and share below the [sites](super::Sites) whose denies differ.
    BelowDeepSites,
    /// The shares with the orgs where someone's roles differ.
    SharesIntoSites,
    GrantsAtSites,
    ActorsGroups,
    /// The members of the groups through which access differs. Only an assessment needs them.
    AffectedPeople,
}

impl Topic {
    /// In the order to load them in, since each is worked out from what is known by then.
    pub const BEFORE_SETTLING: &[Self] = &[
        Self::HandedResources,
        Self::ShiftedPrincipals,
        Self::Holdings,
        Self::RoleUses,
        Self::Restored,
        Self::MovedPolicies,
        Self::Strandable,
        Self::BilledOrgs,
        Self::DeepOrgs,
        Self::ForbiddenTypes,
        Self::ArrivingKeys,
        Self::TakenKeys,
    ];
    /// Likewise. These follow from the edits that [`Change::settle`] adds too.
    pub const AFTER_SETTLING: &[Self] = &[
        Self::Owners,
        Self::DenyManagers,
        Self::MembersOfDenyManagers,
        Self::BelowDeepSites,
        Self::SharesIntoSites,
        Self::GrantsAtSites,
        Self::ActorsGroups,
        Self::AffectedPeople,
    ];
}

impl Change {
    pub(super) fn needs_of(&mut self, topic: Topic, whom: Whom) -> Vec<Need> {
        let identities = self.actor.as_ref().map(|actor| Vec::from_iter(actor.subject.identities()));
        let has_actor = identities.is_some();
        let holders = identities.filter(|_| whom == Whom::Actor);
        let handing = Vec::from_iter(self.handovers().map(|(from, _)| OrgNo(from)));
        match topic {
            Topic::HandedResources => vec![Need::ExampleResources(handing)],
            Topic::ShiftedPrincipals => {
                let scope = self.cached_scope();
                vec![
                    Need::PrincipalsWithin(scope.trashed_or_restored.clone()),
                    Need::ServiceAccountsInTrees(roots_if(scope, scope.crosses_trees)),
                ]
            }
            Topic::Holdings => {
                let crosses_trees = self.cached_scope().crosses_trees;
                let accounts = self.principals.iter(Side::Before).take_while(|_| crosses_trees);
                let accounts = accounts.filter(|(_, fact)| fact.kind == PrincipalKind::ServiceAccount);
                let mut principals = self.wholly_affected_principals();
                principals.extend(accounts.map(|(id, _)| id));
                vec![Need::HoldingsOf(Vec::from_iter(principals))]
            }
            Topic::RoleUses => {
                let changed_roles = self.reworded_roles();
                let is_displaced = |id| {
                    let [before, after] = [self.before(), self.after()].map(|state| Some(state.custom_role(id)?.home));
                    before.is_some() && before != after
                };
                let roles = self.roles.edits().map(|edit| edit.key);
                vec![Need::UsesOfRoles(roles.filter(|id| changed_roles.contains(id) || is_displaced(*id)).collect())]
            }
            Topic::Restored => {
                let restored = &self.cached_scope().restored;
                vec![
                    Need::GrantsWithin { subtrees: restored.clone(), holders: None },
                    Need::SharesOutOf(restored.clone()),
                    Need::SharesInto(restored.clone()),
                    Need::PoliciesWithin(restored.clone()),
                ]
            }
            Topic::MovedPolicies => vec![Need::PoliciesWithin(self.cached_scope().moved.clone())],
            Topic::Strandable => {
                let scope = self.cached_scope();
                vec![
                    Need::UsesOfDefinitionsAt(scope.left.iter().copied().map(OrgNo).collect()),
                    Need::SharesOutOf(scope.crossing.clone()),
                    Need::SharesInto(scope.crossing.clone()),
                ]
            }
            Topic::BilledOrgs => {
                let scope = self.cached_scope();
                vec![Need::BilledOrgs(Path::topmost(scope.crossing.iter().chain(&scope.trashed_or_restored).cloned()))]
            }
            Topic::DeepOrgs => {
                let scope = self.cached_scope();
                vec![Need::OrgsFromDepth { subtrees: scope.deepening.clone(), depth: scope.too_deep }]
            }
            Topic::ForbiddenTypes => {
                let scope = self.cached_scope();
                let Some(allowed) = scope.allowed_types.clone() else { return Vec::new() };
                let subtrees = Path::topmost(scope.moved.iter().chain(&scope.restored).cloned());
                vec![Need::ResourcesOfOtherTypes { subtrees, orgs: handing, allowed }]
            }
            Topic::ArrivingKeys => {
                let scope = self.cached_scope();
                vec![
                    Need::OrgsWithATakenKey { subtrees: scope.crossing.clone(), roots: roots_if(scope, true) },
                    Need::KeyedOrgsWithin(scope.restored.clone()),
                    Need::ResourcesWithATakenKey {
                        subtrees: Path::topmost(scope.crossing.iter().chain(&scope.restored).cloned()),
                        orgs: if scope.crosses_trees { handing } else { Vec::new() },
                        roots: roots_if(scope, true),
                    },
                ]
            }
            Topic::TakenKeys => {
                let roots = roots_if(self.cached_scope(), true);
                vec![Need::HoldersOfKeys { nodes: self.newly_keyed().collect(), roots }]
            }
            Topic::Owners => {
                vec![Need::StrongGrantsAt(self.roots_at_stake().iter().map(|(root, _)| OrgNo(*root)).collect())]
            }
            // The rest is for the laws on rights and for previews, and the server's own changes have neither.
            _ if !has_actor => Vec::new(),
            Topic::DenyManagers => {
                let above = |(_, org)| [self.before(), self.after()].map(|state| state.org_line(Node::Org(org)));
                let orgs = Vec::from_iter(BTreeSet::from_iter(self.guarded_denies().flat_map(above).flatten()));
                vec![Need::StrongGrantsAt(orgs.clone()), Need::InvitationsAt(orgs)]
            }
            Topic::MembersOfDenyManagers => vec![Need::MembersOf(self.groups_among(&self.deny_managers()))],
            Topic::BelowDeepSites => {
                let subtrees = self.sites().deep_subtrees();
                self.loading.deep_sites = subtrees.iter().filter_map(Path::last).collect();
                vec![Need::GrantsWithin { subtrees: subtrees.clone(), holders }, Need::SharesOutOf(subtrees)]
            }
            Topic::SharesIntoSites => vec![Need::SharesInto(self.sites().regranted_subtrees())],
            Topic::GrantsAtSites => {
                let orgs = self.sites().orgs();
                let actor = self.actor.iter().map(|actor| actor.subject.id).filter(|_| !orgs.is_empty()).collect();
                vec![Need::GrantsAt { orgs: self.outside_deep_sites(orgs), holders }, Need::Principals(actor)]
            }
            Topic::ActorsGroups => {
                self.learn_actors_groups();
                Vec::new()
            }
            Topic::AffectedPeople if whom == Whom::Everyone => self.affected_people(),
            Topic::AffectedPeople => Vec::new(),
        }
    }

    /// Worked out once, after the examples of what is handed over are known. For a large change it is costly.
    fn cached_scope(&mut self) -> &Scope {
        let scope = self.loading.scope.take().unwrap_or_else(|| self.scope());
        self.loading.scope.insert(scope)
    }

    /// The grants of the others have been read with their subtree.
    fn outside_deep_sites(&self, orgs: BTreeSet<i64>) -> Vec<OrgNo> {
        let mut inside: HashSet<i64> = self.loading.deep_sites.clone();
        for org in &orgs {
            if self.before().orgs_above(Node::Org(*org)).any(|above| inside.contains(&above)) {
                inside.insert(*org);
            }
        }
        orgs.into_iter().filter(|org| !inside.contains(org)).map(OrgNo).collect()
    }

    /// A group that no known fact names gives the actor nothing at the sites.
    fn learn_actors_groups(&mut self) {
        let Some(actor) = self.actor.as_ref().map(|actor| actor.subject.clone()) else { return };
        for group in actor.groups {
            if self.principals.knows(actor.id) && self.principals.knows(group) {
                let fact = MembershipFact::until(self.actors_ends.get(&group).copied());
                fact.learn(Membership { member: actor.id, group }, self);
            }
        }
    }

    fn affected_people(&self) -> Vec<Need> {
        let sites = self.sites();
        if sites.is_empty() {
            return Vec::new();
        }
        let holders = sites.holders();
        let groups = self.groups_among(&holders);
        let other_groups = self.groups_among(&(&self.named_principals() - &holders));
        vec![
            Need::MembersOf(groups.clone()),
            Need::MembershipsAmong { groups: other_groups, people: Vec::from_iter(holders), members_of: groups },
        ]
    }

    fn groups_among(&self, principals: &BTreeSet<PrincipalId>) -> Vec<PrincipalId> {
        principals.iter().copied().filter(|id| self.before().is_group(*id)).collect()
    }
}

fn roots_if(scope: &Scope, are_wanted: bool) -> Vec<OrgNo> {
    scope.roots.iter().copied().filter(|_| are_wanted).map(OrgNo).collect()
}
