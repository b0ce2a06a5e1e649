//! Temporary access ends.

use orgtree_core::time::Timestamp;
use orgtree_testkit::*;

use super::{logged, reads};

on_both_databases!(
    a_temporary_admin_cannot_outlast_their_role,
    a_temporary_admin_can_give_a_colleague_a_lasting_role,
    a_token_for_a_service_account_ends_with_its_maker_s_role,
    a_temporary_admin_s_token_cannot_make_her_access_last,
    a_membership_still_ends_after_a_directory_has_paused_it,
    a_token_can_be_rotated_but_not_traded_for_a_longer_one,
    a_preview_lists_each_end_that_changes,
    a_newer_grant_stands_when_an_invitation_is_accepted,
    an_invited_role_can_end,
    a_membership_ends_for_every_kind_of_answer,
    an_undo_puts_the_end_of_a_membership_back,
);

/// Kim, who is an admin of Bravo for an hour and an editor of Charlie for good. With that grant and its end.
async fn kim(w: &World) -> (Person, String, String) {
    let (kim, end) = (w.person("Kim", &[("editor", &w.c)]).await, w.in_minutes(60));
    let grant = w.boss.grants_until(&kim.id, "admin", &w.b, &end).await.created().id();
    (kim, grant, end)
}

async fn a_temporary_admin_cannot_outlast_their_role(w: World) {
    let ((kim, grant, end), plan) = (kim(&w).await, w.boss.resource(&w.d, "Plan").await);
    let (team, empty) = (w.boss.group(&w.b, "Team", &[]).await, w.boss.group(&w.b, "Empty", &[&kim]).await);
    w.boss.grants(&team, "viewer", &w.d).await.created();
    let new_org = json!([
        { "op": "org.create", "parentOrgId": w.b, "name": "Hers", "ref": "hers" },
        { "op": "member.add", "orgId": "ref:hers", "principalId": kim.id, "role": "admin" },
    ]);
    for attempt in [
        kim.patch(format!("/orgs/{}/members/{grant}", w.b), json!({ "expiresAt": null })).await,
        kim.grants_until(&kim.id, "admin", &w.b, &w.in_minutes(61)).await,
        kim.grants(&kim.id, "viewer", &w.d).await,
        kim.shares(&plan, "principalId", &kim.id, "viewer").await,
        kim.shares(&plan, "orgId", &w.c, "viewer").await,
        kim.adds(&kim, &team).await,
        kim.grants(&empty, "viewer", &w.b).await,
        kim.moves_resource(&plan, &w.c).await,
        kim.applies(new_org).await,
    ] {
        assert!(attempt.refused(403, "escalation").text("detail").contains("last longer"), "{}", attempt.text);
    }
    let own = kim.accepts(&kim.invites("other@example.com", "admin", &w.b).await).await;
    assert!(own.refused(403, "forbidden").text("detail").contains("last longer"));
    kim.adds_until(&kim, &team, &end).await.ok();

    w.wind(61);
    assert_eq!((kim.names("/orgs").await, reads(&kim, &plan).await), (vec!["Charlie".into()], false));
}

async fn a_temporary_admin_can_give_a_colleague_a_lasting_role(w: World) {
    let ((kim, ..), lee) = (kim(&w).await, w.person("Lee", &[]).await);
    let grant = kim.grants(&lee.id, "admin", &w.d).await.created();
    w.wind(61);
    assert_eq!((lee.names("/orgs").await, grant.text("grantedBy/name")), (vec!["Delta".into()], "Kim".into()));
}

async fn a_token_for_a_service_account_ends_with_its_maker_s_role(w: World) {
    let ((kim, _, end), robot) = (kim(&w).await, w.boss.makes(&w.b, "service-accounts", "Robot").await);
    w.boss.grants(&robot, "admin", &w.b).await.created();
    let token = kim.makes_token(&robot, "Hers").await.created();
    let holder = w.nobody.with_token(&token.text("secret"));
    w.wind(30);
    let other = w.boss.makes(&w.b, "service-accounts", "Other").await;
    let descendants =
        [holder.makes_token(&robot, "Again").await.created(), holder.makes_token(&other, "Another").await.created()];
    assert_eq!(
        [&token, &descendants[0], &descendants[1]].map(|token| token.text("expiresAt")),
        [&end; 3].map(String::clone)
    );
    w.wind(31);
    holder.get("/me").await.has_status(401);
}

