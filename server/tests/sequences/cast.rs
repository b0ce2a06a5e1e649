//! The organisation that a sequence starts from, and what goes on in it besides the operations.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use orgtree_testkit::{
    picture::{Node, Picture, Principal},
    provider::Provider,
    shape::MAX_DEPTH,
    *,
};
use uuid::Uuid;

use super::{Run, dice::TYPES, directories::Kept};

const FAR_OFF: &str = "2999-01-01T00:00:00Z";

impl Run {
    pub async fn begin(engine: Engine, seed: u64) -> Self {
        let mut settings = Settings::default();
        settings.max_depth = MAX_DEPTH as u32;
        let w = World::with(engine, settings).await;
        let other = w.boss.root("Zulu").await;
        let (far, deep) = (w.boss.org(&other, "Yankee").await, w.boss.org(&w.d, "Foxtrot").await);
        let mover = w
            .boss
            .role(
                &w.a,
                "Mover",
                &["org:read", "org:move", "org:create", "resource:read", "resource:move", "resource:create"],
            )
            .await;
        let cast = [
            ("Olga", vec![("owner", &w.a)]),
            ("Oscar", vec![("owner", &other), ("admin", &w.a)]),
            ("Ann", vec![("admin", &w.a), ("owner", &w.e)]),
            ("Ben", vec![("owner", &w.b), ("admin", &far)]),
            ("Cy", vec![("admin", &w.b), ("owner", &w.c)]),
            ("Mo", vec![(mover.as_str(), &w.a), ("admin", &deep)]),
            ("Ina", vec![("editor", &w.d)]),
        ];
        let (mut actors, mut names) = (Vec::new(), BTreeMap::new());
        for (name, roles) in cast {
            actors.push(w.person(name, &roles).await);
            names.insert(actors[actors.len() - 1].id.parse().unwrap(), name.to_owned());
        }
        // Ina never acts, since deactivation ends her token.
        let ina = actors.pop().unwrap().id;
        for root in [&w.a, &other] {
            // The boss sees everything, but is not the owner whom a root must keep.
            let grant = json!({ "principalId": w.boss.id, "role": "owner", "expiresAt": FAR_OFF });
            w.boss.post(format!("/orgs/{root}/members"), grant).await.created();
        }
        // Only owners may add to this group, restore this org, or move the deny to where this invitation is.
        let stewards = w.boss.group(&w.a, "Stewards", &[]).await;
        names.insert(stewards.parse().unwrap(), "Stewards".into());
        w.boss.grants(&stewards, "owner", &w.d).await.created();
        let closed = w.boss.org(&w.a, "Hotel").await;
        w.boss.grants(&ina, "owner", &closed).await.created();
        w.boss.trashes(&closed).await.deleted();
        w.boss.invites("heir@example.com", "owner", &w.boss.org(&w.a, "India").await).await;
        w.boss.denies(&w.boss.org(&w.a, "Legal").await, &["resource:read"], &[&w.boss.id, &stewards]).await;
        let directory = Kept::at(&w).await;
        names.insert(directory.account(), "Directory".into());
        let picture = Picture::take(&w.database).await;
        let mut run = Self {
            rng: Rng::with_seed(seed),
            asking: Rng::with_seed(!seed),
            offers: BTreeMap::new(),
            links: Vec::new(),
            provider: Provider::start("").await,
            quotas: BTreeMap::new(),
            departures: Vec::new(),
            token_count: 0,
            has_been_under: BTreeSet::new(),
            history: Vec::new(),
            records: Default::default(),
            outcomes: BTreeSet::new(),
            second_node: w.another_node().await,
            paused_node: w.another_node().await,
            w,
            directory,
            picture,
            actors,
            names,
            ina,
        };
        run.furnish().await;
        run
    }

