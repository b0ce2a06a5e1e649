//! Undoing a change that later changes have built on.

use orgtree_testkit::{planning::*, *};

on_both_databases!(
    a_role_is_not_given_back_to_someone_who_has_since_left,
    an_undo_says_so_if_the_role_that_it_would_take_has_become_another,
    an_undo_lifts_no_policy_but_its_own_and_sets_none_twice,
    a_drafted_undo_overwrites_nothing_that_came_after_it,
    what_is_new_stays_once_it_is_edited_or_used,
    a_report_knows_a_group_that_was_brought_back,
);

/// The draft has no step, and says why.
async fn assert_stays(w: &World, event: &str) {
    let (_, draft) = w.boss.drafts_undo(event).await;
    let gives = |step: &Value| step["op"] != "org.restore";
    assert!(!draft["operations"].as_array().unwrap().iter().any(gives), "{draft}");
    assert_ne!(draft["irreversible"], json!([]), "{draft}");
}

async fn undoes(w: &World, event: &str) {
    let (undo, _) = w.boss.drafts_undo(event).await;
    w.boss.does("apply", &undo).await.ok();
}

async fn made(w: &World, operation: Value) -> String {
    w.boss.applies(json!([operation])).await.ok().text("eventId")
}

async fn a_role_is_not_given_back_to_someone_who_has_since_left(w: World) {
    let World { boss, a, c, d, e, .. } = &w;
    let bob = w.person("Bob", &[("admin", d), ("admin", e)]).await;
    let cat = w.person("Cat", &[("admin", e), ("admin", c)]).await;
    let grant = boss.each(format!("/orgs/{d}/members?inherited=false"), "id").await.remove(0);
    let demotion = made(&w, json!({ "op": "member.update", "grantId": grant, "role": "viewer" })).await;
    let merge = made(&w, json!({ "op": "org.merge", "orgId": e, "intoOrgId": c })).await;
    for leaver in [&bob, &cat] {
        boss.delete(format!("/orgs/{a}/people/{}", leaver.id)).await.deleted();
    }
    assert_stays(&w, &demotion).await;
    assert_stays(&w, &merge).await;
}

async fn an_undo_says_so_if_the_role_that_it_would_take_has_become_another(w: World) {
    let World { boss, c, d, e, .. } = &w;
    let bob = w.person("Bob", &[("viewer", c)]).await;
    let grant = boss.grants(&bob.id, "viewer", d).await.created().id();
    let promoted = w.last_event().await;
    made(&w, json!({ "op": "member.update", "grantId": grant, "role": "admin" })).await;
    assert_stays(&w, &promoted).await;

    boss.grants(&bob.id, "viewer", e).await.created();
    let merged = w.last_event().await;
    made(&w, json!({ "op": "org.merge", "orgId": e, "intoOrgId": c })).await;
    assert_stays(&w, &merged).await;
}

async fn an_undo_lifts_no_policy_but_its_own_and_sets_none_twice(w: World) {
    let World { boss, b, .. } = &w;
    let policies = async || boss.each(format!("/orgs/{b}/policies"), "id").await;
    let first = boss.denies(b, &["resource:update"], &[&boss.id]).await;
    let second = boss.denies(b, &["resource:update"], &[&boss.id]).await;
    let set = w.last_event().await;
    let lifted = made(&w, json!({ "op": "policy.delete", "policyId": second })).await;
    undoes(&w, &set).await;
    assert_eq!(policies().await, [first]);
    undoes(&w, &lifted).await;
    undoes(&w, &lifted).await;
    assert_eq!(policies().await.len(), 2);
}

async fn a_drafted_undo_overwrites_nothing_that_came_after_it(w: World) {
    let World { boss, b, c, d, .. } = &w;
    let bob = w.person("Bob", &[("admin", c)]).await;
    boss.revokes(&bob.id, c).await.deleted();
    let (undo, _) = boss.drafts_undo(&w.last_event().await).await;
    let brief = json!({ "principalId": bob.id, "role": "admin", "expiresAt": w.in_minutes(60) });
    boss.post(format!("/orgs/{c}/members"), brief).await.created();
    boss.does("apply", &undo).await.refused(409, "undo_outdated");

    boss.trashes(b).await.deleted();
    boss.restores("orgs", b).await.ok();
    let (undo, _) = boss.drafts_undo(&w.last_event().await).await;
    boss.resource(d, "New work").await;
    boss.does("apply", &undo).await.refused(409, "undo_outdated");
}

async fn what_is_new_stays_once_it_is_edited_or_used(w: World) {
    let World { boss, a, .. } = &w;
    let file = boss.resource(a, "File").await;
    let filed = w.last_event().await;
    for usage in 0..5 {
        let made = boss.applies(json!([creating(a, &format!("New {usage}"))])).await.ok().text("eventId");
        let org = boss.all(format!("/orgs?q=New+{usage}")).await[0].id();
        match usage {
            0 => drop(boss.patch(format!("/orgs/{org}"), json!({ "name": "Renamed" })).await.ok()),
            1 => drop(boss.makes(&org, "service-accounts", "Robot").await),
            2 => drop(boss.role(&org, "Approver", &["org:read"]).await),
            3 => drop(boss.denies(&org, &["resource:update"], &[&boss.id]).await),
            _ => drop(boss.shares(&file, "orgId", &org, "viewer").await.created()),
        }
        assert_stays(&w, &made).await;
    }
    assert_stays(&w, &filed).await;
}

async fn a_report_knows_a_group_that_was_brought_back(w: World) {
    let World { boss, a, .. } = &w;
    let (ann, bob) = (w.person("Ann", &[]).await, w.person("Bob", &[]).await);
    let group = boss.group(a, "Staff", &[&bob]).await;
    boss.grants(&group, "viewer", a).await.created();
    let report = format!("/orgs/{a}/access-changes?since={}", w.moment());
    undoes(&w, &made(&w, json!({ "op": "group.delete", "groupId": group })).await).await;
    assert_eq!(boss.each(&report, "principal/name").await, [""; 0]);

    boss.adds(&ann, &group).await.ok();
    let before_it_goes = format!("{report}&until={}", w.moment());
    assert_eq!(boss.each(&report, "principal/name").await, ["Ann"]);
    made(&w, json!({ "op": "group.delete", "groupId": group })).await;
    assert_eq!(boss.each(&before_it_goes, "principal/name").await, ["Ann"]);
    assert_eq!(boss.each(&report, "principal/name").await, ["Bob"]);
}
