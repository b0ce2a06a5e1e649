//! Giving, replacing and removing someone's role at an org.

use orgtree_core::time::Timestamp;

use super::held::{given_at, kept, role_names};
use crate::{
    base::*,
    features::{
        changes::{Change, Steps},
        roles::RoleChoice,
    },
};

/// What the form would do as it stands.
#[derive(Clone, PartialEq)]
struct Draft {
    holdings: Holdings,
    role: Role,
    expires_at: Option<Timestamp>,
    /// Their other roles at the org, which give way to this one.
    replaced: Vec<Grant>,
    /// Their grant of this one there, if they have it already.
    held: Option<GrantId>,
}

impl Draft {
    /// Giving one person a role needs no second look, unless they have it until a sooner date.
    fn is_one_step(&self) -> bool {
        self.replaced.is_empty() && self.holdings.principal.kind != PrincipalKind::Group
    }

    fn operations(&self, org: OrgId) -> Vec<Operation> {
        let (principal_id, role, expires_at) = (self.holdings.principal.id, self.role.id, self.expires_at);
        // A grant that is changed in place is not made anew if it has gone meanwhile, and the audit log says which role
        // became which.
        let update = |id: GrantId| Operation::UpdateMember {
            grant_id: id.into(),
            role: Some(role),
            expires_at: Some(expires_at),
        };
        let (first, removed) = match (self.held, self.replaced.as_slice()) {
            (Some(held), all) => (update(held), all),
            (None, [changed, others @ ..]) => (update(changed.id), others),
            (None, none) => {
                (Operation::AddMember { org_id: org.into(), principal_id, role, expires_at, r#ref: None }, none)
            }
        };
        [first].into_iter().chain(removed.iter().map(removal_of)).collect()
    }

    /// `verb` is such as "becomes".
    fn sentence(&self, verb: &str, org: &OrgRef) -> String {
        let instead = (!self.replaced.is_empty()).then(|| format!(" instead of {}", role_names(&self.replaced)));

        let name = &self.holdings.principal.name;
        let role = &self.role.name;
        format!("{name} {verb} {role} in {}{}{}.", org.name, instead.unwrap_or_default(), until(self.expires_at))
    }
}

fn removal_of(grant: &Grant) -> Operation {
    Operation::RemoveMember { grant_id: grant.id.into() }
}

/// With a grant, it changes the role of that grant's holder. Without one, it asks who.
pub fn form((org, current): (Org, Option<Grant>)) -> AnyView {
    form_for(org, current.as_ref().map(|grant| grant.principal.clone()), current)
}

pub fn give((org, who): (Org, PrincipalRef)) -> AnyView {
    form_for(org, Some(who), None)
}

fn form_for(org: Org, who: Option<PrincipalRef>, current: Option<Grant>) -> AnyView {
    let steps = Steps::new();
    let id = org.id;
    let who = RwSignal::new(who.map(PrincipalMatch::from));
    let role = RoleChoice::new(&org, current.as_ref().map(|grant| grant.role));
    let adds = RwSignal::new(false);
    let old_end = current.as_ref().and_then(|grant| grant.expires_at);
    let ends = time_text(old_end);

    let query = Query::new(move || Some(api::holdings(id, who.get()?.id)));
    let holdings = move || query.value().filter(|held| who.get().is_some_and(|who| who.id == held.principal.id));
    let given = Memo::new(move |_| holdings().map(|holdings| given_at(&holdings, id)).unwrap_or_default());
    let others = Memo::new(move |_| Vec::from_iter(given.get().into_iter().filter(|held| held.role != role.id())));
    let draft = Memo::new(move |_| {
        Some(Draft {
            holdings: holdings()?,
            role: role.role()?,
            expires_at: None,
            replaced: if adds.get() { Vec::new() } else { others.get() },
            held: given.read().iter().find(|held| held.role == role.id()).map(|held| held.id),
        })
    });
    let edited = current.as_ref().map(|grant| grant.id);
    let is_gone = Memo::new(move |_| match (&*query.state.read(), edited) {
        (Some(Ok(holdings)), Some(id)) => holdings.grants.iter().all(|grant| grant.id != id),
        (Some(Err(problem)), Some(_)) => problem.code == Code::NotFound,
        _ => false,
    });
    let verb = if current.is_some() { "Save" } else { "Add" };
    let place = org.reference();
    let send = move || {
        let draft =
            chosen("someone", draft.get()).and_then(|draft| Ok(Draft { expires_at: typed_expiry(ends)?, ..draft }));
        let draft = match draft {
            Ok(draft) => draft,
            Err(problem) => return steps.review(Err(problem)),
        };
        let verb = if draft.replaced.is_empty() { verb } else { "Change role" };
        let change = Change::new(verb, draft.operations(id)).about(draft.sentence("becomes", &place));
        let change = change.caveat(kept(&draft.holdings, id, &draft.replaced, &draft.role.permissions));
        let change = change.done(draft.sentence("is now", &place));
        if draft.is_one_step() { steps.review_if_longer(change) } else { steps.review(Ok(change)) }
    };
    let is_one_step = move || draft.read().as_ref().is_none_or(Draft::is_one_step);
    let next = Signal::derive(move || if is_one_step() { verb } else { "Review…" }.to_owned());
    let is_waiting = Signal::derive(move || is_gone.get() || (who.read().is_some() && draft.read().is_none()));

    let (title, mut fields) = match current {
        Some(Grant { principal, .. }) => {
            let gone = Problem::new(Code::NotFound, format!("{} no longer has this role.", principal.name));
            (format!("Change the role of {}", principal.name), vec![when(move || is_gone.get(), move || alert(&gone))])
        }
        None => (format!("Add a member to {}", org.name), vec![who_field(id, who)]),
    };
    let keep = move || {
        let label = format!("Also keep {}", role_names(&others.read()));
        let about = "They hold that here now. Otherwise the new role replaces it.".into();
        (!others.read().is_empty()).then(|| choice(None, label, about, adds.into(), move |on| adds.set(on)))
    };
    fields.extend([role.view(), keep.into_any(), expiry_field(ends), steps.reason_field(is_one_step)]);
    fields.push(when(
        move || !is_gone.get() && matches!(*query.state.read(), Some(Err(_))),
        move || loaded(query, |_| spinner()),
    ));
    steps
        .dialog(title, view! { <Form submit=steps.submit verb=next send blocked=is_waiting>{fields}</Form> }.into_any())
}

fn who_field(org: OrgId, who: RwSignal<Option<PrincipalMatch>>) -> AnyView {
    let hint = "For a colleague from elsewhere in this tree, type their whole e-mail address. For anyone else, use Invite by link.";
    let hint = when(move || who.read().is_none(), move || paragraph("hint", hint));
    vec![people_picker("Who", Some(org)).field(who), hint].into_any()
}

/// A button that removes some of one holder's roles at an org.
pub fn remove_button(org: OrgRef, grants: Vec<Grant>, label: String, refusal: Option<Problem>) -> AnyView {
    icon_button(Icon::Trash, &label).unless(refusal).opens(with(&(org, grants, label), removal))
}

fn removal((org, grants, title): (OrgRef, Vec<Grant>, String)) -> AnyView {
    let id = org.id;
    let who = grants.first().map(|grant| grant.principal.id);
    let form = loaded(Query::without_refresh(move || Some(api::holdings(id, who?))), move |holdings| {
        let name = &holdings.principal.name;
        let roles = role_names(&grants);
        Change::new("Remove", Vec::from_iter(grants.iter().map(removal_of)))
            .danger()
            .about(format!("This takes away the role of {roles} that {name} was given in {}.", org.name))
            .caveat(kept(&holdings, id, &grants, &Permissions::default()))
            .done(format!("Removed {name} as {roles} in {}.", org.name))
            .form(None, None)
    });
    view! { <Dialog title wide=true>{form}</Dialog> }.into_any()
}
