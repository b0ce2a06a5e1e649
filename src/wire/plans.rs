//! A change as a list of operations, which is previewed and applied as a whole.

use std::{collections::BTreeMap, fmt, str::FromStr};

use macro_rules_attribute::apply;
use serde::{Deserialize, Deserializer, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{Extended, PolicyKind, bounded, nullable, present};
use crate::{
    ids::{EventId, GrantId, OrgId, PolicyId, PrincipalId, ResourceId, ShareId, TokenId},
    permission::Permissions,
    role::RoleRef,
    text::{Email, Invalid, Key, Name, Remark, ResourceType},
    time::Timestamp,
};

/// An id, or `ref:team` for what an earlier operation of the same plan created with `"ref": "team"`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Handle {
    Id(Uuid),
    Ref(Key),
}

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Id(id) => id.fmt(f),
            Self::Ref(name) => write!(f, "ref:{name}"),
        }
    }
}

impl FromStr for Handle {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match text.strip_prefix("ref:") {
            Some(name) => name.parse().map(Self::Ref),
            None => Uuid::try_parse(text)
                .map(Self::Id)
                .map_err(|_| Invalid::new("must be a UUID, or \"ref:\" and the ref of an earlier operation")),
        }
    }
}

impl Handle {
    /// For a ref, an id that is always the same. No real id has its version bits.
    #[doc(hidden)]
    pub fn stand_in(text: &str) -> Uuid {
        let bytes = Sha256::digest(text).first_chunk().copied().unwrap_or_default();
        uuid::Builder::from_custom_bytes(bytes).into_uuid()
    }
}

as_text!(Handle);

macro_rules! handles {
    ($($id:ty),*) => {$(
        impl From<$id> for Handle {
            fn from(id: $id) -> Self {
                Self::Id(id.0)
            }
        }
    )*};
}

handles!(OrgId, GrantId, ShareId, PolicyId);

