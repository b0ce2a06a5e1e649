//! Shares.

use super::prelude::*;

pub fn section() -> Section {
    handlers!("Shares":
        list_shares: Read in Api,
        create_share: Write in Api,
        get_share: Read in Api,
        update_share: Write in Api,
        delete_share: Write in Api,
        list_incoming_shares: Read in Api,
    )
}

/// List a resource's shares
///
/// The owning side sees them all, and a recipient those that reach them.
#[utoipa::path(get, path = "/resources/{id}/shares", params(Paging), responses((status = 200, body = Page<Share>)))]
async fn list_shares(Caller(actor): Caller, Ids(resource): Ids<ResourceId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.shares(resource, paging).await?)
}

/// Share a resource
///
/// Needs `resource:share`. The org shared with need not be visible to the caller.
#[utoipa::path(post, path = "/resources/{id}/shares", request_body = NewShare, responses((status = 201, body = Share)))]
async fn create_share(Caller(actor): Caller, Ids(resource): Ids<ResourceId>, Body(body): Body<NewShare>) -> Reply {
    let share = actor.create_share(resource, body).await?;
    created(format!("/resources/{resource}/shares/{}", share.id), json(share))
}

/// Read a share
#[utoipa::path(get, path = "/resources/{id}/shares/{shareId}", responses((status = 200, body = Share)))]
async fn get_share(Caller(actor): Caller, Ids((resource, share)): Ids<(ResourceId, ShareId)>) -> Reply {
    json(actor.share(resource, share).await?)
}

/// Change when a share expires
#[utoipa::path(
    patch, path = "/resources/{id}/shares/{shareId}",
    request_body = ExpiryPatch,
    responses((status = 200, body = Share))
)]
async fn update_share(
    Caller(actor): Caller,
    Ids((resource, share)): Ids<(ResourceId, ShareId)>,
    Body(body): Body<ExpiryPatch>,
) -> Reply {
    json(actor.update_share(resource, share, body).await?)
}

/// End a share
#[utoipa::path(delete, path = "/resources/{id}/shares/{shareId}", responses((status = 204)))]
async fn delete_share(Caller(actor): Caller, Ids((resource, share)): Ids<(ResourceId, ShareId)>) -> Reply {
    no_content(actor.delete_share(resource, share).await?)
}

/// List the shares with a subtree's orgs
#[utoipa::path(get, path = "/orgs/{id}/shares", params(Paging), responses((status = 200, body = Page<Share>)))]
async fn list_incoming_shares(Caller(actor): Caller, Ids(org): Ids<OrgId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.incoming_shares(org, paging).await?)
}
