//! The first steps in a new organisation.

use crate::{
    base::*,
    features::{members, orgs, people},
};

struct Step {
    title: &'static str,
    about: &'static str,
    is_done: bool,
    buttons: Vec<AnyView>,
}

/// Shown to those who run it, until it has resources or every step is done.
pub fn welcome(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let may_start =
        move || org.with(|org| org.depth == 1 && org.can(Permission::OrgCreate) && org.can(Permission::MemberManage));
    let usage = Query::new(move || may_start().then(|| api::usage(id)));
    let is_new = move || usage.value().is_some_and(|usage| usage.resources == 0);
    when(is_new, move || {
        let people = Query::new(move || Some(api::people(id, PeopleFilter::default())));
        let invitations = Query::new(move || Some(api::invitations(id).page(1, None)));
        let accounts = Query::new(move || Some(api::org_principals("service-accounts", id).page(1, None)));
        let cards = move || {
            let users =
                people.value()?.items.iter().filter(|holder| holder.principal.kind == PrincipalKind::User).count();
            let has_invited = users > 1 || !invitations.value()?.items.is_empty();
            let steps = steps(&org.read(), has_invited, !accounts.value()?.items.is_empty());
            let is_finished = steps.iter().all(|step| step.is_done);
            (!is_finished).then(|| section("Get started", "", (), block("cards steps", steps.map(card).into())))
        };
        cards.into_any()
    })
}

fn steps(org: &Org, has_invited: bool, has_application: bool) -> [Step; 3] {
    let import = view! { <a class="button" href=org_url(org.id, Tab::Files)>"Import a file"</a> }.into_any();
    let account = (org.id, PrincipalKind::ServiceAccount);
    [
        Step {
            title: "Add your orgs",
            about: "Departments, teams or customers. A role at one applies in all below it.",
            is_done: org.child_count > 0,
            buttons: vec![button("Add an org").opens(with(org, orgs::create)), import],
        },
        Step {
            title: "Invite someone",
            about: "Choose their role, and pass on the link that you get.",
            is_done: has_invited,
            buttons: vec![button("Invite by link").opens(with(org, members::invite))],
        },
        Step {
            title: "Connect an application",
            about: "It asks Orgtree who may do what. You get a token and an example request.",
            is_done: has_application,
            buttons: vec![button("New service account").opens(with(&account, people::define))],
        },
    ]
}

fn card(Step { title, about, is_done, buttons }: Step) -> AnyView {
    let heading = view! { <h3>{title}{is_done.then(|| badge("Done", "good"))}</h3> }.into_any();
    block("card", vec![heading, paragraph("muted", about), block("actions", buttons)])
}
