//! Users and API tokens.

use super::{files::listed_as_csv, prelude::*};
use crate::{credentials::Public, sso};

pub fn section() -> Section {
    handlers!("Users and tokens":
        get_me: Read in Api,
        list_users: ReadOrProvision in Api,
        create_user: WriteOrProvision in Api,
        get_user: ReadOrProvision in Api,
        update_user: WriteOrProvision in Api,
        create_password_link: NoScopes in Api,
        start_linking: NoScopes in Api,
        list_identities: Read in Api,
        unlink: Write in Api,
        list_tokens: Read in Api,
        create_token: Write in Api,
        get_token: Read in Api,
        revoke_token: Write in Api,
    )
}

/// Read the caller and their grants
#[utoipa::path(get, path = "/me", responses((status = 200, body = Me)))]
async fn get_me(Caller(actor): Caller) -> Reply {
    json(actor.me().await?)
}

/// List users
///
/// For operators, and tokens with the scope `provision`.
#[utoipa::path(
    get, path = "/users",
    params(UserFilter, Paging, ListFormat),
    responses((status = 200, content((CountedPage<User> = "application/json"), (String = "text/csv"))))
)]
async fn list_users(
    Caller(actor): Caller,
    Params(filter): Params<UserFilter>,
    Params(paging): Params<Paging>,
    Params(form): Params<ListFormat>,
) -> Reply {
    match form.format {
        Some(ExportFormat::Csv) => {
            listed_as_csv(actor, "users", None, async move |actor| {
                Ok((String::new(), actor.users_file(filter, paging).await?))
            })
            .await
        }
        _ => json(actor.users(filter, paging).await?),
    }
}

/// Create a user
///
/// For operators, and tokens with the scope `provision`. The user has no password until they open a password link.
#[utoipa::path(post, path = "/users", request_body = NewUser, responses((status = 201, body = User)))]
async fn create_user(Caller(actor): Caller, Body(body): Body<NewUser>) -> Reply {
    let user = actor.create_user(body).await?;
    created(format!("/users/{}", user.id), tagged(user))
}

/// Read a user
///
/// Oneself, as an operator, or with the scope `provision`.
#[utoipa::path(get, path = "/users/{id}", responses((status = 200, body = User)))]
async fn get_user(Caller(actor): Caller, Ids(user): Ids<PrincipalId>) -> Reply {
    tagged(actor.user(user).await?)
}

/// Edit a user
///
/// Deactivating them ends their sign-ins and revokes their tokens.
#[utoipa::path(
    patch, path = "/users/{id}",
    params(IfMatch),
    request_body = UserPatch,
    responses((status = 200, body = User))
)]
async fn update_user(
    Caller(actor): Caller,
    Ids(user): Ids<PrincipalId>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<UserPatch>,
) -> Reply {
    tagged(actor.update_user(user, body, if_match).await?)
}

/// Make a link that sets a user's password
///
/// Operators only.
#[utoipa::path(post, path = "/users/{id}:passwordLink", responses((status = 200, body = Link)))]
async fn create_password_link(Caller(actor): Caller, Ids(user): Ids<PrincipalId>) -> Reply {
    json(actor.password_link(user).await?)
}

/// Begin linking one's account to the identity provider
///
/// By the sign-in cookie only. The same browser then opens `url`, and whoever the provider signs in there is linked.
#[utoipa::path(post, path = "/me:link", responses((status = 200, body = Departure)))]
async fn start_linking(Public(service): Public, Caller(actor): Caller) -> Reply {
    sso::start_linking(&service.settings, actor.in_person()?).await
}

/// List a user's links to identity providers
///
/// One's own, or as an operator.
#[utoipa::path(get, path = "/users/{id}/identities", params(Paging), responses((status = 200, body = Page<LinkedIdentity>)))]
async fn list_identities(Caller(actor): Caller, Ids(user): Ids<PrincipalId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.identities(user, paging).await?)
}

/// Unlink a user from identity providers
///
/// Operators only. It ends the user's sign-ins, tokens, password and mapped groups.
#[utoipa::path(delete, path = "/users/{id}/identities", params(IdentityFilter), responses((status = 204)))]
async fn unlink(Caller(actor): Caller, Ids(user): Ids<PrincipalId>, Params(filter): Params<IdentityFilter>) -> Reply {
    no_content(actor.unlink(user, filter).await?)
}

/// List the API tokens of a user or a service account
#[utoipa::path(get, path = "/users/{id}/tokens", params(Paging), responses((status = 200, body = Page<ScopedToken>)))]
async fn list_tokens(Caller(actor): Caller, Ids(holder): Ids<PrincipalId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.tokens(holder, paging).await?)
}

/// Create an API token
///
/// For oneself, or as an operator. With a service account's id, it needs `member:manage` where that is defined and
/// all that it holds. The `secret` is shown only here. No token makes a wider one. `expiresAt` in the answer is sooner
/// than was asked if the caller's own rights, or their token, would not last that long.
#[utoipa::path(post, path = "/users/{id}/tokens", request_body = NewScopedToken, responses((status = 201, body = ScopedToken)))]
async fn create_token(Caller(actor): Caller, Ids(holder): Ids<PrincipalId>, Body(body): Body<NewScopedToken>) -> Reply {
    new_token(holder, actor.create_token(holder, body).await?)
}

pub(super) fn new_token(holder: PrincipalId, token: ScopedToken) -> Reply {
    created(format!("/users/{holder}/tokens/{}", token.id), with_secret("secret", json(token)))
}

/// Read an API token, without its secret
#[utoipa::path(get, path = "/users/{id}/tokens/{tokenId}", responses((status = 200, body = ScopedToken)))]
async fn get_token(Caller(actor): Caller, Ids((holder, token)): Ids<(PrincipalId, TokenId)>) -> Reply {
    json(actor.token(holder, token).await?)
}

/// Revoke an API token
#[utoipa::path(delete, path = "/users/{id}/tokens/{tokenId}", responses((status = 204)))]
async fn revoke_token(Caller(actor): Caller, Ids((holder, token)): Ids<(PrincipalId, TokenId)>) -> Reply {
    no_content(actor.revoke_token(holder, token).await?)
}
