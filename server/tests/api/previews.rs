//! What a preview says, and that the commit is bound to it.

use orgtree_testkit::*;

on_both_databases!(
    a_preview_names_who_loses_and_gains_and_the_next_request_agrees,
    a_grant_at_the_target_makes_a_preview_stale,
    an_unrelated_change_leaves_a_preview_valid,
    a_preview_warns_of_own_loss_twins_and_access_kept_below,
    changes_page_like_a_list,
    people_whom_the_mover_may_not_list_are_counted_but_not_named,
    people_with_the_same_roles_are_each_named_only_where_they_may_be,
    a_preview_names_group_members_and_service_accounts,
    a_preview_shows_policies_and_the_billing_org_that_change,
    a_preview_shows_shared_resources_that_people_gain_or_lose,
    a_preview_lists_every_blocker,
    groups_exemptions_and_org_shares_can_be_stranded_too,
);

async fn a_preview_names_who_loses_and_gains_and_the_next_request_agrees(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let (ben, cat) = (w.person("Ben", &[("viewer", &w.b)]).await, w.person("Cat", &[("editor", &w.c)]).await);
    let eve = w.person("Eve", &[("editor", &w.b), ("viewer", &w.c)]).await;
    w.person("Ann", &[("viewer", &w.a)]).await;
    w.person("Dan", &[("admin", &w.d), ("viewer", &w.b)]).await;

    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    assert_eq!(
        preview["summary"],
        json!({ "gain": 1, "lose": 1, "change": 1, "hidden": 0, "anywhere": { "gain": 1, "lose": 1, "change": 1 } })
    );
    assert_eq!(preview["affected"], json!({ "orgs": 1, "resources": 1 }));
    assert_eq!(preview["changes"].each("principal/name"), ["Ben", "Cat", "Eve"]);
    assert_eq!(preview["changes"].each("visibility"), ["loses", "gains", "keeps"]);
    let (lost, kept) = (&preview["changes"][0], &preview["changes"][2]);
    assert_eq!(lost["lost"], json!(["org:read", "member:read", "resource:read"]));
    assert_eq!(
        (&lost["rolesBefore"], &lost["rolesAfter"], &lost["gained"]),
        (&json!(["viewer"]), &json!([]), &json!([]))
    );
    assert_eq!(kept["lost"], json!(["resource:create", "resource:update", "resource:delete"]));
    ben.get(format!("/resources/{plan}")).await.ok();

    w.boss.confirms(&w.d, &w.c, &preview).await.ok();
    ben.get(format!("/resources/{plan}")).await.not_found();
    cat.patch(format!("/resources/{plan}"), json!({ "name": "Ours" })).await.ok();
    eve.patch(format!("/resources/{plan}"), json!({ "name": "Mine" })).await.lacks("resource:update");
}

async fn a_grant_at_the_target_makes_a_preview_stale(w: World) {
    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    w.person("Cat", &[("viewer", &w.c)]).await;
    let before = w.everything().await;

    let fresh = w.boss.confirms(&w.d, &w.c, &preview).await.refused(409, "preview_stale")["preview"].clone();
    assert_eq!(fresh["changes"].each("principal/name"), ["Cat"]);
    assert_eq!(w.everything().await, before);
    w.boss.confirms(&w.d, &w.e, &fresh).await.refused(409, "preview_stale");
    w.boss.confirms(&w.d, &w.c, &fresh).await.ok();
}

async fn an_unrelated_change_leaves_a_preview_valid(w: World) {
    let ben = w.person("Ben", &[("viewer", &w.b)]).await;
    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    w.person("Ann", &[("viewer", &w.a)]).await;
    w.person("Eve", &[("admin", &w.e)]).await;
    w.boss.org(&w.c, "Foxtrot").await;
    w.boss.resource(&w.d, "Plan").await;
    w.boss.patch(format!("/orgs/{}", w.c), json!({ "name": "Renamed" })).await.ok();
    w.boss.patch(format!("/users/{}", ben.id), json!({ "name": "Benjamin" })).await.ok();
    w.boss.confirms(&w.d, &w.c, &preview).await.ok();
}

