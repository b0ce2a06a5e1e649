//! One interface to SQLite and PostgreSQL: transactions that run `Sql` and read rows.

mod address;
mod dialect;
mod failure;
mod migrations;
mod open;
mod pools;
mod postgres;
mod purpose;
mod row;
mod sqlite;
mod statement;
mod trace;
pub mod trigrams;
mod wide_types;

use std::{
    io,
    ops::{Deref, DerefMut},
    sync::Arc,
    time::Instant,
};

use futures::TryStreamExt;
use orgtree_logging::internal;
use sqlx::{AssertSqlSafe, Database, Postgres, Sqlite, Transaction, pool::PoolConnection};
use tokio::sync::OwnedSemaphorePermit;

pub use self::{
    address::Address,
    dialect::{
        ColumnType, among_few, contains, each_in_index, each_of, id_digits, id_list, is_not_ascii, joined_to,
        json_rows, json_text, name_matches, passes_any, position, then_join, unindexed, worked_out_first,
    },
    open::{SCHEMA, may_pass},
    pools::{PoolUse, READERS},
    row::{Columns, Ids, Json, Read, Row},
    sqlite::create_private,
    statement::{Bind, List, Sql},
};
use self::{
    failure::failure,
    pools::{Pools, Validity},
    trace::Traced,
};

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// The log target of lines that say which database is used. They are shown at any level.
pub const ANNOUNCEMENT: &str = "announcement";

const POSTGRES_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

#[derive(Clone)]
pub enum Db {
    Sqlite(Arc<sqlite::File>),
    Postgres(Arc<postgres::Server>),
}

/// A connection, in a transaction or not.
pub enum Link<D: Database> {
    Transaction(Transaction<'static, D>, Validity),
    Bare(PoolConnection<D>),
    /// Out of its pool for good, and closed when it is dropped.
    Own(D::Connection),
}

impl<D: Database> Link<D> {
    async fn reading(pools: Arc<Pools<D>>, begin: &'static str) -> sqlx::Result<Self> {
        Ok(Self::Transaction(pools.readers.begin_with(begin).await?, pools.validity.clone()))
    }

    async fn writing(pools: Arc<Pools<D>>, begin: &'static str) -> sqlx::Result<Self> {
        Ok(Self::Transaction(pools.writers.begin_with(begin).await?, pools.validity.clone()))
    }

    async fn bare(pools: Arc<Pools<D>>) -> sqlx::Result<Self> {
        pools.readers.acquire().await.map(Self::Bare)
    }

    async fn own(pools: Arc<Pools<D>>) -> sqlx::Result<(Self, Validity)> {
        Ok((Self::Own(pools.readers.acquire().await?.detach()), pools.validity.clone()))
    }

    fn connection(&mut self) -> &mut D::Connection {
        match self {
            Self::Transaction(transaction, _) => transaction,
            Self::Bare(connection) => connection,
            Self::Own(connection) => connection,
        }
    }

    async fn commit(self) -> sqlx::Result<()> {
        match self {
            Self::Transaction(transaction, validity) if validity.lasts() => transaction.commit().await,
            // It would be acknowledged, and never seen again.
            Self::Transaction(..) => Err(io::Error::other("the address has moved on since this write began").into()),
            Self::Bare(_) | Self::Own(_) => Ok(()),
        }
    }
}

/// What every transaction can do, which is to read.
pub enum Tx {
    Sqlite(Link<Sqlite>),
    Postgres(Link<Postgres>),
}

/// It has no way to write.
pub struct ReadTx {
    tx: Tx,
    _places: Places,
}

/// Rolled back when dropped without `commit`.
pub struct WriteTx {
    tx: Tx,
    _places: Places,
}

/// The places in queues that a transaction keeps until it ends.
type Places = Vec<OwnedSemaphorePermit>;

/// Either of the two.
pub trait Reads: DerefMut<Target = Tx> + Send {}

macro_rules! reads {
    ($($type:ty),*) => {$(
        impl Deref for $type {
            type Target = Tx;

            fn deref(&self) -> &Tx {
                &self.tx
            }
        }

        impl DerefMut for $type {
            fn deref_mut(&mut self) -> &mut Tx {
                &mut self.tx
            }
        }

        impl Reads for $type {}

        impl $type {
            pub fn keeping(self, places: impl IntoIterator<Item = OwnedSemaphorePermit>) -> Self {
                Self { _places: places.into_iter().collect(), ..self }
            }
        }
    )*};
}

reads!(ReadTx, WriteTx);

/// Dropping it closes the connection, and so ends any snapshot.
pub struct Dedicated {
    pub tx: Tx,
    validity: Validity,
    last_use: Instant,
}

impl Dedicated {
    pub async fn begin_snapshot(&mut self) -> Result<()> {
        self.tx.execute(dialect::either(sql!("BEGIN"), sql!(POSTGRES_SNAPSHOT))).await.map(drop)
    }

    pub async fn end_snapshot(&mut self) -> Result<()> {
        self.tx.execute(sql!("COMMIT")).await.map(drop)
    }
}

impl Db {
    /// Every statement sees the same snapshot.
    pub async fn read(&self) -> Result<ReadTx> {
        match self {
            Self::Sqlite(file) => Link::reading(file.pools().map_err(failure)?, "BEGIN").await.map(Tx::Sqlite),
            Self::Postgres(server) => {
                server.patiently(|pools| Link::reading(pools, POSTGRES_SNAPSHOT)).await.map(Tx::Postgres)
            }
        }
        .map(|tx| ReadTx { tx, _places: Places::new() })
        .map_err(failure)
    }

