//! `:filter`. The sequences hold it to the decisions; these are its names, its limits and its refusals.

use orgtree_testkit::*;

on_both_databases!(
    a_filter_lists_orgs_and_shared_resources_in_either_form,
    valid_until_is_the_first_expiry_that_changes_the_answer,
    a_key_never_stands_for_something_else,
    a_filter_that_cannot_be_whole_is_refused,
);

async fn filters(asker: &Person, point: &str, who: &Person, mut body: Value) -> Reply {
    body["subject"] = json!({ "type": "user", "id": who.id });
    body["action"] = json!({ "name": "read" });
    asker.post(format!("/orgs/{point}:filter"), body).await
}

#[track_caller]
fn assert_lists(list: &Value, expected: &[&str]) {
    let (mut found, mut expected) = (list.each(""), expected.to_vec());
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}

async fn keyed(w: &World, owner: &str, kind: &str, key: &str) -> String {
    w.boss.tries_resource(owner, json!({ "type": kind, "key": key, "name": key })).await.created().id()
}

async fn a_filter_lists_orgs_and_shared_resources_in_either_form(w: World) {
    let (ann, application) =
        (w.person("Ann", &[("viewer", &w.b)]).await, w.application(&w.a, "viewer", &["decide"]).await);
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "key": "delta force" })).await.ok();
    let (folder, denied) = (keyed(&w, &w.c, "folder", "f").await, keyed(&w, &w.e, "folder", "denied").await);
    let inside = w.boss.nested(&w.c, &folder, "Inside").await;
    w.boss.shares(&folder, "orgId", &w.d, "viewer").await.created();
    w.boss.shares(&denied, "principalId", &ann.id, "viewer").await.created();
    w.boss.denies(&w.e, &["resource:read"], &[&w.boss.id]).await;

    let list = filters(&application, &w.a, &ann, json!({})).await.ok();
    assert_lists(&list["orgs"], &[&w.b, &w.d]);
    assert_lists(&list["resources"], &[&folder, &inside]);
    let by_key = filters(&application, &w.a, &ann, json!({ "by": "key" })).await.ok();
    assert_lists(&by_key["orgs"], &[&w.b, "delta force"]);
    assert_lists(&by_key["resources"], &["f", &inside]);
    assert_eq!(
        filters(
            &application,
            &w.a,
            &ann,
            json!({ "form": "subtrees", "resourceType": "folder", "resourcesBy": "key" })
        )
        .await
        .ok(),
        json!({ "subtrees": [w.b], "except": [w.e], "resources": ["f"], "validUntil": null })
    );
    let nothing = json!({ "orgs": [], "resources": [], "validUntil": null });
    assert_eq!(filters(&application, &w.e, &ann, json!({})).await.ok(), nothing);
    let mut unknown = ann.clone();
    unknown.id = UNKNOWN.into();
    assert_eq!(filters(&application, &w.a, &unknown, json!({})).await.ok(), nothing);
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();
    assert_eq!(filters(&application, &w.a, &ann, json!({})).await.ok(), nothing);
}

async fn valid_until_is_the_first_expiry_that_changes_the_answer(w: World) {
    let (ann, plan) = (w.person("Ann", &[]).await, w.boss.resource(&w.c, "Plan").await);
    let ends = [10, 20, 30, 40].map(|minutes| w.in_minutes(minutes));
    // The first changes nothing, since a role further up outlasts it.
    for (org, end) in [(&w.d, &ends[0]), (&w.b, &ends[2])] {
        let grant = json!({ "principalId": ann.id, "role": "viewer", "expiresAt": end });
        w.boss.post(format!("/orgs/{org}/members"), grant).await.created();
    }
    // The share with an org ends for her when her role there does.
    for (field, with, end) in [("principalId", &ann.id, &ends[1]), ("orgId", &w.e, &ends[3])] {
        let share = json!({ field: with, "role": "viewer", "expiresAt": end });
        w.boss.post(format!("/resources/{plan}/shares"), share).await.created();
    }
    for point in [&w.a, &w.b, &w.c] {
        assert_eq!(filters(&w.boss, point, &ann, json!({})).await.ok()["validUntil"], ends[2]);
    }
    w.wind_to(&ends[2]);
    let after = filters(&w.boss, &w.a, &ann, json!({})).await.ok();
    assert_eq!(after, json!({ "orgs": [], "resources": [], "validUntil": null }));
}

async fn a_key_never_stands_for_something_else(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.d)]).await;
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "key": w.c })).await.ok();
    let secret = keyed(&w, &w.c, "invoice", "secret").await;
    let (decoy, twin) = (keyed(&w, &w.e, "invoice", &secret).await, keyed(&w, &w.e, "order", "secret").await);
    for shared in [&decoy, &twin] {
        w.boss.shares(shared, "principalId", &ann.id, "viewer").await.created();
    }
    let filter = filters(&w.boss, &w.a, &ann, json!({ "by": "key", "resourceType": "invoice" })).await.ok();
    assert_eq!([&filter["orgs"], &filter["resources"]], [&json!([w.d]), &json!([decoy])]);
    filters(&w.boss, &w.a, &ann, json!({ "by": "key" })).await.invalid("resourceType");
}

async fn a_filter_that_cannot_be_whole_is_refused(w: World) {
    let (ann, ben) = (w.person("Ann", &[("viewer", &w.b)]).await, w.person("Ben", &[("viewer", &w.a)]).await);
    let hidden = w.boss.resource(&w.c, "Hidden").await;
    w.boss.shares(&hidden, "principalId", &ann.id, "viewer").await.created();
    w.boss.denies(&w.c, &["resource:read"], &[&ann.id]).await;
    let refusal = filters(&ben, &w.a, &ann, json!({})).await;
    refusal.lacks("resource:read");
    assert!(!refusal.text.contains(&hidden));
    let outsider = w.person("Cy", &[(&w.boss.role(&w.a, "Reader", &["org:read"]).await, &w.a)]).await;
    filters(&outsider, &w.a, &ann, json!({})).await.lacks("member:read");

    // With Bravo, Delta and Echo, that is as many as fit.
    let id = if w.database.engine == Engine::Sqlite { "randomblob(16)" } else { "gen_random_uuid()" };
    let many = format!(
        "WITH RECURSIVE n (no) AS (SELECT 1001 UNION ALL SELECT no + 1 FROM n WHERE no < 100997)
         INSERT INTO orgs (no, id, parent_no, root_no, path, name, name_key, created_at)
         SELECT n.no, {id}, o.no, o.root_no, o.path || n.no || '.', 'x', 'x', 0 FROM n, orgs o WHERE o.name = 'Delta'"
    );
    w.database.execute(&many).await.unwrap();
    assert_eq!(filters(&w.boss, &w.b, &ann, json!({})).await.ok()["orgs"].each("").len(), 100_000);
    filters(&w.boss, &w.a, &ben, json!({})).await.refused(422, "filter_too_large");
    assert_eq!(filters(&w.boss, &w.a, &ben, json!({ "form": "subtrees" })).await.ok()["subtrees"], json!([w.a]));
}
