//! Released items that Orgtree no longer uses must go on working.
#![allow(deprecated)]

use orgtree_core::{impact, reshape::Reshape, wire::Counts};
use proptest::prelude::*;

use crate::{
    convert::{item, rules, subject},
    naive::{self, PEOPLE, expand, scenario},
};

proptest! {
    #![proptest_config(naive::config(150))]

    #[test]
    fn a_preview_equals_what_happens((model, moves) in scenario()) {
        for planned in moves.into_iter().filter(|planned| !model.is_cycle(*planned)) {
            let after = model.after(planned);
            let from = item(&model, planned.item);
            let to = item(&after, planned.item);
            let mut reshape = Reshape::default();
            match planned.item {
                naive::Item::Org(_) => reshape.org(&from.org, Some(to.org), Counts::default()),
                naive::Item::Resource(_) => reshape.resource(&from, to, 0),
            }
            for other in model.items() {
                prop_assert_eq!(reshape.place(&item(&model, other)), Some(item(&after, other)));
            }
            let change = |person| {
                let change = impact::change(&rules(&model), &rules(&after), &subject(&model, person), reshape.shifts())?;
                Some((person, expand(change.gained.names()), expand(change.lost.names())))
            };
            let expected = |person| {
                let (had, has) = (model.shown(person, planned.item), after.shown(person, planned.item));
                (had != has).then(|| (person, &has - &had, &had - &has))
            };
            for person in 0..PEOPLE {
                prop_assert_eq!(change(person), expected(person));
            }
        }
    }
}
