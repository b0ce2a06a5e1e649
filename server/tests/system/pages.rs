//! The pages that the server renders.

use orgtree_testkit::*;

on_both_databases!(
    names_are_stored_and_shown_as_typed,
    odd_page_addresses_are_not_found,
    pages_have_a_strict_content_security_policy,
    no_response_or_page_names_a_or_c_to_someone_in_b
);

/// The same world, through the router of the whole application.
fn with_the_ui(w: World) -> World {
    let nobody = Person::nobody(orgtree::router(w.service.clone()));
    World { boss: w.boss.calling(&nobody), nobody, ..w }
}

const NAMES: [&str; 9] = [
    "a/b.c",
    "100%",
    "under_score",
    "<script>alert(1)</script>",
    "O'Brien \"&\" Sons; --",
    "Πωλήσεις",
    "🏢 👩‍💻",
    "?$1\\",
    "</title>{target}",
];

async fn names_are_stored_and_shown_as_typed(w: World) {
    let w = with_the_ui(w);
    let browser = w.signed_in(&w.boss).await;
    for name in NAMES {
        let org = w.boss.org(&w.c, name).await;
        w.boss.resource(&org, name).await;
        assert_eq!(w.boss.get(format!("/orgs/{org}")).await.ok()["name"], name);
        let query = serde_urlencoded::to_string([("q", name)]).unwrap();
        assert_eq!(w.boss.names(format!("/orgs?{query}")).await, [name]);
        assert_eq!(w.boss.names(format!("/resources?{query}")).await, [name]);
        let escaped = name.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let page = browser.page(format!("/orgs/{org}")).await.text;
        assert!(page.contains(&format!("<h1><bdi>{escaped}</bdi></h1>")) && !page.contains("<script>alert"), "{name}");
    }
    for (search, found) in
        [("%25", "100%"), ("_", "under_score"), ("%CE%A0%CE%A9%CE%9B%CE%97%CE%A3%CE%95%CE%99%CE%A3", "Πωλήσεις")]
    {
        assert_eq!(w.boss.names(format!("/orgs?q={search}")).await, [found]);
    }
    assert_eq!(w.boss.tries_org(&w.c, "  Cafe\u{301} ").await.created()["name"], "Café");
    w.assert_sound().await;
}

async fn odd_page_addresses_are_not_found(w: World) {
    let w = with_the_ui(w);
    let browser = w.signed_in(&w.boss).await;
    for url in ["/orgs/7", "/%ff%00", "//example.com/x", "/orgs/../x?q=%", "/assets/old/client.js"] {
        browser.page(url).await.has_status(404);
    }
    browser.page(format!("/orgs/{}?q=%00%ff%25&scope=x&resource=y", w.a)).await.has_status(200);
    assert_eq!(browser.page("/").await.header("location"), format!("/orgs/{}", w.a));
}

async fn pages_have_a_strict_content_security_policy(w: World) {
    let w = with_the_ui(w);
    let page = w.nobody.page("/").await;
    let policy = page.header("content-security-policy");
    assert!(
        policy.starts_with("default-src 'none'")
            && !policy.contains("unsafe-inline")
            && !policy.contains("'unsafe-eval'")
    );
    let nonce = policy.split("'nonce-").nth(1).unwrap().split('\'').next().unwrap();
    assert!(nonce.len() >= 16 && page.text.contains(nonce) && !w.nobody.page("/").await.text.contains(nonce));
    assert!(page.text.contains("Sign in") && page.header("cache-control") == "no-store");
}

async fn no_response_or_page_names_a_or_c_to_someone_in_b(w: World) {
    let w = with_the_ui(w);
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
