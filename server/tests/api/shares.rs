//! Sharing single resources.

use orgtree_testkit::*;

on_both_databases!(
    a_recipient_reads_the_resource_but_cannot_move_it_or_share_it_on,
    a_sibling_org_can_be_shared_with_by_id_and_both_sides_list_it,
    a_resource_reached_by_inheritance_and_shares_is_listed_once,
    a_share_expires_and_carries_no_more_than_its_giver_holds,
);

async fn a_recipient_reads_the_resource_but_cannot_move_it_or_share_it_on(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let note = w.boss.nested(&w.d, &plan, "Note").await;
    let cat = w.person("Cat", &[("owner", &w.c)]).await;
    let share = w.boss.shares(&plan, "principalId", &cat.id, "owner").await.created().id();

    let seen = cat.get(format!("/resources/{note}")).await.ok();
    assert_eq!(seen["permissions"], json!(["resource:read", "resource:update", "resource:delete", "resource:*"]));
    assert_eq!((&seen["ownerOrgId"], seen.text("url")), (&Value::Null, format!("/api/v1/resources/{note}")));
    assert_eq!(cat.names("/resources").await, ["Note", "Plan"]);
    cat.moves_resource(&plan, &w.c).await.lacks("resource:move");
    cat.shares(&plan, "orgId", &w.c, "viewer").await.lacks("resource:share");
    cat.get(format!("/resources/{plan}/access")).await.lacks("member:read");

    w.boss.delete(format!("/resources/{plan}/shares/{share}")).await.deleted();
    cat.get(format!("/resources/{note}")).await.not_found();
}

async fn a_sibling_org_can_be_shared_with_by_id_and_both_sides_list_it(w: World) {
    let (ben, plan) = (w.person("Ben", &[("admin", &w.b)]).await, w.boss.resource(&w.d, "Plan").await);
    let (viewer, admin) = (w.person("Cat", &[("viewer", &w.c)]).await, w.person("Cal", &[("admin", &w.c)]).await);
    ben.shares(&plan, "orgId", &w.boss.root("Other").await, "viewer").await.not_found();
    let share = ben.shares(&plan, "orgId", &w.c, "editor").await;
    assert!(share.created()["orgId"] == w.c && !share.text.contains("Charlie"));

    // Each gets the overlap of the share's role and their own.
    assert_eq!(viewer.get(format!("/resources/{plan}")).await.ok()["permissions"], json!(["resource:read"]));
    assert_eq!(
        admin.get(format!("/resources/{plan}")).await.ok()["permissions"],
        json!(["resource:read", "resource:update", "resource:delete"])
    );
    for (person, list) in [
        (&ben, format!("/resources/{plan}/shares")),
        (&viewer, format!("/resources/{plan}/shares")),
        (&viewer, format!("/orgs/{}/shares", w.c)),
    ] {
        assert_eq!(person.each(list, "id").await, [share.created().id()]);
    }
    w.boss.resource(&w.c, "Own").await;
    for (shared, names) in [("exclude", vec!["Own"]), ("include", vec!["Own", "Plan"]), ("only", vec!["Plan"])] {
        assert_eq!(viewer.names(format!("/orgs/{}/resources?shared={shared}", w.c)).await, names);
    }
}

async fn a_resource_reached_by_inheritance_and_shares_is_listed_once(w: World) {
    let (ann, plan) = (w.person("Ann", &[("viewer", &w.b)]).await, w.boss.resource(&w.d, "Plan").await);
    w.boss.shares(&plan, "principalId", &ann.id, "editor").await.created();
    w.boss.shares(&plan, "principalId", &w.boss.group(&w.a, "Team", &[&ann]).await, "viewer").await.created();
    w.boss.shares(&plan, "orgId", &w.e, "viewer").await.created();
    assert_eq!(ann.names("/resources?limit=1").await, ["Plan"]);
    assert_eq!(ann.names(format!("/orgs/{}/resources?shared=include&limit=1", w.b)).await, ["Plan"]);
    let access = w.boss.all(format!("/resources/{plan}/access?q=ann")).await;
    assert_eq!(
        (access.len(), access[0]["sources"].each("kind")),
        (1, ["grant", "share", "share", "share"].map(String::from).into())
    );
}

async fn a_share_expires_and_carries_no_more_than_its_giver_holds(w: World) {
    let sharer = w.boss.role(&w.a, "Sharer", &["org:read", "resource:read", "resource:share"]).await;
    let (ann, ben, plan) =
        (w.person("Ann", &[(&sharer, &w.b)]).await, w.person("Ben", &[]).await, w.boss.resource(&w.d, "Plan").await);
    ann.shares(&plan, "principalId", &ann.id, "editor").await.refused(403, "escalation");
    let end = w.in_minutes(30);
    ann.post(format!("/resources/{plan}/shares"), json!({ "principalId": ben.id, "role": "viewer", "expiresAt": end }))
        .await
        .created();
    assert_eq!(ben.names("/resources").await, ["Plan"]);
    w.wind_to(&end);
    assert!(ben.all("/resources").await.is_empty());
    assert_eq!(
        w.boss.checks(&ben, "resource:read", "resourceId", &plan).await["reasons"].each("kind"),
        ["expiredShare"]
    );
}
