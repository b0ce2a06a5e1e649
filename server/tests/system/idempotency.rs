//! Idempotency keys on several nodes.

use futures::future::join_all;
use orgtree_testkit::*;

use crate::process::*;

on_both_databases!(the_same_key_at_once_on_two_nodes_creates_one_thing);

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
