//! Several operations as one change.

use orgtree_core::wire::Operation;
use orgtree_testkit::*;

on_both_databases!(
    a_move_away_and_back_affects_nobody_and_writes_nothing,
    a_plan_whose_last_operation_fails_changes_nothing_and_names_it,
    a_faulty_plan_is_refused_with_its_cause,
    later_operations_name_what_earlier_ones_create,
    only_the_final_state_must_be_in_shape,
    a_token_binds_a_plan_to_its_impact,
    changing_a_role_replaces_it,
    a_merge_takes_along_members_shares_and_definitions,
    a_merge_gives_its_members_roles_at_the_heir_by_the_rule_of_giving,
    a_merge_defines_nothing_where_the_actor_could_not,
    one_section_of_a_preview_pages_by_itself,
    long_lists_of_shares_and_of_their_people_are_cut_and_counted,
    every_operation_is_handled,
);

async fn a_move_away_and_back_affects_nobody_and_writes_nothing(w: World) {
    w.person("Ann", &[("viewer", &w.b)]).await;
    w.person("Ben", &[("viewer", &w.c)]).await;
    let (plan, written) = (json!([moving(&w.d, &w.c), moving(&w.d, &w.b)]), w.database.writes().await);
    let preview = w.boss.previews_plan(plan.clone()).await.ok();
    assert_eq!(
        preview["summary"],
        json!({ "gain": 0, "lose": 0, "change": 0, "hidden": 0, "anywhere": { "gain": 0, "lose": 0, "change": 0 } })
    );
    assert_eq!((&preview["changes"], &preview["affected"]["orgs"]), (&json!([]), &json!(0)));
    assert_eq!(w.boss.applies(plan).await.ok(), json!({ "eventId": null, "created": {} }));
    let to_the_top = json!({ "op": "org.move", "orgId": w.d, "newParentOrgId": null });
    w.boss.applies(json!([to_the_top, moving(&w.d, &w.b)])).await.ok();
    assert_eq!(w.database.writes().await, written);
}

async fn a_plan_whose_last_operation_fails_changes_nothing_and_names_it(w: World) {
    let (ann, before) = (w.person("Ann", &[]).await, w.everything().await);
    let first =
        [moving(&w.b, &w.c), json!({ "op": "member.add", "orgId": w.d, "principalId": ann.id, "role": "viewer" })];
    for (last, status, code) in [
        (moving(&w.c, &w.d), 409, "cycle"),
        (json!({ "op": "person.remove", "orgId": w.a, "principalId": w.boss.id }), 409, "last_owner"),
        (json!({ "op": "org.delete", "orgId": w.c }), 409, "not_empty"),
        (moving(UNKNOWN, &w.d), 404, "not_found"),
        (json!({ "op": "org.delete", "orgId": w.e, "cascade": true, "reparentTo": w.a }), 422, "invalid"),
    ] {
        let plan = json!([first[0], first[1], last]);
        assert_eq!(w.boss.applies(plan.clone()).await.refused(status, code)["operation"], 2);
        let preview = w.boss.previews_plan(plan).await.json();
        let obstacle = if status == 409 { &preview["blockers"][0] } else { &preview };
        assert_eq!((&obstacle["code"], &obstacle["operation"]), (&json!(code), &json!(2)));
    }
    assert_eq!(w.everything().await, before);
}

async fn a_faulty_plan_is_refused_with_its_cause(w: World) {
    let create = json!({ "op": "org.create", "parentOrgId": w.a, "name": "Team", "ref": "team" });
    for (second, named) in [
        (json!({ "op": "org.explode" }), "org.merge"),
        (json!({ "orgId": w.d }), "op"),
        (json!({ "op": "org.move", "orgId": w.d }), "newParentOrgId"),
        (json!({ "op": "org.restore", "orgId": w.d, "force": true }), "force"),
        (moving(&w.d, "ref:taem"), "taem"),
        (moving(&w.d, "team"), "newParentOrgId"),
        (create.clone(), "ref"),
    ] {
        let refusal = w.boss.applies(json!([create, second])).await.refused(422, "invalid");
        assert!(refusal["operation"] == 1 && refusal.text("detail").contains(named), "{refusal}");
    }
    // The list is counted before any of it is looked at, or these would be 404.
    let (most, too_many) = (vec![moving(UNKNOWN, UNKNOWN); 1000], vec![moving(UNKNOWN, UNKNOWN); 1001]);
    w.boss.applies(json!(most)).await.not_found();
    w.boss.applies(json!(too_many)).await.invalid("operations");
    w.boss.previews_plan(json!(too_many)).await.invalid("operations");
    assert_eq!(w.boss.applies(json!([])).await.ok()["eventId"], Value::Null);
}

