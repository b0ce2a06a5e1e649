//! SCIM 2.0, by which a directory keeps an org's people and groups current.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use futures::TryFutureExt;
use orgtree_core::problem::{Code, Problem};
use orgtree_scim::{
    Outcome, discovery, document, patch,
    schema::{GROUP, RESOURCE_TYPES, ResourceType, USER},
    search::{self, Search},
};
use orgtree_service::Revision;
use serde_json::Value;
use utoipa::IntoParams;

use super::prelude::{Section, handlers};
use crate::scim::{Scim, created, ok};

pub fn section() -> Section {
    handlers!("SCIM":
        scim_configuration: Provision in Api,
        scim_resource_types: Provision in Api,
        scim_resource_type: Provision in Api,
        scim_schemas: Provision in Api,
        scim_schema: Provision in Api,
        scim_search: Provision in Api,
        scim_list_users: Provision in Api,
        scim_search_users: Provision in Api,
        scim_create_user: Provision in Api,
        scim_get_user: Provision in Api,
        scim_replace_user: Provision in Api,
        scim_patch_user: Provision in Api,
        scim_delete_user: Provision in Api,
        scim_list_groups: Provision in Api,
        scim_search_groups: Provision in Api,
        scim_create_group: Provision in Api,
        scim_get_group: Provision in Api,
        scim_replace_group: Provision in Api,
        scim_patch_group: Provision in Api,
        scim_delete_group: Provision in Api,
    )
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query, rename_all = "camelCase")]
#[expect(dead_code, reason = "it only describes; SCIM's names ignore case, so `Search` reads them")]
struct Listing {
    /// Such as `userName eq "ann@example.com"`. At most 2,000 characters, and 16 levels of brackets.
    filter: Option<String>,
    /// From 1.
    start_index: Option<i64>,
    /// 100 unless given, at most 1,000.
    count: Option<i64>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query, rename_all = "camelCase")]
#[expect(dead_code, reason = "it only describes; SCIM's names ignore case, so `Shape` reads them")]
struct Attributes {
    /// Only these, with commas between.
    attributes: Option<String>,
    /// All but these.
    excluded_attributes: Option<String>,
}

/// Read what this SCIM server supports
///
/// Every SCIM route needs `member:manage` at the org, and an operator or a token with the scope `provision`.
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/ServiceProviderConfig",
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_configuration(scim: Scim) -> Response {
    scim.answer(scim.actor.scim_url(scim.org).map_ok(|url| ok(discovery::configuration(&url))).err_into().await).await
}

/// List the types of resource
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/ResourceTypes",
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_resource_types(scim: Scim) -> Response {
    scim.answer(discover(&scim, discovery::resource_types).await).await
}

/// Read a type of resource
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/ResourceTypes/{name}",
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_resource_type(scim: Scim) -> Response {
    scim.answer(discover(&scim, discovery::resource_types).await).await
}

/// List the schemas
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/Schemas",
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_schemas(scim: Scim) -> Response {
    scim.answer(discover(&scim, discovery::schemas).await).await
}

/// Read a schema
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/Schemas/{name}",
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_schema(scim: Scim) -> Response {
    scim.answer(discover(&scim, discovery::schemas).await).await
}

/// Search users and groups
#[utoipa::path(
    post, path = "/orgs/{id}/scim/v2/.search",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_search(scim: Scim) -> Response {
    scim.answer(search(&scim, &RESOURCE_TYPES, scim.body()).await).await
}

/// List the directory's users
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/Users",
    params(Listing, Attributes),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_list_users(scim: Scim) -> Response {
    scim.answer(search(&scim, &[&USER], Ok(&scim.query)).await).await
}

/// Search the directory's users
#[utoipa::path(
    post, path = "/orgs/{id}/scim/v2/Users/.search",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_search_users(scim: Scim) -> Response {
    scim.answer(search(&scim, &[&USER], scim.body()).await).await
}

/// Add a user
///
/// Someone whose address has an account gets that one.
#[utoipa::path(
    post, path = "/orgs/{id}/scim/v2/Users",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 201, body = Object, content_type = "application/scim+json"))
)]
async fn scim_create_user(scim: Scim) -> Response {
    scim.answer(create(&scim, &USER).await).await
}

/// Read a user
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/Users/{userId}",
    params(Attributes),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_get_user(scim: Scim) -> Response {
    scim.answer(read(&scim, &USER).await).await
}

/// Replace a user
#[utoipa::path(
    put, path = "/orgs/{id}/scim/v2/Users/{userId}",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_replace_user(scim: Scim) -> Response {
    scim.answer(replace(&scim, &USER).await).await
}

/// Edit a user
#[utoipa::path(
    patch, path = "/orgs/{id}/scim/v2/Users/{userId}",
    params(Attributes),
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_patch_user(scim: Scim) -> Response {
    scim.answer(edit(&scim, &USER).await).await
}

