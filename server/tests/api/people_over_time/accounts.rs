//! Accounts on the change path, and whose account an address leads to.

use orgtree_testkit::{directory::*, races::*, *};

use super::logged;

on_both_databases!(
    a_plan_creates_what_its_later_steps_use,
    a_provision_token_has_the_same_rights_in_a_plan,
    a_new_hire_does_not_get_a_leaver_s_account,
    an_inactive_user_s_address_does_not_follow_their_user_name,
    a_directory_takes_up_a_group_whose_deletion_was_undone,
    invitations_that_end_are_in_the_preview_and_the_log,
    a_new_password_lifts_a_lockout,
    users_and_people_are_filtered_counted_and_exported,
    nobody_keeps_a_token_that_raced_their_deactivation,
    two_operators_cannot_demote_each_other,
);

async fn a_plan_creates_what_its_later_steps_use(w: World) {
    let old = w.boss.makes_token(&w.boss.makes(&w.b, "service-accounts", "Old").await, "Old key").await.created();
    let steps = json!([
        { "op": "org.create", "parentOrgId": w.b, "name": "Acme", "ref": "acme" },
        { "op": "quota.set", "orgId": "ref:acme", "maxResources": 1 },
        { "op": "role.create", "orgId": "ref:acme", "name": "Reader", "permissions": ["org:read", "resource:read"], "ref": "reader" },
        { "op": "group.create", "orgId": "ref:acme", "name": "Staff", "ref": "staff" },
        { "op": "serviceAccount.create", "orgId": "ref:acme", "name": "Robot", "ref": "robot" },
        { "op": "user.create", "email": "lee@example.com", "name": "Lee", "ref": "lee" },
        { "op": "group.addMember", "groupId": "ref:staff", "principalId": "ref:lee", "expiresAt": w.in_minutes(60) },
        { "op": "member.add", "orgId": "ref:acme", "principalId": "ref:staff", "role": "ref:reader" },
        { "op": "resource.create", "orgId": "ref:acme", "name": "Plan", "ref": "plan" },
        { "op": "share.create", "resourceId": "ref:plan", "principalId": "ref:robot", "role": "viewer" },
        { "op": "policy.create", "orgId": "ref:acme", "kind": "deny", "permissions": ["resource:delete"], "except": ["ref:staff"] },
        { "op": "token.revoke", "tokenId": old.id() },
    ]);
    let plan = w.boss.drafts(&w.a, steps.clone(), &[]).await;
    let saved = w.boss.get(&plan).await.ok();
    assert_eq!(saved["operations"][6], steps[6]);
    assert_eq!(
        [&saved["steps"][7], &saved["steps"][9], &saved["steps"][11]],
        [
            "Give Staff the role Reader at Acme.",
            "Share Plan with Robot as Viewer.",
            "Revoke the token “Old key” of Old.",
        ]
    );
    let preview = w.boss.does("preview", &plan).await.ok();
    let made =
        w.boss.post(format!("{plan}:apply"), json!({ "previewToken": preview["token"] })).await.ok()["created"].clone();

    for name in ["lee", "robot"] {
        assert_eq!(w.token_holder(&made.text(name)).await.names("/resources").await, ["Plan"]);
    }
    w.boss.tries_resource(&made.text("acme"), json!({ "name": "More" })).await.refused(409, "quota_exceeded");
    w.nobody.with_token(&old.text("secret")).get("/me").await.has_status(401);
    let unknown = json!([{ "op": "group.addMember", "groupId": "ref:none", "principalId": w.boss.id }]);
    w.boss.applies(unknown).await.invalid("groupId");
    assert_sound_data(&w.database).await;
}

async fn a_provision_token_has_the_same_rights_in_a_plan(w: World) {
    let (app, ann) = (w.application(&w.b, "admin", &["provision"]).await, w.person("Ann", &[]).await);
    let made = app
        .applies(json!([{ "op": "user.create", "email": "lee@example.com", "name": "Lee", "ref": "lee" }]))
        .await
        .ok();
    let deactivating = |id: &str| json!([{ "op": "user.update", "userId": id, "active": false }]);
    app.applies(deactivating(&made.text("created/lee"))).await.ok();
    app.applies(deactivating(&ann.id)).await.refused(403, "forbidden");
    app.applies(json!([planning::creating(&w.b, "More")])).await.refused(403, "forbidden");
}

