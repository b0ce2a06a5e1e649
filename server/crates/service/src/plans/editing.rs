//! Writing, editing and deleting drafts.

use std::collections::BTreeSet;

use orgtree_core::{
    ids::{OrgId, PlanId, PrincipalId},
    limits::{OPEN_OPERATIONS, OPEN_PLANS, PLAN_REVIEWERS, SAVED_OPERATIONS},
    numbers::ChangeNo,
    problem::{Code, Problem},
    text::grouped,
    wire::{NewPlan, Operation, PlanPatch, PrincipalKind},
};
use orgtree_db::{Reads, WriteTx};
use orgtree_store::{
    self as store, new_id,
    plans::{PlanRow, Review, Undoing},
};

use crate::{
    Actor, PlanView, Result,
    kernel::{caller::Caller, edits::IfMatch, work::Work},
};

impl Actor {
    /// Whoever sees an org can draft for it. The operations may be more than a request could hold.
    pub async fn create_plan(&self, org: OrgId, new: NewPlan) -> Result<PlanView> {
        self.save_draft(Some(org), new, None).await
    }

    pub(super) async fn save_draft(
        &self,
        org: Option<OrgId>,
        new: NewPlan,
        undoing: Option<Undoing>,
    ) -> Result<PlanView> {
        if new.operations.len() as u64 > SAVED_OPERATIONS {
            let detail = format!(
                "A saved plan can have at most {} steps, and this one would have {}. Make the change in parts.",
                grouped(SAVED_OPERATIONS),
                grouped(new.operations.len() as u64)
            );
            return Err(Problem::new(Code::TooLarge, detail));
        }
        let mut work = self.write(&[]).await?;
        let org = work.org_if_named(org).await?.map(|org| org.no);
        let id = new_id();
        let undone = undoing.as_ref().and_then(|undoing| undoing.change);
        store::plans::insert(&mut work.tx, id, org, self.id, undoing).await?;
        let plan = work.plan(id).await?;
        let NewPlan { name, operations, reviewers } = new;
        work.revise(
            plan,
            PlanPatch { name: Some(name), operations: Some(operations), reviewers: Some(reviewers) },
            undone,
        )
        .await
    }

    pub async fn update_plan(&self, id: PlanId, asked: PlanPatch, if_match: IfMatch) -> Result<PlanView> {
        let (mut work, plan) = self.write_plan(id).await?;
        if !work.wrote(&plan) {
            return Err(Problem::new(Code::Forbidden, "Only its author can edit a plan."));
        }
        if_match.check(plan.version)?;
        if asked == PlanPatch::default() {
            work.shown_plan(&plan, None).await
        } else {
            work.revise(plan, asked, None).await
        }
    }

    pub async fn delete_plan(&self, id: PlanId, if_match: IfMatch) -> Result<()> {
        let (mut work, plan) = self.write_plan(id).await?;
        if !work.wrote(&plan) && work.author_is_there(&plan).await? {
            return Err(Problem::new(Code::Forbidden, "Only its author can delete a plan, unless they have left."));
        }
        if_match.check(plan.version)?;
        store::plans::delete(&mut work.tx, plan.no).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    async fn author_is_there(&mut self, plan: &PlanRow) -> Result<bool> {
        match Caller::load(&mut self.tx, plan.author, self.caller.now).await?.filter(|author| author.subject.active) {
            Some(author) => Ok(store::plans::get(&mut self.tx, plan.id, Some(&author.as_reader())).await?.is_some()),
            None => Ok(false),
        }
    }
}

impl Work<WriteTx> {
    /// The steps of a new undo date from the change that it undoes, `undone`.
    async fn revise(mut self, mut plan: PlanRow, asked: PlanPatch, undone: Option<ChangeNo>) -> Result<PlanView> {
        plan.name = asked.name.map_or(plan.name, |name| name.into_string());
        let operations = match asked.operations {
            Some(operations) => self.set_operations(&mut plan, operations).await?,
            None => store::plans::operations(&mut self.tx, plan.no, None).await?,
        };
        plan.last_change = undone.unwrap_or(plan.last_change);
        if let Some(reviewers) = asked.reviewers {
            self.set_reviewers(&mut plan, reviewers).await?;
        }
        self.save_as_draft(&mut plan).await?;
        let (plans, all_operations) = store::plans::open_totals(&mut self.tx, plan.author).await?;
        if plans > OPEN_PLANS || all_operations > OPEN_OPERATIONS {
            let detail = format!(
                "You can have at most {} plans that are not applied, with {} steps in all. Delete some first.",
                grouped(OPEN_PLANS),
                grouped(OPEN_OPERATIONS)
            );
            return Err(Problem::new(Code::QuotaExceeded, detail));
        }
        let told = self.tell(&plan, operations, false).await?;
        let view = self.plan_view(&plan, told).await?;
        self.commit(view).await
    }

    async fn set_operations(&mut self, plan: &mut PlanRow, operations: Vec<Operation>) -> Result<Vec<Operation>> {
        if plan.review == Review::Shared && store::plans::operations(&mut self.tx, plan.no, None).await? != operations {
            plan.review = Review::Revised;
        }
        plan.last_change = store::journal::last(&mut self.tx).await?;
        plan.operation_count = operations.len() as u64;
        store::plans::set_operations(&mut self.tx, plan.no, &operations).await.map(|()| operations)
    }

    /// An unknown id and a hidden one get the same answer. Whoever reviews already may stay.
    async fn set_reviewers(&mut self, plan: &mut PlanRow, asked: Vec<PrincipalId>) -> Result<()> {
        let asked = BTreeSet::from_iter(asked.into_iter().filter(|id| *id != plan.author));
        if asked.len() > PLAN_REVIEWERS {
            return Err(Problem::invalid("reviewers", format!("must have at most {PLAN_REVIEWERS} entries")));
        }
        let new = &asked - &BTreeSet::from_iter(store::plans::reviewers(&mut self.tx, plan.no).await?);
        let listed =
            store::principals::seen_among(&mut self.tx, Vec::from_iter(new.clone()), self.caller.seen_people()).await?;
        let listed = store::principals::references(&mut self.tx, Vec::from_iter(listed)).await?;
        if listed.iter().filter(|who| who.active && who.kind != PrincipalKind::Group).count() < new.len() {
            return Err(Problem::invalid("reviewers", "must all be active users or service accounts whom you can see"));
        }
        for who in listed {
            let reviewer = Caller::load(&mut self.tx, who.id, self.caller.now).await?.ok_or_else(Problem::nobody)?;
            let root = plan.org.as_ref().and_then(|org| org.path.root_no());
            if root.is_some_and(|root| !reviewer.as_reader().roots.contains(&root)) {
                let fault = format!(
                    "must all have a role in the plan's tree, or they could not open it. {} has none",
                    who.name
                );
                return Err(Problem::invalid("reviewers", fault));
            }
        }
        if plan.review == Review::Private && !asked.is_empty() {
            plan.review = Review::Shared;
        }
        store::plans::set_reviewers(&mut self.tx, plan.no, &Vec::from_iter(asked)).await
    }
}
