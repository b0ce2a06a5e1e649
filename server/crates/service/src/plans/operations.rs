//! The one match on operations: each leads to its feature's definition.

use orgtree_core::wire::{
    self, GrantPatch, NewGrant, NewPolicy, NewResource, NewRole, NewUser, Operation, PolicyPatch,
    PrincipalKind::{Group, ServiceAccount},
    Quota, RolePatch,
};
use orgtree_logging::internal;

use crate::{
    Result, accounts, groups, kernel::change::definition::Definition, members, orgs, people, policies, resources,
    roles, shares,
};

pub fn define(operation: &Operation) -> Result<Definition> {
    use Operation::*;
    Ok(match operation.clone() {
        CreateOrg { parent_org_id, name, key, r#ref } => {
            orgs::operations::create(parent_org_id, name, key).with_ref(r#ref, |id| id.0)
        }
        UpdateOrg { org_id, name, key, parent_org_id, billing_org_id } => {
            orgs::operations::update(org_id, name, key, parent_org_id, billing_org_id)
        }
        MoveOrg { org_id, new_parent_org_id } => orgs::operations::move_to(org_id, new_parent_org_id),
        DeleteOrg { org_id, reparent_to, cascade } => orgs::deletion::delete(org_id, reparent_to, cascade),
        RestoreOrg { org_id } => orgs::deletion::restore(org_id),
        MergeOrg { org_id, into_org_id } => orgs::merge::merge(org_id, into_org_id),

        CreateResource { org_id, r#type, name, key, r#ref } => {
            let new = NewResource { owner_org_id: None, name, r#type, key, attributes: None, parent_resource_id: None };
            resources::operations::create(org_id, new).with_ref(r#ref, |id| id.0)
        }
        UpdateResource { resource_id, name, key } => resources::operations::update(resource_id, name, key),
        MoveResource { resource_id, target_org_id, target_resource_id } => {
            resources::operations::move_to(vec![resource_id], target_org_id, target_resource_id)
        }
        DeleteResource { resource_id } => resources::operations::delete(resource_id),
        RestoreResource { resource_id } => resources::operations::restore(resource_id),

        AddMember { org_id, principal_id, role, expires_at, r#ref } => {
            members::operations::add(org_id, NewGrant { principal_id, role, expires_at }).with_ref(r#ref, |id| id.0)
        }
        UpdateMember { grant_id, role, expires_at } => {
            members::operations::update(grant_id, GrantPatch { role, expires_at })
        }
        RemoveMember { grant_id } => members::operations::remove(grant_id),
        RemovePerson { org_id, principal_id } => people::offboarding::remove(org_id, principal_id, Vec::new()),

        AddGroupMember { group_id, principal_id } => groups::operations::add_member(group_id, principal_id, None),
        RemoveGroupMember { group_id, principal_id } => groups::operations::remove_member(group_id, principal_id),
        MoveGroup { group_id, org_id } => groups::operations::move_to(Group, group_id, org_id),
        DeleteGroup { group_id } => groups::operations::delete(Group, group_id),
        RestoreGroup { group_id } => groups::operations::restore(Group, group_id),
        MoveServiceAccount { service_account_id: id, org_id } => {
            groups::operations::move_to(ServiceAccount, id, org_id)
        }
        DeleteServiceAccount { service_account_id: id } => groups::operations::delete(ServiceAccount, id),
        RestoreServiceAccount { service_account_id: id } => groups::operations::restore(ServiceAccount, id),

        UpdateRole { role_id, name, permissions } => {
            roles::operations::update(role_id, RolePatch { name, permissions })
        }
        MoveRole { role_id, org_id } => roles::operations::move_to(role_id, org_id),
        DeleteRole { role_id } => roles::operations::delete(role_id),
        RestoreRole { role_id } => roles::operations::restore(role_id),

        CreateShare { resource_id, org_id, principal_id, role, expires_at, r#ref } => {
            shares::operations::create(resource_id, org_id, principal_id, role, expires_at).with_ref(r#ref, |id| id.0)
        }
        UpdateShare { share_id, expires_at } => shares::operations::update(share_id, expires_at),
        DeleteShare { share_id } => shares::operations::delete(share_id),

        CreatePolicy { org_id, kind, permissions, except, types, r#ref } => {
            policies::operations::create(org_id, NewPolicy { kind, permissions, except, types })
                .with_ref(r#ref, |id| id.0)
        }
        UpdatePolicy { policy_id, permissions, except, types } => {
            policies::operations::update(policy_id, PolicyPatch { permissions, except, types })
        }
        DeletePolicy { policy_id } => policies::operations::delete(policy_id),

        CreateUser { email, name, r#ref: Some(id) } => {
            accounts::operations::create_as(NewUser { email, name, key: None }, id)
        }
        CreateUser { email, name, r#ref: None } => {
            accounts::operations::create(NewUser { email, name, key: None }).with_ref(None, |id| id.0)
        }
        UpdateUser { user_id, active } => accounts::operations::set_active(user_id, active),

        CreateGroup { org_id, name, r#ref } => {
            groups::operations::create(Group, org_id, name).with_ref(r#ref, |id| id.0)
        }
        CreateServiceAccount { org_id, name, r#ref } => {
            groups::operations::create(ServiceAccount, org_id, name).with_ref(r#ref, |id| id.0)
        }
        CreateRole { org_id, name, permissions, r#ref } => {
            roles::operations::create(org_id, NewRole { name, permissions }).with_ref(r#ref, |id| id.0)
        }
        SetQuota { org_id, max_resources, max_orgs } => orgs::quotas::set(org_id, Quota { max_resources, max_orgs }),
        RevokeToken { token_id } => accounts::tokens::operations::revoke(token_id),
        Extended(extended) => define_extended(&extended)?,
        // The core's enum is open to additions. The test `every_operation_is_handled` fails for one that comes here.
        _ => return Err(internal("an operation is not handled")),
    })
}

fn define_extended(extended: &wire::Extended) -> Result<Definition> {
    Ok(match extended.plain().clone() {
        Operation::AddGroupMember { group_id, principal_id } => {
            groups::operations::add_member(group_id, principal_id, extended.expires_at())
        }
        Operation::RemovePerson { org_id, principal_id } => {
            people::offboarding::remove(org_id, principal_id, extended.also_end().into())
        }
        Operation::CreateUser { email, name, .. } => {
            accounts::operations::create(NewUser { email, name, key: None }).with_ref(extended.own_ref(), |id| id.0)
        }
        plain => define(&plain)?,
    })
}
