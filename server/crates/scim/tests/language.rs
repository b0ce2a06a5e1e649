//! Filters, patches and pages, on documents alone. The API tests check that the service stores and finds the same.
#![cfg(test)]

use orgtree_core::{ids::PrincipalId, time::Timestamp};
use orgtree_scim::{
    Document, Outcome, document,
    patch::{self, MemberChanges},
    schema::{self, GROUP},
    search::{Search, Shape},
};
use serde_json::{Value, json};

const USER: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

fn id(number: usize) -> PrincipalId {
    format!("00000000-0000-7000-8000-{number:012}").parse().unwrap()
}

fn time(minute: usize) -> Timestamp {
    format!("2026-01-01T00:{minute:02}:00Z").parse().unwrap()
}

/// As it is served. A higher number was made later.
fn user(number: usize, name: &str) -> Document {
    let address = format!("{name}@Example.com");
    let sent = json!({
        "userName": address, "externalId": format!("id of {name}"), "active": true,
        "name": { "givenName": name, "familyName": "Lee" },
        "emails": [{ "primary": true, "type": "work", "value": address }],
        ENTERPRISE: { "department": "Sales" },
    });
    document::complete(document::read(&schema::USER, &sent).unwrap(), &schema::USER, "", id(number), [time(number); 2])
}

fn patched(mut user: Document, operations: Value) -> Outcome<Document> {
    let edits = patch::read(&schema::USER, &json!({ "Operations": operations }))?;
    edits.iter().try_for_each(|edit| edit.apply(&mut user)).map(|()| user)
}

fn member_changes(operation: &Value) -> Outcome<MemberChanges> {
    let mut changes = MemberChanges::default();
    let edits = patch::read(&GROUP, &json!({ "Operations": [operation] }))?;
    edits.iter().try_for_each(|edit| changes.apply(edit)).map(|()| changes)
}

#[track_caller]
fn assert_refused<T>(outcome: Outcome<T>, scim_type: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("not refused as {scim_type}")).document();
    assert_eq!([&error["status"], &error["scimType"]], ["400", scim_type], "{error}");
}

