//! Requests that arrive at the same moment.

use orgtree_testkit::{races::*, *};

on_both_databases!(
    opposite_moves_never_form_a_cycle,
    opposite_moves_that_name_four_orgs_never_form_a_cycle,
    creates_racing_a_move_get_correct_paths,
    two_owners_removing_each_other_leave_one,
    an_owner_leaving_while_the_other_is_deactivated_leaves_one,
    one_of_two_requests_gets_the_last_slot_or_a_key,
    an_invitation_opened_twice_at_once_works_once,
);

async fn opposite_moves_never_form_a_cycle(w: World) {
    for _ in 0..ROUNDS {
        let (x, y) = (w.boss.org(&w.a, "X").await, w.boss.org(&w.a, "Y").await);
        assert_eq!(at_once(vec![move_request(&w.boss, &x, &y), move_request(&w.boss, &y, &x)]).await, [200, 409]);
    }
    w.assert_sound().await;
}

async fn creates_racing_a_move_get_correct_paths(w: World) {
    let other = w.boss.root("Other").await;
    for target in [&w.c, &other, &w.a].iter().cycle().take(ROUNDS) {
        let org = || (&w.boss, "POST", "/orgs".into(), json!({ "parentOrgId": w.d, "name": "New" }));
        let resource = (&w.boss, "POST", "/resources".into(), json!({ "ownerOrgId": w.e, "name": "New" }));
        assert_eq!(
            at_once(vec![org(), move_request(&w.boss, &w.b, target), resource, org()]).await,
            [200, 201, 201, 201]
        );
    }
    w.assert_sound().await;
}

async fn two_owners_removing_each_other_leave_one(w: World) {
    let (ann, ben) = (w.person("Ann", &[]).await, w.person("Ben", &[]).await);
    for _ in 0..ROUNDS {
        let root = w.boss.root("Contested").await;
        let mut grants = Vec::new();
        for owner in [&ann, &ben] {
            grants.push(format!(
                "/orgs/{root}/members/{}",
                w.boss.grants(&owner.id, "owner", &root).await.created().id()
            ));
        }
        w.boss.revokes(&w.boss.id, &root).await.deleted();
        let statuses = at_once(vec![
            (&ann, "DELETE", grants[1].clone(), Value::Null),
            (&ben, "DELETE", grants[0].clone(), Value::Null),
        ])
        .await;
        assert_eq!(statuses, [204, 404]);
    }
    assert_eq!(ann.all("/orgs").await.len() + ben.all("/orgs").await.len(), ROUNDS);
}

async fn an_owner_leaving_while_the_other_is_deactivated_leaves_one(w: World) {
    for round in 0..ROUNDS {
        let root = w.boss.root("Contested").await;
        let ann = w.person(&format!("Ann{round}"), &[("owner", &root)]).await;
        let own = w.boss.all(format!("/orgs/{root}/members?q=boss")).await[0].id();
        let leave = (&w.boss, "DELETE", format!("/orgs/{root}/members/{own}"), Value::Null);
        let statuses =
            at_once(vec![leave, (&w.boss, "PATCH", format!("/users/{}", ann.id), json!({ "active": false }))]).await;
        assert!(statuses == [200, 409] || statuses == [204, 409], "{statuses:?}");
    }
}

async fn one_of_two_requests_gets_the_last_slot_or_a_key(w: World) {
    for round in 1..=ROUNDS {
        w.boss.put(format!("/orgs/{}/quota", w.b), json!({ "maxResources": round })).await.ok();
        let create = |owner: &str, key: Option<String>| {
            (&w.boss, "POST", "/resources".into(), json!({ "ownerOrgId": owner, "name": "New", "key": key }))
        };
        assert_eq!(at_once(vec![create(&w.d, None), create(&w.e, None)]).await, [201, 409]);
        assert_eq!(
            at_once(vec![create(&w.a, Some(round.to_string())), create(&w.c, Some(round.to_string()))]).await,
            [201, 409]
        );
    }
    w.assert_sound().await;
}

async fn an_invitation_opened_twice_at_once_works_once(w: World) {
    let (ann, ben) = (w.person("Ann", &[]).await, w.person("Ben", &[]).await);
    let invitation = w
        .boss
        .post(format!("/orgs/{}/invitations", w.b), json!({ "email": "new@example.com", "role": "viewer" }))
        .await
        .created();
    let accept =
        |person| (person, "POST", "/invitation:accept".into(), json!({ "token": secret_in(&invitation.text("url")) }));
    assert_eq!(at_once(vec![accept(&ann), accept(&ben)]).await, [200, 404]);
}
