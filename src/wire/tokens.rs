//! What an API token is limited to.

use std::{fmt, ops::Deref};

use macro_rules_attribute::apply;

use super::{EventActor, Token};
use crate::{text::Name, time::Timestamp};

/// A part of what a token's holder may do.
#[apply(answer)]
#[derive(Copy, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum TokenScope {
    /// AuthZEN, `/check` and `:filter`.
    Decide,
    /// That, and every read.
    Read,
    /// That, and every change.
    Write,
    /// SCIM, and creating, finding, updating and deactivating users.
    Provision,
}

impl TokenScope {
    pub const ALL: &[Self] = &[Self::Decide, Self::Read, Self::Write, Self::Provision];

    /// Whether a token with the scopes `held` has this one.
    pub fn is_within(self, held: &[Self]) -> bool {
        held.iter().any(|held| {
            *held == self
                || matches!((held, self), (Self::Write, Self::Read | Self::Decide) | (Self::Read, Self::Decide))
        })
    }
}

impl fmt::Display for TokenScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Decide => "decide",
            Self::Read => "read",
            Self::Write => "write",
            Self::Provision => "provision",
        })
    }
}

/// A token, with its limits and its use.
#[apply(answer)]
#[non_exhaustive]
pub struct ScopedToken {
    #[serde(flatten)]
    pub token: Token,
    /// `null` for a token that can do all that its holder can.
    pub scopes: Option<Vec<TokenScope>>,
    pub created_by: Option<EventActor>,
    /// To within a minute. `null` if no use is known.
    pub last_used_at: Option<Timestamp>,
}

impl Deref for ScopedToken {
    type Target = Token;

    fn deref(&self) -> &Token {
        &self.token
    }
}

impl From<Token> for ScopedToken {
    fn from(token: Token) -> Self {
        Self { token, scopes: None, created_by: None, last_used_at: None }
    }
}

#[apply(request)]
#[cfg_attr(feature = "openapi", schema(as = NewToken))]
#[non_exhaustive]
pub struct NewScopedToken {
    pub name: Name,
    pub expires_at: Option<Timestamp>,
    /// Without any, the token can do all that its holder can. Only an operator gives `provision`.
    pub scopes: Option<Vec<TokenScope>>,
}

impl NewScopedToken {
    pub fn new(name: Name, expires_at: Option<Timestamp>, scopes: Option<Vec<TokenScope>>) -> Self {
        Self { name, expires_at, scopes }
    }
}
