//! A list is the same by each way in: through an index where little fits, and in its order where much does.

use std::collections::BTreeSet;

use orgtree_testkit::*;

on_both_databases!(
    people_are_found_whether_few_or_many_match,
    a_search_of_people_follows_their_names_and_addresses,
    a_role_s_holders_are_listed_from_the_role_the_subtree_or_the_people,
    a_role_s_shares_are_listed_from_the_subtree_or_the_shares,
    the_log_is_filtered_alike_for_rare_and_common_values,
    orgs_are_listed_around_the_subtrees_where_a_permission_is_denied,
);

/// More than are gathered.
const CROWD: usize = 2100;

fn name(number: usize) -> String {
    format!("{} {number:04}", if number < 600 { "Early" } else { "Person" })
}

/// Each is a viewer of Delta.
async fn crowd(w: &World) -> Vec<String> {
    let rows = String::from_iter((0..CROWD).map(|number| format!("p{number}@example.com,{},viewer\n", name(number))));
    w.boss.imports_members(&w.d, format!("email,name,role\n{rows}")).await.ok();
    Vec::from_iter((0..CROWD).map(name))
}

async fn people_are_found_whether_few_or_many_match(w: World) {
    let names = crowd(&w).await;
    let group = w.boss.group(&w.d, "Crowd", &[]).await;
    let join = "INSERT INTO group_members (group_id, member_id) SELECT g.id, p.id FROM principals g, principals p
                WHERE g.name = 'Crowd' AND p.email LIKE 'p%'";
    w.database.execute(join).await.unwrap();
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    w.person("Person1234", &[("viewer", &w.c)]).await;
    let lists = [
        ("/principals?kind=user&".into(), "name"),
        ("/principals?sort=relevance&".into(), "name"),
        (format!("/groups/{group}/members?"), "name"),
        (format!("/orgs/{}/people?", w.b), "principal/name"),
        (format!("/orgs/{}/roles/viewer/grants?", w.b), "principal/name"),
    ];
    for (list, field) in lists {
        for (text, limit) in [("person", 700), ("early", 250), ("son 12", 30), ("1234", 5), ("05", 100), ("qxq", 5)] {
            let expected = Vec::from_iter(names.iter().filter(|name| name.to_lowercase().contains(text)).cloned());
            let mut found = ann.each(format!("{list}limit={limit}&q={}", text.replace(' ', "+")), field).await;
            // Those whose address alone has it.
            found.retain(|name| text != "05" || name.contains("05"));
            assert_eq!(found, expected, "{list} {text}");
        }
        assert_eq!(ann.each(format!("{list}q=p77@"), field).await, [name(77)], "{list}");
    }
    assert_eq!(ann.names("/principals?kind=group").await, ["Crowd"]);
    assert_eq!(ann.names(format!("/groups/{group}/members?limit=1000")).await, names);
}

async fn a_search_of_people_follows_their_names_and_addresses(w: World) {
    let ann = w.person("Ann", &[]).await;
    let found = async |text: &str| {
        let query = serde_urlencoded::to_string([("q", text)]).unwrap();
        [
            w.boss.names(format!("/users?{query}")).await,
            w.boss.names(format!("/principals?sort=relevance&{query}")).await,
        ]
    };
    let nobody = [[""; 0]; 2];
    assert_eq!(found("ann@").await, [["Ann"]; 2]);
    w.boss.patch(format!("/users/{}", ann.id), json!({ "name": "Zoë  Quill" })).await.ok();
    assert_eq!(found("QUILL").await, [["Zoë  Quill"]; 2]);
    assert_eq!(found("zoe quill").await[1], ["Zoë  Quill"]);
    w.boss.patch(format!("/users/{}", ann.id), json!({ "name": "Zed", "email": "josé@example.org" })).await.ok();
    assert_eq!(found("quill").await, nobody);
    assert_eq!(found("ann@").await, nobody);
    assert_eq!(found("example.org").await, [["Zed"]; 2]);
    assert_eq!(found("jose@").await[1], ["Zed"]);
}

