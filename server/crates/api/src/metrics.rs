//! Prometheus metrics. They are served only on an address of their own, and only if one is configured.

use std::{sync::LazyLock, time::Duration};

use axum::{Router, http::header, routing::get};
use orgtree_logging::internal;
use orgtree_service::Service;
use prometheus_client::{
    encoding::text::{encode, encode_registry},
    metrics::{
        counter::Counter,
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::{Histogram, exponential_buckets},
        info::Info,
    },
    registry::Registry,
};

use crate::{reply::Reply, terms::Lane};

type Labels<const N: usize> = [(&'static str, &'static str); N];

struct Metrics {
    registry: Registry,
    requests: Family<Labels<2>, Counter>,
    durations: Family<Labels<1>, Histogram>,
    in_flight: Gauge,
}

static METRICS: LazyLock<Metrics> = LazyLock::new(|| {
    let durations = Family::<_, _>::new_with_constructor(|| Histogram::new(exponential_buckets(0.00025, 4.0, 10)));
    let mut metrics = Metrics {
        registry: Registry::with_prefix("orgtree"),
        requests: Family::default(),
        durations,
        in_flight: Gauge::default(),
    };
    metrics.registry.register("requests", "Requests answered, by kind and status", metrics.requests.clone());
    metrics.registry.register(
        "request_duration_seconds",
        "Time to answer a request, by kind",
        metrics.durations.clone(),
    );
    metrics.registry.register("requests_in_flight", "Requests being worked on", metrics.in_flight.clone());
    metrics
});

pub fn record(lane: Lane, status: u16, elapsed: Duration) {
    let kind = lane.name();
    // Overload and throttling are what an alert most needs to tell from the rest.
    let status = match status {
        429 => "429",
        503 => "503",
        ..300 => "2xx",
        300..400 => "3xx",
        400..500 => "4xx",
        _ => "5xx",
    };
    METRICS.requests.get_or_create(&[("kind", kind), ("status", status)]).inc();
    METRICS.durations.get_or_create(&[("kind", kind)]).observe(elapsed.as_secs_f64());
}

/// Counts a request for as long as this lives, so one that is dropped half-way is uncounted too.
pub struct InFlight(());

impl InFlight {
    pub fn start() -> Self {
        METRICS.in_flight.inc();
        Self(())
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        METRICS.in_flight.dec();
    }
}

/// What is read afresh for each scrape.
async fn state(service: &Service) -> Registry {
    let mut registry = Registry::with_prefix("orgtree");
    registry.register("build", "The running release", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
    let mut gauges = |name, about, label, values: Vec<(&'static str, i64)>| {
        let family = Family::<Labels<1>, Gauge>::default();
        for (which, value) in values {
            family.get_or_create(&[(label, which)]).set(value);
        }
        registry.register(name, about, family);
    };
    let waiting = service.waiting().map(|(queue, count)| (queue, count as i64));
    gauges("waiting_requests", "Requests that wait for their turn, by queue", "queue", waiting.into());
    let pools = service.pool_uses();
    let (busy, most) = pools.iter().map(|it| ((it.name, it.busy.into()), (it.name, it.most.into()))).unzip();
    gauges("connections_busy", "Database connections in use, by pool", "pool", busy);
    gauges("connections_max", "Database connections that may be open, by pool", "pool", most);
    // The other metrics matter most when the database does not answer.
    if let Ok(Ok(held)) = tokio::time::timeout(Duration::from_secs(2), service.held_plans()).await {
        registry.register("held_plans", "Scheduled plans that were held and not applied", ConstGauge::new(held as i64));
    }
    registry
}

pub fn router(service: Service) -> Router {
    let show = async move || -> Reply<_> {
        let mut text = String::new();
        encode_registry(&mut text, &state(&service).await).map_err(internal)?;
        encode(&mut text, &METRICS.registry).map_err(internal)?;
        Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
    };
    Router::new().route("/metrics", get(show))
}
