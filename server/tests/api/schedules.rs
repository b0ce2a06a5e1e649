//! Plans that run at a set time: once, by their scheduler's rights, or not at all.

use orgtree_testkit::{planning::*, *};

on_both_databases!(
    a_plan_runs_at_its_time_as_its_scheduler_and_not_before,
    what_could_not_be_applied_now_cannot_be_scheduled,
    a_changed_impact_holds_a_plan_and_shows_what_differs,
    a_plan_is_held_if_it_is_blocked_or_its_scheduler_has_lost_a_right_or_been_deactivated,
    a_plan_that_its_scheduler_can_no_longer_cancel_does_not_run,
    a_plan_keeps_to_the_scopes_of_the_token_that_scheduled_it,
    an_idle_scheduler_waits_for_no_writer
);

async fn a_plan_runs_at_its_time_as_its_scheduler_and_not_before(w: World) {
    let World { boss, a, c, .. } = &w;
    w.wind(0);
    let ann = w.person("Ann", &[("admin", a)]).await;
    let mut plans = Vec::new();
    for (name, minutes) in [("Second", 11), ("First", 10), ("Never", 10)] {
        plans.push(boss.drafts(a, json!([creating(c, name)]), &[&ann]).await);
        let scheduled = ann.schedules(plans.last().unwrap(), &w.in_minutes(minutes), "hold").await.ok();
        assert_eq!([scheduled.text("state"), scheduled.text("at")], ["scheduled".into(), w.in_minutes(minutes)]);
    }
    assert_eq!(boss.does("cancel", &plans[2]).await.ok()["at"], Value::Null);
    w.lets_pass(9).await;
    assert_eq!(boss.state_of(&plans[1]).await, "scheduled");
    w.lets_pass(2).await;
    w.lets_pass(2).await;
    let events = Value::from(boss.all(format!("/orgs/{}/audit?actorId={}", w.a, ann.id)).await);
    assert_eq!(events.each("target/name"), ["Second", "First"]);
    assert_eq!(boss.get(&plans[0]).await.ok()["eventId"], events[0]["id"]);
    assert_eq!(boss.each("/plans", "state").await, ["draft", "applied", "applied"]);
}

async fn a_plan_keeps_to_the_scopes_of_the_token_that_scheduled_it(w: World) {
    let (ann, writer) = (w.person("Ann", &[]).await, w.scoped(&w.boss.id, &["write"]).await);
    let plan = writer.drafts(&w.a, json!([{ "op": "user.update", "userId": ann.id, "active": false }]), &[]).await;
    writer.schedules(&plan, &w.in_minutes(5), "proceed").await.ok();
    w.boss.patch(format!("/users/{}", ann.id), json!({ "operator": true })).await.ok();
    w.lets_pass(6).await;
    let held = w.boss.get(&plan).await.ok();
    assert_eq!([held.text("state"), held.text("cause/code")], ["held", "forbidden"]);
    ann.get("/me").await.ok();
}

async fn what_could_not_be_applied_now_cannot_be_scheduled(w: World) {
    let World { boss, a, b, c, d, .. } = &w;
    let (blocked, plan) =
        (boss.drafts(a, json!([moving(b, d)]), &[]).await, boss.drafts(a, json!([moving(d, c)]), &[]).await);
    assert_eq!(boss.schedules(&blocked, &w.in_minutes(5), "hold").await.refused(409, "cycle")["operation"], 0);
    boss.schedules(&plan, &w.in_minutes(-1), "hold").await.invalid("at");
    boss.schedules(&plan, &w.in_minutes(5), "perhaps").await.invalid("ifChanged");
    boss.post(format!("{plan}:schedule"), json!({ "at": w.in_minutes(5) })).await.invalid("previewToken");
    assert_eq!(boss.each("/plans", "state").await, ["draft", "draft"]);
}

