//! Merging an org into another.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{GrantFact, PrincipalFact, RoleFact, ShareFact, SharedWith, Side},
    ids::OrgId,
    numbers::OrgNo,
    permission::Permission,
    wire::Handle,
};
use orgtree_store::{self as store, facts::select, phrase};

use crate::{
    Result,
    kernel::{
        change::{Draft, definition::Definition, lookups::later},
        locks::Locks,
        phrasing::org_named,
    },
};

pub fn merge(org: Handle, into: Handle) -> Definition {
    let sentence = phrase!["Merge ", org_named(&org), " into ", org_named(&into)];
    let definition = Definition::new(sentence, Locks::trees([&org, &into]), |draft| {
        Box::pin(async { draft.merge_org(draft.id("orgId", org)?, draft.id("intoOrgId", into)?).await })
    });
    definition.open_to_trial()
}

impl Draft<'_> {
    async fn merge_org(&mut self, id: OrgId, into: OrgId) -> Result<()> {
        let org = self.org(id).await?;
        self.require_at_parent(org, Permission::OrgDelete)?;
        let target = self.org(into).await?;
        if !self.empty_into("org.merge", org, target).await? {
            return Ok(());
        }
        self.load([
            select::grants_at(&[org]),
            select::shares_with_orgs(&[org]),
            select::principals_at(&[org]),
            select::roles_at(&[org]),
        ])
        .await?;
        let open = store::invitations::at(&mut self.tx, &[org], self.change.now()).await?;
        self.lapse(open).await?;
        self.move_definitions(org, target)?;
        self.move_shares(org, target)?;
        // The role that came with its becoming a root would otherwise make an owner of the target.
        if self.change.orgs().get(Side::After, org.0).is_some_and(|fact| fact.parent.is_none()) {
            self.disown_root(org);
            Box::pin(self.take_back_owner_grant(org, target)).await?;
        }
        self.move_members(org, target).await
    }

    /// It takes the right to define them, at both orgs.
    fn move_definitions(&mut self, org: OrgNo, target: OrgNo) -> Result<()> {
        let ends = [org, target].map(OrgNo::node);
        let principals = self.change.after().referring::<PrincipalFact>(org.node()).into_iter();
        for (id, fact) in Vec::from_iter(principals.map(|(id, fact)| (id, fact.clone()))) {
            ends.iter().try_for_each(|end| self.require(*end, Permission::MemberManage))?;
            self.change.set_principal(id, Some(PrincipalFact { home: Some(target.0), ..fact }));
        }
        let roles = self.change.after().referring::<RoleFact>(org.node()).into_iter();
        for (id, fact) in Vec::from_iter(roles.map(|(id, fact)| (id, fact.clone()))) {
            ends.iter().try_for_each(|end| self.require(*end, Permission::RoleManage))?;
            self.change.set_role(id, Some(RoleFact { home: target.0, ..fact }));
        }
        Ok(())
    }

    /// What has expired stays behind. Where the target has the same already, the later expiry holds.
    fn move_shares(&mut self, org: OrgNo, target: OrgNo) -> Result<()> {
        let shares = self.change.after().referring::<ShareFact>(org.node()).into_iter();
        let shares = shares.filter(|(_, share)| self.change.now().is_within(share.expires_at));
        for (id, share) in Vec::from_iter(shares.map(|(id, share)| (id, *share))) {
            let moved = ShareFact { with: SharedWith::Org(target.0), ..share };
            let same = self.same_share(&moved);
            // To the log it is one share that ends and another that begins.
            self.drop_share(id)?;
            match same {
                Some((kept, same)) => {
                    self.put_share(kept, ShareFact { expires_at: later(same.expires_at, share.expires_at), ..same })?;
                }
                None => self.put_share(id, moved)?,
            }
        }
        Ok(())
    }

    /// Likewise.
    async fn move_members(&mut self, org: OrgNo, target: OrgNo) -> Result<()> {
        let moving = self.change.after().referring::<GrantFact>(org.node()).into_iter().map(|(id, grant)| (id, *grant));
        let moving = Vec::from_iter(moving.filter(|(_, grant)| self.change.now().is_within(grant.expires_at)));
        let holders = BTreeSet::from_iter(moving.iter().map(|(_, grant)| grant.holder));
        self.load([select::grants_at(&[target]).held_by(Some(&Vec::from_iter(holders.iter().copied())))]).await?;
        for (id, grant) in moving {
            self.require(org.node(), Permission::MemberManage)?;
            self.change.set_grant(id, None);
            let (id, expires_at) = match self.known_grant(&GrantFact { org: target.0, ..grant }) {
                Some((kept, same)) => (kept, later(same.expires_at, grant.expires_at)),
                None => (id, grant.expires_at),
            };
            self.put_grant(id, GrantFact { org: target.0, expires_at, ..grant })?;
        }
        Ok(())
    }
}
