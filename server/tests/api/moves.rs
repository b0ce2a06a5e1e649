//! The rules of a move.

use orgtree_testkit::*;

on_both_databases!(
    a_move_needs_rights_at_both_ends,
    a_cycle_is_refused,
    a_descendant_may_not_be_pushed_past_the_depth_limit,
    a_mover_cannot_raise_their_own_rights,
    a_retried_move_succeeds_with_one_audit_event,
    the_old_url_of_a_moved_resource_redirects,
    a_rename_from_a_stale_form_never_undoes_a_move,
    a_move_between_trees_respects_keys,
    only_an_operator_who_owns_an_org_makes_it_a_root,
    sub_resources_move_with_their_parent_and_can_be_renested,
    several_resources_move_in_one_step_or_not_at_all,
);

async fn a_move_needs_rights_at_both_ends(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let source_only = w.person("Ann", &[("admin", &w.b), ("viewer", &w.c)]).await;
    let target_only = w.person("Ben", &[("editor", &w.b), ("admin", &w.c)]).await;
    let own_org_only = w.person("Cat", &[("owner", &w.d), ("admin", &w.c)]).await;
    let before = w.everything().await;

    source_only.moves(&w.d, &w.c).await.lacks("org:create");
    source_only.previews(&w.d, &w.c).await.lacks("org:create");
    source_only.moves_resource(&plan, &w.c).await.lacks("resource:create");
    target_only.moves(&w.d, &w.c).await.lacks("org:move");
    target_only.moves_resource(&plan, &w.c).await.lacks("resource:move");
    own_org_only.moves(&w.d, &w.c).await.lacks("org:move");
    assert_eq!(w.everything().await, before);

    let both = w.person("Dan", &[("admin", &w.b), ("admin", &w.c)]).await;
    assert_eq!(both.moves(&w.d, &w.c).await.ok()["parentOrgId"], w.c);
}

async fn a_cycle_is_refused(w: World) {
    let before = w.everything().await;
    for (org, parent) in [(&w.b, &w.d), (&w.b, &w.b), (&w.a, &w.e)] {
        assert_eq!(w.boss.previews(org, parent).await.ok()["blockers"].each("code"), ["cycle"]);
        w.boss.moves(org, parent).await.refused(409, "cycle");
    }
    assert_eq!(w.everything().await, before);
}

async fn a_descendant_may_not_be_pushed_past_the_depth_limit(w: World) {
    let mut chain = vec![w.a.clone(), w.c.clone()];
    while chain.len() < 20 {
        chain.push(w.boss.org(chain.last().unwrap(), "Deep").await);
    }
    w.boss.tries_org(&chain[19], "Too deep").await.refused(409, "depth_exceeded");
    let before = w.everything().await;

    // B itself would fit at depth 20, but D and E would not.
    assert_eq!(w.boss.previews(&w.b, &chain[18]).await.ok()["blockers"].each("code"), ["depth_exceeded"]);
    w.boss.moves(&w.b, &chain[18]).await.refused(409, "depth_exceeded");
    assert_eq!(w.everything().await, before);

    w.boss.moves(&w.b, &chain[17]).await.ok();
    assert_eq!(w.boss.get(format!("/orgs/{}", w.e)).await.ok()["depth"], 20);
    w.assert_sound().await;
}

async fn a_mover_cannot_raise_their_own_rights(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let ann = w.person("Ann", &[("admin", &w.b), ("owner", &w.c)]).await;
    let porter = w.boss.role(&w.a, "Porter", &["org:read", "resource:read", "resource:move"]).await;
    let ben = w.person("Ben", &[(&porter, &w.b), ("editor", &w.c)]).await;
    let before = w.everything().await;

    ann.previews(&w.d, &w.c).await.refused(403, "escalation");
    ann.moves(&w.d, &w.c).await.refused(403, "escalation");
    ben.moves_resource(&plan, &w.c).await.refused(403, "escalation");
    assert_eq!(w.everything().await, before);

    // What an owner has beyond an admin does not act on a resource.
    ann.moves_resource(&plan, &w.c).await.ok();
}

