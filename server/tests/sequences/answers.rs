//! What the API answers, against brute force.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_testkit::{
    naive::{PERMISSIONS, Set, expand},
    picture::{Access, Node, Picture},
    *,
};
use uuid::Uuid;

use super::{
    Run,
    places::{Compared, assert_file_of_access},
};

pub fn permissions(list: &Value) -> Set {
    expand(list.each(""))
}

pub fn uuid(value: &Value, path: &str) -> Uuid {
    value.text(path).parse().unwrap()
}

/// What the actor was shown, against the difference in everyone's access to every org and resource.
pub fn assert_previewed(preview: &Value, plan: &[Value], actor: Uuid, before: Access, after: Access) {
    let hands_on = |operation: &&Value| operation["op"] == "org.merge" || operation["reparentTo"].is_string();
    let emptied = Vec::from_iter(plan.iter().filter(hands_on).map(|operation| operation.text("orgId")));
    let mut nodes = before.picture.nodes();
    nodes.retain(|node| after.picture.is_live(*node) || !emptied.contains(&before.picture.id(*node).to_string()));
    Compared { sides: [before, after], nodes: &nodes, emptied: &emptied, plan }.assert_told_by(preview);
    let mut expected = BTreeMap::<Uuid, (Set, Set, Vec<Node>)>::new();
    let is_back = |id: &Uuid| plan.iter().any(|operation| operation["serviceAccountId"] == json!(id));
    let people = BTreeSet::from_iter(
        before.picture.people().into_iter().chain(after.picture.people().into_iter().filter(is_back)),
    );
    for (person, node) in people.into_iter().flat_map(|id| nodes.iter().map(move |node| (id, *node))) {
        let (had, has) = (before.shown(person, node), after.shown(person, node));
        if had != has {
            let (gained, lost, places) = expected.entry(person).or_default();
            gained.extend(&has - &had);
            lost.extend(&had - &has);
            places.push(node);
        }
    }

    let changes = preview["changes"].as_array().unwrap();
    for change in changes {
        let Some((gained, lost, places)) = expected.remove(&uuid(change, "principal/id")) else {
            panic!("nothing changes for {change}")
        };
        assert_eq!((permissions(&change["gained"]), permissions(&change["lost"])), (gained, lost), "{change}");
        assert!(change["placeCount"].as_u64() > Some(0), "{change}");
        for place in change["places"].each("id") {
            let differs = places.iter().any(|node| before.picture.id(*node).to_string() == place);
            assert!(differs || emptied.contains(&place), "nothing changes at {place} for {change}");
        }
    }
    let summary = &preview["summary"];
    for (total, visibility) in [("gain", "gains"), ("lose", "loses"), ("change", "keeps")] {
        assert_eq!(summary[total], changes.iter().filter(|change| change["visibility"] == visibility).count());
    }
    assert_eq!(summary["hidden"], expected.len(), "the preview leaves out {expected:?}");
    let mut roots = before.picture.nodes().into_iter().filter(|node| before.picture.above(*node).is_none());
    let lists_everyone = roots.all(|root| before.allowed(actor, root).contains("member:read"));
    assert!(expected.is_empty() || !lists_everyone, "the preview hides {expected:?}");
}

pub fn named_by(preview: &Value) -> Vec<Uuid> {
    preview["changes"].as_array().unwrap().iter().map(|change| uuid(change, "principal/id")).collect()
}

/// The orgs and resources whose name or id is in a text.
fn named_in(text: &str, picture: &Picture) -> Vec<Node> {
    let is_named = |node: &Node| text.contains(picture.name(*node)) || text.contains(&picture.id(*node).to_string());
    picture.nodes().into_iter().filter(is_named).collect()
}

/// Whoever could see something if it were restored may know of it.
fn may_know(reader: Uuid, node: Node, access: Access) -> bool {
    access.picture.has(node)
        && (access.sees(reader, node) || access.picture.restored().at(access.now).sees(reader, node))
}

/// An answer may repeat the ids that were sent.
pub fn assert_discreet(answer: &str, sent: &str, reader: Uuid, before: Access) {
    for node in named_in(answer, before.picture).into_iter().filter(|node| !may_know(reader, *node, before)) {
        let name = before.picture.name(node);
        assert!(!answer.contains(name) && named_in(sent, before.picture).contains(&node), "{name} is in {answer}");
    }
}

impl Run {
    /// AuthZEN about everything, for two of the affected and one other, the slower answers about a few things, and `verify`.
    pub async fn assert_answers_agree(&mut self, affected: Vec<Uuid>) {
        assert_sound_data(&self.w.database).await;
        let people = BTreeSet::from_iter(affected.into_iter().take(2).chain([self.someone().0]));
        let asked = ["resource:read", self.rng.choice(PERMISSIONS).unwrap()];
        let node = if self.asking.bool() { self.w.boss.clone() } else { self.second_node.clone() };
        self.authzen_agrees(&node, people, asked).await;
        if self.asking.u32(..15) == 0 {
            let everyone = self.picture.people().into_iter().take(8).collect();
            self.authzen_agrees(&self.paused_node, everyone, asked).await;
        }
        let (reader, person) = self.someone();
        self.lists_agree(reader, &person).await;
        self.logs_are_discreet(reader, &person).await;

        let mut people = self.picture.people();
        people.retain(|id| self.picture.principals[id].kind == "user" || self.picture.is_present(*id));
        people.retain(|id| self.names.contains_key(id));
        people.sort_by_key(|id| &self.names[id]);
        let live = self.picture.nodes().into_iter().filter(|node| self.picture.is_live(*node));
        if let Some((node, person)) = self.rng.choice(Vec::from_iter(live)).zip(self.rng.choice(people)) {
            let permission = self.rng.choice(PERMISSIONS).unwrap();
            self.reasons_agree(person, node, permission).await;
        }
    }

