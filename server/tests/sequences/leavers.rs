//! Removal always works, and stays.

use orgtree_testkit::{
    naive::Set,
    picture::{Access, Node, With},
    *,
};
use uuid::Uuid;

use super::{Earlier, Run, answers::uuid};

#[derive(Clone, Debug, PartialEq)]
pub struct Departure {
    pub person: Uuid,
    pub org: i64,
    pub change: i64,
}

impl Departure {
    pub async fn all(database: &Database) -> Vec<Self> {
        let query = "SELECT principal_id, org_no, change_no FROM departures ORDER BY change_no, org_no, principal_id";
        let rows = database.reader().await.rows(query).await.into_iter();
        rows.map(|(person, org, change)| Self { person, org, change }).collect()
    }
}

/// All that a principal is given, each with where.
fn given_to(access: Access, holder: Uuid) -> Vec<(Node, Set)> {
    let picture = access.picture;
    let grants =
        picture.grants.values().filter(|it| it.holder == holder).map(|it| (Node::Org(it.org), picture.role(&it.role)));
    let shares = picture.shares.values().filter(|it| it.with == With::Principal(holder));
    grants.chain(shares.map(|it| (Node::Resource(it.resource), picture.carried(&it.role)))).collect()
}

impl Run {
    /// What the roles of whoever makes a removal must give, and where. `None` if it is no removal.
    fn needed_to_remove(&self, operation: &Value, access: Access) -> Option<Vec<(Node, Set)>> {
        let picture = access.picture;
        let one = |node: Node, permission| (node, Set::from([permission]));
        let in_group = |group: Uuid| {
            let home = Node::Org(picture.principals[&group].home.unwrap());
            [given_to(access, group), vec![one(home, "member:manage")]].concat()
        };
        match operation["op"].as_str()? {
            "group.removeMember" => Some(in_group(uuid(operation, "groupId"))),
            "share.delete" => {
                let share = &picture.shares[&uuid(operation, "shareId")];
                let on = Node::Resource(share.resource);
                Some(vec![one(on, "resource:share"), (on, picture.carried(&share.role))])
            }
            "person.remove" if operation["alsoEnd"].is_null() => {
                let person = uuid(operation, "principalId");
                let (top, _) = picture.orgs.iter().find(|(_, org)| org.id == uuid(operation, "orgId"))?;
                let mut needed = given_to(access, person);
                let to_them = self.offers.values().filter(|offer| offer.email == self.address(person));
                needed.extend(to_them.map(|offer| (Node::Org(offer.org), picture.role(&offer.role))));
                needed.retain(|(node, _)| picture.is_under(*node, *top));
                let groups =
                    picture.memberships.iter().filter(|(member, _)| *member == person).map(|(_, group)| *group);
                let groups =
                    groups.filter(|group| picture.is_under(Node::Org(picture.principals[group].home.unwrap()), *top));
                needed.extend(groups.flat_map(in_group));
                needed.extend(["member:manage", "resource:share"].map(|permission| one(Node::Org(*top), permission)));
                Some(needed)
            }
            _ => None,
        }
    }

    pub fn assert_no_deny_stops_a_removal(&mut self, actor: Uuid, plan: &[Value], obstacle: &Value, before: Access) {
        let [operation] = plan else { return };
        let Some(needed) = self.needed_to_remove(operation, before) else { return };
        let has_the_roles = needed.iter().all(|(node, set)| before.by_roles(actor, *node).is_superset(set));
        if has_the_roles && operation["principalId"] != json!(actor) {
            assert_ne!(obstacle["status"], 403, "the actor has the roles for it: {obstacle}");
            let is_denied = needed.iter().any(|(node, set)| !before.denied(actor, *node).is_disjoint(set));
            self.outcomes.extend((is_denied && obstacle.is_null()).then(|| "removed despite a deny".into()));
        }
    }

