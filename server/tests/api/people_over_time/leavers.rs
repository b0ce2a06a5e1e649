//! Removal always works, and stays.

use orgtree_testkit::{directory::*, *};

use super::{logged, reads, removal};

on_both_databases!(
    a_deny_on_sharing_keeps_nobody_in,
    a_member_of_an_exempt_group_can_be_removed_by_someone_who_cannot_join_it,
    a_scheduled_role_does_not_bring_a_leaver_back,
    a_plan_gives_a_leaver_nothing_through_a_group_or_in_an_org_that_has_moved_out,
    an_undo_leaves_a_leaver_out_and_says_so,
    a_dialog_or_an_invitation_from_before_gives_a_leaver_nothing,
    offboarding_names_what_is_left_behind_and_can_end_it,
    a_scheduled_offboarding_ends_the_tokens_that_were_made_meanwhile,
    the_plans_of_a_leaver_pass_to_the_owners,
    a_directory_may_list_a_member_whom_it_has_deleted,
    a_directory_does_not_bring_back_an_inactive_user_whom_others_have_removed,
    what_a_leaver_s_token_has_prepared_ends_with_it,
);

async fn a_deny_on_sharing_keeps_nobody_in(w: World) {
    let (plan, directory) = (w.boss.resource(&w.d, "Plan").await, w.directory(&w.b, Dialect::Okta).await);
    let mut people = Vec::new();
    for name in ["Eve", "Fay", "Gus"] {
        let person = w.person(name, &[("viewer", &w.c)]).await;
        people.push((w.boss.shares(&plan, "principalId", &person.id, "viewer").await.created().id(), person));
    }
    directory.adds_user("Fay").await;
    let [(_, eve), (_, fay), (share, gus)] = &people[..] else { panic!("three people") };
    let exempt = [&eve.id, &fay.id, &gus.id];
    w.boss.denies(&w.d, &["resource:share", "resource:read"], &exempt).await;
    assert!(reads(eve, &plan).await && !reads(&w.boss, &plan).await);

    w.boss.offboards(&eve.id, &w.b).await.deleted();
    directory.sets_active(&fay.id, false).await.ok();
    w.boss.delete(format!("/resources/{plan}/shares/{share}")).await.deleted();
    for (_, person) in &people {
        assert!(!reads(person, &plan).await);
    }
}

async fn a_member_of_an_exempt_group_can_be_removed_by_someone_who_cannot_join_it(w: World) {
    let (salaries, directory) = (w.boss.resource(&w.d, "Salaries").await, w.directory(&w.b, Dialect::Entra).await);
    let payroll = directory.adds_group("Payroll").await;
    w.boss.grants(&payroll, "viewer", &w.d).await.created();
    let deny = json!({ "op": "policy.create", "orgId": w.d, "kind": "deny", "permissions": ["resource:read"], "except": [payroll] });
    let preview = w.boss.previews_plan(json!([deny])).await.ok();
    assert!(warning(&preview, "directory_exempt").contains("Payroll"));
    w.boss.applies(json!([deny])).await.ok();
    let mut members = Vec::new();
    for name in ["Lee", "Max", "Ned"] {
        let id = directory.adds_user(name).await;
        directory.sets_member(&payroll, &id, true).await.ok();
        members.push(w.token_holder(&id).await);
    }
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    assert!(reads(&members[0], &salaries).await);

    directory.sets_active(&members[0].id, false).await.ok();
    ann.offboards(&members[1].id, &w.b).await.deleted();
    ann.adds(&ann, &payroll).await.refused(403, "escalation");
    ann.adds(&members[1], &payroll).await.refused(403, "escalation");
    // The policy names the group, so that stays, empty.
    directory.delete(format!("/Groups/{payroll}")).await.deleted();
    directory.get(format!("/Groups/{payroll}")).await.has_status(404);
    for member in &members {
        assert!(!reads(member, &salaries).await);
    }
}

