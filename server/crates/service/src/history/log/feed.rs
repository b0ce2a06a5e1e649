//! The change feed: a subtree's audit events in commit order.
//!
//! An event gets its number while its writer holds the lock of every tree that it concerns. So within one org's log,
//! numbers rise in commit order, and a reader who goes on from the last one seen misses none.
//!
//! A restore or a failover can undo events, and their numbers are then given out again. So a cursor also holds a mark
//! of its event, and is good only while that very event is there.

use std::time::Duration;

use orgtree_core::{
    ids::OrgId,
    limits::FEED_WAIT_SECONDS,
    numbers::EventNo,
    permission::Permission,
    problem::{Code, Problem},
    wire::{Feed, FeedQuery, Paging},
};
use orgtree_db::Tx;
use orgtree_store::{
    self as store,
    credentials::Kind,
    paging::{Position, Window, encode},
};
use tokio::time::{Instant, sleep_until};

use crate::{Actor, Result, accounts::sign_in::unknown_credential};

/// Half of an event's id: enough to tell it from another, without naming one that the reader may not see.
async fn mark(tx: &mut Tx, event: EventNo) -> Result<Option<String>> {
    Ok(store::audit::id_of(tx, event).await?.map(|id| format!("{:x}", id.0.as_u64_pair().1)))
}

/// The number to go on from. The beginning has no event, and the first release's cursors have no mark.
async fn still_there(tx: &mut Tx, (expected, event): &Position) -> Result<EventNo> {
    let event = EventNo(*event);
    if event == EventNo::default()
        || mark(tx, event).await?.is_some_and(|found| expected.is_empty() || found == *expected)
    {
        return Ok(event);
    }
    let detail = "The events up to this cursor are no longer all there: the database was restored, or lost them in a \
                  failover. Discard what you built from the feed, and start again without a cursor.";
    Err(Problem::new(Code::CursorLost, detail))
}

impl Actor {
    pub async fn changes(&self, org: OrgId, asked: FeedQuery) -> Result<Feed> {
        let seconds = asked.wait.unwrap_or(0);
        if seconds > FEED_WAIT_SECONDS {
            return Err(Problem::invalid("wait", format!("must be at most {FEED_WAIT_SECONDS} seconds")));
        }
        let from_now = asked.cursor.as_deref() == Some("now");
        let window = Window::new(&Paging { limit: asked.limit, cursor: asked.cursor.filter(|_| !from_now), q: None })?;
        let mut after = (!from_now).then(|| window.after.clone().unwrap_or_default());
        let deadline = Instant::now() + Duration::from_secs(seconds.into());
        loop {
            let turn = self.service.queues.feeds.enter(self.id).await?;
            // Rights are read again each time, since they may have been taken away during the wait.
            let (mut work, top) = self.read_at(org).await?;
            top.require(Permission::AuditRead)?;
            if !store::credentials::is_live(&mut work.tx, self.credential.id, work.caller.now).await? {
                return Err(unknown_credential(Kind::Session));
            }
            let start = match &after {
                Some(position) => still_there(&mut work.tx, position).await?,
                None => store::audit::latest(&mut work.tx, top.no).await?,
            };
            let mut events = store::audit::after(&mut work.tx, top.no, start, window.limit + 1).await?;
            let has_more = events.len() > window.limit;
            events.truncate(window.limit);
            let last = events.last().map_or(start, |(no, _)| *no);
            let position = after.insert((mark(&mut work.tx, last).await?.unwrap_or_default(), last.0));
            let items = work.shown_events(&top, events).await?;
            if !items.is_empty() || has_more || Instant::now() >= deadline || *self.service.stopping.borrow() {
                return Ok(Feed { items, next_cursor: encode(position), has_more });
            }
            drop((work, turn));
            let mut stopping = self.service.stopping.subscribe();
            tokio::select! {
                () = self.service.watcher.event_after(top.no, last) => {}
                () = sleep_until(deadline) => {}
                _ = stopping.wait_for(|stopping| *stopping) => {}
            }
        }
    }
}
