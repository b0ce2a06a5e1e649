//! What an org may hold, and who pays for it: quotas, allowed resource types and billing.

use crate::{
    path::Path,
    problem::{Code, Problem},
    text::{counted, listed},
    wire::{Counts, Quota},
};

/// How the counts of a subtree change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delta {
    pub orgs: i64,
    pub resources: i64,
}

impl Delta {
    pub fn of(counts: Counts, sign: i64) -> Self {
        Self { orgs: sign * counts.orgs as i64, resources: sign * counts.resources as i64 }
    }

    pub(crate) fn add(&mut self, other: Self, sign: i64) {
        self.orgs += sign * other.orgs;
        self.resources += sign * other.resources;
    }
}

/// Only growth is refused, so a subtree that is over a lowered quota can still shrink and be rearranged.
/// `org` is the name of the org with the quota, or `None` where it is hidden from the caller.
pub fn check_quota(org: Option<&str>, quota: Quota, used: Counts, delta: Delta) -> Result<(), Problem> {
    let measures = [
        (quota.max_orgs, used.orgs, delta.orgs, "org", "orgs"),
        (quota.max_resources, used.resources, delta.resources, "resource", "resources"),
    ];
    for (cap, used, added, one, many) in measures {
        let needed = used.saturating_add_signed(added);
        let Some(cap) = cap.map(u64::from).filter(|cap| added > 0 && needed > *cap) else { continue };
        let fault = match org {
            Some(org) => format!("{org} may hold {}, and this would make {needed}.", counted(cap, one, many)),
            None => format!("An org further up has no room for more {many}."),
        };
        return Err(Problem::new(Code::QuotaExceeded, format!("{fault} Free some room, or ask for a higher quota.")));
    }
    Ok(())
}

/// Every `allowedTypes` policy on the way down must allow the type.
pub fn check_type<'a>(kind: &str, policies: impl IntoIterator<Item = &'a [String]>) -> Result<(), Problem> {
    match policies.into_iter().find(|allowed| !allowed.iter().any(|allowed| allowed == kind)) {
        None => Ok(()),
        Some(allowed) => {
            let detail = format!("A policy there allows only resources of type {}, not {kind}.", listed(allowed));
            Err(Problem::new(Code::TypeNotAllowed, detail))
        }
    }
}

/// The nearest billing org that is named on the way up, or else the root.
pub fn billing_org(org: &Path, named: impl Fn(i64) -> Option<i64>) -> Option<i64> {
    org.nodes().iter().rev().find_map(|node| named(*node)).or(org.root())
}
