//! One interface to SQLite and PostgreSQL: transactions that run `Sql` and read rows.

mod dialect;
mod failure;
mod open;
mod row;
mod sql;
mod trace;
pub mod trigrams;

use futures::TryStreamExt;
use sqlx::{
    AssertSqlSafe, ConnectOptions, Database, PgPool, Postgres, Sqlite, SqlitePool, Transaction, pool::PoolConnection,
};

use self::failure::failure;
pub use self::{
    dialect::{ColumnType, contains, each_of, name_matches, then_join},
    open::{SCHEMA, create_private},
    row::{Columns, Json, Read, Row},
    sql::{Bind, List, Sql},
};
pub(crate) use self::{row::record, sql::sql};
use crate::Result;

const POSTGRES_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

/// Readers have connections of their own, so that they never queue behind writers who are waiting for a lock.
#[derive(Clone)]
pub enum Db {
    /// SQLite allows one writer, so writers queue for one connection instead of polling for a file lock.
    Sqlite {
        readers: SqlitePool,
        writers: SqlitePool,
    },
    Postgres {
        readers: PgPool,
        writers: PgPool,
    },
}

/// A connection, in a transaction or not.
pub enum Link<D: Database> {
    Transaction(Transaction<'static, D>),
    Bare(PoolConnection<D>),
    /// Out of its pool for good, and closed when it is dropped.
    Own(D::Connection),
}

impl<D: Database> Link<D> {
    fn connection(&mut self) -> &mut D::Connection {
        match self {
            Self::Transaction(transaction) => transaction,
            Self::Bare(connection) => connection,
            Self::Own(connection) => connection,
        }
    }

    async fn commit(self) -> sqlx::Result<()> {
        match self {
            Self::Transaction(transaction) => transaction.commit().await,
            Self::Bare(_) | Self::Own(_) => Ok(()),
        }
    }
}

/// Rolled back when dropped without `commit`.
pub enum Tx {
    Sqlite(Link<Sqlite>),
    Postgres(Link<Postgres>),
}

/// Dropping it closes the connection, and so ends any snapshot.
pub struct Dedicated(pub Tx);

impl Dedicated {
    pub async fn begin_snapshot(&mut self) -> Result<()> {
        self.0.run(dialect::either(sql!("BEGIN"), sql!(POSTGRES_SNAPSHOT))).await.map(drop)
    }

    pub async fn end_snapshot(&mut self) -> Result<()> {
        self.0.run(sql!("COMMIT")).await.map(drop)
    }
}

/// A pool times out alike when it is busy and when the server is down. This waits in the first case only.
async fn patiently<T, F: Future<Output = sqlx::Result<T>>>(pool: &PgPool, attempt: impl Fn() -> F) -> sqlx::Result<T> {
    let deadline = tokio::time::Instant::now() + open::PATIENCE;
    loop {
        match attempt().await {
            Err(sqlx::Error::PoolTimedOut) if tokio::time::Instant::now() < deadline => {
                tokio::time::timeout(open::PROBE, pool.connect_options().connect())
                    .await
                    .map_err(|_| sqlx::Error::PoolTimedOut)??;
            }
            other => return other,
        }
    }
}

impl Db {
    /// Every statement sees the same snapshot.
    pub async fn read(&self) -> Result<Tx> {
        match self {
            Self::Sqlite { readers, .. } => readers.begin().await.map(Link::Transaction).map(Tx::Sqlite),
            Self::Postgres { readers, .. } => {
                let begin = || readers.begin_with(POSTGRES_SNAPSHOT);
                patiently(readers, begin).await.map(Link::Transaction).map(Tx::Postgres)
            }
        }
        .map_err(failure)
    }

    /// No transaction: each statement reads what is committed when it starts.
    pub async fn glance(&self) -> Result<Tx> {
        match self {
            Self::Sqlite { readers, .. } => readers.acquire().await.map(Link::Bare).map(Tx::Sqlite),
            Self::Postgres { readers, .. } => {
                patiently(readers, || readers.acquire()).await.map(Link::Bare).map(Tx::Postgres)
            }
        }
        .map_err(failure)
    }

