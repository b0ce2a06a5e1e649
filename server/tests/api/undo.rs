//! Undoing a change from the audit log.

use orgtree_testkit::{
    picture::{Picture, everyones_access},
    planning::*,
    *,
};

on_both_databases!(
    every_kind_of_change_is_taken_back,
    a_later_change_is_never_overwritten,
    an_undo_says_what_can_no_longer_be_reversed,
    an_undo_obeys_the_laws_and_needs_the_rights,
    an_undo_reveals_nothing_that_is_hidden,
    what_an_undo_brings_back_is_no_way_round_the_rules,
    a_purged_orgs_number_is_not_mistaken_for_its_successors,
    a_deactivation_is_undone_and_redone,
);

async fn all_access(w: &World) -> impl PartialEq + std::fmt::Debug + use<> {
    everyones_access(Picture::take(&w.database).await.at(w.clock.now()))
}

/// Makes a change as the boss, and returns its event.
async fn make(w: &World, operations: Value) -> String {
    w.boss.applies(operations).await.ok().text("eventId")
}

async fn every_kind_of_change_is_taken_back(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("editor", b)]).await, w.person("Ben", &[("viewer", c)]).await);
    let (role, spare) =
        (boss.role(b, "Approver", &["org:read", "resource:approve"]).await, boss.role(a, "Spare", &["org:read"]).await);
    let (group, robot) = (boss.group(b, "Staff", &[&ben]).await, boss.makes(b, "service-accounts", "Robot").await);
    let (grant, spared) =
        (boss.grants(&group, &role, b).await.created().id(), boss.grants(&ann.id, &spare, c).await.created().id());
    boss.grants(&robot, "admin", d).await.created();
    let (file, other, binned) =
        (boss.resource(b, "File").await, boss.resource(c, "Other").await, boss.resource(c, "Binned").await);
    let part = boss.nested(b, &file, "Part").await;
    boss.delete(format!("/resources/{binned}")).await.deleted();
    let share = boss.shares(&other, "orgId", b, "editor").await.created().id();
    boss.shares(&part, "principalId", &group, "editor").await.created();
    let policy = boss.denies(b, &["resource:update"], &[&boss.id, &ann.id]).await;
    let changes = [
        json!([{ "op": "member.update", "grantId": grant, "role": "admin" }, { "op": "share.update", "shareId": share, "expiresAt": w.in_minutes(9) }]),
        json!([{ "op": "member.remove", "grantId": spared }, { "op": "role.delete", "roleId": spare }]),
        json!([{ "op": "policy.update", "policyId": policy, "except": [boss.id] }, { "op": "share.delete", "shareId": share }]),
        json!([{ "op": "policy.delete", "policyId": policy }, { "op": "policy.create", "orgId": c, "kind": "deny", "permissions": ["resource:read"], "except": [boss.id] }]),
        json!([moving(d, c), { "op": "org.update", "orgId": d, "name": "Dee", "key": "dee", "billingOrgId": c }]),
        json!([moving(e, a), moving(c, e), { "op": "org.move", "orgId": c, "newParentOrgId": b }, moving(e, c)]),
        json!([{ "op": "org.move", "orgId": e, "newParentOrgId": null }]),
        json!([{ "op": "org.merge", "orgId": b, "intoOrgId": c }]),
        json!([{ "op": "org.create", "parentOrgId": a, "name": "New", "ref": "new" }, { "op": "org.merge", "orgId": b, "intoOrgId": "ref:new" }]),
        json!([{ "op": "org.delete", "orgId": b, "cascade": true }]),
        json!([{ "op": "org.create", "parentOrgId": a, "name": "Bin", "ref": "bin" }, moving(e, "ref:bin"), { "op": "org.delete", "orgId": "ref:bin", "cascade": true }]),
        json!([{ "op": "resource.move", "resourceId": other, "targetOrgId": b, "targetResourceId": part }]),
        json!([{ "op": "resource.delete", "resourceId": file }, { "op": "resource.restore", "resourceId": binned }]),
        json!([{ "op": "resource.create", "orgId": d, "name": "Made" }, { "op": "resource.update", "resourceId": file, "name": "Filed" }]),
        json!([{ "op": "person.remove", "orgId": a, "principalId": ben.id }, { "op": "group.addMember", "groupId": group, "principalId": ann.id }]),
        json!([{ "op": "group.delete", "groupId": group }, { "op": "serviceAccount.delete", "serviceAccountId": robot }]),
        json!([{ "op": "role.update", "roleId": role, "name": "Reader", "permissions": ["resource:read"] }]),
    ];
    for operations in changes {
        let before = (all_access(&w).await, boss.chart(a).await, boss.names("/resources").await);
        let event = make(&w, operations.clone()).await;
        let writes = w.database.writes().await;
        let (undo, draft) = boss.drafts_undo(&event).await;
        assert_eq!(w.database.writes().await, writes);
        // The undo of the second merge left New in the trash, with the roles that were held there.
        let in_trash = "The role Approver of Staff at New is not put back as it was: it, or what it would go back to, is in the trash.";
        let left = ["The tokens of Robot do not come back.", in_trash];
        let left = if operations[0]["op"] == "group.delete" { &left[..] } else { &[] };
        assert_eq!(draft["irreversible"].each(""), left, "{operations}");
        assert!(!draft["steps"].to_string().contains("cannot see"), "{draft}");
        let preview = boss.does("preview", &undo).await.ok();
        assert_eq!(preview["blockers"], json!([]), "{operations}: {draft}");
        boss.post(format!("{undo}:apply"), json!({ "previewToken": preview["token"] })).await.ok();
        assert_eq!((all_access(&w).await, boss.chart(a).await, boss.names("/resources").await), before, "{operations}");
        let (_, again) = boss.drafts_undo(&event).await;
        assert!(again["operations"] == json!([]) || operations[0]["name"] == "Bin", "{operations}: {again}");
    }
    assert_sound_data(&w.database).await;
}

