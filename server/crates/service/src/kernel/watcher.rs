//! Waking those who wait for an org's next event. One task looks for them all, so a commit costs one query however many
//! wait, and wakes only those whom it concerns.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    time::Duration,
};

use orgtree_core::numbers::{EventNo, OrgNo};
use orgtree_db::Db;
use orgtree_store as store;
use tokio::{
    sync::{Notify, watch},
    time::{Instant, sleep, timeout},
};

use crate::Result;

/// How often it looks for what other nodes have written. This node's own writes make it look sooner.
const POLL: Duration = Duration::from_millis(500);
/// The least time between two looks, however busy the node is.
const BREATHER: Duration = Duration::from_millis(25);

/// The newest event of each org that someone waits for.
type Latest = Mutex<HashMap<OrgNo, watch::Sender<EventNo>>>;

fn locked(latest: &Latest) -> MutexGuard<'_, HashMap<OrgNo, watch::Sender<EventNo>>> {
    latest.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Its task ends when the last clone is dropped.
#[derive(Clone)]
pub struct Watcher {
    latest: Arc<Latest>,
    nudge: Arc<Notify>,
}

impl Watcher {
    pub fn start(db: Db) -> Self {
        let watcher = Self { latest: Arc::default(), nudge: Arc::default() };
        tokio::spawn(keep_looking(db, Arc::downgrade(&watcher.latest), watcher.nudge.clone()));
        watcher
    }

    pub fn note_commit(&self) {
        self.nudge.notify_one();
    }

    /// Returns once the org may have an event after this one.
    pub async fn event_after(&self, org: OrgNo, last: EventNo) {
        let mut latest = locked(&self.latest).entry(org).or_default().subscribe();
        // It may have come since the caller looked.
        self.nudge.notify_one();
        // The sender stays for as long as it has a receiver.
        let _ = latest.wait_for(|latest| *latest > last).await;
    }
}

async fn keep_looking(db: Db, latest: Weak<Latest>, nudge: Arc<Notify>) {
    loop {
        let _ = timeout(POLL, nudge.notified()).await;
        let Some(latest) = latest.upgrade() else { return };
        let began = Instant::now();
        // A failure has been logged, and each reader meets it when their wait ends. With many orgs to look at, the pause
        // keeps this to a tenth of one connection's time.
        let pause = look(&db, &latest).await.map_or(POLL, |()| (9 * began.elapsed()).clamp(BREATHER, POLL));
        sleep(pause).await;
    }
}

async fn look(db: &Db, latest: &Latest) -> Result<()> {
    locked(latest).retain(|_, sender| !sender.is_closed());
    let orgs = Vec::from_iter(locked(latest).keys().copied());
    if orgs.is_empty() {
        return Ok(());
    }
    let found = store::audit::latest_of_each(&mut *db.read_autocommit().await?, &orgs).await?;
    let latest = locked(latest);
    for (sender, event) in found.into_iter().filter_map(|(org, event)| Some((latest.get(&org)?, event))) {
        sender.send_if_modified(|known| std::mem::replace(known, event) != event);
    }
    Ok(())
}
