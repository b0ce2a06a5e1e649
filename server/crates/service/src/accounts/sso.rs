//! Turning an identity provider's word into a sign-in, or into a link to the account that is signed in.

use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    text::{Name, Secret},
    wire::{PrincipalKind, SsoFailure},
};
use orgtree_db::WriteTx;
use orgtree_logging::request_id;
use orgtree_oidc::{Failure, Identity, Oidc, Outcome, UnknownGroups};
use orgtree_store::{self as store, principals::PrincipalRow};

use super::identities::note;
use crate::{
    Actor, Result, Service,
    kernel::{
        change::Confirmed,
        events::{Log, Note},
    },
};

const TRUST_CURE: &str = "have the provider send email with email_verified or xms_edov, or, if people cannot \
                          choose their address there, list the domain in ORGTREE_OIDC_TRUSTED_DOMAINS";

pub struct Admission {
    /// `None` for someone who was signed in already.
    pub session: Option<Secret>,
    /// Whether mapped groups were withheld, because the provider did not say who is in them.
    pub lacks_groups: bool,
}

/// One person's return from the provider. It is the only writer of anything.
struct Arrival<'a> {
    service: &'a Service,
    oidc: &'a Oidc,
    identity: Identity,
    tx: WriteTx,
    log: Log,
}

impl Service {
    async fn arrival<'a>(&'a self, oidc: &'a Oidc, identity: Identity) -> Result<Arrival<'a>> {
        Ok(Arrival { service: self, oidc, identity, tx: self.lock_everything().await?, log: Log::default() })
    }

    #[doc(hidden)]
    pub async fn sign_in_as(&self, oidc: &Oidc, identity: Identity) -> Outcome<Admission> {
        let mut arrival = self.arrival(oidc, identity).await?;
        // A first user who is no operator would end set-up for good.
        if !store::principals::any_user(&mut arrival.tx).await? {
            let failure = Failure::new(SsoFailure::NotConfigured, "there is no operator yet");
            return Err(failure.cured_by("open the set-up link first"));
        }
        let mut user = match arrival.linked_account().await? {
            Some(user) => user,
            None => arrival.first_account().await?,
        };
        if !user.who.active {
            return Err(Failure::new(SsoFailure::Deactivated, format!("the user {} is deactivated", user.who.id)));
        }
        let lacks_groups = arrival.bring_up_to_date(&mut user).await?;
        let Arrival { mut tx, log, .. } = arrival;
        log.write(&mut tx, None, self.now()).await?;
        let (_, session) = self.work(tx, user.who.id).await?.sign_in().await?;
        Ok(Admission { session: Some(session), lacks_groups })
    }
}

impl Actor {
    /// The caller, if they are signed in. A link outlasts any token, so no token may make one.
    pub async fn in_person(&self) -> Result<PrincipalId> {
        match store::credentials::token(&mut *self.service.db.read().await?, self.id, self.credential.id).await? {
            Some(_) => {
                Err(Problem::new(Code::Forbidden, "An API token cannot link an account. Sign in, and open Account."))
            }
            None => Ok(self.id),
        }
    }

    /// The person has just proved to be both, so no address need match. It replaces their link to this issuer.
    pub async fn link_to(&self, oidc: &Oidc, identity: Identity) -> Outcome<Admission> {
        let mut arrival = self.service.arrival(oidc, identity).await?;
        let is_live = store::credentials::is_live(&mut arrival.tx, self.credential.id, self.service.now()).await?;
        let user = store::principals::get(&mut arrival.tx, self.id).await?.filter(|_| is_live);
        let mut user = user.ok_or_else(|| Failure::new(SsoFailure::SignedOut, "the sign-in has just ended"))?;
        match arrival.linked_account().await? {
            Some(other) if other.who.id != self.id => {
                let cause = format!("the subject is linked to the user {}", other.who.id);
                return Err(Failure::new(SsoFailure::IdentityTaken, cause));
            }
            Some(_) => {}
            None => {
                if store::identities::unlink(&mut arrival.tx, self.id, &oidc.issuer).await? {
                    arrival.log.record(note("user.unlink", &user.who, &oidc.issuer));
                }
                arrival.link(&user).await?;
            }
        }
        let lacks_groups = arrival.bring_up_to_date(&mut user).await?;
        let mut work = self.service.work(arrival.tx, self.id).await?;
        work.log = arrival.log;
        Ok(work.commit(Admission { session: None, lacks_groups }).await?)
    }
}

