//! Getting in: set-up, passwords and accepting invitations.

use orgtree_core::problem::Problem;

use super::prelude::*;
use crate::{
    credentials::{Public, with_session},
    extract::Peer,
};

pub fn section() -> Section {
    handlers!("Signing in":
        get_installation: Nothing in Api,
        set_up: Nothing in Password,
        sign_in: Nothing in Password,
        sign_out: Write in Api without_a_key,
        change_password: NoScopes in Password,
        recover: Nothing in Password,
        get_offer: Nothing in Api,
        accept_invitation: Write in Password without_a_key,
    )
}

/// Read how this installation is signed in to
#[utoipa::path(get, path = "/installation", responses((status = 200, body = Installation)), security(()))]
async fn get_installation(Public(service): Public) -> Reply {
    json(service.installation().await?)
}

/// Create the first operator, and sign in
#[utoipa::path(post, path = "/setup", request_body = Setup, responses((status = 200, body = Me)), security(()))]
async fn set_up(Public(service): Public, Body(body): Body<Setup>) -> Reply {
    let (me, session) = service.set_up(body).await?;
    with_session(&service.settings, Some(session), json(me))
}

/// Sign in with a password
///
/// Sets the sign-in cookie.
#[utoipa::path(post, path = "/session", request_body = SignIn, responses((status = 200, body = Me)), security(()))]
async fn sign_in(Public(service): Public, Peer(from): Peer, Body(body): Body<SignIn>) -> Reply {
    let (me, session) = service.sign_in(body, from).await?;
    with_session(&service.settings, Some(session), json(me))
}

/// Sign out
#[utoipa::path(delete, path = "/session", responses((status = 204)))]
async fn sign_out(Public(service): Public, Caller(actor): Caller) -> Reply {
    with_session(&service.settings, None, no_content(actor.sign_out().await?))
}

/// Change one's password
///
/// Ends every other sign-in.
#[utoipa::path(post, path = "/me/password", request_body = ChangePassword, responses((status = 200, body = Me)))]
async fn change_password(Caller(actor): Caller, Peer(from): Peer, Body(body): Body<ChangePassword>) -> Reply {
    actor.change_password(body, from).await?;
    json(actor.me().await?)
}

/// Set a password through a password link, and sign in
#[utoipa::path(post, path = "/recovery", request_body = Recover, responses((status = 200, body = Me)), security(()))]
async fn recover(Public(service): Public, Body(body): Body<Recover>) -> Reply {
    let (me, session) = service.recover(body).await?;
    with_session(&service.settings, Some(session), json(me))
}

/// Read what an invitation offers
#[utoipa::path(
    get, path = "/invitation",
    params(InvitationLink),
    responses((status = 200, body = Offer)),
    security(())
)]
async fn get_offer(Public(service): Public, Params(link): Params<InvitationLink>) -> Reply {
    json(service.offer(&link.token.ok_or_else(|| Problem::invalid("token", "is required"))?).await?)
}

/// Accept an invitation
///
/// Either signed in, or with a name and password for a new account, which is then signed in.
#[utoipa::path(
    post, path = "/invitation:accept",
    request_body = AcceptInvitation,
    responses((status = 200, body = Grant)),
    security(())
)]
async fn accept_invitation(
    Public(service): Public,
    caller: Option<Caller>,
    Body(body): Body<AcceptInvitation>,
) -> Reply {
    match service.accept(caller.map(|Caller(actor)| actor), body).await? {
        (grant, None) => json(grant),
        (grant, session) => with_session(&service.settings, session, json(grant)),
    }
}
