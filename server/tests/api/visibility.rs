//! What a caller may not read does not exist for them.

use orgtree_testkit::*;

on_both_databases!(
    someone_in_b_lists_b_d_and_e,
    hidden_orgs_answer_exactly_as_unknown_ones,
    a_role_at_a_allows_creating_in_d,
    a_create_with_no_explicit_owner_or_parent_is_refused,
    operators_have_no_access_inside_a_tree,
    pickers_offer_only_writable_orgs_and_people_already_seen
);

async fn someone_in_b_lists_b_d_and_e(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    for (org, name) in [(&w.a, "In A"), (&w.b, "In B"), (&w.c, "In C"), (&w.e, "In E")] {
        w.boss.resource(org, name).await;
    }
    assert_eq!(ann.names("/orgs").await, ["Bravo", "Delta", "Echo"]);
    assert_eq!(ann.names("/orgs?roots=true").await, ["Bravo"]);
    assert_eq!(ann.names("/resources").await, ["In B", "In E"]);
    assert_eq!(ann.names(format!("/orgs/{}/resources?scope=direct", w.b)).await, ["In B"]);

    let (b, d) = (ann.get(format!("/orgs/{}", w.b)).await.ok(), ann.get(format!("/orgs/{}", w.d)).await.ok());
    assert_eq!((&b["parentOrgId"], &b["ancestors"], &b["childCount"]), (&Value::Null, &json!([]), &json!(2)));
    assert_eq!((&d["parentOrgId"], &d["ancestors"]), (&json!(w.b), &json!([{ "id": w.b, "name": "Bravo" }])));
}

async fn hidden_orgs_answer_exactly_as_unknown_ones(w: World) {
    let ann = w.person("Ann", &[("owner", &w.b)]).await;
    for suffix in ["", "/resources", "/members", "/audit", "/usage", "/policies"] {
        let unknown = ann.get(format!("/orgs/{UNKNOWN}{suffix}")).await;
        unknown.not_found();
        for hidden in [&w.a, &w.c] {
            assert_eq!(ann.get(format!("/orgs/{hidden}{suffix}")).await.text, unknown.text);
        }
    }
    assert_eq!(ann.moves(&w.d, &w.c).await.text, ann.moves(&w.d, UNKNOWN).await.text);
}

async fn a_role_at_a_allows_creating_in_d(w: World) {
    let ann = w.person("Ann", &[("editor", &w.a)]).await;
    let reply = ann.post("/resources", json!({ "name": "Plan", "ownerOrgId": w.d })).await;
    let plan = reply.created();
    assert_eq!((plan.text("ownerOrgId"), plan.text("type")), (w.d.clone(), "resource".into()));
    assert_eq!(reply.header("location"), format!("/api/v1/orgs/{}/resources/{}", w.d, plan.id()));
    ann.tries_org(&w.d, "Team").await.lacks("org:create");
}

async fn a_create_with_no_explicit_owner_or_parent_is_refused(w: World) {
    w.boss.post("/resources", json!({ "name": "Plan" })).await.invalid("ownerOrgId");
    w.boss.tries_resource(&w.b, json!({ "name": "Plan", "ownerOrgId": w.c })).await.invalid("ownerOrgId");
    w.boss.post("/orgs", json!({ "name": "Team" })).await.invalid("parentOrgId");
    w.boss.post(format!("/orgs/{}:move", w.d), json!({})).await.invalid("newParentOrgId");
}

async fn operators_have_no_access_inside_a_tree(w: World) {
    let olga = w.person("Olga", &[]).await;
    olga.post("/orgs", json!({ "parentOrgId": null, "name": "Mine" })).await.refused(403, "forbidden");
    w.boss.patch(format!("/users/{}", olga.id), json!({ "operator": true })).await.ok();
    olga.get(format!("/orgs/{}", w.a)).await.not_found();
    let mine = olga.root("Mine").await;
    assert_eq!(olga.each(format!("/orgs/{mine}/members"), "role").await, ["owner"]);
    w.boss.get(format!("/orgs/{mine}")).await.not_found();
}

async fn pickers_offer_only_writable_orgs_and_people_already_seen(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b), ("editor", &w.d)]).await;
    w.person("Ben", &[("viewer", &w.e)]).await;
    w.person("Cat", &[("viewer", &w.c)]).await;
    w.person("Dan", &[]).await;
    assert_eq!(ann.names("/orgs?permission=resource:create").await, ["Delta"]);
    assert_eq!(ann.names("/principals").await, ["Ann", "Ben", "boss"]);
    assert_eq!(w.boss.names("/principals").await, ["Ann", "Ben", "boss", "Cat", "Dan"]);
    ann.get("/users").await.refused(403, "forbidden");
}
