//! Proving who someone is: passwords, sign-ins and API tokens.

use std::net::IpAddr;

use orgtree_core::{
    ids::{PrincipalId, TokenId},
    problem::{Code, Problem},
    text::Secret,
    time::Timestamp,
    wire::{ChangePassword, Me, SignIn, TokenScope},
};
use orgtree_db::{Reads, WriteTx};
use orgtree_store::{
    self as store,
    credentials::{Credential, Kind},
    digest::Digest,
};

use super::uses::TokenUses;
use crate::{
    Actor, Result, Service,
    kernel::{
        events::Note,
        givers,
        locks::Locks,
        scopes,
        work::{Work, deactivated},
    },
    secrets,
};

pub const SESSION_DAYS: i64 = 14;

/// The secret that came with a request.
#[derive(Clone)]
pub struct Presented {
    pub(crate) secret: (Kind, Digest),
    /// The scopes that the route accepts.
    pub(crate) accepted: &'static [TokenScope],
}

impl Presented {
    pub fn token(secret: &str, accepted: &'static [TokenScope]) -> Self {
        Self { secret: (Kind::Token, Digest::of(secret)), accepted }
    }

    pub fn cookie(secret: &str) -> Self {
        Self { secret: (Kind::Session, Digest::of(secret)), accepted: &[] }
    }

    /// Authenticates a request. `stored` is what the secret's digest finds, in the database or in the memory of
    /// decisions. It counts as a use of that credential, also if its scopes then refuse the request.
    pub(crate) fn admit<'a>(
        &self,
        stored: Option<&'a Credential>,
        uses: &TokenUses,
        now: Timestamp,
    ) -> Result<(PrincipalId, &'a Credential)> {
        let live = stored.filter(|credential| now.is_within(credential.expires_at));
        let (holder, credential) =
            live.and_then(|it| Some((it.holder?, it))).ok_or_else(|| unknown_credential(self.secret.0))?;
        if self.secret.0 == Kind::Token {
            uses.note(credential.id, now);
        }
        scopes::admit(credential, self.accepted).map(|()| (holder, credential))
    }
}

pub fn unknown_credential(kind: Kind) -> Problem {
    let advice = if kind == Kind::Token {
        "The API token is unknown, revoked or expired."
    } else {
        "Your sign-in has ended. Sign in again."
    };
    Problem::new(Code::Unauthenticated, advice)
}

/// Stores a new secret's digest, and returns the secret.
pub async fn issue(
    tx: &mut WriteTx,
    kind: Kind,
    holder: Option<PrincipalId>,
    now: Timestamp,
    expires_at: Option<Timestamp>,
) -> Result<Secret> {
    let secret = secrets::generate("")?;
    let credential = Credential::new(holder, now, expires_at);
    store::credentials::insert(tx, kind, &credential, &Digest::of(&secret.0)).await.map(|()| secret)
}

fn wrong_password() -> Problem {
    Problem::new(Code::Unauthenticated, "The e-mail address or the password is wrong.")
}

impl Service {
    #[doc(hidden)]
    pub async fn authenticate(&self, presented: Presented) -> Result<Actor> {
        let (kind, digest) = &presented.secret;
        let found = store::credentials::find(&mut *self.db.read_autocommit().await?, *kind, digest, self.now()).await?;
        let (id, credential) = presented.admit(found.as_ref(), &self.uses, self.now())?;
        Ok(Actor {
            service: self.clone(),
            id,
            credential: credential.clone(),
            kind: *kind,
            held_back: None,
            receipt: None,
            reason: None,
        })
    }

    pub(crate) fn require_password_sign_in(&self) -> Result<()> {
        let detail = "Password sign-in is switched off here. Use single sign-on.";
        if self.settings.password_sign_in { Ok(()) } else { Err(Problem::new(Code::Forbidden, detail)) }
    }

