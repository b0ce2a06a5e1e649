//! An answer claims no more than happened, and a refusal names its real cause.

mod colleagues;
mod evidence;
mod plans;
mod previews;
mod refusals;
mod writes;

use orgtree_testkit::*;

/// A person's places in a list of changes, each as "gains Charlie".
fn places(changes: &Value, name: &str) -> Vec<String> {
    let change = changes.as_array().unwrap().iter().find(|change| change["principal"]["name"] == name).unwrap();
    let said = |it: &Value| format!("{} {}", it.text("visibility"), it["place"]["name"].as_str().unwrap_or("hidden"));
    change["byPlace"].as_array().unwrap().iter().map(said).collect()
}

fn giving(person: &Person, role: &str, org: &str) -> Value {
    json!({ "op": "member.add", "orgId": org, "principalId": person.id, "role": role })
}

fn merging(org: &str, into: &str) -> Value {
    json!({ "op": "org.merge", "orgId": org, "intoOrgId": into })
}
