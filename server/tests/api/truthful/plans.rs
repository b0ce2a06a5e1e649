//! What a saved plan says of itself.

use orgtree_testkit::*;

use super::{giving, merging};

on_both_databases!(
    a_held_plan_names_the_resource_the_place_the_policy_or_the_person,
    a_held_plan_names_nothing_that_is_hidden,
    an_applied_plan_lists_its_steps_as_they_were,
    a_reviewer_needs_a_role_in_the_tree,
    a_step_that_lost_its_org_says_so_in_words,
    a_second_undo_says_that_it_was_undone,
    an_editor_undoes_their_own_change_and_no_other,
    a_stored_step_with_a_blank_name_still_opens,
);

/// Schedules a step, lets something happen, and returns the events that the held plan puts it down to.
async fn causes(w: &World, author: &Person, step: Value, meanwhile: impl AsyncFnOnce()) -> Vec<String> {
    let plan = author.drafts(&w.b, json!([step]), &[]).await;
    w.wind(1);
    author.schedules(&plan, &w.in_minutes(10), "hold").await.ok();
    meanwhile().await;
    w.boss.resource(&w.a, "Beside the point").await;
    w.lets_pass(11).await;
    assert_eq!(author.state_of(&plan).await, "held");
    let events = author.does("preview", &plan).await.ok()["differences"]["events"].clone();
    events.as_array().unwrap().iter().map(|it| format!("{} {}", it.text("action"), it.text("target/name"))).collect()
}

async fn a_held_plan_names_the_resource_the_place_the_policy_or_the_person(w: World) {
    let (boss, ann) = (&w.boss, w.person("Ann", &[("viewer", &w.b)]).await);
    let deletion = json!({ "op": "org.delete", "orgId": w.d, "cascade": true });
    let resource = causes(&w, boss, deletion, async || drop(boss.resource(&w.d, "Budget").await)).await;
    assert_eq!(resource, ["resource.create Budget"]);

    let policy =
        causes(&w, boss, moving(&w.e, &w.c), async || drop(boss.denies(&w.c, &["resource:delete"], &[]).await)).await;
    assert!(policy.len() == 1 && policy[0].starts_with("policy.create"), "{policy:?}");
    let person =
        causes(&w, boss, moving(&w.e, &w.c), async || drop(boss.grants(&ann.id, "editor", &w.c).await.created())).await;
    assert_eq!(person, ["member.add Ann"]);
    let place = causes(&w, boss, moving(&w.e, &w.c), async || drop(boss.moves(&w.e, &w.d).await.ok())).await;
    assert_eq!(place, ["org.move Echo"]);
}

async fn a_held_plan_names_nothing_that_is_hidden(w: World) {
    let (ann, bob) = (w.person("Ann", &[("admin", &w.b)]).await, w.person("Bob", &[("viewer", &w.d)]).await);
    let meanwhile = async || {
        w.boss.grants(&bob.id, "admin", &w.c).await.created();
        w.boss.grants(&bob.id, "viewer", &w.e).await.created();
    };
    assert_eq!(causes(&w, &ann, moving(&w.e, &w.d), meanwhile).await, ["member.add Bob"]);
}

async fn an_applied_plan_lists_its_steps_as_they_were(w: World) {
    let (ann, auditor) = (w.person("Ann", &[]).await, w.person("Auditor", &[("admin", &w.a)]).await);
    let grant = w.boss.grants(&ann.id, "editor", &w.d).await.created().id();
    let share = w.boss.shares(&w.boss.resource(&w.d, "Plan").await, "orgId", &w.c, "viewer").await.created().id();
    let steps = json!([
        { "op": "org.update", "orgId": w.b, "name": "Renamed" },
        { "op": "member.remove", "grantId": grant },
        { "op": "share.delete", "shareId": share },
        { "op": "policy.delete", "policyId": w.boss.denies(&w.c, &["resource:read"], &[]).await },
        { "op": "group.delete", "groupId": w.boss.group(&w.a, "Team", &[]).await },
        { "op": "role.delete", "roleId": w.boss.role(&w.a, "Guest", &["org:read"]).await },
        merging(&w.e, &w.c),
        giving(&ann, "viewer", &w.c),
    ]);
    let plan = w.boss.drafts(&w.a, steps, &[]).await;
    let drafted = w.boss.get(&plan).await.ok()["steps"].clone();
    assert_eq!(w.boss.does("apply", &plan).await.ok()["steps"], drafted);
    for reader in [&w.boss, &auditor] {
        assert_eq!(reader.get(&plan).await.ok()["steps"], drafted);
    }
}

