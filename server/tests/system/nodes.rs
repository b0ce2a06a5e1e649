//! Several real server processes on one PostgreSQL.

use orgtree_testkit::{database::Cluster, picture::Picture, shape::assert_in_shape, *};

use crate::process::*;

on_both_databases!(a_newer_schema_is_refused,);

/// Started at the same moment, on a database that has no schema yet.
fn nodes<const N: usize>(database: &Database) -> [Server; N] {
    std::thread::scope(|scope| {
        [(); N]
            .map(|()| scope.spawn(|| Server::start(unattended(&mut orgtree(database)))))
            .map(|node| node.join().unwrap())
    })
}

async fn user(boss: &Person, name: &str) -> String {
    boss.post("/users", json!({ "email": format!("{name}@example.com"), "name": name })).await.created().id()
}

#[tokio::test]
async fn a_revoke_or_a_move_on_one_node_holds_for_the_next_request_to_the_other() {
    let database = Database::new(Engine::Postgres).await;
    let servers: [Server; 2] = nodes(&database);
    let bosses = servers.each_ref().map(Server::boss);
    let (boss, root) = (&bosses[0], bosses[0].root("Root").await);
    let (near, far, ann) = (boss.org(&root, "Near").await, boss.org(&root, "Far").await, user(boss, "ann").await);
    let team = boss.org(&near, "Team").await;
    let mut grant = String::new();
    for round in 0..1000 {
        let (writer, reader) = (&bosses[round / 4 % 2], &bosses[1 - round / 4 % 2]);
        match round % 4 {
            0 => grant = writer.grants(&ann, "viewer", &near).await.created().id(),
            1 => drop(writer.moves(&team, &far).await.ok()),
            2 => drop(writer.moves(&team, &near).await.ok()),
            _ => writer.delete(format!("/orgs/{near}/members/{grant}")).await.deleted(),
        }
        let check = reader.post("/check", json!({ "principalId": ann, "permission": "org:read", "orgId": team }));
        let (decision, check) = tokio::join!(reader.evaluates(&root, &ann, "org:read", ("org", &team)), check);
        assert_eq!([decision, check.ok()["allowed"] == true], [round % 2 == 0; 2], "round {round}");
    }
}

#[tokio::test]
async fn racing_writes_on_nodes_that_started_together_leave_the_database_sound() {
    let database = Database::new(Engine::Postgres).await;
    let servers: [Server; 3] = nodes(&database);
    let boss = servers[0].boss();
    let (roots, ann, mut orgs) =
        ([boss.root("One").await, boss.root("Two").await], user(&boss, "ann").await, Vec::new());
    for index in 0..8 {
        orgs.push(boss.org(&roots[index % 2], "Org").await);
    }
    let race = async |writer: usize| {
        let (boss, mut done) = (servers[writer % 3].boss(), 0);
        for step in 0..30 {
            let (org, other) = (&orgs[(writer + step * 3) % 8], &orgs[(writer * 5 + step * step) % 8]);
            let reply = match (writer + step) % 5 {
                0 | 1 => boss.moves(org, other).await,
                2 => boss.grants(&ann, "editor", org).await,
                3 => boss.tries_org(org, "New").await,
                _ => boss.tries_resource(org, json!({ "name": "New" })).await,
            };
            assert!(reply.status < 500, "{}", reply.text);
            done += usize::from(reply.status < 300);
        }
        done
    };
    assert!(futures::future::join_all((0..6).map(race)).await.iter().all(|done| *done >= 15));
    assert_eq!(database.count("principals WHERE operator").await, 1);
    assert_verifies(&database);
}

#[tokio::test]
async fn of_two_plans_on_two_nodes_that_together_break_a_law_one_is_refused() {
    let database = Database::new(Engine::Postgres).await;
    let servers: [Server; 2] = nodes(&database);
    let [one, two] = servers.each_ref().map(Server::boss);
    let (me, ann) = (one.get("/me").await.ok().id(), user(&one, "ann").await);
    for round in 0..24 {
        let (root, other) = (one.root("Root").await, one.root("Other").await);
        let (x, y, z) = (one.org(&root, "X").await, one.org(&root, "Y").await, one.org(&other, "Z").await);
        let (under_x, role) = (one.org(&x, "Under X").await, one.role(&x, "Local", &["org:read"]).await);
        let plans = match round % 4 {
            0 => [json!([moving(&x, &z)]), json!([moving(&y, &under_x), moving(&z, &y)])],
            1 => {
                one.grants(&ann, "owner", &root).await.created();
                let lasting = json!({ "op": "member.add", "orgId": root, "principalId": me, "role": "owner", "expiresAt": "2999-01-01T00:00:00Z" });
                [json!([lasting]), json!([{ "op": "person.remove", "orgId": root, "principalId": ann }])]
            }
            2 => [
                json!([moving(&under_x, &z)]),
                json!([{ "op": "member.add", "orgId": under_x, "principalId": ann, "role": role }]),
            ],
            _ => [
                json!([{ "op": "org.update", "orgId": z, "key": "k" }, moving(&z, &y)]),
                json!([{ "op": "org.create", "parentOrgId": x, "name": "New", "key": "k" }]),
            ],
        };
        let [first, second] = plans;
        let replies = tokio::join!(one.applies(first), two.applies(second));
        let mut statuses = [replies.0.status, replies.1.status];
        statuses.sort_unstable();
        assert!(matches!(statuses, [200, 409 | 422]), "round {round}: {replies:?}");
    }
    assert_in_shape(&Picture::take(&database).await);
    assert_verifies(&database);
}

