//! Where a caller holds a permission on resources, for the lists that filter by it.

use orgtree_core::{access::Reach, path::Path, permission::Permission};
use orgtree_db::Tx;
use orgtree_store::{self as store, shares::ShareRow};

use super::caller::Caller;
use crate::Result;

impl Caller {
    /// Where they hold a permission on resources by role, less deny policies.
    pub async fn reach_by_role(&self, tx: &mut Tx, permission: &Permission, also_in: &[ShareRow]) -> Result<Reach> {
        let mut places = self.reach(permission.clone()).granted;
        places.extend(also_in.iter().map(|share| share.resource.owner.path.clone()));
        self.reach_at(tx, permission, &Path::topmost(places)).await
    }

    /// Likewise. It knows only the denies that bear on these subtrees.
    pub async fn reach_at(&self, tx: &mut Tx, permission: &Permission, tops: &[Path]) -> Result<Reach> {
        let denies = store::policies::denies_meeting(tx, tops).await?;
        Ok(self.roles.clone().with_denies(denies).reach(&self.subject, permission))
    }

    /// The shares that give them a permission.
    pub async fn shares_giving(&self, tx: &mut Tx, permission: &Permission) -> Result<Vec<ShareRow>> {
        let mut shares = store::shares::held_by(tx, self.subject.identities().collect()).await?;
        shares.extend(store::shares::into_orgs(tx, &self.reach(permission.clone()).granted).await?);
        shares.retain(|share| self.roles.shared(&self.subject, &share.fact()).has(permission));
        Ok(shares)
    }

    /// Where they hold a permission by role, and the lineages on which only a share gives it.
    pub async fn resource_reach(&self, tx: &mut Tx, permission: &Permission) -> Result<(Reach, Vec<Path>)> {
        let mut shares = self.shares_giving(tx, permission).await?;
        shares.retain(|share| !self.granted(&share.resource.owner.path).has(permission));
        Ok((self.reach_by_role(tx, permission, &shares).await?, lineages(&shares)))
    }
}

pub fn lineages(shares: &[ShareRow]) -> Vec<Path> {
    Path::topmost(shares.iter().map(|share| share.resource.lineage()))
}
