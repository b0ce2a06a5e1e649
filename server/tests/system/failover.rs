//! Two real nodes on a real primary and a streaming standby, while decisions and writes go on.

use std::{
    fs::{File, read_to_string},
    process::Stdio,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use orgtree_testkit::{database::Cluster, switch::Switch, *};
use sqlx::Executor;
use tokio::task::JoinSet;

use crate::process::*;

/// Whether Ann may read the root.
#[derive(Clone)]
struct Question {
    root: String,
    ann: String,
}

impl Question {
    /// By AuthZEN and by `/check`. `None` is a 503.
    async fn answers(&self, boss: &Person) -> [Option<bool>; 2] {
        let check = json!({ "principalId": self.ann, "permission": "org:read", "orgId": self.root });
        let (decision, check) = tokio::join!(
            boss.asks(&self.root, "evaluation", evaluation(&self.ann, "org:read", ("org", &self.root))),
            boss.post("/check", check),
        );
        [(decision, "decision"), (check, "allowed")]
            .map(|(reply, field)| (reply.status != 503).then(|| reply.ok()[field] == true))
    }
}

struct Deployment {
    /// Dropped first, so that it never finds the nodes gone.
    traffic: JoinSet<()>,
    rounds: Arc<AtomicUsize>,
    /// A "yes" to a request that is sent and answered while this is set ends the traffic, and so fails the test.
    is_denied: Arc<AtomicBool>,
    question: Question,
    nodes: [Server; 2],
    address: Switch,
    standby: Cluster,
    primary: Cluster,
}

fn node(database: &Database) -> Server {
    Server::start(unattended(&mut orgtree(database)).stderr(Stdio::null()))
}

impl Deployment {
    async fn start() -> Self {
        let primary = Cluster::start(&["-c", "fsync=off"]);
        let address = Switch::to(&primary).await;
        let nodes = [node(&address.database), node(&address.database)];
        let boss = nodes[0].boss();
        let ann = boss.post("/users", json!({ "email": "ann@example.com", "name": "Ann" })).await.created().id();
        let question = Question { root: boss.root("Root").await, ann };
        let standby = primary.standby();
        let (rounds, is_denied) = (Arc::<AtomicUsize>::default(), Arc::<AtomicBool>::default());
        let mut traffic = JoinSet::new();
        for boss in nodes.each_ref().map(Server::boss) {
            let (question, rounds, is_denied) = (question.clone(), rounds.clone(), is_denied.clone());
            traffic.spawn(async move {
                loop {
                    let was_denied = is_denied.load(SeqCst);
                    let write = boss.tries_resource(&question.root, json!({ "name": "Busy" }));
                    let (answers, write) = tokio::join!(question.answers(&boss), write);
                    let must_deny = was_denied && is_denied.load(SeqCst);
                    assert!(!(must_deny && answers.contains(&Some(true))), "a node allowed what the primary denies");
                    assert!([201, 503].contains(&write.status), "{}", write.text);
                    rounds.fetch_add(1, SeqCst);
                }
            });
        }
        Self { traffic, rounds, is_denied, question, nodes, address, standby, primary }
    }

    async fn grant(&mut self) {
        self.nodes[0].boss().grants(&self.question.ann, "viewer", &self.question.root).await.created();
        self.expect(Some(true)).await;
    }

    /// Both nodes come to give this answer, and `/readyz` and writes agree with it. The traffic has seen it too.
    async fn expect(&mut self, answer: Option<bool>) {
        for boss in self.nodes.each_ref().map(Server::boss) {
            until("the node answers so", async || self.question.answers(&boss).await == [answer; 2]).await;
            let (ready, write) = (boss.page("/readyz").await, boss.tries_org(&self.question.root, "Written").await);
            assert_eq!([ready.status, write.status], if answer.is_some() { [200, 201] } else { [503, 503] });
        }
        let enough = self.rounds.load(SeqCst) + 8;
        until("the traffic goes on", async || {
            assert!(self.traffic.try_join_next().is_none(), "the traffic has failed");
            self.rounds.load(SeqCst) >= enough
        })
        .await;
    }

    async fn replicate(&self) {
        let position = Database::on(&self.primary).texts("SELECT CAST(pg_current_wal_flush_lsn() AS TEXT)").await;
        let reached = format!("pg_last_wal_replay_lsn() replayed WHERE replayed >= '{}'", position[0]);
        until("the standby catches up", async || Database::on(&self.standby).count(&reached).await == 1).await;
    }

    async fn on_standby(&self, statement: &str) {
        Database::on(&self.standby).execute(statement).await.unwrap();
    }

    async fn promote(&self) {
        self.on_standby("SELECT pg_promote(TRUE, 300)").await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_node_never_works_on_a_standby_and_finds_the_primary_by_itself() {
    let mut site = Deployment::start().await;
    site.grant().await;
    site.replicate().await;
    site.on_standby("SELECT pg_wal_replay_pause()").await;
    let paused = "pg_get_wal_replay_pause_state() state WHERE state = 'paused'";
    until("replay pauses", async || Database::on(&site.standby).count(paused).await == 1).await;
    site.nodes[0].boss().revokes(&site.question.ann, &site.question.root).await.deleted();
    site.is_denied.store(true, SeqCst);

    // The standby would allow. First with the open connections closed, then with them left as they are.
    for is_cut in [true, false] {
        site.address.point_at(&site.standby);
        if is_cut {
            site.address.cut();
        }
        site.expect(None).await;
        site.address.point_at(&site.primary);
        site.expect(Some(false)).await;
    }

    let (standby, file) = (Database::on(&site.standby), site.address.database.file("backup"));
    assert!(run(&standby, &["backup", &file]).unwrap().contains("this is a standby"));
    assert!(run(&standby, &["restore", "--replace", &file]).unwrap_err().contains("leads to a standby"));

    site.on_standby("SELECT pg_wal_replay_resume()").await;
    site.replicate().await;
    site.primary.tell("stop");
    site.address.point_at(&site.standby);
    site.expect(None).await;
    site.promote().await;
    site.expect(Some(false)).await;
    assert_verifies(&standby);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn nothing_is_remembered_of_the_writes_that_a_promoted_standby_lacks() {
    let mut site = Deployment::start().await;
    let (boss, root) = (site.nodes[0].boss(), site.question.root.clone());
    let ben = boss.post("/users", json!({ "email": "ben@example.com", "name": "Ben" })).await.created().id();
    let feed = async |cursor: &str| boss.get(format!("/orgs/{root}/changes?cursor={cursor}")).await;
    let kept = feed("now").await.ok().text("nextCursor");
    site.replicate().await;
    site.on_standby("ALTER SYSTEM SET primary_conninfo = ''").await;
    site.on_standby("SELECT pg_reload_conf()").await;
    until("replication stops", async || Database::on(&site.primary).count("pg_stat_replication").await == 0).await;
    site.grant().await;
    let lost = feed("now").await.ok().text("nextCursor");

    site.primary.tell("stop");
    site.is_denied.store(true, SeqCst);
    site.expect(None).await;
    site.promote().await;
    // As many changes as were lost, before either node looks.
    node(&Database::on(&site.standby)).boss().grants(&ben, "viewer", &root).await.created();
    site.address.point_at(&site.standby);
    site.expect(Some(false)).await;
    assert!(boss.evaluates(&root, &ben, "org:read", ("org", &root)).await);
    feed(&lost).await.refused(410, "cursor_lost");
    assert!(feed(&format!("{kept}&limit=1000")).await.ok()["items"].each("target/id").contains(&ben));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_node_leaves_an_old_primary_that_is_still_running() {
    let mut site = Deployment::start().await;
    let (old, new) = (Database::on(&site.primary), Database::on(&site.standby));
    let (boss, held) = (site.nodes[0].boss(), site.nodes[0].boss().root("Held").await);
    site.grant().await;
    site.replicate().await;
    let mut holder = old.connection().await;
    holder.execute("BEGIN; SELECT FROM orgs WHERE name = 'Held' FOR UPDATE").await.unwrap();
    let slow = tokio::spawn(async move { boss.tries_org(&held, "Slow").await });
    let on_a_row = "pg_locks WHERE locktype = 'transactionid' AND NOT granted";
    until("a write is under way", async || old.count(on_a_row).await > 0).await;

    site.address.point_at(&site.standby);
    site.expect(None).await;
    drop(holder);
    slow.await.unwrap().refused(503, "unavailable");
    assert_eq!(old.count("orgs WHERE name = 'Slow'").await, 0);
    site.promote().await;
    site.nodes[0].boss().revokes(&site.question.ann, &site.question.root).await.deleted();
    site.is_denied.store(true, SeqCst);
    site.expect(Some(false)).await;

    // And straight from one primary to another, with no standby in between to notice.
    let ours = "pg_stat_activity WHERE application_name = 'orgtree'";
    assert_eq!(old.count("grants").await, new.count("grants").await + 1);
    until("the old primary is left", async || old.count(ours).await == 0).await;
    site.is_denied.store(false, SeqCst);
    site.address.point_at(&site.primary);
    site.expect(Some(true)).await;
    until("the other is left", async || new.count(ours).await == 0).await;
}

#[tokio::test]
async fn the_server_waits_for_postgresql_but_not_for_what_waiting_cannot_cure() {
    let mut cluster = Cluster::start(&["-c", "fsync=off"]);
    let database = Database::on(&cluster);
    let missing = run(&Database::at(format!("{}_missing", cluster.url)), &["serve"]).unwrap_err();
    assert!(missing.contains("does not exist"), "{missing}");
    let untrusting = Database::at(format!("{}?sslmode=verify-full&sslrootcert=/nowhere.crt", cluster.url));
    assert!(run(&untrusting, &["serve"]).unwrap_err().contains("cannot read /nowhere.crt"));
    cluster.tell("stop");
    assert!(run(&database, &["verify"]).unwrap_err().contains("cannot connect"));

    let log = database.file("log");
    let mut command = orgtree(&database);
    let server = Server::start_until(unattended(&mut command).stderr(File::create(&log).unwrap()), "503 at");
    let boss = server.boss();
    boss.page("/healthz").await.has_status(200);
    boss.page("/readyz").await.refused(503, "unavailable");
    assert!(boss.get("/me").await.refused(503, "unavailable").text("detail").contains("waiting for its database"));
    assert!(read_to_string(&log).unwrap().contains("refused"));
    cluster.tell("start");
    until("it is ready", async || server.nobody().page("/readyz").await.status == 200).await;
    server.boss().root("Root").await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_node_that_is_turned_away_gives_up_its_connections_unless_the_server_is_only_full() {
    let cluster = Cluster::start(&["-c", "fsync=off"]);
    let (admin, address) = (Database::on(&cluster), Switch::to(&cluster).await);
    admin.execute("CREATE ROLE node LOGIN; ALTER DATABASE postgres OWNER TO node").await.unwrap();
    let (database, log) = (Database::at(address.database.url.replace("orgtree@", "node@")), admin.file("log"));
    let server = Server::start(unattended(&mut orgtree(&database)).stderr(File::create(&log).unwrap()));
    let boss = server.boss();
    let is_ready = async || boss.page("/readyz").await.status == 200;
    let logged = |words: &str| read_to_string(&log).unwrap().contains(words);

    admin.execute("ALTER ROLE node CONNECTION LIMIT 0").await.unwrap();
    until("the node finds the server full", async || logged("too many connections")).await;
    assert!(!logged("given up"));
    admin.execute("ALTER ROLE node CONNECTION LIMIT -1").await.unwrap();

    until("the node is ready", is_ready).await;
    admin.execute("ALTER ROLE node NOLOGIN").await.unwrap();
    until("the node says why", async || logged("not permitted to log in") && logged("given up")).await;
    boss.page("/readyz").await.refused(503, "unavailable");
    boss.get("/orgs").await.refused(503, "unavailable");
    admin.execute("ALTER ROLE node LOGIN").await.unwrap();

    until("the node is ready", is_ready).await;
    address.point_nowhere();
    until("the node is not ready", async || !is_ready().await).await;
    let left = "pg_stat_activity WHERE usename = 'node'";
    until("the server is left", async || admin.count(left).await == 0).await;
    address.point_at(&cluster);
    until("the node is ready", is_ready).await;
}
