//! People, groups and service accounts: their lists, and a page for each.

mod defined;
mod directory;
mod group;
mod holdings;
mod offboarding;
mod page;
mod service_account;

use orgtree_core::text::listed;

pub use self::{
    defined::{list as defined, new as define},
    directory::directory,
    page::{anywhere, page},
};
use crate::{base::*, features::members};

/// Everyone who holds something in the subtree.
pub fn list(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let (search_box, search) = url_search("Search people", "q");
    let invite = move || {
        let org = org.get();
        actions([org
            .can(Permission::MemberManage)
            .then(|| button("Invite by link").opens(with(&org, members::invite)))])
    };
    let rows = paged(List::new(move || api::people(id).finding(&search.read())), move |people| {
        let nobody = match search.read().is_empty() {
            true => {
                empty("Nobody holds anything here or below", "Invite someone by link, or add a member under Members.")
            }
            false => empty("Nobody here matches", "Try fewer letters, or press Ctrl+K to look in all your orgs."),
        };
        let row = |holder: Holder| vec![person(&holder.principal, Some(id)), summary(&holder)];
        table(&["Person", "Holds"], people.into_iter().map(row).collect(), nobody)
    });
    let about = "Everyone with a role, a share or a group here or below. Roles from further up are under Members.";
    view! { <div class="toolbar">{search_box}{invite}</div> {section("People", about, (), rows)} }.into_any()
}

fn summary(holder: &Holder) -> AnyView {
    let line = |grant: &Grant| {
        let through = (grant.principal.id != holder.principal.id).then(
            || view! { <span class="muted">" through "{someone(grant.principal.id, &grant.principal.name)}</span> },
        );
        let at = source(grant.source_org_id, grant.source_org_name.clone(), Tab::Members);
        let expired = grant.expired.then(|| badge("Expired", "bad"));
        view! { <div class="held">{badge(&grant.role_name, "")}{expired}" "{at}{through}</div> }.into_any()
    };
    let rest = list_counts([
        (holder.grant_count - holder.grants.len() as u64, "more role", "more roles"),
        (holder.share_count, "share", "shares"),
        (holder.group_count, "group", "groups"),
    ]);
    holder.grants.iter().map(line).chain((!rest.is_empty()).then(|| aside(rest))).collect_view().into_any()
}

/// Such as "2 roles and 1 share". Empty if there is nothing.
fn list_counts<const N: usize>(parts: [(u64, &str, &str); N]) -> String {
    listed(parts.iter().filter(|(count, ..)| *count > 0).map(|(count, one, many)| counted(*count, one, many)))
}
