//! Handing a plan to reviewers.

use crate::base::*;

pub fn dialog(plan: Plan) -> AnyView {
    let submit = Submit::new();
    let me = Session::get().me.read_untracked().id;
    let Plan { id, version, reviewers, org_id, .. } = plan;
    let reviewers = RwSignal::new(reviewers);
    let refusal = move |who: &PrincipalMatch| {
        let why = match who.kind {
            PrincipalKind::Group => "Choose its members one by one.",
            _ if who.id == me => "You are its author.",
            _ if !who.active => "They cannot sign in.",
            _ if reviewers.read().iter().any(|other| other.id == who.id) => "They are a reviewer already.",
            _ => return None,
        };
        Some(why.into())
    };
    let picker = people_picker("Add a reviewer", None).refusing(refusal).brief(5, 0);
    let picker = match org_id {
        Some(org) => picker.in_tree_of(org),
        None => picker,
    };
    let line = move |who: PrincipalRef| {
        let id = who.id;
        let remove = icon_button(Icon::Close, format!("Remove {}", who.name));
        vec![person(&who, None), remove.on(move || reviewers.write().retain(|other| other.id != id))].into_any()
    };
    let request = move || {
        let reviewers = Some(reviewers.read().iter().map(|who| who.id).collect());
        Ok(api::update_plan(id, PlanPatch { reviewers, ..PlanPatch::default() }).if_unchanged(version))
    };
    let saved = |plan: &Plan| {
        String::from(match plan.reviewers.is_empty() {
            true => "Only you can see the plan.",
            false => {
                "Its reviewers now find the plan under Plans. Orgtree sends no message, so pass on this page's address."
            }
        })
    };
    let about = "A reviewer can read the plan, and apply or schedule it by their own rights. Nobody else sees it until it is applied.";
    view! {
        <Dialog title="Reviewers" wide=true>
            <Form submit verb="Save" send=move || submit.save(request, saved)>
                {paragraph("muted", about)}
                {move || lines(reviewers.get().into_iter().map(line).collect())}
                {picker.list(true, move |who| reviewers.write().push(who.principal))}
            </Form>
        </Dialog>
    }
    .into_any()
}
