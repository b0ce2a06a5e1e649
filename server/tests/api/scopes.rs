//! Tokens with scopes. `every_route` tries each scope on each route.

use orgtree_testkit::{provider::Provider, *};

on_both_databases!(
    a_token_shows_its_scopes_its_maker_and_its_last_use,
    a_scope_never_adds_to_its_holder_s_roles,
    no_token_makes_a_wider_one,
    no_way_leads_a_token_with_scopes_to_another_operator,
    a_token_with_scopes_cannot_make_an_address_stand_for_someone_else,
    an_application_signs_people_up_and_changes_only_those,
    an_application_that_signs_people_up_cannot_become_them,
    an_operator_s_own_provision_token_ends_with_their_being_one,
);

async fn makes_token(maker: &Person, holder: &str, scopes: Value) -> Reply {
    maker.post(format!("/users/{holder}/tokens"), json!({ "name": "New", "scopes": scopes })).await
}

async fn signs_up(application: &Person, name: &str) -> String {
    let user = json!({ "email": format!("{name}@example.com"), "name": name });
    application.post("/users", user).await.created().id()
}

async fn edits(editor: &Person, user: &str, patch: Value) -> Reply {
    editor.patch(format!("/users/{user}"), patch).await
}

async fn a_token_shows_its_scopes_its_maker_and_its_last_use(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    let made = makes_token(&w.boss, &ann.id, json!(["read", "decide", "read"])).await.created();
    assert_eq!([&made["scopes"], &made["lastUsedAt"]], [&json!(["decide", "read"]), &Value::Null]);
    assert_eq!(made["createdBy"], json!({ "id": w.boss.id, "name": "boss" }));

    let (token, path) = (w.nobody.with_token(&made.text("secret")), format!("/users/{}/tokens/{}", ann.id, made.id()));
    let (_other, elsewhere) = installation(&w.database, Default::default()).await;
    let elsewhere = w.boss.calling(&elsewhere);
    for (time, is_a_decision) in [("2990-01-01T00:00:00Z", true), ("2990-01-02T00:00:00Z", false)] {
        w.wind_to(time);
        match is_a_decision {
            true => assert!(token.evaluates(&w.b, &ann.id, "read", ("org", &w.b)).await),
            false => drop(token.get("/me").await.ok()),
        }
        let used = w.boss.get(&path).await.ok().text("lastUsedAt");
        assert_eq!(used[..13], time[..13]);
        until("another node knows of the use", async || elsewhere.get(&path).await.ok()["lastUsedAt"] == used).await;
    }
}

async fn a_scope_never_adds_to_its_holder_s_roles(w: World) {
    let viewer = w.application(&w.b, "viewer", &["write", "provision"]).await;
    viewer.tries_org(&w.b, "New").await.lacks("org:create");
    viewer.get(format!("/orgs/{}", w.c)).await.not_found();
    viewer.get("/audit").await.refused(403, "forbidden");
    viewer.post("/orgs", json!({ "parentOrgId": null, "name": "Root" })).await.refused(403, "forbidden");
    viewer.post("/orgs:createSample", json!({})).await.refused(403, "forbidden");
    viewer.get(format!("/users/{}/tokens", w.boss.id)).await.not_found();
    let writer = w.application(&w.b, "owner", &["write"]).await;
    writer.post("/users", json!({ "email": "ann@example.com", "name": "Ann" })).await.refused(403, "forbidden");
    writer.get("/users").await.refused(403, "forbidden");
}

async fn no_token_makes_a_wider_one(w: World) {
    let (ann, writer) = (w.person("Ann", &[("owner", &w.b)]).await, w.scoped(&w.boss.id, &["write"]).await);
    for wider in [Value::Null, json!(["provision"]), json!(["read", "provision"])] {
        makes_token(&writer, &w.boss.id, wider).await.refused(403, "escalation");
    }
    makes_token(&writer, &ann.id, json!(["decide", "write"])).await.created();
    edits(&writer, &ann.id, json!({ "operator": true })).await.refused(403, "forbidden");
    makes_token(&ann, &ann.id, json!(["write"])).await.created();
    makes_token(&ann, &ann.id, json!(["provision"])).await.refused(403, "forbidden");
    makes_token(&ann, &ann.id, json!([])).await.invalid("scopes");
    makes_token(&ann, &ann.id, json!(["admin"])).await.invalid("scopes[0]");
}

async fn no_way_leads_a_token_with_scopes_to_another_operator(w: World) {
    let (ann, writer) = (w.person("Ann", &[]).await, w.scoped(&w.boss.id, &["write"]).await);
    edits(&w.boss, &ann.id, json!({ "operator": true })).await.ok();
    let hers = w.boss.all(format!("/users/{}/tokens", ann.id)).await[0].id();
    let refusals = [
        writer.applies(json!([{ "op": "user.update", "userId": ann.id, "active": false }])).await,
        makes_token(&writer, &ann.id, json!(["write"])).await,
        writer.delete(format!("/users/{}/tokens/{hers}", ann.id)).await,
        writer.delete(format!("/users/{}/identities", ann.id)).await,
    ];
    for refusal in refusals {
        assert!(refusal.refused(403, "forbidden").text("detail").contains("operator nor change one"));
    }
    ann.get("/me").await.ok();
}

