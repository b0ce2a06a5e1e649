//! What a reverse proxy or a load balancer needs: connections that end only when announced, and tags that it may alter.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    time::{Duration, Instant},
};

use orgtree_testkit::*;

use crate::serving::{answer, sending, started};

const PING: &str = "GET /healthz HTTP/1.1\r\nhost: x\r\n\r\n";

/// Reads one response, and returns its head.
fn next_head(stream: &TcpStream) -> String {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        assert_ne!(reader.read_line(&mut head).unwrap(), 0, "the connection was closed");
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    reader.read_exact(&mut vec![0; length.parse().unwrap()]).unwrap();
    head
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_connection_stays_open_unless_its_last_answer_says_otherwise() {
    let (server, _database) = started(&[]).await;
    let root = server.boss().root("Root").await;
    let small = "key,name\na,A\n".to_owned();
    // Far more than a socket holds, so the refusal is sent long before the last of it.
    let large = "x".repeat(20 << 20);
    for (request, token, body, status, closes) in [
        (format!("POST /api/v1/orgs/{root}:import"), "wrong", &large, "401", true),
        (format!("POST /api/v1/orgs/{UNKNOWN}:previewImport"), TOKEN, &large, "404", true),
        ("POST /api/v1/orgs".into(), TOKEN, &large, "413", true),
        ("POST /api/v1/orgs".into(), "wrong", &small, "401", false),
        (format!("POST /api/v1/orgs/{root}:import"), TOKEN, &small, "200", false),
        (format!("GET /api/v1/orgs/{root}/export"), TOKEN, &"x".repeat(500_000), "400", false),
        (format!("GET /api/v1/orgs/{root}/export"), TOKEN, &" ".repeat(500_000), "200", false),
    ] {
        let headers = format!("host: x\r\nauthorization: Bearer {token}\r\ncontent-length: {}", body.len());
        let mut stream = sending(&server, &format!("{request} HTTP/1.1\r\n{headers}\r\n\r\n{body}"));
        let head = next_head(&stream);
        assert_eq!((&head[9..12], head.contains("connection: close")), (status, closes), "{request}");
        if !closes {
            stream.write_all(PING.as_bytes()).unwrap();
            assert!(next_head(&stream).contains("200 OK"));
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_idle_connection_outlasts_the_request_time_out_but_a_stalled_head_does_not() {
    assert!(orgtree::Settings::default().idle_timeout > Duration::from_secs(60));
    let (server, _database) = started(&[("ORGTREE_REQUEST_TIMEOUT", "3"), ("ORGTREE_IDLE_TIMEOUT", "3600")]).await;
    let used = || Some(sending(&server, PING)).inspect(|stream| drop(next_head(stream))).unwrap();
    let (mut idle, mut stalled) = (used(), used());
    stalled.write_all(b"GET /healthz HT").unwrap();
    stalled.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
    assert_eq!(stalled.read(&mut [0]).unwrap(), 0);
    idle.write_all(PING.as_bytes()).unwrap();
    assert!(next_head(&idle).contains("200 OK"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_idle_connection_is_closed_after_the_time_that_is_set() {
    let (server, _database) = started(&[("ORGTREE_IDLE_TIMEOUT", "3")]).await;
    let began = Instant::now();
    assert!(answer(sending(&server, PING)).contains("200 OK"));
    assert!((3..60).contains(&began.elapsed().as_secs()));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_tag_that_a_compressing_proxy_has_altered_still_names_its_version() {
    let w = World::new(Engine::Sqlite).await;
    let rename =
        async |tag: &str| w.boss.with("if-match", tag).patch(format!("/orgs/{}", w.b), json!({ "name": tag })).await;
    for (version, form) in (1..).zip([r#""N-gzip""#, r#"W/"N-br""#, r#""N--gzip""#, r#""N;gzip""#, r#""0", "N-zstd""#])
    {
        rename(&form.replace('N', &format!("{version}1"))).await.refused(412, "stale");
        rename(&form.replace('N', &version.to_string())).await.ok();
    }
    rename(r#""1-gzip""#).await.refused(412, "stale");
}
