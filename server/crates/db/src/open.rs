//! Connecting to a database, and bringing its schema up to date.

use std::sync::Arc;

use anyhow::{Context, bail};
use sqlx::migrate::Migrator;

use crate::{
    Address, Db, Tx, WriteTx,
    dialect::either,
    failure::is_down,
    migrations,
    postgres::{Server, Unfit, placement},
    purpose::Purpose,
    sql,
    sqlite::File,
};

/// The number of the newest migration, which is the same for both databases.
pub const SCHEMA: i64 = 14;
static SQLITE_MIGRATIONS: Migrator = sqlx::migrate!("migrations/sqlite");

impl Db {
    /// To serve from. Creates the database if need be, and runs the migrations that are due.
    pub async fn open(address: &Address) -> anyhow::Result<Self> {
        let db = Self::connect(address, Purpose::Serve).await?;
        db.schema().await?;
        let mut tx = db.write().await?;
        db.migrate(&mut tx, SCHEMA).await?;
        tx.commit().await?;
        if let Self::Postgres(server) = &db {
            server.follow();
        }
        Ok(db)
    }

    /// To restore into. Creates a SQLite file if need be, but no table.
    pub async fn writable(address: &Address) -> anyhow::Result<Self> {
        Self::connect(address, Purpose::Restore).await
    }

    /// To read from: a database that Orgtree has used, exactly as it is, and the version of its schema.
    pub async fn existing(address: &Address) -> anyhow::Result<(Self, i64)> {
        let db = Self::connect(address, Purpose::Read).await?;
        let schema = db.schema().await?.context("that database has never been used by Orgtree; check --database")?;
        if db.read().await?.one(either(sql!("SELECT FALSE"), sql!("SELECT pg_is_in_recovery()"))).await? {
            tracing::warn!("this is a standby, which may lack the latest changes");
        }
        Ok((db, schema))
    }

    async fn connect(address: &Address, purpose: Purpose) -> anyhow::Result<Self> {
        Ok(match address.clone() {
            Address::Sqlite(options) => Self::Sqlite(Arc::new(File::open(*options, purpose != Purpose::Read).await?)),
            Address::Postgres { options, schema } => {
                Self::Postgres(Arc::new(Server::open(*options, schema.as_deref(), purpose).await?))
            }
        })
    }

    /// `None` before the first migration. A schema newer than this program's is refused.
    pub async fn schema(&self) -> anyhow::Result<Option<i64>> {
        let mut tx = self.read().await?;
        let listed = either(
            sql!("SELECT 1 FROM sqlite_schema WHERE name = '_sqlx_migrations'"),
            sql!("SELECT 1 WHERE to_regclass('_sqlx_migrations') IS NOT NULL"),
        );
        let version = if tx.exists(listed).await? {
            tx.one(sql!("SELECT max(version) FROM _sqlx_migrations")).await?
        } else {
            None
        };
        match version {
            Some(newer) if newer > SCHEMA => {
                bail!(
                    "the database has schema {newer}, which is newer than the {SCHEMA} that this Orgtree knows; use a newer Orgtree"
                )
            }
            known => Ok(known),
        }
    }

    /// `tx` is one of this database's.
    pub async fn migrate(&self, tx: &mut WriteTx, version: i64) -> anyhow::Result<()> {
        match (self, &mut **tx) {
            (Self::Sqlite(_), Tx::Sqlite(link)) => {
                migrations::run(&SQLITE_MIGRATIONS, link.connection(), version).await
            }
            (Self::Postgres(server), Tx::Postgres(link)) => {
                placement::migrate(link.connection(), &server.schema, version).await
            }
            _ => bail!("the transaction is another database's"),
        }
        .context("cannot migrate the database")
    }
}

/// Whether waiting may cure a failure to open a database: PostgreSQL is down, starting, full or not yet the primary.
pub fn may_pass(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Unfit>().map_or_else(|| is_down(error), |unfit| *unfit != Unfit::SharedSessions)
}
