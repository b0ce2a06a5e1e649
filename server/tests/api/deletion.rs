//! Deleting orgs, the trash, restoring and purging.

use orgtree_testkit::*;

on_both_databases!(
    the_trash_pages_past_ties_and_past_what_its_reader_may_not_restore,
    only_an_empty_org_is_deleted_unasked_and_only_from_its_parent,
    contents_can_go_to_a_new_parent_with_a_preview,
    a_cascade_is_previewed_gives_no_access_meanwhile_and_is_restored_exactly,
    restoring_an_org_checks_keys_quota_types_and_depth_again,
    restoring_old_grants_cannot_raise_anyone_s_rights,
    a_resource_comes_back_with_exactly_what_went_with_it,
    a_deleted_root_is_restored_by_its_owner,
    the_trash_is_purged_after_thirty_days_and_its_events_stay,
);

const THIRTY_DAYS: i64 = 30 * 24 * 60;

async fn cascade(person: &Person, org: &str) {
    person.delete(format!("/orgs/{org}?cascade=true")).await.deleted();
}

async fn only_an_empty_org_is_deleted_unasked_and_only_from_its_parent(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    for org in [&w.b, &w.d] {
        w.boss.delete(format!("/orgs/{org}")).await.refused(409, "not_empty");
    }
    w.boss.delete(format!("/resources/{plan}")).await.deleted();
    w.person("Dan", &[("owner", &w.d)]).await.delete(format!("/orgs/{}", w.d)).await.lacks("org:delete");
    w.boss.delete(format!("/orgs/{}", w.d)).await.deleted();
    w.boss.get(format!("/orgs/{}", w.d)).await.not_found();
    assert_eq!(w.boss.get(format!("/orgs/{}", w.b)).await.ok()["childCount"], 1);
    w.assert_sound().await;
}

async fn contents_can_go_to_a_new_parent_with_a_preview(w: World) {
    w.boss.resource(&w.b, "Own").await;
    w.boss.resource(&w.d, "Deeper").await;
    let (ben, cat) = (w.person("Ben", &[("viewer", &w.b)]).await, w.person("Cat", &[("viewer", &w.c)]).await);
    w.boss.delete(format!("/orgs/{}?reparentTo={}", w.b, w.d)).await.refused(409, "cycle");
    w.boss.delete(format!("/orgs/{}?reparentTo={}&cascade=true", w.b, w.c)).await.invalid("cascade");

    let preview = w.boss.post(format!("/orgs/{}:previewDelete", w.b), json!({ "reparentTo": w.c })).await.ok();
    assert_eq!(
        (preview["changes"].each("principal/name"), preview["changes"].each("visibility")),
        (vec!["Ben".into(), "Cat".into()], vec!["loses".into(), "gains".into()])
    );
    let url = |token: &str| format!("/orgs/{}?reparentTo={}&previewToken={token}", w.b, w.c);
    w.boss.delete(url("another")).await.refused(409, "preview_stale");
    w.boss.delete(url(&preview.text("token"))).await.deleted();

    assert_eq!(cat.names("/orgs").await, ["Charlie", "Delta", "Echo"]);
    assert_eq!(cat.names("/resources").await, ["Deeper", "Own"]);
    assert!(ben.all("/orgs").await.is_empty());
    w.boss.restores("orgs", &w.b).await.ok();
    assert_eq!(ben.names("/orgs").await, ["Bravo"]);
    w.assert_sound().await;
}

