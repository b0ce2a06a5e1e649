//! What a real server does about slow, large, many and proxied requests, and how it reports and stops.

use std::{
    io::{Read, Write},
    net::TcpStream,
    process::Command,
};

use futures::{StreamExt, future::join_all, stream::FuturesUnordered};
use orgtree_testkit::*;
use sqlx::{Connection, SqliteConnection};

use crate::process::*;

pub async fn started(variables: &[(&str, &str)]) -> (Server, Database) {
    let database = Database::new(Engine::Sqlite).await;
    let mut command = orgtree(&database);
    unattended(&mut command).env("ORGTREE_ADMIN_PASSWORD", PASSWORD).envs(variables.iter().copied());
    (Server::start(command.stderr(std::fs::File::create(database.file("log")).unwrap())), database)
}

pub fn sending(server: &Server, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&server.address).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

/// All that arrives until the server closes the connection.
pub fn answer(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    let _ = stream.read_to_end(&mut bytes);
    String::from_utf8(bytes).unwrap()
}

fn head(length: usize, more: &str) -> String {
    format!(
        "POST /api/v1/orgs HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {TOKEN}\r\ncontent-type: application/json\r\n{more}content-length: {length}\r\n\r\n"
    )
}

fn log(database: &Database) -> String {
    std::fs::read_to_string(database.file("log")).unwrap()
}

#[tokio::test]
async fn slow_clients_hold_no_place_and_are_dropped() {
    let (server, _database) = started(&[("ORGTREE_REQUEST_TIMEOUT", "4"), ("ORGTREE_MAX_REQUESTS", "2")]).await;
    let stalled = |text: &str| Vec::from_iter((0..50).map(|_| sending(&server, text)));
    let (silent, heads, bodies) =
        (stalled(""), stalled("GET /api/v1/me HTTP/1.1\r\nhost"), stalled(&(head(100, "") + "{")));
    server.boss().root("Root").await;
    assert!(silent.into_iter().chain(heads).all(|stream| !answer(stream).contains("200 OK")));
    assert!(bodies.into_iter().all(|stream| answer(stream).starts_with("HTTP/1.1 408")));
}

#[tokio::test]
async fn oversized_and_deeply_nested_requests_are_refused_unread() {
    let (server, _database) = started(&[]).await;
    assert!(answer(sending(&server, &head(1 << 40, ""))).starts_with("HTTP/1.1 413"));
    let (boss, root) = (server.boss(), server.boss().root("Root").await);
    let nested = format!(r#"{{"name":"Deep","attributes":{{"a":{}{}}}}}"#, "[".repeat(100_000), "]".repeat(100_000));
    for route in ["resources", "access/v1/evaluations"] {
        boss.raw("POST", &format!("/api/v1/orgs/{root}/{route}"), nested.clone()).await.refused(400, "malformed");
    }
    assert!((400..500).contains(&boss.imports(&root, "[".repeat(100_000)).await.status));
    assert_eq!(boss.names("/orgs").await, ["Root"]);
}

#[tokio::test]
async fn a_flood_of_sign_ins_is_turned_away_while_other_requests_are_answered() {
    let (server, _database) = started(&[]).await;
    let (nobody, boss) = (server.nobody(), server.boss());
    let guess = |guess: usize| {
        nobody.post("/session", json!({ "email": format!("{guess}@example.com"), "password": "a guess" }))
    };
    let (guesses, _) = tokio::join!(join_all((0..300).map(guess)), boss.root("Root"));
    let count = |status| guesses.iter().filter(|reply| reply.status == status).count();
    assert!(count(401) + count(429) == 300 && count(429) >= 200, "{} were tried", count(401));
}

#[tokio::test(flavor = "multi_thread")]
async fn requests_past_the_limit_are_shed_and_decisions_go_on() {
    let (server, database) = started(&[("ORGTREE_MAX_REQUESTS", "2")]).await;
    let boss = server.boss().identified().await;
    let root = boss.root("Root").await;
    let mut blocker = SqliteConnection::connect(&database.url).await.unwrap();
    sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut blocker).await.unwrap();
    let mut writes = FuturesUnordered::from_iter((0..3).map(|_| boss.tries_org(&root, "Queued")));
    let shed = writes.next().await.unwrap();
    assert!(
        shed.refused(503, "unavailable").text("detail").contains("too much to do") && shed.header("retry-after") == "1"
    );
    assert!(boss.evaluates(&root, &boss.id, "read", ("org", &root)).await);
    blocker.close().await.unwrap();
    assert_eq!(writes.map(|reply| reply.status).collect::<Vec<_>>().await, [201, 201]);
}