async fn a_token_can_be_rotated_but_not_traded_for_a_longer_one(w: World) {
    let (ann, start) = (w.person("Ann", &[]).await, w.clock.now());
    let after = |seconds: i64| Timestamp(start.0 + seconds * 1000);
    w.clock.set(start);
    let first = ann
        .post(format!("/users/{}/tokens", ann.id), json!({ "name": "Brief", "expiresAt": after(3) }))
        .await
        .created();
    let brief = w.nobody.with_token(&first.text("secret"));
    w.clock.set(after(2));
    let second = brief.makes_token(&ann.id, "Next").await.created();
    assert_eq!(second["expiresAt"], json!(after(5)));
    brief.post("/me/password", json!({ "newPassword": PASSWORD })).await.refused(403, "escalation");

    w.clock.set(after(4));
    brief.get("/me").await.has_status(401);
    w.nobody.with_token(&second.text("secret")).get("/me").await.ok();
    assert!(ann.makes_token(&ann.id, "Lasting").await.created()["expiresAt"].is_null());
}

async fn a_preview_lists_each_end_that_changes(w: World) {
    let ((kim, _, end), plan) = (kim(&w).await, w.boss.resource(&w.c, "Plan").await);
    let team = w.boss.group(&w.b, "Team", &[&kim]).await;
    let share = json!({ "principalId": kim.id, "role": "viewer", "expiresAt": end });
    w.boss.post(format!("/resources/{plan}/shares"), share).await.created();
    let steps = json!([
        { "op": "group.addMember", "groupId": team, "principalId": kim.id, "expiresAt": end },
        { "op": "member.add", "orgId": w.b, "principalId": kim.id, "role": "admin" },
        { "op": "share.create", "resourceId": plan, "principalId": kim.id, "role": "viewer" },
    ]);
    let expiries = w.boss.previews_plan(steps).await.ok()["expiries"].clone();
    let time = end.parse::<Timestamp>().unwrap().readable();
    assert_eq!(
        expiries.each("detail"),
        [
            format!("The role Admin of Kim at Bravo will have no end. It was to end at {time}."),
            format!("The share of Plan with Kim as Viewer will have no end. It was to end at {time}."),
            format!("The membership of Kim in Team will end at {time}. It has no end now."),
        ]
    );
    assert_eq!([0, 1, 2].map(|index| expiries[index]["lastsLonger"] == true), [true, true, false]);
}

async fn a_newer_grant_stands_when_an_invitation_is_accepted(w: World) {
    let (lee, end) = (w.person("Lee", &[]).await, w.in_minutes(60));
    let older = w.boss.invites("lee@example.com", "editor", &w.b).await;
    w.boss.grants_until(&lee.id, "editor", &w.b, &end).await.created();
    assert_eq!(lee.accepts(&older).await.ok()["expiresAt"], end);
    let newer = w.boss.invites("lee@example.com", "editor", &w.b).await;
    assert!(lee.accepts(&newer).await.ok()["expiresAt"].is_null());
}

async fn an_invited_role_can_end(w: World) {
    let (path, end) = (format!("/orgs/{}/invitations", w.b), w.in_minutes(60));
    let until = |end: &str| json!({ "email": "cora@example.com", "role": "editor", "roleExpiresAt": end });
    w.boss.post(&path, until(&w.in_minutes(-1))).await.invalid("roleExpiresAt");
    let invitation = w.boss.post(&path, until(&end)).await.created();
    assert_eq!([invitation.text("roleExpiresAt"), invitation.text("expiresAt")], [end.clone(), end]);
    let cora = w.signs_up(&invitation).await;
    assert_eq!(cora.names("/orgs").await.len(), 3);
    w.wind(61);
    assert!(cora.names("/orgs").await.is_empty());
}

