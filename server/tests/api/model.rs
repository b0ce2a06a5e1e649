//! The API against the naive model: check, lists, who has access, explain, AuthZEN and previews must all agree with it.

use orgtree_testkit::{naive::*, *};
use proptest::{
    strategy::{Strategy, ValueTree},
    test_runner::TestRunner,
};

on_both_databases!(the_api_agrees_with_the_model_before_and_after_moves,);

/// A model, built through the API.
struct Built<'a> {
    boss: &'a Person,
    people: &'a [Person],
    orgs: Vec<String>,
    resources: Vec<String>,
}

async fn build<'a>(w: &'a World, people: &'a [Person], model: &Model) -> Built<'a> {
    let boss = &w.boss;
    let mut orgs = vec![boss.root("Root").await];
    for parent in model.parents.iter().flatten() {
        orgs.push(boss.org(&orgs[*parent], "Org").await);
    }
    let mut resources: Vec<String> = Vec::new();
    for (owner, parent) in &model.resources {
        let body = json!({ "name": "Resource", "parentResourceId": parent.map(|parent| &resources[parent]) });
        resources.push(boss.tries_resource(&orgs[*owner], body).await.created().id());
    }
    let (mut groups, mut roles) = (Vec::new(), Vec::from(BUILT_IN.map(String::from)));
    for members in &model.groups {
        groups.push(
            boss.group(&orgs[0], "Group", &members.iter().map(|person| &people[*person]).collect::<Vec<_>>()).await,
        );
    }
    for role in &model.custom_roles {
        roles.push(boss.role(&orgs[0], "Custom", &Vec::from_iter(role.iter().copied())).await);
    }
    let id = |who: Who| match who {
        Who::Person(person) => &people[person].id,
        Who::Group(group) => &groups[group],
    };
    let ends = |expired: bool| expired.then(|| w.in_minutes(5));
    for grant in &model.grants {
        let body = json!({ "principalId": id(grant.to), "role": roles[grant.role], "expiresAt": ends(grant.expired) });
        boss.post(format!("/orgs/{}/members", orgs[grant.on]), body).await.created();
    }
    for share in &model.shares {
        let (field, to) = match share.to {
            To::Principal(who) => ("principalId", id(who)),
            To::Org(org) => ("orgId", &orgs[org]),
        };
        let body = json!({ field: to, "role": roles[share.role], "expiresAt": ends(share.expired) });
        boss.post(format!("/resources/{}/shares", resources[share.on]), body).await.created();
    }
    for deny in &model.denies {
        let except: Vec<&String> = deny.except.iter().map(|who| id(*who)).chain([&boss.id]).collect();
        boss.denies(&orgs[deny.at], &Vec::from_iter(deny.permissions.iter().copied()), &except).await;
    }
    w.wind(10);
    Built { boss, people, orgs, resources }
}

fn permissions(list: &Value) -> Set {
    expand(list.each(""))
}

