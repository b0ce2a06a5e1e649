//! Importing and reorganising: the plan, its rules and its commit.

use orgtree_testkit::*;

on_both_databases!(
    the_uk_register_imports_with_its_several_parents_repaired,
    the_us_contracting_offices_import_by_their_codes,
    every_problem_is_reported_by_line_and_repaired_only_on_request,
    rows_that_are_too_deep_are_reported_and_lifted,
    a_second_file_reorganises_with_one_preview_that_binds_the_commit,
    a_parent_and_its_child_can_swap_places,
    an_import_obeys_the_rules_of_single_moves,
    an_import_neither_moves_nor_reveals_an_org_outside_its_subtree,
    an_import_that_fails_at_its_last_write_leaves_nothing,
    members_import_by_the_same_rules,
    resources_import_and_move_by_the_same_rules,
    the_access_review_expands_groups_and_names_each_source,
);

const CHART: &str = "id,name,parent\n1,Sales,\n2,Europe,1\n3,Spain,2\n4,Finance,\n";

fn counts(report: &Value) -> [u64; 5] {
    ["created", "renamed", "moved", "unchanged", "missing"].map(|count| report[count].as_u64().unwrap())
}

fn problems(report: &Value) -> Vec<(u64, &str)> {
    report["problems"]
        .as_array()
        .unwrap()
        .iter()
        .map(|problem| (problem["line"].as_u64().unwrap(), problem["code"].as_str().unwrap()))
        .collect()
}

async fn keyed(w: &World, key: &str) -> String {
    w.boss.all(format!("/orgs?key={key}")).await[0].id()
}

/// Of every org's path and key below `top`. The digests that it is compared with are those of release 0.1.0.
async fn digest(w: &World, top: &str) -> String {
    let digest = <sha2::Sha256 as sha2::Digest>::digest(w.boss.chart(top).await.join("\n"));
    digest.iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}

async fn the_uk_register_imports_with_its_several_parents_repaired(w: World) {
    let Some(file) = public_data("uk-govuk-organisations.tsv") else { return };
    let refused = w.boss.imports(&w.c, file.clone()).await.refused(422, "import_problems");
    assert_eq!(refused["problems"].each("code"), ["several_parents"; 16]);

    let report = w.boss.uploads(&w.c, "import?onProblem=repair", file.clone()).await.ok();
    assert_eq!((counts(&report), &report["problems"]), ([1016, 0, 0, 0, 0], &refused["problems"]));
    assert_eq!(["key", "name", "parent"].map(|part| report["layout"].text(part)), ["govuk", "name", "parent-govuks"]);
    assert_eq!(w.boss.get(format!("/orgs/{}", w.c)).await.ok()["childCount"], 459);
    assert_eq!(digest(&w, &w.c).await, "d27f71afac67c6df");
    assert_eq!(counts(&w.boss.uploads(&w.c, "import?onProblem=repair", file).await.ok()), [0, 0, 0, 1016, 0]);
}

async fn the_us_contracting_offices_import_by_their_codes(w: World) {
    let Some(file) = public_data("us-fpds-contracting-offices.csv") else { return };
    assert_eq!(counts(&w.boss.imports(&w.c, file.clone()).await.ok()), [6862, 0, 0, 0, 0]);
    let orgs = w.boss.all("/orgs?limit=1000").await;
    let at_depth = |depth: u64| orgs.iter().filter(|org| org["depth"] == depth && org["key"].is_string()).count();
    assert_eq!([3, 4, 5].map(at_depth), [85, 211, 6566]);
    assert_eq!(orgs.iter().filter_map(|org| org["childCount"].as_u64()).max(), Some(1044));
    assert_eq!(w.boss.names("/orgs?key=0000/0099/023106").await, ["US CAPITOL POLICE PROCUREMENT"]);
    assert_eq!(digest(&w, &w.c).await, "bab4e293a480fc8c");
    assert_eq!(counts(&w.boss.imports(&w.c, file).await.ok()), [0, 0, 0, 6862, 0]);
}

