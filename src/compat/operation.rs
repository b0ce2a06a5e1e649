//! Methods of [`Operation`].

use uuid::Uuid;

use crate::{
    role::RoleRef,
    wire::{Handle, Operation},
};

impl Operation {
    /// The ids of the stored things in whose trees it changes something.
    #[deprecated = "the server defines each operation's locks with its edits"]
    #[allow(deprecated)]
    pub fn anchors(&self) -> Vec<Uuid> {
        let stored = |handles: &[Option<&Handle>]| {
            let id = |handle: &&Handle| if let Handle::Id(id) = handle { Some(*id) } else { None };
            handles.iter().flatten().filter_map(id).collect::<Vec<Uuid>>()
        };
        match self {
            Self::CreateOrg { parent_org_id, .. } => stored(&[parent_org_id.as_ref()]),
            Self::MoveOrg { org_id, new_parent_org_id: other } | Self::DeleteOrg { org_id, reparent_to: other, .. } => {
                stored(&[Some(org_id), other.as_ref()])
            }
            Self::Extended(extended) => extended.plain().anchors(),
            Self::RevokeToken { token_id } => vec![token_id.0],
            Self::CreateUser { .. } | Self::UpdateUser { .. } => Vec::new(),
            // Only the journal knows where they were.
            Self::RestoreGroup { .. } | Self::RestoreServiceAccount { .. } | Self::RestoreRole { .. } => Vec::new(),
            Self::MoveGroup { group_id: id, org_id } | Self::MoveServiceAccount { service_account_id: id, org_id } => {
                [vec![id.0], stored(&[Some(org_id)])].concat()
            }
            Self::MoveRole { role_id, org_id } => {
                [Self::DeleteRole { role_id: *role_id }.anchors(), stored(&[Some(org_id)])].concat()
            }
            Self::MergeOrg { org_id, into_org_id } => stored(&[Some(org_id), Some(into_org_id)]),
            Self::UpdateOrg { org_id: id, .. }
            | Self::RestoreOrg { org_id: id }
            | Self::AddMember { org_id: id, .. }
            | Self::RemovePerson { org_id: id, .. }
            | Self::CreateGroup { org_id: id, .. }
            | Self::CreateServiceAccount { org_id: id, .. }
            | Self::CreateRole { org_id: id, .. }
            | Self::SetQuota { org_id: id, .. }
            | Self::CreatePolicy { org_id: id, .. }
            | Self::CreateResource { org_id: id, .. }
            | Self::UpdateMember { grant_id: id, .. }
            | Self::RemoveMember { grant_id: id }
            | Self::UpdateShare { share_id: id, .. }
            | Self::DeleteShare { share_id: id }
            | Self::UpdatePolicy { policy_id: id, .. }
            | Self::DeletePolicy { policy_id: id } => stored(&[Some(id)]),
            Self::MoveResource { resource_id, target_org_id, .. } => {
                [vec![resource_id.0], stored(&[Some(target_org_id)])].concat()
            }
            Self::DeleteResource { resource_id }
            | Self::RestoreResource { resource_id }
            | Self::UpdateResource { resource_id, .. }
            | Self::CreateShare { resource_id, .. } => vec![resource_id.0],
            Self::AddGroupMember { group_id: id, .. }
            | Self::RemoveGroupMember { group_id: id, .. }
            | Self::DeleteGroup { group_id: id }
            | Self::DeleteServiceAccount { service_account_id: id } => vec![id.0],
            Self::UpdateRole { role_id, .. } | Self::DeleteRole { role_id } => match role_id {
                RoleRef::Custom(id) => vec![id.0],
                RoleRef::BuiltIn(_) => Vec::new(),
            },
        }
    }
}
