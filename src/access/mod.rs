//! Who may do what: permissions from grants, shares and deny policies.

mod extent;
mod facts;
mod held;
mod reach;
mod reasons;

use std::collections::BTreeMap;

use self::held::Held;
pub use self::{
    extent::Extent,
    facts::{Deny, Grant, Item, Recipient, Share, Subject},
    reach::Reach,
    reasons::{Cause, Decision, Wording},
};
use crate::{
    ids::PrincipalId,
    path::Path,
    permission::{Permission, Permissions},
    problem::Problem,
    role::Role,
    time::Timestamp,
};

/// The facts that bear on some decisions, at one instant. Facts that do not bear on one do no harm to it.
#[derive(Clone, Debug)]
pub struct Rules {
    now: Timestamp,
    grants: BTreeMap<PrincipalId, Held>,
    shares: BTreeMap<i64, Vec<Share>>,
    denies: BTreeMap<i64, Vec<Deny>>,
}

impl Rules {
    pub fn new(now: Timestamp) -> Self {
        Self { now, grants: BTreeMap::new(), shares: BTreeMap::new(), denies: BTreeMap::new() }
    }

    pub fn with_grants(mut self, grants: impl IntoIterator<Item = Grant>) -> Self {
        grants.into_iter().for_each(|grant| self.grants.entry(grant.holder).or_default().push(grant));
        self
    }

    pub(crate) fn replace_grants(&mut self, grants: impl IntoIterator<Item = Grant>) {
        self.grants = Self::new(self.now).with_grants(grants).grants;
    }

    /// Of these rules' grants, only the subject's on some paths.
    pub(crate) fn only_on(&self, subject: &Subject, paths: &[Path]) -> Self {
        let grants = paths.iter().flat_map(|path| self.grants_at(subject, path)).cloned();
        Self { grants: BTreeMap::new(), shares: self.shares.clone(), denies: self.denies.clone(), ..*self }
            .with_grants(grants)
    }

    /// From here on, expiries are judged at this time.
    pub(crate) fn set_time(&mut self, time: Timestamp) {
        self.now = time;
    }

    pub fn with_shares(mut self, shares: impl IntoIterator<Item = Share>) -> Self {
        shares.into_iter().for_each(|share| self.shares.entry(share.resource).or_default().push(share));
        self
    }

    pub fn with_denies(mut self, denies: impl IntoIterator<Item = Deny>) -> Self {
        for deny in denies {
            self.denies.entry(deny.at.last().unwrap_or_default()).or_default().push(deny);
        }
        self
    }

    /// Every grant of the subject and its groups, expired ones too.
    pub(crate) fn grants_of<'a>(&'a self, subject: &'a Subject) -> impl Iterator<Item = &'a Grant> {
        subject.identities().filter_map(|id| self.grants.get(&id)).flat_map(Held::all)
    }

    pub fn live_grants<'a>(&'a self, subject: &'a Subject) -> impl Iterator<Item = &'a Grant> {
        self.grants_of(subject).filter(|grant| self.now.is_within(grant.expires_at))
    }

    /// The live grants that reach an org.
    pub fn grants_at<'a>(&'a self, subject: &'a Subject, org: &'a Path) -> impl Iterator<Item = &'a Grant> {
        let held = subject.identities().filter_map(|id| self.grants.get(&id)).flat_map(|held| held.on(org));
        held.filter(|grant| self.now.is_within(grant.expires_at))
    }

    /// What roles alone give at an org: the union of the live grants there and above.
    pub fn granted(&self, subject: &Subject, org: &Path) -> Permissions {
        self.grants_at(subject, org).fold(Permissions::default(), |all, grant| all.with(&grant.role.permissions))
    }

    /// The shares on a resource and on those that it is nested in, expired ones too.
    pub fn shares_on<'a>(&'a self, item: &'a Item) -> impl Iterator<Item = &'a Share> {
        item.lineage.nodes().iter().filter_map(|resource| self.shares.get(resource)).flatten()
    }

    /// What a share gives the subject while it lasts.
    fn carried(&self, subject: &Subject, share: &Share) -> Permissions {
        let offered = share.role.permissions.within(&Permissions::shareable());
        match &share.to {
            Recipient::Principal(id) if subject.is(*id) => offered,
            Recipient::Principal(_) => Permissions::default(),
            Recipient::Org(org) => offered.within(&self.granted(subject, org)),
        }
    }

    /// What a share gives the subject now.
    pub fn shared(&self, subject: &Subject, share: &Share) -> Permissions {
        if self.now.is_within(share.expires_at) { self.carried(subject, share) } else { Permissions::default() }
    }

    /// The deny policies that an org inherits or sets.
    pub fn denies_at<'a>(&'a self, org: &'a Path) -> impl Iterator<Item = &'a Deny> {
        org.nodes().iter().filter_map(|node| self.denies.get(node)).flatten()
    }

    pub fn denied(&self, subject: &Subject, org: &Path) -> Permissions {
        self.denies_at(org).filter(|deny| deny.binds(subject)).map(|deny| deny.permissions.clone()).sum()
    }

    /// Everything the subject may do to an item: roles at its org, plus its shares, less deny policies.
    pub fn permissions(&self, subject: &Subject, item: &Item) -> Permissions {
        let shared: Permissions = self.shares_on(item).map(|share| self.shared(subject, share)).sum();
        self.granted(subject, &item.org).with(&shared).less(&self.denied(subject, &item.org))
    }

    /// The part of `permissions` that acts on the item itself.
    pub fn permissions_on(&self, subject: &Subject, item: &Item) -> Permissions {
        item.acting(self.permissions(subject, item))
    }

    /// The roles through which the subject reaches an item, each once, weakest built-in role first.
    pub fn roles(&self, subject: &Subject, item: &Item) -> Vec<Role> {
        let granted = self.grants_at(subject, &item.org).map(|grant| &*grant.role);
        let shared = self.shares_on(item).filter(|share| !self.shared(subject, share).is_empty());
        let roles: BTreeMap<_, _> =
            granted.chain(shared.map(|share| &share.role)).map(|role| (role.id, role)).collect();
        roles.into_values().cloned().collect()
    }
}

/// Chooses between 403 and going on. `place` ends the refusal's sentence, such as "in Sales".
pub fn require(held: &Permissions, permission: Permission, place: &str) -> Result<(), Problem> {
    if held.has(&permission) { Ok(()) } else { Err(Problem::forbidden(permission, place)) }
}
