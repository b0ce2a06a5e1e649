//! An import that is saved as a draft, and applied later.

use orgtree_testkit::*;

on_both_databases!(
    a_draft_of_orgs_does_what_the_import_would,
    a_draft_of_members_does_what_the_import_would,
    a_draft_of_resources_does_what_the_import_would,
    a_draft_may_be_larger_than_a_request,
    a_file_that_the_import_refuses_leaves_no_draft,
);

/// Drafts and applies a file. The token covers every edit and its impact, and is the import's own.
async fn by_way_of_a_draft(w: &World, query: &str, file: &str) -> Value {
    let (boss, before) = (&w.boss, (w.everything().await, w.database.writes().await));
    let token = boss.uploads(&w.a, &format!("previewImport?{query}"), file).await.ok().text("token");
    let draft =
        boss.uploads(&w.a, &format!("import?saveAs=From+HR&previewToken={token}&{query}"), file).await.created();
    assert_eq!([draft.text("name"), draft.text("state")], ["From HR", "draft"]);
    assert_eq!((w.everything().await, w.database.writes().await), before);
    boss.post(format!("/plans/{}:apply", draft.id()), json!({ "previewToken": token })).await.ok();

    let after = w.database.writes().await;
    boss.uploads(&w.a, &format!("import?{query}"), file).await.ok();
    assert_eq!(w.database.writes().await, after, "the import found something left to do");
    assert_sound_data(&w.database).await;
    draft
}

async fn a_draft_of_orgs_does_what_the_import_would(w: World) {
    let World { boss, a, b, d, .. } = &w;
    w.person("Ann", &[("viewer", b)]).await;
    let file = format!("key,name,parent\nf,Foxtrot,\ng,Golf,f\n{d},Delta Two,g\n{b},Bravo,{d}\n");
    by_way_of_a_draft(&w, "missing=remove", &file).await;
    assert_eq!(boss.chart(a).await.len(), 4);
    assert!(boss.chart(a).await.contains(&format!("Foxtrot > Golf > Delta Two > Bravo {b}")));
}

async fn a_draft_of_members_does_what_the_import_would(w: World) {
    let World { boss, b, c, .. } = &w;
    w.person("Ann", &[("viewer", b), ("admin", c)]).await;
    let file = "email,name,role,org,expires\nann@example.com,Ann,viewer,Bravo,2999-01-01\n\
                new@example.com,Newcomer,editor,Bravo,\nnew@example.com,Newcomer,viewer,Charlie,\n";
    let draft = by_way_of_a_draft(&w, "kind=members&missing=remove", file).await;
    assert_eq!(draft["steps"][2], "Give Newcomer the role Editor at Bravo.");
    assert_eq!(boss.each(format!("/orgs/{c}/members?inherited=false"), "principal/name").await, ["Newcomer"]);
}

async fn a_draft_of_resources_does_what_the_import_would(w: World) {
    let World { boss, b, c, .. } = &w;
    w.person("Ann", &[("viewer", b)]).await;
    boss.tries_resource(b, json!({ "name": "Old", "type": "doc", "key": "one" })).await.created();
    by_way_of_a_draft(&w, "kind=resources", "key,name,type,org\none,Renamed,doc,Charlie\ntwo,Fresh,doc,Charlie\n")
        .await;
    assert_eq!(boss.names(format!("/orgs/{c}/resources")).await, ["Fresh", "Renamed"]);
}

async fn a_draft_may_be_larger_than_a_request(w: World) {
    let rows = String::from_iter((1..=5200).map(|no| format!("k{no},Unit {no},k{}\n", no / 10)));
    let draft = by_way_of_a_draft(&w, "", &format!("key,name,parent\nk0,Top,\n{rows}")).await;
    let count = |plan: &Value, field: &str| plan[field].as_array().unwrap().len();
    assert_eq!([count(&draft, "operations"), count(&draft, "steps")], [5201, 1000]);
    let first = w.boss.get(format!("/plans/{}?maxOperations=3", draft.id())).await.ok();
    assert_eq!((count(&first, "operations"), &first["operationCount"]), (3, &json!(5201)));
    assert_eq!(count(&w.boss.all("/plans").await[0], "operations"), 100);

    let (undo, _) = w.boss.drafts_undo(&first.text("eventId")).await;
    w.boss.does("apply", &undo).await.ok();
    assert_eq!(w.boss.chart(&w.a).await.len(), 4);
}

async fn a_file_that_the_import_refuses_leaves_no_draft(w: World) {
    let World { boss, a, .. } = &w;
    let file = "key,name,parent\nf,Foxtrot,\ng,Golf,f\nh,Hotel,h\n";
    boss.uploads(a, "import?saveAs=Draft", file).await.refused(422, "import_problems");
    boss.uploads(a, "import?saveAs=&onProblem=repair", file).await.invalid("saveAs");
    boss.uploads(a, "import?saveAs=Draft&onProblem=repair&previewToken=old", file).await.refused(409, "preview_stale");
    assert!(boss.all("/plans").await.is_empty());
    by_way_of_a_draft(&w, "onProblem=repair", file).await;
}
