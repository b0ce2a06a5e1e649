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
    /// `null` for someone whose identity provider has not verified their address.
    pub email: Option<String>,
    pub name: String,
    pub key: Option<String>,
    pub active: bool,
    pub operator: bool,
    pub has_password: bool,
    pub created_at: Timestamp,
    /// `null` if no sign-in is known. The use of an API token is none.
    #[serde(default)]
    pub last_sign_in_at: Option<Timestamp>,
    /// The `ETag`, without its quotes.
    pub version: i64,
}

#[apply(query)]
#[non_exhaustive]
pub struct UserFilter {
    /// Only the user with this whole address.
    pub email: Option<Email>,
    pub key: Option<Key>,
    pub active: Option<bool>,
    pub operator: Option<bool>,
    /// Whether a directory lists them.
    pub directory: Option<bool>,
    /// Adds `total` to the answer.
    pub count: Option<bool>,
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
    pub password_sign_in: bool,
    /// What the identity provider is called, if there is one.
    pub single_sign_on: Option<String>,
}

/// Why a sign-in through the identity provider failed. Only this reaches the browser, so no text of the provider's,
/// or of a link's author, is ever shown as Orgtree's own.
#[apply(answer)]
#[derive(Copy, Eq)]
#[non_exhaustive]
pub enum SsoFailure {
    NotConfigured,
    ReturnAddress,
    ProviderDown,
    State,
    Refused,
    Nonce,
    Issuer,
    Audience,
    Token,
    AddressTaken,
    Deactivated,
    Unavailable,
    IdentityTaken,
    SignedOut,
}

impl SsoFailure {
    pub fn explain(self) -> &'static str {
        match self {
            Self::NotConfigured => "Single sign-on is not set up on this installation.",
            Self::ReturnAddress => {
                "The link would have sent you to another site after signing in, so it was not followed."
            }
            Self::ProviderDown => "The identity provider cannot be reached. Try again in a moment.",
            Self::State => {
                "This sign-in was not started in this browser, or took too long (its state does not match). Start again."
            }
            Self::Refused => "The identity provider did not sign you in. Start again, or ask its administrator.",
            Self::Nonce => "The provider's answer belongs to another sign-in (its nonce does not match). Start again.",
            Self::Issuer => "The answer came from another issuer than the one that is configured. Tell an operator.",
            Self::Audience => {
                "The provider's answer is meant for another application (its audience does not match). Tell an operator."
            }
            Self::Token => "The provider's answer could not be verified. The server's log says why.",
            Self::AddressTaken => {
                "An account already has your e-mail address, and cannot be linked to this sign-in by the address alone. \
                 Sign in to it with its password, or with a password link from an operator, and link it under Account."
            }
            Self::Deactivated => "Your account is deactivated. Ask an operator.",
            Self::Unavailable => "Orgtree could not complete the sign-in. Try again in a moment.",
            Self::IdentityTaken => {
                "This sign-in already opens another Orgtree account, so nothing was linked. An operator can unlink it \
                 from that one."
            }
            Self::SignedOut => {
                "You are no longer signed in to the account that was to be linked, so nothing was linked. Sign in, and \
                 start again."
            }
        }
    }
}

/// Starts a sign-in through the identity provider. It takes `return`, a path on this site.
pub const SSO_START: &str = "/auth/oidc/start";
/// Shows an `SsoFailure`, which is its `reason`.
pub const SSO_FAILED: &str = "/sign-in-failed";
/// Tells someone who has signed in that their groups are not known. It takes `return`.
pub const SSO_GROUPS_UNKNOWN: &str = "/signed-in-without-groups";

/// Whether a browser would take this as a path on this site. It reads `//host` and `/\host` as other sites, and drops
/// tabs and line breaks before it looks.
pub fn is_local_path(path: &str) -> bool {
    path.starts_with('/')
        && !path.starts_with("//")
        && path.len() < 2000
        && path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\')
}

/// Who a user is at an identity provider.
#[apply(answer)]
pub struct LinkedIdentity {
    pub issuer: String,
    pub subject: String,
    /// Whether this is the issuer that the installation uses now.
    pub current: bool,
}

#[apply(query)]
pub struct IdentityFilter {
    /// Only the link to this issuer.
    pub issuer: Option<String>,
}

#[apply(answer)]
pub struct Departure {
    /// Where to send the browser.
    pub url: String,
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
