//! One role: what it lets people do, and who holds it.

use orgtree_core::role::RoleRef;

use super::{defined_at, form};
use crate::base::*;

pub fn page(org: Memo<Org>, id: RoleRef) -> AnyView {
    let at = org.read_untracked().id;
    let role = Query::new(move || Some(api::role(at, id)));
    let head = loaded(role, move |role| {
        let is_mine = org.read().can(Permission::RoleManage) && role.org_id == Some(at);
        let edit = is_mine.then(|| button("Edit").icon(Icon::Edit).opens(with(&(org.get(), Some(role.clone())), form)));
        let about = facts(vec![
            ("Defined at", defined_at(&role)),
            ("Lets people", paragraph("", format!("{}.", capitalised(&abilities(&role.permissions))))),
        ]);
        view! { <div class="toolbar profile"><h2 class="name">{role.name}</h2>{actions([edit])}</div> {about} }
            .into_any()
    });
    let may_list = move || role.value().is_some() && org.read().can(Permission::MemberRead);
    view! { {head} {when(may_list, move || vec![grants(at, id), shares(org, id)].into_any())} }.into_any()
}

fn grants(org: OrgId, role: RoleRef) -> AnyView {
    let (search_box, search) = url_search("Search holders", "q");
    let row = |grant: Grant| {
        let at = source(grant.source_org_id, grant.source_org_name, Tab::Members);
        vec![person(&grant.principal, None), at, ending(grant.expires_at, grant.expired)]
    };
    let rows = paged(List::new(move || api::role_grants(org, role).searching(&search.read())), move |grants| {
        let nobody = match search.read().is_empty() {
            true => empty("Nobody is given this role here", "Give it to someone under Members."),
            false => no_match(),
        };
        table(&["Holder", "At", "Expires"], grants.into_iter().map(row).collect(), nobody)
    });
    section("Holders", "At this org, below it and above it. A group holds it for all its members.", search_box, rows)
}

fn shares(org: Memo<Org>, role: RoleRef) -> AnyView {
    let id = org.read_untracked().id;
    let row = move |share: Share| {
        let with = match (&share.principal, &share.org) {
            (Some(who), _) => person(who, None),
            (None, Some(org)) => org_link(org.id, &org.name, Tab::Members),
            (None, None) => muted("An org that you cannot see"),
        };
        vec![
            link(resource_url(Some(id), share.resource_id), share.resource_name),
            with,
            ending(share.expires_at, share.expired),
        ]
    };
    let rows = paged(List::new(move || api::role_shares(id, role)), move |shares| {
        let nothing = hidden_resources(&org.read())
            .unwrap_or_else(|| muted("None that you can see. A resource is shared from its details."));
        table(&["Resource", "With", "Expires"], shares.into_iter().map(row).collect(), nothing)
    });
    section("Shares with this role", "", (), rows)
}
