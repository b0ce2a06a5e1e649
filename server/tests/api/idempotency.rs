//! `Idempotency-Key`. `every_route` repeats each create.

use orgtree_testkit::*;

on_both_databases!(
    a_key_belongs_to_one_caller_and_one_request_for_a_day,
    a_refusal_leaves_the_key_free,
    a_change_whose_answer_cannot_be_kept_is_not_made
);

async fn a_key_belongs_to_one_caller_and_one_request_for_a_day(w: World) {
    let [boss, ann] = [&w.boss, &w.person("Ann", &[("admin", &w.a)]).await].map(|it| it.with("idempotency-key", "k"));
    let first = boss.org(&w.a, "Customer").await;
    let reordered = format!(r#"{{ "parentOrgId": "{}",  "name": "Customer" }}"#, w.a);
    assert_eq!(boss.raw("POST", "/api/v1/orgs", reordered).await.created().id(), first);

    let before = w.everything().await;
    boss.tries_org(&w.a, "Another").await.refused(422, "idempotency_mismatch");
    boss.post(format!("/orgs/{}/groups", w.a), json!({ "name": "Customer" }))
        .await
        .refused(422, "idempotency_mismatch");
    w.scoped(&w.boss.id, &["read"])
        .await
        .with("idempotency-key", "k")
        .tries_org(&w.a, "Customer")
        .await
        .has_status(403);
    assert_eq!(w.everything().await[0], before[0]);

    assert_ne!(ann.org(&w.a, "Customer").await, first);
    w.wind(24 * 60 - 1);
    assert_eq!(boss.org(&w.a, "Customer").await, first);
    w.wind(2);
    assert_ne!(boss.org(&w.a, "Customer").await, first);
    w.purge().await;
    assert_eq!(w.database.count("first_answers").await, 0);
}

async fn a_refusal_leaves_the_key_free(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.a)]).await.with("idempotency-key", "k");
    ann.tries_org(&w.a, "Team").await.lacks("org:create");
    w.boss.grants(&ann.id, "admin", &w.a).await.created();
    ann.org(&w.a, "Team").await;
    ann.with("idempotency-key", &"k".repeat(256)).tries_org(&w.a, "Team").await.invalid("Idempotency-Key");
    w.nobody.with("idempotency-key", "k").tries_org(&w.a, "Team").await.has_status(401);
}

async fn a_change_whose_answer_cannot_be_kept_is_not_made(w: World) {
    let sabotage = match w.database.engine {
        Engine::Sqlite => {
            "CREATE TRIGGER broken BEFORE INSERT ON first_answers BEGIN SELECT RAISE(ABORT, 'broken'); END"
        }
        Engine::Postgres => "ALTER TABLE first_answers ADD CHECK (FALSE)",
    };
    w.database.execute(sabotage).await.unwrap();
    let before = w.everything().await;
    w.boss.with("idempotency-key", "k").tries_org(&w.a, "Team").await.has_status(500);
    assert_eq!(w.everything().await, before);
}
