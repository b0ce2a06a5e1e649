//! The saved plan whose page is open. Meanwhile the tree shows its result, and what is done to an org becomes a step.

use serde_json::{Value, json};

use std::sync::Arc;

use orgtree_core::limits::{BATCH_ITEMS, PAGE_DEFAULT};

use super::*;

#[derive(Clone, Copy)]
pub struct Draft {
    pub id: Memo<Option<PlanId>>,
    pub query: Query<Plan>,
    /// It outlasts a failed refresh.
    pub plan: Memo<Option<Plan>>,
    pub outline: Query<Outline>,
    /// `None` once it is applied.
    pub planned_tree: Memo<Option<Arc<PlannedTree>>>,
    me: Memo<Me>,
    /// For the steps that no form asks for.
    pub submit: Submit,
    client: Client,
    overlays: Overlays,
}

impl Draft {
    pub fn new(me: Memo<Me>) -> Self {
        let screen = Here::get().screen;
        let id = Memo::new(move |_| if let Screen::Plan(id) = screen.get() { Some(id) } else { None });
        let extent = || PlanExtent { max_operations: Some(BATCH_ITEMS as u32) };
        let query = Query::new(move || Some(api::plan(id.get()?, extent())));
        let plan = Memo::new(move |before: Option<&Option<Plan>>| {
            let latest = match query.state.get() {
                Some(Err(problem)) if problem.code == Code::NotFound => None,
                Some(Ok(plan)) => Some(plan),
                _ => before.cloned().flatten(),
            };
            latest.filter(|plan| Some(plan.id) == id.get())
        });
        let open = Memo::new(move |_| plan.read().as_ref().filter(|it| it.state != PlanState::Applied).map(|it| it.id));
        let outline = Query::new(move || open.get().map(api::outline));
        let planned_tree =
            Memo::new(move |_| open.get().and(outline.value()).map(|outline| Arc::new(PlannedTree::new(outline))));
        let client = Client::get();
        let overlays = Overlays::get();
        // An offer is about the real tree, or about one plan.
        Effect::watch(move || id.get(), move |_, _, _| overlays.withdraw_offer(), false);
        Self { id, query, plan, outline, planned_tree, me, submit: Submit::without_form(), client, overlays }
    }

    /// Looks whether someone else has changed or applied it. Then all that is on show is read again, together.
    pub fn catch_up(self) {
        let Some(shown) = self.plan.get_untracked().filter(|plan| plan.state != PlanState::Applied) else { return };
        self.client.send(api::plan(shown.id, PlanExtent { max_operations: Some(0) }), move |now| match now {
            Ok(now) if self.plan.try_get().flatten().is_some_and(|it| it.id == now.id && it.version < now.version) => {
                self.overlays.tell("This plan has just changed.");
                self.client.refresh();
            }
            Err(problem) if problem.code == Code::NotFound => self.client.refresh(),
            _ => {}
        });
    }

    /// Also while it loads, so that no drag can pass for a step and be a real move.
    pub fn is_open(self) -> bool {
        self.id.read().is_some() && self.plan.read().as_ref().is_none_or(|plan| plan.state != PlanState::Applied)
    }

    pub fn is_mine(self) -> bool {
        self.plan.read().iter().flat_map(|plan| &plan.author).any(|author| author.id == self.me.read().id)
    }

    /// An org of today, as the tree shows it.
    pub fn placed(self, org: Org) -> Org {
        match self.planned_tree.get() {
            Some(planned_tree) => planned_tree.placed(org),
            None => org,
        }
    }

    /// The matches of a search of today's orgs, as the tree shows them, and first those that only the draft has.
    pub fn matches(self, today: Vec<Org>, typed: &str) -> Vec<Org> {
        let Some(planned_tree) = self.planned_tree.get() else { return today };
        let typed = comparable(typed);
        let is_found = |org: &&OutlinedOrg| {
            let is_listed = today.iter().any(|listed| listed.id == org.id);
            !is_listed && [&org.name].into_iter().chain(&org.key).any(|text| comparable(text).contains(&typed))
        };
        let drafted = planned_tree
            .changes()
            .filter(is_found)
            .take(PAGE_DEFAULT as usize)
            .filter_map(|org| planned_tree.org(org.id));
        Vec::from_iter(drafted).into_iter().chain(today.into_iter().map(|org| planned_tree.placed(org))).collect()
    }

    pub fn handle(self, org: OrgId) -> Handle {
        self.planned_tree.get_untracked().map_or(org.into(), |planned_tree| planned_tree.handle(org))
    }

    /// Why its steps cannot be changed.
    pub fn refusal(self) -> Option<Problem> {
        let why = match &*self.plan.read() {
            None => "The plan is not on show yet.",
            Some(_) if !self.is_mine() => "Only its author can change a plan.",
            Some(plan) if plan.state != PlanState::Draft => "Make the plan a draft again before you change it.",
            Some(plan) if plan.operation_count > BATCH_ITEMS as u64 => {
                "A plan of more than 1,000 steps cannot be changed. Change its file, and import that again."
            }
            Some(_) => return None,
        };
        Some(Problem::new(Code::Forbidden, why))
    }

    /// Why no step can concern this org.
    pub fn refusal_at(self, org: &Org) -> Option<Problem> {
        let is_gone =
            self.planned_tree.get().is_some_and(|planned_tree| planned_tree.is_gone(&planned_tree.placed(org.clone())));
        self.refusal().or(is_gone.then(|| Problem::new(Code::NotFound, format!("This plan deletes {}.", org.name))))
    }

    /// The request that saves other steps in place of those on show.
    pub fn edited(self, edit: impl FnOnce(&mut Vec<Value>)) -> Result<WriteCall<Plan>, Problem> {
        self.refusal().map_or(Ok(()), Err)?;
        let plan = chosen("a plan", self.plan.get())?;
        let mut operations = Vec::from_iter(plan.operations.into_iter().flatten());
        edit(&mut operations);
        Ok(api::set_plan_operations(plan.id, json!({ "operations": operations })).if_unchanged(plan.version))
    }

    /// Shows the answer to a change without waiting for the refresh, unless another plan or a later version is on show.
    pub fn show_saved(self, saved: Plan) {
        let shown = self.plan.try_get_untracked().flatten();
        if shown.is_some_and(|shown| shown.id == saved.id && shown.version <= saved.version) {
            self.query.state.set(Some(Ok(saved)));
        }
    }

    /// For a step that no form asks for.
    pub fn change(self, edit: impl FnOnce(&mut Vec<Value>), done: String, then: impl FnOnce() + Send + 'static) {
        if self.submit.busy.get_untracked() {
            return self.overlays.refuse("The step before is still being saved. Try again.".into());
        }
        self.submit.save_then(
            || self.edited(edit),
            |_| done,
            move |plan| {
                self.show_saved(plan);
                then();
            },
        );
    }
}
