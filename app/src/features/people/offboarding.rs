//! Removing all that someone holds in a subtree.

use super::list_counts;
use crate::{base::*, features::changes::Change};

/// What their page shows that would go.
fn removable(holdings: &Holdings) -> String {
    let Holdings { principal, grants, groups, shares, invitations, .. } = holdings;
    let own_grants = grants.iter().filter(|grant| !grant.inherited && grant.principal.id == principal.id);
    list_counts([
        (own_grants.count() as u64, "role", "roles"),
        (groups.iter().filter(|entry| !entry.inherited).count() as u64, "group membership", "group memberships"),
        (shares.len() as u64, "share", "shares"),
        (invitations.len() as u64, "open invitation", "open invitations"),
    ])
}

pub fn dialog((org, holdings): (OrgRef, Holdings)) -> AnyView {
    let what = removable(&holdings);
    let who = holdings.principal;
    let overlays = Overlays::get();
    let here = Here::get();
    let name = &who.name;
    let place = &org.name;
    let about = match what.is_empty() {
        true => format!("This removes anything that {name} still holds in the trash of {place}."),
        false => format!("This removes {what} in {place} and below it, and anything that {name} holds in its trash."),
    };
    Change::new("Remove all", [Operation::RemovePerson { org_id: org.id.into(), principal_id: who.id }])
        .danger()
        .about(about)
        .done(format!("Removed what {name} was given in {place}."))
        .finish(move |message, preview| {
            overlays.done(message);
            // Otherwise this page stays, to show what remains and where it comes from.
            if preview.remains.is_empty() {
                here.go(org_url(org.id, if who.kind == PrincipalKind::Group { Tab::Groups } else { Tab::People }));
            }
        })
        .dialog(format!("Remove {name} from {place}"))()
}
