//! Answers as of a past time. That they are right after any changes is shown by the random sequences.

use orgtree_testkit::{every_kind::furnish, *};

on_both_databases!(
    every_answer_as_of_a_time_is_the_one_that_was_given_then,
    expiry_is_judged_at_the_time_asked,
    nothing_is_claimed_of_times_before_history_or_still_to_come,
    the_past_needs_the_right_to_audit_today,
    what_is_hidden_today_is_hidden_in_the_past,
    what_was_purged_is_judged_where_it_was_last,
    a_number_that_a_purge_freed_is_not_taken_for_its_first_holder,
    a_deleted_group_keeps_its_last_name,
    changes_count_in_their_order_whatever_the_clocks_said,
);

async fn check(reader: &Person, who: &Person, (field, id): (&str, &str), time: &str) -> Reply {
    let permission = if field == "orgId" { "org:read" } else { "resource:read" };
    reader.post("/check", json!({ "principalId": who.id, "permission": permission, field: id, "asOf": time })).await
}

async fn could_read(w: &World, who: &Person, org: &str, time: &str) -> bool {
    check(&w.boss, who, ("orgId", org), time).await.ok()["allowed"].as_bool().unwrap()
}

/// Every route that takes a time, each ready for one more parameter.
fn routes(org: &str, resource: &str) -> Vec<String> {
    let of_org = ["members?", "export?", "access-review?"].map(|part| format!("/orgs/{org}/{part}"));
    let explained = [format!("/explain?orgId={org}&"), format!("/explain?resourceId={resource}&")];
    of_org.into_iter().chain(explained).chain([format!("/resources/{resource}/access?")]).collect()
}

/// The lines of a file, or the lists in JSON, in an order that does not depend on when things were made.
fn unordered(reply: &Reply) -> Value {
    fn sort(value: &mut Value) {
        value.as_object_mut().into_iter().for_each(|fields| fields.values_mut().for_each(sort));
        if let Some(items) = value.as_array_mut() {
            items.iter_mut().for_each(sort);
            items.sort_by_key(Value::to_string);
        }
    }
    let mut value = Some(reply.ok()).filter(|json| !json.is_null()).unwrap_or_else(|| reply.text.lines().collect());
    sort(&mut value);
    value
}

async fn every_answer_as_of_a_time_is_the_one_that_was_given_then(w: World) {
    furnish(&w).await;
    let (boss, users) = (&w.boss, w.boss.each("/users", "id").await);
    let mut paths = vec![format!("/orgs/{}/members?inherited=false&q=ANN@&", w.b)];
    for (org, resource) in [&w.a, &w.d].into_iter().zip(boss.each("/resources", "id").await) {
        paths.extend(routes(org, &resource));
        paths.extend(users.iter().map(|user| format!("/explain?principalId={user}&resourceId={resource}&")));
    }
    let mut answers = Vec::new();
    for path in &paths {
        answers.push(unordered(&boss.get(path).await));
    }
    let then = w.moment();

    let role = boss.all(format!("/orgs/{}/roles?q=Approver", w.a)).await[0].id();
    let operations = json!([
        { "op": "role.update", "roleId": role, "name": "Signer", "permissions": ["org:read", "resource:sign"] },
        { "op": "org.update", "orgId": w.a, "name": "Omega", "key": "omega" },
        { "op": "group.delete", "groupId": boss.each(format!("/orgs/{}/groups", w.a), "id").await[0] },
        { "op": "org.move", "orgId": w.d, "newParentOrgId": w.c },
        { "op": "org.merge", "orgId": w.b, "intoOrgId": w.c },
    ]);
    boss.applies(operations).await.ok();
    boss.trashes(&w.c).await.deleted();
    for is_purged in [false, true] {
        if is_purged {
            w.purge().await;
        }
        for (path, answer) in paths.iter().zip(&answers) {
            assert_eq!(unordered(&boss.get(format!("{path}asOf={then}")).await), *answer, "{path}");
        }
    }
    let paged = boss.all(format!("/orgs/{}/members?limit=1&asOf={then}", w.d)).await;
    assert_eq!(Value::from(paged).each("principal/name"), ["Ann", "boss", "Directory", "Robot", "Staff"]);
}

async fn expiry_is_judged_at_the_time_asked(w: World) {
    let ann = w.person("Ann", &[]).await;
    let (before, end) = (w.moment(), w.in_minutes(10));
    let grant = json!({ "principalId": ann.id, "role": "viewer", "expiresAt": end });
    w.boss.post(format!("/orgs/{}/members", w.b), grant).await.created();
    let during = w.moment();
    w.wind(60);

    assert!(!could_read(&w, &ann, &w.d, &before).await);
    assert!(could_read(&w, &ann, &w.d, &during).await);
    assert_eq!(check(&w.boss, &ann, ("orgId", &w.d), &end).await.ok().text("reasons/0/kind"), "expiredGrant");
    for (time, expired) in [(&during, false), (&end, true)] {
        let members = w.boss.all(format!("/orgs/{}/members?inherited=false&asOf={time}", w.b)).await;
        assert_eq!(members[0]["expired"], expired);
        let review = w.boss.get(format!("/orgs/{}/access-review?asOf={time}", w.b)).await;
        assert_eq!(review.text.contains("Ann"), !expired);
    }
}