async fn a_later_change_is_never_overwritten(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let rename = |name: &str| json!({ "op": "org.update", "orgId": e, "name": name });
    let event = make(&w, json!([moving(d, c), moving(e, c), rename("Eve"), creating(a, "Used")])).await;
    make(&w, json!([moving(d, a), rename("Eva")])).await;
    let used = boss.all("/orgs?q=Used").await[0].id();
    boss.resource(&used, "Work").await;
    let (undo, draft) = boss.drafts_undo(&event).await;
    assert_eq!(draft["operations"], json!([moving(e, b)]));
    let left = ["Delta is not moved back", "The edit of Eva is not taken back", "Used is not deleted"];
    assert_eq!(
        draft["irreversible"].each(""),
        left.map(|what| format!("{what}: that would overwrite a later change."))
    );
    let preview = boss.does("preview", &undo).await.ok();
    assert_eq!(
        (&preview["leftOut"], preview["warnings"].each("code")),
        (&draft["irreversible"], vec!["left_out".into()])
    );

    // Nor one that is made after the draft.
    boss.moves(e, d).await.ok();
    assert_eq!(boss.does("preview", &undo).await.ok()["blockers"].each("code"), ["undo_outdated"]);
    boss.does("apply", &undo).await.refused(409, "undo_outdated");

    boss.trashes(b).await.deleted();
    boss.restores("orgs", b).await.ok();
    let restore = w.last_event().await;
    boss.moves(c, b).await.ok();
    assert_eq!(boss.drafts_undo(&restore).await.1["operations"], json!([]));
}

