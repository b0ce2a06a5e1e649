//! Sharing a PostgreSQL database with an application: its tables, its migrations and its locks.

use std::process::Stdio;

use futures::future::join_all;
use orgtree_testkit::{every_kind::*, *};
use sqlx::{Connection, Executor};

use crate::process::*;

const APPLICATION: &str = "
    CREATE TABLE users (name TEXT); CREATE TABLE orgs (name TEXT); CREATE TABLE journal (name TEXT);
    CREATE TABLE revisions (name TEXT); CREATE TABLE _sqlx_migrations (version BIGINT, name TEXT);
    INSERT INTO users VALUES ('theirs'); INSERT INTO orgs VALUES ('theirs'); INSERT INTO journal VALUES ('theirs');
    INSERT INTO revisions VALUES ('theirs'); INSERT INTO _sqlx_migrations VALUES (20240101, 'theirs');";

fn with(database: &Database, query: &str) -> Database {
    Database::at(format!("{}?{query}", database.url))
}

async fn assert_untouched(database: &Database) {
    for table in ["users", "orgs", "journal", "revisions", "_sqlx_migrations"] {
        assert_eq!(database.texts(&format!("SELECT name FROM public.{table}")).await, ["theirs"]);
    }
    assert_eq!(
        database.count("pg_class WHERE relnamespace = CAST('public' AS regnamespace) AND relkind <> 'c'").await,
        5
    );
}

