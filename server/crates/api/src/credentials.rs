//! Bearer tokens, the sign-in cookie, and the origin check that guards the cookie.

use axum::{
    extract::{FromRequestParts, OptionalFromRequestParts},
    http::{HeaderMap, HeaderName, header, request::Parts},
    response::IntoResponse,
};
use cookie::{Cookie, SameSite, time::Duration};
use orgtree_core::{
    ids::OrgId,
    problem::{Code, Problem},
    text::Secret,
    wire::{DatedCheck, Verdict, Why},
};
use orgtree_service::{Actor, Presented, Question, SESSION_DAYS, Service, Settings};

use crate::{
    Result,
    extract::Params,
    gate::CallerShare,
    reply::{Refusal, Reply},
    terms::Needs,
};

const SESSION_COOKIE: &str = "orgtree_session";

/// With the prefix, browsers refuse the cookie from any other host or over plain http.
fn cookie_name(settings: &Settings, name: &str) -> String {
    format!("{}{name}", if settings.is_https() { "__Host-" } else { "" })
}

/// The value of a `Set-Cookie` header.
pub fn set_cookie(settings: &Settings, name: &str, value: String, age: Duration) -> String {
    let cookie = Cookie::build((cookie_name(settings, name), value)).path("/").http_only(true).same_site(SameSite::Lax);
    cookie.secure(settings.is_https()).max_age(age).to_string()
}

pub fn read_cookie<'a>(headers: &'a HeaderMap, settings: &Settings, name: &str) -> Option<&'a str> {
    let name = cookie_name(settings, name);
    let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| std::str::from_utf8(line.as_bytes()).ok());
    lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == name)?.value_raw()
}

/// Sets the cookie for a sign-in, or with `None`, removes it.
pub fn session_cookie(settings: &Settings, session: Option<Secret>) -> String {
    let age = Duration::days(if session.is_some() { SESSION_DAYS } else { 0 });
    set_cookie(settings, SESSION_COOKIE, session.map(|secret| secret.0).unwrap_or_default(), age)
}

pub fn with_session(settings: &Settings, session: Option<Secret>, reply: Reply) -> Reply {
    Ok(([(header::SET_COOKIE, session_cookie(settings, session))], reply?).into_response())
}

/// What tells one caller from another before anyone is authenticated.
pub fn claimed<'a>(headers: &'a HeaderMap, settings: &Settings) -> Option<(Option<&'a [u8]>, Option<&'a str>)> {
    let token = headers.get(header::AUTHORIZATION).map(|value| value.as_bytes());
    Some((token, read_cookie(headers, settings, SESSION_COOKIE))).filter(|claim| *claim != (None, None))
}

fn text(parts: &Parts, name: HeaderName) -> Option<&str> {
    parts.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn presented(parts: &Parts, settings: &Settings) -> Result<Presented> {
    // Another scheme may be a reverse proxy's own, and then the cookie still counts.
    let bearer = text(parts, header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    if let Some((_, token)) = bearer {
        let needs = parts.extensions.get().copied().unwrap_or(Needs::NoScopes);
        return Ok(Presented::token(token.trim(), needs.one_of()));
    }
    match read_cookie(&parts.headers, settings, SESSION_COOKIE) {
        Some(cookie) => check_origin(parts, settings, true).map(|()| Presented::cookie(cookie)),
        None => Err(Problem::new(Code::Unauthenticated, "Sign in, or send an API token as Authorization: Bearer.")),
    }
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

/// Whom the request's token or cookie stands for.
pub struct Caller(pub Actor);

impl OptionalFromRequestParts<Service> for Caller {
    type Rejection = Refusal;

    /// `None` without a credential, and for one that no longer works.
    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Option<Self>> {
        Ok(if_known(authenticate(parts, service).await)?.map(Self))
    }
}

impl FromRequestParts<Service> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Self> {
        let actor = authenticate(parts, service).await?;
        if !parts.extensions.get::<Needs>().is_some_and(|needs| needs.takes_a_reason()) {
            return Ok(Self(actor));
        }
        let Params(Why { reason, .. }) = Params::from_request_parts(parts, service).await?;
        Ok(Self(actor.because(reason)))
    }
}

pub async fn authenticate(parts: &Parts, service: &Service) -> Result<Actor> {
    let actor = service.authenticate(presented(parts, &service.settings)?).await?;
    if let Some(share) = parts.extensions.get::<CallerShare>() {
        share.charge(&actor)?;
    }
    Ok(actor.holding_back(parts.extensions.get().cloned()).with_receipt(parts.extensions.get().cloned()))
}

fn if_known(actor: Result<Actor>) -> Result<Option<Actor>> {
    match actor {
        Err(problem) if problem.code == Code::Unauthenticated => Ok(None),
        other => other.map(Some),
    }
}

/// Whom the browser's cookie signs in, whatever else the request carries.
pub async fn signed_in(service: &Service, headers: &HeaderMap) -> Result<Option<Actor>> {
    let Some(cookie) = read_cookie(headers, &service.settings, SESSION_COOKIE) else { return Ok(None) };
    if_known(service.authenticate(Presented::cookie(cookie)).await)
}

/// A secret that has not been checked yet. It is good only for asking for decisions, which check it.
pub struct Credential(Service, Presented);

impl Credential {
    pub async fn evaluate(self, org: OrgId, questions: Vec<Question>) -> Result<Vec<bool>> {
        self.0.evaluate(self.1, org, questions).await
    }

    /// It is checked even for a request that cannot be read, so a stranger learns nothing but 401.
    pub async fn check(self, asked: Reply<DatedCheck>) -> Reply<Verdict> {
        if asked.is_err() {
            self.0.authenticate(self.1.clone()).await?;
        }
        Ok(self.0.check(self.1, asked?).await?)
    }
}

impl FromRequestParts<Service> for Credential {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Self> {
        Ok(Self(service.clone(), presented(parts, &service.settings)?))
    }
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
