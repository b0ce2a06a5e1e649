//! The command line.

mod options;

use std::net::SocketAddr;

use anyhow::{Context, ensure};
use clap::Parser;
use orgtree_core::text::{Email, Secret, counted};
use tokio::net::TcpListener;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use self::options::{Cli, Command, LogFormat, Serve};
use crate::{Service, db::Db, http, operations};

pub async fn run() -> anyhow::Result<()> {
    let Cli { command, database, log_format, log_level } = Cli::parse();
    // Libraries log only warnings: at lower levels some of them show headers and queries.
    let logs = tracing_subscriber::registry()
        .with(Targets::new().with_target("orgtree", log_level).with_default(log_level.min(tracing::Level::WARN)));
    let layer =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    match log_format {
        LogFormat::Text => logs.with(layer).init(),
        LogFormat::Json => logs.with(layer.json().flatten_event(true)).init(),
    }
    match command {
        Command::Serve(options) => serve(&database, *options).await?,
        Command::Recover { email, operator, address } => {
            Db::existing(&database).await?.0.close().await;
            let service = Service::open(&database, address.settings(address.listen)).await?;
            let link = service.recovery_link(&email, operator).await;
            service.close().await;
            let link = link?;
            println!("Open this link before {} to set a new password:\n{}", link.expires_at.readable(), link.url);
        }
        Command::Verify => {
            let faults = operations::verify(&database).await?;
            faults.iter().for_each(|fault| println!("{fault}"));
            ensure!(faults.is_empty(), "{} failed", counted(faults.len() as u64, "check", "checks"));
            println!("The database is sound.");
        }
        Command::Backup { file } => println!(
            "Wrote {} to {}.",
            counted(operations::backup(&database, &file).await?, "row", "rows"),
            file.display()
        ),
        Command::Restore { file, replace } => {
            println!("Restored {}.", counted(operations::restore(&database, &file, replace).await?, "row", "rows"))
        }
    }
    Ok(())
}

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

async fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot listen on {address}; choose another address with {flag}"))
}

async fn serve(database: &str, options: Serve) -> anyhow::Result<()> {
    let (operator, listener) = (unattended_operator()?, listen(options.address.listen, "--listen").await?);
    let metrics = match options.metrics_listen {
        Some(address) => Some(listen(address, "--metrics-listen").await?),
        None => None,
    };
    let service = Service::open(database, options.settings(listener.local_addr()?)).await?;
    if let Some((email, token, password)) = operator {
        service.bootstrap(email, token, password).await?;
    }
    let stop = stop_signal()?;
    if let Some(link) = service.setup_link().await? {
        println!("Set up Orgtree by opening this link, which works once:\n{link}");
    }
    if let Some(metrics) = metrics {
        println!("Metrics are at http://{}/metrics", metrics.local_addr()?);
        tokio::spawn(http::serve(metrics, http::metrics_router(), service.clone()));
    }
    println!("Orgtree is listening on {}", service.settings.local_origin);
    let housekeeping = tokio::spawn(service.clone().keep_house());
    let server = tokio::spawn(http::serve(listener, http::router(service.clone()), service.clone()));
    stop.await;
    tracing::info!("stopping, once the requests under way are answered");
    service.stop();
    housekeeping.abort();
    server.await?;
    // Whatever outlasted the wait is rolled back by its database.
    let _ = tokio::time::timeout(std::time::Duration::from_secs(2), service.close()).await;
    Ok(())
}

/// Listens from the moment it is called, so a signal that comes right after start-up is not missed.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
