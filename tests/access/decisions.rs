//! Decisions, their reasons, and the reach of lists.

use orgtree_core::{
    access::{Cause, Item, Subject},
    path::Path,
    permission::Permission,
};
use proptest::prelude::*;

use crate::{
    convert::{item, rules, subject},
    naive::{self, Model, PEOPLE, PERMISSIONS, expand, scenario},
};

proptest! {
    #![proptest_config(naive::config(150))]

    #[test]
    fn decisions_reach_and_reasons_agree_with_the_model((model, _) in scenario()) {
        let rules = rules(&model);
        for (person, target) in (0..PEOPLE).flat_map(|person| model.items().into_iter().map(move |target| (person, target))) {
            let subject = subject(&model, person);
            let placed = item(&model, target);
            let expected = model.allowed(person, target);
            prop_assert_eq!(expand(rules.permissions_on(&subject, &placed).names()), model.shown(person, target));
            prop_assert_eq!(rules.permissions(&subject, &placed).has(&placed.read()), model.sees(person, target));
            for name in PERMISSIONS {
                let permission: Permission = name.parse().unwrap();
                let decision = rules.decide(&subject, &placed, &permission);
                prop_assert_eq!(decision.allowed, expected.contains(name), "{} on {:?}", name, target);
                prop_assert_eq!(matches!(decision.causes[0], Cause::Grant(_) | Cause::Share(_)), decision.allowed);
                if !placed.is_resource() {
                    prop_assert_eq!(rules.reach(&subject, &permission).includes(&placed.org), decision.allowed);
                }
            }
        }
    }

    #[test]
    fn a_grant_never_removes_access_and_nothing_is_allowed_by_default((model, _) in scenario()) {
        let fewer = Model { grants: model.grants[1..].to_vec(), ..model.clone() };
        let none = Model { grants: Vec::new(), shares: Vec::new(), ..model.clone() };
        for (person, target) in (0..PEOPLE).flat_map(|person| model.items().into_iter().map(move |target| (person, target))) {
            let held = |model: &Model| rules(model).permissions(&subject(model, person), &item(model, target));
            prop_assert!(held(&model).covers(&held(&fewer)));
            prop_assert!(held(&none).is_empty());
        }
    }

    #[test]
    fn other_trees_and_deactivated_people_get_nothing((model, _) in scenario()) {
        let rules = rules(&model);
        let subject = subject(&model, 0);
        prop_assert!(rules.permissions(&subject, &Item::org(&Path::from_iter([50, 51]))).is_empty());
        let deactivated = Subject { active: false, ..subject };
        prop_assert!(model.items().into_iter().all(|target| rules.permissions(&deactivated, &item(&model, target)).is_empty()));
    }
}
