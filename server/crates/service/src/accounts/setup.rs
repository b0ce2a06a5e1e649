//! The first operator, and getting back into an account.

use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    text::{Email, Secret},
    wire::{Installation, Link, Me, NewScopedToken, PrincipalKind, Recover, Setup},
};
use orgtree_db::{Tx, WriteTx};
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    credentials::{Credential, Kind},
    digest::Digest,
    principals::PrincipalRow,
};

use super::{sign_in::issue, tokens};
use crate::{
    Actor, Result, Service,
    kernel::{
        change::Confirmed,
        events::{Log, Note},
        locks::Locks,
        work::Work,
    },
    secrets,
};

const TOKEN_MIN_CHARS: usize = 32;
const RECOVERY_MINUTES: i64 = 24 * 60;

/// Only one request can make the first operator.
fn setting_up() -> Locks {
    Locks::name("setup".into())
}

impl Service {
    #[doc(hidden)]
    pub async fn installation(&self) -> Result<Installation> {
        Ok(Installation {
            needs_setup: !store::principals::any_user(&mut *self.db.read().await?).await?,
            password_sign_in: self.settings.password_sign_in,
            single_sign_on: self.settings.oidc.as_ref().map(|oidc| oidc.name.clone()),
        })
    }

    /// A new link while there is no user yet. Only its hash is stored, so each start prints another; all of them
    /// work until one is used.
    pub async fn setup_link(&self) -> Result<Option<String>> {
        let mut tx = self.lock(&setting_up()).await?;
        if store::principals::any_user(&mut tx).await? {
            return Ok(None);
        }
        let secret = issue(&mut tx, Kind::Setup, None, self.now(), None).await?;
        tx.commit().await.map(|()| Some(self.settings.link("setup", &secret)))
    }

    /// Creates the first operator with an API token. Does nothing once there is a user.
    pub async fn bootstrap(&self, email: Email, token: Secret, password: Option<Secret>) -> Result<()> {
        if token.0.len() < TOKEN_MIN_CHARS || !token.0.bytes().all(|byte| byte.is_ascii_graphic()) {
            let reason = format!("must be at least {TOKEN_MIN_CHARS} ASCII characters, with no spaces");
            return Err(Problem::invalid("ORGTREE_ADMIN_TOKEN", reason));
        }
        let hash = match &password {
            Some(password) => Some(secrets::hash_password("ORGTREE_ADMIN_PASSWORD", password).await?),
            None => None,
        };
        let mut tx = self.lock(&setting_up()).await?;
        if store::principals::any_user(&mut tx).await? {
            return Ok(());
        }
        let name = email.as_str().split('@').next().unwrap_or_default().to_owned();
        let mut work = self.first_operator(tx, email, name, hash).await?;

        let new = NewScopedToken::new("Unattended set-up".parse().map_err(internal)?, None, None);
        work.apply(tokens::operations::create(work.caller.id(), new, &token)).await?;
        work.commit(()).await
    }

    #[doc(hidden)]
    pub async fn set_up(&self, asked: Setup) -> Result<(Me, Secret)> {
        self.link_holder(&mut *self.db.read().await?, Kind::Setup, &asked.token).await?;
        let hash = secrets::hash_password("password", &asked.password).await?;
        let mut tx = self.lock(&setting_up()).await?;
        self.link_holder(&mut tx, Kind::Setup, &asked.token).await?;
        self.first_operator(tx, asked.email, asked.name.to_string(), Some(hash))
            .await?
            .sign_in("set-up link", None)
            .await
    }

    async fn first_operator(
        &self,
        mut tx: WriteTx,
        email: Email,
        name: String,
        password_hash: Option<String>,
    ) -> Result<Work<WriteTx>> {
        store::credentials::delete_setup_links(&mut tx).await?;
        let mut user = PrincipalRow::new(PrincipalKind::User, name, self.now());
        user.who.email = Some(email.to_string());
        user.email_verified = true;
        user.operator = true;
        user.password_hash = password_hash;
        self.work_as_new_user(tx, user).await
    }

