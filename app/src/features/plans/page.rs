//! A plan's page, beside the tree that it would give: its steps, their net effect, and what can be done with it.

use orgtree_core::text::grouped;

use super::{editing, held, named, reviewers, running, selection, state_badge};
use crate::{
    base::*,
    features::changes::{FIRST_PEOPLE, current_impact, past_impact, undo_button},
};

pub fn page() -> AnyView {
    let draft = Session::get().draft;
    let is_gone = move || matches!(&*draft.query.state.read(), Some(Err(problem)) if problem.code == Code::NotFound);
    let state =
        Memo::new(move |_| (draft.plan.read().as_ref().map(|plan| plan.state == PlanState::Applied), is_gone()));
    keyed(state, move |state| match (state, draft.plan.get_untracked()) {
        ((Some(is_applied), _), Some(first)) => {
            let plan = last_good_value(move || draft.plan.get(), first);
            page_title(move || plan.read().name.clone());
            view! {
                <header class="page-head">{move || heading(plan.get(), draft)}</header>
                <div class="page-body">{if is_applied { outcome(plan.get_untracked()) } else { body(plan, draft) }}</div>
            }
            .into_any()
        }
        ((_, true), _) => {
            not_found("There is no such plan. Until it is applied, only its author and reviewers see one.")
        }
        _ => block("page-body", vec![loaded(draft.query, |_| spinner())]),
    })
}

fn heading(plan: Plan, draft: Draft) -> AnyView {
    let reviewers =
        (!plan.reviewers.is_empty()).then(|| view! { " · for review by "{people_listed(&plan.reviewers, None)} });
    let about = view! { <p class="muted">"By "{named(plan.author.as_ref())}{reviewers}</p> };
    let is_open = plan.state != PlanState::Applied;
    let is_draft = plan.state == PlanState::Draft;
    let no_steps = (plan.operation_count == 0).then(|| Problem::new(Code::Invalid, "The plan has no steps yet."));
    let back = plan.org_id.filter(|_| is_open).map_or_else(|| "/plans".into(), |org| org_url(org, Tab::Plans));
    let buttons = [
        Some(
            view! { <a class="button" href=back>{if is_open && is_draft { "Leave the draft" } else { "All plans" }}</a> }
                .into_any(),
        ),
        (is_draft && draft.is_mine())
            .then(|| button("Reviewers…").icon(Icon::Group).opens(with(&plan, reviewers::dialog))),
        (is_open && !is_draft).then(|| button("Make it a draft again").opens(running::cancel(&plan).dialog())),
        is_open.then(|| {
            button("Schedule…").icon(Icon::Clock).unless(no_steps.clone()).opens(with(&plan, running::schedule))
        }),
        is_open.then(|| button("Apply…").primary().unless(no_steps).opens(with(&plan, running::apply))),
    ];
    view! {
        <div><h1><bdi>{plan.name}</bdi>" "{state_badge(plan.state)}</h1>{about}</div>
        {actions(buttons)}
    }
    .into_any()
}

fn body(plan: Memo<Plan>, draft: Draft) -> AnyView {
    let id = plan.read_untracked().id;
    let live = Client::get().live;
    let is_due = move || live.get() && plan.read().state != PlanState::Applied;
    let preview = Query::new(move || is_due().then(|| api::preview_saved_plan(id).page(FIRST_PEOPLE, None)));
    let outdated = Callback::new(move |()| preview.retry());
    let blockers = Memo::new(move |_| preview.value().map(|it| it.preview.blockers).unwrap_or_default());
    let effect = loaded(preview, move |PlanPreview { mut preview, .. }| {
        // Those that belong to a step are shown there.
        let count = preview.blockers.len() as u64;
        let listed = plan.read_untracked().steps.len();
        if count > 0 && preview.blockers.iter().all(|it| it.operation.is_some_and(|step| (step as usize) < listed)) {
            let detail =
                format!("You cannot apply it as it is. See {} among the steps.", counted(count, "problem", "problems"));
            preview.blockers = vec![Blocker { code: Code::Invalid, detail, operation: None, field: None }];
        }
        current_impact(&preview, api::preview_saved_plan(id).read_as(), outdated)
    });
    let effect = view! { <div class="stack impact" aria-live="polite" aria-busy=move || preview.loading.get().to_string()>{effect}</div> };
    let unshown = move || match draft.outline.state.get()? {
        Err(problem) => {
            Some(alert(&Problem::new(problem.code, format!("The tree shows today's orgs. {}", problem.detail))))
        }
        Ok(Outline { more_orgs: 0, .. }) => None,
        Ok(Outline { more_orgs, .. }) => Some(notice(
            "warn",
            format!("The tree does not show its changes to {}.", counted(more_orgs, "more org", "more orgs")),
        )),
    };
    view! {
        {move || held::status(&plan.read(), preview.value().and_then(|it| Some((it.differences?, it.preview.affected))))}
        {unshown}
        {selection::selected()}
        <div class="plan">
            {section("Steps", "", move || own_buttons(&plan.read(), draft), steps(plan, draft, blockers))}
            {section("Net effect on access", "", (), effect.into_any())}
        </div>
    }
    .into_any()
}

