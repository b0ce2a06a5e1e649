//! A PostgreSQL server that is far away, or behind a load balancer.

use std::time::Duration;

use futures::future::join_all;
use orgtree_testkit::{database::Cluster, switch::Switch, *};

use crate::process::*;

/// A node looks at the address once a second, so this also lets seconds pass.
async fn after_logins(switch: &Switch, count: usize) {
    let so_far = *switch.connections.borrow();
    switch.connections.subscribe().wait_for(|made| *made >= so_far + count).await.unwrap();
}

async fn assert_works(boss: &Person, root: &str) {
    assert!(boss.evaluates(root, &boss.id, "read", ("org", root)).await);
    join_all((0..8).map(|_| boss.org(root, "New"))).await;
    assert_eq!(boss.page("/readyz").await.status, 200);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_slow_login_makes_a_node_slower_and_no_more() {
    let cluster = Cluster::start(&[]);
    let switch = Switch::to(&cluster).await;
    let running = Server::start(unattended(&mut orgtree(&switch.database)));
    let boss = running.boss().identified().await;
    let root = boss.root("Root").await;
    let sessions =
        "SELECT CAST(pid AS TEXT) FROM pg_stat_activity WHERE application_name = 'orgtree' AND query = 'COMMIT'";
    let direct = Database::on(&cluster);
    let working = direct.texts(sessions).await;
    assert!(!working.is_empty());

    switch.delay_logins(Duration::from_millis(1500));
    after_logins(&switch, 2).await;
    assert_eq!(
        direct.count(&format!("pg_stat_activity WHERE pid IN ({})", working.join(", "))).await,
        working.len() as i64
    );
    assert_works(&boss, &root).await;
    let new = Server::start(&mut orgtree(&switch.database));
    assert_works(&new.boss().identified().await, &root).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn idle_connections_that_were_silently_dropped_are_replaced() {
    let cluster = Cluster::start(&[]);
    let switch = Switch::to(&cluster).await;
    let server = Server::start(unattended(&mut orgtree(&switch.database)));
    let boss = server.boss().identified().await;
    let root = boss.root("Root").await;
    assert_works(&boss, &root).await;

    after_logins(&switch, 3).await;
    switch.drop_silently();
    assert_works(&boss, &root).await;
}
