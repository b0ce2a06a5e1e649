//! Setting a time for a plan, and applying it then.

use std::time::Duration;

use orgtree_core::{
    ids::PlanId,
    problem::{Code, Problem},
    wire::{Blocker, ChangePage, IfChanged, PlanState, SchedulePlan},
};
use orgtree_db::Json;
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    plans::{PlanRow, Terms},
};

use super::running::locks_of;
use crate::{
    Actor, PlanView, Result, Service,
    kernel::{
        edits::IfMatch,
        events::{Log, Note},
        locks::Locks,
    },
};

const BETWEEN_LOOKS: Duration = Duration::from_secs(1);
/// After the database has failed, which each attempt logs.
const BETWEEN_FAILURES: Duration = Duration::from_secs(3);

/// After so many that ended with the server, a plan is held.
const MOST_ATTEMPTS: u32 = 2;

impl Actor {
    /// It is refused just as applying it now would be.
    pub async fn schedule_plan(&self, id: PlanId, asked: SchedulePlan, if_match: IfMatch) -> Result<PlanView> {
        let mut reading = self.read().await?;
        let read = reading.open_plan(id).await?;
        if_match.check(read.version)?;
        if asked.at <= reading.caller.now {
            return Err(Problem::invalid("at", "must be in the future"));
        }
        let operations = store::plans::operations(&mut reading.tx, read.no, None).await?;
        let told = reading.seen_whole(&read, operations).await?;
        reading.outdated(&read).await?.map_or(Ok(()), Err)?;
        let mut draft = reading.trial();
        draft.prepared_after = Some(read.last_change);
        draft.run(&told.operations).await?;
        let assessed = draft.assessed(&ChangePage::default()).await?;
        let scheduled_at = reading.caller.now;
        drop(reading);
        if let Some(first) = assessed.preview.blockers.first() {
            let mut problem = Problem::new(first.code, &first.detail);
            problem.operation = first.operation;
            return Err(problem);
        }
        if asked.preview_token != assessed.preview.token {
            let detail = "The impact has changed since the preview. Check the new one, then schedule it again.";
            let mut problem = Problem::new(Code::PreviewStale, detail);
            problem.preview = Some(assessed.preview);
            return Err(problem);
        }

        let (mut work, mut plan) = self.write_plan(id).await?;
        IfMatch(Some(vec![read.version])).check(plan.version)?;
        let if_changed = asked.if_changed.unwrap_or_default();
        plan.state = PlanState::Scheduled;
        plan.runner = Some(self.id);
        plan.due_at = Some(asked.at);
        let (scopes, maker) = (work.caller.scopes.clone(), work.caller.maker);
        plan.terms = Some(Json(Terms {
            token: asked.preview_token,
            if_changed,
            affected: assessed.preview.affected,
            scheduled_at: Some(scheduled_at),
            scopes,
            maker,
        }));
        plan.cause = None;
        store::plans::set_impact(&mut work.tx, plan.no, &assessed.impact).await?;
        store::plans::update(&mut work.tx, &mut plan, work.caller.now).await?;
        work.record(Note::plan("plan.schedule", &plan));
        let view = work.plan_view(&plan, told).await?;
        work.commit(view).await
    }

    /// Makes it a draft again.
    pub async fn cancel_plan(&self, id: PlanId, if_match: IfMatch) -> Result<PlanView> {
        let (mut work, mut plan) = self.write_plan(id).await?;
        if_match.check(plan.version)?;
        if plan.state != PlanState::Draft {
            work.save_as_draft(&mut plan).await?;
        }
        let view = work.shown_plan(&plan, None).await?;
        work.commit(view).await
    }
}

impl Service {
    #[doc(hidden)]
    pub async fn run_plans_when_due(self) {
        loop {
            let pause = if self.run_due_plans().await.is_ok() { BETWEEN_LOOKS } else { BETWEEN_FAILURES };
            tokio::time::sleep(pause).await;
        }
    }

    /// Applies or holds each plan whose time has come. While there is none, it only reads. Any number of nodes may do
    /// this at once.
    pub async fn run_due_plans(&self) -> Result<()> {
        let due = store::plans::due(&mut *self.db.read_autocommit().await?, self.now()).await?;
        for id in due {
            let Some(plan) = store::plans::get(&mut *self.db.read().await?, id, None).await? else { continue };
            if plan.state != PlanState::Scheduled || plan.due_at.is_none_or(|at| at > self.now()) {
                continue;
            }
            // An attempt that began after this node did may be another node's, and still under way.
            if plan.attempts >= MOST_ATTEMPTS && plan.attempted_at.is_some_and(|at| at <= self.started_at) {
                let detail = "The server stopped twice while applying it. It may need more memory than the server has.";
                self.hold(plan, Problem::new(Code::Internal, detail)).await?;
                continue;
            }
            self.count_attempt(&plan, 1).await?;
            match Box::pin(self.run_plan(plan.clone())).await {
                Ok(()) => {}
                // It stays scheduled, and so does all that is due after it.
                Err(outage) if outage.code == Code::Unavailable => {
                    return self.count_attempt(&plan, -1).await.and(Err(outage));
                }
                Err(cause) => self.hold(plan, cause).await?,
            }
        }
        Ok(())
    }

    /// In a transaction of its own, which outlasts a crash.
    async fn count_attempt(&self, plan: &PlanRow, more: i64) -> Result<()> {
        let mut tx = self.db.write().await?;
        store::plans::count_attempt(&mut tx, plan, more, self.now()).await?;
        tx.commit().await
    }

    async fn run_plan(&self, mut plan: PlanRow) -> Result<()> {
        let operations = store::plans::operations(&mut *self.db.read().await?, plan.no, None).await?;
        let mut tx = self.lock_for(plan.runner, &locks_of(&operations)?).await?;
        if !store::plans::lock_if_unchanged(&mut tx, &plan).await? {
            return Ok(());
        }
        let (scheduler, Json(terms)) =
            plan.runner.zip(plan.terms.clone()).ok_or_else(|| internal("a scheduled plan has no terms"))?;
        let mut work = self.work(tx, scheduler).await?;
        (work.caller.scopes, work.caller.maker) = (terms.scopes, terms.maker);
        // Otherwise it would run although they can no longer cancel it.
        if store::plans::get(&mut work.tx, plan.id, Some(&work.caller.as_reader())).await?.is_none() {
            return Err(Problem::new(Code::Forbidden, "Whoever scheduled it no longer had a role in its tree."));
        }
        let token = (terms.if_changed == IfChanged::Hold).then_some(terms.token.as_str());
        work.apply_saved(&mut plan, &operations, token, None).await?;
        work.commit(()).await?;
        tracing::info!(plan = %plan.id, "applied a scheduled plan");
        Ok(())
    }

    async fn hold(&self, plan: PlanRow, mut cause: Problem) -> Result<()> {
        match cause.code {
            Code::PreviewStale => cause.detail = "Its impact had changed since it was scheduled.".into(),
            Code::Unauthenticated => cause.detail = "Whoever scheduled it had been deactivated or deleted.".into(),
            _ => {}
        }
        let mut tx = self.lock(&Locks::default()).await?;
        if store::plans::hold(&mut tx, plan.clone(), Blocker::from(&cause), self.now()).await? {
            let mut log = Log::default();
            log.record(Note::plan("plan.hold", &plan).value("cause", None, Some(cause.code.title())));
            log.write(&mut tx, None, self.now()).await?;
            tx.commit().await?;
            tracing::warn!(plan = %plan.id, author = %plan.author, cause = ?cause.code, "held a scheduled plan");
        }
        Ok(())
    }
}
