//! Quotas, usage and billing.

use orgtree_testkit::*;

on_both_databases!(
    usage_follows_a_move_and_a_full_root_does_not_block_one_inside_it,
    a_quota_is_set_from_the_parent,
    billing_is_inherited_reported_and_gives_no_access,
);

async fn usage(w: &World, org: &str) -> (Value, Value) {
    let usage = w.boss.get(format!("/orgs/{org}/usage")).await.ok();
    (usage["orgs"].clone(), usage["resources"].clone())
}

async fn usage_follows_a_move_and_a_full_root_does_not_block_one_inside_it(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    w.boss.resource(&w.e, "Budget").await;
    w.boss.put(format!("/orgs/{}/quota", w.a), json!({ "maxResources": 2, "maxOrgs": 5 })).await.ok();
    w.boss.tries_resource(&w.c, json!({ "name": "Third" })).await.refused(409, "quota_exceeded");
    w.boss.tries_org(&w.d, "Sixth").await.refused(409, "quota_exceeded");

    w.boss.moves(&w.d, &w.c).await.ok();
    assert_eq!(
        [usage(&w, &w.a).await, usage(&w, &w.b).await, usage(&w, &w.c).await],
        [(5, 2), (2, 1), (2, 1)].map(|(orgs, resources)| (json!(orgs), json!(resources)))
    );
    w.boss.moves_resource(&plan, &w.b).await.ok();
    assert_eq!(usage(&w, &w.b).await, (json!(2), json!(2)));

    w.boss.delete(format!("/resources/{plan}")).await.deleted();
    w.boss.resource(&w.c, "Third").await;
    w.assert_sound().await;
}

async fn a_quota_is_set_from_the_parent(w: World) {
    let (owner, quota) = (w.person("Ann", &[("owner", &w.b)]).await, json!({ "maxResources": 5 }));
    owner.put(format!("/orgs/{}/quota", w.b), quota.clone()).await.lacks("org:update");
    assert_eq!(owner.put(format!("/orgs/{}/quota", w.d), quota.clone()).await.ok()["maxResources"], 5);
    owner.put(format!("/orgs/{}/quota", w.d), json!({ "maxOrgs": -1 })).await.invalid("maxOrgs");
    w.person("Ben", &[("owner", &w.a)])
        .await
        .put(format!("/orgs/{}/quota", w.a), quota)
        .await
        .refused(403, "forbidden");
}

async fn billing_is_inherited_reported_and_gives_no_access(w: World) {
    let cat = w.person("Cat", &[("admin", &w.c)]).await;
    for org in [&w.b, &w.d, &w.e, &w.e] {
        w.boss.resource(org, "Thing").await;
    }
    let bill =
        async |org: &str, payer: &str| w.boss.patch(format!("/orgs/{org}"), json!({ "billingOrgId": payer })).await;
    bill(&w.b, &w.c).await.ok();
    bill(&w.e, &w.e).await.ok();
    let other = w.boss.root("Other").await;
    bill(&w.b, &other).await.invalid("billingOrgId");
    assert_eq!(w.boss.get(format!("/orgs/{}/usage", w.d)).await.ok()["billingOrgId"], w.c);

    let report = cat.get(format!("/orgs/{}/billing", w.c)).await.ok();
    assert_eq!(report, json!({ "orgs": 2, "resources": 2, "lines": [{ "org": null, "orgs": 2, "resources": 2 }] }));
    assert_eq!(w.boss.get(format!("/orgs/{}/billing", w.a)).await.ok()["orgs"], 2);
    assert!(cat.all("/resources").await.is_empty());

    w.boss.delete(format!("/orgs/{}", w.c)).await.refused(409, "in_use");
    assert_eq!(w.boss.previews(&w.b, &other).await.ok()["warnings"].each("code"), ["billing_changes", "billing_reset"]);
    w.boss.moves(&w.b, &other).await.ok();
    assert_eq!(w.boss.get(format!("/orgs/{}/usage", w.d)).await.ok()["billingOrgId"], other);
}