async fn a_cascade_is_previewed_gives_no_access_meanwhile_and_is_restored_exactly(w: World) {
    let (plan, earlier) = (w.boss.resource(&w.d, "Plan").await, w.boss.resource(&w.d, "Deleted earlier").await);
    w.boss.delete(format!("/resources/{earlier}")).await.deleted();
    w.boss.delete(format!("/orgs/{}", w.e)).await.deleted();
    let (dan, cat) = (w.person("Dan", &[("editor", &w.d)]).await, w.person("Cat", &[]).await);
    w.boss.shares(&plan, "principalId", &cat.id, "viewer").await.created();
    let robot = w.token_holder(&w.boss.makes(&w.d, "service-accounts", "Robot").await).await;
    let [orgs, resources, _] = w.everything().await;

    let preview = w.boss.post(format!("/orgs/{}:previewDelete", w.b), json!({ "cascade": true })).await.ok();
    assert_eq!(preview["affected"], json!({ "orgs": 2, "resources": 1 }));
    assert_eq!(preview["changes"].each("principal/name"), ["boss", "Cat", "Dan"]);
    cascade(&w.boss, &w.b).await;
    assert!(dan.all("/orgs").await.is_empty() && cat.all("/resources").await.is_empty());
    robot.get("/me").await.refused(401, "unauthenticated");
    dan.restores("orgs", &w.d).await.not_found();
    assert_eq!(w.boss.all(format!("/orgs/{}/trash?q=bravo", w.a)).await[0]["contents"], preview["affected"]);
    w.assert_sound().await;

    for (kind, id) in [("orgs", &w.d), ("orgs", &w.e), ("resources", &earlier)] {
        w.boss.restores(kind, id).await.refused(409, "parent_deleted");
    }
    w.boss.restores("orgs", &w.b).await.ok();
    w.boss.restores("orgs", &w.b).await.ok();
    assert_eq!(
        (w.boss.all("/orgs").await, w.boss.all("/resources").await, w.events("org.restore").await),
        (orgs, resources, 1)
    );
    assert_eq!(
        (dan.names("/resources").await, cat.names("/resources").await),
        (vec!["Plan".into()], vec!["Plan".into()])
    );
    robot.get("/me").await.ok();
    w.assert_sound().await;
}

async fn restoring_an_org_checks_keys_quota_types_and_depth_again(w: World) {
    let keyed = json!({ "name": "Plan", "key": "p" });
    w.boss.tries_resource(&w.d, keyed.clone()).await.created();
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "key": "d" })).await.ok();
    cascade(&w.boss, &w.d).await;
    let refused = async |code: &str| drop(w.boss.restores("orgs", &w.d).await.refused(409, code));

    w.boss.patch(format!("/orgs/{}", w.c), json!({ "key": "d" })).await.ok();
    refused("key_taken").await;
    w.boss.patch(format!("/orgs/{}", w.c), json!({ "key": null })).await.ok();
    let usurper = w.boss.tries_resource(&w.c, keyed).await.created().id();
    refused("key_taken").await;
    w.boss.delete(format!("/resources/{usurper}")).await.deleted();

    w.boss.put(format!("/orgs/{}/quota", w.b), json!({ "maxOrgs": 2 })).await.ok();
    refused("quota_exceeded").await;
    w.boss.delete(format!("/orgs/{}/quota", w.b)).await.deleted();
    let policy = w
        .boss
        .post(format!("/orgs/{}/policies", w.b), json!({ "kind": "allowedTypes", "types": ["site"] }))
        .await
        .created()
        .id();
    refused("type_not_allowed").await;
    w.boss.delete(format!("/orgs/{}/policies/{policy}", w.b)).await.deleted();

    let mut deep = w.c.clone();
    for _ in 0..17 {
        deep = w.boss.org(&deep, "Deep").await;
    }
    w.boss.moves(&w.e, &w.a).await.ok();
    w.boss.moves(&w.b, &deep).await.ok();
    refused("depth_exceeded").await;
    w.boss.moves(&w.b, &w.c).await.ok();
    assert_eq!(w.boss.restores("orgs", &w.d).await.ok()["ancestors"].each("name"), ["Alpha", "Charlie", "Bravo"]);
    w.boss.restores("resources", &usurper).await.refused(409, "key_taken");
    w.assert_sound().await;
}

async fn restoring_old_grants_cannot_raise_anyone_s_rights(w: World) {
    let admin = w.person("Ann", &[("admin", &w.b), ("owner", &w.d)]).await;
    cascade(&admin, &w.d).await;
    admin.restores("orgs", &w.d).await.refused(403, "escalation");
    admin.get(format!("/orgs/{}", w.d)).await.not_found();
    w.boss.restores("orgs", &w.d).await.ok();

    let (editor, plan) = (w.person("Eve", &[("editor", &w.e)]).await, w.boss.resource(&w.e, "Plan").await);
    w.boss.shares(&plan, "principalId", &editor.id, "admin").await.created();
    editor.delete(format!("/resources/{plan}")).await.deleted();
    editor.restores("resources", &plan).await.refused(403, "escalation");
}

