//! `resources:upsert`.

use orgtree_testkit::*;

on_both_databases!(
    an_upsert_creates_updates_and_leaves_alone_by_type_and_key,
    an_upsert_never_moves_a_resource,
    one_refused_item_leaves_everything_as_it_was,
    a_thousand_items_fit_and_no_more,
);

async fn upserts(who: &Person, org: &str, items: Value) -> Reply {
    who.post(format!("/orgs/{org}/resources:upsert"), json!({ "items": items })).await
}

fn invoice(key: &str) -> Value {
    json!({ "type": "invoice", "key": key, "name": format!("Invoice {key}") })
}

fn with(mut item: Value, field: &str, value: impl Into<Value>) -> Value {
    item[field] = value.into();
    item
}

async fn an_upsert_creates_updates_and_leaves_alone_by_type_and_key(w: World) {
    let folder = w.boss.resource(&w.b, "Folder").await;
    let items = json!([
        with(invoice("1"), "attributes", json!({ "total": 5 })),
        with(invoice("2"), "ownerOrgId", w.d.as_str()),
        with(invoice("3"), "parentResourceId", folder.as_str()),
    ]);
    let first = upserts(&w.boss, &w.b, items.clone()).await.ok();
    assert_eq!(first["items"].each("ownerOrgId"), [&w.b, &w.d, &w.b].map(String::clone));
    let writes = w.database.writes().await;
    assert_eq!(upserts(&w.boss, &w.b, items).await.ok()["unchanged"], 3);
    assert_eq!(w.database.writes().await, writes);

    let items = json!([
        with(invoice("1"), "name", "Renamed"),
        with(invoice("2"), "attributes", json!({ "paid": true })),
        invoice("3"),
        with(invoice("1"), "type", "order"),
    ]);
    let second = upserts(&w.boss, &w.b, items).await.ok();
    assert_eq!(second["items"].each("outcome"), ["updated", "updated", "unchanged", "created"]);
    assert_eq!([&second["created"], &second["updated"], &second["unchanged"]], [1, 2, 1]);
    assert_eq!(second["items"].each("id")[..3], first["items"].each("id"));
    let mut stored = Vec::new();
    for id in first["items"].each("id") {
        let it = w.boss.get(format!("/resources/{id}")).await.ok();
        stored.push(json!([it["name"], it["attributes"], it["version"], it["ownerOrgId"], it["parentResourceId"]]));
    }
    let expected = [
        json!(["Renamed", { "total": 5 }, 2, w.b, null]),
        json!(["Invoice 2", { "paid": true }, 2, w.d, null]),
        json!(["Invoice 3", {}, 1, w.b, folder]),
    ];
    assert_eq!(stored, expected);
    assert_eq!([w.events("resource.create").await, w.events("resource.update").await], [5, 2]);
    w.assert_sound().await;
}

async fn an_upsert_never_moves_a_resource(w: World) {
    let folder = w.boss.resource(&w.d, "Folder").await;
    upserts(&w.boss, &w.d, json!([invoice("1")])).await.ok();
    let before = w.everything().await;
    for (org, item) in [
        (&w.c, invoice("1")),
        (&w.b, with(invoice("1"), "ownerOrgId", w.e.as_str())),
        (&w.d, with(invoice("1"), "parentResourceId", folder)),
    ] {
        assert_eq!(upserts(&w.boss, org, json!([invoice("2"), item])).await.refused(422, "use_move")["operation"], 1);
    }
    let stranger = w.person("Ann", &[("editor", &w.c)]).await;
    let refusal = upserts(&stranger, &w.c, json!([with(invoice("1"), "name", "Mine")])).await;
    refusal.refused(409, "key_taken");
    assert!(!refusal.text.contains("Invoice 1") && !refusal.text.contains("Delta"), "{}", refusal.text);
    assert_eq!(w.everything().await[1], before[1]);
}

async fn one_refused_item_leaves_everything_as_it_was(w: World) {
    let ann = w.person("Ann", &[("editor", &w.a)]).await;
    upserts(&ann, &w.b, json!([invoice("old"), with(invoice("locked"), "ownerOrgId", w.e.as_str())])).await.ok();
    w.boss.denies(&w.e, &["resource:update"], &[]).await;
    w.boss.put(format!("/orgs/{}/quota", w.d), json!({ "maxResources": 0 })).await.ok();
    w.boss
        .post(format!("/orgs/{}/policies", w.b), json!({ "kind": "allowedTypes", "types": ["invoice"] }))
        .await
        .created();
    let before = w.everything().await;
    for (item, code) in [
        (invoice("new"), "invalid"),
        (with(invoice("x"), "ownerOrgId", w.c.as_str()), "invalid"),
        (with(invoice("x"), "attributes", json!({ "text": "x".repeat(70_000) })), "invalid"),
        (with(invoice("x"), "ownerOrgId", UNKNOWN), "not_found"),
        (with(invoice("x"), "parentResourceId", UNKNOWN), "not_found"),
        (with(invoice("locked"), "attributes", json!({ "paid": true })), "forbidden"),
        (with(invoice("x"), "ownerOrgId", w.d.as_str()), "quota_exceeded"),
        (with(invoice("x"), "type", "order"), "type_not_allowed"),
    ] {
        let refusal =
            upserts(&ann, &w.b, json!([invoice("new"), with(invoice("old"), "name", "Renamed"), item])).await.json();
        assert_eq!([&refusal["code"], &refusal["operation"]], [&json!(code), &json!(2)], "{refusal}");
    }
    upserts(&ann, &w.b, json!([{ "name": "No key" }])).await.invalid("items[0].key");
    assert_eq!(w.everything().await, before);
}

async fn a_thousand_items_fit_and_no_more(w: World) {
    let items = |count: usize| Value::from_iter((0..count).map(|number| invoice(&number.to_string())));
    upserts(&w.boss, &w.d, items(1001)).await.invalid("items");
    assert_eq!(upserts(&w.boss, &w.d, items(0)).await.ok()["items"], json!([]));
    assert_eq!(upserts(&w.boss, &w.d, items(1000)).await.ok()["created"], 1000);
    w.assert_sound().await;
}
