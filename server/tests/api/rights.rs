//! No side doors: what a change does below the thing that it names, and what it would give its own actor.

use orgtree_testkit::*;

on_both_databases!(
    a_move_into_a_deny_names_those_with_a_hold_further_down_and_its_token_binds_them,
    a_resource_move_into_a_deny_names_those_with_a_share_on_what_is_nested_in_it,
    nesting_a_resource_in_a_folder_shared_with_oneself_is_an_escalation,
    a_service_account_cannot_bring_a_deny_under_an_org_that_its_manager_owns,
    a_service_account_goes_with_its_org_only_by_the_hand_of_someone_who_holds_what_it_does,
    revoking_a_token_takes_away_all_that_its_account_holds,
    what_another_tree_gives_a_service_account_never_stands_in_its_managers_way,
    an_operator_sets_the_quota_of_a_root_without_a_grant_there,
    no_operation_lends_its_rights_to_a_later_one,
    nothing_is_deleted_inside_a_container_that_could_not_be_deleted_by_itself,
    a_visit_to_ones_own_subtree_gives_no_rights_over_an_org,
    a_deny_is_not_moved_to_where_an_open_invitation_would_manage_it,
);

async fn a_move_into_a_deny_names_those_with_a_hold_further_down_and_its_token_binds_them(w: World) {
    let (folder, _ann) = (w.boss.resource(&w.e, "Folder").await, w.person("Ann", &[("viewer", &w.d)]).await);
    let (ben, page) = (w.person("Ben", &[]).await, w.boss.nested(&w.e, &folder, "Page").await);
    w.boss.shares(&page, "principalId", &ben.id, "viewer").await.created();
    w.boss.denies(&w.c, &["resource:read"], &[&w.boss.id]).await;

    let preview = w.boss.previews(&w.b, &w.c).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Ann", "Ben"]);
    assert_eq!(preview["changes"].each("lost/0"), ["resource:read"; 2]);
    assert_eq!(preview["changes"].each("places/0/name"), ["Delta", "Page"]);
    assert_eq!(
        preview["summary"],
        json!({ "gain": 0, "lose": 2, "change": 0, "hidden": 0, "anywhere": { "gain": 0, "lose": 2, "change": 0 } })
    );

    w.person("Cy", &[("viewer", &w.e)]).await;
    let fresh = w.boss.confirms(&w.b, &w.c, &preview).await.refused(409, "preview_stale");
    w.boss.confirms(&w.b, &w.c, &fresh["preview"]).await.ok();
    ben.get(format!("/resources/{page}")).await.not_found();
    assert_eq!(w.boss.previews(&w.b, &w.a).await.ok()["summary"]["gain"], 3);
}

async fn a_resource_move_into_a_deny_names_those_with_a_share_on_what_is_nested_in_it(w: World) {
    let (folder, ben) = (w.boss.resource(&w.e, "Folder").await, w.person("Ben", &[]).await);
    let page = w.boss.nested(&w.e, &folder, "Page").await;
    w.boss.shares(&page, "principalId", &ben.id, "viewer").await.created();
    w.boss.denies(&w.c, &["resource:read"], &[&w.boss.id]).await;
    let preview = w.boss.previews_resource(&folder, &w.c).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Ben"]);
    assert_eq!(preview["changes"][0]["places"], json!([{ "kind": "resource", "id": page, "name": "Page" }]));
}

async fn nesting_a_resource_in_a_folder_shared_with_oneself_is_an_escalation(w: World) {
    let filer = w.boss.role(&w.a, "Filer", &["org:read", "resource:read", "resource:create", "resource:move"]).await;
    let ann = w.person("Ann", &[(&filer, &w.b)]).await;
    let (folder, payroll) = (w.boss.resource(&w.b, "Folder").await, w.boss.resource(&w.b, "Payroll").await);
    w.boss.shares(&folder, "principalId", &ann.id, "admin").await.created();
    let nested = json!({ "targetOrgId": w.b, "targetResourceId": folder });
    for verb in ["previewMove", "move"] {
        ann.post(format!("/resources/{payroll}:{verb}"), nested.clone()).await.refused(403, "escalation");
    }
    ann.delete(format!("/resources/{payroll}")).await.lacks("resource:delete");
}

