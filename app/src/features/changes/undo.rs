//! The one way back: the undo of an event's change, with its preview.

use super::Reviewed;
use crate::base::*;

pub fn undo_button(event: EventId) -> AnyView {
    button("Undo…").icon(Icon::Restore).opens(with(&event, undo))
}

/// The server drafts an undo as a plan, which goes again unless it is applied or kept.
pub fn undo(event: EventId) -> AnyView {
    let drafting = Submit::new();
    let drafted = RwSignal::new(None::<Plan>);
    let unwanted = move |plan: &Plan| {
        if drafting.is_gone() {
            drafting.clear_up(api::delete_plan(plan.id));
        }
        String::new()
    };
    drafting.save_then(|| Ok(api::undo(event)), unwanted, move |plan| drafted.set(Some(plan)));

    let body =
        keyed(Memo::new(move |_| drafted.get()), move |plan| plan.map_or_else(|| awaited(drafting), confirmation));
    view! { <Dialog title="Undo the change" wide=true>{body}</Dialog> }.into_any()
}

fn confirmation(plan: Plan) -> AnyView {
    let overlays = Overlays::get();
    let here = Here::get();
    let submit = Submit::new();
    let Plan { id, version, .. } = plan;
    // These outlast the dialog. A draft that has been sent off must not be deleted before it has arrived.
    let is_kept = ArcStoredValue::new(false);
    let is_out = ArcStoredValue::new(false);
    react({
        let is_out = is_out.clone();
        move || is_out.set_value(submit.is_writing() || submit.is_unanswered())
    });
    on_cleanup({
        let is_kept = is_kept.clone();
        move || {
            if !is_kept.get_value() && !is_out.get_value() {
                submit.clear_up(api::delete_plan(id));
            }
        }
    });
    if plan.operation_count == 0 {
        let reasons = plan.irreversible.iter().map(|reason| notice("warn", reason));
        let said = block(
            "stack",
            [paragraph("", "There is nothing that can be undone.")].into_iter().chain(reasons).collect(),
        );
        return vec![focused(said), block("dialog-actions", vec![button("Done").on(move || overlays.close())])]
            .into_any();
    }

    let reviewed = Reviewed::new(submit, move || Some(api::preview_saved_plan(id).read_as()));
    let reason = text("");
    let keep = {
        let is_kept = is_kept.clone();
        move || {
            is_kept.set_value(true);
            here.go(plan_url(id));
        }
    };
    let send = move || {
        let Some(preview) = reviewed.preview() else { return };
        let is_kept = is_kept.clone();
        let said = match preview.left_out.len() as u64 + preview.more_left_out {
            0 => "Undid the change.".into(),
            left => {
                format!("Undid the change, apart from {} that could not come back.", counted(left, "thing", "things"))
            }
        };
        let asked = || Ok(ApplyPlan { preview_token: Some(preview.token), reason: optional("Reason", reason)? });
        submit.save(
            || Ok(api::apply_saved_plan(id, asked()?).if_unchanged(version)),
            move |plan| {
                is_kept.set_value(true);
                if plan.event_id.is_some() { said } else { "Nothing was changed.".into() }
            },
        );
    };
    view! {
        <Form submit verb="Undo" send blocked=Signal::derive(move || reviewed.is_blocked())>
            {focused(step_list(&plan))}
            {reviewed.view("affects")}
            {reason_field(reason)}
            <p class="hint">"To schedule it, or to have it reviewed: "{button("Open it as a plan").small().on(keep)}</p>
        </Form>
    }
    .into_any()
}

/// A plan's first steps.
pub fn step_list(plan: &Plan) -> AnyView {
    const SHOWN: usize = 8;
    let rest = plan.operation_count.saturating_sub(SHOWN as u64);
    let rest = (rest > 0).then(|| muted(format!("And {}.", counted(rest, "more step", "more steps"))));
    let steps = plan.steps.iter().take(SHOWN).map(|step| view! { <li>{bidi_safe(step)}</li> });
    view! { <ol class="numbered">{steps.collect_view()}</ol>{rest} }.into_any()
}