async fn later_operations_name_what_earlier_ones_create(w: World) {
    let ann = w.person("Ann", &[]).await;
    let plan = json!([
        { "op": "org.create", "parentOrgId": w.c, "name": "Team", "ref": "team" },
        moving(&w.d, "ref:team"),
        { "op": "member.add", "orgId": "ref:team", "principalId": ann.id, "role": "viewer", "ref": "seat" },
        { "op": "member.update", "grantId": "ref:seat", "role": "editor" },
    ]);
    let preview = w.boss.previews_plan(plan.clone()).await.ok();
    assert_eq!(preview["changes"].each("places/0/name"), ["Delta"]);
    let body = json!({ "operations": plan, "previewToken": preview["token"], "reason": "The spring reorganisation" });
    let applied = w.boss.post("/plans:apply", body).await.ok();
    let (team, seat) = (applied.text("created/team"), applied.text("created/seat"));
    assert_eq!(w.boss.get(format!("/orgs/{team}/members/{seat}")).await.ok()["role"], "editor");
    assert_eq!(ann.names("/orgs").await, ["Delta", "Team"]);

    let log = w.boss.get("/audit?limit=5").await.ok();
    let (events, earlier) = log["items"].as_array().unwrap().split_at(4);
    assert_eq!(json!(events).each("action"), ["member.update", "member.add", "org.move", "org.create"]);
    assert_eq!(json!(events).each("reason"), ["The spring reorganisation"; 4]);
    assert!(events.iter().all(|event| event["changeId"] == events[0]["changeId"]));
    assert_ne!(earlier[0]["changeId"], events[0]["changeId"]);
    assert_eq!(applied["eventId"], events[3]["id"]);
}

async fn only_the_final_state_must_be_in_shape(w: World) {
    let rekeyed = |org: &str, key: &str| json!({ "op": "org.update", "orgId": org, "key": key });
    w.boss.applies(json!([rekeyed(&w.d, "one"), rekeyed(&w.e, "two")])).await.ok();
    w.boss.applies(json!([rekeyed(&w.d, "two"), rekeyed(&w.e, "one")])).await.ok();

    w.boss.put(format!("/orgs/{}/quota", w.b), json!({ "maxOrgs": 3 })).await.ok();
    w.boss.applies(json!([moving(&w.c, &w.b), moving(&w.d, &w.a)])).await.ok();

    let (heir, role) = (w.person("Olga", &[]).await, w.boss.role(&w.a, "Reader", &["org:read"]).await);
    let (group, grant) = (w.boss.group(&w.a, "Staff", &[]).await, w.boss.grants(&heir.id, &role, &w.b).await.created());
    let deny = w.boss.denies(&w.b, &["resource:read"], &[&group]).await;
    for [deletion, release] in [
        [json!({ "op": "role.delete", "roleId": role }), json!({ "op": "member.remove", "grantId": grant.id() })],
        [json!({ "op": "group.delete", "groupId": group }), json!({ "op": "policy.delete", "policyId": deny })],
    ] {
        w.boss.applies(json!([deletion])).await.refused(409, "in_use");
        w.boss.applies(json!([deletion, release])).await.ok();
    }

    let plan = json!([
        { "op": "person.remove", "orgId": w.a, "principalId": w.boss.id },
        { "op": "member.add", "orgId": w.a, "principalId": heir.id, "role": "owner" },
    ]);
    w.boss.applies(plan).await.ok();
    assert_eq!(heir.chart(&w.a).await.len(), 4);
    assert_sound_data(&w.database).await;
}

