//! Finding orgs, resources and people.

use macro_rules_attribute::apply;

use super::{Grant, OrgRef, PrincipalRef, problem::Problem};
use crate::{ids::OrgId, limits::PAGE_MAX, role::RoleRef, text::Search, time::Timestamp};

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
        Self { ids: Some(Vec::from_iter(ids.iter().map(OrgId::to_string)).join(",")) }
    }

    pub fn parsed(&self) -> Result<Option<Vec<OrgId>>, Problem> {
        let Some(text) = &self.ids else { return Ok(None) };
        let ids: Result<Vec<OrgId>, _> = text.split_terminator(',').map(str::parse).collect();
        match ids {
            Ok(ids) if ids.len() <= PAGE_MAX as usize => Ok(Some(ids)),
            _ => Err(Problem::invalid("ids", format!("must be at most {PAGE_MAX} ids, with commas between"))),
        }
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
}

impl std::ops::Deref for PrincipalMatch {
    type Target = PrincipalRef;

    fn deref(&self) -> &PrincipalRef {
        &self.principal
    }
}

impl From<PrincipalRef> for PrincipalMatch {
    fn from(principal: PrincipalRef) -> Self {
        Self { principal, org: None, member_count: 0 }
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

/// A user or service account who holds something in a subtree.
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