    async fn furnish(&mut self) {
        let kinds = [("groups", 3), ("service-accounts", 2), ("roles", 3), ("resources", 9), ("quota", 1)];
        for kind in kinds.into_iter().flat_map(|(kind, count)| std::iter::repeat_n(kind, count)) {
            self.add(kind).await;
        }
        let boss = self.w.boss.id.parse().unwrap();
        for (kind, count) in [("group.addMember", 5), ("member.add", 8), ("share.create", 9), ("policy.create", 3)] {
            for _ in 0..count {
                let operation = self.dice(boss).of_kind(kind).unwrap();
                assert!(self.w.boss.applies(json!([operation])).await.status < 500);
            }
        }
        let only_sites = json!({ "kind": "allowedTypes", "types": ["site"] });
        self.w.boss.post(format!("/orgs/{}/policies", self.w.e), only_sites).await.created();
        self.w.boss.patch(format!("/orgs/{}", self.w.c), json!({ "billingOrgId": self.w.d })).await.ok();
        // Mo may move resources, and edits only these.
        for _ in 0..3 {
            let folder = self.dice(boss).node(false, "resource:read").unwrap();
            let (folder, mo) = (self.picture.id(folder).to_string(), &self.actors[5].id);
            self.w.boss.shares(&folder, "principalId", mo, "editor").await.created();
        }
        self.look().await;
    }

    /// The boss makes something. It may be refused, for its key or a quota.
    async fn add(&mut self, kind: &str) {
        let mut dice = self.dice(self.w.boss.id.parse().unwrap());
        let (is_nested, name) = (kind == "resources" && dice.chance(35), dice.name("N"));
        let Some(within) = dice.node(!is_nested, "resource:read").or_else(|| dice.node(true, "org:read")) else {
            return;
        };
        let picture = dice.access.picture;
        // Definitions high up are of use in more places.
        let steps_up = if ["groups", "roles"].contains(&kind) { dice.rng.usize(..3) } else { 0 };
        let orgs = picture.line(within).into_iter().filter(|node| matches!(node, Node::Org(_)));
        let Some(org) = orgs.take(steps_up + 1).last() else { return };
        let body = match kind {
            "roles" => json!({ "name": name, "permissions": dice.permissions("", 65) }),
            "resources" => json!({
                "name": name, "type": dice.rng.choice(TYPES), "key": dice.key(),
                "parentResourceId": (within != org).then(|| picture.id(within)),
            }),
            "quota" => json!({ "maxOrgs": dice.rng.usize(2..5), "maxResources": dice.rng.usize(2..6) }),
            _ => json!({ "name": name }),
        };
        let path = format!("/orgs/{}/{kind}", picture.id(org));
        let reply = self.w.boss.send(if kind == "quota" { "PUT" } else { "POST" }, path, body.clone()).await;
        assert!(reply.status < 500, "{}", reply.text);
        if kind == "service-accounts" && reply.status == 201 {
            self.actors.push(self.w.token_holder(&reply.json().id()).await);
        }
        self.look().await;
    }

    /// Names the user whom a step has created, and adds them to a picture from before it.
    pub fn welcome(&mut self, name: String, before: &mut Picture) -> Uuid {
        let id = self.picture.people().into_iter().find(|id| !before.principals.contains_key(id)).unwrap();
        before.principals.insert(id, Principal { kind: "user".into(), home: None, active: true });
        self.names.insert(id, name);
        id
    }

    /// Time passes, the trash is purged, someone is deactivated or made an admin for a while, or something is made.
    pub async fn life_goes_on(&mut self) {
        match self.rng.u32(..16) {
            0..4 => self.w.wind(20),
            4 => {
                self.w.wind(16 * 24 * 60);
                if self.rng.bool() {
                    self.w.service.purge().await.unwrap();
                }
            }
            12.. => {
                let (person, _) = self.someone();
                let mut dice = self.dice(self.w.boss.id.parse().unwrap());
                let (org, role) =
                    (dice.node(true, "member:manage").unwrap(), dice.rng.choice(["admin", "owner"]).unwrap());
                let (org, end) = (self.picture.id(org).to_string(), self.w.in_minutes(self.rng.i64(30..200)));
                assert!(self.w.boss.grants_until(&person.to_string(), role, &org, &end).await.status < 500);
            }
            5 => {
                let earlier = self.earlier().await;
                let reply =
                    self.w.boss.patch(format!("/users/{}", self.ina), json!({ "active": self.rng.bool() })).await;
                assert!(reply.status == 200 || reply.json()["code"] == "last_owner", "{}", reply.text);
                self.look().await;
                self.assert_logged(&earlier).await;
            }
            6..9 => self.add("resources").await,
            9 => self.add("groups").await,
            10 => self.add("service-accounts").await,
            _ => self.add("roles").await,
        }
        self.look().await;
    }
}
