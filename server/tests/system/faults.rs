//! Crashes, outages and full disks, with the real binary.

use std::process::{Command, Stdio};

use orgtree_testkit::{database::Cluster, *};

use crate::process::*;

on_both_databases!(after_kill_9_every_acknowledged_change_is_whole_and_no_other_is_half_made,);

fn chart(prefix: &str, rows: usize) -> String {
    let row = |row: usize| {
        format!("{prefix}{row},Imported,{}\n", if row == 0 { String::new() } else { format!("{prefix}{}", row / 9) })
    };
    format!("key,name,parent\n{}", String::from_iter((0..rows).map(row)))
}

async fn after_kill_9_every_acknowledged_change_is_whole_and_no_other_is_half_made(w: World) {
    const ROWS: usize = 400;
    let (mut resources, mut moves, mut imports) = (Vec::new(), 0, 0);
    w.boss.imports(&w.d, chart("moved", 50)).await.ok();
    for round in 0..6 {
        let server = Server::start(&mut orgtree(&w.database));
        let (boss, (progress, mut made)) = (server.boss(), tokio::sync::watch::channel(0));
        let is_done = |reply: &Reply| {
            assert!(reply.status < 300 || reply.status == CUT_OFF, "{}", reply.text);
            reply.status < 300
        };
        let create = async {
            while let Some(reply) = Some(boss.tries_resource(&w.d, json!({ "name": "Made" })).await).filter(is_done) {
                resources.push(reply.json().id());
                progress.send_modify(|count| *count += 1);
            }
        };
        let shuttle = async {
            while let Some(org) = Some(boss.get(format!("/orgs/{}", w.d)).await).filter(is_done)
                && is_done(&boss.moves(&w.d, if org.json()["parentOrgId"] == w.b { &w.c } else { &w.b }).await)
            {
                moves += 1;
            }
        };
        // Imports take most of the writers' time, so most kills come in the middle of one.
        let import = async {
            while is_done(&boss.imports(&w.e, chart(&format!("{round}-{imports}-"), ROWS)).await) {
                imports += 1;
            }
        };
        let kill = async {
            made.wait_for(|count| *count > round).await.unwrap();
            boss.get("/resources").await.ok();
            drop(server);
        };
        tokio::join!(create, shuttle, import, kill);
        assert_verifies(&w.database);
    }
    // A commit that PostgreSQL received just before the kill may still be under way. A write waits for it.
    w.boss.org(&w.a, "Last").await;
    let stored = w.boss.each("/resources", "id").await;
    assert!(resources.iter().all(|id| stored.contains(id)));
    assert_eq!(w.events("resource.create").await, stored.len());
    let moved = w.events("org.move").await;
    assert!(moved >= moves);
    assert_eq!(w.boss.get(format!("/orgs/{}", w.d)).await.ok()["parentOrgId"], *[&w.b, &w.c][moved % 2]);
    let imported = w.events("org.import").await - 1;
    assert!(imported >= imports);
    assert_eq!(w.boss.chart(&w.e).await.len(), imported * ROWS);
}

#[tokio::test]
async fn without_postgresql_nothing_is_allowed_and_with_it_back_the_server_recovers() {
    let mut cluster = Cluster::start(&[]);
    let database = Database::on(&cluster);
    let server = Server::start(unattended(&mut orgtree(&database)).stderr(Stdio::null()));
    let boss = server.boss().identified().await;
    let root = boss.root("Root").await;
    for _ in 0..2 {
        assert!(boss.evaluates(&root, &boss.id, "read", ("org", &root)).await);
        cluster.tell("stop");
        let (decision, check, write, ready, alive) = tokio::join!(
            boss.asks(&root, "evaluation", evaluation(&boss.id, "read", ("org", &root))),
            boss.post("/check", json!({ "permission": "org:read", "orgId": root })),
            boss.tries_org(&root, "Lost"),
            boss.page("/readyz"),
            boss.page("/healthz"),
        );
        for reply in [decision, check, write] {
            // Not the request's own time-out, which has other words.
            assert!(reply.refused(503, "unavailable").text("detail").contains("database is not answering"));
            assert_ne!(reply.header("retry-after"), "");
        }
        assert_eq!([ready.status, alive.status], [503, 200]);
        cluster.tell("start");
        boss.org(&root, "Kept").await;
    }
    assert_eq!(boss.names("/orgs").await, ["Kept", "Kept", "Root"]);
    assert_verifies(&database);
}

/// The server has a small file system of its own, in a mount namespace.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_is_named_and_loses_nothing() {
    let mut database = Database::new(Engine::Sqlite).await;
    let mut command = Command::new("unshare");
    let script = r#"mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@""#;
    command.args(["--map-root-user", "--mount", "sh", "-c", script, &database.file(""), env!("CARGO_BIN_EXE_orgtree")]);
    let server = Server::start(
        unattended(configure(&mut command, &database.url)).env("PATH", env!("PATH")).stderr(Stdio::null()),
    );
    let (boss, disk) =
        (server.boss().identified().await, format!("/proc/{}/root{}", server.child.id(), database.file("")));
    let root = boss.root("Root").await;
    let mut kept = vec![boss.resource(&root, "Before").await];

    let filler = format!("{disk}filler");
    assert_eq!(std::fs::write(&filler, vec![1; 9 << 20]).unwrap_err().kind(), std::io::ErrorKind::StorageFull);
    for reply in
        [boss.imports(&root, chart("lost", 400)).await, boss.tries_resource(&root, json!({ "name": "Lost" })).await]
    {
        assert!(reply.refused(503, "unavailable").text("detail").contains("disk is full"), "{}", reply.text);
    }
    assert!(boss.evaluates(&root, &boss.id, "read", ("resource", &kept[0])).await);
    std::fs::remove_file(filler).unwrap();
    kept.push(boss.resource(&root, "Later").await);
    assert_eq!((boss.each("/resources", "id").await, boss.names("/orgs").await), (kept, vec!["Root".into()]));

    for suffix in ["", "-wal"] {
        std::fs::copy(format!("{disk}orgtree.db{suffix}"), database.file(&format!("copy.db{suffix}"))).unwrap();
    }
    database.url = format!("sqlite://{}", database.file("copy.db"));
    assert_verifies(&database);
}
