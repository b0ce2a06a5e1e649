//! Both forms of a filter, against decisions and brute force.

use std::collections::BTreeSet;

use orgtree_core::time::Timestamp;
use orgtree_testkit::{
    picture::{Access, Node, Picture, With},
    *,
};
use uuid::Uuid;

use super::Run;

pub const OUTCOMES: [&str; 5] = [
    "filter with a denied subtree",
    "filter with a shared resource",
    "filter with a share with an org",
    "filter that expires",
    "filter that has expired",
];

/// An application's rows: each live resource, and for each org one that is not registered.
type Rows = BTreeSet<Node>;

struct Question {
    point: Node,
    person: Uuid,
    permission: &'static str,
    /// Names go by key where there is a type, which keys are unique in.
    kind: Option<String>,
}

impl Question {
    fn rows(&self, picture: &Picture) -> Rows {
        let is_a_row = |node: &Node| match node {
            Node::Org(_) => true,
            Node::Resource(no) => {
                picture.is_live(*node) && self.kind.as_ref().is_none_or(|kind| *kind == picture.resources[no].kind)
            }
        };
        picture
            .nodes()
            .into_iter()
            .filter(|node| picture.root(*node) == picture.root(self.point))
            .filter(is_a_row)
            .collect()
    }

    fn allowed(&self, access: Access) -> Rows {
        let mut rows = self.rows(access.picture);
        rows.retain(|row| {
            access.picture.line(*row).contains(&self.point)
                && access.allowed(self.person, *row).contains(self.permission)
        });
        rows
    }

    fn name(&self, picture: &Picture, node: Node) -> String {
        let key = match node {
            Node::Org(no) => &picture.orgs[&no].key,
            Node::Resource(no) => &picture.resources[&no].key,
        };
        // An org in the trash may have the key of a live one.
        let key = key.clone().filter(|_| self.kind.is_some() && picture.is_live(node));
        key.unwrap_or_else(|| picture.id(node).to_string())
    }

    fn body(&self, picture: &Picture) -> Value {
        let subject = json!({ "type": picture.principals[&self.person].kind, "id": self.person });
        json!({ "subject": subject, "action": { "name": self.permission } })
    }

    /// What a `WHERE` clause would select. Subtrees are joined with the live orgs.
    fn selected(&self, filter: &Value, picture: &Picture) -> Rows {
        let is_in = |list: &str, node: Node| filter[list].each("").contains(&self.name(picture, node));
        let mut rows = self.rows(picture);
        rows.retain(|row| {
            let orgs = Vec::from_iter(picture.line(*row).into_iter().filter(|node| matches!(node, Node::Org(_))));
            let is_under = |list: &str| orgs.iter().any(|org| is_in(list, *org));
            let by_owner = match filter["orgs"].is_array() {
                true => is_in("orgs", orgs[0]),
                false => picture.is_live(orgs[0]) && is_under("subtrees") && !is_under("except"),
            };
            by_owner || (matches!(row, Node::Resource(_)) && is_in("resources", *row))
        });
        rows
    }
}

impl Run {
    fn question(&mut self) -> Option<Question> {
        let (picture, rng) = (&self.picture, &mut self.asking);
        let orgs = picture.orgs.keys().map(|no| Node::Org(*no)).filter(|org| picture.is_live(*org));
        let org = rng.choice(Vec::from_iter(orgs))?;
        let mut people = picture.people();
        people.retain(|id| self.names.contains_key(id));
        people.sort_by_key(|id| &self.names[id]);
        let kinds = Vec::from_iter(picture.resources.values().map(|resource| resource.kind.clone()));
        Some(Question {
            point: if rng.u32(..3) > 0 { picture.root(org) } else { org },
            person: rng.choice(people)?,
            permission: rng.choice([
                "resource:read",
                "resource:read",
                "resource:update",
                "resource:delete",
                "resource:share",
            ])?,
            kind: rng.choice(kinds).filter(|_| rng.bool()),
        })
    }

    async fn filter(&self, boss: &Person, question: &Question, form: &str) -> Reply {
        let mut body = question.body(&self.picture);
        body["form"] = json!(form);
        body["resourceType"] = json!(question.kind);
        body["by"] = json!(if question.kind.is_some() { "key" } else { "id" });
        boss.post(format!("/orgs/{}:filter", self.picture.id(question.point)), body).await
    }

