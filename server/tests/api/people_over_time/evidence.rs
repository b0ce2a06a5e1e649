//! What an auditor can be shown.

use orgtree_service::maintenance;
use orgtree_testkit::*;

use super::logged;

on_both_databases!(
    a_deactivation_is_in_the_log_of_each_org_where_it_changes_access,
    a_change_to_a_group_a_role_or_a_recipient_is_logged_where_it_gives_access,
    sign_ins_are_logged_and_a_flood_of_failures_is_not,
    a_restore_is_logged,
    the_log_tells_namesakes_apart_and_says_which_token,
    an_accepted_invitation_is_put_down_to_the_inviter,
    a_grant_says_who_gave_it_and_when,
    any_change_can_say_why,
);

async fn a_deactivation_is_in_the_log_of_each_org_where_it_changes_access(w: World) {
    let other = w.boss.root("Zulu").await;
    let ann = w.person("Ann", &[("admin", &w.d)]).await;
    w.boss.grants(&w.boss.group(&other, "Team", &[&ann]).await, "viewer", &other).await.created();
    for (active, action) in [(false, "user.deactivate"), (true, "user.reactivate")] {
        w.boss.patch(format!("/users/{}", ann.id), json!({ "active": active })).await.ok();
        for (org, count) in [(&w.d, 1), (&w.a, 1), (&other, 1), (&w.c, 0), (&w.e, 0)] {
            assert_eq!(logged(&w, org, action).await.len(), count);
        }
    }
    let feed = w.boss.get(format!("/orgs/{}/changes", w.d)).await.ok()["items"].each("action");
    assert!(feed.ends_with(&["user.deactivate".into(), "user.reactivate".into()]), "{feed:?}");
}

async fn a_change_to_a_group_a_role_or_a_recipient_is_logged_where_it_gives_access(w: World) {
    let (ann, role) = (w.person("Ann", &[]).await, w.boss.role(&w.a, "Guest", &["org:read"]).await);
    let (team, robot) = (w.boss.group(&w.a, "Team", &[]).await, w.boss.makes(&w.e, "service-accounts", "Robot").await);
    for holder in [&team, &robot] {
        w.boss.grants(holder, &role, &w.d).await.created();
    }
    w.boss.shares(&w.boss.resource(&w.d, "Plan").await, "orgId", &w.c, "viewer").await.created();

    w.boss.adds(&ann, &team).await.ok();
    w.boss
        .patch(format!("/orgs/{}/roles/{role}", w.a), json!({ "permissions": ["org:read", "member:read"] }))
        .await
        .ok();
    w.boss.trashes(&w.e).await.deleted();
    w.boss.grants(&ann.id, "viewer", &w.c).await.created();
    let log = w.boss.each(format!("/orgs/{}/audit", w.d), "action").await;
    assert_eq!(log[..4], ["resource.access", "serviceAccount.deactivate", "role.update", "group.addMember"]);
}

async fn sign_ins_are_logged_and_a_flood_of_failures_is_not(w: World) {
    let ann = w.person("Ann", &[]).await;
    let last_sign_in = async || w.boss.get(format!("/users/{}", ann.id)).await.ok()["lastSignInAt"].clone();
    assert!(last_sign_in().await.is_null());
    w.signed_in(&ann).await;
    w.wind(5);
    let signs_in = async |email: &str, password: &str| {
        w.nobody.post("/session", json!({ "email": email, "password": password })).await
    };
    signs_in("ann@example.com", PASSWORD).await.ok();
    assert_eq!(last_sign_in().await, w.in_minutes(0));
    assert_eq!(
        w.boss.each("/audit?action=session.create", "details/values/0/new").await,
        ["password", "password link"]
    );

    for round in 0..7 {
        signs_in("ann@example.com", "a wrong guess").await.has_status(401);
        signs_in(&format!("my-secret-{round}@example.com"), PASSWORD).await.has_status(401);
    }
    let failures = w.boss.all("/audit?action=session.fail").await;
    assert_eq!(failures.len(), 10);
    assert!(
        failures[0].to_string().contains("more are not logged until")
            && !json!(failures).to_string().contains("my-secret")
    );
    w.wind(16);
    signs_in("ann@example.com", "a wrong guess").await.has_status(401);
    assert_eq!(w.boss.each("/audit?action=session.fail", "target/id").await[0], ann.id);
}