async fn a_retried_move_succeeds_with_one_audit_event(w: World) {
    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    let first = w.boss.confirms(&w.d, &w.c, &preview).await.ok();
    assert_eq!(w.boss.confirms(&w.d, &w.c, &preview).await.ok(), first);
    assert_eq!(w.events("org.move").await, 1);

    // Ann could not move it out of C again, and her retry must succeed all the same.
    let (plan, ann) =
        (w.boss.resource(&w.b, "Plan").await, w.person("Ann", &[("admin", &w.b), ("editor", &w.c)]).await);
    let first = ann.moves_resource(&plan, &w.c).await.ok();
    assert_eq!(ann.moves_resource(&plan, &w.c).await.ok(), first);
    assert_eq!(w.events("resource.move").await, 1);
}

async fn the_old_url_of_a_moved_resource_redirects(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    let plan = w.boss.resource(&w.d, "Plan").await;
    let old = format!("/orgs/{}/resources/{plan}", w.d);
    ann.get(format!("/orgs/{}/resources/{plan}", w.b)).await.ok();

    let moved = w.boss.moves_resource(&plan, &w.c).await.ok();
    assert_eq!(moved["url"], format!("/api/v1/orgs/{}/resources/{plan}", w.c));
    let reply = w.boss.get(&old).await;
    assert_eq!((reply.status, reply.header("location")), (307, moved.text("url").as_str()));
    ann.get(&old).await.not_found();
}

async fn a_rename_from_a_stale_form_never_undoes_a_move(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let cases = [(format!("/orgs/{}", w.d), "parentOrgId", &w.b), (format!("/resources/{plan}"), "ownerOrgId", &w.d)];
    let mut tags = Vec::new();
    for (url, ..) in &cases {
        tags.push(w.boss.get(url).await.header("etag").to_owned());
    }
    w.boss.moves(&w.d, &w.c).await.ok();
    w.boss.moves_resource(&plan, &w.c).await.ok();

    for ((url, field, old), tag) in cases.iter().zip(tags) {
        w.boss.patch(url, json!({ "name": "New", *field: old })).await.refused(422, "use_move");
        w.boss.with("if-match", &tag).patch(url, json!({ "name": "New" })).await.refused(412, "stale");
        let renamed = w.boss.patch(url, json!({ "name": "New" })).await;
        assert_eq!((renamed.ok().text("name"), renamed.ok().text(field)), ("New".into(), w.c.clone()));
        w.boss.with("if-match", renamed.header("etag")).patch(url, json!({ "name": "Newer", *field: w.c })).await.ok();
    }
}

async fn a_move_between_trees_respects_keys(w: World) {
    let other = w.boss.root("Other").await;
    let keyed = |parent: &str| json!({ "parentOrgId": parent, "name": "Keyed", "key": "007" });
    let ours = w.boss.post("/orgs", keyed(&w.d)).await.created().id();
    w.boss.post("/orgs", keyed(&w.c)).await.refused(409, "key_taken");
    w.boss.post("/orgs", keyed(&other)).await.created();
    w.boss.moves(&w.b, &other).await.refused(409, "key_taken");
    w.boss.patch(format!("/orgs/{ours}"), json!({ "key": null })).await.ok();

    let document = json!({ "name": "Keyed", "type": "document", "key": "1" });
    let ours = w.boss.tries_resource(&w.e, document.clone()).await.created().id();
    w.boss.tries_resource(&w.c, document.clone()).await.refused(409, "key_taken");
    w.boss.tries_resource(&w.c, json!({ "name": "Another type", "key": "1" })).await.created();
    w.boss.tries_resource(&other, document).await.created();
    w.boss.moves_resource(&ours, &other).await.refused(409, "key_taken");
    w.boss.moves(&w.b, &other).await.refused(409, "key_taken");

    w.boss.patch(format!("/resources/{ours}"), json!({ "key": "2" })).await.ok();
    w.boss.moves(&w.b, &other).await.ok();
    w.boss.post("/orgs", keyed(&w.d)).await.refused(409, "key_taken");
    w.assert_sound().await;
}

