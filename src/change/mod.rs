//! A change to access: edits of facts, each with its value before and after.
//!
//! The server teaches a [`Change`] the stored facts that it needs, and operations edit them. Everything after that
//! looks only at the two states, and not at how they came about: [`Change::settle`] draws the consequences,
//! [`Change::assess`] says who gains and loses what, and `try_judge` applies the laws.
//!
//! A change knows only part of the facts. That part is closed: an org comes with its ancestors and its policies, a
//! resource with what it is in and its shares, and any fact with what it refers to. `topics.rs` says what else bears on
//! the edits, and `loading.rs` makes sure that it has been read.

mod assessment;
mod comparing;
mod consequences;
mod editing;
mod facts;
mod journal;
mod kinds;
mod laws;
mod loading;
mod needs;
mod numbered;
mod past;
mod places;
mod referring;
mod rights;
mod scope;
mod sites;
mod state;
mod table;
mod token;
mod topics;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::OnceLock,
};

use uuid::Uuid;

pub use self::{
    assessment::{Difference, Effect},
    facts::*,
    journal::JournalEntry,
    laws::{Judgement, Lawful},
    past::{Recorded, Sides},
    rights::{Authority, Rights},
    scope::Scope,
    sites::Sites,
    state::State,
    table::{Edit, Side, Table},
};
#[doc(hidden)]
pub use self::{
    kinds::{Fact, FactKind, Link},
    laws::Departure,
    loading::{NotLoaded, StoredFact},
    needs::Need,
    numbered::NodeNo,
    places::{PlaceEffect, RolesHeld},
    referring::Referent,
    rights::At,
    topics::{Topic, Whom},
};
use crate::{
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    numbers::OrgNo,
    policy::Delta,
    role::RoleRef,
    time::Timestamp,
    wire::{Counts, Quota},
};

/// What an org's subtree holds, and may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub counts: Counts,
    pub quota: Quota,
}

#[derive(Clone, Debug)]
pub struct Change {
    now: Timestamp,
    max_depth: u32,
    /// `None` for what the server or its command line does.
    actor: Option<Authority>,
    /// What the next edits are put down to: an operation's index, or a file's line.
    step: u32,

    orgs: Table<i64, OrgFact>,
    resources: Table<i64, ResourceFact>,
    principals: Table<PrincipalId, PrincipalFact>,
    memberships: Table<Membership, MembershipFact>,
    /// The same without their ends, made when a released method asks for it.
    pub(crate) bare_memberships: OnceLock<Table<Membership, ()>>,
    grants: Table<GrantId, GrantFact>,
    shares: Table<ShareId, ShareFact>,
    roles: Table<RoleRef, RoleFact>,
    policies: Table<PolicyId, PolicyFact>,

    sizes: BTreeMap<i64, Size>,
    /// How each org's counts change, with the last step that raised them.
    growth: BTreeMap<i64, (Delta, u32)>,
    /// From one org to another, with its step, go all the resources that are not known. So their number costs nothing.
    handovers: BTreeMap<i64, (i64, u32)>,
    /// The same, by their target.
    handed_to: BTreeMap<i64, Vec<i64>>,
    /// The known resources that move only by a handover.
    handed: BTreeSet<i64>,
    /// The orgs that were deleted after handing on their contents.
    emptied: BTreeSet<i64>,
    /// The grants, shares and policies that a restore could not bring back whole, each with a sentence that says so.
    not_restored: BTreeMap<Uuid, String>,
    /// The orgs that lose their billing org.
    billing_reset: BTreeSet<i64>,
    /// The principals all of whose holdings are given to someone, and those whose are taken.
    acted_for: BTreeMap<PrincipalId, u32>,
    taken_from: BTreeMap<PrincipalId, u32>,
    /// The groups whose exemptions the actor may pass on without having them.
    delegated: BTreeSet<PrincipalId>,
    /// When each of the actor's memberships ends, if it does.
    actors_ends: BTreeMap<PrincipalId, Timestamp>,
    /// Whoever made the token that the actor uses, and when their own rights were to end.
    token_maker: Option<(PrincipalId, Timestamp)>,
    /// Those who have been removed somewhere since the change was prepared.
    departures: Vec<Departure>,
    quotas: BTreeMap<i64, Quota>,
    /// The order of each new principal and role among the new ones.
    new_ids: BTreeMap<Uuid, usize>,
    /// The roles that invitations offer or stop offering, each with its org and step.
    offers: Vec<(i64, RoleRef, u32)>,
    /// The roles that open invitations go on offering, each with its org.
    invitations: BTreeSet<(i64, RoleRef)>,
    past_view: past::PastView,
    loading: loading::Loading,

