//! Deny and allowed-types policies.

use orgtree_testkit::*;

on_both_databases!(
    a_deny_beats_a_grant_and_a_share,
    leaving_a_deny_needs_the_right_to_manage_it,
    a_deny_blocks_a_cascade_that_would_delete_what_it_protects,
    allowed_types_narrow_on_the_way_down,
    the_permission_is_judged_before_if_match,
);

async fn a_deny_beats_a_grant_and_a_share(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let (ann, cat, exempt) = (
        w.person("Ann", &[("owner", &w.d)]).await,
        w.person("Cat", &[]).await,
        w.person("Eve", &[("editor", &w.b)]).await,
    );
    w.boss.shares(&plan, "principalId", &cat.id, "editor").await.created();
    let policy = w
        .boss
        .denies(&w.b, &["resource:update", "resource:approve"], &[&w.boss.group(&w.b, "Trusted", &[&exempt]).await])
        .await;
    let rename = async |person: &Person| person.patch(format!("/resources/{plan}"), json!({ "name": "New" })).await;
    for person in [&ann, &cat, &w.boss] {
        rename(person).await.lacks("resource:update");
    }
    rename(&exempt).await.ok();
    assert_eq!(
        w.boss.checks(&ann, "resource:update", "resourceId", &plan).await["reasons"].each("detail"),
        ["A policy at Bravo denies this.", "Owner at Delta."]
    );
    assert_eq!(
        w.boss.checks(&exempt, "resource:update", "resourceId", &plan).await["reasons"].each("kind"),
        ["grant", "exempt"]
    );
    assert!(
        ann.get(format!("/resources/{plan}")).await.ok()["permissions"]
            .each("")
            .contains(&"resource:* except approve".into())
    );

    let applying = ann.all(format!("/orgs/{}/policies", w.d)).await;
    assert_eq!((&applying[0]["inherited"], &applying[0]["sourceOrgId"]), (&json!(true), &Value::Null));
    ann.delete(format!("/orgs/{}/policies/{policy}", w.d)).await.lacks("policy:manage");
    w.boss.patch(format!("/orgs/{}/policies/{policy}", w.b), json!({ "permissions": ["resource:read"] })).await.ok();
    assert!(ann.all("/resources").await.is_empty() && cat.all("/resources").await.is_empty());
    w.boss.delete(format!("/orgs/{}/policies/{policy}", w.b)).await.deleted();
    rename(&cat).await.ok();
}

async fn leaving_a_deny_needs_the_right_to_manage_it(w: World) {
    let (admin, plan) = (w.person("Ann", &[("admin", &w.a)]).await, w.boss.resource(&w.d, "Plan").await);
    w.boss.denies(&w.b, &["resource:delete"], &[]).await;
    admin.previews(&w.d, &w.c).await.refused(403, "escalation");
    admin.moves(&w.d, &w.c).await.refused(403, "escalation");
    admin.moves_resource(&plan, &w.c).await.refused(403, "escalation");
    admin.delete(format!("/orgs/{}?reparentTo={}", w.b, w.c)).await.refused(403, "escalation");
    admin.moves(&w.d, &w.e).await.ok();
    w.boss.moves(&w.d, &w.c).await.ok();
}

async fn a_deny_blocks_a_cascade_that_would_delete_what_it_protects(w: World) {
    w.boss.denies(&w.d, &["resource:delete"], &[]).await;
    w.boss.denies(&w.e, &["resource:delete"], &[]).await;
    let plan = w.boss.resource(&w.d, "Plan").await;
    let before = w.everything().await;
    w.boss.post(format!("/orgs/{}:previewDelete", w.b), json!({ "cascade": true })).await.lacks("resource:delete");
    w.boss.delete(format!("/orgs/{}?cascade=true", w.b)).await.lacks("resource:delete");
    assert_eq!(w.everything().await, before);

    w.boss.moves_resource(&plan, &w.b).await.ok();
    w.boss.delete(format!("/orgs/{}?cascade=true", w.b)).await.deleted();
}

async fn allowed_types_narrow_on_the_way_down(w: World) {
    let old = w.boss.resource(&w.d, "From before").await;
    let set = async |org: &str, body: Value| w.boss.post(format!("/orgs/{org}/policies"), body).await;
    set(&w.b, json!({ "kind": "allowedTypes", "types": ["document", "site"] })).await.created();
    set(&w.d, json!({ "kind": "allowedTypes", "types": ["document", "database"] })).await.created();
    for (kind, status) in [("document", 201), ("site", 409), ("database", 409)] {
        w.boss.tries_resource(&w.d, json!({ "name": "New", "type": kind })).await.has_status(status);
    }
    w.boss.moves_resource(&old, &w.e).await.ok();
    w.boss.moves_resource(&old, &w.d).await.refused(409, "type_not_allowed");

    set(&w.b, json!({ "kind": "allowedTypes" })).await.invalid("types");
    set(&w.b, json!({ "kind": "deny", "permissions": ["org:read"] })).await.invalid("permissions");
}

async fn the_permission_is_judged_before_if_match(w: World) {
    let policy = w.boss.denies(&w.b, &["resource:update"], &[]).await;
    let role = w.boss.role(&w.b, "Approver", &["org:read"]).await;
    let group = w.boss.group(&w.b, "Staff", &[]).await;
    let resource = w.boss.resource(&w.c, "Plan").await;
    let renamed = json!({ "name": "Other" });
    let viewer = w.person("Ann", &[("viewer", &w.a)]).await.with("if-match", "\"99\"");
    let boss = w.boss.with("if-match", "\"99\"");
    for (path, edit) in [
        (format!("/orgs/{}/policies/{policy}", w.b), json!({ "permissions": ["resource:delete"] })),
        (format!("/orgs/{}/roles/{role}", w.b), renamed.clone()),
        (format!("/groups/{group}"), renamed.clone()),
        (format!("/resources/{resource}"), renamed.clone()),
        (format!("/orgs/{}", w.d), renamed),
    ] {
        viewer.patch(&path, edit.clone()).await.refused(403, "forbidden");
        viewer.delete(&path).await.refused(403, "forbidden");
        boss.patch(&path, edit).await.refused(412, "stale");
        boss.delete(&path).await.refused(412, "stale");
    }
}
