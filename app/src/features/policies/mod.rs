//! The policies that apply at an org, and its usage.

mod forms;
mod usage;

pub use self::usage::usage;
use crate::{base::*, features::changes::Change};

pub fn tab(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let manages = move || org.read().can(Permission::PolicyManage);
    let add = move || {
        let refusal =
            (!manages()).then(|| Problem::forbidden(Permission::PolicyManage, &format!("in {}", org.read().name)));
        let new = |label: &str, kind| {
            Some(button(label).icon(Icon::Plus).unless(refusal.clone()).opens(with(&(id, kind, None), forms::form)))
        };
        actions([new("Deny actions", PolicyKind::Deny), new("Limit resource types", PolicyKind::AllowedTypes)])
    };
    let row = move |policy: Policy| {
        let title = "Remove this policy";
        let removal = Change::new("Remove", [Operation::DeletePolicy { policy_id: policy.id.into() }])
            .danger()
            .about(format!("“{}” stops applying at once, here and below.", policy.describe()))
            .done("Removed the policy.");
        let is_mine = manages() && !policy.inherited;
        let buttons = [
            is_mine.then(|| {
                icon_button(Icon::Edit, "Edit this policy")
                    .opens(with(&(id, policy.kind, Some(policy.clone())), forms::form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, title).opens(removal.dialog(title.into()))),
        ];
        let from = if policy.inherited {
            source(policy.source_org_id, policy.source_org_name.clone(), Tab::Policies)
        } else {
            muted("Set here")
        };
        let exempt = policy.exempt.iter().map(|who| view! { " " {someone(who.id, &who.name)} }).collect_view();
        let exempt = (!policy.exempt.is_empty())
            .then(|| view! { <span class="hint people">"See what they hold:"{exempt}</span> });
        vec![view! { {bidi_safe(policy.describe())}{exempt} }.into_any(), from, actions(buttons)]
    };
    let rows = paged(List::new(move || api::policies(id)), move |policies| {
        let nothing = empty(
            "No policies apply here",
            "An owner can deny actions on resources, or limit which types may be created.",
        );
        table(&["Policy", "From", ACTIONS], policies.into_iter().map(row).collect(), nothing)
    });
    section(
        "Policies",
        "A policy applies at its org and everywhere below. A deny beats every role and share.",
        add,
        rows,
    )
}
