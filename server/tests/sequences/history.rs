//! Everyone's access after each step, and whether history tells it the same at the end: after the trash is purged, and
//! from a backup that is restored into the other database.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::time::Timestamp;
use orgtree_service::maintenance;
use orgtree_testkit::{
    naive::Set,
    picture::{Access, Node, Picture},
    *,
};
use uuid::Uuid;

use super::{
    Run,
    answers::{permissions, uuid},
    places::{assert_file_of_access, assert_sight_is_told},
};

/// A change that was made.
struct Step {
    event: String,
    preview: Value,
    /// The index of the record before it.
    record: usize,
    /// Whether it deleted an org after handing on its contents.
    hands_on: bool,
}

#[derive(Default)]
pub struct Records {
    pictures: Vec<(Timestamp, Picture)>,
    steps: Vec<Step>,
}

/// Who gains and loses what.
type Differences = BTreeMap<Uuid, (Set, Set)>;

fn find(picture: &Picture, id: Uuid) -> Option<Node> {
    picture.nodes().into_iter().find(|node| picture.id(*node) == id)
}

fn told(changes: &Value) -> Differences {
    let entry = |it: &Value| (uuid(it, "principal/id"), (permissions(&it["gained"]), permissions(&it["lost"])));
    changes.as_array().unwrap().iter().map(entry).collect()
}

impl Records {
    fn access(&self, record: usize) -> Access<'_> {
        self.pictures[record].1.at(self.pictures[record].0)
    }

    /// What a reader holds at the end on something of any time. What is gone goes by the nearest org above that is not.
    fn rights(&self, reader: Uuid, id: Uuid) -> Set {
        let today = self.access(self.pictures.len() - 1);
        let (last, node) = self.pictures.iter().rev().find_map(|(_, it)| Some((it, find(it, id)?))).unwrap();
        if last == today.picture && last.is_live(node) {
            return today.allowed(reader, node);
        }
        if last != today.picture {
            let above = last.line(node).into_iter().skip(1).find(|above| matches!(above, Node::Org(_)));
            return above.map(|above| self.rights(reader, last.id(above))).unwrap_or_default();
        }
        let live = last.line(node).into_iter().find(|above| last.is_live(*above));
        live.map(|live| &today.by_roles(reader, live) - &today.denied(reader, node)).unwrap_or_default()
    }

    fn sees(&self, reader: Uuid, picture: &Picture, node: Node) -> bool {
        let read = if matches!(node, Node::Org(_)) { "org:read" } else { "resource:read" };
        self.rights(reader, picture.id(node)).contains(read)
    }

    fn audits(&self, reader: Uuid, picture: &Picture, node: Node) -> bool {
        self.sees(reader, picture, node) && self.rights(reader, picture.id(node)).contains("audit:read")
    }

    fn audits_all(&self, reader: Uuid, record: usize) -> bool {
        let picture = &self.pictures[record].1;
        picture.nodes().into_iter().all(|node| self.audits(reader, picture, node))
    }

    /// Between two records, at what was in `top` in either and existed in both.
    fn differences(&self, top: Uuid, ends: [usize; 2]) -> Differences {
        let [before, after] = ends.map(|record| self.access(record));
        let is_within = |picture: &Picture, node| picture.line(node).into_iter().any(|above| picture.id(above) == top);
        let mut differences = Differences::new();
        for was in before.picture.nodes() {
            let is = find(after.picture, before.picture.id(was));
            let Some(is) = is.filter(|is| is_within(before.picture, was) || is_within(after.picture, *is)) else {
                continue;
            };
            for person in BTreeSet::from_iter([before, after].iter().flat_map(|side| side.picture.people())) {
                let (had, has) = (before.shown(person, was), after.shown(person, is));
                if had != has {
                    let (gained, lost) = differences.entry(person).or_default();
                    gained.extend(&has - &had);
                    lost.extend(&had - &has);
                }
            }
        }
        differences
    }
}

impl Run {
    /// Keeps the picture, and lets a millisecond pass so that its time is its own.
    pub fn record(&mut self) {
        let now = self.w.clock.now();
        self.records.pictures.push((now, self.picture.clone()));
        self.w.clock.set(Timestamp(now.0 + 1));
    }

    /// Keeps the preview of the change that has just been made and recorded.
    pub async fn record_step(&mut self, preview: &Value) {
        let last = self.w.boss.get("/audit?limit=100").await.ok();
        let events = last["items"].as_array().unwrap();
        let its = || events.iter().filter(|event| event["changeId"] == events[0]["changeId"]);
        let is_deletion = |event: &&Value| event["action"] == "org.delete" || event["action"] == "org.merge";
        let hands_on = its().filter(is_deletion).any(|event| event["details"]["to"].is_object());
        let record = self.records.pictures.len() - 2;
        self.records.steps.push(Step { event: events[0].id(), preview: preview.clone(), record, hands_on });
    }

