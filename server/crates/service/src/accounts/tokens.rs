//! API tokens of users and service accounts.

use std::collections::BTreeSet;

use orgtree_core::{
    ids::{PrincipalId, TokenId},
    permission::Permission,
    problem::{Code, Problem},
    text::Secret,
    time::Timestamp,
    wire::{EventActor, NewScopedToken, Page, Paging, PrincipalKind, PrincipalRef, ScopedToken, Token},
};
use orgtree_db::{Json, Reads, Tx, WriteTx};
use orgtree_store::{
    self as store,
    credentials::{Credential, Kind},
    digest::Digest,
    orgs::Place,
    paging::Window,
    principals::PrincipalRow,
};

use crate::{
    Actor, Result,
    kernel::{change::Confirmed, events::Note, work::Work},
    secrets,
};

/// Lets secret scanners and people recognise a leaked token.
const PREFIX: &str = "orgtree_";

fn view(credential: Credential, last_used_at: Option<Timestamp>) -> ScopedToken {
    let Credential { id, name, created_at, expires_at, scopes, created_by, .. } = credential;
    let mut view = ScopedToken::from(Token { id, name, secret: None, created_at, expires_at });
    view.scopes = scopes.map(|scopes| scopes.0);
    view.created_by = created_by.map(|(id, name)| EventActor { id, name });
    view.last_used_at = last_used_at;
    view
}

fn note(action: &'static str, token: &Credential, holder: &PrincipalRef, home: Option<&Place>) -> Note {
    Note::new(action, "token", token.id.0, &token.name).concerning(holder).at(home)
}

impl Actor {
    pub async fn tokens(&self, holder: PrincipalId, paging: Paging) -> Result<Page<ScopedToken>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        work.token_holder(holder).await?;
        let Page { items, next_cursor } = store::credentials::tokens(&mut work.tx, holder, &window).await?;
        Ok(Page { items: self.token_views(&mut work.tx, items).await?, next_cursor })
    }

    pub async fn token(&self, holder: PrincipalId, id: TokenId) -> Result<ScopedToken> {
        let mut work = self.read().await?;
        work.token_holder(holder).await?;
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
        let mut work = self.write_everything().await?;
        let holder = work.token_holder(holder).await?;
        work.caller.check_expiry(new.expires_at)?;
        if !holder.who.active {
            return Err(Problem::new(
                Code::Invalid,
                format!("{} is deactivated. Reactivate them first.", holder.who.name),
            ));
        }
        work.act_for(&holder).await?;
        let token = work.issue_token(&holder, new).await?;
        work.commit(token).await
    }

    pub async fn revoke_token(&self, holder: PrincipalId, id: TokenId) -> Result<()> {
        let mut work = self.write_everything().await?;
        let holder = work.token_holder(holder).await?;
        let token = work.token(holder.who.id, id).await?;
        work.act_for(&holder).await?;
        store::credentials::delete(&mut work.tx, id).await?;
        work.record(note("token.revoke", &token, &holder.who, holder.home.as_ref()));
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    /// Someone whose tokens the caller manages.
    async fn token_holder(&mut self, id: PrincipalId) -> Result<PrincipalRow> {
        match self.defined(PrincipalKind::ServiceAccount, id).await {
            Ok((account, home)) => self.caller.require_at(&home, Permission::MemberManage).map(|()| account),
            Err(problem) if problem.code == Code::NotFound => self.user(id).await,
            Err(problem) => Err(problem),
        }
    }

    async fn token(&mut self, holder: PrincipalId, id: TokenId) -> Result<Credential> {
        store::credentials::token(&mut self.tx, holder, id).await?.ok_or_else(|| Problem::not_found("token"))
    }
}

impl Work<WriteTx> {
    /// A service account's token gives all that it holds. A user's is their own affair, or an operator's.
    async fn act_for(&mut self, holder: &PrincipalRow) -> Result<()> {
        self.caller.check_change_of_operator(holder.operator && holder.who.id != self.caller.id())?;
        if holder.home.is_some() {
            let mut draft = self.draft();
            draft.act_for(holder.who.id).await?;
            draft.write(Confirmed::WithoutPreview).await?;
        }
        Ok(())
    }

    /// With a new secret. The caller has been found to manage the holder's tokens.
    pub(crate) async fn issue_token(&mut self, holder: &PrincipalRow, new: NewScopedToken) -> Result<ScopedToken> {
        self.caller.check_new_scopes(new.scopes.as_deref())?;
        let secret = secrets::generate(PREFIX)?;
        let mut token = view(self.write_token(holder, new, &secret).await?, None);
        token.token.secret = Some(secret);
        Ok(token)
    }

    pub(super) async fn write_token(
        &mut self,
        holder: &PrincipalRow,
        new: NewScopedToken,
        secret: &Secret,
    ) -> Result<Credential> {
        let token = Credential {
            name: new.name.into_string(),
            scopes: new.scopes.map(|scopes| Json(Vec::from_iter(BTreeSet::from_iter(scopes)))),
            created_by: Some((self.caller.id(), self.caller.me.who.name.clone())),
            ..Credential::new(Some(holder.who.id), self.caller.now, new.expires_at)
        };
        store::credentials::insert(&mut self.tx, Kind::Token, &token, &Digest::of(&secret.0)).await?;
        self.record(note("token.create", &token, &holder.who, holder.home.as_ref()));
        Ok(token)
    }
}
