//! The audit log.

use orgtree_testkit::*;

on_both_databases!(
    a_hidden_org_that_is_deleted_into_ones_own_stays_hidden,
    a_resource_made_under_a_deny_on_reading_is_in_no_log_of_someone_whom_it_binds,
    an_orgs_log_has_what_an_import_from_above_and_its_parents_deletion_do_to_it,
    one_move_event_shows_on_both_sides_without_the_other_side,
    a_former_child_that_became_the_parent_is_not_named,
    changes_are_logged_newest_first_and_can_be_filtered,
    a_change_whose_event_cannot_be_written_does_not_happen,
);

async fn one_move_event_shows_on_both_sides_without_the_other_side(w: World) {
    let (ben, cat) = (w.person("Ben", &[("admin", &w.b)]).await, w.person("Cat", &[("admin", &w.c)]).await);
    w.boss.moves(&w.d, &w.c).await.ok();
    let moves = async |person: &Person, org: &str| person.all(format!("/orgs/{org}/audit?action=org.move")).await;
    let (old_side, new_side, above) = (moves(&ben, &w.b).await, moves(&cat, &w.c).await, moves(&w.boss, &w.a).await);

    assert_eq!((above.len(), old_side[0].id(), new_side[0].id()), (1, above[0].id(), above[0].id()));
    assert_eq!(above[0]["target"], json!({ "kind": "org", "id": w.d, "name": "Delta" }));
    assert_eq!((above[0].text("actor/id"), &above[0]["details"]["summary"]["lose"]), (w.boss.id.clone(), &json!(1)));
    assert_eq!((old_side[0].text("details/from/name"), &old_side[0]["details"]["to"]), ("Bravo".into(), &Value::Null));
    assert_eq!(
        (new_side[0].text("details/to/name"), &new_side[0]["details"]["from"]),
        ("Charlie".into(), &Value::Null)
    );
}

async fn a_former_child_that_became_the_parent_is_not_named(w: World) {
    let ben = w.person("Ben", &[("admin", &w.b)]).await;
    w.boss.moves(&w.d, &w.a).await.ok();
    w.boss.moves(&w.b, &w.d).await.ok();
    let log = ben.get(format!("/orgs/{}/audit", w.b)).await;
    assert!(log.text.contains("org.move") && !log.text.contains("Delta") && !log.text.contains(&w.d));
}

async fn changes_are_logged_newest_first_and_can_be_filtered(w: World) {
    let ann = w.person("Ann", &[("editor", &w.d)]).await;
    w.wind(10);
    let since = w.in_minutes(0);
    let plan = ann.resource(&w.d, "Plan").await;
    w.wind(10);
    ann.patch(format!("/resources/{plan}"), json!({ "name": "Budget" })).await.ok();
    ann.patch(format!("/resources/{plan}"), json!({ "name": "Budget" })).await.ok();
    ann.delete(format!("/resources/{plan}")).await.deleted();
    let actions = async |query: String| w.boss.each(format!("/orgs/{}/audit?limit=2&{query}", w.d), "action").await;

    assert_eq!(
        actions(String::new()).await,
        ["resource.delete", "resource.update", "resource.create", "member.add", "org.create"]
    );
    assert_eq!(actions(format!("actorId={}", w.boss.id)).await, ["member.add", "org.create"]);
    assert_eq!(actions(format!("targetId={}", ann.id)).await, ["member.add"]);
    assert_eq!(actions(format!("since={since}&until={}", w.in_minutes(0))).await, ["resource.create"]);
    assert_eq!(w.boss.each("/audit?action=resource.update", "details/previousName").await, ["Plan"]);
    ann.get(format!("/orgs/{}/audit", w.d)).await.lacks("audit:read");
    ann.get("/audit").await.refused(403, "forbidden");
}

async fn a_change_whose_event_cannot_be_written_does_not_happen(w: World) {
    let before = w.boss.all("/orgs").await;
    w.database.texts("ALTER TABLE audit_scopes RENAME TO unreachable").await;
    w.boss.moves(&w.d, &w.c).await.refused(503, "unavailable");
    w.boss.tries_org(&w.a, "New").await.refused(503, "unavailable");
    assert_eq!(w.boss.all("/orgs").await, before);
}

/// An org's audit log and its feed, as text.
async fn logs(reader: &Person, org: &str) -> String {
    json!([reader.get(format!("/orgs/{org}/audit")).await.ok(), reader.get(format!("/orgs/{org}/changes")).await.ok()])
        .to_string()
}

async fn a_hidden_org_that_is_deleted_into_ones_own_stays_hidden(w: World) {
    let ann = w.person("Ann", &[("admin", &w.c)]).await;
    w.boss.delete(format!("/orgs/{}?reparentTo={}", w.b, w.c)).await.deleted();
    w.boss
        .applies(json!([{ "op": "org.merge", "orgId": w.boss.org(&w.a, "Hotel").await, "intoOrgId": w.c }]))
        .await
        .ok();
    let read = logs(&ann, &w.c).await;
    assert!(read.contains("Delta") && read.contains("org.merge"), "{read}");
    assert!(!read.contains("Bravo") && !read.contains(&w.b) && !read.contains("Hotel"), "{read}");
}

async fn a_resource_made_under_a_deny_on_reading_is_in_no_log_of_someone_whom_it_binds(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    w.boss.denies(&w.d, &["resource:read"], &[&w.boss.id]).await;
    let secret = w.boss.resource(&w.d, "Takeover").await;
    assert!(logs(&w.boss, &w.b).await.contains("Takeover"));
    for step in ["made", "moved away", "purged"] {
        match step {
            "moved away" => drop(w.boss.moves_resource(&secret, &w.c).await.ok()),
            "purged" => {
                w.boss.delete(format!("/resources/{secret}")).await.deleted();
                w.wind(31 * 24 * 60);
                w.service.purge().await.unwrap();
            }
            _ => {}
        }
        let read = logs(&ann, &w.b).await;
        assert!(!read.contains("Takeover") && !read.contains(&secret), "once it is {step}: {read}");
    }
}

async fn an_orgs_log_has_what_an_import_from_above_and_its_parents_deletion_do_to_it(w: World) {
    let start = w.boss.get(format!("/orgs/{}/changes?cursor=now", w.d)).await.ok().text("nextCursor");
    w.boss.imports(&w.a, format!("key,name,parent\nteam,Team,{}\n", w.d)).await.ok();
    w.boss.uploads(&w.a, "import?kind=resources", format!("name,org\nPlan,{}\n", w.d)).await.ok();
    w.boss.imports_members(&w.a, format!("email,role,org\nann@example.com,viewer,{}\n", w.d)).await.ok();
    w.boss.delete(format!("/orgs/{}?reparentTo={}", w.b, w.c)).await.deleted();
    let feed = w.boss.get(format!("/orgs/{}/changes?cursor={start}", w.d)).await.ok();
    assert_eq!(feed["items"].each("action"), ["org.create", "resource.create", "member.add", "org.move"]);
    assert_eq!(feed["items"][3]["details"]["to"]["id"], w.c);
}