/// Its user is not called `orgtree`, which would put the schema of that name on its search path.
async fn database_of_an_application() -> Database {
    let mut database = Database::new(Engine::Postgres).await;
    let name = database.url.rsplit('/').next().unwrap().to_owned();
    database.execute(&format!("CREATE ROLE {name} LOGIN; ALTER DATABASE {name} OWNER TO {name}")).await.unwrap();
    database.url = database.url.replace("orgtree@", &format!("{name}@"));
    database
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_new_installation_makes_way_for_an_application_and_never_touches_its_tables() {
    let database = database_of_an_application().await;
    database.execute(APPLICATION).await.unwrap();
    let refusal = run(&with(&database, "schema=public"), &["serve"]).unwrap_err();
    assert!(refusal.contains("_sqlx_migrations") && refusal.contains("?schema="), "{refusal}");
    assert!(run(&database, &["verify"]).unwrap_err().contains("never been used by Orgtree"));

    let w = World::on(database).await;
    let backup = w.database.file("backup");
    w.boss.moves(&w.d, &w.c).await.ok();
    run(&w.database, &["backup", &backup]).unwrap();
    run(&w.database, &["restore", "--replace", &backup]).unwrap();
    assert_verifies(&w.database);
    w.database.execute("SELECT orgtree_data.orgtree_use_extensions()").await.unwrap();
    let below = "SELECT name FROM orgtree_data.orgtree_orgs
                 WHERE path <@ (SELECT path FROM orgtree_data.orgtree_orgs WHERE name = 'Charlie') ORDER BY name";
    assert_eq!(w.database.texts(below).await, ["Charlie", "Delta"]);
    assert_untouched(&w.database).await;

    // It stays there when the way is clear again.
    w.database.execute("DROP TABLE orgs, journal, revisions, _sqlx_migrations").await.unwrap();
    assert_eq!(Server::start(&mut orgtree(&w.database)).boss().all("/orgs").await.len(), 5);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_named_schema_takes_a_backup_of_any_release_and_an_installation_stays_where_it_is() {
    let database = database_of_an_application().await;
    database
        .execute(&format!("CREATE SCHEMA extensions; CREATE EXTENSION ltree SCHEMA extensions; {APPLICATION}"))
        .await
        .unwrap();
    let named = with(&database, "schema=Our%20%22access%22&sslmode=disable");
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/1/postgres.backup");
    assert!(run(&named, &["restore", released]).unwrap().contains("the schema Our \"access\" of the PostgreSQL"));
    let names = Server::start(&mut orgtree(&named)).boss().names("/orgs").await;
    assert_eq!(database.count(r#""Our ""access""".orgtree_orgs"#).await, names.len() as i64);
    assert!(names.contains(&"Alpha".into()));
    assert_untouched(&database).await;
    assert!(run(&with(&database, "schema="), &["verify"]).unwrap_err().contains("1 to 63 bytes"));

    let w = World::on(database_of_an_application().await).await;
    furnish(&w).await;
    w.database.execute("CREATE TABLE users (name TEXT); CREATE SCHEMA orgtree").await.unwrap();
    assert_eq!(answers(&Server::start(&mut orgtree(&w.database)).boss()).await, answers(&w.boss).await);
    assert_eq!(w.database.count("pg_tables WHERE schemaname = 'orgtree'").await, 0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_application_s_advisory_locks_delay_nothing() {
    let database = Database::new(Engine::Postgres).await;
    let mut application = database.connection().await;
    let locks =
        "SELECT pg_advisory_lock(a), pg_advisory_lock(a, b) FROM generate_series(-1, 20) a, generate_series(-1, 20) b";
    application.execute(locks).await.unwrap();
    sqlx::migrate::Migrate::lock(&mut application).await.unwrap();
    let w = World::on(database).await;
    let ann = w.person("Ann", &[("viewer", &w.c)]).await;
    w.boss.moves(&w.d, &w.c).await.ok();
    assert_eq!(ann.names("/orgs").await, ["Charlie", "Delta"]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_database_that_publishes_all_its_tables_takes_a_restore() {
    let w = World::new(Engine::Postgres).await;
    w.boss.denies(&w.b, &["resource:read"], &[&w.boss.id]).await;
    w.database.execute("CREATE PUBLICATION everything FOR ALL TABLES").await.unwrap();
    let backup = w.database.file("backup");
    run(&w.database, &["backup", &backup]).unwrap();
    run(&w.database, &["restore", "--replace", &backup]).unwrap();
    assert_verifies(&w.database);
    assert_eq!(w.database.count("exemptions").await, 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_request_that_is_given_up_leaves_no_lock_and_no_waiting_connection() {
    let w = World::new(Engine::Postgres).await;
    let other = w.boss.root("Other").await;
    let here = "database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    let locks = async || w.database.count(&format!("pg_locks WHERE locktype = 'advisory' AND {here}")).await;
    let waiting = async || {
        w.database.count("pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()").await
    };
    let mut application = w.database.connection().await;
    // The first write waits for this row while it holds its tree's lock, and the others wait for that.
    application.execute("BEGIN; SELECT FROM orgs WHERE name = 'Alpha' FOR UPDATE").await.unwrap();

    // By the client.
    let server = Server::start(&mut orgtree(&w.database));
    let boss = server.boss();
    tokio::select! {
        _ = join_all((0..6).map(|_| boss.tries_org(&w.b, "Given up"))) => panic!("the writes did not wait"),
        () = until("the first waits", async || waiting().await == 1) => {}
    }
    until("none waits", async || waiting().await + locks().await == 0).await;
    boss.org(&other, "Elsewhere").await;

    // By the server.
    let hasty = Server::start(orgtree(&w.database).env("ORGTREE_REQUEST_TIMEOUT", "3").stderr(Stdio::null()));
    let boss = hasty.boss();
    for reply in join_all((0..6).map(|_| boss.tries_org(&w.b, "Given up"))).await {
        reply.refused(503, "unavailable");
    }
    until("none waits", async || waiting().await + locks().await == 0).await;
    application.close().await.unwrap();
    w.boss.org(&w.b, "At last").await;
    assert_eq!(w.database.count("orgs WHERE name = 'Given up'").await, 0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_application_that_connects_as_orgtree_still_finds_its_own_tables() {
    for own_schema in ["", "CREATE SCHEMA orgtree"] {
        let database = Database::new(Engine::Postgres).await;
        database.execute(&format!("{APPLICATION} {own_schema}")).await.unwrap();
        let w = World::on(database).await;
        for table in ["orgs", "_sqlx_migrations"] {
            assert_eq!(w.database.texts(&format!("SELECT name FROM {table}")).await, ["theirs"]);
        }
        assert_verifies(&w.database);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_second_installation_is_never_made_or_chosen_by_accident() {
    let w = World::new(Engine::Postgres).await;
    let (beside, backup, cut) =
        (with(&w.database, "schema=orgtree"), w.database.file("backup"), w.database.file("cut"));
    run(&w.database, &["backup", &backup]).unwrap();
    let whole = std::fs::read(&backup).unwrap();
    std::fs::write(&cut, &whole[..whole.len() - 60]).unwrap();
    assert!(run(&beside, &["restore", &cut]).unwrap_err().contains("nothing was restored"));
    assert!(run(&beside, &["serve"]).unwrap_err().contains("?schema=public"));
    assert_eq!(w.database.count("pg_namespace WHERE nspname = 'orgtree'").await, 0);
    assert_verifies(&w.database);

    // It lacks tables that the neighbour has.
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/1/postgres.backup");
    let changes = w.database.count("public.journal_changes").await;
    run(&beside, &["restore", released]).unwrap();
    assert_eq!(w.database.count("public.journal_changes").await, changes);
    for words in [&["serve"][..], &["backup", &backup], &["restore", "--replace", &backup]] {
        assert!(run(&w.database, words).unwrap_err().contains("orgtree and public each hold an installation"));
    }
    assert_verifies(&beside);
    assert_verifies(&with(&w.database, "schema=public"));
}
