//! Paging through an AuthZEN search, as its specification has it.

use orgtree_testkit::*;

on_both_databases!(a_limit_of_nought_gives_no_results, a_token_is_good_only_for_its_own_search,);

const SEARCHES: [&str; 3] = ["search/subject", "search/resource", "search/action"];

/// Each search has several results.
async fn request(w: &World, page: Value) -> Value {
    w.person("Ann", &[("viewer", &w.a)]).await;
    let mut request = evaluation(&w.boss.id, "org:read", ("org", &w.b));
    request["page"] = page;
    request
}

async fn a_limit_of_nought_gives_no_results(w: World) {
    let request = request(&w, json!({ "limit": 0 })).await;
    let with = |page: Value| json!({ "subject": request["subject"], "action": request["action"], "resource": request["resource"], "page": page });
    for search in SEARCHES {
        let none = w.boss.asks(&w.a, search, request.clone()).await.ok();
        assert_eq!([&none["results"], &none["page"]["count"]], [&json!([]), &json!(0)]);
        assert_ne!(none["page"]["next_token"], "");
        let rest = w.boss.asks(&w.a, search, with(json!({ "token": none["page"]["next_token"] }))).await.ok();
        assert_eq!(rest, w.boss.asks(&w.a, search, with(Value::Null)).await.ok());
    }
    assert_eq!(w.boss.asks(&w.c, "search/subject", request).await.ok()["page"]["next_token"], "");
}

async fn a_token_is_good_only_for_its_own_search(w: World) {
    let first = request(&w, json!({ "limit": 1 })).await;
    for (index, search) in SEARCHES.into_iter().enumerate() {
        let mut next = first.clone();
        next["page"]["token"] = w.boss.asks(&w.a, search, first.clone()).await.ok()["page"]["next_token"].clone();
        assert_eq!(w.boss.asks(&w.a, search, next.clone()).await.ok()["page"]["count"], 1);
        w.boss.asks(&w.b, search, next.clone()).await.refused(400, "malformed");
        w.boss.asks(&w.a, SEARCHES[(index + 1) % 3], next.clone()).await.refused(400, "malformed");
        for (part, field, value) in [
            ("subject", "id", json!("ann@example.com")),
            ("action", "name", json!("org:update")),
            ("resource", "id", json!(w.c)),
            ("context", "time", json!("now")),
            ("page", "limit", json!(2)),
            ("page", "token", json!("a.b.c")),
        ] {
            let mut changed = next.clone();
            changed[part][field] = value;
            let problem = w.boss.asks(&w.a, search, changed).await.refused(400, "malformed");
            assert!(problem.text("detail").contains("page.token"), "{part}.{field}");
        }
    }
}
