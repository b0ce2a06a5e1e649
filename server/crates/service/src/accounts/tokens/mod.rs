//! API tokens of users and service accounts.

pub mod operations;

use orgtree_core::{
    ids::{PrincipalId, TokenId},
    permission::Permission,
    problem::{Code, Problem},
    time::Timestamp,
    wire::{EventActor, NewScopedToken, Page, Paging, PrincipalKind, ScopedToken, Token},
};
use orgtree_db::{Reads, Tx, WriteTx};
use orgtree_store::{self as store, credentials::Credential, paging::Window};

use crate::{Actor, Result, kernel::work::Work, secrets};

/// Lets secret scanners and people recognise a leaked token.
const PREFIX: &str = "orgtree_";

fn view(credential: Credential, last_used_at: Option<Timestamp>) -> ScopedToken {
    let Credential { id, name, created_at, expires_at, scopes, created_by, .. } = credential;
    let mut view = ScopedToken::from(Token { id, name, secret: None, created_at, expires_at });
    view.scopes = scopes.map(|scopes| scopes.0);
    view.created_by = created_by.map(|(id, name)| EventActor::new(id, name));
    view.last_used_at = last_used_at;
    view
}

impl Actor {
    pub async fn tokens(&self, holder: PrincipalId, paging: Paging) -> Result<Page<ScopedToken>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        work.require_token_holder(holder).await?;
        let Page { items, next_cursor } = store::credentials::tokens(&mut work.tx, holder, &window).await?;
        Ok(Page { items: self.token_views(&mut work.tx, items).await?, next_cursor })
    }

    pub async fn token(&self, holder: PrincipalId, id: TokenId) -> Result<ScopedToken> {
        let mut work = self.read().await?;
        work.require_token_holder(holder).await?;
        let token = work.token(holder, id).await?;
        self.token_views(&mut work.tx, vec![token]).await?.pop().ok_or_else(|| Problem::not_found("token"))
    }

    async fn token_views(&self, tx: &mut Tx, tokens: Vec<Credential>) -> Result<Vec<ScopedToken>> {
        let stored = store::credentials::last_uses(tx, tokens.iter().map(|token| token.id).collect()).await?;
        let shown = |token: Credential| {
            let last_use = stored.get(&token.id).copied().max(self.service.uses.last(token.id));
            view(token, last_use)
        };
        Ok(tokens.into_iter().map(shown).collect())
    }

    pub async fn create_token(&self, holder: PrincipalId, new: NewScopedToken) -> Result<ScopedToken> {
        let mut work = self.write_with(&operations::locks(holder)).await?;
        work.require_token_holder(holder).await?;
        let token = work.issue_token(holder, new).await?;
        work.commit(token).await
    }

    pub async fn revoke_token(&self, holder: PrincipalId, id: TokenId) -> Result<()> {
        let operation = operations::revoke(id);
        let mut work = self.write_for(&operation).await?;
        work.require_token_holder(holder).await?;
        work.token(holder, id).await?;
        work.apply(operation).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    /// That the caller manages someone's tokens.
    async fn require_token_holder(&mut self, id: PrincipalId) -> Result<()> {
        match self.defined(PrincipalKind::ServiceAccount, id).await {
            Ok((_, home)) => self.caller.require_at(&home, Permission::MemberManage),
            Err(problem) if problem.code == Code::NotFound => self.user(id).await.map(drop),
            Err(problem) => Err(problem),
        }
    }

    async fn token(&mut self, holder: PrincipalId, id: TokenId) -> Result<Credential> {
        store::credentials::token(&mut self.tx, holder, id).await?.ok_or_else(|| Problem::not_found("token"))
    }
}

impl Work<WriteTx> {
    /// With a new secret.
    pub(crate) async fn issue_token(&mut self, holder: PrincipalId, new: NewScopedToken) -> Result<ScopedToken> {
        let secret = secrets::generate(PREFIX)?;
        let mut token = view(self.apply(operations::create(holder, new, &secret)).await?, None);
        token.token.secret = Some(secret);
        Ok(token)
    }
}