#[test]
fn filters_select_what_the_rfc_says() {
    let home = json!({ "op": "add", "value": { "title": "Say \"hi\" (or not)", "emails": [{ "type": "home", "value": "ann@example.org" }] } });
    let users = [
        user(0, "Ann"),
        patched(user(1, "Ben"), json!([home])).unwrap(),
        patched(user(2, "Ånna"), json!([{ "op": "Replace", "path": "active", "value": "False" }])).unwrap(),
    ];
    for (filter, expected) in [
        (r#"USERNAME Eq "ånna@EXAMPLE.com""#.into(), "Ånna"),
        (r#"externalId eq "id of Ann""#.into(), "Ann"),
        (r#"externalId eq "id of ann""#.into(), ""),
        (format!(r#"id eq "{}" and userName eq ben@example.com"#, id(1)), "Ben"),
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
        (format!(r#"meta.lastModified lt "{}""#, time(1)), "Ann"),
    ] {
        let text: String = filter;
        let search = Search::of(&json!({ "filter": text })).unwrap();
        let filter = search.among(&[&schema::USER]).unwrap().remove(0).1.unwrap();
        let found = users.iter().filter(|user| filter.matches(user));
        let names = Vec::from_iter(found.map(|user| user["name"]["givenName"].as_str().unwrap()));
        assert_eq!(names.join(" "), expected, "{text}");
    }
}

#[test]
fn only_the_attributes_that_are_asked_for_are_shown() {
    let shape = Shape::of(&json!({ "attributes": "emails.type,name.familyName" }));
    assert_eq!(
        shape.on(&schema::USER).applied_to(user(0, "Ann")),
        json!({ "schemas": [USER, ENTERPRISE], "id": id(0), "emails": [{ "type": "work" }], "name": { "familyName": "Lee" } })
    );
}

#[test]
fn entra_s_patches_mean_what_entra_means() {
    let sent = json!({ "userName": "Ann.Lee", "title": "Intern", "active": "True" });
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
    let mut ann = patched(document::read(&schema::USER, &sent).unwrap(), operations).unwrap();
    let expected = json!({
        "userName": "Ann.Lee", "active": true,
        "name": { "givenName": "Ann", "familyName": "Lee" },
        "emails": [{ "type": "work", "value": "Ann@Example.com" }],
        "phoneNumbers": [{ "type": "mobile", "value": "+1 555 0100" }],
        "addresses": [{ "type": "work", "locality": "Oslo", "country": "NO" }],
        ENTERPRISE: { "department": "Sales", "manager": { "value": "her new manager" } },
    });
    assert_eq!(json!(ann), expected);

    for address in ["first@example.com", "second@example.com"] {
        let operation = json!({ "op": "add", "path": "emails", "value": [{ "value": address, "primary": true }] });
        ann = patched(ann, json!([operation])).unwrap();
    }
    assert_eq!([&ann["emails"][1]["primary"], &ann["emails"][2]["primary"]], [false, true]);
}

#[test]
fn a_patch_that_cannot_be_applied_is_refused_with_its_reason() {
    for (operation, scim_type) in [
        (json!({ "op": "replace", "path": "actve", "value": false }), "invalidPath"),
        (json!({ "op": "replace", "value": { "actve": false } }), "invalidPath"),
        (json!({ "op": "replace", "path": "active", "value": "no" }), "invalidValue"),
        (json!({ "op": "replace", "path": "active" }), "invalidValue"),
        (json!({ "op": "replace", "path": "title", "value": "x".repeat(1001) }), "invalidValue"),
        (
            json!({ "op": "add", "path": "emails", "value": Value::from_iter((0..50).map(|n| json!({ "value": n.to_string() }))) }),
            "invalidValue",
        ),
        (json!({ "op": "replace", "path": r#"emails[value sw "x"].type"#, "value": "home" }), "noTarget"),
        (json!({ "op": "remove" }), "noTarget"),
        (json!({ "op": "remove", "path": "userName" }), "mutability"),
        (json!({ "op": "move", "path": "title" }), "invalidSyntax"),
    ] {
        assert_refused(patched(user(0, "Ann"), json!([operation])), scim_type);
    }
    let nameless = json!({ "op": "replace", "path": "members", "value": [{ "display": "Ann" }] });
    assert_refused(member_changes(&nameless), "invalidValue");
    assert_refused(member_changes(&json!({ "op": "remove", "path": "members[value pr]" })), "invalidPath");
}

#[test]
fn a_patch_replaces_all_members_only_if_it_says_so() {
    let ann = json!([{ "value": id(0) }]);
    for (operation, is_whole, named) in [
        (json!({ "op": "Remove", "path": "members", "value": [] }), false, None),
        (json!({ "op": "Remove", "path": "members", "value": [{ "value": "gone" }] }), false, None),
        (json!({ "op": "Remove", "path": "members", "value": ann }), false, Some(false)),
        (json!({ "op": "remove", "path": format!(r#"members[value eq "{}"]"#, id(0)) }), false, Some(false)),
        (json!({ "op": "add", "value": { "members": ann } }), false, Some(true)),
        (json!({ "op": "replace", "path": "members", "value": ann }), true, Some(true)),
        (json!({ "op": "remove", "path": "members" }), true, None),
    ] {
        let changes = member_changes(&operation).unwrap();
        assert_eq!(changes.is_whole, is_whole, "{operation}");
        assert_eq!(Vec::from_iter(changes.named), Vec::from_iter(named.map(|belongs| (id(0), belongs))), "{operation}");
    }
}

#[test]
fn a_page_out_of_range_counts_as_the_nearest_in_range() {
    for (start, count, expected_start, expected) in
        [(1, 2, 1, &[1, 2][..]), (3, 2, 3, &[3, 4]), (5, 99_999, 5, &[5]), (9, 2, 9, &[]), (-4, -1, 1, &[])]
    {
        let mut page = Search::of(&json!({ "startIndex": start, "count": count })).unwrap().page;
        for number in 1..=5 {
            page.count(1, page.wants_the_next().then(|| json!(number)));
        }
        let answer = page.answer();
        assert_eq!(answer["Resources"], json!(expected));
        assert_eq!(
            [&answer["totalResults"], &answer["startIndex"], &answer["itemsPerPage"]],
            [5, expected_start, expected.len()]
        );
    }
    assert_refused(Search::of(&json!({ "count": "many" })), "invalidValue");
}
