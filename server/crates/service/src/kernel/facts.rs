//! The stored grants, shares and policies that bear on some items.

use orgtree_core::{
    access::{Item, Rules},
    numbers::OrgNo,
    path::Path,
    wire::PrincipalRef,
};
use orgtree_db::Reads;
use orgtree_store::{self as store, grants::GrantRow, policies::PolicyRow, shares::ShareRow};

use super::{caller::Caller, work::Work};
use crate::Result;

/// Stored facts, with the names that explain them.
pub struct Facts {
    pub grants: Vec<GrantRow>,
    pub shares: Vec<ShareRow>,
    pub policies: Vec<PolicyRow>,
}

impl Facts {
    pub fn rules(&self, caller: &Caller) -> Rules {
        self.added_to(Rules::new(caller.now))
    }

    pub fn added_to(&self, rules: Rules) -> Rules {
        rules
            .with_grants(self.grants.iter().map(GrantRow::fact))
            .with_shares(self.shares.iter().map(ShareRow::fact))
            .with_denies(self.policies.iter().filter_map(PolicyRow::deny))
    }

    /// Every principal that holds one of the grants or shares.
    pub fn holders(&self) -> impl Iterator<Item = &PrincipalRef> {
        self.grants
            .iter()
            .map(|grant| &grant.holder)
            .chain(self.shares.iter().filter_map(|share| share.principal.as_ref()))
    }
}

impl<X: Reads> Work<X> {
    /// All that bears on anybody's access to these items.
    pub async fn facts_on(&mut self, items: &[Item]) -> Result<Facts> {
        let mut facts = self.shares_and_policies_on(items).await?;
        let recipients = facts.shares.iter().filter_map(|share| share.org.as_ref()).map(|org| &org.path);
        let orgs: std::collections::BTreeSet<OrgNo> =
            items.iter().map(|item| &item.org).chain(recipients).flat_map(Path::orgs).collect();
        facts.grants = store::grants::at(&mut self.tx, orgs.into_iter().collect()).await?;
        Ok(facts)
    }

    /// The shares and policies that bear on these items, and no grants.
    pub async fn shares_and_policies_on(&mut self, items: &[Item]) -> Result<Facts> {
        let resources = items.iter().flat_map(|item| item.lineage.resources()).collect();
        let orgs = items.iter().flat_map(|item| item.org.orgs()).collect();
        let shares = store::shares::on(&mut self.tx, resources).await?;
        Ok(Facts { grants: Vec::new(), shares, policies: store::policies::at(&mut self.tx, orgs).await? })
    }
}
