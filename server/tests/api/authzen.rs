//! The AuthZEN API: its protocol, and that no decision is ever stale.

use orgtree_testkit::*;

on_both_databases!(
    an_items_entity_replaces_the_default_whole,
    a_subject_is_found_only_as_its_own_type,
    things_are_named_by_id_key_or_address_and_only_within_the_subtree,
    an_unreadable_request_is_400_and_unknown_fields_are_ignored,
    a_batch_has_defaults_three_semantics_and_items_that_fail_alone,
    searches_page_find_custom_actions_and_know_nothing_of_the_unknown,
    the_metadata_names_endpoints_that_answer,
    every_kind_of_change_holds_for_the_very_next_decision,
);

async fn document(w: &World, owner: &str, key: &str) -> String {
    w.boss.tries_resource(owner, json!({ "name": key, "type": "document", "key": key })).await.created().id()
}

async fn things_are_named_by_id_key_or_address_and_only_within_the_subtree(w: World) {
    let (ann, plan) = (w.person("Ann", &[("editor", &w.a)]).await, document(&w, &w.d, "plan").await);
    for (point, who, action, what, expected) in [
        (&w.b, &*ann.id, "update", ("document", &*plan), true),
        (&w.b, "Ann@Example.com", "update", ("document", "plan"), true),
        (&w.b, &ann.id, "create", ("org", &w.e), true),
        (&w.b, &ann.id, "org:move", ("org", &w.e), false),
        (&w.c, &ann.id, "read", ("document", "plan"), false),
        (&w.b, &ann.id, "read", ("folder", &plan), false),
        (&w.b, "nobody", "read", ("document", "plan"), false),
        (&w.b, "\0", "\0", ("\0", "\0"), false),
        (&w.b, &ann.id, "read", ("document", UNKNOWN), false),
    ] {
        assert_eq!(w.boss.evaluates(point, who, action, what).await, expected, "{who} {action} {what:?}");
    }
    let role = w.boss.role(&w.b, "Onlooker", &["org:read"]).await;
    let onlooker = w.person("Onlooker", &[(&role, &w.b)]).await;
    onlooker.asks(&w.b, "evaluation", evaluation(&ann.id, "read", ("document", "plan"))).await.lacks("member:read");
}

async fn an_unreadable_request_is_400_and_unknown_fields_are_ignored(w: World) {
    let good = evaluation(&w.boss.id, "read", ("org", &w.b));
    let changed = |pointer: &str, value: Value| {
        let mut request = good.clone();
        *request.pointer_mut(pointer).unwrap() = value;
        request
    };
    for question in ["evaluation", "evaluations", "search/subject", "search/resource", "search/action"] {
        for bad in [
            json!({}),
            json!([]),
            changed("/subject", json!("boss")),
            changed("/resource/type", json!(7)),
            changed("/subject", json!({})),
        ] {
            w.boss.asks(&w.a, question, bad).await.refused(400, "malformed");
        }
        w.boss.with("content-type", "text/plain").asks(&w.a, question, good.clone()).await.refused(400, "malformed");
        w.boss.raw("POST", &format!("/api/v1/orgs/{}/access/v1/{question}", w.a), "{").await.refused(400, "malformed");
        w.nobody.asks(&w.a, question, json!({})).await.has_status(401);

        let mut extended = changed("/action", json!({ "name": "read", "properties": { "method": "GET" }, "more": 1 }));
        (extended["context"], extended["future"]) = (json!({ "time": "now" }), json!([1]));
        let reply = w.boss.with("x-request-id", "ticket 7/").asks(&w.a, question, extended).await;
        assert_eq!((reply.status, reply.header("x-request-id")), (200, "ticket 7/"));
    }
}

