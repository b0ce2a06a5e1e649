//! The command line.

use std::net::SocketAddr;

use anyhow::Context;
use clap::{Args, Parser, Subcommand, value_parser};
use orgtree_core::{
    limits::{DEPTH_DEFAULT, DEPTH_MAX},
    text::{Email, Secret},
};
use tokio::net::TcpListener;

use crate::{Service, Settings};

#[derive(Parser)]
#[command(name = "orgtree", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the API and the admin UI
    Serve(Serve),
    /// Print a single-use link that sets a user's password and signs them in
    Recover(Recover),
}

#[derive(Args)]
struct Database {
    /// sqlite://FILE or postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(long, env = "ORGTREE_DATABASE", default_value = "sqlite://orgtree.db", hide_env_values = true)]
    database: String,
}

#[derive(Args)]
struct Address {
    /// The address and port that the server listens on
    #[arg(long, env = "ORGTREE_LISTEN", default_value = "127.0.0.1:3000")]
    listen: SocketAddr,
    /// The URL that browsers use, if it differs, as behind a reverse proxy
    #[arg(long, env = "ORGTREE_PUBLIC_URL", value_parser = origin)]
    public_url: Option<String>,
}

#[derive(Args)]
struct Serve {
    #[command(flatten)]
    database: Database,
    #[command(flatten)]
    address: Address,
    /// How many levels a tree may have
    #[arg(long, env = "ORGTREE_MAX_DEPTH", default_value_t = DEPTH_DEFAULT, value_parser = value_parser!(u32).range(1..=i64::from(DEPTH_MAX)))]
    max_depth: u32,
}

#[derive(Args)]
struct Recover {
    email: Email,
    /// Also reactivate the user and make them an operator
    #[arg(long, env = "ORGTREE_RECOVER_OPERATOR")]
    operator: bool,
    #[command(flatten)]
    database: Database,
    #[command(flatten)]
    address: Address,
}

fn origin(text: &str) -> Result<String, String> {
    let url = url::Url::parse(text).map_err(|error| format!("{error}; write it like https://orgtree.example.com"))?;
    match (url.scheme(), url.path(), url.query()) {
        ("http" | "https", "/", None) => Ok(url.origin().ascii_serialization()),
        _ => Err("it must be http:// or https:// and a host, with no path".into()),
    }
}

impl Address {
    fn settings(&self, bound: SocketAddr) -> Settings {
        let host = if bound.ip().is_unspecified() { format!("localhost:{}", bound.port()) } else { bound.to_string() };
        Settings {
            public_origin: self.public_url.clone(),
            local_origin: format!("http://{host}"),
            ..Settings::default()
        }
    }
}

pub async fn run() -> anyhow::Result<()> {
    let command = Cli::parse().command;
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
    match command {
        Command::Serve(options) => serve(options).await,
        Command::Recover(options) => {
            let service =
                Service::open(&options.database.database, options.address.settings(options.address.listen)).await?;
            let link = service.recovery_link(&options.email, options.operator).await;
            service.close().await;
            let link = link?;
            println!("Open this link before {} to set a new password:\n{}", link.expires_at.readable(), link.url);
            Ok(())
        }
    }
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

async fn serve(options: Serve) -> anyhow::Result<()> {
    let (operator, listen) = (unattended_operator()?, options.address.listen);
    let listener = TcpListener::bind(listen)
        .await
        .with_context(|| format!("cannot listen on {listen}; choose another address with --listen"))?;
    let settings = Settings { max_depth: options.max_depth, ..options.address.settings(listener.local_addr()?) };
    let origin = settings.local_origin.clone();
    let service = Service::open(&options.database.database, settings).await?;
    if let Some((email, token, password)) = operator {
        service.bootstrap(email, token, password).await?;
    }
    if let Some(link) = service.setup_link().await? {
        println!("Set up Orgtree by opening this link, which works once:\n{link}");
    }
    println!("Orgtree is listening on {origin}");
    let housekeeping = tokio::spawn(service.clone().keep_house());
    let app = crate::router(service.clone()).into_make_service_with_connect_info::<SocketAddr>();
    axum::serve(listener, app).with_graceful_shutdown(stop_signal()).await?;
    housekeeping.abort();
    service.close().await;
    Ok(())
}

async fn stop_signal() {
    #[cfg(unix)]
    if let Ok(mut terminate) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        tokio::select! {
            _ = terminate.recv() => return,
            _ = tokio::signal::ctrl_c() => return,
        }
    }
    let _ = tokio::signal::ctrl_c().await;
}
