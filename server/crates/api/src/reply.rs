//! Turning answers and refusals into responses.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use orgtree_core::{
    problem::{Code, Problem},
    wire::{API_BASE, DefinedPrincipal, Org, Policy, Resource, Role, User},
};
use orgtree_service::PlanView;
use serde::Serialize;

pub type Reply<T = Response> = Result<T, Refusal>;

pub struct Refusal(Problem);

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Self(problem)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.0.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response =
            (status, [(header::CONTENT_TYPE, "application/problem+json")], Json(&self.0)).into_response();
        if let Some(seconds) = self.0.retry_after {
            response.headers_mut().insert(header::RETRY_AFTER, seconds.into());
        }
        if self.0.code == Code::Unauthenticated {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

/// An object whose edits can be made conditional.
pub trait Versioned: Serialize {
    fn version(&self) -> i64;
}

macro_rules! versioned {
    ($($type:ty),*) => {$(
        impl Versioned for $type {
            fn version(&self) -> i64 {
                self.version
            }
        }
    )*};
}

versioned!(Org, Resource, User, Role, Policy, DefinedPrincipal, PlanView);

pub fn json(answer: impl Serialize) -> Reply {
    Ok(Json(answer).into_response())
}

/// With an `ETag`.
pub fn tagged(object: impl Versioned) -> Reply {
    Ok(([(header::ETAG, format!("\"{}\"", object.version()))], Json(object)).into_response())
}

/// Makes a reply a 201. `path` is where the new object is, within the API.
pub fn created(path: String, reply: Reply) -> Reply {
    Ok((StatusCode::CREATED, [(header::LOCATION, format!("{API_BASE}{path}"))], reply?).into_response())
}

pub fn no_content((): ()) -> Reply {
    Ok(StatusCode::NO_CONTENT.into_response())
}
