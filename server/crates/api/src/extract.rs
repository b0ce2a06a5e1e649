//! Reading requests, with refusals that name the cause.

use std::net::{IpAddr, SocketAddr};

use axum::{
    body::Bytes,
    extract::{ConnectInfo, FromRequest, FromRequestParts, Request},
    http::{Extensions, HeaderMap, header, request::Parts},
};
use orgtree_core::{
    limits::{BODY_BYTES, BODY_LEVELS},
    problem::{Code, Problem},
    wire::ChangePage,
};
use orgtree_service::{Service, Settings};
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::{
    IntoParams, PartialSchema,
    openapi::{
        Required,
        path::{Parameter, ParameterBuilder, ParameterIn},
    },
};

use crate::{
    Result,
    reply::{Refusal, Reply},
    unexpected::is_blank,
};

/// The ids in a route.
pub struct Ids<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Ids<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Reply<Self> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(ids) => Ok(Self(ids.0)),
            Err(_) => Err(Problem::new(Code::Malformed, "An id in the URL is not valid. Ids are UUIDs.").into()),
        }
    }
}

/// Some of the query string. Parameters that `T` does not have are left to other extractors, or to [`crate::unexpected`].
pub struct Params<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Reply<Self> {
        let pairs = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        Ok(Self(serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs)).map_err(name_the_field)?))
    }
}

/// Which of a preview's changes the query string asks for.
pub struct Shown(pub ChangePage);

impl<S: Send + Sync> FromRequestParts<S> for Shown {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Reply<Self> {
        let Params(filter) = Params::from_request_parts(parts, state).await?;
        let Params(paging) = Params::from_request_parts(parts, state).await?;
        Ok(Self(ChangePage::new(filter, paging)))
    }
}

/// A JSON object in the body.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Reply<Self> {
        Ok(Self(serde_path_to_error::deserialize(json_object(request).await?).map_err(name_the_field)?))
    }
}

/// A [`Body`] with JSON of the caller's own, which must come back as it was sent.
pub struct StoredBody<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for StoredBody<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, state: &S) -> Reply<Self> {
        let (parts, body) = request.into_parts();
        let body = bytes(&parts.headers, body, BODY_BYTES).await?;
        let Body(read) = Body::from_request(Request::from_parts(parts, body.clone().into()), state).await?;
        orgtree_core::wire::check_numbers(&body).map_err(|reason| Problem::invalid("attributes", reason))?;
        Ok(Self(read))
    }
}

/// A [`Body`] that may be left out.
pub struct OptionalBody<T>(pub T);

impl<T: DeserializeOwned + Default, S: Send + Sync> FromRequest<S> for OptionalBody<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, state: &S) -> Reply<Self> {
        let (parts, body) = request.into_parts();
        let body = bytes(&parts.headers, body, BODY_BYTES).await?;
        if is_blank(&body) {
            return Ok(Self(T::default()));
        }
        Body::from_request(Request::from_parts(parts, body.into()), state).await.map(|Body(body)| Self(body))
    }
}

pub fn media_type(headers: &HeaderMap) -> String {
    let value = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    value.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

pub async fn json_object(request: Request) -> Result<Value> {
    if !matches!(media_type(request.headers()).as_str(), "application/json" | "application/merge-patch+json") {
        return Err(Problem::new(
            Code::UnsupportedMediaType,
            "Send the body as JSON, with Content-Type: application/json.",
        ));
    }
    let (parts, body) = request.into_parts();
    let bytes = bytes(&parts.headers, body, BODY_BYTES).await?;
    let malformed = |detail: String| Problem::new(Code::Malformed, detail);
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let too_deep = || malformed(format!("The body is nested more than {BODY_LEVELS} levels deep."));
    match serde_json::from_slice(json) {
        Ok(value) if levels(&value) > BODY_LEVELS => Err(too_deep()),
        Ok(object @ Value::Object(_)) => Ok(object),
        Ok(_) => Err(malformed("The body must be a JSON object.".into())),
        Err(error) if error.to_string().starts_with("recursion limit") => Err(too_deep()),
        Err(error) => Err(malformed(format!("The body is not valid JSON: {error}."))),
    }
}

pub fn too_large(limit: usize) -> Problem {
    Problem::new(Code::TooLarge, format!("The body must be at most {} MiB.", limit >> 20))
}

pub fn cut_short() -> Problem {
    Problem::new(Code::Malformed, "The body ended before it was complete. Send it again.")
}

/// A body that says it is too long is refused before any of it is read.
pub fn check_length(headers: &HeaderMap, limit: usize) -> Result<()> {
    let declared = headers.get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<usize>().ok());
    if declared.is_some_and(|length| length > limit) { Err(too_large(limit)) } else { Ok(()) }
}

