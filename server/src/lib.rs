//! The Orgtree server: the command line, and the wiring of the crates in `crates/`.

pub mod cli;

use axum::{Router, response::IntoResponse};
use orgtree_api::Refusal;
pub use orgtree_oidc::{AuthMethod, Oidc};
pub use orgtree_service::{Clock, Service, Settings};
use orgtree_ui_host::Api;

/// The whole application.
pub fn router(service: Service) -> Router {
    orgtree_api::router(service, |router| {
        let refuse = |problem| Refusal::from(problem).into_response();
        orgtree_ui_host::router(Api { router, document: orgtree_api::document, refuse })
    })
}
