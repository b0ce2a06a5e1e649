//! Connections to the SQLite file that a path leads to now.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use anyhow::{Context, ensure};
use sqlx::{
    ConnectOptions, Executor, Sqlite,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use crate::pools::{PATIENCE, Pools, READERS, Validity};

pub struct File {
    options: SqliteConnectOptions,
    current: Mutex<Arc<Pools<Sqlite>>>,
    log: LastLog,
}

/// The write-ahead log that the newest connection uses.
type LastLog = Arc<Mutex<Option<Log>>>;

struct Log {
    /// The incarnation of the database that it belongs to.
    owner: String,
    /// Kept open, so that no other file gets its identity.
    file: fs::File,
}

/// Where SQLite keeps a file that goes with a database.
fn beside(database: &Path, suffix: &str) -> io::Result<PathBuf> {
    let mut path = fs::canonicalize(database)?.into_os_string();
    path.push(suffix);
    Ok(path.into())
}

impl Log {
    /// SQLite finds a log by its name alone, and would lay this one's pages over a file that took its owner's place.
    fn make_way(&self, database: &Path, found: &str) -> io::Result<()> {
        let path = beside(database, "-wal")?;
        let own = identity(self.file.metadata()?);
        if self.owner == found || !incarnation(&path).is_ok_and(|there| there == own) {
            return Ok(());
        }
        match fs::remove_file(beside(database, "-shm")?) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        // The old file may have been kept, and lacks its last changes without this.
        let aside = beside(database, "-wal.replaced")?;
        tracing::warn!("the log of the replaced database is moved to {}", aside.display());
        fs::rename(path, aside)
    }
}

/// Creates a file that only its owner can read, unless it exists.
pub fn create_private(path: &Path) -> io::Result<fs::File> {
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

impl File {
    pub async fn open(options: SqliteConnectOptions, create: bool) -> anyhow::Result<Self> {
        let options = options
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .foreign_keys(true)
            .busy_timeout(PATIENCE)
            .statement_cache_capacity(300)
            .row_buffer_size(1024)
            .pragma("journal_size_limit", "67108864")
            .disable_statement_logging();
        let path = options.get_filename();
        let failed = || format!("cannot open {}", path.display());
        if !path.try_exists().with_context(failed)? {
            ensure!(create, "there is no database at {}; check --database", path.display());
            // SQLite gives its log and its index of that the same permissions.
            create_private(path).with_context(failed)?;
        }
        let log = LastLog::default();
        let pools = pools(&options, incarnation(path).with_context(failed)?, &log);
        pools.writers.acquire().await.with_context(failed)?;
        Ok(Self { options, current: Mutex::new(pools), log })
    }

    /// An open file stays readable when it is deleted or replaced, so the path is looked at for every use.
    pub fn pools(&self) -> sqlx::Result<Arc<Pools<Sqlite>>> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let found = incarnation(self.options.get_filename());
        if !current.validity.confirm(found.as_ref().ok()) {
            let found = found?;
            if let Some(log) = &*self.log.lock().unwrap_or_else(PoisonError::into_inner) {
                log.make_way(self.options.get_filename(), &found)?;
            }
            *current = pools(&self.options, found, &self.log);
        }
        Ok(current.clone())
    }
}

fn incarnation(path: &Path) -> io::Result<String> {
    fs::metadata(path).map(identity)
}

#[cfg(unix)]
fn identity(file: fs::Metadata) -> String {
    use std::os::unix::fs::MetadataExt;
    format!("{} {}", file.dev(), file.ino())
}

/// Elsewhere, an open file cannot be replaced.
#[cfg(not(unix))]
fn identity(_: fs::Metadata) -> String {
    String::new()
}

/// Notes the log of each connection that it opens.
fn pool(size: u32, path: PathBuf, owner: String, log: LastLog) -> SqlitePoolOptions {
    let options = SqlitePoolOptions::new().max_connections(size).acquire_timeout(PATIENCE).test_before_acquire(false);
    options.after_connect(move |connection, _| {
        let path = path.clone();
        let owner = owner.clone();
        let log = log.clone();
        Box::pin(async move {
            // The first read creates the log.
            connection.execute("PRAGMA schema_version").await?;
            if let Ok(file) = beside(&path, "-wal").and_then(fs::File::open)
                && incarnation(&path).is_ok_and(|found| found == owner)
            {
                *log.lock().unwrap_or_else(PoisonError::into_inner) = Some(Log { owner, file });
            }
            Ok(())
        })
    })
}

fn pools(options: &SqliteConnectOptions, incarnation: String, log: &LastLog) -> Arc<Pools<Sqlite>> {
    let pool = |size| pool(size, options.get_filename().into(), incarnation.clone(), log.clone());
    // Negative sizes are in KiB.
    let reading = options.clone().pragma("query_only", "true").pragma("cache_size", "-2000");
    Arc::new(Pools {
        readers: pool(READERS).connect_lazy_with(reading),
        // SQLite allows one writer, so writers queue for one connection instead of polling for a file lock.
        writers: pool(1).connect_lazy_with(options.clone().pragma("cache_size", "-8000")),
        validity: Validity::of(incarnation),
    })
}
