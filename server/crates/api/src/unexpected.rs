//! Refusing what a route would otherwise pass over in silence: a query parameter that it does not have, or a body where it
//! takes none. Its OpenAPI description says what it has.

use std::sync::Arc;

use axum::{
    body::Body,
    extract::{Request, State},
    middleware::Next,
};
use orgtree_core::{
    limits::BODY_BYTES,
    problem::{Code, Problem},
    text::listed,
};
use serde_json::{Value, json};
use utoipa::openapi::path::Operation;

use crate::{extract, reply::Reply, scim};

pub struct Expected {
    parameters: Vec<String>,
    takes_a_body: bool,
}

impl Expected {
    /// `None` for the routes of SCIM and AuthZEN, whose standards let clients send more.
    pub fn of(path: &str, operation: &Operation) -> Option<Arc<Self>> {
        if path.contains(scim::BASE) || path.contains("/access/v1") {
            return None;
        }
        let parameters = operation.parameters.iter().flatten().map(|parameter| json!(parameter));
        let parameters = parameters.filter(|parameter| parameter.get("in").is_some_and(|place| place == "query"));
        let parameters = parameters.filter_map(|parameter| Some(parameter.get("name")?.as_str()?.into())).collect();
        Some(Arc::new(Self { parameters, takes_a_body: operation.request_body.is_some() }))
    }

    fn refusal(&self, name: &str) -> Problem {
        let name = String::from_iter(name.chars().take(100));
        let likeness = |known: &String| strsim::jaro_winkler(&known.to_lowercase(), &name.to_lowercase());
        let advice = match self.parameters.iter().max_by(|one, other| likeness(one).total_cmp(&likeness(other))) {
            None => "It takes none.".into(),
            Some(nearest) => format!("The nearest is {nearest}. It takes {}.", listed(&self.parameters)),
        };
        let mut problem =
            Problem::new(Code::Malformed, format!("This route has no query parameter “{name}”. {advice}"));
        problem.field = Some(name);
        problem
    }
}

/// A name that starts with `_` is left to the client, for keeping caches away.
pub async fn refuse(State(expected): State<Arc<Expected>>, request: Request, next: Next) -> Reply {
    let is_known = |name: &str| name.starts_with('_') || expected.parameters.iter().any(|known| known == name);
    let query = request.uri().query().unwrap_or_default();
    if let Some((unknown, _)) = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| !is_known(name)) {
        return Err(expected.refusal(&unknown).into());
    }
    if expected.takes_a_body {
        return Ok(next.run(request).await);
    }
    let (parts, body) = request.into_parts();
    let body = extract::bytes(&parts.headers, body, BODY_BYTES).await?;
    if !is_blank(&body) {
        return Err(Problem::new(Code::Malformed, "This route takes no body, so nothing was done. Send none.").into());
    }
    Ok(next.run(Request::from_parts(parts, Body::empty())).await)
}

/// Some clients cannot send less than `{}`.
pub fn is_blank(body: &[u8]) -> bool {
    body.trim_ascii().is_empty() || serde_json::from_slice::<Value>(body).is_ok_and(|json| json == json!({}))
}
