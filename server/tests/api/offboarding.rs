//! Removing a person from a subtree.

use orgtree_testkit::*;

on_both_databases!(
    an_open_invitation_is_withdrawn_with_the_person_also_in_the_trash,
    the_preview_says_what_remains_and_where_it_comes_from,
    what_remains_includes_the_trash_and_names_no_hidden_group,
    nobody_is_removed_in_part,
);

fn removal(person: &Person, org: &str) -> Value {
    json!([{ "op": "person.remove", "orgId": org, "principalId": person.id }])
}

async fn an_open_invitation_is_withdrawn_with_the_person_also_in_the_trash(w: World) {
    let (ann, mut invitations) = (w.person("Ann", &[("viewer", &w.b)]).await, Vec::new());
    for org in [&w.d, &w.e, &w.c] {
        invitations.push(w.boss.invites("ann@example.com", "admin", org).await);
    }
    w.boss.trashes(&w.e).await.deleted();
    w.boss.delete(format!("/orgs/{}/people/{}", w.b, ann.id)).await.deleted();
    w.boss.restores("orgs", &w.e).await.ok();
    for (invitation, status) in invitations.iter().zip([404, 404, 200]) {
        ann.post("/invitation:accept", json!({ "token": secret_in(&invitation.text("url")) })).await.has_status(status);
    }
    assert_eq!((ann.names("/orgs").await, w.events("invitation.withdraw").await), (vec!["Charlie".into()], 2));
}

async fn the_preview_says_what_remains_and_where_it_comes_from(w: World) {
    let (ann, plan) =
        (w.person("Ann", &[("editor", &w.b), ("viewer", &w.c)]).await, w.boss.resource(&w.e, "Plan").await);
    let (upper, local) = (w.boss.group(&w.a, "Auditors", &[&ann]).await, w.boss.group(&w.b, "Local", &[&ann]).await);
    w.boss.grants(&upper, "viewer", &w.d).await.created();
    w.boss.grants(&local, "admin", &w.e).await.created();
    w.boss.shares(&plan, "orgId", &w.c, "viewer").await.created();

    let preview = w.boss.previews_plan(removal(&ann, &w.b)).await.ok();
    let remains = ["Viewer at Delta, through the group Auditors.", "Viewer on Plan, which is shared with Charlie."];
    assert_eq!(preview["remains"].each("detail"), remains);
    assert_eq!(preview["remains"][0]["group"]["id"], upper);
    w.boss.applies(removal(&ann, &w.b)).await.ok();
    assert_eq!([ann.names("/orgs").await, ann.names("/resources").await], [vec!["Charlie", "Delta"], vec!["Plan"]]);

    assert_eq!(w.boss.previews_plan(removal(&ann, &w.a)).await.ok()["remains"], json!([]));
}

async fn nobody_is_removed_in_part(w: World) {
    let (ann, olga) =
        (w.person("Ann", &[("admin", &w.b)]).await, w.person("Olga", &[("viewer", &w.b), ("owner", &w.d)]).await);
    ann.trashes(&w.d).await.deleted();
    let written = w.database.writes().await;
    ann.applies(removal(&olga, &w.b)).await.refused(403, "escalation");
    assert_eq!(w.database.writes().await, written);
}

async fn what_remains_includes_the_trash_and_names_no_hidden_group(w: World) {
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[("viewer", &w.b)]).await);
    w.boss.grants(&w.boss.group(&w.c, "Committee", &[&ben]).await, "viewer", &w.c).await.created();
    w.boss.shares(&w.boss.resource(&w.b, "Plan").await, "orgId", &w.c, "viewer").await.created();
    w.boss.grants(&w.boss.group(&w.a, "Staff", &[&ben]).await, "editor", &w.d).await.created();
    ann.trashes(&w.d).await.deleted();

    let preview = ann.previews_plan(removal(&ben, &w.b)).await;
    let remains = [
        "Editor at Delta, through the group Staff, if it is restored from the trash.",
        "Viewer on Plan, which is shared with an org that you cannot see.",
    ];
    assert_eq!(preview.ok()["remains"].each("detail"), remains);
    assert!(!preview.text.contains("Committee"));
}