async fn a_preview_warns_of_own_loss_twins_and_access_kept_below(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b), ("editor", &w.c)]).await;
    let plan = w.boss.resource(&w.b, "Plan").await;
    w.boss.resource(&w.c, "plan").await;
    assert_eq!(
        ann.previews_resource(&plan, &w.c).await.ok()["warnings"].each("code"),
        ["mover_loses_access", "twin_name"]
    );

    let below = w.boss.org(&w.d, "Foxtrot").await;
    w.boss.org(&w.c, "Delta").await;
    w.person("Ben", &[("viewer", &w.b), ("editor", &below)]).await;
    let warnings = &w.boss.previews(&w.d, &w.c).await.ok()["warnings"];
    assert_eq!(warnings.each("code"), ["twin_name", "access_kept_below"]);
    assert!(warnings.text("1/detail").contains("Ben at Foxtrot"));
}

async fn changes_page_like_a_list(w: World) {
    for name in ["Ann", "Ben", "Cat"] {
        w.person(name, &[("viewer", if name == "Ben" { &w.b } else { &w.c })]).await;
    }
    let page = async |query: &str| {
        w.boss.post(format!("/orgs/{}:previewMove?limit=2{query}", w.d), json!({ "newParentOrgId": w.c })).await.ok()
    };
    let first = page("").await;
    let second = page(&format!("&cursor={}", first.text("nextCursor"))).await;
    assert_eq!(
        [first["changes"].each("principal/name"), second["changes"].each("principal/name")].concat(),
        ["Ben", "Ann", "Cat"]
    );
    assert_eq!(
        (&second["nextCursor"], &second["token"], &second["summary"]),
        (&Value::Null, &first["token"], &first["summary"])
    );
}

async fn people_whom_the_mover_may_not_list_are_counted_but_not_named(w: World) {
    let blind = w.boss.role(&w.a, "Mover", &["org:read", "org:move", "org:create"]).await;
    let ann = w.person("Ann", &[(&blind, &w.a), ("viewer", &w.b)]).await;
    w.person("Ben", &[("viewer", &w.b)]).await;
    w.person("Cat", &[("viewer", &w.c)]).await;
    let reply = ann.previews(&w.d, &w.c).await;
    assert_eq!(
        reply.ok()["summary"],
        json!({ "gain": 0, "lose": 1, "change": 1, "hidden": 1, "anywhere": { "gain": 0, "lose": 2, "change": 0 } })
    );
    assert!(reply.text.contains("Ben") && !reply.text.contains("Cat"));

    w.person("Dan", &[("viewer", &w.c)]).await;
    ann.confirms(&w.d, &w.c, &reply.ok()).await.refused(409, "preview_stale");
}

/// They are assessed together, and any of them may be the one who stands for the rest.
async fn people_with_the_same_roles_are_each_named_only_where_they_may_be(w: World) {
    let mover = w.boss.role(&w.a, "Mover", &["org:read", "org:move", "org:create", "resource:read"]).await;
    let mut people = Vec::new();
    for name in ["Ann", "Ben", "Cy"] {
        people.push((name, w.person(name, &[(&mover, &w.a)]).await));
    }
    let inner = w.boss.org(&w.d, "Inner").await;
    let writer = w.boss.role(&w.a, "Writer", &["org:read", "resource:update"]).await;
    for (_, person) in &people {
        w.boss.grants(&person.id, &writer, &w.d).await.created();
    }
    for (name, person) in &people {
        let preview = person.previews(&inner, &w.c).await.ok();
        assert_eq!(preview["changes"].each("principal/name"), [*name]);
        assert_eq!(preview["summary"]["hidden"], 2);
    }
    assert_eq!(w.boss.previews(&inner, &w.c).await.ok()["changes"].each("principal/name"), ["Ann", "Ben", "Cy"]);
}

async fn a_preview_names_group_members_and_service_accounts(w: World) {
    let (ann, ben) = (w.person("Ann", &[]).await, w.person("Ben", &[("viewer", &w.a)]).await);
    let staff = w.boss.group(&w.a, "Staff", &[&ann, &ben]).await;
    w.boss.grants(&staff, "viewer", &w.b).await.created();
    w.boss.grants(&w.boss.makes(&w.c, "service-accounts", "Robot").await, "viewer", &w.c).await.created();
    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Ann", "Robot"]);
    assert_eq!(preview["changes"].each("principal/kind"), ["user", "serviceAccount"]);

    w.boss.adds(&w.person("Cat", &[]).await, &staff).await.ok();
    w.boss.confirms(&w.d, &w.c, &preview).await.refused(409, "preview_stale");
}

