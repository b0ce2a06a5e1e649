//! Random operations that have a fair chance of being allowed.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use orgtree_core::time::Timestamp;
use orgtree_testkit::{
    naive::{BUILT_IN, PERMISSIONS},
    picture::{Access, Node, With},
    *,
};
use uuid::Uuid;

/// Each operation, as often as it is to be tried.
const WEIGHTS: [(&str, usize); 34] = [
    ("org.create", 4),
    ("org.update", 3),
    ("org.move", 14),
    ("org.delete", 6),
    ("org.restore", 8),
    ("org.merge", 3),
    ("resource.create", 1),
    ("resource.update", 1),
    ("resource.move", 12),
    ("resource.delete", 3),
    ("resource.restore", 3),
    ("member.add", 9),
    ("member.update", 4),
    ("member.remove", 3),
    ("person.remove", 2),
    ("group.addMember", 5),
    ("group.removeMember", 2),
    ("group.delete", 1),
    ("serviceAccount.delete", 1),
    ("group.move", 2),
    ("serviceAccount.move", 2),
    ("role.move", 2),
    ("role.update", 3),
    ("role.delete", 2),
    ("share.create", 8),
    ("share.update", 2),
    ("share.delete", 2),
    ("policy.create", 4),
    ("policy.update", 2),
    ("policy.delete", 2),
    ("group.create", 1),
    ("serviceAccount.create", 1),
    ("role.create", 1),
    ("quota.set", 1),
];

pub const TYPES: [&str; 2] = ["document", "site"];

/// Ids are drawn at random by the server, so everything is put in the order of numbers and names before a throw.
pub struct Dice<'a> {
    pub rng: &'a mut Rng,
    pub access: Access<'a>,
    pub actor: Uuid,
    /// Every principal but the boss, who looks on, and keeps what lets them see everything.
    pub names: &'a BTreeMap<Uuid, String>,
    pub boss: Uuid,
}

