//! What someone may act on, as a condition for an application's own rows.

use macro_rules_attribute::apply;

use super::authzen::{Action, Entity};
use crate::{text::ResourceType, time::Timestamp};

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum NamedBy {
    #[default]
    Id,
    /// What has no key goes by its id.
    Key,
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum FilterForm {
    #[default]
    List,
    Subtrees,
}

#[apply(request)]
#[non_exhaustive]
pub struct FilterRequest {
    pub subject: Entity,
    pub action: Action,
    /// Keeps `resources` to one type. Keys are unique only within a type, so give it if they go by key.
    pub resource_type: Option<ResourceType>,
    /// How the answer names orgs and resources: by id, unless given.
    pub by: Option<NamedBy>,
    /// How it names resources, if not as `by` says.
    pub resources_by: Option<NamedBy>,
    /// `list`, unless given.
    pub form: Option<FilterForm>,
}

/// A row is allowed if its owner is among the orgs, or it is in `resources`.
#[apply(answer)]
#[derive(Default)]
#[non_exhaustive]
pub struct RowFilter {
    /// In the form `list`: every one of the orgs, in no order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orgs: Option<Vec<String>>,
    /// In the form `subtrees`: the orgs are those at or below one of these.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subtrees: Option<Vec<String>>,
    /// In the form `subtrees`: but not those at or below one of these.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub except: Option<Vec<String>>,
    /// The registered resources that are allowed by a share alone.
    pub resources: Vec<String>,
    /// The next expiry that would change this answer. A write can change it at any time.
    pub valid_until: Option<Timestamp>,
}
