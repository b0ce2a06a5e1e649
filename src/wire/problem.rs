//! Refusals, as RFC 9457 problem documents.

use std::fmt;

use macro_rules_attribute::apply;

use super::{Preview, RowProblem};
use crate::permission::Permission;

macro_rules! codes {
    ($($variant:ident = $status:literal, $title:literal;)*) => {
        /// The stable name of a kind of refusal.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Code { $($variant,)* }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn status(self) -> u16 {
                match self { $(Self::$variant => $status,)* }
            }

            pub fn title(self) -> &'static str {
                match self { $(Self::$variant => $title,)* }
            }
        }
    };
}

codes! {
    Malformed = 400, "The request cannot be read";
    Unauthenticated = 401, "Not signed in";
    Forbidden = 403, "Not allowed";
    Escalation = 403, "That would go beyond your own rights";
    NotFound = 404, "Not found";
    MethodNotAllowed = 405, "Method not allowed";
    Timeout = 408, "The request took too long to arrive";
    Cycle = 409, "That would form a cycle";
    DepthExceeded = 409, "Too deep";
    NotEmpty = 409, "Not empty";
    LastOwner = 409, "The last owner must stay";
    KeyTaken = 409, "Already taken";
    QuotaExceeded = 409, "Over quota";
    TypeNotAllowed = 409, "That type is not allowed there";
    StrandedGrant = 409, "A role or group would be cut off";
    InUse = 409, "Still in use";
    ParentDeleted = 409, "Its parent is in the trash";
    PreviewStale = 409, "The impact has changed";
    AlreadyApplied = 409, "The plan has been applied";
    UndoOutdated = 409, "What this undoes has changed again";
    CursorLost = 410, "The feed must be read again";
    Stale = 412, "Changed in the meantime";
    TooLarge = 413, "Too large";
    UnsupportedMediaType = 415, "Unsupported content type";
    Invalid = 422, "A value is not valid";
    UseMove = 422, "That needs a move";
    ImportProblems = 422, "The file has problems";
    BeforeHistory = 422, "History does not go back that far";
    FilterTooLarge = 422, "The filter would be too long";
    IdempotencyMismatch = 422, "The key belongs to another request";
    RateLimited = 429, "Too many attempts";
    Internal = 500, "Something went wrong on the server";
    Unavailable = 503, "Temporarily unavailable";
    PersonLeft = 409, "That person has been removed since";
}

/// Boxed, so that a `Result` that carries one stays small.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Problem(Box<ProblemDocument>);

#[apply(answer)]
#[cfg_attr(feature = "openapi", schema(as = Problem))]
pub struct ProblemDocument {
    pub r#type: String,
    pub title: String,
    pub status: u16,
    pub code: Code,
    /// What happened and what to do next.
    pub detail: String,
    /// With `invalid`: the field at fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// With `forbidden`: the permission that is missing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub permission: Option<Permission>,
    /// In a plan: the index of the operation at fault, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operation: Option<u32>,
    /// With `preview_stale`: the impact as it is now.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preview: Option<Preview>,
    /// With `import_problems`: every one of them, by line.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub problems: Vec<RowProblem>,
    /// With `rate_limited` and `unavailable`: the seconds to wait.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl Problem {
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self(Box::new(ProblemDocument {
            r#type: "about:blank".into(),
            title: code.title().into(),
            status: code.status(),
            code,
            detail: detail.into(),
            field: None,
            permission: None,
            operation: None,
            preview: None,
            problems: Vec::new(),
            retry_after: None,
        }))
    }

    /// The one answer for both what does not exist and what the caller may not read.
    pub fn not_found(noun: &str) -> Self {
        Self::new(Code::NotFound, format!("There is no such {noun}, or you do not have access to it."))
    }

    /// `not_found`, for a principal of any kind.
    pub fn nobody() -> Self {
        Self::not_found("person, group or service account")
    }

    pub fn invalid(field: &str, reason: impl fmt::Display) -> Self {
        let mut problem = Self::new(Code::Invalid, format!("{field} {reason}."));
        problem.field = Some(field.into());
        problem
    }

    /// `place` ends a sentence, such as "in Sales".
    pub fn forbidden(permission: Permission, place: &str) -> Self {
        let detail = format!("You cannot {} {place}.", permission.phrase());
        let mut problem = Self::new(Code::Forbidden, detail);
        problem.permission = Some(permission);
        problem
    }

    /// `forbidden`, where a role or a share would allow it. `org` is where the policy is set, if that may be told.
    pub fn denied(permission: Permission, place: &str, org: Option<&str>) -> Self {
        let mut problem = Self::forbidden(permission, place);
        problem.detail += &match org {
            Some(org) => format!(" A policy at {org} denies it. An owner there can exempt you."),
            None => " A policy denies it. An owner can exempt you.".into(),
        };
        problem
    }

    pub fn retry_after(mut self, seconds: u64) -> Self {
        self.retry_after = Some(seconds);
        self
    }
}

impl std::ops::Deref for Problem {
    type Target = ProblemDocument;

    fn deref(&self) -> &ProblemDocument {
        &self.0
    }
}

impl std::ops::DerefMut for Problem {
    fn deref_mut(&mut self) -> &mut ProblemDocument {
        &mut self.0
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.detail)
    }
}

impl std::error::Error for Problem {}
