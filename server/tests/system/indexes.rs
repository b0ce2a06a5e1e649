//! Lists large enough to be found by each way in, and the indexes that hot requests use.

use std::fs::{File, read_to_string};

use orgtree_testkit::*;

use crate::process::*;

on_both_databases!(
    large_lists_and_searches_are_complete_and_in_order,
    a_large_subtree_whose_names_sort_last_is_paged_in_order,
    hot_requests_use_their_indexes_and_read_no_large_table_whole,
    the_past_and_writes_use_their_indexes_on_statistics_that_are_out_of_date,
    a_type_is_listed_whole_however_rare_it_is,
    people_are_the_same_among_many_grants_as_among_few,
);

/// More than a list is gathered from: 2,400 orgs and resources in Delta, whose names sort last, and 2,400 in Charlie.
async fn fill(w: &World) {
    for (owner, word) in [(&w.c, "Apple"), (&w.d, "Zebra")] {
        let rows = |row: &dyn Fn(usize) -> String| String::from_iter((0..2400).map(row));
        let orgs = rows(&|row| {
            format!(
                "{word}{row},{word} {row:04},{}\n",
                if row < 40 { String::new() } else { format!("{word}{}", row % 40) }
            )
        });
        w.boss.imports(owner, format!("key,name,parent\n{orgs}")).await.ok();
        let resources = rows(&|row| format!("{word}{row},{word} {row:04},resource,{word}{row}\n"));
        w.boss.uploads(owner, "import?kind=resources", format!("key,name,type,org\n{resources}")).await.ok();
    }
}

async fn large_lists_and_searches_are_complete_and_in_order(w: World) {
    fill(&w).await;
    let ann = w.person("Ann", &[("viewer", &w.d)]).await;
    let named = |word: &'static str| (0..2400).map(move |row| format!("{word} {row:04}"));
    for (person, words) in [(&w.boss, &["Apple", "Zebra"][..]), (&ann, &["Zebra"])] {
        for (text, limit) in [
            ("", 1000),
            ("23", 40),
            ("a 123", 3),
            ("e 0007", 50),
            ("ZEBRA 1", 400),
            ("zebra 1200", 50),
            ("zebra-120", 50),
            ("120 zeb", 50),
            ("a_1", 50),
            ("\"%", 50),
        ] {
            let matches = |name: &String| name.to_lowercase().contains(&text.to_lowercase());
            let expected = Vec::from_iter(words.iter().flat_map(|word| named(word)).filter(matches));
            let query = serde_urlencoded::to_string([("q", text), ("limit", &limit.to_string())]).unwrap();
            assert_eq!(person.names(format!("/resources?{query}")).await, expected, "{text}");
            let mut orgs = person.names(format!("/orgs?{query}")).await;
            orgs.retain(|name| name.contains(' '));
            assert_eq!(orgs, expected, "{text}");
        }
        assert_eq!(
            person.get("/resources?limit=2").await.ok()["items"].each("name"),
            Vec::from_iter(named(words[0]).take(2))
        );
    }
}

/// The names run against the order of the orgs, or crowd into one org, so that a sample is a poor guide.
async fn a_large_subtree_whose_names_sort_last_is_paged_in_order(w: World) {
    fill(&w).await;
    let extra = |row: usize| format!("Zebra {:04} {}", 2399 - row % 800 * 3, row % 7);
    let owner = |row: usize| if row < 800 { row } else { 2399 };
    let rows = String::from_iter((0..1200).map(|row| format!("x{row},{},resource,Zebra{}\n", extra(row), owner(row))));
    w.boss.uploads(&w.d, "import?kind=resources", format!("key,name,type,org\n{rows}")).await.ok();
    let mut expected = Vec::from_iter((0..2400).map(|row| format!("Zebra {row:04}")).chain((0..1200).map(extra)));
    expected.sort();
    assert_eq!(w.boss.names(format!("/orgs/{}/resources?limit=450", w.d)).await, expected);
    for limit in [1, 50] {
        let page = w.boss.get(format!("/orgs/{}/resources?limit={limit}", w.d)).await.ok();
        assert_eq!(page["items"].each("name"), expected[..limit]);
    }
}

