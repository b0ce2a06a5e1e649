//! A resource's shares, and the form that adds one.

use orgtree_core::role::BuiltIn;

use crate::{
    base::*,
    features::{
        changes::{Change, Steps},
        roles::RoleChoice,
    },
};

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
        // No deny keeps a share from being ended.
        let may_end = may_share() || resource.read().denied.has(&Permission::ResourceShare);
        let remove = (may_end && !share.inherited).then(|| {
            let title = format!("Stop sharing with {name}");
            let end = Change::new("Stop sharing", [Operation::DeleteShare { share_id: share.id.into() }])
                .danger()
                .about(format!("This ends the share of {} as {}.", share.resource_name, share.role_name))
                .done(format!("Ended that share of {}.", share.resource_name));
            icon_button(Icon::Close, &title).opens(end.dialog(title))
        });
        let trashed = share.recipient_in_trash.then(|| {
            paragraph("hint detail", "It is in the trash. The share gives nothing now, and would come back with it.")
        });
        let who = match &share.principal {
            Some(who) => person(who, None),
            None => view! { <span class="person"><span class="avatar">{icon(Icon::Org)}</span><span class="name"><bdi>{name}</bdi>{share.org.as_ref().map(|org| org_mark(org.id))}</span></span> }.into_any(),
        };
        let through = share
            .inherited
            .then(|| view! { <span class="hint detail">{format!("Through {}", share.resource_name)}</span> });
        let until = share
            .expires_at
            .map(|_| view! { <span class="hint detail">"Until " {ending(share.expires_at, share.expired)}</span> });
        let by = share.granted_by.zip(share.granted_at);
        let by = by
            .map(|(by, at)| view! { <span class="hint detail">"Shared by "{bidi_safe(by.name)}", "{time(at)}</span> });
        view! { {who} {actions([Some(badge(share.role_name, "")), remove])} {through} {until} {by} {trashed} }
            .into_any()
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
    let steps = Steps::new();
    let with = RwSignal::new(With::Person);
    let who = RwSignal::new(None::<PrincipalMatch>);
    let org = RwSignal::new(None::<Org>);
    let org_id = text("");
    let ends = text("");
    let role = RoleChoice::new(&owner, None);
    let id = resource.id;
    let owner_id = owner.id;
    let title = format!("Share {}", resource.name);
    let share = move || {
        let (principal_id, org_id, name) = match with.get() {
            With::Person => {
                chosen("a person or a group", who.get()).map(|who| (Some(who.id), None, who.principal.name))?
            }
            With::Org => chosen("an org", org.get()).map(|org| (None, Some(org.id), org.name))?,
            With::OrgById => {
                let org = org_id.get().trim().parse().map_err(|reason| Problem::invalid("Org id", reason))?;
                (None, Some(org), "that org".into())
            }
        };
        let terms = format!("{} with {name} as {}", resource.name, chosen("a role", role.role())?.name);
        Ok((NewShare { org_id, principal_id, role: role.id(), expires_at: typed_expiry(ends)? }, terms))
    };
    let reaches_many =
        move || with.get() != With::Person || who.read().as_ref().is_some_and(|who| who.kind == PrincipalKind::Group);
    let send = move || match share() {
        Ok((share, terms)) if !reaches_many() => steps.review_if_longer(sharing(id, share, &terms)),
        share => steps.review(share.map(|(share, terms)| sharing(id, share, &terms))),
    };
    let verb = Signal::derive(move || if reaches_many() { "Review…" } else { "Share" }.to_owned());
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
    // A share carries no more than an editor's role does, apart from custom actions.
    let role_choices = role.view(Some(BuiltIn::Editor));
    let form = view! {
        <Form submit=steps.submit verb send>
            {fieldset("Share with", "choices across", kinds)}
            {recipient}
            {role_choices}
            <p class="hint">"Recipients can never move it or share it on. In an org, nobody gets more than their own role there gives."</p>
            {expiry_field(ends)}
            {steps.reason_field(move || !reaches_many())}
        </Form>
    };
    steps.dialog(title, form.into_any())
}

/// `terms` say what is shared, with whom and how.
fn sharing(resource_id: ResourceId, share: NewShare, terms: &str) -> Change {
    let NewShare { org_id, principal_id, role, expires_at } = share;
    let org_id = org_id.map(Handle::from);
    Change::new("Share", [Operation::CreateShare { resource_id, org_id, principal_id, role, expires_at, r#ref: None }])
        .about(format!("This shares {terms}."))
        .done(format!("Shared {terms}."))
}
