//! The Orgtree server. A request flows one way: `http` handler, `service`, `store`.

pub mod cli;
mod clock;
mod db;
mod files;
mod http;
mod oidc;
mod operations;
mod scim;
mod secrets;
mod service;
mod settings;
mod store;

use axum::http::HeaderValue;
use orgtree_core::problem::{Code, Problem};

pub use self::{
    clock::Clock,
    http::router,
    service::Service,
    settings::{AuthMethod, Oidc, Settings},
};

type Result<T> = std::result::Result<T, Problem>;

tokio::task_local! {
    static REQUEST_ID: HeaderValue;
}

/// The id of the request that is being answered, for a log line.
fn request_id() -> Option<String> {
    REQUEST_ID.try_with(|id| printable(id).to_owned()).ok()
}

/// A caller can choose the id, so only a short and plain one reaches the log.
fn printable(id: &HeaderValue) -> &str {
    id.to_str().ok().filter(|id| id.len() <= 200).unwrap_or("unprintable")
}

/// Logs a fault of the server's own. The caller learns nothing about it.
fn internal(error: impl std::fmt::Display) -> Problem {
    tracing::error!(request_id = request_id(), %error, "internal error");
    Problem::new(Code::Internal, "Something went wrong on the server. Its log says what.")
}

fn new_id<T: From<uuid::Uuid>>() -> T {
    uuid::Uuid::new_v4().into()
}
