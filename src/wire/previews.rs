//! What a change would do.

use std::collections::BTreeMap;

use macro_rules_attribute::apply;
use uuid::Uuid;

use super::{
    Counts, ItemKind, OrgRef, Paging, Policy, PrincipalRef, ResourceRef,
    problem::{Code, Problem, ProblemDocument},
};
use crate::{
    ids::{InvitationId, TokenId},
    permission::Permissions,
    role::RoleRef,
    time::Timestamp,
};

#[apply(answer)]
pub struct Preview {
    /// A digest of the impact. Send it as `previewToken` to commit exactly this.
    pub token: String,
    pub affected: Counts,
    pub summary: Summary,
    /// One entry for each user or service account whose access differs anywhere: losses first, then gains, then by name.
    pub changes: Vec<AccessChange>,
    pub next_cursor: Option<String>,
    /// The display name of each role in `changes`.
    pub role_names: BTreeMap<String, String>,
    pub policies: PolicyChanges,
    /// Set if the billing org changes.
    pub billing: Option<BillingChange>,
    /// Resources that people gain or lose because an org that they are shared with moves or goes: the first 100.
    pub shares: Vec<ShareChange>,
    /// How many more of those there are.
    #[serde(default)]
    pub more_shares: u64,
    /// After `person.remove`: what the person still holds there. The first 100.
    #[serde(default)]
    pub remains: Vec<Remaining>,
    #[serde(default)]
    pub more_remains: u64,
    /// What a restore cannot bring back, in sentences: the first 100.
    #[serde(default)]
    pub left_out: Vec<String>,
    #[serde(default)]
    pub more_left_out: u64,
    /// The roles, shares and memberships that come to end at another time: the first 100, those that last longer first.
    #[serde(default)]
    pub expiries: Vec<ExpiryChange>,
    #[serde(default)]
    pub more_expiries: u64,
    /// After `person.remove`: the live tokens that the person made for service accounts there. The first 100.
    #[serde(default)]
    pub tokens: Vec<LeftToken>,
    #[serde(default)]
    pub more_tokens: u64,
    /// After `person.remove`: how many plans the person has scheduled there.
    #[serde(default)]
    pub plans: u64,
    /// The open invitations that the change ends: the first 100 of those that the caller may list.
    #[serde(default)]
    pub invitations: Vec<EndedInvitation>,
    /// How many more it ends.
    #[serde(default)]
    pub more_invitations: u64,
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
    /// The people with at least one place of each kind, so one person can count in all three. Only an event that an
    /// earlier release wrote lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anywhere: Option<Tally>,
}

/// A number for each `visibility`.
#[apply(answer)]
#[derive(Copy, Default, Eq)]
#[non_exhaustive]
pub struct Tally {
    pub gain: u64,
    pub lose: u64,
    pub change: u64,
}

impl Tally {
    pub fn of(self, visibility: Visibility) -> u64 {
        match visibility {
            Visibility::Loses => self.lose,
            Visibility::Gains => self.gain,
            Visibility::Keeps => self.change,
        }
    }

    pub fn add(&mut self, visibility: Visibility, count: u64) {
        *match visibility {
            Visibility::Loses => &mut self.lose,
            Visibility::Gains => &mut self.gain,
            Visibility::Keeps => &mut self.change,
        } += count;
    }
}

#[apply(answer)]
#[derive(Copy, Eq, PartialOrd, Ord)]
pub enum Visibility {
    Loses,
    Gains,
    Keeps,
}

#[apply(query)]
#[non_exhaustive]
pub struct ChangeFilter {
    /// Keeps only the people whose `visibility` is this.
    pub visibility: Option<Visibility>,
    /// Keeps only the people with at least one place of this kind, and sorts them by name.
    pub anywhere: Option<Visibility>,
}

/// Which of a preview's changes to show.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChangePage {
    pub filter: ChangeFilter,
    pub paging: Paging,
}

impl ChangePage {
    pub fn new(filter: ChangeFilter, paging: Paging) -> Self {
        Self { filter, paging }
    }
}

