//! The stored facts that decisions are made from.

use std::sync::Arc;

use crate::{
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    path::Path,
    permission::{Permission, Permissions},
    role::Role,
    time::Timestamp,
};

/// Someone whom a decision is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subject {
    pub id: PrincipalId,
    pub groups: Vec<PrincipalId>,
    /// A deactivated subject keeps its grants, but they give nothing.
    pub active: bool,
}

impl Subject {
    /// The principals whose grants and shares count for this subject.
    pub fn identities(&self) -> impl Iterator<Item = PrincipalId> + '_ {
        [&self.id].into_iter().chain(&self.groups).copied().filter(|_| self.active)
    }

    pub fn is(&self, principal: PrincipalId) -> bool {
        self.identities().any(|id| id == principal)
    }
}

/// An org or a resource, by where it is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Item {
    /// The org itself, or the resource's owner.
    pub org: Path,
    /// The resources that this one is nested in, then itself. Empty for an org.
    pub lineage: Path,
}

impl Item {
    pub fn org(path: &Path) -> Self {
        Self { org: path.clone(), lineage: Path::default() }
    }

    /// A resource that an application has not registered. No resource has the number 0, so no share bears on it.
    pub fn unregistered(owner: &Path) -> Self {
        Self { org: owner.clone(), lineage: Path::from_iter([0]) }
    }

    pub fn is_resource(&self) -> bool {
        !self.lineage.is_empty()
    }

    /// The permission without which the item does not exist for someone.
    pub fn read(&self) -> Permission {
        if self.is_resource() { Permission::ResourceRead } else { Permission::OrgRead }
    }

    /// Keeps the permissions that act on this kind of item.
    pub fn acting(&self, permissions: Permissions) -> Permissions {
        if self.is_resource() { permissions.within(&Permissions::on_resources()) } else { permissions }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grant {
    pub id: GrantId,
    pub holder: PrincipalId,
    pub at: Path,
    /// Shared, since a few roles are held by very many grants.
    pub role: Arc<Role>,
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Recipient {
    Principal(PrincipalId),
    Org(Path),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Share {
    pub id: ShareId,
    /// The shared resource's internal number, as in a lineage.
    pub resource: i64,
    pub to: Recipient,
    pub role: Role,
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Deny {
    pub id: PolicyId,
    pub at: Path,
    pub permissions: Permissions,
    pub except: Vec<PrincipalId>,
}

impl Deny {
    pub fn binds(&self, subject: &Subject) -> bool {
        !self.except.iter().any(|exempt| subject.is(*exempt))
    }
}
