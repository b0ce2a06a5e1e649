//! Principals, custom roles and policies.

use super::{Fact, Link};
use crate::{
    change::{Change, PolicyFact, PrincipalFact, Recorded, RoleFact, Side, Table, token::TokenParts},
    ids::{PolicyId, PrincipalId},
    role::RoleRef,
};

impl Fact for PrincipalFact {
    const NAME: &'static str = "principal";
    type Key = PrincipalId;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.principals
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.principals
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Principal(key, self)
    }

    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        visit(Link::Principal(*key));
        self.home.iter_mut().map(Link::Org).for_each(visit);
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for edit in change.principals.edits() {
            let after = edit.after.map(|fact| (fact.home.map(|home| token.org(home)), fact.active));
            token.add(("principal", token.principal(edit.key), after));
        }
    }
}

impl Fact for RoleFact {
    const NAME: &'static str = "role";
    type Key = RoleRef;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.roles
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.roles
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Role(key, self)
    }

    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        visit(Link::Role(*key));
        visit(Link::Org(&mut self.home));
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for edit in change.roles.edits() {
            for (side, role) in edit.sides() {
                token.add(("role", side, token.role(edit.key), token.org(role.home), &role.name, &role.permissions));
            }
        }
    }
}

impl Fact for PolicyFact {
    const NAME: &'static str = "policy";
    type Key = PolicyId;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.policies
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.policies
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Policy(key, self)
    }

    fn links(&mut self, _: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        visit(Link::Org(&mut self.org));
        self.except.iter().copied().map(Link::WeakPrincipal).for_each(visit);
    }

    /// Also those that are not edited, but come to apply somewhere or stop.
    fn confirm(change: &Change, token: &mut TokenParts) {
        for side in [Side::Before, Side::After] {
            for policy in change.policies_only(side).into_iter().filter_map(|id| change.policies.get(side, id)) {
                let mut except = Vec::from_iter(policy.except.iter().map(|id| token.principal(*id)));
                except.sort();
                token.add(("policy", side, token.org(policy.org), &policy.permissions, except, &policy.types));
            }
        }
    }

    fn index(&self, key: Self::Key, change: &mut Change) {
        change.policies_at.entry(self.org).or_default().insert(key);
    }
}
