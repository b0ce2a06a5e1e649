//! Policies, quotas and billing.

use macro_rules_attribute::apply;

use super::{OrgRef, PrincipalRef, bounded};
use crate::{
    ids::{OrgId, PolicyId, PrincipalId},
    permission::Permissions,
    text::{ResourceType, listed},
};

#[apply(answer)]
#[derive(Copy, Eq)]
pub enum PolicyKind {
    Deny,
    AllowedTypes,
}

#[apply(answer)]
pub struct Policy {
    pub id: PolicyId,
    pub kind: PolicyKind,
    /// For `deny`: what is denied.
    pub permissions: Permissions,
    /// For `deny`: who is exempt.
    pub except: Vec<PrincipalId>,
    /// Those in `except` whom the caller may list.
    pub exempt: Vec<PrincipalRef>,
    /// For `allowedTypes`: the only resource types that may be here.
    pub types: Vec<String>,
    /// Whether it is set at an org above the one asked about.
    pub inherited: bool,
    /// Where it is set; `null` where that org is hidden from the caller.
    pub source_org_id: Option<OrgId>,
    pub source_org_name: Option<String>,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

impl Policy {
    /// What the policy says, as a sentence.
    pub fn describe(&self) -> String {
        match self.kind {
            PolicyKind::AllowedTypes => format!("Only these resource types are allowed: {}.", listed(&self.types)),
            PolicyKind::Deny => {
                let actions = listed(self.permissions.iter().map(|permission| permission.phrase()));
                let unnamed = self.except.len().saturating_sub(self.exempt.len());
                let others = (unnamed > 0).then(|| crate::text::counted(unnamed as u64, "other", "others"));
                match listed(self.exempt.iter().map(|principal| principal.name.clone()).chain(others)) {
                    exempt if exempt.is_empty() => format!("Nobody may {actions}."),
                    exempt => format!("Nobody may {actions}, except {exempt}."),
                }
            }
        }
    }
}

#[apply(request)]
pub struct NewPolicy {
    pub kind: PolicyKind,
    /// Required for `deny`: `resource:` permissions only.
    pub permissions: Option<Permissions>,
    /// For `deny`: the principals whom it does not bind.
    #[serde(default, deserialize_with = "bounded")]
    pub except: Vec<PrincipalId>,
    /// Required for `allowedTypes`.
    #[serde(default, deserialize_with = "bounded")]
    pub types: Vec<ResourceType>,
}

#[apply(request)]
pub struct PolicyPatch {
    pub permissions: Option<Permissions>,
    pub except: Option<Vec<PrincipalId>>,
    pub types: Option<Vec<ResourceType>>,
}

/// The orgs and resources in a subtree, its top included.
#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub struct Counts {
    pub orgs: u64,
    pub resources: u64,
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { orgs: self.orgs + other.orgs, resources: self.resources + other.resources }
    }
}

/// Caps on a subtree. `null` is no cap.
#[apply(request)]
#[derive(Copy, Default, Eq)]
pub struct Quota {
    pub max_resources: Option<u32>,
    pub max_orgs: Option<u32>,
}

#[apply(answer)]
pub struct Usage {
    pub resources: u64,
    /// The org itself counts.
    pub orgs: u64,
    pub max_resources: Option<u32>,
    pub max_orgs: Option<u32>,
    /// The quotas further up that also bind here, where the caller can see them.
    pub above: Vec<QuotaAbove>,
    /// Whether any quota further up limits the resources here, also one that the caller cannot see.
    #[serde(default)]
    pub resources_limited_above: bool,
    #[serde(default)]
    pub orgs_limited_above: bool,
    /// The billing org, set here or inherited; `null` where it is hidden from the caller.
    pub billing_org_id: Option<OrgId>,
    pub billing_org_name: Option<String>,
}

#[apply(answer)]
pub struct QuotaAbove {
    pub org: OrgRef,
    pub used: Counts,
    pub quota: Quota,
}

/// What is billed to one org.
#[apply(answer)]
pub struct BillingReport {
    pub orgs: u64,
    pub resources: u64,
    /// One line for each subtree that is billed here, less the parts of it that name a billing org themselves.
    pub lines: Vec<BillingLine>,
}

#[apply(answer)]
pub struct BillingLine {
    /// `null` where the org is hidden from the caller.
    pub org: Option<OrgRef>,
    pub orgs: u64,
    pub resources: u64,
}
