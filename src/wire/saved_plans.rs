//! Plans that are kept, to be reviewed and then applied or scheduled.

use std::collections::BTreeMap;

use macro_rules_attribute::apply;
use uuid::Uuid;

use super::{Blocker, Counts, Event, Operation, OrgRef, Preview, PrincipalRef, Visibility, bounded, present};
use crate::{
    ids::{EventId, OrgId, PlanId, PrincipalId},
    text::{Name, Remark},
    time::Timestamp,
};

#[apply(answer)]
#[derive(Copy, Eq, Hash)]
pub enum PlanState {
    Draft,
    Scheduled,
    /// Its time came, and it was not applied.
    Held,
    Applied,
}

/// What a scheduled plan does if its impact is no longer the one that was previewed.
#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum IfChanged {
    #[default]
    Hold,
    Proceed,
}

#[apply(answer)]
pub struct Plan {
    pub id: PlanId,
    /// The org that it is listed under; `null` where that is hidden from the caller.
    pub org_id: Option<OrgId>,
    pub org_name: Option<String>,
    pub name: String,
    /// `null` once a service account that wrote it is deleted.
    pub author: Option<PrincipalRef>,
    /// For anyone but the author, those whom they may list.
    pub reviewers: Vec<PrincipalRef>,
    /// For anyone but the author, one that names something hidden from them is `null`. A list has the first 100.
    // They stay JSON, since a client only sends them back, and to parse every kind would be 3% of the browser's.
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Option<Operation>>))]
    pub operations: Vec<Option<serde_json::Value>>,
    pub operation_count: u64,
    /// The first 1,000 operations as sentences. Empty in a list.
    pub steps: Vec<String>,
    pub state: PlanState,
    /// The time that it is, or was, scheduled for.
    pub at: Option<Timestamp>,
    pub if_changed: Option<IfChanged>,
    /// Whose rights count: who scheduled it, or who applied it.
    pub run_by: Option<PrincipalRef>,
    /// Why it is held.
    pub cause: Option<Blocker>,
    /// The first audit event of its change; `null` until it is applied, or if nothing changed.
    pub event_id: Option<EventId>,
    /// The id behind each of the first 1,000 refs, for the author and for whoever applied it.
    pub created: BTreeMap<String, Uuid>,
    /// For an undo: what it does not reverse and why, in sentences. The first 100.
    pub irreversible: Vec<String>,
    pub more_irreversible: u64,
    pub updated_at: Timestamp,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

#[apply(request)]
pub struct NewPlan {
    pub name: Name,
    /// Up to 1,000. They are checked against the tree when the plan is previewed.
    #[serde(default, deserialize_with = "bounded")]
    pub operations: Vec<Operation>,
    /// Up to 50 users or service accounts whom the caller may list, each with a role in the tree.
    #[serde(default, deserialize_with = "bounded")]
    pub reviewers: Vec<PrincipalId>,
}

#[apply(request)]
#[derive(Default)]
pub struct PlanPatch {
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub name: Option<Name>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub operations: Option<Vec<Operation>>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub reviewers: Option<Vec<PrincipalId>>,
}

#[apply(request)]
#[derive(Default)]
pub struct ApplyPlan {
    /// The `token` of a preview. A reviewer must send it once the operations have been edited under review.
    pub preview_token: Option<String>,
    /// Why, for the audit log. The plan's name, unless given.
    pub reason: Option<Remark>,
}

#[apply(request)]
pub struct SchedulePlan {
    pub at: Timestamp,
    /// The `token` of a preview.
    pub preview_token: String,
    pub if_changed: Option<IfChanged>,
}

#[apply(query)]
pub struct PlanFilter {
    pub state: Option<PlanState>,
}

#[apply(query)]
pub struct PlanExtent {
    /// Answers only this many of the operations, from the first.
    pub max_operations: Option<u32>,
}

#[apply(query)]
pub struct SaveAs {
    /// Changes nothing, and answers a draft of this name that does what the import would.
    pub save_as: Option<Name>,
}

#[apply(answer)]
pub struct PlanPreview {
    #[serde(flatten)]
    pub preview: Preview,
    /// For a scheduled or held plan whose impact is no longer the one that was scheduled. `null` too if some of its
    /// operations name what the caller cannot see.
    pub differences: Option<PlanDifferences>,
}

#[apply(answer)]
pub struct PlanDifferences {
    /// Those on whom its effect differs: the first 100, by name.
    pub people: Vec<PersonDifference>,
    pub more_people: u64,
    /// Those whom the caller may not list.
    pub hidden: u64,
    /// The preview's `affected`, when it was scheduled.
    pub affected_before: Counts,
    /// The changes since then that bear on it, from the logs that the caller reads: the latest 100.
    #[serde(default)]
    pub events: Vec<Event>,
}

/// Either side is `null` if the plan left them alone. If both are the same, the rights or the places differ.
#[apply(answer)]
pub struct PersonDifference {
    pub principal: PrincipalRef,
    pub before: Option<Visibility>,
    pub now: Option<Visibility>,
}

/// What a plan does to the tree. Every org that it does not list keeps its name and its parent.
#[apply(answer)]
#[derive(Default)]
pub struct Outline {
    /// The first 2,000 that the caller can see, from the top down.
    pub orgs: Vec<OutlinedOrg>,
    pub more_orgs: u64,
}

/// An org as a plan would leave it.
#[apply(answer)]
pub struct OutlinedOrg {
    /// For a new org, a stand-in that stays the same while its `ref` does.
    pub id: OrgId,
    /// What the plan's operations call a new org.
    pub r#ref: Option<String>,
    pub name: String,
    pub key: Option<String>,
    /// Those that the caller can see, from the top down.
    pub ancestors: Vec<OrgRef>,
    pub fate: Fate,
    pub is_moved: bool,
    /// Its name today, if that differs.
    pub renamed_from: Option<String>,
    /// Its parent today, if the caller can see one.
    pub parent_today: Option<OrgRef>,
    pub children_today: u64,
}

#[apply(answer)]
#[derive(Copy, Eq)]
pub enum Fate {
    Kept,
    Created,
    Restored,
    /// Also by a merge.
    Deleted,
}
