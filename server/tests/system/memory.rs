//! What decisions keep in memory follows each change, and is never stale.

use std::fs::{File, read_to_string};

use orgtree_testkit::*;

use crate::process::*;

on_both_databases!(
    grants_groups_policies_and_tokens_are_followed_without_forgetting,
    accounts_are_followed_by_each_of_their_names_without_forgetting,
    a_stranger_s_questions_take_no_room,
    the_questions_of_someone_without_a_role_take_no_room,
    a_write_that_notes_no_step_is_not_hidden_by_one_that_does,
    a_node_that_was_paused_past_the_steps_that_are_kept_is_not_stale,
    a_check_is_refused_and_worded_as_an_explanation_is,
);

/// Whether Ann may read a resource, by AuthZEN and by `/check`.
async fn may_read(asker: &Person, w: &World, ann: &Person, file: &str) -> bool {
    let decision = asker.evaluates(&w.a, &ann.id, "read", ("resource", file)).await;
    assert_eq!(asker.checks(ann, "resource:read", "resourceId", file).await["allowed"], decision);
    decision
}

/// Another node, and how many entries its memory had each time that it started from nothing.
fn watched_node(w: &World) -> (Server, impl Fn() -> Vec<usize> + use<>) {
    let log = w.database.file("log");
    let node = Server::start(orgtree(&w.database).args(["--log-level", "debug"]).stderr(File::create(&log).unwrap()));
    let forgettings = move || {
        let log = read_to_string(&log).unwrap();
        let lines = log.lines().filter(|line| line.contains("decisions forget"));
        lines.map(|line| line.rsplit_once("entries=").unwrap().1.parse().unwrap()).collect()
    };
    (node, forgettings)
}

async fn grants_groups_policies_and_tokens_are_followed_without_forgetting(w: World) {
    let World { boss, a, b, d, .. } = &w;
    let (ann, file) = (w.person("Ann", &[]).await, boss.resource(d, "File").await);
    let group = boss.group(a, "Staff", &[]).await;
    let (other, forgettings) = watched_node(&w);
    let there = other.boss();
    assert!(!may_read(&there, &w, &ann, &file).await);
    let at_first = forgettings();

    boss.grants(&ann.id, "viewer", b).await.created();
    assert!(may_read(&there, &w, &ann, &file).await);
    boss.revokes(&ann.id, b).await.deleted();
    assert!(!may_read(&there, &w, &ann, &file).await);
    boss.grants(&group, "viewer", d).await.created();
    boss.adds(&ann, &group).await.ok();
    assert!(may_read(&there, &w, &ann, &file).await);
    let policy = boss.denies(b, &["resource:read"], &[&boss.id]).await;
    assert!(!may_read(&there, &w, &ann, &file).await);
    boss.delete(format!("/orgs/{b}/policies/{policy}")).await.deleted();
    assert!(may_read(&there, &w, &ann, &file).await);
    boss.delete(format!("/groups/{group}/members/{}", ann.id)).await.deleted();
    assert!(!may_read(&there, &w, &ann, &file).await);

    let token = boss.post(format!("/users/{}/tokens", boss.id), json!({ "name": "Brief" })).await.created();
    let brief = other.nobody().with_token(&token.text("secret"));
    assert!(!may_read(&brief, &w, &ann, &file).await);
    boss.delete(format!("/users/{}/tokens/{}", boss.id, token.id())).await.deleted();
    brief.asks(a, "evaluation", evaluation(&ann.id, "read", ("resource", &file))).await.has_status(401);
    brief.post("/check", json!({ "permission": "org:read", "orgId": a })).await.has_status(401);
    assert_eq!(forgettings(), at_first);

    let role = boss.role(a, "Reader", &["org:read"]).await;
    boss.grants(&ann.id, &role, b).await.created();
    assert!(!may_read(&there, &w, &ann, &file).await);
    let so_far = forgettings().len();
    boss.patch(format!("/orgs/{a}/roles/{role}"), json!({ "permissions": ["org:read", "resource:read"] })).await.ok();
    assert!(may_read(&there, &w, &ann, &file).await);
    assert_eq!(forgettings().len(), so_far + 1, "an edit of a role is not followed");
}

