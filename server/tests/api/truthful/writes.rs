//! Every write can be sent again under its key, and names its event.

use orgtree_testkit::*;

on_both_databases!(each_kind_of_write_gets_its_first_answer_again, a_key_tells_methods_and_files_apart);

async fn each_kind_of_write_gets_its_first_answer_again(w: World) {
    let (plan, draft) = (w.boss.resource(&w.d, "Plan").await, w.boss.drafts(&w.a, json!([]), &[]).await);
    let writes = [
        ("PATCH", format!("/orgs/{}", w.d), json!({ "name": "Renamed" }).to_string(), true),
        ("POST", format!("/orgs/{}:move", w.e), json!({ "newParentOrgId": w.c }).to_string(), true),
        ("PUT", format!("/orgs/{}/quota", w.c), json!({ "maxOrgs": 9 }).to_string(), true),
        ("DELETE", format!("/resources/{plan}"), String::new(), true),
        ("POST", format!("/orgs/{}:import", w.c), "key,name,parent\nx,Xray,\n".into(), true),
        ("POST", format!("/orgs/{}:import?saveAs=Later", w.c), "key,name,parent\ny,Yankee,\n".into(), false),
        ("PATCH", draft.clone(), json!({ "operations": [moving(&w.d, &w.c)] }).to_string(), false),
        ("DELETE", draft, String::new(), false),
    ];
    for (number, (method, path, body, is_logged)) in writes.into_iter().enumerate() {
        let boss = w.boss.with("idempotency-key", &number.to_string());
        let first = boss.raw(method, &format!("/api/v1{path}"), body.clone()).await;
        let written = (w.database.writes().await, w.database.count("saved_plans").await);
        let again = boss.raw(method, &format!("/api/v1{path}"), body).await;
        assert!(first.status < 300, "{path}: {}", first.text);
        assert_eq!(
            (again.status, &again.text, again.header("idempotent-replayed")),
            (first.status, &first.text, "true")
        );
        assert_eq!((w.database.writes().await, w.database.count("saved_plans").await), written);
        let [event, replayed] = [&first, &again].map(|reply| reply.headers.get("orgtree-event-id"));
        assert!(event.is_some() == is_logged && event == replayed, "{path}");
        if let Some(event) = event {
            w.boss.get(format!("/audit/{}/impact", event.to_str().unwrap())).await.ok();
        }
    }
}

async fn a_key_tells_methods_and_files_apart(w: World) {
    let (group, ann) = (w.boss.group(&w.a, "Team", &[]).await, w.person("Ann", &[]).await);
    let boss = w.boss.with("idempotency-key", "one");
    boss.adds(&ann, &group).await.ok();
    boss.delete(format!("/groups/{group}/members/{}", ann.id)).await.refused(422, "idempotency_mismatch");
    let boss = w.boss.with("idempotency-key", "two");
    let file = |name: &str| format!("key,name,parent\nx,{name},\n{}", "\n".repeat(orgtree_core::limits::BODY_BYTES));
    boss.imports(&w.c, file("Xray")).await.ok();
    boss.imports(&w.c, file("Yankee")).await.refused(422, "idempotency_mismatch");
}
