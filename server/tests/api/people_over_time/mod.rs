//! Leavers stay gone, temporary access ends, and the log can prove both.

mod accounts;
mod evidence;
mod leavers;
mod temporary;
mod unexpected;

use orgtree_testkit::*;

fn removal(person: &Person, org: &str, also_end: &[&str]) -> Value {
    json!([{ "op": "person.remove", "orgId": org, "principalId": person.id, "alsoEnd": also_end }])
}

async fn reads(person: &Person, resource: &str) -> bool {
    person.get(format!("/resources/{resource}")).await.status == 200
}

async fn logged(w: &World, org: &str, action: &str) -> Vec<Value> {
    w.boss.all(format!("/orgs/{org}/audit?action={action}")).await
}