    /// For someone who makes their own account.
    pub(crate) async fn work_as_new_user(&self, mut tx: WriteTx, user: PrincipalRow) -> Result<Work<WriteTx>> {
        let mut log = Log::default();
        let mut draft = self.own_draft(&mut tx, &mut log);
        let id = draft.add_user(user, None)?;
        draft.write(Confirmed::WithoutPreview).await?;
        let mut work = self.work(tx, id).await?;
        work.log = log;
        Ok(work)
    }

    async fn link_holder(&self, tx: &mut Tx, kind: Kind, token: &Secret) -> Result<Credential> {
        store::credentials::find(tx, kind, &Digest::of(&token.0), self.now()).await?.ok_or_else(|| {
            let advice = if kind == Kind::Setup {
                "Use the link that the server printed, or sign in."
            } else {
                "Ask an operator for a new one."
            };
            Problem::new(Code::NotFound, format!("This link has been used, or is not valid. {advice}"))
        })
    }

    /// For whoever has the host, and so the database. `as_operator` also reactivates and promotes the user.
    pub async fn recovery_link(&self, email: &Email, as_operator: bool) -> Result<Link> {
        let missing = || Problem::new(Code::NotFound, format!("No user has the address {email} in this database."));
        let found = store::principals::by_email(&mut *self.db.read().await?, email.as_str()).await?;
        let id = found.ok_or_else(missing)?.who.id;
        let mut tx = self.lock(&Locks::holder(id)).await?;
        let mut log = Log::default();
        let mut draft = self.own_draft(&mut tx, &mut log);
        let before = draft.account(id).await?;
        let mut user = before.clone();
        if as_operator && !(user.operator && user.who.active) {
            user.operator = true;
            user.who.active = true;
            draft.edit_user(&before, user.clone()).await?;
        }
        draft.write(Confirmed::WithoutPreview).await?;
        log.record(Note::principal("user.passwordLink", &user.who));
        let link = self.password_link(&mut tx, &user).await?;
        log.write(&mut tx, None, self.now()).await?;
        tx.commit().await.map(|()| link)
    }

    async fn password_link(&self, tx: &mut WriteTx, user: &PrincipalRow) -> Result<Link> {
        if !user.who.active {
            let detail = format!(
                "{} is deactivated. Reactivate them first, or run orgtree recover with --operator.",
                user.who.name
            );
            return Err(Problem::new(Code::Invalid, detail));
        }
        let expires_at = self.now().plus_minutes(RECOVERY_MINUTES);
        store::credentials::revoke(tx, user.who.id, &[Kind::Recovery], None).await?;
        let secret = issue(tx, Kind::Recovery, Some(user.who.id), self.now(), Some(expires_at)).await?;
        Ok(Link { url: self.settings.link("recover", &secret), expires_at })
    }

    #[doc(hidden)]
    pub async fn recover(&self, asked: Recover) -> Result<(Me, Secret)> {
        let holder = self.link_holder(&mut *self.db.read().await?, Kind::Recovery, &asked.token).await?.holder;
        let holder = holder.ok_or_else(|| Problem::not_found("user"))?;
        let hash = secrets::hash_password("password", &asked.password).await?;
        let mut tx = self.lock(&Locks::account(holder)).await?;
        self.link_holder(&mut tx, Kind::Recovery, &asked.token).await?;
        let mut work = self.work(tx, holder).await?;
        work.set_password(hash, None).await?;
        work.sign_in("password link", None).await
    }
}

impl Actor {
    pub async fn password_link(&self, user: PrincipalId) -> Result<Link> {
        let mut work = self.write_with(&Locks::account(user)).await?;
        let user = work.user(user).await?;
        work.caller.require_operator("make a password link")?;
        if user.who.id == self.id {
            work.caller.check_own_password()?;
        }
        let link = self.service.password_link(&mut work.tx, &user).await?;
        work.record(Note::principal("user.passwordLink", &user.who));
        work.commit(link).await
    }
}
