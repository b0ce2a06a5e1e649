//! Whatever one caller does, another has room.

use std::fs::{File, read_to_string};

use futures::{StreamExt, future::join_all, stream::FuturesUnordered};

use orgtree_service::{Long, Presented};
use orgtree_testkit::*;
use sqlx::{Connection, Executor, SqliteConnection};

use crate::{
    process::*,
    serving::{answer, sending, started},
};

on_both_databases!(
    one_caller_s_reports_wait_for_each_other_and_end_when_their_client_goes,
    a_commit_wakes_only_the_feed_readers_whom_it_concerns,
);

fn waiting(w: &World, queue: &str) -> usize {
    w.service.waiting().into_iter().find(|(name, _)| *name == queue).unwrap().1
}

async fn one_caller_s_reports_wait_for_each_other_and_end_when_their_client_goes(w: World) {
    let ann = w.person("Ann", &[("admin", &w.c)]).await;
    let boss = w.service.authenticate(Presented::token(TOKEN, &[])).await.unwrap();
    let first = boss.turn_for(Long::Report).await.unwrap();
    let paths = ["access-review", "export", "audit?format=csv", "people?format=csv"];
    let reports = || join_all(paths.repeat(5).into_iter().map(|path| w.boss.get(format!("/orgs/{}/{path}", w.a))));
    let others = async {
        until("all wait", async || waiting(&w, "reports") == 20).await;
        assert!(ann.get(format!("/orgs/{}/access-review", w.c)).await.text.contains("ann@example.com"));
        w.boss.imports(&w.d, "key,name,parent\nk,New,\n").await.ok();
        assert_eq!([w.boss.get("/orgs").await.status, w.nobody.page("/readyz").await.status], [200, 200]);
    };
    tokio::select! {
        _ = reports() => panic!("the reports did not wait"),
        () = others => {}
    }
    assert_eq!(waiting(&w, "reports"), 0);
    drop(first);
    assert!(reports().await.iter().all(|reply| reply.status == 200));
}

async fn a_commit_wakes_only_the_feed_readers_whom_it_concerns(w: World) {
    let log = w.database.file("log");
    let server = Server::start(orgtree(&w.database).args(["--log-level", "trace"]).stderr(File::create(&log).unwrap()));
    let (boss, reader) = (server.boss(), server.boss().with("x-request-id", "a-feed-reader"));
    let cursor = boss.get(format!("/orgs/{}/changes?cursor=now", w.c)).await.ok().text("nextCursor");
    let looks = || {
        read_to_string(&log)
            .unwrap()
            .lines()
            .filter(|it| it.contains("a-feed-reader") && it.contains("FROM audit_scopes"))
            .count()
    };
    let readers = join_all((0..20).map(|_| reader.get(format!("/orgs/{}/changes?wait=60&cursor={cursor}", w.c))));
    let writer = async {
        until("each has looked", async || looks() == 20).await;
        for _ in 0..5 {
            boss.org(&w.d, "Elsewhere").await;
        }
        w.boss.org(&w.c, "From another node").await;
    };
    for reply in tokio::join!(readers, writer).0 {
        assert_eq!(reply.ok()["items"].each("target/name"), ["From another node"]);
    }
    assert_eq!(looks(), 40);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn writers_that_wait_for_a_tree_or_an_account_leave_connections_for_others() {
    let w = World::new(Engine::Postgres).await;
    let (other, ann) = (w.boss.root("Other").await, w.person("Ann", &[]).await);
    let mut application = w.database.connection().await;
    let locks =
        "BEGIN; SELECT FROM orgs WHERE name = 'Alpha' FOR UPDATE; SELECT FROM principals WHERE name = 'Ann' FOR UPDATE";
    application.execute(locks).await.unwrap();
    let in_the_tree = join_all((0..20).map(|_| w.boss.org(&w.b, "Waiting")));
    let on_the_account = join_all((0..20).map(|_| ann.makes_token(&ann.id, "Waiting")));
    let elsewhere = async {
        // One of the first kind and four of the second have a connection.
        until("all wait", async || waiting(&w, "writes") == 35).await;
        w.boss.org(&other, "Elsewhere").await;
        application.close().await.unwrap();
    };
    assert!(tokio::join!(in_the_tree, on_the_account, elsewhere).1.iter().all(|reply| reply.status == 201));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_past_their_share_is_told_to_wait_whatever_their_token_and_another_is_served() {
    let (server, database) = started(&[("ORGTREE_MAX_REQUESTS", "4")]).await;
    let boss = server.boss().identified().await;
    let root = boss.root("Root").await;
    let second = boss.with_token(&boss.makes_token(&boss.id, "Second").await.created().text("secret"));
    let ann = boss.post("/users", json!({ "name": "Ann", "email": "ann@example.com" })).await.created().id();
    let ann = boss.with_token(&boss.makes_token(&ann, "Ann's").await.created().text("secret"));

    let mut blocker = SqliteConnection::connect(&database.url).await.unwrap();
    blocker.execute("BEGIN IMMEDIATE").await.unwrap();
    let mut writes =
        FuturesUnordered::from_iter([&boss, &boss, &second, &second].map(|it| it.tries_org(&root, "Queued")));
    let refused = writes.next().await.unwrap();
    assert!(refused.refused(429, "rate_limited").text("detail").contains("You have too many"));
    assert_eq!(refused.header("retry-after"), "1");

    ann.get("/orgs").await.ok();

    blocker.close().await.unwrap();
    assert_eq!(writes.map(|reply| reply.status).collect::<Vec<_>>().await, [201; 3]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn stalled_uploads_hold_up_no_other_import_and_are_dropped() {
    let (server, _database) = started(&[("ORGTREE_REQUEST_TIMEOUT", "4")]).await;
    let boss = server.boss();
    let root = boss.root("Root").await;
    let id = boss.post("/users", json!({ "name": "Ann", "email": "ann@example.com" })).await.created().id();
    let token = boss.makes_token(&id, "Ann's").await.created().text("secret");
    let head = format!(
        "POST /api/v1/orgs/{root}:import HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {token}\r\ncontent-length: 99999\r\n\r\nkey,"
    );
    let stalled = Vec::from_iter((0..40).map(|_| sending(&server, &head)));
    let rows = String::from_iter((0..1000).map(|row| format!("k{row},Unit {row},\n")));
    assert_eq!(boss.imports(&root, format!("key,name,parent\n{rows}")).await.ok()["created"], 1000);
    for text in stalled.into_iter().map(answer) {
        assert!(text.starts_with("HTTP/1.1 408") || text.starts_with("HTTP/1.1 429"), "{text}");
        assert_eq!(text.contains("retry-after: 1"), text.starts_with("HTTP/1.1 429"));
    }
}
