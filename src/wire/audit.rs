//! The audit log.

use macro_rules_attribute::apply;
use uuid::Uuid;

use super::{Counts, OrgRef, PrincipalKind, Summary};
use crate::{
    ids::{ChangeId, EventId, PrincipalId, TokenId},
    permission::Permissions,
    role::RoleRef,
    text::Key,
    time::Timestamp,
};

/// In the answer to a write: the id of its first audit event, by which it can be undone.
pub const EVENT_HEADER: &str = "orgtree-event-id";

#[apply(answer)]
pub struct Event {
    pub id: EventId,
    pub at: Timestamp,
    /// `null` for what the server or its command line did.
    pub actor: Option<EventActor>,
    /// Such as `org.move` or `member.add`.
    pub action: String,
    pub target: EventTarget,
    pub details: Details,
    /// The events of one change share it. `null` for events from before the journal began.
    #[serde(default)]
    pub change_id: Option<ChangeId>,
    /// The reason that was given for the change.
    #[serde(default)]
    pub reason: Option<String>,
    /// The API token that the actor used. `null` for a sign-in, and where it is not known.
    #[serde(default)]
    pub token_id: Option<TokenId>,
}

#[apply(answer)]
pub struct EventActor {
    pub id: PrincipalId,
    pub name: String,
    /// Set for an event's `actor`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<PrincipalKind>,
    /// For an event's `actor`: the address that they have today, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
}

impl EventActor {
    pub fn new(id: PrincipalId, name: String) -> Self {
        Self { id, name, kind: None, email: None }
    }
}

/// One field that an event changed, as text. `null` is no value.
#[apply(answer)]
#[non_exhaustive]
pub struct ChangedValue {
    pub field: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

impl ChangedValue {
    pub fn new(field: &str, old: Option<String>, new: Option<String>) -> Self {
        Self { field: field.into(), old, new }
    }
}

#[apply(answer)]
pub struct EventTarget {
    /// Such as `org`, `resource` or `user`.
    pub kind: String,
    /// All zeros for an org that is hidden from the reader.
    pub id: Uuid,
    /// As it was at the time.
    pub name: String,
}

/// Only the fields that apply are present. An org that is hidden from the reader is left out.
#[apply(answer)]
#[derive(Default)]
#[serde(default)]
pub struct Details {
    /// Where it happened.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub org: Option<OrgRef>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<OrgRef>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<OrgRef>,
    /// Whom it concerns, besides the target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub principal: Option<EventActor>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<RoleRef>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role_name: Option<String>,
    /// The name of the role that `role` replaced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previous_role_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Permissions>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previous_name: Option<String>,
    /// What was changed or set, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changed: Vec<String>,
    /// Old and new values, other than those of the name, the role and the place, which have their own fields.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<ChangedValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub affected: Option<Counts>,
    /// How many people's access this move, deletion or import changed. Without `anywhere`, it is of the whole change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<Summary>,
}

impl Details {
    /// Every field that names an org, so that none can be missed when hiding them.
    pub fn orgs_mut(&mut self) -> [&mut Option<OrgRef>; 3] {
        [&mut self.org, &mut self.from, &mut self.to]
    }
}

#[apply(query)]
pub struct EventFilter {
    pub action: Option<Key>,
    pub actor_id: Option<PrincipalId>,
    pub target_id: Option<Uuid>,
    /// Events at or after this time.
    pub since: Option<Timestamp>,
    /// Events before this time.
    pub until: Option<Timestamp>,
}

#[apply(query)]
pub struct FeedQuery {
    /// The `nextCursor` of the answer before, or `now` to skip the past. Without one, the feed starts at the beginning.
    pub cursor: Option<String>,
    /// Events an answer: 50 unless given, at most 1,000.
    #[cfg_attr(feature = "openapi", param(minimum = 1, maximum = 1000))]
    pub limit: Option<u32>,
    /// If there is no event yet, wait up to this many seconds for one. At most 60.
    #[cfg_attr(feature = "openapi", param(maximum = 60))]
    pub wait: Option<u32>,
}

#[apply(answer)]
pub struct Feed {
    /// In the order in which they were committed.
    pub items: Vec<Event>,
    /// Where to go on from. Unlike a list's, it is never `null`.
    pub next_cursor: String,
    /// Whether more events are there already.
    pub has_more: bool,
}

#[apply(query)]
#[non_exhaustive]
pub struct Why {
    /// Why. It is kept with the change's events in the audit log.
    pub reason: Option<crate::text::Remark>,
}
