//! Drafts: who sees them, who may review them, and applying them.

use orgtree_testkit::{planning::*, *};

on_both_databases!(
    a_draft_is_kept_edited_and_applied_once,
    a_draft_exists_only_for_its_author_and_reviewers,
    a_viewer_drafts_for_a_reviewer_who_has_the_rights,
    a_reviewer_is_shown_nothing_that_is_hidden_from_them,
    naming_a_reviewer_tells_nothing_about_who_exists,
    a_reviewer_never_applies_what_they_have_not_seen,
    a_step_that_has_gone_stale_is_a_blocker_and_the_rest_is_previewed,
    a_plan_follows_its_org_and_outlives_it,
    a_plan_outlasts_its_author,
    what_a_plan_creates_is_as_hidden_as_what_is_there,
    moving_a_role_is_no_way_to_rename_it,
    an_outline_shows_the_net_result_and_nothing_hidden,
    bad_input_and_the_limits_are_refused_and_save_nothing,
);

async fn a_draft_is_kept_edited_and_applied_once(w: World) {
    let World { boss, a, c, d, .. } = &w;
    let operations = json!([
        { "op": "org.create", "parentOrgId": c, "name": "Platform", "ref": "new" },
        moving(d, "ref:new"),
    ]);
    let before = w.everything().await;
    let plan = boss.drafts(a, json!([]), &[]).await;
    assert_eq!(boss.get(&plan).await.header("etag"), "\"1\"");
    let edited = boss.with("if-match", "\"1\"").patch(&plan, json!({ "operations": operations })).await.ok();
    assert_eq!(edited["operations"], operations);
    assert_eq!(edited["steps"], json!(["Create “Platform” in Charlie.", "Move Delta to Platform."]));
    assert_eq!([edited.text("state"), edited.text("author/id"), edited.text("orgId")], ["draft", &boss.id, a]);
    boss.with("if-match", "\"1\"").patch(&plan, json!({ "name": "Late" })).await.refused(412, "stale");
    boss.with("if-match", "\"1\"").delete(&plan).await.refused(412, "stale");
    let preview = boss.does("preview", &plan).await.ok();
    assert_eq!(preview["token"], boss.previews_plan(operations).await.ok()["token"]);
    assert_eq!(w.everything().await, before);

    let applied = boss.post(format!("{plan}:apply"), json!({ "previewToken": preview["token"] })).await.ok();
    assert_eq!(applied["state"], "applied");
    assert_eq!(boss.get(format!("/orgs/{d}")).await.ok()["parentOrgId"], applied["created"]["new"]);
    let events = boss.all("/audit").await;
    assert_eq!([&events[1]["id"], &events[1]["reason"]], [&applied["eventId"], &json!("Spring reshuffle")]);

    assert_eq!(boss.does("apply", &plan).await.ok(), applied, "a retry gets the same answer");
    assert_eq!(boss.all("/audit").await, events);
    for reply in
        [boss.patch(&plan, json!({ "name": "Late" })).await, boss.delete(&plan).await, boss.does("cancel", &plan).await]
    {
        reply.refused(409, "already_applied");
    }
}

