//! What every request passes through: its id, its limits, its log line, and the headers that protect its answer.

use std::{
    hash::{BuildHasher, Hash, RandomState},
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{HeaderMap, HeaderName, HeaderValue, Method, header},
    response::{IntoResponse, Response},
};
use orgtree_core::{
    ids::PrincipalId,
    limits::BODY_BYTES,
    problem::{Code, Problem},
};
use orgtree_logging::REQUEST_ID;
use orgtree_service::{Actor, Full, Place, Queue, Settings};
use tokio::time::timeout;
use tower::ServiceExt;

use crate::{
    Result, credentials, extract, metrics,
    reply::Refusal,
    terms::{Declared, Lane},
    verbs,
};

const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// Bodies up to this size need no share of the budget, so ordinary requests get through a flood of large ones.
const SMALL_BODY: u64 = 8 << 10;
const BODY_BUDGET: usize = 64 << 20;
/// Imports and exports may take this many times as long as other requests.
const FILE_PATIENCE: u32 = 20;

impl Lane {
    fn places(self, most: usize) -> usize {
        match self {
            Self::Health | Self::Decision | Self::Api | Self::Page | Self::File => most,
            Self::Feed => 6 * most,
            Self::Password => 32,
        }
    }

    fn patience(self, base: Duration) -> Duration {
        match self {
            Self::Feed => base + Duration::from_secs(orgtree_core::limits::FEED_WAIT_SECONDS.into()),
            Self::File => base * FILE_PATIENCE,
            _ => base,
        }
    }
}

pub struct Gate {
    app: Router,
    declared: Declared,
    settings: Arc<Settings>,
    lanes: [Queue<Sender>; Lane::ALL.len()],
    /// The same places again, by whom the credential turned out to stand for.
    callers: [Arc<Queue<PrincipalId>>; Lane::ALL.len()],
    /// Bytes of large bodies that are being received.
    bodies: Queue<Sender>,
    senders: RandomState,
}

/// A hash of a request's credential, or without one of its address.
type Sender = u64;

/// Whatever one sender does, a quarter is left for the others.
fn shared<K: Eq + Hash>(places: usize) -> Queue<K> {
    Queue::new(places, places - places / 4)
}

/// Counts a request against its caller's share once they are known, so that more tokens do not buy more places.
#[derive(Clone)]
pub struct CallerShare {
    lane: Lane,
    callers: Arc<Queue<PrincipalId>>,
    place: Arc<OnceLock<Place>>,
}

impl CallerShare {
    pub fn charge(&self, actor: &Actor) -> Result<()> {
        if self.place.get().is_none() {
            let place = actor.try_enter(&self.callers).map_err(|full| turned_away(self.lane, full))?;
            self.place.get_or_init(|| place);
        }
        Ok(())
    }
}

pub fn is_small(body: &Body) -> bool {
    body.size_hint().upper().is_some_and(|size| size <= SMALL_BODY)
}

pub fn stalled() -> Problem {
    Problem::new(Code::Timeout, "The body took too long to arrive. Send it again.")
}

fn turned_away(lane: Lane, full: Full) -> Problem {
    let detail = match (lane, full) {
        (Lane::Password, _) => "Too many people are signing in. Try again in a moment.",
        (_, Full::Share) => "You have too many requests under way. Try again when some have been answered.",
        (_, Full::Room) => return overloaded(),
    };
    Problem::new(Code::RateLimited, detail).retry_after(1)
}

fn overloaded() -> Problem {
    Problem::new(Code::Unavailable, "The server has too much to do. Try again in a moment.").retry_after(1)
}

impl Gate {
    pub fn new(app: Router, declared: Declared, settings: Arc<Settings>) -> Arc<Self> {
        let lanes = Lane::ALL.map(|lane| shared(lane.places(settings.max_requests)));
        let callers = Lane::ALL.map(|lane| shared(lane.places(settings.max_requests)).into());
        let (bodies, senders) = (shared(BODY_BUDGET), RandomState::new());
        Arc::new(Self { app, declared, settings, lanes, callers, bodies, senders })
    }

