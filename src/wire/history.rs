//! Questions about the past, and their answers.

use std::collections::BTreeMap;

use macro_rules_attribute::apply;

use super::{AccessChange, EndedInvitation, ExpiryChange, Explain, ExportFormat, Summary};
use crate::{
    ids::{OrgId, PrincipalId, ResourceId},
    permission::Permission,
    time::Timestamp,
};

#[apply(answer)]
#[non_exhaustive]
pub struct History {
    /// When history begins. Nothing is known of earlier times.
    pub since: Timestamp,
}

impl History {
    pub fn new(since: Timestamp) -> Self {
        Self { since }
    }
}

#[apply(query)]
pub struct AsOf {
    /// Answers as of this past time. That needs `audit:read` now.
    pub as_of: Option<Timestamp>,
}

// A `Check` with a time. It is a type of its own because a field cannot be added to that one.
#[apply(request)]
#[cfg_attr(feature = "openapi", schema(as = Check))]
#[non_exhaustive]
pub struct DatedCheck {
    /// The caller, unless given. Asking about someone else needs `member:read` there.
    pub principal_id: Option<PrincipalId>,
    pub permission: Permission,
    /// Give this or `resourceId`.
    pub org_id: Option<OrgId>,
    pub resource_id: Option<ResourceId>,
    /// Decides as of this past time. That needs `audit:read` now.
    pub as_of: Option<Timestamp>,
}

impl DatedCheck {
    /// Whom and what it asks about.
    pub fn about(&self) -> Explain {
        Explain { principal_id: self.principal_id, org_id: self.org_id, resource_id: self.resource_id }
    }
}

#[apply(query)]
pub struct Period {
    /// The earlier time. It is required.
    #[cfg_attr(feature = "openapi", param(required = true))]
    pub since: Option<Timestamp>,
    /// The later time: now, unless given or if it is still to come.
    pub until: Option<Timestamp>,
}

#[apply(query)]
pub struct ListFormat {
    /// `csv` gives all of it as a file, and not one page.
    pub format: Option<ExportFormat>,
}

#[apply(query)]
pub struct Concerning {
    /// Keeps the events that concern this user, group or service account. For what they did, use `actorId`.
    pub principal_id: Option<PrincipalId>,
}

/// The net difference in access between two times.
#[apply(answer)]
pub struct AccessChanges {
    pub since: Timestamp,
    pub until: Timestamp,
    pub summary: Summary,
    /// One for each user or service account whose access differs: losses first, then gains, then by name.
    pub items: Vec<AccessChange>,
    pub next_cursor: Option<String>,
    /// The display name of each role in `items`.
    pub role_names: BTreeMap<String, String>,
    /// The roles, shares and memberships there that were given another end: the first 100.
    #[serde(default)]
    pub expiries: Vec<ExpiryChange>,
    #[serde(default)]
    pub more_expiries: u64,
    /// The open invitations there that were withdrawn: the first 100.
    #[serde(default)]
    pub invitations: Vec<EndedInvitation>,
    #[serde(default)]
    pub more_invitations: u64,
}