/// Remove a user
///
/// They lose all that they hold in the subtree. An account that is wholly the directory's is deactivated too.
#[utoipa::path(
    delete, path = "/orgs/{id}/scim/v2/Users/{userId}",
    responses((status = 204))
)]
async fn scim_delete_user(scim: Scim) -> Response {
    scim.answer(delete(&scim, &USER).await).await
}

/// List the directory's groups
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/Groups",
    params(Listing, Attributes),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_list_groups(scim: Scim) -> Response {
    scim.answer(search(&scim, &[&GROUP], Ok(&scim.query)).await).await
}

/// Search the directory's groups
#[utoipa::path(
    post, path = "/orgs/{id}/scim/v2/Groups/.search",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_search_groups(scim: Scim) -> Response {
    scim.answer(search(&scim, &[&GROUP], scim.body()).await).await
}

/// Add a group
///
/// It is defined at the org.
#[utoipa::path(
    post, path = "/orgs/{id}/scim/v2/Groups",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 201, body = Object, content_type = "application/scim+json"))
)]
async fn scim_create_group(scim: Scim) -> Response {
    scim.answer(create(&scim, &GROUP).await).await
}

/// Read a group
#[utoipa::path(
    get, path = "/orgs/{id}/scim/v2/Groups/{groupId}",
    params(Attributes),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_get_group(scim: Scim) -> Response {
    scim.answer(read(&scim, &GROUP).await).await
}

/// Replace a group
#[utoipa::path(
    put, path = "/orgs/{id}/scim/v2/Groups/{groupId}",
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_replace_group(scim: Scim) -> Response {
    scim.answer(replace(&scim, &GROUP).await).await
}

/// Edit a group
///
/// The answer leaves out `members` if there are more than 1,000, unless `attributes` asks for them.
#[utoipa::path(
    patch, path = "/orgs/{id}/scim/v2/Groups/{groupId}",
    params(Attributes),
    request_body(content = Object, content_type = "application/scim+json"),
    responses((status = 200, body = Object, content_type = "application/scim+json"))
)]
async fn scim_patch_group(scim: Scim) -> Response {
    scim.answer(edit(&scim, &GROUP).await).await
}

/// Remove a group
///
/// Its grants and shares go with it.
#[utoipa::path(
    delete, path = "/orgs/{id}/scim/v2/Groups/{groupId}",
    responses((status = 204))
)]
async fn scim_delete_group(scim: Scim) -> Response {
    scim.answer(delete(&scim, &GROUP).await).await
}

pub async fn unknown(scim: Scim) -> Response {
    let problem = Problem::new(Code::NotFound, "SCIM has no such endpoint here. It serves /Users and /Groups.");
    scim.answer(Err(problem.into())).await
}

/// All that `described` gives, or the one that the path names.
async fn discover(scim: &Scim, described: fn(&str) -> Vec<Value>) -> Outcome<Response> {
    let all = described(&scim.actor.scim_url(scim.org).await?);
    if scim.name.is_empty() {
        let total = all.len();
        return Ok(ok(search::list(all, total, 1)));
    }
    let named = all.into_iter().find(|one| one.get("id").is_some_and(|id| *id == scim.name));
    Ok(ok(named.ok_or_else(|| Problem::not_found("schema or type of resource"))?))
}

async fn search(scim: &Scim, kinds: &[&'static ResourceType], asked: Outcome<&Value>) -> Outcome<Response> {
    scim.actor.scim_search(scim.org, kinds, Search::of(asked?)?).await.map(ok)
}

async fn create(scim: &Scim, kind: &'static ResourceType) -> Outcome<Response> {
    scim.actor.scim_create(scim.org, kind, document::read(kind, scim.body()?)?, scim.shape()).await.map(created)
}

async fn read(scim: &Scim, kind: &'static ResourceType) -> Outcome<Response> {
    scim.actor.scim_read(scim.org, kind, scim.id()?, scim.shape()).await.map(ok)
}

async fn replace(scim: &Scim, kind: &'static ResourceType) -> Outcome<Response> {
    let whole = Revision::Whole(document::read(kind, scim.body()?)?);
    scim.actor.scim_revise(scim.org, kind, scim.id()?, whole, scim.shape()).await.map(ok)
}

async fn edit(scim: &Scim, kind: &'static ResourceType) -> Outcome<Response> {
    let edits = Revision::Edits(patch::read(kind, scim.body()?)?);
    scim.actor.scim_revise(scim.org, kind, scim.id()?, edits, scim.shape()).await.map(ok)
}

async fn delete(scim: &Scim, kind: &'static ResourceType) -> Outcome<Response> {
    scim.actor.scim_delete(scim.org, kind, scim.id()?).await.map(|()| StatusCode::NO_CONTENT.into_response())
}
