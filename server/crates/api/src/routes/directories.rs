//! An org's directory, for those who set it up.

use super::prelude::*;

pub fn section() -> Section {
    handlers!("Directories":
        get_directory: Read in Api,
        create_directory_token: Write in Api,
    )
}

/// Read how an org's directory fares
///
/// Needs `member:manage`.
#[utoipa::path(get, path = "/orgs/{id}/directory", responses((status = 200, body = Directory)))]
async fn get_directory(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    json(actor.directory(org).await?)
}

/// Create a token for an org's directory
///
/// Operators only. It has the scope `provision`. The first also makes the service account that holds them, and gives it the
/// role `admin` at the org. The `secret` is shown only here.
#[utoipa::path(post, path = "/orgs/{id}/directory/tokens", responses((status = 201, body = ScopedToken)))]
async fn create_directory_token(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    let (holder, token) = actor.create_directory_token(org).await?;
    super::accounts::new_token(holder, token)
}