/// Where their access to a moved item changes, `visibility` and the roles are those on that item.
#[apply(answer)]
pub struct AccessChange {
    pub principal: PrincipalRef,
    pub visibility: Visibility,
    pub gained: Permissions,
    pub lost: Permissions,
    pub roles_before: Vec<RoleRef>,
    pub roles_after: Vec<RoleRef>,
    /// The first few places where their access changes, among those that the caller can see. What is below a place
    /// is listed only if more changes there.
    #[serde(default)]
    pub places: Vec<PlaceRef>,
    /// How many such places there are, hidden ones included.
    #[serde(default)]
    pub place_count: u64,
    /// What happens at each place: the first five of each `visibility`, losses first.
    #[serde(default)]
    pub by_place: Vec<PlaceChange>,
    /// How many places of each `visibility` there are, hidden ones included.
    #[serde(default)]
    pub place_counts: Tally,
}

/// At an org, to see its resources counts as sight too.
#[apply(answer)]
pub struct PlaceChange {
    /// `null` for one that is hidden from the caller. Those come after the rest of their `visibility`.
    pub place: Option<PlaceRef>,
    /// Set if the place is an org that hands on its resources, and stands for those.
    pub only_resources: bool,
    pub visibility: Visibility,
    pub roles_before: Vec<RoleRef>,
    pub roles_after: Vec<RoleRef>,
    pub gained: Permissions,
    pub lost: Permissions,
}

#[apply(answer)]
pub struct EndedInvitation {
    pub id: InvitationId,
    pub email: String,
    pub role_name: String,
    /// `null` where it is hidden from the caller.
    pub org: Option<OrgRef>,
}

#[apply(answer)]
pub struct PlaceRef {
    pub kind: ItemKind,
    pub id: Uuid,
    pub name: String,
}

/// Something that a removed person still holds.
#[apply(answer)]
pub struct Remaining {
    pub principal: PrincipalRef,
    /// What it is and where it comes from, as a sentence.
    pub detail: String,
    /// All zeros for an exemption.
    pub role: RoleRef,
    pub role_name: String,
    /// Where the role is given, or the org that a resource is shared with; `null` where hidden from the caller.
    pub org: Option<OrgRef>,
    /// Set for a share, if the caller can read the resource.
    pub resource: Option<ResourceRef>,
    /// The group through which they hold it.
    pub group: Option<PrincipalRef>,
    pub expires_at: Option<Timestamp>,
    /// Set for an exemption: the deny policy.
    #[serde(default)]
    pub policy: Option<Policy>,
}

/// A role, share or membership whose end changes. `null` is never.
#[apply(answer)]
pub struct ExpiryChange {
    /// What it is and how its end changes, as a sentence.
    pub detail: String,
    /// `null` for a share with an org, and for someone whom the caller may not list.
    pub principal: Option<PrincipalRef>,
    /// `null` for a membership.
    #[serde(default)]
    pub role_name: Option<String>,
    /// Where the role is given, what is shared, or where the group is defined; `null` where that is hidden.
    #[serde(default)]
    pub place: Option<PlaceRef>,
    /// Set for a membership.
    #[serde(default)]
    pub group: Option<PrincipalRef>,
    pub before: Option<Timestamp>,
    pub after: Option<Timestamp>,
    pub lasts_longer: bool,
}

/// A token that goes on working after the person who made it is removed.
#[apply(answer)]
pub struct LeftToken {
    pub id: TokenId,
    pub name: String,
    pub holder: PrincipalRef,
    pub expires_at: Option<Timestamp>,
    /// Whether the caller manages members where its holder is defined, as `token.revoke` needs.
    pub is_managed: bool,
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
    /// The first 100, by name.
    pub gain: Vec<PrincipalRef>,
    pub lose: Vec<PrincipalRef>,
    /// How many more than those there are.
    #[serde(default)]
    pub more_gain: u64,
    #[serde(default)]
    pub more_lose: u64,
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
    LeftOut,
    InvitationsEnd,
    TokensEnd,
    PlansScheduled,
    DirectoryExempt,
    OwnerGrant,
    QuotaEnds,
    RestoredEmpty,
    CannotRestore,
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
    /// In a plan: the index of the operation at fault, from 0.
    #[serde(default)]
    pub operation: Option<u32>,
    /// With `invalid`: the field at fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
}

impl From<&Problem> for Blocker {
    fn from(problem: &Problem) -> Self {
        let ProblemDocument { code, detail, operation, field, .. } = &**problem;
        Self { code: *code, detail: detail.clone(), operation: *operation, field: field.clone() }
    }
}
