//! What is right, by brute force over a whole world.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Node, SharedWith},
    ids::PrincipalId,
    limits::RESOURCE_DEPTH,
    role::{BuiltIn, RoleRef},
    wire::{PolicyKind, PrincipalKind},
};

use crate::{
    naive::{BUILT_IN, Deny, Held, Item, Model, Set, To, Who, expand},
    world::{MAX_DEPTH, World, has_expired},
};

/// A world as the naive model, which knows nothing of the trash or of deactivation.
pub struct Access<'a> {
    world: &'a World,
    model: Model,
}

fn position<K: PartialEq, V>(table: &BTreeMap<K, V>, key: K) -> Option<usize> {
    table.keys().position(|other| *other == key)
}

impl<'a> Access<'a> {
    pub fn new(world: &'a World) -> Self {
        let org = |no| position(&world.orgs, no).unwrap();
        let resource = |no| position(&world.resources, no).unwrap();
        let principal = |id| {
            position(&world.principals, id).filter(|_| world.principal_is_live(id) && world.principals[&id].active)
        };
        let who = |id| principal(id).map(if world.is_group(id) { Who::Group } else { Who::Person });
        let role = |id| match id {
            RoleRef::BuiltIn(role) => BUILT_IN.iter().position(|name| *name == role.id()).unwrap(),
            RoleRef::Custom(_) => BUILT_IN.len() + position(&world.roles, id).unwrap(),
        };
        let members = |group: &PrincipalId| {
            world.memberships.iter().filter(|it| it.group == *group).filter_map(|it| principal(it.member)).collect()
        };
        let grants = world.grants.values().filter_map(|it| {
            Some(Held {
                to: who(it.holder)?,
                on: org(it.org),
                role: role(it.role),
                expired: has_expired(it.expires_at),
            })
        });
        let shares = world.shares.values().filter(|it| world.share_is_live(it)).filter_map(|it| {
            let to = match it.with {
                SharedWith::Principal(id) => To::Principal(who(id)?),
                SharedWith::Org(no) => To::Org(org(no)),
            };
            Some(Held { to, on: resource(it.resource), role: role(it.role), expired: has_expired(it.expires_at) })
        });
        let denies = world.policies.values().filter(|it| it.kind == PolicyKind::Deny).map(|it| Deny {
            at: org(it.org),
            permissions: expand(it.permissions.names()),
            except: it.except.iter().copied().filter_map(who).collect(),
        });
        let resources = world.resources.values();
        let model = Model {
            parents: world.orgs.values().map(|it| it.parent.map(org)).collect(),
            resources: resources.map(|it| (org(world.owner(it.within)), it.within.resource().map(resource))).collect(),
            groups: world.principals.keys().map(members).collect(),
            custom_roles: world.roles.values().map(|it| expand(it.permissions.names())).collect(),
            grants: grants.collect(),
            shares: shares.collect(),
            denies: denies.collect(),
        };
        Self { world, model }
    }

    pub fn of(&self, person: PrincipalId, node: Node) -> Set {
        if self.world.is_live(node) { self.even_in_the_trash(person, node) } else { Set::new() }
    }

    pub fn even_in_the_trash(&self, person: PrincipalId, node: Node) -> Set {
        let item = match node {
            Node::Org(no) => Item::Org(position(&self.world.orgs, no).unwrap()),
            Node::Resource(no) => Item::Resource(position(&self.world.resources, no).unwrap()),
        };
        position(&self.world.principals, person).map(|person| self.model.shown(person, item)).unwrap_or_default()
    }

    pub fn without_denies_managed_by(mut self, person: PrincipalId) -> Self {
        let person = position(&self.world.principals, person).unwrap();
        let mut denies = std::mem::take(&mut self.model.denies);
        denies.retain(|deny| !self.model.by_roles(person, deny.at).contains("policy:manage"));
        self.model.denies = denies;
        self
    }
}