    async fn authzen_agrees(&self, node: &Person, mut people: BTreeSet<Uuid>, asked: [&str; 2]) {
        people.retain(|person| self.picture.principals.contains_key(person));
        let (access, picture) = (self.access(), &self.picture);
        for root in picture.nodes().into_iter().filter(|node| picture.above(*node).is_none() && picture.is_live(*node))
        {
            let (mut questions, mut expected) = (Vec::new(), Vec::new());
            for node in picture.nodes().into_iter().filter(|node| picture.root(*node) == root) {
                let kind = if let Node::Resource(no) = node { &picture.resources[&no].kind } else { "org" };
                for person in people.iter().copied() {
                    let allowed = access.allowed(person, node);
                    for permission in asked {
                        let mut question =
                            evaluation(&person.to_string(), permission, (kind, &picture.id(node).to_string()));
                        question["subject"]["type"] = json!(picture.principals[&person].kind);
                        questions.push(question);
                        expected.push(allowed.contains(permission));
                    }
                }
            }
            let point = picture.id(root).to_string();
            let answers = node.asks(&point, "evaluations", json!({ "evaluations": questions })).await.ok();
            for (index, expected) in expected.into_iter().enumerate() {
                assert_eq!(answers["evaluations"][index]["decision"], expected, "{}", questions[index]);
            }
        }
    }

    async fn lists_agree(&self, reader: Uuid, person: &Person) {
        let access = self.access();
        let listed = [person.all("/orgs").await, person.all("/resources").await].concat();
        let found =
            BTreeSet::from_iter(listed.iter().map(|item| (uuid(item, "id"), permissions(&item["permissions"]))));
        let visible = self.picture.nodes().into_iter().filter(|node| access.sees(reader, *node));
        let expected = visible.map(|node| (self.picture.id(node), access.shown(reader, node))).collect();
        assert_eq!(found, expected, "what {} lists", self.names[&reader]);
        assert_discreet(&json!([listed, person.all("/trash").await]).to_string(), "", reader, access);
    }

    async fn reasons_agree(&self, person: Uuid, node: Node, permission: &str) {
        let (boss, access, id) = (&self.w.boss, self.access(), self.picture.id(node));
        let (field, allowed) =
            (if matches!(node, Node::Org(_)) { "orgId" } else { "resourceId" }, access.allowed(person, node));
        let about = format!("{} on {}", self.names[&person], self.picture.name(node));
        let check =
            boss.post("/check", json!({ "principalId": person, "permission": permission, field: id })).await.ok();
        assert_eq!(check["allowed"], allowed.contains(permission), "{permission} of {about}");
        let explained = boss.get(format!("/explain?principalId={person}&{field}={id}")).await.ok();
        for decision in explained["decisions"].as_array().unwrap() {
            assert_eq!(
                decision["allowed"],
                allowed.contains(decision.text("permission").as_str()),
                "{decision} of {about}"
            );
            assert!(decision["permission"] != permission || *decision == check, "{decision} is checked as {check}");
        }
        if field == "resourceId" {
            let entries = boss.all(format!("/resources/{id}/access")).await;
            let found = entries.iter().map(|entry| (uuid(entry, "principal/id"), permissions(&entry["permissions"])));
            let found = BTreeMap::from_iter(found.filter(|(_, held)| !held.is_empty()));
            let expected = self.picture.people().into_iter().map(|person| (person, access.shown(person, node)));
            assert_eq!(found, expected.filter(|(_, held)| !held.is_empty()).collect(), "who has access to {node:?}");
            assert_file_of_access(boss, access, node, "").await;
        }
    }

    /// A log may also name what has been in its subtree and has left, unless a deny hides it.
    async fn logs_are_discreet(&mut self, reader: Uuid, person: &Person) {
        let access = self.picture.at(self.w.clock.now());
        let mut orgs = Vec::from_iter(self.picture.orgs.keys().copied());
        orgs.retain(|org| {
            ["org:read", "audit:read"].iter().all(|it| access.allowed(reader, Node::Org(*org)).contains(it))
        });
        let Some(org) = self.rng.choice(orgs) else { return };
        let log = self.rng.choice(["audit?limit=20", "changes?limit=60"]).unwrap();
        let page = person.get(format!("/orgs/{}/{log}", self.picture.id(Node::Org(org)))).await;
        page.ok();
        for node in named_in(&page.text, &self.picture).into_iter().filter(|node| !may_know(reader, *node, access)) {
            let is_denied = matches!(node, Node::Resource(_))
                && self.picture.restored().at(access.now).denied(reader, node).contains("resource:read");
            let (who, what) = (&self.names[&reader], self.picture.name(node));
            assert!(self.has_been_under.contains(&(node, org)) && !is_denied, "{who} reads {what} in {}", page.text);
        }
    }
}
