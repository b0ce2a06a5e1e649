//! SCIM. `scim2-tester` runs against the real binary in the browser tests, and the sequences hold its changes to the laws.

mod language;
mod malformed;
mod people;

use orgtree_testkit::{directory::*, *};

/// A group of the directory's that has a role at an org.
async fn group_with(w: &World, directory: &Directory, role: &str, org: &str) -> String {
    let group = directory.adds_group(&format!("{role} at {org}")).await;
    w.boss.grants(&group, role, org).await.created();
    group
}