/// The whole body.
pub async fn bytes(headers: &HeaderMap, body: axum::body::Body, limit: usize) -> Result<Bytes> {
    check_length(headers, limit)?;
    axum::body::to_bytes(body, limit).await.map_err(|error| match error.into_inner() {
        cause if cause.is::<http_body_util::LengthLimitError>() => too_large(limit),
        _ => cut_short(),
    })
}

fn levels(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(levels).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(levels).max().unwrap_or(0),
        _ => 0,
    }
}

/// Rewords serde's complaint as a sentence about one field.
pub fn name_the_field<E: std::fmt::Display>(error: serde_path_to_error::Error<E>) -> Problem {
    // Both can quote the request, which may be long.
    let short = |text: String| text.chars().take(300).collect::<String>();
    let path = short(error.path().to_string());
    let message = short(error.inner().to_string());
    let named = |prefix: &str| {
        let name = message.strip_prefix(prefix)?.split('`').next()?;
        Some(if path == "." { name.to_owned() } else { format!("{path}.{name}") })
    };
    if let Some(field) = named("missing field `") {
        Problem::invalid(&field, "is required")
    } else if let Some(field) = named("duplicate field `") {
        Problem::invalid(&field, "must be given only once")
    } else if message.starts_with("unknown field") {
        let known = message
            .split_once(", expected ")
            .map(|(_, known)| format!("; expected {}", known.replace('`', "")))
            .unwrap_or_default();
        Problem::invalid(&path, format!("is not a field of this request{known}"))
    } else if message.starts_with("must ") {
        Problem::invalid(&path, message)
    } else {
        Problem::invalid(&path, format!("is not valid: {}", message.replace('`', "\"")))
    }
}

pub struct IfMatch(pub orgtree_service::IfMatch);

impl<S: Send + Sync> FromRequestParts<S> for IfMatch {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Reply<Self> {
        let values = parts.headers.get_all(header::IF_MATCH).iter().map(|value| value.to_str().unwrap_or_default());
        let tags: Vec<&str> = values.flat_map(|value| value.split(',')).map(str::trim).collect();
        // A proxy that compresses responses marks their tags as weak, or adds the coding, as in "1-gzip". The version in
        // them is still exact.
        let version =
            |tag: &&str| tag.trim_start_matches("W/").trim_matches('"').split(['-', ';']).next()?.parse().ok();
        let versions = tags.iter().filter_map(version);
        Ok(Self(orgtree_service::IfMatch((!tags.is_empty() && !tags.contains(&"*")).then(|| versions.collect()))))
    }
}

impl IntoParams for IfMatch {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        vec![optional_header(
            "If-Match",
            "The `ETag` that was read. The request is refused if the object has changed since.",
        )]
    }
}

pub fn optional_header(name: &str, description: &str) -> Parameter {
    let header = ParameterBuilder::new().name(name).parameter_in(ParameterIn::Header).required(Required::False);
    header.description(Some(description)).schema(Some(String::schema())).build()
}

/// The client's address, where the connection has one.
pub struct Peer(pub Option<IpAddr>);

impl FromRequestParts<Service> for Peer {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Reply<Self> {
        Ok(Self(client_address(&parts.headers, &parts.extensions, &service.settings)))
    }
}

/// Each trusted proxy attests the address before it in `X-Forwarded-For`. Anything further left is the client's
/// own claim.
pub fn client_address(headers: &HeaderMap, extensions: &Extensions, settings: &Settings) -> Option<IpAddr> {
    let mut address = extensions.get::<ConnectInfo<SocketAddr>>()?.0.ip().to_canonical();
    let mut hops =
        headers.get_all("x-forwarded-for").iter().rev().flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
    while settings.trusted_proxies.iter().any(|proxy| proxy.contains(&address)) {
        let hop = hops.next().and_then(|hop| str::from_utf8(hop).ok()).unwrap_or_default().trim();
        let Ok(before) = hop.parse().or_else(|_| hop.parse().map(|socket: SocketAddr| socket.ip())) else { break };
        address = IpAddr::to_canonical(&before);
    }
    Some(address)
}
