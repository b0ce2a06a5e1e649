//! Backup, restore, verify, and the view for other people's tables.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Command, Stdio},
};

use orgtree::Settings;
use orgtree_testkit::{every_kind::*, *};

use crate::process::*;

on_both_databases!(
    a_backup_restored_into_the_other_database_gives_the_same_answers,
    a_backup_made_during_writes_is_of_one_instant,
    a_restore_refuses_a_damaged_backup_and_overwrites_only_when_asked,
    a_restore_refuses_a_cell_that_it_cannot_read,
    verify_names_each_kind_of_damage,
);

async fn other(than: &Database) -> Database {
    Database::new(if than.engine == Engine::Sqlite { Engine::Postgres } else { Engine::Sqlite }).await
}

async fn a_backup_restored_into_the_other_database_gives_the_same_answers(w: World) {
    furnish(&w).await;
    let (file, copy) = (w.database.file("backup"), other(&w.database).await);
    run(&w.database, &["backup", &file]).unwrap();
    run(&copy, &["restore", &file]).unwrap();
    let (_service, nobody) = installation(&copy, Settings::default()).await;
    assert_eq!(answers(&nobody.with_token(TOKEN)).await, answers(&w.boss).await);
    for list in ["directory", "scim/v2/Users", "scim/v2/Groups"] {
        let path = format!("/orgs/{}/{list}", w.b);
        assert_eq!(nobody.with_token(TOKEN).get(&path).await.ok(), w.boss.get(&path).await.ok());
    }
    assert_usable(&nobody, &copy).await;

    let sqlite = if copy.engine == Engine::Sqlite { &copy } else { &w.database };
    for file in [file, sqlite.file("orgtree.db"), sqlite.file("orgtree.db-wal")] {
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600, "{file}");
    }
}

async fn a_backup_made_during_writes_is_of_one_instant(w: World) {
    let (boss, org, file) = (w.boss.clone(), w.d.clone(), w.database.file("backup"));
    let writer = tokio::spawn(async move {
        loop {
            boss.resource(&boss.org(&org, "Busy").await, "Busy").await;
        }
    });
    run(&w.database, &["backup", &file]).unwrap();
    writer.abort();
    let copy = Database::new(Engine::Sqlite).await;
    run(&copy, &["restore", &file]).unwrap();
    assert_verifies(&copy);
    assert_eq!(copy.count("resources").await, copy.count("audit_events WHERE action = 'resource.create'").await);
}

async fn a_restore_refuses_a_damaged_backup_and_overwrites_only_when_asked(w: World) {
    let (file, damaged) = (w.database.file("backup"), w.database.file("damaged"));
    run(&w.database, &["backup", &file]).unwrap();
    w.boss.org(&w.a, "Later").await;
    let (before, whole) = (w.everything().await, fs::read(&file).unwrap());
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for bytes in [0, 20, whole.len() / 2, whole.len() - 9, whole.len() - 1]
        .map(|end| &whole[..end])
        .into_iter()
        .chain([&flipped[..]])
    {
        fs::write(&damaged, bytes).unwrap();
        let error = run(&w.database, &["restore", "--replace", &damaged]).unwrap_err();
        assert!(error.contains("nothing was restored") || error.contains("cut off"), "{error}");
    }
    assert!(run(&w.database, &["restore", &file]).unwrap_err().contains("--replace"));
    fs::write(&damaged, "someone's notes").unwrap();
    assert!(run(&w.database, &["backup", &damaged]).unwrap_err().contains("left alone"));
    assert_eq!(w.everything().await, before);

    run(&w.database, &["restore", "--replace", &file]).unwrap();
    assert_eq!(w.boss.names("/orgs").await, ["Alpha", "Bravo", "Charlie", "Delta", "Echo"]);
}

