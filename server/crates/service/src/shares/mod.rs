//! Sharing single resources.

pub mod operations;
mod undo;

use orgtree_core::{
    ids::{OrgId, ResourceId, ShareId},
    permission::Permission,
    problem::Problem,
    wire::{ExpiryPatch, NewShare, Page, Paging, Share},
};
use orgtree_db::Reads;
use orgtree_store::{
    self as store,
    paging::{Window, by_name},
    resources::ResourceRow,
    shares::ShareRow,
};

use crate::{
    Actor, Result,
    kernel::{
        givers,
        work::{Seen, Work},
    },
};

impl Actor {
    pub async fn shares(&self, resource: ResourceId, paging: Paging) -> Result<Page<Share>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let shares = work.listed_shares(resource).await?;
        let mut page = window.of(shares, recipient, |share| by_name(recipient(share), share.id));
        givers::fill(&mut work.tx, givers::each(&mut page.items), None).await.map(|()| page)
    }

    pub async fn share(&self, resource: ResourceId, id: ShareId) -> Result<Share> {
        let mut work = self.read().await?;
        let shares = work.listed_shares(resource).await?;
        let mut share = shares.into_iter().find(|share| share.id == id).ok_or_else(|| Problem::not_found("share"))?;
        givers::fill(&mut work.tx, givers::each([&mut share]), None).await.map(|()| share)
    }

    /// The shares with the orgs of a subtree, of resources that the caller can read.
    pub async fn incoming_shares(&self, org: OrgId, paging: Paging) -> Result<Page<Share>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        let shares = store::shares::into_orgs(&mut work.tx, std::slice::from_ref(&org.path)).await?;
        let shares = work.readable(shares, |share| share.resource.item()).await?;
        let shares = shares.into_iter().map(|share| work.caller.share_view(share.row, None)).collect();
        let mut page = window.of(shares, |share| &share.resource_name, |share| by_name(&share.resource_name, share.id));
        givers::fill(&mut work.tx, givers::each(&mut page.items), None).await.map(|()| page)
    }

    pub async fn create_share(&self, resource: ResourceId, new: NewShare) -> Result<Share> {
        let operation =
            operations::create(resource, new.org_id.map(Into::into), new.principal_id, new.role, new.expires_at);
        let mut work = self.write_for(&operation).await?;
        let resource = work.resource(resource).await?;
        let id = work.apply(operation).await?;
        let view = work.managed_share(&resource, id).await?;
        work.commit(view).await
    }

    pub async fn update_share(&self, resource: ResourceId, id: ShareId, asked: ExpiryPatch) -> Result<Share> {
        let operation = operations::update(id.into(), asked.expires_at);
        let mut work = self.write_for(&operation).await?;
        let resource = work.resource(resource).await?;
        work.managed_share(&resource, id).await?;
        work.apply(operation).await?;
        let view = work.managed_share(&resource, id).await?;
        work.commit(view).await
    }

    pub async fn delete_share(&self, resource: ResourceId, id: ShareId) -> Result<()> {
        let operation = operations::delete(id.into());
        let mut work = self.write_for(&operation).await?;
        let resource = work.resource_to_unshare(resource).await?;
        work.managed_share(&resource, id).await?;
        work.apply(operation).await?;
        work.commit(()).await
    }
}

fn recipient(share: &Share) -> &str {
    share.principal.as_ref().map(|who| &who.name).or(share.org.as_ref().map(|org| &org.name)).map_or("", String::as_str)
}

impl<X: Reads> Work<X> {
    /// The owning side sees every share. A recipient sees those that reach them or their orgs.
    async fn listed_shares(&mut self, id: ResourceId) -> Result<Vec<Share>> {
        let resource = self.resource(id).await?;
        let owning_side = [Permission::MemberRead, Permission::ResourceShare]
            .iter()
            .any(|permission| resource.rights.granted.has(permission));
        let lineage = Vec::from_iter(resource.head.lineage().resources());
        let mut shares = store::shares::listed_on(&mut self.tx, &lineage).await?;
        let reaches_caller = |share: &ShareRow| {
            !share.recipient_in_trash && !self.caller.roles.shared(&self.caller.subject, &share.fact()).is_empty()
        };
        shares.retain(|share| owning_side || reaches_caller(share));
        let shares = self.readable(shares, |share| share.resource.item()).await?;
        Ok(shares.into_iter().map(|share| self.caller.share_view(share.row, Some(id))).collect())
    }

    /// Not even a deny on reading keeps a share from being ended.
    async fn resource_to_unshare(&mut self, id: ResourceId) -> Result<Seen<ResourceRow>> {
        let rows = store::resources::by_ids(&mut self.tx, &[id]).await?;
        match self.with_rights(rows, |resource| resource.head.item()).await?.pop() {
            Some(resource) if resource.rights.granted.has(&Permission::ResourceShare) => Ok(resource),
            _ => self.resource(id).await,
        }
    }

    /// Whether a deny stands in the way is the operation's to say.
    async fn managed_share(&mut self, resource: &Seen<ResourceRow>, id: ShareId) -> Result<Share> {
        if !resource.rights.granted.has(&Permission::ResourceShare) {
            resource.require(Permission::ResourceShare)?;
        }
        let share =
            store::shares::listed_on(&mut self.tx, &[resource.head.no]).await?.into_iter().find(|share| share.id == id);
        let mut view = self.caller.share_view(share.ok_or_else(|| Problem::not_found("share on this resource"))?, None);
        givers::fill(&mut self.tx, givers::each([&mut view]), None).await.map(|()| view)
    }
}
