//! Questions about access, and their answers.

use macro_rules_attribute::apply;

use super::PrincipalRef;
use crate::{
    ids::{GrantId, OrgId, PolicyId, PrincipalId, ResourceId, ShareId},
    permission::{Permission, Permissions},
    role::RoleRef,
    time::Timestamp,
};

#[apply(request)]
pub struct Check {
    /// The caller, unless given. Asking about someone else needs `member:read` there.
    pub principal_id: Option<PrincipalId>,
    pub permission: Permission,
    /// Give this or `resourceId`.
    pub org_id: Option<OrgId>,
    pub resource_id: Option<ResourceId>,
}

#[apply(answer)]
pub struct Verdict {
    pub permission: Permission,
    pub allowed: bool,
    /// Never empty. The deciding one comes first.
    pub reasons: Vec<Reason>,
}

#[apply(query)]
pub struct Explain {
    /// The caller, unless given. Asking about someone else needs `member:read` there.
    pub principal_id: Option<PrincipalId>,
    /// Give this or `resourceId`.
    pub org_id: Option<OrgId>,
    pub resource_id: Option<ResourceId>,
}

#[apply(answer)]
pub struct Explanation {
    /// One for each permission that acts on the item, with the custom actions that roles and policies there name.
    pub decisions: Vec<Verdict>,
}

#[apply(answer)]
#[derive(Copy, Eq)]
#[non_exhaustive]
pub enum ReasonKind {
    Grant,
    Share,
    Deny,
    Exempt,
    ExpiredGrant,
    ExpiredShare,
    Deactivated,
    NoGrant,
}

#[apply(answer)]
pub struct Reason {
    pub kind: ReasonKind,
    /// The reason in plain words.
    pub detail: String,
    pub role: Option<RoleRef>,
    /// Where the grant or policy is, or the org shared with; `null` where that org is hidden from the caller.
    pub source_org_id: Option<OrgId>,
    /// The group through which it reaches the person.
    pub group: Option<PrincipalRef>,
    pub grant_id: Option<GrantId>,
    pub share_id: Option<ShareId>,
    pub policy_id: Option<PolicyId>,
    pub expires_at: Option<Timestamp>,
}

impl Reason {
    pub fn new(kind: ReasonKind, detail: String) -> Self {
        Self {
            kind,
            detail,
            role: None,
            source_org_id: None,
            group: None,
            grant_id: None,
            share_id: None,
            policy_id: None,
            expires_at: None,
        }
    }
}

/// One person with access to a resource.
#[apply(answer)]
pub struct Access {
    pub principal: PrincipalRef,
    pub permissions: Permissions,
    pub sources: Vec<Reason>,
}