async fn a_restore_refuses_a_cell_that_it_cannot_read(w: World) {
    let (ann, file, edited) = (w.person("Ann", &[]).await, w.database.file("backup"), w.database.file("edited"));
    let grant = json!({ "principalId": ann.id, "role": "viewer", "expiresAt": "2100-01-01T00:00:00Z" });
    w.boss.post(format!("/orgs/{}/members", w.b), grant).await.created();
    run(&w.database, &["backup", &file]).unwrap();
    let before = w.everything().await;
    for (expiry, cause) in [
        ("\"2100-01-01\"", "its expires_at is not a whole number"),
        ("4102444800000.5", "its expires_at is not a whole number"),
        ("4102444800000,1", "cells for"),
    ] {
        let script = r#"gunzip < "$0" | sed "s/4102444800000/$2/" | gzip > "$1""#;
        assert!(Command::new("sh").args(["-c", script, &file, &edited, expiry]).status().unwrap().success());
        let error = run(&w.database, &["restore", "--replace", &edited]).unwrap_err();
        assert!(error.contains("row 2 of the table grants") && error.contains(cause), "{error}");
    }
    assert_eq!(w.everything().await, before);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_backup_that_is_stopped_leaves_no_file() {
    let w = World::new(Engine::Postgres).await;
    let file = w.database.file("backup");
    let folder = Path::new(&file).parent().unwrap();
    let mut obstacle = w.database.connection().await;
    sqlx::raw_sql("BEGIN; LOCK TABLE departures").execute(&mut obstacle).await.unwrap();
    let backup = orgtree(&w.database).args(["backup", &file]).stderr(Stdio::piped()).spawn().unwrap();
    until("the backup has begun", async || fs::read_dir(folder).unwrap().count() == 1).await;
    assert!(Command::new("sh").args(["-c", &format!("kill {}", backup.id())]).status().unwrap().success());
    let output = backup.wait_with_output().unwrap();
    assert!(
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains("stopped before"),
        "{output:?}"
    );
    assert_eq!(fs::read_dir(folder).unwrap().count(), 0);
}

async fn verify_names_each_kind_of_damage(w: World) {
    furnish(&w).await;
    assert_verifies(&w.database);
    for (damage, fault) in [
        ("UPDATE orgs SET resource_count = 9 WHERE name = 'Echo'", "counters"),
        ("UPDATE orgs SET path = '1.' || no || '.' WHERE name = 'Delta'", "path or root"),
        ("DELETE FROM grants WHERE role = 'owner'", "permanent owner"),
        ("UPDATE resources SET org_no = 1 WHERE name = 'Appendix'", "nested in"),
        ("UPDATE roles SET org_no = 3 WHERE name = 'Approver'", "Grants cut off"),
        ("UPDATE orgs SET name = 'Other' WHERE name = 'Golf'", "filed for search"),
        ("UPDATE principals SET operator = FALSE", "no active operator"),
    ] {
        assert!(!run(&w.database, &["verify"]).unwrap_or_else(|report| report).contains(fault), "{fault}");
        w.database.execute(damage).await.unwrap();
        assert!(run(&w.database, &["verify"]).unwrap_err().contains(fault), "{fault}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_documented_query_scopes_other_tables_before_and_after_a_move() {
    let w = World::new(Engine::Postgres).await;
    let manual = include_str!("../../../docs/deployment.md");
    let [query, index] =
        ["SELECT i.", "CREATE INDEX"].map(|start| manual[manual.find(start).unwrap()..].split(';').next().unwrap());
    let table = "CREATE TABLE invoices AS SELECT name AS title, id AS org_id FROM orgtree_orgs";
    w.database.execute(&format!("{table}; {index}")).await.unwrap();
    let query = query.replace("$1", &format!("'{}'", w.b));
    assert_eq!(w.database.texts(&query).await, ["Bravo", "Delta", "Echo"]);
    w.boss.moves(&w.d, &w.c).await.ok();
    assert_eq!(w.database.texts(&query).await, ["Bravo", "Echo"]);
    assert!(w.database.execute("UPDATE orgtree_orgs SET name = 'Changed'").await.is_err());
}
