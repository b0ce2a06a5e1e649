//! What every write has: an `Idempotency-Key`, with which it gets its first answer again, and the id of its event.

use crate::terms::Lane;
use axum::http::{HeaderName, Method};
use axum::{
    body::{Body, Bytes, to_bytes},
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, header, response},
    middleware::Next,
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use orgtree_core::{limits::IMPORT_BYTES, wire::EVENT_HEADER};
use orgtree_core::{
    limits::{BODY_BYTES, FIRST_ANSWER_BYTES, NAME_CHARS},
    problem::{Code, Problem},
};
use orgtree_logging::internal;
use orgtree_service::Receipt;
use orgtree_service::{FirstAnswer, Service};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use crate::{Result, credentials::authenticate, extract, reply::Reply};

pub const KEY: &str = "Idempotency-Key";

/// The field of an answer that holds a secret.
#[derive(Clone, Copy)]
struct SecretField(&'static str);

/// Marks a field that only the first answer has.
pub fn with_secret(field: &'static str, reply: Reply) -> Reply {
    let mut response = reply?;
    response.extensions_mut().insert(SecretField(field));
    Ok(response)
}

fn key(headers: &HeaderMap) -> Result<Option<String>> {
    let mut given = headers.get_all(KEY).iter();
    let Some(first) = given.next() else { return Ok(None) };
    let key = first.to_str().ok().filter(|key| (1..=NAME_CHARS).contains(&key.len()) && given.next().is_none());
    let fault = || Problem::invalid(KEY, format!("must be given once, and be from 1 to {NAME_CHARS} ASCII characters"));
    key.map(|key| Some(key.into())).ok_or_else(fault)
}

/// The order of a body's fields, and its spacing, make no other request.
fn canonical(body: &Bytes) -> String {
    if body.len() > BODY_BYTES {
        return BASE64_STANDARD.encode(Sha256::digest(body));
    }
    match serde_json::from_slice::<Value>(body) {
        Ok(mut json) => {
            json.sort_all_objects();
            json.to_string()
        }
        Err(_) => body.escape_ascii().to_string(),
    }
}

pub async fn name_the_event(mut request: Request, next: Next) -> Response {
    let receipt = Receipt::default();
    request.extensions_mut().insert(receipt.clone());
    let mut response = next.run(request).await;
    let event = receipt.0.get().filter(|_| response.status().is_success());
    if let Some(value) = event.and_then(|event| HeaderValue::try_from(event.to_string()).ok()) {
        response.headers_mut().insert(EVENT_HEADER, value);
    }
    response
}

/// A refusal is not kept, since it has changed nothing.
pub async fn once(State((service, lane)): State<(Service, Lane)>, request: Request, next: Next) -> Reply {
    let Some(key) = key(request.headers())? else { return Ok(next.run(request).await) };
    let (mut parts, body) = request.into_parts();
    let actor = authenticate(&parts, &service).await?;
    let body = extract::bytes(&parts.headers, body, if lane == Lane::File { IMPORT_BYTES } else { BODY_BYTES }).await?;
    // The answers that an earlier release has kept are to POSTs, and do not name the method.
    let method = if parts.method == Method::POST { "" } else { parts.method.as_str() };
    let (path, query) = (parts.uri.path(), parts.uri.query().unwrap_or_default());
    let once = actor.once(&key, &format!("{method}{path}?{query} {}", canonical(&body)));
    if let Some(first) = once.first_answer().await? {
        return replay(first);
    }
    parts.extensions.insert(once.held_back.clone());
    let response = next.run(Request::from_parts(parts, body.into())).await;
    if response.status().is_server_error() {
        return Ok(response);
    }
    if !response.status().is_success() {
        // It may have been refused only because its twin came first.
        return once.first_answer().await?.map_or(Ok(response), replay);
    }
    let (head, body) = response.into_parts();
    let body = to_bytes(body, usize::MAX).await.map_err(internal)?;
    if once.commit(&kept(&head, &body)?).await? {
        return Ok(Response::from_parts(head, body.into()));
    }
    let overtaken = || Problem::new(Code::Unavailable, "Another request had this key. Try again.").retry_after(1);
    replay(once.first_answer().await?.ok_or_else(overtaken)?)
}

fn kept(head: &response::Parts, body: &Bytes) -> Result<FirstAnswer> {
    let headers =
        [header::CONTENT_TYPE, header::LOCATION, header::ETAG, HeaderName::from_static(EVENT_HEADER)].into_iter();
    let headers =
        headers.filter_map(|name| Some((name.to_string(), head.headers.get(name)?.to_str().ok()?.to_owned())));
    let body = match head.extensions.get() {
        _ if body.len() > FIRST_ANSWER_BYTES => None,
        Some(SecretField(field)) => {
            let mut fields: Map<String, Value> = serde_json::from_slice(body).map_err(internal)?;
            fields.remove(*field);
            Some(Value::Object(fields).to_string())
        }
        None => Some(String::from_utf8(body.to_vec()).map_err(internal)?),
    };
    Ok(FirstAnswer { status: head.status.as_u16(), headers: headers.collect(), body })
}

fn replay(FirstAnswer { status, headers, body }: FirstAnswer) -> Reply {
    let too_large = "The request with this Idempotency-Key has been carried out, but its answer was too large to keep.";
    let body = body.ok_or_else(|| Problem::new(Code::AlreadyApplied, too_large))?;
    let response = Response::builder().status(status).header("idempotent-replayed", HeaderValue::from_static("true"));
    let response = headers.into_iter().fold(response, |response, (name, value)| response.header(name, value));
    Ok(response.body(Body::from(body)).map_err(internal)?.into_response())
}