async fn a_token_binds_a_plan_to_its_impact(w: World) {
    let group = w.boss.group(&w.a, "Staff", &[&w.person("Ann", &[]).await]).await;
    let plan = json!([{ "op": "member.add", "orgId": w.b, "principalId": group, "role": "admin" }]);
    let confirm = async |preview: &Value| {
        w.boss.post("/plans:apply", json!({ "operations": plan, "previewToken": preview["token"] })).await
    };
    let preview = w.boss.previews_plan(plan.clone()).await.ok();
    w.boss.adds(&w.person("Ben", &[]).await, &group).await.ok();
    let fresh = confirm(&preview).await.refused(409, "preview_stale");
    assert_eq!(fresh["preview"]["changes"].each("principal/name"), ["Ann", "Ben"]);
    w.boss.resource(&w.b, "Unrelated").await;
    assert!(confirm(&fresh["preview"]).await.ok()["eventId"].is_string());
}

async fn changing_a_role_replaces_it(w: World) {
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[]).await);
    let grant = ann.grants(&ben.id, "admin", &w.b).await.created().id();
    let path = format!("/orgs/{}/members/{grant}", w.b);
    ann.patch(&path, json!({ "role": "owner" })).await.refused(403, "escalation");
    assert_eq!(ann.patch(&path, json!({ "role": "viewer" })).await.ok()["role"], "viewer");
    ben.tries_org(&w.b, "Mine").await.lacks("org:create");

    // Where they hold the new role already, one grant is left.
    ann.grants(&ben.id, "editor", &w.b).await.created();
    ann.patch(&path, json!({ "role": "editor" })).await.ok();
    assert_eq!(ann.each(format!("/orgs/{}/members?inherited=false", w.b), "role").await, ["admin", "editor"]);

    let own = w.boss.each(format!("/orgs/{}/members", w.a), "id").await.remove(0);
    w.boss.patch(format!("/orgs/{}/members/{own}", w.a), json!({ "role": "admin" })).await.refused(409, "last_owner");
}

async fn a_merge_takes_along_members_shares_and_definitions(w: World) {
    let (role, ben) = (w.boss.role(&w.b, "Reader", &["org:read", "resource:read"]).await, w.person("Ben", &[]).await);
    let (ann, cy) = (w.person("Ann", &[(&role, &w.b)]).await, w.person("Cy", &[("viewer", &w.c)]).await);
    w.boss.grants(&w.boss.group(&w.b, "Staff", &[&ben]).await, "viewer", &w.d).await.created();
    w.boss.resource(&w.b, "Own").await;
    w.boss.shares(&w.boss.resource(&w.a, "Shared").await, "orgId", &w.b, "viewer").await.created();

    let merge = json!([{ "op": "org.merge", "orgId": w.b, "intoOrgId": w.c }]);
    let preview = w.boss.previews_plan(merge.clone()).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Ann", "Cy"]);
    w.boss.applies(merge).await.ok();
    for person in [ann, cy] {
        assert_eq!(person.names("/orgs").await, ["Charlie", "Delta", "Echo"]);
        assert_eq!(person.names("/resources").await, ["Own", "Shared"]);
    }
    assert_eq!(ben.names("/orgs").await, ["Delta"]);
    assert_eq!([w.events("org.merge").await, w.events("share.delete").await], [1, 1]);
    assert_sound_data(&w.database).await;
}

async fn a_merge_gives_its_members_roles_at_the_heir_by_the_rule_of_giving(w: World) {
    let ann = w.person("Ann", &[("admin", &w.a)]).await;
    w.person("Olga", &[("owner", &w.d)]).await;
    let merge = |into: &str| json!([{ "op": "org.merge", "orgId": w.d, "intoOrgId": into }]);
    ann.applies(merge(&w.c)).await.refused(403, "escalation");
    w.boss.applies(merge(&w.d)).await.refused(409, "cycle");
    w.boss.applies(merge(&w.c)).await.ok();
}