async fn a_draft_exists_only_for_its_author_and_reviewers(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("admin", a)]).await, w.person("Ben", &[("admin", a)]).await);
    let vic = w.person("Vic", &[("viewer", a)]).await;
    let audit = format!("/orgs/{a}/audit");
    let (log, feed) = (boss.all(&audit).await, boss.get(format!("/orgs/{a}/changes")).await.ok());
    let plan = ann.drafts(b, json!([moving(d, c)]), &[&ben]).await;
    ben.schedules(&plan, &w.in_minutes(60), "hold").await.ok();
    for list in ["/plans".into(), format!("/orgs/{a}/plans"), format!("/orgs/{b}/plans?state=scheduled&q=SPRING")] {
        for (reader, count) in [(&ann, 1), (&ben, 1), (boss, 0), (&vic, 0)] {
            assert_eq!(reader.all(&list).await.len(), count, "{list}");
        }
    }
    assert!(ann.all(format!("/orgs/{c}/plans")).await.is_empty() && ann.all("/plans?state=held").await.is_empty());
    let unknown = boss.get(format!("/plans/{UNKNOWN}")).await.text;
    let tries = [boss.get(&plan).await, boss.patch(&plan, json!({})).await, boss.delete(&plan).await];
    tries.iter().for_each(|reply| assert_eq!(reply.text, unknown));
    for verb in ["preview", "apply", "cancel"] {
        assert_eq!(boss.does(verb, &plan).await.text, unknown);
    }
    assert_eq!((boss.all(&audit).await, boss.get(format!("/orgs/{a}/changes")).await.ok()), (log, feed));

    ben.does("apply", &plan).await.ok();
    let record = boss.get(&plan).await.ok();
    assert_eq!([record.text("author/name"), record.text("runBy/name")], ["Ann", "Ben"], "an auditor finds it now");
    ann.does("apply", &plan).await.refused(409, "already_applied");
    vic.get(&plan).await.not_found();
}

async fn a_viewer_drafts_for_a_reviewer_who_has_the_rights(w: World) {
    let World { a, b, c, d, .. } = &w;
    let (vic, ann) = (w.person("Vic", &[("viewer", a)]).await, w.person("Ann", &[("admin", a)]).await);
    w.person("Bob", &[("editor", b)]).await;
    let plan = vic.drafts(a, json!([creating(c, "New"), moving(d, c)]), &[&ann]).await;
    let preview = vic.does("preview", &plan).await.ok();
    assert_eq!(preview["blockers"].each("code"), ["forbidden", "forbidden"]);
    assert_eq!(preview["blockers"][1]["operation"], 1);
    assert_eq!(preview["changes"].each("principal/name"), ["Bob"], "the impact is shown all the same");
    vic.does("apply", &plan).await.lacks("org:create");
    vic.schedules(&plan, &w.in_minutes(5), "hold").await.lacks("org:create");

    ann.patch(&plan, json!({ "name": "Mine" })).await.refused(403, "forbidden");
    ann.delete(&plan).await.refused(403, "forbidden");
    assert_eq!(ann.does("preview", &plan).await.ok()["blockers"], json!([]));
    ann.post(format!("{plan}:apply"), json!({ "previewToken": preview["token"] })).await.ok();
    assert_eq!(w.boss.get("/audit?limit=1").await.ok().text("items/0/actor/name"), "Ann");
}

