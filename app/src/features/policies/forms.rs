//! Setting and editing a policy.

use crate::{
    base::*,
    features::{
        changes::{Change, Steps},
        roles::PermissionChoices,
    },
};

const SAVED: &str = "Saved the policy.";

pub fn form((org, kind, existing): (OrgId, PolicyKind, Option<Policy>)) -> AnyView {
    match kind {
        PolicyKind::Deny => deny(org, existing),
        PolicyKind::AllowedTypes => allowed_types(org, existing),
    }
}

fn deny(org: OrgId, existing: Option<Policy>) -> AnyView {
    let steps = Steps::new();
    let denied =
        PermissionChoices::new(&existing.as_ref().map(|policy| policy.permissions.clone()).unwrap_or_default());
    let exempt = RwSignal::new(existing.as_ref().map(|policy| policy.exempt.clone()).unwrap_or_default());
    // Those whom the editor may not list stay exempt.
    let unnamed =
        Vec::from_iter(existing.iter().flat_map(|policy| {
            policy.except.iter().copied().filter(|id| policy.exempt.iter().all(|who| who.id != *id))
        }));
    let editing = existing.map(|policy| (policy.id, policy.version));
    let change = move || {
        let permissions = Some(chosen("what to deny", Some(denied.value()?).filter(|denied| !denied.is_empty()))?);
        let except = exempt.get().iter().map(|who| who.id).chain(unnamed.clone()).collect();
        let operation = match editing {
            Some((id, _)) => {
                Operation::UpdatePolicy { policy_id: id.into(), permissions, except: Some(except), types: None }
            }
            None => Operation::CreatePolicy {
                org_id: org.into(),
                kind: PolicyKind::Deny,
                permissions,
                except,
                types: Vec::new(),
                r#ref: None,
            },
        };
        let about = "A deny applies at once, here and below. It beats every role and share, an owner's too.";
        Ok(Change::new("Save", [operation]).about(about).done(SAVED))
    };
    let send = move || match editing {
        Some((id, version)) => steps.review_if_unchanged(api::policy_version(org, id), version, change()),
        None => steps.review(change()),
    };
    let fields = vec![denied.view("Nobody may", &Permissions::deniable()), exemptions(org, exempt)];
    steps.dialog("Deny actions", view! { <Form submit=steps.submit verb="Review…" send>{fields}</Form> }.into_any())
}

fn exemptions(org: OrgId, exempt: RwSignal<Vec<PrincipalRef>>) -> AnyView {
    let line = move |who: PrincipalRef| {
        let remove = icon_button(Icon::Close, format!("Remove {}", who.name))
            .on(move || exempt.write().retain(|other| other.id != who.id));
        view! { {person(&who, None)} {remove} }.into_any()
    };
    let picker = people_picker("Except", Some(org))
        .refusing(move |who| exempt.read().contains(&who.principal).then(|| "Already exempt.".into()));
    view! {
        <div class="field">
            <span class="label">"Except" <span class="muted">" (optional)"</span></span>
            {move || lines(exempt.get().into_iter().map(line).collect())}
            {picker.list(false, move |who| exempt.write().push(who.principal))}
        </div>
    }
    .into_any()
}

/// It changes nobody's access, so there is no impact to review.
fn allowed_types(org: OrgId, existing: Option<Policy>) -> AnyView {
    let submit = Submit::new();
    let typed = text(existing.as_ref().map(|policy| policy.types.join(", ")).unwrap_or_default());
    let editing = existing.map(|policy| (policy.id, policy.version));
    let request = move || {
        let parse = |kind: &String| kind.parse().map_err(|reason| Problem::invalid("Each type", reason));
        let types = entries(typed).iter().map(parse).collect::<Result<Vec<_>, _>>()?;
        Ok(match editing {
            Some((id, version)) => {
                api::update_policy(org, id, PolicyPatch { permissions: None, except: None, types: Some(types) })
                    .if_unchanged(version)
            }
            None => {
                let kind = PolicyKind::AllowedTypes;
                api::create_policy(org, NewPolicy { kind, permissions: None, except: Vec::new(), types })
            }
        })
    };
    view! {
        <Dialog title="Limit resource types">
            <Form submit verb="Save" send=move || submit.save(request, |_| SAVED.into())>
                <Field label="Allowed types" value=typed hint="Separated by commas. Resources that are here already may stay." />
            </Form>
        </Dialog>
    }
    .into_any()
}
