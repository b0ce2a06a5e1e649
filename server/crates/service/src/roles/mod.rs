//! Custom roles.

pub mod operations;
mod undo;

use orgtree_core::{
    ids::OrgId,
    path::Path,
    permission::Permission,
    problem::Problem,
    role::{BuiltIn, Role, RoleRef},
    wire::{self, Grant, Inherited, NewRole, Page, Paging, RolePatch, Share},
};
use orgtree_db::Reads;
use orgtree_store::{
    self as store,
    paging::{Window, by_name},
    roles::RoleRow,
};

use crate::{
    Actor, Result,
    kernel::{
        caller::{Caller, listed_orgs},
        change::Confirmed,
        edits::IfMatch,
        givers,
        work::Work,
    },
};

fn built_in_view(role: BuiltIn) -> wire::Role {
    let Role { id, name, permissions } = role.into();
    wire::Role { id, name, permissions, built_in: true, org_id: None, org_name: None, version: 1 }
}

fn view(caller: &Caller, row: RoleRow) -> wire::Role {
    let ((org_id, org_name), Role { id, name, permissions }) = (caller.shown_parts(&row.home), row.role);
    wire::Role { id, name, permissions, built_in: false, org_id, org_name, version: row.version }
}

impl Actor {
    /// The built-in roles, then the custom ones that are usable at the org.
    pub async fn roles(&self, org: OrgId, asked: Inherited, paging: Paging) -> Result<Page<wire::Role>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        let custom = store::roles::defined_at(&mut work.tx, &listed_orgs(&org.path, &asked)).await?;
        let built_in = BuiltIn::ALL.into_iter().filter(|_| asked.inherited != Some(false)).map(built_in_view);
        let roles = built_in.chain(custom.into_iter().map(|row| view(&work.caller, row))).collect();
        let order = |role: &wire::Role| match role.id {
            RoleRef::BuiltIn(role) => format!("0{}", role as u8),
            RoleRef::Custom(id) => format!("1{}", by_name(&role.name, id)),
        };
        Ok(window.of(roles, |role| &role.name, order))
    }

    pub async fn role(&self, org: OrgId, id: RoleRef) -> Result<wire::Role> {
        let (mut work, org) = self.read_in_tree(org).await?;
        work.usable_role(id, &org.path).await
    }

    /// Its grants at the org, below it and above it.
    pub async fn role_grants(&self, org: OrgId, id: RoleRef, paging: Paging) -> Result<Page<Grant>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::MemberRead)?;
        work.usable_role(id, &org.path).await?;
        let page = store::grants::list_of_role(&mut work.tx, id, &org.path, &window).await?;
        let mut page = page.map(|grant| work.caller.grant_view(grant, &org.path));
        givers::fill(&mut work.tx, givers::each(&mut page.items), None).await.map(|()| page)
    }

    /// Its shares of the subtree's resources, as far as the caller can read those.
    pub async fn role_shares(&self, org: OrgId, id: RoleRef, paging: Paging) -> Result<Page<Share>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::MemberRead)?;
        work.usable_role(id, &org.path).await?;
        let readable = work.caller.resource_reach(&mut work.tx, &Permission::ResourceRead).await?;
        let page = store::shares::list_of_role(&mut work.tx, id, &org.path, readable, &window).await?;
        let mut page = page.map(|share| work.caller.share_view(share, None));
        givers::fill(&mut work.tx, givers::each(&mut page.items), None).await.map(|()| page)
    }

    pub async fn create_role(&self, org: OrgId, new: NewRole) -> Result<wire::Role> {
        let operation = operations::create(org.into(), new);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let id = RoleRef::Custom(work.apply(operation).await?);
        let view = work.custom_role(id, &org.path).await?;
        work.commit(view).await
    }

    pub async fn update_role(
        &self,
        org: OrgId,
        id: RoleRef,
        asked: RolePatch,
        if_match: IfMatch,
    ) -> Result<wire::Role> {
        let operation = operations::update(id, asked);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let version = work.custom_role(id, &org.path).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        let view = work.custom_role(id, &org.path).await?;
        work.commit(view).await
    }

    pub async fn delete_role(&self, org: OrgId, id: RoleRef, if_match: IfMatch) -> Result<()> {
        let operation = operations::delete(id);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let version = work.custom_role(id, &org.path).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    async fn usable_role(&mut self, id: RoleRef, at: &Path) -> Result<wire::Role> {
        match id {
            RoleRef::BuiltIn(role) => Ok(built_in_view(role)),
            RoleRef::Custom(_) => self.custom_role(id, at).await,
        }
    }

    /// One that can be used at this org.
    async fn custom_role(&mut self, id: RoleRef, at: &Path) -> Result<wire::Role> {
        let orgs = Vec::from_iter(at.orgs());
        let row = store::roles::defined_at(&mut self.tx, &orgs).await?.into_iter().find(|row| row.role.id == id);
        Ok(view(&self.caller, row.ok_or_else(|| Problem::not_found("custom role"))?))
    }
}
