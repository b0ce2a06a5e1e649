//! An installation to test against, and people who use it.

pub mod database;
pub mod directory;
pub mod every_kind;
#[path = "../../../../tests/naive/mod.rs"]
pub mod naive;
mod person;
pub mod picture;
pub mod planning;
pub mod provider;
pub mod races;
mod reply;
pub mod shape;
pub mod switch;

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use orgtree_core::{text::Secret, time::Timestamp};
use orgtree_service::maintenance;
pub use orgtree_service::{Clock, Service, Settings};
pub use serde_json::{Value, json};

pub use self::{
    database::{Database, Engine},
    person::{Person, evaluation},
    reply::{Fields, Reply},
};

pub const TOKEN: &str = "a-token-for-tests-that-is-long-enough";
pub const PASSWORD: &str = "a password for tests";
pub const UNKNOWN: &str = "00000000-0000-4000-8000-000000000000";

/// Runs each `async fn name(World)` as two tests, `name::sqlite` and `name::postgres`.
#[macro_export]
macro_rules! on_both_databases {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use $crate::{Engine, World};

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn sqlite() {
                super::$name(World::new(Engine::Sqlite).await).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn postgres() {
                super::$name(World::new(Engine::Postgres).await).await;
            }
        }
    )*};
}

/// The tree A → {B, C}, B → {D, E}. The orgs' names are distinct enough to search a page for.
pub struct World {
    /// An operator, and the owner of A.
    pub boss: Person,
    pub nobody: Person,
    pub a: String,
    pub b: String,
    pub c: String,
    pub d: String,
    pub e: String,
    pub service: Service,
    pub clock: Clock,
    pub database: Database,
}

/// A running installation with no users, and no UI.
pub async fn installation(database: &Database, settings: Settings) -> (Service, Person) {
    let service = Service::open(&database.url, settings).await.unwrap();
    (service.clone(), Person::nobody(orgtree_api::router(service, |_| axum::Router::new())))
}

impl World {
    pub async fn new(engine: Engine) -> Self {
        Self::with(engine, Settings::default()).await
    }

    pub async fn with(engine: Engine, settings: Settings) -> Self {
        Self::planted(Database::new(engine).await, settings).await
    }

    pub async fn on(database: Database) -> Self {
        Self::planted(database, Settings::default()).await
    }

    async fn planted(database: Database, settings: Settings) -> Self {
        let clock = settings.clock.clone();
        let (service, nobody) = installation(&database, settings).await;
        service.bootstrap("boss@example.com".parse().unwrap(), Secret(TOKEN.into()), None).await.unwrap();
        let boss = nobody.with_token(TOKEN).identified().await;
        let a = boss.root("Alpha").await;
        let (b, c) = (boss.org(&a, "Bravo").await, boss.org(&a, "Charlie").await);
        let (d, e) = (boss.org(&b, "Delta").await, boss.org(&b, "Echo").await);
        Self { boss, nobody, a, b, c, d, e, service, clock, database }
    }

    /// The boss, at a second node with the same database and clock.
    pub async fn another_node(&self) -> Person {
        let mut settings = Settings::default();
        settings.clock = self.clock.clone();
        self.boss.calling(&installation(&self.database, settings).await.1)
    }

    /// A new user with these roles at these orgs.
    pub async fn person(&self, name: &str, roles: &[(&str, &String)]) -> Person {
        let email = format!("{}@example.com", name.to_lowercase());
        let id = self.boss.post("/users", json!({ "email": email, "name": name })).await.created().id();
        for (role, org) in roles {
            self.boss.grants(&id, role, org).await.created();
        }
        self.token_holder(&id).await
    }

    pub async fn token_holder(&self, id: &str) -> Person {
        let token = self.boss.post(format!("/users/{id}/tokens"), json!({ "name": "tests" })).await.created();
        self.nobody.with_token(&token.text("secret")).identified().await
    }

    /// Someone, by a new token with these scopes.
    pub async fn scoped(&self, id: &str, scopes: &[&str]) -> Person {
        let token = self.boss.post(format!("/users/{id}/tokens"), json!({ "name": "scoped", "scopes": scopes })).await;
        let mut holder = self.nobody.with_token(&token.created().text("secret"));
        holder.id = id.into();
        holder
    }

    /// A new service account with a role at the org that defines it, by a token with these scopes.
    pub async fn application(&self, org: &str, role: &str, scopes: &[&str]) -> Person {
        let account = self.boss.makes(org, "service-accounts", "Application").await;
        self.boss.grants(&account, role, org).await.created();
        self.scoped(&account, scopes).await
    }