async fn nothing_is_claimed_of_times_before_history_or_still_to_come(w: World) {
    let start = w.boss.get("/history").await.ok().text("since");
    let plan = w.boss.resource(&w.d, "Plan").await;
    for route in routes(&w.d, &plan) {
        let refusal = w.boss.get(format!("{route}asOf=2020-01-01T00:00:00Z")).await.refused(422, "before_history");
        assert!(refusal.text("detail").contains(&start), "{refusal}");
        w.boss.get(format!("{route}asOf={}", w.in_minutes(5))).await.invalid("asOf");
        w.boss.get(format!("{route}asOf=yesterday")).await.invalid("asOf");
        assert!(
            w.boss
                .get(format!("{route}asOf={start}"))
                .await
                .refused(404, "not_found")
                .text("detail")
                .contains("did not exist")
        );
    }
    check(&w.boss, &w.boss, ("orgId", &w.a), "2020-01-01T00:00:00Z").await.refused(422, "before_history");
    w.boss.trashes(&w.e).await.deleted();
    let binned = w.moment();
    w.boss.restores("orgs", &w.e).await.ok();
    assert!(check(&w.boss, &w.boss, ("orgId", &w.e), &binned).await.text.contains("was in the trash"));
}

async fn the_past_needs_the_right_to_audit_today(w: World) {
    let auditor = w.boss.role(&w.a, "Auditor", &["org:read", "resource:read", "audit:read"]).await;
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[(&auditor, &w.b)]).await);
    let plan = w.boss.resource(&w.d, "Plan").await;
    let then = w.moment();
    w.boss.grants(&ann.id, "viewer", &w.a).await.created();
    w.boss.revokes(&ann.id, &w.b).await.deleted();

    for route in routes(&w.d, &plan) {
        ann.get(format!("{route}asOf={then}")).await.lacks("audit:read");
        let reply = ben.get(format!("{route}asOf={then}")).await;
        match route.contains("/explain") || route.contains("/export") {
            true => drop(reply.ok()),
            false => reply.lacks("member:read"),
        }
    }
    check(&ann, &ann, ("orgId", &w.d), &then).await.lacks("audit:read");
    check(&ben, &ann, ("orgId", &w.d), &then).await.lacks("member:read");
}

async fn what_is_hidden_today_is_hidden_in_the_past(w: World) {
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[("viewer", &w.d)]).await);
    let (team, plan) = (w.boss.org(&w.d, "Team").await, w.boss.resource(&w.d, "Plan").await);
    let secret = w.boss.resource(&w.e, "Takeover").await;
    w.boss.shares(&secret, "principalId", &ben.id, "viewer").await.created();
    let then = w.moment();
    w.boss.moves(&team, &w.b).await.ok();
    w.boss.moves(&w.d, &w.c).await.ok();
    w.boss.denies(&w.e, &["resource:read"], &[&w.boss.id]).await;

    let unknown = check(&ann, &ben, ("orgId", UNKNOWN), &then).await;
    assert_eq!(check(&ann, &ben, ("orgId", &w.d), &then).await.text, unknown.text);
    for route in routes(&w.d, &plan) {
        ann.get(format!("{route}asOf={then}")).await.not_found();
    }
    check(&ann, &ben, ("resourceId", &secret), &then).await.not_found();
    let below = check(&ann, &ben, ("orgId", &team), &then).await.ok();
    assert_eq!(below.text("reasons/0/detail"), "Viewer at an org further up.");
    for org in [&w.b, &team] {
        for route in &routes(org, "")[..4] {
            let read = ann.get(format!("{route}asOf={then}")).await;
            read.ok();
            for hidden in ["Alpha", &w.a, "Delta", &w.d, "Takeover"] {
                assert!(!read.text.contains(hidden), "{route}: {}", read.text);
            }
        }
    }
    let review = w.boss.get(format!("/orgs/{}/access-review?asOf={then}", w.b)).await;
    assert!(review.text.contains("Delta") && review.text.contains("Takeover"));
}

