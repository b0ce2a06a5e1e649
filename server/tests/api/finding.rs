//! Finding orgs, people and resources by name or key.

use orgtree_testkit::*;

on_both_databases!(
    exact_matches_come_first_by_key_and_by_name,
    runs_of_spaces_count_as_one,
    keys_match_without_case_or_accents,
    a_search_by_relevance_pages_to_the_end_and_shows_nothing_hidden,
    orgs_are_looked_up_together_by_their_ids,
    groups_of_one_name_say_where_they_are_defined,
    resources_are_found_by_their_whole_name,
);

async fn keyed(w: &World, parent: &str, name: &str, key: &str) -> String {
    w.boss.post("/orgs", json!({ "parentOrgId": parent, "name": name, "key": key })).await.created().id()
}

fn search(text: &str) -> String {
    format!("/orgs?sort=relevance&{}", serde_urlencoded::to_string([("q", text)]).unwrap())
}

async fn exact_matches_come_first_by_key_and_by_name(w: World) {
    for (name, key) in [
        ("A fleet office", "1"),
        ("Boats", "fleet-9"),
        ("Fleet support", "2"),
        ("Ships", "10/FLEET"),
        ("Fleet", "3"),
        ("Vessels", "FLEET"),
        ("Wharf", "4"),
    ] {
        keyed(&w, &w.c, name, key).await;
    }
    let best_first = ["Vessels", "Fleet", "Ships", "Fleet support", "A fleet office", "Boats"];
    assert_eq!(w.boss.names(search("fleet")).await, best_first);
    assert_eq!(w.boss.names("/orgs?q=fleet").await, ["A fleet office", "Fleet", "Fleet support"]);
    assert_eq!(w.boss.names(search("%")).await, [""; 0]);
    assert_eq!(w.boss.names(search(" ")).await, w.boss.names("/orgs").await);
    w.boss.get("/orgs?sort=size").await.invalid("sort");
}

async fn runs_of_spaces_count_as_one(w: World) {
    let names = ["USDA  FOREST   SERVICE", "USDA FOREST SERVICE", "USDA\u{a0} FOREST\u{3000}SERVICE"];
    keyed(&w, &w.c, "USDA FOREST SERVICE, R1", "0").await;
    keyed(&w, &w.c, "USDAFOREST SERVICE", "9").await;
    for (index, name) in names.iter().enumerate() {
        keyed(&w, &w.c, name, &format!("key  {index}")).await;
    }
    for text in names {
        assert_eq!(w.boss.names(search(text)).await, [&names[..], &["USDA FOREST SERVICE, R1"]].concat());
    }
    assert_eq!(w.boss.names(search("key 1")).await, [names[1]]);
}

async fn keys_match_without_case_or_accents(w: World) {
    keyed(&w, &w.c, "Athens", "ΠΩΛΉΣΕΙΣ-2").await;
    keyed(&w, &w.c, "Patras", "ΠΩΛΉΣΕΙΣ").await;
    keyed(&w, &w.c, "Zurich", "ZÜR").await;
    assert_eq!(w.boss.names(search("πωλησεις")).await, ["Patras", "Athens"]);
    assert_eq!(w.boss.each(search("zur"), "key").await, ["ZÜR"]);
}

async fn a_search_by_relevance_pages_to_the_end_and_shows_nothing_hidden(w: World) {
    keyed(&w, &w.d, "A twin", "a").await;
    for key in ["5", "3", "1", "4", "2"] {
        keyed(&w, &w.d, "Twin", key).await;
    }
    keyed(&w, &w.c, "Twin", "twin").await;
    w.boss.trashes(&keyed(&w, &w.d, "Twin", "0").await).await;
    let ann = w.person("Ann", &[("viewer", &w.b), ("admin", &w.e)]).await;
    assert_eq!(ann.each(search("twin") + "&limit=2", "key").await, ["1", "2", "3", "4", "5", "a"]);
    keyed(&w, &w.e, "Twin", "6").await;
    assert_eq!(ann.each(search("twin") + "&permission=org:create", "key").await, ["6"]);
    assert_eq!(ann.each(format!("{}&parentOrgId={}", search("twin"), w.e), "key").await, ["6"]);
}

async fn orgs_are_looked_up_together_by_their_ids(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    w.boss.trashes(&w.e).await;
    let all = [&w.a, &w.b, &w.c, &w.d, &w.e].map(String::as_str).join(",");
    assert_eq!(ann.names(format!("/orgs?ids={all}")).await, ["Bravo", "Delta"]);
    assert_eq!(ann.names(format!("/orgs?ids={all}&roots=true")).await, ["Bravo"]);
    assert_eq!(ann.names("/orgs?ids=").await, [""; 0]);
    ann.get("/orgs?ids=1,2").await.invalid("ids");
}

async fn groups_of_one_name_say_where_they_are_defined(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    w.boss.group(&w.d, "All staff", &[]).await;
    w.boss.group(&w.a, "Staff", &[&ann, &w.boss]).await;
    w.boss.group(&w.d, "Staff", &[&ann]).await;
    let found = ann.all("/principals?sort=relevance&q=staff&limit=1").await;
    let told = |found: &Value| json!([found["name"], found["org"]["name"], found["memberCount"]]);
    let expected = json!([["Staff", null, 2], ["Staff", "Delta", 1], ["All staff", "Delta", 0]]);
    assert_eq!(Value::from_iter(found.iter().map(told)), expected);
    assert_eq!(ann.names("/principals?sort=relevance&q=ANN@example.com").await, ["Ann"]);
}

async fn resources_are_found_by_their_whole_name(w: World) {
    for (owner, name) in [(&w.d, "A plan"), (&w.d, "Plán"), (&w.c, "PLAN"), (&w.d, "Plans")] {
        w.boss.resource(owner, name).await;
    }
    assert_eq!(w.boss.names("/resources?name=plan").await, ["Plán", "PLAN"]);
    assert_eq!(w.boss.names(format!("/orgs/{}/resources?name=plan&scope=direct", w.c)).await, ["PLAN"]);
    assert_eq!(w.person("Ann", &[("viewer", &w.b)]).await.names("/resources?name=plan").await, ["Plán"]);
}