async fn accounts_are_followed_by_each_of_their_names_without_forgetting(w: World) {
    let World { boss, a, b, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("viewer", b)]).await, w.person("Ben", &[]).await);
    let (other, forgettings) = watched_node(&w);
    let there = other.boss();
    let allowed = async || {
        let mut allowed = Vec::new();
        for name in [&ann.id, "ann@example.com", "ANN@example.com", "new@example.com", "k", UNKNOWN] {
            allowed.extend(there.evaluates(a, name, "read", ("org", b)).await.then_some(name));
        }
        allowed
    };
    let edit = async |who: &str, patch: Value| drop(boss.patch(format!("/users/{who}"), patch).await.ok());
    assert_eq!(allowed().await, [&ann.id, "ann@example.com", "ANN@example.com"]);
    let at_first = forgettings();

    edit(&ann.id, json!({ "key": "k" })).await;
    assert_eq!(allowed().await, [&ann.id, "ann@example.com", "ANN@example.com", "k"]);
    edit(&ben.id, json!({ "key": "ann@example.com" })).await;
    assert_eq!(allowed().await, [&ann.id, "ANN@example.com", "k"], "a key outranks an address");
    edit(&ben.id, json!({ "key": ann.id })).await;
    assert_eq!(allowed().await, [&ann.id, "ann@example.com", "ANN@example.com", "k"]);
    edit(&ann.id, json!({ "key": UNKNOWN, "email": "new@example.com" })).await;
    assert_eq!(allowed().await, [&ann.id, "new@example.com", UNKNOWN]);
    edit(&ann.id, json!({ "active": false })).await;
    assert_eq!(allowed().await, [""; 0]);
    edit(&ann.id, json!({ "active": true })).await;
    assert_eq!(allowed().await, [&ann.id, "new@example.com", UNKNOWN]);

    boss.imports_members(b, "email,name,role\nann@example.com,Another Ann,viewer\n").await.ok();
    assert_eq!(allowed().await, [&ann.id, "ann@example.com", "ANN@example.com", "new@example.com", UNKNOWN]);
    boss.post("/users", json!({ "name": "Cy", "email": "cy@example.com", "key": "new@example.com" })).await.created();
    boss.group(a, "Staff", &[]).await;
    assert_eq!(allowed().await, [&ann.id, "ann@example.com", "ANN@example.com", UNKNOWN]);
    assert_eq!(forgettings(), at_first);
}

async fn a_stranger_s_questions_take_no_room(w: World) {
    let (node, forgettings) = watched_node(&w);
    let questions = Vec::from_iter((0..100).map(|number| evaluation(&format!("u{number}"), "read", ("org", &w.a))));
    let stranger = node.nobody().with_token("mistyped");
    stranger.asks(&w.a, "evaluations", json!({ "evaluations": questions })).await.has_status(401);
    let check = json!({ "principalId": UNKNOWN, "permission": "org:read", "orgId": w.a });
    stranger.post("/check", check).await.has_status(401);
    w.database.execute("UPDATE principals SET version = version + 1").await.unwrap();
    assert!(node.boss().evaluates(&w.a, &w.boss.id, "read", ("org", &w.a)).await);
    assert_eq!(forgettings(), [0, 0]);
}

async fn the_questions_of_someone_without_a_role_take_no_room(w: World) {
    let (ann, (node, forgettings)) = (w.person("Ann", &[]).await, watched_node(&w));
    let questions = Vec::from_iter((0..100).map(|number| evaluation(&format!("u{number}"), "read", ("org", &w.a))));
    ann.calling(&node.nobody()).asks(&w.a, "evaluations", json!({ "evaluations": questions })).await.not_found();
    w.database.execute("UPDATE principals SET version = version + 1").await.unwrap();
    assert!(node.boss().evaluates(&w.a, &w.boss.id, "read", ("org", &w.a)).await);
    assert_eq!(forgettings(), [0, 3], "her token, and her name, which counts twice");
}

