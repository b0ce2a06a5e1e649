//! What someone holds at one org, and what they keep whatever is changed there.

use orgtree_core::text::listed;

use crate::base::*;

/// The roles given to them at the org itself.
pub fn given_at(holdings: &Holdings, org: OrgId) -> Vec<Grant> {
    let is_given = |grant: &&Grant| grant.source_org_id == Some(org) && grant.principal.id == holdings.principal.id;
    holdings.grants.iter().filter(is_given).cloned().collect()
}

pub fn role_names(grants: &[Grant]) -> String {
    listed(grants.iter().map(|grant| &grant.role_name))
}

/// A sentence on the roles that give them more than `given` once those in `ending` are gone, if there are any.
pub fn kept(holdings: &Holdings, org: OrgId, ending: &[Grant], given: &Permissions) -> Option<String> {
    const NAMED: usize = 3;
    let outlasts = |grant: &&Grant| {
        !grant.expired && !given.covers(&grant.permissions) && ending.iter().all(|other| other.id != grant.id)
    };
    let describe = |grant: &Grant| {
        let source = grant.source_org_name.as_deref().unwrap_or("an org further up");
        let place = match grant.inherited {
            true => format!("from {source}"),
            false if grant.source_org_id == Some(org) => "here".into(),
            false => format!("in {source}"),
        };
        match grant.principal.id == holdings.principal.id {
            true => format!("{} {place}", grant.role_name),
            false => format!("{} {place} (through the group {})", grant.role_name, grant.principal.name),
        }
    };
    // Those that apply at the org itself matter more than those below it.
    let (here, below): (Vec<_>, Vec<_>) =
        holdings.grants.iter().filter(outlasts).partition(|grant| grant.inherited || grant.source_org_id == Some(org));
    let count = here.len() + below.len();
    let rest = (count > NAMED).then(|| counted((count - NAMED) as u64, "other role", "other roles"));
    let roles = listed(here.into_iter().chain(below).take(NAMED).map(describe).chain(rest));
    (count > 0).then(|| format!("{} is still {roles}.", holdings.principal.name))
}
