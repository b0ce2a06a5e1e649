//! The policies that apply at an org, and its usage.

mod usage;

pub use self::usage::usage;
use crate::{members::PermissionChoices, prelude::*};

pub fn tab(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let manages = move || org.read().can(Permission::PolicyManage);
    let add = move || {
        let refusal =
            (!manages()).then(|| Problem::forbidden(Permission::PolicyManage, &format!("in {}", org.read().name)));
        let new = |label: &str, kind| {
            Some(button(label).icon(Icon::Plus).unless(refusal.clone()).opens(with(&(id, kind, None), form)))
        };
        actions([new("Deny actions", PolicyKind::Deny), new("Limit resource types", PolicyKind::AllowedTypes)])
    };
    let row = move |policy: Policy| {
        let removal = Confirm {
            title: "Remove this policy".into(),
            text: format!("“{}” stops applying at once, here and below.", policy.describe()),
            verb: "Remove",
            call: api::delete_policy(id, policy.id),
            done: "Removed the policy.".into(),
        };
        let is_mine = manages() && !policy.inherited;
        let buttons = [
            is_mine.then(|| {
                icon_button(Icon::Edit, "Edit this policy").opens(with(&(id, policy.kind, Some(policy.clone())), form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, removal.title.clone()).opens(removal.dialog())),
        ];
        let from = if policy.inherited {
            source(policy.source_org_id, policy.source_org_name.clone(), Tab::Policies)
        } else {
            muted("Set here")
        };
        vec![policy.describe().into_any(), from, actions(buttons)]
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

fn form((org, kind, existing): (OrgId, PolicyKind, Option<Policy>)) -> AnyView {
    let (overlays, submit) = (Overlays::get(), Submit::new());
    let denied =
        PermissionChoices::new(&existing.as_ref().map(|policy| policy.permissions.clone()).unwrap_or_default());
    let types = text(existing.as_ref().map(|policy| policy.types.join(", ")).unwrap_or_default());
    let exempt = RwSignal::new(existing.as_ref().map(|policy| policy.exempt.clone()).unwrap_or_default());
    // Those whom the editor may not list stay exempt.
    let unnamed = existing
        .iter()
        .flat_map(|policy| policy.except.iter().copied().filter(|id| policy.exempt.iter().all(|who| who.id != *id)));
    let (unnamed, editing) =
        (StoredValue::new(unnamed.collect::<Vec<_>>()), existing.map(|policy| (policy.id, policy.version)));
    let request = move || {
        let parse = |kind: &String| kind.parse().map_err(|reason| Problem::invalid("Each type", reason));
        let types = entries(types).iter().map(parse).collect::<Result<Vec<_>, _>>()?;
        let (permissions, except) =
            (Some(denied.value()?), exempt.get().iter().map(|who| who.id).chain(unnamed.get_value()).collect());
        Ok(match editing {
            Some((id, version)) => {
                api::update_policy(org, id, PolicyPatch { permissions, except: Some(except), types: Some(types) })
                    .if_unchanged(version)
            }
            None => api::create_policy(org, NewPolicy { kind, permissions, except, types }),
        })
    };
    let (title, fields) = match kind {
        PolicyKind::Deny => (
            "Deny actions",
            view! { {denied.view("Nobody may", &Permissions::deniable())} {exemptions(org, exempt)} }.into_any(),
        ),
        PolicyKind::AllowedTypes => {
            let hint = "Separated by commas. Resources that are here already may stay.";
            ("Limit resource types", view! { <Field label="Allowed types" value=types hint /> }.into_any())
        }
    };
    view! { <Dialog title><Form submit verb="Save" send=move || submit.run(request, move |_| overlays.done("Saved the policy."))>{fields}</Form></Dialog> }.into_any()
}

fn exemptions(org: OrgId, exempt: RwSignal<Vec<PrincipalRef>>) -> AnyView {
    let line = move |who: PrincipalRef| {
        let remove = icon_button(Icon::Close, format!("Remove {}", who.name))
            .on(move || exempt.write().retain(|other| other.id != who.id));
        view! { {person(&who, None)} {remove} }.into_any()
    };
    let picker = people_picker("Except", Some(org))
        .refusing(move |who| exempt.read().contains(who).then(|| "Already exempt.".into()));
    view! {
        <div class="field">
            <span class="label">"Except" <span class="muted">" (optional)"</span></span>
            {move || lines(exempt.get().into_iter().map(line).collect())}
            {picker.list(false, move |who| exempt.write().push(who))}
        </div>
    }
    .into_any()
}
