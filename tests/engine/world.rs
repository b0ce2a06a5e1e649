//! All the facts of an installation. It finds its way by walking parent links, and asks the product nothing.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{
        Change, GrantFact, JournalEntry, Membership, Node, OrgFact, PolicyFact, PrincipalFact, Recorded, ResourceFact,
        RoleFact, ShareFact, SharedWith,
    },
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    path::Path,
    role::RoleRef,
    time::Timestamp,
    wire::{Counts, PrincipalKind, Quota},
};

pub const NOW: Timestamp = Timestamp(1_800_000_000_000);
/// What was deleted then can no longer be restored.
pub const LONG_AGO: Timestamp = Timestamp(0);
pub const MAX_DEPTH: u32 = 5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct World {
    pub orgs: BTreeMap<i64, OrgFact>,
    pub resources: BTreeMap<i64, ResourceFact>,
    pub principals: BTreeMap<PrincipalId, PrincipalFact>,
    pub memberships: BTreeSet<Membership>,
    pub grants: BTreeMap<GrantId, GrantFact>,
    pub shares: BTreeMap<ShareId, ShareFact>,
    pub roles: BTreeMap<RoleRef, RoleFact>,
    pub policies: BTreeMap<PolicyId, PolicyFact>,
    pub quotas: BTreeMap<i64, Quota>,
    pub invitations: Vec<(i64, RoleRef)>,
}

pub fn has_expired(expires_at: Option<Timestamp>) -> bool {
    expires_at.is_some_and(|end| end <= NOW)
}

pub fn parse(entry: &JournalEntry) -> [Option<Recorded>; 2] {
    let parse = |json: &String| Recorded::parse(entry.fact, &entry.key, json).unwrap_or_else(|| panic!("{entry:?}"));
    [entry.before.as_ref().map(parse), entry.after.as_ref().map(parse)]
}

impl World {
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.orgs.keys().copied().map(Node::Org).chain(self.resources.keys().copied().map(Node::Resource))
    }

    pub fn has(&self, node: Node) -> bool {
        match node {
            Node::Org(no) => self.orgs.contains_key(&no),
            Node::Resource(no) => self.resources.contains_key(&no),
        }
    }

    /// The node and all above it.
    pub fn line(&self, node: Node) -> impl Iterator<Item = Node> {
        std::iter::successors(Some(node), |node| match node {
            Node::Org(no) => self.orgs[no].parent.map(Node::Org),
            Node::Resource(no) => Some(self.resources[no].within),
        })
    }

    pub fn is_under(&self, node: Node, org: i64) -> bool {
        self.line(node).any(|above| above == Node::Org(org))
    }

    pub fn owner(&self, node: Node) -> i64 {
        self.line(node).find_map(Node::org).unwrap()
    }

    pub fn root(&self, node: Node) -> i64 {
        self.line(node).last().and_then(Node::org).unwrap()
    }

    /// Through the orgs for an org, and through the resources for a resource.
    pub fn path(&self, node: Node) -> Path {
        let number = if node.org().is_some() { Node::org } else { Node::resource };
        Vec::from_iter(self.line(node).map_while(number)).into_iter().rev().collect()
    }

    pub fn deleted_at(&self, node: Node) -> Option<Timestamp> {
        match node {
            Node::Org(no) => self.orgs[&no].deleted_at,
            Node::Resource(no) => self.resources[&no].deleted_at,
        }
    }

    pub fn trashed_with(&self, node: Node) -> Option<Node> {
        self.line(node).find(|above| self.deleted_at(*above).is_some())
    }

    pub fn is_live(&self, node: Node) -> bool {
        self.has(node) && self.trashed_with(node).is_none()
    }

    pub fn is_group(&self, id: PrincipalId) -> bool {
        self.principals.get(&id).is_some_and(|fact| fact.kind == PrincipalKind::Group)
    }

    pub fn principal_is_live(&self, id: PrincipalId) -> bool {
        self.principals.get(&id).is_some_and(|fact| fact.home.is_none_or(|home| self.is_live(Node::Org(home))))
    }

    pub fn share_is_live(&self, share: &ShareFact) -> bool {
        self.is_live(Node::Resource(share.resource))
            && match share.with {
                SharedWith::Principal(id) => self.principal_is_live(id),
                SharedWith::Org(org) => self.is_live(Node::Org(org)),
            }
    }

    /// What an org's subtree holds. For one in the trash, what would come back with it.
    pub fn counts(&self, org: i64) -> Counts {
        let is_counted = |node: &Node| {
            self.line(*node).find(|above| *above == Node::Org(org) || self.deleted_at(*above).is_some())
                == Some(Node::Org(org))
        };
        let (orgs, resources): (Vec<_>, Vec<_>) = self.nodes().filter(is_counted).partition(|it| it.org().is_some());
        Counts { orgs: orgs.len() as u64, resources: resources.len() as u64 }
    }

    pub fn set(&mut self, fact: Recorded, exists: bool) {
        fn set<K: Ord, V>(table: &mut BTreeMap<K, V>, key: K, value: V, exists: bool) {
            let _ = if exists { table.insert(key, value) } else { table.remove(&key) };
        }
        match fact {
            Recorded::Org(key, value) => set(&mut self.orgs, key, value, exists),
            Recorded::Resource(key, value) => set(&mut self.resources, key, value, exists),
            Recorded::Principal(key, value) => set(&mut self.principals, key, value, exists),
            Recorded::Grant(key, value) => set(&mut self.grants, key, value, exists),
            Recorded::Share(key, value) => set(&mut self.shares, key, value, exists),
            Recorded::Role(key, value) => set(&mut self.roles, key, value, exists),
            Recorded::Policy(key, value) => set(&mut self.policies, key, value, exists),
            Recorded::Membership(key) if exists => drop(self.memberships.insert(key)),
            Recorded::Membership(key) => drop(self.memberships.remove(&key)),
            other => panic!("the world has no table for {other:?}"),
        }
    }

    /// A change's journal, with the resources that it hands over without knowing them.
    pub fn journal(&self, change: &Change) -> Vec<JournalEntry> {
        let handovers = BTreeMap::from_iter(change.handovers());
        let unknown = self.resources.iter().filter(|(no, _)| !change.resources().knows(**no));
        let handed_over = unknown.filter_map(|(no, fact)| {
            let within = Node::Org(*handovers.get(&fact.within.org()?)?);
            Some(JournalEntry::of_resource(*no, fact, Some(&ResourceFact { within, ..fact.clone() })))
        });
        change.journal().chain(handed_over).collect()
    }

    pub fn with(&self, edits: impl IntoIterator<Item = [Option<Recorded>; 2]>) -> Self {
        let mut world = self.clone();
        for [before, after] in edits {
            let exists = after.is_some();
            world.set(after.or(before).unwrap(), exists);
        }
        world
    }

    pub fn after(&self, change: &Change) -> Self {
        self.with(self.journal(change).iter().map(parse))
    }
}