async fn an_undo_says_what_can_no_longer_be_reversed(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let left = async |event: &str| {
        let (_, draft) = boss.drafts_undo(event).await;
        assert_eq!(draft["operations"], json!([]));
        draft["irreversible"].each("").join(" ")
    };
    let ann = w.person("Ann", &[]).await;
    let brief = json!({ "principalId": ann.id, "role": "viewer", "expiresAt": w.in_minutes(5) });
    boss.post(format!("/orgs/{c}/members"), brief).await.created();
    boss.invites("ann@example.com", "editor", c).await;
    assert!(left(&w.last_event().await).await.contains("only orgs, resources and access can be put back"));
    let removal = make(&w, json!([{ "op": "person.remove", "orgId": a, "principalId": ann.id }])).await;
    let (moved, deleted) =
        (make(&w, json!([moving(d, c)])).await, make(&w, json!([{ "op": "org.delete", "orgId": e }])).await);
    boss.trashes(b).await.deleted();
    assert_eq!(left(&moved).await, "Delta is not moved back: it, or what it would go back to, is in the trash.");
    w.wind(60 * 24 * 31);
    let sentences = left(&removal).await;
    assert!(
        sentences.contains("Viewer of Ann at Charlie")
            && sentences.contains("would have ended")
            && sentences.contains("Invitations")
    );
    assert!(left(&deleted).await.contains("removed for good"));
    w.service.purge().await.unwrap();
    for event in [deleted, w.last_event().await] {
        assert!(left(&event).await.contains("removed for good"));
    }
    w.database.execute("UPDATE audit_events SET change_id = NULL").await.unwrap();
    boss.does("undo", &format!("/audit/{moved}")).await.refused(422, "before_history");
}

async fn an_undo_obeys_the_laws_and_needs_the_rights(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let auditor = boss.role(a, "Auditor", &["org:read", "member:read", "audit:read"]).await;
    let (aud, ann) = (w.person("Aud", &[(&auditor, a)]).await, w.person("Ann", &[("admin", a), ("owner", b)]).await);
    boss.revokes(&ann.id, b).await.deleted();
    let (undo, _) = ann.drafts_undo(&w.last_event().await).await;
    assert_eq!(ann.does("preview", &undo).await.ok()["blockers"].each("code"), ["escalation"]);
    ann.does("apply", &undo).await.refused(403, "escalation");

    let (undo, _) = aud.drafts_undo(&make(&w, json!([moving(d, c)])).await).await;
    aud.does("apply", &undo).await.lacks("org:move");
    aud.patch(&undo, json!({ "reviewers": [ann.id] })).await.ok();
    boss.put(format!("/orgs/{b}/quota"), json!({ "maxOrgs": 2 })).await.ok();
    ann.does("apply", &undo).await.refused(409, "quota_exceeded");
    boss.delete(format!("/orgs/{b}/quota")).await.deleted();
    ann.does("apply", &undo).await.ok();
}

async fn an_undo_reveals_nothing_that_is_hidden(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let (ben, vic) = (w.person("Ben", &[("admin", b)]).await, w.person("Vic", &[("viewer", a)]).await);
    let (cy, arrival, secret) =
        (w.person("Cyrus", &[("viewer", c)]).await, boss.org(c, "Arrival").await, boss.resource(e, "Payroll").await);
    boss.denies(e, &["resource:read"], &[&boss.id]).await;
    let event = make(
        &w,
        json!([
            { "op": "org.update", "orgId": d, "name": "Dee" },
            moving(&arrival, b),
            { "op": "org.update", "orgId": c, "name": "Cloak" },
            { "op": "person.remove", "orgId": c, "principalId": cy.id },
            { "op": "resource.delete", "resourceId": secret },
        ]),
    )
    .await;
    let (undo, draft) = ben.drafts_undo(&event).await;
    assert_eq!(draft["steps"], json!(["Rename Dee to “Delta”."]));
    assert_eq!(draft["irreversible"].each("").len(), 1);
    let told = format!("{draft} {}", ben.does("preview", &undo).await.text);
    for word in [a, c, &cy.id, &secret, "Alpha", "Charlie", "Cloak", "Cyrus", "Payroll"] {
        assert!(!told.contains(word), "{word} in {told}");
    }
    let unknown = ben.does("undo", &format!("/audit/{UNKNOWN}")).await;
    unknown.not_found();
    for (reader, event) in [(&vic, event), (&ben, w.last_event().await)] {
        assert_eq!(reader.does("undo", &format!("/audit/{event}")).await.text, unknown.text);
    }
}

