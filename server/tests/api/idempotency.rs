//! `Idempotency-Key`. `every_route` repeats each create.

use futures::future::join_all;

use crate::harness::{process::*, *};

on_both_databases!(
    a_key_belongs_to_one_caller_and_one_request_for_a_day,
    a_refusal_leaves_the_key_free,
    the_same_key_at_once_on_two_nodes_creates_one_thing,
    a_change_whose_answer_cannot_be_kept_is_not_made,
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

async fn the_same_key_at_once_on_two_nodes_creates_one_thing(w: World) {
    let servers = [(); 2].map(|()| Server::start(&mut orgtree(&w.database)));
    for round in 0..12 {
        // A root takes no lock that its twin would wait for, and an org with a key would be refused by its twin.
        let name = format!("Customer {round:02}");
        let body = match round % 3 {
            0 => json!({ "parentOrgId": w.a, "name": name }),
            1 => json!({ "parentOrgId": w.a, "name": name, "key": name }),
            _ => json!({ "parentOrgId": null, "name": name }),
        };
        let senders = [0, 1, 0, 1].map(|node| servers[node].boss().with("idempotency-key", &name));
        let replies = join_all(senders.iter().map(|sender| sender.post("/orgs", body.clone()))).await;
        let made = w.boss.each(format!("/orgs?q=customer%20{round:02}"), "id").await;
        assert_eq!(made.len(), 1, "{body}");
        assert!(replies.iter().all(|reply| reply.created().id() == made[0]));
        assert_eq!(replies.iter().filter(|reply| reply.header("idempotent-replayed").is_empty()).count(), 1);
    }
    assert_eq!(w.events("org.create").await, 5 + 12);
    assert_verifies(&w.database);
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
