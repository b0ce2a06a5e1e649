//! Filters, patches and pages.

use super::{Dialect::*, *};

on_both_databases!(
    filters_select_what_the_rfc_says,
    entra_s_patches_mean_what_entra_means,
    a_group_s_members_change_only_as_named,
    a_refused_patch_applies_none_of_its_operations,
    a_nested_group_a_last_space_and_a_last_slash_stop_nothing,
    pages_are_stable_and_whole,
    a_patch_of_a_large_group_lists_its_members_only_when_asked,
);

async fn filters_select_what_the_rfc_says(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let mut ids = Vec::new();
    for name in ["Ann", "Ben", "Ånna"] {
        ids.push(directory.adds_user(name).await);
        w.wind(60);
    }
    let home = json!({ "op": "add", "value": { "title": "Say \"hi\" (or not)", "emails": [{ "type": "home", "value": "ann@example.org" }] } });
    directory.patch(format!("/Users/{}", ids[1]), json!([home])).await.ok();
    directory.sets_active(&ids[2], false).await.ok();
    for (filter, expected) in [
        (r#"USERNAME Eq "ånna@EXAMPLE.com""#.into(), "Ånna"),
        (r#"externalId eq "id of Ann""#.into(), "Ann"),
        (r#"externalId eq "id of ann""#.into(), ""),
        (format!(r#"id eq "{}" and userName eq ben@example.com"#, ids[1]), "Ben"),
        (r#"id eq "no id""#.into(), ""),
        (r#"emails[type eq "work"].value eq "ann@example.com""#.into(), "Ann"),
        (r#"emails[type eq "work"].value eq "ann@example.org""#.into(), ""),
        (r#"emails[type eq "home" and value ew ".org"]"#.into(), "Ben"),
        (r#"emails.type eq "home" and emails co "BEN@""#.into(), "Ben"),
        (r#"title eq "say \"hi\" (or not)""#.into(), "Ben"),
        ("title pr".into(), "Ben"),
        ("title eq null".into(), "Ann Ånna"),
        (r#"active eq false or name.givenName sw "a" and title pr"#.into(), "Ånna"),
        (r#"(active eq false or name.givenName sw "a") and not (title pr)"#.into(), "Ann Ånna"),
        (r#"userName ne "ann@example.com""#.into(), "Ben Ånna"),
        (r#"userName eq "ann@example.com" or userName eq "ben@example.com""#.into(), "Ann Ben"),
        (r#"not (userName eq "ann@example.com")"#.into(), "Ben Ånna"),
        (format!(r#"{ENTERPRISE}:department eq "sales" and {USER}:name.givenName gt "ann""#), "Ben Ånna"),
        (format!(r#"meta.lastModified lt "{}""#, w.in_minutes(-1)), "Ann"),
    ] {
        let filter: String = filter;
        let found = directory.filters("/Users", &filter).await.ok();
        assert_eq!(found["Resources"].each("name/givenName").join(" "), expected, "{filter}");
        assert_eq!(found["totalResults"], expected.split_whitespace().count());
    }

    let (team, _) = (directory.adds_group("Team").await, directory.adds_group("Téam").await);
    directory.sets_member(&team, &ids[0], true).await.ok();
    for (filter, count) in [
        (r#"displayName eq "team""#.into(), 1),
        (r#"externalId eq "Team""#.into(), 1),
        (format!(r#"id eq "{team}" and members[value eq "{}"]"#, ids[0]), 1),
        (format!(r#"members eq "{}""#, ids[1]), 0),
    ] {
        let filter: String = filter;
        assert_eq!(
            directory.filters("/Groups", &filter).await.ok()["Resources"].each("id"),
            vec![team.clone(); count],
            "{filter}"
        );
    }
    let listed = directory.get("/Groups?excludedAttributes=members").await.ok();
    assert_eq!(
        [&listed["Resources"][0]["displayName"], &listed["Resources"][0]["members"]],
        [&json!("Team"), &Value::Null]
    );
    assert_eq!(
        directory.get(format!("/Users/{}?attributes=emails.type,name.familyName", ids[0])).await.ok(),
        json!({ "schemas": [USER, ENTERPRISE], "id": ids[0], "emails": [{ "type": "work" }], "name": { "familyName": "Lee" } })
    );
}

async fn entra_s_patches_mean_what_entra_means(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let created =
        directory.send("POST", "/Users", json!({ "userName": "Ann.Lee", "title": "Intern", "active": "True" })).await;
    let ann = created.has_status(201).id();
    assert_eq!(created.header("location"), created.json().text("meta/location"));
    let operations = json!([
        { "op": "Add", "path": r#"emails[type eq "work"].value"#, "value": "Ann@Example.com" },
        { "op": "Replace", "path": r#"phoneNumbers[type eq "mobile"].value"#, "value": "+1 555 0100" },
        { "op": "Replace", "path": r#"addresses[type eq "work"].locality"#, "value": "Oslo" },
        { "op": "Add", "path": r#"addresses[type eq "work"].country"#, "value": "NO" },
        { "op": "Replace", "value": { "name.givenName": "Ann", "name.familyName": "Li", format!("{ENTERPRISE}:department"): "Sales" } },
        { "op": "Replace", "path": "name", "value": { "familyName": "Lee" } },
        { "op": "Add", "path": format!("{ENTERPRISE}:manager"), "value": "her manager" },
        { "op": "Add", "path": "manager", "value": [{ "$ref": null, "value": "her new manager" }] },
        { "op": "Remove", "path": "title" },
        { "op": "Add", "path": r#"roles[primary eq "True"].value"#, "value": "Admin" },
        { "op": "Add", "path": "urn:example:params:custom:tag", "value": "x" },
    ]);
    let mut patched = directory.patch(format!("/Users/{ann}"), operations).await.ok();
    assert_eq!(patched, directory.get(format!("/Users/{ann}")).await.ok());
    patched.as_object_mut().unwrap().remove("meta");
    let expected = json!({
        "schemas": [USER, ENTERPRISE], "id": ann, "userName": "Ann.Lee", "active": true,
        "name": { "givenName": "Ann", "familyName": "Lee" },
        "emails": [{ "type": "work", "value": "Ann@Example.com" }],
        "phoneNumbers": [{ "type": "mobile", "value": "+1 555 0100" }],
        "addresses": [{ "type": "work", "locality": "Oslo", "country": "NO" }],
        ENTERPRISE: { "department": "Sales", "manager": { "value": "her new manager" } },
    });
    assert_eq!(patched, expected);
    let account = w.boss.get(format!("/users/{ann}")).await.ok();
    assert_eq!([&account["name"], &account["email"]], ["Ann Lee", "ann@example.com"]);

    for address in ["first@example.com", "second@example.com"] {
        let operation = json!({ "op": "add", "path": "emails", "value": [{ "value": address, "primary": true }] });
        patched = directory.patch(format!("/Users/{ann}"), json!([operation])).await.ok();
    }
    assert_eq!([&patched["emails"][1]["primary"], &patched["emails"][2]["primary"]], [false, true]);
    assert_eq!(w.boss.get(format!("/users/{ann}")).await.ok()["email"], "second@example.com");
}

async fn a_group_s_members_change_only_as_named(w: World) {
    let directory = w.directory(&w.b, Okta).await;
    let mut ids = [directory.adds_user("Ann").await, directory.adds_user("Ben").await, directory.adds_user("Cy").await];
    ids.sort();
    let listing = |users: &[String]| Value::from_iter(users.iter().map(|id| json!({ "value": id })));
    let group = json!({ "displayName": "Team", "members": listing(&ids) });
    let group = directory.send("POST", "/Groups", group).await.has_status(201).id();
    for (operation, expected) in [
        (json!({ "op": "Remove", "path": "members", "value": [] }), &ids[..]),
        (json!({ "op": "Remove", "path": "members", "value": [{ "value": UNKNOWN }, { "value": "gone" }] }), &ids[..]),
        (json!({ "op": "replace", "value": { "id": group, "displayName": "Renamed" } }), &ids[..]),
        (json!({ "op": "Remove", "path": "members", "value": listing(&ids[..1]) }), &ids[1..]),
        (json!({ "op": "replace", "path": "members", "value": listing(&ids[..2]) }), &ids[..2]),
        (json!({ "op": "add", "value": { "members": listing(&ids[1..]) } }), &ids[..]),
        (
            json!({ "op": "remove", "path": format!(r#"members[value eq "{}" or value eq "{}"]"#, ids[0], ids[1]) }),
            &ids[2..],
        ),
        (json!({ "op": "remove", "path": "members" }), &ids[..0]),
    ] {
        directory.patch(format!("/Groups/{group}"), json!([operation])).await.ok();
        assert_eq!(directory.members(&group).await, expected, "{operation}");
        assert_eq!(w.boss.get(format!("/groups/{group}")).await.ok()["memberCount"], expected.len());
    }
    assert_eq!(w.boss.get(format!("/groups/{group}")).await.ok()["name"], "Renamed");
    directory.delete(format!("/Groups/{group}")).await.deleted();
    w.boss.get(format!("/groups/{group}")).await.not_found();
}

async fn a_refused_patch_applies_none_of_its_operations(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let (ann, group) = (directory.adds_user("Ann").await, directory.adds_group("Team").await);
    directory.adds_user("Ben").await;
    let all = async || (directory.send("POST", "/.search", json!({})).await.ok(), w.everything().await);
    let before = all().await;
    for (operation, status, kind) in [
        (json!({ "op": "replace", "path": "actve", "value": false }), 400, "invalidPath"),
        (json!({ "op": "replace", "value": { "actve": false } }), 400, "invalidPath"),
        (json!({ "op": "replace", "path": "active", "value": "no" }), 400, "invalidValue"),
        (json!({ "op": "replace", "path": "active" }), 400, "invalidValue"),
        (json!({ "op": "replace", "path": "title", "value": "x".repeat(1001) }), 400, "invalidValue"),
        (
            json!({ "op": "add", "path": "emails", "value": Value::from_iter((0..50).map(|n| json!({ "value": n.to_string() }))) }),
            400,
            "invalidValue",
        ),
        (json!({ "op": "replace", "path": r#"emails[value sw "x"].type"#, "value": "home" }), 400, "noTarget"),
        (json!({ "op": "remove" }), 400, "noTarget"),
        (json!({ "op": "remove", "path": "userName" }), 400, "mutability"),
        (json!({ "op": "move", "path": "title" }), 400, "invalidSyntax"),
        (json!({ "op": "replace", "path": "userName", "value": "BEN@example.com" }), 409, "uniqueness"),
    ] {
        let first = json!({ "op": "replace", "value": { "displayName": "Changed", "active": false } });
        directory.patch(format!("/Users/{ann}"), json!([first, operation])).await.scim_error(status, kind);
    }
    for (operation, kind) in [
        (json!({ "op": "add", "path": "members", "value": [{ "value": UNKNOWN }] }), "invalidValue"),
        (json!({ "op": "add", "path": "members", "value": [{ "value": w.boss.id }] }), "invalidValue"),
        (json!({ "op": "replace", "path": "members", "value": [{ "display": "Ann" }] }), "invalidValue"),
        (json!({ "op": "remove", "path": "members[value pr]" }), "invalidPath"),
    ] {
        let first = json!({ "op": "add", "value": { "displayName": "Changed", "members": [{ "value": ann }] } });
        directory.patch(format!("/Groups/{group}"), json!([first, operation])).await.scim_error(400, kind);
    }
    assert_eq!(all().await, before);
}

async fn a_nested_group_a_last_space_and_a_last_slash_stop_nothing(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let (ann, ben) = (directory.adds_user("Ann").await, directory.adds_user("Ben").await);
    let (staff, inner) = (directory.adds_group("Staff ").await, directory.adds_group("Inner").await);
    directory.sets_member(&inner, &ben, true).await.ok();
    let both = json!([{ "op": "add", "path": "members", "value": [{ "value": inner }, { "value": ann }] }]);
    directory.patch(format!("/Groups/{staff}"), both).await.ok();
    assert_eq!(directory.members(&staff).await, [ann]);
    assert_eq!(directory.filters("/Groups", r#"displayName eq "Staff ""#).await.ok()["Resources"].each("id"), [staff]);
    assert_eq!(directory.get("/Users/?count=1").await.ok(), directory.get("/Users?count=1").await.ok());
}

async fn pages_are_stable_and_whole(w: World) {
    let directory = w.directory(&w.b, Okta).await;
    let mut ids = Vec::new();
    for name in ["Eve", "Dan", "Cy", "Ben", "Ann"] {
        ids.push(directory.adds_user(name).await);
    }
    let groups = [directory.adds_group("Z").await, directory.adds_group("Y").await];
    for filter in ["", "&filter=userName%20pr"] {
        for (query, start, expected) in [
            ("startIndex=1&count=2", 1, &ids[..2]),
            ("startIndex=3&count=2", 3, &ids[2..4]),
            ("startIndex=5&count=99999", 5, &ids[4..]),
            ("startIndex=9", 9, &ids[..0]),
            ("startIndex=-4&count=-1", 1, &ids[..0]),
        ] {
            // An edit moves nobody.
            directory
                .patch(format!("/Users/{}", ids[0]), json!([{ "op": "add", "path": "title", "value": query }]))
                .await
                .ok();
            let page = directory.get(format!("/Users?{query}{filter}")).await.ok();
            assert_eq!(page["Resources"].each("id"), expected, "{query}");
            assert_eq!([&page["totalResults"], &page["startIndex"], &page["itemsPerPage"]], [5, start, expected.len()]);
        }
    }
    assert_eq!(directory.get("/Groups?startIndex=2").await.ok()["Resources"].each("id"), groups[1..]);
    let both = directory.send("POST", "/.search", json!({ "startIndex": 5, "count": 2 })).await.ok();
    assert_eq!(
        (both["Resources"].each("id"), &both["totalResults"]),
        (vec![ids[4].clone(), groups[0].clone()], &json!(7))
    );
    directory.get("/Users?count=many").await.scim_error(400, "invalidValue");
}

async fn a_patch_of_a_large_group_lists_its_members_only_when_asked(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let (group, ann) = (directory.adds_group("Everyone").await, directory.adds_user("Ann").await);
    let people = String::from_iter((0..1000).map(|n| format!("user{n}@example.com,viewer\n")));
    w.boss.imports_members(&w.c, format!("email,role\n{people}")).await.ok();
    let filling = "INSERT INTO group_members (group_id, member_id)
                   SELECT g.id, p.id FROM principals g, principals p WHERE g.name = 'Everyone' AND p.email LIKE 'user%'";
    w.database.execute(filling).await.unwrap();
    let joined = directory.sets_member(&group, &ann, true).await.ok();
    assert_eq!([&joined["displayName"], &joined["members"]], [&json!("Everyone"), &Value::Null]);
    assert_eq!(directory.members(&group).await.len(), 1001);
    let asked = directory.patch(format!("/Groups/{group}?attributes=members"), json!([])).await.ok();
    assert_eq!(asked["members"].each("value").len(), 1001);
    assert_eq!(directory.sets_member(&group, &ann, false).await.ok()["members"].each("value").len(), 1000);
}
