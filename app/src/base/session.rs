//! The signed-in user, and the org that they are looking at.

use leptos::prelude::*;
use orgtree_core::{
    ids::{OrgId, ResourceId},
    permission::{Permission, Permissions},
    problem::Problem,
    wire::{Grant, Me, Org, PrincipalRef, Resource},
};

use super::{Draft, FocusClaim};

/// Who is signed in, and which org they are looking at.
#[derive(Clone, Copy)]
pub struct Session {
    pub me: Memo<Me>,
    pub active: Memo<Option<Org>>,
    pub draft: Draft,
    /// A resource whose row should take the keyboard when it is next listed.
    pub resource_to_focus: RwSignal<Option<(ResourceId, FocusClaim)>>,
    /// An org that the tree should show next, and whether its row then takes the keyboard.
    pub revealed: RwSignal<Option<(Org, bool)>>,
}

impl Session {
    pub fn provide(me: Memo<Me>, active: Memo<Option<Org>>, draft: Draft) {
        provide_context(Self {
            me,
            active,
            draft,
            resource_to_focus: RwSignal::new(None),
            revealed: RwSignal::new(None),
        });
    }

    pub fn get() -> Self {
        expect_context()
    }

    pub fn myself(self) -> PrincipalRef {
        let me = self.me.read();
        PrincipalRef { id: me.id, kind: me.kind, name: me.name.clone(), email: me.email.clone(), active: true }
    }

    pub fn reveal(self, org: &Org, focus: bool) {
        self.revealed.set(Some((org.clone(), focus)));
    }

    /// What the user's roles give at an org's parent, or `None` for a root. A grant whose org is hidden may be above
    /// it, so it counts; the server has the last word.
    pub fn at_parent(self, org: &Org) -> Option<Permissions> {
        let is_above =
            |grant: &&Grant| grant.source_org_id.is_none_or(|source| source != org.id && org.is_within(source));
        (org.depth > 1)
            .then(|| self.me.with(|me| me.grants.iter().filter(is_above).map(|grant| grant.permissions.clone()).sum()))
    }

    /// The topmost org at or above this one whose log the user may read.
    pub fn widest_log(self, org: &Org) -> Option<OrgId> {
        let audits = |org: &OrgId| {
            let gives_it = |grant: &Grant| grant.permissions.has(&Permission::AuditRead);
            self.me.read().grants.iter().any(|grant| grant.source_org_id == Some(*org) && gives_it(grant))
        };
        org.ancestors.iter().map(|above| above.id).chain([org.id]).find(audits)
    }

    /// Why the user may not move or delete an org, if they may not. A draft needs no rights until it is applied.
    pub fn refusal_at_parent(self, org: &Org, permission: Permission) -> Option<Problem> {
        if self.draft.is_open() {
            return self.draft.refusal_at(org);
        }
        orgtree_core::moves::authorise_at_parent(&org.name, &org.granted(), self.at_parent(org).as_ref(), permission)
            .err()
    }
}

/// Why a policy keeps the user from doing to a resource what their role allows, if one does.
pub fn denial(resource: &Resource, permission: Permission) -> Option<Problem> {
    resource.denied.has(&permission).then(|| Problem::denied(permission, &format!("such as {}", resource.name), None))
}

/// Why the user may not do something in an org, if they may not.
pub fn refusal_in(org: &Org, permission: Permission) -> Option<Problem> {
    org.standing(&org.granted()).require(permission, &format!("in {}", org.name)).err()
}