async fn every_problem_is_reported_by_line_and_repaired_only_on_request(w: World) {
    let file = "id,name,parent\n1,Fine,\n2,Orphan,99\n3,Own,3\n4,Ring A,5\n5,Ring B,4\n1,Other name,\n\n6,Two,1;2\n,No key,1\n7,,1\n6,Two,3\n1,Fine,\n8,Extra,1,cell\n9,\"Bad\u{7}\",\n";
    let before = w.everything().await;
    let refused = w.boss.imports(&w.c, file).await.refused(422, "import_problems");
    let expected = [
        (3, "unknown_parent"),
        (4, "own_parent"),
        (5, "cycle"),
        (7, "duplicate_key"),
        (9, "several_parents"),
        (10, "missing_key"),
        (11, "missing_name"),
        (12, "duplicate_key"),
        (14, "extra_cells"),
        (15, "invalid_value"),
    ];
    assert_eq!(problems(&refused), expected);
    assert_eq!(
        w.boss.uploads(&w.c, "previewImport", file).await.ok()["impact"]["blockers"].each("code"),
        ["import_problems"]
    );
    assert_eq!(w.everything().await, before);

    let repaired = w.boss.uploads(&w.c, "import?onProblem=repair", file).await.ok();
    assert_eq!(repaired["problems"].each("repair").len(), expected.len());
    let chart = [
        "Bad\u{fffd} 9",
        "Fine 1",
        "Fine > 7 7",
        "Fine > Extra 8",
        "Fine > No key No key",
        "Fine > Two 6",
        "Orphan 2",
        "Own 3",
        "Ring A 4",
        "Ring A > Ring B 5",
    ];
    assert_eq!(w.boss.chart(&w.c).await, chart);
    w.assert_sound().await;
}

async fn rows_that_are_too_deep_are_reported_and_lifted(w: World) {
    let file: String = ["id,name,parent\n".into()]
        .into_iter()
        .chain((1..=20).map(|level| format!("{level},Level,{}\n", level - 1)))
        .collect();
    assert_eq!(
        problems(&w.boss.imports(&w.c, file.clone()).await.refused(422, "import_problems")),
        [(20, "too_deep"), (21, "too_deep")]
    );
    w.boss.uploads(&w.c, "import?onProblem=repair", file).await.ok();
    assert_eq!(w.boss.get(format!("/orgs/{}", keyed(&w, "17").await)).await.ok()["childCount"], 3);

    // B's children are not in the file, but would be carried past the limit.
    let carried = format!("id,name,parent\n{},Bravo,17\n", w.b);
    w.boss.imports(&w.a, carried).await.refused(409, "depth_exceeded");
    w.assert_sound().await;
}

async fn a_second_file_reorganises_with_one_preview_that_binds_the_commit(w: World) {
    w.boss.imports(&w.c, CHART).await.ok();
    let (sales, spain, finance) = (keyed(&w, "1").await, keyed(&w, "3").await, keyed(&w, "4").await);
    let (plan, sam) = (w.boss.resource(&spain, "Plan").await, w.person("Sam", &[("viewer", &sales)]).await);
    w.person("Fay", &[("editor", &finance)]).await;
    w.boss.delete(format!("/orgs/{}", w.boss.org(&spain, "Deleted").await)).await.deleted();
    let file = "id,name,parent\n3,Iberia,5\n5,Regions,4\n4,Finance,\n1,Sales,\n";

    let preview = w.boss.uploads(&w.c, "previewImport", file).await.ok();
    assert_eq!((counts(&preview), preview["missingOrgs"].each("name")), ([1, 1, 1, 2, 1], vec!["Europe".into()]));
    assert_eq!(preview["impact"]["changes"].each("principal/name"), ["Sam", "Fay"]);
    assert_eq!(preview["tree"].each("name"), ["Charlie", "Finance", "Regions", "Iberia", "Sales", "Europe"]);
    assert_eq!(
        (preview.text("tree/3/movedFrom"), preview.text("tree/3/renamedFrom")),
        ("Europe".into(), "Spain".into())
    );

    let commit = async |preview: &Value, file: &str| {
        w.boss.uploads(&w.c, &format!("import?previewToken={}", preview.text("token")), file).await
    };
    commit(&preview, &file.replace("Regions", "Areas")).await.refused(409, "preview_stale");
    w.person("Fred", &[("viewer", &finance)]).await;
    commit(&preview, file).await.refused(409, "preview_stale");
    let preview = w.boss.uploads(&w.c, "previewImport", file).await.ok();
    commit(&preview, file).await.ok();

    assert_eq!(
        w.boss.chart(&w.c).await,
        ["Finance 4", "Finance > Regions 5", "Finance > Regions > Iberia 3", "Sales 1", "Sales > Europe 2"]
    );
    sam.get(format!("/resources/{plan}")).await.not_found();
    let before = w.everything().await;
    assert_eq!(counts(&commit(&preview, file).await.ok()), [0, 0, 0, 4, 1]);
    assert_eq!((w.everything().await, w.events("org.import").await, w.events("org.move").await), (before, 2, 1));
    w.assert_sound().await;
}