    /// Receives the body before the request takes a place, so that a slow sender holds none.
    async fn receive(&self, lane: Lane, sender: Sender, request: Request) -> Result<Request> {
        let size = request.body().size_hint().upper().unwrap_or(u64::MAX).min(BODY_BYTES as u64);
        let share = (!is_small(request.body())).then(|| self.bodies.try_enter(sender, size as u32));
        let _share = share.transpose().map_err(|full| turned_away(lane, full))?;
        let (parts, body) = request.into_parts();
        let bytes = timeout(self.settings.request_timeout, extract::bytes(&parts.headers, body, BODY_BYTES)).await;
        let bytes = bytes.map_err(|_| stalled())??;
        Ok(Request::from_parts(parts, Body::from(bytes)))
    }

    /// An answer that may leave some of the body unread says that the connection ends with it.
    async fn respond(&self, lane: Lane, sender: Sender, request: Request) -> Response {
        let has_body = !request.body().is_end_stream();
        // A file is far larger, and is read only once its sender is known.
        let is_file = !is_small(request.body()) && lane == Lane::File && request.method() == Method::POST;
        let received = if has_body && !is_file { self.receive(lane, sender, request).await } else { Ok(request) };
        let is_cut_short = received.is_err();
        let answer = async { self.answer(lane, sender, received?).await };
        let mut response = answer.await.unwrap_or_else(|problem| Refusal::from(problem).into_response());
        if is_cut_short || (is_file && !response.status().is_success()) {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    async fn answer(&self, lane: Lane, sender: Sender, mut request: Request) -> Result<Response> {
        let places = self.lanes.get(lane as usize).ok_or_else(overloaded)?;
        let _place = places.try_enter(sender, 1).map_err(|full| turned_away(lane, full))?;
        let callers = self.callers.get(lane as usize).ok_or_else(overloaded)?.clone();
        let share = CallerShare { lane, callers, place: Arc::default() };
        request.extensions_mut().insert(share.clone());
        let _counted = metrics::InFlight::start();
        match timeout(lane.patience(self.settings.request_timeout), self.app.clone().oneshot(request)).await {
            Ok(Ok(response)) => Ok(response),
            Err(_) => Err(Problem::new(
                Code::Unavailable,
                "The request took too long, and was given up. Check whether it took effect, then try again.",
            )
            .retry_after(1)),
        }
    }
}

pub async fn pass(State(gate): State<Arc<Gate>>, request: Request) -> Response {
    let started = Instant::now();
    let mut request = verbs::split(request);
    let id = request.headers().get(X_REQUEST_ID).cloned().unwrap_or_else(new_id);
    let method = request.method().clone();
    let uri = request.uri().clone();
    let client = extract::client_address(request.headers(), request.extensions(), &gate.settings);
    let sender = gate.senders.hash_one(credentials::claimed(request.headers(), &gate.settings).ok_or(client));
    let terms = gate.declared.of(&method, uri.path());
    let lane = terms.lane;
    request.extensions_mut().insert(terms.needs);
    let mut response = REQUEST_ID.scope(printable(&id).into(), gate.respond(lane, sender, request)).await;
    let status = response.status().as_u16();
    let elapsed = started.elapsed();
    metrics::record(lane, status, elapsed);

    // The query is left out, because links carry secrets there.
    macro_rules! log {
        ($level:ident) => {
            tracing::$level!(
                request_id = printable(&id),
                %method,
                path = uri.path().replace("/@", ":"),
                status,
                ms = elapsed.as_micros() as f64 / 1000.0,
                client = client.map(tracing::field::display),
                "request"
            )
        };
    }
    if matches!(lane, Lane::Health | Lane::Decision) && status < 400 {
        log!(debug);
    } else {
        log!(info);
    }
    response.headers_mut().insert(X_REQUEST_ID, id);
    protect(response.headers_mut(), gate.settings.is_https());
    response
}

/// A caller can choose the id, so only a short and plain one reaches the log.
fn printable(id: &HeaderValue) -> &str {
    id.to_str().ok().filter(|id| id.len() <= 200).unwrap_or("unprintable")
}

fn new_id() -> HeaderValue {
    static NEXT: std::sync::LazyLock<std::sync::atomic::AtomicU64> =
        std::sync::LazyLock::new(|| getrandom::u64().unwrap_or_default().into());
    let number = NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    HeaderValue::try_from(format!("{number:016x}")).unwrap_or(HeaderValue::from_static("unknown"))
}

/// Headers for every response that does not set its own.
fn protect(headers: &mut HeaderMap, https: bool) {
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
        headers.entry(name).or_insert(HeaderValue::from_static(value));
    }
}