    #[doc(hidden)]
    pub async fn sign_in(&self, asked: SignIn, from: Option<IpAddr>) -> Result<(Me, Secret)> {
        self.require_password_sign_in()?;
        let (user, is_right) = self.check_password(asked.email.as_str(), &asked.password, from).await?;
        let user = match user {
            Some(user) if is_right && user.who.active => user,
            user => {
                let (cause, refusal) = match (&user, is_right) {
                    (None, _) => ("unknown address", wrong_password()),
                    (Some(_), false) => ("wrong password", wrong_password()),
                    (Some(_), true) => ("deactivated", deactivated()),
                };
                self.log_failure(user.as_ref().map(|user| &user.who), cause, from).await?;
                return Err(refusal);
            }
        };
        let work = self.work(self.lock(&Locks::account(user.who.id)).await?, user.who.id).await?;
        // The password may have been changed while the old one was being checked.
        if work.caller.me.password_hash != user.password_hash {
            return Err(wrong_password());
        }
        work.sign_in("password", from).await
    }
}

impl Actor {
    pub async fn me(&self) -> Result<Me> {
        self.read().await?.me().await
    }

    /// Ends the caller's sign-in. An API token is left alone.
    pub async fn sign_out(&self) -> Result<()> {
        let mut tx = self.service.db.write().await?;
        if self.kind == Kind::Session {
            store::credentials::delete(&mut tx, self.credential.id).await?;
        }
        tx.commit().await
    }

    pub async fn change_password(&self, asked: ChangePassword, from: Option<IpAddr>) -> Result<()> {
        let caller = self.read().await?.caller;
        let me = caller.me.clone();
        let email = me.who.email.ok_or_else(|| Problem::new(Code::Forbidden, "A service account has no password."))?;
        if me.password_hash.is_some() {
            let current = asked.current_password.ok_or_else(|| Problem::invalid("currentPassword", "is required"))?;
            if !self.service.check_password(&email, &current, from).await?.1 {
                return Err(Problem::invalid("currentPassword", "is wrong"));
            }
        } else {
            caller.check_own_password()?;
        }
        let hash = secrets::hash_password("newPassword", &asked.new_password).await?;
        let mut work = self.write_with(&Locks::account(self.id)).await?;
        if work.caller.me.password_hash != me.password_hash {
            return Err(Problem::invalid("currentPassword", "has just been changed"));
        }
        work.set_password(hash, Some(self.credential.id)).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    async fn me(&mut self) -> Result<Me> {
        let caller = &self.caller;
        let live = caller.grants_as_held().filter(|grant| caller.now.is_within(grant.expires_at));
        let mut grants = Vec::from_iter(live.map(|grant| caller.grant_view(grant.clone(), &grant.at.path)));
        givers::fill(&mut self.tx, givers::each(&mut grants), None).await?;
        Ok(Me {
            id: caller.id(),
            kind: caller.me.who.kind,
            name: caller.me.who.name.clone(),
            email: caller.me.who.email.clone(),
            operator: caller.me.operator,
            has_password: caller.me.password_hash.is_some(),
            grants,
            max_depth: self.max_depth,
        })
    }
}

impl Work<WriteTx> {
    /// `method` is how they have proved who they are.
    pub(crate) async fn open_session(&mut self, method: &str, from: Option<IpAddr>) -> Result<Secret> {
        let note = Note::principal("session.create", &self.caller.me.who);
        self.record(note.value("method", None, Some(method)).value("address", None, from));
        let now = self.caller.now;
        issue(&mut self.tx, Kind::Session, Some(self.caller.id()), now, Some(now.plus_days(SESSION_DAYS))).await
    }

    /// Commits, with a new sign-in for the caller.
    pub(crate) async fn sign_in(mut self, method: &str, from: Option<IpAddr>) -> Result<(Me, Secret)> {
        let answer = (self.me().await?, self.open_session(method, from).await?);
        self.commit(answer).await
    }

    /// Also ends every sign-in but `keep`, and any link that could set the password again.
    pub(crate) async fn set_password(&mut self, hash: String, keep: Option<TokenId>) -> Result<()> {
        self.caller.me.password_hash = Some(hash);
        store::principals::update(&mut self.tx, &mut self.caller.me).await?;
        store::credentials::revoke(&mut self.tx, self.caller.id(), &[Kind::Session, Kind::Recovery], keep).await?;
        self.record(Note::principal("user.password", &self.caller.me.who));
        Ok(())
    }
}
