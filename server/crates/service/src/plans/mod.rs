//! Saved plans. None of this writes a fact of access: applying a plan hands its operations to the one path of a change.

mod applying;
mod differences;
mod editing;
mod names;
mod operations;
mod outline;
mod past_names;
pub mod reading;
mod reversal;
mod running;
mod scheduling;
mod steps;
mod trying;
mod undoing;

use orgtree_core::{
    ids::PlanId,
    permission::Permission,
    problem::{Code, Problem},
    role::BuiltIn,
    wire::PlanState,
};
use orgtree_db::{Reads, WriteTx};
use orgtree_store::{
    self as store,
    plans::{PlanRow, Reader},
};

use crate::{
    Actor, Result,
    kernel::{caller::Caller, work::Work},
};

impl Caller {
    /// Whoever has left a tree has left its plans too.
    fn as_reader(&self) -> Reader {
        let live = self.grants.iter().filter(|grant| self.subject.active && self.now.is_within(grant.expires_at));
        let owned = live.clone().filter(|grant| grant.role.id == BuiltIn::Owner.into());
        let owned = owned.map(|grant| grant.at.path.clone()).collect();
        let roots = live.filter_map(|grant| grant.at.path.root_no()).collect();
        Reader { id: self.id(), roots, audited: self.reach(Permission::AuditRead).granted, owned, now: self.now }
    }
}

impl<X: Reads> Work<X> {
    async fn plan(&mut self, id: PlanId) -> Result<PlanRow> {
        let plan = store::plans::get(&mut self.tx, id, Some(&self.caller.as_reader())).await?;
        plan.ok_or_else(|| Problem::not_found("plan"))
    }

    /// One that can still be changed, which only its author and its reviewers see.
    async fn open_plan(&mut self, id: PlanId) -> Result<PlanRow> {
        let plan = self.plan(id).await?;
        if plan.state == PlanState::Applied { Err(already_applied()) } else { Ok(plan) }
    }

    fn wrote(&self, plan: &PlanRow) -> bool {
        plan.author == self.caller.id()
    }
}

impl Work<WriteTx> {
    /// Takes a plan off the schedule, and saves it.
    async fn save_as_draft(&mut self, plan: &mut PlanRow) -> Result<()> {
        plan.state = PlanState::Draft;
        (plan.runner, plan.due_at, plan.terms, plan.cause) = Default::default();
        store::plans::set_impact(&mut self.tx, plan.no, &Default::default()).await?;
        store::plans::update(&mut self.tx, plan, self.caller.now).await
    }
}

impl Actor {
    /// A transaction that is the only writer of a plan. It locks no tree.
    async fn write_plan(&self, id: PlanId) -> Result<(Work<WriteTx>, PlanRow)> {
        let mut work = self.write(&[]).await?;
        store::plans::lock(&mut work.tx, id).await?;
        work.open_plan(id).await.map(|plan| (work, plan))
    }
}

fn already_applied() -> Problem {
    Problem::new(Code::AlreadyApplied, "This plan has been applied. To take it back, undo it in the audit log.")
}
