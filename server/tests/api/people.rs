//! Who holds something in a subtree, and who holds a role.

use orgtree_testkit::*;

on_both_databases!(
    someone_who_has_left_is_found_by_whoever_reads_that_log,
    a_share_with_an_org_is_among_what_its_members_hold,
    everyone_who_holds_something_in_a_subtree_is_listed_once,
    a_share_of_a_hidden_resource_names_nobody,
    what_is_in_the_trash_lists_nobody,
    a_person_is_found_in_each_subtree_that_the_caller_may_list,
    a_role_lists_its_grants_and_shares,
);

async fn listed(who: &Person, org: &str, query: &str) -> Vec<String> {
    who.each(format!("/orgs/{org}/people?limit=2{query}"), "principal/name").await
}

async fn everyone_who_holds_something_in_a_subtree_is_listed_once(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.b), ("admin", &w.d), ("editor", &w.d), ("editor", &w.e)]).await;
    let [ben, dan, eve, fay] = [
        w.person("Ben", &[]).await,
        w.person("Dan", &[]).await,
        w.person("Eve", &[]).await,
        w.person("Fay", &[]).await,
    ];
    w.person("Cat", &[("admin", &w.c)]).await;
    w.boss.grants(&w.boss.group(&w.a, "Crew", &[&ann, &ben]).await, "viewer", &w.e).await.created();
    let plan = w.boss.resource(&w.d, "Plan").await;
    w.boss.shares(&plan, "principalId", &dan.id, "viewer").await.created();
    w.boss.shares(&plan, "principalId", &w.boss.group(&w.a, "Guests", &[&eve]).await, "viewer").await.created();
    w.boss.group(&w.d, "Club", &[&fay]).await;
    w.boss.grants(&w.boss.makes(&w.a, "service-accounts", "Robot").await, "viewer", &w.d).await.created();

    assert_eq!(listed(&ann, &w.b, "").await, ["Ann", "Ben", "Dan", "Eve", "Fay", "Robot"]);
    assert_eq!(listed(&ann, &w.e, "").await, ["Ann", "Ben"]);
    assert_eq!(listed(&ann, &w.b, "&q=AN").await, ["Ann", "Dan"]);
    assert_eq!(listed(&ann, &w.b, "&q=eve@&sort=relevance").await, ["Eve"]);
    let people = ann.all(format!("/orgs/{}/people", w.b)).await;
    let counts = |holder: &Value| json!([holder["grantCount"], holder["shareCount"], holder["groupCount"]]);
    let expected = json!([[5, 0, 0], [1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]]);
    assert_eq!(Value::from_iter(people.iter().map(counts)), expected);
    assert_eq!(
        [people[0].text("grants/0/sourceOrgName"), people[1].text("grants/0/principal/name")],
        ["Bravo", "Crew"]
    );
    for holder in &people {
        ann.get(format!("/orgs/{}/people/{}", w.b, holder.text("principal/id"))).await.ok();
    }
    let held = ann.get(format!("/orgs/{}/people/{}", w.b, eve.id)).await.ok();
    assert_eq!((held["shares"].clone(), held.text("groupShares/0/principal/name")), (json!([]), "Guests".into()));

    let role = w.boss.role(&w.a, "Onlooker", &["org:read"]).await;
    w.person("Gus", &[(&role, &w.b)]).await.get(format!("/orgs/{}/people", w.b)).await.lacks("member:read");
}

async fn a_share_of_a_hidden_resource_names_nobody(w: World) {
    let (ann, ben) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Ben", &[]).await);
    w.boss.shares(&w.boss.resource(&w.d, "Secret").await, "principalId", &ben.id, "viewer").await.created();
    assert_eq!(listed(&ann, &w.b, "").await, ["Ann", "Ben"]);
    w.boss.denies(&w.d, &["resource:read"], &[&w.boss.id]).await;
    assert_eq!(listed(&ann, &w.b, "").await, ["Ann"]);
    assert_eq!(ann.all(format!("/orgs/{}/roles/viewer/shares", w.b)).await, [Value::Null; 0]);
    ann.get(format!("/principals/{}", ben.id)).await.not_found();
    ann.get(format!("/orgs/{}/people/{}", w.b, ben.id)).await.not_found();
    assert_eq!(listed(&w.boss, &w.b, "").await, ["Ann", "Ben"]);
}

async fn what_is_in_the_trash_lists_nobody(w: World) {
    w.person("Ann", &[("viewer", &w.d)]).await;
    w.boss.group(&w.d, "Crew", &[&w.person("Ben", &[]).await]).await;
    w.boss.trashes(&w.d).await;
    assert_eq!(listed(&w.boss, &w.b, "").await, [""; 0]);
}

