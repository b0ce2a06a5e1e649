//! Everyone who holds something in a subtree.

use orgtree_core::limits::PAGE_MAX;

use super::list_counts;
use crate::{base::*, features::members};

const SOON_DAYS: i64 = 30;
const SHOWN: [(&str, &str); 4] = [
    ("", "Everyone"),
    ("expiring", "Expiring within 30 days"),
    ("deactivated", "Deactivated"),
    ("directory", "From a directory"),
];

/// Only the browser has a clock, so until the page is live nothing counts as soon.
fn soon(is_live: bool) -> Timestamp {
    if is_live { Timestamp(js_sys::Date::now() as i64).plus_days(SOON_DAYS) } else { Timestamp(0) }
}

fn role_filter(org: OrgId) -> AnyView {
    let roles = Query::new(move || Some(api::roles(org).page(PAGE_MAX, None)));
    let roles = Memo::new(move |_| roles.value().map(|page| page.items).unwrap_or_default());
    keyed(roles, |roles| {
        let roles = Vec::from_iter(roles.into_iter().map(|role| (role.id.to_string(), role.name)));
        let options = [("", "Any role")].into_iter().chain(roles.iter().map(|(id, name)| (id.as_str(), name.as_str())));
        url_select("With the role", "role", &Vec::from_iter(options)).0
    })
}

pub fn list(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let (search_box, search) = url_search("Search people", "q");
    let invite = move || {
        let org = org.get();
        actions([org
            .can(Permission::MemberManage)
            .then(|| button("Invite by link").opens(with(&org, members::invite)))])
    };
    let (show, shown) = url_select("Show", "show", &SHOWN);
    let (role, live) = (Here::get().parsed("role"), Client::get().live);
    let call = Memo::new(move |_| {
        let mut filter = PeopleFilter::default();
        filter.role = role.get();
        match shown.read().as_str() {
            "expiring" => filter.expires_before = Some(soon(live.get())),
            "deactivated" => filter.active = Some(false),
            "directory" => filter.directory = Some(true),
            _ => {}
        }
        api::people(id, filter).searching(&search.read()).read_as()
    });
    let list = List::new(move || call.get().finding("").read_as::<Page<Holder>>());
    let is_known = move || live.get() || *shown.read() != "expiring";
    let rows = paged(list, move |people| {
        let nobody = match search.read().is_empty() {
            _ if !is_known() => spinner(),
            true if role.read().is_some() || !shown.read().is_empty() => {
                empty("Nobody here matches", "Try another filter.")
            }
            true => {
                empty("Nobody holds anything here or below", "Invite someone by link, or add a member under Members.")
            }
            false => empty("Nobody here matches", "Try fewer letters, or press Ctrl+K to look in all your orgs."),
        };
        let row = |holder: Holder| vec![person(&holder.principal, Some(id)), summary(&holder)];
        table(&["Person", "Holds"], people.into_iter().map(row).collect(), nobody)
    });
    let about = "Everyone with a role, a share or a group here or below, or in a directory there. Members has the roles that apply at this org itself.";
    let tools = [role_filter(id), show, when(is_known, move || count_and_export(call, "person", "people"))];
    view! { <div class="toolbar">{search_box}{tools}{invite}</div> {section("People", about, (), rows)} }.into_any()
}

fn summary(holder: &Holder) -> AnyView {
    let line = |grant: &Grant| {
        let through = (grant.principal.id != holder.principal.id).then(
            || view! { <span class="muted">" through "{someone(grant.principal.id, &grant.principal.name)}</span> },
        );
        let at = source(grant.source_org_id, grant.source_org_name.clone(), Tab::Members);
        let expired = grant.expired.then(|| badge("Expired", "bad"));
        let ends = grant
            .expires_at
            .filter(|_| !grant.expired)
            .map(|end| view! { <span class="muted">" until "{time(end)}</span> });
        view! { <div class="held">{badge(&grant.role_name, "")}{expired}" "{at}{through}{ends}</div> }.into_any()
    };
    let rest = list_counts([
        (holder.grant_count - holder.grants.len() as u64, "more role", "more roles"),
        (holder.share_count, "share", "shares"),
        (holder.group_count, "group", "groups"),
    ]);
    if holder.grants.is_empty() && rest.is_empty() {
        return muted("Nothing here. A directory lists them.");
    }
    holder.grants.iter().map(line).chain((!rest.is_empty()).then(|| aside(rest))).collect_view().into_any()
}
