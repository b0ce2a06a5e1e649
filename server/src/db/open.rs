//! Connecting to a database, and bringing its schema up to date.

use std::{str::FromStr, time::Duration};

use anyhow::{Context, bail};
use sqlx::{
    ConnectOptions,
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use super::Db;

const SQLITE_READERS: u32 = 4;
const POSTGRES_CONNECTIONS: u32 = 16;
/// How long a write waits behind another before it is answered with 503.
const PATIENCE: Duration = Duration::from_secs(30);

impl Db {
    /// Errors never repeat the URL, which may hold a password.
    pub async fn open(url: &str) -> anyhow::Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", _)) => open_sqlite(url).await,
            Some(("postgres" | "postgresql", _)) => open_postgres(url).await,
            _ => bail!("--database must start with sqlite:// or postgres://, as in sqlite://orgtree.db"),
        }
    }
}

async fn open_sqlite(url: &str) -> anyhow::Result<Db> {
    if url.contains(":memory:") || url.contains("mode=memory") {
        bail!("an in-memory SQLite database cannot be shared between connections; name a file instead");
    }
    let options = SqliteConnectOptions::from_str(url)
        .context("the SQLite URL is not valid")?
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .foreign_keys(true)
        .busy_timeout(PATIENCE)
        .disable_statement_logging();
    let pool =
        |size| SqlitePoolOptions::new().max_connections(size).acquire_timeout(PATIENCE).test_before_acquire(false);
    let file = options.get_filename().display().to_string();
    let writer = pool(1).connect_with(options.clone()).await.with_context(|| format!("cannot open {file}"))?;
    sqlx::migrate!("migrations/sqlite").run(&writer).await.with_context(|| format!("cannot migrate {file}"))?;
    let readers = pool(SQLITE_READERS).connect_lazy_with(options.pragma("query_only", "true"));
    Ok(Db::Sqlite { readers, writer })
}

async fn open_postgres(url: &str) -> anyhow::Result<Db> {
    let options =
        PgConnectOptions::from_str(url).context("the PostgreSQL URL is not valid")?.disable_statement_logging();
    // A pool would keep trying until its time-out, and then report only that.
    let mut connection = options.connect().await.context("cannot connect to PostgreSQL")?;
    sqlx::migrate!("migrations/postgres")
        .run(&mut connection)
        .await
        .context("cannot migrate the PostgreSQL database")?;
    let pool = PgPoolOptions::new().max_connections(POSTGRES_CONNECTIONS).acquire_timeout(PATIENCE);
    Ok(Db::Postgres(pool.connect_lazy_with(options)))
}
