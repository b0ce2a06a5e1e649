//! Prometheus metrics. They are served only on an address of their own, and only if one is configured.

use std::{sync::LazyLock, time::Duration};

use axum::{Router, http::header, routing::get};
use orgtree_logging::internal;
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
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

pub fn router() -> Router {
    let show = async || -> Reply<_> {
        let mut text = String::new();
        encode(&mut text, &METRICS.registry).map_err(internal)?;
        Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
    };
    Router::new().route("/metrics", get(show))
}
