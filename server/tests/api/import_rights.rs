//! An import obeys the same laws as any other change, and gives nothing to the wrong person or at the wrong org.

use orgtree_testkit::*;

on_both_databases!(
    an_address_that_anybody_may_have_claimed_gets_no_role_from_a_file,
    an_id_in_a_file_beats_a_key_that_looks_like_it,
    each_resource_must_be_allowed_where_it_goes,
    a_nested_resource_with_another_org_than_its_parents_is_a_row_problem,
    the_preview_knows_that_the_last_owner_cannot_be_given_an_expiry,
    an_address_with_a_combining_accent_matches_its_account,
);

async fn an_address_that_anybody_may_have_claimed_gets_no_role_from_a_file(w: World) {
    let theirs = w.boss.root("Theirs").await;
    let (mallory, address) = (w.person("Mallory", &[("admin", &theirs)]).await, "chief@example.com");
    let impostor = w.signs_up(&mallory.invites(address, "viewer", &theirs).await).await;
    let link =
        "INSERT INTO identities SELECT 'https://id.example.com', 'm', id FROM principals WHERE name = 'Newcomer'";
    w.database.execute(link).await.unwrap();
    let file = format!("email,role\n{address},owner\n");
    let problems = &w.boss.imports_members(&w.a, file.clone()).await.refused(422, "import_problems")["problems"];
    assert_eq!(problems.each("code"), ["unknown_user"]);
    assert_eq!(impostor.names("/orgs").await, ["Theirs"]);

    // Once somebody in this tree has given the account something, it is known here.
    w.boss.grants(&impostor.id, "viewer", &w.c).await.created();
    w.boss.imports_members(&w.a, file).await.ok();
}

async fn an_id_in_a_file_beats_a_key_that_looks_like_it(w: World) {
    let ann = w.person("Ann", &[("admin", &w.d)]).await;
    ann.patch(format!("/orgs/{}", w.d), json!({ "key": w.c })).await.ok();
    w.boss.uploads(&w.a, "import?kind=resources", format!("name,org\nPayroll,{}\n", w.c)).await.ok();
    w.boss.imports_members(&w.a, format!("email,role,org\nben@example.com,viewer,{}\n", w.c)).await.ok();
    w.boss.imports(&w.a, format!("key,name,parent\nteam,Team,{}\n", w.c)).await.ok();
    assert_eq!(w.boss.names(format!("/orgs/{}/resources", w.c)).await, ["Payroll"]);
    assert_eq!(w.boss.all(format!("/orgs/{}/members?inherited=false", w.c)).await.len(), 1);
    assert_eq!(ann.names("/orgs").await, ["Delta"]);
}

async fn each_resource_must_be_allowed_where_it_goes(w: World) {
    let file = |one: &str, two: &str| format!("key,name,type,org\none,One,document,{one}\ntwo,Two,document,{two}\n");
    w.boss.uploads(&w.a, "import?kind=resources", file(&w.c, &w.c)).await.ok();
    w.boss
        .post(format!("/orgs/{}/policies", w.e), json!({ "kind": "allowedTypes", "types": ["site"] }))
        .await
        .created();
    w.boss.uploads(&w.a, "import?kind=resources", file(&w.d, &w.e)).await.refused(409, "type_not_allowed");
    assert_eq!(w.boss.names(format!("/orgs/{}/resources", w.c)).await, ["One", "Two"]);
}

async fn a_nested_resource_with_another_org_than_its_parents_is_a_row_problem(w: World) {
    let file = |folder: &str, page: &str| format!("key,name,org\nfolder,Folder,{folder}\npage,Page,{page}\n");
    let folder = w.boss.tries_resource(&w.c, json!({ "name": "Folder", "key": "folder" })).await.created().id();
    w.boss.tries_resource(&w.c, json!({ "name": "Page", "key": "page", "parentResourceId": folder })).await.created();
    let refusal = w.boss.uploads(&w.a, "import?kind=resources", file(&w.d, &w.c)).await.refused(422, "import_problems");
    assert_eq!(refusal["problems"][0]["line"], 3);
    w.boss.uploads(&w.a, "import?kind=resources", file(&w.d, &w.d)).await.ok();
    assert_eq!(w.boss.names(format!("/orgs/{}/resources", w.d)).await, ["Folder", "Page"]);
}

async fn the_preview_knows_that_the_last_owner_cannot_be_given_an_expiry(w: World) {
    let file = "email,role,expires\nboss@example.com,owner,2999-01-01\n";
    let report = w.boss.uploads(&w.a, "previewImport?kind=members", file).await.ok();
    assert_eq!(report["impact"]["blockers"].each("code"), ["last_owner"]);
    w.boss.imports_members(&w.a, file).await.refused(409, "last_owner");
}

async fn an_address_with_a_combining_accent_matches_its_account(w: World) {
    let renee =
        w.boss.post("/users", json!({ "email": "ren\u{e9}e@example.com", "name": "Renée" })).await.created().id();
    let report = w.boss.imports_members(&w.b, "email,role\nrene\u{301}e@example.com,viewer\n").await.ok();
    assert_eq!(report["usersCreated"], 0);
    assert_eq!(w.boss.each(format!("/orgs/{}/members?inherited=false", w.b), "principal/id").await, [renee]);
}