fn own_buttons(plan: &Plan, draft: Draft) -> AnyView {
    let may_rename = draft.is_mine() && plan.state == PlanState::Draft;
    actions([
        may_rename.then(|| button("Rename plan").small().opens(with(plan, running::rename))),
        draft.is_mine().then(|| button("Delete plan").small().opens(with(plan, running::delete))),
    ])
}

fn steps(plan: Memo<Plan>, draft: Draft, blockers: Memo<Vec<Blocker>>) -> AnyView {
    let overlays = Overlays::get();
    let step = move |(index, sentence): (usize, &String)| {
        let problems = move || {
            let own = blockers.get().into_iter().filter(|blocker| blocker.operation == Some(index as u32));
            own.map(|blocker| notice("bad", &api::blocker_in_words(&blocker).detail)).collect_view()
        };
        let remove = icon_button(Icon::Close, format!("Remove step {}", index + 1));
        let remove = draft.refusal().is_none().then(|| remove.on(move || editing::remove(draft, overlays, index)));
        view! { <li><span class="stack">{paragraph("", sentence)}{problems}</span>{remove}</li> }
    };
    let list = move || {
        let plan = plan.read();
        let rest = plan.operation_count - plan.steps.len() as u64;
        keep_focus();
        match plan.steps.is_empty() {
            true => empty("No steps yet", "Drag an org in the tree, or select one and rename, merge or delete it."),
            false => view! {
                <ol class="lines plan-steps">{plan.steps.iter().enumerate().map(step).collect_view()}</ol>
                {(rest > 0).then(|| muted(format!("And {} more.", grouped(rest))))}
            }
            .into_any(),
        }
    };
    list.into_any()
}

fn outcome(plan: Plan) -> AnyView {
    // The tree is today's again, so choosing an org there leaves the plan.
    let here = Here::get();
    let selected = Here::get().parsed::<OrgId>("org");
    let leave = move |org: &Option<OrgId>| org.iter().for_each(|org| here.replace(org_url(*org, Tab::Resources)));
    Effect::watch(move || selected.get(), move |org, _, _| leave(org), false);
    let steps = counted(plan.operation_count, "step", "steps");
    let rest = move || format!(", with {steps}: {}.", zoned_time(plan.updated_at));
    let said = view! { <p class="notice good">{icon(Icon::Check)}<span>"Applied by "{named(plan.run_by.as_ref())}{rest}</span></p> };
    let said = focused_on_arrival(said.into_any());
    let me = Session::get().me;
    let audits = me.read_untracked().grants.iter().any(|grant| grant.permissions.has(&Permission::AuditRead));
    let effect = match plan.event_id {
        None => Some(muted("Everything was as it asks already, so nothing changed.")),
        Some(event) if !audits => plan
            .run_by
            .as_ref()
            .filter(|by| by.id == me.read_untracked().id)
            .map(|_| actions([Some(undo_button(event))])),
        Some(event) => Some({
            section(
                "Effect on access",
                "",
                undo_button(event),
                past_impact(move || Some(api::event_impact(event).read_as())),
            )
        }),
    };
    let steps = plan.steps.iter().map(|step| view! { <li>{paragraph("", step)}</li> }).collect_view();
    let unlisted = plan.operation_count - plan.steps.len() as u64;
    let unlisted = (unlisted > 0).then(|| muted(format!("And {} more.", grouped(unlisted))));
    let steps = section("Steps", "", (), view! { <ol class="lines plan-steps">{steps}</ol>{unlisted} }.into_any());
    view! { {said} <div class="plan">{steps} {effect}</div> }.into_any()
}