    /// Each row names the decision point as its owner, unless it is the unregistered row of an org.
    async fn decided(&self, question: &Question) -> Rows {
        let (picture, rows) = (&self.picture, question.rows(&self.picture));
        let resource = |row: &Node| {
            let (kind, id, owner) = match row {
                Node::Org(_) => ("unregistered", "1".into(), *row),
                Node::Resource(no) => {
                    (picture.resources[no].kind.as_str(), question.name(picture, *row), question.point)
                }
            };
            json!({ "resource": { "type": kind, "id": id, "properties": { "orgtree.owner": question.name(picture, owner) } } })
        };
        let mut body = question.body(picture);
        body["evaluations"] = rows.iter().map(resource).collect();
        let answers = self.w.boss.asks(&picture.id(question.point).to_string(), "evaluations", body).await.ok();
        let decisions = rows.into_iter().zip(answers["evaluations"].as_array().unwrap());
        decisions.filter(|(_, answer)| answer["decision"] == true).map(|(row, _)| row).collect()
    }

    pub async fn assert_a_filter_agrees(&mut self) {
        let Some(question) = self.question() else { return };
        let (picture, now, boss) = (&self.picture, self.w.clock.now(), self.w.boss.id.parse().unwrap());
        let (access, about) = (picture.at(now), question.body(picture));
        if !access.allowed(boss, question.point).contains("member:read") {
            return;
        }
        let allowed = question.allowed(access);
        assert_eq!(self.decided(&question).await, allowed, "{about}");
        let is_only_shared = |row: &&Node| !access.by_roles(question.person, **row).contains(question.permission);
        let shared = Vec::from_iter(allowed.iter().filter(is_only_shared).copied());
        if shared.iter().any(|row| !access.sees(boss, *row)) {
            return self.filter(&self.w.boss, &question, "list").await.lacks("resource:read");
        }

        let expiries = picture.ends().into_iter().filter(|end| now < *end);
        let first_change = expiries.into_iter().find(|end| question.allowed(picture.at(*end)) != allowed);
        let mut filters = Vec::new();
        for form in ["list", "subtrees"] {
            let filter = self.filter(&self.w.boss, &question, form).await.ok();
            assert_eq!(question.selected(&filter, picture), allowed, "{about} gets {filter}");
            assert_eq!(filter["resources"].each("").len(), shared.len(), "{about} gets {filter}");
            assert_eq!(filter["validUntil"], json!(first_change), "{about} gets {filter}");
            filters.push(filter);
        }
        let is_tried_later = first_change.is_some() && self.asking.u32(..3) == 0;
        if let Some(end) = first_change.filter(|_| is_tried_later) {
            self.assert_lasts_until(&question, end, &allowed).await;
        }
        let is_with_an_org = |row: &Node| {
            picture
                .shares
                .values()
                .any(|share| Node::Resource(share.resource) == *row && matches!(share.with, With::Org(_)))
        };
        let reached = [
            filters[1]["except"] != json!([]),
            !shared.is_empty(),
            shared.iter().any(is_with_an_org),
            first_change.is_some(),
            is_tried_later,
        ];
        self.outcomes
            .extend(OUTCOMES.into_iter().zip(reached).filter(|(_, is)| *is).map(|(outcome, _)| outcome.into()));
    }

    /// Asks a node whose clock is ahead: a minute before `end`, and then at it.
    async fn assert_lasts_until(&self, question: &Question, end: Timestamp, allowed: &Rows) {
        let settings = Settings::default();
        let clock = settings.clock.clone();
        let (service, node) = installation(&self.w.database, settings).await;
        for (time, is_the_same) in [(end.plus_minutes(-1), true), (end, false)] {
            clock.set(time.max(self.w.clock.now()));
            let reply = self.filter(&self.w.boss.calling(&node), question, "list").await;
            // The boss's own role may have ended by then.
            if reply.status == 200 {
                assert_eq!(
                    question.selected(&reply.json(), &self.picture) == *allowed,
                    is_the_same,
                    "{} at {time}",
                    reply.text
                );
            }
        }
        service.close().await;
    }
}
