//! Sets of permissions, and those of the built-in roles.

use orgtree_core::{permission::Permissions, role::BuiltIn};
use proptest::prelude::*;

use crate::{
    convert::permissions,
    naive::{self, Set, expand},
};

fn any_set() -> impl Strategy<Value = Permissions> {
    let part = || prop::sample::subsequence(vec!["org:read", "resource:read", "resource:approve", "resource:*"], 0..4);
    (part(), part())
        .prop_map(|(plus, minus)| permissions(&Set::from_iter(plus)).less(&permissions(&Set::from_iter(minus))))
}

proptest! {
    #![proptest_config(naive::config(150))]

    #[test]
    fn permission_sets_behave_as_sets_and_survive_the_wire(a in any_set(), b in any_set()) {
        let set = |permissions: &Permissions| expand(permissions.names());
        prop_assert_eq!(set(&a.with(&b)), &set(&a) | &set(&b));
        prop_assert_eq!(set(&a.within(&b)), &set(&a) & &set(&b));
        prop_assert_eq!(set(&a.less(&b)), &set(&a) - &set(&b));
        prop_assert_eq!(serde_json::from_value::<Permissions>(serde_json::json!(a)).unwrap(), a);
    }
}

#[test]
fn the_manual_lists_each_built_in_role_as_it_is() {
    let manual = include_str!("../../docs/concepts.md");
    for role in BuiltIn::ALL {
        let added: Vec<String> = role.adds().iter().map(|permission| format!("`{permission}`")).collect();
        let row = format!("| `{}` | {} |", role.id(), added.join(", "));
        assert!(manual.contains(&row), "docs/concepts.md lacks this row:\n{row}");
    }
}
