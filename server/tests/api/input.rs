//! Awkward and bad input.

use orgtree_testkit::*;

on_both_databases!(bad_values_name_their_field, unreadable_requests_get_a_clear_4xx, attributes_come_back_as_sent);

async fn bad_values_name_their_field(w: World) {
    let before = w.everything().await;
    for name in ["", "   ", "a\0b", "two\nlines", &"x".repeat(256)] {
        w.boss.tries_org(&w.a, name).await.invalid("name");
        w.boss.tries_resource(&w.a, json!({ "name": name })).await.invalid("name");
        w.boss.tries_resource(&w.a, json!({ "name": "Fine", "key": name })).await.invalid("key");
        w.boss.patch(format!("/orgs/{}", w.a), json!({ "name": name })).await.invalid("name");
    }
    w.boss.patch(format!("/orgs/{}", w.a), json!({ "name": null })).await.invalid("name");
    w.boss.tries_org("not-an-id", "Fine").await.invalid("parentOrgId");
    w.boss.tries_resource(&w.a, json!({ "name": 7 })).await.invalid("name");
    w.boss.tries_resource(&w.a, json!({ "name": "Fine", "colour": "red" })).await.invalid("colour");
    w.boss.tries_resource(&w.a, json!({ "name": "Fine", "attributes": [] })).await.invalid("attributes");
    w.boss
        .tries_resource(&w.a, json!({ "name": "Fine", "attributes": { "a": "x".repeat(65_536) } }))
        .await
        .invalid("attributes");
    w.boss.grants(&w.boss.id, "emperor", &w.a).await.invalid("role");
    w.boss.post("/users", json!({ "name": "Ann", "email": "ann" })).await.invalid("email");
    for (query, field) in [
        ("limit=0", "limit"),
        ("limit=1001", "limit"),
        ("limit=many", "limit"),
        ("q=%00", "q"),
        ("key=%00", "key"),
        ("sort=size", "sort"),
    ] {
        w.boss.get(format!("/resources?{query}")).await.invalid(field);
    }
    assert_eq!(w.everything().await, before);
}

async fn unreadable_requests_get_a_clear_4xx(w: World) {
    for path in
        ["/orgs/7", "/orgs/%00", "/resources/%ff/access", "/orgs?cursor=nonsense", "/audit?cursor=WyJcdTAwMDAiLDFd"]
    {
        w.boss.get(path).await.refused(400, "malformed");
    }
    let nested = |levels: usize| {
        format!(r#"{{"name":"Deep","attributes":{}1{}}}"#, r#"{"a":"#.repeat(levels - 1), "}".repeat(levels - 1))
    };
    let url = format!("/api/v1/orgs/{}/resources", w.a);
    for body in
        [String::new(), "{".into(), "[\"Name\"]".into(), r#"{"name":"\ud800"}"#.into(), nested(33), nested(100_000)]
    {
        w.boss.raw("POST", &url, body).await.refused(400, "malformed");
    }
    w.boss.raw("POST", &url, nested(32)).await.created();
    w.boss.raw("POST", &url, " ".repeat((1 << 20) + 1)).await.refused(413, "too_large");
    w.boss.with("content-length", "9999999999").raw("POST", &url, "{}").await.refused(413, "too_large");
    w.boss.with("content-type", "text/plain").raw("POST", &url, "{}").await.refused(415, "unsupported_media_type");
    w.boss.put("/orgs", json!({})).await.refused(405, "method_not_allowed");
    for path in ["/nothing".into(), format!("/orgs/{}:explode", w.a), format!("/orgs/{}/@move", w.a)] {
        w.boss.post(path, json!({})).await.not_found();
    }
}

async fn attributes_come_back_as_sent(w: World) {
    let attributes =
        json!({ "nul": "a\0b", "big": u64::MAX, "small": 1.000_000_000_000_000_2e-300, "nested": [{ "é": null }] });
    let id = w.boss.tries_resource(&w.a, json!({ "name": "Plan", "attributes": attributes })).await.created().id();
    assert_eq!(
        w.boss.patch(format!("/resources/{id}"), json!({ "name": "Renamed" })).await.ok()["attributes"],
        attributes
    );
}
