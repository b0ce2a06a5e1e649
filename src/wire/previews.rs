//! What a move or a deletion would change.

use std::collections::BTreeMap;

use macro_rules_attribute::apply;

use super::{Counts, OrgRef, Policy, PrincipalRef, ResourceRef};
use crate::{permission::Permissions, problem::Code, role::RoleRef};

#[apply(answer)]
pub struct Preview {
    /// A digest of the impact. Send it as `previewToken` to commit exactly this.
    pub token: String,
    pub affected: Counts,
    pub summary: Summary,
    /// One entry for each user or service account whose permissions differ: losses first, then gains, then by name.
    pub changes: Vec<AccessChange>,
    pub next_cursor: Option<String>,
    /// The display name of each role in `changes`.
    pub role_names: BTreeMap<String, String>,
    pub policies: PolicyChanges,
    /// Set if the billing org changes.
    pub billing: Option<BillingChange>,
    /// Resources that people gain or lose because an org that they are shared with moves or goes.
    pub shares: Vec<ShareChange>,
    pub warnings: Vec<Warning>,
    /// The 409s that the commit would meet.
    pub blockers: Vec<Blocker>,
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub struct Summary {
    pub gain: u64,
    pub lose: u64,
    pub change: u64,
    /// People whose access changes but whom the caller may not list. They are in no other count.
    pub hidden: u64,
}

#[apply(answer)]
#[derive(Copy, Eq, PartialOrd, Ord)]
pub enum Visibility {
    Loses,
    Gains,
    Keeps,
}

#[apply(answer)]
pub struct AccessChange {
    pub principal: PrincipalRef,
    pub visibility: Visibility,
    pub gained: Permissions,
    pub lost: Permissions,
    pub roles_before: Vec<RoleRef>,
    pub roles_after: Vec<RoleRef>,
}

#[apply(answer)]
#[derive(Default)]
pub struct PolicyChanges {
    pub gained: Vec<Policy>,
    pub lost: Vec<Policy>,
}

/// Either side is `null` where that org is hidden from the caller.
#[apply(answer)]
pub struct BillingChange {
    pub before: Option<OrgRef>,
    pub after: Option<OrgRef>,
}

#[apply(answer)]
pub struct ShareChange {
    /// `null` where the caller cannot read the resource.
    pub resource: Option<ResourceRef>,
    pub gain: Vec<PrincipalRef>,
    pub lose: Vec<PrincipalRef>,
    /// People affected whom the caller may not list.
    pub hidden: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningCode {
    MoverLosesAccess,
    TwinName,
    AccessKeptBelow,
    SharedAccessChanges,
    BillingChanges,
    BillingReset,
}

#[apply(answer)]
pub struct Warning {
    pub code: WarningCode,
    pub detail: String,
}

#[apply(answer)]
pub struct Blocker {
    pub code: Code,
    pub detail: String,
}