async fn a_reviewer_is_shown_nothing_that_is_hidden_from_them(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let (ben, cy) = (w.person("Ben", &[("admin", b)]).await, w.person("Cyrus", &[]).await);
    let grant = boss.grants(&cy.id, "admin", c).await.created().id();
    let (secret, group) = (boss.resource(e, "Payroll").await, boss.group(c, "Insiders", &[]).await);
    boss.denies(e, &["resource:read"], &[&boss.id]).await;
    let operations = json!([
        creating(d, "Open"),
        { "op": "org.create", "parentOrgId": c, "name": "Skunkworks", "ref": "skunk" },
        creating("ref:skunk", "Deeper"),
        moving(d, c),
        { "op": "member.remove", "grantId": grant },
        { "op": "resource.delete", "resourceId": secret },
        { "op": "person.remove", "orgId": b, "principalId": cy.id },
        { "op": "group.delete", "groupId": group },
        { "op": "user.create", "email": "hire@example.com", "name": "Hire" },
    ]);
    let plan = boss.drafts(a, operations.clone(), &[&ben, &cy]).await;
    boss.schedules(&plan, &w.in_minutes(5), "hold").await.ok();
    boss.delete(format!("/orgs/{c}/members/{grant}")).await.deleted();
    boss.grants(&cy.id, "viewer", c).await.created();
    w.wind(5);
    w.service.run_due_plans().await.unwrap();

    let (read, preview, applied) =
        (ben.get(&plan).await, ben.does("preview", &plan).await, ben.does("apply", &plan).await);
    assert_eq!(read.ok()["operations"], json!([operations[0], null, null, null, null, null, null, null, null]));
    assert_eq!([&read.ok()["state"], &read.ok()["orgId"]], [&json!("held"), &Value::Null]);
    assert_eq!(preview.ok()["blockers"].each("code"), ["not_found"; 8]);
    assert_eq!(applied.refused(404, "not_found")["operation"], 1);
    let scheduled = ben.schedules(&plan, &w.in_minutes(5), "hold").await;
    scheduled.not_found();
    let hidden = [a, c, &grant, &secret, &group, &cy.id].map(String::as_str);
    let names = ["Alpha", "Charlie", "Skunkworks", "skunk", "Deeper", "Payroll", "Insiders", "Cyrus", "hire@"];
    for reply in [read, preview, applied, scheduled, ben.get("/plans").await] {
        hidden.iter().chain(&names).for_each(|word| assert!(!reply.text.contains(word), "{word} in {}", reply.text));
    }
    assert_eq!(boss.get(&plan).await.ok()["operations"], operations);
}

async fn naming_a_reviewer_tells_nothing_about_who_exists(w: World) {
    let World { boss, b, c, .. } = &w;
    let (ann, hidden) = (w.person("Ann", &[("admin", b)]).await, w.person("Cy", &[("admin", c)]).await);
    let names = async |id: &str| ann.post(format!("/orgs/{b}/plans"), json!({ "name": "P", "reviewers": [id] })).await;
    let unknown = names(UNKNOWN).await;
    unknown.invalid("reviewers");
    assert_eq!(names(&hidden.id).await.text, unknown.text);
    assert_eq!(names(&boss.group(b, "Group", &[]).await).await.text, unknown.text);
    assert_eq!(names(&boss.id).await.created()["reviewers"].each("id"), [boss.id.as_str()]);
    assert_eq!(ann.all("/plans").await.len(), 1);
}

async fn a_reviewer_never_applies_what_they_have_not_seen(w: World) {
    let World { a, b, c, d, .. } = &w;
    let (vic, ann) = (w.person("Vic", &[("viewer", a)]).await, w.person("Ann", &[("admin", a)]).await);
    let plan = vic.drafts(a, json!([moving(d, c)]), &[&ann]).await;
    let (seen, tag) = (ann.does("preview", &plan).await.ok(), ann.get(&plan).await.header("etag").to_owned());
    ann.schedules(&plan, &w.in_minutes(5), "proceed").await.ok();

    // Vic takes Ann off the plan while swapping its steps.
    let promotion = json!([{ "op": "member.add", "orgId": b, "principalId": vic.id, "role": "admin" }]);
    assert_eq!(vic.patch(&plan, json!({ "reviewers": [] })).await.ok()["state"], "draft");
    vic.patch(&plan, json!({ "operations": promotion })).await.ok();
    vic.patch(&plan, json!({ "reviewers": [ann.id] })).await.ok();
    let before = w.everything().await;
    w.wind(10);
    w.service.run_due_plans().await.unwrap();
    ann.post(format!("{plan}:apply"), json!({ "previewToken": seen["token"] })).await.refused(409, "preview_stale");
    ann.with("if-match", &tag).does("apply", &plan).await.refused(412, "stale");
    let late = json!({ "at": w.in_minutes(5), "previewToken": seen["token"] });
    ann.post(format!("{plan}:schedule"), late).await.refused(409, "preview_stale");
    let fresh = &ann.does("apply", &plan).await.refused(409, "preview_stale")["preview"];
    assert_eq!(w.everything().await, before);
    assert_eq!(fresh["changes"].each("principal/name"), ["Vic"]);
    ann.post(format!("{plan}:apply"), json!({ "previewToken": fresh["token"] })).await.ok();
}

