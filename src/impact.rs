//! The access diff: whose permissions a change alters, and how.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use crate::{
    access::{Item, Rules, Subject},
    ids::PrincipalId,
    permission::Permissions,
    role::Role,
    wire::Visibility,
};

/// Where an item is before and after a change. `None` is a deletion.
#[derive(Clone, Debug, PartialEq, Eq)]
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

/// How one person's access differs. Over several items, each part is the union of what happens to each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub subject: PrincipalId,
    /// Losing sight of any item counts before gaining sight of another.
    pub visibility: Visibility,
    pub gained: Permissions,
    pub lost: Permissions,
    pub roles_before: Vec<Role>,
    pub roles_after: Vec<Role>,
}

/// `None` when the subject's permissions on every item stay the same.
pub fn change<'a>(
    before: &Rules,
    after: &Rules,
    subject: &Subject,
    shifts: impl IntoIterator<Item = &'a Shift>,
) -> Option<Change> {
    let (mut gained, mut lost) = (Permissions::default(), Permissions::default());
    let (mut loses_sight, mut gains_sight) = (false, false);
    let (mut roles_before, mut roles_after) = (BTreeMap::new(), BTreeMap::new());
    for shift in shifts {
        let had = before.permissions_on(subject, &shift.before);
        let has = shift.after.as_ref().map(|item| after.permissions_on(subject, item)).unwrap_or_default();
        if had == has {
            continue;
        }
        let read = shift.before.read();
        loses_sight |= had.has(&read) && !has.has(&read);
        gains_sight |= !had.has(&read) && has.has(&read);
        gained = gained.with(&has.less(&had));
        lost = lost.with(&had.less(&has));
        roles_before.extend(before.roles(subject, &shift.before).into_iter().map(|role| (role.id, role)));
        roles_after.extend(shift.after.iter().flat_map(|item| after.roles(subject, item)).map(|role| (role.id, role)));
    }
    (!gained.is_empty() || !lost.is_empty()).then(|| Change {
        subject: subject.id,
        visibility: match (loses_sight, gains_sight) {
            (true, _) => Visibility::Loses,
            (false, true) => Visibility::Gains,
            (false, false) => Visibility::Keeps,
        },
        gained,
        lost,
        roles_before: roles_before.into_values().collect(),
        roles_after: roles_after.into_values().collect(),
    })
}

/// Builds a preview token: a digest of the impact and of nothing else, so unrelated changes leave it alone.
#[derive(Default)]
pub struct Fingerprint(Sha256);

impl Fingerprint {
    /// Each part is framed by its length, so no two sequences of parts digest alike.
    pub fn add(&mut self, part: impl std::fmt::Display) {
        let text = part.to_string();
        self.0.update((text.len() as u64).to_be_bytes());
        self.0.update(text);
    }

    pub fn add_change(&mut self, change: &Change) {
        let ids = |roles: &[Role]| Vec::from_iter(roles.iter().map(|role| role.id.to_string())).join(" ");
        self.add(change.subject);
        self.add(change.gained.names().join(" "));
        self.add(change.lost.names().join(" "));
        self.add(ids(&change.roles_before));
        self.add(ids(&change.roles_after));
    }

    pub fn token(self) -> String {
        self.0.finalize().iter().take(20).map(|byte| format!("{byte:02x}")).collect()
    }
}
