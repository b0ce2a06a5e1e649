//! The audit log.

use crate::harness::*;

on_both_databases!(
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
    w.boss.moves(&w.d, &w.c).await.refused(500, "internal");
    w.boss.tries_org(&w.a, "New").await.refused(500, "internal");
    assert_eq!(w.boss.all("/orgs").await, before);
}
