//! An org's directory, which keeps its people and groups current by SCIM.

use std::ops::Deref;

use macro_rules_attribute::apply;

use super::OrgPrincipal;
use crate::{ids::PrincipalId, time::Timestamp};

#[apply(answer)]
pub struct Directory {
    /// Where SCIM is served.
    pub url: String,
    /// The service account that holds its tokens, once one has been made here.
    pub service_account_id: Option<PrincipalId>,
    pub user_count: u64,
    pub group_count: u64,
    pub last_request: Option<DirectoryRequest>,
    /// The last request that was refused.
    pub last_error: Option<DirectoryRequest>,
}

#[apply(answer)]
pub struct DirectoryRequest {
    pub at: Timestamp,
    /// The method and the path, such as `POST /Users`.
    pub request: String,
    pub status: u16,
    /// Why it was refused.
    pub error: Option<String>,
}

/// A group or a service account, with who keeps it.
#[apply(answer)]
#[non_exhaustive]
pub struct DefinedPrincipal {
    #[serde(flatten)]
    pub principal: OrgPrincipal,
    /// Whether it is a group whose name and members its org's directory sets.
    #[serde(default)]
    pub managed_by_directory: bool,
}

impl DefinedPrincipal {
    pub fn new(principal: OrgPrincipal, managed_by_directory: bool) -> Self {
        Self { principal, managed_by_directory }
    }
}

impl Deref for DefinedPrincipal {
    type Target = OrgPrincipal;

    fn deref(&self) -> &OrgPrincipal {
        &self.principal
    }
}