    /// No transaction: each statement reads what is committed when it starts.
    pub async fn read_autocommit(&self) -> Result<ReadTx> {
        match self {
            Self::Sqlite(file) => Link::bare(file.pools().map_err(failure)?).await.map(Tx::Sqlite),
            Self::Postgres(server) => server.patiently(Link::bare).await.map(Tx::Postgres),
        }
        .map(|tx| ReadTx { tx, _places: Places::new() })
        .map_err(failure)
    }

    /// A connection for one reader to keep, so that its cache stays warm. Like `read_autocommit`, it has no transaction.
    /// Ask `is_usable` before each use.
    pub async fn dedicated(&self) -> Result<Dedicated> {
        match self {
            Self::Sqlite(file) => {
                let (link, validity) = Link::own(file.pools().map_err(failure)?).await.map_err(failure)?;
                let mut tx = Tx::Sqlite(link);
                tx.execute(sql!("PRAGMA cache_size = -24000")).await?;
                Ok(Dedicated { tx, validity, last_use: Instant::now() })
            }
            Self::Postgres(server) => {
                let (link, validity) = server.patiently(Link::own).await.map_err(failure)?;
                Ok(Dedicated { tx: Tx::Postgres(link), validity, last_use: Instant::now() })
            }
        }
    }

    /// Whether the address leads where this connection does, as far as is known, and it has not been dropped while idle.
    pub async fn is_usable(&self, connection: &mut Dedicated) -> bool {
        let idle = std::mem::replace(&mut connection.last_use, Instant::now()).elapsed();
        let is_there = match (self, &mut connection.tx) {
            (Self::Sqlite(file), _) => file.pools().is_ok(),
            (_, Tx::Postgres(link)) if idle > postgres::MOMENT => postgres::ping(link.connection()).await.is_ok(),
            _ => true,
        };
        is_there && connection.validity.lasts()
    }

    /// How many transactions can write at once.
    pub fn writers(&self) -> u32 {
        if let Self::Postgres(_) = self { postgres::WRITERS } else { 1 }
    }

    /// Nothing while there is no database to connect to.
    pub fn pool_uses(&self) -> Vec<PoolUse> {
        let uses = match self {
            Self::Sqlite(file) => file.pools().ok().map(|pools| pools.uses()),
            Self::Postgres(server) => server.pools().map(|pools| pools.uses()),
        };
        uses.into_iter().flatten().collect()
    }

    /// Every statement sees all that was committed before it, so what is read after taking a lock is current.
    pub async fn write(&self) -> Result<WriteTx> {
        match self {
            Self::Sqlite(file) => {
                Link::writing(file.pools().map_err(failure)?, "BEGIN IMMEDIATE").await.map(Tx::Sqlite)
            }
            Self::Postgres(server) => {
                let begin = |pools| Link::writing(pools, "BEGIN ISOLATION LEVEL READ COMMITTED");
                server.patiently(begin).await.map(Tx::Postgres)
            }
        }
        .map(|tx| WriteTx { tx, _places: Places::new() })
        .map_err(failure)
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(file) => {
                if let Ok(pools) = file.pools() {
                    pools.close().await;
                }
            }
            Self::Postgres(server) => {
                if let Some(pools) = server.pools() {
                    pools.close().await;
                }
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
        let (text, arguments) = $rendered.map_err(internal)?;
        let ($query, $connection, $source) = (sqlx::query_with(AssertSqlSafe(text), arguments), $link.connection(), $wrap);
        $body
    }};
}

impl Tx {
    async fn execute(&mut self, statement: Sql) -> Result<u64> {
        let traced = Traced::start(&statement);
        let rows = dispatch!(self, statement, |query, connection, _| query
            .execute(connection)
            .await
            .map_err(failure)?
            .rows_affected());
        self.trace(traced).await.map(|()| rows)
    }

    /// Hands the rows over one at a time, as they arrive.
    pub async fn each(&mut self, statement: Sql, take: &mut (dyn FnMut(Row) -> Result<()> + Send)) -> Result<()> {
        let traced = Traced::start(&statement);
        self.fetch(statement, take).await?;
        self.trace(traced).await
    }

    async fn fetch(&mut self, statement: Sql, take: &mut (dyn FnMut(Row) -> Result<()> + Send)) -> Result<()> {
        dispatch!(self, statement, |query, connection, source| {
            let mut rows = query.fetch(connection);
            while let Some(row) = rows.try_next().await.map_err(failure)? {
                take(Row { source: source(row), column: 0, bytes: 0 })?;
            }
            Ok(())
        })
    }

    pub async fn all<T: Read + Send>(&mut self, statement: Sql) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.each(statement, &mut |mut row| row.take().map(|value| all.push(value)).map_err(failure)).await?;
        Ok(all)
    }

    /// The rows up to the one that takes them past a size, and whether any were left out.
    pub async fn all_within<T: Read + Send>(&mut self, bytes: usize, statement: Sql) -> Result<(Vec<T>, bool)> {
        let (mut all, mut read, mut is_cut) = (Vec::new(), 0, false);
        self.each(statement, &mut |mut row| {
            is_cut = read > bytes;
            if !is_cut {
                all.push(row.take().map_err(failure)?);
                read += row.bytes;
            }
            Ok(())
        })
        .await?;
        Ok((all, is_cut))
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
}

impl WriteTx {
    /// Returns the number of rows changed.
    pub async fn run(&mut self, statement: Sql) -> Result<u64> {
        self.tx.execute(statement).await
    }

    pub async fn commit(self) -> Result<()> {
        match self.tx {
            Tx::Sqlite(link) => link.commit().await,
            Tx::Postgres(link) => link.commit().await,
        }
        .map_err(failure)
    }
}
