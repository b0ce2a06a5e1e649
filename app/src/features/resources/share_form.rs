//! Sharing a resource, and changing a share. A new share replaces those that its recipient has already.

use orgtree_core::{limits::PAGE_MAX, text::listed};

use crate::{
    base::*,
    features::{
        changes::{Change, Steps},
        roles::RoleChoice,
    },
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum With {
    Person,
    Org,
    OrgById,
}

#[derive(Clone, PartialEq)]
struct Recipient {
    principal: Option<PrincipalRef>,
    org: Option<OrgId>,
    name: String,
}

impl Recipient {
    fn of(share: &Share) -> Self {
        let name = share.principal.as_ref().map(|who| &who.name).or(share.org.as_ref().map(|org| &org.name));
        Self {
            principal: share.principal.clone(),
            org: share.org_id,
            name: name.map_or("that org", |name| name).into(),
        }
    }

    fn has(&self, share: &Share) -> bool {
        (share.principal_id, share.org_id) == (self.principal.as_ref().map(|who| who.id), self.org)
    }

    fn is_one_person(&self) -> bool {
        self.principal.as_ref().is_some_and(|who| who.kind != PrincipalKind::Group)
    }
}

/// The fields that choose a recipient, and the choice.
fn recipient_fields(owner: OrgId) -> (AnyView, Memo<Result<Recipient, Problem>>, RwSignal<With>) {
    let with = RwSignal::new(With::Person);
    let who = RwSignal::new(None::<PrincipalMatch>);
    let org = RwSignal::new(None::<Org>);
    let org_id = text("");
    let recipient = Memo::new(move |_| match with.get() {
        With::Person => chosen("a person or a group", who.get()).map(|who| Recipient {
            name: who.name.clone(),
            principal: Some(who.principal),
            org: None,
        }),
        With::Org => {
            chosen("an org", org.get()).map(|org| Recipient { principal: None, org: Some(org.id), name: org.name })
        }
        With::OrgById => {
            let org = org_id.get().trim().parse().map_err(|reason| Problem::invalid("Org id", reason))?;
            Ok(Recipient { principal: None, org: Some(org), name: "that org".into() })
        }
    });
    let kinds =
        [(With::Person, "A person or group"), (With::Org, "An org"), (With::OrgById, "An org that I cannot see")];
    let kinds = kinds.map(|(value, label)| {
        choice(Some("with"), label.into(), String::new(), Signal::derive(move || with.get() == value), move |_| {
            with.set(value)
        })
    });
    let field = keyed(Memo::new(move |_| with.get()), move |with| match with {
        With::Person => people_picker("Person or group", Some(owner)).field(who),
        With::Org => org_picker("Org", None).in_tree_of(owner).field(org),
        With::OrgById => {
            let hint = "Its members find it under Settings. It must be in the same tree.";
            view! { <Field label="Org id" value=org_id hint /> }.into_any()
        }
    });
    (vec![fieldset("Share with", "choices across", kinds), field].into_any(), recipient, with)
}

/// What gives them more than the new share will, whatever is done here. `access` lists the people of their name.
fn kept(to: &Recipient, role: &Role, shares: &[Share], access: Option<Page<Access>>) -> Option<String> {
    let is_replaced = |id: Option<ShareId>| shares.iter().any(|it| Some(it.id) == id && !it.inherited && to.has(it));
    let theirs = access
        .into_iter()
        .flat_map(|page| page.items)
        .find(|it| Some(it.principal.id) == to.principal.as_ref().map(|who| who.id));
    let sources = match theirs {
        Some(theirs) if role.permissions.covers(&theirs.permissions) => Vec::new(),
        Some(theirs) => theirs.sources.into_iter().filter(|it| !is_replaced(it.share_id)).map(|it| it.detail).collect(),
        None => {
            let outer = shares.iter().filter(|it| it.inherited && !it.expired && it.role != role.id && to.has(it));
            outer.map(|it| format!("Shared as {} through {}.", it.role_name, it.resource_name)).collect()
        }
    };
    (!sources.is_empty()).then(|| format!("{} also keeps this: {}", to.name, sources.join(" ")))
}

/// With a share, it changes that one. Without, it asks with whom.
pub fn dialog((resource, owner, current): (Resource, Org, Option<Share>)) -> AnyView {
    let steps = Steps::new();
    let id = resource.id;
    let ends = time_text(current.as_ref().and_then(|share| share.expires_at));
    let role = RoleChoice::new(&owner, current.as_ref().map(|share| share.role));
    let (fields, chosen_one, with) = recipient_fields(owner.id);
    let fixed = current.as_ref().map(Recipient::of);
    let title =
        fixed.as_ref().map_or(format!("Share {}", resource.name), |to| format!("Change the share with {}", to.name));
    let fields = fixed.is_none().then_some(fields);
    let recipient = Memo::new(move |_| fixed.clone().map_or_else(|| chosen_one.get(), Ok));

    let shares = Query::new(move || Some(api::shares(id).page(PAGE_MAX, None)));
    let listed_shares = move || shares.value().map(|page| page.items).unwrap_or_default();
    let may_list = owner.can(Permission::MemberRead);
    let access = Query::new(move || {
        let to = recipient.get().ok().filter(|to| may_list && to.is_one_person())?;
        Some(api::access(id).searching(&to.name).page(PAGE_MAX, None))
    });
    let replaced = Memo::new(move |_| {
        let is_replaced = |share: &Share| {
            !share.inherited && share.role != role.id() && recipient.get().is_ok_and(|to| to.has(share))
        };
        Vec::from_iter(listed_shares().into_iter().filter(is_replaced))
    });
    let edited = current.map(|share| share.id);
    let is_gone = Memo::new(move |_| {
        edited.zip(shares.value()).is_some_and(|(id, page)| page.items.iter().all(|it| it.id != id))
    });
    let is_one_step = move || {
        replaced.read().is_empty() && recipient.get().map_or(with.get() == With::Person, |to| to.is_one_person())
    };
    let verb = if edited.is_some() { "Save" } else { "Share" };

    let change = move || {
        let to = recipient.get()?;
        let role = chosen("a role", role.role())?;
        let expires_at = typed_expiry(ends)?;
        let instead =
            Some(listed(replaced.get().into_iter().map(|share| share.role_name))).filter(|names| !names.is_empty());
        let instead = instead.map(|names| format!(" instead of {names}")).unwrap_or_default();
        let terms = format!("{} with {} as {}{instead}{}", resource.name, to.name, role.name, until(expires_at));
        let share = Operation::CreateShare {
            resource_id: id,
            org_id: to.org.map(Handle::from),
            principal_id: to.principal.as_ref().map(|who| who.id),
            role: role.id,
            expires_at,
            r#ref: None,
        };
        let ended = replaced.get().into_iter().map(|share| Operation::DeleteShare { share_id: share.id.into() });
        Ok(Change::new(verb, Vec::from_iter([share].into_iter().chain(ended)))
            .about(format!("This shares {terms}."))
            .caveat(kept(&to, &role, &listed_shares(), access.value()))
            .done(format!("Shared {terms}.")))
    };
    let send = move || match change() {
        Ok(change) if is_one_step() => steps.review_if_longer(change),
        change => steps.review(change),
    };
    let next = Signal::derive(move || if is_one_step() { verb } else { "Review…" }.to_owned());
    let blocked = Signal::derive(move || shares.value().is_none() || access.loading.get() || is_gone.get());
    let gone = when(move || is_gone.get(), || alert(&Problem::new(Code::NotFound, "This share has been ended.")));
    let form = view! {
        <Form submit=steps.submit verb=next send blocked>
            {gone}
            {when(move || matches!(*shares.state.read(), Some(Err(_))), move || loaded(shares, |_| spinner()))}
            {fields}
            {role.view_for_a_share()}
            <p class="hint">"Recipients can never move it or share it on. In an org, nobody gets more than their own role there gives."</p>
            {expiry_field(ends)}
            {steps.reason_field(is_one_step)}
        </Form>
    };
    steps.dialog(title, form.into_any())
}
