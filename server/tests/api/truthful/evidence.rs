//! Files for an auditor, and log rows that are true of themselves.

use orgtree_testkit::*;

use super::merging;

on_both_databases!(
    the_file_of_who_had_access_has_the_people_of_the_list,
    the_review_marks_what_a_deny_takes_away,
    each_export_has_its_date,
    each_row_of_a_plan_counts_its_own_people,
    a_share_that_a_merge_hands_on_ends_and_begins,
);

/// One column of a file.
fn column(file: &Reply, name: &str) -> Vec<String> {
    let rows =
        csv::Reader::from_reader(file.text.as_bytes()).into_deserialize::<std::collections::HashMap<String, String>>();
    rows.map(|row| row.unwrap()[name].clone()).collect()
}

async fn the_file_of_who_had_access_has_the_people_of_the_list(w: World) {
    let plan = w.boss.resource(&w.d, "Plan").await;
    let (ann, denied) = (w.person("=Ann", &[]).await, w.person("Dan", &[("viewer", &w.b)]).await);
    let cat = w.person("Cat", &[("viewer", &w.c)]).await;
    w.boss.grants(&w.boss.group(&w.a, "Team", &[&ann]).await, "editor", &w.d).await.created();
    w.boss.shares(&plan, "orgId", &w.c, "editor").await.created();
    w.boss.denies(&w.d, &["resource:read"], &[&w.boss.id, &ann.id, &cat.id]).await;
    let (path, then) = (format!("/resources/{plan}/access"), w.moment());
    let listed = w.boss.each(&path, "principal/id").await;
    let today = w.boss.get(format!("{path}?format=csv&limit=1")).await;
    w.boss.delete(format!("/resources/{plan}")).await.deleted();
    w.boss.get(format!("{path}?format=csv")).await.not_found();
    let past = w.boss.get(format!("{path}?format=csv&asOf={then}")).await;
    assert!(listed.len() == 3 && !listed.contains(&denied.id), "{listed:?}");
    for file in [&today, &past] {
        assert_eq!(column(file, "id"), listed);
        assert_eq!(column(file, "person")[0], "'=Ann");
        assert!(column(file, "sources").contains(&"Shared with Charlie as Editor.".into()), "{}", file.text);
    }
    assert_eq!((column(&past, "as of").remove(0), column(&past, "resource").remove(0)), (then, "Plan".into()));
}

async fn the_review_marks_what_a_deny_takes_away(w: World) {
    w.person("Ann", &[("viewer", &w.b)]).await;
    w.person("Cat", &[("viewer", &w.e)]).await;
    w.boss.denies(&w.d, &["resource:read"], &[&w.boss.id]).await;
    let then = w.moment();
    for query in [String::new(), format!("?asOf={then}")] {
        let file = w.boss.get(format!("/orgs/{}/access-review{query}", w.b)).await;
        let rows = column(&file, "person").into_iter().zip(column(&file, "denied"));
        let marked = Vec::from_iter(rows.filter(|(_, denied)| !denied.is_empty()));
        assert_eq!(marked, [("Ann".into(), "resource:read denied by a policy at Delta".into())]);
    }
}

async fn each_export_has_its_date(w: World) {
    let (plan, then) = (w.boss.resource(&w.d, "Plan").await, w.moment());
    w.wind(3 * 24 * 60);
    let (earlier, today) = (&then[..10], &w.moment()[..10]);
    for (path, name) in [
        (format!("/orgs/{}/export", w.d), format!("delta-orgs-{today}")),
        (format!("/orgs/{}/export?asOf={then}", w.d), format!("delta-orgs-as-of-{earlier}")),
        (format!("/orgs/{}/access-review", w.d), format!("delta-access-{today}")),
        (format!("/orgs/{}/audit?format=csv", w.d), format!("delta-audit-{today}")),
        (format!("/orgs/{}/people?format=csv", w.d), format!("delta-people-{today}")),
        (
            format!("/orgs/{}/access-changes?format=csv&since={then}", w.d),
            format!("delta-access-changes-{earlier}-to-{today}"),
        ),
        (format!("/resources/{plan}/access?format=csv&asOf={then}"), format!("plan-access-as-of-{earlier}")),
        ("/users?format=csv".into(), format!("users-{today}")),
    ] {
        assert_eq!(
            w.boss.get(path).await.header("content-disposition"),
            format!("attachment; filename=\"{name}.csv\"")
        );
    }
}

async fn each_row_of_a_plan_counts_its_own_people(w: World) {
    w.person("Ann", &[("viewer", &w.b)]).await;
    w.person("Cat", &[("viewer", &w.c)]).await;
    let (spare, other) = (w.boss.org(&w.a, "Spare").await, w.boss.org(&w.a, "Other").await);
    let plan =
        json!([moving(&w.d, &w.c), moving(&w.e, &w.a), { "op": "org.delete", "orgId": spare }, merging(&other, &w.a)]);
    w.boss.applies(plan).await.ok();
    let log = w.boss.all(format!("/orgs/{}/audit", w.a)).await;
    let counts = |event: &Value| {
        json!([event["target"]["name"], event["details"]["summary"]["gain"], event["details"]["summary"]["lose"]])
    };
    let expected = json!([["Other", null, null], ["Spare", 0, 1], ["Echo", 0, 1], ["Delta", 1, 1]]);
    assert_eq!(Value::from_iter(log[..4].iter().map(counts)), expected);
}

async fn a_share_that_a_merge_hands_on_ends_and_begins(w: World) {
    w.boss.shares(&w.boss.resource(&w.c, "Plan").await, "orgId", &w.d, "viewer").await.created();
    w.boss.applies(json!([merging(&w.d, &w.e)])).await.ok();
    let log = w.boss.all(format!("/orgs/{}/audit", w.c)).await;
    let rows = Vec::from_iter(log[..2].iter().map(|event| [event.text("action"), event.text("details/to/name")]));
    assert_eq!(rows, [["share.create", "Echo"], ["share.delete", "Delta"]]);
}