/// How a world is out of shape, in sentences.
pub fn faults(world: &World) -> BTreeSet<String> {
    let mut faults = BTreeSet::new();
    let mut check = |holds: bool, what: &str, which: &dyn std::fmt::Debug| {
        faults.extend((!holds).then(|| format!("{what}: {which:?}")));
    };
    let mut keys = BTreeSet::new();
    for node in world.nodes().filter(|node| world.is_live(*node)) {
        let (limit, kind, key) = match node {
            Node::Org(no) => (MAX_DEPTH, None, &world.orgs[&no].key),
            Node::Resource(no) => (RESOURCE_DEPTH, Some(&world.resources[&no].kind), &world.resources[&no].key),
        };
        check(world.path(node).depth() <= limit, "too deep", &node);
        check(key.is_none() || keys.insert((world.root(node), kind, key)), "a key is taken", &node);
    }
    for (no, org) in world.orgs.iter().filter(|(no, _)| world.is_live(Node::Org(**no))) {
        let can_pay = |payer| world.is_live(payer) && world.root(payer) == world.root(Node::Org(*no));
        check(org.billing.map(Node::Org).is_none_or(can_pay), "nobody pays", no);
        let is_owned = world.grants.values().any(|grant| {
            let holder = &world.principals[&grant.holder];
            (grant.org, grant.role, grant.expires_at) == (*no, BuiltIn::Owner.into(), None)
                && (holder.kind, holder.active) == (PrincipalKind::User, true)
        });
        check(org.parent.is_some() || is_owned, "no owner", no);
    }
    let role_exists = |role| matches!(role, RoleRef::BuiltIn(_)) || world.roles.contains_key(&role);
    let role_reaches = |role, at| world.roles.get(&role).is_none_or(|role| world.is_under(at, role.home));
    let reaches = |id, at| !world.is_group(id) || world.is_under(at, world.principals[&id].home.unwrap());
    for (id, grant) in &world.grants {
        let at = Node::Org(grant.org);
        let is_live = world.is_live(at) && world.principal_is_live(grant.holder);
        check(role_exists(grant.role), "no role", id);
        check(!is_live || (role_reaches(grant.role, at) && reaches(grant.holder, at)), "stranded", id);
    }
    for (id, share) in &world.shares {
        let on = Node::Resource(share.resource);
        let recipient_fits = match share.with {
            SharedWith::Principal(id) => reaches(id, on),
            SharedWith::Org(org) => world.root(Node::Org(org)) == world.root(on),
        };
        check(role_exists(share.role), "no role", id);
        check(!world.share_is_live(share) || (role_reaches(share.role, on) && recipient_fits), "stranded", id);
    }
    for (id, policy) in world.policies.iter().filter(|(_, policy)| world.is_live(Node::Org(policy.org))) {
        check(policy.except.iter().all(|exempt| reaches(*exempt, Node::Org(policy.org))), "stranded", id);
    }
    faults
}

/// What is a fault only if a change brings it about: a subtree may stay over its quota, and a resource under a policy.
pub fn faults_of_change(before: &World, after: &World) -> BTreeSet<String> {
    let mut faults = BTreeSet::new();
    for (org, quota) in after.quotas.iter().filter(|(org, _)| after.is_live(Node::Org(**org))) {
        let [had, has] = [before, after].map(|world| world.counts(*org));
        let passes = |cap: Option<u32>, had, has| has > had && cap.is_some_and(|cap| has > u64::from(cap));
        if passes(quota.max_orgs, had.orgs, has.orgs) || passes(quota.max_resources, had.resources, has.resources) {
            faults.insert(format!("over its quota: {org}"));
        }
    }
    for policy in after.policies.values() {
        let at = Node::Org(policy.org);
        let was_under = |node| {
            before.has(node)
                && before.is_under(node, policy.org)
                && before.trashed_with(node) == before.trashed_with(at)
        };
        for (no, resource) in after.resources.iter().filter(|_| policy.kind == PolicyKind::AllowedTypes) {
            let node = Node::Resource(*no);
            let arrives = after.is_live(node) && after.is_under(node, policy.org) && !was_under(node);
            if arrives && !policy.types.contains(&resource.kind) {
                faults.insert(format!("a type that is not allowed: {node:?}"));
            }
        }
        for id in policy.except.iter().filter(|id| !after.principals.contains_key(id)) {
            let Some(home) = before.principals.get(id).and_then(|fact| fact.home).map(Node::Org) else { continue };
            if after.is_live(at) && after.is_live(home) && after.root(at) == after.root(home) {
                faults.insert(format!("deleted while exempt: {id}"));
            }
        }
    }
    faults
}
