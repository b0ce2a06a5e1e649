//! The facts that access follows from. Their JSON is what the journal stores, so it is a released format.
//!
//! Orgs and resources go by their internal numbers, as in a [`Path`](crate::path::Path).

use serde::{Deserialize, Serialize};

use crate::{
    ids::{OrgId, PrincipalId, ResourceId},
    permission::Permissions,
    role::RoleRef,
    text::Invalid,
    time::Timestamp,
    wire::{PolicyKind, PrincipalKind},
};

/// An org or a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Node {
    Org(i64),
    Resource(i64),
}

impl Node {
    pub fn org(self) -> Option<i64> {
        if let Self::Org(no) = self { Some(no) } else { None }
    }

    pub fn resource(self) -> Option<i64> {
        if let Self::Resource(no) = self { Some(no) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OrgFact {
    pub id: OrgId,
    pub parent: Option<i64>,
    pub name: String,
    pub key: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub billing: Option<i64>,
    /// Set on the org that was deleted. What is below it is in the trash with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deleted_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ResourceFact {
    pub id: ResourceId,
    /// Its owner, or the resource that it is nested in.
    pub within: Node,
    pub kind: String,
    pub name: String,
    pub key: Option<String>,
    /// Set on the resource that was deleted. What is nested in it is in the trash with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deleted_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PrincipalFact {
    pub kind: PrincipalKind,
    /// Where a group or service account is defined. It is in the trash while that org is.
    pub home: Option<i64>,
    pub active: bool,
    /// For messages. The journal knows people by id alone.
    #[serde(skip)]
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Membership {
    pub member: PrincipalId,
    pub group: PrincipalId,
}

impl std::fmt::Display for Membership {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.member, self.group)
    }
}

impl std::str::FromStr for Membership {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let (member, group) = text.split_once(' ').ok_or_else(|| Invalid::new("must be two ids"))?;
        Ok(Self { member: member.parse()?, group: group.parse()? })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct MembershipFact {
    pub expires_at: Option<Timestamp>,
}

impl MembershipFact {
    pub fn until(expires_at: Option<Timestamp>) -> Self {
        Self { expires_at }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct GrantFact {
    pub org: i64,
    pub holder: PrincipalId,
    pub role: RoleRef,
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SharedWith {
    Principal(PrincipalId),
    Org(i64),
}

impl SharedWith {
    pub fn principal(self) -> Option<PrincipalId> {
        if let Self::Principal(id) = self { Some(id) } else { None }
    }

    pub fn org(self) -> Option<i64> {
        if let Self::Org(no) = self { Some(no) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ShareFact {
    pub resource: i64,
    pub with: SharedWith,
    pub role: RoleRef,
    pub expires_at: Option<Timestamp>,
    pub created_by: PrincipalId,
}

/// A custom role.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RoleFact {
    pub home: i64,
    pub name: String,
    pub permissions: Permissions,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PolicyFact {
    pub org: i64,
    pub kind: PolicyKind,
    pub permissions: Permissions,
    pub except: Vec<PrincipalId>,
    pub types: Vec<String>,
}

impl PolicyFact {
    pub fn is_deny(&self) -> bool {
        self.kind == PolicyKind::Deny
    }

    pub fn allowed_types(&self) -> Option<&[String]> {
        (self.kind == PolicyKind::AllowedTypes).then_some(&self.types)
    }
}