async fn a_new_hire_does_not_get_a_leaver_s_account(w: World) {
    let directory = w.directory(&w.b, Dialect::Entra).await;
    let leaver = directory.adds_user("Sam").await;
    let hires = async |external_id: Value| {
        let mut user = directory.user("Sam");
        user["externalId"] = external_id;
        directory.send("POST", "/Users", user).await
    };
    for same in [Value::Null, json!("id of Sam")] {
        directory.delete(format!("/Users/{leaver}")).await.deleted();
        assert_eq!(hires(same).await.has_status(201).id(), leaver);
    }
    directory.delete(format!("/Users/{leaver}")).await.deleted();
    let hire = hires(json!("another")).await.has_status(201).id();
    assert_ne!(hire, leaver);
    assert_eq!(w.boss.each("/users?email=sam@example.com", "id").await, [hire.as_str()]);

    // An account that is in use elsewhere keeps its address.
    w.boss.grants(&hire, "viewer", &w.c).await.created();
    directory.delete(format!("/Users/{hire}")).await.deleted();
    assert!(hires(json!("a third")).await.scim_error(409, "uniqueness").contains("still in use"));
}

async fn an_inactive_user_s_address_does_not_follow_their_user_name(w: World) {
    let directory = w.directory(&w.b, Dialect::Entra).await;
    let user = directory
        .send("POST", "/Users", json!({ "schemas": [USER], "userName": "sam@example.com" }))
        .await
        .has_status(201)
        .id();
    for (name, active) in [("0c5f2a8esam@example.com", false), ("sam@example.com", true)] {
        let edits = json!([{ "op": "Replace", "path": "userName", "value": name }, { "op": "Replace", "path": "active", "value": active }]);
        directory.patch(format!("/Users/{user}"), edits).await.ok();
        assert_eq!(w.boss.get(format!("/users/{user}")).await.ok()["email"], "sam@example.com");
    }
}

async fn a_directory_takes_up_a_group_whose_deletion_was_undone(w: World) {
    let directory = w.directory(&w.b, Dialect::Entra).await;
    let team = directory.adds_group("Team").await;
    directory.delete(format!("/Groups/{team}")).await.deleted();
    w.boss.does("apply", &w.boss.drafts_undo(&w.last_event().await).await.0).await.ok();
    assert_eq!(directory.get(format!("/Groups/{team}")).await.ok()["externalId"], "Team");
    assert_eq!(directory.adds_group("Team").await, team);
    directory.tries_group("Team").await.scim_error(409, "uniqueness");
}

async fn invitations_that_end_are_in_the_preview_and_the_log(w: World) {
    let (role, robot) =
        (w.boss.role(&w.b, "Guest", &["org:read"]).await, w.application(&w.b, "admin", &["write"]).await);
    let endings = [
        (&w.boss, role.as_str(), &w.b, json!({ "op": "role.delete", "roleId": role })),
        (&robot, "viewer", &w.b, json!({ "op": "serviceAccount.delete", "serviceAccountId": robot.id })),
        (&w.boss, "viewer", &w.d, json!({ "op": "org.merge", "orgId": w.d, "intoOrgId": w.e })),
    ];
    for (index, (inviter, role, org, step)) in endings.into_iter().enumerate() {
        inviter.invites("guest@example.com", role, org).await;
        let preview = w.boss.previews_plan(json!([step])).await.ok();
        assert_eq!(warning(&preview, "invitations_end"), "1 open invitation stops working: guest@example.com.");
        w.boss.applies(json!([step])).await.ok();
        assert_eq!(logged(&w, &w.b, "invitation.withdraw").await.len(), index + 1);
    }
    assert_eq!(logged(&w, &w.b, "token.revoke").await.len(), 1);
}

async fn a_new_password_lifts_a_lockout(w: World) {
    let ann = w.person("Ann", &[]).await;
    w.signed_in(&ann).await;
    let signs_in = async |password: &str| {
        w.nobody.post("/session", json!({ "email": "ann@example.com", "password": password })).await
    };
    while signs_in("a wrong guess").await.status == 401 {}
    signs_in(PASSWORD).await.refused(429, "rate_limited");
    w.signed_in(&ann).await;
    signs_in(PASSWORD).await.ok();
}

