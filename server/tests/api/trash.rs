//! The trash hides nothing from the laws.

use orgtree_testkit::*;

on_both_databases!(
    what_one_plan_creates_and_deletes_is_in_the_trash,
    a_trashed_resource_does_not_slip_out_of_a_deny_when_its_org_is_deleted,
    the_right_to_delete_an_org_does_not_carry_off_its_trash,
    nobody_joins_a_group_for_its_exemption_while_the_deny_is_in_the_trash,
    a_grant_to_a_group_that_stays_in_the_trash_gives_nothing_in_any_answer,
    a_share_with_a_trashed_org_can_be_revoked_and_is_given_again_by_its_restore,
    someone_removed_while_an_org_is_in_the_trash_stays_removed,
    an_org_is_restored_without_the_grant_whose_role_it_has_left_behind,
    a_restore_gives_only_what_the_restorer_holds,
    an_org_that_is_emptied_and_restored_in_one_plan_is_compared_like_any_other,
);

async fn a_trashed_resource_does_not_slip_out_of_a_deny_when_its_org_is_deleted(w: World) {
    let (ann, contract) = (w.person("Ann", &[("admin", &w.a)]).await, w.boss.resource(&w.c, "Contract").await);
    w.boss.denies(&w.c, &["resource:update", "resource:move"], &[]).await;
    ann.delete(format!("/resources/{contract}")).await.deleted();
    ann.delete(format!("/orgs/{}?reparentTo={}", w.c, w.a)).await.lacks("resource:move");
    ann.restores("resources", &contract).await.ok();
    ann.patch(format!("/resources/{contract}"), json!({ "name": "Mine" })).await.lacks("resource:update");
}

async fn the_right_to_delete_an_org_does_not_carry_off_its_trash(w: World) {
    let (remover, own) = (w.boss.role(&w.a, "Remover", &["org:read", "org:delete"]).await, w.boss.root("Own").await);
    let ann = w.person("Ann", &[(&remover, &w.a), ("owner", &own)]).await;
    let secret = w.boss.resource(&w.c, "Secret").await;
    w.boss.delete(format!("/resources/{secret}")).await.deleted();
    ann.delete(format!("/orgs/{}?reparentTo={own}", w.c)).await.lacks("resource:move");
    ann.restores("resources", &secret).await.not_found();
}

async fn nobody_joins_a_group_for_its_exemption_while_the_deny_is_in_the_trash(w: World) {
    let (ann, counsel) = (w.person("Ann", &[("admin", &w.a)]).await, w.boss.group(&w.a, "Counsel", &[]).await);
    let contract = w.boss.resource(&w.b, "Contract").await;
    w.boss.denies(&w.b, &["resource:read"], &[&counsel]).await;
    ann.adds(&ann, &counsel).await.refused(403, "escalation");
    ann.trashes(&w.b).await.deleted();
    ann.adds(&ann, &counsel).await.refused(403, "escalation");
    ann.restores("orgs", &w.b).await.ok();
    ann.get(format!("/resources/{contract}")).await.not_found();
}

async fn a_grant_to_a_group_that_stays_in_the_trash_gives_nothing_in_any_answer(w: World) {
    let (ann, team) = (w.person("Ann", &[]).await, w.boss.org(&w.d, "Team").await);
    let group = w.boss.group(&w.b, "Staff", &[&ann]).await;
    w.boss.grants(&group, "viewer", &team).await.created();
    w.boss.trashes(&team).await.deleted();
    w.boss.delete(format!("/orgs/{}?reparentTo={}", w.b, w.a)).await.deleted();
    w.boss.restores("orgs", &team).await.ok();

    assert!(!w.boss.evaluates(&w.a, &ann.id, "org:read", ("org", &team)).await);
    assert_eq!(w.boss.checks(&ann, "org:read", "orgId", &team).await["allowed"], false);
    assert!(ann.all("/orgs").await.is_empty());
    assert!(w.boss.all(format!("/orgs/{team}/members?inherited=false")).await.is_empty());
    assert_sound_data(&w.database).await;
}

