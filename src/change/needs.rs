//! The sets of stored facts that a change can ask its store for.

use super::Node;
use crate::{
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    path::Path,
    role::RoleRef,
};

/// Unless one says otherwise, it includes what is in the trash. Paths are the stored tops of subtrees.
///
/// It is exhaustive on purpose: a store does not compile until it can answer a new one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Need {
    Orgs(Vec<OrgNo>),
    Resources(Vec<ResourceNo>),
    Principals(Vec<PrincipalId>),
    Roles(Vec<RoleRef>),
    PoliciesAt(Vec<OrgNo>),
    SharesOn(Vec<ResourceNo>),

    /// The orgs in these subtrees that name a billing org, and those anywhere that name one in them.
    BilledOrgs(Vec<Path>),
    OrgsFromDepth {
        subtrees: Vec<Path>,
        depth: u32,
    },
    KeyedOrgsWithin(Vec<Path>),
    /// The orgs in the subtrees whose key a live org in one of the trees has too.
    OrgsWithATakenKey {
        subtrees: Vec<Path>,
        roots: Vec<OrgNo>,
    },
    /// Likewise for the resources that the subtrees own, or the orgs themselves. Not those that were deleted.
    ResourcesWithATakenKey {
        subtrees: Vec<Path>,
        orgs: Vec<OrgNo>,
        roots: Vec<OrgNo>,
    },
    /// Whatever in these trees has a key that one of the nodes will have. Not what was deleted.
    HoldersOfKeys {
        nodes: Vec<Node>,
        roots: Vec<OrgNo>,
    },
    /// Enough of each org's own resources to stand for all: the shared ones, a live one and one from the trash.
    ExampleResources(Vec<OrgNo>),
    /// For each owner among the subtrees and the orgs, an example of each type that is not allowed.
    ResourcesOfOtherTypes {
        subtrees: Vec<Path>,
        orgs: Vec<OrgNo>,
        allowed: Vec<String>,
    },

    /// The groups and service accounts that are defined there.
    PrincipalsWithin(Vec<Path>),
    ServiceAccountsInTrees(Vec<OrgNo>),
    /// Their groups, and the grants, shares and exemptions of both.
    HoldingsOf(Vec<PrincipalId>),
    MembersOf(Vec<PrincipalId>),
    /// The memberships in `groups` of some people, and of the members of some other groups.
    MembershipsAmong {
        groups: Vec<PrincipalId>,
        people: Vec<PrincipalId>,
        members_of: Vec<PrincipalId>,
    },

    /// Those of `holders`, or without any, everybody's.
    GrantsAt {
        orgs: Vec<OrgNo>,
        holders: Option<Vec<PrincipalId>>,
    },
    GrantsWithin {
        subtrees: Vec<Path>,
        holders: Option<Vec<PrincipalId>>,
    },
    /// Those of the owner role and of custom roles.
    StrongGrantsAt(Vec<OrgNo>),
    /// The grants and shares of these roles.
    UsesOfRoles(Vec<RoleRef>),
    /// The grants and shares of the roles, and to the groups, that these orgs define.
    UsesOfDefinitionsAt(Vec<OrgNo>),
    /// The shares of the resources that these subtrees own.
    SharesOutOf(Vec<Path>),
    /// The shares with the orgs of these subtrees.
    SharesInto(Vec<Path>),
    PoliciesWithin(Vec<Path>),
    /// The open ones that the change does not withdraw, with their roles.
    InvitationsAt(Vec<OrgNo>),
}