async fn a_scheduled_role_does_not_bring_a_leaver_back(w: World) {
    let lee = w.person("Lee", &[("viewer", &w.b)]).await;
    let steps = json!([{ "op": "member.add", "orgId": w.d, "principalId": lee.id, "role": "admin" }]);
    let plan = w.boss.drafts(&w.a, steps.clone(), &[]).await;
    w.boss.schedules(&plan, &w.in_minutes(5), "proceed").await.ok();
    w.boss.offboards(&lee.id, &w.b).await.deleted();

    w.lets_pass(10).await;
    let held = w.boss.get(&plan).await.ok();
    assert_eq!([held.text("state"), held.text("cause/code")], ["held", "person_left"]);
    assert!(lee.names("/orgs").await.is_empty());
    assert_eq!([w.events("plan.schedule").await, w.events("plan.hold").await], [1, 1]);

    // A new name is no second look at the steps. Writing them again is.
    w.boss.patch(&plan, json!({ "name": "Renamed" })).await.ok();
    w.boss.does("apply", &plan).await.refused(409, "person_left");
    w.boss.patch(&plan, json!({ "operations": steps })).await.ok();
    w.boss.does("apply", &plan).await.ok();
    assert_eq!(lee.names("/orgs").await, ["Delta"]);
}

async fn a_plan_gives_a_leaver_nothing_through_a_group_or_in_an_org_that_has_moved_out(w: World) {
    let lee = w.person("Lee", &[("viewer", &w.b)]).await;
    let staff = w.boss.group(&w.a, "Staff", &[&lee]).await;
    let giving = |holder: &str, org: &str| json!([{ "op": "member.add", "orgId": org, "principalId": holder, "role": "editor" }]);
    let mut plans = Vec::new();
    for steps in [giving(&staff, &w.d), giving(&lee.id, &w.e), giving(&lee.id, &w.a), giving(&lee.id, &w.c)] {
        plans.push(w.boss.drafts(&w.a, steps, &[]).await);
    }
    w.boss.offboards(&lee.id, &w.b).await.deleted();
    w.boss.moves(&w.e, &w.a).await.ok();
    for (plan, status) in plans.iter().zip([409, 409, 409, 200]) {
        w.boss.does("apply", plan).await.has_status(status);
    }
    assert_eq!(lee.names("/orgs").await, ["Charlie"]);
}

async fn an_undo_leaves_a_leaver_out_and_says_so(w: World) {
    let (lee, max) = (w.person("Lee", &[("viewer", &w.e)]).await, w.person("Max", &[("viewer", &w.c)]).await);
    let team = w.boss.group(&w.b, "Team", &[&lee, &max]).await;
    w.boss.grants(&team, "editor", &w.d).await.created();
    w.boss.delete(format!("/groups/{team}")).await.deleted();
    let deletion = w.last_event().await;
    w.boss.offboards(&lee.id, &w.b).await.deleted();
    let offboarding = w.last_event().await;

    let (plan, undo) = w.boss.drafts_undo(&deletion).await;
    assert_eq!(
        undo["irreversible"],
        json!(["Whether Lee is in Team is not put back: they have since been removed from there."])
    );
    w.boss.does("apply", &plan).await.ok();
    assert_eq!([lee.names("/orgs").await, max.names("/orgs").await], [vec![], vec!["Charlie", "Delta"]]);

    // To undo the offboarding itself is to add them again on purpose.
    w.boss.does("apply", &w.boss.drafts_undo(&offboarding).await.0).await.ok();
    assert_eq!(lee.names("/orgs").await, ["Echo"]);
}

async fn a_dialog_or_an_invitation_from_before_gives_a_leaver_nothing(w: World) {
    let cora = w.person("Cora", &[]).await;
    let grant = w.boss.grants(&cora.id, "viewer", &w.b).await.created().id();
    let invitation = w.boss.invites("cora@elsewhere.example", "admin", &w.d).await;
    w.boss.offboards(&cora.id, &w.b).await.deleted();

    let saved = w.boss.applies(json!([{ "op": "member.update", "grantId": grant, "role": "editor" }])).await;
    assert!(saved.refused(404, "not_found").text("detail").starts_with("They no longer have this role"));
    cora.accepts(&invitation).await.refused(409, "person_left");
    assert!(cora.names("/orgs").await.is_empty());
    cora.accepts(&w.boss.invites("cora@example.com", "viewer", &w.d).await).await.ok();
}