async fn a_service_account_cannot_bring_a_deny_under_an_org_that_its_manager_owns(w: World) {
    let (ann, legal) = (w.person("Ann", &[("admin", &w.a), ("owner", &w.e)]).await, w.boss.org(&w.a, "Legal").await);
    w.boss.denies(&legal, &["resource:read"], &[]).await;
    let robot = ann.makes(&w.a, "service-accounts", "Robot").await;
    ann.grants(&robot, "admin", &w.a).await.created();
    let token = ann.post(format!("/users/{robot}/tokens"), json!({ "name": "Mine" })).await.created();
    let robot = w.nobody.with_token(&token.text("secret"));
    for mover in [&ann, &robot] {
        mover.moves(&legal, &w.e).await.refused(403, "escalation");
    }
    robot.moves(&legal, &w.c).await.ok();
}

async fn a_service_account_goes_with_its_org_only_by_the_hand_of_someone_who_holds_what_it_does(w: World) {
    let (ann, robot) =
        (w.person("Ann", &[("admin", &w.b)]).await, w.boss.makes(&w.d, "service-accounts", "Robot").await);
    w.boss.grants(&robot, "editor", &w.c).await.created();
    ann.delete(format!("/orgs/{}?reparentTo={}", w.d, w.b)).await.refused(403, "escalation");

    let preview = w.boss.post(format!("/orgs/{}:previewDelete", w.d), json!({ "reparentTo": w.b })).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Robot"]);
    assert_eq!(preview["changes"].each("places/0/name"), ["Charlie"]);
}

async fn revoking_a_token_takes_away_all_that_its_account_holds(w: World) {
    let (ann, robot) =
        (w.person("Ann", &[("admin", &w.a)]).await, w.boss.makes(&w.a, "service-accounts", "Robot").await);
    w.boss.grants(&robot, "owner", &w.b).await.created();
    let token = w.boss.post(format!("/users/{robot}/tokens"), json!({ "name": "Sync" })).await.created();
    let path = format!("/users/{robot}/tokens/{}", token.id());
    ann.delete(&path).await.refused(403, "escalation");
    w.nobody.with_token(&token.text("secret")).get("/me").await.ok();
    w.boss.delete(&path).await.deleted();
}

async fn what_another_tree_gives_a_service_account_never_stands_in_its_managers_way(w: World) {
    let (ann, theirs) = (w.person("Ann", &[("admin", &w.b)]).await, w.boss.root("Theirs").await);
    let (stranger, robot) =
        (w.person("Sam", &[("owner", &theirs)]).await, ann.makes(&w.b, "service-accounts", "Robot").await);
    stranger.grants(&robot, "owner", &theirs).await.created();
    stranger.denies(&theirs, &["resource:read"], &[&robot]).await;
    ann.post(format!("/users/{robot}/tokens"), json!({ "name": "Sync" })).await.created();
    ann.delete(format!("/service-accounts/{robot}")).await.deleted();
    assert!(!stranger.each(format!("/orgs/{theirs}/members"), "principal/id").await.contains(&robot));
    assert_sound_data(&w.database).await;
}

async fn an_operator_sets_the_quota_of_a_root_without_a_grant_there(w: World) {
    let (operator, quota) = (w.person("Opal", &[]).await, json!({ "maxOrgs": 5 }));
    operator.put(format!("/orgs/{}/quota", w.a), quota.clone()).await.not_found();
    w.boss.patch(format!("/users/{}", operator.id), json!({ "operator": true })).await.ok();
    operator.put(format!("/orgs/{}/quota", w.a), quota.clone()).await.ok();
    w.boss.tries_org(&w.b, "Sixth").await.refused(409, "quota_exceeded");
    operator.put(format!("/orgs/{}/quota", w.b), quota).await.not_found();
}

