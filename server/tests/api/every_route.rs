//! Every route in the OpenAPI document, tried as nobody, as a stranger, as an owner and with each token scope.

use std::collections::{BTreeMap, BTreeSet};

use Stranger::*;
use orgtree_testkit::*;

on_both_databases!(
    every_route_answers_nobody_a_stranger_and_an_owner_rightly,
    every_route_declares_its_scopes_and_admits_no_other,
    every_create_is_made_once_for_one_key_and_keeps_no_secret,
    the_openapi_document_refers_only_to_schemas_that_it_has,
);

const SCOPES: [&str; 4] = ["decide", "read", "write", "provision"];

/// What a stranger, who is signed in but holds nothing, gets.
#[derive(Clone, Copy, PartialEq)]
enum Stranger {
    /// 404, as if it did not exist.
    Hidden,
    /// 403: it is for operators.
    Refused,
    /// 403, as for anyone who sends a token.
    BrowserOnly,
    /// Their own view, which has none of the owner's things.
    Own,
    /// The same as nobody, because it needs no credential.
    Public(u16),
}

/// The route as the document has it, the ids for its placeholders, a query and a body, and what a stranger gets.
type Case = (&'static str, Vec<String>, Value, Stranger);

/// In an order in which each succeeds for the owner.
async fn cases(w: &World) -> Vec<Case> {
    let World { boss, a, b, c, d, e, .. } = w;
    let (user, plan) = (w.person("Ann", &[]).await.id, boss.resource(d, "Plan").await);
    let (role, group, robot) = (
        boss.role(b, "Role", &["org:read"]).await,
        boss.group(b, "Group", &[]).await,
        boss.makes(b, "service-accounts", "Robot").await,
    );
    let (grant, share) = (
        boss.grants(&user, "viewer", b).await.created().id(),
        boss.shares(&plan, "orgId", c, "viewer").await.created().id(),
    );
    let (policy, invite) =
        (boss.denies(e, &["resource:share"], &[]).await, json!({ "email": "new@example.com", "role": "viewer" }));
    let invitation = boss.post(format!("/orgs/{b}/invitations"), invite.clone()).await.created().id();
    let token = boss.all(format!("/users/{user}/tokens")).await[0].id();
    let identity =
        "INSERT INTO identities SELECT 'https://id.example.com', 'ann', id FROM principals WHERE name = 'Ann'";
    w.database.execute(identity).await.unwrap();
    let (none, named, permanent) = (Value::Null, json!({ "name": "Named" }), json!({ "expiresAt": null }));
    let (org_move, resource_move) = (json!({ "newParentOrgId": c }), json!({ "targetOrgId": b }));
    let batch = json!({ "resourceIds": [plan], "targetOrgId": a });
    let question = evaluation(&user, "read", ("org", b));
    let renaming = json!({ "operations": [{ "op": "org.update", "orgId": c, "name": "Renamed" }] });
    let saved = boss.drafts(a, json!([planning::creating(a, "Planned")]), &[]).await;
    let schedule = json!({ "at": w.in_minutes(60), "previewToken": boss.does("preview", &saved).await.ok()["token"] });
    let [saved, spare] = [saved, boss.drafts(a, json!([]), &[]).await].map(|path| path.replace("/plans/", ""));
    let event = boss.get(format!("/audit?targetId={e}")).await.ok().text("items/0/id");
    let directory = directory::Directory::of(boss, b, directory::Dialect::Okta);
    let (listed, team) = (directory.adds_user("Cy").await, directory.adds_group("Team").await);
    let naming = |name: &str| json!({ "userName": name, "displayName": name });
    let editing = directory::patching(json!([{ "op": "replace", "path": "displayName", "value": "Edited" }]));
    macro_rules! cases {
        ($($route:literal [$($id:expr),*] $body:expr, $stranger:expr;)*) => {
            vec![$(($route, vec![$($id.clone()),*], $body.clone(), $stranger)),*]
        };
    }
    cases! {
        "GET /installation" [] none, Public(200);
        "POST /setup" [] json!({ "token": "x", "email": "a@b", "name": "A", "password": PASSWORD }), Public(404);
        "POST /session" [] json!({ "email": "a@b", "password": PASSWORD }), Public(401);
        "POST /recovery" [] json!({ "token": "x", "password": PASSWORD }), Public(404);
        "GET /invitation" [] json!({ "token": "x" }), Public(404);
        "POST /invitation:accept" [] json!({ "token": "x" }), Public(404);
        "GET /me" [] none, Own;
        "POST /me/password" [] json!({ "newPassword": PASSWORD }), Own;
        "DELETE /session" [] none, Own;
        "GET /orgs" [] none, Own;
        "GET /resources" [] none, Own;
        "GET /principals" [] none, Own;
        "GET /trash" [] none, Own;
        "GET /history" [] none, Own;
        "GET /audit" [] none, Refused;
        "GET /users" [] none, Refused;
        "POST /users" [] json!({ "email": "ben@example.com", "name": "Ben" }), Refused;
        "POST /orgs:createSample" [] none, Refused;
        "GET /users/{id}" [user] none, Hidden;
        "PATCH /users/{id}" [user] named, Hidden;
        "POST /users/{id}:passwordLink" [user] none, Hidden;
        "POST /me:link" [] none, BrowserOnly;
        "GET /users/{id}/identities" [user] none, Hidden;
        "GET /users/{id}/tokens" [user] none, Hidden;
        "POST /users/{id}/tokens" [user] named, Hidden;
        "GET /users/{id}/tokens/{tokenId}" [user, token] none, Hidden;
        "DELETE /users/{id}/tokens/{tokenId}" [user, token] none, Hidden;
        "DELETE /users/{id}/identities" [user] none, Hidden;
        "POST /check" [] json!({ "permission": "org:read", "orgId": b }), Hidden;
        "GET /explain" [] json!({ "orgId": b }), Hidden;
        "POST /orgs" [] json!({ "parentOrgId": b, "name": "New" }), Hidden;
        "GET /orgs/{id}" [b] none, Hidden;
        "PATCH /orgs/{id}" [b] named, Hidden;
        "POST /orgs/{id}:previewImport" [e] json!([{ "key": "f", "name": "Foxtrot" }]), Hidden;
        "POST /orgs/{id}:import" [e] json!([{ "key": "f", "name": "Foxtrot" }]), Hidden;
        "GET /orgs/{id}/export" [b] none, Hidden;
        "GET /orgs/{id}/access-review" [b] none, Hidden;
        "GET /orgs/{id}/audit" [b] none, Hidden;
        "GET /audit/{eventId}/impact" [event] none, Hidden;
        "GET /orgs/{id}/access-changes" [b] json!({ "since": w.in_minutes(0) }), Hidden;
        "GET /orgs/{id}/changes" [b] none, Hidden;
        "GET /orgs/{id}/.well-known/authzen-configuration" [b] none, Public(200);
        "POST /orgs/{id}/access/v1/evaluation" [b] question, Hidden;
        "POST /orgs/{id}/access/v1/evaluations" [b] question, Hidden;
        "POST /orgs/{id}/access/v1/search/subject" [b] question, Hidden;
        "POST /orgs/{id}/access/v1/search/resource" [b] question, Hidden;
        "POST /orgs/{id}/access/v1/search/action" [b] question, Hidden;
        "POST /orgs/{id}:filter" [b] json!({ "subject": question["subject"], "action": question["action"] }), Hidden;
        "GET /orgs/{id}/members" [b] none, Hidden;
        "POST /orgs/{id}/members" [b] json!({ "principalId": user, "role": "editor" }), Hidden;
        "GET /orgs/{id}/members/{grantId}" [b, grant] none, Hidden;
        "PATCH /orgs/{id}/members/{grantId}" [b, grant] permanent, Hidden;
        "DELETE /orgs/{id}/members/{grantId}" [b, grant] none, Hidden;
        "GET /principals/{id}" [user] none, Hidden;
        "GET /orgs/{id}/people" [b] none, Hidden;
        "GET /orgs/{id}/people/{principalId}" [b, user] none, Hidden;
        "DELETE /orgs/{id}/people/{principalId}" [b, user] none, Hidden;
        "GET /orgs/{id}/invitations" [b] none, Hidden;
        "POST /orgs/{id}/invitations" [b] invite, Hidden;
        "GET /orgs/{id}/invitations/{invitationId}" [b, invitation] none, Hidden;
        "DELETE /orgs/{id}/invitations/{invitationId}" [b, invitation] none, Hidden;
        "GET /orgs/{id}/roles" [b] none, Hidden;
        "POST /orgs/{id}/roles" [b] json!({ "name": "New", "permissions": ["org:read"] }), Hidden;
        "GET /orgs/{id}/roles/{roleId}" [b, role] none, Hidden;
        "GET /orgs/{id}/roles/{roleId}/grants" [b, role] none, Hidden;
        "GET /orgs/{id}/roles/{roleId}/shares" [b, role] none, Hidden;
        "PATCH /orgs/{id}/roles/{roleId}" [b, role] named, Hidden;
        "DELETE /orgs/{id}/roles/{roleId}" [b, role] none, Hidden;
        "GET /orgs/{id}/groups" [b] none, Hidden;
        "POST /orgs/{id}/groups" [b] named, Hidden;
        "GET /groups/{id}" [group] none, Hidden;
        "PATCH /groups/{id}" [group] named, Hidden;
        "PUT /groups/{id}/members/{principalId}" [group, user] none, Hidden;
        "GET /groups/{id}/members" [group] none, Hidden;
        "DELETE /groups/{id}/members/{principalId}" [group, user] none, Hidden;
        "DELETE /groups/{id}" [group] none, Hidden;
        "GET /orgs/{id}/service-accounts" [b] none, Hidden;
        "POST /orgs/{id}/service-accounts" [b] named, Hidden;
        "GET /service-accounts/{id}" [robot] none, Hidden;
        "PATCH /service-accounts/{id}" [robot] named, Hidden;
        "DELETE /service-accounts/{id}" [robot] none, Hidden;
        "GET /orgs/{id}/directory" [b] none, Hidden;
        "POST /orgs/{id}/directory/tokens" [b] none, Hidden;
        "GET /orgs/{id}/scim/v2/ServiceProviderConfig" [b] none, Hidden;
        "GET /orgs/{id}/scim/v2/ResourceTypes" [b] none, Hidden;
        "GET /orgs/{id}/scim/v2/Schemas" [b] none, Hidden;
        "GET /orgs/{id}/scim/v2/ResourceTypes/{name}" [b, String::from("User")] none, Hidden;
        "GET /orgs/{id}/scim/v2/Schemas/{name}" [b, String::from(directory::USER)] none, Hidden;
        "POST /orgs/{id}/scim/v2/.search" [b] json!({}), Hidden;
        "GET /orgs/{id}/scim/v2/Users" [b] none, Hidden;
        "POST /orgs/{id}/scim/v2/Users/.search" [b] json!({}), Hidden;
        "POST /orgs/{id}/scim/v2/Users" [b] naming("Added"), Hidden;
        "GET /orgs/{id}/scim/v2/Users/{userId}" [b, listed] none, Hidden;
        "PUT /orgs/{id}/scim/v2/Users/{userId}" [b, listed] naming("Replaced"), Hidden;
        "PATCH /orgs/{id}/scim/v2/Users/{userId}" [b, listed] editing, Hidden;
        "DELETE /orgs/{id}/scim/v2/Users/{userId}" [b, listed] none, Hidden;
        "GET /orgs/{id}/scim/v2/Groups" [b] none, Hidden;
        "POST /orgs/{id}/scim/v2/Groups/.search" [b] json!({}), Hidden;
        "POST /orgs/{id}/scim/v2/Groups" [b] naming("Added"), Hidden;
        "GET /orgs/{id}/scim/v2/Groups/{groupId}" [b, team] none, Hidden;
        "PUT /orgs/{id}/scim/v2/Groups/{groupId}" [b, team] naming("Replaced"), Hidden;
        "PATCH /orgs/{id}/scim/v2/Groups/{groupId}" [b, team] editing, Hidden;
        "DELETE /orgs/{id}/scim/v2/Groups/{groupId}" [b, team] none, Hidden;
        "GET /orgs/{id}/policies" [e] none, Hidden;
        "POST /orgs/{id}/policies" [e] json!({ "kind": "allowedTypes", "types": ["site"] }), Hidden;
        "GET /orgs/{id}/policies/{policyId}" [e, policy] none, Hidden;
        "PATCH /orgs/{id}/policies/{policyId}" [e, policy] json!({ "except": [user] }), Hidden;
        "DELETE /orgs/{id}/policies/{policyId}" [e, policy] none, Hidden;
        "PUT /orgs/{id}/quota" [b] json!({ "maxOrgs": 9 }), Hidden;
        "GET /orgs/{id}/quota" [b] none, Hidden;
        "GET /orgs/{id}/usage" [b] none, Hidden;
        "DELETE /orgs/{id}/quota" [b] none, Hidden;
        "GET /orgs/{id}/billing" [a] none, Hidden;
        "GET /orgs/{id}/resources" [b] none, Hidden;
        "POST /orgs/{id}/resources" [b] named, Hidden;
        "POST /orgs/{id}/resources:upsert" [b] json!({ "items": [{ "key": "new", "name": "New" }] }), Hidden;
        "GET /orgs/{id}/resources/{resourceId}" [b, plan] none, Hidden;
        "POST /resources" [] json!({ "ownerOrgId": b, "name": "New" }), Hidden;
        "GET /resources/{id}" [plan] none, Hidden;
        "PATCH /resources/{id}" [plan] named, Hidden;
        "GET /resources/{id}/access" [plan] none, Hidden;
        "GET /resources/{id}/shares" [plan] none, Hidden;
        "POST /resources/{id}/shares" [plan] json!({ "principalId": user, "role": "viewer" }), Hidden;
        "GET /orgs/{id}/shares" [c] none, Hidden;
        "GET /resources/{id}/shares/{shareId}" [plan, share] none, Hidden;
        "PATCH /resources/{id}/shares/{shareId}" [plan, share] json!({ "expiresAt": w.in_minutes(60) }), Hidden;
        "DELETE /resources/{id}/shares/{shareId}" [plan, share] none, Hidden;
        "POST /resources/{id}:previewMove" [plan] resource_move, Hidden;
        "POST /resources/{id}:move" [plan] resource_move, Hidden;
        "POST /resources:previewMove" [] batch, Hidden;
        "POST /resources:move" [] batch, Hidden;
        "DELETE /resources/{id}" [plan] none, Hidden;
        "POST /resources/{id}:restore" [plan] none, Hidden;
        "GET /plans" [] none, Own;
        "GET /orgs/{id}/plans" [a] none, Hidden;
        "POST /orgs/{id}/plans" [a] named, Hidden;
        "GET /plans/{id}" [saved] none, Hidden;
        "GET /plans/{id}/outline" [saved] none, Hidden;
        "PATCH /plans/{id}" [saved] named, Hidden;
        "DELETE /plans/{id}" [spare] none, Hidden;
        "POST /plans/{id}:preview" [saved] json!({}), Hidden;
        "POST /plans/{id}:schedule" [saved] schedule, Hidden;
        "POST /plans/{id}:cancel" [saved] json!({}), Hidden;
        "POST /plans/{id}:apply" [saved] json!({}), Hidden;
        "POST /audit/{eventId}:undo" [event] json!({}), Hidden;
        "POST /plans:preview" [] renaming, Hidden;
        "POST /plans:apply" [] renaming, Hidden;
        "POST /orgs/{id}:previewMove" [d] org_move, Hidden;
        "POST /orgs/{id}:move" [d] org_move, Hidden;
        "POST /orgs/{id}:previewDelete" [d] json!({}), Hidden;
        "DELETE /orgs/{id}" [d] none, Hidden;
        "GET /orgs/{id}/trash" [c] none, Hidden;
        "POST /orgs/{id}:restore" [d] none, Hidden;
    }
}

/// For a GET, the body is the query.
async fn send(person: &Person, (route, ids, body, _): &Case) -> Reply {
    let (method, template) = route.split_once(' ').unwrap();
    let parts =
        template.split(['{', '}']).enumerate().map(|(index, part)| if index % 2 == 0 { part } else { &ids[index / 2] });
    let path: String = parts.collect();
    match method {
        "GET" if !body.is_null() => person.get(format!("{path}?{}", serde_urlencoded::to_string(body).unwrap())).await,
        _ => person.send(method, path, body.clone()).await,
    }
}

async fn every_route_answers_nobody_a_stranger_and_an_owner_rightly(w: World) {
    let (cases, stranger) = (cases(&w).await, w.person("Stranger", &[]).await);
    let document = w.nobody.get("/openapi.json").await.ok();
    let mut documented = BTreeMap::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            let success: u16 = operation["responses"].as_object().unwrap().keys().min().unwrap().parse().unwrap();
            documented.insert(format!("{} {}", method.to_uppercase(), path.trim_start_matches("/api/v1")), success);
        }
    }
    assert_eq!(
        documented.keys().map(String::as_str).collect::<BTreeSet<_>>(),
        cases.iter().map(|case| case.0).collect(),
        "a route has no case"
    );

    for case @ (route, _, _, kind) in &cases {
        // A failed sign-in is logged, and changes nothing.
        let changes = "audit_events WHERE action <> 'session.fail'";
        let events = w.database.count(changes).await;
        let (as_nobody, as_stranger) = (send(&w.nobody, case).await, send(&stranger, case).await);
        let success = documented[*route];
        let expected = match kind {
            Hidden => [401, 404, success],
            Refused => [401, 403, success],
            BrowserOnly => [401, 403, 403],
            Own => [401, success, success],
            Public(status) => [*status; 3],
        };
        assert!(*kind == Own || w.database.count(changes).await == events, "{route} let a stranger change something");
        assert!(!as_stranger.text.contains("Alpha") && !as_stranger.text.contains("boss"), "{route}");
        let as_owner = send(&w.boss, case).await;
        assert_eq!([as_nobody.status, as_stranger.status, as_owner.status], expected, "{route}: {}", as_owner.text);

        let is_question = route.starts_with("GET")
            || route.contains(":preview")
            || route.ends_with("/.search")
            || route.contains("/access/v1/")
            || ["POST /check", "POST /orgs/{id}:filter", "DELETE /session"].contains(route);
        // A plan is in no log until it is scheduled or applied.
        if (route.contains("/plans") || route.ends_with(":undo"))
            && !route.ends_with(":apply")
            && !route.ends_with(":schedule")
        {
            assert_eq!(w.database.count(changes).await, events, "{route} wrote an audit event");
        } else if !is_question
            && !matches!(kind, Public(_) | BrowserOnly)
            && *route != "PATCH /orgs/{id}/members/{grantId}"
        {
            // Making a permanent grant permanent changes nothing.
            assert!(w.database.count(changes).await > events, "{route} wrote no audit event");
        }
        if as_owner.status == 201 {
            w.boss.raw("GET", as_owner.header("location"), ()).await.ok();
        }
    }
}