async fn only_an_operator_who_owns_an_org_makes_it_a_root(w: World) {
    let (ann, detach) = (w.person("Ann", &[("owner", &w.a)]).await, json!({ "newParentOrgId": null }));
    ann.post(format!("/orgs/{}:move", w.b), detach.clone()).await.refused(403, "forbidden");

    let preview = w.boss.post(format!("/orgs/{}:previewMove", w.b), detach.clone()).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Ann"]);
    assert_eq!(w.boss.post(format!("/orgs/{}:move", w.b), detach).await.ok()["depth"], 1);
    assert_eq!(w.boss.each(format!("/orgs/{}/members", w.b), "principal/name").await, ["boss"]);

    let admin = w.person("Ben", &[("admin", &w.b), ("admin", &w.a)]).await;
    admin.moves(&w.b, &w.a).await.lacks("org:move");
    w.boss.moves(&w.b, &w.a).await.ok();
    w.assert_sound().await;
}

async fn sub_resources_move_with_their_parent_and_can_be_renested(w: World) {
    let folder = w.boss.resource(&w.d, "Folder").await;
    let file = w.boss.nested(&w.d, &folder, "File").await;
    let note = w.boss.nested(&w.d, &file, "Note").await;
    w.boss
        .tries_resource(&w.c, json!({ "name": "Stray", "parentResourceId": folder }))
        .await
        .invalid("parentResourceId");
    assert_eq!(w.boss.previews_resource(&folder, &w.c).await.ok()["affected"], json!({ "orgs": 0, "resources": 3 }));
    w.boss.moves_resource(&folder, &w.c).await.ok();
    assert_eq!(w.boss.names(format!("/orgs/{}/resources", w.c)).await, ["File", "Folder", "Note"]);

    let nest = async |resource: &str, parent: &str| {
        w.boss
            .post(format!("/resources/{resource}:move"), json!({ "targetOrgId": w.c, "targetResourceId": parent }))
            .await
    };
    nest(&folder, &note).await.refused(409, "cycle");
    nest(&folder, &folder).await.refused(409, "cycle");
    assert_eq!(nest(&note, &folder).await.ok()["parentResourceId"], folder);
    assert_eq!(w.boss.names(format!("/resources?parentResourceId={folder}")).await, ["File", "Note"]);

    let mut chain = vec![w.boss.resource(&w.c, "Level").await];
    while chain.len() < 8 {
        chain.push(w.boss.nested(&w.c, chain.last().unwrap(), "Level").await);
    }
    w.boss
        .tries_resource(&w.c, json!({ "name": "Ninth", "parentResourceId": chain[7] }))
        .await
        .refused(409, "depth_exceeded");
    nest(&folder, &chain[6]).await.refused(409, "depth_exceeded");
    nest(&folder, &chain[5]).await.ok();
    w.assert_sound().await;
}

async fn several_resources_move_in_one_step_or_not_at_all(w: World) {
    let (one, two, theirs) =
        (w.boss.resource(&w.d, "One").await, w.boss.resource(&w.e, "Two").await, w.boss.resource(&w.a, "Theirs").await);
    let ann = w.person("Ann", &[("viewer", &w.a), ("admin", &w.b), ("admin", &w.c)]).await;
    w.person("Dee", &[("viewer", &w.d)]).await;
    w.person("Eve", &[("editor", &w.e)]).await;
    let before = w.everything().await;
    ann.post("/resources:move", json!({ "resourceIds": [one, theirs], "targetOrgId": w.c }))
        .await
        .lacks("resource:move");
    ann.post("/resources:move", json!({ "resourceIds": [one, UNKNOWN], "targetOrgId": w.c })).await.not_found();
    ann.post("/resources:move", json!({ "resourceIds": [], "targetOrgId": w.c })).await.invalid("resourceIds");
    assert_eq!(w.everything().await, before);

    let mut body = json!({ "resourceIds": [two, one], "targetOrgId": w.c });
    let preview = ann.post("/resources:previewMove", body.clone()).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Dee", "Eve"]);
    body["previewToken"] = preview["token"].clone();
    assert_eq!(ann.post("/resources:move", body).await.ok()["items"].each("name"), ["Two", "One"]);
    assert_eq!(ann.names(format!("/orgs/{}/resources", w.c)).await, ["One", "Two"]);
    w.assert_sound().await;
}
