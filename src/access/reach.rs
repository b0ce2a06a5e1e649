//! Where someone holds a permission, as subtrees that a list can filter by before it pages.

use super::{Rules, Subject};
use crate::{path::Path, permission::Permission};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reach {
    /// The subtrees in which a role gives the permission. None contains another.
    pub granted: Vec<Path>,
    /// The subtrees in which a policy takes it away, whether it came by role or by share.
    pub denied: Vec<Path>,
}

impl Reach {
    pub fn includes(&self, org: &Path) -> bool {
        self.granted.iter().any(|top| top.contains(org)) && !self.denied.iter().any(|top| top.contains(org))
    }

    /// Whether what is set at `org` shows anywhere in this reach: inside it, or inherited from above.
    pub fn meets(&self, org: &Path) -> bool {
        self.granted.iter().any(|top| top.contains(org) || org.contains(top))
    }

    /// The part of this reach that lies in one subtree.
    pub fn under(&self, top: &Path) -> Self {
        let clip = |paths: &[Path]| {
            let overlap = |path: &Path| match (path.contains(top), top.contains(path)) {
                (true, _) => Some(top.clone()),
                (_, true) => Some(path.clone()),
                _ => None,
            };
            paths.iter().filter_map(overlap).collect()
        };
        Self { granted: clip(&self.granted), denied: clip(&self.denied) }
    }
}

impl Rules {
    pub fn reach(&self, subject: &Subject, permission: &Permission) -> Reach {
        let granted = self.live_grants(subject).filter(|grant| grant.role.permissions.has(permission));
        let denied = self.denies.values().flatten();
        let denied = denied.filter(|deny| deny.permissions.touches(permission) && deny.binds(subject));
        Reach {
            granted: Path::topmost(granted.map(|grant| grant.at.clone())),
            denied: Path::topmost(denied.map(|deny| deny.at.clone())),
        }
    }
}