async fn a_parent_and_its_child_can_swap_places(w: World) {
    w.boss.imports(&w.c, CHART).await.ok();
    for key in ["1", "2", "3"] {
        w.boss.resource(&keyed(&w, key).await, "Thing").await;
    }
    assert_eq!(
        problems(&w.boss.imports(&w.c, "id,name,parent\n1,Sales,3\n").await.refused(422, "import_problems")),
        [(2, "cycle")]
    );
    assert_eq!(counts(&w.boss.imports(&w.c, "id,name,parent\n1,Sales,2\n2,Europe,\n").await.ok()), [0, 0, 2, 0, 2]);
    assert_eq!(w.boss.chart(&w.c).await, ["Europe 2", "Europe > Sales 1", "Europe > Spain 3", "Finance 4"]);
    w.assert_sound().await;
}

async fn an_import_obeys_the_rules_of_single_moves(w: World) {
    w.boss.imports(&w.c, CHART).await.ok();
    let (sales, finance, to_finance) = (keyed(&w, "1").await, keyed(&w, "4").await, "id,name,parent\n2,Europe,4\n");
    let (climber, admin) =
        (w.person("Ann", &[("admin", &w.c), ("owner", &finance)]).await, w.person("Ben", &[("admin", &w.c)]).await);
    let creator = w.person("Cat", &[(&w.boss.role(&w.a, "Creator", &["org:read", "org:create"]).await, &w.c)]).await;
    climber.imports(&w.c, to_finance).await.refused(403, "escalation");
    climber.imports(&w.c, "id,name,parent\n2,Europe,9\n9,By way of,4\n").await.refused(403, "escalation");
    creator.imports(&w.c, to_finance).await.lacks("org:move");
    creator.imports(&w.c, "id,name,parent\n2,Renamed,1\n").await.lacks("org:update");
    w.person("Dan", &[("editor", &w.c)]).await.imports(&w.c, CHART).await.lacks("org:create");

    w.boss.put(format!("/orgs/{finance}/quota"), json!({ "maxOrgs": 3 })).await.ok();
    admin.imports(&w.c, format!("{to_finance}9,New,2\n")).await.refused(409, "quota_exceeded");
    w.boss.grants(&w.boss.group(&sales, "Team", &[]).await, "viewer", &keyed(&w, "3").await).await.created();
    admin.imports(&w.c, to_finance).await.refused(409, "stranded_grant");
    w.boss.denies(&sales, &["resource:delete"], &[]).await;
    admin.imports(&w.c, to_finance).await.refused(403, "escalation");
    assert_eq!(w.events("org.import").await, 1);
}

async fn an_import_neither_moves_nor_reveals_an_org_outside_its_subtree(w: World) {
    w.boss.patch(format!("/orgs/{}", w.c), json!({ "key": "c" })).await.ok();
    let ben = w.person("Ben", &[("owner", &w.b)]).await;
    let file = format!("id,name,parent\nc,Taken,\nx,Under it,c\ny,Under an id,{}\n", w.a);
    let reply = ben.uploads(&w.b, "import?onProblem=repair", file).await;
    assert_eq!(problems(&reply.ok()), [(2, "key_taken"), (3, "unknown_parent"), (4, "unknown_parent")]);
    assert!(!reply.text.contains("Charlie") && !reply.text.contains("Alpha") && !reply.text.contains(&w.c));
    assert_eq!(w.boss.get(format!("/orgs/{}", w.c)).await.ok()["ancestors"].each("name"), ["Alpha"]);
}

async fn an_import_that_fails_at_its_last_write_leaves_nothing(w: World) {
    let before = w.boss.all("/orgs").await;
    w.database.texts("ALTER TABLE audit_scopes RENAME TO unreachable").await;
    w.boss.imports(&w.a, format!("{CHART}{},Moved,1\n", w.d)).await.refused(503, "unavailable");
    assert_eq!(w.boss.all("/orgs").await, before);
    w.assert_sound().await;
}

