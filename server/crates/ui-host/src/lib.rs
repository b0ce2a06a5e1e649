//! Serves the admin UI: its pages, rendered on the server, the browser client, and the API's reference page.

mod assets;
mod pages;
mod reference;

use std::sync::OnceLock;

use axum::{
    Router,
    body::Bytes,
    http::{HeaderMap, Uri},
    response::Response,
    routing::get,
};
use orgtree_core::problem::Problem;

type Result<T> = std::result::Result<T, Problem>;

/// What the UI needs of the API. It is handed in, so that an edit to either recompiles nothing of the other.
pub struct Api {
    pub router: Router,
    /// The OpenAPI document, as JSON.
    pub document: fn() -> &'static str,
    /// Turns a problem into its answer.
    pub refuse: fn(Problem) -> Response,
}

pub fn router(Api { router, document, refuse }: Api) -> Router {
    static REFERENCE: OnceLock<Bytes> = OnceLock::new();
    let reference = move || reference::page(&serde_json::from_str(document()).unwrap_or_default()).into();
    let page =
        async move |uri: Uri, headers: HeaderMap| pages::render(&router, uri, headers).await.unwrap_or_else(refuse);
    Router::new()
        .route("/assets/{version}/{name}", get(assets::serve))
        .route("/docs", get(async move || (reference::HEADERS, REFERENCE.get_or_init(reference).clone())))
        .fallback_service(get(page))
}
