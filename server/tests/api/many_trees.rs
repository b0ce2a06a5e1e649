//! Answers stay whole where only a part of the installation is read, and pages where they end early.

use orgtree_core::{problem::Code, wire::NewPlan};
use orgtree_service::Presented;
use orgtree_testkit::*;

on_both_databases!(
    someone_who_owns_many_roots_has_the_same_answers_as_with_few,
    a_key_goes_with_its_resource_to_another_tree,
    pages_of_large_items_end_early_and_miss_none,
    a_small_subtree_among_many_rows_finds_what_a_large_one_does,
    keys_that_look_like_no_value_survive_an_export,
    a_plan_too_large_to_apply_is_not_saved,
);

async fn someone_who_owns_many_roots_has_the_same_answers_as_with_few(w: World) {
    let World { boss, a, b, d, .. } = &w;
    let (file, other) = (boss.resource(d, "File").await, boss.root("Other").await);
    let far = boss.resource(&other, "Far").await;
    boss.denies(b, &["resource:update"], &[]).await;
    let mut paths = Vec::from(
        ["", "/resources", "/members", "/roles", "/policies", "/usage", "/shares"].map(|it| format!("/orgs/{b}{it}")),
    );
    paths.extend([
        format!("/resources/{file}"),
        format!("/orgs/{other}/people"),
        format!("/orgs?parentOrgId={a}&permission=resource:update"),
        format!("/orgs?parentOrgId={a}&treeOf={other}"),
        format!("/orgs/{a}/resources?parentResourceId={far}"),
    ]);
    let answers = async || futures::future::join_all(paths.iter().map(async |path| boss.get(path).await.ok())).await;
    let with_few = answers().await;
    boss.applies((0..120).map(|_| json!({ "op": "org.create", "parentOrgId": null, "name": "Root" })).collect())
        .await
        .ok();
    assert_eq!(answers().await, with_few);
    for parent in [json!(null), json!(d)] {
        let made = boss.post("/orgs", json!({ "parentOrgId": parent, "name": "New" })).await.created();
        assert_eq!(made, boss.all(format!("/orgs?ids={}", made.id())).await[0]);
    }
    boss.tries_resource(d, json!({ "name": "Nested", "parentResourceId": far })).await.invalid("parentResourceId");
    assert_eq!(boss.get("/me").await.ok()["grants"].as_array().unwrap().len(), 123);
}

async fn a_key_goes_with_its_resource_to_another_tree(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let other = boss.root("Other").await;
    let owners = [("moved", d), ("merged", c), ("taken", e)];
    let mut ids = Vec::new();
    for (key, owner) in
        owners.into_iter().flat_map(|(key, owner)| ["", "2", "3"].map(|more| (format!("{key}{more}"), owner)))
    {
        ids.push(boss.tries_resource(owner, json!({ "name": "File", "key": key })).await.created().id());
    }
    let steps = json!([
        moving(d, &other),
        { "op": "org.merge", "orgId": c, "intoOrgId": other },
        { "op": "resource.move", "resourceId": ids[6], "targetOrgId": other },
    ]);
    boss.applies(steps).await.ok();
    for key in ["moved", "moved3", "merged", "merged3", "taken"] {
        assert!(boss.evaluates(&other, &boss.id, "read", ("resource", key)).await, "{key}");
        assert!(!boss.evaluates(a, &boss.id, "read", ("resource", key)).await, "{key}");
        boss.tries_resource(&other, json!({ "name": "Twin", "key": key })).await.refused(409, "key_taken");
        boss.tries_resource(b, json!({ "name": "Twin", "key": key })).await.created();
        assert_eq!(boss.all(format!("/resources?key={key}")).await.len(), 2);
    }
    assert_sound_data(&w.database).await;
}