async fn a_reviewer_needs_a_role_in_the_tree(w: World) {
    let other = w.boss.root("Zulu").await;
    let (ann, zoe) = (w.person("Ann", &[("viewer", &w.c)]).await, w.person("Zoe", &[("admin", &other)]).await);
    let plan = w.boss.drafts(&w.b, json!([]), &[&ann]).await;
    let refused = w.boss.patch(&plan, json!({ "reviewers": [ann.id, zoe.id] })).await;
    refused.invalid("reviewers");
    assert!(refused.text.contains("Zoe has none"), "{}", refused.text);
    let offered = w.boss.names(format!("/principals?treeOf={}", w.b)).await;
    assert!(offered.contains(&"Ann".into()) && !offered.contains(&"Zoe".into()), "{offered:?}");
}

async fn a_step_that_lost_its_org_says_so_in_words(w: World) {
    let plan = w.boss.drafts(&w.a, json!([moving(&w.d, "ref:new-1")]), &[]).await;
    let blockers = w.boss.does("preview", &plan).await.ok()["blockers"].each("detail");
    assert_eq!(
        blockers,
        ["It needs something that no earlier step creates. Remove this step too, or put that one back."]
    );
}

async fn a_second_undo_says_that_it_was_undone(w: World) {
    let ann = w.person("Ann", &[("viewer", &w.d)]).await;
    w.boss.resource(&w.d, "Plan").await;
    let removal = json!({ "op": "person.remove", "orgId": w.a, "principalId": ann.id });
    for step in [
        moving(&w.d, &w.c),
        giving(&ann, "editor", &w.c),
        merging(&w.d, &w.c),
        planning::creating(&w.a, "New"),
        removal,
    ] {
        let event = w.boss.applies(json!([step])).await.ok().text("eventId");
        w.boss.does("apply", &w.boss.drafts_undo(&event).await.0).await.ok();
        let (_, again) = w.boss.drafts_undo(&event).await;
        assert_eq!(again["operations"], json!([]), "{step}");
        assert_eq!(
            again["irreversible"],
            json!(["This has been undone already, by an undo or by hand, so there is nothing left to put back."]),
            "{step}"
        );
    }
}

async fn an_editor_undoes_their_own_change_and_no_other(w: World) {
    let (ann, plan) = (w.person("Ann", &[("editor", &w.d)]).await, w.boss.resource(&w.d, "Plan").await);
    ann.does("undo", &format!("/audit/{}", w.last_event().await)).await.not_found();
    let deleted = ann.delete(format!("/resources/{plan}")).await;
    let (undo, _) = ann.drafts_undo(deleted.header("orgtree-event-id")).await;
    ann.does("apply", &undo).await.ok();
    ann.get(format!("/resources/{plan}")).await.ok();

    // It takes today's rights, and tells nothing of what has since been hidden.
    let renamed = ann.patch(format!("/resources/{plan}"), json!({ "name": "Secret" })).await;
    w.boss.moves_resource(&plan, &w.c).await.ok();
    let (_, draft) = ann.drafts_undo(renamed.header("orgtree-event-id")).await;
    assert!(draft["operations"] == json!([]) && !draft.to_string().contains("Charlie"), "{draft}");
}

async fn a_stored_step_with_a_blank_name_still_opens(w: World) {
    let plan = w.boss.drafts(&w.a, json!([planning::creating(&w.a, "BLANK")]), &[]).await;
    w.database
        .execute("UPDATE saved_plan_operations SET operation = replace(operation, 'BLANK', '\u{200b}')")
        .await
        .unwrap();
    assert_eq!(w.boss.get(&plan).await.ok()["steps"], json!(["Create “\\u{200b}” in Alpha."]));
}