#[tokio::test]
async fn logs_have_request_ids_no_secrets_and_forwarded_addresses_only_from_a_trusted_proxy() {
    for (proxy, client) in [("192.0.2.0/24", "127.0.0.1"), ("127.0.0.1,192.0.2.0/24", "203.0.113.9")] {
        let (server, database) = started(&[
            ("ORGTREE_TRUSTED_PROXY", proxy),
            ("ORGTREE_LOG_FORMAT", "json"),
            ("ORGTREE_LOG_LEVEL", "debug"),
        ])
        .await;
        let boss = server.boss().with("x-forwarded-for", "198.51.100.1, 203.0.113.9, 192.0.2.7");
        boss.post("/session", json!({ "email": "boss@example.com", "password": PASSWORD })).await.ok();
        let reply = boss.get("/invitation?token=a-secret-in-a-link").await;
        let log = log(&database);
        let line: Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
        assert_eq!(
            [line.text("request_id"), line.text("client"), line.text("path")],
            [reply.header("x-request-id"), client, "/api/v1/invitation"]
        );
        assert!([TOKEN, PASSWORD, "a-secret-in-a-link"].iter().all(|secret| !log.contains(secret)));
    }
}

#[tokio::test]
async fn metrics_are_only_on_their_own_address() {
    let (server, _database) = started(&[("ORGTREE_METRICS_LISTEN", "127.0.0.1:0")]).await;
    server.boss().root("Root").await;
    assert!(!server.boss().page("/metrics").await.text.contains("orgtree_requests"));
    let address = server.printed.split_once("Metrics are at http://").unwrap().1.split('/').next().unwrap();
    let metrics = calling(address).page("/metrics").await.text;
    assert!(metrics.contains("orgtree_requests_total{kind=\"api\",status=\"2xx\"} 1\n"), "{metrics}");
    let version = format!("build_info{{version=\"{}\"}} 1", env!("CARGO_PKG_VERSION"));
    for line in [
        &version,
        "held_plans 0",
        "waiting_requests{queue=\"writes\"} 0",
        "connections_max{pool=\"writers\"} 1",
        "connections_busy{pool=\"writers\"}",
    ] {
        assert!(metrics.contains(&format!("\norgtree_{line}")), "{line} is not in {metrics}");
    }
}

#[tokio::test]
async fn a_request_under_way_is_answered_before_the_server_stops() {
    let (mut server, database) = started(&[]).await;
    let body = r#"{"parentOrgId":null,"name":"Last"}"#;
    let mut stream = sending(&server, &head(body.len(), "expect: 100-continue\r\n"));
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    let idle = sending(&server, "GET /healthz HTTP/1.1\r\nhost: x\r\n\r\n");
    idle.peek(&mut [0]).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -TERM {}", server.child.id())]).status().unwrap().success());
    // The idle connection closes once the server has begun to stop.
    answer(idle);
    stream.write_all(body.as_bytes()).unwrap();
    assert!(answer(stream).starts_with("HTTP/1.1 201"));
    assert!(server.child.wait().unwrap().success());
    assert_eq!(database.texts("SELECT name FROM orgs").await, ["Last"]);
}

#[tokio::test]
async fn with_passwords_switched_off_recover_still_signs_in() {
    let (server, database) = started(&[("ORGTREE_PASSWORD_SIGN_IN", "false")]).await;
    let nobody = server.nobody();
    nobody.post("/session", json!({ "email": "boss@example.com", "password": PASSWORD })).await.has_status(403);
    let token = secret_in(run(&database, &["recover", "boss@example.com"]).unwrap().trim());
    let reply = nobody.post("/recovery", json!({ "token": token, "password": PASSWORD })).await;
    assert_eq!(nobody.with_cookie(&reply).get("/me").await.ok()["email"], "boss@example.com");
}