async fn a_step_that_has_gone_stale_is_a_blocker_and_the_rest_is_previewed(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    w.person("Bob", &[("editor", b)]).await;
    let plan = boss.drafts(a, json!([moving(e, c), moving(b, b), moving(d, c)]), &[]).await;
    boss.trashes(e).await.deleted();
    let preview = boss.does("preview", &plan).await.ok();
    assert_eq!(preview["blockers"].each("code"), ["not_found", "cycle"]);
    assert_eq!(preview["changes"].each("places/0/name"), ["Delta"]);
    assert_eq!(boss.does("apply", &plan).await.refused(404, "not_found")["operation"], 0);
    assert_eq!(boss.state_of(&plan).await, "draft");
}

async fn a_plan_follows_its_org_and_outlives_it(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let plan = boss.drafts(d, json!([creating(e, "Late")]), &[]).await;
    boss.schedules(&plan, &w.in_minutes(60 * 24 * 40), "hold").await.ok();
    let listed_at = async |org: &str| boss.all(format!("/orgs/{org}/plans")).await.len();
    boss.moves(d, c).await.ok();
    assert_eq!([listed_at(b).await, listed_at(c).await], [0, 1]);
    boss.applies(json!([{ "op": "org.merge", "orgId": d, "intoOrgId": b }])).await.ok();
    boss.trashes(c).await.deleted();
    assert_eq!(listed_at(a).await, 1);
    w.wind(60 * 24 * 41);
    w.service.purge().await.unwrap();
    assert_eq!(boss.get(&plan).await.ok().text("orgId"), *a);
    w.service.run_due_plans().await.unwrap();
    assert_eq!(boss.state_of(&plan).await, "applied");

    boss.trashes(a).await.deleted();
    w.wind(60 * 24 * 31);
    w.service.purge().await.unwrap();
    assert_eq!(w.database.count("saved_plan_operations").await, 0, "a tree takes its plans with it");
}

async fn a_plan_outlasts_its_author(w: World) {
    let World { boss, a, c, d, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("admin", a)]).await, w.person("Ben", &[("admin", a)]).await);
    let (kept, dropped) =
        (ann.drafts(a, json!([moving(d, c)]), &[boss]).await, ann.drafts(a, json!([]), &[boss]).await);
    let other = ben.drafts(a, json!([]), &[boss]).await;
    boss.delete(format!("/orgs/{a}/people/{}", ann.id)).await.deleted();
    ann.get(&kept).await.not_found();
    assert!(ann.all("/plans").await.is_empty());
    boss.delete(&dropped).await.deleted();
    boss.does("apply", &kept).await.ok();
    boss.delete(&other).await.refused(403, "forbidden");
    boss.patch(format!("/users/{}", ben.id), json!({ "active": false })).await.ok();
    boss.delete(&other).await.deleted();
}

async fn bad_input_and_the_limits_are_refused_and_save_nothing(w: World) {
    let World { boss, a, .. } = &w;
    let saves = async |body: Value| boss.post(format!("/orgs/{a}/plans"), body).await;
    saves(json!({ "operations": [] })).await.invalid("name");
    saves(json!({ "name": "P", "operations": vec![creating(a, "X"); 1001] })).await.invalid("operations");
    let many = Vec::from_iter((0..51).map(|_| uuid::Uuid::new_v4()));
    saves(json!({ "name": "P", "reviewers": many })).await.invalid("reviewers");
    let typo = saves(json!({ "name": "P", "operations": [creating(a, "X"), moving("nowhere", a)] })).await;
    typo.invalid("orgId");
    assert_eq!(typo.json()["operation"], 1);
    assert_eq!(w.database.count("saved_plans").await, 0);

    let plan = boss.drafts(a, json!([]), &[]).await;
    boss.patch(&plan, json!({ "operations": null })).await.invalid("operations");
    w.database.execute("UPDATE saved_plans SET operation_count = 2000000").await.unwrap();
    saves(json!({ "name": "P", "operations": [creating(a, "X")] })).await.refused(409, "quota_exceeded");
    boss.delete(&plan).await.deleted();
    assert_eq!(w.database.count("saved_plans").await, 0);
}