    /// Gives someone `PASSWORD`, and returns them signed in by cookie.
    pub async fn signed_in(&self, person: &Person) -> Person {
        let link = self.boss.post(format!("/users/{}:passwordLink", person.id), json!({})).await.ok();
        let reply =
            self.nobody.post("/recovery", json!({ "token": secret_in(&link.text("url")), "password": PASSWORD })).await;
        self.nobody.with_cookie(&reply).identified().await
    }

    /// Whoever opens an invitation's link and makes an account.
    pub async fn signs_up(&self, invitation: &Value) -> Person {
        let body = json!({ "token": secret_in(&invitation.text("url")), "name": "Newcomer", "password": PASSWORD });
        self.nobody.with_cookie(&self.nobody.post("/invitation:accept", body).await).identified().await
    }

    /// The time this many minutes from now, as RFC 3339.
    pub fn in_minutes(&self, minutes: i64) -> String {
        self.clock.now().plus_minutes(minutes).to_string()
    }

    pub fn wind_to(&self, time: &str) {
        self.clock.set(time.parse::<Timestamp>().unwrap());
    }

    pub fn wind(&self, minutes: i64) {
        self.wind_to(&self.in_minutes(minutes));
    }

    /// The time now, which is then left behind.
    pub fn moment(&self) -> String {
        let now = self.in_minutes(0);
        self.wind(1);
        now
    }

    /// Lets all that is in the trash grow too old, and purges it.
    pub async fn purge(&self) {
        self.wind(31 * 24 * 60);
        self.service.purge().await.unwrap();
    }

    /// The id of the newest event in the whole log.
    pub async fn last_event(&self) -> String {
        self.boss.get("/audit?limit=1").await.ok().text("items/0/id")
    }

    /// How many events of one kind the whole log has.
    pub async fn events(&self, action: &str) -> usize {
        self.boss.all(format!("/audit?action={action}")).await.len()
    }

    /// Everything that the boss can see of orgs, resources and the log, for showing that a refusal changed nothing.
    pub async fn everything(&self) -> [Vec<Value>; 3] {
        [self.boss.all("/orgs").await, self.boss.all("/resources").await, self.boss.all("/audit").await]
    }

    /// Checks that stored paths equal those recomputed from parent links, and that counters equal a recount.
    pub async fn assert_sound(&self) {
        let rows = self.database.orgs().await;
        let parents: BTreeMap<i64, Option<i64>> = rows.iter().map(|(no, parent, ..)| (*no, *parent)).collect();
        for (no, _, path) in &rows {
            let line: Vec<i64> = std::iter::successors(Some(*no), |no| parents[no]).take(100).collect();
            assert_eq!(*path, line.iter().rev().map(|no| format!("{no}.")).collect::<String>());
        }
        assert_eq!(self.database.miscounted().await, 0, "an org's counters differ from a recount");
    }
}

/// The full path of a file, given from the project's root.
pub fn in_project(path: &str) -> String {
    format!("{}/../../../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// What `orgtree verify` checks.
pub async fn assert_sound_data(database: &Database) {
    assert_eq!(maintenance::verify(&database.url.parse().unwrap()).await.unwrap(), Vec::<String>::new());
}

/// A file of public data, which is not part of the project. Without it a test is skipped, except in CI.
pub fn public_data(name: &str) -> Option<Vec<u8>> {
    let folder = std::env::var("ORGTREE_TEST_DATA").unwrap_or(in_project("../shared/data"));
    let file = std::fs::read(format!("{folder}/{name}")).ok();
    if file.is_none() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{folder}/{name} is absent");
        // Not `eprintln!`, whose output the test runner would hide.
        std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: {folder}/{name} is absent\n").as_bytes())
            .unwrap();
    }
    file
}

/// An operation for a plan.
pub fn moving(org: &str, parent: &str) -> Value {
    json!({ "op": "org.move", "orgId": org, "newParentOrgId": parent })
}

pub fn secret_in(link: &str) -> String {
    link.split_once("token=").unwrap().1.into()
}

/// Waits for something that happens by itself. The limit is far beyond what even a busy machine needs.
pub async fn until(what: &str, mut has_happened: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !has_happened().await {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// The detail of a preview's warning of one kind.
#[track_caller]
pub fn warning(preview: &Value, code: &str) -> String {
    let found = preview["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    found.unwrap_or_else(|| panic!("no warning {code} in {preview}")).text("detail")
}
