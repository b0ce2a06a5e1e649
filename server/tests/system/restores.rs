//! What a running node, and a reader of its feed, make of a database that is put back to an earlier state.

use std::{fs, process::Command};

use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};
use orgtree_testkit::*;

use crate::process::*;

on_both_databases!(
    a_grant_is_forgotten_when_the_database_is_restored_afresh,
    a_token_is_forgotten_when_a_copy_of_the_database_is_put_back,
    a_feed_cursor_is_good_only_while_its_event_is_there,
    a_backup_from_before_an_upgrade_replaces_what_came_after,
    an_emptied_database_is_an_outage,
);

fn remove_file(database: &Database) {
    for suffix in ["", "-wal", "-shm"] {
        fs::remove_file(database.file(&format!("orgtree.db{suffix}"))).unwrap();
    }
}

/// The node's connections stay open.
async fn restore_afresh(database: &Database, backup: &str) {
    match database.engine {
        Engine::Sqlite => remove_file(database),
        Engine::Postgres => database.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public").await.unwrap(),
    }
    run(database, &["restore", backup]).unwrap();
}

async fn a_grant_is_forgotten_when_the_database_is_restored_afresh(w: World) {
    let (ann, ben, backup) = (w.person("Ann", &[]).await, w.person("Ben", &[]).await, w.database.file("backup"));
    run(&w.database, &["backup", &backup]).unwrap();
    // Each round makes the same number of changes, through another node.
    for (granted, other) in [(&ann, &ben), (&ben, &ann)] {
        restore_afresh(&w.database, &backup).await;
        Server::start(&mut orgtree(&w.database)).boss().grants(&granted.id, "viewer", &w.b).await.created();
        assert!(!w.boss.evaluates(&w.a, &other.id, "org:read", ("org", &w.b)).await);
        assert!(w.boss.evaluates(&w.a, &granted.id, "org:read", ("org", &w.b)).await);
        assert_eq!([granted.all("/orgs").await.len(), other.all("/orgs").await.len()], [3, 0]);
    }
    w.boss.org(&w.a, "Afterwards").await;
    assert_eq!(w.database.count("orgs WHERE name = 'Afterwards'").await, 1);
}

async fn a_token_is_forgotten_when_a_copy_of_the_database_is_put_back(w: World) {
    let copy = w.database.file("copy");
    let shell = |script: &str| {
        let output = Command::new("sh").args(["-c", script, &w.database.url, &copy]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    match w.database.engine {
        Engine::Sqlite => w.database.execute(&format!("VACUUM INTO '{copy}'")).await.unwrap(),
        Engine::Postgres => shell(r#"pg_dump --clean --file "$1" "$0""#),
    }
    let holder = w.token_holder(&w.boss.id).await;
    assert!(holder.evaluates(&w.a, &w.boss.id, "org:read", ("org", &w.b)).await);
    let ask = || holder.asks(&w.a, "evaluation", evaluation(&w.boss.id, "org:read", ("org", &w.b)));
    match w.database.engine {
        Engine::Sqlite => {
            remove_file(&w.database);
            assert_eq!([ask().await.status, w.nobody.page("/readyz").await.status], [503, 503]);
            fs::rename(&copy, w.database.file("orgtree.db")).unwrap();
        }
        Engine::Postgres => shell(r#"psql --single-transaction --set ON_ERROR_STOP=1 --file "$1" "$0""#),
    }
    ask().await.refused(401, "unauthenticated");
}

async fn a_feed_cursor_is_good_only_while_its_event_is_there(w: World) {
    let feed = async |cursor: &str| w.boss.get(format!("/orgs/{}/changes?cursor={cursor}", w.a)).await;
    let (backup, before) = (w.database.file("backup"), feed("now").await.ok().text("nextCursor"));
    run(&w.database, &["backup", &backup]).unwrap();
    w.boss.resource(&w.b, "Undone").await;
    let after = feed(&before).await.ok().text("nextCursor");
    run(&w.database, &["restore", "--replace", &backup]).unwrap();
    // Before its number is given out again, and after.
    for name in ["First", "Second"] {
        assert!(feed(&after).await.refused(410, "cursor_lost").text("detail").contains("start again"));
        w.boss.resource(&w.b, name).await;
    }
    assert_eq!(feed(&before).await.ok()["items"].each("target/name"), ["First", "Second"]);

    let released = |event: i64| BASE64_URL_SAFE_NO_PAD.encode(json!(["", event]).to_string());
    let last = w.database.count("audit_events").await;
    assert_eq!(feed(&released(last - 1)).await.ok()["items"].each("target/name"), ["Second"]);
    feed(&released(last + 1)).await.refused(410, "cursor_lost");
}

async fn a_backup_from_before_an_upgrade_replaces_what_came_after(w: World) {
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/1/postgres.backup");
    let (fresh, scratch) = (Database::new(w.database.engine).await, tempfile::TempDir::new().unwrap());
    run(&fresh, &["restore", released]).unwrap();
    assert!(run(&w.database, &["restore", released]).unwrap_err().contains("--replace"));
    printed(orgtree(&w.database).env("TMPDIR", scratch.path()).args(["restore", "--replace", released])).unwrap();
    assert_eq!(w.boss.all("/orgs").await, Server::start(&mut orgtree(&fresh)).boss().all("/orgs").await);
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
    assert_verifies(&w.database);
}

async fn an_emptied_database_is_an_outage(w: World) {
    let backup = w.database.file("backup");
    run(&w.database, &["backup", &backup]).unwrap();
    match w.database.engine {
        Engine::Sqlite => {
            remove_file(&w.database);
            fs::write(w.database.file("orgtree.db"), "").unwrap();
        }
        Engine::Postgres => w.database.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public").await.unwrap(),
    }
    let question = evaluation(&w.boss.id, "org:read", ("org", &w.b));
    w.boss.asks(&w.a, "evaluation", question).await.refused(503, "unavailable");
    w.boss.get("/orgs").await.refused(503, "unavailable");
    w.nobody.page("/readyz").await.refused(503, "unavailable");
    run(&w.database, &["restore", &backup]).unwrap();
    assert_eq!(w.boss.all("/orgs").await.len(), 5);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_file_that_is_moved_into_place_is_not_read_through_the_old_one_s_log() {
    let database = Database::new(Engine::Sqlite).await;
    let server = Server::start(unattended(&mut orgtree(&database)));
    let (boss, backup) = (server.boss(), database.file("backup"));
    boss.root("Kept").await;
    run(&database, &["backup", &backup]).unwrap();
    for _ in 0..2 {
        let copy = Database::new(Engine::Sqlite).await;
        run(&copy, &["restore", &backup]).unwrap();
        boss.root("Undone").await;
        fs::rename(copy.file("orgtree.db"), database.file("orgtree.db")).unwrap();
        assert_eq!(boss.names("/orgs").await, ["Kept"]);
    }
    boss.root("Later").await;
    drop(server);
    assert_eq!(Server::start(&mut orgtree(&database)).boss().names("/orgs").await, ["Kept", "Later"]);
    assert_verifies(&database);
}
