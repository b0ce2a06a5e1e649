//! Resources, and moving them.

use std::collections::BTreeMap;

use axum::response::{IntoResponse, Redirect};
use orgtree_core::problem::Problem;
use orgtree_service::Located;

use super::prelude::*;
use crate::extract::StoredBody;

pub fn section() -> Section {
    handlers!("Resources":
        list_org_resources: Read in Api,
        create_org_resource: Write in Api,
        upsert_resources: Write in Api,
        get_org_resource: Read in Api,
        list_resources: Read in Api,
        create_resource: Write in Api,
        get_resource: Read in Api,
        update_resource: Write in Api,
        delete_resource: Write in Api,
        restore_resource: Write in Api,
        preview_resource_move: Read in Api,
        move_resource: Write in Api,
        preview_resources_move: Read in Api,
        move_resources: Write in Api,
    )
}

/// List an org's resources
#[utoipa::path(
    get, path = "/orgs/{id}/resources",
    params(ResourceFilter, ExactName, Outside, Paging),
    responses((status = 200, body = Page<Resource>))
)]
async fn list_org_resources(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<ResourceFilter>,
    Params(exact): Params<ExactName>,
    Params(outside): Params<Outside>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.resources(Some(org), filter, exact, outside, paging).await?)
}

/// Create a resource in an org
///
/// Needs `resource:create`.
#[utoipa::path(
    post, path = "/orgs/{id}/resources",
    request_body = NewResource,
    responses((status = 201, body = Resource))
)]
async fn create_org_resource(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    StoredBody(body): StoredBody<NewResource>,
) -> Reply {
    new_resource(actor.create_resource(Some(org), body).await?)
}

/// Create or update up to 1,000 resources
///
/// They are matched by type and key, and none is ever moved. All are written, or none: a refusal has the index of the item at
/// fault as its `operation`. Each needs what it would need singly.
#[utoipa::path(
    post, path = "/orgs/{id}/resources:upsert",
    request_body = UpsertResources,
    responses((status = 200, body = UpsertedResources))
)]
async fn upsert_resources(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    StoredBody(body): StoredBody<UpsertResources>,
) -> Reply {
    json(actor.upsert_resources(org, body).await?)
}

/// Read a resource under an org
///
/// Redirects if the resource now lives outside that subtree.
#[utoipa::path(
    get, path = "/orgs/{id}/resources/{resourceId}",
    responses((status = 200, body = Resource), (status = 307, description = "It is at `Location` now"))
)]
async fn get_org_resource(Caller(actor): Caller, Ids((org, resource)): Ids<(OrgId, ResourceId)>) -> Reply {
    match actor.resource_under(org, resource).await? {
        Located::Here(resource) => tagged(*resource),
        Located::Elsewhere(url) => Ok(Redirect::temporary(&url).into_response()),
    }
}

/// List every resource that the caller can read
#[utoipa::path(
    get, path = "/resources",
    params(ResourceFilter, ExactName, Outside, Paging),
    responses((status = 200, body = Page<Resource>))
)]
async fn list_resources(
    Caller(actor): Caller,
    Params(filter): Params<ResourceFilter>,
    Params(exact): Params<ExactName>,
    Params(outside): Params<Outside>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.resources(None, filter, exact, outside, paging).await?)
}

/// Create a resource
///
/// Needs `resource:create` at `ownerOrgId`, which is required.
#[utoipa::path(post, path = "/resources", request_body = NewResource, responses((status = 201, body = Resource)))]
async fn create_resource(Caller(actor): Caller, StoredBody(body): StoredBody<NewResource>) -> Reply {
    new_resource(actor.create_resource(None, body).await?)
}

/// Read a resource
#[utoipa::path(get, path = "/resources/{id}", responses((status = 200, body = Resource)))]
async fn get_resource(Caller(actor): Caller, Ids(resource): Ids<ResourceId>) -> Reply {
    tagged(actor.resource(resource).await?)
}

/// Edit a resource
///
/// Needs `resource:update`.
#[utoipa::path(
    patch, path = "/resources/{id}",
    params(IfMatch),
    request_body = ResourcePatch,
    responses((status = 200, body = Resource))
)]
async fn update_resource(
    Caller(actor): Caller,
    Ids(resource): Ids<ResourceId>,
    IfMatch(if_match): IfMatch,
    StoredBody(body): StoredBody<ResourcePatch>,
) -> Reply {
    tagged(actor.update_resource(resource, body, if_match).await?)
}

/// Delete a resource
///
/// Needs `resource:delete`. Those nested in it go to the trash with it.
#[utoipa::path(delete, path = "/resources/{id}", params(IfMatch), responses((status = 204)))]
async fn delete_resource(Caller(actor): Caller, Ids(resource): Ids<ResourceId>, IfMatch(if_match): IfMatch) -> Reply {
    no_content(actor.delete_resource(resource, if_match).await?)
}

/// Restore a resource from the trash
///
/// Needs `resource:delete` and `resource:create` at its owner.
#[utoipa::path(post, path = "/resources/{id}:restore", responses((status = 200, body = Resource)))]
async fn restore_resource(Caller(actor): Caller, Ids(resource): Ids<ResourceId>) -> Reply {
    tagged(actor.restore_resource(resource).await?)
}

/// Preview moving a resource
///
/// Answers with the 403 or 404 that the move would get. Any 409 is listed in `blockers`.
#[utoipa::path(
    post, path = "/resources/{id}:previewMove",
    params(ChangeFilter, Paging),
    request_body = MoveResource,
    responses((status = 200, body = Preview))
)]
async fn preview_resource_move(
    Caller(actor): Caller,
    Ids(resource): Ids<ResourceId>,
    Shown(page): Shown,
    Body(body): Body<MoveResource>,
) -> Reply {
    json(actor.preview_resource_move(body.of(resource), page).await?)
}

/// Move a resource
///
/// Needs `resource:move` at its owner and `resource:create` at the target.
#[utoipa::path(
    post, path = "/resources/{id}:move",
    request_body = MoveResource,
    responses((status = 200, body = Resource))
)]
async fn move_resource(Caller(actor): Caller, Ids(resource): Ids<ResourceId>, Body(body): Body<MoveResource>) -> Reply {
    let moved = actor.move_resources(body.of(resource)).await?.pop();
    tagged(moved.ok_or_else(|| Problem::not_found("resource"))?.parsed()?)
}

/// Preview moving several resources
#[utoipa::path(
    post, path = "/resources:previewMove",
    params(ChangeFilter, Paging),
    request_body = MoveResources,
    responses((status = 200, body = Preview))
)]
async fn preview_resources_move(Caller(actor): Caller, Shown(page): Shown, Body(body): Body<MoveResources>) -> Reply {
    json(actor.preview_resource_move(body, page).await?)
}

/// Move several resources in one step
#[utoipa::path(
    post, path = "/resources:move",
    request_body = MoveResources,
    responses((status = 200, body = MovedResources))
)]
async fn move_resources(Caller(actor): Caller, Body(body): Body<MoveResources>) -> Reply {
    json(BTreeMap::from([("items", actor.move_resources(body).await?)]))
}

fn new_resource(resource: Resource) -> Reply {
    created(resource.url.trim_start_matches(API_BASE).into(), tagged(resource))
}