async fn a_changed_impact_holds_a_plan_and_shows_what_differs(w: World) {
    let World { boss, a, b, c, d, e, .. } = &w;
    let (gone, _same) = (w.person("Gone", &[("viewer", b)]).await, w.person("Same", &[("viewer", b)]).await);
    let (held, proceeds) =
        (boss.drafts(a, json!([moving(d, c)]), &[]).await, boss.drafts(a, json!([moving(e, c)]), &[]).await);
    boss.schedules(&held, &w.in_minutes(5), "hold").await.ok();
    boss.schedules(&proceeds, &w.in_minutes(5), "proceed").await.ok();
    assert_eq!(boss.does("preview", &held).await.ok()["differences"], Value::Null);
    boss.revokes(&gone.id, b).await.deleted();
    w.person("New", &[("editor", c)]).await;
    w.lets_pass(5).await;

    assert_eq!(boss.state_of(&proceeds).await, "applied");
    let plan = boss.get(&held).await.ok();
    assert_eq!([plan.text("state"), plan.text("cause/code")], ["held", "preview_stale"]);
    assert_eq!(boss.get(format!("/orgs/{d}")).await.ok().text("parentOrgId"), *b);
    let people = boss.does("preview", &held).await.ok()["differences"]["people"].clone();
    assert_eq!(people.each("principal/name"), ["Gone", "New"]);
    let sides = json!([[people[0]["before"], people[0]["now"]], [people[1]["before"], people[1]["now"]]]);
    assert_eq!(sides, json!([["loses", null], [null, "gains"]]));

    w.lets_pass(5).await;
    assert_eq!(boss.state_of(&held).await, "held", "it waits for a person");
    assert_eq!(boss.schedules(&held, &w.in_minutes(5), "hold").await.ok()["cause"], Value::Null);
    w.lets_pass(5).await;
    assert_eq!(boss.state_of(&held).await, "applied");
}

async fn a_plan_is_held_if_it_is_blocked_or_its_scheduler_has_lost_a_right_or_been_deactivated(w: World) {
    let World { boss, a, c, d, .. } = &w;
    let (ann, ben) = (w.person("Ann", &[("admin", a)]).await, w.person("Ben", &[("admin", a)]).await);
    for scheduler in [&ann, &ben, boss] {
        let plan = boss.drafts(a, json!([creating(d, "New"), moving(d, c)]), &[&ann, &ben]).await;
        scheduler.schedules(&plan, &w.in_minutes(5), "proceed").await.ok();
    }
    boss.revokes(&ann.id, a).await.deleted();
    boss.grants(&ann.id, "viewer", a).await.created();
    boss.patch(format!("/users/{}", ben.id), json!({ "active": false })).await.ok();
    boss.moves(c, d).await.ok();
    let before = w.everything().await;
    w.lets_pass(5).await;
    let mut after = w.everything().await;
    assert_eq!(Value::from_iter(after[2].drain(..3)).each("action"), ["plan.hold"; 3]);
    assert_eq!(after, before);
    assert_eq!(boss.each("/plans?state=held", "cause/code").await, ["cycle", "unauthenticated", "forbidden"]);
    let (own, others) = (ann.each("/plans", "cause/detail").await, boss.each("/plans", "cause/detail").await);
    assert!(own[2].contains("Delta") && !others[2].contains("Delta"), "a cause is worded for its scheduler alone");
}

async fn an_idle_scheduler_waits_for_no_writer(w: World) {
    let plan = w.boss.drafts(&w.a, json!([creating(&w.a, "New")]), &[]).await;
    w.boss.schedules(&plan, &w.in_minutes(5), "hold").await.ok();
    let mut writer = w.database.reader().await;
    let locks: &[&str] = match w.database.engine {
        Engine::Sqlite => &["BEGIN IMMEDIATE"],
        Engine::Postgres => &[
            "BEGIN",
            "LOCK saved_plans IN EXCLUSIVE MODE",
            "SELECT 1::bigint FROM pg_advisory_xact_lock(hashtextextended('orgtree in ' || current_schema(), 0))",
        ],
    };
    for statement in locks {
        writer.rows::<(i64,)>(statement).await;
    }
    let looked = tokio::time::timeout(std::time::Duration::from_secs(60), w.service.run_due_plans()).await;
    assert_eq!(looked, Ok(Ok(())));
}

async fn a_plan_that_its_scheduler_can_no_longer_cancel_does_not_run(w: World) {
    let World { boss, a, b, c, .. } = &w;
    let ann = w.person("Ann", &[("admin", a)]).await;
    let plan = ann.drafts(b, json!([creating(c, "New")]), &[boss]).await;
    ann.schedules(&plan, &w.in_minutes(5), "proceed").await.ok();
    boss.moves(b, &boss.root("Elsewhere").await).await.ok();
    ann.does("cancel", &plan).await.refused(404, "not_found");
    w.lets_pass(5).await;
    assert_eq!(boss.state_of(&plan).await, "held");
}
