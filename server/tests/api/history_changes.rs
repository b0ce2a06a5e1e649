//! Whom a past change affected, and who gained and lost what between two times.

use orgtree_testkit::{every_kind::furnish, *};

on_both_databases!(
    an_events_impact_is_its_preview_long_afterwards,
    an_imports_impact_is_its_preview,
    an_impact_only_counts_those_who_gained_a_hidden_resource,
    an_impact_names_people_only_where_its_reader_audits_today,
    an_event_that_is_in_no_log_of_the_reader_has_no_impact_for_them,
    the_report_is_the_net_difference_with_expiry,
    the_report_names_nothing_that_is_hidden_today,
    the_report_of_a_subtree_that_is_read_in_batches_is_whole,
    the_report_is_a_file_that_stays_text,
    the_report_refuses_a_period_that_is_not_one,
);

async fn impact(reader: &Person, event: &str) -> Reply {
    reader.get(format!("/audit/{event}/impact")).await
}

#[track_caller]
fn assert_same(impact: &Value, preview: &Value) {
    for field in ["affected", "summary", "changes", "roleNames", "shares", "billing"] {
        assert_eq!(impact[field], preview[field], "{field} of {preview}");
    }
    // A policy that the change creates has no id yet in its preview.
    for (side, field) in ["gained", "lost"].into_iter().flat_map(|side| [(side, "kind"), (side, "permissions/0")]) {
        assert_eq!(impact["policies"][side].each(field), preview["policies"][side].each(field));
    }
}

async fn an_events_impact_is_its_preview_long_afterwards(w: World) {
    furnish(&w).await;
    let boss = &w.boss;
    let group = boss.each(format!("/orgs/{}/groups", w.a), "id").await.remove(0);
    for name in ["One", "Two", "Three"] {
        boss.resource(&w.b, name).await;
    }
    let plans = [
        json!([{ "op": "org.move", "orgId": w.d, "newParentOrgId": w.c }]),
        json!([{ "op": "org.move", "orgId": w.c, "newParentOrgId": w.b }, { "op": "group.delete", "groupId": group }]),
        json!([{ "op": "org.delete", "orgId": w.c, "cascade": true }]),
        json!([{ "op": "org.restore", "orgId": w.c }]),
        json!([{ "op": "org.merge", "orgId": w.b, "intoOrgId": w.a }]),
        json!([{ "op": "policy.create", "orgId": w.c, "kind": "deny", "permissions": ["resource:approve"] }]),
        json!([{ "op": "org.delete", "orgId": w.c, "cascade": true }]),
    ];
    let mut made = Vec::new();
    for plan in plans {
        let preview = boss.previews_plan(plan.clone()).await.ok();
        assert_ne!(preview["changes"], json!([]), "{plan}");
        made.push((boss.applies(plan).await.ok().text("eventId"), preview));
    }
    w.purge().await;
    for (event, preview) in &made {
        assert_same(&impact(boss, event).await.ok(), preview);
    }
    let losers = boss.get(format!("/audit/{}/impact?visibility=loses&limit=1", made[6].0)).await.ok();
    assert!(losers["changes"][0] == made[6].1["changes"][0] && losers["nextCursor"].is_string());
    assert_eq!(impact(boss, &w.last_event().await).await.ok()["changes"], json!([]), "a purge takes nothing away");
}

async fn an_imports_impact_is_its_preview(w: World) {
    w.person("Ann", &[("viewer", &w.b)]).await;
    w.person("Ben", &[("editor", &w.c)]).await;
    w.boss.resource(&w.d, "Plan").await;
    let file = format!("key,name,parent\nnew,New,{}\n{},Delta,new\n", w.c, w.d);
    let preview = w.boss.uploads(&w.a, "previewImport", file.clone()).await.ok();
    w.boss.imports(&w.a, file).await.ok();
    assert_eq!(preview["impact"]["changes"].each("principal/name"), ["Ann", "Ben"]);
    assert_same(&impact(&w.boss, &w.last_event().await).await.ok(), &preview["impact"]);
}

