//! A subtree as the exports read it, whether from today's tables or from the past.

use std::collections::BTreeMap;

use orgtree_core::numbers::OrgNo;
use orgtree_store::{
    grants::GrantRow,
    orgs::{OrgRow, Place},
    policies::PolicyRow,
    principals::Person,
    shares::ShareRow,
};

/// An org, as a file names it.
#[derive(Clone)]
pub struct Keyed {
    pub place: Place,
    pub key: Option<String>,
}

impl From<&OrgRow> for Keyed {
    fn from(org: &OrgRow) -> Self {
        Self { place: org.into(), key: org.key.clone() }
    }
}

/// What some people hold in and above a subtree.
pub struct Review {
    pub top: Keyed,
    /// By number: at least those of the subtree where something is held.
    pub orgs: BTreeMap<OrgNo, Keyed>,
    pub grants: Vec<GrantRow>,
    pub shares: Vec<ShareRow>,
    /// At least those in and above the subtree.
    pub policies: Vec<PolicyRow>,
    pub people: Vec<Person>,
}
