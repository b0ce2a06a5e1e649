//! Making and revoking API tokens. A service account's token gives all that it holds. A user's is their own affair, or an
//! operator's.

use std::collections::BTreeSet;

use orgtree_core::{
    change::Need,
    ids::{PrincipalId, TokenId},
    problem::{Code, Problem},
    text::Secret,
    time::{Timestamp, sooner},
    wire::{NewScopedToken, PrincipalKind},
};
use orgtree_db::Json;
use orgtree_store::{self as store, credentials::Credential, digest::Digest, facts::select, phrase, phrases::Piece};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
        },
        events::Note,
        locks::Locks,
    },
};

pub fn locks(holder: PrincipalId) -> Locks {
    Locks::tree_of(holder.0).and(Locks::account(holder))
}

/// No plan holds it, since its secret is shown only once.
pub fn create(holder: PrincipalId, new: NewScopedToken, secret: &Secret) -> Definition<Credential> {
    let digest = Digest::of(&secret.0);
    Definition::new(phrase!["Make a token for ", holder], locks(holder), move |draft| {
        Box::pin(draft.create_token(holder, new, digest))
    })
}

pub fn revoke(id: TokenId) -> Definition {
    Definition::new(phrase!["Revoke ", Piece::Token(id)], Locks::home_of(id.0), move |draft| {
        Box::pin(draft.revoke_token(id))
    })
    .about(Subject::Token(id))
}

impl Draft<'_> {
    /// Requires that the caller manages someone's tokens. Returns whether that is a service account.
    async fn require_token_holder(&mut self, id: PrincipalId) -> Result<bool> {
        let caller = self.caller()?;
        self.load([select::principals(&[id])]).await?;
        if self.change.after().principal(id).is_some_and(|fact| fact.kind == PrincipalKind::ServiceAccount) {
            return self.managed_home(PrincipalKind::ServiceAccount, id).await.map(|_| true);
        }
        if id != caller.id() && !caller.me.operator {
            return Err(Problem::not_found("user"));
        }
        caller.check_change_of_operator(self.account(id).await?.operator && id != caller.id()).map(|()| false)
    }

    async fn create_token(&mut self, holder: PrincipalId, new: NewScopedToken, digest: Digest) -> Result<Credential> {
        let (caller, now) = (self.caller()?, self.change.now());
        let is_service_account = self.require_token_holder(holder).await?;
        caller.check_expiry(new.expires_at)?;
        let who = self.who(holder)?;
        if !who.active {
            return Err(Problem::new(Code::Invalid, format!("{} is deactivated. Reactivate them first.", who.name)));
        }
        caller.check_new_scopes(new.scopes.as_deref())?;
        let maker = caller.token.as_ref();
        let mut ends_by = maker.and_then(|maker| maker.ends_by);
        if is_service_account {
            self.change.act_for(holder);
            self.load_need(Need::HoldingsOf(vec![holder])).await?;
            ends_by = sooner(ends_by, self.change.manages_until(holder));
        }
        // A token may be rotated, but not traded for one that lives longer.
        let lifetime =
            maker.filter(|_| holder == caller.id()).and_then(|maker| Some(maker.expires_at?.0 - maker.created_at.0));
        let expires_at = sooner(sooner(new.expires_at, ends_by), lifetime.map(|span| Timestamp(now.0 + span)));
        let inherited = maker.filter(|_| caller.me.who.kind == PrincipalKind::ServiceAccount);
        let token = Credential {
            name: new.name.into_string(),
            scopes: new.scopes.map(|scopes| Json(Vec::from_iter(BTreeSet::from_iter(scopes)))),
            created_by: Some((caller.id(), caller.me.who.name.clone())),
            ends_by,
            first_maker: inherited.and_then(|maker| maker.first_maker).or(Some(caller.id())),
            ..Credential::new(Some(holder), now, expires_at)
        };
        self.record(self.token_note("token.create", &token)?);
        self.records.tokens.push((token.clone(), digest));
        Ok(token)
    }

    /// Revoking what has been revoked changes nothing, so that does not hold up a scheduled plan.
    async fn revoke_token(&mut self, id: TokenId) -> Result<()> {
        let Some(token) = store::credentials::tokens_by_id(&mut self.tx, &[id]).await?.pop() else {
            let made = store::audit::about(&mut self.tx, vec![id.0], &["token.create"]).await?;
            return if made.is_empty() { Err(Problem::not_found("token")) } else { Ok(()) };
        };
        self.records.named_tokens.push(id);
        if self.records.revoked.contains_key(&id) {
            return Ok(());
        }
        let holder = known(token.holder)?;
        match self.require_token_holder(holder).await {
            Ok(true) => self.change.take_from(holder),
            Ok(false) => {}
            Err(problem) if problem.code == Code::NotFound => return Err(Problem::not_found("token")),
            Err(problem) => return Err(problem),
        }
        self.drop_token(&token)
    }

    /// Revokes a token whose holder is loaded, where some other right covers that.
    pub fn drop_token(&mut self, token: &Credential) -> Result<()> {
        let holder = self.who(known(token.holder)?)?;
        if self.records.revoked.insert(token.id, (token.name.clone(), holder)).is_none() {
            self.record(self.token_note("token.revoke", token)?);
        }
        Ok(())
    }

    fn token_note(&self, action: &'static str, token: &Credential) -> Result<Note> {
        let holder = known(token.holder)?;
        let home = self.place_if(known(self.change.after().principal(holder))?.home_no())?;
        let note = Note::new(action, "token", token.id.0, &token.name).concerning(&self.who(holder)?).at(home.as_ref());
        Ok(note.with(|details| details.expires_at = token.expires_at))
    }
}
