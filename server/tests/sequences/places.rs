//! A preview's sections, place by place, and the file of who has access, against brute force.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_testkit::{
    naive::{Set, expand},
    picture::{Access, Node, With},
    *,
};
use uuid::Uuid;

const SECTIONS: [(&str, &str); 3] = [("loses", "lose"), ("gains", "gain"), ("keeps", "change")];

/// By visibility and place: what is gained, what is lost, and the node that was compared.
type Places = BTreeMap<(&'static str, String), (Set, Set, Node)>;

fn visibilities(gained: &Set, lost: &Set) -> Vec<&'static str> {
    let is_sight = |set: &Set| set.contains("org:read") || set.contains("resource:read");
    let sight = [(is_sight(lost), "loses"), (is_sight(gained), "gains")];
    let sight = Vec::from_iter(sight.into_iter().filter(|(applies, _)| *applies).map(|(_, name)| name));
    if sight.is_empty() { vec!["keeps"] } else { sight }
}

fn roles(access: Access, person: Uuid, node: Node) -> BTreeSet<String> {
    let picture = access.picture;
    if !picture.is_live(node) {
        return BTreeSet::new();
    }
    let line = picture.line(node);
    let grants = picture.grants.values().filter(|it| line.contains(&Node::Org(it.org)) && access.lasts(it.expires_at));
    let shares =
        picture.shares.values().filter(|it| line.contains(&Node::Resource(it.resource)) && access.lasts(it.expires_at));
    let shares = shares.filter(|share| match share.with {
        With::Principal(holder) => access.is(person, holder) && !picture.carried(&share.role).is_empty(),
        With::Org(org) => {
            picture.is_live(Node::Org(org))
                && !picture.carried(&share.role).is_disjoint(&access.by_roles(person, Node::Org(org)))
        }
    });
    grants
        .filter(|it| access.is(person, it.holder))
        .map(|it| it.role.clone())
        .chain(shares.map(|it| it.role.clone()))
        .collect()
}

/// One change, and the nodes that are compared for it.
pub struct Compared<'a> {
    pub sides: [Access<'a>; 2],
    pub nodes: &'a [Node],
    /// The ids of the orgs that handed on their contents, and all that the plan said.
    pub emptied: &'a [String],
    pub plan: &'a [Value],
}

