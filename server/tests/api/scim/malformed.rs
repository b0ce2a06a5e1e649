//! Filters, paths and bodies that are damaged, or past the limits.

use fastrand::Rng;

use super::{Dialect::*, *};

on_both_databases!(a_filter_has_limits_of_length_and_nesting, seeded_damage_is_answered_or_refused_and_changes_nothing);

async fn a_filter_has_limits_of_length_and_nesting(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let ann = directory.adds_user("Ann").await;
    let nested = |levels: usize| format!("{}userName pr{}", "(".repeat(levels), ")".repeat(levels));
    let long = |characters: usize| format!(r#"title ne "{}""#, "é".repeat(characters - 11));
    for filter in [nested(16), long(2000)] {
        assert_eq!(directory.filters("/Users", &filter).await.ok()["totalResults"], 1);
    }
    for (filter, cause) in [
        (nested(17), "at most 16 levels"),
        ("not(".repeat(490), "at most 16 levels"),
        (format!("emails[{}", "(".repeat(1900)), "at most 16 levels"),
        (long(2001), "at most 2000 characters"),
        ("(".repeat(900_000), "at most 2000 characters"),
        (String::new(), "an attribute at its end"),
        ("userName eq".into(), "a value at its end"),
        (r#"userName eq "ann"#.into(), "a whole JSON string"),
        (r#"userName is "ann""#.into(), "no operator"),
        (r#"userNam eq "ann""#.into(), "no attribute here"),
        (r#"userName eq "ann" "ben""#.into(), "nothing more"),
        (r#"userName eq "\u0000""#.into(), "cannot use eq"),
        ("active gt true".into(), "cannot use gt"),
        ("emails[emails[type pr]]".into(), "no attribute here"),
    ] {
        let detail = directory
            .send("POST", "/Users/.search", json!({ "filter": filter }))
            .await
            .scim_error(400, "invalidFilter");
        assert!(detail.contains(cause) && detail.len() < 400, "{detail}");
    }
    let deep = json!([{ "op": "remove", "path": format!("emails[{}]", nested(16).replace("userName", "type")) }]);
    assert!(directory.patch(format!("/Users/{ann}"), deep).await.scim_error(400, "invalidPath").contains("16 levels"));
}

fn damaged(rng: &mut Rng, sound: &str) -> String {
    let pieces = [
        "(", ")", "[", "]", "\"", "\\", ".", ":", " ", " and ", " or ", "not ", " pr", "null", "\0", "é", "🌳", "\\u",
        "\\ud800", USER,
    ];
    let mut text = Vec::from_iter(sound.chars());
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=text.len());
        let end = (at + rng.usize(..4)).min(text.len());
        text.splice(at..end, rng.choice(pieces).unwrap().chars().take(if rng.bool() { 99 } else { 0 }));
    }
    String::from_iter(text)
}

/// Puts another value somewhere in a body.
fn spoil(rng: &mut Rng, value: &mut Value) {
    let parts = match value {
        Value::Array(items) => Vec::from_iter(items),
        Value::Object(fields) => Vec::from_iter(fields.values_mut()),
        _ => Vec::new(),
    };
    if let Some(part) = rng.choice(parts).filter(|_| rng.u32(..6) > 0) {
        return spoil(rng, part);
    }
    let odd = [
        json!(null),
        json!(-1.5e300),
        json!(""),
        json!("\0"),
        json!([[]]),
        json!({ "value": {} }),
        json!(true),
        json!("x".repeat(300)),
    ];
    *value = rng.choice(odd).unwrap();
}

async fn seeded_damage_is_answered_or_refused_and_changes_nothing(w: World) {
    let directory = w.directory(&w.b, Entra).await;
    let (ann, group) = (directory.adds_user("Ann").await, directory.adds_group("Team").await);
    let filters = [
        r#"userName eq "ann@example.com" and not (active eq false or title pr)"#.into(),
        r#"emails[type eq "work" and primary eq true].value co "ann""#.into(),
        format!(r#"{ENTERPRISE}:manager.value ne "x" or meta.created ge "2020-01-01T00:00:00Z""#),
    ];
    let paths = [r#"emails[type eq "work"].value"#.into(), "name.givenName".into(), format!("{ENTERPRISE}:manager")];
    let (mut rng, mut answered, mut refused) = (Rng::with_seed(15), 0, 0);
    for round in 0..600 {
        let before = w.database.count("audit_events").await;
        let (method, path, mut body) = match round % 6 {
            0..3 => ("POST", "/.search".into(), json!({ "filter": damaged(&mut rng, &filters[round % 3]) })),
            3 => {
                let (op, path) = (rng.choice(["add", "replace", "remove"]), rng.choice(&paths).unwrap());
                (
                    "PATCH",
                    format!("/Users/{ann}"),
                    patching(json!([{ "op": op, "path": damaged(&mut rng, path), "value": "x" }])),
                )
            }
            4 => ("PUT", format!("/Users/{ann}"), directory.user("Ann")),
            _ => (
                "PATCH",
                format!("/Groups/{group}"),
                patching(json!([{ "op": "add", "path": "members", "value": [{ "value": ann }] }])),
            ),
        };
        if round % 6 > 3 {
            spoil(&mut rng, &mut body);
        }
        let reply = directory.send(method, path, body.clone()).await;
        if reply.status == 200 {
            answered += 1;
        } else {
            refused += 1;
            assert!(reply.status == 400 && reply.json()["scimType"].is_string(), "{body}: {}", reply.text);
            assert_eq!(w.database.count("audit_events").await, before, "{body}");
        }
    }
    assert!(answered > 50 && refused > 250, "{answered} were answered, and {refused} refused");
    assert_sound_data(&w.database).await;
}
