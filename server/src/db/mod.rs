//! One interface to SQLite and PostgreSQL: transactions that run `Sql` and read rows.

mod dialect;
mod open;
mod row;
mod sql;

use orgtree_core::problem::{Code, Problem};
use sqlx::{AssertSqlSafe, PgPool, Postgres, Sqlite, SqlitePool, Transaction};

pub use self::{
    dialect::{contains, then_join},
    row::{Columns, Json, Read, Row},
    sql::{Bind, List, Sql},
};
pub(crate) use self::{row::record, sql::sql};
use crate::Result;

#[derive(Clone)]
pub enum Db {
    /// SQLite allows one writer, so writers queue for one connection instead of polling for a file lock.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
    Postgres(PgPool),
}

/// Rolled back when dropped without `commit`.
pub enum Tx {
    Sqlite(Transaction<'static, Sqlite>),
    Postgres(Transaction<'static, Postgres>),
}

impl Db {
    /// Every statement sees the same snapshot.
    pub async fn read(&self) -> Result<Tx> {
        match self {
            Self::Sqlite { readers, .. } => readers.begin().await.map(Tx::Sqlite),
            Self::Postgres(pool) => {
                pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await.map(Tx::Postgres)
            }
        }
        .map_err(failure)
    }

    /// Every statement sees all that was committed before it, so what is read after taking a lock is current.
    pub async fn write(&self) -> Result<Tx> {
        match self {
            Self::Sqlite { writer, .. } => writer.begin_with("BEGIN IMMEDIATE").await.map(Tx::Sqlite),
            Self::Postgres(pool) => pool.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await.map(Tx::Postgres),
        }
        .map_err(failure)
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { readers, writer } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// Renders a statement for the transaction's database and calls one of sqlx's `Query` methods on it.
macro_rules! dispatch {
    ($tx:expr, $statement:expr, $method:ident, $sqlite:expr, $postgres:expr) => {
        match $tx {
            Tx::Sqlite(tx) => {
                let (text, arguments) = dialect::for_sqlite($statement).map_err(crate::internal)?;
                sqlx::query_with(AssertSqlSafe(text), arguments).$method(&mut **tx).await.map($sqlite)
            }
            Tx::Postgres(tx) => {
                let (text, arguments) = dialect::for_postgres($statement).map_err(crate::internal)?;
                sqlx::query_with(AssertSqlSafe(text), arguments).$method(&mut **tx).await.map($postgres)
            }
        }
        .map_err(failure)
    };
}

impl Tx {
    /// Returns the number of rows changed.
    pub async fn run(&mut self, statement: Sql) -> Result<u64> {
        dispatch!(self, statement, execute, |done| done.rows_affected(), |done| done.rows_affected())
    }

    async fn rows(&mut self, statement: Sql) -> Result<Vec<row::Source>> {
        dispatch!(self, statement, fetch_all, |rows| rows.into_iter().map(row::Source::Sqlite).collect(), |rows| rows
            .into_iter()
            .map(row::Source::Postgres)
            .collect())
    }

    pub async fn all<T: Read>(&mut self, statement: Sql) -> Result<Vec<T>> {
        let rows = self.rows(statement).await?;
        rows.into_iter().map(|source| Row { source, column: 0 }.next().map_err(failure)).collect()
    }

    pub async fn first<T: Read>(&mut self, statement: Sql) -> Result<Option<T>> {
        Ok(self.all(statement).await?.into_iter().next())
    }

    pub async fn one<T: Read>(&mut self, statement: Sql) -> Result<T> {
        self.first(statement).await?.ok_or_else(|| failure(sqlx::Error::RowNotFound))
    }

    pub async fn exists(&mut self, query: Sql) -> Result<bool> {
        self.one(sql!("SELECT EXISTS (?)", query)).await
    }

    pub async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(tx) => tx.commit().await,
            Self::Postgres(tx) => tx.commit().await,
        }
        .map_err(failure)
    }
}

/// Logs a database error, and tells the caller only whether trying again may help.
fn failure(error: sqlx::Error) -> Problem {
    use sqlx::Error::*;
    match error {
        Io(_) | Tls(_) | PoolTimedOut | PoolClosed | WorkerCrashed => {
            tracing::error!(%error, "the database is unavailable");
            Problem::new(Code::Unavailable, "The database is not answering. Try again in a moment.").retry_after(2)
        }
        other => crate::internal(other),
    }
}
