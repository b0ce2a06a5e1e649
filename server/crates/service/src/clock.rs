//! The time, which tests can wind forward.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::{SystemTime, UNIX_EPOCH},
};

use orgtree_core::time::Timestamp;

/// The system clock, until `set` stops it. Clones tell the same time.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    /// 0 while running.
    stopped_at: Arc<AtomicI64>,
}

impl Clock {
    pub fn now(&self) -> Timestamp {
        match self.stopped_at.load(Ordering::Relaxed) {
            0 => Timestamp(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)),
            stopped => Timestamp(stopped),
        }
    }

    pub fn set(&self, time: Timestamp) {
        self.stopped_at.store(time.0, Ordering::Relaxed);
    }
}