impl Arrival<'_> {
    async fn linked_account(&mut self) -> Result<Option<PrincipalRow>> {
        store::principals::by_identity(&mut self.tx, &self.oidc.issuer, &self.identity.subject).await
    }

    async fn holder_of_the_address(&mut self) -> Result<Option<PrincipalRow>> {
        match &self.identity.email {
            Some(email) => store::principals::by_email(&mut self.tx, email.as_str()).await,
            None => Ok(None),
        }
    }

    fn verified_address(&self) -> Option<String> {
        self.identity.email.as_ref().filter(|_| self.identity.email_is_verified).map(ToString::to_string)
    }

    /// Links the account that has their address, or a new one.
    async fn first_account(&mut self) -> Outcome<PrincipalRow> {
        let user = match self.holder_of_the_address().await? {
            // Both sides must stand behind the address, or whoever typed it on one side would get the other's account.
            Some(user) if !self.identity.email_is_verified => {
                return Err(address_taken(&user, "the provider has not verified it").cured_by(TRUST_CURE));
            }
            Some(user) if !user.email_verified => {
                let failure = address_taken(&user, "nobody has vouched for it there, as after an invitation");
                return Err(failure.cured_by("its holder can sign in another way, and link it under Account"));
            }
            Some(user) => user,
            None => self.new_account().await?,
        };
        self.link(&user).await.map(|()| user)
    }

    async fn new_account(&mut self) -> Result<PrincipalRow> {
        let email = self.verified_address();
        let stand_in = || email.iter().chain([&self.identity.subject]).find_map(|name| name.parse().ok());
        let name = self.identity.name.clone().or_else(stand_in).map_or_else(|| "Unnamed".into(), Name::into_string);
        let mut user = PrincipalRow::new(PrincipalKind::User, name, self.service.now());
        if email.is_none() {
            let request_id = request_id();
            let user = user.who.id.to_string();
            tracing::warn!(
                request_id,
                user,
                cure = TRUST_CURE,
                "a new user has no verified address, so none is stored"
            );
        }
        user.email_verified = email.is_some();
        user.who.email = email;
        store::principals::insert(&mut self.tx, &user).await?;
        self.log.record(Note::principal("user.create", &user.who));
        Ok(user)
    }

    async fn link(&mut self, user: &PrincipalRow) -> Outcome<()> {
        // An address that the provider has given to someone new must not open its earlier holder's account.
        if !store::identities::link(&mut self.tx, user.who.id, &self.oidc.issuer, &self.identity.subject).await? {
            let failure = address_taken(user, "that account is linked to another subject at this issuer");
            return Err(failure.cured_by("if it is the same person, an operator can unlink the account, under Users"));
        }
        self.log.record(note("user.link", &user.who, &self.oidc.issuer));
        Ok(())
    }

    /// Returns whether mapped groups were withheld.
    async fn bring_up_to_date(&mut self, user: &mut PrincipalRow) -> Result<bool> {
        self.confirm_address(user).await?;
        let mapped = &self.oidc.groups;
        let claimed = self.identity.groups.as_deref().unwrap_or_default();
        let belongs = |group| mapped.iter().any(|(value, id)| id == group && claimed.contains(value));
        let memberships = Vec::from_iter(mapped.iter().map(|(_, group)| (*group, belongs(group))));
        let mut draft = self.service.own_draft(&mut self.tx, &mut self.log);
        draft.follow_provider(user.who.id, &memberships).await?;
        draft.write(Confirmed::WithoutPreview).await?;
        let untold = self.identity.groups.as_ref().err().filter(|_| !mapped.is_empty());
        if let Some(UnknownGroups { cause, cure }) = untold {
            let request_id = request_id();
            let user = user.who.id.to_string();
            tracing::warn!(
                request_id,
                user,
                cause,
                cure,
                "a user's groups are not known, so they are in no mapped group"
            );
        }
        Ok(untold.is_some())
    }

    /// A verified address fills a gap, or verifies the same one. It never replaces another, or takes someone else's.
    async fn confirm_address(&mut self, user: &mut PrincipalRow) -> Result<()> {
        let Some(address) = self.verified_address() else { return Ok(()) };
        let change = match &user.who.email {
            None if self.holder_of_the_address().await?.is_none() => "email",
            Some(own) if *own == address && !user.email_verified => "email verified",
            _ => return Ok(()),
        };
        user.who.email = Some(address);
        user.email_verified = true;
        store::principals::update(&mut self.tx, user).await?;
        self.log.record(Note::principal("user.update", &user.who).changed(vec![change.into()], &user.who.name));
        Ok(())
    }
}

fn address_taken(holder: &PrincipalRow, obstacle: &str) -> Failure {
    Failure::new(SsoFailure::AddressTaken, format!("the user {} has this address, but {obstacle}", holder.who.id))
}
