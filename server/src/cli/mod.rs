//! The command line.

mod database;
mod options;
mod serve;
mod settings_file;

use std::process::ExitCode;

use anyhow::{bail, ensure};
use clap::{CommandFactory, FromArgMatches};
use orgtree_core::text::counted;
use orgtree_db::{ANNOUNCEMENT, Db};
use orgtree_service::{Service, maintenance};
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use self::options::{Cli, Command, LogFormat};
pub use self::settings_file::SettingsFile;

/// [`run`], on a runtime of its own. A future is compiled where it is first awaited, so in the binary's crate this would
/// hold up the end of the build.
#[tokio::main]
pub async fn start(file: Option<SettingsFile>) -> ExitCode {
    match run(file).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// The file's variables are in the environment by now.
pub async fn run(file: Option<SettingsFile>) -> anyhow::Result<()> {
    let matches = Cli::command().get_matches();
    let Cli { command, database, log_format, log_level } = Cli::from_arg_matches(&matches)?;
    // Libraries log only warnings: at lower levels some of them show headers and queries.
    let targets = Targets::new().with_target("orgtree", log_level).with_target(ANNOUNCEMENT, tracing::Level::INFO);
    let logs = tracing_subscriber::registry().with(targets.with_default(log_level.min(tracing::Level::WARN)));
    let layer =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    match log_format {
        LogFormat::Text => logs.with(layer).init(),
        LogFormat::Json => logs.with(layer.json().flatten_event(true)).init(),
    }
    let is_server = matches!(command, Command::Serve(_));
    let database = database::announce(&database, matches.value_source("database"), file, is_server)?;
    match command {
        Command::Serve(options) => serve::serve(&database, *options).await?,
        Command::Recover { email, operator, address } => {
            Db::existing(&database).await?.0.close().await;
            let service = Service::at(&database, address.settings(address.listen)).await?;
            let link = service.recovery_link(&email, operator).await;
            service.close().await;
            let link = link?;
            println!("Open this link before {} to set a new password:\n{}", link.expires_at.readable(), link.url);
        }
        Command::Verify => {
            let faults = maintenance::verify(&database).await?;
            faults.iter().for_each(|fault| println!("{fault}"));
            ensure!(faults.is_empty(), "{} failed", counted(faults.len() as u64, "check", "checks"));
            println!("The database is sound.");
        }
        Command::Backup { file } => {
            let stopped = serve::stop_signal()?;
            let rows = tokio::select! {
                rows = maintenance::backup(&database, &file) => rows?,
                () = stopped => bail!("stopped before {} was written", file.display()),
            };
            println!("Wrote {} to {}.", counted(rows, "row", "rows"), file.display());
        }
        Command::Restore { file, replace } => {
            println!("Restored {}.", counted(maintenance::restore(&database, &file, replace).await?, "row", "rows"))
        }
    }
    Ok(())
}