async fn offboarding_names_what_is_left_behind_and_can_end_it(w: World) {
    let (adam, robot) =
        (w.person("Adam", &[("admin", &w.b)]).await, w.boss.makes(&w.b, "service-accounts", "Robot").await);
    w.boss.grants(&robot, "admin", &w.b).await.created();
    let first = w.nobody.with_token(&adam.makes_token(&robot, "First").await.created().text("secret"));
    let second = w.nobody.with_token(&first.makes_token(&robot, "Rotated").await.created().text("secret"));
    let unrelated = w.token_holder(&robot).await;
    let policy = w.boss.denies(&w.d, &["resource:read"], &[&adam.id, &w.boss.id]).await;
    adam.invites("guest@example.com", "viewer", &w.d).await;

    let preview = w.boss.previews_plan(removal(&adam, &w.b, &[])).await.ok();
    assert_eq!(preview["tokens"].each("name"), ["First", "Rotated"]);
    assert_eq!(preview["remains"].each("detail"), ["Exempt from a deny policy at Delta."]);
    assert_eq!(warning(&preview, "invitations_end"), "1 open invitation stops working: guest@example.com.");

    let all = removal(&adam, &w.b, &["tokens", "exemptions"]);
    let preview = w.boss.previews_plan(all.clone()).await.ok();
    assert_eq!([&preview["tokens"], &preview["remains"]], [&json!([]); 2]);
    assert!(warning(&preview, "tokens_end").contains("“Rotated” of Robot"));
    w.boss.post("/plans:apply", json!({ "operations": all, "previewToken": preview["token"] })).await.ok();
    for (token, status) in [(first, 401), (second, 401), (unrelated, 200)] {
        token.get("/me").await.has_status(status);
    }
    assert_eq!(w.boss.get(format!("/orgs/{}/policies/{policy}", w.d)).await.ok()["except"], json!([w.boss.id]));
    assert!(w.boss.all(format!("/orgs/{}/invitations", w.d)).await.is_empty());
    assert_eq!(logged(&w, &w.b, "token.revoke").await.len(), 2);
}

async fn a_scheduled_offboarding_ends_the_tokens_that_were_made_meanwhile(w: World) {
    let (adam, robot) =
        (w.person("Adam", &[("admin", &w.b)]).await, w.boss.makes(&w.b, "service-accounts", "Robot").await);
    let plan = w.boss.drafts(&w.a, removal(&adam, &w.b, &["tokens"]), &[]).await;
    w.boss.schedules(&plan, &w.in_minutes(5), "hold").await.ok();
    let token = w.nobody.with_token(&adam.makes_token(&robot, "Late").await.created().text("secret"));
    adam.invites("friend@example.com", "admin", &w.b).await;
    w.lets_pass(10).await;
    assert_eq!(w.boss.state_of(&plan).await, "applied");
    token.get("/me").await.has_status(401);
}

async fn the_plans_of_a_leaver_pass_to_the_owners(w: World) {
    let (adam, ann) = (w.person("Adam", &[("admin", &w.b)]).await, w.person("Ann", &[("admin", &w.a)]).await);
    let mut plans = Vec::new();
    for (name, minutes) in [("Lee", 5), ("Max", 500)] {
        let plan = adam.drafts(&w.b, removal(&w.person(name, &[("viewer", &w.d)]).await, &w.b, &[]), &[]).await;
        adam.schedules(&plan, &w.in_minutes(minutes), "proceed").await.ok();
        plans.push(plan);
    }
    let preview = w.boss.previews_plan(removal(&adam, &w.b, &[])).await.ok();
    assert!(preview["plans"] == 2 && warning(&preview, "plans_scheduled").contains("2 plans"));
    w.boss.offboards(&adam.id, &w.b).await.deleted();
    assert!(w.boss.all("/plans?state=held").await.is_empty());

    w.lets_pass(10).await;
    assert_eq!(w.boss.all("/plans?state=held").await.len(), 1);
    w.boss.applies(removal(&adam, &w.b, &["plans"])).await.ok();
    for plan in &plans {
        ann.get(plan).await.not_found();
        assert_eq!(w.boss.state_of(plan).await, "held");
        w.boss.does("apply", plan).await.ok();
    }
    assert!(w.boss.all(format!("/orgs/{}/people", w.b)).await.is_empty());
}

