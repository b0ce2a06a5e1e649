//! What the dice seldom bring about, made to happen under the same checks.

use std::collections::BTreeSet;

use orgtree_testkit::*;

use super::Run;

/// Returns their outcomes.
pub async fn play(engine: Engine) -> BTreeSet<String> {
    let mut run = Run::begin(engine, 0).await;
    let (boss, a) = (run.w.boss.clone(), run.w.a.clone());
    let id = boss.id.parse().unwrap();
    let role = boss.role(&a, "Spare", &["org:read"]).await;
    let group = boss.group(&a, "Passing", &[&run.actors[4]]).await;
    run.names.insert(group.parse().unwrap(), "Passing".into());
    boss.grants(&group, "editor", &a).await.created();
    run.look().await;
    let twin = json!({ "op": "org.create", "parentOrgId": a, "name": "Twin", "key": "twin" });
    let earlier = run.earlier().await;
    run.preview_and_apply(id, &boss, &[twin.clone(), twin], &earlier).await;

    let account = run.dice(id).of_kind("serviceAccount.delete").unwrap();
    for deletion in
        [json!({ "op": "group.delete", "groupId": group }), account, json!({ "op": "role.delete", "roleId": role })]
    {
        let earlier = run.earlier().await;
        run.preview_and_apply(id, &boss, &[deletion], &earlier).await;
        assert_ne!(run.picture, earlier.picture, "it was refused");
        run.undo(id, &boss, &earlier).await;
    }

    // An org becomes a separate organisation and goes back, which gives the boss a role and takes it again.
    let parent = boss.root("Whiskey").await;
    let spin_off = boss.org(&parent, "Spin-off").await;
    run.look().await;
    let grants = run.picture.grants.clone();
    for parent in [Value::Null, json!(parent)] {
        let earlier = run.earlier().await;
        let step = json!({ "op": "org.move", "orgId": spin_off, "newParentOrgId": parent });
        run.preview_and_apply(id, &boss, &[step], &earlier).await;
        assert_eq!(run.picture.grants.len(), grants.len() + usize::from(parent.is_null()));
    }

    // Mo is an admin of Charlie for an hour, in which sharing is denied there.
    let (mo, c) = (run.actors[5].clone(), run.w.c.clone());
    let (mo_id, robot) = (mo.id.parse().unwrap(), boss.makes(&c, "service-accounts", "Passing robot").await);
    boss.grants_until(&mo.id, "admin", &c, &run.w.in_minutes(60)).await.created();
    let share = boss.shares(&boss.resource(&c, "Guarded").await, "principalId", &robot, "viewer").await.created();
    boss.denies(&c, &["resource:share"], &[&boss.id]).await;
    run.look().await;
    run.token_for(robot.parse().unwrap(), (mo_id, mo.clone())).await;
    let earlier = run.earlier().await;
    run.preview_and_apply(mo_id, &mo, &[json!({ "op": "share.delete", "shareId": share.id() })], &earlier).await;
    run.someone_returns().await;
    &run.outcomes | &with_a_temporary_admin(engine).await
}

/// Mo, an admin of Charlie for an hour, takes someone out of an exempt group, and tries to stay on by a service account.
async fn with_a_temporary_admin(engine: Engine) -> BTreeSet<String> {
    let mut run = Run::begin(engine, 0).await;
    let (boss, c) = (run.w.boss.clone(), run.w.c.clone());
    let (olga, mo) = (run.actors[0].clone(), run.actors[5].clone());
    let (group, robot) = (boss.group(&c, "Exempt", &[&olga]).await, boss.makes(&c, "service-accounts", "Helper").await);
    boss.grants_until(&mo.id, "admin", &c, &run.w.in_minutes(60)).await.created();
    boss.grants(&robot, "admin", &c).await.created();
    boss.denies(&c, &["resource:delete"], &[&boss.id, &group]).await;
    let token = mo.makes_token(&robot, "Hers").await.created();
    run.look().await;
    let removal = json!({ "op": "group.removeMember", "groupId": group, "principalId": olga.id });
    let earlier = run.earlier().await;
    run.preview_and_apply(mo.id.parse().unwrap(), &mo, &[removal], &earlier).await;
    assert_ne!(run.picture, earlier.picture, "it was refused");

    let earlier = run.earlier().await;
    let reply = run.w.nobody.with_token(&token.text("secret")).grants(&mo.id, "admin", &c).await;
    run.look().await;
    assert!(run.picture == earlier.picture, "the token's maker gained by it");
    reply.refused(403, "escalation");

    // An account goes to the trash with its org. The log of another tree, where it has a role, must tell of that.
    let depot = boss.org(&run.w.a, "Depot").await;
    let account = boss.makes(&depot, "service-accounts", "Courier").await;
    boss.grants(&account, "viewer", &boss.root("Xray").await).await.created();
    run.look().await;
    let earlier = run.earlier().await;
    let deletion = json!({ "op": "org.delete", "orgId": depot, "cascade": true });
    run.preview_and_apply(boss.id.parse().unwrap(), &boss, &[deletion], &earlier).await;
    assert_ne!(run.picture, earlier.picture, "it was refused");
    run.outcomes
}
