//! Asking the audit log: about a person, about a resource, by search, and for a file.

use orgtree_testkit::*;

on_both_databases!(
    the_log_can_be_filtered_by_the_person_whom_it_concerns,
    the_log_can_be_searched_to_its_end,
    no_filter_matches_what_is_hidden,
    the_log_is_a_file_that_stays_text,
    a_resources_history_has_what_happened_to_it_as_part_of_its_org,
);

async fn actions(reader: &Person, org: &str, query: impl AsRef<str>) -> Vec<String> {
    reader.each(format!("/orgs/{org}/audit?limit=2&{}", query.as_ref()), "action").await
}

async fn the_log_can_be_filtered_by_the_person_whom_it_concerns(w: World) {
    let ann = w.person("Ann", &[("editor", &w.d), ("viewer", &w.c)]).await;
    w.person("Ben", &[("editor", &w.d)]).await;
    w.wind(1);
    let since = w.in_minutes(0);
    w.boss.group(&w.b, "Staff", &[&ann]).await;
    w.boss.shares(&ann.resource(&w.d, "Plan").await, "principalId", &ann.id, "viewer").await.created();

    let about = format!("principalId={}", ann.id);
    assert_eq!(actions(&w.boss, &w.b, &about).await, ["share.create", "group.addMember", "member.add"]);
    assert_eq!(actions(&w.boss, &w.b, format!("{about}&until={since}")).await, ["member.add"]);
    assert!(w.boss.each(format!("/audit?{about}"), "action").await.contains(&"user.create".into()));
}

async fn the_log_can_be_searched_to_its_end(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    let plan =
        json!({ "operations": [{ "op": "org.update", "orgId": w.d, "name": "Zürich" }], "reason": "Ticket 4711" });
    ann.post("/plans:apply", plan).await.ok();
    let rows = String::from_iter((0..1200).map(|row| format!("Paper {row},{}\n", w.e)));
    w.boss.uploads(&w.a, "import?kind=resources", format!("name,org\n{rows}")).await.ok();

    for search in ["ZURICH", "ticket%204711", "delta%20ann", "org.update"] {
        assert_eq!(actions(&w.boss, &w.a, format!("q={search}")).await, ["org.update"], "{search}");
    }
    assert_eq!(actions(&w.boss, &w.a, "q=delta").await, ["org.update", "org.create"]);
    assert_eq!(w.boss.each("/audit?q=zurich", "action").await, ["org.update"]);
    assert_eq!(w.boss.all(format!("/orgs/{}/audit?q=paper&limit=1000", w.a)).await.len(), 1200);
    let none = w.boss.get(format!("/orgs/{}/audit?q=%25", w.a)).await.ok();
    assert_eq!(none, json!({ "items": [], "nextCursor": null }));
}

async fn no_filter_matches_what_is_hidden(w: World) {
    let cat = w.person("Cat", &[("admin", &w.c)]).await;
    w.boss.moves(&w.d, &w.c).await.ok();
    w.boss.delete(format!("/orgs/{}?reparentTo={}", w.b, w.c)).await.deleted();
    w.boss.denies(&w.d, &["resource:read"], &[&w.boss.id]).await;
    w.boss.resource(&w.d, "Takeover").await;

    for query in ["q=bravo".into(), "q=takeover".into(), format!("principalId={}", w.b), format!("targetId={}", w.b)] {
        assert!(!actions(&w.boss, &w.c, &query).await.is_empty(), "{query}");
        let page = cat.get(format!("/orgs/{}/audit?limit=1&{query}", w.c)).await.ok();
        assert_eq!(page, json!({ "items": [], "nextCursor": null }), "{query}");
    }
    let file = cat.get(format!("/orgs/{}/audit?format=csv", w.c)).await.text;
    assert!(file.contains("Delta") && !["Bravo", &w.b, "Takeover"].iter().any(|it| file.contains(it)), "{file}");
}

async fn the_log_is_a_file_that_stays_text(w: World) {
    let operations = json!([{ "op": "org.update", "orgId": w.d, "name": "=1+1" }]);
    w.boss.post("/plans:apply", json!({ "operations": operations, "reason": "@all, \"now\"" })).await.ok();
    let event = &w.boss.all("/audit?action=org.update").await[0];

    let file = w.boss.get(format!("/orgs/{}/audit?format=csv&limit=1", w.b)).await;
    assert!(file.header("content-disposition").starts_with("attachment; filename=\"bravo-audit-2"));
    let lines = Vec::from_iter(file.text.lines());
    assert_eq!(lines.len(), 1 + w.boss.all(format!("/orgs/{}/audit", w.b)).await.len());
    let words = r#""boss","org.update","org","'=1+1","Delta","","","","","","","","name","'@all, ""now""""#;
    let ids = format!(r#""{}","{}","{}""#, w.d, event.id(), event.text("changeId"));
    let by = format!(r#""{}","user","boss@example.com","{}""#, w.boss.id, event.text("tokenId"));
    assert_eq!(lines[1], format!(r#""{}",{words},{ids},{by},"name: Delta","name: =1+1""#, event.text("at")));
    assert_eq!(w.boss.get("/audit?format=csv&q=all,").await.text.lines().count(), 2);
}

async fn a_resources_history_has_what_happened_to_it_as_part_of_its_org(w: World) {
    let (boss, other) = (&w.boss, w.boss.org(&w.a, "Other").await);
    boss.moves(&w.d, &w.e).await.ok();
    let folder = boss.resource(&w.d, "Folder").await;
    let page = boss.nested(&w.d, &folder, "Page").await;
    boss.moves(&w.b, &other).await.ok();
    boss.patch(format!("/orgs/{}", w.d), json!({ "name": "Renamed" })).await.ok();
    boss.trashes(&w.e).await.deleted();
    boss.restores("orgs", &w.e).await.ok();
    boss.applies(json!([{ "op": "org.merge", "orgId": w.d, "intoOrgId": w.c }])).await.ok();
    boss.moves(&w.b, &w.a).await.ok();
    boss.moves_resource(&folder, &w.e).await.ok();
    boss.moves(&w.c, &other).await.ok();

    let history = async |reader: &Person, org: &str| {
        let events = reader.all(format!("/orgs/{org}/audit?limit=2&targetId={page}")).await;
        Vec::from_iter(events.iter().map(|event| format!("{} {}", event.text("action"), event.text("target/name"))))
    };
    let inherited =
        ["resource.move Folder", "org.merge Renamed", "org.restore Echo", "org.delete Echo", "org.move Bravo"];
    assert_eq!(history(boss, &w.e).await, [&inherited[..], &["resource.create Page"]].concat());
    let eve = w.person("Eve", &[("admin", &w.e)]).await;
    assert_eq!(history(&eve, &w.e).await.len(), 5, "the move of Bravo is in no log of hers");
    let oz = w.person("Oz", &[("admin", &other)]).await;
    assert!(history(&oz, &other).await.is_empty(), "he cannot see the page, so he cannot learn where it was");
}