    pub async fn assert_history_is_told(&mut self) {
        self.w.purge().await;
        self.look().await;
        let other = if self.w.database.engine == Engine::Sqlite { Engine::Postgres } else { Engine::Sqlite };
        let (file, copy) = (self.w.database.file("backup"), Database::new(other).await);
        maintenance::backup(&self.w.database.url.parse().unwrap(), file.as_ref()).await.unwrap();
        maintenance::restore(&copy.url.parse().unwrap(), file.as_ref(), false).await.unwrap();
        let settings = Settings::default();
        settings.clock.set(self.w.clock.now());
        let (service, there) = installation(&copy, settings).await;
        let boss = self.w.boss.calling(&there);

        for record in 0..self.records.pictures.len() {
            self.answers_as_then(&boss, record).await;
            let (reader, person) = self.someone();
            match record % 4 {
                0 => self.reports_the_difference(&boss, record).await,
                _ => self.shows_nothing_hidden(reader, &person.calling(&there), record).await,
            }
        }
        for step in &self.records.steps {
            self.has_the_impact_previewed(&boss, step).await;
        }
        service.close().await;
    }

    /// About someone whose access had just changed, where it had, if there is anyone.
    async fn answers_as_then(&mut self, boss: &Person, record: usize) {
        let (earlier, then) = (self.records.access(record.saturating_sub(1)), self.records.access(record));
        let (picture, boss_id) = (then.picture, boss.id.parse().unwrap());
        let mut people = picture.people();
        people.retain(|id| self.names.contains_key(id));
        people.retain(|id| picture.principals[id].kind == "user" || picture.is_present(*id));
        people.sort_by_key(|id| &self.names[id]);
        let nodes = picture.nodes().into_iter().filter(|node| picture.is_live(*node));
        let nodes = nodes.filter(|node| self.records.audits(boss_id, picture, *node));
        let all = Vec::from_iter(nodes.flat_map(|node| people.iter().map(move |person| (*person, node))));
        let changed =
            all.iter().filter(|(person, node)| earlier.allowed(*person, *node) != then.allowed(*person, *node));
        let Some(&(person, node)) = self.rng.choice(Vec::from_iter(changed)).or_else(|| self.rng.choice(&all)) else {
            return;
        };

        let (id, time) = (picture.id(node), then.now);
        let field = if matches!(node, Node::Org(_)) { "orgId" } else { "resourceId" };
        let explained = boss.get(format!("/explain?principalId={person}&{field}={id}&asOf={time}")).await.ok();
        for decision in explained["decisions"].as_array().unwrap() {
            let expected = then.allowed(person, node).contains(decision.text("permission").as_str());
            assert_eq!(decision["allowed"], expected, "{decision} of {} at record {record}", self.names[&person]);
        }
        if field == "resourceId" {
            let entries = boss.all(format!("/resources/{id}/access?asOf={time}")).await;
            let found = entries.iter().map(|entry| (uuid(entry, "principal/id"), permissions(&entry["permissions"])));
            let expected = picture.people().into_iter().map(|person| (person, then.shown(person, node)));
            let is_some = |(_, held): &(Uuid, Set)| !held.is_empty();
            assert_eq!(BTreeMap::from_iter(found.filter(is_some)), expected.filter(is_some).collect(), "at {record}");
            assert_file_of_access(boss, then, node, &format!("&asOf={time}")).await;
        } else {
            let members = boss.each(format!("/orgs/{id}/members?asOf={time}"), "id").await;
            let expected = picture.grants.iter().filter(|(_, grant)| picture.is_under(node, grant.org));
            assert_eq!(BTreeSet::from_iter(members), expected.map(|(id, _)| id.to_string()).collect(), "at {record}");
        }
    }

