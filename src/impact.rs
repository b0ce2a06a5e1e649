//! The access diff: whose permissions a change alters, and how.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

#[allow(deprecated)]
pub use crate::compat::impact::{Shift, change};
use crate::{
    access::{Item, Rules, Subject},
    ids::PrincipalId,
    permission::Permissions,
    role::Role,
    wire::Visibility,
};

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

impl Change {
    /// What happens to the same person on two items.
    pub fn and(self, other: Self) -> Self {
        let union = |mine: Vec<Role>, theirs: Vec<Role>| {
            let roles: BTreeMap<_, _> = mine.into_iter().chain(theirs).map(|role| (role.id, role)).collect();
            roles.into_values().collect()
        };
        Self {
            subject: self.subject,
            visibility: self.visibility.min(other.visibility),
            gained: self.gained.with(&other.gained),
            lost: self.lost.with(&other.lost),
            roles_before: union(self.roles_before, other.roles_before),
            roles_after: union(self.roles_after, other.roles_after),
        }
    }
}

/// One person and one item, on one side of a change.
#[derive(Clone, Copy)]
pub struct Viewpoint<'a> {
    pub rules: &'a Rules,
    pub subject: &'a Subject,
    /// `None` in the trash.
    pub item: Option<&'a Item>,
}

impl Viewpoint<'_> {
    fn permissions(self) -> Permissions {
        self.item.map(|item| self.rules.permissions_on(self.subject, item)).unwrap_or_default()
    }

    fn roles(self) -> Vec<Role> {
        self.item.map(|item| self.rules.roles(self.subject, item)).unwrap_or_default()
    }
}

/// `None` when the permissions on the item stay the same.
pub fn difference(before: Viewpoint, after: Viewpoint) -> Option<Change> {
    let (had, has) = (before.permissions(), after.permissions());
    let read = before.item.or(after.item)?.read();
    (had != has).then(|| Change {
        subject: before.subject.id,
        visibility: match (had.has(&read), has.has(&read)) {
            (true, false) => Visibility::Loses,
            (false, true) => Visibility::Gains,
            _ => Visibility::Keeps,
        },
        gained: has.less(&had),
        lost: had.less(&has),
        roles_before: before.roles(),
        roles_after: after.roles(),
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

    pub fn token(self) -> String {
        self.0.finalize().iter().take(20).map(|byte| format!("{byte:02x}")).collect()
    }
}