impl Built<'_> {
    /// The field that names an item in a question, and its id.
    fn name(&self, item: Item) -> (&'static str, &String) {
        match item {
            Item::Org(org) => ("orgId", &self.orgs[org]),
            Item::Resource(resource) => ("resourceId", &self.resources[resource]),
        }
    }

    async fn lists_agree(&self, model: &Model) {
        for (index, person) in self.people.iter().enumerate() {
            let listed = [person.all("/orgs?limit=4").await, person.all("/resources?limit=3").await].concat();
            let mut found: Vec<(String, Set)> =
                listed.iter().map(|item| (item.id(), permissions(&item["permissions"]))).collect();
            let visible = model.items().into_iter().filter(|item| model.sees(index, *item));
            let mut expected: Vec<(String, Set)> =
                visible.map(|item| (self.name(item).1.clone(), model.shown(index, item))).collect();
            found.sort();
            expected.sort();
            assert_eq!(found, expected, "what person {index} lists");

            for org in (0..self.orgs.len()).filter(|org| model.sees(index, Item::Org(*org))) {
                let is_listed = |resource: &usize| {
                    model.line(model.resources[*resource].0).contains(&org)
                        && model.sees(index, Item::Resource(*resource))
                };
                let expected: Vec<&String> =
                    (0..self.resources.len()).filter(is_listed).map(|resource| &self.resources[resource]).collect();
                assert_eq!(
                    Vec::from_iter(&person.each(format!("/orgs/{}/resources", self.orgs[org]), "id").await),
                    expected
                );
            }
        }
    }

    async fn answers_agree(&self, model: &Model) {
        for (position, item) in model.items().into_iter().enumerate() {
            let (field, id) = self.name(item);
            let access =
                if field == "resourceId" { Some(self.boss.all(format!("/resources/{id}/access")).await) } else { None };
            for (index, person) in self.people.iter().enumerate() {
                let allowed = model.allowed(index, item);
                for decision in
                    self.boss.get(format!("/explain?principalId={}&{field}={id}", person.id)).await.ok()["decisions"]
                        .as_array()
                        .unwrap()
                {
                    assert_eq!(
                        decision["allowed"],
                        allowed.contains(decision.text("permission").as_str()),
                        "{decision} for {index} on {item:?}"
                    );
                    assert_eq!(
                        decision["allowed"],
                        ["grant", "share"].contains(&decision.text("reasons/0/kind").as_str())
                    );
                }
                let permission = PERMISSIONS[(position * PEOPLE + index) % PERMISSIONS.len()];
                assert_eq!(
                    self.boss.checks(person, permission, field, id).await["allowed"],
                    allowed.contains(permission)
                );
                if let Some(access) = &access {
                    let entry = access.iter().find(|entry| entry["principal"]["id"] == person.id);
                    assert_eq!(
                        entry.map(|entry| permissions(&entry["permissions"])),
                        Some(model.shown(index, item)).filter(|set| !set.is_empty())
                    );
                }
            }
        }
    }

    async fn authzen_agrees(&self, model: &Model) {
        let (point, items) = (&self.orgs[0], model.items());
        let what =
            |item: Item| (if matches!(item, Item::Org(_)) { "org" } else { "resource" }, self.name(item).1.as_str());
        let sorted = |mut names: Vec<String>| {
            names.sort();
            names
        };
        for (index, person) in self.people.iter().enumerate() {
            let (mut questions, mut expected) = (Vec::new(), Vec::new());
            for (item, permission) in items.iter().flat_map(|item| PERMISSIONS.map(|permission| (*item, permission))) {
                questions.push(evaluation(&person.id, permission, what(item)));
                expected.push(json!({ "decision": model.allowed(index, item).contains(permission) }));
            }
            let answers = self.boss.asks(point, "evaluations", json!({ "evaluations": questions })).await.ok();
            assert_eq!(answers["evaluations"], json!(expected), "person {index}");

            for (kind, permission) in
                [("resource", "resource:read"), ("resource", "resource:update"), ("org", "org:update")]
            {
                let allowed = items
                    .iter()
                    .filter(|item| what(**item).0 == kind && model.allowed(index, **item).contains(permission));
                let found =
                    self.boss.searches(point, "resource", evaluation(&person.id, permission, (kind, "")), "id").await;
                assert_eq!(
                    found,
                    sorted(allowed.map(|item| what(*item).1.into()).collect()),
                    "{permission} of person {index}"
                );
            }
        }
        for (position, item) in items.iter().copied().enumerate() {
            let (permission, index) = (PERMISSIONS[position % PERMISSIONS.len()], position % PEOPLE);
            let mut found = self.boss.searches(point, "subject", evaluation("", permission, what(item)), "id").await;
            found.retain(|id| *id != self.boss.id);
            let allowed = (0..PEOPLE).filter(|person| model.allowed(*person, item).contains(permission));
            assert_eq!(
                found,
                sorted(allowed.map(|person| self.people[person].id.clone()).collect()),
                "{permission} on {item:?}"
            );

            let found =
                self.boss.searches(point, "action", evaluation(&self.people[index].id, "", what(item)), "name").await;
            let allowed = model.allowed(index, item);
            assert!(
                found.iter().all(|action| allowed.contains(format!("resource:{action}").as_str())),
                "{found:?} on {item:?}"
            );
            for action in ["read", "update", "delete", "share"] {
                assert_eq!(
                    found.iter().any(|name| name == action),
                    allowed.contains(format!("resource:{action}").as_str())
                );
            }
        }
    }

    async fn ask(&self, mover: &Person, verb: &str, planned: Move, token: &Value) -> Reply {
        let (collection, field) = if matches!(planned.item, Item::Org(_)) {
            ("orgs", "newParentOrgId")
        } else {
            ("resources", "targetOrgId")
        };
        mover
            .post(
                format!("/{collection}/{}:{verb}", self.name(planned.item).1),
                json!({ field: self.orgs[planned.target], "previewToken": token }),
            )
            .await
    }

    /// Previews a move as everyone, and makes it as the boss.
    async fn moves_as_previewed(&self, model: &Model, planned: Move) -> Model {
        for (index, person) in self.people.iter().enumerate() {
            let reply = self.ask(person, "previewMove", planned, &Value::Null).await;
            assert_eq!(
                reply.json()["code"].as_str(),
                refusal(model, index, planned),
                "person {index} tries {planned:?}"
            );
        }
        let preview = self.ask(self.boss, "previewMove", planned, &Value::Null).await.ok();
        let commit = self.ask(self.boss, "move", planned, &preview["token"]).await;
        if model.is_cycle(planned) {
            commit.refused(409, "cycle");
            return model.clone();
        }
        commit.ok();
        let person =
            |change: &Value| self.people.iter().position(|person| change["principal"]["id"] == person.id).unwrap();
        let mut changes: Vec<_> = preview["changes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|change| (person(change), permissions(&change["gained"]), permissions(&change["lost"])))
            .collect();
        changes.sort();
        assert_eq!(changes, differences(model, &model.after(planned)), "{planned:?}");
        model.after(planned)
    }
}

