//! Orgs, and the trash that deleted things go to.

use macro_rules_attribute::apply;
use uuid::Uuid;

use super::{Counts, nullable, present};
use crate::{
    ids::OrgId,
    permission::{Permission, Permissions, Standing},
    text::{Key, Name},
    time::Timestamp,
};

#[apply(answer)]
pub struct OrgRef {
    pub id: OrgId,
    pub name: String,
}

#[apply(answer)]
pub struct Org {
    pub id: OrgId,
    pub name: String,
    pub key: Option<String>,
    /// `null` for a root, and where the parent is hidden from the caller.
    pub parent_org_id: Option<OrgId>,
    /// A root has depth 1.
    pub depth: u32,
    /// The ancestors that the caller can see, from the top down.
    pub ancestors: Vec<OrgRef>,
    pub child_count: u64,
    /// What the caller may do here.
    pub permissions: Permissions,
    /// What the caller's roles give here but a policy denies.
    pub denied: Permissions,
    /// The billing org that this org names itself, where the caller can see it.
    pub billing_org_id: Option<OrgId>,
    pub created_at: Timestamp,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

impl Org {
    pub fn can(&self, permission: Permission) -> bool {
        self.permissions.has(&permission)
    }

    /// What the caller's roles give here, before policies.
    pub fn granted(&self) -> Permissions {
        self.permissions.with(&self.denied)
    }

    /// `granted` is this org's own.
    pub fn standing<'a>(&'a self, granted: &'a Permissions) -> Standing<'a> {
        Standing { granted, effective: &self.permissions }
    }

    /// Whether this is `top` or lies below it.
    pub fn is_within(&self, top: OrgId) -> bool {
        self.id == top || self.ancestors.iter().any(|ancestor| ancestor.id == top)
    }

    pub fn reference(&self) -> OrgRef {
        OrgRef { id: self.id, name: self.name.clone() }
    }
}

#[apply(query)]
pub struct OrgFilter {
    /// Only this org's children.
    pub parent_org_id: Option<OrgId>,
    /// Only the caller's topmost orgs.
    pub roots: Option<bool>,
    pub key: Option<Key>,
    /// Only orgs where the caller holds this permission.
    pub permission: Option<Permission>,
}

#[apply(request)]
pub struct NewOrg {
    /// Required. `null` makes a root, which only an operator may do.
    #[serde(deserialize_with = "nullable")]
    #[cfg_attr(feature = "openapi", schema(required))]
    pub parent_org_id: Option<OrgId>,
    pub name: Name,
    pub key: Option<Key>,
}

#[apply(request)]
#[derive(Default)]
pub struct OrgPatch {
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub name: Option<Name>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub key: Option<Option<Key>>,
    /// Accepted only if unchanged. Use `:move` to change it.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub parent_org_id: Option<Option<OrgId>>,
    /// Any org in the same tree; `null` inherits again.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub billing_org_id: Option<Option<OrgId>>,
}

#[apply(request)]
pub struct MoveOrg {
    /// Required. `null` makes it a root.
    #[serde(deserialize_with = "nullable")]
    #[cfg_attr(feature = "openapi", schema(required))]
    pub new_parent_org_id: Option<OrgId>,
    /// The `token` of a preview. The move is refused if the impact is no longer the same.
    pub preview_token: Option<String>,
}

#[apply(query)]
pub struct DeleteOrg {
    /// Moves the org's sub-orgs and resources here first.
    pub reparent_to: Option<OrgId>,
    /// Deletes everything inside too.
    pub cascade: Option<bool>,
    /// The `token` of a preview. The deletion is refused if the impact is no longer the same.
    pub preview_token: Option<String>,
}

#[apply(request)]
pub struct PreviewDelete {
    pub reparent_to: Option<OrgId>,
    pub cascade: Option<bool>,
}

#[apply(answer)]
#[derive(Copy, Eq)]
pub enum ItemKind {
    Org,
    Resource,
}

/// One deletion, with everything that went with it.
#[apply(answer)]
pub struct TrashItem {
    pub kind: ItemKind,
    /// The id of the org or resource.
    pub id: Uuid,
    pub name: String,
    #[serde(default)]
    pub key: Option<String>,
    /// Where it was. `null` for a root.
    pub org: Option<OrgRef>,
    pub contents: Counts,
    pub deleted_at: Timestamp,
    pub deleted_by: String,
    /// When it stops being restorable.
    pub purge_at: Timestamp,
}
