//! What a file leaves out: always named, and with `missing=remove` taken away by the usual rules.

use orgtree_testkit::*;

on_both_databases!(
    orgs_that_are_left_out_go_to_the_trash_as_previewed,
    removing_orgs_needs_the_rights_of_deleting_them,
    grants_that_are_left_out_are_named_and_removed_on_request,
    removing_grants_obeys_the_rules_of_taking_away,
    no_row_is_left_out_while_removing,
);

const CHART: &str = "id,name,parent\n1,Sales,\n2,Europe,1\n3,Spain,2\n4,Finance,\n5,Payroll,4\n";
const MEMBERS: &str = "import?kind=members&missing=remove";

async fn keyed(w: &World, key: &str) -> String {
    w.boss.all(format!("/orgs?key={key}")).await[0].id()
}

/// The names of those in a list that would go.
fn removed(list: &Value, name: &str) -> Vec<String> {
    list.as_array().unwrap().iter().filter(|item| item["removed"] == true).map(|item| item.text(name)).collect()
}

async fn orgs_that_are_left_out_go_to_the_trash_as_previewed(w: World) {
    w.boss.imports(&w.c, CHART).await.ok();
    let (sales, europe) = (keyed(&w, "1").await, keyed(&w, "2").await);
    let plan = w.boss.resource(&europe, "Plan").await;
    w.boss.resource(&keyed(&w, "3").await, "Rescued").await;
    let sam = w.person("Sam", &[("viewer", &sales)]).await;
    // Finance is left out too, but the file's orgs lie below it.
    let file = "id,name,parent\n3,Spain,5\n5,Payroll,4\n";

    let kept = w.boss.uploads(&w.c, "previewImport", file).await.ok();
    assert_eq!((&kept["missing"], &kept["removed"]), (&json!(3), &json!(0)));
    let commit = async |preview: &Value| {
        w.boss.uploads(&w.c, &format!("import?missing=remove&previewToken={}", preview.text("token")), file).await
    };
    commit(&kept).await.refused(409, "preview_stale");

    let preview = w.boss.uploads(&w.c, "previewImport?missing=remove", file).await.ok();
    assert_eq!(removed(&preview["missingOrgs"], "name"), ["Sales", "Europe"]);
    assert_eq!(removed(&preview["tree"], "name"), ["Sales", "Europe"]);
    assert_eq!((&preview["removed"], &preview["resourcesRemoved"]), (&json!(2), &json!(1)));
    assert!(preview["impact"]["changes"].each("principal/name").contains(&"Sam".into()));
    w.boss.resource(&sales, "Made meanwhile").await;
    commit(&preview).await.refused(409, "preview_stale");

    commit(&w.boss.uploads(&w.c, "previewImport?missing=remove", file).await.ok()).await.ok();
    assert_eq!(w.boss.chart(&w.c).await, ["Finance 4", "Finance > Payroll 5", "Finance > Payroll > Spain 3"]);
    assert_eq!((w.boss.names("/resources").await, w.events("org.delete").await), (vec!["Rescued".into()], 1));
    sam.get(format!("/resources/{plan}")).await.not_found();
    w.assert_sound().await;

    w.boss.restores("orgs", &sales).await.ok();
    sam.get(format!("/resources/{plan}")).await.ok();
    w.assert_sound().await;
}

async fn removing_orgs_needs_the_rights_of_deleting_them(w: World) {
    w.boss.imports(&w.c, CHART).await.ok();
    let spain = keyed(&w, "3").await;
    w.boss.resource(&spain, "Record").await;
    w.boss.denies(&spain, &["resource:delete"], &[]).await;
    let creator = w.boss.role(&w.a, "Creator", &["org:read", "org:create"]).await;
    let cat = w.person("Cat", &[(&creator, &w.c)]).await;
    let ben = w.person("Ben", &[("owner", &w.c)]).await;
    let before = w.everything().await;
    for verb in ["previewImport?missing=remove", "import?missing=remove"] {
        cat.uploads(&w.c, verb, "id,name,parent\n4,Finance,\n").await.lacks("org:delete");
        ben.uploads(&w.c, verb, "id,name,parent\n4,Finance,\n").await.lacks("resource:delete");
    }
    assert_eq!(w.everything().await, before);
}

async fn grants_that_are_left_out_are_named_and_removed_on_request(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    let cat = w.person("Cat", &[("editor", &w.e), ("viewer", &w.c)]).await;
    let ben = w.person("Ben", &[("admin", &w.d)]).await;
    let robot = w.boss.makes(&w.b, "service-accounts", "Robot").await;
    for holder in [w.boss.group(&w.b, "Team", &[]).await, robot] {
        w.boss.grants(&holder, "viewer", &w.d).await.created();
    }
    let file = "email,role,org\nben@example.com,viewer,Delta\n";

    let kept = ann.uploads(&w.b, "previewImport?kind=members", file).await.ok();
    assert_eq!(kept["missingGrants"].each("principal/name"), ["Ben", "Ann", "Cat", "Team", "Robot"]);
    assert_eq!(["role", "org/name"].map(|field| kept["missingGrants"][0].text(field)), ["admin", "Delta"]);
    assert!(removed(&kept["missingGrants"], "principal/name").is_empty());

    let preview = ann.uploads(&w.b, "previewImport?kind=members&missing=remove", file).await.ok();
    assert_eq!(removed(&preview["missingGrants"], "principal/name"), ["Ben", "Cat"]);
    assert_eq!(
        preview["impact"]["summary"],
        json!({ "gain": 0, "lose": 1, "change": 1, "hidden": 0, "anywhere": { "gain": 0, "lose": 1, "change": 1 } })
    );
    ann.uploads(&w.b, &format!("{MEMBERS}&previewToken={}", preview.text("token")), file).await.ok();
    assert_eq!(ben.get("/me").await.ok()["grants"].each("role"), ["viewer"]);
    assert_eq!(cat.names("/orgs").await, ["Charlie"]);
    assert_eq!(ann.get("/me").await.ok()["grants"].each("role"), ["admin"]);
    assert_eq!(w.events("member.remove").await, 2);
    assert_eq!(ann.uploads(&w.b, MEMBERS, file).await.ok()["removed"], 0);
}

async fn removing_grants_obeys_the_rules_of_taking_away(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    w.person("Ben", &[("owner", &w.d)]).await;
    let file = "email,role\nann@example.com,admin\n";
    ann.uploads(&w.b, MEMBERS, file).await.refused(403, "escalation");

    let blind = w.boss.role(&w.a, "Blind", &["org:read", "member:manage"]).await;
    let cat = w.person("Cat", &[(&blind, &w.b)]).await;
    let preview = cat.uploads(&w.b, "previewImport?kind=members", "email,role\ncat@example.com,Blind\n").await;
    assert!(preview.ok()["missing"] == 2 && !preview.text.contains("Ben"), "{}", preview.text);
    w.boss.uploads(&w.b, "import?kind=resources&missing=remove", "name\nPlan\n").await.invalid("missing");
}

async fn no_row_is_left_out_while_removing(w: World) {
    let ben = w.person("Ben", &[("viewer", &w.d)]).await;
    let file = "email,role,org\nben@example.com,viewer,Detla\nboss@example.com,viewer,Echo\n";
    let refused = w.boss.uploads(&w.b, &format!("{MEMBERS}&onProblem=repair"), file).await;
    let problem = &refused.refused(422, "import_problems")["problems"][0];
    assert_eq!((&problem["code"], &problem["repair"]), (&json!("unknown_org"), &Value::Null));
    assert_eq!(ben.names("/orgs").await, ["Delta"]);
}
