//! Refusals that name their real cause, and lists that offer only what will work.

use orgtree_testkit::{directory::Dialect, *};

on_both_databases!(
    a_deny_is_named_as_the_cause,
    usage_tells_of_a_quota_that_is_hidden_above,
    a_directory_that_lost_its_role_says_so,
    an_invitation_to_an_account_without_a_password_says_what_to_do,
    a_list_can_keep_to_a_tree_and_leave_out_what_is_inside,
    a_blank_name_and_a_number_that_would_change_are_refused,
);

async fn a_deny_is_named_as_the_cause(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let (admin, below) = (w.person("Ann", &[("admin", &w.a)]).await, w.person("Bob", &[("editor", &w.d)]).await);
    let (guest, viewer) = (w.person("Cat", &[]).await, w.person("Dan", &[("viewer", &w.a)]).await);
    w.boss.shares(&plan, "principalId", &guest.id, "editor").await.created();
    w.boss.denies(&w.b, &["resource:update", "resource:delete", "resource:create", "resource:move"], &[]).await;
    let path = format!("/resources/{plan}");
    for (person, cause) in
        [(&admin, "A policy at Bravo denies it."), (&below, "A policy denies it."), (&guest, "A policy denies it.")]
    {
        for refused in [person.patch(&path, json!({ "name": "New" })).await, person.delete(&path).await] {
            assert!(refused.refused(403, "forbidden").text("detail").contains(cause), "{}", refused.text);
        }
    }
    for refused in [admin.tries_resource(&w.d, json!({ "name": "New" })).await, admin.moves_resource(&plan, &w.c).await]
    {
        assert!(refused.refused(403, "forbidden").text("detail").contains("A policy"), "{}", refused.text);
    }
    // Lifting the policy would not help a viewer.
    assert!(!viewer.delete(&path).await.refused(403, "forbidden").text("detail").contains("policy"));
}

async fn usage_tells_of_a_quota_that_is_hidden_above(w: World) {
    let ann = w.person("Ann", &[("admin", &w.d)]).await;
    w.boss.put(format!("/orgs/{}/quota", w.b), json!({ "maxResources": 5 })).await.ok();
    let usage = ann.get(format!("/orgs/{}/usage", w.d)).await.ok();
    assert_eq!(
        json!([usage["above"], usage["resourcesLimitedAbove"], usage["orgsLimitedAbove"]]),
        json!([[], true, false])
    );
}

async fn a_directory_that_lost_its_role_says_so(w: World) {
    let directory = w.directory(&w.b, Dialect::Okta).await;
    let page = format!("/orgs/{}/directory", w.b);
    w.boss.revokes(&w.boss.get(&page).await.ok().text("serviceAccountId"), &w.b).await.deleted();
    assert_eq!(directory.tries_user("Ann").await.status, 404);
    let error = w.boss.get(&page).await.ok().text("lastError/error");
    assert!(error.starts_with("The service account Directory can no longer manage members here."), "{error}");
}

async fn an_invitation_to_an_account_without_a_password_says_what_to_do(w: World) {
    w.person("Ann", &[]).await;
    let link = w.boss.invites("ann@example.com", "viewer", &w.b).await.text("url");
    let accepted = w
        .nobody
        .post("/invitation:accept", json!({ "token": secret_in(&link), "name": "Ann", "password": PASSWORD }))
        .await;
    assert!(accepted.refused(409, "key_taken").text("detail").contains("which has no password"));
}

async fn a_list_can_keep_to_a_tree_and_leave_out_what_is_inside(w: World) {
    let other = w.boss.root("Zulu").await;
    let ann = w.person("Ann", &[("viewer", &w.d), ("viewer", &w.c), ("viewer", &other)]).await;
    for query in ["", "&roots=true", "&sort=relevance", "&permission=org:read"] {
        assert_eq!(ann.names(format!("/orgs?treeOf={}{query}", w.d)).await, ["Charlie", "Delta"]);
    }
    ann.get(format!("/orgs?treeOf={}", w.e)).await.not_found();
    let outer = w.boss.resource(&w.d, "Outer").await;
    let middle = w.boss.nested(&w.d, &outer, "Middle").await;
    w.boss.nested(&w.d, &w.boss.nested(&w.d, &middle, "Inner").await, "Innermost").await;
    for path in ["/resources?".into(), format!("/orgs/{}/resources?scope=direct&", w.d)] {
        assert_eq!(ann.names(format!("{path}outside={middle},{UNKNOWN}")).await, ["Outer"]);
    }
}

async fn a_blank_name_and_a_number_that_would_change_are_refused(w: World) {
    for collection in ["resources", "groups", "service-accounts"] {
        w.boss.post(format!("/orgs/{}/{collection}", w.a), json!({ "name": "\u{200b}" })).await.invalid("name");
    }
    let plan = w.boss.resource(&w.a, "Plan").await;
    let send =
        async |method, path: String, body: &str| w.boss.raw(method, &format!("/api/v1{path}"), body.to_owned()).await;
    let long = r#"{"name": "Plan", "key": "p", "attributes": {"iban": [123456789012345678901234]}}"#;
    send("POST", format!("/orgs/{}/resources", w.a), long).await.invalid("attributes");
    send("PATCH", format!("/resources/{plan}"), long).await.invalid("attributes");
    send("POST", format!("/orgs/{}/resources:upsert", w.a), &format!(r#"{{"items": [{long}]}}"#))
        .await
        .invalid("attributes");
    let kept = send("PATCH", format!("/resources/{plan}"), r#"{"attributes": {"n": 18446744073709551615}}"#).await;
    assert_eq!(kept.ok()["attributes"]["n"], u64::MAX);
}