async fn a_role_s_holders_are_listed_from_the_role_the_subtree_or_the_people(w: World) {
    let holders = async |org: &str, role: &str, limit: usize| {
        w.boss.each(format!("/orgs/{org}/roles/{role}/grants?limit={limit}"), "principal/name").await
    };
    let gone = w.boss.org(&w.b, "Gone").await;
    w.person("Ann", &[("viewer", &w.a), ("viewer", &w.b), ("viewer", &w.e), ("viewer", &gone), ("editor", &w.d)]).await;
    w.person("Cy", &[("viewer", &w.c), ("editor", &w.c)]).await;
    w.boss.trashes(&gone).await.deleted();
    assert_eq!(holders(&w.b, "viewer", 1).await, ["Ann"; 3]);

    let names = crowd(&w).await;
    assert_eq!(holders(&w.b, "editor", 1).await, ["Ann"]);
    assert_eq!(holders(&w.c, "viewer", 1).await, ["Ann", "Cy"]);
    assert_eq!(holders(&w.b, "viewer", 800).await, [vec!["Ann".to_owned(); 3], names].concat());
    let list = format!("/orgs/{}/roles/viewer/grants?limit=2", w.b);
    let second = w.boss.get(format!("{list}&cursor={}", w.boss.get(&list).await.ok().text("nextCursor"))).await.ok();
    assert_eq!(second["items"].each("principal/name"), ["Ann", "Early 0000"]);
}

async fn a_role_s_shares_are_listed_from_the_subtree_or_the_shares(w: World) {
    let World { boss, b, c, d, e, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("admin", b)]).await, w.person("Ben", &[]).await);
    for (owner, name) in [(d, "Twin"), (b, "Twin"), (d, "Agenda"), (e, "Denied"), (c, "Foreign")] {
        let resource = boss.resource(owner, name).await;
        boss.shares(&resource, "principalId", &ben.id, "viewer").await.created();
        boss.shares(&resource, "principalId", &ann.id, "editor").await.created();
    }
    boss.denies(e, &["resource:read"], &[&boss.id]).await;
    let then = w.moment();
    let answers = async || {
        let list = format!("/orgs/{b}/roles/viewer/shares?limit=1");
        assert_eq!(ann.each(&list, "resourceName").await, ["Agenda", "Twin", "Twin"]);
        assert_eq!(boss.each(format!("{list}&q=DEN"), "resourceName").await, ["Denied"]);
        let past = boss.get(format!("/orgs/{b}/access-review?asOf={then}")).await.text;
        assert_eq!(past.matches("Share of").count(), 8);
        let present = boss.get(format!("/orgs/{b}/access-review")).await.text;
        assert_eq!(BTreeSet::from_iter(past.lines()), BTreeSet::from_iter(present.lines()));
    };
    answers().await;
    let computed = boss.get(format!("/orgs/{b}/roles?limit=1")).await.ok().text("nextCursor");
    for list in [format!("/orgs/{b}/roles/viewer/shares"), format!("/orgs/{b}/resources"), "/orgs".into()] {
        boss.get(format!("{list}?cursor={computed}")).await.refused(400, "malformed");
    }
    let rows = String::from_iter((0..100).map(|number| format!("k{number},Filler,resource\n")));
    boss.uploads(d, "import?kind=resources", format!("key,name,type\n{rows}")).await.ok();
    answers().await;
}

