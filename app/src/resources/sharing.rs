//! A resource's shares, and the form that adds one.

use orgtree_core::role::BuiltIn;

use crate::{members::role_field, prelude::*};

pub fn shares(resource: Memo<Resource>, owner: Query<Org>) -> AnyView {
    let id = resource.read_untracked().id;
    let may_share = move || resource.read().can(Permission::ResourceShare);
    let add = move || {
        owner
            .value()
            .filter(|_| may_share())
            .map(|owner| button("Share…").small().icon(Icon::Share).opens(with(&(resource.get(), owner), dialog)))
    };
    let line = move |share: Share| {
        let name =
            share.principal.as_ref().map(|who| who.name.clone()).or(share.org.as_ref().map(|org| org.name.clone()));
        let name = name.unwrap_or_else(|| "An org that you cannot see".into());
        let end = Confirm {
            title: format!("Stop sharing with {name}"),
            text: format!("They lose the {} role on {} at once.", share.role_name, share.resource_name),
            verb: "Stop sharing",
            call: api::delete_share(id, share.id),
            done: format!("Stopped sharing {}.", share.resource_name),
        };
        let remove =
            (may_share() && !share.inherited).then(|| icon_button(Icon::Close, end.title.clone()).opens(end.dialog()));
        let who = match &share.principal {
            Some(who) => person(who, None),
            None => view! { <span class="person"><span class="avatar">{icon(Icon::Org)}</span><span class="name">{name}</span></span> }.into_any(),
        };
        let through = share
            .inherited
            .then(|| view! { <span class="hint detail">{format!("Through {}", share.resource_name)}</span> });
        let until = share
            .expires_at
            .map(|_| view! { <span class="hint detail">"Until " {ending(share.expires_at, share.expired)}</span> });
        view! { {who} {actions([Some(badge(share.role_name, "")), remove])} {through} {until} }.into_any()
    };
    let rows = paged(List::new(move || api::shares(id)), move |shares| match shares.is_empty() {
        true => muted("Not shared. A share gives access to this resource without moving it."),
        false => lines(shares.into_iter().map(line).collect()),
    });
    section("Shares", "", add, rows)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum With {
    Person,
    Org,
    OrgById,
}

fn dialog((resource, owner): (Resource, Org)) -> AnyView {
    let (overlays, submit, with) = (Overlays::get(), Submit::new(), RwSignal::new(With::Person));
    let (who, org, org_id, ends) =
        (RwSignal::new(None::<PrincipalRef>), RwSignal::new(None::<Org>), text(""), text(""));
    // A share carries no more than these two do, apart from custom actions.
    let (role, role_choices) = role_field(&owner, Some(BuiltIn::Editor));
    let (id, owner_id, title) = (resource.id, owner.id, format!("Share {}", resource.name));
    let request = move || {
        let (principal_id, org_id) = match with.get() {
            With::Person => (Some(chosen("a person or a group", who.get())?.id), None),
            With::Org => (None, Some(chosen("an org", org.get())?.id)),
            With::OrgById => {
                (None, Some(org_id.get().trim().parse().map_err(|reason| Problem::invalid("Org id", reason))?))
            }
        };
        Ok(api::create_share(id, NewShare { org_id, principal_id, role: role.get(), expires_at: expiry(ends) }))
    };
    let kinds =
        [(With::Person, "A person or group"), (With::Org, "An org"), (With::OrgById, "An org that I cannot see")].map(
            |(value, label)| {
                choice(
                    Some("with"),
                    label.into(),
                    String::new(),
                    Signal::derive(move || with.get() == value),
                    move |_| with.set(value),
                )
            },
        );
    let recipient = keyed(Memo::new(move |_| with.get()), move |with| {
        match with {
        With::Person => people_picker("Person or group", Some(owner_id)).field(who),
        With::Org => org_picker("Org", None).field(org),
        With::OrgById => view! { <Field label="Org id" value=org_id hint="Its members find it under Settings. It must be in the same tree." /> }.into_any(),
    }
    });
    view! {
        <Dialog title>
            <Form submit verb="Share" send=move || submit.run(request, move |share| overlays.done(format!("Shared {}.", share.resource_name)))>
                {fieldset("Share with", "choices across", kinds)}
                {recipient}
                {role_choices}
                <p class="hint">"Recipients can never move it or share it on. In an org, nobody gets more than their own role there gives."</p>
                {expiry_field(ends)}
            </Form>
        </Dialog>
    }
    .into_any()
}