async fn what_was_purged_is_judged_where_it_was_last(w: World) {
    let (ann, cat) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Cat", &[("admin", &w.c)]).await);
    let dan = w.person("Dan", &[("admin", &w.d)]).await;
    let folder = w.boss.resource(&w.d, "Folder").await;
    let page = w.boss.nested(&w.d, &folder, "Page").await;
    let then = w.moment();
    w.boss.moves(&w.d, &w.c).await.ok();
    w.boss.delete(format!("/resources/{page}")).await.deleted();
    w.purge().await;
    w.boss.trashes(&w.d).await.deleted();

    for is_purged in [false, true] {
        if is_purged {
            w.purge().await;
        }
        for item in [("orgId", w.d.as_str()), ("resourceId", &folder), ("resourceId", &page)] {
            assert_eq!(check(&cat, &ann, item, &then).await.ok()["allowed"], true);
            check(&ann, &ann, item, &then).await.not_found();
            check(&dan, &dan, item, &then).await.not_found();
        }
    }
    w.boss.denies(&w.c, &["resource:read"], &[]).await;
    check(&cat, &ann, ("resourceId", &page), &then).await.not_found();
}

/// SQLite gives the highest number out again, and so does PostgreSQL after a restore.
async fn a_number_that_a_purge_freed_is_not_taken_for_its_first_holder(w: World) {
    let (ann, cat) = (w.person("Ann", &[("viewer", &w.e)]).await, w.person("Cat", &[("admin", &w.c)]).await);
    let first = w.moment();
    w.boss.trashes(&w.e).await.deleted();
    w.purge().await;
    let heir = w.boss.org(&w.c, "Heir").await;
    w.boss.grants(&ann.id, "editor", &heir).await.created();
    let second = w.moment();

    assert!(could_read(&w, &ann, &w.e, &first).await && could_read(&w, &ann, &heir, &second).await);
    check(&w.boss, &ann, ("orgId", &heir), &first).await.not_found();
    check(&w.boss, &ann, ("orgId", &w.e), &second).await.not_found();
    check(&cat, &ann, ("orgId", &w.e), &first).await.not_found();
    let report = w.boss.get(format!("/orgs/{}/access-changes?since={first}&format=csv", w.a)).await;
    let rows =
        Vec::from_iter(report.text.lines().filter_map(|row| row.strip_prefix("\"Ann\",\"ann@example.com\",\"org\",")));
    assert_eq!(rows.len(), 2, "{}", report.text);
    assert!(rows[0].starts_with(r#""Echo","Viewer","","","org:read"#), "{}", rows[0]);
    assert!(rows[1].starts_with(r#""Heir","","Editor","org:read"#), "{}", rows[1]);
}

async fn a_deleted_group_keeps_its_last_name(w: World) {
    let ann = w.person("Ann", &[]).await;
    let group = w.boss.group(&w.a, "Staff", &[&ann]).await;
    w.boss.grants(&group, "viewer", &w.b).await.created();
    let then = w.moment();
    w.boss.patch(format!("/groups/{group}"), json!({ "name": "Crew" })).await.ok();
    w.boss.delete(format!("/groups/{group}")).await.deleted();
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();

    let verdict = check(&w.boss, &ann, ("orgId", &w.d), &then).await.ok();
    assert_eq!(verdict.text("reasons/0/detail"), "Viewer at Bravo, through the group Crew.");
    assert_eq!(check(&w.boss, &ann, ("orgId", &w.d), &w.moment()).await.ok().text("reasons/0/kind"), "deactivated");
}

async fn changes_count_in_their_order_whatever_the_clocks_said(w: World) {
    let ann = w.person("Ann", &[]).await;
    w.wind(10);
    let base = w.clock.now();
    let at = |seconds: i64| orgtree_core::time::Timestamp(base.0 + 1000 * seconds).to_string();
    let reads = async |seconds: i64| {
        [could_read(&w, &ann, &w.d, &at(seconds)).await, could_read(&w, &ann, &w.e, &at(seconds)).await]
    };
    // In one millisecond.
    w.boss.grants(&ann.id, "viewer", &w.b).await.created();
    w.boss.revokes(&ann.id, &w.b).await.deleted();
    // By a node whose clock is ahead, and then by one whose clock is right.
    w.wind_to(&at(20));
    w.boss.grants(&ann.id, "viewer", &w.d).await.created();
    w.wind_to(&at(10));
    w.boss.grants(&ann.id, "viewer", &w.e).await.created();
    // By one that is a year ahead.
    w.wind_to(&at(365 * 86_400));
    w.boss.revokes(&ann.id, &w.d).await.deleted();
    w.wind_to(&at(300));
    w.boss.revokes(&ann.id, &w.e).await.deleted();
    w.wind_to(&at(900));

    assert_eq!(reads(0).await, [false, false]);
    assert_eq!(reads(15).await, [false, false], "there was never a time with only the second role");
    assert_eq!(reads(20).await, [true, true]);
    assert_eq!(reads(600).await, [false, false]);
}