async fn a_restore_is_logged(w: World) {
    let (address, file) = (w.database.url.parse().unwrap(), w.database.file("monday.backup"));
    maintenance::backup(&address, file.as_ref()).await.unwrap();
    maintenance::restore(&address, file.as_ref(), true).await.unwrap();
    assert_eq!(w.boss.each("/audit?action=installation.restore", "target/name").await, ["monday.backup"]);
}

async fn the_log_tells_namesakes_apart_and_says_which_token(w: World) {
    let namesake = w.person("Ann2", &[("admin", &w.b)]).await;
    w.boss.patch(format!("/users/{}", namesake.id), json!({ "name": "Ann" })).await.ok();
    let ann = w.signed_in(&w.person("Ann", &[("admin", &w.b)]).await).await;
    for (person, key) in [(&ann, "old"), (&namesake, "new")] {
        person.patch(format!("/orgs/{}", w.d), json!({ "key": key })).await.ok();
    }
    let token = w.boss.all(format!("/users/{}/tokens", namesake.id)).await[0].id();
    let events = logged(&w, &w.d, "org.update").await;
    assert_eq!(
        events[0]["actor"],
        json!({ "id": namesake.id, "name": "Ann", "kind": "user", "email": "ann2@example.com" })
    );
    assert_eq!([&events[0]["tokenId"], &events[1]["tokenId"]], [&json!(token), &Value::Null]);
    let file = w.boss.get(format!("/orgs/{}/audit?action=org.update&format=csv", w.d)).await.text.replace('"', "");
    let lines = Vec::from_iter(file.lines());
    assert!(lines[0].ends_with("actor id,actor kind,actor email,token id,old value,new value"), "{file}");
    assert!(lines[1].ends_with(&format!("{},user,ann2@example.com,{token},key: old,key: new", namesake.id)), "{file}");
    assert!(lines[2].ends_with(&format!("{},user,ann@example.com,,key: none,key: old", ann.id)), "{file}");
}

async fn an_accepted_invitation_is_put_down_to_the_inviter(w: World) {
    let (adam, bea) = (w.person("Adam", &[("admin", &w.b)]).await, w.person("Bea", &[]).await);
    let grant = bea.accepts(&adam.invites("bea@example.com", "viewer", &w.d).await).await.ok();
    let (given, accepted) = (&logged(&w, &w.d, "member.add").await[0], &logged(&w, &w.d, "invitation.accept").await[0]);
    assert_eq!(
        [given.text("actor/name"), grant.text("grantedBy/name"), accepted.text("actor/name")],
        ["Adam", "Adam", "Bea"]
    );
    assert!(given["tokenId"].is_null());
}

async fn a_grant_says_who_gave_it_and_when(w: World) {
    let (adam, lee) = (w.person("Adam", &[("admin", &w.b)]).await, w.person("Lee", &[]).await);
    w.wind(1);
    let (then, plan) = (w.in_minutes(0), adam.resource(&w.d, "Plan").await);
    adam.grants(&lee.id, "viewer", &w.d).await.created();
    adam.shares(&plan, "principalId", &lee.id, "editor").await.created();
    adam.group(&w.b, "Team", &[&lee]).await;
    w.wind(1);
    // To end it sooner is not to give it.
    w.boss.grants_until(&lee.id, "viewer", &w.d, &w.in_minutes(60)).await.created();
    let held = w.boss.get(format!("/orgs/{}/people/{}", w.b, lee.id)).await.ok();
    for part in ["grants", "shares", "groups"] {
        assert_eq!(
            [held[part][0].text("grantedBy/id"), held[part][0].text("grantedAt")],
            [adam.id.clone(), then.clone()]
        );
    }
    w.wind(1);
    assert_eq!(w.boss.grants(&lee.id, "viewer", &w.d).await.created().text("grantedBy/name"), "boss");
    assert_eq!(w.boss.each(format!("/orgs/{}/members?q=lee&asOf={then}", w.d), "grantedBy/name").await, ["Adam"]);
}

async fn any_change_can_say_why(w: World) {
    w.boss.post(format!("/orgs/{}:move?reason=Ticket+12", w.d), json!({ "newParentOrgId": w.c })).await.ok();
    assert_eq!(logged(&w, &w.c, "org.move").await[0]["reason"], "Ticket 12");
    w.boss.delete(format!("/orgs/{}?reason={}", w.e, "x".repeat(5000))).await.invalid("reason");
}
