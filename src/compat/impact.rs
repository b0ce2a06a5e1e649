//! The access diff of items that are given by their paths.
#![allow(deprecated)]

use crate::{
    access::{Item, Rules, Subject},
    impact::{Change, Fingerprint, Viewpoint, difference},
    role::Role,
};

/// Where an item is before and after a change. `None` is a deletion.
#[derive(Clone, Debug, PartialEq, Eq)]
#[deprecated = "use the two states of a `change::Change`"]
pub struct Shift {
    pub before: Item,
    pub after: Option<Item>,
}

impl Shift {
    /// The orgs that the item stops being under. Empty for a deletion.
    pub fn left(&self) -> impl Iterator<Item = i64> + '_ {
        self.after.iter().flat_map(|after| only_in(&self.before, after))
    }

    /// The orgs that the item comes under.
    pub fn entered(&self) -> impl Iterator<Item = i64> + '_ {
        self.after.iter().flat_map(|after| only_in(after, &self.before))
    }
}

fn only_in<'a>(one: &'a Item, other: &'a Item) -> impl Iterator<Item = i64> + 'a {
    one.org.nodes().iter().copied().filter(|node| !other.org.nodes().contains(node))
}

/// `None` when the subject's permissions on every item stay the same.
#[deprecated = "use `change::Change::assess`"]
pub fn change<'a>(
    before: &Rules,
    after: &Rules,
    subject: &Subject,
    shifts: impl IntoIterator<Item = &'a Shift>,
) -> Option<Change> {
    let on_one = |shift: &Shift| {
        difference(
            Viewpoint { rules: before, subject, item: Some(&shift.before) },
            Viewpoint { rules: after, subject, item: shift.after.as_ref() },
        )
    };
    shifts.into_iter().filter_map(on_one).reduce(Change::and)
}

impl Fingerprint {
    #[deprecated = "use `change::Change::token`"]
    pub fn add_change(&mut self, change: &Change) {
        let ids = |roles: &[Role]| Vec::from_iter(roles.iter().map(|role| role.id.to_string())).join(" ");
        self.add(change.subject);
        self.add(change.gained.names().join(" "));
        self.add(change.lost.names().join(" "));
        self.add(ids(&change.roles_before));
        self.add(ids(&change.roles_after));
    }
}
