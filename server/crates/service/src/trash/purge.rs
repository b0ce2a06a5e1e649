//! Removing for good what has been in the trash too long. Each fact that goes is an edit, so the journal keeps it.

use std::time::Duration;

use orgtree_core::{
    change::{Need, Node, NodeNo, Side},
    limits::TRASH_DAYS,
    path::Path,
    time::Timestamp,
};
use orgtree_store::{self as store, facts::select};

use crate::{
    Result, Service,
    kernel::{
        change::{Confirmed, Draft},
        events::{Log, Note},
    },
};

const HOUSEKEEPING: Duration = Duration::from_secs(3600);

impl Draft<'_> {
    async fn due_by(&mut self, cutoff: Timestamp) -> Result<Vec<Node>> {
        self.load([select::resources_deleted_by(cutoff), select::orgs_deleted_by(cutoff)]).await
    }

    async fn purge(&mut self) -> Result<()> {
        let due = self.due_by(self.change.now().plus_days(-TRASH_DAYS)).await?;
        let before = self.change.before();
        let tops = Path::topmost(due.iter().filter_map(|node| node.org_no()).map(|org| before.org_path(org)));

        self.load_nested(&Vec::from_iter(due.iter().filter_map(|node| node.resource_no()))).await?;
        let orgs = Vec::from_iter(self.load([select::orgs_within(&tops)]).await?.into_iter().filter_map(Node::org_no));
        self.load([
            select::principals_within(&tops),
            select::roles_at(&orgs),
            select::grants_within(&tops),
            select::grants_using_definitions_at(&orgs),
            select::shares_out_of(&tops),
            select::shares_into(&tops),
            select::shares_using_definitions_at(&orgs),
            select::billed_orgs(&tops),
        ])
        .await?;
        let before = self.change.before();
        let principals = self.change.principals().iter(Side::Before);
        let principals = principals.filter(|(_, fact)| fact.home.is_some_and(|home| before.is_gone(Node::Org(home))));
        let principals = Vec::from_iter(principals.map(|(id, _)| id));
        self.load_need(Need::HoldingsOf(principals.clone())).await?;
        self.load([select::members_of(&principals)]).await?;

        for node in due {
            let note = match node.no() {
                NodeNo::Resource(no) => self.owned_note("resource.purge", no)?,
                NodeNo::Org(no) => Note::org("org.purge", &self.place(no)?),
            };
            self.record(note.out_of_logs(|org| self.change.before().is_gone(org.node())));
        }
        self.change.purge();
        Ok(())
    }
}

impl Service {
    /// Removes for good what has been in the trash too long, and expired links and sign-ins. Nothing depends on
    /// this having run.
    pub async fn purge(&self) -> Result<()> {
        let now = self.now();
        let cutoff = now.plus_days(-TRASH_DAYS);
        let mut reading = self.db.read().await?;
        let due = self.own_trial(&mut reading).due_by(cutoff).await?;
        drop(reading);
        let mut tx = self.db.write().await?;
        if due.is_empty() {
            tx.lock_trees(&[]).await?;
        } else {
            // What goes may hold something in any tree.
            tx.lock_installation().await?;
            let mut log = Log::default();
            store::plans::outlive_purge(&mut tx, cutoff).await?;
            let mut draft = self.own_draft(&mut tx, &mut log);
            draft.purge().await?;
            draft.write(Confirmed::WithoutPreview).await?;
            log.write(&mut tx, None, now).await?;
        }
        store::credentials::delete_expired(&mut tx, now).await?;
        store::first_answers::delete_expired(&mut tx, now).await?;
        store::invitations::delete_expired(&mut tx, now).await?;
        store::revisions::delete_old_steps(&mut tx).await?;
        tx.commit().await
    }

    #[doc(hidden)]
    pub async fn purge_hourly(self) {
        let mut ticks = tokio::time::interval(HOUSEKEEPING);
        loop {
            ticks.tick().await;
            // A failure has been logged, and the next round tries again.
            let _ = self.purge().await;
        }
    }
}
