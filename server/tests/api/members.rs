//! Grants: inheritance, delegation, the last owner and expiry.

use orgtree_testkit::*;

on_both_databases!(
    revoking_at_b_leaves_the_grant_at_d,
    nobody_gives_or_takes_a_role_beyond_their_own,
    giving_a_role_twice_keeps_one_grant,
    a_root_keeps_an_active_permanent_user_as_owner,
    a_grant_stops_at_its_time_with_no_job_having_run,
    a_check_gives_its_reasons,
    a_person_s_page_lists_and_removes_all_they_hold_in_the_subtree,
    a_check_of_the_present_answers_and_refuses_as_an_explanation_does,
);

async fn revoking_at_b_leaves_the_grant_at_d(w: World) {
    let ann = w.person("Ann", &[("editor", &w.b), ("viewer", &w.d)]).await;
    let listed = Value::from(w.boss.all(format!("/orgs/{}/members?q=ann", w.d)).await);
    assert_eq!(
        (listed.each("sourceOrgId"), &listed[0]["inherited"], &listed[1]["inherited"]),
        (vec![w.b.clone(), w.d.clone()], &json!(true), &json!(false))
    );
    w.boss.delete(format!("/orgs/{}/members/{}", w.d, listed[0].id())).await.not_found();

    w.boss.revokes(&ann.id, &w.b).await.deleted();
    assert_eq!(ann.names("/orgs").await, ["Delta"]);
    assert_eq!(ann.get("/me").await.ok()["grants"].each("role"), ["viewer"]);
}

async fn nobody_gives_or_takes_a_role_beyond_their_own(w: World) {
    let (admin, owner) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[("owner", &w.d)]).await);
    admin.grants(&admin.id, "owner", &w.d).await.refused(403, "escalation");
    admin.revokes(&owner.id, &w.d).await.refused(403, "escalation");
    admin
        .post(format!("/orgs/{}/invitations", w.b), json!({ "email": "new@example.com", "role": "owner" }))
        .await
        .refused(403, "escalation");
    admin.grants(&owner.id, "admin", &w.e).await.created();
    w.person("Cat", &[("editor", &w.b)]).await.grants(&owner.id, "viewer", &w.b).await.lacks("member:manage");
}

async fn giving_a_role_twice_keeps_one_grant(w: World) {
    let ann = w.person("Ann", &[]).await;
    let first = w.boss.grants(&ann.id, "viewer", &w.b).await.created();
    assert_eq!(w.boss.grants(&ann.id, "viewer", &w.b).await.created(), first);
    w.boss.grants(&ann.id, "editor", &w.b).await.created();
    assert_eq!(w.boss.each(format!("/orgs/{}/members?inherited=false", w.b), "role").await, ["viewer", "editor"]);
    assert_eq!(w.events("member.add").await, 2);
}

async fn a_root_keeps_an_active_permanent_user_as_owner(w: World) {
    let (ann, ben) = (w.person("Ann", &[]).await, w.person("Ben", &[("owner", &w.a)]).await);
    // None of these counts: a grant that expires, a group's, a service account's, and a deactivated user's.
    w.boss
        .post(
            format!("/orgs/{}/members", w.a),
            json!({ "principalId": ann.id, "role": "owner", "expiresAt": w.in_minutes(60) }),
        )
        .await
        .created();
    w.boss.grants(&w.boss.group(&w.a, "Owners", &[&ann]).await, "owner", &w.a).await.created();
    w.boss.grants(&w.boss.makes(&w.a, "service-accounts", "Robot").await, "owner", &w.a).await.created();
    w.boss.patch(format!("/users/{}", ben.id), json!({ "active": false })).await.ok();
    w.boss.patch(format!("/users/{}", ann.id), json!({ "operator": true })).await.ok();

    w.boss.revokes(&w.boss.id, &w.a).await.refused(409, "last_owner");
    ann.patch(format!("/users/{}", w.boss.id), json!({ "active": false })).await.refused(409, "last_owner");
    ann.delete(format!("/orgs/{}/people/{}", w.a, w.boss.id)).await.refused(409, "last_owner");
    let expiring = json!({ "principalId": w.boss.id, "role": "owner", "expiresAt": w.in_minutes(60) });
    w.boss.post(format!("/orgs/{}/members", w.a), expiring).await.refused(409, "last_owner");

    w.boss.grants(&ann.id, "owner", &w.a).await.created();
    w.boss.revokes(&w.boss.id, &w.a).await.deleted();
}

async fn a_grant_stops_at_its_time_with_no_job_having_run(w: World) {
    let (ann, end, members) = (w.person("Ann", &[]).await, w.in_minutes(60), format!("/orgs/{}/members", w.b));
    w.boss
        .post(&members, json!({ "principalId": ann.id, "role": "viewer", "expiresAt": w.in_minutes(-1) }))
        .await
        .invalid("expiresAt");
    let grant = w
        .boss
        .post(&members, json!({ "principalId": ann.id, "role": "viewer", "expiresAt": end }))
        .await
        .created()
        .id();
    w.wind(59);
    assert_eq!(w.boss.checks(&ann, "org:read", "orgId", &w.d).await["allowed"], true);
    ann.get(format!("/orgs/{}", w.d)).await.ok();

    w.wind_to(&end);
    ann.get(format!("/orgs/{}", w.d)).await.not_found();
    let verdict = w.boss.checks(&ann, "org:read", "orgId", &w.d).await;
    assert_eq!((&verdict["allowed"], verdict["reasons"].each("kind")), (&json!(false), vec!["expiredGrant".into()]));
    assert_eq!(w.boss.previews(&w.d, &w.c).await.ok()["changes"], json!([]));
    assert_eq!(w.boss.get(format!("{members}/{grant}")).await.ok()["expired"], true);

    w.boss.patch(format!("{members}/{grant}"), json!({ "expiresAt": null })).await.ok();
    ann.get(format!("/orgs/{}", w.d)).await.ok();
}

