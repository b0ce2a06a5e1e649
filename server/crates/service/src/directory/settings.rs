//! Connecting a directory, and seeing how it fares.

use orgtree_core::{
    ids::{OrgId, PrincipalId},
    permission::Permission,
    problem::Problem,
    role::BuiltIn,
    wire::{Directory, DirectoryRequest, NewGrant, NewScopedToken, PrincipalKind, ScopedToken, TokenScope},
};
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    directories::{self, groups, users},
};

use crate::{Actor, Result, members};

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
        let (mut work, org) = self.write_at(org).await?;
        org.require(Permission::MemberManage)?;
        work.caller.require_operator("make a directory's token")?;
        let id = match directories::get(&mut work.tx, org.no).await?.account {
            Some(id) => id,
            None => {
                let name = "Directory".parse().map_err(internal)?;
                let id = work
                    .apply(crate::groups::operations::create(PrincipalKind::ServiceAccount, org.id.into(), name))
                    .await?;
                let admin = NewGrant { principal_id: id, role: BuiltIn::Admin.into(), expires_at: None };
                work.apply(members::operations::add(org.id.into(), admin)).await?;
                id
            }
        };
        directories::set_account(&mut work.tx, org.no, id).await?;
        let new = NewScopedToken::new("SCIM".parse().map_err(internal)?, None, Some(vec![TokenScope::Provision]));
        let token = work.issue_token(id, new).await?;
        work.commit((id, token)).await
    }

    /// Only for the directory's own account, or a caller who manages members there, so that no stranger can write on the org's page.
    pub async fn note_scim_request(
        &self,
        org: OrgId,
        request: String,
        status: u16,
        mut error: Option<String>,
    ) -> Result<()> {
        let mut work = self.write(&[]).await?;
        let org = store::orgs::get(&mut work.tx, org).await?.ok_or_else(|| Problem::not_found("org"))?;
        if let Err(refusal) = work.caller.require_at(&(&org).into(), Permission::MemberManage) {
            if directories::get(&mut work.tx, org.no).await?.account != Some(self.id) {
                return Err(refusal);
            }
            error = Some(format!(
                "The service account {} can no longer manage members here. Give it the Admin role again, under Members.",
                work.caller.me.who.name
            ));
        }
        let request = DirectoryRequest { at: work.caller.now, request, status, error };
        directories::note_request(&mut work.tx, org.no, &request).await?;
        work.tx.commit().await
    }
}