    /// A connection for one reader to keep, so that its cache stays warm. Like `glance`, it has no transaction.
    pub async fn dedicated(&self) -> Result<Dedicated> {
        let mut tx = match self.glance().await? {
            Tx::Sqlite(Link::Bare(connection)) => Tx::Sqlite(Link::Own(connection.detach())),
            Tx::Postgres(Link::Bare(connection)) => Tx::Postgres(Link::Own(connection.detach())),
            other => other,
        };
        if !tx.needs_locks() {
            tx.run(sql!("PRAGMA cache_size = -24000")).await?;
        }
        Ok(Dedicated(tx))
    }

    /// Every statement sees all that was committed before it, so what is read after taking a lock is current.
    pub async fn write(&self) -> Result<Tx> {
        match self {
            Self::Sqlite { writers, .. } => {
                writers.begin_with("BEGIN IMMEDIATE").await.map(Link::Transaction).map(Tx::Sqlite)
            }
            Self::Postgres { writers, .. } => {
                let begin = || writers.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED");
                patiently(writers, begin).await.map(Link::Transaction).map(Tx::Postgres)
            }
        }
        .map_err(failure)
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { readers, writers } => {
                readers.close().await;
                writers.close().await;
            }
            Self::Postgres { readers, writers } => {
                readers.close().await;
                writers.close().await;
            }
        }
    }
}

/// Renders a statement for the transaction's database, and runs the same code on it for either.
macro_rules! dispatch {
    ($tx:expr, $statement:expr, |$query:ident, $connection:ident, $source:pat_param| $body:expr) => {
        match $tx {
            Tx::Sqlite(link) => dispatch!(@ link, dialect::for_sqlite($statement), row::Source::Sqlite, $query, $connection, $source, $body),
            Tx::Postgres(link) => dispatch!(@ link, dialect::for_postgres($statement), row::Source::Postgres, $query, $connection, $source, $body),
        }
    };
    (@ $link:ident, $rendered:expr, $wrap:expr, $query:ident, $connection:ident, $source:pat_param, $body:expr) => {{
        let (text, arguments) = $rendered.map_err(crate::internal)?;
        let ($query, $connection, $source) = (sqlx::query_with(AssertSqlSafe(text), arguments), $link.connection(), $wrap);
        $body
    }};
}

impl Tx {
    /// Returns the number of rows changed.
    pub async fn run(&mut self, statement: Sql) -> Result<u64> {
        let _logged = self.trace(&statement).await?;
        dispatch!(self, statement, |query, connection, _| Ok(query
            .execute(connection)
            .await
            .map_err(failure)?
            .rows_affected()))
    }

    /// Hands the rows over one at a time, as they arrive.
    pub async fn each(&mut self, statement: Sql, take: &mut (dyn FnMut(Row) -> Result<()> + Send)) -> Result<()> {
        let _logged = self.trace(&statement).await?;
        self.fetch(statement, take).await
    }

    async fn fetch(&mut self, statement: Sql, take: &mut (dyn FnMut(Row) -> Result<()> + Send)) -> Result<()> {
        dispatch!(self, statement, |query, connection, source| {
            let mut rows = query.fetch(connection);
            while let Some(row) = rows.try_next().await.map_err(failure)? {
                take(Row { source: source(row), column: 0 })?;
            }
            Ok(())
        })
    }

    pub async fn all<T: Read + Send>(&mut self, statement: Sql) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.each(statement, &mut |mut row| row.next().map(|value| all.push(value)).map_err(failure)).await?;
        Ok(all)
    }

    pub async fn first<T: Read + Send>(&mut self, statement: Sql) -> Result<Option<T>> {
        Ok(self.all(statement).await?.into_iter().next())
    }

    pub async fn one<T: Read + Send>(&mut self, statement: Sql) -> Result<T> {
        self.first(statement).await?.ok_or_else(|| failure(sqlx::Error::RowNotFound))
    }

    pub async fn exists(&mut self, query: Sql) -> Result<bool> {
        self.one(sql!("SELECT EXISTS (?)", query)).await
    }

    pub async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(link) => link.commit().await,
            Self::Postgres(link) => link.commit().await,
        }
        .map_err(failure)
    }
}