async fn a_preview_shows_policies_and_the_billing_org_that_change(w: World) {
    let (lost, gained) = (
        w.boss.denies(&w.b, &["resource:share"], &[]).await,
        w.boss.denies(&w.c, &["resource:delete"], &[&w.boss.id]).await,
    );
    w.boss.denies(&w.a, &["resource:approve"], &[]).await;
    w.boss.patch(format!("/orgs/{}", w.c), json!({ "billingOrgId": w.e })).await.ok();
    w.person("Dan", &[("editor", &w.d)]).await;

    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    assert_eq!(
        (preview["policies"]["lost"].each("id"), preview["policies"]["gained"].each("id")),
        (vec![lost], vec![gained])
    );
    assert_eq!(
        (preview.text("billing/before/name"), preview.text("billing/after/name")),
        ("Alpha".into(), "Echo".into())
    );
    assert_eq!(preview["changes"].each("principal/name"), ["boss", "Dan"]);
    assert_eq!(
        (&preview["changes"][0]["gained"], &preview["changes"][1]["lost"]),
        (&json!(["resource:share"]), &json!(["resource:delete"]))
    );

    w.boss.patch(format!("/orgs/{}", w.c), json!({ "billingOrgId": w.c })).await.ok();
    w.boss.confirms(&w.d, &w.c, &preview).await.refused(409, "preview_stale");
}

async fn a_preview_shows_shared_resources_that_people_gain_or_lose(w: World) {
    let elsewhere = w.boss.org(&w.a, "Foxtrot").await;
    let lent = w.boss.resource(&elsewhere, "Lent").await;
    w.boss.shares(&lent, "orgId", &w.d, "viewer").await.created();
    let (ben, cat) = (w.person("Ben", &[("viewer", &w.b)]).await, w.person("Cat", &[("viewer", &w.c)]).await);

    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    let share = &preview["shares"][0];
    assert_eq!(
        (share.text("resource/name"), share["lose"].each("name"), share["gain"].each("name")),
        ("Lent".into(), vec!["Ben".into()], vec!["Cat".into()])
    );
    assert_eq!(preview["warnings"].each("code"), ["shared_access_changes"]);

    w.boss.confirms(&w.d, &w.c, &preview).await.ok();
    ben.get(format!("/resources/{lent}")).await.not_found();
    cat.get(format!("/resources/{lent}")).await.ok();
}

async fn a_preview_lists_every_blocker(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let local = w.boss.role(&w.b, "Local", &["resource:read"]).await;
    let ann = w.person("Ann", &[(&local, &w.d)]).await;
    w.boss.shares(&plan, "principalId", &ann.id, &local).await.created();
    w.boss.put(format!("/orgs/{}/quota", w.c), json!({ "maxResources": 0 })).await.ok();
    w.boss
        .post(format!("/orgs/{}/policies", w.c), json!({ "kind": "allowedTypes", "types": ["document"] }))
        .await
        .created();
    let before = w.everything().await;

    for preview in [w.boss.previews(&w.d, &w.c).await, w.boss.previews_resource(&plan, &w.c).await] {
        assert_eq!(preview.ok()["blockers"].each("code"), ["quota_exceeded", "type_not_allowed", "stranded_grant"]);
    }
    w.boss.moves(&w.d, &w.c).await.refused(409, "quota_exceeded");
    assert_eq!(w.everything().await, before);
    w.boss.moves(&w.d, &w.e).await.ok();
}

async fn groups_exemptions_and_org_shares_can_be_stranded_too(w: World) {
    let team = w.boss.group(&w.b, "Team", &[]).await;
    w.boss.grants(&team, "viewer", &w.d).await.created();
    assert!(w.boss.moves(&w.d, &w.c).await.refused(409, "stranded_grant").text("detail").contains("Team"));
    w.boss.denies(&w.e, &["resource:delete"], &[&team]).await;
    w.boss.moves(&w.e, &w.c).await.refused(409, "stranded_grant");
    w.boss.moves(&w.b, &w.c).await.ok();

    let (other, lent) = (w.boss.root("Other").await, w.boss.resource(&w.a, "Lent").await);
    w.boss.shares(&lent, "orgId", &w.d, "viewer").await.created();
    w.boss.moves(&w.b, &other).await.refused(409, "stranded_grant");
    w.boss.moves_resource(&lent, &other).await.refused(409, "stranded_grant");
    w.boss.moves(&w.a, &other).await.ok();
}
