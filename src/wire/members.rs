//! Grants, invitations, custom roles, groups and service accounts.

use macro_rules_attribute::apply;

use super::{EventActor, OrgRef, PrincipalKind, PrincipalRef, Share, present};
use crate::{
    ids::{GrantId, InvitationId, OrgId, PrincipalId},
    permission::Permissions,
    role::RoleRef,
    text::{Email, Name, Secret},
    time::Timestamp,
};

#[apply(answer)]
pub struct Grant {
    pub id: GrantId,
    pub principal: PrincipalRef,
    pub role: RoleRef,
    pub role_name: String,
    /// What the role gives.
    pub permissions: Permissions,
    /// Whether it was given at an org above the one asked about.
    pub inherited: bool,
    /// Where it was given; `null` where that org is hidden from the caller.
    pub source_org_id: Option<OrgId>,
    pub source_org_name: Option<String>,
    pub expires_at: Option<Timestamp>,
    /// An expired grant gives nothing, and stays listed until it is removed or renewed.
    pub expired: bool,
    /// Who gave it, or last made it give more or last longer. `null` if the server did, or if history does not know.
    #[serde(default)]
    pub granted_by: Option<EventActor>,
    /// `null` if history does not know.
    #[serde(default)]
    pub granted_at: Option<Timestamp>,
}

#[apply(query)]
pub struct Inherited {
    /// `false` leaves out what comes from above.
    pub inherited: Option<bool>,
    /// `false` leaves out what is set at the org itself.
    pub direct: Option<bool>,
}

#[apply(request)]
pub struct NewGrant {
    pub principal_id: PrincipalId,
    pub role: RoleRef,
    pub expires_at: Option<Timestamp>,
}

#[apply(request)]
pub struct ExpiryPatch {
    /// Required. `null` makes it permanent.
    #[serde(deserialize_with = "super::nullable")]
    #[cfg_attr(feature = "openapi", schema(required))]
    pub expires_at: Option<Timestamp>,
}

/// Give at least one of the two.
#[apply(request)]
#[derive(Default)]
pub struct GrantPatch {
    /// Replaces the role.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub role: Option<RoleRef>,
    /// `null` makes it permanent.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Option<Timestamp>>,
}

#[apply(answer)]
pub struct Invitation {
    pub id: InvitationId,
    pub email: String,
    pub role: RoleRef,
    pub role_name: String,
    pub invited_by: String,
    #[serde(default)]
    pub invited_by_id: Option<PrincipalId>,
    pub expires_at: Timestamp,
    /// When the role that it gives will end.
    #[serde(default)]
    pub role_expires_at: Option<Timestamp>,
    /// The link to pass on. Only in the answer that creates the invitation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
}

#[apply(request)]
pub struct NewInvitation {
    pub email: Email,
    pub role: RoleRef,
}

// A `NewInvitation` with an end for its role. It is a type of its own because a field cannot be added to that one.
#[apply(request)]
#[cfg_attr(feature = "openapi", schema(as = NewInvitation))]
#[non_exhaustive]
pub struct NewExpiringInvitation {
    pub email: Email,
    pub role: RoleRef,
    /// When the role that it gives will end.
    pub role_expires_at: Option<Timestamp>,
}

impl NewExpiringInvitation {
    pub fn new(email: Email, role: RoleRef, role_expires_at: Option<Timestamp>) -> Self {
        Self { email, role, role_expires_at }
    }
}

#[apply(query)]
pub struct InvitationLink {
    /// From the invitation's link.
    pub token: Option<Secret>,
}

/// What an invitation offers, for whoever holds its link.
#[apply(answer)]
pub struct Offer {
    pub email: String,
    pub org_name: String,
    pub role_name: String,
    pub invited_by: String,
    pub expires_at: Timestamp,
    /// When the role that it gives will end.
    #[serde(default)]
    pub role_expires_at: Option<Timestamp>,
}

#[apply(request)]
pub struct AcceptInvitation {
    pub token: Secret,
    /// With `password`, creates an account for the invited address. Leave both out when signed in.
    pub name: Option<Name>,
    pub password: Option<Secret>,
}

#[apply(answer)]
pub struct Role {
    /// A built-in role's name, or a custom role's UUID.
    pub id: RoleRef,
    pub name: String,
    pub permissions: Permissions,
    pub built_in: bool,
    /// Where a custom role is defined; `null` where that org is hidden from the caller.
    pub org_id: Option<OrgId>,
    pub org_name: Option<String>,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

#[apply(request)]
pub struct NewRole {
    pub name: Name,
    pub permissions: Permissions,
}

#[apply(request)]
pub struct RolePatch {
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub name: Option<Name>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Permissions>,
}

/// A group or a service account: a principal that an org defines.
#[apply(answer)]
pub struct OrgPrincipal {
    pub id: PrincipalId,
    pub kind: PrincipalKind,
    pub name: String,
    /// Where it is defined; `null` where that org is hidden from the caller.
    pub org_id: Option<OrgId>,
    pub org_name: Option<String>,
    /// Always 0 for a service account.
    pub member_count: u64,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

#[apply(request)]
pub struct Named {
    pub name: Name,
}

/// Everything that one principal holds in a subtree.
#[apply(answer)]
pub struct Holdings {
    pub principal: PrincipalRef,
    /// Their own grants and those of their groups, in the subtree and inherited from above it.
    pub grants: Vec<Grant>,
    pub groups: Vec<Membership>,
    /// Shares to them of the subtree's resources.
    pub shares: Vec<Share>,
    /// Shares to their groups of the subtree's resources.
    #[serde(default)]
    pub group_shares: Vec<Share>,
    /// Shares of the subtree's resources with orgs where they have a role.
    #[serde(default)]
    pub org_shares: Vec<Share>,
    /// Open invitations to their address in the subtree, where the caller manages members.
    #[serde(default)]
    pub invitations: Vec<Invitation>,
}

#[apply(answer)]
pub struct Membership {
    pub group: PrincipalRef,
    /// Where the group is defined; `null` where that org is hidden from the caller.
    pub org: Option<OrgRef>,
    /// Whether the group is defined above the subtree.
    pub inherited: bool,
    #[serde(default)]
    pub expires_at: Option<Timestamp>,
    #[serde(default)]
    pub expired: bool,
    /// Who gave it, or last made it give more or last longer. `null` if the server did, or if history does not know.
    #[serde(default)]
    pub granted_by: Option<EventActor>,
    /// `null` if history does not know.
    #[serde(default)]
    pub granted_at: Option<Timestamp>,
}

#[apply(request)]
#[derive(Default)]
#[non_exhaustive]
pub struct NewMembership {
    /// Without one, they stay for good.
    pub expires_at: Option<Timestamp>,
}

/// Someone in a group.
#[apply(answer)]
#[non_exhaustive]
pub struct GroupMember {
    #[serde(flatten)]
    pub principal: PrincipalRef,
    pub expires_at: Option<Timestamp>,
    /// An expired membership gives nothing, and stays listed until it is removed or renewed.
    pub expired: bool,
    /// Who gave it, or last made it give more or last longer. `null` if the server did, or if history does not know.
    #[serde(default)]
    pub granted_by: Option<EventActor>,
    /// `null` if history does not know.
    #[serde(default)]
    pub granted_at: Option<Timestamp>,
}

impl GroupMember {
    pub fn new(principal: PrincipalRef, expires_at: Option<Timestamp>, now: Timestamp) -> Self {
        Self { principal, expires_at, expired: !now.is_within(expires_at), granted_by: None, granted_at: None }
    }
}
