//! What a file is read against: the live orgs below the one imported into, and the roles that can be given there.

use std::collections::{HashMap, HashSet};

use orgtree_core::numbers::OrgNo;
use orgtree_db::Reads;
use orgtree_files::{Directory, ExistingOrg};
use orgtree_logging::internal;
use orgtree_store::{self as store, orgs::OrgRow, roles::RoleRow};

use crate::{Result, kernel::work::Work};

pub struct Subtree {
    /// The top first, and each org after its parent.
    pub orgs: Vec<OrgRow>,
    /// Those of their keys that are another org's id.
    pub shadowed: HashSet<String>,
    pub roles: Vec<RoleRow>,
}

impl Subtree {
    pub async fn load(work: &mut Work<impl Reads>, top: &OrgRow) -> Result<Self> {
        let mut orgs = store::orgs::subtree(&mut work.tx, &top.path).await?;
        orgs.retain(|org| org.deleted_with.is_none());
        let shadowed =
            store::orgs::keys_that_are_ids(&mut work.tx, orgs.iter().map(|org| (org.id, org.key.as_ref())).collect())
                .await?;
        let roles = store::roles::meeting(&mut work.tx, std::slice::from_ref(&top.path)).await?;
        Ok(Self { orgs, shadowed, roles })
    }

    pub fn directory(&self) -> Directory<'_> {
        let positions: HashMap<OrgNo, usize> = self.orgs.iter().map(|org| org.no).zip(0..).collect();
        let known = self.orgs.iter().map(|org| ExistingOrg {
            id: org.id,
            key: org.key.as_deref().filter(|key| !self.shadowed.contains(*key)),
            name: &org.name,
            parent: org.path.parent().last_no().and_then(|parent| positions.get(&parent)).copied(),
        });
        Directory::new(known.collect())
    }

    /// By its position in the directory.
    pub fn org(&self, position: usize) -> Result<&OrgRow> {
        self.orgs.get(position).ok_or_else(|| internal("a row's org is not in the subtree"))
    }
}