/// The scopes that should each be enough for a route, by what the manual says of them.
fn scopes_for((route, .., kind): &Case) -> Vec<&'static str> {
    let is_one_of = |routes: &[&str]| routes.contains(route);
    let mut scopes = match () {
        () if matches!(kind, Public(_)) && *route != "POST /invitation:accept" => return SCOPES.into(),
        () if is_one_of(&["POST /me/password", "POST /me:link", "POST /users/{id}:passwordLink"]) => vec![],
        () if route.contains("/scim/") => vec!["provision"],
        () if route.contains("/access/v1/") || route.ends_with(":filter") || *route == "POST /check" => {
            SCOPES[..3].into()
        }
        () if route.starts_with("GET") || route.contains(":preview") => vec!["read", "write"],
        () => vec!["write"],
    };
    if is_one_of(&["GET /users", "POST /users", "GET /users/{id}", "PATCH /users/{id}", "POST /plans:apply"]) {
        scopes.push("provision");
    }
    scopes
}

async fn every_route_declares_its_scopes_and_admits_no_other(w: World) {
    let (cases, document) = (cases(&w).await, w.nobody.get("/openapi.json").await.ok());
    let mut tokens = Vec::new();
    for scope in SCOPES {
        tokens.push((scope, w.scoped(&w.boss.id, &[scope]).await));
    }
    for case @ (route, ..) in &cases {
        let ((method, path), expected) = (route.split_once(' ').unwrap(), scopes_for(case));
        let operation = &document["paths"][format!("/api/v1{path}")][method.to_lowercase()];
        assert_eq!(operation["x-scopes"], json!(expected), "{route}");
        assert!(operation["x-lane"].is_string(), "{route} has no lane");
        for (scope, token) in &tokens {
            let writes = w.database.writes().await;
            let reply = send(token, case).await;
            let is_kept_out = reply.status == 403 && reply.text.contains("This token is limited to");
            assert_eq!(!is_kept_out, expected.contains(scope), "{route} with {scope}: {}", reply.text);
            assert!(reply.status < 500, "{route} with {scope}: {}", reply.text);
            if is_kept_out || ["decide", "read"].contains(scope) {
                assert_eq!(w.database.writes().await, writes, "{route} changed something with {scope}");
            }
        }
    }
}

