//! The REST API: its routes, its OpenAPI document, and the gate that every request passes. Handlers hold no rules and no
//! SQL.

mod connections;
mod credentials;
mod extract;
mod gate;
mod heads;
mod idempotency;
mod long_work;
mod metrics;
mod openapi;
mod reply;
mod routes;
mod scim;
mod search_pages;
mod sso;
mod terms;
mod unexpected;
mod verbs;

use axum::{
    Router,
    extract::State,
    http::header,
    routing::{any, get},
};
use orgtree_core::{
    problem::{Code, Problem},
    wire::{API_BASE, SSO_START},
};
use orgtree_service::{Service, Settings};

pub use self::{connections::serve, metrics::router as metrics_router, openapi::document, reply::Refusal};
use self::{
    reply::Reply,
    terms::{Declared, Lane, Needs, Terms},
};

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// The whole application. `pages` is given the API, to call in-process, and returns what answers every other path.
pub fn router(service: Service, pages: impl FnOnce(Router) -> Router) -> Router {
    let mut declared = beside_the_api();
    let unknown_to_scim = format!("{API_BASE}/orgs/{{id}}{}/{{*unknown}}", scim::BASE);
    declared.add(None, &unknown_to_scim, Terms::new(Needs::Provision, Lane::Api));
    let routes = openapi::routes(&service, &mut declared);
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
            get(async || ([(header::CONTENT_TYPE, "application/json")], document())),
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
        .route(SSO_START, get(sso::start))
        .route(orgtree_oidc::CALLBACK, get(sso::callback))
        .with_state(service.clone())
        .merge(api.clone())
        .fallback_service(pages(api));
    Router::new().fallback(gate::pass).with_state(gate::Gate::new(app, declared, service.settings.clone()))
}

/// The lanes of what the OpenAPI document leaves out. All else is a page.
fn beside_the_api() -> Declared {
    let mut declared = Declared::default();
    for (route, lane) in [
        ("/healthz", Lane::Health),
        ("/readyz", Lane::Health),
        (SSO_START, Lane::Password),
        (orgtree_oidc::CALLBACK, Lane::Password),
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