async fn a_batch_has_defaults_three_semantics_and_items_that_fail_alone(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    let at = |org: &str| json!({ "resource": { "type": "org", "id": org } });
    let decisions = async |semantic: &str, items: Value| {
        let mut request = evaluation(&ann.id, "read", ("org", &w.d));
        (request["options"], request["evaluations"]) = (json!({ "evaluations_semantic": semantic }), items);
        w.boss.asks(&w.a, "evaluations", request).await
    };
    let items = json!([at(&w.b), at(&w.c), {}, { "action": { "name": 5 } }, 5, at(&w.e)]);
    for (semantic, expected) in [
        ("execute_all", &[true, false, true, false, false, true][..]),
        ("deny_on_first_deny", &[true, false]),
        ("permit_on_first_permit", &[true]),
    ] {
        let answers = decisions(semantic, items.clone()).await.ok();
        assert_eq!(
            Vec::from_iter(answers["evaluations"].as_array().unwrap().iter().map(|item| item["decision"] == true)),
            expected
        );
    }
    assert_eq!(
        decisions("execute_all", items).await.ok().text("evaluations/3/context/error/message"),
        "action.name must be a string."
    );
    assert_eq!(decisions("execute_all", json!([])).await.ok(), json!({ "decision": true }));
    decisions("guess", json!([{}])).await.refused(400, "malformed");
    decisions("execute_all", json!(vec![json!({}); 1001])).await.refused(400, "malformed");
}

async fn searches_page_find_custom_actions_and_know_nothing_of_the_unknown(w: World) {
    let role = w.boss.role(&w.b, "Approver", &["org:read", "resource:read", "resource:approve"]).await;
    let ann = w.person("Ann", &[(&role, &w.b)]).await;
    for (owner, key) in [(&w.b, "one"), (&w.d, "two"), (&w.e, "three"), (&w.c, "hidden")] {
        document(&w, owner, key).await;
    }
    let mut request = evaluation(&ann.id, "approve", ("document", "two"));
    assert_eq!(w.boss.searches(&w.a, "resource", request.clone(), "id").await, ["one", "three", "two"]);
    assert_eq!(w.boss.searches(&w.a, "action", request.clone(), "name").await, ["approve", "read"]);
    assert!(w.boss.searches(&w.a, "subject", request.clone(), "id").await.contains(&ann.id));

    request["page"] = json!({ "limit": 1 });
    request["page"] =
        json!({ "token": w.boss.asks(&w.a, "search/resource", request.clone()).await.ok()["page"]["next_token"] });
    let second = w.boss.asks(&w.a, "search/resource", request.clone()).await.ok();
    assert_eq!(second["results"].each("id"), ["three"]);
    request["page"] = json!({ "token": second["page"]["next_token"] });
    assert_eq!(
        w.boss.asks(&w.a, "search/resource", request).await.ok()["page"],
        json!({ "next_token": "", "count": 1 })
    );
    for (kind, who, what) in [
        ("resource", "nobody", ("document", "")),
        ("resource", &ann.id, ("space ship", "")),
        ("subject", "", ("document", "none")),
        ("action", &ann.id, ("document", "none")),
        ("action", "nobody", ("document", "two")),
    ] {
        assert_eq!(w.boss.searches(&w.a, kind, evaluation(who, "read", what), "").await, [""; 0]);
    }
}

async fn the_metadata_names_endpoints_that_answer(w: World) {
    let metadata = w.nobody.page(format!("/.well-known/authzen-configuration/api/v1/orgs/{}", w.b)).await.ok();
    assert_eq!(metadata["policy_decision_point"], format!("http://127.0.0.1:3000/api/v1/orgs/{}", w.b));
    let endpoints = metadata.as_object().unwrap().iter().filter(|(name, _)| name.ends_with("_endpoint"));
    assert_eq!(endpoints.clone().count(), 5);
    for (_, url) in endpoints {
        w.boss
            .raw(
                "POST",
                &url.text("")["http://127.0.0.1:3000".len()..],
                evaluation(&w.boss.id, "read", ("org", &w.d)).to_string(),
            )
            .await
            .ok();
    }
}

