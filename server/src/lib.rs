//! The Orgtree server. A request flows one way: `http` handler, `service`, `store`.

pub mod cli;
mod clock;
mod db;
mod files;
mod http;
mod secrets;
mod service;
mod settings;
mod store;

use orgtree_core::problem::{Code, Problem};

pub use self::{clock::Clock, http::router, service::Service, settings::Settings};

type Result<T> = std::result::Result<T, Problem>;

/// Logs a fault of the server's own. The caller learns nothing about it.
fn internal(error: impl std::fmt::Display) -> Problem {
    tracing::error!(%error, "internal error");
    Problem::new(Code::Internal, "Something went wrong on the server. Its log says what.")
}

fn new_id<T: From<uuid::Uuid>>() -> T {
    uuid::Uuid::new_v4().into()
}
