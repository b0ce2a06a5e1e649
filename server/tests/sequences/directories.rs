//! A directory at Bravo, which speaks both dialects. What it should do to the tables is worked out here, from the manual.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::time::Timestamp;
use orgtree_testkit::{
    directory::*,
    picture::{Node, Picture, Principal, With},
    *,
};
use uuid::Uuid;

use super::{Earlier, Run, answers::assert_discreet};

pub const OUTCOMES: [&str; 8] = [
    "user created by a directory",
    "group joined by a directory",
    "group left by a directory",
    "user deactivated by a directory",
    "user reactivated by a directory",
    "user removed by a directory",
    "group joined on return",
    "directory refused",
];

/// What the directory has been told is so.
pub struct Kept {
    client: Directory,
    /// Each with whether it calls them active.
    listed: BTreeMap<Uuid, bool>,
    own: BTreeSet<Uuid>,
    groups: Vec<Uuid>,
    /// Each member with a group that they join when they are active again.
    dormant: BTreeSet<(Uuid, Uuid)>,
    /// The ends that those memberships had.
    ends: BTreeMap<(Uuid, Uuid), Option<Timestamp>>,
}

impl Kept {
    pub async fn at(w: &World) -> Self {
        let client = w.directory(&w.b, Dialect::Entra).await;
        Self {
            client,
            listed: BTreeMap::new(),
            own: BTreeSet::new(),
            groups: Vec::new(),
            dormant: BTreeSet::new(),
            ends: BTreeMap::new(),
        }
    }

    /// For someone who is offboarded by hand, and so does not get these groups back.
    pub fn forget(&mut self, person: Uuid, is_inside: impl Fn(Uuid) -> bool) {
        self.dormant.retain(|(member, group)| *member != person || !is_inside(*group));
    }

    pub fn account(&self) -> Uuid {
        self.client.holder.id.parse().unwrap()
    }
}

/// Each place where a user holds something, and until when.
fn places(picture: &Picture, user: Uuid) -> Vec<(Node, Option<Timestamp>)> {
    let grants = picture.grants.values().filter(|it| it.holder == user).map(|it| (Node::Org(it.org), it.expires_at));
    let shares = picture.shares.values().filter(|it| it.with == With::Principal(user));
    let groups = picture.memberships.iter().filter(|(member, _)| *member == user);
    let groups = groups
        .map(|pair| (Node::Org(picture.principals[&pair.1].home.unwrap()), picture.membership_ends.get(pair).copied()));
    grants.chain(shares.map(|it| (Node::Resource(it.resource), it.expires_at))).chain(groups).collect()
}

impl Run {
    pub async fn directory_syncs(&mut self) {
        let top = self.picture.orgs.iter().find(|(_, org)| org.id.to_string() == self.w.b).map(|(no, _)| *no);
        let Some(top) = top.filter(|_| self.picture.is_present(self.directory.account())) else { return };
        self.directory.client.dialect = self.rng.choice([Dialect::Entra, Dialect::Okta]).unwrap();
        // A group that has been deleted and brought back is an ordinary one, and so is one while another org defines it.
        let history = &self.history;
        self.directory.groups.retain(|id| {
            history.iter().map(|(_, it)| it.principals.contains_key(id)).skip_while(|is| !is).all(|is| is)
        });
        let groups = Vec::from_iter(
            self.directory.groups.iter().copied().filter(|id| self.picture.principals[id].home == Some(top)),
        );
        self.directory.dormant.retain(|(_, group)| self.directory.groups.contains(group));
        let mut listed = Vec::from_iter(self.directory.listed.keys().copied());
        listed.sort_by_key(|id| &self.names[id]);

        match (self.rng.choice(&listed).copied(), self.rng.choice(groups), self.rng.u32(..20)) {
            (_, None, _) | (.., 0) => self.add_group().await,
            (None, ..) | (.., 1..4) => self.list_user().await,
            (Some(user), Some(group), 4..12) => self.set_member(user, group).await,
            (Some(user), _, roll) => {
                self.set_standing(top, user, (roll < 19).then(|| !self.directory.listed[&user])).await
            }
        }
    }

