//! Connecting a directory, and seeing how it fares.

use orgtree_core::{
    ids::{OrgId, PrincipalId},
    permission::Permission,
    role::BuiltIn,
    wire::{Directory, DirectoryRequest, NewGrant, NewScopedToken, PrincipalKind, ScopedToken, TokenScope},
};
use orgtree_logging::internal;
use orgtree_store::directories::{self, groups, users};

use crate::{Actor, Result, kernel::change::Confirmed};

impl Actor {
    pub async fn directory(&self, org: OrgId) -> Result<Directory> {
        let (mut work, org) = self.read_at(org).await?;
        org.require(Permission::MemberManage)?;
        let row = directories::get(&mut work.tx, org.no).await?;
        Ok(Directory {
            url: self.directory_url(org.id),
            service_account_id: row.account,
            user_count: users::count(&mut work.tx, org.no).await? as u64,
            group_count: groups::count(&mut work.tx, org.no).await?,
            last_request: row.last_request.map(|request| request.0),
            last_error: row.last_error.map(|request| request.0),
        })
    }

    /// The first also makes the service account that holds them, an admin of the org. Returns that with the token.
    pub async fn create_directory_token(&self, org: OrgId) -> Result<(PrincipalId, ScopedToken)> {
        let mut work = self.write_everything().await?;
        let org = work.org(org).await?;
        org.require(Permission::MemberManage)?;
        work.caller.require_operator("make a directory's token")?;
        let known = directories::get(&mut work.tx, org.no).await?.account;
        let account = match known {
            Some(id) => work.managed(PrincipalKind::ServiceAccount, id).await?.0,
            None => {
                work.define(PrincipalKind::ServiceAccount, &org.place(), "Directory".parse().map_err(internal)?).await?
            }
        };
        let id = account.who.id;
        let mut draft = work.draft();
        if known.is_none() {
            draft
                .add_member(org.id, NewGrant { principal_id: id, role: BuiltIn::Admin.into(), expires_at: None })
                .await?;
        }
        draft.act_for(id).await?;
        draft.write(Confirmed::WithoutPreview).await?;
        directories::set_account(&mut work.tx, org.no, id).await?;
        let new = NewScopedToken::new("SCIM".parse().map_err(internal)?, None, Some(vec![TokenScope::Provision]));
        let token = work.issue_token(&account, new).await?;
        work.commit((id, token)).await
    }

    /// Only for a caller who manages members there, so that no stranger can write on the org's page.
    pub async fn note_scim_request(
        &self,
        org: OrgId,
        request: String,
        status: u16,
        error: Option<String>,
    ) -> Result<()> {
        let mut work = self.write(&[]).await?;
        let org = work.org(org).await?;
        org.require(Permission::MemberManage)?;
        let request = DirectoryRequest { at: work.caller.now, request, status, error };
        directories::note_request(&mut work.tx, org.no, &request).await?;
        work.tx.commit().await
    }
}
