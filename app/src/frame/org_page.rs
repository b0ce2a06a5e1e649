//! The active org's page: its heading and its tabs.

use super::{overview::overview, welcome::welcome};
use crate::{
    base::*,
    features::{
        audit, chart, files, history, members,
        moves::{self, Moving},
        orgs, people, plans, policies, resources, roles,
    },
};

/// Each main tab, with the permission that it needs and the tabs inside it.
type Section = (&'static str, Permission, &'static [(&'static str, Tab)]);

const SECTIONS: [Section; 8] = [
    ("Resources", Permission::OrgRead, &[("", Tab::Resources)]),
    (
        "Members",
        Permission::MemberRead,
        &[
            ("Who has a role", Tab::Members),
            ("Groups", Tab::Groups),
            ("Service accounts", Tab::ServiceAccounts),
            ("Roles", Tab::Roles),
        ],
    ),
    ("People", Permission::MemberRead, &[("", Tab::People)]),
    ("Org chart", Permission::OrgRead, &[("", Tab::Chart)]),
    ("Policies", Permission::OrgRead, &[("", Tab::Policies)]),
    ("Plans", Permission::OrgRead, &[("", Tab::Plans)]),
    ("Audit", Permission::AuditRead, &[("Log", Tab::Audit), ("Who gained and lost", Tab::AccessChanges)]),
    (
        "Settings",
        Permission::OrgRead,
        &[
            ("General", Tab::Settings),
            ("Usage", Tab::Usage),
            ("Import and export", Tab::Files),
            ("Directory", Tab::Directory),
            ("Trash", Tab::Trash),
        ],
    ),
];

/// `query` may still hold the org that was shown before.
pub fn page(id: OrgId, query: Query<Org>) -> AnyView {
    let mine = move || query.value().filter(|org| org.id == id);
    let is_gone = move || {
        !query.loading.get()
            && query
                .state
                .read()
                .as_ref()
                .is_some_and(|state| state.as_ref().is_err_and(|problem| problem.code == Code::NotFound))
    };
    // Once shown, the page stays through a failed refresh, unless the org itself has gone.
    let state = Memo::new(move |before: Option<&Option<bool>>| match (mine().is_some(), is_gone()) {
        (true, _) => Some(true),
        (_, true) => Some(false),
        _ => before.copied().flatten(),
    });
    keyed(state, move |state| match (state, untrack(mine)) {
        (Some(true), Some(first)) => shown(last_good_value(mine, first)),
        (Some(false), _) => not_found("There is no such org, or you do not have access to it."),
        _ => view! { <div class="page-body">{loaded(query, |_| spinner())}</div> }.into_any(),
    })
}

fn shown(org: Memo<Org>) -> AnyView {
    let here = Here::get();
    let tab = Memo::new(move |before: Option<&Tab>| {
        if let Screen::Org(_, tab) = here.screen.get() { tab } else { before.copied().unwrap_or(Tab::Resources) }
    });
    page_title(move || org.read().name.clone());
    let content = keyed(tab, move |tab| match tab {
        Tab::Resources => vec![welcome(org), overview(org), resources::tab(org)].into_any(),
        Tab::Members => members::tab(org),
        Tab::People => people::list(org),
        Tab::Person(who) | Tab::Group(who) | Tab::ServiceAccount(who) => people::page(org, who),
        Tab::Groups => people::defined(org, PrincipalKind::Group),
        Tab::ServiceAccounts => people::defined(org, PrincipalKind::ServiceAccount),
        Tab::Roles => roles::list(org),
        Tab::Role(role) => roles::page(org, role),
        Tab::Chart => chart::chart(org),
        Tab::Policies => policies::tab(org),
        Tab::Audit => audit::log(Some(org.read_untracked().id)),
        Tab::AccessChanges => history::report(org.read_untracked().id),
        Tab::Plans => plans::list(Some(org.read_untracked().id)),
        Tab::Settings => orgs::settings(org),
        Tab::Usage => policies::usage(org),
        Tab::Files => files::tab(org),
        Tab::Directory => people::directory(org),
        Tab::Trash => orgs::trash(org),
    });
    view! {
        <header class="page-head">{move || heading(org.get())}</header>
        {move || tabs(&org.get(), tab.get())}
        <div class="page-body">{content}</div>
    }
    .into_any()
}

fn heading(org: Org) -> AnyView {
    let session = Session::get();
    let overlays = Overlays::get();
    let reaches = |grant: &&Grant| grant.source_org_id.is_some_and(|source| org.is_within(source));
    let strongest =
        session.me.read().grants.iter().filter(reaches).max_by_key(|grant| grant.permissions.iter().count()).cloned();
    let role = strongest.map(|grant| match grant.source_org_name.filter(|_| grant.source_org_id != Some(org.id)) {
        Some(source) => format!("Your role: {}, from {source}", grant.role_name),
        None => format!("Your role: {}", grant.role_name),
    });
    let may_create = session.me.read().grants.iter().any(|grant| grant.permissions.has(&Permission::OrgCreate));
    let refusal = session.refusal_at_parent(&org, Permission::OrgMove);
    let moving = Moving::Org(org.clone());
    let merge_refusal = session.refusal_at_parent(&org, Permission::OrgDelete);
    let item = |label: &str, icon: Icon, refusal: Option<Problem>| button(label).item().icon(icon).unless(refusal);
    let items = vec![
        item("Rename", Icon::Edit, refusal_in(&org, Permission::OrgUpdate)).opens(with(&org, orgs::rename)),
        item("Move…", Icon::Move, refusal).on(move || moves::begin(overlays, moving.clone(), None)),
        item("Merge…", Icon::Merge, merge_refusal.clone()).opens(with(&org, orgs::merge)),
        item("Plan changes", Icon::Plan, None).opens(with(&org, plans::start)),
        item("Delete…", Icon::Trash, merge_refusal).opens(with(&org, orgs::delete)),
    ];
    let buttons = [
        may_create.then(|| button("New sub-org").icon(Icon::Plus).opens(with(&org, orgs::create))),
        Some(menu("org-menu", "Actions", items)),
    ];
    // Only a narrow window shows the path here, having no room for the breadcrumbs.
    let path = paragraph("hint path", path_and_key(&Org { key: None, ..org.clone() }));
    let about = paragraph("muted", join_with_dots([org.key.map(|key| format!("Key {key}")), role]));
    view! { <div>{path}<h1><bdi>{org.name}</bdi></h1>{about}</div> {actions(buttons)} }.into_any()
}

fn tabs(org: &Org, tab: Tab) -> AnyView {
    let tab = tab.list();
    let holds = |section: &Section| section.2.iter().any(|(_, inner)| *inner == tab);
    let entry = |label: &'static str, to: Tab, is_current: bool| {
        view! { <a href=org_url(org.id, to) aria-current=is_current.then_some("page")>{label}</a> }
    };
    let allowed = SECTIONS.iter().filter(|section| org.can(section.1.clone()));
    let main =
        allowed.filter_map(|section| Some(entry(section.0, section.2.first()?.1, holds(section)))).collect_view();
    let inner = SECTIONS.iter().find(|section| holds(section) && section.2.len() > 1).map(|(label, _, inner)| {
        view! { <nav class="subtabs segments" aria-label=*label>{inner.iter().map(|(label, to)| entry(label, *to, *to == tab)).collect_view()}</nav> }
    });
    view! { <nav class="tabs" aria-label="Sections">{main}</nav> {inner} }.into_any()
}
