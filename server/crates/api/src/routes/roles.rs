//! Custom roles.

use orgtree_core::role::RoleRef;

use super::prelude::*;

pub fn section() -> Section {
    handlers!("Roles":
        list_roles: Read in Api,
        create_role: Write in Api,
        get_role: Read in Api,
        list_role_grants: Read in Api,
        list_role_shares: Read in Api,
        update_role: Write in Api,
        delete_role: Write in Api,
    )
}

/// List the roles that can be used at an org
#[utoipa::path(get, path = "/orgs/{id}/roles", params(Inherited, Paging), responses((status = 200, body = Page<Role>)))]
async fn list_roles(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<Inherited>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.roles(org, filter, paging).await?)
}

/// Define a role
///
/// Needs `role:manage` and every permission of the role. It can be used at this org and below.
#[utoipa::path(post, path = "/orgs/{id}/roles", request_body = NewRole, responses((status = 201, body = Role)))]
async fn create_role(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<NewRole>) -> Reply {
    let role = actor.create_role(org, body).await?;
    created(format!("/orgs/{org}/roles/{}", role.id), tagged(role))
}

/// Read a role
#[utoipa::path(get, path = "/orgs/{id}/roles/{roleId}", responses((status = 200, body = Role)))]
async fn get_role(Caller(actor): Caller, Ids((org, role)): Ids<(OrgId, RoleRef)>) -> Reply {
    tagged(actor.role(org, role).await?)
}

/// List who is given a role
///
/// Needs `member:read`. The grants at the org, below it and above it.
#[utoipa::path(
    get, path = "/orgs/{id}/roles/{roleId}/grants",
    params(Paging),
    responses((status = 200, body = Page<Grant>))
)]
async fn list_role_grants(
    Caller(actor): Caller,
    Ids((org, role)): Ids<(OrgId, RoleRef)>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.role_grants(org, role, paging).await?)
}

/// List the shares that carry a role
///
/// Needs `member:read`. Those of the subtree's resources that the caller can read.
#[utoipa::path(
    get, path = "/orgs/{id}/roles/{roleId}/shares",
    params(Paging),
    responses((status = 200, body = Page<Share>))
)]
async fn list_role_shares(
    Caller(actor): Caller,
    Ids((org, role)): Ids<(OrgId, RoleRef)>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.role_shares(org, role, paging).await?)
}

/// Edit a custom role
///
/// Needs `role:manage` where it is defined, and both its old and its new permissions.
#[utoipa::path(
    patch, path = "/orgs/{id}/roles/{roleId}",
    params(IfMatch),
    request_body = RolePatch,
    responses((status = 200, body = Role))
)]
async fn update_role(
    Caller(actor): Caller,
    Ids((org, role)): Ids<(OrgId, RoleRef)>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<RolePatch>,
) -> Reply {
    tagged(actor.update_role(org, role, body, if_match).await?)
}

/// Delete a custom role that nobody holds
#[utoipa::path(delete, path = "/orgs/{id}/roles/{roleId}", params(IfMatch), responses((status = 204)))]
async fn delete_role(
    Caller(actor): Caller,
    Ids((org, role)): Ids<(OrgId, RoleRef)>,
    IfMatch(if_match): IfMatch,
) -> Reply {
    no_content(actor.delete_role(org, role, if_match).await?)
}
