//! Seeing and removing a user's links to identity providers.

use orgtree_core::{
    ids::PrincipalId,
    problem::Problem,
    wire::{IdentityFilter, LinkedIdentity, Page, Paging, PrincipalRef},
};
use orgtree_db::WriteTx;
use orgtree_store::{self as store, credentials::Kind, paging::Window, principals::PrincipalRow};

use crate::{
    Actor, Result,
    kernel::{change::Confirmed, events::Note, locks::Locks, work::Work},
};

/// `action` is `user.link` or `user.unlink`.
pub(super) fn note(action: &'static str, user: &PrincipalRef, issuer: &str) -> Note {
    Note::principal(action, user).changed(vec![issuer.into()], &user.name)
}

impl Actor {
    pub async fn identities(&self, user: PrincipalId, paging: Paging) -> Result<Page<LinkedIdentity>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        work.user(user).await?;
        let in_use = self.service.settings.oidc.as_ref().map(|oidc| &oidc.issuer);
        let view = |(issuer, subject)| LinkedIdentity { current: Some(&issuer) == in_use, issuer, subject };
        let identities = store::identities::of(&mut work.tx, user).await?.into_iter().map(view).collect();
        Ok(window.of(identities, |identity: &LinkedIdentity| &identity.issuer, |identity| identity.issuer.clone()))
    }

    /// Whoever came in through a wrong link must not stay in, so all that they could have given themselves ends.
    /// An operator who unlinks their own account keeps their password, and the credential that they are using.
    pub async fn unlink(&self, user: PrincipalId, filter: IdentityFilter) -> Result<()> {
        let mapped = self.service.settings.oidc.iter().flat_map(|oidc| &oidc.groups);
        let memberships = Vec::from_iter(mapped.map(|(_, group)| (*group, false)));
        let locks = Locks::trees_of(memberships.iter().map(|(group, _)| group.0)).and(Locks::account(user));
        let mut work = self.write_with(&locks).await?;
        let account = work.user(user).await?;
        let user = account.who.clone();
        work.caller.require_operator("unlink a user from an identity provider")?;
        work.caller.check_change_of_operator(account.operator)?;
        let mut links = store::identities::of(&mut work.tx, user.id).await?;
        links.retain(|(issuer, _)| filter.issuer.as_ref().is_none_or(|wanted| wanted == issuer));
        if links.is_empty() {
            return Err(Problem::not_found("link"));
        }
        for (issuer, _) in links {
            store::identities::unlink(&mut work.tx, user.id, &issuer).await?;
            work.record(note("user.unlink", &user, &issuer));
        }
        let kinds = [Kind::Session, Kind::Token, Kind::Recovery];
        store::credentials::revoke(&mut work.tx, user.id, &kinds, Some(self.credential.id)).await?;
        if user.id != self.id {
            work.remove_password(&account).await?;
        }
        let mut draft = self.service.own_draft(&mut work.tx, &mut work.log);
        draft.follow_provider(user.id, &memberships).await?;
        draft.write(Confirmed::WithoutPreview).await?;
        work.commit(()).await
    }
}

impl Work<WriteTx> {
    async fn remove_password(&mut self, account: &PrincipalRow) -> Result<()> {
        if account.password_hash.is_none() {
            return Ok(());
        }
        let mut draft = self.draft();
        draft.edit_user(account, PrincipalRow { password_hash: None, ..account.clone() }).await?;
        draft.write(Confirmed::WithoutPreview).await.map(drop)
    }

    /// Removes an account's password and links, so that its address can pass to somebody else.
    pub(crate) async fn vacate(&mut self, account: &PrincipalRow) -> Result<()> {
        for (issuer, _) in store::identities::of(&mut self.tx, account.who.id).await? {
            store::identities::unlink(&mut self.tx, account.who.id, &issuer).await?;
            self.record(note("user.unlink", &account.who, &issuer));
        }
        self.remove_password(account).await
    }
}
