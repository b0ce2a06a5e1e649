//! Turning an identity provider's word into a sign-in, or into a link to the account that is signed in.

use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    text::{Name, Secret},
    wire::{PrincipalKind, PrincipalRef, SsoFailure},
};
use orgtree_db::WriteTx;
use orgtree_logging::request_id;
use orgtree_oidc::{Failure, Identity, Oidc, Outcome, UnknownGroups};
use orgtree_store::{self as store, credentials::Kind, locks::Strength, principals::PrincipalRow};

use super::identities::note;
use crate::{
    Actor, Result, Service,
    kernel::{change::Confirmed, events::Log, locks::Locks},
};

const TRUST_CURE: &str = "have the provider send email with email_verified or xms_edov, or, if people cannot \
                          choose their address there, list the domain in ORGTREE_OIDC_TRUSTED_DOMAINS";

pub struct Admission {
    /// `None` for someone who was signed in already.
    pub session: Option<Secret>,
    /// Whether mapped groups were withheld, because the provider did not say who is in them.
    pub lacks_groups: bool,
}

/// One person's return from the provider.
struct Arrival<'a> {
    service: &'a Service,
    oidc: &'a Oidc,
    identity: Identity,
    tx: WriteTx,
    log: Log,
    /// The mapped groups that they join or leave. The trees of only those are locked.
    differing: Vec<(PrincipalId, bool)>,
}

impl Service {
    /// `signed_in` is who they are, if that is known already.
    async fn arrival<'a>(
        &'a self,
        oidc: &'a Oidc,
        identity: Identity,
        signed_in: Option<PrincipalId>,
    ) -> Result<Arrival<'a>> {
        let claimed = identity.groups.as_deref().unwrap_or_default();
        let belongs = |group| oidc.groups.iter().any(|(value, id)| id == group && claimed.contains(value));
        let mut differing = Vec::from_iter(oidc.groups.iter().map(|(_, group)| (*group, belongs(group))));
        let mut reading = self.db.read().await?;
        let linked = store::principals::by_identity(&mut reading, &oidc.issuer, &identity.subject).await?;
        let addressed = match &identity.email {
            Some(email) => store::principals::by_email(&mut reading, email.as_str()).await?,
            None => None,
        };
        match signed_in.or(linked.or(addressed).map(|user| user.who.id)) {
            Some(user) => {
                let changed = self.own_trial(&mut reading).follow_provider(user, &differing).await?;
                differing.retain(|(group, _)| changed.contains(group));
            }
            None => differing.retain(|(_, belongs)| *belongs),
        }
        drop(reading);
        let locks = Locks::trees_of(differing.iter().map(|(group, _)| group.0));
        let tx = self.lock(&locks.and(Locks::name(format!("subject {}", identity.subject.escape_debug())))).await?;
        Ok(Arrival { service: self, oidc, identity, tx, log: Log::default(), differing })
    }

    #[doc(hidden)]
    pub async fn sign_in_as(&self, oidc: &Oidc, identity: Identity) -> Outcome<Admission> {
        let mut refused = None;
        let admission = self.admit(oidc, identity, &mut refused).await;
        if admission.is_err() {
            self.log_failure(refused.as_ref(), "single sign-on was refused", None).await?;
        }
        admission
    }

    /// Sets `found` to the account that they ask for.
    async fn admit(&self, oidc: &Oidc, identity: Identity, found: &mut Option<PrincipalRef>) -> Outcome<Admission> {
        let mut arrival = self.arrival(oidc, identity, None).await?;
        // A first user who is no operator would end set-up for good.
        if !store::principals::any_user(&mut arrival.tx).await? {
            let failure = Failure::new(SsoFailure::NotConfigured, "there is no operator yet");
            return Err(failure.cured_by("open the set-up link first"));
        }
        let user = match arrival.linked_account().await? {
            Some(user) => {
                *found = Some(user.who.clone());
                user
            }
            None => {
                *found = arrival.holder_of_the_address().await?.map(|user| user.who);
                arrival.first_account().await?
            }
        };
        let user = arrival.locked(user.who.id).await?;
        if !user.who.active {
            return Err(Failure::new(SsoFailure::Deactivated, format!("the user {} is deactivated", user.who.id)));
        }
        let lacks_groups = arrival.bring_up_to_date(&user).await?;
        let Arrival { mut tx, log, .. } = arrival;
        log.write(&mut tx, None, self.now()).await?;
        let (_, session) = self.work(tx, user.who.id).await?.sign_in("single sign-on", None).await?;
        Ok(Admission { session: Some(session), lacks_groups })
    }
}

impl Actor {
    /// The caller, if they are signed in. A link outlasts any token, so no token may make one.
    pub fn in_person(&self) -> Result<PrincipalId> {
        match self.kind {
            Kind::Token => {
                Err(Problem::new(Code::Forbidden, "An API token cannot link an account. Sign in, and open Account."))
            }
            _ => Ok(self.id),
        }
    }

    /// The person has just proved to be both, so no address need match. It replaces their link to this issuer.
    pub async fn link_to(&self, oidc: &Oidc, identity: Identity) -> Outcome<Admission> {
        let mut arrival = self.service.arrival(oidc, identity, Some(self.id)).await?;
        let user = arrival.locked(self.id).await?;
        if !store::credentials::is_live(&mut arrival.tx, self.credential.id, self.service.now()).await? {
            return Err(Failure::new(SsoFailure::SignedOut, "the sign-in has just ended"));
        }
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
        let lacks_groups = arrival.bring_up_to_date(&user).await?;
        let mut work = self.service.work(arrival.tx, self.id).await?;
        work.log = arrival.log;
        Ok(work.commit(Admission { session: None, lacks_groups }).await?)
    }
}

impl Arrival<'_> {
    /// Their account, of which this is then the only writer.
    async fn locked(&mut self, id: PrincipalId) -> Result<PrincipalRow> {
        store::locks::accounts(&mut self.tx, &[id], Strength::Details).await?;
        store::principals::get(&mut self.tx, id).await?.ok_or_else(Problem::nobody)
    }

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
        let mut draft = self.service.own_draft(&mut self.tx, &mut self.log);
        draft.add_user(user.clone(), None)?;
        draft.write(Confirmed::WithoutPreview).await.map(|_| user)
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
    async fn bring_up_to_date(&mut self, user: &PrincipalRow) -> Result<bool> {
        let confirmed = self.with_confirmed_address(user).await?;
        let mut draft = self.service.own_draft(&mut self.tx, &mut self.log);
        if let Some(confirmed) = confirmed {
            draft.edit_user(user, confirmed).await?;
        }
        draft.follow_provider(user.who.id, &self.differing).await?;
        draft.write(Confirmed::WithoutPreview).await?;
        let untold = self.identity.groups.as_ref().err().filter(|_| !self.oidc.groups.is_empty());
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
    async fn with_confirmed_address(&mut self, user: &PrincipalRow) -> Result<Option<PrincipalRow>> {
        let Some(address) = self.verified_address() else { return Ok(None) };
        let is_news = match &user.who.email {
            None => self.holder_of_the_address().await?.is_none(),
            Some(own) => *own == address && !user.email_verified,
        };
        let who = PrincipalRef { email: Some(address), ..user.who.clone() };
        Ok(is_news.then(|| PrincipalRow { who, email_verified: true, ..user.clone() }))
    }
}

fn address_taken(holder: &PrincipalRow, obstacle: &str) -> Failure {
    Failure::new(SsoFailure::AddressTaken, format!("the user {} has this address, but {obstacle}", holder.who.id))
}