async fn a_write_that_notes_no_step_is_not_hidden_by_one_that_does(w: World) {
    let (ann, ben) = (w.person("Ann", &[]).await, w.person("Ben", &[]).await);
    let file = w.boss.resource(&w.d, "File").await;
    let revoke = "DELETE FROM grants WHERE principal_id IN (SELECT id FROM principals WHERE name = 'Ann')";
    for (is_first, org) in [(true, &w.c), (false, &w.e)] {
        w.boss.grants(&ann.id, "viewer", &w.b).await.created();
        assert!(may_read(&w.boss, &w, &ann, &file).await);
        for is_behind_its_back in [is_first, !is_first] {
            match is_behind_its_back {
                true => w.database.execute(revoke).await.unwrap(),
                false => drop(w.boss.grants(&ben.id, "viewer", org).await.created()),
            }
        }
        assert!(!may_read(&w.boss, &w, &ann, &file).await);
    }
}

async fn a_node_that_was_paused_past_the_steps_that_are_kept_is_not_stale(w: World) {
    let (ann, ben) = (w.person("Ann", &[("viewer", &w.b)]).await, w.person("Ben", &[]).await);
    let (file, paused) = (w.boss.resource(&w.d, "File").await, w.another_node().await);
    assert!(may_read(&paused, &w, &ann, &file).await);
    w.boss.revokes(&ann.id, &w.b).await.deleted();
    // As the purge does with an old one.
    w.database.execute("DELETE FROM revision_steps WHERE no = (SELECT max(no) FROM revision_steps)").await.unwrap();
    w.boss.grants(&ben.id, "viewer", &w.c).await.created();
    assert!(!may_read(&paused, &w, &ann, &file).await);
}

async fn a_check_is_refused_and_worded_as_an_explanation_is(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("editor", a)]).await, w.person("Ben", &[("admin", d)]).await);
    let (cy, group) = (w.person("Cy", &[("viewer", c)]).await, boss.group(a, "Staff", &[&ann, &ben]).await);
    let (file, hidden) = (boss.resource(d, "File").await, boss.resource(c, "Hidden").await);
    boss.grants(&group, "viewer", d).await.created();
    boss.shares(&file, "orgId", c, "editor").await.created();
    boss.shares(&file, "principalId", &group, "editor").await.created();
    boss.denies(b, &["resource:update"], &[&ann.id]).await;
    boss.patch(format!("/users/{}", ann.id), json!({ "key": UNKNOWN })).await.ok();
    let unknown = UNKNOWN.to_owned();
    let mut statuses = std::collections::BTreeSet::new();
    for reader in [boss, &ben, &cy, &w.nobody] {
        for who in [&ann.id, &ben.id, &cy.id, &group, &unknown] {
            for (field, id) in [("resourceId", &file), ("resourceId", &hidden), ("orgId", d), ("orgId", &file)] {
                let explained = reader.get(format!("/explain?principalId={who}&{field}={id}")).await;
                let asked = json!({ "principalId": who, "permission": "resource:update", field: id });
                let checked = reader.post("/check", asked).await;
                let mut expected = explained.json();
                if let Some(decisions) = expected["decisions"].as_array() {
                    expected = decisions.iter().find(|it| it["permission"] == "resource:update").unwrap().clone();
                }
                assert_eq!((checked.status, checked.json()), (explained.status, expected));
                statuses.insert(checked.status);
            }
        }
    }
    assert!([200, 401, 403, 404].iter().all(|status| statuses.contains(status)), "{statuses:?}");
    w.nobody.with_token("unknown").post("/check", json!({ "permission": 1 })).await.has_status(401);
}
