//! The connections to one incarnation of a database: one run of one PostgreSQL server, or one SQLite file.
//!
//! An address can come to lead elsewhere while connections to the old place stay open. They are then retired all
//! together, so a node never reads in one place what it writes in another.

use std::{sync::Arc, time::Duration};

use sqlx::{Database, Pool};
use tokio::sync::watch;

/// How long a request waits for a busy database.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Connections for reading, on either database.
pub const READERS: u32 = 10;

/// How many connections a pool has.
pub struct PoolUse {
    pub name: &'static str,
    pub busy: u32,
    pub most: u32,
}

/// Readers have connections of their own, so that they never queue behind writers who are waiting for a lock.
pub struct Pools<D: Database> {
    pub readers: Pool<D>,
    pub writers: Pool<D>,
    pub validity: Validity,
}

impl<D: Database> Pools<D> {
    pub fn uses(&self) -> [PoolUse; 2] {
        [("readers", &self.readers), ("writers", &self.writers)].map(|(name, pool)| PoolUse {
            name,
            busy: pool.size().saturating_sub(pool.num_idle() as u32),
            most: pool.options().get_max_connections(),
        })
    }

    pub async fn close(&self) {
        self.readers.close().await;
        self.writers.close().await;
    }
}

/// The time for which an address leads to one incarnation. Once it has ended, it never resumes.
#[derive(Clone)]
pub struct Validity {
    incarnation: Arc<String>,
    has_ended: watch::Sender<bool>,
}

impl Validity {
    pub fn of(incarnation: String) -> Self {
        Self { incarnation: incarnation.into(), has_ended: watch::Sender::new(false) }
    }

    pub fn lasts(&self) -> bool {
        !*self.has_ended.borrow()
    }

    /// Ends it, unless the address was found to lead where it did. Returns whether it lasts.
    pub fn confirm(&self, found: Option<&String>) -> bool {
        if found != Some(&*self.incarnation) && !self.has_ended.send_replace(true) {
            tracing::warn!("the database was restarted, moved or replaced, so its connections are given up");
        }
        self.lasts()
    }

    pub async fn end(&self) {
        // The channel cannot close, since this holds its sender.
        let _ = self.has_ended.subscribe().wait_for(|has_ended| *has_ended).await;
    }
}
