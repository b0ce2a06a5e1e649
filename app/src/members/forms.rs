//! Giving a role, directly or by invitation.

use orgtree_core::{
    limits::{INVITATION_DAYS, PAGE_MAX},
    role::{BuiltIn, RoleRef},
};

use super::roles::summary;
use crate::prelude::*;

/// Offers the roles that the user may give at an org, with the built-in ones only as far as `up_to`.
pub fn role_field(org: &Org, up_to: Option<BuiltIn>) -> (RwSignal<RoleRef>, AnyView) {
    let (id, held, value) = (org.id, org.granted(), RwSignal::new(RoleRef::from(BuiltIn::Viewer)));
    let choices = loaded(Query::steady(move || Some(api::roles(id).page(PAGE_MAX, None))), move |roles| {
        let is_offered = |role: &Role| match role.id {
            RoleRef::BuiltIn(built_in) if up_to.is_some_and(|most| built_in > most) => false,
            _ => held.covers(&role.permissions),
        };
        let option = |role: Role| {
            let id = role.id;
            choice(
                Some("role"),
                role.name.clone(),
                summary(&role),
                Signal::derive(move || value.get() == id),
                move |_| value.set(id),
            )
        };
        fieldset("Role", "choices", roles.items.into_iter().filter(is_offered).map(option).collect_view())
    });
    (value, choices)
}

pub fn add(org: Org) -> AnyView {
    let (overlays, submit, who, ends) = (Overlays::get(), Submit::new(), RwSignal::new(None::<PrincipalRef>), text(""));
    let ((role, role_choices), id) = (role_field(&org, None), org.id);
    let request = move || {
        Ok(api::add_member(
            id,
            NewGrant { principal_id: chosen("someone", who.get())?.id, role: role.get(), expires_at: expiry(ends) },
        ))
    };
    let done = move |grant: Grant| overlays.done(format!("{} is now {}.", grant.principal.name, grant.role_name));
    view! {
        <Dialog title=format!("Add a member to {}", org.name)>
            <Form submit verb="Add" send=move || submit.run(request, done)>
                {people_picker("Who", Some(id)).field(who)}
                {when(move || who.read().is_none(), || view! { <p class="hint">"Only people whom you can already see are listed. For anyone else, use Invite by link."</p> }.into_any())}
                {role_choices}
                {expiry_field(ends)}
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn renew((org, grant): (OrgId, Grant)) -> AnyView {
    let (overlays, submit, ends, id) = (Overlays::get(), Submit::new(), expiry_text(grant.expires_at), grant.id);
    let request = move || Ok(api::update_member(org, id, ExpiryPatch { expires_at: expiry(ends) }));
    view! {
        <Dialog title=format!("{} as {}", grant.principal.name, grant.role_name)>
            <Form submit verb="Save" send=move || submit.run(request, move |_| overlays.done("Saved."))>{expiry_field(ends)}</Form>
        </Dialog>
    }
    .into_any()
}

pub fn invite(org: Org) -> AnyView {
    let (overlays, submit, email) = (Overlays::get(), Submit::new(), text(""));
    let ((role, role_choices), id) = (role_field(&org, None), org.id);
    let request = move || Ok(api::invite(id, NewInvitation { email: parsed("E-mail", email)?, role: role.get() }));
    let done = move |invitation: Invitation| {
        let text = format!(
            "Pass this link on to {}. Whoever opens it becomes {}. It works once, for {INVITATION_DAYS} days, and is not shown again.",
            invitation.email, invitation.role_name
        );
        overlays.open(show_once("Invitation link", text, "link", invitation.url.unwrap_or_default()));
    };
    view! {
        <Dialog title=format!("Invite someone to {}", org.name)>
            <Form submit verb="Create link" send=move || submit.run(request, done)>
                <Field label="E-mail" value=email kind="email" hint="Orgtree sends no e-mail. You get a link to pass on." />
                {role_choices}
            </Form>
        </Dialog>
    }
    .into_any()
}