async fn what_an_undo_brings_back_is_no_way_round_the_rules(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let (ben, vic) = (w.person("Ben", &[("admin", b)]).await, w.person("Vic", &[("viewer", a)]).await);
    let (gone, role) = (boss.group(c, "Gone", &[]).await, boss.role(c, "Gone", &["org:read"]).await);
    make(&w, json!([{ "op": "group.delete", "groupId": gone }, { "op": "role.delete", "roleId": role }])).await;
    let restoring = json!([{ "op": "group.restore", "groupId": gone }]);
    ben.applies(restoring.clone()).await.not_found();
    vic.applies(restoring.clone()).await.lacks("member:manage");
    vic.applies(json!([{ "op": "role.restore", "roleId": role }])).await.lacks("role:manage");
    boss.applies(json!([{ "op": "serviceAccount.restore", "serviceAccountId": gone }])).await.not_found();
    assert!(boss.applies(restoring.clone()).await.ok()["eventId"].is_string());
    assert_eq!(boss.applies(restoring).await.ok()["eventId"], Value::Null);

    let (group, local) = (boss.group(a, "Staff", &[]).await, boss.role(a, "Local", &["org:read"]).await);
    boss.grants(&group, &local, b).await.created();
    let rehoming = |to: &str| json!([{ "op": "group.move", "groupId": group, "orgId": to }]);
    ben.applies(rehoming(b)).await.lacks("member:manage");
    boss.applies(rehoming(d)).await.refused(409, "stranded_grant");
    boss.applies(json!([{ "op": "role.move", "roleId": local, "orgId": c }])).await.refused(409, "stranded_grant");

    let hiring = |email: &str, id: &str| json!([{ "op": "user.create", "email": email, "name": "New", "ref": id }, { "op": "member.add", "orgId": b, "principalId": id, "role": "viewer" }]);
    ben.applies(hiring("new@example.com", UNKNOWN)).await.refused(403, "forbidden");
    boss.applies(hiring("ben@example.com", UNKNOWN)).await.refused(409, "key_taken");
    boss.applies(hiring("new@example.com", &vic.id)).await.invalid("ref");
}

async fn a_purged_orgs_number_is_not_mistaken_for_its_successors(w: World) {
    let World { boss, a, c, d, .. } = &w;
    let last = boss.org(a, "Last").await;
    let ann = w.person("Ann", &[("admin", &last)]).await;
    boss.moves(d, &last).await.ok();
    let event = make(&w, json!([moving(d, c), { "op": "person.remove", "orgId": a, "principalId": ann.id }])).await;
    boss.trashes(&last).await.deleted();
    w.wind(60 * 24 * 31);
    w.service.purge().await.unwrap();
    boss.org(a, "Successor").await;
    assert_eq!(boss.drafts_undo(&event).await.1["operations"], json!([]));
}

async fn a_deactivation_is_undone_and_redone(w: World) {
    let (boss, ann) = (&w.boss, w.person("Ann", &[("admin", &w.b)]).await);
    let before = all_access(&w).await;
    boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();
    let (undo, draft) = boss.drafts_undo(&w.last_event().await).await;
    assert_eq!(draft["irreversible"], json!(["The tokens and sign-ins of Ann do not come back."]));
    let event = boss.does("apply", &undo).await.ok().text("eventId");
    assert_eq!(all_access(&w).await, before);

    let ann = w.token_holder(&ann.id).await;
    let switch = |id: &str| json!([{ "op": "user.update", "userId": id, "active": false }]);
    ann.applies(switch(&boss.id)).await.refused(403, "forbidden");
    boss.applies(switch(&boss.id)).await.invalid("userId");
    boss.does("apply", &boss.drafts_undo(&event).await.0).await.ok();
    boss.patch(format!("/users/{}", ann.id), json!({ "active": true })).await.ok();
    ann.get("/me").await.refused(401, "unauthenticated");
}
