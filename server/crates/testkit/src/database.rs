//! A fresh, real database for each test.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, ChildStdout, Command, Stdio},
    sync::{LazyLock, Mutex},
};

use sqlx::{
    AssertSqlSafe, Connection, FromRow, PgConnection, SqliteConnection,
    postgres::{PgConnectOptions, PgRow},
    sqlite::SqliteRow,
};
use tempfile::TempDir;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Sqlite,
    Postgres,
}

/// A throw-away PostgreSQL cluster. It removes itself when its input closes, at the latest with this process.
pub struct Cluster {
    child: Child,
    output: BufReader<ChildStdout>,
    pub url: String,
}

impl Cluster {
    pub fn start(arguments: &[&str]) -> Self {
        Self::run("postgres", arguments)
    }

    pub fn standby(&self) -> Self {
        Self::start(&["--standby-of", &self.url])
    }

    /// PgBouncer in front of a database. `settings` are lines of its configuration.
    pub fn pooler(database: &Database, settings: &[&str]) -> Self {
        Self::run("pgbouncer", &[&[database.url.as_str()], settings].concat())
    }

    fn run(name: &str, arguments: &[&str]) -> Self {
        let script = crate::in_project(&format!("scripts/{name}"));
        let mut child =
            Command::new(script).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut url) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut url).unwrap();
        assert!(url.starts_with("postgres://"), "{name} did not start");
        Self { child, output, url: url.trim().into() }
    }

    /// `stop` or `start`.
    pub fn tell(&mut self, command: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{command}").unwrap();
        let mut answer = String::new();
        self.output.read_line(&mut answer).unwrap();
        assert_eq!(answer.trim(), "ok");
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        self.child.wait().unwrap();
    }
}

static SHARED: LazyLock<Mutex<Cluster>> = LazyLock::new(|| Mutex::new(Cluster::start(&["-c", "fsync=off"])));

pub struct Database {
    pub engine: Engine,
    pub url: String,
    pub folder: TempDir,
}

/// A connection of the test's own, whichever the engine.
pub enum Reader {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

impl Reader {
    pub async fn rows<T>(&mut self, query: &str) -> Vec<T>
    where
        T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin,
    {
        match self {
            Self::Sqlite(connection) => sqlx::query_as(AssertSqlSafe(query)).fetch_all(connection).await,
            Self::Postgres(connection) => sqlx::query_as(AssertSqlSafe(query)).fetch_all(connection).await,
        }
        .unwrap()
    }
}

impl Database {
    pub async fn new(engine: Engine) -> Self {
        let folder = TempDir::new().unwrap();
        let url = match engine {
            Engine::Sqlite => format!("sqlite://{}/orgtree.db", folder.path().display()),
            Engine::Postgres => {
                let (cluster, name) =
                    (SHARED.lock().unwrap().url.clone(), format!("test_{}", uuid::Uuid::new_v4().simple()));
                let mut connection = PgConnection::connect(&cluster).await.unwrap();
                sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await.unwrap();
                format!("{}{name}", cluster.trim_end_matches("postgres"))
            }
        };
        Self { engine, url, folder }
    }

    pub fn on(cluster: &Cluster) -> Self {
        Self::at(cluster.url.clone())
    }

    /// A PostgreSQL database that is there already.
    pub fn at(url: String) -> Self {
        Self { engine: Engine::Postgres, url, folder: TempDir::new().unwrap() }
    }

    /// To PostgreSQL, in a way that a pooler takes too.
    pub async fn connection(&self) -> PgConnection {
        let options: PgConnectOptions = self.url.parse().unwrap();
        PgConnection::connect_with(&options.extra_float_digits(None)).await.unwrap()
    }

    /// The path of a file that lasts as long as this does.
    pub fn file(&self, name: &str) -> String {
        self.folder.path().join(name).to_str().unwrap().into()
    }

    /// Runs statements behind Orgtree's back.
    pub async fn execute(&self, statements: &str) -> sqlx::Result<()> {
        let statements = sqlx::raw_sql(AssertSqlSafe(statements));
        match self.engine {
            Engine::Sqlite => statements
                .execute(&mut SqliteConnection::connect(&format!("{}?mode=rwc", self.url)).await?)
                .await
                .map(drop),
            Engine::Postgres => statements.execute(&mut self.connection().await).await.map(drop),
        }
    }

    pub async fn reader(&self) -> Reader {
        match self.engine {
            Engine::Sqlite => Reader::Sqlite(SqliteConnection::connect(&self.url).await.unwrap()),
            Engine::Postgres => Reader::Postgres(self.connection().await),
        }
    }

    /// The number of the journal's last change.
    pub async fn last_change(&self) -> i64 {
        self.reader().await.rows::<(i64,)>("SELECT coalesce(max(no), 0) FROM journal_changes").await[0].0
    }

    /// Counts that any write to access, to the log or to the journal raises. A failed sign-in is none.
    pub async fn writes(&self) -> Vec<(i64,)> {
        let query = "SELECT count(*) FROM audit_events WHERE action <> 'session.fail'
                     UNION ALL SELECT count(*) FROM journal_changes
                     UNION ALL SELECT count(*) FROM journal_edits UNION ALL SELECT CAST(sum(count) AS BIGINT) FROM revisions
                     UNION ALL SELECT CAST(sum(version) AS BIGINT) FROM (SELECT version FROM orgs UNION ALL SELECT version FROM resources) v";
        let mut counts = self.reader().await.rows(query).await;
        // The parts of a union come in any order.
        counts.sort_unstable();
        counts
    }

    /// Each org's number, parent and path.
    pub async fn orgs(&self) -> Vec<(i64, Option<i64>, String)> {
        self.reader().await.rows("SELECT no, parent_no, path FROM orgs").await
    }

    pub async fn count(&self, from: &str) -> i64 {
        let rows: Vec<(i64,)> = self.reader().await.rows(&format!("SELECT count(*) FROM {from}")).await;
        rows[0].0
    }

    pub async fn texts(&self, query: &str) -> Vec<String> {
        let rows: Vec<(String,)> = self.reader().await.rows(query).await;
        rows.into_iter().map(|row| row.0).collect()
    }

    pub async fn miscounted(&self) -> i64 {
        let below = "x.path LIKE o.path || '%' AND x.deleted_with IS NULL";
        let orgs = format!("SELECT count(*) FROM orgs x WHERE {below}");
        let resources = format!(
            "SELECT count(*) FROM resources r JOIN orgs x ON x.no = r.org_no WHERE {below} AND r.deleted_with IS NULL"
        );
        self.count(&format!(
            "orgs o WHERE o.deleted_with IS NULL AND (o.org_count <> ({orgs}) OR o.resource_count <> ({resources}))"
        ))
        .await
    }
}
