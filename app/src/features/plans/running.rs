//! Applying, scheduling, renaming and deleting a plan. Each holds to the version that was on show.

use crate::{
    base::*,
    features::changes::{Reviewed, step_list},
};

fn reviewed(submit: Submit, id: PlanId) -> Reviewed {
    Reviewed::new(submit, move || Some(api::preview_saved_plan(id).read_as()))
}

pub fn apply(plan: Plan) -> AnyView {
    let steps = step_list(&plan);
    let draft = Session::get().draft;
    let overlays = Overlays::get();
    let submit = Submit::new();
    let Plan { id, version, name, .. } = plan;
    let reviewed = reviewed(submit, id);
    let reason = text("");
    let send = move || {
        let asked = || Ok(ApplyPlan { preview_token: reviewed.token(), reason: optional("Reason", reason)? });
        submit.save_then(
            || Ok(api::apply_saved_plan(id, asked()?).if_unchanged(version)),
            |plan| if plan.event_id.is_some() { "Applied the plan." } else { "Nothing was changed." }.into(),
            move |plan| {
                overlays.close();
                draft.show_saved(plan);
            },
        );
    };
    view! {
        <Dialog title=format!("Apply {name}") wide=true>
            <Form submit verb="Apply now" send blocked=Signal::derive(move || reviewed.is_blocked())>
                {focused(paragraph("", "All of its steps happen at once, by your own rights."))}
                {steps}
                {reviewed.view("affects")}
                <Field label="Reason" value=reason optional=true hint="Kept in the audit log, in place of the plan's name." />
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn schedule(plan: Plan) -> AnyView {
    let submit = Submit::new();
    let Plan { id, version, name, .. } = plan.clone();
    let reviewed = reviewed(submit, id);
    let at = time_text(plan.at.filter(|_| plan.state == PlanState::Scheduled));
    let steps = step_list(&plan);
    let if_changed = RwSignal::new(plan.if_changed.unwrap_or_default());
    let option = |value: IfChanged, label: &str, about: &str| {
        let checked = Signal::derive(move || if_changed.get() == value);
        choice(Some("changed"), label.into(), about.into(), checked, move |_| if_changed.set(value))
    };
    let options = [
        option(IfChanged::Hold, "Hold it", "It waits until someone has looked at what differs."),
        option(IfChanged::Proceed, "Apply it anyway", "People who are not listed below may gain or lose access."),
    ];
    let request = move || {
        let at = chosen("a time", typed_time("Apply it at", at)?)?;
        let preview_token = reviewed.token().unwrap_or_default();
        Ok(api::schedule_plan(id, SchedulePlan { at, preview_token, if_changed: Some(if_changed.get()) })
            .if_unchanged(version))
    };
    let send = move || submit.save(request, |_| "Scheduled the plan.".into());
    let zone = move || {
        at.text.track();
        let utc = typed_time("Apply it at", at).ok().flatten().map(|at| format!("That is {}.", at.readable()));
        paragraph("hint", sentences([Some(format!("In your time zone, {}.", time_zone())), utc]))
    };
    view! {
        <Dialog title=format!("Schedule {name}") wide=true>
            <Form submit verb="Schedule" send blocked=Signal::derive(move || reviewed.is_blocked())>
                <div><Field label="Apply it at" value=at.text kind="datetime-local" />{zone}</div>
                {fieldset("If it affects other people by then", "choices", options)}
                {paragraph("muted", "It runs by the rights that you have then. If you have lost one that it needs, it is held.")}
                {steps}
                {reviewed.view("affects")}
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn cancel(plan: &Plan) -> Confirm<Plan> {
    Confirm {
        title: format!("Make {} a draft again", plan.name),
        text: "It will not run until someone applies it, or schedules it again.".into(),
        verb: "Make it a draft",
        call: api::cancel_plan(plan.id).if_unchanged(plan.version),
        done: "The plan is a draft again.".into(),
    }
}

pub fn rename(plan: Plan) -> AnyView {
    let submit = Submit::new();
    let name = text(&plan.name);
    let Plan { id, version, .. } = plan;
    let request = move || {
        let patch = PlanPatch { name: Some(parsed("Name", name)?), ..PlanPatch::default() };
        Ok(api::update_plan(id, patch).if_unchanged(version))
    };
    let send = move || submit.save(request, |_| "Renamed the plan.".into());
    view! { <Dialog title="Rename plan"><Form submit verb="Save" send>{super::list::name_field(name)}</Form></Dialog> }
        .into_any()
}

pub fn delete(plan: Plan) -> AnyView {
    let overlays = Overlays::get();
    let here = Here::get();
    let submit = Submit::new();
    let Plan { id, version, org_id, name, .. } = plan;
    let deleted = move |()| {
        overlays.close();
        here.go(org_id.map_or_else(|| "/plans".into(), |org| org_url(org, Tab::Plans)));
    };
    let send = move || {
        submit.save_then(|| Ok(api::delete_plan(id).if_unchanged(version)), |()| "Deleted the plan.".into(), deleted)
    };
    let text = paragraph("", "Its steps are gone for good, for its reviewers too. The tree stays as it is.");
    view! { <Dialog title=format!("Delete {name}")><Form submit verb="Delete" danger=true send>{text}</Form></Dialog> }
        .into_any()
}