macro_rules! operations {
    // As a `literal`, the name would reach utoipa in a wrapper, and be passed over.
    ($($(#[$doc:meta])* $variant:ident = $op:tt { $($fields:tt)* })*) => {
        /// One step of a plan. It has the body fields of its single route, and needs the same rights.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        // The traits are implemented beside `Extended`, around the functions that this derives.
        #[serde(remote = "Self", tag = "op", deny_unknown_fields)]
        #[non_exhaustive]
        pub enum Operation {
            $($(#[$doc])* #[serde(rename = $op, rename_all = "camelCase")] $variant { $($fields)* },)*
            /// One of the others, with something that its variant has no field for.
            #[serde(skip)]
            Extended(Box<Extended>),
        }

        #[derive(Deserialize)]
        #[serde(remote = "Operation", deny_unknown_fields)]
        enum Keyed {
            $(#[serde(rename = $op, rename_all = "camelCase")] $variant { $($fields)* },)*
        }

        impl Operation {
            /// Every value of `op`.
            pub const NAMES: &[&str] = &[$($op,)*];
        }
    };
}

operations! {
    CreateOrg = "org.create" {
        /// `null` makes a root.
        #[serde(deserialize_with = "nullable")]
        parent_org_id: Option<Handle>,
        name: Name,
        #[serde(skip_serializing_if = "Option::is_none")]
        key: Option<Key>,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    UpdateOrg = "org.update" {
        org_id: Handle,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        name: Option<Name>,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        key: Option<Option<Key>>,
        /// Accepted only if unchanged.
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        parent_org_id: Option<Option<Handle>>,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        billing_org_id: Option<Option<Handle>>,
    }
    MoveOrg = "org.move" {
        org_id: Handle,
        /// `null` makes it a root.
        #[serde(deserialize_with = "nullable")]
        new_parent_org_id: Option<Handle>,
    }
    DeleteOrg = "org.delete" {
        org_id: Handle,
        #[serde(skip_serializing_if = "Option::is_none")]
        reparent_to: Option<Handle>,
        #[serde(skip_serializing_if = "Option::is_none")]
        cascade: Option<bool>,
    }
    RestoreOrg = "org.restore" { org_id: Handle }
    /// Like a deletion with `reparentTo`, but its members, the shares with it, and the groups, roles and service
    /// accounts that it defines go along too.
    MergeOrg = "org.merge" { org_id: Handle, into_org_id: Handle }
    MoveResource = "resource.move" {
        resource_id: ResourceId,
        target_org_id: Handle,
        #[serde(skip_serializing_if = "Option::is_none")]
        target_resource_id: Option<ResourceId>,
    }
    CreateResource = "resource.create" {
        org_id: Handle,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#type: Option<ResourceType>,
        name: Name,
        #[serde(skip_serializing_if = "Option::is_none")]
        key: Option<Key>,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    UpdateResource = "resource.update" {
        resource_id: ResourceId,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        name: Option<Name>,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        key: Option<Option<Key>>,
    }
    DeleteResource = "resource.delete" { resource_id: ResourceId }
    RestoreResource = "resource.restore" { resource_id: ResourceId }
    AddMember = "member.add" {
        org_id: Handle,
        principal_id: PrincipalId,
        role: RoleRef,
        #[serde(skip_serializing_if = "Option::is_none")]
        expires_at: Option<Timestamp>,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    UpdateMember = "member.update" {
        grant_id: Handle,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        role: Option<RoleRef>,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        expires_at: Option<Option<Timestamp>>,
    }
    RemoveMember = "member.remove" { grant_id: Handle }
    /// Removes all that a principal holds in the org's subtree.
    RemovePerson = "person.remove" { org_id: Handle, principal_id: PrincipalId }
    AddGroupMember = "group.addMember" { group_id: PrincipalId, principal_id: PrincipalId }
    RemoveGroupMember = "group.removeMember" { group_id: PrincipalId, principal_id: PrincipalId }
    DeleteGroup = "group.delete" { group_id: PrincipalId }
    DeleteServiceAccount = "serviceAccount.delete" { service_account_id: PrincipalId }
    UpdateRole = "role.update" {
        role_id: RoleRef,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        name: Option<Name>,
        #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
        permissions: Option<Permissions>,
    }
    DeleteRole = "role.delete" { role_id: RoleRef }
    CreateShare = "share.create" {
        resource_id: ResourceId,
        /// Give this or `principalId`.
        #[serde(skip_serializing_if = "Option::is_none")]
        org_id: Option<Handle>,
        #[serde(skip_serializing_if = "Option::is_none")]
        principal_id: Option<PrincipalId>,
        role: RoleRef,
        #[serde(skip_serializing_if = "Option::is_none")]
        expires_at: Option<Timestamp>,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    UpdateShare = "share.update" {
        share_id: Handle,
        /// `null` makes it permanent.
        #[serde(deserialize_with = "nullable")]
        expires_at: Option<Timestamp>,
    }
    DeleteShare = "share.delete" { share_id: Handle }
    CreatePolicy = "policy.create" {
        org_id: Handle,
        kind: PolicyKind,
        #[serde(skip_serializing_if = "Option::is_none")]
        permissions: Option<Permissions>,
        #[serde(default, deserialize_with = "bounded", skip_serializing_if = "Vec::is_empty")]
        except: Vec<PrincipalId>,
        #[serde(default, deserialize_with = "bounded", skip_serializing_if = "Vec::is_empty")]
        types: Vec<ResourceType>,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    UpdatePolicy = "policy.update" {
        policy_id: Handle,
        #[serde(skip_serializing_if = "Option::is_none")]
        permissions: Option<Permissions>,
        #[serde(skip_serializing_if = "Option::is_none")]
        except: Option<Vec<PrincipalId>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        types: Option<Vec<ResourceType>>,
    }
    DeletePolicy = "policy.delete" { policy_id: Handle }
    /// Makes another org the one that defines it.
    MoveGroup = "group.move" { group_id: PrincipalId, org_id: Handle }
    MoveServiceAccount = "serviceAccount.move" { service_account_id: PrincipalId, org_id: Handle }
    MoveRole = "role.move" { role_id: RoleRef, org_id: Handle }
    /// Defines a deleted one again, where it was. It has no members and holds nothing.
    RestoreGroup = "group.restore" { group_id: PrincipalId }
    /// Likewise, and it has no tokens.
    RestoreServiceAccount = "serviceAccount.restore" { service_account_id: PrincipalId }
    RestoreRole = "role.restore" { role_id: RoleRef }
    CreateUser = "user.create" {
        email: Email,
        name: Name,
        /// A name, as for any other `ref`. Or an unused UUID, which later operations give as it is.
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<PrincipalId>,
    }
    UpdateUser = "user.update" { user_id: PrincipalId, active: bool }
    CreateGroup = "group.create" {
        org_id: Handle,
        name: Name,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    CreateServiceAccount = "serviceAccount.create" {
        org_id: Handle,
        name: Name,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    CreateRole = "role.create" {
        org_id: Handle,
        name: Name,
        permissions: Permissions,
        #[serde(skip_serializing_if = "Option::is_none")]
        r#ref: Option<Key>,
    }
    /// A cap that is left out is lifted.
    SetQuota = "quota.set" { org_id: Handle, max_resources: Option<u32>, max_orgs: Option<u32> }
    RevokeToken = "token.revoke" { token_id: TokenId }

}

impl Operation {
    /// Reads the form `{"org.move": {…}}`. Unlike the form with `op`, which serde buffers, it lets the caller's
    /// deserializer tell which field is at fault.
    pub fn deserialize_keyed<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Keyed::deserialize(deserializer)
    }
}

#[apply(request)]
#[derive(Default)]
pub struct PlanRequest {
    /// Up to 1,000, which apply in order.
    #[serde(deserialize_with = "bounded")]
    pub operations: Vec<Operation>,
    /// The `token` of a preview. The plan is refused if the impact is no longer the same.
    pub preview_token: Option<String>,
    /// Why, for the audit log.
    pub reason: Option<Remark>,
}

#[apply(answer)]
pub struct Applied {
    /// The first audit event of the change; `null` if nothing changed.
    pub event_id: Option<EventId>,
    /// The id behind each `ref`.
    pub created: BTreeMap<String, Uuid>,
}