async fn users_and_people_are_filtered_counted_and_exported(w: World) {
    let (ann, _) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[("viewer", &w.d)]).await);
    let directory = w.directory(&w.b, Dialect::Okta).await;
    w.boss.grants(&directory.adds_user("Cy").await, "viewer", &w.e).await.created();
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false, "key": "007" })).await.ok();
    for (query, name) in [
        ("email=Ben@example.com", "Ben"),
        ("key=007", "Ann"),
        ("active=false", "Ann"),
        ("operator=true", "boss"),
        ("directory=true", "Cy Lee"),
    ] {
        assert_eq!(w.boss.names(format!("/users?{query}")).await, [name], "{query}");
    }
    let people = format!("/orgs/{}/people", w.b);
    for (query, names) in
        [("role=viewer", &["Ben", "Cy Lee"][..]), ("active=false", &["Ann"]), ("directory=true", &["Cy Lee"])]
    {
        assert_eq!(w.boss.each(format!("{people}?{query}"), "principal/name").await, names, "{query}");
    }
    assert_eq!(w.boss.get("/users?count=true&limit=1").await.ok()["total"], 4);
    assert_eq!(w.boss.get(format!("{people}?role=viewer&count=true&limit=1")).await.ok()["total"], 2);
    let (users, people) =
        (w.boss.get("/users?active=true&format=csv").await.text, w.boss.get(format!("{people}?format=csv")).await.text);
    assert_eq!([users.lines().count(), people.lines().count()], [4, 5]);
    assert!(people.replace('"', "").contains("Ben,ben@example.com,user,true,Viewer at Delta,0,0"), "{people}");
}

async fn nobody_keeps_a_token_that_raced_their_deactivation(w: World) {
    for round in 0..ROUNDS {
        let ann = w.person(&format!("Ann{round}"), &[("viewer", &w.b)]).await;
        let (user, tokens) = (format!("/users/{}", ann.id), format!("/users/{}/tokens", ann.id));
        let deactivation = (&w.boss, "PATCH", user, json!({ "active": false }));
        assert_eq!(
            at_once(vec![deactivation, (&ann, "POST", tokens.clone(), json!({ "name": "Last" }))]).await[0],
            200
        );
        assert!(w.boss.all(tokens).await.is_empty());
    }
}

async fn two_operators_cannot_demote_each_other(w: World) {
    let operators = [w.boss.clone(), w.person("Olga", &[]).await];
    let mut survivor = &operators[0];
    for _ in 0..ROUNDS {
        for operator in &operators {
            survivor.patch(format!("/users/{}", operator.id), json!({ "operator": true })).await.ok();
        }
        let demoting = |by: usize| {
            (&operators[by], "PATCH", format!("/users/{}", operators[1 - by].id), json!({ "operator": false }))
        };
        let statuses = at_once(vec![demoting(0), demoting(1)]).await;
        assert!(statuses[0] == 200 && statuses[1] >= 400, "{statuses:?}");
        survivor = &operators[usize::from(w.boss.get("/me").await.ok()["operator"] == false)];
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_account_waits_for_another_tree_on_postgres() {
    let w = World::new(Engine::Postgres).await;
    let other = w.boss.root("Zulu").await;
    let (ann, directory) = (w.person("Ann", &[("admin", &other)]).await, w.directory(&other, Dialect::Okta).await);
    // As a long import does, this holds Alpha's lock. Whatever needed it would never be answered.
    let mut import = w.database.connection().await;
    let lock = |kind: &str, key: &str| {
        format!("SELECT pg_advisory_lock{kind}(hashtextextended('orgtree in ' || current_schema(), {key}))")
    };
    for statement in [lock("_shared", "0"), lock("", "(SELECT no FROM orgs WHERE name = 'Alpha')")] {
        sqlx::raw_sql(sqlx::AssertSqlSafe(statement)).execute(&mut import).await.unwrap();
    }
    w.signed_in(&ann).await;
    w.nobody.post("/session", json!({ "email": "ann@example.com", "password": PASSWORD })).await.ok();
    ann.makes_token(&ann.makes(&other, "service-accounts", "Robot").await, "Key").await.created();
    w.signs_up(&ann.invites("new@example.com", "viewer", &other).await).await;
    let user = directory.adds_user("Lee").await;
    directory.sets_active(&user, false).await.ok();
    directory.delete(format!("/Users/{user}")).await.deleted();
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();
    w.service.purge().await.unwrap();
}
