//! Custom verbs, as in `/orgs/{id}:move`. axum cannot route part of a segment, so the verb gets a segment of its own,
//! both in the routes and, before routing, in each request.

use axum::{extract::Request, http::Uri};
use orgtree_core::wire::API_BASE;

pub fn routable(path: &str) -> String {
    path.replace(':', "/@")
}

/// Also takes the last slash off a SCIM path, where some clients put one.
pub fn split(mut request: Request) -> Request {
    let path = request.uri().path();
    let path = match path.contains(super::scim::BASE) {
        _ if !path.starts_with(API_BASE) => None,
        // The name of a SCIM schema has colons of its own.
        true => path.strip_suffix('/').map(String::from),
        // Escaping `@` keeps the internal spelling from being a second name for the route.
        false => path
            .contains([':', '@', '%'])
            .then(|| routable(&path.replace('@', "%40").replace("%3A", ":").replace("%3a", ":"))),
    };
    if let Some(path) = path {
        let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
        if let Ok(uri) = Uri::try_from(path + &query) {
            *request.uri_mut() = uri;
        }
    }
    request
}
