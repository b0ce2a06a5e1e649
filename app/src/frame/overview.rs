//! What an org has, for one that has no resources to open on.

use crate::base::*;

const SHOWN: u32 = 6;

pub fn overview(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let usage = Query::new(move || Some(api::usage(id)));
    let scope = Here::get().param("scope");
    when(
        move || scope.read().is_empty() && usage.value().is_some_and(|usage| usage.resources == 0),
        move || block("pair overview", vec![sub_orgs(org), members(org)]),
    )
}

fn sub_orgs(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let children = OrgFilter { parent_org_id: Some(id), ..OrgFilter::default() };
    let first = Query::new(move || Some(api::orgs(children.clone()).page(SHOWN, None)));
    let line = |child: Org| {
        let size = (child.child_count > 0).then(|| counted(child.child_count, "sub-org", "sub-orgs"));
        let name = link(org_url(child.id, Tab::Resources), child.name);
        view! { <span><span class="name">{name}</span>{aside(join_with_dots([child.key, size]))}</span> }.into_any()
    };
    let view = move || {
        let page = first.value().filter(|page| !page.items.is_empty())?;
        let all = link(org_url(id, Tab::Chart), "Org chart");
        let below = counted(org.read().child_count, "org", "orgs");
        let about = match page.next_cursor {
            Some(_) => format!("The first {SHOWN} of {below} directly below this one."),
            None => format!("{below} directly below this one."),
        };
        Some(section("Sub-orgs", about, all, lines(page.items.into_iter().map(line).collect())))
    };
    view.into_any()
}

fn members(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let direct = || Inherited { inherited: Some(false), direct: Some(true) };
    let first = Query::new(move || {
        org.read().can(Permission::MemberRead).then(|| api::members(id, direct()).page(SHOWN, None))
    });
    let line = move |grant: Grant| {
        let expired = grant.expired.then(|| badge("Expired", "bad"));
        vec![person(&grant.principal, Some(id)), actions([expired, Some(badge(grant.role_name, ""))])].into_any()
    };
    let view = move || {
        let page = first.value().filter(|page| !page.items.is_empty())?;
        let about = if page.next_cursor.is_some() {
            "The first of those who are given a role here."
        } else {
            "Those who are given a role here."
        };
        let all = link(org_url(id, Tab::Members), "All members");
        Some(section("Roles given here", about, all, lines(page.items.into_iter().map(line).collect())))
    };
    view.into_any()
}
