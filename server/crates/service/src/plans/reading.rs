//! A plan as its reader may see it.

use std::collections::BTreeMap;

use orgtree_core::{
    ids::{EventId, OrgId, PlanId, PrincipalId},
    limits::{BATCH_ITEMS, PAGE_BYTES, PREVIEW_ENTRIES},
    problem::Code,
    wire::{Blocker, Operation, Page, Paging, Plan, PlanExtent, PlanFilter, PlanState, PrincipalRef},
};
use orgtree_db::Reads;
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    paging::{Window, encode},
    plans::PlanRow,
};
use serde::Serialize;
use serde_json::{
    Map, Value,
    value::{RawValue, to_raw_value},
};

use super::steps::Step;
use crate::{Actor, Result, kernel::work::Work};

/// A plan's operations, and what an undo leaves, in words for one reader.
pub struct Worded {
    pub operations: Vec<Operation>,
    /// One for each operation. The author is spared those past the first 1,000, unless they are asked for.
    pub steps: Vec<Step>,
    pub irreversible: Vec<String>,
}

/// A [`Plan`] whose operations are text. As JSON values, an import's would take ten times the room.
#[derive(Serialize)]
pub struct PlanView {
    #[serde(skip)]
    pub id: PlanId,
    #[serde(skip)]
    pub version: i64,
    #[serde(flatten)]
    other_fields: Map<String, Value>,
    operations: Vec<Option<Box<RawValue>>>,
}

impl PlanView {
    fn new(plan: Plan, operations: impl Iterator<Item = Option<Operation>>) -> serde_json::Result<Self> {
        let mut other_fields: Map<String, Value> = serde_json::from_value(serde_json::to_value(&plan)?)?;
        other_fields.remove("operations");
        let operations = operations.map(|operation| operation.as_ref().map(to_raw_value).transpose());
        Ok(Self {
            id: plan.id,
            version: plan.version,
            other_fields,
            operations: operations.collect::<serde_json::Result<_>>()?,
        })
    }
}

impl Actor {
    /// Those listed in a subtree, or without `org`, anywhere.
    pub async fn saved_plans(&self, org: Option<OrgId>, filter: PlanFilter, paging: Paging) -> Result<Page<PlanView>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let top = work.org_if_named(org).await?.map(|org| org.row.path);
        let page =
            store::plans::list(&mut work.tx, &work.caller.as_reader(), top.as_ref(), filter.state, &window).await?;
        let (mut items, mut bytes) = (Vec::new(), 0);
        for plan in &page.items {
            let operations = store::plans::operations(&mut work.tx, plan.no, Some(PREVIEW_ENTRIES)).await?;
            let told = work.tell(plan, operations, false).await?;
            let mut view = work.plan_view(plan, told).await?;
            view.other_fields.insert("steps".into(), Value::Array(Vec::new()));
            bytes += view.operations.iter().flatten().map(|operation| operation.get().len()).sum::<usize>();
            items.push(view);
            if bytes > PAGE_BYTES && items.len() < page.items.len() {
                return Ok(Page { items, next_cursor: Some(encode(&(String::new(), plan.no.0))) });
            }
        }
        Ok(Page { items, next_cursor: page.next_cursor })
    }

    pub async fn saved_plan(&self, id: PlanId, extent: PlanExtent) -> Result<PlanView> {
        let mut work = self.read().await?;
        let plan = work.plan(id).await?;
        work.shown_plan(&plan, extent.max_operations.map(|most| most as usize)).await
    }
}

impl<X: Reads> Work<X> {
    /// With its first `most` operations, or all.
    pub(super) async fn shown_plan(&mut self, plan: &PlanRow, most: Option<usize>) -> Result<PlanView> {
        let operations = store::plans::operations(&mut self.tx, plan.no, most).await?;
        let event = plan.outcome.as_ref().and_then(|outcome| outcome.0.event_id);
        let told = self.tell_as_before(plan, operations, !self.wrote(plan), event).await?;
        self.plan_view(plan, told).await
    }

    pub(super) async fn tell(&mut self, plan: &PlanRow, operations: Vec<Operation>, all: bool) -> Result<Worded> {
        self.tell_as_before(plan, operations, all, None).await
    }

