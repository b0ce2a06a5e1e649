//! SCIM's own ways with requests and answers: its media type, its errors, and the note of each request.

use axum::{
    Json,
    extract::{FromRequest, FromRequestParts, RawPathParams, Request},
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use orgtree_core::{
    ids::{OrgId, PrincipalId},
    problem::{Code, Problem},
};
use orgtree_scim::{Fault, Outcome, search::Shape};
use orgtree_service::{Actor, Service};
use serde_json::Value;

use crate::{Result, credentials::authenticate, extract, reply::Refusal};

pub const MEDIA_TYPE: &str = "application/scim+json";
/// Follows an org in the path of every SCIM route.
pub const BASE: &str = "/scim/v2";

/// A refusal in SCIM's own format.
pub struct ScimRefusal(Fault);

impl From<Problem> for ScimRefusal {
    fn from(problem: Problem) -> Self {
        Self(problem.into())
    }
}

impl IntoResponse for ScimRefusal {
    fn into_response(self) -> Response {
        let document = self.0.document();
        let (mut head, _) = Refusal::from(self.0.problem).into_response().into_parts();
        head.headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
        (head, Json(document)).into_response()
    }
}

pub fn ok(document: Value) -> Response {
    ([(header::CONTENT_TYPE, MEDIA_TYPE)], Json(document)).into_response()
}

pub fn created((url, document): (String, Value)) -> Response {
    (StatusCode::CREATED, [(header::LOCATION, url)], ok(document)).into_response()
}

/// A request to an org's directory, by someone who is known.
pub struct Scim {
    pub actor: Actor,
    pub org: OrgId,
    /// What the path names after the org.
    pub name: String,
    /// The query string, as an object.
    pub query: Value,
    body: Result<Value>,
    /// The method and the path. The query may name people, and is left out.
    summary: String,
}

impl FromRequest<Service> for Scim {
    type Rejection = ScimRefusal;

    async fn from_request(request: Request, service: &Service) -> std::result::Result<Self, ScimRefusal> {
        let (mut parts, body) = request.into_parts();
        let actor = authenticate(&parts, service).await?;
        let named = RawPathParams::from_request_parts(&mut parts, service).await;
        let named = named.map_err(|_| Problem::not_found("resource"))?;
        let mut named = named.iter().map(|(_, value)| value);
        let org = named.next().and_then(|org| org.parse().ok()).ok_or_else(|| Problem::not_found("org"))?;
        let query = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()).into_owned().collect();
        let path = parts.uri.path().split_once(BASE).map_or("", |(_, path)| path);
        let summary = format!("{} {path}", parts.method).chars().take(200).collect();
        if extract::media_type(&parts.headers) == MEDIA_TYPE {
            parts.headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        }
        let body = extract::json_object(Request::from_parts(parts, body)).await;
        Ok(Self { actor, org, name: named.next().unwrap_or_default().into(), query, body, summary })
    }
}

impl Scim {
    pub fn body(&self) -> Outcome<&Value> {
        Ok(self.body.as_ref().map_err(Clone::clone)?)
    }

    pub fn id(&self) -> Outcome<PrincipalId> {
        Ok(self.name.parse().map_err(|_| Problem::not_found("user or group"))?)
    }

    pub fn shape(&self) -> Shape {
        Shape::of(&self.query)
    }

    /// Notes the outcome for the directory's page.
    pub async fn answer(&self, outcome: Outcome<Response>) -> Response {
        let error = outcome.as_ref().err().map(|fault| fault.problem.clone());
        let response = outcome.map_err(ScimRefusal).into_response();
        // The answer stands whether or not this works, and a database that is down is not waited for twice.
        if error.as_ref().is_none_or(|problem| problem.code != Code::Unavailable) {
            let detail = error.map(|problem| problem.detail.clone());
            let _ =
                self.actor.note_scim_request(self.org, self.summary.clone(), response.status().as_u16(), detail).await;
        }
        response
    }
}
