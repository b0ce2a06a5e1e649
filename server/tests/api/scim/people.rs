//! What a directory's requests do to accounts and to access.

use orgtree_testkit::provider::Provider;

use super::{Dialect::*, *};

on_both_databases!(
    a_joiner_a_mover_and_a_leaver_have_their_access_changed_by_the_next_request,
    someone_else_s_account_is_only_removed_from_the_subtree,
    its_own_user_who_holds_something_outside_is_only_removed_from_the_subtree,
    a_directory_undoes_no_operator_s_deactivation,
    a_directory_is_bound_by_its_holder_s_roles,
    a_directory_sees_only_its_own_users_and_groups,
    a_provisioned_person_signs_in_to_that_account,
    a_directory_cannot_take_an_account_over,
    a_neighbour_cannot_claim_a_joiner_s_address,
    a_leaver_s_groups_do_not_come_back_when_someone_else_reactivates_them,
    an_edit_of_something_else_leaves_access_alone,
    an_admin_s_directory_cannot_give_an_owner_s_account_another_address,
    a_returner_whose_address_once_changed_signs_in,
    the_settings_show_the_last_request_and_the_last_error,
);

async fn reads(w: &World, user: &str, org: &str) -> bool {
    w.boss.evaluates(org, user, "read", ("org", org)).await
}

async fn account(w: &World, user: &str) -> Value {
    w.boss.get(format!("/users/{user}")).await.ok()
}

