//! The preview token: a digest of the edits and their impact, and of nothing else.

use std::{
    collections::{BTreeMap, HashMap},
    fmt::Debug,
};

use sha2::{Digest, Sha256};

use super::{Change, Effect, Node, SharedWith, Side};
use crate::{ids::PrincipalId, impact::Fingerprint};

/// Statements about a change. Their order does not count, since it follows ids that are drawn at random.
#[derive(Default)]
struct Statements(Vec<[u8; 32]>);

impl Statements {
    fn add(&mut self, statement: impl Debug) {
        self.0.push(digest(statement));
    }
}

fn digest(statement: impl Debug) -> [u8; 32] {
    Sha256::digest(format!("{statement:?}")).into()
}

/// The value after, if it differs. What stays as it is may change meanwhile.
fn if_changed<T: PartialEq>(before: Option<T>, after: Option<T>) -> Option<Option<T>> {
    (before != after).then_some(after)
}

impl Change {
    /// A preview and its commit give different numbers and ids to what they create, so new orgs go by their order, and
    /// new users by their address in `newcomers`.
    pub fn token(
        &self,
        effects: &[Effect],
        newcomers: &BTreeMap<PrincipalId, String>,
        mut extra: Fingerprint,
    ) -> String {
        let created = self.orgs.edits().filter(|edit| edit.before.is_none());
        let created: HashMap<i64, i64> = created.zip(1..).map(|(edit, order)| (edit.key, -order)).collect();
        let org = |no: i64| created.get(&no).copied().unwrap_or(no);
        let node = |node: Node| node.org().map_or(node, |no| Node::Org(org(no)));
        let who = |id: PrincipalId| {
            newcomers.get(&id).map_or(id.0.as_bytes().as_slice(), |address| address.as_bytes()).to_vec()
        };
        let mut all = Statements::default();

        for edit in self.orgs.edits() {
            let [before, after] = [edit.before, edit.after];
            let parents = [before, after].map(|fact| fact.map(|fact| fact.parent.map(org)));
            let name = if_changed(before.map(|fact| &fact.name), after.map(|fact| &fact.name));
            let key = if_changed(before.map(|fact| &fact.key), after.map(|fact| &fact.key));
            let billing = if_changed(before.and_then(|fact| fact.billing), after.and_then(|fact| fact.billing));
            all.add(("org", org(edit.key), parents, name, key, billing.map(|billing| billing.map(org))));
        }
        for edit in self.resources.edits().filter(|edit| !self.handed.contains(&edit.key)) {
            let [before, after] = [edit.before, edit.after];
            let places = [before, after].map(|fact| fact.map(|fact| node(fact.within)));
            let described = [before, after].map(|fact| fact.map(|fact| (&fact.kind, &fact.name, &fact.key)));
            all.add(("resource", before.map(|_| edit.key), places, if_changed(described[0], described[1])));
        }
        self.handovers().for_each(|(from, to)| all.add(("handover", from, org(to))));
        // What is destroyed or brought back is part of what was confirmed, unlike what is merely moved.
        for shifted in self.shifted().filter(|node| self.before().is_live(*node) != self.after().is_live(*node)) {
            all.add(("trash", shifted, self.after().is_live(shifted), self.after().contents(shifted)));
        }
        for edit in self.principals.edits() {
            all.add(("principal", edit.key, edit.after.map(|fact| (fact.home.map(org), fact.active))));
        }
        self.memberships.edits().for_each(|edit| all.add(("membership", edit.key, edit.after)));
        for (side, grant) in self.grants.edits().flat_map(|edit| edit.sides()) {
            all.add(("grant", side, org(grant.org), who(grant.holder), grant.role, grant.expires_at));
        }
        for (side, share) in self.shares.edits().flat_map(|edit| edit.sides()) {
            let with = share.with.org().map_or(share.with, |no| SharedWith::Org(org(no)));
            all.add(("share", side, share.resource, with, share.role, share.expires_at));
        }
        for edit in self.roles.edits() {
            edit.sides().for_each(|(side, role)| {
                all.add(("role", side, edit.key, org(role.home), &role.name, &role.permissions))
            });
        }
        for side in [Side::Before, Side::After] {
            for policy in self.policies_only(side).into_iter().filter_map(|id| self.policies.get(side, id)) {
                all.add(("policy", side, org(policy.org), &policy.permissions, &policy.except, &policy.types));
            }
        }
        self.billing_changes().into_iter().for_each(|(before, after)| all.add(("billing", before, org(after))));

        // How people are split into effects depends on what happens to be known, so equal effects are joined.
        let mut affected = BTreeMap::<[u8; 32], Vec<[u8; 16]>>::new();
        for Effect { people, overall, places, .. } in effects {
            let roles = [&overall.roles_before, &overall.roles_after]
                .map(|roles| Vec::from_iter(roles.iter().map(|role| role.id)));
            let effect = digest((overall.visibility, &overall.gained, &overall.lost, roles, places));
            for id in people {
                match newcomers.get(id) {
                    Some(address) => all.add(("newcomer", effect, address)),
                    None => affected.entry(effect).or_default().push(id.0.into_bytes()),
                }
            }
        }
        for (effect, mut people) in affected {
            people.sort();
            all.add(("people", effect, Sha256::digest(people.as_flattened())));
        }
        all.0.sort_unstable();
        extra.add(format_args!("{:?}", Sha256::digest(all.0.as_flattened())));
        extra.token()
    }
}