async fn a_membership_ends_for_every_kind_of_answer(w: World) {
    let (lee, plan, end) = (w.person("Lee", &[]).await, w.boss.resource(&w.d, "Plan").await, w.in_minutes(60));
    let team = w.boss.group(&w.b, "Team", &[]).await;
    w.boss.grants(&team, "viewer", &w.d).await.created();
    w.boss.adds_until(&lee, &team, &w.in_minutes(-1)).await.invalid("expiresAt");
    assert_eq!(w.boss.adds_until(&lee, &team, &end).await.ok()["expiresAt"], end);
    let filter = json!({ "subject": { "type": "user", "id": lee.id }, "action": { "name": "read" } });
    assert_eq!(w.boss.post(format!("/orgs/{}:filter", w.a), filter).await.ok()["validUntil"], end);
    let review = format!("/orgs/{}/access-review", w.d);
    assert!(w.boss.get(&review).await.text.contains(&end));
    let soon = format!("/orgs/{}/people?expiresBefore={}", w.b, w.in_minutes(90));
    assert_eq!(w.boss.each(&soon, "principal/name").await, ["Lee"]);

    let during = w.moment();
    for expected in [true, false] {
        let answers = [
            reads(&lee, &plan).await,
            w.boss.evaluates(&w.a, &lee.id, "read", ("org", &w.d)).await,
            w.boss.checks(&lee, "resource:read", "resourceId", &plan).await["allowed"] == true,
            w.boss.each(format!("/resources/{plan}/access"), "principal/id").await.contains(&lee.id),
            w.boss.get(&review).await.text.contains("Lee"),
            w.boss.all(format!("/groups/{team}/members")).await[0]["expired"] == false,
        ];
        assert_eq!(answers, [expected; 6]);
        w.wind(60);
    }
    assert!(w.boss.get(format!("{review}?asOf={during}")).await.text.contains("Lee"));
    assert_eq!(w.boss.get(format!("/orgs/{}/access-changes?since={during}", w.d)).await.ok()["summary"]["lose"], 1);
}

async fn an_undo_puts_the_end_of_a_membership_back(w: World) {
    let (lee, team, end) = (w.person("Lee", &[]).await, w.boss.group(&w.b, "Team", &[]).await, w.in_minutes(60));
    w.boss.adds_until(&lee, &team, &end).await.ok();
    w.boss.adds(&lee, &team).await.ok();
    let event = &logged(&w, &w.b, "group.updateMember").await[0];
    assert_eq!(event["details"]["values"], json!([{ "field": "expiry", "old": end, "new": null }]));
    w.boss.does("apply", &w.boss.drafts_undo(&event.id()).await.0).await.ok();
    assert_eq!(w.boss.each(format!("/groups/{team}/members"), "expiresAt").await, [end]);
}

async fn a_temporary_admin_s_token_cannot_make_her_access_last(w: World) {
    let ((kim, grant, _), lee) = (kim(&w).await, w.person("Lee", &[]).await);
    let robot = kim.makes(&w.b, "service-accounts", "Robot").await;
    kim.grants(&robot, "admin", &w.b).await.created();
    let hers = w.nobody.with_token(&kim.makes_token(&robot, "Hers").await.created().text("secret"));
    let giving = |org: &str| json!({ "op": "member.add", "orgId": org, "principalId": kim.id, "role": "admin" });
    let new_org = json!({ "op": "org.create", "parentOrgId": w.b, "name": "Hers", "ref": "hers" });
    hers.patch(format!("/orgs/{}/members/{grant}", w.b), json!({ "expiresAt": null })).await.refused(403, "escalation");
    hers.applies(json!([new_org, giving("ref:hers")])).await.refused(403, "escalation");
    hers.schedules(&hers.drafts(&w.b, json!([giving(&w.d)]), &[]).await, &w.in_minutes(90), "proceed")
        .await
        .refused(403, "escalation");
    hers.grants(&lee.id, "viewer", &w.d).await.created();

    // The group is harmless when this is scheduled.
    let (team, invitation) = (hers.group(&w.b, "Team", &[]).await, hers.invites("x@example.com", "admin", &w.b).await);
    let plan =
        hers.drafts(&w.b, json!([{ "op": "group.addMember", "groupId": team, "principalId": kim.id }]), &[]).await;
    hers.schedules(&plan, &w.in_minutes(90), "proceed").await.ok();
    hers.grants(&team, "admin", &w.b).await.created();
    w.lets_pass(100).await;
    kim.accepts(&invitation).await.refused(403, "forbidden");
    assert_eq!((kim.names("/orgs").await, w.events("plan.hold").await), (vec!["Charlie".into()], 1));
}

async fn a_membership_still_ends_after_a_directory_has_paused_it(w: World) {
    let (directory, end) = (w.directory(&w.b, directory::Dialect::Okta).await, w.in_minutes(60));
    let (team, lee) = (directory.adds_group("Team").await, directory.adds_user("Lee").await);
    w.boss.put(format!("/groups/{team}/members/{lee}"), json!({ "expiresAt": end })).await.ok();
    for _before_and_after in 0..2 {
        directory.sets_active(&lee, false).await.ok();
        directory.sets_active(&lee, true).await.ok();
        assert_eq!(w.boss.each(format!("/groups/{team}/members"), "expiresAt").await, [end.as_str()]);
        w.wind(61);
    }
}
