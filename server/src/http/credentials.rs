//! Bearer tokens, the sign-in cookie, and the origin check that guards the cookie.

use axum::{
    extract::{FromRequestParts, OptionalFromRequestParts},
    http::{HeaderName, header, request::Parts},
    response::IntoResponse,
};
use cookie::{Cookie, SameSite, time::Duration};
use orgtree_core::{
    problem::{Code, Problem},
    text::Secret,
};

use super::reply::{Refusal, Reply};
use crate::{
    Result, Service, Settings,
    service::{Actor, Presented, SESSION_DAYS},
};

/// With the prefix, browsers refuse the cookie from any other host or over plain http.
fn cookie_name(settings: &Settings) -> &'static str {
    if settings.is_https() { "__Host-orgtree_session" } else { "orgtree_session" }
}

/// Adds the cookie for a sign-in to a reply, or with `None`, removes it.
pub fn with_session(settings: &Settings, session: Option<Secret>, reply: Reply) -> Reply {
    let age = Duration::days(if session.is_some() { SESSION_DAYS } else { 0 });
    let cookie = Cookie::build((cookie_name(settings), session.map(|secret| secret.0).unwrap_or_default()))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(settings.is_https())
        .max_age(age);
    Ok(([(header::SET_COOKIE, cookie.to_string())], reply?).into_response())
}

fn text(parts: &Parts, name: HeaderName) -> Option<&str> {
    parts.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn presented<'a>(parts: &'a Parts, settings: &Settings) -> Option<Presented<'a>> {
    if let Some(authorization) = text(parts, header::AUTHORIZATION) {
        let (scheme, token) = authorization.split_once(' ').unwrap_or_default();
        // Another scheme may be a reverse proxy's own, and then the cookie still counts.
        if scheme.eq_ignore_ascii_case("bearer") {
            return Some(Presented::Token(token.trim()));
        }
    }
    let lines =
        parts.headers.get_all(header::COOKIE).iter().filter_map(|line| std::str::from_utf8(line.as_bytes()).ok());
    let cookie = lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == cookie_name(settings))?;
    cookie.value_raw().map(Presented::Cookie)
}

/// Browsers send `Origin` with every write, so a write by cookie must have one, and it must be ours.
fn check_origin(parts: &Parts, settings: &Settings, required: bool) -> Result<()> {
    let is_ours = |origin: &str| match &settings.public_origin {
        Some(public) => origin == public,
        None => origin.split_once("://").is_some_and(|(_, host)| Some(host) == text(parts, header::HOST)),
    };
    if parts.method.is_safe() || text(parts, header::ORIGIN).map_or(!required, is_ours) {
        return Ok(());
    }
    let detail = format!(
        "This request did not come from Orgtree's own pages. Open Orgtree at {}, or set --public-url to the address \
         that you use. Programs send an API token instead.",
        settings.origin()
    );
    Err(Problem::new(Code::Forbidden, detail))
}

impl OptionalFromRequestParts<Service> for Actor {
    type Rejection = Refusal;

    /// `None` without a credential, and for one that no longer works.
    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Option<Self>> {
        match authenticate(parts, service).await {
            Err(problem) if problem.code == Code::Unauthenticated => Ok(None),
            other => Ok(Some(other?)),
        }
    }
}

impl FromRequestParts<Service> for Actor {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Self> {
        Ok(authenticate(parts, service).await?)
    }
}

async fn authenticate(parts: &Parts, service: &Service) -> Result<Actor> {
    let presented = presented(parts, &service.settings).ok_or_else(|| {
        Problem::new(Code::Unauthenticated, "Sign in, or send an API token as Authorization: Bearer.")
    })?;
    if matches!(presented, Presented::Cookie(_)) {
        check_origin(parts, &service.settings, true)?;
    }
    service.authenticate(presented).await
}

/// The service, for routes that need no credential. Another site's page still may not call them, or it could sign a
/// visitor in as someone else.
pub struct Public(pub Service);

impl FromRequestParts<Service> for Public {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Self> {
        check_origin(parts, &service.settings, false)?;
        Ok(Self(service.clone()))
    }
}
