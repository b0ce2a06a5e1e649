//! An installation with every kind of row, and all that it answers.

use super::*;

pub async fn furnish(w: &World) {
    let (boss, World { a, b, c, d, e, .. }) = (&w.boss, w);
    let role = boss.role(a, "Approver", &["org:read", "resource:read", "resource:approve"]).await;
    let (ann, ben) = (w.person("Ann", &[(&role, b)]).await, w.person("Ben", &[("admin", c)]).await);
    w.signed_in(&ann).await;
    let sign_up = w.scoped(&ben.id, &["decide", "provision"]).await;
    let sign_up = sign_up.with("idempotency-key", "cy");
    sign_up.post("/users", json!({ "email": "cy@example.com", "name": "Cy" })).await.created();
    boss.post(format!("/users/{}:passwordLink", ben.id), json!({})).await.ok();
    w.nobody.post("/session", json!({ "email": "ben@example.com", "password": "a wrong guess" })).await.has_status(401);
    let (group, robot) = (boss.group(a, "Staff", &[&ben]).await, boss.makes(b, "service-accounts", "Robot").await);
    boss.grants(&group, "viewer", d).await.created();
    boss.post(
        format!("/orgs/{b}/members"),
        json!({ "principalId": robot, "role": "editor", "expiresAt": "2999-01-01T00:00:00Z" }),
    )
    .await
    .created();
    let plan = json!({ "name": "Σχέδιο \"α\" 🌳 \\ %", "type": "document", "key": "plan", "attributes": { "size": 0.1, "tags": ["x", null] } });
    let plan = boss.tries_resource(d, plan).await.created().id();
    boss.nested(d, &plan, "Appendix").await;
    boss.shares(&plan, "orgId", c, "viewer").await.created();
    boss.shares(&plan, "principalId", &ben.id, "editor").await.created();
    boss.denies(d, &["resource:update"], &[&boss.id]).await;
    boss.post(format!("/orgs/{e}/policies"), json!({ "kind": "allowedTypes", "types": ["site"] })).await.created();
    boss.put(format!("/orgs/{b}/quota"), json!({ "maxOrgs": 90, "maxResources": 900 })).await.ok();
    boss.patch(format!("/orgs/{b}"), json!({ "billingOrgId": b, "key": "bravo" })).await.ok();
    boss.post(
        format!("/orgs/{b}/invitations"),
        json!({ "email": "new@example.com", "role": "viewer", "roleExpiresAt": "2999-01-01T00:00:00Z" }),
    )
    .await
    .created();
    boss.imports(c, "key,name,parent\nf,Foxtrot,\ng,Golf,f\n").await.ok();
    boss.moves(e, c).await.ok();
    let (gone, binned) = (boss.org(b, "Gone").await, boss.resource(b, "Binned").await);
    boss.delete(format!("/orgs/{gone}")).await.deleted();
    boss.delete(format!("/resources/{binned}")).await.deleted();
    let directory = w.directory(b, directory::Dialect::Entra).await;
    let team = directory.adds_group("Team").await;
    for name in ["Dan", "Cy"] {
        let user = directory.adds_user(name).await;
        directory.sets_member(&team, &user, true).await.ok();
        directory.sets_active(&user, false).await.ok();
    }
    directory.delete(format!("/Groups/{}", directory.adds_group("Disbanded").await)).await.deleted();
    boss.put(format!("/groups/{group}/members/{robot}"), json!({ "expiresAt": "2999-01-01T00:00:00Z" })).await.ok();
    let plan = boss.drafts(a, json!([moving(d, c)]), &[&ben]).await;
    boss.schedules(&plan, "2999-01-01T00:00:00Z", "hold").await.ok();
    boss.drafts_undo(&w.last_event().await).await;
    let identity =
        "INSERT INTO identities SELECT 'https://id.example.com', 'ann', id FROM principals WHERE name = 'Ann'";
    w.database.execute(identity).await.unwrap();
}

/// A restore adds an event of its own to the log that it brings back.
async fn log_before_restores(boss: &Person) -> String {
    match boss.all("/audit?action=installation.restore").await.len() {
        0 => "/audit".into(),
        restores => {
            format!("/audit?cursor={}", boss.get(format!("/audit?limit={restores}")).await.ok().text("nextCursor"))
        }
    }
}

/// By request.
pub async fn answers(boss: &Person) -> Value {
    let (users, mut answers) = (boss.each("/users", "id").await, json!({}));
    let mut paths = ["/orgs", "/resources", "/resources?q=pend", "/users", "/principals", "/trash", "/audit", "/plans"]
        .map(String::from)
        .to_vec();
    for org in boss.each("/orgs", "id").await {
        let parts = [
            "members?inherited=false",
            "roles",
            "groups",
            "service-accounts",
            "policies",
            "invitations",
            "usage",
            "billing",
        ];
        paths.extend(parts.map(|part| format!("/orgs/{org}/{part}")));
    }
    for resource in boss.each("/resources", "id").await {
        paths.extend(["access", "shares"].map(|part| format!("/resources/{resource}/{part}")));
        paths.extend(users.iter().map(|user| format!("/explain?principalId={user}&resourceId={resource}")));
    }
    paths.extend(users.iter().map(|user| format!("/users/{user}/tokens")));
    for path in paths {
        let asked = if path == "/audit" { log_before_restores(boss).await } else { path.clone() };
        answers[&path] = boss.get(asked).await.ok();
        // Asking is itself a use of a token.
        for item in answers[&path].get_mut("items").and_then(Value::as_array_mut).into_iter().flatten() {
            item.as_object_mut().unwrap().remove("lastUsedAt");
        }
    }
    answers
}

/// That Ann's password still signs her in, and that new rows get numbers of their own.
pub async fn assert_usable(nobody: &Person, database: &Database) {
    nobody.post("/session", json!({ "email": "ann@example.com", "password": PASSWORD })).await.ok();
    let boss = nobody.with_token(TOKEN);
    let org = boss.org(&boss.root("New").await, "Newer").await;
    boss.resource(&org, "Newest").await;
    boss.grants(&boss.group(&org, "Group", &[]).await, &boss.role(&org, "Role", &["org:read"]).await, &org)
        .await
        .created();
    assert_eq!(database.count("identities").await, 1);
    assert_sound_data(database).await;
}