async fn no_operation_lends_its_rights_to_a_later_one(w: World) {
    let (ann, contract) = (w.person("Ann", &[("owner", &w.b)]).await, w.boss.resource(&w.d, "Contract").await);
    let deny = w.boss.denies(&w.d, &["resource:delete"], &[]).await;
    let (lift, delete) = (
        json!({ "op": "policy.delete", "policyId": deny }),
        json!({ "op": "resource.delete", "resourceId": contract }),
    );
    assert_eq!(ann.applies(json!([lift, delete])).await.refused(403, "forbidden")["operation"], 1);
    ann.applies(json!([lift])).await.ok();
    ann.applies(json!([delete])).await.ok();
}

fn cascade(org: &str) -> Value {
    json!({ "op": "org.delete", "orgId": org, "cascade": true })
}

async fn nothing_is_deleted_inside_a_container_that_could_not_be_deleted_by_itself(w: World) {
    let ann = w.person("Ann", &[("admin", &w.a)]).await;
    let (folder, contract) = (w.boss.resource(&w.a, "Folder").await, w.boss.resource(&w.d, "Contract").await);
    w.boss.denies(&w.b, &["resource:delete"], &[]).await;
    let in_a_folder = json!([
        { "op": "resource.move", "resourceId": folder, "targetOrgId": w.d },
        { "op": "resource.move", "resourceId": contract, "targetOrgId": w.d, "targetResourceId": folder },
        { "op": "resource.delete", "resourceId": folder },
    ]);
    let in_an_org = json!([moving(&w.c, &w.b), moving(&w.d, &w.c), cascade(&w.c)]);
    let handed_on = json!([moving(&w.c, &w.b), { "op": "org.merge", "orgId": w.d, "intoOrgId": w.c }, cascade(&w.c)]);
    for plan in [in_a_folder, in_an_org, handed_on] {
        ann.applies(plan).await.lacks("resource:delete");
    }
}

async fn a_visit_to_ones_own_subtree_gives_no_rights_over_an_org(w: World) {
    let rights = ["org:read", "member:read", "resource:read", "org:move", "org:create"];
    let (mover, ben) = (w.boss.role(&w.a, "Mover", &rights).await, w.person("Ben", &[]).await);
    let ann = w.person("Ann", &[("admin", &w.c), (&mover, &w.b)]).await;
    w.boss.grants(&w.boss.group(&w.d, "Staff", &[&ben]).await, "viewer", &w.d).await.created();

    let removal = json!({ "op": "person.remove", "orgId": w.c, "principalId": ben.id });
    ann.applies(json!([moving(&w.d, &w.c), removal, moving(&w.d, &w.b)])).await.lacks("member:manage");
    let create =
        |name: &str, parent: &str| json!({ "op": "org.create", "parentOrgId": parent, "name": name, "ref": name });
    for deleted in ["ref:inner", &w.e] {
        let wrap = [create("outer", &w.c), create("inner", "ref:outer"), moving(&w.e, "ref:inner")];
        let plan = [wrap.as_slice(), &[cascade(deleted), moving("ref:outer", &w.b)]].concat();
        ann.applies(json!(plan)).await.lacks("org:delete");
    }
}

async fn a_deny_is_not_moved_to_where_an_open_invitation_would_manage_it(w: World) {
    let ann = w.person("Ann", &[("admin", &w.a)]).await;
    w.boss.denies(&w.d, &["resource:read"], &[]).await;
    w.boss.invites("ann@example.com", "owner", &w.c).await;
    w.boss.invites("ann@example.com", "admin", &w.e).await;
    ann.moves(&w.d, &w.c).await.refused(403, "escalation");
    ann.moves(&w.d, &w.e).await.ok();
}