async fn a_share_with_a_trashed_org_can_be_revoked_and_is_given_again_by_its_restore(w: World) {
    let (sharer, above) = (w.person("Ann", &[("admin", &w.c)]).await, w.person("Ben", &[("admin", &w.b)]).await);
    let (reader, plan) = (w.person("Cy", &[("viewer", &w.d)]).await, sharer.resource(&w.c, "Plan").await);
    let share = sharer.shares(&plan, "orgId", &w.d, "viewer").await.created().id();
    above.trashes(&w.d).await.deleted();
    // Ben holds nothing on the plan, so it is not his to give again.
    above.restores("orgs", &w.d).await.refused(403, "escalation");

    let listed = sharer.all(format!("/resources/{plan}/shares")).await;
    assert_eq!((listed[0].id(), &listed[0]["recipientInTrash"]), (share.clone(), &json!(true)));
    sharer.delete(format!("/resources/{plan}/shares/{share}")).await.deleted();
    above.restores("orgs", &w.d).await.ok();
    reader.get(format!("/resources/{plan}")).await.not_found();
}

async fn someone_removed_while_an_org_is_in_the_trash_stays_removed(w: World) {
    let (ann, plan) = (w.person("Ann", &[("editor", &w.d)]).await, w.boss.resource(&w.e, "Plan").await);
    w.boss.shares(&plan, "principalId", &ann.id, "viewer").await.created();
    let group = w.boss.group(&w.b, "Staff", &[&ann]).await;
    w.boss.grants(&group, "viewer", &w.b).await.created();
    w.boss.trashes(&w.b).await.deleted();
    w.boss.delete(format!("/orgs/{}/people/{}", w.a, ann.id)).await.deleted();
    w.boss.restores("orgs", &w.b).await.ok();
    assert_eq!([ann.all("/orgs").await, ann.all("/resources").await], [[], []] as [[Value; 0]; 2]);
}

async fn an_org_is_restored_without_the_grant_whose_role_it_has_left_behind(w: World) {
    let (team, approver) = (w.boss.org(&w.d, "Team").await, w.boss.role(&w.b, "Approver", &["org:read"]).await);
    let (ann, ben) = (w.person("Ann", &[(&approver, &team)]).await, w.person("Ben", &[("viewer", &team)]).await);
    w.boss.trashes(&team).await.deleted();
    w.boss.moves(&w.d, &w.c).await.ok();

    let preview = w.boss.previews_plan(json!([{ "op": "org.restore", "orgId": team }])).await.ok();
    let sentence = "The Approver role of Ann at Team: the role Approver is no longer defined there or above.";
    assert_eq!((&preview["leftOut"], &preview["blockers"]), (&json!([sentence]), &json!([])));
    assert_eq!(preview["changes"].each("principal/name"), ["Ben", "boss"]);
    w.boss.restores("orgs", &team).await.ok();
    assert_eq!([ann.names("/orgs").await, ben.names("/orgs").await], [vec![], vec!["Team"]]);
    assert_sound_data(&w.database).await;
}

async fn a_restore_gives_only_what_the_restorer_holds(w: World) {
    let ann = w.person("Ann", &[("admin", &w.a)]).await;
    w.person("Olga", &[("owner", &w.d)]).await;
    ann.trashes(&w.b).await.deleted();
    ann.restores("orgs", &w.b).await.refused(403, "escalation");
    w.boss.restores("orgs", &w.b).await.ok();
}

async fn an_org_that_is_emptied_and_restored_in_one_plan_is_compared_like_any_other(w: World) {
    w.person("Ann", &[("viewer", &w.c)]).await;
    let plan = json!([
        { "op": "org.delete", "orgId": w.d, "reparentTo": w.b },
        { "op": "org.restore", "orgId": w.d },
        { "op": "org.move", "orgId": w.d, "newParentOrgId": w.c },
    ]);
    assert_eq!(w.boss.previews_plan(plan).await.ok()["changes"].each("principal/name"), ["Ann"]);
}

async fn what_one_plan_creates_and_deletes_is_in_the_trash(w: World) {
    let steps = json!([
        { "op": "resource.create", "orgId": w.d, "name": "Brief", "ref": "file" },
        { "op": "resource.delete", "resourceId": "ref:file" },
    ]);
    w.boss.applies(steps).await.ok();
    assert_eq!(w.boss.each(format!("/orgs/{}/trash", w.a), "deletedBy").await, ["boss"]);
    w.database.execute("UPDATE resources SET deleted_by = NULL").await.unwrap();
    assert_eq!(w.boss.names(format!("/orgs/{}/trash", w.a)).await, ["Brief"]);
}