    async fn tell_as_before(
        &mut self,
        plan: &PlanRow,
        operations: Vec<Operation>,
        all: bool,
        event: Option<EventId>,
    ) -> Result<Worded> {
        let wanted = operations.get(..BATCH_ITEMS).filter(|_| !all).unwrap_or(&operations);
        let left = plan.undoing.as_ref().map(|undoing| undoing.0.irreversible.as_slice()).unwrap_or_default();
        let (steps, irreversible) = self.trial().tell(wanted, left, plan.state == PlanState::Applied, event).await?;
        Ok(Worded { operations, steps, irreversible })
    }

    pub(super) async fn plan_view(&mut self, plan: &PlanRow, told: Worded) -> Result<PlanView> {
        let is_author = self.wrote(plan);
        let is_runner = plan.runner == Some(self.caller.id());
        let is_shown = |index: usize| is_author || told.steps.get(index).is_some_and(|step| step.is_shown);
        let sentence =
            |(index, step): (usize, &Step)| if is_shown(index) { &step.sentence } else { Step::UNSEEN }.into();
        let steps = told.steps.iter().enumerate().take(BATCH_ITEMS);
        let reviewers = store::plans::reviewers(&mut self.tx, plan.no).await?;
        let people = self.people_of(plan, &reviewers).await?;
        let mut reviewers = Vec::from_iter(reviewers.iter().filter_map(|id| people.get(id).cloned()));
        reviewers.sort_by(|one, other| one.name.cmp(&other.name));
        let (org_id, org_name) = plan.org.as_ref().map(|org| self.caller.shown_parts(org)).unwrap_or_default();
        let outcome = plan.outcome.as_ref().map(|outcome| &outcome.0);
        let view = Plan {
            id: plan.id,
            org_id,
            org_name,
            name: plan.name.clone(),
            author: people.get(&plan.author).cloned(),
            reviewers,
            steps: steps.map(sentence).collect(),
            operations: Vec::new(),
            operation_count: plan.operation_count,
            state: plan.state,
            at: plan.due_at,
            if_changed: plan.terms.as_ref().map(|terms| terms.0.if_changed),
            run_by: plan.runner.and_then(|id| people.get(&id).cloned()),
            cause: plan.cause.clone().map(|cause| if is_runner { cause.0 } else { for_others(cause.0) }),
            event_id: outcome.and_then(|outcome| outcome.event_id),
            created: outcome.filter(|_| is_author || is_runner).map(|it| it.created.clone()).unwrap_or_default(),
            irreversible: told.irreversible,
            more_irreversible: plan.undoing.as_ref().map_or(0, |undoing| undoing.0.more_irreversible),
            updated_at: plan.updated_at,
            version: plan.version,
        };
        let operations = told.operations.into_iter().enumerate().map(|(index, it)| is_shown(index).then_some(it));
        PlanView::new(view, operations).map_err(internal)
    }

    /// The author and those whom they chose know each other by name. Anything more takes a member list.
    async fn people_of(
        &mut self,
        plan: &PlanRow,
        reviewers: &[PrincipalId],
    ) -> Result<BTreeMap<PrincipalId, PrincipalRef>> {
        let ids = Vec::from_iter(reviewers.iter().copied().chain([plan.author]).chain(plan.runner));
        let listed = store::principals::seen_among(&mut self.tx, ids.clone(), self.caller.seen_people()).await?;
        let is_known = |id: PrincipalId| {
            self.caller.id() == plan.author || (id == plan.author && reviewers.contains(&self.caller.id()))
        };
        let shown = |who: PrincipalRef| match listed.contains(&who.id) {
            true => Some((who.id, who)),
            false => is_known(who.id).then_some((who.id, PrincipalRef { email: None, ..who })),
        };
        Ok(store::principals::references(&mut self.tx, ids).await?.into_iter().filter_map(shown).collect())
    }
}

/// A cause was worded for whoever scheduled the plan, and may name what only they can see.
fn for_others(cause: Blocker) -> Blocker {
    let detail = match cause.code {
        Code::PersonLeft => {
            "It would have given access to someone who had been removed since it was last edited.".into()
        }
        Code::PreviewStale | Code::Unauthenticated | Code::UndoOutdated | Code::Internal => return cause,
        Code::Forbidden | Code::Escalation => "Whoever scheduled it no longer had the rights for it.".into(),
        Code::NotFound => "Something in it was gone, or hidden from whoever scheduled it.".into(),
        code => format!("It could not be applied. {}.", code.title()),
    };
    Blocker { detail, field: None, ..cause }
}
