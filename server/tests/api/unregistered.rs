//! Decisions about rows that an application has not registered.

use orgtree_testkit::*;

on_both_databases!(
    a_row_is_decided_as_a_resource_of_the_org_that_it_names,
    what_is_registered_or_in_the_trash_ignores_the_owner_that_is_named,
    batches_and_searches_take_the_owner_too,
);

fn about_a_row(who: &Person, action: &str, id: &str, owner: impl Into<Value>) -> Value {
    let mut question = evaluation(&who.id, action, ("invoice", id));
    question["resource"]["properties"] = json!({ "orgtree.owner": owner.into() });
    question
}

async fn may(w: &World, point: &str, question: Value) -> bool {
    w.boss.asks(point, "evaluation", question).await.ok()["decision"] == true
}

async fn a_row_is_decided_as_a_resource_of_the_org_that_it_names(w: World) {
    let ann = w.person("Ann", &[("editor", &w.b)]).await;
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "key": "delta" })).await.ok();
    for unfit_for_a_key in ["x".repeat(300), "a\tb\0".into()] {
        assert!(may(&w, &w.a, about_a_row(&ann, "update", &unfit_for_a_key, "delta")).await);
        assert!(!may(&w, &w.a, about_a_row(&ann, "update", &unfit_for_a_key, w.c.as_str())).await);
    }
    w.boss.denies(&w.e, &["resource:update"], &[]).await;
    let other = w.boss.root("Other").await;
    w.boss.patch(format!("/orgs/{other}"), json!({ "key": "other" })).await.ok();
    w.boss.grants(&ann.id, "editor", &other).await.created();
    let (d, e) = (w.d.as_str(), w.e.as_str());
    for (owner, expected) in [(d, true), ("delta", true), (e, false), (&w.c, false), (&other, false), ("other", false)]
    {
        assert_eq!(may(&w, &w.a, about_a_row(&ann, "update", "17", owner)).await, expected, "{owner}");
    }
    for owner in [json!(UNKNOWN), json!(""), json!("a\0"), Value::Null] {
        assert!(!may(&w, &w.a, about_a_row(&ann, "read", "17", owner)).await);
    }
    assert!(!may(&w, &w.c, about_a_row(&ann, "read", "17", d)).await, "it is outside the decision point");
    w.boss.asks(&w.a, "evaluation", about_a_row(&ann, "read", "17", 5)).await.refused(400, "malformed");
    let mut about_an_org = about_a_row(&ann, "read", "no-such-org", d);
    about_an_org["resource"]["type"] = json!("org");
    assert!(!may(&w, &w.a, about_an_org).await);

    w.boss.moves(d, &w.c).await.ok();
    assert!(!may(&w, &w.a, about_a_row(&ann, "read", "17", d)).await);
    assert!(may(&w, &w.a, about_a_row(&ann, "read", "17", e)).await);
    w.boss.trashes(e).await.deleted();
    assert!(!may(&w, &w.a, about_a_row(&ann, "read", "17", e)).await);
}

async fn what_is_registered_or_in_the_trash_ignores_the_owner_that_is_named(w: World) {
    let ann = w.person("Ann", &[("editor", &w.d)]).await;
    let mut ids = Vec::new();
    for (key, owner) in [("hers", &w.d), ("theirs", &w.c), ("binned", &w.d), ("gone", &w.e)] {
        let new = json!({ "type": "invoice", "key": key, "name": key });
        ids.push((key, w.boss.tries_resource(owner, new).await.created().id()));
    }
    w.boss.delete(format!("/resources/{}", ids[2].1)).await.deleted();
    w.boss.trashes(&w.e).await.deleted();
    for (key, id) in &ids {
        for (name, point, owner) in [(*key, &w.a, &w.d), (id, &w.a, &w.d), (key, &w.d, &w.d), (key, &w.a, &w.c)] {
            assert_eq!(may(&w, point, about_a_row(&ann, "read", name, owner.as_str())).await, *key == "hers", "{key}");
        }
    }
    // Keys belong to a tree, and to a type.
    let elsewhere = json!({ "type": "invoice", "key": "17", "name": "Elsewhere" });
    w.boss.tries_resource(&w.boss.root("Other").await, elsewhere).await.created();
    w.boss.tries_resource(&w.c, json!({ "type": "order", "key": "17", "name": "Order" })).await.created();
    assert!(may(&w, &w.a, about_a_row(&ann, "read", "17", w.d.as_str())).await);
}

async fn batches_and_searches_take_the_owner_too(w: World) {
    let ann = w.person("Ann", &[("editor", &w.b)]).await;
    let mut batch = about_a_row(&ann, "read", "1", w.d.as_str());
    let unowned = json!({ "resource": { "type": "invoice", "id": "2" } });
    let an_org = json!({ "resource": { "type": "org", "id": w.b } });
    batch["evaluations"] = json!([{}, unowned, about_a_row(&ann, "read", "3", w.c.as_str()), an_org, {}]);
    let answers = w.boss.asks(&w.a, "evaluations", batch).await.ok();
    assert_eq!(answers["evaluations"], json!([true, false, false, true, true].map(|it| json!({ "decision": it }))));

    let question = about_a_row(&ann, "update", "1", w.d.as_str());
    let mut editors = [w.boss.id.clone(), ann.id.clone()];
    editors.sort();
    assert_eq!(w.boss.searches(&w.a, "subject", question.clone(), "id").await, editors);
    assert_eq!(w.boss.searches(&w.a, "action", question, "name").await, ["delete", "read", "update"]);
}