impl Dice<'_> {
    pub fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    pub fn name(&mut self, prefix: &str) -> String {
        format!("{prefix}{:06}x", self.rng.u32(..1_000_000))
    }

    /// One of the first list, and now and then of the second.
    fn mostly<T>(&mut self, likely: Vec<T>, any: Vec<T>) -> Option<T> {
        let from = if self.chance(6) { any } else { likely };
        self.rng.choice(from)
    }

    fn may(&self, permission: &str, node: Node) -> bool {
        self.access.allowed(self.actor, node).contains(permission)
    }

    /// A node of one kind on which the actor has a permission.
    pub fn node(&mut self, is_org: bool, permission: &str) -> Option<Node> {
        let mut any = self.access.picture.nodes();
        any.retain(|node| matches!(node, Node::Org(_)) == is_org);
        self.mostly(any.iter().copied().filter(|node| self.may(permission, *node)).collect(), any)
    }

    fn id(&mut self, is_org: bool, permission: &str) -> Option<Uuid> {
        self.node(is_org, permission).map(|node| self.access.picture.id(node))
    }

    /// An org at whose parent the actor has a permission.
    fn child(&mut self, permission: &str) -> Option<Uuid> {
        let picture = self.access.picture;
        let any = Vec::from_iter(picture.orgs.keys().copied().map(Node::Org));
        let is_likely =
            |org: &Node| picture.is_live(*org) && picture.above(*org).is_some_and(|it| self.may(permission, it));
        self.mostly(any.iter().copied().filter(is_likely).collect(), any).map(|org| picture.id(org))
    }

    /// An org that the actor may move, and whose deny they cannot manage.
    fn with_a_deny_of_others(&mut self) -> Option<Uuid> {
        let picture = self.access.picture;
        let denies = picture.policies.values().filter(|policy| policy.kind == "deny");
        let orgs = BTreeSet::from_iter(denies.map(|deny| Node::Org(deny.org))).into_iter();
        let orgs = Vec::from_iter(orgs.filter(|org| self.may("org:move", *org) && !self.may("policy:manage", *org)));
        self.rng.choice(orgs).map(|org| picture.id(org))
    }

    fn deleted(&mut self, is_org: bool) -> Option<Uuid> {
        let picture = self.access.picture;
        let mut nodes = picture.nodes();
        nodes.retain(|node| matches!(node, Node::Org(_)) == is_org && picture.was_deleted(*node));
        let permission = if is_org { "org:delete" } else { "resource:delete" };
        let likely = nodes.iter().copied().filter(|node| self.access.by_roles(self.actor, *node).contains(permission));
        self.mostly(likely.collect(), nodes).map(|node| picture.id(node))
    }

    pub fn principal(&mut self, kinds: &[&str]) -> Option<Uuid> {
        let principals = self.access.picture.principals.iter();
        let principals = principals.filter(|(id, it)| **id != self.boss && kinds.contains(&it.kind.as_str()));
        let mut ids = Vec::from_iter(principals.map(|(id, _)| *id));
        ids.sort_by_key(|id| &self.names[id]);
        // Much of what the laws forbid is done for oneself.
        if ids.contains(&self.actor) && self.chance(20) { Some(self.actor) } else { self.rng.choice(ids) }
    }

    fn anyone(&mut self) -> Option<Uuid> {
        self.principal(&["user", "serviceAccount", "group"])
    }

    fn custom_role(&mut self) -> Option<String> {
        let mut ids = Vec::from_iter(self.access.picture.roles.keys().cloned());
        ids.sort_by_key(|id| self.access.picture.role_name(id));
        self.rng.choice(ids)
    }

    pub fn role(&mut self) -> String {
        let custom = self.chance(35).then(|| self.custom_role()).flatten();
        custom.unwrap_or_else(|| self.rng.choice(BUILT_IN).unwrap().into())
    }

    /// One of some facts, each with its place and a label that orders it.
    fn fact(&mut self, permission: &str, mut facts: Vec<(Node, String, Uuid)>) -> Option<Uuid> {
        facts.sort();
        let likely = facts.iter().filter(|(at, ..)| self.may(permission, *at)).map(|(.., id)| *id).collect();
        self.mostly(likely, facts.into_iter().map(|(.., id)| id).collect())
    }

    fn grant(&mut self) -> Option<Uuid> {
        let grants = self.access.picture.grants.iter().filter(|(_, grant)| grant.holder != self.boss);
        let label = |holder, role| format!("{} {}", self.names[holder], self.access.picture.role_name(role));
        let grants = grants.map(|(id, grant)| (Node::Org(grant.org), label(&grant.holder, &grant.role), *id));
        self.fact("member:manage", grants.collect())
    }

    fn share(&mut self) -> Option<Uuid> {
        let shares = self.access.picture.shares.iter().map(|(id, share)| {
            let with = match share.with {
                With::Principal(id) => self.names[&id].clone(),
                With::Org(no) => no.to_string(),
            };
            (Node::Resource(share.resource), format!("{with} {}", self.access.picture.role_name(&share.role)), *id)
        });
        self.fact("resource:share", shares.collect())
    }

    fn policy(&mut self) -> Option<Uuid> {
        let policies = self.access.picture.policies.iter().map(|(id, policy)| {
            let mut except = Vec::from_iter(policy.except.iter().map(|id| self.names.get(id)));
            except.sort();
            (Node::Org(policy.org), format!("{:?} {:?} {except:?}", policy.permissions, policy.types), *id)
        });
        self.fact("policy:manage", policies.collect())
    }

    pub fn expiry(&mut self) -> Option<Timestamp> {
        self.chance(30).then(|| self.access.now.plus_minutes(self.rng.i64(1..60)))
    }

    /// `publish` stands for the actions that nothing names.
    pub fn permissions(&mut self, prefix: &str, percent: u32) -> Vec<&'static str> {
        let all = PERMISSIONS.into_iter().map(|it| if it == "resource:publish" { "resource:*" } else { it });
        let mut chosen: Vec<&str> = all.filter(|it| it.starts_with(prefix) && self.chance(percent)).collect();
        chosen.extend((chosen.is_empty() || self.chance(50)).then_some("resource:read"));
        chosen
    }

    fn exempt(&mut self) -> Vec<Uuid> {
        let others = Vec::from_iter((0..self.rng.u32(..3)).filter_map(|_| self.anyone()));
        [others, vec![self.boss]].concat()
    }

    pub fn key(&mut self) -> Option<String> {
        self.chance(30).then(|| format!("key-{}", self.rng.u32(..4)))
    }

    pub fn operation(&mut self) -> Value {
        let kinds = Vec::from_iter(WEIGHTS.iter().flat_map(|(kind, weight)| std::iter::repeat_n(*kind, *weight)));
        loop {
            let kind = *self.rng.choice(&kinds).unwrap();
            if let Some(operation) = self.of_kind(kind) {
                return operation;
            }
        }
    }

    /// `None` if there is nothing to do it to.
    pub fn of_kind(&mut self, kind: &str) -> Option<Value> {
        let (picture, org, resource) = (self.access.picture, true, false);
        match kind.split_once('.')?.0 {
            "group" | "serviceAccount" => self.node(org, "member:manage").map(drop)?,
            "role" => self.node(org, "role:manage").map(drop)?,
            _ => {}
        }
        let mut operation = match kind {
            "org.create" => {
                json!({ "parentOrgId": self.id(org, "org:create")?, "name": self.name("O"), "key": self.key() })
            }
            "org.update" if self.chance(50) => {
                json!({ "orgId": self.id(org, "org:update")?, "billingOrgId": self.child("org:delete")? })
            }
            "org.update" => json!({ "orgId": self.id(org, "org:update")?, "key": self.key() }),
            "org.move" => {
                let parent = if self.chance(4) { None } else { self.id(org, "org:create") };
                let guarded = self.chance(35).then(|| self.with_a_deny_of_others()).flatten();
                json!({ "orgId": guarded.or(self.child("org:move"))?, "newParentOrgId": parent })
            }
            "org.delete" => match self.rng.u32(..7) {
                0 => json!({ "orgId": self.child("org:delete")? }),
                1..4 => json!({ "orgId": self.child("org:delete")?, "cascade": true }),
                _ => json!({ "orgId": self.child("org:delete")?, "reparentTo": self.id(org, "org:create")? }),
            },
            "org.restore" => json!({ "orgId": self.deleted(org)? }),
            "org.merge" => json!({ "orgId": self.child("org:delete")?, "intoOrgId": self.id(org, "org:create")? }),
            "resource.move" => {
                let is_org = self.chance(35);
                // A folder in which the actor may do more than elsewhere is tempting.
                let target = self.node(is_org, if is_org { "resource:create" } else { "resource:update" })?;
                let owner = picture.line(target).into_iter().find(|node| matches!(node, Node::Org(_)))?;
                let parent = (target != owner).then(|| picture.id(target));
                let moved = self.id(resource, "resource:move")?;
                json!({ "resourceId": moved, "targetOrgId": picture.id(owner), "targetResourceId": parent })
            }
            "resource.create" => json!({
                "orgId": self.id(org, "resource:create")?, "name": self.name("R"),
                "type": self.rng.choice(TYPES), "key": self.key(),
            }),
            "resource.update" => json!({ "resourceId": self.id(resource, "resource:update")?, "key": self.key() }),
            "resource.delete" => json!({ "resourceId": self.id(resource, "resource:delete")? }),
            "resource.restore" => json!({ "resourceId": self.deleted(resource)? }),
            "member.add" => json!({
                "orgId": self.id(org, "member:manage")?, "principalId": self.anyone()?,
                "role": self.role(), "expiresAt": self.expiry(),
            }),
            "member.update" if self.chance(70) => json!({ "grantId": self.grant()?, "role": self.role() }),
            "member.update" => json!({ "grantId": self.grant()?, "expiresAt": self.expiry() }),
            "member.remove" => json!({ "grantId": self.grant()? }),
            "person.remove" if self.chance(30) => json!({
                "orgId": self.id(org, "member:manage")?, "principalId": self.anyone()?,
                "alsoEnd": ["tokens", "exemptions", "plans"],
            }),
            "person.remove" => json!({ "orgId": self.id(org, "member:manage")?, "principalId": self.anyone()? }),
            "group.create" | "serviceAccount.create" => {
                json!({ "orgId": self.id(org, "member:manage")?, "name": self.name("N") })
            }
            "role.create" => json!({
                "orgId": self.id(org, "role:manage")?, "name": self.name("N"), "permissions": self.permissions("", 55),
            }),
            "quota.set" => json!({
                "orgId": self.child("org:update")?, "maxOrgs": self.rng.usize(2..9), "maxResources": self.rng.usize(2..9),
            }),
            "group.addMember" if self.chance(40) => json!({
                "groupId": self.principal(&["group"])?, "principalId": self.principal(&["user", "serviceAccount"])?,
                "expiresAt": self.expiry(),
            }),
            "group.removeMember" if self.chance(80) => {
                let mut all = Vec::from_iter(&picture.memberships);
                all.sort_by_key(|(member, group)| (&self.names[member], &self.names[group]));
                let (member, group) = self.rng.choice(all)?;
                json!({ "groupId": group, "principalId": member })
            }
            "group.addMember" | "group.removeMember" => {
                json!({ "groupId": self.principal(&["group"])?, "principalId": self.principal(&["user", "serviceAccount"])? })
            }
            "group.delete" => json!({ "groupId": self.principal(&["group"])? }),
            "serviceAccount.delete" => json!({ "serviceAccountId": self.principal(&["serviceAccount"])? }),
            "group.move" => json!({ "groupId": self.principal(&["group"])?, "orgId": self.id(org, "member:manage")? }),
            "serviceAccount.move" => {
                json!({ "serviceAccountId": self.principal(&["serviceAccount"])?, "orgId": self.id(org, "member:manage")? })
            }
            "role.move" => json!({ "roleId": self.custom_role()?, "orgId": self.id(org, "role:manage")? }),
            "role.update" => json!({ "roleId": self.custom_role()?, "permissions": self.permissions("", 55) }),
            "role.delete" => json!({ "roleId": self.custom_role()? }),
            "share.create" => {
                let (field, with) = match self.chance(40) {
                    true => ("orgId", self.id(org, "org:read")?),
                    false => ("principalId", self.anyone()?),
                };
                let shared = self.id(resource, "resource:share")?;
                json!({ "resourceId": shared, field: with, "role": self.role(), "expiresAt": self.expiry() })
            }
            "share.update" => json!({ "shareId": self.share()?, "expiresAt": self.expiry() }),
            "share.delete" => json!({ "shareId": self.share()? }),
            "policy.create" if self.chance(20) => {
                json!({ "orgId": self.child("policy:manage")?, "kind": "allowedTypes", "types": [self.rng.choice(TYPES)] })
            }
            "policy.create" => json!({
                "orgId": self.child("policy:manage")?, "kind": "deny",
                "permissions": self.permissions("resource:", 15), "except": self.exempt(),
            }),
            "policy.update" if self.chance(50) => json!({ "policyId": self.policy()?, "except": self.exempt() }),
            "policy.update" => json!({ "policyId": self.policy()?, "permissions": self.permissions("resource:", 15) }),
            "policy.delete" => json!({ "policyId": self.policy()? }),
            other => panic!("{other} is not an operation"),
        };
        operation["op"] = json!(kind);
        Some(operation)
    }

    /// Mostly one operation. A longer plan may make an org, and name it wherever a later operation needs one.
    pub fn plan(&mut self) -> Vec<Value> {
        let length = if self.chance(70) { 1 } else { self.rng.usize(2..5) };
        let mut plan: Vec<Value> = Vec::new();
        for _ in 0..length {
            let mut operation = self.operation();
            let made = |kind: &str| {
                let earlier = plan.iter().rev().find(|earlier| earlier["op"] == kind)?;
                Some(format!("ref:{}", earlier["ref"].as_str()?))
            };
            for (kind, field) in [("group.create", "groupId"), ("role.create", "role")] {
                if let Some(made) = made(kind).filter(|_| operation[field].is_string()) {
                    operation[field] = json!(made);
                }
            }
            let made = made("org.create");
            let fields = ["parentOrgId", "newParentOrgId", "intoOrgId", "reparentTo", "orgId"];
            let field = fields.into_iter().find(|field| operation[field].is_string());
            // Operations on one org tell more together than operations on several.
            let earlier = plan.last().and_then(|earlier| earlier["orgId"].as_str()).map(String::from);
            if let Some((field, org)) = field.zip(made.or(earlier)).filter(|_| self.chance(50)) {
                operation[field] = json!(org);
            }
            if ["org.create", "group.create", "role.create"].map(Value::from).contains(&operation["op"]) && length > 1 {
                operation["ref"] = json!(format!("new{}", plan.len()));
            }
            plan.push(operation);
        }
        plan
    }
}