/// Each person whose permissions differ on any item, with what they gain and what they lose.
fn differences(before: &Model, after: &Model) -> Vec<(usize, Set, Set)> {
    let more = |person: usize, one: &Model, other: &Model| -> Set {
        before.items().into_iter().flat_map(|item| &one.shown(person, item) - &other.shown(person, item)).collect()
    };
    let all = (0..PEOPLE).map(|person| (person, more(person, after, before), more(person, before, after)));
    all.filter(|(_, gained, lost)| !gained.is_empty() || !lost.is_empty()).collect()
}

/// The code with which a person's move is refused before its blockers are looked at.
fn refusal(model: &Model, person: usize, planned: Move) -> Option<&'static str> {
    let (item, target) = (planned.item, Item::Org(planned.target));
    let (source, is_there, [out, into]) = match item {
        Item::Org(org) => {
            (model.parents[org].unwrap(), model.parents[org] == Some(planned.target), ["org:move", "org:create"])
        }
        Item::Resource(resource) => (
            model.resources[resource].0,
            model.resources[resource] == (planned.target, None),
            ["resource:move", "resource:create"],
        ),
    };
    if !model.sees(person, item) || !model.sees(person, target) {
        return Some("not_found");
    }
    if !(is_there || model.allowed(person, Item::Org(source)).contains(out))
        || !model.allowed(person, target).contains(into)
    {
        return Some("forbidden");
    }
    if model.is_cycle(planned) {
        return None;
    }
    let (after, org) = (model.after(planned), model.org_of(item));
    let counts = |permission: &&str| {
        matches!(item, Item::Org(_)) || (permission.starts_with("resource:") && *permission != "resource:create")
    };
    let gains = (&after.by_roles(person, after.org_of(item)) - &model.by_roles(person, org)).iter().any(counts);
    let left = |deny: &&Deny| model.line(org).contains(&deny.at) && !after.line(after.org_of(item)).contains(&deny.at);
    let manages = |model: &Model, person: usize, deny: &Deny| model.by_roles(person, deny.at).contains("policy:manage");
    let mut lifted = model.clone();
    lifted.denies.retain(|deny| !manages(model, person, deny));
    let escapes = lifted.denies.iter().any(|deny| left(&deny));
    let grows = differences(&lifted, &after).iter().any(|(who, gained, _)| *who == person && !gained.is_empty());
    let gets_a_manager = |deny: &Deny| (0..PEOPLE).any(|who| manages(&after, who, deny) && !manages(model, who, deny));
    (gains || escapes || grows || lifted.denies.iter().any(gets_a_manager)).then_some("escalation")
}

async fn the_api_agrees_with_the_model_before_and_after_moves(w: World) {
    let mut runner = TestRunner::new(config(10));
    for case in 0..runner.config().cases {
        let (mut model, moves) = scenario().new_tree(&mut runner).unwrap().current();
        println!("case {case}: {model:?}");
        let mut people = Vec::new();
        for person in 0..PEOPLE {
            people.push(w.person(&format!("Case{case}-{person}"), &[]).await);
        }
        let built = build(&w, &people, &model).await;
        built.lists_agree(&model).await;
        for planned in moves {
            model = built.moves_as_previewed(&model, planned).await;
        }
        built.lists_agree(&model).await;
        built.answers_agree(&model).await;
        built.authzen_agrees(&model).await;
    }
    w.assert_sound().await;
}
