//! Deny and allowed-types policies.

pub mod operations;
mod undo;

use orgtree_core::{
    ids::{OrgId, PolicyId},
    path::Path,
    problem::Problem,
    wire::{Inherited, NewPolicy, Page, Paging, Policy, PolicyPatch},
};
use orgtree_db::Reads;
use orgtree_store::{self as store, paging::Window};

use crate::{
    Actor, Result,
    kernel::{caller::listed_orgs, change::Confirmed, edits::IfMatch, work::Work},
};

impl Actor {
    /// From the top down.
    pub async fn policies(&self, org: OrgId, asked: Inherited, paging: Paging) -> Result<Page<Policy>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        let rows = store::policies::at(&mut work.tx, listed_orgs(&org.path, &asked)).await?;
        let page = window.of(rows, |_| "", |row| format!("{:02} {}", row.at.path.depth(), row.id));
        Ok(Page {
            items: work.caller.policy_views(&mut work.tx, page.items, Some(&org.path)).await?,
            next_cursor: page.next_cursor,
        })
    }

    pub async fn policy(&self, org: OrgId, id: PolicyId) -> Result<Policy> {
        let (mut work, org) = self.read_in_tree(org).await?;
        work.policy(&org.path, id).await
    }

    pub async fn create_policy(&self, org: OrgId, new: NewPolicy) -> Result<Policy> {
        let operation = operations::create(org.into(), new);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let id = work.apply(operation).await?;
        let view = work.policy(&org.path, id).await?;
        work.commit(view).await
    }

    pub async fn update_policy(
        &self,
        org: OrgId,
        id: PolicyId,
        asked: PolicyPatch,
        if_match: IfMatch,
    ) -> Result<Policy> {
        let operation = operations::update(id.into(), asked);
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let version = work.policy(&org.path, id).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        let view = Policy { inherited: false, ..work.policy(&org.path, id).await? };
        work.commit(view).await
    }

    pub async fn delete_policy(&self, org: OrgId, id: PolicyId, if_match: IfMatch) -> Result<()> {
        let operation = operations::delete(id.into());
        let mut work = self.write_for(&operation).await?;
        let org = work.org(org).await?;
        let version = work.policy(&org.path, id).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    /// A policy that applies at an org.
    async fn policy(&mut self, org: &Path, id: PolicyId) -> Result<Policy> {
        let mut rows = store::policies::at(&mut self.tx, org.orgs().collect()).await?;
        rows.retain(|row| row.id == id);
        self.caller.policy_views(&mut self.tx, rows, Some(org)).await?.pop().ok_or_else(|| Problem::not_found("policy"))
    }
}
