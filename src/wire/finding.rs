//! Finding orgs, resources and people.

use macro_rules_attribute::apply;

use super::{Grant, OrgRef, PrincipalRef, problem::Problem};
use crate::{
    ids::{OrgId, ResourceId},
    limits::PAGE_MAX,
    role::RoleRef,
    text::Search,
    time::Timestamp,
};

#[apply(answer)]
#[derive(Copy, Default, Eq)]
#[non_exhaustive]
pub enum Ranking {
    #[default]
    Name,
    Relevance,
}

#[apply(query)]
pub struct Ranked {
    /// With `relevance`, `q` also matches keys and addresses, runs of spaces count as one, and exact matches come first.
    pub sort: Option<Ranking>,
}

#[apply(query)]
pub struct OrgIds {
    /// Only these orgs: up to 1,000 ids, with commas between.
    pub ids: Option<String>,
}

impl OrgIds {
    pub fn of(ids: &[OrgId]) -> Self {
        Self { ids: Some(with_commas(ids)) }
    }

    pub fn parsed(&self) -> Result<Option<Vec<OrgId>>, Problem> {
        self.ids.as_ref().map(|text| id_list("ids", text)).transpose()
    }
}

fn with_commas(ids: &[impl ToString]) -> String {
    Vec::from_iter(ids.iter().map(ToString::to_string)).join(",")
}

fn id_list<T: std::str::FromStr>(field: &str, text: &str) -> Result<Vec<T>, Problem> {
    match text.split_terminator(',').map(str::parse).collect::<Result<Vec<T>, _>>() {
        Ok(ids) if ids.len() <= PAGE_MAX as usize => Ok(ids),
        _ => Err(Problem::invalid(field, format!("must be at most {PAGE_MAX} ids, with commas between"))),
    }
}

#[apply(query)]
#[non_exhaustive]
pub struct SameTree {
    /// Only those in the same tree as this org.
    pub tree_of: Option<OrgId>,
}

impl SameTree {
    pub fn of(org: OrgId) -> Self {
        Self { tree_of: Some(org) }
    }
}

#[apply(query)]
#[non_exhaustive]
pub struct Outside {
    /// Leaves out these resources and all that is nested in them: up to 1,000 ids, with commas between.
    pub outside: Option<String>,
}

impl Outside {
    pub fn of(ids: &[ResourceId]) -> Self {
        Self { outside: Some(with_commas(ids)) }
    }

    pub fn parsed(&self) -> Result<Vec<ResourceId>, Problem> {
        id_list("outside", self.outside.as_deref().unwrap_or_default())
    }
}

#[apply(query)]
pub struct ExactName {
    /// Only those with this whole name, ignoring case and accents.
    pub name: Option<Search>,
}

#[apply(query)]
pub struct Former {
    /// Also lists those who have left, where the caller has `audit:read`.
    pub former: Option<bool>,
}

/// A principal, with what tells it from others of its name.
#[apply(answer)]
pub struct PrincipalMatch {
    #[serde(flatten)]
    pub principal: PrincipalRef,
    /// Where a group or service account is defined, if the caller can see that org.
    pub org: Option<OrgRef>,
    /// 0 for all but a group.
    pub member_count: u64,
    /// Set for a user who is found only by their whole address, if nobody has checked that it is theirs.
    #[serde(default)]
    pub is_address_unverified: bool,
}

impl std::ops::Deref for PrincipalMatch {
    type Target = PrincipalRef;

    fn deref(&self) -> &PrincipalRef {
        &self.principal
    }
}

impl From<PrincipalRef> for PrincipalMatch {
    fn from(principal: PrincipalRef) -> Self {
        Self { principal, org: None, member_count: 0, is_address_unverified: false }
    }
}

/// Where to look for what someone holds.
#[apply(answer)]
pub struct Presence {
    pub principal: PrincipalRef,
    /// Of the topmost orgs whose members the caller may read, those in which they hold something or are defined.
    pub orgs: Vec<OrgRef>,
}

#[apply(query)]
#[non_exhaustive]
pub struct PeopleFilter {
    /// Only those who have this role there, also through a group.
    pub role: Option<RoleRef>,
    /// Only those with a role, a share or a group there that ends between now and this time.
    pub expires_before: Option<Timestamp>,
    pub active: Option<bool>,
    /// Whether a directory in, above or below the org lists them.
    pub directory: Option<bool>,
    /// Adds `total` to the answer.
    pub count: Option<bool>,
}

/// A user or service account who holds something in a subtree, or whom a directory there lists.
#[apply(answer)]
pub struct Holder {
    pub principal: PrincipalRef,
    /// The first few of their grants there, those of their groups included.
    pub grants: Vec<Grant>,
    pub grant_count: u64,
    /// Shares to them or their groups, of resources there that the caller can read.
    pub share_count: u64,
    /// The groups defined there that they are in.
    pub group_count: u64,
}