async fn an_outline_shows_the_net_result_and_nothing_hidden(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let reviewer = w.person("Vera", &[("viewer", c)]).await;
    let operations = json!([
        { "op": "org.create", "parentOrgId": c, "name": "Platform", "ref": "new" },
        { "op": "org.update", "orgId": d, "name": "Data" },
        { "op": "org.merge", "orgId": b, "intoOrgId": "ref:new" },
        moving(e, c),
        moving(c, e),
    ]);
    let plan = boss.drafts(a, operations, &[&reviewer]).await;
    let outline = boss.get(format!("{plan}/outline")).await.ok();
    let line = |org: &Value| {
        let above = Vec::from_iter(org["ancestors"].as_array().unwrap().iter().map(|above| above.text("name")));
        format!(
            "{}/{} {} {} {}",
            above.join("/"),
            org.text("name"),
            org.text("fate"),
            org["isMoved"],
            org["renamedFrom"]
        )
    };
    let lines = |outline: &Value| Vec::from_iter(outline["orgs"].as_array().unwrap().iter().map(line));
    assert_eq!(
        lines(&outline),
        [
            "Alpha/Bravo deleted false null",
            "Alpha/Charlie/Echo kept true null",
            "Alpha/Charlie/Platform created false null",
            "Alpha/Charlie/Platform/Data kept true \"Delta\"",
        ]
    );
    assert_eq!(outline["orgs"][3]["ancestors"][2]["id"], outline["orgs"][2]["id"]);
    assert_eq!(outline["orgs"][2]["ref"], "new");
    assert_eq!(boss.get(format!("{plan}/outline")).await.ok(), outline, "a new org keeps its stand-in");

    let seen = reviewer.get(format!("{plan}/outline")).await.ok();
    assert_eq!(lines(&seen), ["Charlie/Platform created false null"]);
}

async fn what_a_plan_creates_is_as_hidden_as_what_is_there(w: World) {
    let World { boss, a, b, .. } = &w;
    let ann = w.person("Ann", &[("admin", a)]).await;
    boss.denies(b, &["resource:read"], &[&boss.id]).await;
    let operations = json!([
        { "op": "org.create", "parentOrgId": b, "name": "Team", "ref": "team" },
        { "op": "resource.create", "orgId": "ref:team", "name": "Secret list" },
        { "op": "resource.create", "orgId": b, "name": "Secret memo" },
        { "op": "org.create", "parentOrgId": null, "name": "Spin-off" },
    ]);
    let plan = boss.drafts(a, operations, &[&ann]).await;
    let drafted = ann.get(&plan).await.text;
    assert!(drafted.contains("Team") && !drafted.contains("Secret"), "{drafted}");
    boss.does("apply", &plan).await.ok();
    let applied = ann.get(&plan).await.text;
    assert!(applied.contains("Team") && !applied.contains("Secret") && !applied.contains("Spin-off"), "{applied}");
}

async fn moving_a_role_is_no_way_to_rename_it(w: World) {
    let World { boss, a, b, .. } = &w;
    let ann = w.person("Ann", &[(&boss.role(a, "Definer", &["org:read", "role:manage"]).await, a)]).await;
    let role = boss.role(b, "Super", &["org:read", "policy:manage"]).await;
    let moved = json!({ "op": "role.move", "roleId": role, "orgId": a });
    let renamed = json!({ "op": "role.update", "roleId": role, "name": "Read only" });
    ann.applies(json!([moved, renamed])).await.refused(403, "escalation");
}
