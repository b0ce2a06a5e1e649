//! The OpenID AuthZEN Authorization API 1.0. Its field names are snake_case, and unknown fields are ignored.

use macro_rules_attribute::apply;

macro_rules! authzen {
    ($($item:tt)*) => {
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        $($item)*
    };
}

/// A subject is a `user` by id, key or e-mail address, or a `serviceAccount` by id. A resource is named by its type
/// and its id or key; the type `org` means an org.
#[apply(authzen)]
pub struct Entity {
    pub r#type: String,
    /// Left out for what a search looks for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
}

/// The property of a resource that names its owner, by an org's id or key. It counts only for a resource that is neither
/// registered nor in the trash.
pub const OWNER_PROPERTY: &str = "orgtree.owner";

#[apply(authzen)]
pub struct Action {
    /// `approve` means the permission `resource:approve`. A whole permission, such as `org:move`, works too.
    pub name: String,
}

#[apply(authzen)]
pub struct Evaluation {
    pub subject: Entity,
    pub action: Action,
    pub resource: Entity,
}

#[apply(authzen)]
pub struct PartialEvaluation {
    pub subject: Option<Entity>,
    pub action: Option<Action>,
    pub resource: Option<Entity>,
}

/// What is given at the top is the default for each item. Without items, it is a single evaluation.
#[apply(authzen)]
pub struct Evaluations {
    pub subject: Option<Entity>,
    pub action: Option<Action>,
    pub resource: Option<Entity>,
    pub evaluations: Option<Vec<PartialEvaluation>>,
    pub options: Option<EvaluationOptions>,
}

#[apply(authzen)]
pub struct EvaluationOptions {
    pub evaluations_semantic: Option<Semantic>,
}

#[apply(authzen)]
#[derive(Copy)]
#[serde(rename_all = "snake_case")]
pub enum Semantic {
    #[default]
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

impl Semantic {
    pub fn stops_at(self, decision: bool) -> bool {
        matches!((self, decision), (Self::DenyOnFirstDeny, false) | (Self::PermitOnFirstPermit, true))
    }
}

#[apply(authzen)]
pub struct AccessDecision {
    pub decision: bool,
    /// Only for an item of a batch that could not be read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub context: Option<DecisionContext>,
}

#[apply(authzen)]
pub struct DecisionContext {
    pub error: ItemError,
}

#[apply(authzen)]
pub struct ItemError {
    pub status: u16,
    pub message: String,
}

#[apply(authzen)]
pub struct AccessDecisions {
    /// In the order asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evaluations: Option<Vec<AccessDecision>>,
    /// In place of `evaluations`, for a request without items.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decision: Option<bool>,
}

#[apply(authzen)]
pub struct AccessSearch {
    pub subject: Entity,
    /// Left out of an action search.
    pub action: Option<Action>,
    pub resource: Entity,
    pub page: Option<PageRequest>,
}

#[apply(authzen)]
pub struct PageRequest {
    /// The `next_token` of the page before. The rest of the request must be the same.
    pub token: Option<String>,
    /// At most 1,000, which is also the default. With 0, `next_token` tells whether there are any results.
    pub limit: Option<u32>,
}

#[apply(authzen)]
pub struct PageAnswer {
    /// Empty on the last page.
    pub next_token: String,
    pub count: usize,
}

#[apply(authzen)]
pub struct Entities {
    pub page: PageAnswer,
    pub results: Vec<Entity>,
}

#[apply(authzen)]
pub struct Actions {
    pub page: PageAnswer,
    pub results: Vec<Action>,
}
