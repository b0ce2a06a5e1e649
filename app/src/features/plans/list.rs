//! Listing plans, and starting one.

use super::{name_of, state_badge};
use crate::base::*;

/// A subtree's, or without an org, all that the user can see.
pub fn list(org: Option<OrgId>) -> AnyView {
    let list = List::new(move || org.map_or_else(|| api::plans(PlanFilter::default()), api::org_plans));
    let row = |plan: Plan| {
        let about = join_with_dots([
            Some(counted(plan.operation_count, "step", "steps")),
            Some(format!("by {}", name_of(plan.author.as_ref()))),
            plan.org_name.map(|org| format!("in {org}")),
        ]);
        let (lead, at) = match plan.at.filter(|_| plan.state != PlanState::Applied) {
            Some(at) => ("Due ", at),
            None => (if plan.state == PlanState::Applied { "" } else { "Edited " }, plan.updated_at),
        };
        let name = view! { <span class="name">{link(plan_url(plan.id), plan.name)}</span>{aside(about)} };
        vec![name.into_any(), state_badge(plan.state), view! { {lead}{time(at)} }.into_any()]
    };
    let advice = "Choose Plan changes on an org to prepare a reorganisation, have it reviewed, and set a date for it.";
    let rows = paged(list, move |plans| {
        table(&["Plan", "State", "When"], plans.into_iter().map(row).collect(), empty("No plans yet", advice))
    });
    vec![paragraph("muted", "Those that you wrote or review, and the applied ones whose log you may read."), rows]
        .into_any()
}

pub(super) fn name_field(name: Text) -> AnyView {
    view! { <Field label="Name" value=name hint="Once the plan is applied, this is its reason in the audit log." /> }
        .into_any()
}

pub fn start(org: Org) -> AnyView {
    let here = Here::get();
    let submit = Submit::new();
    let name = text("");
    let id = org.id;
    let request = move || {
        Ok(api::create_plan(id, NewPlan { name: parsed("Name", name)?, operations: Vec::new(), reviewers: Vec::new() }))
    };
    let send = move || {
        submit.save_then(
            request,
            move |plan| {
                if submit.is_gone() {
                    format!("Started “{}”. It is under Plans.", plan.name)
                } else {
                    String::new()
                }
            },
            move |plan| here.go(plan_url(plan.id)),
        )
    };
    let about = "The tree becomes a draft, for you alone. Move, create, rename, merge and delete orgs there, with the effect on \
                 access in view. Nothing changes until the plan is applied.";
    view! { <Dialog title="Plan changes"><Form submit verb="Start the draft" send>{paragraph("muted", about)}{name_field(name)}</Form></Dialog> }.into_any()
}
