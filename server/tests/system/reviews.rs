//! Sending a large access review.

use orgtree_testkit::*;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
};

use crate::process::*;

on_both_databases!(a_large_review_is_in_order_and_whole_and_its_readers_hold_nothing);

const PEOPLE: usize = 1100;
const ROLES: usize = 24;

/// Everyone is in one group, which has a role at each of some orgs with long names.
async fn crowd(w: &World) {
    let people = (0..PEOPLE).map(|no| format!("{}{no:04}@example.com,viewer\n", ["a", "z"][no % 2]));
    w.boss.imports_members(&w.c, format!("email,role\n{}", String::from_iter(people))).await.ok();
    let group = w.boss.group(&w.a, "Everyone", &[]).await;
    let join = "INSERT INTO group_members (group_id, member_id)
                SELECT g.id, p.id FROM principals g, principals p WHERE g.kind = 'group' AND p.kind = 'user' AND NOT p.operator";
    w.database.execute(join).await.unwrap();
    for no in 0..ROLES {
        let org = w.boss.org(&w.b, &format!("{no:02} {}", "x".repeat(200))).await;
        w.boss.grants(&group, "viewer", &org).await.created();
    }
    w.boss.shares(&w.boss.resource(&w.b, "File").await, "orgId", &w.c, "viewer").await.created();
}

/// A reader who takes the head and no more. Returns the length that it announces.
async fn stalled(server: &Server, path: &str) -> (TcpStream, usize) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(4096).unwrap();
    let mut stream = socket.connect(server.address.parse().unwrap()).await.unwrap();
    let request = format!("GET /api/v1{path} HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer {TOKEN}\r\n\r\n");
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(stream.read_u8().await.unwrap());
    }
    let head = String::from_utf8(head).unwrap();
    (stream, head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap().parse().unwrap())
}

async fn a_large_review_is_in_order_and_whole_and_its_readers_hold_nothing(w: World) {
    crowd(&w).await;
    let path = format!("/orgs/{}/access-review", w.b);
    let whole = w.boss.get(&path).await.text;
    let people = Vec::from_iter(whole.lines().skip(1).map(|line| line.split('"').nth(1).unwrap().to_lowercase()));
    assert_eq!(people.len(), PEOPLE * ROLES + 2, "with the boss, and the share with an org");
    assert!(people.is_sorted());
    assert_eq!(w.boss.get(format!("{path}?asOf={}", w.in_minutes(0))).await.text, whole);

    let server = Server::start(&mut orgtree(&w.database));
    let (mut slow, length) = stalled(&server, &path).await;
    let (mut cut_off, _) = stalled(&server, &path).await;
    drop(stalled(&server, &path).await);
    assert_eq!(length, whole.len());
    server.boss().trashes(&w.b).await.deleted();
    // Either would wait for a snapshot that was still open.
    match w.database.engine {
        Engine::Sqlite => {
            let checkpoint: Vec<(i64, i64, i64)> =
                w.database.reader().await.rows("PRAGMA wal_checkpoint(TRUNCATE)").await;
            assert_eq!(checkpoint[0].0, 0);
        }
        Engine::Postgres => w.database.execute("BEGIN; SET lock_timeout = '20s'; LOCK grants; COMMIT").await.unwrap(),
    }

    let mut received = vec![0; length];
    slow.read_exact(&mut received).await.unwrap();
    assert!(received == whole.as_bytes(), "it is of the moment when it was asked for");
    drop(server);
    assert!(cut_off.read_exact(&mut received).await.is_err(), "it ends before the length that was announced");

    w.boss.restores("orgs", &w.b).await.ok();
    let server = Server::start(orgtree(&w.database).env("TMPDIR", w.database.file("nowhere")));
    assert!(server.boss().get(&path).await.refused(503, "unavailable").to_string().contains("temporary folder"));
}
