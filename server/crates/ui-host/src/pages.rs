//! Renders the UI on the server. It reads its data from the public API, called in-process with the visitor's cookie.

use std::sync::{Arc, OnceLock};

use axum::{
    Router,
    body::{Body, Bytes, to_bytes},
    extract::Request,
    http::{HeaderMap, StatusCode, Uri, header},
    response::{IntoResponse, Redirect, Response},
};
use leptos::{nonce::use_nonce, prelude::provide_context};
use orgtree_app::{Outcome, Snapshot};
use orgtree_logging::internal;
use tower::ServiceExt;

use crate::{Result, assets};

/// A page asks for more data as earlier data arrives: the caller, then the org, then its lists.
const ROUNDS: usize = 5;

pub async fn render(api: &Router, uri: Uri, headers: HeaderMap) -> Result<Response> {
    let snapshot = Snapshot::default();
    let mut page = render_once(&uri, &snapshot).await?;
    for _ in 0..ROUNDS {
        let wanted = snapshot.take_wanted();
        if wanted.is_empty() {
            break;
        }
        for url in wanted {
            let (status, body) = call(api, &url, &headers).await?;
            snapshot.insert(&url, status.as_u16(), String::from_utf8_lossy(&body).into_owned());
        }
        page = render_once(&uri, &snapshot).await?;
    }
    let (html, nonce) = page;
    let policy = format!(
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval' 'nonce-{nonce}'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    );
    let status = match snapshot.outcome() {
        Outcome::Page => StatusCode::OK,
        Outcome::NotFound => StatusCode::NOT_FOUND,
        Outcome::Redirect(url) => return Ok(Redirect::to(&url).into_response()),
    };
    let headers =
        [(header::CONTENT_TYPE, "text/html; charset=utf-8".to_owned()), (header::CONTENT_SECURITY_POLICY, policy)];
    Ok((status, headers, html).into_response())
}

/// The page as far as the snapshot allows, and the nonce of its inline scripts.
async fn render_once(uri: &Uri, snapshot: &Snapshot) -> Result<(Bytes, String)> {
    // Fails only when it has been done before.
    let _ = any_spawner::Executor::init_tokio();
    let nonce = Arc::new(OnceLock::new());
    let context = {
        let snapshot = snapshot.clone();
        let nonce = nonce.clone();
        move || {
            provide_context(snapshot.clone());
            nonce.get_or_init(|| use_nonce().map(|nonce| nonce.to_string()).unwrap_or_default());
        }
    };
    let render = leptos_axum::render_app_async_with_context(context, || orgtree_app::shell(assets::BASE));
    let request =
        Request::get(uri.path_and_query().map_or("/", |path| path.as_str())).body(Body::empty()).map_err(internal)?;
    let html = to_bytes(render(request).await.into_body(), usize::MAX).await.map_err(internal)?;
    Ok((html, nonce.get().cloned().unwrap_or_default()))
}

async fn call(api: &Router, url: &str, visitor: &HeaderMap) -> Result<(StatusCode, Bytes)> {
    let cookies = visitor.get_all(header::COOKIE).iter();
    let request = cookies.fold(Request::get(url), |request, cookie| request.header(header::COOKIE, cookie));
    let response = api.clone().oneshot(request.body(Body::empty()).map_err(internal)?).await.map_err(internal)?;
    Ok((response.status(), to_bytes(response.into_body(), usize::MAX).await.map_err(internal)?))
}
