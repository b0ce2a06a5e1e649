//! Giving, listing and taking away roles.

pub mod operations;
mod undo;

use orgtree_core::{
    change::At,
    ids::{GrantId, OrgId},
    permission::Permission,
    problem::Problem,
    text::fold,
    time::Timestamp,
    wire::{Grant, GrantPatch, Inherited, NewGrant, Page, Paging},
};
use orgtree_db::Reads;
use orgtree_store::{
    self as store,
    orgs::Place,
    paging::{Window, by_name},
};

use crate::{
    Actor, Result,
    kernel::{caller::listed_orgs, givers, work::Work},
};

impl Actor {
    pub async fn members_then(
        &self,
        org: OrgId,
        time: Timestamp,
        asked: Inherited,
        paging: Paging,
    ) -> Result<Page<Grant>> {
        let mut window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let then = work.org_then(org, time).await?;
        then.rights.require(Permission::MemberRead, At::Phrase("there"))?;
        let path = then.item().org;
        let mut grants = then.grants_at(&mut work, &listed_orgs(&path, &asked)).await?;
        if let Some(text) = window.search.take() {
            grants.retain(|grant| {
                grant.holder.email.iter().chain([&grant.holder.name]).any(|it| fold(it).contains(&text))
            });
        }
        let page =
            window.of(grants, |_| "", |grant| by_name(&grant.holder.name, format!("{}{}", grant.holder.id, grant.id)));
        let mut page = page.map(|grant| work.caller.grant_view(grant, &path));
        givers::fill(&mut work.tx, givers::each(&mut page.items), Some(time)).await.map(|()| page)
    }

    pub async fn members(&self, org: OrgId, asked: Inherited, paging: Paging) -> Result<Page<Grant>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::MemberRead)?;
        let page = store::grants::list(&mut work.tx, listed_orgs(&org.path, &asked), &window).await?;
        let mut page = page.map(|grant| work.caller.grant_view(grant, &org.path));
        givers::fill(&mut work.tx, givers::each(&mut page.items), None).await.map(|()| page)
    }

    pub async fn member(&self, org: OrgId, id: GrantId) -> Result<Grant> {
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::MemberRead)?;
        work.grant(&org.place(), id).await
    }

    pub async fn add_member(&self, org: OrgId, new: NewGrant) -> Result<Grant> {
        let operation = operations::add(org.into(), new);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let id = work.apply(operation).await?;
        let view = work.grant(&org.place(), id).await?;
        work.commit(view).await
    }

    pub async fn update_member(&self, org: OrgId, id: GrantId, asked: GrantPatch) -> Result<Grant> {
        let operation = operations::update(id.into(), asked);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        org.require(Permission::MemberManage)?;
        work.grant(&org.place(), id).await?;
        work.apply(operation).await?;
        let view = work.grant(&org.place(), id).await?;
        work.commit(view).await
    }

    pub async fn remove_member(&self, org: OrgId, id: GrantId) -> Result<()> {
        let operation = operations::remove(id.into());
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        org.require(Permission::MemberManage)?;
        work.grant(&org.place(), id).await?;
        work.apply(operation).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    pub(crate) async fn grant(&mut self, org: &Place, id: GrantId) -> Result<Grant> {
        let grant = store::grants::get(&mut self.tx, org.no(), id).await?;
        let mut view =
            self.caller.grant_view(grant.ok_or_else(|| Problem::not_found("role given at this org"))?, &org.path);
        givers::fill(&mut self.tx, givers::each([&mut view]), None).await.map(|()| view)
    }
}
