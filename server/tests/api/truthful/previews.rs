//! Previews by place, and what a preview says besides.

use orgtree_testkit::*;

use super::{giving, merging, places};

on_both_databases!(
    someone_who_gains_here_and_loses_there_is_under_both,
    a_merge_shows_what_its_members_gain_and_names_the_quota,
    an_import_shows_a_loss_beside_a_gain,
    each_section_names_five_places_and_counts_the_rest,
    expiries_and_invitations_are_in_previews_impacts_and_reports,
    the_owner_role_of_a_new_root_is_told_and_goes_with_the_move_back,
    a_restore_says_what_does_not_come_back,
    a_recipient_is_told_that_they_cannot_restore,
);

async fn someone_who_gains_here_and_loses_there_is_under_both(w: World) {
    let (ann, bob) = (w.person("Ann", &[("editor", &w.d)]).await, w.person("Bob", &[("viewer", &w.e)]).await);
    let since = w.moment();
    let plan = json!([giving(&ann, "admin", &w.c), { "op": "org.delete", "orgId": w.d }, giving(&bob, "editor", &w.e)]);
    let preview = w.boss.previews_plan(plan.clone()).await.ok();
    let ann_at = &preview["changes"][0]["byPlace"];
    assert_eq!((&ann_at[0]["rolesBefore"], &ann_at[0]["rolesAfter"]), (&json!(["editor"]), &json!([])));
    assert_eq!((&ann_at[1]["rolesBefore"], &ann_at[1]["rolesAfter"]), (&json!([]), &json!(["admin"])));
    assert_eq!((&preview["changes"][0]["visibility"], &preview["summary"]["gain"]), (&json!("loses"), &json!(0)));
    let event = w.boss.applies(plan).await.ok().text("eventId");

    let (impact, report) = (format!("/audit/{event}/impact?"), format!("/orgs/{}/access-changes?since={since}", w.a));
    for (path, list) in [(impact, "changes"), (report, "items")] {
        let told = w.boss.get(&path).await.ok();
        assert_eq!(places(&told[list], "Ann"), ["loses Delta", "gains Charlie"]);
        assert_eq!(told["summary"]["anywhere"], json!({ "gain": 1, "lose": 2, "change": 1 }));
        for (section, name) in [("gains", "Ann"), ("loses", "Ann"), ("keeps", "Bob")] {
            let page = w.boss.get(format!("{path}&anywhere={section}&limit=1")).await.ok();
            assert_eq!(page[list].each("principal/name"), [name]);
            assert_eq!(page["nextCursor"].is_null(), section != "loses");
        }
    }
}

async fn a_merge_shows_what_its_members_gain_and_names_the_quota(w: World) {
    w.person("Ann", &[("editor", &w.b), ("viewer", &w.d)]).await;
    w.boss.resource(&w.d, "Plan").await;
    w.boss.put(format!("/orgs/{}/quota", w.d), json!({ "maxResources": 5 })).await.ok();
    let preview = w.boss.previews_plan(json!([merging(&w.d, &w.c)])).await.ok();
    assert_eq!(places(&preview["changes"], "Ann"), ["gains Charlie", "keeps Delta"]);
    assert_eq!(preview["changes"][0]["byPlace"][1]["onlyResources"], true);
    assert!(warning(&preview, "quota_ends").starts_with("The quota of Delta does not go along to Charlie"));
}

async fn an_import_shows_a_loss_beside_a_gain(w: World) {
    let top = w.boss.root("Top").await;
    w.boss.imports(&top, "key,name,parent\ns,Sales,\nam,Americas,s\nm,Mobile,\n").await.ok();
    let sales = w.boss.get("/orgs?key=s").await.ok()["items"][0].id();
    w.person("Greta", &[("viewer", &sales)]).await;
    let report = w
        .boss
        .uploads(&top, "previewImport?missing=remove&anywhere=loses", "key,name,parent\ns,Sales,\nm,Mobile,s\n")
        .await;
    assert_eq!(places(&report.ok()["impact"]["changes"], "Greta"), ["loses Americas", "gains Mobile"]);
}

async fn each_section_names_five_places_and_counts_the_rest(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.d)]).await;
    let mut plan = vec![giving(&ann, "editor", &w.d)];
    for number in 0..7 {
        plan.push(giving(&ann, "viewer", &w.boss.org(&w.c, &format!("Team {number}")).await));
    }
    let preview = w.boss.previews_plan(plan.into()).await.ok();
    assert_eq!(places(&preview["changes"], "Ann")[4..], ["gains Team 4", "keeps Delta"]);
    assert_eq!(preview["changes"][0]["placeCounts"], json!({ "gain": 7, "lose": 0, "change": 1 }));
}