async fn a_resource_comes_back_with_exactly_what_went_with_it(w: World) {
    let folder = w.boss.resource(&w.d, "Folder").await;
    let (earlier, _) = (w.boss.nested(&w.d, &folder, "Earlier").await, w.boss.nested(&w.d, &folder, "With it").await);
    for resource in [&earlier, &folder] {
        w.boss.delete(format!("/resources/{resource}")).await.deleted();
        w.wind(1);
    }
    assert_eq!(w.boss.names(format!("/orgs/{}/trash", w.b)).await, ["Folder", "Earlier"]);
    assert!(w.person("Ann", &[("viewer", &w.b)]).await.all(format!("/orgs/{}/trash", w.b)).await.is_empty());
    w.boss.restores("resources", &earlier).await.refused(409, "parent_deleted");
    w.boss.restores("resources", &folder).await.ok();
    assert_eq!(w.boss.names("/resources").await, ["Folder", "With it"]);

    w.boss.moves_resource(&folder, &w.c).await.ok();
    assert_eq!(w.boss.restores("resources", &earlier).await.ok()["ownerOrgId"], w.c);
    w.assert_sound().await;
}

async fn a_deleted_root_is_restored_by_its_owner(w: World) {
    let admin = w.person("Ann", &[("admin", &w.a)]).await;
    cascade(&w.boss, &w.a).await;
    assert_eq!((w.boss.names("/trash").await, admin.all("/trash").await.len()), (vec!["Alpha".into()], 0));
    admin.restores("orgs", &w.a).await.lacks("org:delete");
    w.boss.restores("orgs", &w.a).await.ok();
    assert_eq!(admin.all("/orgs").await.len(), 5);
}

async fn the_trash_is_purged_after_thirty_days_and_its_events_stay(w: World) {
    let (plan, ann) = (w.boss.resource(&w.c, "Plan").await, w.person("Ann", &[]).await);
    w.boss.nested(&w.c, &plan, "Note").await;
    w.boss
        .grants(&w.boss.group(&w.b, "Team", &[&ann]).await, &w.boss.role(&w.b, "Local", &["org:read"]).await, &w.d)
        .await
        .created();
    w.boss.resource(&w.d, "Inside").await;
    w.boss.delete(format!("/resources/{plan}")).await.deleted();
    cascade(&w.boss, &w.b).await;

    w.wind(THIRTY_DAYS - 1);
    w.service.purge().await.unwrap();
    assert_eq!(w.boss.all(format!("/orgs/{}/trash", w.a)).await.len(), 2);

    w.wind(2);
    w.boss.restores("orgs", &w.b).await.not_found();
    w.boss.restores("resources", &plan).await.not_found();
    w.service.purge().await.unwrap();
    assert_eq!(
        (w.database.count("orgs").await, w.database.count("resources").await, w.database.count("grants").await),
        (2, 0, 1)
    );
    assert_eq!(
        w.boss.each(format!("/orgs/{}/audit?action=resource.create", w.a), "target/name").await,
        ["Inside", "Note", "Plan"]
    );
    w.assert_sound().await;
}

async fn the_trash_pages_past_ties_and_past_what_its_reader_may_not_restore(w: World) {
    let World { boss, b, d, e, .. } = &w;
    let ann = w.person("Ann", &[("admin", b)]).await;
    let mut expected = Vec::new();
    for round in 0..3 {
        let mut deletions = Vec::new();
        let mut shown = Vec::new();
        for _ in 0..3 {
            let (org, file) = (boss.org(d, "Old").await, boss.resource(d, "Old").await);
            deletions.push(json!({ "op": "org.delete", "orgId": org }));
            for id in [&file, &boss.resource(e, "Hidden").await, &boss.resource(e, "Hidden").await] {
                deletions.push(json!({ "op": "resource.delete", "resourceId": id }));
            }
            shown.extend([org, file]);
        }
        boss.applies(json!(deletions)).await.ok();
        w.wind(round + 1);
        shown.sort();
        expected.splice(0..0, shown);
    }
    boss.denies(e, &["resource:read"], &[&boss.id]).await;
    for query in ["limit=1", "limit=4", "limit=50", "limit=2&q=ol"] {
        assert_eq!(ann.each(format!("/orgs/{b}/trash?{query}"), "id").await, expected, "{query}");
    }
}