async fn a_directory_may_list_a_member_whom_it_has_deleted(w: World) {
    let directory = w.directory(&w.b, Dialect::Okta).await;
    let (team, mut ids) = (directory.adds_group("Team").await, Vec::new());
    for name in ["Gone", "Stays", "Goes"] {
        ids.push(directory.adds_user(name).await);
        directory.sets_member(&team, &ids[ids.len() - 1], true).await.ok();
    }
    directory.delete(format!("/Users/{}", ids[0])).await.deleted();
    let replacing = |ids: &[&str]| json!([{ "op": "replace", "path": "members", "value": Vec::from_iter(ids.iter().map(|id| json!({ "value": id }))) }]);
    directory.patch(format!("/Groups/{team}"), replacing(&[&ids[0], &ids[1]])).await.ok();
    assert_eq!(directory.members(&team).await, [ids[1].clone()]);
    directory.patch(format!("/Groups/{team}"), replacing(&[UNKNOWN])).await.scim_error(400, "invalidValue");
}

async fn a_directory_does_not_bring_back_an_inactive_user_whom_others_have_removed(w: World) {
    let directory = w.directory(&w.b, Dialect::Okta).await;
    let team = directory.adds_group("Team").await;
    w.boss.grants(&team, "viewer", &w.d).await.created();
    for (name, is_offboarded) in [("Lee", true), ("Max", false)] {
        let user = directory.adds_user(name).await;
        directory.sets_member(&team, &user, true).await.ok();
        directory.sets_active(&user, false).await.ok();
        match is_offboarded {
            true => w.boss.offboards(&user, &w.b).await.deleted(),
            false => drop(w.boss.patch(format!("/users/{user}"), json!({ "active": false })).await.ok()),
        }
        directory.sets_active(&user, true).await.ok();
        assert!(!w.boss.evaluates(&w.a, &user, "read", ("org", &w.d)).await, "{name}");
    }
}

async fn what_a_leaver_s_token_has_prepared_ends_with_it(w: World) {
    let (adam, robot) =
        (w.person("Adam", &[("admin", &w.b)]).await, w.boss.makes(&w.b, "service-accounts", "Robot").await);
    w.boss.grants(&robot, "admin", &w.b).await.created();
    let his = w.nobody.with_token(&adam.makes_token(&robot, "His").await.created().text("secret"));
    his.invites("alias@example.com", "admin", &w.b).await;
    w.token_holder(&robot).await.invites("customer@example.com", "viewer", &w.b).await;
    let plan = his.drafts(&w.b, json!([planning::creating(&w.b, "Later")]), &[]).await;
    his.schedules(&plan, &w.in_minutes(5), "proceed").await.ok();

    w.boss.applies(removal(&adam, &w.b, &["tokens"])).await.ok();
    w.lets_pass(10).await;
    assert_eq!(w.boss.each(format!("/orgs/{}/invitations", w.b), "email").await, ["customer@example.com"]);
    assert!(w.boss.all("/orgs?q=later").await.is_empty());
    // To remove him again changes nothing, and is still on record.
    assert!(w.boss.applies(removal(&adam, &w.b, &[])).await.ok()["eventId"].is_null());
    assert_eq!(logged(&w, &w.b, "person.remove").await.len(), 1);
}
