//! Custom verbs, as in `/orgs/{id}:move`. axum cannot route part of a segment, so the verb gets a segment of its own,
//! both in the routes and, before routing, in each request.

use axum::{extract::Request, http::Uri};
use orgtree_core::wire::API_BASE;

pub fn routable(path: &str) -> String {
    path.replace(':', "/@")
}

pub fn split(mut request: Request) -> Request {
    let path = request.uri().path();
    // The name of a SCIM schema has colons of its own.
    if path.starts_with(API_BASE) && !path.contains(super::scim::BASE) && path.contains([':', '@', '%']) {
        // Escaping `@` keeps the internal spelling from being a second name for the route.
        let path = routable(&path.replace('@', "%40").replace("%3A", ":").replace("%3a", ":"));
        let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
        if let Ok(uri) = Uri::try_from(path + &query) {
            *request.uri_mut() = uri;
        }
    }
    request
}
