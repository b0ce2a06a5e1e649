//! What a caller may not read does not exist for them.

use crate::harness::*;

on_both_databases!(
    someone_in_b_lists_b_d_and_e,
    hidden_orgs_answer_exactly_as_unknown_ones,
    no_response_or_page_names_a_or_c_to_someone_in_b,
    a_role_at_a_allows_creating_in_d,
    a_create_with_no_explicit_owner_or_parent_is_refused,
    operators_have_no_access_inside_a_tree,
    pickers_offer_only_writable_orgs_and_people_already_seen,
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

async fn no_response_or_page_names_a_or_c_to_someone_in_b(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let ann = w.signed_in(&w.person("Ann", &[("owner", b)]).await).await;
    // Tie B to A and C in every way that the product has.
    let (arrived, shared, left) =
        (boss.resource(c, "Arrived").await, boss.resource(c, "Lent").await, boss.resource(d, "Left").await);
    boss.moves_resource(&arrived, d).await.ok();
    boss.moves_resource(&left, c).await.ok();
    boss.shares(&shared, "orgId", b, "viewer").await.created();
    boss.shares(&arrived, "orgId", c, "viewer").await.created();
    boss.moves(&boss.org(c, "Foxtrot").await, b).await.ok();
    let (role, group) = (boss.role(a, "Approver", &["resource:approve"]).await, boss.group(a, "Staff", &[&ann]).await);
    boss.grants(&group, &role, a).await.created();
    boss.denies(a, &["resource:delete"], &[]).await;
    boss.patch(format!("/orgs/{b}"), json!({ "billingOrgId": c })).await.ok();
    boss.put(format!("/orgs/{a}/quota"), json!({ "maxOrgs": 6 })).await.ok();

    let mut replies = Vec::new();
    let tabs = ["", "/members", "/people", "/plans", "/groups", "/roles", "/policies", "/audit", "/usage", "/trash"];
    for path in tabs
        .iter()
        .chain(&["/resources?shared=include", "/shares", "/billing", "/export", "/access-review"])
        .flat_map(|tab| [b, d].map(|org| format!("/orgs/{org}{tab}")))
    {
        replies.push((200, ann.get(path).await));
    }
    for path in [
        "/me".into(),
        "/orgs".into(),
        "/resources".into(),
        "/principals".into(),
        "/principals?former=true".into(),
        format!("/principals/{}", boss.id),
        format!("/orgs/{d}/members?asOf={}", w.in_minutes(0)),
        format!("/groups/{group}"),
        format!("/resources/{shared}"),
        format!("/resources/{shared}/shares"),
        format!("/resources/{arrived}/shares"),
        format!("/resources/{arrived}/access"),
        format!("/orgs/{b}/people/{}", boss.id),
        format!("/orgs/{b}/people/{}", ann.id),
        format!("/explain?principalId={}&resourceId={arrived}", boss.id),
        format!("/explain?resourceId={shared}"),
    ] {
        replies.push((200, ann.get(path).await));
    }
    replies.push((200, ann.previews(d, e).await));
    replies.push((403, ann.moves(b, d).await));
    replies.push((403, ann.delete(format!("/orgs/{b}")).await));
    replies.push((409, ann.tries_org(b, "Over quota").await));
    for tab in tabs.iter().chain(&[
        "/chart",
        "/settings",
        &format!("?resource={arrived}"),
        &format!("?scope=shared&resource={shared}"),
    ]) {
        let page = ann.page(format!("/orgs/{d}{tab}")).await;
        assert!(
            page.text.contains("<h1><bdi>Delta</bdi></h1>") && !page.text.contains("Loading…"),
            "{tab} is not rendered on the server"
        );
        replies.push((200, page));
    }
    replies.push((404, ann.page(format!("/orgs/{a}")).await));
    replies.push((404, ann.page(format!("/orgs/{c}/members")).await));

    for (status, reply) in replies {
        reply.has_status(status);
        for secret in ["Alpha", "Charlie", a, c] {
            assert!(!format!("{reply:?}").contains(secret), "{secret} shows in {}", reply.text);
        }
    }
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
