//! The journal. That it holds every edit is shown by the random sequences.

use orgtree_testkit::{
    picture::{Picture, assert_rewinds},
    *,
};

on_both_databases!(the_journal_holds_no_name_or_address_of_a_person, imports_and_invitations_are_in_the_journal);

async fn the_journal_holds_no_name_or_address_of_a_person(w: World) {
    let ann = w.person("Annabel", &[("admin", &w.b)]).await;
    ann.trashes(&w.d).await.deleted();
    w.boss.group(&w.a, "Staff", &[&ann]).await;
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();
    let entries =
        w.database.texts("SELECT key || coalesce(old_value, '') || coalesce(new_value, '') FROM journal_edits").await;
    let all = entries.concat().to_lowercase();
    assert!(all.contains(&ann.id) && !all.contains("annabel") && !all.contains("example.com"), "{all}");
}

async fn imports_and_invitations_are_in_the_journal(w: World) {
    let (then, picture) = (w.database.last_change().await, Picture::take(&w.database).await);
    w.boss.imports(&w.c, "key,name,parent\nf,Foxtrot,\ng,Golf,f\n").await.ok();
    w.boss.imports(&w.c, "key,name,parent\ng,Golf,\nf,Renamed,g\n").await.ok();
    w.boss.imports_members(&w.c, "email,role,org\nann@example.com,viewer,g\n").await.ok();
    w.boss.uploads(&w.c, "import?kind=resources", "name,org\nPlan,f\n").await.ok();
    w.signs_up(&w.boss.invites("ben@example.com", "editor", &w.d).await).await;
    w.boss.post("/orgs:createSample", Value::Null).await.created();
    assert_rewinds(&w.database, then, &picture).await;
}
