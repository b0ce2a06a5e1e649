//! The preview token: a digest of the edits and their impact, and of nothing else.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fmt::Debug,
};

use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{Change, Effect, FactKind, Node};
use crate::{ids::PrincipalId, impact::Fingerprint, role::RoleRef};

/// Statements about a change. Their order does not count, since it follows ids that are drawn at random.
///
/// A scheduled plan stores its token, so the `Debug` text of each statement is a released format.
#[doc(hidden)]
#[non_exhaustive]
pub struct TokenParts<'a> {
    digests: Vec<[u8; 32]>,
    /// The order of each new org among the new ones, as a negative number.
    new_orgs: HashMap<i64, i64>,
    new_resources: HashMap<i64, i64>,
    new_ids: &'a BTreeMap<Uuid, usize>,
    newcomers: &'a BTreeMap<PrincipalId, String>,
}

impl TokenParts<'_> {
    pub(super) fn add(&mut self, statement: impl Debug) {
        self.digests.push(digest(statement));
    }

    pub(super) fn org(&self, no: i64) -> i64 {
        self.new_orgs.get(&no).copied().unwrap_or(no)
    }

    pub(super) fn node(&self, node: Node) -> Node {
        match node {
            Node::Org(no) => Node::Org(self.org(no)),
            Node::Resource(no) => Node::Resource(self.resource(no)),
        }
    }

    pub(super) fn resource(&self, no: i64) -> i64 {
        self.new_resources.get(&no).copied().unwrap_or(no)
    }

    fn id(&self, id: Uuid) -> Uuid {
        self.new_ids.get(&id).map_or(id, |order| Uuid::from_u128(*order as u128))
    }

    pub(super) fn principal(&self, id: PrincipalId) -> PrincipalId {
        self.id(id.0).into()
    }

    pub(super) fn role(&self, id: RoleRef) -> RoleRef {
        if let RoleRef::Custom(id) = id { RoleRef::Custom(self.id(id.0).into()) } else { id }
    }

    pub(super) fn person(&self, id: PrincipalId) -> Vec<u8> {
        self.newcomers.get(&id).map_or_else(|| self.id(id.0).as_bytes().to_vec(), |address| address.as_bytes().to_vec())
    }
}

fn digest(statement: impl Debug) -> [u8; 32] {
    Sha256::digest(format!("{statement:?}")).into()
}

impl Change {
    /// A preview and its commit give different numbers and ids to what they create, so new things go by their order, and
    /// new users by their address in `newcomers`.
    pub fn token(
        &self,
        effects: &[Effect],
        newcomers: &BTreeMap<PrincipalId, String>,
        mut extra: Fingerprint,
    ) -> String {
        let created = self.orgs.edits().filter(|edit| edit.before.is_none());
        let new_orgs = created.zip(1..).map(|(edit, order)| (edit.key, -order)).collect();
        let created = self.resources.edits().filter(|edit| edit.before.is_none());
        let new_resources = created.zip(1..).map(|(edit, order)| (edit.key, -order)).collect();
        let mut all = TokenParts { digests: Vec::new(), new_orgs, new_resources, new_ids: &self.new_ids, newcomers };
        self.new_quotas()
            .for_each(|(org, quota)| all.add(("quota", all.org(org.0), quota.max_orgs, quota.max_resources)));
        FactKind::ALL.iter().for_each(|kind| kind.confirm(self, &mut all));
        // What is destroyed or brought back is part of what was confirmed, unlike what is merely moved.
        for shifted in self.shifted().filter(|node| self.before().is_live(*node) != self.after().is_live(*node)) {
            all.add(("trash", shifted, self.after().is_live(shifted), self.after().contents(shifted)));
        }

        // How people are split into effects depends on what happens to be known, so equal effects are joined.
        let mut affected = BTreeMap::<[u8; 32], Vec<[u8; 16]>>::new();
        for Effect { people, overall, places, .. } in effects {
            let roles = [&overall.roles_before, &overall.roles_after]
                .map(|roles| Vec::from_iter(BTreeSet::from_iter(roles.iter().map(|role| all.role(role.id)))));
            let effect = digest((overall.visibility, &overall.gained, &overall.lost, roles, places));
            for id in people {
                match newcomers.get(id) {
                    Some(address) => all.add(("newcomer", effect, address)),
                    None => affected.entry(effect).or_default().push(all.id(id.0).into_bytes()),
                }
            }
        }
        for (effect, mut people) in affected {
            people.sort();
            all.add(("people", effect, Sha256::digest(people.as_flattened())));
        }
        all.digests.sort_unstable();
        extra.add(format_args!("{:?}", Sha256::digest(all.digests.as_flattened())));
        extra.token()
    }
}
