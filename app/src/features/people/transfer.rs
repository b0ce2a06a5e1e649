//! Moving a person from one org to another, as one change.

use std::collections::BTreeMap;

use orgtree_core::role::RoleRef;

use crate::{
    base::*,
    features::{
        changes::{Change, Steps, When},
        roles::RoleChoice,
    },
};

pub fn dialog((org, holdings): (Org, Holdings)) -> AnyView {
    let steps = Steps::new();
    let who = holdings.principal;
    let title = format!("Transfer {}", who.name);
    let own = Vec::from_iter(holdings.grants.into_iter().filter(|it| !it.inherited && it.principal.id == who.id));
    let places = own.iter().filter_map(|grant| grant.source_org_id.zip(grant.source_org_name.clone()));
    let places = BTreeMap::from_iter(places.chain([(org.id, org.name.clone())]));
    let strongest = own.iter().max_by_key(|grant| (!grant.expired, grant.permissions.iter().count()));
    let from = RwSignal::new(strongest.and_then(|grant| grant.source_org_id).unwrap_or(org.id));
    let to = RwSignal::new(None::<Org>);
    // A contractor stays one.
    let ends = time_text(strongest.and_then(|grant| grant.expires_at));
    let usual = strongest.map(|grant| grant.role).filter(|role| matches!(role, RoleRef::BuiltIn(_)));
    let role = RwSignal::new(None::<RoleChoice>);
    let timing = When::new(org.id);

    let origin = |(id, name): (&OrgId, &String)| {
        let id = *id;
        choice(Some("from"), name.clone(), String::new(), Signal::derive(move || from.get() == id), move |_| {
            from.set(id)
        })
    };
    let origins = fieldset("From", "choices across", Vec::from_iter(places.iter().map(origin)));
    let roles = keyed(Memo::new(move |_| to.get()), move |to| {
        let choice = to.map(|to| RoleChoice::new(&to, usual));
        role.set(choice);
        choice.map(|choice| choice.view()).into_any()
    });
    let change = move || {
        let to = chosen("an org to go to", to.get())?;
        let role = chosen("a role", role.get().and_then(RoleChoice::role))?;
        let (name, expires_at) = (&who.name, typed_expiry(ends)?);
        let left = places.get(&from.get()).cloned().unwrap_or_default();
        let operations = [
            Operation::RemovePerson { org_id: from.get().into(), principal_id: who.id },
            Operation::AddMember { org_id: to.id.into(), principal_id: who.id, role: role.id, expires_at, r#ref: None },
        ];
        let becomes = format!("{} in {}{}", role.name, to.name, until(expires_at));
        Ok(Change::new("Transfer", operations)
            .about(format!(
                "{name} loses their roles, shares and groups in {left} and below it, and becomes {becomes}."
            ))
            .done(format!("{name} is now {becomes}."))
            .now_or_later(timing, format!("Transfer {name} from {left} to {}", to.name)))
    };
    let fields = vec![origins, org_picker("To", Some(Permission::MemberManage)).field(to), roles, expiry_field(ends)];
    let send = move || steps.review(change());
    steps.dialog(title, view! { <Form submit=steps.submit verb="Review…" send>{fields}</Form> }.into_any())
}