async fn a_type_is_listed_whole_however_rare_it_is(w: World) {
    fill(&w).await;
    let row = |row: usize| {
        let (kind, org) = (if row % 100 < 2 { "rare" } else { "some" }, ["Apple", "Zebra"][row % 2]);
        format!("x{row},Item {:03},{kind},{org}{row}\n", row * 7 % 800)
    };
    let rows = String::from_iter((0..800).map(row));
    w.boss.uploads(&w.a, "import?kind=resources", format!("key,name,type,org\n{rows}")).await.ok();
    let ann = w.person("Ann", &[("viewer", &w.d)]).await;
    for (person, rest) in [(&w.boss, "sort=name"), (&ann, "sort=name"), (&ann, "sort=-createdAt"), (&ann, "q=item 1")] {
        let list = format!("/resources?{}", rest.replace(' ', "+"));
        let all = person.all(format!("{list}&limit=1000")).await;
        for (kind, limit) in [("rare", 3), ("some", 150), ("resource", 1000), ("none", 5)] {
            let expected = Vec::from_iter(all.iter().filter(|it| it["type"] == kind).map(|it| it.id()));
            assert_eq!(person.each(format!("{list}&type={kind}&limit={limit}"), "id").await, expected, "{list} {kind}");
        }
    }
}

async fn people_are_the_same_among_many_grants_as_among_few(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("admin", b)]).await, w.person("Ben", &[]).await);
    let (cy, di, ed) = (w.person("Cy", &[]).await, w.person("Di", &[]).await, w.person("Ed", &[("admin", c)]).await);
    boss.grants(&boss.group(a, "Staff", &[&ben]).await, "viewer", d).await.created();
    boss.group(d, "Local", &[&cy]).await;
    boss.group(c, "Foreign", &[&ed]).await;
    boss.shares(&boss.resource(d, "File").await, "principalId", &di.id, "viewer").await.created();
    let lists =
        async || [ann.names("/principals").await, ann.each(format!("/orgs/{b}/people"), "principal/name").await];
    let few = lists().await;
    assert_eq!(few, [vec!["Ann", "Ben", "boss", "Cy", "Local", "Staff"], vec!["Ann", "Ben", "Cy", "Di"]]);

    fill(&w).await;
    let grants = "INSERT INTO grants (id, org_no, principal_id, role)
                  SELECT o.id, o.no, p.id, 'viewer' FROM orgs o, principals p WHERE p.name = 'Ben' AND o.name LIKE 'Zebra%'";
    w.database.execute(grants).await.unwrap();
    assert_eq!(lists().await, few);
}

