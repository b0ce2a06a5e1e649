//! A list of operations as one change.

use std::collections::BTreeMap;

use orgtree_core::wire::{Applied, Operation, PlanRequest, Preview, PreviewPage};
use orgtree_db::WriteTx;
use uuid::Uuid;

use super::operations::define;
use crate::{
    Actor, Result, Service,
    kernel::{
        change::{Draft, Steps, definition::Definition, steps::Preparation},
        locks::Locks,
        work::Work,
    },
};

impl Actor {
    pub async fn preview_plan(&self, plan: PlanRequest, page: PreviewPage) -> Result<Preview> {
        let mut work = self.read().await?;
        let mut draft = work.trial();
        draft.run(&plan.operations).await?;
        draft.preview(&page).await
    }

    pub async fn apply_plan(&self, plan: PlanRequest) -> Result<Applied> {
        let mut work = self.work(self.service.lock_for_plan(&plan.operations).await?).await?;
        work.log.reason = plan.reason;
        let applied = work.carry_out(&plan.operations, plan.preview_token.as_deref()).await?;
        work.commit(applied).await
    }
}

impl Service {
    /// A transaction that is the only writer of all that these operations touch.
    pub(crate) async fn lock_for_plan(&self, operations: &[Operation]) -> Result<WriteTx> {
        let mut locks = Locks::trees([]);
        for operation in operations {
            locks = locks.and(define(operation)?.locks);
        }
        self.lock_for(&locks).await
    }
}

impl Work<WriteTx> {
    /// Writes a plan's change into a transaction from [`Service::lock_for_plan`].
    pub(crate) async fn carry_out(&mut self, operations: &[Operation], token: Option<&str>) -> Result<Applied> {
        let mut draft = self.draft();
        let created = draft.run(operations).await?;
        let edits = draft.change.principals().edits();
        let deactivated =
            Vec::from_iter(edits.filter(|edit| edit.after.is_some_and(|user| !user.active)).map(|edit| edit.key));
        let event_id = draft.write(token.into()).await?;
        for user in deactivated {
            self.end_credentials(user, self.caller.id().0).await?;
        }
        Ok(Applied { event_id, created })
    }
}

impl Draft<'_> {
    /// Returns the id behind each ref.
    pub async fn run(&mut self, operations: &[Operation]) -> Result<BTreeMap<String, Uuid>> {
        self.prepare_plan(operations).await?;
        for (index, operation) in (0..).zip(operations) {
            match self.run_step(index, define(operation)?).await {
                Ok(()) => {}
                // It may fail only because a blocked operation was left undone, so that one is the answer.
                Err(problem) if problem.status < 500 && !self.blockers.is_empty() => break,
                Err(problem) => return Err(self.worded(problem)),
            }
        }
        Ok(std::mem::take(&mut self.progress.created))
    }

    pub(super) async fn prepare_plan(&mut self, operations: &[Operation]) -> Result<()> {
        let mut preparation = Preparation::default();
        for operation in operations {
            preparation.add(&define(operation)?);
        }
        self.prepare(preparation).await
    }

    pub(super) async fn run_step(&mut self, index: u32, operation: Definition) -> Result<()> {
        self.begin(Steps::Operations, index);
        tokio::task::consume_budget().await;
        self.take_step(operation).await
    }
}