    /// These three hold what is there on either side.
    nested_in: BTreeMap<i64, BTreeSet<i64>>,
    shares_on: BTreeMap<i64, BTreeSet<ShareId>>,
    policies_at: BTreeMap<i64, BTreeSet<PolicyId>>,
}

impl Change {
    pub fn new(now: Timestamp, max_depth: u32, actor: Option<Authority>) -> Self {
        Self {
            now,
            max_depth,
            actor,
            step: 0,
            orgs: Table::default(),
            resources: Table::default(),
            principals: Table::default(),
            memberships: Table::default(),
            bare_memberships: OnceLock::new(),
            grants: Table::default(),
            shares: Table::default(),
            roles: Table::default(),
            policies: Table::default(),
            sizes: BTreeMap::new(),
            growth: BTreeMap::new(),
            handovers: BTreeMap::new(),
            handed_to: BTreeMap::new(),
            handed: BTreeSet::new(),
            emptied: BTreeSet::new(),
            not_restored: BTreeMap::new(),
            billing_reset: BTreeSet::new(),
            acted_for: BTreeMap::new(),
            taken_from: BTreeMap::new(),
            delegated: BTreeSet::new(),
            actors_ends: BTreeMap::new(),
            token_maker: None,
            departures: Vec::new(),
            quotas: BTreeMap::new(),
            new_ids: BTreeMap::new(),
            offers: Vec::new(),
            invitations: BTreeSet::new(),
            past_view: past::PastView::default(),
            loading: loading::Loading::default(),
            nested_in: BTreeMap::new(),
            shares_on: BTreeMap::new(),
            policies_at: BTreeMap::new(),
        }
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn before(&self) -> State<'_> {
        self.state(Side::Before)
    }

    pub fn after(&self) -> State<'_> {
        self.state(Side::After)
    }

    pub fn state(&self, side: Side) -> State<'_> {
        State { change: self, side, time: self.now }
    }

    pub fn orgs(&self) -> &Table<i64, OrgFact> {
        &self.orgs
    }

    pub fn resources(&self) -> &Table<i64, ResourceFact> {
        &self.resources
    }

    pub fn principals(&self) -> &Table<PrincipalId, PrincipalFact> {
        &self.principals
    }

    /// Expired ones too.
    pub fn membership_facts(&self) -> &Table<Membership, MembershipFact> {
        &self.memberships
    }

    pub fn grants(&self) -> &Table<GrantId, GrantFact> {
        &self.grants
    }

    pub fn shares(&self) -> &Table<ShareId, ShareFact> {
        &self.shares
    }

    pub fn roles(&self) -> &Table<RoleRef, RoleFact> {
        &self.roles
    }

    pub fn policies(&self) -> &Table<PolicyId, PolicyFact> {
        &self.policies
    }

    /// Each org whose resources, other than the known ones, all go to another.
    pub fn handovers(&self) -> impl Iterator<Item = (i64, i64)> {
        self.handovers.iter().map(|(from, (to, _))| (*from, *to)).filter(|(from, to)| from != to)
    }

    /// How each org's counts change. A deleted org keeps the counts of what went with it, for its restore.
    pub fn growth(&self) -> impl Iterator<Item = (i64, Delta)> {
        self.growth.iter().map(|(org, (delta, _))| (*org, *delta)).filter(|(_, delta)| *delta != Delta::default())
    }

    /// An org's quota, as the edits so far leave it.
    #[doc(hidden)]
    pub fn quota(&self, org: OrgNo) -> Quota {
        self.quotas.get(&org.0).or(self.sizes.get(&org.0).map(|size| &size.quota)).copied().unwrap_or_default()
    }

    /// The quotas that it sets.
    #[doc(hidden)]
    pub fn new_quotas(&self) -> impl Iterator<Item = (OrgNo, Quota)> {
        let stored = |org: &i64| self.sizes.get(org).map(|size| size.quota).unwrap_or_default();
        self.quotas.iter().filter(move |(org, quota)| stored(org) != **quota).map(|(org, quota)| (OrgNo(*org), *quota))
    }

    /// Whether an org has been handed another's resources.
    #[doc(hidden)]
    pub fn receives_resources(&self, org: OrgNo) -> bool {
        self.handed_to.get(&org.0).is_some_and(|from| from.iter().any(|from| *from != org.0))
    }

    /// Whether a resource moves only because its org hands on all that it has.
    pub fn is_handed(&self, node: Node) -> bool {
        node.resource().is_some_and(|no| self.handed.contains(&no))
    }

    /// Roughly how many facts it knows, which is what working on it costs.
    pub fn size(&self) -> usize {
        self.orgs.len() + self.resources.len() + self.grants.len() + self.shares.len()
    }

    /// Whether every fact ends as it began.
    pub fn is_empty(&self) -> bool {
        self.journal().next().is_none() && self.handovers().next().is_none()
    }
}