async fn the_past_and_writes_use_their_indexes_on_statistics_that_are_out_of_date(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let ann = w.person("Ann", &[("admin", b)]).await;
    let (group, file) = (boss.group(a, "Staff", &[&ann]).await, boss.resource(d, "File").await);
    boss.grants(&group, "viewer", d).await.created();
    boss.shares(&file, "orgId", e, "viewer").await.created();
    boss.denies(b, &["resource:update"], &[&group]).await;
    let then = w.moment();
    if w.database.engine == Engine::Postgres {
        let freeze = "SELECT format('ALTER TABLE %I SET (autovacuum_enabled = off)', tablename) FROM pg_tables WHERE schemaname = 'public'";
        w.database.execute(&format!("{}; ANALYZE", w.database.texts(freeze).await.join("; "))).await.unwrap();
    }
    fill(&w).await;
    let members = (0..1000).map(|n| format!("user{n}@example.com,viewer,Zebra{n}\n"));
    boss.imports_members(a, format!("email,role,org\n{}", String::from_iter(members))).await.ok();
    let orgs = boss.each("/orgs?q=zebra%200&limit=1000", "id").await;
    boss.applies(orgs[40..440].iter().map(|org| json!({ "op": "org.merge", "orgId": org, "intoOrgId": e })).collect())
        .await
        .ok();

    let log = w.database.file("log");
    let mut command = orgtree(&w.database);
    let server = Server::start(
        command.args(["--log-level", "trace", "--log-format", "json"]).stderr(File::create(&log).unwrap()),
    );
    let boss = server.boss();
    assert_eq!(boss.get(format!("/orgs/{b}/access-review?asOf={then}")).await.status, 200);
    // PostgreSQL keeps a write's plan only from its sixth run.
    for (round, org) in orgs[500..508].iter().enumerate() {
        boss.tries_resource(org, json!({ "name": "New", "key": format!("new {round}") })).await.created();
        boss.applies(json!([moving(org, c), { "op": "group.removeMember", "groupId": group, "principalId": ann.id }]))
            .await
            .ok();
        boss.adds(&ann, &group).await.ok();
    }
    let lines =
        Vec::from_iter(read_to_string(&log).unwrap().lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    for (statement, index) in [
        ("x.fact = 'grant'", "journal_grants_by_org"),
        ("x.fact = 'org'", "journal_orgs_by_parent"),
        ("substr(x.key, 38)", "journal_memberships_by_group"),
        ("substr(x.key, 1, 36)", "journal_memberships_by_member"),
        ("r.key = t.c1", "resources_by_key"),
        ("UPDATE orgs SET path", "orgs_by_path"),
        ("WHERE y.org_no", "policies_by_org"),
        ("FROM exemptions", "exemptions"),
    ] {
        let ran = lines.iter().filter(|line| line["sql"].as_str().is_some_and(|sql| sql.contains(statement)));
        let plans = Vec::from_iter(ran.map(|line| line.text("plan")));
        assert!(!plans.is_empty() && plans.iter().all(|plan| plan.contains(index)), "{statement}: {plans:?}");
    }
}

async fn hot_requests_use_their_indexes_and_read_no_large_table_whole(w: World) {
    fill(&w).await;
    let (ann, log) = (w.person("Ann", &[("admin", &w.b)]).await, w.database.file("log"));
    // On an empty table every index is as good as another, and PostgreSQL plans by the statistics that it has. So there
    // are many grants and shares which no request below needs, and the statistics are of the data as it stays.
    w.person("Ben", &[]).await;
    let members = (0..1000).map(|n| format!("user{n}@example.com,viewer,Zebra{}\n", n + 100));
    w.boss.imports_members(&w.a, format!("email,role,org\n{}", String::from_iter(members))).await.ok();
    let shares = "INSERT INTO shares (id, resource_no, principal_id, role, created_by)
                  SELECT r.id, r.no, p.id, 'viewer', p.id FROM resources r, principals p WHERE p.name = 'Ben'";
    w.database.execute(shares).await.unwrap();
    // Likewise, there is a long history since the time that is asked about.
    let then = w.in_minutes(0);
    let history = "INSERT INTO journal_changes (no, id, at) SELECT 1000 + no, id, created_at + 3600000 FROM resources;
                   INSERT INTO journal_edits (change_no, fact, key, old_value)
                   SELECT 1000 + no, fact, key, new_value FROM journal_edits, (SELECT no FROM orgs LIMIT 4) o WHERE fact = 'grant'";
    w.database.execute(history).await.unwrap();
    if w.database.engine == Engine::Postgres {
        w.database.execute("VACUUM ANALYZE").await.unwrap();
    }
    let mut command = orgtree(&w.database);
    let server = Server::start(
        command.args(["--log-level", "trace", "--log-format", "json"]).stderr(File::create(&log).unwrap()),
    );
    let (boss, small) = (server.boss(), w.boss.all("/orgs?key=Zebra7").await[0].id());
    let uses = |reply: Reply, indexes: &[&str]| {
        assert!(reply.status < 300, "{}", reply.text);
        let log = read_to_string(&log).unwrap();
        assert!(!log.contains(&ann.id) && !log.contains("Zebra"), "a value is logged");
        let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        // Decisions are read in groups, which belong to no one request.
        let is_decision =
            |line: &Value| ["FROM revisions", "FROM grants"].iter().any(|part| line["sql"].to_string().contains(part));
        let is_its = |line: &Value| {
            line["request_id"] == reply.header("x-request-id")
                || (indexes.contains(&"resources_by_key") && is_decision(line))
        };
        let plans =
            Vec::from_iter(lines.filter(is_its).filter_map(|line| line["plan"].as_str().map(String::from))).join("; ");
        for index in indexes {
            assert!(plans.contains(index), "{index} is not in: {plans}");
        }
        // SQLite has no index on a list of rows, so an update must start from that list, and not from its table.
        let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).filter(is_its);
        for line in lines
            .filter(|line| line["sql"].as_str().is_some_and(|sql| sql.starts_with("UPDATE") && sql.contains("AS c0")))
        {
            let plan = line.text("plan");
            let first = plan.split("; ").find(|step| step.starts_with("SCAN") || step.starts_with("SEARCH"));
            assert!(first.is_some_and(|step| step.starts_with("SCAN json_each")), "{line}");
            assert!(!plan.contains("SCAN orgs") && !plan.contains("SCAN resources"), "{line}");
        }
        // A subquery can have a table's alias.
        let is_of_a_subquery = |step: &&str| *step == "SCAN x" && plans.contains("CO-ROUTINE x");
        for step in plans.split("; ").filter(|step| !is_of_a_subquery(step)) {
            assert!(
                !["SCAN r", "SCAN o", "SCAN g", "SCAN orgs", "SCAN resources", "SCAN grants", "SCAN x", "SCAN e"]
                    .contains(&step),
                "{plans}"
            );
            assert!(
                !step.starts_with("Seq Scan") || step.ends_with("revisions") || step.ends_with("journal_start s"),
                "{step} is in {plans}"
            );
        }
    };
    uses(
        boss.asks(&w.a, "evaluation", evaluation(&ann.id, "read", ("resource", "Zebra9"))).await,
        &["resources_by_key", "grants_by_principal"],
    );
    uses(boss.get(format!("/orgs/{small}/resources")).await, &["orgs_by_path", "resources_by_org"]);
    uses(boss.get(format!("/orgs/{}/resources", w.d)).await, &["orgs_by_path", "resources_by_org"]);
    uses(boss.get(format!("/orgs/{small}/resources?scope=direct")).await, &["resources_by_org"]);
    uses(boss.get(format!("/orgs/{}/resources?limit=5", w.a)).await, &["resources_by_name"]);
    uses(boss.get(format!("/orgs/{}/resources?type=rare", w.a)).await, &["resources_by_type_and_name"]);
    uses(boss.get(format!("/orgs/{}/trash", w.a)).await, &["resources_in_trash", "orgs_in_trash"]);
    uses(boss.get(format!("/orgs?parentOrgId={}", w.d)).await, &["orgs_by_parent"]);
    let trigrams = if w.database.engine == Engine::Sqlite { "VIRTUAL TABLE INDEX 0:M" } else { "resource_names" };
    uses(boss.get("/resources?q=a%201234").await, &[trigrams]);
    uses(boss.get("/resources?limit=5").await, &["resources_by_name", "shares_by_org"]);
    uses(boss.tries_resource(&small, json!({ "name": "New" })).await, &[]);
    uses(boss.moves(&small, &w.e).await, &["orgs_by_path"]);
    let resource = w.boss.all("/resources?key=Zebra7").await[0].id();
    let mut others = Vec::new();
    for key in ["Zebra8", "Zebra9", "Zebra10", "Zebra11"] {
        others.push(w.boss.all(format!("/orgs?key={key}")).await[0].id());
    }
    let steps = json!([
        moving(&others[0], &w.c),
        moving(&others[1], &w.e),
        { "op": "org.merge", "orgId": others[2], "intoOrgId": others[3] },
        { "op": "resource.update", "resourceId": resource, "name": "Renamed" },
    ]);
    uses(boss.applies(steps).await, &["orgs_by_path", "resources_by_org"]);
    uses(boss.patch(format!("/resources/{resource}"), json!({ "attributes": { "tier": 1 } })).await, &[]);
    let check = json!({ "principalId": ann.id, "permission": "resource:read", "resourceId": resource, "asOf": then });
    uses(boss.post("/check", check).await, &["journal_by_time", "journal_by_key", "journal_grants_by_org"]);
    uses(boss.get(format!("/orgs/{}/audit?principalId={}", w.a, ann.id)).await, &["audit_events_by_principal"]);
    uses(boss.get(format!("/orgs/{}/audit?action=org.move", w.a)).await, &["audit_events_by_action"]);
    uses(boss.get(format!("/audit?actorId={}", ann.id)).await, &["audit_events_by_actor"]);
    uses(boss.get("/audit?since=2999-01-01T00:00:00Z").await, &["audit_events_by_time"]);
    uses(boss.get(format!("/orgs/{small}/roles/viewer/shares")).await, &["resources_by_org", "shares_by_resource"]);
    uses(boss.get("/principals?q=nobody&sort=relevance").await, &["principals_with_accented_keys"]);
}
