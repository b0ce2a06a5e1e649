//! The binary: starting, unattended set-up and `recover`.

use orgtree_testkit::*;

use crate::process::{Server, orgtree, run};

on_both_databases!(recover_prints_a_link_that_signs_in,);

fn failure(command: &mut std::process::Command) -> String {
    let output = command.output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_set_up_link_is_printed_at_each_start_until_there_is_a_user() {
    let database = Database::new(Engine::Sqlite).await;
    for _ in 0..2 {
        assert!(Server::start(&mut orgtree(&database)).printed.contains("/setup?token="));
    }
    let unattended = Server::start(
        orgtree(&database).env("ORGTREE_ADMIN_EMAIL", "boss@example.com").env("ORGTREE_ADMIN_TOKEN", TOKEN),
    );
    assert!(!unattended.printed.contains("/setup") && !unattended.printed.contains(TOKEN));
    let (_, nobody) = installation(&database, orgtree::Settings::default()).await;
    assert_eq!(nobody.with_token(TOKEN).get("/me").await.ok()["operator"], true);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn bad_configuration_is_named() {
    let database = Database::new(Engine::Sqlite).await;
    let serve = |variables: &[(&str, &str)]| failure(orgtree(&database).envs(variables.iter().copied()).arg("serve"));
    assert!(serve(&[("ORGTREE_ADMIN_EMAIL", "boss@example.com")]).contains("ORGTREE_ADMIN_TOKEN"));
    assert!(
        serve(&[("ORGTREE_ADMIN_EMAIL", "boss@example.com"), ("ORGTREE_ADMIN_TOKEN", "short")]).contains("at least 32")
    );
    assert!(serve(&[("ORGTREE_PUBLIC_URL", "https://example.com/orgs")]).contains("no path"));
    assert!(serve(&[("ORGTREE_MAX_DEPTH", "65")]).contains("1..=64"));
    let wrong_scheme = serve(&[("ORGTREE_DATABASE", "mysql://user:hunter2@localhost/db")]);
    assert!(wrong_scheme.contains("sqlite://") && !wrong_scheme.contains("hunter2"));
}

async fn recover_prints_a_link_that_signs_in(w: World) {
    let ann = w.person("Ann", &[]).await;
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();
    assert!(failure(orgtree(&w.database).args(["recover", "who@example.com"])).contains("No user has the address"));
    assert!(failure(orgtree(&w.database).args(["recover", "ann@example.com"])).contains("--operator"));

    let printed = String::from_utf8(
        orgtree(&w.database).args(["recover", "ann@example.com", "--operator"]).output().unwrap().stdout,
    )
    .unwrap();
    let me = w.nobody.post("/recovery", json!({ "token": secret_in(printed.trim()), "password": PASSWORD })).await.ok();
    assert_eq!((me.id(), &me["operator"]), (ann.id, &json!(true)));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn readiness_follows_the_database_and_health_does_not() {
    let mut cluster = database::Cluster::start(&[]);
    let database =
        Database { url: cluster.url.clone(), engine: Engine::Postgres, ..Database::new(Engine::Sqlite).await };
    let (_, nobody) = installation(&database, orgtree::Settings::default()).await;
    nobody.page("/readyz").await.has_status(200);
    cluster.tell("stop");
    nobody.page("/healthz").await.has_status(200);
    nobody.page("/readyz").await.refused(503, "unavailable");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_secret_in_a_database_url_is_printed() {
    let database = Database::new(Engine::Postgres).await;
    let place = database.url.split_once('@').unwrap().1;
    let host = place.split_once('/').unwrap().0;
    let verify = |url: String| failure(orgtree(&database).args(["verify", "--database", &url]));
    let printed = verify(format!("{}?sslpassword=hunter2", database.url));
    assert!(printed.contains("sslpassword") && !printed.contains("hunter2"), "{printed}");
    for password in ["/hunter2", "?hunter2", "?hunter2=x", "#hunter2"] {
        let printed = verify(format!("postgres://{host}{password}@{place}"));
        assert!(printed.contains("%2F") && !printed.contains("hunter2"), "{printed}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_database_url_may_have_its_host_as_a_parameter_but_only_one() {
    let w = World::new(Engine::Postgres).await;
    let (user, place) = w.database.url.split_once('@').unwrap();
    let (address, name) = place.split_once('/').unwrap();
    let (host, port) = address.split_once(':').unwrap();
    let verify = |url: String| run(&Database::at(url), &["verify"]);
    verify(format!("{user}@/{name}?host={host}&port={port}")).unwrap();
    for url in [format!("{user}@{address},{address}/{name}"), format!("{user}@/{name}?host={host},{host}")] {
        assert!(verify(url).unwrap_err().contains("give one address"));
    }
}
