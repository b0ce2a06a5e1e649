//! HTTP: the REST API, the server-rendered UI and its assets. Handlers hold no rules and no SQL.

mod assets;
mod connections;
mod credentials;
mod extract;
mod gate;
mod heads;
mod idempotency;
mod metrics;
mod openapi;
mod pages;
mod reference;
mod reply;
mod routes;
mod scim;
mod search_pages;
mod sso;
mod terms;
mod verbs;

use axum::{
    Router,
    body::Bytes,
    extract::State,
    http::header,
    routing::{any, get},
};
use orgtree_core::{
    problem::{Code, Problem},
    wire::{API_BASE, SSO_START},
};

pub use self::{connections::serve, metrics::router as metrics_router};
use self::{
    reply::{Refusal, Reply},
    terms::{Declared, Lane, Needs, Terms},
};
use crate::{Service, Settings};

/// The whole application.
pub fn router(service: Service) -> Router {
    let mut declared = beside_the_api();
    let unknown_to_scim = format!("{API_BASE}/orgs/{{id}}{}/{{*unknown}}", scim::BASE);
    declared.add(None, &unknown_to_scim, Terms::new(Needs::Provision, Lane::Api));
    let (routes, document) = openapi::assemble(routes::all(), &service, &mut declared);
    let (reference, document) = (Bytes::from(reference::page(&document)), Bytes::from(document.to_string()));
    let unknown = || Problem::new(Code::NotFound, "There is no such route. The reference at /docs lists them.");
    let wrong_method = || {
        Problem::new(
            Code::MethodNotAllowed,
            "This route does not take that method. The Allow header lists those it does.",
        )
    };
    let api = routes
        .route(
            &format!("{API_BASE}/openapi.json"),
            get(async move || ([(header::CONTENT_TYPE, "application/json")], document)),
        )
        .route(
            &format!("/.well-known/authzen-configuration{API_BASE}/orgs/{{id}}"),
            get(routes::authzen::configuration),
        )
        .route(&unknown_to_scim, any(routes::scim::unknown))
        .route("/api/{*unknown}", any(async move || Refusal::from(unknown())))
        .route("/.well-known/{*unknown}", any(async move || Refusal::from(unknown())))
        .method_not_allowed_fallback(async move || Refusal::from(wrong_method()))
        .with_state(service.clone());
    let app = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        .route("/assets/{version}/{name}", get(assets::serve))
        .route("/docs", get(async move || (reference::HEADERS, reference)))
        .route(SSO_START, get(sso::start))
        .route(crate::oidc::CALLBACK, get(sso::callback))
        .with_state(service.clone())
        .merge(api.clone())
        .fallback_service(get(pages::render).with_state(api));
    Router::new().fallback(gate::pass).with_state(gate::Gate::new(app, declared, service.settings.clone()))
}

/// The lanes of what the OpenAPI document leaves out. All else is a page.
fn beside_the_api() -> Declared {
    let mut declared = Declared::default();
    for (route, lane) in [
        ("/healthz", Lane::Health),
        ("/readyz", Lane::Health),
        (SSO_START, Lane::Password),
        (crate::oidc::CALLBACK, Lane::Password),
        ("/api/{*unknown}", Lane::Api),
    ] {
        declared.add(None, route, Terms::new(Needs::NoScopes, lane));
    }
    declared
}

/// What answers until the database does.
pub fn waiting_router(settings: Settings) -> Router {
    let waiting = || Problem::new(Code::Unavailable, "Orgtree is waiting for its database. Try again in a moment.");
    let app = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .fallback(async move || Refusal::from(waiting().retry_after(2)));
    Router::new().fallback(gate::pass).with_state(gate::Gate::new(app, beside_the_api(), settings.into()))
}

async fn ready(State(service): State<Service>) -> Reply<&'static str> {
    Ok(service.ready().await.map(|()| "ok\n")?)
}