async fn members_import_by_the_same_rules(w: World) {
    let (admin, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[("viewer", &w.e)]).await);
    w.person("Cat", &[("viewer", &w.boss.root("Zulu").await)]).await;
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "key": "007" })).await.ok();
    let file = "E-mail;Role;Org;Expires\nBEN@example.com;Editor;007;2099-01-15\ncat@example.com;viewer;;\nnew@example.com;viewer;Echo;\nben@example.com;king;;\nben@example.com;viewer;Charlie;\nben@example.com;admin;;01/02/2099\n";
    let refused = admin.uploads(&w.b, "import?kind=members", file).await.refused(422, "import_problems");
    assert_eq!(
        problems(&refused),
        [(3, "unknown_user"), (4, "unknown_user"), (5, "unknown_role"), (6, "unknown_org"), (7, "invalid_value")]
    );
    admin.uploads(&w.b, "import?kind=members", "email,role\nben@example.com,owner\n").await.refused(403, "escalation");

    let preview = w.boss.uploads(&w.b, "previewImport?kind=members&onProblem=repair", file).await.ok();
    assert_eq!(preview["impact"]["changes"].each("principal/name"), ["Ben", "Cat", "new@example.com"]);
    let commit = format!("import?kind=members&onProblem=repair&previewToken={}", preview.text("token"));
    let report = w.boss.uploads(&w.b, &commit, file).await.ok();
    assert_eq!((counts(&report), &report["usersCreated"]), ([3, 0, 0, 0, 2], &json!(1)));
    assert_eq!(ben.get("/me").await.ok()["grants"][1]["expiresAt"], "2099-01-16T00:00:00Z");
    assert_eq!(counts(&w.boss.uploads(&w.b, &commit, file).await.ok()), [0, 0, 0, 3, 2]);

    let last_owner = "email,role,expires\nboss@example.com,owner,2099-01-01\n";
    w.boss.uploads(&w.a, "import?kind=members", last_owner).await.refused(409, "last_owner");
}

async fn resources_import_and_move_by_the_same_rules(w: World) {
    let (editor, import) = (w.person("Eve", &[("editor", &w.b)]).await, "import?kind=resources");
    w.person("Dan", &[("viewer", &w.d)]).await;
    let file = "Key,Title,Type,Owner\n01,Plan,document,Delta\n01,Site,site,\n02,Budget,document,Echo\n";
    assert_eq!(counts(&editor.uploads(&w.b, import, file).await.ok()), [3, 0, 0, 0, 0]);
    assert_eq!(w.boss.each("/resources", "ownerOrgName").await, ["Echo", "Delta", "Bravo"]);
    let plan = w.boss.all("/resources?key=01&type=document").await[0].id();
    w.boss.nested(&w.d, &plan, "Note").await;

    let moved = "Key,Title,Type,Owner\n01,Roadmap,document,Echo\n02,Budget,document,Echo\n";
    editor.uploads(&w.b, import, moved).await.lacks("resource:move");
    assert_eq!(
        w.boss.uploads(&w.b, "previewImport?kind=resources", moved).await.ok()["impact"]["changes"]
            .each("principal/name"),
        ["Dan"]
    );
    assert_eq!(counts(&w.boss.uploads(&w.b, import, moved).await.ok()), [0, 1, 1, 1, 2]);
    assert_eq!(w.boss.names(format!("/orgs/{}/resources", w.e)).await, ["Budget", "Note", "Roadmap"]);

    assert_eq!(
        problems(
            &w.boss.uploads(&w.c, import, "key,name,type\n01,Mine,document\n").await.refused(422, "import_problems")
        ),
        [(2, "key_taken")]
    );
    w.boss.put(format!("/orgs/{}/quota", w.c), json!({ "maxResources": 1 })).await.ok();
    w.boss.uploads(&w.c, import, "name\nOne\nTwo\n").await.refused(409, "quota_exceeded");
    w.assert_sound().await;
}

async fn the_access_review_expands_groups_and_names_each_source(w: World) {
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[]).await);
    let (team, plan) = (w.boss.group(&w.b, "=Team", &[&ben]).await, w.boss.resource(&w.e, "Plan").await);
    w.boss
        .post(
            format!("/orgs/{}/members", w.d),
            json!({ "principalId": team, "role": "editor", "expiresAt": "2099-01-01T00:00:00Z" }),
        )
        .await
        .created();
    w.boss.shares(&plan, "principalId", &ben.id, "viewer").await.created();
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "name": "=1+1", "key": "d" })).await.ok();

    let review = ann.get(format!("/orgs/{}/access-review", w.b)).await;
    assert!(review.header("content-disposition").starts_with("attachment; filename=\"bravo-access-2"));
    let expected = [
        "\u{feff}person,email,org,org key,role,source,expiry,denied".into(),
        format!(r#""Ann","ann@example.com","Bravo","{}","Admin","Direct","","""#, w.b),
        r#""Ben","ben@example.com","'=1+1","d","Editor","Direct, through the group =Team","2099-01-01T00:00:00Z","""#
            .into(),
        format!(r#""Ben","ben@example.com","Echo","{}","Viewer","Share of Plan","","""#, w.e),
        format!(r#""boss","boss@example.com","Bravo","{}","Owner","Inherited from an org further up","","""#, w.b),
    ];
    assert_eq!(review.text.lines().collect::<Vec<_>>(), expected);
}