async fn an_impact_names_people_only_where_its_reader_audits_today(w: World) {
    let (ben, cat) = (w.person("Ben", &[("admin", &w.b)]).await, w.person("Cat", &[("admin", &w.c)]).await);
    let (eve, fay) = (w.person("Eve", &[]).await, w.person("Fay", &[]).await);
    let operations = json!([
        { "op": "org.move", "orgId": w.d, "newParentOrgId": w.c },
        { "op": "member.add", "orgId": w.a, "principalId": eve.id, "role": "viewer" },
        { "op": "member.add", "orgId": w.e, "principalId": fay.id, "role": "editor" },
    ]);
    let event = w.boss.applies(operations).await.ok().text("eventId");

    for (reader, named, hidden, places, unseen) in [
        (&ben, &["Eve", "Fay"][..], 2, &["Bravo", "Echo"][..], ["Alpha", "Charlie", "Delta", "Cat"]),
        (&cat, &["Ben", "Cat", "Eve"], 1, &["Delta", "Delta", "Charlie"], ["Alpha", "Bravo", "Echo", "Fay"]),
    ] {
        let reply = impact(reader, &event).await;
        let seen = reply.ok();
        assert_eq!(seen["changes"].each("principal/name"), named);
        assert_eq!(seen["changes"].each("places/0/name"), places);
        assert_eq!(seen["summary"]["hidden"], hidden);
        assert!(!unseen.iter().any(|name| reply.text.contains(name)), "{seen}");
    }
}

async fn an_event_that_is_in_no_log_of_the_reader_has_no_impact_for_them(w: World) {
    let (ann, cat) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Cat", &[("admin", &w.c)]).await);
    let ben = w.person("Ben", &[("viewer", &w.a)]).await;
    w.boss.grants(&ben.id, "editor", &w.d).await.created();
    let given = w.last_event().await;
    w.boss.denies(&w.e, &["resource:read"], &[&w.boss.id]).await;
    w.boss.shares(&w.boss.resource(&w.e, "Takeover").await, "principalId", &ben.id, "editor").await.created();

    let unknown = impact(&ann, UNKNOWN).await;
    unknown.not_found();
    for (reader, event) in [(&ben, &given), (&cat, &given), (&ann, &w.last_event().await)] {
        assert_eq!(impact(reader, event).await.text, unknown.text);
    }
    w.boss.moves(&w.d, &w.c).await.ok();
    assert_eq!(impact(&cat, &given).await.ok()["changes"].each("principal/name"), ["Ben"]);
}

async fn report(reader: &Person, org: &str, query: String) -> Reply {
    reader.get(format!("/orgs/{org}/access-changes?{query}")).await
}

/// Each entry as its person, what becomes of their sight, and its places.
fn entries(report: &Value) -> Vec<String> {
    let entry = |it: &Value| {
        format!("{} {} {}", it.text("principal/name"), it.text("visibility"), it["places"].each("name").join("+"))
    };
    report["items"].as_array().unwrap().iter().map(entry).collect()
}

async fn the_report_is_the_net_difference_with_expiry(w: World) {
    let (boss, ann, ben) = (&w.boss, w.person("Ann", &[]).await, w.person("Ben", &[]).await);
    let (cat, dan) = (w.person("Cat", &[("viewer", &w.e)]).await, w.person("Dan", &[]).await);
    let eve = w.person("Eve", &[]).await;
    let (group, plan) = (boss.group(&w.a, "Staff", &[]).await, boss.resource(&w.d, "Plan").await);
    boss.grants(&group, "viewer", &w.a).await.created();
    let grant = json!({ "principalId": ann.id, "role": "viewer", "expiresAt": w.in_minutes(30) });
    boss.post(format!("/orgs/{}/members", w.d), grant).await.created();
    let since = w.moment();
    boss.grants(&ben.id, "admin", &w.b).await.created();
    let meanwhile = w.moment();
    boss.revokes(&ben.id, &w.b).await.deleted();
    boss.moves_resource(&plan, &w.e).await.ok();
    boss.grants(&dan.id, "editor", &boss.org(&w.d, "Team").await).await.created();
    boss.adds(&eve, &group).await.ok();
    boss.grants(&cat.id, "owner", &w.c).await.created();
    w.wind(60);

    let whole = report(boss, &w.b, format!("since={since}")).await.ok();
    // Plan is named beside Delta, because it is no longer in it.
    assert_eq!(entries(&whole), ["Ann loses Delta+Plan", "Cat gains Plan", "Dan gains Team", "Eve gains Bravo"]);
    assert_eq!(
        whole["summary"],
        json!({ "gain": 3, "lose": 1, "change": 0, "hidden": 0, "anywhere": { "gain": 3, "lose": 1, "change": 0 } })
    );
    assert_eq!((whole.text("since"), whole.text("until")), (since.clone(), w.in_minutes(0)));
    assert_eq!(
        entries(&report(boss, &w.b, format!("since={since}&until={meanwhile}")).await.ok()),
        ["Ben gains Bravo"]
    );
    let gainers =
        format!("/orgs/{}/access-changes?since={since}&until=2999-01-01T00:00:00Z&visibility=gains&limit=1", w.b);
    assert_eq!(boss.each(gainers, "principal/name").await, ["Cat", "Dan", "Eve"]);
}

