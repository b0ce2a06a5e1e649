//! Custom verbs, as in `/orgs/{id}:move`. axum cannot route part of a segment, so the verb gets a segment of its own,
//! both in the routes and, before routing, in each request.

use axum::{extract::Request, http::Uri};
use orgtree_core::wire::API_BASE;

pub fn routable(path: &str) -> String {
    path.replace(':', "/@")
}

/// The path to route by, where that is not the one that was sent.
fn rewritten(path: &str) -> Option<String> {
    if !path.starts_with(API_BASE) {
        return None;
    }
    // The name of a SCIM schema has colons of its own, and some clients end a path with a slash.
    if path.contains(super::scim::BASE) {
        return path.strip_suffix('/').map(String::from);
    }
    // Escaping `@` keeps the internal spelling from being a second name for the route.
    path.contains([':', '@', '%']).then(|| routable(&path.replace('@', "%40").replace("%3A", ":").replace("%3a", ":")))
}

pub fn split(mut request: Request) -> Request {
    if let Some(path) = rewritten(request.uri().path()) {
        let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
        if let Ok(uri) = Uri::try_from(path + &query) {
            *request.uri_mut() = uri;
        }
    }
    request
}