    /// Someone joins a new group, leaves, and comes back.
    pub async fn someone_returns(&mut self) {
        let top = *self.picture.orgs.iter().find(|(_, org)| org.id.to_string() == self.w.b).unwrap().0;
        self.w.boss.grants(&self.directory.client.holder.id, "owner", &self.w.b).await.created();
        self.look().await;
        self.add_group().await;
        // Only someone who holds something elsewhere stays active meanwhile.
        let user = self.directory.client.adds_user("Ina").await.parse().unwrap();
        self.directory.listed.insert(user, true);
        self.w.boss.grants(&self.ina, "viewer", &self.w.boss.org(&self.w.a, "Kilo").await).await.created();
        self.look().await;
        self.set_member(user, self.directory.groups[0]).await;
        self.set_standing(top, user, Some(false)).await;
        self.set_standing(top, user, Some(true)).await;
    }

    /// Whether the request was carried out. If so, the tables have been read again.
    async fn is_carried_out(&mut self, earlier: &Earlier, reply: &Reply) -> bool {
        assert_discreet(&reply.text, &self.w.b, self.directory.account(), earlier.access());
        if reply.status < 300 {
            self.look().await;
            return true;
        }
        assert!([401, 403, 404, 409].contains(&reply.status), "{}", reply.text);
        self.assert_untouched(earlier, "the directory's refusal").await;
        self.outcomes.extend((reply.status == 403).then(|| "directory refused".into()));
        false
    }

    /// The tables are as expected, and the directory's account could lawfully make them so.
    async fn assert_synced(&mut self, earlier: &Earlier, mut expected: Picture, user: Uuid, outcome: &str) {
        expected.forget_their_ends();
        assert_eq!(self.picture, expected, "{outcome}");
        if earlier.picture != expected {
            self.assert_well_made(earlier, self.directory.account(), vec![user]).await;
            self.outcomes.insert(outcome.into());
        }
    }

    async fn add_group(&mut self) {
        let (name, earlier) = (self.dice(self.directory.account()).name("N"), self.earlier().await);
        println!("the directory adds the group {name}");
        let reply = self.directory.client.tries_group(&name).await;
        if self.is_carried_out(&earlier, &reply).await {
            let (group, role) = (reply.json().id(), self.rng.choice(["viewer", "editor", "admin", "owner"]).unwrap());
            self.names.insert(group.parse().unwrap(), name);
            self.directory.groups.push(group.parse().unwrap());
            assert!(self.w.boss.grants(&group, role, &self.w.b).await.status < 500);
            self.look().await;
        }
    }

    /// Someone new, or one of the cast.
    async fn list_user(&mut self) {
        let known = self.rng.choice(["Cy", "Mo", "Ina"]).filter(|_| self.rng.u32(..3) == 0).map(String::from);
        let name = known.clone().unwrap_or_else(|| self.dice(self.directory.account()).name("n"));
        println!("the directory adds the user {name}");
        let earlier = self.earlier().await;
        let reply = self.directory.client.tries_user(&name).await;
        if !self.is_carried_out(&earlier, &reply).await {
            return;
        }
        let (user, mut expected) = (reply.json().id().parse().unwrap(), earlier.picture.clone());
        if known.is_none() {
            expected.principals.insert(user, Principal { kind: "user".into(), home: None, active: true });
            self.names.insert(user, name.clone());
            self.directory.own.insert(user);
        }
        assert_eq!(self.name(user), name);
        self.directory.listed.insert(user, true);
        self.assert_synced(&earlier, expected, user, "user created by a directory").await;
    }

