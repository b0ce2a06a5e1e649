//! Users, signing in, and API tokens.

use macro_rules_attribute::apply;

use super::{Grant, present};
use crate::{
    ids::{OrgId, PrincipalId, TokenId},
    text::{Email, Key, Name, Secret},
    time::Timestamp,
};

#[apply(answer)]
#[derive(Copy, Eq)]
pub enum PrincipalKind {
    User,
    ServiceAccount,
    Group,
}

#[apply(answer)]
pub struct PrincipalRef {
    pub id: PrincipalId,
    pub kind: PrincipalKind,
    pub name: String,
    /// Users only.
    pub email: Option<String>,
    pub active: bool,
}

#[apply(answer)]
pub struct Me {
    pub id: PrincipalId,
    pub kind: PrincipalKind,
    pub name: String,
    pub email: Option<String>,
    pub operator: bool,
    pub has_password: bool,
    /// The caller's live grants, those of their groups included.
    pub grants: Vec<Grant>,
    /// How many levels a tree may have on this installation.
    pub max_depth: u32,
}

#[apply(answer)]
pub struct User {
    pub id: PrincipalId,
    pub email: String,
    pub name: String,
    pub key: Option<String>,
    pub active: bool,
    pub operator: bool,
    pub has_password: bool,
    pub created_at: Timestamp,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

#[apply(request)]
pub struct NewUser {
    pub email: Email,
    pub name: Name,
    pub key: Option<Key>,
}

#[apply(request)]
#[derive(Default)]
pub struct UserPatch {
    /// The only field that users may change for themselves.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub name: Option<Name>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub email: Option<Email>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub key: Option<Option<Key>>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub active: Option<bool>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub operator: Option<bool>,
}

#[apply(query)]
pub struct PrincipalFilter {
    pub kind: Option<PrincipalKind>,
    /// Leaves out the groups that cannot be used at this org.
    pub org_id: Option<OrgId>,
}

#[apply(answer)]
pub struct Token {
    pub id: TokenId,
    pub name: String,
    /// Only in the answer that creates the token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub secret: Option<Secret>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
}

#[apply(request)]
pub struct NewToken {
    pub name: Name,
    pub expires_at: Option<Timestamp>,
}

#[apply(request)]
pub struct SignIn {
    pub email: Email,
    pub password: Secret,
}

#[apply(request)]
pub struct ChangePassword {
    /// Required if the account has a password.
    pub current_password: Option<Secret>,
    pub new_password: Secret,
}

#[apply(answer)]
pub struct Installation {
    /// Whether the first operator has yet to be created.
    pub needs_setup: bool,
}

#[apply(request)]
pub struct Setup {
    /// From the link that the server printed.
    pub token: Secret,
    pub email: Email,
    pub name: Name,
    pub password: Secret,
}

/// A single-use link, shown once.
#[apply(answer)]
pub struct Link {
    pub url: String,
    pub expires_at: Timestamp,
}

#[apply(request)]
pub struct Recover {
    /// From the link that an operator or `orgtree recover` gave.
    pub token: Secret,
    pub password: Secret,
}
