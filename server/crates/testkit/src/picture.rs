//! All that access follows from, read straight from the tables, and the access that follows by brute force. It shares no
//! code with the product. Its rows have the shape of the journal's, so that a journal can be played back on it.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::time::Timestamp;
use serde::{Deserialize, de::DeserializeOwned};
use uuid::Uuid;

use crate::naive::{BUILT_IN, PERMISSIONS, Set, expand};
use crate::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Node {
    Org(i64),
    Resource(i64),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Org {
    pub id: Uuid,
    pub parent: Option<i64>,
    pub name: String,
    pub key: Option<String>,
    pub billing: Option<i64>,
    pub deleted_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Resource {
    pub id: Uuid,
    pub within: Node,
    pub kind: String,
    pub name: String,
    pub key: Option<String>,
    pub deleted_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Principal {
    pub kind: String,
    pub home: Option<i64>,
    pub active: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Grant {
    pub org: i64,
    pub holder: Uuid,
    pub role: String,
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum With {
    Principal(Uuid),
    Org(i64),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Share {
    pub resource: i64,
    pub with: With,
    pub role: String,
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Role {
    pub home: i64,
    pub name: String,
    pub permissions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Policy {
    pub org: i64,
    pub kind: String,
    pub permissions: Vec<String>,
    pub except: Vec<Uuid>,
    pub types: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub orgs: BTreeMap<i64, Org>,
    pub resources: BTreeMap<i64, Resource>,
    pub principals: BTreeMap<Uuid, Principal>,
    /// Each member with a group.
    pub memberships: BTreeSet<(Uuid, Uuid)>,
    /// Those of them that end.
    pub membership_ends: BTreeMap<(Uuid, Uuid), Timestamp>,
    pub grants: BTreeMap<Uuid, Grant>,
    pub shares: BTreeMap<Uuid, Share>,
    pub roles: BTreeMap<String, Role>,
    pub policies: BTreeMap<Uuid, Policy>,
}

fn parsed<T: DeserializeOwned>(json: &str) -> T {
    serde_json::from_str(json).unwrap_or_else(|error| panic!("{json}: {error}"))
}

fn time(millis: Option<i64>) -> Option<Timestamp> {
    millis.map(Timestamp)
}

impl Picture {
    pub async fn take(database: &Database) -> Self {
        let mut tables = database.reader().await;
        let orgs =
            tables.rows("SELECT no, id, parent_no, name, key, billing_no, deleted_at FROM orgs").await.into_iter();
        let orgs = orgs.map(|(no, id, parent, name, key, billing, at)| {
            (no, Org { id, parent, name, key, billing, deleted_at: time(at) })
        });

        let resources = "SELECT no, id, org_no, nested_in, type, name, key, deleted_at FROM resources";
        let resources = tables.rows::<(_, _, _, Option<String>, _, _, _, _)>(resources).await.into_iter();
        let resources = resources.map(|(no, id, owner, nested_in, kind, name, key, at)| {
            let parent = nested_in.map(|path| path.rsplit('.').nth(1).unwrap().parse().unwrap());
            let within = parent.map_or(Node::Org(owner), Node::Resource);
            (no, Resource { id, within, kind, name, key, deleted_at: time(at) })
        });

        let principals = tables.rows("SELECT id, kind, org_no, active FROM principals").await.into_iter();
        let memberships: Vec<(Uuid, Uuid, Option<i64>)> =
            tables.rows("SELECT member_id, group_id, expires_at FROM group_members").await;
        let grants = tables.rows("SELECT id, org_no, principal_id, role, expires_at FROM grants").await.into_iter();
        let grants = grants.map(|(id, org, holder, role, at)| (id, Grant { org, holder, role, expires_at: time(at) }));

        let shares = "SELECT id, resource_no, principal_id, org_no, role, expires_at FROM shares";
        let shares = tables.rows::<(_, _, Option<Uuid>, Option<i64>, _, _)>(shares).await.into_iter();
        let shares = shares.map(|(id, resource, principal, org, role, at)| {
            let with = principal.map(With::Principal).or(org.map(With::Org)).unwrap();
            (id, Share { resource, with, role, expires_at: time(at) })
        });

        let roles = "SELECT id, org_no, name, permissions FROM roles WHERE org_no IS NOT NULL";
        let roles = tables.rows::<(_, _, _, String)>(roles).await.into_iter();
        let roles = roles.map(|(id, home, name, list)| (id, Role { home, name, permissions: parsed(&list) }));

        let policies = "SELECT id, org_no, kind, permissions, exempt, types FROM policies";
        let policies = tables.rows::<(_, _, _, String, String, String)>(policies).await.into_iter();
        let policies = policies.map(|(id, org, kind, permissions, except, types)| {
            (
                id,
                Policy { org, kind, permissions: parsed(&permissions), except: parsed(&except), types: parsed(&types) },
            )
        });
        Self {
            orgs: orgs.collect(),
            resources: resources.collect(),
            principals: principals.map(|(id, kind, home, active)| (id, Principal { kind, home, active })).collect(),
            memberships: memberships.iter().map(|(member, group, _)| (*member, *group)).collect(),
            membership_ends: memberships
                .iter()
                .filter_map(|(member, group, end)| Some(((*member, *group), time(*end)?)))
                .collect(),
            grants: grants.collect(),
            shares: shares.collect(),
            roles: roles.collect(),
            policies: policies.collect(),
        }
    }

    /// Takes back the journal's changes from number `from` down to the one after `to`.
    pub async fn rewind(&mut self, database: &Database, from: i64, to: i64) {
        fn put<K: Ord + std::str::FromStr, V: DeserializeOwned>(
            table: &mut BTreeMap<K, V>,
            key: &str,
            old: Option<&str>,
        ) {
            let key = key.parse().ok().unwrap();
            match old {
                Some(json) => table.insert(key, parsed(json)),
                None => table.remove(&key),
            };
        }
        let query = format!(
            "SELECT fact, key, old_value FROM journal_edits WHERE change_no > {to} AND change_no <= {from} ORDER BY change_no DESC"
        );
        for (fact, key, old) in database.reader().await.rows::<(String, String, Option<String>)>(&query).await {
            let old = old.as_deref();
            match fact.as_str() {
                "org" => put(&mut self.orgs, &key, old),
                "resource" => put(&mut self.resources, &key, old),
                "principal" => put(&mut self.principals, &key, old),
                "grant" => put(&mut self.grants, &key, old),
                "share" => put(&mut self.shares, &key, old),
                "role" => put(&mut self.roles, &key, old),
                "policy" => put(&mut self.policies, &key, old),
                "membership" => {
                    let (member, group) = key.split_once(' ').unwrap();
                    let pair = (member.parse().unwrap(), group.parse().unwrap());
                    let was = (self.memberships.remove(&pair), self.membership_ends.remove(&pair));
                    let end = old.and_then(|json| parsed::<Value>(json)["expiresAt"].as_str()?.parse().ok());
                    assert_ne!(was, (old.is_some(), end), "the journal has an edit that changed nothing");
                    self.memberships.extend(old.map(|_| pair));
                    self.membership_ends.extend(end.map(|end| (pair, end)));
                }
                other => panic!("the journal has a fact of the kind {other}"),
            }
        }
    }

    /// After memberships have been removed by hand.
    pub fn forget_their_ends(&mut self) {
        self.membership_ends.retain(|pair, _| self.memberships.contains(pair));
    }

    /// Each time at which something ends.
    pub fn ends(&self) -> BTreeSet<Timestamp> {
        let ends = self.grants.values().map(|it| it.expires_at).chain(self.shares.values().map(|it| it.expires_at));
        ends.flatten().chain(self.membership_ends.values().copied()).collect()
    }

    pub fn nodes(&self) -> Vec<Node> {
        let orgs = self.orgs.keys().copied().map(Node::Org);
        orgs.chain(self.resources.keys().copied().map(Node::Resource)).collect()
    }

    /// Users and service accounts.
    pub fn people(&self) -> Vec<Uuid> {
        self.principals.iter().filter(|(_, principal)| principal.kind != "group").map(|(id, _)| *id).collect()
    }

    pub fn has(&self, node: Node) -> bool {
        match node {
            Node::Org(no) => self.orgs.contains_key(&no),
            Node::Resource(no) => self.resources.contains_key(&no),
        }
    }

    pub fn id(&self, node: Node) -> Uuid {
        match node {
            Node::Org(no) => self.orgs[&no].id,
            Node::Resource(no) => self.resources[&no].id,
        }
    }

    pub fn name(&self, node: Node) -> &str {
        match node {
            Node::Org(no) => &self.orgs[&no].name,
            Node::Resource(no) => &self.resources[&no].name,
        }
    }

    pub fn above(&self, node: Node) -> Option<Node> {
        match node {
            Node::Org(no) => self.orgs[&no].parent.map(Node::Org),
            Node::Resource(no) => Some(self.resources[&no].within),
        }
    }

    /// The node and all above it.
    pub fn line(&self, node: Node) -> Vec<Node> {
        let line: Vec<Node> = std::iter::successors(Some(node), |node| self.above(*node)).take(100).collect();
        assert!(line.len() < 100, "{node:?} is inside itself");
        line
    }

    pub fn is_under(&self, node: Node, org: i64) -> bool {
        self.line(node).contains(&Node::Org(org))
    }

    pub fn root(&self, node: Node) -> Node {
        self.line(node).pop().unwrap()
    }

    pub fn was_deleted(&self, node: Node) -> bool {
        match node {
            Node::Org(no) => self.orgs[&no].deleted_at.is_some(),
            Node::Resource(no) => self.resources[&no].deleted_at.is_some(),
        }
    }

    pub fn is_live(&self, node: Node) -> bool {
        self.has(node) && !self.line(node).into_iter().any(|above| self.was_deleted(above))
    }

    pub fn is_present(&self, id: Uuid) -> bool {
        let principal = self.principals.get(&id);
        principal.is_some_and(|it| it.active && it.home.is_none_or(|home| self.is_live(Node::Org(home))))
    }

    /// As if all that is in the trash had been restored.
    pub fn restored(&self) -> Self {
        let mut all = self.clone();
        all.orgs.values_mut().for_each(|org| org.deleted_at = None);
        all.resources.values_mut().for_each(|resource| resource.deleted_at = None);
        all
    }

    pub fn role_name(&self, id: &str) -> String {
        self.roles.get(id).map_or(id.into(), |role| role.name.clone())
    }

    pub fn has_role(&self, id: &str) -> bool {
        BUILT_IN.contains(&id) || self.roles.contains_key(id)
    }

    /// Whether a custom role, and a holder that is a group, are defined at a node or above it.
    pub fn is_usable(&self, at: Node, role: &str, holder: Option<Uuid>) -> bool {
        let group = holder.map(|id| &self.principals[&id]).filter(|principal| principal.kind == "group");
        let homes = [self.roles.get(role).map(|role| role.home), group.and_then(|group| group.home)];
        homes.into_iter().flatten().all(|home| self.is_under(at, home))
    }

    pub fn role(&self, id: &str) -> Set {
        match BUILT_IN.iter().position(|name| *name == id) {
            Some(rank) => PERMISSIONS[..[3, 6, 16, 18][rank]].iter().copied().collect(),
            None => expand(self.roles[id].permissions.clone()),
        }
    }

    /// The part of a role that a share carries.
    pub fn carried(&self, id: &str) -> Set {
        let stays = ["resource:create", "resource:move", "resource:share"];
        self.role(id).into_iter().filter(|it| it.starts_with("resource:") && !stays.contains(it)).collect()
    }

    pub fn at(&self, now: Timestamp) -> Access<'_> {
        Access { picture: self, now }
    }
}

/// On a resource, only some permissions act.
pub fn acting_on(node: Node, mut permissions: Set) -> Set {
    permissions.retain(|it| matches!(node, Node::Org(_)) || (it.starts_with("resource:") && *it != "resource:create"));
    permissions
}

/// Who may do what in a picture, at one time.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub picture: &'a Picture,
    pub now: Timestamp,
}

impl Access<'_> {
    pub fn lasts(self, expires_at: Option<Timestamp>) -> bool {
        expires_at.is_none_or(|end| self.now < end)
    }

    pub fn has_long_been_in_the_trash(self, node: Node) -> bool {
        let picture = self.picture;
        let deleted_at = |node: Node| match node {
            Node::Org(no) => picture.orgs[&no].deleted_at,
            Node::Resource(no) => picture.resources[&no].deleted_at,
        };
        picture.line(node).into_iter().filter_map(deleted_at).any(|at| at.plus_days(30) <= self.now)
    }

    pub fn is_in(self, member: Uuid, group: Uuid) -> bool {
        let pair = (member, group);
        self.picture.memberships.contains(&pair) && self.lasts(self.picture.membership_ends.get(&pair).copied())
    }

    pub fn is(self, person: Uuid, holder: Uuid) -> bool {
        let Self { picture, .. } = self;
        (person == holder || self.is_in(person, holder)) && picture.is_present(person) && picture.is_present(holder)
    }

    /// What their roles give at a node, be it in the trash or not.
    pub fn by_roles(self, person: Uuid, node: Node) -> Set {
        let line = self.picture.line(node);
        let grants = self.picture.grants.values().filter(|grant| line.contains(&Node::Org(grant.org)));
        let grants = grants.filter(|grant| self.lasts(grant.expires_at) && self.is(person, grant.holder));
        grants.flat_map(|grant| self.picture.role(&grant.role)).collect()
    }

    pub fn denied(self, person: Uuid, node: Node) -> Set {
        let policies = self.picture.policies.values().filter(|policy| self.picture.is_under(node, policy.org));
        let binding = policies.filter(|policy| !policy.except.iter().any(|exempt| self.is(person, *exempt)));
        binding.flat_map(|policy| expand(policy.permissions.clone())).collect()
    }

    /// What `/check` allows.
    pub fn allowed(self, person: Uuid, node: Node) -> Set {
        let Self { picture, .. } = self;
        if !picture.is_live(node) {
            return Set::new();
        }
        let (line, mut set) = (picture.line(node), self.by_roles(person, node));
        let shares = picture.shares.values().filter(|share| line.contains(&Node::Resource(share.resource)));
        for share in shares.filter(|share| self.lasts(share.expires_at)) {
            match share.with {
                With::Principal(holder) if self.is(person, holder) => set.extend(picture.carried(&share.role)),
                With::Org(org) if picture.is_live(Node::Org(org)) => {
                    set.extend(&picture.carried(&share.role) & &self.by_roles(person, Node::Org(org)));
                }
                _ => {}
            }
        }
        &set - &self.denied(person, node)
    }

    /// What lists and previews show.
    pub fn shown(self, person: Uuid, node: Node) -> Set {
        acting_on(node, self.allowed(person, node))
    }

    pub fn sees(self, person: Uuid, node: Node) -> bool {
        self.allowed(person, node).contains(if matches!(node, Node::Org(_)) { "org:read" } else { "resource:read" })
    }
}

pub async fn assert_rewinds(database: &Database, to: i64, expected: &Picture) {
    let mut picture = Picture::take(database).await;
    picture.rewind(database, i64::MAX, to).await;
    picture.principals.retain(|id, _| expected.principals.contains_key(id));
    assert_eq!(picture, *expected);
}

/// All that anybody may do, by person and by the id of a live org or resource.
pub fn everyones_access(access: Access) -> BTreeMap<(Uuid, Uuid), Set> {
    let picture = access.picture;
    let nodes = Vec::from_iter(picture.nodes().into_iter().filter(|node| picture.is_live(*node)));
    let pairs = picture.people().into_iter().flat_map(|person| nodes.iter().map(move |node| (person, *node)));
    let all = pairs.map(|(person, node)| ((person, picture.id(node)), access.allowed(person, node)));
    all.filter(|(_, permissions)| !permissions.is_empty()).collect()
}
