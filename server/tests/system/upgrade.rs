//! Every released format opens whole, as a database and as a backup.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use orgtree::Settings;
use orgtree_core::time::Timestamp;
use orgtree_testkit::{every_kind::*, *};

use crate::process::{orgtree, printed, run};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");

fn name(database: &Database) -> &'static str {
    if database.engine == Engine::Sqlite { "sqlite" } else { "postgres" }
}

/// Answers may gain fields, and lose or change none.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value, at: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().for_each(|(field, then)| assert_keeps(&now[field], then, &format!("{at} {field}")));
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_keeps(now, then, at));
        }
        _ => assert_eq!(now, then, "{at}"),
    }
}

async fn assert_opens_whole(database: &Database, sample: &Path) {
    let then: Value = serde_json::from_slice(&fs::read(sample.with_extension("json")).unwrap()).unwrap();
    let settings = Settings::default();
    settings.clock.set(then.text("time").parse().unwrap());
    let (_service, nobody) = installation(database, settings).await;
    assert_keeps(&answers(&nobody.with_token(TOKEN)).await, &then["answers"], "");
    assert_usable(&nobody, database).await;
}

/// The sample of a format, as a database that has not been opened since.
async fn released(format: &Path, engine: Engine) -> (Database, PathBuf) {
    let database = Database::new(engine).await;
    let sample = format.join(name(&database));
    match engine {
        Engine::Sqlite => drop(fs::copy(sample.with_extension("db"), database.file("orgtree.db")).unwrap()),
        Engine::Postgres => database.execute(&fs::read_to_string(sample.with_extension("sql")).unwrap()).await.unwrap(),
    }
    (database, sample)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_released_format_opens_whole() {
    let formats = Vec::from_iter(fs::read_dir(SAMPLES).unwrap().map(|entry| entry.unwrap().path()));
    assert!(!formats.is_empty());
    for (format, engine) in formats.iter().flat_map(|format| [(format, Engine::Sqlite), (format, Engine::Postgres)]) {
        let (database, sample) = released(format, engine).await;
        let restored = Database::new(engine).await;
        assert_opens_whole(&database, &sample).await;
        run(&restored, &["restore", sample.with_extension("backup").to_str().unwrap()]).unwrap();
        assert_opens_whole(&restored, &sample).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn each_migration_that_runs_is_logged_once() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let (database, _) = released(&Path::new(SAMPLES).join("10"), engine).await;
        let logged = || {
            let mut command = orgtree(&database);
            let log = printed(command.env("ORGTREE_LOG_LEVEL", "info").args(["recover", "boss@example.com"])).unwrap();
            Vec::from_iter(log.lines().filter_map(|line| Some(line.split_once("running a migration ")?.1.to_owned())))
        };
        assert_eq!(
            logged()[..3],
            ["version=11 name=searches", "version=12 name=steps of principals", "version=13 name=people over time"]
        );
        assert_eq!(logged(), Vec::<String>::new());
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_token_from_format_1_has_no_scopes_and_does_all_that_it_did() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let (database, _) = released(&Path::new(SAMPLES).join("1"), engine).await;
        let boss = installation(&database, Settings::default()).await.1.with_token(TOKEN).identified().await;
        let ann = boss.all("/users?q=ann").await[0].id();
        let old = &boss.all(format!("/users/{ann}/tokens")).await[0];
        assert_eq!([&old["scopes"], &old["lastUsedAt"]], [&Value::Null; 2]);
        assert_eq!(old["createdBy"], json!({ "id": boss.id, "name": "boss" }));

        let root = boss.root("New").await;
        assert!(boss.evaluates(&root, &boss.id, "read", ("org", &root)).await);
        boss.post(format!("/users/{ann}/tokens"), json!({ "name": "Another" })).await.created();
        boss.post(format!("/users/{ann}:passwordLink"), json!({})).await.ok();
        boss.patch(format!("/users/{ann}"), json!({ "operator": true })).await.ok();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_database_without_a_journal_says_when_its_history_begins_and_is_right_from_then_on() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let (database, _) = released(&Path::new(SAMPLES).join("1"), engine).await;
        let settings = Settings::default();
        let (clock, opened) = (settings.clock.clone(), settings.clock.now());
        let boss = installation(&database, settings).await.1.with_token(TOKEN);
        let start: Timestamp = boss.get("/history").await.ok().text("since").parse().unwrap();
        assert!(opened.plus_minutes(-1) < start && start <= clock.now(), "{start}");

        let bravo = boss.all("/orgs?key=bravo").await[0].id();
        let (review, old) = (format!("/orgs/{bravo}/access-review"), boss.all("/audit?action=org.move").await[0].id());
        let at_first = boss.get(&review).await.text;
        clock.set(start.plus_minutes(5));
        boss.trashes(&bravo).await.deleted();
        assert!(at_first.contains("Approver") && at_first.contains("through the group Staff"));
        assert_eq!(boss.get(format!("{review}?asOf={start}")).await.text, at_first);
        boss.get(format!("{review}?asOf={}", Timestamp(start.0 - 1))).await.refused(422, "before_history");
        boss.get(format!("/audit/{old}/impact")).await.refused(422, "before_history");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_journal_of_an_earlier_format_is_read_back_to_its_start() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let (database, _) = released(&Path::new(SAMPLES).join("3"), engine).await;
        let boss = installation(&database, Settings::default()).await.1.with_token(TOKEN);
        let moved = &boss.all("/audit?action=org.move").await[0];
        let impact = boss.get(format!("/audit/{}/impact", moved.id())).await.ok();
        let mut logged = moved["details"]["summary"].clone();
        logged["anywhere"] = json!({ "gain": 1, "lose": 2, "change": 0 });
        assert_eq!(impact["summary"], logged);
        assert_eq!(impact["changes"].each("principal/name"), ["Ann", "Robot", "Ben"]);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_grant_says_who_gave_it_wherever_the_journal_knows() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        for (format, giver) in [("12", json!("boss")), ("1", Value::Null)] {
            let (database, _) = released(&Path::new(SAMPLES).join(format), engine).await;
            let boss = installation(&database, Settings::default()).await.1.with_token(TOKEN);
            let bravo = boss.all("/orgs?key=bravo").await[0].id();
            let grant = &boss.all(format!("/orgs/{bravo}/members?q=ann")).await[0];
            assert_eq!((&grant["grantedBy"]["name"], grant["grantedAt"].is_null()), (&giver, giver.is_null()));
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "run once for each new format"]
async fn write_the_samples() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let w = World::new(engine).await;
        furnish(&w).await;
        let sample =
            Path::new(SAMPLES).join(w.database.count("_sqlx_migrations").await.to_string()).join(name(&w.database));
        assert!(!sample.with_extension("json").exists(), "this format has its samples");
        fs::create_dir_all(sample.parent().unwrap()).unwrap();
        let recorded = json!({ "time": w.in_minutes(0), "answers": answers(&w.boss).await });
        fs::write(sample.with_extension("json"), recorded.to_string()).unwrap();
        run(&w.database, &["backup", sample.with_extension("backup").to_str().unwrap()]).unwrap();
        if engine == Engine::Sqlite {
            w.database.execute(&format!("VACUUM INTO '{}.db'", sample.display())).await.unwrap();
        } else {
            let dump =
                Command::new("pg_dump").args(["--inserts", "--no-owner", &w.database.url]).output().unwrap().stdout;
            let is_sql = |line: &&str| !line.is_empty() && !line.starts_with("--") && !line.starts_with('\\');
            let lines = Vec::from_iter(str::from_utf8(&dump).unwrap().lines().filter(is_sql));
            fs::write(sample.with_extension("sql"), lines.join("\n") + "\n").unwrap();
        }
    }
}