async fn a_merge_defines_nothing_where_the_actor_could_not(w: World) {
    let ann = w.person("Ann", &[("owner", &w.b), ("viewer", &w.c)]).await;
    ann.makes(&w.d, "service-accounts", "Robot").await;
    ann.role(&w.e, "Reader", &["org:read"]).await;
    for (org, permission) in [(&w.d, "member:manage"), (&w.e, "role:manage")] {
        ann.applies(json!([{ "op": "org.merge", "orgId": org, "intoOrgId": w.c }])).await.lacks(permission);
    }
}

async fn one_section_of_a_preview_pages_by_itself(w: World) {
    for (name, org) in [("Ann", &w.b), ("Ben", &w.c), ("Cy", &w.c), ("Di", &w.c)] {
        w.person(name, &[("viewer", org)]).await;
    }
    let body = json!({ "operations": [moving(&w.d, &w.c)] });
    let first = w.boss.post("/plans:preview?visibility=gains&limit=2", body.clone()).await.ok();
    let rest = format!("/plans:preview?visibility=gains&cursor={}", first.text("nextCursor"));
    let rest = w.boss.post(rest, body).await.ok();
    assert_eq!(
        [first["changes"].each("principal/name"), rest["changes"].each("principal/name")],
        [vec!["Ben", "Cy"], vec!["Di"]]
    );
    assert_eq!((&rest["summary"]["lose"], &rest["token"]), (&json!(1), &first["token"]));
    let found = w.boss.post("/plans:preview?q=CY@example", json!({ "operations": [moving(&w.d, &w.c)] })).await.ok();
    assert_eq!(found["changes"].each("principal/name"), ["Cy"]);
    let single =
        w.boss.post(format!("/orgs/{}:previewMove?visibility=loses", w.d), json!({ "newParentOrgId": w.c })).await;
    assert_eq!(single.ok()["changes"].each("principal/name"), ["Ann"]);
}

async fn long_lists_of_shares_and_of_their_people_are_cut_and_counted(w: World) {
    let rows = |row: &dyn Fn(usize) -> String| (0..103).map(row).collect::<String>();
    w.boss
        .imports_members(&w.c, format!("email,role\n{}", rows(&|n| format!("user{n}@example.com,viewer\n"))))
        .await
        .ok();
    w.boss.uploads(&w.e, "import?kind=resources", format!("name\n{}", rows(&|n| format!("Report {n}\n")))).await.ok();
    let share = |id: &String| json!({ "op": "share.create", "resourceId": id, "orgId": w.d, "role": "viewer" });
    w.boss.applies(w.boss.each("/resources", "id").await.iter().map(share).collect()).await.ok();

    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    let length = |list: &Value| list.as_array().unwrap().len();
    assert_eq!((length(&preview["shares"]), &preview["moreShares"]), (100, &json!(3)));
    assert_eq!((length(&preview["shares"][0]["gain"]), &preview["shares"][0]["moreGain"]), (100, &json!(3)));
    assert_eq!((length(&preview["changes"][0]["places"]), &preview["changes"][0]["placeCount"]), (5, &json!(104)));
}

/// The smallest body of an operation, found by adding each field that reading it misses.
fn smallest(name: &str) -> Value {
    let mut operation = json!({ "op": name });
    while let Err(error) = serde_json::from_value::<Operation>(operation.clone()) {
        let error = error.to_string();
        let field = error.strip_prefix("missing field `").and_then(|rest| rest.split('`').next()).expect(&error);
        operation[field] = match field {
            "active" => json!(true),
            "email" => json!("new@example.com"),
            "expiresAt" => Value::Null,
            "kind" => json!("deny"),
            "permissions" => json!(["org:read"]),
            _ => json!(UNKNOWN),
        };
    }
    operation
}

async fn every_operation_is_handled(w: World) {
    for name in Operation::NAMES {
        let mut operation = smallest(name);
        if operation["op"] == "member.update" {
            operation["role"] = json!("viewer");
        }
        let previewed = w.boss.previews_plan(json!([operation])).await;
        assert!([200, 404].contains(&previewed.status), "{name}: {}", previewed.text);
    }
}