async fn a_person_is_found_in_each_subtree_that_the_caller_may_list(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.c), ("viewer", &w.d), ("viewer", &w.e)]).await;
    let ben = w.person("Ben", &[("editor", &w.b)]).await;
    let (cat, dan) = (w.person("Cat", &[("viewer", &w.c)]).await, w.person("Dan", &[]).await);
    let places =
        async |asker: &Person, who: &str| asker.get(format!("/principals/{who}")).await.ok()["orgs"].each("name");
    assert_eq!(places(&ann, &ben.id).await, ["Delta", "Echo"]);
    assert_eq!(places(&ann, &w.boss.group(&w.c, "Crew", &[]).await).await, ["Charlie"]);
    assert_eq!(places(&w.boss, &ben.id).await, ["Alpha"]);
    assert_eq!(places(&w.boss, &dan.id).await, [""; 0]);
    ann.get(format!("/principals/{}", dan.id)).await.not_found();
    ben.get(format!("/principals/{}", cat.id)).await.not_found();
}

async fn a_role_lists_its_grants_and_shares(w: World) {
    let clerk = w.boss.role(&w.a, "Clerk", &["org:read", "resource:read"]).await;
    let ann = w.person("Ann", &[("viewer", &w.b)]).await;
    for (name, org) in [("Ben", &w.a), ("Cat", &w.c), ("Dan", &w.d)] {
        w.person(name, &[(&clerk, org)]).await;
    }
    for (owner, name, role) in [(&w.d, "Plan", clerk.as_str()), (&w.d, "Map", "viewer"), (&w.c, "Ledger", &clerk)] {
        w.boss.shares(&w.boss.resource(owner, name).await, "principalId", &ann.id, role).await.created();
    }
    let role = format!("/orgs/{}/roles/{clerk}", w.b);
    let grants = ann.all(format!("{role}/grants?limit=1")).await;
    let told = |grant: &Value| json!([grant["principal"]["name"], grant["sourceOrgName"], grant["inherited"]]);
    assert_eq!(Value::from_iter(grants.iter().map(told)), json!([["Ben", null, true], ["Dan", "Delta", false]]));
    assert_eq!(ann.each(format!("{role}/shares"), "resourceName").await, ["Plan"]);
    let elsewhere = w.boss.role(&w.c, "Other", &["org:read"]).await;
    ann.get(format!("/orgs/{}/roles/{elsewhere}/grants", w.b)).await.not_found();
}

async fn someone_who_has_left_is_found_by_whoever_reads_that_log(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let (ann, gus) = (w.person("Ann", &[("editor", d)]).await, w.person("Gus", &[]).await);
    boss.group(b, "Staff", &[&gus]).await;
    let (auditor, viewer) = (w.person("Aud", &[("admin", b)]).await, w.person("Vic", &[("viewer", b)]).await);
    let elsewhere = w.person("Els", &[("admin", c)]).await;
    for (leaver, name) in [(&ann, "Ann"), (&gus, "Gus")] {
        boss.delete(format!("/orgs/{a}/people/{}", leaver.id)).await.deleted();
        assert_eq!(auditor.names(format!("/principals?q={name}")).await, [""; 0]);
        assert_eq!(auditor.names(format!("/principals?q={name}&former=true")).await, [name]);
        assert_eq!(auditor.get(format!("/orgs/{b}/people/{}", leaver.id)).await.ok()["grants"], json!([]));
        for other in [&viewer, &elsewhere] {
            assert_eq!(other.names(format!("/principals?q={name}&former=true")).await, [""; 0]);
            other.get(format!("/principals/{}", leaver.id)).await.refused(404, "not_found");
        }
    }
}

async fn a_share_with_an_org_is_among_what_its_members_hold(w: World) {
    let World { boss, b, c, d, e, .. } = &w;
    let (ola, ledger) = (w.person("Ola", &[("viewer", c)]).await, boss.resource(e, "Ledger").await);
    boss.shares(&ledger, "orgId", c, "viewer").await.created();
    boss.shares(&boss.resource(e, "Other").await, "orgId", d, "viewer").await.created();
    let held = boss.get(format!("/orgs/{b}/people/{}", ola.id)).await.ok();
    assert_eq!(held["orgShares"].each("resourceName"), ["Ledger"]);
    assert_eq!((&held["shares"], &held["groupShares"]), (&json!([]), &json!([])));
}