async fn gives_address(directory: &Directory, user: &str, address: &str) -> Reply {
    let operation = json!({ "op": "Replace", "path": r#"emails[type eq "work"].value"#, "value": address });
    directory.patch(format!("/Users/{user}"), json!([operation])).await
}

async fn a_joiner_a_mover_and_a_leaver_have_their_access_changed_by_the_next_request(w: World) {
    for (dialect, top) in [(Entra, &w.b), (Okta, &w.c)] {
        let directory = w.directory(top, dialect).await;
        let (old, new) = (w.boss.org(top, "Old").await, w.boss.org(top, "New").await);
        let groups =
            [group_with(&w, &directory, "editor", &old).await, group_with(&w, &directory, "viewer", &new).await];
        let ann = directory.adds_user(&format!("Ann{dialect:?}")).await;
        let ben = directory.adds_user(&format!("Ben{dialect:?}")).await;
        let access = async || [reads(&w, &ann, &old).await, reads(&w, &ann, &new).await];
        assert_eq!(access().await, [false, false]);
        assert_eq!(account(&w, &ann).await["hasPassword"], false);

        for user in [&ann, &ben] {
            directory.sets_member(&groups[0], user, true).await.ok();
        }
        assert_eq!(access().await, [true, false]);

        assert_eq!(directory.sets_member(&groups[0], &ann, false).await.ok()["members"].each("value"), [ben.as_str()]);
        directory.sets_member(&groups[1], &ann, true).await.ok();
        assert_eq!(access().await, [false, true]);

        let token = w.token_holder(&ann).await;
        assert_eq!(directory.sets_active(&ann, false).await.ok()["active"], false);
        assert_eq!(access().await, [false, false]);
        token.get("/me").await.has_status(401);
        assert_eq!(directory.get("/Users").await.ok()["Resources"].each("id"), [ann.as_str(), &ben]);
        directory.sets_active(&ann, true).await.ok();
        assert_eq!(access().await, [false, true]);

        match dialect {
            Entra => directory.delete(format!("/Users/{ann}")).await.deleted(),
            Okta => {
                let mut whole = directory.get(format!("/Users/{ann}")).await.ok();
                whole["active"] = json!(false);
                directory.send("PUT", format!("/Users/{ann}"), whole).await.ok();
            }
        }
        assert_eq!((access().await, &account(&w, &ann).await["active"]), ([false, false], &json!(false)));
        assert!(reads(&w, &ben, &old).await);

        let mut events = w.boss.all(format!("/orgs/{top}/audit?principalId={ann}")).await;
        events.reverse();
        assert!(events.iter().all(|event| event["actor"]["name"] == "Directory"), "{events:?}");
        let actions = Value::from(events).each("action");
        let (joins, leaves) = ("group.addMember", "group.removeMember");
        assert_eq!(actions[..7], ["user.create", joins, leaves, joins, "user.deactivate", leaves, "user.update"]);
        assert_eq!(actions[7..10], ["user.reactivate", joins, "user.update"]);
    }
    assert_sound_data(&w.database).await;
}

async fn someone_else_s_account_is_only_removed_from_the_subtree(w: World) {
    let (directory, ann) = (w.directory(&w.b, Entra).await, w.person("Ann", &[("editor", &w.d)]).await);
    let (group, before) = (group_with(&w, &directory, "viewer", &w.e).await, account(&w, &ann.id).await);
    assert_eq!(directory.adds_user("Ann").await, ann.id);
    directory.sets_member(&group, &ann.id, true).await.ok();
    assert_eq!(
        gives_address(&directory, &ann.id, "other@example.com").await.ok()["emails"][0]["value"],
        "other@example.com"
    );

    directory.sets_active(&ann.id, false).await.ok();
    assert_eq!([reads(&w, &ann.id, &w.d).await, reads(&w, &ann.id, &w.e).await], [false, false]);
    // The directory still has her in its groups, and may put her in more. They count once she is back.
    let later = group_with(&w, &directory, "viewer", &w.b).await;
    directory.sets_member(&later, &ann.id, true).await.ok();
    assert_eq!(directory.members(&group).await, [ann.id.as_str()]);
    assert!(!reads(&w, &ann.id, &w.b).await);
    directory.sets_member(&later, &ann.id, false).await.ok();
    directory.sets_active(&ann.id, true).await.ok();
    assert_eq!([reads(&w, &ann.id, &w.d).await, reads(&w, &ann.id, &w.e).await], [false, true]);

    directory.delete(format!("/Users/{}", ann.id)).await.deleted();
    assert!(!reads(&w, &ann.id, &w.e).await);
    directory.get(format!("/Users/{}", ann.id)).await.scim_error(404, "");
    assert_eq!(directory.sets_member(&group, &ann.id, true).await.ok()["members"], json!([]));
    assert_eq!(account(&w, &ann.id).await, before);
    ann.get("/me").await.ok();
}

async fn its_own_user_who_holds_something_outside_is_only_removed_from_the_subtree(w: World) {
    let (directory, other) = (w.directory(&w.b, Okta).await, w.directory(&w.c, Entra).await);
    let (group, plan) = (group_with(&w, &directory, "viewer", &w.d).await, w.boss.resource(&w.c, "Plan").await);
    for way in ["grant", "share", "group", "directory", "operator"] {
        let user = directory.adds_user(way).await;
        directory.sets_member(&group, &user, true).await.ok();
        match way {
            "grant" => w.boss.grants(&user, "viewer", &w.c).await.created(),
            "share" => w.boss.shares(&plan, "principalId", &user, "viewer").await.created(),
            "group" => w
                .boss
                .put(format!("/groups/{}/members/{user}", w.boss.group(&w.a, "Staff", &[]).await), Value::Null)
                .await
                .ok(),
            "directory" => other.tries_user(way).await.has_status(201),
            _ => w.boss.patch(format!("/users/{user}"), json!({ "operator": true })).await.ok(),
        };
        gives_address(&directory, &user, &format!("new-{way}@example.com")).await.ok();
        directory.sets_active(&user, false).await.ok();
        let left = account(&w, &user).await;
        assert_eq!([&left["active"], &left["email"]], [&json!(true), &json!(format!("{way}@example.com"))]);
        assert!(!reads(&w, &user, &w.d).await, "{way}");
        assert_eq!(reads(&w, &user, &w.c).await, way == "grant");
    }
}

async fn a_directory_undoes_no_operator_s_deactivation(w: World) {
    let directory = w.directory(&w.b, Okta).await;
    let ann = directory.adds_user("Ann").await;
    directory.sets_active(&ann, false).await.ok();
    // Neither taking `active` away nor leaving it out lets her back in.
    directory.patch(format!("/Users/{ann}"), json!([{ "op": "remove", "path": "active" }])).await.ok();
    let whole = directory.send("PUT", format!("/Users/{ann}"), json!({ "userName": "ann@example.com" })).await.ok();
    assert_eq!([&whole["active"], &account(&w, &ann).await["active"]], [false, false]);

    for active in [true, false] {
        w.boss.patch(format!("/users/{ann}"), json!({ "active": active })).await.ok();
    }
    directory.sets_active(&ann, false).await.ok();
    assert_eq!(directory.sets_active(&ann, true).await.ok()["active"], false);
    assert_eq!(account(&w, &ann).await["active"], false);
}

async fn a_directory_is_bound_by_its_holder_s_roles(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let (owners, ann) = (group_with(&w, &directory, "owner", &w.d).await, directory.adds_user("Ann").await);
    w.boss.grants(&ann, "owner", &w.e).await.created();
    let before = w.everything().await;
    directory.sets_member(&owners, &ann, true).await.scim_error(403, "");
    directory.sets_active(&ann, false).await.scim_error(403, "");
    directory.delete(format!("/Users/{ann}")).await.scim_error(403, "");
    directory.delete(format!("/Groups/{owners}")).await.scim_error(403, "");
    assert_eq!(w.everything().await, before);
    assert_eq!(directory.get(format!("/Users/{ann}")).await.ok()["active"], true);
    w.boss.grants(&directory.holder.id, "owner", &w.b).await.created();
    directory.sets_member(&owners, &ann, true).await.ok();
    directory.sets_active(&ann, false).await.ok();

    // The other routes of its scope are no way round.
    let holder = directory.holder.with("content-type", "application/json");
    holder.patch(format!("/users/{ann}"), json!({ "active": true })).await.refused(403, "forbidden");
    let admin = w.person("Ben", &[("owner", &w.a)]).await;
    Directory::of(&admin, &w.b, Entra).tries_user("Cy").await.scim_error(403, "");
    admin.post(format!("/orgs/{}/directory/tokens", w.b), Value::Null).await.refused(403, "forbidden");
    Directory::of(&w.application(&w.b, "editor", &["provision"]).await, &w.b, Entra)
        .get("/Users")
        .await
        .scim_error(403, "");
    Directory::of(&directory.holder, &w.c, Entra).get("/Users").await.scim_error(404, "");
    Directory::of(&w.nobody, &w.b, Entra).get("/Users").await.scim_error(401, "");
}

async fn a_directory_sees_only_its_own_users_and_groups(w: World) {
    let (directory, other) = (w.directory(&w.b, Entra).await, w.directory(&w.d, Okta).await);
    let (theirs, their_group) = (other.adds_user("Ann").await, other.adds_group("Team").await);
    let (ben, own) = (w.person("Ben", &[("viewer", &w.b)]).await, directory.adds_group("Team").await);
    let by_hand = w.boss.group(&w.b, "Leads", &[&ben]).await;
    for user in [&theirs, &ben.id, &w.boss.id] {
        directory.sets_active(user, false).await.scim_error(404, "");
        directory.delete(format!("/Users/{user}")).await.scim_error(404, "");
        directory.sets_member(&own, user, true).await.scim_error(400, "invalidValue");
    }
    for group in [&their_group, &by_hand] {
        directory.sets_member(group, &ben.id, false).await.scim_error(404, "");
        directory.delete(format!("/Groups/{group}")).await.scim_error(404, "");
    }
    directory.tries_group("LEADS").await.scim_error(409, "uniqueness");
    directory.tries_group("team").await.scim_error(409, "uniqueness");
    assert_eq!(directory.send("POST", "/.search", json!({})).await.ok()["Resources"].each("id"), [own.as_str()]);
    let groups = w.boss.all(format!("/orgs/{}/groups", w.b)).await;
    assert_eq!(
        json!(Vec::from_iter(groups.iter().map(|it| [&it["name"], &it["managedByDirectory"]]))),
        json!([["Leads", false], ["Team", true]])
    );

    // Someone who was added by hand shows, and can be sent back.
    w.boss.adds(&ben, &own).await.ok();
    let whole = directory.get(format!("/Groups/{own}")).await.ok();
    assert_eq!(directory.send("PUT", format!("/Groups/{own}"), whole).await.ok()["members"].each("value"), [ben.id]);
}

async fn a_provisioned_person_signs_in_to_that_account(w: World) {
    let (directory, provider) = (w.directory(&w.b, Entra).await, Provider::start("").await);
    let (_service, node) = provider.node(&w, Vec::new()).await;
    let (ann, ben) = (directory.adds_user("Ann").await, directory.adds_user("Benn").await);
    directory.sets_member(&group_with(&w, &directory, "viewer", &w.d).await, &ben, true).await.ok();
    gives_address(&directory, &ben, "ben@example.com").await.ok();
    let users = w.database.count("principals").await;
    assert_eq!(provider.account_of(&node, "ann", "ann@example.com").await.as_ref(), Some(&ann));
    assert_eq!(provider.account_of(&node, "ben", "ben@example.com").await.as_ref(), Some(&ben));
    gives_address(&directory, &ann, "ann.lee@example.com").await.ok();
    assert_eq!(provider.account_of(&node, "ann", "ann.lee@example.com").await.as_ref(), Some(&ann));

    directory.delete(format!("/Users/{ben}")).await.deleted();
    assert_eq!(provider.account_of(&node, "ben", "ben@example.com").await, None);
    // The address passes to someone new, who has nothing of his.
    let new = directory.adds_user("Ben").await;
    assert_eq!(provider.account_of(&node, "another ben", "ben@example.com").await.as_ref(), Some(&new));
    assert!(new != ben && !reads(&w, &new, &w.d).await);
    assert_eq!(w.database.count("principals").await, users + 1);
}

async fn a_directory_cannot_take_an_account_over(w: World) {
    let (directory, provider) = (w.directory(&w.b, Entra).await, Provider::start("").await);
    let (_service, node) = provider.node(&w, Vec::new()).await;
    let ann = directory.adds_user("Ann").await;
    w.boss.grants(&ann, "owner", &w.d).await.created();
    gives_address(&directory, &ann, "impostor@example.com").await.ok();
    assert_eq!(provider.account_of(&node, "impostor", "impostor@example.com").await, None);
    gives_address(&directory, &ann, "boss@example.com").await.scim_error(409, "uniqueness");

    // Nor does whoever claimed an address by an invitation elsewhere get that person's groups.
    let elsewhere = w.boss.root("Elsewhere").await;
    w.signs_up(&w.boss.invites("ben@example.com", "viewer", &elsewhere).await).await;
    assert!(directory.tries_user("Ben").await.scim_error(409, "uniqueness").contains("nobody has verified it"));
}

async fn a_neighbour_cannot_claim_a_joiner_s_address(w: World) {
    let (directory, neighbour) = (w.directory(&w.b, Entra).await, w.person("Cy", &[("admin", &w.c)]).await);
    let claimant = w.signs_up(&neighbour.invites("ben@example.com", "viewer", &w.c).await).await;
    assert!(directory.tries_user("Ben").await.scim_error(409, "uniqueness").contains("nobody has verified it"));

    // Nor by an import, though its author can see the account on a member list.
    let ann = w.person("Ann", &[("admin", &w.b), ("viewer", &w.c)]).await;
    let file = "email,role\nben@example.com,editor\n";
    assert!(ann.imports_members(&w.b, file).await.refused(422, "import_problems").to_string().contains("anybody may"));
    assert!(!reads(&w, &claimant.id, &w.b).await);

    ann.grants(&claimant.id, "viewer", &w.d).await.created();
    assert_eq!(directory.adds_user("Ben").await, claimant.id);
}

async fn a_leaver_s_groups_do_not_come_back_when_someone_else_reactivates_them(w: World) {
    let directory = w.directory(&w.b, Okta).await;
    let (group, ann) = (group_with(&w, &directory, "editor", &w.d).await, directory.adds_user("Ann").await);
    directory.sets_member(&group, &ann, true).await.ok();
    directory.sets_active(&ann, false).await.ok();
    w.boss.patch(format!("/users/{ann}"), json!({ "active": true })).await.ok();
    assert!(!reads(&w, &ann, &w.d).await);
    assert_eq!(directory.members(&group).await, [ann.as_str()]);
    directory.sets_active(&ann, true).await.ok();
    assert!(reads(&w, &ann, &w.d).await);
}

async fn an_edit_of_something_else_leaves_access_alone(w: World) {
    let (directory, ann) = (w.directory(&w.b, Entra).await, w.person("Ann", &[]).await.id);
    directory.adds_user("Ann").await;
    directory.sets_active(&ann, false).await.ok();
    w.boss.grants(&ann, "viewer", &w.d).await.created();
    directory
        .patch(format!("/Users/{ann}"), json!([{ "op": "Replace", "path": "title", "value": "Adviser" }]))
        .await
        .ok();
    directory.patch(format!("/Users/{ann}"), json!([{ "op": "remove", "path": "active" }])).await.ok();
    directory.send("PUT", format!("/Users/{ann}"), json!({ "userName": "ann@example.com" })).await.ok();
    assert!(reads(&w, &ann, &w.d).await);
    directory.sets_active(&ann, false).await.ok();
    assert!(!reads(&w, &ann, &w.d).await);
}

async fn an_admin_s_directory_cannot_give_an_owner_s_account_another_address(w: World) {
    let (directory, provider) = (w.directory(&w.b, Entra).await, Provider::start("").await);
    let (_service, node) = provider.node(&w, Vec::new()).await;
    let (owners, ann) = (group_with(&w, &directory, "owner", &w.d).await, directory.adds_user("Ann").await);
    w.boss.put(format!("/groups/{owners}/members/{ann}"), Value::Null).await.ok();
    gives_address(&directory, &ann, "impostor@example.com").await.ok();
    assert_eq!(provider.account_of(&node, "impostor", "impostor@example.com").await, None);
}

async fn a_returner_whose_address_once_changed_signs_in(w: World) {
    let (directory, provider) = (w.directory(&w.b, Entra).await, Provider::start("").await);
    let (_service, node) = provider.node(&w, Vec::new()).await;
    let ann = directory.adds_user("Ann").await;
    assert_eq!(provider.account_of(&node, "ann", "ann@example.com").await.as_ref(), Some(&ann));
    gives_address(&directory, &ann, "lee@example.com").await.ok();
    directory.delete(format!("/Users/{ann}")).await.deleted();
    let mut returner = directory.user("Lee");
    returner["externalId"] = json!("id of Ann");
    assert_eq!(directory.send("POST", "/Users", returner).await.has_status(201).id(), ann);
    assert_eq!(provider.account_of(&node, "ann", "lee@example.com").await, Some(ann));
}

async fn the_settings_show_the_last_request_and_the_last_error(w: World) {
    let settings = async || w.boss.get(format!("/orgs/{}/directory", w.b)).await.ok();
    assert_eq!([&settings().await["lastRequest"], &settings().await["serviceAccountId"]], [&Value::Null; 2]);
    let (directory, second) = (w.directory(&w.b, Okta).await, w.directory(&w.b, Okta).await);
    assert_eq!(directory.holder.id, second.holder.id);
    directory.adds_user("Ann").await;
    let detail = second.tries_user("ANN").await.scim_error(409, "uniqueness");
    directory.filters("/Groups", r#"displayName eq "Private""#).await.ok();
    let viewer = w.application(&w.b, "viewer", &["provision"]).await;
    Directory::of(&viewer, &w.b, Okta).get("/Users").await.scim_error(403, "");

    let shown = settings().await;
    assert!(shown.text("url").ends_with(&format!("/api/v1/orgs/{}/scim/v2", w.b)));
    assert_eq!([&shown["userCount"], &shown["groupCount"]], [1, 0]);
    let told = |it: &Value| json!([it["request"], it["status"], it["error"]]);
    assert_eq!(told(&shown["lastRequest"]), json!(["GET /Groups", 200, null]));
    assert_eq!(told(&shown["lastError"]), json!(["POST /Users", 409, detail]));
}
