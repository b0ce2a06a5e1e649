//! HTTP: the REST API, the server-rendered UI and its assets. Handlers hold no rules and no SQL.

mod assets;
mod credentials;
mod extract;
mod openapi;
mod pages;
mod reply;
mod routes;
mod verbs;

use axum::{
    Router,
    extract::State,
    http::{HeaderValue, header},
    middleware::map_response_with_state,
    response::Response,
    routing::{any, get},
};
use orgtree_core::{
    problem::{Code, Problem},
    wire::API_BASE,
};
use tower::ServiceBuilder;

use self::reply::{Refusal, Reply};
use crate::Service;

/// The whole application.
pub fn router(service: Service) -> Router {
    let api = api(service.clone());
    let app = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        .route("/assets/{version}/{name}", get(assets::serve))
        .with_state(service.clone())
        .merge(api.clone())
        .fallback_service(get(pages::render).with_state(api));
    let app = ServiceBuilder::new().map_request(verbs::split).service(app);
    Router::new().fallback_service(app).layer(map_response_with_state(service.settings.is_https(), protect))
}

fn api(service: Service) -> Router {
    let (routes, document) = openapi::assemble(routes::all());
    let document = axum::body::Bytes::from(document.to_string());
    routes
        .route(
            &format!("{API_BASE}/openapi.json"),
            get(async move || ([(header::CONTENT_TYPE, "application/json")], document)),
        )
        .route(
            "/api/{*unknown}",
            any(async || {
                Refusal::from(Problem::new(
                    Code::NotFound,
                    format!("There is no such route. {API_BASE}/openapi.json lists them."),
                ))
            }),
        )
        .method_not_allowed_fallback(async || {
            Refusal::from(Problem::new(
                Code::MethodNotAllowed,
                "This route does not take that method. The Allow header lists those it does.",
            ))
        })
        .with_state(service)
}

async fn ready(State(service): State<Service>) -> Reply<&'static str> {
    Ok(service.ready().await.map(|()| "ok\n")?)
}

/// Headers for every response that does not set its own.
async fn protect(State(https): State<bool>, mut response: Response) -> Response {
    let defaults = [
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Links carry secrets in their query, so no other site may see a referrer.
        (header::REFERRER_POLICY, "same-origin"),
    ];
    for (name, value) in
        defaults.into_iter().chain(https.then_some((header::STRICT_TRANSPORT_SECURITY, "max-age=31536000")))
    {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