async fn pages_of_large_items_end_early_and_miss_none(w: World) {
    let attributes = json!({ "text": "x".repeat(65_000) });
    for part in 0..8 {
        let items = (0..10).map(
            |no| json!({ "key": format!("{part}{no}"), "name": format!("Éa {no}{part}"), "attributes": attributes }),
        );
        w.boss.post(format!("/orgs/{}/resources:upsert", w.d), json!({ "items": Value::from_iter(items) })).await.ok();
    }
    let except = Value::from_iter((0..1000).map(|_| UNKNOWN));
    let step = json!({ "op": "policy.create", "orgId": w.a, "kind": "deny", "permissions": ["resource:read"], "except": except });
    for _ in 0..6 {
        w.boss.drafts(&w.a, json!(vec![&step; 25]), &[]).await;
    }
    for (list, count) in
        [("resources?sort=name", 80), ("resources?sort=-createdAt", 80), ("resources?scope=direct", 80), ("plans?", 6)]
    {
        let list = format!("/orgs/{}/{list}", if count == 80 { &w.d } else { &w.a });
        let first = w.boss.get(format!("{list}&limit=1000")).await;
        assert!(first.text.len() < 5 << 20 && first.ok()["nextCursor"].is_string(), "{list}");
        let ids = w.boss.each(format!("{list}&limit=1000"), "id").await;
        assert_eq!((ids.len(), ids), (count, w.boss.each(format!("{list}&limit=4"), "id").await));
    }
}

/// Whichever are fewer, the orgs or the rows, are where a query starts from.
async fn a_small_subtree_among_many_rows_finds_what_a_large_one_does(w: World) {
    let World { boss, b, c, d, e, .. } = &w;
    let ann = w.person("Ann", &[("editor", b)]).await;
    boss.resource(d, "Hidden").await;
    boss.denies(d, &["resource:read"], &[&boss.id]).await;
    boss.shares(&boss.resource(c, "Shared").await, "orgId", e, "viewer").await.created();
    boss.group(e, "Staff", &[]).await;
    let answers = async || {
        let deletion = boss.post(format!("/orgs/{b}:previewDelete"), json!({ "cascade": true })).await.ok();
        (ann.names("/resources").await, ann.names("/orgs?permission=resource:read").await, deletion)
    };
    let among_few = answers().await;
    assert_eq!([&among_few.0[..], &among_few.1], [&["Shared"][..], &["Bravo", "Echo"]]);
    let other = boss.root("Other").await;
    for _ in 0..5 {
        boss.denies(&other, &["resource:update"], &[]).await;
        boss.shares(&boss.resource(&other, "Far").await, "orgId", &other, "viewer").await.created();
        boss.group(&other, "Far", &[]).await;
    }
    assert_eq!(answers().await, among_few);
}

async fn keys_that_look_like_no_value_survive_an_export(w: World) {
    let root = w.boss.post("/orgs", json!({ "parentOrgId": null, "name": "Top", "key": "top" })).await.created().id();
    for key in ["NULL", "null", "none", "-", "0", "#N/A"] {
        let org = w
            .boss
            .post("/orgs", json!({ "parentOrgId": root, "name": format!("Has {key}"), "key": key }))
            .await
            .created();
        w.boss
            .post("/orgs", json!({ "parentOrgId": org.id(), "name": "Child", "key": format!("in {key}") }))
            .await
            .created();
    }
    for format in ["csv", "json"] {
        let file = w.boss.get(format!("/orgs/{root}/export?format={format}")).await.text;
        assert_eq!(w.boss.imports(&root, file.clone()).await.ok()["unchanged"], 13);
        let copy = w.boss.root("Copy").await;
        w.boss.imports(&copy, file).await.ok();
        let top = w.boss.all(format!("/orgs?parentOrgId={copy}")).await[0].id();
        assert_eq!(w.boss.chart(&top).await, w.boss.chart(&root).await);
    }
}

async fn a_plan_too_large_to_apply_is_not_saved(w: World) {
    let boss = w.service.authenticate(Presented::token(TOKEN, &[])).await.unwrap();
    let mut plan: NewPlan =
        serde_json::from_value(json!({ "name": "Large", "operations": [moving(&w.d, &w.c)] })).unwrap();
    plan.operations = vec![plan.operations[0].clone(); 250_001];
    let refusal = boss.create_plan(w.a.parse().unwrap(), plan).await.err().unwrap();
    assert_eq!(refusal.code, Code::TooLarge);
    assert!(refusal.detail.contains("at most 250,000 steps, and this one would have 250,001"), "{}", refusal.detail);
    assert!(w.boss.all("/plans").await.is_empty());
}