#[tokio::test]
async fn sign_ins_and_throttling_are_shared() {
    let database = Database::new(Engine::Postgres).await;
    let start = || Server::start(unattended(&mut orgtree(&database)).env("ORGTREE_ADMIN_PASSWORD", PASSWORD));
    let servers = [start(), start()];
    let sign_in = async |node: usize, password: &str| {
        servers[node].nobody().post("/session", json!({ "email": "boss@example.com", "password": password })).await
    };
    let reply = sign_in(0, PASSWORD).await;
    let [here, there] = servers.each_ref().map(|server| server.nobody().with_cookie(&reply));
    there.get("/me").await.ok();
    there.delete("/session").await.deleted();
    here.get("/me").await.has_status(401);

    let mut failures = 0;
    while sign_in(0, "not the password").await.status == 401 {
        failures += 1;
        assert!(failures < 100);
    }
    sign_in(1, PASSWORD).await.refused(429, "rate_limited");
}

#[tokio::test]
async fn the_connection_to_postgresql_can_be_encrypted_and_verified() {
    let folder = tempfile::TempDir::new().unwrap();
    let script =
        "cd \"$0\" && new() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \"$@\"; } &&
        new -subj /CN=Authority -keyout ca.key -out ca.crt && new -subj /CN=Stranger -keyout other.key -out other.crt &&
        new -subj /CN=Database -keyout db.key -out db.crt -CA ca.crt -CAkey ca.key \\
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE &&
        openssl req -new -key db.key -subj /CN=Old | openssl x509 -req -CA ca.crt -CAkey ca.key -out old.crt &&
        chmod 755 . && chmod 600 db.key && { [ $(id -u) != 0 ] || chown nobody db.key; }";
    let made = std::process::Command::new("sh").args(["-c", script]).arg(folder.path()).output().unwrap();
    assert!(made.status.success(), "{made:?}");
    let folder = folder.path().display();
    let cluster = Cluster::start(&[
        "-c",
        "ssl=on",
        "-c",
        &format!("ssl_cert_file={folder}/db.crt"),
        "-c",
        &format!("ssl_key_file={folder}/db.key"),
    ]);
    let trusting = |authority: &str| Database {
        url: format!("{}?sslmode=verify-full&sslrootcert={folder}/{authority}.crt", cluster.url),
        ..Database::on(&cluster)
    };
    let server = Server::start(unattended(&mut orgtree(&trusting("ca"))));
    server.boss().root("Root").await;
    let states = "SELECT DISTINCT CAST(ssl AS TEXT) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'orgtree'";
    assert_eq!(Database::on(&cluster).texts(states).await, ["true"]);
    assert!(run(&trusting("other"), &["verify"]).unwrap_err().contains("read only when Orgtree starts"));

    let requiring = |authority: &str| Database::at(trusting(authority).url.replace("verify-full", "require"));
    run(&requiring("ca"), &["verify"]).unwrap();
    assert!(run(&requiring("other"), &["verify"]).unwrap_err().contains("cannot connect"));

    let files = [format!("ssl_cert_file={folder}/old.crt"), format!("ssl_key_file={folder}/db.key")];
    let old = Cluster::start(&["-c", "ssl=on", "-c", &files[0], "-c", &files[1]]);
    let refusal = run(&Database::at(format!("{}?sslmode=require", old.url)), &["verify"]).unwrap_err();
    assert!(refusal.contains("issue one of version 3"), "{refusal}");
}

async fn a_newer_schema_is_refused(w: World) {
    w.database.execute("UPDATE _sqlx_migrations SET version = version + 1000").await.unwrap();
    for command in ["serve", "verify"] {
        assert!(run(&w.database, &[command]).unwrap_err().contains("use a newer Orgtree"));
    }
}