async fn the_log_is_filtered_alike_for_rare_and_common_values(w: World) {
    let World { boss, b, c, d, .. } = &w;
    let ann = w.person("Ann", &[("admin", b)]).await;
    w.wind(1);
    let early = w.moment();
    for batch in 0..3 {
        let item = |number: usize| json!({ "type": "resource", "key": format!("{batch} {number}"), "name": "Filler" });
        let items = Vec::from_iter((0..CROWD / 3).map(item));
        boss.post(format!("/orgs/{d}/resources:upsert"), json!({ "items": items })).await.ok();
    }
    w.wind(1);
    let late = w.moment();
    ann.resource(d, "Hers").await;
    ann.org(b, "Inside").await;
    boss.org(c, "Outside").await;

    let time = |event: &Value| event.text("at").parse::<orgtree_core::time::Timestamp>().unwrap();
    let (from, to) = (early.parse().unwrap(), late.parse().unwrap());
    type Fits<'a> = &'a dyn Fn(&Value) -> bool;
    let filters: [(String, Fits); 7] = [
        ("action=resource.create".into(), &|it| it["action"] == "resource.create"),
        ("action=org.create".into(), &|it| it["action"] == "org.create"),
        (format!("action=resource.create&actorId={}", ann.id), &|it| it["target"]["name"] == "Hers"),
        (format!("action=org.create&actorId={}", boss.id), &|it| {
            it["action"] == "org.create" && it["actor"]["id"] == boss.id
        }),
        (format!("until={early}"), &|it| time(it) < from),
        (format!("since={early}&until={late}"), &|it| (from..to).contains(&time(it))),
        (format!("since={late}"), &|it| time(it) >= to),
    ];
    for (reader, log) in [(boss, "/audit".into()), (&ann, format!("/orgs/{b}/audit"))] {
        let all = reader.all(format!("{log}?limit=1000")).await;
        assert!(all.len() > CROWD);
        for (query, fits) in &filters {
            let expected = Vec::from_iter(all.iter().filter(|event| fits(event)).map(|event| event.id()));
            assert!(!expected.is_empty(), "{query}");
            let limit = if expected.len() > 100 { 1000 } else { 2 };
            assert_eq!(reader.each(format!("{log}?{query}&limit={limit}"), "id").await, expected, "{log} {query}");
        }
    }
}

async fn orgs_are_listed_around_the_subtrees_where_a_permission_is_denied(w: World) {
    let World { boss, b, c, d, e, .. } = &w;
    let rows = String::from_iter((0..CROWD).map(|number| format!("k{number},Unit {number:04},\n")));
    boss.imports(d, format!("key,name,parent\n{rows}")).await.ok();
    let ann = w.person("Ann", &[("editor", b), ("editor", c)]).await;
    let writable = async |person: &Person| person.names("/orgs?permission=resource:create&limit=1000").await;
    let mut expected = boss.names("/orgs?limit=1000").await;

    // As text, their paths sort in another order than their numbers.
    for number in [1, 9, 10, 100, 1000] {
        let org = boss.each(format!("/orgs?key=k{number}"), "id").await.remove(0);
        boss.denies(&org, &["resource:create"], &[]).await;
        expected.retain(|name| *name != format!("Unit {number:04}"));
    }
    assert_eq!(writable(boss).await, expected);
    let early = Vec::from_iter(expected.iter().filter(|name| name.starts_with("Unit 00")).cloned());
    assert_eq!(ann.names("/orgs?permission=resource:create&q=unit+00&limit=40").await, early);

    boss.denies(d, &["resource:create"], &[]).await;
    boss.denies(c, &["resource:create"], &[]).await;
    let small = Vec::from_iter((0..12).map(|number| format!("Small {number:02}")));
    for (number, name) in small.iter().enumerate() {
        let org = boss.org(e, name).await;
        if number % 2 == 1 {
            boss.denies(&org, &["resource:create"], &[]).await;
        }
    }
    let left = Vec::from_iter(["Bravo", "Echo"].into_iter().chain(small.iter().step_by(2).map(String::as_str)));
    assert_eq!(writable(&ann).await, left);
    assert_eq!(writable(boss).await, [&["Alpha"][..], &left].concat());
}
