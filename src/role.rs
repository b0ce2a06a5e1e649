//! Roles: the four built-in ones, and references to custom ones.

use std::{fmt, str::FromStr};

use crate::{
    ids::RoleId,
    permission::{Permission, Permissions},
    text::Invalid,
};

/// Each has everything that the one before it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BuiltIn {
    Viewer,
    Editor,
    Admin,
    Owner,
}

impl BuiltIn {
    pub const ALL: [Self; 4] = [Self::Viewer, Self::Editor, Self::Admin, Self::Owner];

    /// What this role adds to the one before it.
    pub fn adds(self) -> &'static [Permission] {
        use Permission::*;
        match self {
            Self::Viewer => &[OrgRead, MemberRead, ResourceRead],
            Self::Editor => &[ResourceCreate, ResourceUpdate, ResourceDelete],
            Self::Admin => &[
                ResourceMove,
                ResourceShare,
                AnyAction,
                OrgCreate,
                OrgUpdate,
                OrgMove,
                OrgDelete,
                MemberManage,
                AuditRead,
            ],
            Self::Owner => &[RoleManage, PolicyManage],
        }
    }

    pub fn permissions(self) -> Permissions {
        Self::ALL.into_iter().filter(|role| *role <= self).flat_map(Self::adds).cloned().collect()
    }

    pub fn id(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Editor => "editor",
            Self::Admin => "admin",
            Self::Owner => "owner",
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Viewer => "Viewer",
            Self::Editor => "Editor",
            Self::Admin => "Admin",
            Self::Owner => "Owner",
        }
    }
}

/// How requests and stored grants name a role: by a built-in name or a custom role's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RoleRef {
    BuiltIn(BuiltIn),
    Custom(RoleId),
}

impl From<BuiltIn> for RoleRef {
    fn from(role: BuiltIn) -> Self {
        Self::BuiltIn(role)
    }
}

impl fmt::Display for RoleRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn(role) => f.write_str(role.id()),
            Self::Custom(id) => id.fmt(f),
        }
    }
}

impl FromStr for RoleRef {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let built_in = BuiltIn::ALL.into_iter().find(|role| role.id() == text).map(Self::BuiltIn);
        built_in
            .or_else(|| text.parse().ok().map(Self::Custom))
            .ok_or_else(|| Invalid::new("must be viewer, editor, admin, owner or the id of a custom role"))
    }
}

as_text!(RoleRef);

/// A role with what it gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Role {
    pub id: RoleRef,
    pub name: String,
    pub permissions: Permissions,
}

impl From<BuiltIn> for Role {
    fn from(role: BuiltIn) -> Self {
        Self { id: role.into(), name: role.label().into(), permissions: role.permissions() }
    }
}
