//! Scheduled plans, through restores and crashes and on several nodes.

use orgtree::{Clock, Settings};
use orgtree_testkit::{planning::*, *};

use crate::process::*;

on_both_databases!(
    a_schedule_survives_a_restore_into_the_other_database,
    a_plan_runs_once_whenever_its_server_is_killed
);

async fn a_schedule_survives_a_restore_into_the_other_database(w: World) {
    let World { boss, a, c, d, e, .. } = &w;
    let ann = w.person("Ann", &[("admin", a)]).await;
    w.person("Bob", &[("viewer", &w.b)]).await;
    let (runs, held) =
        (boss.drafts(a, json!([creating(e, "New")]), &[&ann]).await, boss.drafts(a, json!([moving(d, c)]), &[]).await);
    ann.schedules(&runs, &w.in_minutes(5), "hold").await.ok();
    boss.schedules(&held, &w.in_minutes(5), "hold").await.ok();
    w.person("Cy", &[("viewer", c)]).await;
    let other =
        Database::new(if w.database.engine == Engine::Sqlite { Engine::Postgres } else { Engine::Sqlite }).await;
    run(&w.database, &["backup", &other.file("backup")]).unwrap();
    run(&other, &["restore", &other.file("backup")]).unwrap();

    let settings = Settings::default();
    settings.clock.set(w.clock.now().plus_minutes(6));
    let (service, nobody) = installation(&other, settings).await;
    let restored = nobody.with_token(TOKEN);
    assert_eq!(restored.all("/plans").await, boss.all("/plans").await);
    service.run_due_plans().await.unwrap();
    assert_eq!(restored.each("/plans", "state").await, ["held", "applied"]);
    assert_eq!(restored.does("preview", &held).await.ok()["differences"]["people"].each("principal/name"), ["Cy"]);
    restored.drafts(a, json!([]), &[]).await;
}

async fn assert_each_ran_once(w: &World, count: i64) {
    until("every plan has run", async || w.database.count("saved_plans WHERE state = 'scheduled'").await == 0).await;
    assert_eq!([applied(w).await, w.database.count("orgs WHERE name = 'Once'").await], [count, count * 20]);
    assert_eq!(w.database.count("audit_events WHERE target_name = 'Once'").await, count * 20);
    assert_verifies(&w.database);
}

async fn a_plan_runs_once_whenever_its_server_is_killed(w: World) {
    twins_if_repeated(&w, 24, Clock::default().now()).await;
    // Killed as soon as it listens, and then each time in the midst of the plans that are due.
    drop(Server::start(&mut orgtree(&w.database)));
    for _ in 0..4 {
        let (done, server) = (applied(&w).await, Server::start(&mut orgtree(&w.database)));
        until("another plan has run", async || applied(&w).await > done.min(23)).await;
        drop(server);
    }
    let _server = Server::start(&mut orgtree(&w.database));
    assert_each_ran_once(&w, 24).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_plan_that_the_server_has_twice_ended_in_is_held() {
    let w = World::new(Engine::Postgres).await;
    let plan = w.boss.drafts(&w.a, json!([creating(&w.e, "New")]), &[]).await;
    w.boss.schedules(&plan, &w.in_minutes(5), "hold").await.ok();
    w.database.execute("UPDATE saved_plans SET due_at = due_at - 86400000").await.unwrap();
    let mut gate = w.database.reader().await;
    gate.rows::<(i64,)>("BEGIN").await;
    gate.rows::<(i64,)>("SELECT no FROM orgs WHERE name = 'Echo' FOR UPDATE").await;
    for attempt in 1..=2 {
        let _killed = Server::start(&mut orgtree(&w.database));
        until("it is under way", async || {
            w.database.count(&format!("saved_plans WHERE attempts = {attempt}")).await == 1
        })
        .await;
    }
    drop(gate);
    let _server = Server::start(&mut orgtree(&w.database));
    until("it is held", async || w.boss.state_of(&plan).await == "held").await;
    assert!(w.boss.get(&plan).await.ok().text("cause/detail").contains("stopped twice"));
    assert_eq!(w.service.held_plans().await.unwrap(), 1);

    w.boss.schedules(&plan, &w.in_minutes(5), "hold").await.ok();
    assert_eq!(w.database.count("saved_plans WHERE attempts = 0 AND state = 'scheduled'").await, 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_plan_runs_once_on_two_nodes() {
    let w = World::new(Engine::Postgres).await;
    let at = Clock::default().now().plus_days(1);
    twins_if_repeated(&w, 24, at).await;
    let _nodes = [(); 2].map(|()| Server::start(&mut orgtree(&w.database)));
    // Both wait for this lock, so both have found it due before either can run it.
    let mut gate = w.database.reader().await;
    gate.rows::<(i64,)>("BEGIN").await;
    gate.rows::<(i64,)>(
        "SELECT 1::bigint FROM pg_advisory_xact_lock(hashtextextended('orgtree in ' || current_schema(), 0))",
    )
    .await;
    w.database.execute("UPDATE saved_plans SET due_at = due_at - 86400000").await.unwrap();
    let waiting = "pg_locks WHERE NOT granted AND mode = 'ShareLock'
                   AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    until("both nodes are at the first plan", async || w.database.count(waiting).await == 2).await;
    drop(gate);
    assert_each_ran_once(&w, 24).await;
}
