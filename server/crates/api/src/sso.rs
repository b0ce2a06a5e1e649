//! The browser's two stops in a single sign-on: leaving for the provider, and coming back.

use axum::{
    extract::State,
    http::{HeaderMap, HeaderName, header},
    response::{AppendHeaders, IntoResponse, Redirect, Response},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use cookie::time::Duration;
use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    wire::{Departure, SSO_FAILED, SSO_GROUPS_UNKNOWN, SsoFailure, is_local_path},
};
use orgtree_logging::internal;
use orgtree_oidc::{self as oidc, Attempt, Failure, Oidc, Outcome, Provider};
use orgtree_service::{Actor, Service, Settings};
use orgtree_store::digest::Digest;
use serde::{Deserialize, Serialize};

use crate::{
    credentials::{read_cookie, session_cookie, set_cookie, signed_in},
    extract::Params,
    reply::{Reply, json},
};

const ATTEMPT_COOKIE: &str = "orgtree_sso";
const ATTEMPT_LASTS: Duration = Duration::minutes(15);

#[derive(Deserialize)]
pub struct Leaving {
    r#return: Option<String>,
}

#[derive(Deserialize)]
pub struct Returning {
    code: Option<String>,
    state: Option<String>,
    iss: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

fn redirect(page: &str, parameter: &str, value: impl Serialize) -> Redirect {
    Redirect::to(&format!("{page}?{}", serde_urlencoded::to_string([(parameter, value)]).unwrap_or_default()))
}

fn failure_page(failure: Failure) -> Response {
    redirect(SSO_FAILED, "reason", failure.logged()).into_response()
}

fn configured(settings: &Settings) -> Outcome<&Oidc> {
    settings.oidc.as_ref().ok_or_else(|| Failure::new(SsoFailure::NotConfigured, "there is no provider"))
}

/// The cookie to set, and where to go.
async fn leave(
    settings: &Settings,
    back: String,
    linking: Option<PrincipalId>,
) -> Outcome<([(HeaderName, String); 1], String)> {
    let (url, attempt) = Provider::discover(configured(settings)?, settings.origin()).await?.start(back, linking);
    let kept = BASE64_URL_SAFE_NO_PAD.encode(serde_json::to_vec(&attempt).map_err(internal)?);
    Ok(([(header::SET_COOKIE, set_cookie(settings, ATTEMPT_COOKIE, kept, ATTEMPT_LASTS))], url))
}

pub async fn start(State(service): State<Service>, leaving: Reply<Params<Leaving>>) -> Response {
    let back = leaving.ok().map(|Params(leaving)| leaving.r#return.unwrap_or_else(|| "/".into()));
    let Some(back) = back.filter(|back| is_local_path(back)) else {
        return failure_page(Failure::new(SsoFailure::ReturnAddress, "return is not one path on this site"));
    };
    let left = leave(&service.settings, back, None).await;
    left.map_or_else(failure_page, |(cookie, url)| (cookie, Redirect::to(&url)).into_response())
}

/// Unlike a sign-in, this begins with a write, which another site's page cannot send.
pub async fn start_linking(settings: &Settings, user: PrincipalId) -> Reply {
    let (cookie, url) =
        leave(settings, "/account".into(), Some(user)).await.map_err(|failure| match failure.logged() {
            reason @ SsoFailure::NotConfigured => Problem::new(Code::Forbidden, reason.explain()),
            reason => Problem::new(Code::Unavailable, reason.explain()).retry_after(5),
        })?;
    Ok((cookie, json(Departure { url })?).into_response())
}

pub async fn callback(
    State(service): State<Service>,
    returning: Reply<Params<Returning>>,
    headers: HeaderMap,
) -> Response {
    let finished = match returning {
        Ok(Params(returning)) => finish(&service, returning, &headers).await,
        Err(_) => Err(Failure::new(SsoFailure::Refused, "the callback repeats a parameter")),
    };
    let spent = set_cookie(&service.settings, ATTEMPT_COOKIE, String::new(), Duration::ZERO);
    (AppendHeaders([(header::SET_COOKIE, spent)]), finished.unwrap_or_else(failure_page)).into_response()
}

async fn finish(service: &Service, returning: Returning, headers: &HeaderMap) -> Outcome<Response> {
    let settings = &service.settings;
    let oidc = configured(settings)?;
    // Before the state, which a provider may leave out of a refusal.
    if let Some(error) = &returning.error {
        return Err(oidc::refusal(error, returning.error_description.as_deref()));
    }
    let attempt = attempt(settings, headers, returning.state.as_deref())?;
    if let Some(issuer) = returning.iss.filter(|issuer| *issuer != oidc.issuer) {
        return Err(Failure::new(SsoFailure::Issuer, format!("the callback is from {issuer}")));
    }
    let code = returning.code.ok_or_else(|| Failure::new(SsoFailure::Refused, "the callback has no code"))?;
    let identity = Provider::discover(oidc, settings.origin()).await?.finish(&attempt, code).await?;
    let admission = match attempt.linking {
        Some(user) => still_signed_in(service, headers, user).await?.link_to(oidc, identity).await?,
        None => service.sign_in_as(oidc, identity).await?,
    };
    let cookie = admission.session.map(|session| [(header::SET_COOKIE, session_cookie(settings, Some(session)))]);
    let onward = match admission.lacks_groups {
        true => redirect(SSO_GROUPS_UNKNOWN, "return", &attempt.back),
        false => Redirect::to(&attempt.back),
    };
    Ok((cookie, onward).into_response())
}

fn attempt(settings: &Settings, headers: &HeaderMap, state: Option<&str>) -> Outcome<Attempt> {
    let kept = read_cookie(headers, settings, ATTEMPT_COOKIE).and_then(|kept| BASE64_URL_SAFE_NO_PAD.decode(kept).ok());
    let attempt = kept.and_then(|json| serde_json::from_slice::<Attempt>(&json).ok());
    match attempt.filter(|attempt| is_local_path(&attempt.back)) {
        Some(attempt) if state.map(Digest::of) == Some(Digest::of(&attempt.state)) => Ok(attempt),
        Some(_) => {
            Err(Failure::new(SsoFailure::State, "the state is of another attempt").cured_by("start again, in one tab"))
        }
        None => Err(Failure::new(SsoFailure::State, "the attempt's cookie has expired, or was set for another host")),
    }
}

async fn still_signed_in(service: &Service, headers: &HeaderMap, user: PrincipalId) -> Outcome<Actor> {
    match signed_in(service, headers).await? {
        Some(actor) if actor.in_person()? == user => Ok(actor),
        _ => Err(Failure::new(SsoFailure::SignedOut, format!("the browser is no longer signed in as {user}"))),
    }
}
