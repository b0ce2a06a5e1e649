//! Running the server, from waiting for its database to stopping.

use std::{net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use anyhow::Context;
use orgtree_core::text::{Email, Secret};
use orgtree_db::{Address, may_pass};
use orgtree_service::{Service, Settings};
use tokio::{net::TcpListener, sync::watch};

use super::options::Serve;

const BETWEEN_ATTEMPTS: Duration = Duration::from_secs(1);

/// The first operator, for unattended set-up. These are never flags, because other users can read a command line.
fn unattended_operator() -> anyhow::Result<Option<(Email, Secret, Option<Secret>)>> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    match (variable("ORGTREE_ADMIN_EMAIL"), variable("ORGTREE_ADMIN_TOKEN"), variable("ORGTREE_ADMIN_PASSWORD")) {
        (None, None, None) => Ok(None),
        (Some(email), Some(token), password) => {
            let email = email.parse().map_err(|reason| anyhow::anyhow!("ORGTREE_ADMIN_EMAIL {reason}"))?;
            Ok(Some((email, Secret(token), password.map(Secret))))
        }
        _ => anyhow::bail!("unattended set-up needs both ORGTREE_ADMIN_EMAIL and ORGTREE_ADMIN_TOKEN"),
    }
}

async fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<Arc<TcpListener>> {
    let bound = TcpListener::bind(address).await.map(Arc::new);
    bound.with_context(|| format!("cannot listen on {address}; choose another address with {flag}"))
}

/// Keeps trying for as long as waiting may help. Meanwhile, requests are told so.
async fn open(database: &Address, settings: Settings, listener: &Arc<TcpListener>) -> anyhow::Result<Service> {
    // Dropping the sender stops the stand-in.
    let (_waiting, done) = watch::channel(false);
    let mut last_cause = None;
    loop {
        let cause = match Service::at(database, settings.clone()).await {
            Err(error) if may_pass(&error) => format!("{error:#}"),
            other => return other,
        };
        if last_cause.as_ref() != Some(&cause) {
            tracing::warn!(cause, "waiting for the database");
        }
        if last_cause.replace(cause).is_none() {
            println!("Until the database answers, requests get 503 at {}", settings.local_origin);
            let stand_in = orgtree_api::waiting_router(settings.clone());
            tokio::spawn(orgtree_api::serve(listener.clone(), stand_in, settings.clone().into(), done.clone()));
        }
        tokio::time::sleep(BETWEEN_ATTEMPTS).await;
    }
}

pub async fn serve(database: &Address, options: Serve) -> anyhow::Result<()> {
    let operator = unattended_operator()?;
    let listener = listen(options.address.listen, "--listen").await?;
    let metrics = match options.metrics_listen {
        Some(address) => Some(listen(address, "--metrics-listen").await?),
        None => None,
    };
    let mut stop = pin!(stop_signal()?);
    let service = tokio::select! {
        opened = open(database, options.settings(listener.local_addr()?), &listener) => opened?,
        () = &mut stop => return Ok(()),
    };
    if let Some((email, token, password)) = operator {
        service.bootstrap(email, token, password).await?;
    }
    if let Some(link) = service.setup_link().await? {
        println!("Set up Orgtree by opening this link, which works once:\n{link}");
    }
    let start = |listener, app| {
        tokio::spawn(orgtree_api::serve(listener, app, service.settings.clone(), service.stopping.subscribe()))
    };
    if let Some(metrics) = metrics {
        println!("Metrics are at http://{}/metrics", metrics.local_addr()?);
        start(metrics, orgtree_api::metrics_router(service.clone()));
    }
    let housekeeping = tokio::spawn(service.clone().purge_hourly());
    let timekeeping = tokio::spawn(service.clone().run_plans_when_due());
    let server = start(listener, crate::router(service.clone()));
    println!("Orgtree is listening on {}", service.settings.local_origin);
    stop.await;
    tracing::info!("stopping, once the requests under way are answered");
    service.stop();
    housekeeping.abort();
    timekeeping.abort();
    server.await?;
    // Whatever outlasted the wait is rolled back by its database.
    let _ = tokio::time::timeout(Duration::from_secs(2), service.close()).await;
    Ok(())
}

/// Listens from the moment it is called, so a signal that comes right after start-up is not missed.
#[cfg(unix)]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