impl Compared<'_> {
    /// A resource that only went along with all of its org's is called by that org.
    fn place(&self, node: Node) -> String {
        let before = self.sides[0].picture;
        let id = before.id(node).to_string();
        let Node::Resource(no) = node else { return id };
        let owner = before.id(before.resources[&no].within).to_string();
        let is_plain = before.shares.values().all(|share| share.resource != no) && !self.is_edited_by_a_step(node);
        if is_plain && self.emptied.contains(&owner) { owner } else { id }
    }

    /// A step that changes nothing leaves the resource as one of the rest.
    fn is_edited_by_a_step(&self, node: Node) -> bool {
        self.plan.iter().any(|step| {
            step["resourceId"] == json!(self.sides[0].picture.id(node)) && step.text("op").starts_with("resource.")
        })
    }

    /// Wherever more differs than at the nodes above.
    fn places(&self, person: Uuid) -> Places {
        let [before, after] = self.sides;
        let difference = |node: Node| {
            let (had, has) = (before.shown(person, node), after.shown(person, node));
            (&has - &had, &had - &has)
        };
        let mut places = Places::new();
        for node in self.nodes.iter().copied() {
            let (gained, lost) = difference(node);
            let line = if after.picture.is_live(node) { after.picture } else { before.picture }.line(node);
            let above = line.into_iter().skip(1).filter(|above| self.nodes.contains(above)).map(difference);
            let (more_gained, more_lost) =
                above.fold((gained.clone(), lost.clone()), |rest, it| (&rest.0 - &it.0, &rest.1 - &it.1));
            for visibility in
                visibilities(&gained, &lost).into_iter().filter(|_| !more_gained.is_empty() || !more_lost.is_empty())
            {
                let entry = places.entry((visibility, self.place(node))).or_insert((Set::new(), Set::new(), node));
                entry.0.extend(&gained);
                entry.1.extend(&lost);
            }
        }
        places
    }

    pub fn assert_told_by(&self, preview: &Value) {
        let changes = preview["changes"].as_array().unwrap();
        let [before, after] = self.sides;
        for change in changes {
            let person = change.text("principal/id").parse().unwrap();
            let expected = self.places(person);
            for (visibility, total) in SECTIONS {
                let count = expected.keys().filter(|(kind, _)| *kind == visibility).count();
                assert_eq!(change["placeCounts"][total], count, "{expected:?} is told as {change}");
                assert_eq!(section(change, visibility).len(), count.min(5), "{change}");
                for told in section(change, visibility).into_iter().filter(|told| !told["place"].is_null()) {
                    let Some((gained, lost, node)) = expected.get(&(visibility, told.text("place/id"))) else {
                        panic!("{told} is not in {expected:?}")
                    };
                    assert_eq!(
                        (&expand(told["gained"].each("")), &expand(told["lost"].each(""))),
                        (gained, lost),
                        "{told}"
                    );
                    let named = ["rolesBefore", "rolesAfter"].map(|side| BTreeSet::from_iter(told[side].each("")));
                    assert_eq!(named, self.sides.map(|side| roles(side, person, *node)), "{told}");
                }
            }
            for node in self.nodes {
                assert_sight_is_told(change, [before.sees(person, *node), after.sees(person, *node)]);
            }
        }
        for (visibility, total) in SECTIONS {
            let people = changes.iter().filter(|change| !section(change, visibility).is_empty());
            assert_eq!(preview["summary"]["anywhere"][total], people.count(), "{preview}");
        }
    }
}

fn section<'a>(change: &'a Value, visibility: &str) -> Vec<&'a Value> {
    change["byPlace"].as_array().unwrap().iter().filter(|place| place["visibility"] == visibility).collect()
}

/// Whoever comes to see something is under gains, and whoever stops is under loses.
pub fn assert_sight_is_told(change: &Value, [saw, sees]: [bool; 2]) {
    assert!(saw == sees || !section(change, if sees { "gains" } else { "loses" }).is_empty(), "{change}");
}

/// `?anywhere=` lists the people who have such a place.
pub async fn assert_section_pages(actor: &Person, plan: &[Value], preview: &Value, which: usize) {
    let (visibility, _) = SECTIONS[which];
    let page =
        actor.post(format!("/plans:preview?limit=100&anywhere={visibility}"), json!({ "operations": plan })).await;
    let people = |changes: Vec<&Value>| BTreeSet::from_iter(changes.iter().map(|change| change.text("principal/name")));
    let expected =
        preview["changes"].as_array().unwrap().iter().filter(|change| !section(change, visibility).is_empty());
    assert_eq!(people(page.ok()["changes"].as_array().unwrap().iter().collect()), people(expected.collect()));
}

/// `query` is empty, or has `asOf`.
pub async fn assert_file_of_access(boss: &Person, access: Access<'_>, node: Node, query: &str) {
    let file = boss.get(format!("/resources/{}/access?format=csv{query}", access.picture.id(node))).await;
    let rows = csv::Reader::from_reader(file.text.as_bytes()).into_deserialize::<BTreeMap<String, String>>();
    let rows = rows
        .map(Result::unwrap)
        .map(|row| (row["id"].parse::<Uuid>().unwrap(), expand(row["permissions"].split(", ").map(String::from))));
    let expected = access.picture.people().into_iter().map(|person| (person, access.shown(person, node)));
    let is_some = |(_, held): &(Uuid, Set)| !held.is_empty();
    assert_eq!(BTreeMap::from_iter(rows.filter(is_some)), expected.filter(is_some).collect(), "{}", file.text);
}
