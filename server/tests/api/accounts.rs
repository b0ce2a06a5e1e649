//! Users and API tokens.

use orgtree_testkit::*;

on_both_databases!(
    a_token_works_until_it_expires_or_is_revoked,
    deactivating_a_user_ends_their_sign_ins_and_tokens_for_good,
    users_change_only_their_own_name,
    the_sample_company_can_be_made_twice_and_makes_a_move_interesting,
);

async fn a_token_works_until_it_expires_or_is_revoked(w: World) {
    let ann = w.person("Ann", &[]).await;
    let tokens = format!("/users/{}/tokens", ann.id);
    let (short, long) = (
        ann.post(&tokens, json!({ "name": "short", "expiresAt": w.in_minutes(5) })).await.created(),
        ann.post(&tokens, json!({ "name": "long" })).await.created(),
    );
    let me = async |token: &Value| w.nobody.with_token(&token.text("secret")).get("/me").await.status;
    assert!(!ann.get(&tokens).await.text.contains("secret"));
    assert_eq!((me(&short).await, me(&long).await), (200, 200));
    w.wind(6);
    assert_eq!((me(&short).await, me(&long).await), (401, 200));
    ann.delete(format!("{tokens}/{}", long.id())).await.deleted();
    assert_eq!(me(&long).await, 401);
    ann.post(format!("/users/{}/tokens", w.boss.id), json!({ "name": "theirs" })).await.not_found();
}

async fn deactivating_a_user_ends_their_sign_ins_and_tokens_for_good(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    let (browser, url) = (w.signed_in(&ann).await, format!("/users/{}", ann.id));
    let sign_in =
        async || w.nobody.post("/session", json!({ "email": "ann@example.com", "password": PASSWORD })).await.status;
    w.boss.patch(&url, json!({ "active": false })).await.ok();
    assert_eq!((ann.get("/me").await.status, browser.get("/me").await.status, sign_in().await), (401, 401, 401));
    assert_eq!(w.boss.checks(&ann, "org:read", "orgId", &w.b).await["reasons"].each("kind"), ["deactivated"]);

    w.boss.patch(&url, json!({ "active": true })).await.ok();
    assert_eq!((ann.get("/me").await.status, browser.get("/me").await.status, sign_in().await), (401, 401, 200));
}

async fn users_change_only_their_own_name(w: World) {
    let ann = w.person("Ann", &[]).await;
    let url = format!("/users/{}", ann.id);
    assert_eq!(ann.patch(&url, json!({ "name": "Annie" })).await.ok()["name"], "Annie");
    for change in [json!({ "operator": true }), json!({ "email": "ceo@example.com" }), json!({ "key": "1" })] {
        ann.patch(&url, change).await.refused(403, "forbidden");
    }
    w.boss.post("/users", json!({ "email": "ANN@example.com", "name": "Twin" })).await.refused(409, "key_taken");
    w.boss.patch(format!("/users/{}", w.boss.id), json!({ "operator": false })).await.refused(409, "last_owner");
}

async fn the_sample_company_can_be_made_twice_and_makes_a_move_interesting(w: World) {
    w.boss.post("/orgs:createSample", Value::Null).await.created();
    let (data, finance) = (w.boss.all("/orgs?q=data").await[0].id(), w.boss.all("/orgs?q=finance").await[0].id());
    let preview = w.boss.previews(&data, &finance).await.ok();
    assert_eq!(
        preview["summary"],
        json!({ "gain": 2, "lose": 2, "change": 1, "hidden": 0, "anywhere": { "gain": 2, "lose": 2, "change": 1 } })
    );
    assert!(preview["changes"].each("principal/name").iter().all(|name| name.ends_with("(sample)")));
    w.boss.post("/orgs:createSample", Value::Null).await.created();
    assert_eq!(w.boss.all("/users?q=sample").await.len(), 10);
    w.assert_sound().await;
}