    /// For a change that was prepared when the journal had come to `prepared`.
    pub fn assert_leavers_stay_gone(&self, earlier: &Earlier, prepared: i64) {
        let (before, after) = (&earlier.picture, &self.picture);
        let times = Vec::from_iter(before.ends().into_iter().filter(|end| *end > earlier.now).chain([earlier.now]));
        for Departure { person, org, .. } in earlier.records.1.iter().filter(|it| it.change > prepared) {
            let nodes = before.nodes().into_iter().filter(|node| before.is_under(*node, *org) && after.is_live(*node));
            for (node, time) in nodes.flat_map(|node| times.iter().map(move |time| (node, *time))) {
                let gained = &after.at(time).shown(*person, node) - &before.at(time).shown(*person, node);
                assert!(gained.is_empty(), "{} is back, with {gained:?} on {}", self.name(*person), before.name(node));
            }
        }
    }

    /// The boss prepares something that would give someone access, removes them, and some steps later goes on with it.
    pub async fn prepare_remove_and_try(&mut self) {
        let (boss, (id, person)) = (self.w.boss.clone(), self.someone());
        let boss_id = boss.id.parse().unwrap();
        let mut dice = self.dice(boss_id);
        let kind = dice.rng.choice(["member.add", "share.create", "group.addMember"]).unwrap();
        let Some((mut giving, place)) = dice.of_kind(kind).zip(dice.node(true, "member:manage")) else { return };
        giving["principalId"] = json!(id);
        giving["expiresAt"] = Value::Null;
        if kind == "share.create" {
            giving["orgId"] = Value::Null;
        }
        let org = self.picture.id(place).to_string();
        let line = self.picture.line(place);
        let top = self.picture.id(*self.rng.choice(&line).unwrap());
        let way = self.rng.u32(..3);
        println!("the boss prepares, in way {way}, for {}: {giving} at {org}", self.name(id));
        let artefact = match way {
            0 => json!(boss.drafts(&self.w.a, json!([giving]), &[]).await),
            1 => {
                let grant = boss.grants(&person.id, "viewer", &org).await;
                let taken = grant.status == 201
                    && boss.delete(format!("/orgs/{org}/members/{}", grant.json().id())).await.status == 204;
                if taken { json!(self.w.last_event().await) } else { Value::Null }
            }
            _ => boss
                .post(format!("/orgs/{org}/invitations"), json!({ "email": "olga@example.com", "role": "viewer" }))
                .await
                .json(),
        };
        self.look().await;
        let prepared = self.w.database.last_change().await;
        let removal = json!({ "op": "person.remove", "orgId": top, "principalId": id });
        let earlier = self.earlier().await;
        self.preview_and_apply(boss_id, &boss, &[removal], &earlier).await;
        if self.rng.bool() {
            self.plan().await;
        }
        let earlier = self.earlier().await;
        match (way, artefact.as_str(), artefact["url"].as_str()) {
            (0, Some(draft), _) => {
                let blockers = boss.does("preview", draft).await.ok()["blockers"].each("code");
                self.outcomes
                    .extend(blockers.contains(&"person_left".into()).then(|| "plan refused for a leaver".into()));
                self.apply_draft(boss_id, &boss, draft, &[giving], &earlier).await;
            }
            (1, Some(event), _) => {
                let (draft, undo) = boss.drafts_undo(event).await;
                let is_left_out = undo["irreversible"].to_string().contains("since been removed");
                self.outcomes.extend(is_left_out.then(|| "leaver left out of an undo".into()));
                self.apply_draft(boss_id, &boss, &draft, undo["operations"].as_array().unwrap(), &earlier).await;
            }
            (_, _, Some(url)) if self.picture.is_present(id) && self.actors.iter().any(|it| it.id == person.id) => {
                self.open(uuid(&artefact, "id"), &secret_in(url), (id, person)).await
            }
            _ => {}
        }
        self.assert_leavers_stay_gone(&earlier, prepared);
    }
}
