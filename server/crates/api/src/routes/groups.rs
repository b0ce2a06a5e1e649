//! Groups and service accounts.

use orgtree_core::wire::PrincipalKind::{Group, ServiceAccount};

use super::prelude::*;
use crate::extract::OptionalBody;

pub fn section() -> Section {
    handlers!("Groups and service accounts":
        list_groups: Read in Api,
        create_group: Write in Api,
        get_group: Read in Api,
        rename_group: Write in Api,
        delete_group: Write in Api,
        list_group_members: Read in Api,
        add_group_member: Write in Api,
        remove_group_member: Write in Api,
        list_service_accounts: Read in Api,
        create_service_account: Write in Api,
        get_service_account: Read in Api,
        rename_service_account: Write in Api,
        delete_service_account: Write in Api,
    )
}

/// List the groups defined at and above an org
#[utoipa::path(
    get, path = "/orgs/{id}/groups",
    params(Inherited, Paging),
    responses((status = 200, body = Page<DefinedPrincipal>))
)]
async fn list_groups(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<Inherited>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.org_principals(Group, org, filter, paging).await?)
}

/// Create a group
///
/// Needs `member:manage`.
#[utoipa::path(post, path = "/orgs/{id}/groups", request_body = Named, responses((status = 201, body = DefinedPrincipal)))]
async fn create_group(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<Named>) -> Reply {
    let new = actor.create_org_principal(Group, org, body).await?;
    created(format!("/groups/{}", new.id), tagged(new))
}

/// Read a group
#[utoipa::path(get, path = "/groups/{id}", responses((status = 200, body = DefinedPrincipal)))]
async fn get_group(Caller(actor): Caller, Ids(id): Ids<PrincipalId>) -> Reply {
    tagged(actor.org_principal(Group, id).await?)
}

/// Rename a group
#[utoipa::path(
    patch, path = "/groups/{id}",
    params(IfMatch),
    request_body = Named,
    responses((status = 200, body = DefinedPrincipal))
)]
async fn rename_group(
    Caller(actor): Caller,
    Ids(id): Ids<PrincipalId>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<Named>,
) -> Reply {
    tagged(actor.rename_org_principal(Group, id, body, if_match).await?)
}

/// Delete a group
///
/// Its grants and shares go with it, so the caller must hold all that it does.
#[utoipa::path(delete, path = "/groups/{id}", params(IfMatch), responses((status = 204)))]
async fn delete_group(Caller(actor): Caller, Ids(id): Ids<PrincipalId>, IfMatch(if_match): IfMatch) -> Reply {
    no_content(actor.delete_org_principal(Group, id, if_match).await?)
}

/// List a group's members
#[utoipa::path(
    get, path = "/groups/{id}/members",
    params(Paging),
    responses((status = 200, body = Page<GroupMember>))
)]
async fn list_group_members(Caller(actor): Caller, Ids(id): Ids<PrincipalId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.group_members(id, paging).await?)
}

/// Add someone to a group
///
/// Needs `member:manage` where it is defined, and all that the group holds. Adding them again only sets when that ends.
#[utoipa::path(
    put, path = "/groups/{id}/members/{principalId}",
    request_body = Option<NewMembership>,
    responses((status = 200, body = GroupMember))
)]
async fn add_group_member(
    Caller(actor): Caller,
    Ids((group, member)): Ids<(PrincipalId, PrincipalId)>,
    OptionalBody(body): OptionalBody<NewMembership>,
) -> Reply {
    json(actor.add_group_member(group, member, body.expires_at).await?)
}

/// Take someone out of a group
#[utoipa::path(delete, path = "/groups/{id}/members/{principalId}", responses((status = 204)))]
async fn remove_group_member(Caller(actor): Caller, Ids((group, member)): Ids<(PrincipalId, PrincipalId)>) -> Reply {
    no_content(actor.remove_group_member(group, member).await?)
}

/// List the service accounts defined at and above an org
#[utoipa::path(
    get, path = "/orgs/{id}/service-accounts",
    params(Inherited, Paging),
    responses((status = 200, body = Page<DefinedPrincipal>))
)]
async fn list_service_accounts(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<Inherited>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.org_principals(ServiceAccount, org, filter, paging).await?)
}

/// Create a service account
///
/// Needs `member:manage`.
#[utoipa::path(
    post, path = "/orgs/{id}/service-accounts",
    request_body = Named,
    responses((status = 201, body = DefinedPrincipal))
)]
async fn create_service_account(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<Named>) -> Reply {
    let new = actor.create_org_principal(ServiceAccount, org, body).await?;
    created(format!("/service-accounts/{}", new.id), tagged(new))
}

/// Read a service account
#[utoipa::path(get, path = "/service-accounts/{id}", responses((status = 200, body = DefinedPrincipal)))]
async fn get_service_account(Caller(actor): Caller, Ids(id): Ids<PrincipalId>) -> Reply {
    tagged(actor.org_principal(ServiceAccount, id).await?)
}

/// Rename a service account
#[utoipa::path(
    patch, path = "/service-accounts/{id}",
    params(IfMatch),
    request_body = Named,
    responses((status = 200, body = DefinedPrincipal))
)]
async fn rename_service_account(
    Caller(actor): Caller,
    Ids(id): Ids<PrincipalId>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<Named>,
) -> Reply {
    tagged(actor.rename_org_principal(ServiceAccount, id, body, if_match).await?)
}

/// Delete a service account
///
/// Its grants and shares go with it, so the caller must hold all that it does.
#[utoipa::path(delete, path = "/service-accounts/{id}", params(IfMatch), responses((status = 204)))]
async fn delete_service_account(Caller(actor): Caller, Ids(id): Ids<PrincipalId>, IfMatch(if_match): IfMatch) -> Reply {
    no_content(actor.delete_org_principal(ServiceAccount, id, if_match).await?)
}