async fn a_check_gives_its_reasons(w: World) {
    let (ann, plan) = (w.person("Ann", &[("editor", &w.b)]).await, w.boss.resource(&w.d, "Plan").await);
    let verdict = ann.post("/check", json!({ "permission": "resource:update", "resourceId": plan })).await.ok();
    assert_eq!(
        (&verdict["allowed"], verdict["reasons"].each("detail")),
        (&json!(true), vec!["Editor at Bravo.".into()])
    );
    assert_eq!(
        ann.checks(&w.boss, "org:move", "orgId", &w.d).await["reasons"].each("detail"),
        ["Owner at an org further up."]
    );
    assert_eq!(w.boss.checks(&ann, "org:read", "orgId", &w.c).await["reasons"].each("kind"), ["noGrant"]);
    assert_eq!(
        w.boss.each(format!("/resources/{plan}/access"), "sources/0/detail").await,
        ["Editor at Bravo.", "Owner at Alpha."]
    );

    ann.post("/check", json!({ "permission": "org:read" })).await.invalid("orgId");
    ann.post("/check", json!({ "permission": "org:fly", "orgId": w.b })).await.invalid("permission");
    ann.post("/check", json!({ "permission": "org:read", "orgId": w.c })).await.not_found();
    let blind = w.person("Ben", &[(&w.boss.role(&w.a, "Blind", &["org:read"]).await, &w.b)]).await;
    blind
        .post("/check", json!({ "principalId": ann.id, "permission": "org:read", "orgId": w.b }))
        .await
        .lacks("member:read");
}

async fn a_person_s_page_lists_and_removes_all_they_hold_in_the_subtree(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.a), ("editor", &w.b), ("owner", &w.d), ("editor", &w.c)]).await;
    let team = w.boss.group(&w.e, "Team", &[&ann]).await;
    w.boss.grants(&team, "admin", &w.e).await.created();
    w.boss.shares(&w.boss.resource(&w.e, "Plan").await, "principalId", &ann.id, "editor").await.created();
    let url = format!("/orgs/{}/people/{}", w.b, ann.id);

    let held = w.boss.get(&url).await.ok();
    assert_eq!(held["grants"].each("sourceOrgName"), ["Alpha", "Bravo", "Delta", "Echo"]);
    assert_eq!(
        (held["groups"].each("group/name"), held["shares"].each("resourceName")),
        (vec!["Team".into()], vec!["Plan".into()])
    );

    // An admin cannot take the owner grant, so takes nothing.
    w.person("Ben", &[("admin", &w.b)]).await.delete(&url).await.refused(403, "escalation");
    assert_eq!(w.boss.get(&url).await.ok(), held);

    w.boss.delete(&url).await.deleted();
    let left = w.boss.get(&url).await.ok();
    assert_eq!((&left["groups"], &left["shares"]), (&json!([]), &json!([])));
    assert_eq!(ann.get("/me").await.ok()["grants"].each("sourceOrgName"), ["Alpha", "Charlie"]);
}

async fn a_check_of_the_present_answers_and_refuses_as_an_explanation_does(w: World) {
    let ann = w.person("Ann", &[("editor", &w.b)]).await;
    let reader = w.boss.role(&w.a, "Reader", &["org:read", "resource:read"]).await;
    let ben = w.person("Ben", &[(&reader, &w.b)]).await;
    let group = w.boss.group(&w.a, "Staff", &[&ben]).await;
    w.boss.grants(&group, "editor", &w.e).await.created();
    let [plan, hidden] = [w.boss.resource(&w.d, "Plan").await, w.boss.resource(&w.c, "Hidden").await];
    w.boss.shares(&plan, "principalId", &group, "viewer").await.created();
    let unknown = UNKNOWN.to_owned();
    let mut statuses = std::collections::BTreeSet::new();
    for asker in [&w.boss, &ann, &ben, &w.nobody.with_token("no such token")] {
        for who in [&ann.id, &ben.id, &group, &unknown] {
            let orgs = [&w.a, &w.e, &unknown].map(|id| ("orgId", id));
            for (field, id) in orgs.into_iter().chain([&plan, &hidden, &unknown].map(|id| ("resourceId", id))) {
                let asked = json!({ "principalId": who, "permission": "resource:read", field: id });
                let checked = asker.post("/check", asked).await;
                let explained = asker.get(format!("/explain?principalId={who}&{field}={id}")).await;
                let mut expected = explained.json();
                if let Some(decisions) = expected["decisions"].as_array() {
                    expected = decisions.iter().find(|it| it["permission"] == "resource:read").unwrap().clone();
                }
                assert_eq!((checked.status, checked.json()), (explained.status, expected));
                statuses.insert(checked.status);
            }
        }
    }
    assert_eq!(Vec::from_iter(statuses), [200, 401, 403, 404]);
}
