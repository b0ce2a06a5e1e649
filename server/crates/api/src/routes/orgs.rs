//! Orgs: the tree, moves, deletion and the feed.

use super::prelude::*;

pub fn section() -> Section {
    handlers!("Orgs":
        list_orgs: Read in Api,
        create_org: Write in Api,
        create_sample: Write in Api,
        get_org: Read in Api,
        update_org: Write in Api,
        preview_org_move: Read in Api,
        move_org: Write in Api,
        preview_org_deletion: Read in Api,
        delete_org: Write in Api,
        restore_org: Write in Api,
        list_trash: Read in Api,
        list_deleted_roots: Read in Api,
        list_changes: Read in Feed,
    )
}

/// List the orgs that the caller can see
#[utoipa::path(
    get, path = "/orgs",
    params(OrgFilter, OrgIds, SameTree, Ranked, Paging),
    responses((status = 200, body = Page<Org>))
)]
async fn list_orgs(
    Caller(actor): Caller,
    Params(filter): Params<OrgFilter>,
    Params(ids): Params<OrgIds>,
    Params(tree): Params<SameTree>,
    Params(ranked): Params<Ranked>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.orgs(filter, ids, tree, ranked, paging).await?)
}

/// Create an org
///
/// Needs `org:create` at the parent. An operator can create a root, and becomes its owner.
#[utoipa::path(post, path = "/orgs", request_body = NewOrg, responses((status = 201, body = Org)))]
async fn create_org(Caller(actor): Caller, Body(body): Body<NewOrg>) -> Reply {
    let org = actor.create_org(body).await?;
    created(format!("/orgs/{}", org.id), tagged(org))
}

/// Create a sample company
///
/// Operators only. It is a new root with made-up people and resources.
#[utoipa::path(post, path = "/orgs:createSample", responses((status = 201, body = Org)))]
async fn create_sample(Caller(actor): Caller) -> Reply {
    let org = actor.create_sample().await?;
    created(format!("/orgs/{}", org.id), tagged(org))
}

/// Read an org
#[utoipa::path(get, path = "/orgs/{id}", responses((status = 200, body = Org)))]
async fn get_org(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    tagged(actor.org(org).await?)
}

/// Edit an org
///
/// Needs `org:update`.
#[utoipa::path(
    patch, path = "/orgs/{id}",
    params(IfMatch),
    request_body = OrgPatch,
    responses((status = 200, body = Org))
)]
async fn update_org(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<OrgPatch>,
) -> Reply {
    tagged(actor.update_org(org, body, if_match).await?)
}

/// Preview moving an org
///
/// Answers with the 403 or 404 that the move would get. Any 409 is listed in `blockers`.
#[utoipa::path(
    post, path = "/orgs/{id}:previewMove",
    params(ChangeFilter, Paging),
    request_body = MoveOrg,
    responses((status = 200, body = Preview))
)]
async fn preview_org_move(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Shown(page): Shown,
    Body(body): Body<MoveOrg>,
) -> Reply {
    json(actor.preview_org_move(org, body, page).await?)
}

/// Move an org
///
/// Needs `org:move` at its parent and `org:create` at the new one. Moving it to where it is changes nothing.
#[utoipa::path(post, path = "/orgs/{id}:move", request_body = MoveOrg, responses((status = 200, body = Org)))]
async fn move_org(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<MoveOrg>) -> Reply {
    tagged(actor.move_org(org, body).await?)
}

/// Preview deleting an org
#[utoipa::path(
    post, path = "/orgs/{id}:previewDelete",
    params(ChangeFilter, Paging),
    request_body = PreviewDelete,
    responses((status = 200, body = Preview))
)]
async fn preview_org_deletion(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Shown(page): Shown,
    Body(body): Body<PreviewDelete>,
) -> Reply {
    json(actor.preview_org_deletion(org, body, page).await?)
}

/// Delete an org
///
/// Needs `org:delete` at its parent. One that is not empty needs `reparentTo` or `cascade`.
#[utoipa::path(delete, path = "/orgs/{id}", params(DeleteOrg, IfMatch), responses((status = 204)))]
async fn delete_org(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(how): Params<DeleteOrg>,
    IfMatch(if_match): IfMatch,
) -> Reply {
    no_content(actor.delete_org(org, how, if_match).await?)
}

/// Restore an org from the trash
///
/// Needs `org:delete` and `org:create` at its parent, and every permission that comes back with it.
#[utoipa::path(post, path = "/orgs/{id}:restore", responses((status = 200, body = Org)))]
async fn restore_org(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    tagged(actor.restore_org(org).await?)
}

/// List what was deleted from a subtree
#[utoipa::path(get, path = "/orgs/{id}/trash", params(Paging), responses((status = 200, body = Page<TrashItem>)))]
async fn list_trash(Caller(actor): Caller, Ids(org): Ids<OrgId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.trash(Some(org), paging).await?)
}

/// List the deleted roots that the caller owns
#[utoipa::path(get, path = "/trash", params(Paging), responses((status = 200, body = Page<TrashItem>)))]
async fn list_deleted_roots(Caller(actor): Caller, Params(paging): Params<Paging>) -> Reply {
    json(actor.trash(None, paging).await?)
}

/// Follow a subtree's changes
///
/// Needs `audit:read`. Its audit events in commit order. Going on from each `nextCursor` gives every event once.
#[utoipa::path(get, path = "/orgs/{id}/changes", params(FeedQuery), responses((status = 200, body = Feed)))]
async fn list_changes(Caller(actor): Caller, Ids(org): Ids<OrgId>, Params(from): Params<FeedQuery>) -> Reply {
    json(actor.changes(org, from).await?)
}
