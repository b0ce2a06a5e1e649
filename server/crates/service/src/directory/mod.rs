//! An org's directory: the users and groups that it lists by SCIM. What they gain or lose takes the path of every change,
//! by the rights of the token's holder.

mod groups;
mod settings;
mod users;

use orgtree_core::{
    ids::{OrgId, PrincipalId},
    permission::Permission,
    wire::API_BASE,
};
use orgtree_db::{Reads, WriteTx};
use orgtree_scim::{
    Document, Outcome,
    patch::Edit,
    schema::{ResourceType, USER},
    search::{Search, Shape},
};
use orgtree_store::orgs::Place;
use serde_json::Value;

use crate::{Actor, Result, kernel::work::Work};

/// A PUT or a PATCH.
pub enum Revision {
    Whole(Document),
    Edits(Vec<Edit>),
}

/// One request's work on a directory that the caller may keep.
struct DirectoryRequest<X> {
    work: Work<X>,
    org: Place,
    url: String,
}

impl Actor {
    fn directory_url(&self, org: OrgId) -> String {
        format!("{}{API_BASE}/orgs/{org}/scim/v2", self.service.settings.origin())
    }

    async fn directory_request<X: Reads>(&self, mut work: Work<X>, org: OrgId) -> Result<DirectoryRequest<X>> {
        let org = work.org(org).await?;
        org.require(Permission::MemberManage)?;
        work.caller.require_provisioner("use SCIM")?;
        Ok(DirectoryRequest { url: self.directory_url(org.id), org: org.place(), work })
    }

    /// An account is locked when it is read. The directory deactivates only one that holds nothing in another tree.
    async fn directory_to_write(&self, org: OrgId) -> Result<DirectoryRequest<WriteTx>> {
        self.directory_request(self.write(&[org.0]).await?, org).await
    }

    /// The directory's URL, if the caller may use it.
    pub async fn scim_url(&self, org: OrgId) -> Result<String> {
        Ok(self.directory_request(self.read().await?, org).await?.url)
    }

    pub async fn scim_search(&self, org: OrgId, kinds: &[&'static ResourceType], mut search: Search) -> Outcome<Value> {
        let mut request = self.directory_request(self.read().await?, org).await?;
        for (kind, filter) in search.among(kinds)? {
            let shown = search.shape.on(kind);
            match *kind == USER {
                true => request.find_users(filter, &shown, &mut search.page).await?,
                false => request.find_groups(filter, &shown, &mut search.page).await?,
            }
        }
        Ok(search.page.answer())
    }

    pub async fn scim_read(
        &self,
        org: OrgId,
        kind: &'static ResourceType,
        id: PrincipalId,
        shape: Shape,
    ) -> Outcome<Value> {
        Ok(self.directory_request(self.read().await?, org).await?.shown(kind, id, &shape, false).await?)
    }

    /// Returns its URL too.
    pub async fn scim_create(
        &self,
        org: OrgId,
        kind: &'static ResourceType,
        new: Document,
        shape: Shape,
    ) -> Outcome<(String, Value)> {
        let mut request = self.directory_to_write(org).await?;
        let id = if *kind == USER { request.create_user(new).await? } else { request.create_group(new).await? };
        let answer = (format!("{}{}/{id}", request.url, kind.endpoint), request.shown(kind, id, &shape, false).await?);
        Ok(request.work.commit(answer).await?)
    }

    pub async fn scim_revise(
        &self,
        org: OrgId,
        kind: &'static ResourceType,
        id: PrincipalId,
        revision: Revision,
        shape: Shape,
    ) -> Outcome<Value> {
        let mut request = self.directory_to_write(org).await?;
        let is_patch = matches!(revision, Revision::Edits(_));
        match *kind == USER {
            true => request.revise_user(id, revision).await?,
            false => request.revise_group(id, revision).await?,
        }
        let answer = request.shown(kind, id, &shape, is_patch).await?;
        Ok(request.work.commit(answer).await?)
    }

    pub async fn scim_delete(&self, org: OrgId, kind: &ResourceType, id: PrincipalId) -> Outcome<()> {
        let mut request = self.directory_to_write(org).await?;
        match *kind == USER {
            true => request.delete_user(id).await?,
            false => request.delete_group(id).await?,
        }
        Ok(request.work.commit(()).await?)
    }
}

impl<X: Reads> DirectoryRequest<X> {
    async fn shown(
        &mut self,
        kind: &'static ResourceType,
        id: PrincipalId,
        shape: &Shape,
        is_patch: bool,
    ) -> Result<Value> {
        let shown = shape.on(kind);
        let document = match *kind == USER {
            true => users::document(self.user(id).await?, &self.url),
            false => self.shown_group(id, &shown, is_patch).await?,
        };
        Ok(shown.applied_to(document))
    }
}
