//! The browser's two stops in a single sign-on: leaving for the provider, and coming back.

use axum::{
    extract::State,
    http::{HeaderMap, header},
    response::{AppendHeaders, IntoResponse, Redirect, Response},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use cookie::time::Duration;
use orgtree_core::wire::{SSO_FAILED, SsoFailure};
use serde::Deserialize;

use super::{
    credentials::{read_cookie, session_cookie, set_cookie},
    extract::Params,
};
use crate::{
    Service,
    oidc::{self, Attempt},
    secrets::Digest,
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
}

/// Whether a browser would take this as a path on this site. It reads `//host` and `/\host` as other sites, and drops
/// tabs and line breaks before it looks.
fn is_local(path: &str) -> bool {
    path.starts_with('/')
        && !path.starts_with("//")
        && path.len() < 2000
        && path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\')
}

fn failure(reason: SsoFailure) -> Response {
    Redirect::to(&format!("{SSO_FAILED}?{}", serde_urlencoded::to_string([("reason", reason)]).unwrap_or_default()))
        .into_response()
}

pub async fn start(State(service): State<Service>, Params(leaving): Params<Leaving>) -> Response {
    let settings = &service.settings;
    let started = async {
        let provider = settings.oidc.as_ref().ok_or(SsoFailure::NotConfigured)?;
        let back = Some(leaving.r#return.unwrap_or_else(|| "/".into()))
            .filter(|back| is_local(back))
            .ok_or(SsoFailure::ReturnAddress)?;
        let (url, attempt) = oidc::start(provider, settings.origin(), back).await?;
        let kept = BASE64_URL_SAFE_NO_PAD.encode(serde_json::to_vec(&attempt).map_err(|_| SsoFailure::Unavailable)?);
        Ok(([(header::SET_COOKIE, set_cookie(settings, ATTEMPT_COOKIE, kept, ATTEMPT_LASTS))], Redirect::to(&url))
            .into_response())
    };
    started.await.unwrap_or_else(failure)
}

pub async fn callback(
    State(service): State<Service>,
    Params(returning): Params<Returning>,
    headers: HeaderMap,
) -> Response {
    let settings = &service.settings;
    let finished = async {
        let provider = settings.oidc.as_ref().ok_or(SsoFailure::NotConfigured)?;
        let kept =
            read_cookie(&headers, settings, ATTEMPT_COOKIE).and_then(|kept| BASE64_URL_SAFE_NO_PAD.decode(kept).ok());
        let attempt: Option<Attempt> = kept.and_then(|json| serde_json::from_slice(&json).ok());
        let is_ours = |attempt: &Attempt| {
            returning.state.as_deref().map(Digest::of) == Some(Digest::of(&attempt.state)) && is_local(&attempt.back)
        };
        let attempt = attempt.filter(is_ours).ok_or(SsoFailure::State)?;
        if returning.iss.is_some_and(|issuer| issuer != provider.issuer) {
            return Err(SsoFailure::Issuer);
        }
        let identity =
            oidc::finish(provider, settings.origin(), &attempt, returning.code.ok_or(SsoFailure::Refused)?).await?;
        let session = service.sign_in_as(provider, identity).await.map_err(|_| SsoFailure::Unavailable)??;
        Ok(([(header::SET_COOKIE, session_cookie(settings, Some(session)))], Redirect::to(&attempt.back))
            .into_response())
    };
    let spent = set_cookie(settings, ATTEMPT_COOKIE, String::new(), Duration::ZERO);
    (AppendHeaders([(header::SET_COOKIE, spent)]), finished.await.unwrap_or_else(failure)).into_response()
}