async fn the_report_names_nothing_that_is_hidden_today(w: World) {
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[]).await);
    let cat = w.person("Cat", &[]).await;
    w.boss.denies(&w.e, &["resource:read"], &[&w.boss.id]).await;
    let secret = w.boss.resource(&w.e, "Takeover").await;
    let since = w.moment();
    w.boss.shares(&secret, "principalId", &ben.id, "editor").await.created();
    w.boss.moves(&w.d, &w.c).await.ok();
    w.boss.grants(&cat.id, "owner", &w.d).await.created();

    let seen = report(&ann, &w.b, format!("since={since}")).await.ok();
    assert_eq!((&seen["items"], &seen["summary"]["hidden"]), (&json!([]), &json!(3)));
    assert_eq!(report(&ann, &w.b, format!("since={since}&format=csv")).await.text.lines().count(), 1);
    let all = report(&w.boss, &w.b, format!("since={since}")).await.ok();
    assert_eq!(entries(&all), ["Ann loses Delta", "Cat gains Delta", "Ben keeps Takeover"]);
}

async fn the_report_of_a_subtree_that_is_read_in_batches_is_whole(w: World) {
    let boss = &w.boss;
    let rows = String::from_iter((0..5100).map(|number| format!("k{number},Unit {number},\n")));
    boss.imports(&w.d, format!("key,name,parent\n{rows}")).await.ok();
    let since = w.moment();
    w.wind(1);
    for (number, name) in [(0, "Ann"), (2550, "Ben"), (5099, "Cy")] {
        let org = boss.each(format!("/orgs?key=k{number}"), "id").await.remove(0);
        w.person(name, &[("editor", &org)]).await;
        boss.denies(&org, &["resource:delete"], &[&boss.id]).await;
    }
    let report = boss.get(format!("/orgs/{}/access-changes?since={since}", w.b)).await.ok();
    assert_eq!(report["items"].each("principal/name"), ["Ann", "Ben", "Cy"]);
    assert_eq!(report["items"].each("places/0/name"), ["Unit 0", "Unit 2550", "Unit 5099"]);
    for change in report["items"].as_array().unwrap() {
        let gained = change["gained"].as_array().unwrap();
        assert!(gained.contains(&json!("resource:update")) && !gained.contains(&json!("resource:delete")), "{change}");
    }
}

async fn the_report_is_a_file_that_stays_text(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    let org = w.boss.org(&w.b, "=1+1").await;
    w.boss.patch(format!("/users/{}", ann.id), json!({ "name": "@Ann" })).await.ok();
    let since = w.moment();
    w.boss.grants(&ann.id, "editor", &org).await.created();

    let file = report(&w.boss, &w.b, format!("since={since}&format=csv")).await;
    assert!(file.header("content-disposition").starts_with("attachment; filename=\"bravo-access-changes-2"));
    let row = r#""'@Ann","ann@example.com","org","'=1+1","Viewer","Viewer, Editor","resource:create, resource:update, resource:delete","""#;
    assert_eq!(file.text, format!("\u{feff}person,email,kind,place,roles before,roles after,gained,lost\r\n{row}\r\n"));
}

async fn the_report_refuses_a_period_that_is_not_one(w: World) {
    let (ann, earlier) = (w.person("Ann", &[("viewer", &w.b)]).await, w.moment());
    report(&w.boss, &w.b, String::new()).await.invalid("since");
    report(&w.boss, &w.b, format!("since={}", w.in_minutes(5))).await.invalid("since");
    report(&w.boss, &w.b, format!("since={}&until={earlier}", w.in_minutes(0))).await.invalid("until");
    report(&w.boss, &w.b, "since=2020-01-01T00:00:00Z".into()).await.refused(422, "before_history");
    report(&ann, &w.b, format!("since={earlier}")).await.lacks("audit:read");
}

async fn an_impact_only_counts_those_who_gained_a_hidden_resource(w: World) {
    let (boss, ann, bob) = (&w.boss, w.person("Ann", &[("admin", &w.a)]).await, w.person("Bob", &[]).await);
    boss.denies(&w.b, &["resource:read"], &[&boss.id, &bob.id]).await;
    let file = boss.resource(&w.b, "File").await;
    let operations = json!([
        { "op": "org.update", "orgId": w.c, "name": "Renamed" },
        { "op": "share.create", "resourceId": file, "principalId": bob.id, "role": "viewer" },
    ]);
    let told = impact(&ann, &boss.applies(operations).await.ok().text("eventId")).await.ok();
    assert_eq!((&told["changes"], &told["summary"]["hidden"]), (&json!([]), &json!(1)));
}
