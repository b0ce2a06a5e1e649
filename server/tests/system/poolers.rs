//! Through a real PgBouncer.

use std::{fs, process::Command};

use futures::future::join_all;
use orgtree_testkit::{database::Cluster, *};
use sqlx::Executor;

use crate::process::*;

async fn pooler(settings: &[&str]) -> Cluster {
    Cluster::pooler(&Database::new(Engine::Postgres).await, settings)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn with_default_settings_a_move_is_previewed_made_and_backed_up() {
    let pooler = pooler(&[]).await;
    let w = World::on(Database::at(format!("{}?schema=access", pooler.url))).await;
    let (ann, plan) = (w.person("Ann", &[("viewer", &w.b)]).await, w.boss.resource(&w.d, "Plan").await);
    assert!(w.boss.evaluates(&w.a, &ann.id, "read", ("resource", &plan)).await);
    let preview = w.boss.previews(&w.d, &w.c).await.ok();
    assert_eq!(preview["changes"].each("principal/name"), ["Ann"]);
    w.boss.confirms(&w.d, &w.c, &preview).await.ok();
    assert!(!w.boss.evaluates(&w.a, &ann.id, "read", ("resource", &plan)).await);
    ann.get(format!("/resources/{plan}")).await.not_found();

    let backup = w.database.file("backup");
    run(&w.database, &["backup", &backup]).unwrap();
    run(&w.database, &["restore", "--replace", &backup]).unwrap();
    assert_verifies(&w.database);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn with_default_settings_opposite_moves_never_form_a_cycle() {
    let pooler = pooler(&[]).await;
    let w = World::on(Database::on(&pooler)).await;
    races::opposite_moves_that_name_four_orgs_never_form_a_cycle(w).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_node_gives_idle_connections_back_to_a_pooler_that_is_full() {
    let pooler = pooler(&[]).await;
    let w = World::on(Database::on(&pooler)).await;
    join_all((0..30).map(|_| w.boss.resource(&w.d, "Busy"))).await;
    // Of the default 20, these leave the node just enough for one request at a time.
    let mut others = Vec::new();
    for _ in 0..17 {
        let mut other = w.database.connection().await;
        other.execute("SELECT 1").await.unwrap();
        others.push(other);
    }
    w.boss.resource(&w.d, "Still").await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn modes_that_share_sessions_are_refused_at_the_start_with_the_cause() {
    let database = Database::new(Engine::Postgres).await;
    for settings in [
        &["pool_mode = transaction"][..],
        &["pool_mode = transaction", "server_round_robin = 1", "min_pool_size = 5"],
        &["pool_mode = transaction", "server_reset_query_always = 1"],
        &["pool_mode = statement"],
    ] {
        let pooler = Cluster::pooler(&database, settings);
        for command in ["serve", "verify"] {
            assert!(
                run(&Database::on(&pooler), &[command]).unwrap_err().contains("pool_mode = session"),
                "{settings:?}"
            );
        }
    }
    assert_eq!(database.count("pg_tables WHERE schemaname = 'public'").await, 0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_pooler_that_is_switched_to_transaction_mode_is_refused_once_that_is_noticed() {
    let pooler = pooler(&["admin_users = orgtree"]).await;
    let database = Database::on(&pooler);
    let log = database.file("log");
    let server = Server::start(unattended(&mut orgtree(&database)).stderr(fs::File::create(&log).unwrap()));
    let boss = server.boss().identified().await;
    let root = boss.root("Root").await;
    let console = format!("{}/pgbouncer", pooler.url.rsplit_once('/').unwrap().0);
    printed(Command::new("psql").args([&console, "-qc", "SET pool_mode = 'transaction'"])).unwrap();
    // Until then, a 503 can also come from a statement that went to the wrong session.
    until("the node names the cause", async || {
        boss.page("/readyz").await;
        fs::read_to_string(&log).unwrap().contains("pool_mode = session")
    })
    .await;
    boss.page("/readyz").await.refused(503, "unavailable");
    boss.tries_org(&root, "Lost").await.refused(503, "unavailable");
    boss.asks(&root, "evaluation", evaluation(&boss.id, "read", ("org", &root))).await.refused(503, "unavailable");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_wrong_password_or_a_missing_database_ends_the_server_through_a_pooler_too() {
    let pooler = pooler(&[]).await;
    for (url, cause) in [
        (pooler.url.replace(":pooled@", ":wrong@"), "authentication failed"),
        (format!("{}_missing", pooler.url), "does not exist"),
    ] {
        let refusal = run(&Database::at(url), &["serve"]).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
