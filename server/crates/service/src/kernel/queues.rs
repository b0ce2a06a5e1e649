//! Sharing out what is scarce, so that no caller can take all of it.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{
        Arc, Mutex, PoisonError, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use orgtree_core::{ids::PrincipalId, numbers::OrgNo};
use orgtree_db::{Db, READERS};
use orgtree_logging::internal;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Actor, Result, Service};

/// Some places, of which each caller `K` may have a share.
///
/// Past their share, a caller waits behind their own requests and not in the common line. So callers take turns: someone
/// with one request waits for one of a neighbour's twenty, and not for all.
pub struct Queue<K> {
    room: Arc<Semaphore>,
    share: usize,
    shares: Mutex<HashMap<K, Weak<Semaphore>>>,
    waiting: AtomicUsize,
}

/// Dropping it gives the place up.
pub type Place = [OwnedSemaphorePermit; 2];

/// Why there is no place.
pub enum Full {
    Room,
    Share,
}

/// Counts a waiter for as long as it lives, so one who gives up is uncounted too.
struct Waiting<'a>(&'a AtomicUsize);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl<K: Eq + Hash> Queue<K> {
    pub fn new(room: usize, share: usize) -> Self {
        Self { room: Semaphore::new(room).into(), share, shares: Mutex::default(), waiting: AtomicUsize::new(0) }
    }

    fn share_of(&self, caller: K) -> Arc<Semaphore> {
        let mut shares = self.shares.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(share) = shares.get(&caller).and_then(Weak::upgrade) {
            return share;
        }
        // Those who have left are cleared out before the map would grow.
        if shares.len() == shares.capacity() {
            shares.retain(|_, share| share.strong_count() > 0);
        }
        let share = Arc::new(Semaphore::new(self.share));
        shares.insert(caller, Arc::downgrade(&share));
        share
    }

    pub async fn enter(&self, caller: K) -> Result<Place> {
        self.waiting.fetch_add(1, Relaxed);
        let _waiting = Waiting(&self.waiting);
        let own = self.share_of(caller).acquire_owned().await.map_err(internal)?;
        Ok([own, self.room.clone().acquire_owned().await.map_err(internal)?])
    }

    /// Takes several places, without waiting.
    pub fn try_enter(&self, caller: K, places: u32) -> std::result::Result<Place, Full> {
        let room = self.room.clone().try_acquire_many_owned(places).map_err(|_| Full::Room)?;
        Ok([self.share_of(caller).try_acquire_many_owned(places).map_err(|_| Full::Share)?, room])
    }

    fn waiting(&self) -> usize {
        self.waiting.load(Relaxed)
    }
}

/// The kinds of request that can take long, each with a queue of its own.
#[derive(Clone, Copy)]
pub enum Long {
    /// Receiving a file.
    Upload,
    /// An export, a review, or all of a saved plan.
    Report,
    /// Previewing or applying a file or a saved plan.
    Change,
}

/// One node's queues. Reports, large changes and the feed together take fewer places than there are for reading, and
/// reading fewer than there are connections. So ordinary reads have room, and so do `/readyz` and authentication.
pub struct Queues {
    uploads: Queue<PrincipalId>,
    reports: Queue<PrincipalId>,
    large_changes: Queue<PrincipalId>,
    pub feeds: Queue<PrincipalId>,
    pub reads: Queue<PrincipalId>,
    /// `None` is the server, or someone who is not signed in.
    writes: Queue<Option<PrincipalId>>,
    /// Of one caller's writes to a tree, only one at a time is in that tree's line.
    callers_in_trees: Queue<(OrgNo, Option<PrincipalId>)>,
    trees: Queue<OrgNo>,
}

impl Queues {
    pub fn new(db: &Db) -> Self {
        let (readers, writers) = (READERS as usize, db.writers() as usize);
        Self {
            uploads: Queue::new(32, 2),
            reports: Queue::new(2, 1),
            large_changes: Queue::new(2, 1),
            feeds: Queue::new(2, 1),
            reads: Queue::new(readers - 1, readers - 4),
            writes: Queue::new(writers, writers - writers / 3),
            callers_in_trees: Queue::new(Semaphore::MAX_PERMITS, 1),
            trees: Queue::new(Semaphore::MAX_PERMITS, 1),
        }
    }

    /// Writers wait here, and not in the database, where each would hold a connection. `roots` is sorted, so they never
    /// wait in a ring.
    pub async fn enter_to_write(&self, caller: Option<PrincipalId>, roots: &[OrgNo]) -> Result<Vec<Place>> {
        let mut places = Vec::new();
        for root in roots {
            places.push(self.callers_in_trees.enter((*root, caller)).await?);
            places.push(self.trees.enter(*root).await?);
        }
        places.push(self.writes.enter(caller).await?);
        Ok(places)
    }
}

impl Service {
    /// How many requests wait in each queue.
    #[doc(hidden)]
    pub fn waiting(&self) -> [(&'static str, usize); 6] {
        let Queues { uploads, reports, large_changes, feeds, reads, writes, callers_in_trees, trees } = &*self.queues;
        [
            ("uploads", uploads.waiting()),
            ("reports", reports.waiting()),
            ("large_changes", large_changes.waiting()),
            ("feeds", feeds.waiting()),
            ("reads", reads.waiting()),
            ("writes", writes.waiting() + callers_in_trees.waiting() + trees.waiting()),
        ]
    }
}

impl Actor {
    pub fn try_enter(&self, queue: &Queue<PrincipalId>) -> std::result::Result<Place, Full> {
        queue.try_enter(self.id, 1)
    }

    pub async fn turn_for(&self, work: Long) -> Result<Place> {
        let queues = &self.service.queues;
        let queue = match work {
            Long::Upload => &queues.uploads,
            Long::Report => &queues.reports,
            Long::Change => &queues.large_changes,
        };
        queue.enter(self.id).await
    }
}