    async fn set_member(&mut self, user: Uuid, group: Uuid) {
        let (pair, earlier) = ((user, group), self.earlier().await);
        let belongs = !(self.picture.memberships.contains(&pair) || self.directory.dormant.contains(&pair));
        println!("the directory says that {} is in {}: {belongs}", self.name(user), self.name(group));
        let reply = self.directory.client.sets_member(&group.to_string(), &user.to_string(), belongs).await;
        if !self.is_carried_out(&earlier, &reply).await {
            return;
        }
        let mut expected = earlier.picture.clone();
        match (belongs, self.directory.listed[&user]) {
            (true, true) => expected.memberships.insert(pair),
            (true, false) => self.directory.ends.insert(pair, None).is_none() | self.directory.dormant.insert(pair),
            (false, _) => expected.memberships.remove(&pair) | self.directory.dormant.remove(&pair),
        };
        let outcome = if belongs { "group joined by a directory" } else { "group left by a directory" };
        self.assert_synced(&earlier, expected, user, outcome).await;
    }

    /// `None` deletes them.
    async fn set_standing(&mut self, top: i64, user: Uuid, active: Option<bool>) {
        println!("the directory says that {} is active: {active:?}", self.name(user));
        let (earlier, client) = (self.earlier().await, &self.directory.client);
        let reply = match active {
            Some(active) => client.sets_active(&user.to_string(), active).await,
            None => client.delete(format!("/Users/{user}")).await,
        };
        if !self.is_carried_out(&earlier, &reply).await {
            return;
        }
        let (was, kept, mut expected) = (&earlier.picture, &mut self.directory, earlier.picture.clone());
        let is_inside = |node: Node| was.is_under(node, top);
        let holds_outside =
            places(was, user).into_iter().any(|(at, end)| !is_inside(at) && earlier.access().lasts(end));
        let is_wholly_own = kept.own.contains(&user) && !holds_outside;
        let is_managed = |group: &Uuid| kept.groups.contains(group) && was.principals[group].home == Some(top);
        let awaiting =
            Vec::from_iter(kept.dormant.iter().copied().filter(|(member, group)| *member == user && is_managed(group)));
        let mut outcome = "user removed by a directory";
        if active == Some(true) {
            outcome = "group joined on return";
            for pair in awaiting.iter().filter(|pair| expected.memberships.insert(**pair)) {
                expected.membership_ends.extend(kept.ends[pair].map(|end| (*pair, end)));
            }
        }
        if active != Some(false) {
            kept.dormant.retain(|pair| !awaiting.contains(pair));
        }
        if active.is_none() || (active == Some(false) && !is_wholly_own) {
            // What has been in the trash too long is as good as purged, and is left to that.
            let goes = |node: Node| is_inside(node) && !earlier.access().has_long_been_in_the_trash(node);
            expected.grants.retain(|_, it| it.holder != user || !goes(Node::Org(it.org)));
            expected.shares.retain(|_, it| it.with != With::Principal(user) || !goes(Node::Resource(it.resource)));
            expected
                .memberships
                .retain(|(member, group)| *member != user || !goes(Node::Org(was.principals[group].home.unwrap())));
        }
        if active == Some(false) {
            let left = Vec::from_iter(was.memberships.iter().filter(|(member, it)| *member == user && is_managed(it)));
            expected.memberships.retain(|pair| !left.contains(&pair));
            for pair in left.into_iter().filter(|pair| kept.dormant.insert(**pair)) {
                kept.ends.insert(*pair, was.membership_ends.get(pair).copied());
            }
        }
        let account = expected.principals.get_mut(&user).unwrap();
        if kept.own.contains(&user) && active == Some(true) && !account.active {
            (account.active, outcome) = (true, "user reactivated by a directory");
        } else if is_wholly_own && active != Some(true) {
            (account.active, outcome) = (false, "user deactivated by a directory");
        }
        match active {
            Some(active) => kept.listed.insert(user, active),
            None => kept.listed.remove(&user),
        };
        self.assert_synced(&earlier, expected, user, outcome).await;
    }
}