async fn every_create_is_made_once_for_one_key_and_keeps_no_secret(w: World) {
    let (cases, document) = (cases(&w).await, w.nobody.get("/openapi.json").await.ok());
    for case @ (route, ..) in &cases {
        let operation = &document["paths"][format!("/api/v1{}", route.split_once(' ').unwrap().1)]["post"];
        // A file is matched by its keys, and SCIM refuses a second of the same name.
        let creates =
            operation["responses"]["201"].is_object() && !route.ends_with(":import") && !route.contains("/scim/");
        let takes_a_key =
            route.starts_with("POST") && (creates || route.ends_with(":apply") || route.ends_with(":upsert"));
        if !takes_a_key {
            send(&w.boss, case).await;
            continue;
        }
        assert!(operation["parameters"].each("name").contains(&"Idempotency-Key".into()), "{route}");
        let boss = w.boss.with("idempotency-key", route);
        let first = send(&boss, case).await;
        assert!(first.status < 300, "{route}: {}", first.text);
        let written = (w.database.writes().await, w.database.count("saved_plans").await);
        let again = send(&boss, case).await;
        assert_eq!((w.database.writes().await, w.database.count("saved_plans").await), written, "{route}");

        let mut expected = first.json();
        let field = if route.ends_with("/invitations") { "url" } else { "secret" };
        if let Some(secret) = expected.as_object_mut().unwrap().remove(field) {
            let kept = w.database.texts("SELECT answer FROM first_answers").await.concat();
            assert!(!kept.contains(&secret.text("")[secret.text("").len() - 30..]), "{route} keeps its secret");
        }
        assert_eq!((again.status, again.json()), (first.status, expected), "{route}");
        assert_eq!(["location", "etag"].map(|it| again.header(it)), ["location", "etag"].map(|it| first.header(it)));
        assert_eq!([first.header("idempotent-replayed"), again.header("idempotent-replayed")], ["", "true"]);
    }
}

async fn the_openapi_document_refers_only_to_schemas_that_it_has(w: World) {
    let reply = w.nobody.get("/openapi.json").await;
    let schemas = &reply.ok()["components"]["schemas"];
    for name in reply.text.split("#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(schemas[name].is_object(), "{name} is missing");
    }
    assert_eq!(schemas["Operation"]["oneOf"].each("properties/op/enum/0"), orgtree_core::wire::Operation::NAMES);
}