async fn every_kind_of_change_holds_for_the_very_next_decision(w: World) {
    let (ann, plan, boss) = (w.person("Ann", &[]).await, document(&w, &w.d, "plan").await, &w.boss);
    let may = async || boss.evaluates(&w.a, "ann@example.com", "read", ("document", "plan")).await;
    let (role, group) =
        (boss.role(&w.a, "Reader", &["org:read", "resource:read"]).await, boss.group(&w.a, "Staff", &[]).await);
    macro_rules! then {
        ($($change:expr => $allowed:literal;)*) => {$(
            let reply = $change.await;
            assert!(reply.status < 300, "{}", reply.text);
            assert_eq!(may().await, $allowed, "{}", stringify!($change));
        )*};
    }
    assert!(!may().await);
    then! {
        boss.grants(&ann.id, &role, &w.b) => true;
        boss.moves(&w.d, &w.c) => false;
        boss.moves_resource(&plan, &w.e) => true;
        boss.patch(format!("/orgs/{}/roles/{role}", w.a), json!({ "permissions": ["org:read"] })) => false;
        boss.grants(&group, "viewer", &w.b) => false;
        boss.adds(&ann, &group) => true;
        boss.delete(format!("/resources/{plan}")) => false;
        boss.restores("resources", &plan) => true;
        boss.patch(format!("/users/{}", ann.id), json!({ "active": false })) => false;
        boss.patch(format!("/users/{}", ann.id), json!({ "active": true })) => true;
        boss.revokes(&group, &w.b) => false;
        boss.post(format!("/resources/{plan}/shares"), json!({ "principalId": ann.id, "role": "viewer", "expiresAt": w.in_minutes(5) })) => true;
    }
    w.wind(6);
    assert!(!may().await);
    then! { boss.grants(&ann.id, "viewer", &w.a) => true; }
    boss.denies(&w.e, &["resource:read"], &[&boss.id]).await;
    assert!(!may().await);

    let asker = w.person("Asker", &[("admin", &w.a)]).await;
    assert!(asker.evaluates(&w.a, &boss.id, "read", ("org", &w.a)).await);
    let tokens = format!("/users/{}/tokens", asker.id);
    boss.delete(format!("{tokens}/{}", boss.all(&tokens).await[0].id())).await.deleted();
    asker.asks(&w.a, "evaluation", evaluation(&boss.id, "read", ("org", &w.a))).await.has_status(401);
}

async fn an_items_entity_replaces_the_default_whole(w: World) {
    let (ann, plan) = (w.person("Ann", &[("viewer", &w.b)]).await, w.boss.resource(&w.d, "Plan").await);
    let mut batch = evaluation(&ann.id, "read", ("resource", &plan));
    batch["evaluations"] =
        json!([{}, { "resource": { "type": "resource" } }, { "subject": { "type": "user" } }, { "action": {} }]);
    let answers = w.boss.asks(&w.a, "evaluations", batch).await.ok();
    let decisions = Vec::from_iter(answers["evaluations"].as_array().unwrap().iter().map(|answer| &answer["decision"]));
    assert_eq!(decisions, [true, false, false, false]);
}

async fn a_subject_is_found_only_as_its_own_type(w: World) {
    let (ann, robot) =
        (w.person("Ann", &[("viewer", &w.b)]).await, w.boss.makes(&w.a, "service-accounts", "Robot").await);
    w.boss.grants(&robot, "viewer", &w.b).await.created();
    let asked = [(&ann.id, "user", true), (&ann.id, "serviceAccount", false), (&robot, "serviceAccount", true)];
    for (id, kind, expected) in asked.into_iter().chain([(&robot, "user", false)]) {
        let mut question = evaluation(id, "org:read", ("org", &w.d));
        question["subject"]["type"] = json!(kind);
        assert_eq!(w.boss.asks(&w.a, "evaluation", question.clone()).await.ok()["decision"], expected, "{question}");
        assert_eq!(w.boss.searches(&w.a, "resource", question, "id").await.contains(&w.d), expected);
    }
}
