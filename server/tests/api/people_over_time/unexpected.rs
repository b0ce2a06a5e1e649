//! Nothing that a request says is passed over in silence.

use orgtree_testkit::{directory::Dialect, *};

on_both_databases!(an_unknown_parameter_or_body_is_refused, standards_and_cache_busters_are_tolerated);

async fn an_unknown_parameter_or_body_is_refused(w: World) {
    let before = w.everything().await;
    let detail = w
        .boss
        .get(format!("/orgs/{}/access-review?as_of=2020-01-01", w.b))
        .await
        .refused(400, "malformed")
        .text("detail");
    assert!(detail.contains("“as_of”") && detail.contains("The nearest is asOf."), "{detail}");
    w.boss.delete(format!("/orgs/{}?cascade=true&dryRun=true", w.b)).await.refused(400, "malformed");
    w.boss
        .send("DELETE", format!("/orgs/{}?cascade=true", w.b), json!({ "dryRun": true }))
        .await
        .refused(400, "malformed");
    w.boss.get("/me?verbose").await.refused(400, "malformed");
    assert_eq!(w.everything().await, before);

    let team = w.boss.group(&w.b, "Team", &[]).await;
    let member = format!("/groups/{team}/members/{}", w.boss.id);
    w.boss.put(&member, json!({ "until": w.in_minutes(5) })).await.invalid("until");
    w.boss.put(&member, json!({ "expiresAt": "20270-01-01T00:00:00Z" })).await.invalid("expiresAt");
    w.boss.send("DELETE", format!("/orgs/{}", w.e), json!({})).await.deleted();
}

async fn standards_and_cache_busters_are_tolerated(w: World) {
    w.boss.get("/orgs?_=1700000000").await.ok();
    w.directory(&w.b, Dialect::Entra).await.get("/Users?aadOptscim062020").await.ok();
    w.boss.asks(&w.a, "evaluation?trace=1", evaluation(&w.boss.id, "read", ("org", &w.b))).await.ok();
}