async fn expiries_and_invitations_are_in_previews_impacts_and_reports(w: World) {
    let (ann, bob) = (w.person("Ann", &[]).await, w.person("Bob", &[("viewer", &w.d)]).await);
    let (soon, later) = (w.in_minutes(60), w.in_minutes(600));
    let grant = w.boss.grants_until(&ann.id, "editor", &w.d, &soon).await.created().id();
    let invitation = w.boss.invites("bob@example.com", "admin", &w.d).await.id();
    let since = w.moment();
    let plan = json!([
        { "op": "member.update", "grantId": grant, "expiresAt": later },
        { "op": "person.remove", "orgId": w.b, "principalId": bob.id },
    ]);
    let preview = w.boss.previews_plan(plan.clone()).await.ok();
    let event = w.boss.applies(plan).await.ok().text("eventId");
    let impact = w.boss.get(format!("/audit/{event}/impact")).await.ok();
    let report = |org: &str| w.boss.get(format!("/orgs/{org}/access-changes?since={since}"));
    for told in [preview, impact, report(&w.a).await.ok()] {
        let fields = ["principal/name", "roleName", "place/name", "before", "after"];
        assert_eq!(
            fields.map(|field| told["expiries"].each(field).join(",")),
            ["Ann", "Editor", "Delta", &soon, &later]
        );
        let org = json!({ "id": w.d, "name": "Delta" });
        assert_eq!(
            told["invitations"],
            json!([{ "id": invitation, "email": "bob@example.com", "roleName": "Admin", "org": org }])
        );
    }
    let elsewhere = report(&w.c).await.ok();
    assert_eq!((&elsewhere["expiries"], &elsewhere["invitations"]), (&json!([]), &json!([])));
}

async fn the_owner_role_of_a_new_root_is_told_and_goes_with_the_move_back(w: World) {
    let direct = async || w.boss.each(format!("/orgs/{}/members?inherited=false", w.d), "role").await;
    let detach = json!([{ "op": "org.move", "orgId": w.d, "newParentOrgId": null }]);
    assert!(
        warning(&w.boss.previews_plan(detach.clone()).await.ok(), "owner_grant")
            .starts_with("You are given the Owner role at Delta")
    );
    w.boss.applies(detach.clone()).await.ok();
    assert_eq!(direct().await, ["owner"]);
    let back = w.boss.previews(&w.d, &w.c).await.ok();
    assert!(warning(&back, "owner_grant").starts_with("This takes back the Owner role"));
    w.boss.confirms(&w.d, &w.c, &back).await.ok();
    assert_eq!((direct().await.len(), w.events("member.add").await, w.events("member.remove").await), (0, 1, 1));

    let (undo, _) = w.boss.drafts_undo(&w.boss.applies(detach.clone()).await.ok().text("eventId")).await;
    w.boss.does("apply", &undo).await.ok();
    assert!(direct().await.is_empty());

    // A merge does not hand it on, whether the org left in an earlier change or in the same one.
    let leaving = |org: &str| json!({ "op": "org.move", "orgId": org, "newParentOrgId": null });
    let xray = w.boss.post("/orgs", json!({ "parentOrgId": w.b, "name": "Xray" })).await.created().id();
    w.boss.applies(json!([leaving(&xray), merging(&xray, &w.c)])).await.ok();
    w.boss.applies(json!([leaving(&w.e)])).await.ok();
    let merge = json!([merging(&w.e, &w.c)]);
    assert!(warning(&w.boss.previews_plan(merge.clone()).await.ok(), "owner_grant").starts_with("This takes back"));
    w.boss.applies(merge).await.ok();
    assert!(w.boss.each(format!("/orgs/{}/members?inherited=false", w.c), "role").await.is_empty());

    // In another tree it may be all that its holder has there.
    w.boss.applies(detach).await.ok();
    w.boss.moves(&w.d, &w.boss.root("Zulu").await).await.ok();
    assert_eq!(direct().await, ["owner"]);
}

async fn a_restore_says_what_does_not_come_back(w: World) {
    let event = w.boss.applies(json!([merging(&w.b, &w.c)])).await.ok().text("eventId");
    let restore = |org: &str| w.boss.previews_plan(json!([{ "op": "org.restore", "orgId": org }]));
    let said = warning(&restore(&w.b).await.ok(), "restored_empty");
    assert!(
        said.starts_with("Bravo comes back without its sub-orgs, resources and members, which went to Charlie."),
        "{said}"
    );
    let (undo, _) = w.boss.drafts_undo(&event).await;
    assert_eq!(w.boss.does("preview", &undo).await.ok()["warnings"], json!([]));
    w.boss.does("apply", &undo).await.ok();
    w.boss.trashes(&w.b).await.deleted();
    assert_eq!(restore(&w.b).await.ok()["warnings"], json!([]));
}

async fn a_recipient_is_told_that_they_cannot_restore(w: World) {
    let (ann, plan) = (w.person("Ann", &[("viewer", &w.c)]).await, w.boss.resource(&w.d, "Plan").await);
    w.boss.shares(&plan, "principalId", &ann.id, "editor").await.created();
    let deletion = json!([{ "op": "resource.delete", "resourceId": plan }]);
    assert!(
        warning(&ann.previews_plan(deletion.clone()).await.ok(), "cannot_restore")
            .starts_with("You will not be able to restore Plan")
    );
    assert_eq!(w.boss.previews_plan(deletion).await.ok()["warnings"], json!([]));
}
