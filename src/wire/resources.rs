//! Resources and their shares.

use macro_rules_attribute::apply;
use serde_json::{Map, Value};

use super::{EventActor, OrgRef, PrincipalRef, bounded, present};
use crate::{
    ids::{OrgId, PrincipalId, ResourceId, ShareId},
    permission::{Permission, Permissions},
    role::RoleRef,
    text::{Key, Name, ResourceType},
    time::Timestamp,
};

pub type Attributes = Map<String, Value>;

#[apply(answer)]
pub struct ResourceRef {
    pub id: ResourceId,
    pub name: String,
}

#[apply(answer)]
pub struct Resource {
    pub id: ResourceId,
    pub r#type: String,
    pub name: String,
    pub key: Option<String>,
    #[cfg_attr(feature = "openapi", schema(value_type = std::collections::HashMap<String, Value>))]
    pub attributes: Attributes,
    /// `null` where the caller reads the resource but cannot see its owner, as through a share.
    pub owner_org_id: Option<OrgId>,
    pub owner_org_name: Option<String>,
    /// `null` at the top level, and where the parent is hidden from the caller.
    pub parent_resource_id: Option<ResourceId>,
    pub parent_resource_name: Option<String>,
    /// Where the resource is in the API now.
    pub url: String,
    /// What the caller may do to it.
    pub permissions: Permissions,
    /// What the caller's roles give on it but a policy denies.
    pub denied: Permissions,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

impl Resource {
    pub fn can(&self, permission: Permission) -> bool {
        self.permissions.has(&permission)
    }
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum Scope {
    #[default]
    Subtree,
    Direct,
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum Sort {
    #[default]
    Name,
    #[serde(rename = "-createdAt")]
    Newest,
}

#[apply(answer)]
#[derive(Copy, Eq)]
pub enum Shared {
    Exclude,
    Include,
    Only,
}

#[apply(query)]
pub struct ResourceFilter {
    /// Under an org: its whole subtree (the default), or that org alone.
    pub scope: Option<Scope>,
    pub r#type: Option<ResourceType>,
    pub key: Option<Key>,
    pub sort: Option<Sort>,
    /// Under an org: what is shared with it, excluded by default. Otherwise: what is shared with the caller,
    /// included by default.
    pub shared: Option<Shared>,
    /// Only the resources nested directly in this one.
    pub parent_resource_id: Option<ResourceId>,
}

#[apply(request)]
pub struct NewResource {
    /// Required by `POST /resources`. Under an org it may only repeat the org in the URL.
    pub owner_org_id: Option<OrgId>,
    pub name: Name,
    pub r#type: Option<ResourceType>,
    pub key: Option<Key>,
    #[cfg_attr(feature = "openapi", schema(value_type = Option<std::collections::HashMap<String, Value>>))]
    pub attributes: Option<Attributes>,
    pub parent_resource_id: Option<ResourceId>,
}

#[apply(request)]
#[derive(Default)]
pub struct ResourcePatch {
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub name: Option<Name>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub key: Option<Option<Key>>,
    /// Replaces all attributes.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<std::collections::HashMap<String, Value>>))]
    pub attributes: Option<Attributes>,
    /// Accepted only if unchanged. Use `:move` to change it.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub owner_org_id: Option<Option<OrgId>>,
    /// Accepted only if unchanged. Use `:move` to change it.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub parent_resource_id: Option<Option<ResourceId>>,
}

#[apply(request)]
pub struct MoveResource {
    pub target_org_id: OrgId,
    /// Nests it in this resource, which the target org must own.
    pub target_resource_id: Option<ResourceId>,
    /// The `token` of a preview. The move is refused if the impact is no longer the same.
    pub preview_token: Option<String>,
}

impl MoveResource {
    /// The same move, as a batch of one.
    pub fn of(self, resource: ResourceId) -> MoveResources {
        let Self { target_org_id, target_resource_id, preview_token } = self;
        MoveResources { resource_ids: vec![resource], target_org_id, target_resource_id, preview_token }
    }
}

#[apply(request)]
pub struct MoveResources {
    /// From 1 to 1,000 resources. All move, or none does.
    #[serde(deserialize_with = "bounded")]
    pub resource_ids: Vec<ResourceId>,
    pub target_org_id: OrgId,
    pub target_resource_id: Option<ResourceId>,
    pub preview_token: Option<String>,
}

#[apply(answer)]
pub struct MovedResources {
    pub items: Vec<Resource>,
}

#[apply(answer)]
pub struct Share {
    pub id: ShareId,
    pub resource_id: ResourceId,
    pub resource_name: String,
    /// Set for a share with a principal.
    pub principal: Option<PrincipalRef>,
    pub principal_id: Option<PrincipalId>,
    /// Set for a share with an org, if the caller can see that org or made the share.
    pub org_id: Option<OrgId>,
    /// Set if the caller can see that org.
    pub org: Option<OrgRef>,
    pub role: RoleRef,
    pub role_name: String,
    /// Whether the share is on a resource that this one is nested in.
    pub inherited: bool,
    pub expires_at: Option<Timestamp>,
    pub expired: bool,
    /// Whether its recipient is in the trash. It then gives nothing, and would come back with a restore.
    #[serde(default)]
    pub recipient_in_trash: bool,
    /// Who gave it, or last made it give more or last longer. `null` if the server did, or if history does not know.
    #[serde(default)]
    pub granted_by: Option<EventActor>,
    /// `null` if history does not know.
    #[serde(default)]
    pub granted_at: Option<Timestamp>,
}

#[apply(request)]
pub struct NewShare {
    /// An org in the resource's tree. Give this or `principalId`.
    pub org_id: Option<OrgId>,
    pub principal_id: Option<PrincipalId>,
    pub role: RoleRef,
    pub expires_at: Option<Timestamp>,
}

#[apply(request)]
pub struct UpsertResources {
    /// Up to 1,000. All are written, or none is.
    #[serde(deserialize_with = "bounded")]
    pub items: Vec<WantedResource>,
}

/// It is matched by its type and key.
#[apply(request)]
#[non_exhaustive]
pub struct WantedResource {
    pub r#type: Option<ResourceType>,
    pub key: Key,
    pub name: Name,
    /// Replaces all attributes. Without it they stay.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<std::collections::HashMap<String, Value>>))]
    pub attributes: Option<Attributes>,
    /// The org in the URL, which is the default for a new one, or an org below it. It must be an existing one's owner.
    pub owner_org_id: Option<OrgId>,
    /// It must be an existing one's parent.
    pub parent_resource_id: Option<ResourceId>,
}

#[apply(answer)]
#[derive(Copy, Eq)]
pub enum UpsertOutcome {
    Created,
    Updated,
    Unchanged,
}

#[apply(answer)]
pub struct UpsertedResource {
    pub id: ResourceId,
    pub r#type: String,
    pub key: String,
    pub name: String,
    pub owner_org_id: OrgId,
    pub outcome: UpsertOutcome,
}

#[apply(answer)]
pub struct UpsertedResources {
    /// In the order sent.
    pub items: Vec<UpsertedResource>,
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
}
