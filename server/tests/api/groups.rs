//! Groups, service accounts and custom roles.

use orgtree_testkit::*;

on_both_databases!(
    a_group_s_role_reaches_its_members_while_they_are_in_it,
    joining_a_powerful_group_cannot_raise_anyone_s_rights,
    a_service_account_s_token_needs_all_that_it_holds,
    a_custom_role_gives_the_application_s_own_actions_in_its_subtree,
    widening_a_role_cannot_raise_anyone_s_rights,
);

async fn a_group_s_role_reaches_its_members_while_they_are_in_it(w: World) {
    let ann = w.person("Ann", &[]).await;
    let team = w.boss.group(&w.b, "Team", &[&ann]).await;
    w.boss.grants(&team, "viewer", &w.c).await.invalid("principalId");
    w.boss.grants(&team, "editor", &w.d).await.created();
    ann.resource(&w.d, "Plan").await;
    assert_eq!(
        w.boss.checks(&ann, "org:read", "orgId", &w.d).await["reasons"].each("detail"),
        ["Editor at Delta, through the group Team."]
    );
    w.boss
        .put(format!("/groups/{team}/members/{}", w.boss.group(&w.b, "Inner", &[]).await), Value::Null)
        .await
        .invalid("principalId");

    w.boss.delete(format!("/groups/{team}/members/{}", ann.id)).await.deleted();
    assert!(ann.all("/orgs").await.is_empty());
    w.boss.adds(&ann, &team).await.ok();
    w.boss.delete(format!("/groups/{team}")).await.deleted();
    assert!(ann.all("/orgs").await.is_empty());
}

async fn joining_a_powerful_group_cannot_raise_anyone_s_rights(w: World) {
    let (admin, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[]).await);
    let (owners, exempt) = (w.boss.group(&w.b, "Owners", &[&ben]).await, w.boss.group(&w.b, "Exempt", &[]).await);
    w.boss.grants(&owners, "owner", &w.d).await.created();
    w.boss.denies(&w.b, &["resource:delete"], &[&exempt]).await;
    for group in [&owners, &exempt] {
        admin.adds(&admin, group).await.refused(403, "escalation");
    }
    admin.delete(format!("/groups/{owners}")).await.refused(403, "escalation");
    admin.delete(format!("/groups/{exempt}")).await.refused(409, "in_use");
    admin.delete(format!("/groups/{owners}/members/{}", ben.id)).await.refused(403, "escalation");
    admin.adds(&admin, &w.boss.group(&w.a, "Above", &[]).await).await.lacks("member:manage");
    w.boss.delete(format!("/groups/{exempt}")).await.refused(409, "in_use");

    let editors = admin.group(&w.b, "Editors", &[]).await;
    admin.grants(&editors, "editor", &w.b).await.created();
    admin.adds(&ben, &editors).await.ok();
}

async fn a_service_account_s_token_needs_all_that_it_holds(w: World) {
    let admin = w.person("Ann", &[("admin", &w.b)]).await;
    let id = admin.makes(&w.b, "service-accounts", "Robot").await;
    admin.grants(&id, "viewer", &w.d).await.created();
    let mint = async |minter: &Person| minter.post(format!("/users/{id}/tokens"), json!({ "name": "deploy" })).await;
    let robot = w.nobody.with_token(&mint(&admin).await.created().text("secret"));
    assert_eq!(robot.names("/orgs").await, ["Delta"]);
    mint(&robot).await.lacks("member:manage");

    w.boss.shares(&w.boss.resource(&w.c, "Elsewhere").await, "principalId", &id, "viewer").await.created();
    mint(&admin).await.refused(403, "escalation");

    w.boss.delete(format!("/service-accounts/{id}")).await.deleted();
    robot.get("/me").await.refused(401, "unauthenticated");
}

async fn a_custom_role_gives_the_application_s_own_actions_in_its_subtree(w: World) {
    let approver = w.boss.role(&w.b, "Approver", &["org:read", "resource:read", "resource:approve"]).await;
    let (ann, admin, plan) = (
        w.person("Ann", &[(&approver, &w.d)]).await,
        w.person("Ben", &[("admin", &w.b)]).await,
        w.boss.resource(&w.d, "Plan").await,
    );
    w.boss.grants(&ann.id, &approver, &w.c).await.invalid("role");
    for (person, permission, allowed) in
        [(&ann, "resource:approve", true), (&ann, "resource:publish", false), (&admin, "resource:publish", true)]
    {
        assert_eq!(w.boss.checks(person, permission, "resourceId", &plan).await["allowed"], allowed);
    }
    assert_eq!(w.boss.names(format!("/orgs/{}/roles", w.d)).await, ["Viewer", "Editor", "Admin", "Owner", "Approver"]);

    let url = format!("/orgs/{}/roles/{approver}", w.b);
    w.boss.patch(&url, json!({ "permissions": ["org:read"] })).await.ok();
    ann.get(format!("/resources/{plan}")).await.not_found();
    w.boss.delete(&url).await.refused(409, "in_use");
    w.boss.revokes(&ann.id, &w.d).await.deleted();
    w.boss.delete(&url).await.deleted();
    w.boss
        .post(format!("/orgs/{}/roles", w.b), json!({ "name": "Owner", "permissions": ["org:read"] }))
        .await
        .invalid("name");
}

async fn widening_a_role_cannot_raise_anyone_s_rights(w: World) {
    let designer = w.boss.role(&w.a, "Designer", &["org:read", "resource:read", "role:manage"]).await;
    let (ann, stronger) =
        (w.person("Ann", &[(&designer, &w.a)]).await, w.boss.role(&w.a, "Stronger", &["resource:delete"]).await);
    let edit = async |role: &str, permissions: &[&str]| {
        ann.patch(format!("/orgs/{}/roles/{role}", w.a), json!({ "permissions": permissions })).await
    };
    edit(&designer, &["org:read", "role:manage", "member:manage"]).await.refused(403, "escalation");
    edit(&designer, &["org:read", "role:manage", "resource:approve"]).await.refused(403, "escalation");
    edit(&stronger, &["resource:read"]).await.refused(403, "escalation");
    edit(&ann.role(&w.a, "Reader", &["org:read"]).await, &["resource:read"]).await.ok();

    let owner_below = w.person("Ben", &[("owner", &w.b)]).await;
    owner_below.patch(format!("/orgs/{}/roles/{designer}", w.b), json!({ "name": "Mine" })).await.lacks("role:manage");
}