async fn a_token_with_scopes_cannot_make_an_address_stand_for_someone_else(w: World) {
    let shop = w.application(&w.c, "admin", &["provision"]).await;
    let own = signs_up(&shop, "own").await;
    edits(&shop, &own, json!({ "key": "Boss@example.com" })).await.invalid("key");
    shop.post("/users", json!({ "email": "new@example.com", "name": "New", "key": "boss@example.com" }))
        .await
        .invalid("key");
    assert!(w.boss.evaluates(&w.a, "boss@example.com", "read", ("org", &w.a)).await);
}

async fn an_application_signs_people_up_and_changes_only_those(w: World) {
    let shop = w.application(&w.b, "admin", &["write", "provision"]).await;
    let (ann, ben) = (signs_up(&shop, "ann").await, w.person("Ben", &[]).await.id);
    let org = shop.org(&w.b, "Ann's").await;
    shop.grants(&ann, "admin", &org).await.created();
    assert_eq!(shop.each("/users?q=ann@example.com", "id").await, [ann.as_str()]);
    edits(&shop, &ann, json!({ "name": "Ann Lee", "key": "customer-1" })).await.ok();
    assert!(shop.evaluates(&w.b, "customer-1", "update", ("org", &org)).await);
    edits(&shop, &ann, json!({ "active": false })).await.ok();
    assert!(!shop.evaluates(&w.b, "customer-1", "update", ("org", &org)).await);

    let rival = w.application(&w.c, "admin", &["provision"]).await;
    for patch in [json!({ "name": "X" }), json!({ "key": "x" }), json!({ "email": "x@example.com" })] {
        edits(&shop, &ben, patch.clone()).await.refused(403, "forbidden");
        edits(&rival, &ann, patch).await.refused(403, "forbidden");
    }
    edits(&shop, &ben, json!({ "active": false })).await.refused(403, "forbidden");
    edits(&rival, &ann, json!({ "active": true })).await.refused(403, "forbidden");
    edits(&shop, &ann, json!({ "active": true })).await.ok();
    edits(&w.boss, &ann, json!({ "active": false })).await.ok();
    edits(&shop, &ann, json!({ "active": true })).await.refused(403, "forbidden");
}

async fn an_application_that_signs_people_up_cannot_become_them(w: World) {
    let provider = Provider::start("").await;
    let (_service, node) = provider.node(&w, Vec::new()).await;
    let of_an_account = w.application(&w.b, "owner", &["write", "provision"]).await;
    let of_an_operator = w.scoped(&w.boss.id, &["write", "provision"]).await;
    for (name, shop) in [("ann", of_an_account), ("ben", of_an_operator)] {
        let user = signs_up(&shop, name).await;
        assert!([403, 404].contains(&makes_token(&shop, &user, json!(["read"])).await.status));
        makes_token(&shop, &shop.id, json!(["read"])).await.refused(403, "forbidden");
        shop.post(format!("/users/{user}:passwordLink"), json!({})).await.refused(403, "forbidden");
        let invitation = json!({ "email": "mine@example.com", "role": "admin" });
        shop.post(format!("/orgs/{}/invitations", w.b), invitation).await.refused(403, "forbidden");
        edits(&shop, &user, json!({ "operator": true })).await.refused(403, "forbidden");
        edits(&shop, &w.boss.id, json!({ "email": "mine@example.com" })).await.refused(403, "forbidden");

        // Once the account holds something, an address that the token gives it no longer opens it.
        w.boss.grants(&user, "owner", &w.c).await.created();
        let address = format!("not-{name}@example.com");
        edits(&shop, &user, json!({ "email": address })).await.ok();
        assert_eq!(provider.account_of(&node, "impostor", &address).await, None);

        let (mistyped, address) = (signs_up(&shop, &format!("{name}n")).await, format!("{name}@example.org"));
        edits(&shop, &mistyped, json!({ "email": address })).await.ok();
        assert_eq!(provider.account_of(&node, name, &address).await, Some(mistyped));
    }
}

async fn an_operator_s_own_provision_token_ends_with_their_being_one(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    edits(&w.boss, &ann.id, json!({ "operator": true })).await.ok();
    let made = makes_token(&ann, &ann.id, json!(["provision", "decide"])).await.created();
    let token = w.nobody.with_token(&made.text("secret"));
    let decisions = async || {
        let check = json!({ "permission": "org:read", "orgId": w.b });
        [
            token.asks(&w.b, "evaluation", evaluation(&ann.id, "org:read", ("org", &w.b))).await,
            token.post("/check", check).await,
        ]
    };
    token.get("/users").await.ok();
    assert_eq!(decisions().await.map(|reply| reply.status), [200; 2]);
    edits(&w.boss, &ann.id, json!({ "operator": false })).await.ok();
    for reply in decisions().await {
        assert!(reply.refused(403, "forbidden").text("detail").contains("made for themselves"));
    }
    token.get("/users").await.refused(403, "forbidden");
}
