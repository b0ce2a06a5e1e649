//! A list of operations as one change.

use std::collections::BTreeMap;

use orgtree_core::{
    numbers::ChangeNo,
    problem::{Code, Problem},
    wire::{Applied, ChangePage, Handle, Operation, PlanRequest, Preview},
};
use orgtree_db::WriteTx;
use uuid::Uuid;

use super::operations::define;
use crate::{
    Actor, Result,
    kernel::{
        change::{Draft, Steps, steps::Preparation},
        locks::Locks,
        work::Work,
    },
};

fn is_user_operation(operation: &Operation) -> bool {
    matches!(operation, Operation::CreateUser { .. } | Operation::UpdateUser { .. })
}

impl Actor {
    pub async fn preview_plan(&self, plan: PlanRequest, page: ChangePage) -> Result<Preview> {
        let mut work = self.read().await?;
        let mut draft = work.trial();
        draft.run(&plan.operations).await?;
        draft.preview(&page).await
    }

    pub async fn apply_plan(&self, plan: PlanRequest) -> Result<Applied> {
        let mut work = self.write_with(&locks_of(&plan.operations)?).await?;
        let is_about_a_user = |operation: &Operation| match operation {
            Operation::Extended(extended) => is_user_operation(extended.plain()),
            plain => is_user_operation(plain),
        };
        // A stale token would be answered with a preview, which such a token may not read.
        if work.caller.only_provisions()
            && (plan.preview_token.is_some() || !plan.operations.iter().all(is_about_a_user))
        {
            let detail =
                "Without the scope write, a token can apply only user.create and user.update, with no previewToken.";
            return Err(Problem::new(Code::Forbidden, detail));
        }
        if plan.reason.is_some() && work.log.reason.is_some() {
            return Err(Problem::invalid("reason", "must be in the body or in the query, and not in both"));
        }
        work.log.reason = plan.reason.or(work.log.reason);
        let applied = work.carry_out(&plan.operations, plan.preview_token.as_deref(), None).await?;
        work.commit(applied).await
    }
}

/// What makes a transaction the only writer of all that these operations touch.
pub fn locks_of(operations: &[Operation]) -> Result<Locks> {
    operations.iter().try_fold(Locks::default(), |locks, operation| Ok(locks.and(define(operation)?.locks)))
}

impl Work<WriteTx> {
    /// Writes a plan's change into a transaction that holds its [`locks_of`].
    pub(crate) async fn carry_out(
        &mut self,
        operations: &[Operation],
        token: Option<&str>,
        prepared_after: Option<ChangeNo>,
    ) -> Result<Applied> {
        let mut draft = self.draft();
        draft.prepared_after = prepared_after;
        let created = draft.run(operations).await?;
        let event_id = draft.write(token.into()).await?;
        Ok(Applied { event_id, created })
    }
}

impl Draft<'_> {
    /// Returns the id behind each ref.
    pub async fn run(&mut self, operations: &[Operation]) -> Result<BTreeMap<String, Uuid>> {
        self.prepare_plan(operations).await?;
        for (index, operation) in (0..).zip(operations) {
            match self.run_step(index, operation).await {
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

    pub(super) async fn run_step(&mut self, index: u32, operation: &Operation) -> Result<()> {
        self.begin(Steps::Operations, index);
        tokio::task::consume_budget().await;
        let operation = match matches!(operation, Operation::Extended(_)) || !self.progress.users.is_empty() {
            true => define(&operation.with_ids(|field, handle| self.id_behind(field, handle))?)?,
            false => define(operation)?,
        };
        (operation.edits)(self).await
    }

    /// `None` for an id that stands for itself.
    fn id_behind(&self, field: &str, handle: Handle) -> Result<Option<Uuid>> {
        match handle {
            Handle::Id(id) => Ok(self.progress.users.get(&id.into()).map(|user| user.0)),
            named => self.id(field, named).map(Some),
        }
    }
}