    /// What is created, purged or emptied meanwhile is told in a way of its own, which stories show.
    async fn reports_the_difference(&mut self, boss: &Person, first: usize) {
        let last = (first + self.rng.usize(1..12)).min(self.records.pictures.len() - 1);
        let (records, boss_id) = (&self.records, boss.id.parse().unwrap());
        let orgs = self.picture.orgs.keys().map(|no| Node::Org(*no)).filter(|org| self.picture.is_live(*org));
        let Some(top) = self.rng.choice(Vec::from_iter(orgs)).map(|top| self.picture.id(top)) else { return };
        let [before, after] = [first, last].map(|record| records.access(record));
        let hands_on = records.steps.iter().any(|step| step.hands_on && (first..last).contains(&step.record));
        if hands_on || !records.audits_all(boss_id, first) || !records.audits_all(boss_id, last) {
            return;
        }
        let period = format!("since={}&until={}", before.now, after.now);
        let report = boss.get(format!("/orgs/{top}/access-changes?{period}")).await;
        let (found, expected) = (told(&report.ok()["items"]), records.differences(top, [first, last]));
        let ids = |picture: &Picture| Vec::from_iter(picture.nodes().into_iter().map(|node| picture.id(node)));
        if ids(before.picture) == ids(after.picture) {
            assert_eq!(found, expected, "from record {first} to {last}");
        }
        for (person, (gained, lost)) in expected {
            let is_told = found.get(&person).is_some_and(|it| it.0.is_superset(&gained) && it.1.is_superset(&lost));
            assert!(is_told, "from record {first} to {last}, {person} gains {gained:?} and loses {lost:?}: {found:?}");
            let report = report.json();
            let change =
                report["items"].as_array().unwrap().iter().find(|it| uuid(it, "principal/id") == person).unwrap();
            for (set, sides) in [(&gained, [false, true]), (&lost, [true, false])] {
                if set.contains("org:read") || set.contains("resource:read") {
                    assert_sight_is_told(change, sides);
                }
            }
        }
    }

    async fn shows_nothing_hidden(&mut self, reader: Uuid, person: &Person, record: usize) {
        let (records, (time, picture)) = (&self.records, &self.records.pictures[record]);
        let live = Vec::from_iter(picture.nodes().into_iter().filter(|node| picture.is_live(*node)));
        let audited = Vec::from_iter(live.iter().copied().filter(|node| records.audits(reader, picture, *node)));
        let among = if audited.is_empty() || self.rng.u32(..4) == 0 { live } else { audited };
        let Some(node) = self.rng.choice(among) else { return };
        let id = picture.id(node);
        let step = records.steps.iter().find(|step| step.record == record);
        let path = match (node, self.rng.u32(..6), step) {
            (_, 0..3, Some(step)) => format!("/audit/{}/impact", step.event),
            (Node::Resource(_), ..) => format!("/resources/{id}/access?asOf={time}"),
            (_, 0 | 1, _) => format!("/orgs/{id}/access-review?asOf={time}"),
            (_, 2, _) => format!("/orgs/{id}/members?asOf={time}"),
            (_, 3, _) => format!("/orgs/{id}/export?asOf={time}"),
            (_, 4, _) => format!("/orgs/{id}/access-changes?since={time}"),
            _ => format!("/orgs/{id}/access-changes?since={time}&format=csv"),
        };
        let reply = person.get(&path).await;
        assert!([200, 403, 404].contains(&reply.status), "{path}: {}", reply.text);
        if path.contains("asOf") {
            assert_eq!(reply.status == 404, !records.sees(reader, picture, node), "{path}: {}", reply.text);
            assert!(reply.status != 200 || records.audits(reader, picture, node), "{path}");
        }
        for picture in [picture, &self.picture] {
            for node in picture.nodes().into_iter().filter(|node| !records.sees(reader, picture, *node)) {
                let is_named =
                    reply.text.contains(picture.name(node)) || reply.text.contains(&picture.id(node).to_string());
                assert!(!is_named, "{} reads {} in {path}: {}", self.names[&reader], picture.name(node), reply.text);
            }
        }
    }

    /// The boss can name more people and places than the actor could, and fewer only once a whole tree has gone.
    async fn has_the_impact_previewed(&self, boss: &Person, Step { event, preview, record, .. }: &Step) {
        let impact = boss.get(format!("/audit/{event}/impact?limit=100")).await.ok();
        let people = |it: &Value| it["summary"].as_object().unwrap().values().filter_map(Value::as_u64).sum::<u64>();
        assert_eq!(people(&impact), people(preview), "{impact} was previewed as {preview}");
        let picture = &self.records.pictures[*record].1;
        let is_judged = |node| self.records.rights(boss.id.parse().unwrap(), picture.id(node)).contains("audit:read");
        if !picture.nodes().into_iter().all(is_judged) {
            return;
        }
        assert_eq!(impact["affected"], preview["affected"], "{impact} was previewed as {preview}");
        let essence = |it: &Value| {
            let fields = ["visibility", "gained", "lost", "rolesBefore", "rolesAfter", "placeCount", "placeCounts"];
            json!([it["principal"]["id"], fields.map(|field| &it[field])])
        };
        let changes = Vec::from_iter(impact["changes"].as_array().unwrap().iter().map(essence));
        for change in preview["changes"].as_array().unwrap() {
            assert!(changes.contains(&essence(change)), "{change} is not in {impact}");
        }
    }
}
