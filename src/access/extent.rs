//! All in a subtree on which someone holds a permission, and for how long.

use std::collections::{BTreeMap, BTreeSet};

use super::{Item, Recipient, Rules, Subject};
use crate::{path::Path, permission::Permission, time::Timestamp};

const NEVER: Timestamp = Timestamp(i64::MAX);

/// When the last of someone's grants or shares on each node ends.
#[derive(Clone, Debug, Default)]
struct Expiries(BTreeMap<i64, Timestamp>);

impl Expiries {
    fn extend(&mut self, node: i64, end: Timestamp) {
        let latest = self.0.entry(node).or_insert(end);
        *latest = end.max(*latest);
    }

    /// `None` if there is none on the path.
    fn along(&self, path: &Path) -> Option<Timestamp> {
        path.nodes().iter().filter_map(|node| self.0.get(node)).max().copied()
    }
}

#[derive(Clone, Debug)]
pub struct Extent {
    top: Path,
    by_role: Expiries,
    by_share: Expiries,
    denied: BTreeSet<i64>,
    subtrees: Vec<Path>,
    except: Vec<Path>,
}

impl Rules {
    /// These rules have the subject's grants, the shares that may give it something, and the denies of the tree.
    pub fn extent(&self, subject: &Subject, permission: &Permission, top: &Path) -> Extent {
        let mut by_role = Expiries::default();
        for grant in self.live_grants(subject).filter(|grant| grant.role.permissions.has(permission)) {
            by_role.extend(grant.at.last().unwrap_or_default(), grant.expires_at.unwrap_or(NEVER));
        }
        let mut by_share = Expiries::default();
        for share in self.shares.values().flatten().filter(|share| self.shared(subject, share).has(permission)) {
            let is_recipient_until = match &share.to {
                Recipient::Principal(_) => Some(NEVER),
                Recipient::Org(org) => by_role.along(org),
            };
            if let Some(end) = is_recipient_until {
                by_share.extend(share.resource, end.min(share.expires_at.unwrap_or(NEVER)));
            }
        }
        let reach = self.reach(subject, permission).under(top);
        let denied = reach.denied.iter().filter_map(Path::last).collect();
        let mut extent =
            Extent { top: top.clone(), by_role, by_share, denied, subtrees: Vec::new(), except: Vec::new() };
        extent.subtrees = reach.granted.into_iter().filter(|org| !extent.is_denied(org)).collect();
        extent.except = reach.denied.into_iter().filter(|org| extent.by_role.along(&org.parent()).is_some()).collect();
        extent.except.retain(|org| org != top);
        extent
    }
}

impl Extent {
    fn is_denied(&self, org: &Path) -> bool {
        org.nodes().iter().any(|node| self.denied.contains(node))
    }

    /// Where a role gives the permission on all that is owned, apart from [`Extent::except`]. None contains another.
    pub fn subtrees(&self) -> &[Path] {
        &self.subtrees
    }

    /// The subtrees inside those in which a policy takes it away.
    pub fn except(&self) -> &[Path] {
        &self.except
    }

    /// Whether the permission is held on a resource by a share alone.
    pub fn is_only_shared(&self, item: &Item) -> bool {
        self.top.contains(&item.org)
            && !self.is_denied(&item.org)
            && self.by_role.along(&item.org).is_none()
            && self.by_share.along(&item.lineage).is_some()
    }

    /// The first expiry that takes away one of the subtrees, or one of these resources that are only shared. Time gives
    /// nothing, so until then they all stay as they are.
    pub fn valid_until(&self, shared: impl IntoIterator<Item = Item>) -> Option<Timestamp> {
        let roles = self.subtrees.iter().filter_map(|org| self.by_role.along(org));
        let shares = shared.into_iter().filter_map(|item| self.by_share.along(&item.lineage));
        roles.chain(shares).min().filter(|end| *end != NEVER)
    }
}
