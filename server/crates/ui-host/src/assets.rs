//! The embedded client, styles and static files. Their URLs hold a digest of them all, so they can be cached for good.

use axum::{
    extract::Path,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};

struct File {
    name: &'static str,
    plain: &'static [u8],
    gzip: &'static [u8],
    brotli: &'static [u8],
}

include!(concat!(env!("OUT_DIR"), "/assets.rs"));

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("wasm") => "application/wasm",
        _ => "application/octet-stream",
    }
}

fn accepts(headers: &HeaderMap, encoding: &str) -> bool {
    let offers = headers.get(header::ACCEPT_ENCODING).and_then(|value| value.to_str().ok()).unwrap_or_default();
    offers.split(',').map(|offer| offer.split_once(';').unwrap_or((offer, "q=1"))).any(|(name, weight)| {
        name.trim() == encoding && weight.trim().strip_prefix("q=").and_then(|weight| weight.parse().ok()) != Some(0.0)
    })
}

pub async fn serve(Path((version, name)): Path<(String, String)>, headers: HeaderMap) -> Response {
    let Some(file) = FILES.iter().find(|file| file.name == name && BASE.strip_prefix("/assets/") == Some(&version))
    else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let common = [
        (header::CONTENT_TYPE, media_type(file.name)),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::VARY, "Accept-Encoding"),
    ];
    match [("br", file.brotli), ("gzip", file.gzip)].into_iter().find(|(encoding, _)| accepts(&headers, encoding)) {
        Some((encoding, packed)) => (common, [(header::CONTENT_ENCODING, encoding)], packed).into_response(),
        None => (common, file.plain).into_response(),
    }
}
