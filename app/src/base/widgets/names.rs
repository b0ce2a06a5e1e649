//! The names of people, orgs and roles. Each leads to its page, and comes with what tells it from a namesake.

use orgtree_core::role::RoleRef;

use super::*;

#[derive(Clone, Copy)]
struct NewTabs;

/// For a view that holds work which leaving the page would lose.
pub fn open_names_in_new_tabs() {
    provide_context(NewTabs);
}

fn name_link(href: String, name: &str) -> AnyView {
    let target = use_context::<NewTabs>().map(|_| "_blank");
    view! { <a href=href target=target draggable="false">{name.to_owned()}</a> }.into_any()
}

/// Leads to what they hold.
pub fn someone(id: PrincipalId, name: &str) -> AnyView {
    name_link(anyone_url(id), name)
}

/// Such as "Ann, Ben and 3 others", with a link for each name.
pub fn people_listed<'a>(people: impl IntoIterator<Item = &'a PrincipalRef>, rest: Option<String>) -> AnyView {
    let names = people.into_iter().map(|who| someone(who.id, &who.name)).chain(rest.map(IntoAny::into_any));
    let names = Vec::from_iter(names);
    let last = names.len().saturating_sub(1);
    let joint = |index| (index > 0).then_some(if index == last { " and " } else { ", " });
    names.into_iter().enumerate().map(|(index, name)| view! { {joint(index)}{name} }).collect_view().into_any()
}

/// What tells a principal from others of the same name.
pub fn email_or_kind(who: &PrincipalRef) -> String {
    match who.kind {
        PrincipalKind::User => who.email.clone().unwrap_or_default(),
        PrincipalKind::ServiceAccount => "Service account".into(),
        PrincipalKind::Group => "Group".into(),
    }
}

/// A principal whose name leads to what they hold: in one org's subtree, or wherever that is.
pub fn person(who: &PrincipalRef, within: Option<OrgId>) -> AnyView {
    let name = match within {
        // One in the trash has no page.
        _ if !who.active && who.kind != PrincipalKind::User => who.name.clone().into_any(),
        Some(org) => name_link(holder_url(org, who), &who.name),
        None => someone(who.id, &who.name),
    };
    name_with_avatar(who, name)
}

pub fn name_with_avatar(who: &PrincipalRef, name: AnyView) -> AnyView {
    let avatar = match who.kind {
        PrincipalKind::User => capitalised(&who.name.chars().take(1).collect::<String>()).into_any(),
        PrincipalKind::ServiceAccount => icon(Icon::Key),
        PrincipalKind::Group => icon(Icon::Group),
    };
    // Only a user is deactivated. A group or a service account is out of use while its org is deleted.
    let state = if who.kind == PrincipalKind::User { "Deactivated" } else { "In the trash" };
    view! {
        <span class="person">
            <span class="avatar" aria-hidden="true">{avatar}</span>
            <span>
                <span class="name">{name}{(!who.active).then(|| badge(state, ""))}</span>
                {aside(email_or_kind(who))}
            </span>
        </span>
    }
    .into_any()
}

/// `at` is an org where the role can be used.
pub fn role_badge(at: OrgId, role: RoleRef, name: &str) -> AnyView {
    view! { <span class="badge">{name_link(org_url(at, Tab::Role(role)), name)}</span> }.into_any()
}

/// Where something is set: a link to that tab of the org, or plain words if the org is hidden.
pub fn source(id: Option<OrgId>, name: Option<String>, tab: Tab) -> AnyView {
    id.zip(name).map_or_else(|| muted("An org further up"), |(id, name)| org_link(id, &name, tab))
}

pub fn org_link(id: OrgId, name: &str, tab: Tab) -> AnyView {
    view! { <span class="place">{name_link(org_url(id, tab), name)}{org_mark(id)}</span> }.into_any()
}

/// To follow an org's name: its key, or without one its parent, if a namesake has been on show.
pub fn org_mark(id: OrgId) -> AnyView {
    let places = Places::get();
    let mark = Memo::new(move |_| {
        let org = places.org(id)?;
        let parent = || Some(format!("in {}", org.ancestors.last().filter(|_| places.has_namesake(&org))?.name));
        Some((org.key.clone().or_else(parent)?, path_and_key(&org)))
    });
    let shown = move || {
        mark.get().map(|(mark, path)| view! { <span class="tag" title=bidi_safe(path)>{bidi_safe(mark)}</span> })
    };
    shown.into_any()
}

/// An org's visible ancestors, and its key if it has one.
pub fn path_and_key(org: &Org) -> String {
    let path = Vec::from_iter(org.ancestors.iter().map(|ancestor| ancestor.name.as_str())).join(" / ");
    join_with_dots([Some(path), org.key.clone()])
}

/// Those that are there, side by side.
pub fn join_with_dots<const N: usize>(parts: [Option<String>; N]) -> String {
    Vec::from_iter(parts.into_iter().flatten().filter(|part| !part.is_empty())).join(" · ")
}

/// The last resort for telling two things apart, where they have the same name and place, and no key.
pub fn short_id(id: impl ToString) -> String {
    id.to_string().chars().take(8).collect()
}
