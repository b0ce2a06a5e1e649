//! Previewing and applying a saved plan.

use orgtree_core::{
    ids::PlanId,
    limits::{BATCH_ITEMS, PREVIEW_ENTRIES},
    text::Remark,
    wire::{ApplyPlan, Blocker, ChangePage, Operation, Outline, PlanPreview, PlanState, Warning, WarningCode},
};
use orgtree_db::{Json, Reads, WriteTx};
use orgtree_store::{
    self as store,
    plans::{PlanRow, Review},
};

use super::{already_applied, reading::Worded, running::locks_of, steps::Step};
use crate::{
    Actor, PlanView, Result,
    kernel::{edits::IfMatch, work::Work},
};

impl Actor {
    pub async fn preview_saved_plan(&self, id: PlanId, page: ChangePage) -> Result<PlanPreview> {
        let mut work = self.read().await?;
        let plan = work.open_plan(id).await?;
        let operations = store::plans::operations(&mut work.tx, plan.no, None).await?;
        let told = work.tell(&plan, operations, true).await?;
        let is_author = work.wrote(&plan);
        let mut draft = work.trial();
        draft.prepared_after = Some(plan.last_change);
        draft.run_despite_refusals(&told.operations, &told.steps, is_author).await?;
        let assessed = draft.assessed(&page).await?;
        let differences = match told.steps.iter().all(|step| step.is_shown) {
            true => work.differences(&plan, &assessed).await?,
            false => None,
        };
        let mut preview = assessed.preview;
        preview.blockers.extend(work.outdated(&plan).await?.as_ref().map(Blocker::from));
        if let Some(first) = told.irreversible.first() {
            let detail = format!("Not all of the change can be reversed. {first}");
            preview.warnings.push(Warning { code: WarningCode::LeftOut, detail });
        }
        preview.left_out.extend(told.irreversible);
        preview.more_left_out += plan.undoing.map_or(0, |undoing| undoing.0.more_irreversible);
        preview.more_left_out += preview.left_out.len().saturating_sub(PREVIEW_ENTRIES) as u64;
        preview.left_out.truncate(PREVIEW_ENTRIES);
        Ok(PlanPreview { preview, differences })
    }

    pub async fn outline(&self, id: PlanId) -> Result<Outline> {
        let mut work = self.read().await?;
        let plan = work.open_plan(id).await?;
        let operations = store::plans::operations(&mut work.tx, plan.no, None).await?;
        let told = work.tell(&plan, operations, true).await?;
        let is_author = work.wrote(&plan);
        let mut draft = work.trial();
        let created = draft.run_despite_refusals(&told.operations, &told.steps, is_author).await?;
        draft.outline(created).await
    }

    /// Whoever has applied it gets the same answer again, so a retry is safe.
    pub async fn apply_saved_plan(&self, id: PlanId, asked: ApplyPlan, if_match: IfMatch) -> Result<PlanView> {
        let mut reading = self.read().await?;
        let read = reading.plan(id).await?;
        let operations = store::plans::operations(&mut reading.tx, read.no, None).await?;
        drop(reading);

        let mut work = self.write_with(&locks_of(&operations)?).await?;
        store::plans::lock(&mut work.tx, id).await?;
        let mut plan = work.plan(id).await?;
        match plan.state {
            PlanState::Applied if plan.runner == Some(self.id) => return work.shown_plan(&plan, None).await,
            PlanState::Applied => return Err(already_applied()),
            _ => IfMatch(Some(vec![read.version])).check(plan.version).and(if_match.check(plan.version))?,
        }
        let told = work.seen_whole(&plan, operations).await?;
        // Without either proof of what they saw, it may have been something else. No preview has an empty token.
        let is_unproven = plan.review == Review::Revised && !work.wrote(&plan) && if_match.0.is_none();
        let token = asked.preview_token.as_deref().or(is_unproven.then_some(""));
        plan.due_at = None;
        plan.terms = None;
        work.apply_saved(&mut plan, &told.operations, token, asked.reason).await?;
        let view = work.plan_view(&plan, told).await?;
        work.commit(view).await
    }
}

impl<X: Reads> Work<X> {
    /// Nobody but the author answers for an operation that they cannot read.
    pub(super) async fn seen_whole(&mut self, plan: &PlanRow, operations: Vec<Operation>) -> Result<Worded> {
        let is_reviewer = !self.wrote(plan);
        let told = self.tell(plan, operations, is_reviewer).await?;
        let hidden = (0..).zip(&told.steps).find(|(_, step)| is_reviewer && !step.is_shown).map(|(index, _)| index);
        hidden.map_or(Ok(told), |index| Err(Step::unseen(index)))
    }
}

impl Work<WriteTx> {
    /// The change and the mark that it has been made share a transaction, which holds the plan's lock. So it is made once.
    pub(super) async fn apply_saved(
        &mut self,
        plan: &mut PlanRow,
        operations: &[Operation],
        token: Option<&str>,
        reason: Option<Remark>,
    ) -> Result<()> {
        self.outdated(plan).await?.map_or(Ok(()), Err)?;
        self.log.reason = reason.or(self.log.reason.take()).or(plan.name.parse().ok());
        let mut outcome = self.carry_out(operations, token, Some(plan.last_change)).await?;
        outcome.created = outcome.created.into_iter().take(BATCH_ITEMS).collect();
        plan.state = PlanState::Applied;
        plan.runner = Some(self.caller.id());
        plan.cause = None;
        plan.outcome = Some(Json(outcome));
        store::plans::set_impact(&mut self.tx, plan.no, &Default::default()).await?;
        store::plans::update(&mut self.tx, plan, self.caller.now).await
    }
}
