//! What decisions keep in memory: credentials, people's grants and deny policies.
//!
//! All of it belongs to one [revision](store::revisions) of the database, which every decision reads afresh. So nothing
//! here is ever used stale, even after a failover or a restore has undone what it was read from. When the revision has moved,
//! the journal says what to read again; if it cannot, everything is forgotten. Where things are is never kept.

use std::{
    borrow::Cow,
    collections::{BTreeSet, HashMap, HashSet},
    sync::Arc,
};

use orgtree_core::{
    access::{Deny, Grant, Item, Recipient, Rules, Share, Subject},
    change::Recorded,
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::PrincipalKind,
};
use orgtree_db::Tx;
use orgtree_store::{
    self as store,
    credentials::{Credential, Kind},
    digest::Digest,
    locating::Found,
    principals::{self, MembershipEnds, PrincipalRow},
    revisions::Mark,
};

use crate::{Result, decisions::subjects::find_subjects};

/// Past this, memory starts again from nothing.
const MOST_BYTES: usize = 64 << 20;
/// About what an entry takes, beside its text and its lists.
const ENTRY_BYTES: usize = 96;
/// To follow more edits than this would hold decisions up for longer than to forget.
const MOST_EDITS: usize = 5000;

#[derive(Default)]
pub struct Memory {
    /// `None` until it has read anything.
    mark: Option<Mark>,
    grant_count: usize,
    /// Of all the names and denies that have been learnt, those that have since been forgotten too.
    learnt_bytes: usize,
    /// Only those that exist, so that guesses cannot fill memory.
    credentials: HashMap<(Kind, Digest), Credential>,
    /// By the id, key or address that was asked for. `None` if there is no such person.
    subjects: HashMap<Box<str>, Option<Person>>,
    /// By user, service account or group.
    grants: HashMap<PrincipalId, Box<[Grant]>>,
    roles: HashMap<RoleRef, Arc<Role>>,
    /// By org, for each on a path that has been asked about.
    denies: HashMap<OrgNo, Box<[Deny]>>,
}

pub enum Cached<T> {
    Found(T),
    /// The database has none.
    Absent,
    NotLoaded,
}

pub struct Person {
    pub kind: PrincipalKind,
    subject: Subject,
    ends: MembershipEnds,
}

impl Person {
    /// A membership ends with no write, and so with no new revision.
    pub fn subject(&self, now: Timestamp) -> Cow<'_, Subject> {
        let mut subject = Cow::Borrowed(&self.subject);
        for (ended, _) in self.ends.0.iter().filter(|(_, end)| **end <= now) {
            subject.to_mut().groups.retain(|group| group != ended);
        }
        subject
    }
}

/// The shares of some resources, by resource. They are read for each group, and not kept.
pub struct Shares(HashMap<ResourceNo, Vec<Share>>);

impl Shares {
    pub async fn read(tx: &mut Tx, found: Vec<&Found>) -> Result<Self> {
        let shared = found.into_iter().filter(|found| found.may_be_shared);
        let resources = shared.flat_map(|found| found.item.lineage.resources()).collect();
        let mut shares = HashMap::<ResourceNo, Vec<Share>>::new();
        for share in store::shares::on(tx, resources).await? {
            shares.entry(share.resource.no).or_default().push(share.fact());
        }
        Ok(Self(shares))
    }

    pub fn on(&self, item: &Item) -> Vec<&Share> {
        item.lineage.resources().filter_map(|resource| self.0.get(&resource)).flatten().collect()
    }
}

/// What one request needs.
pub struct Want<'a> {
    pub credential: &'a (Kind, Digest),
    /// The names that it asks about.
    pub subjects: Vec<&'a str>,
}

impl Memory {
    fn entries(&self) -> usize {
        self.grant_count + 2 * self.subjects.len() + self.credentials.len()
    }

    fn bytes(&self) -> usize {
        ENTRY_BYTES * self.entries() + self.learnt_bytes
    }

    pub fn is_at(&self, revision: i64) -> bool {
        self.mark.is_some_and(|mark| mark.revision == revision)
    }

    /// `tx` is a snapshot at this revision.
    pub async fn catch_up(&mut self, tx: &mut Tx, revision: i64) -> Result<()> {
        if self.bytes() <= MOST_BYTES && (self.is_at(revision) || self.follow(tx, revision).await?) {
            return Ok(());
        }
        tracing::debug!(entries = self.entries(), "decisions forget what they knew");
        let mark = Some(store::revisions::mark(tx, revision).await?);
        let old = std::mem::replace(self, Self { mark, ..Self::default() });
        if old.entries() > 10_000 {
            tokio::task::spawn_blocking(move || drop(old));
        }
        Ok(())
    }

    /// Reads again, or forgets, just what has changed. Returns false if that is not known.
    async fn follow(&mut self, tx: &mut Tx, revision: i64) -> Result<bool> {
        let Some(from) = self.mark else { return Ok(false) };
        let Some((steps, mark)) = store::revisions::steps_since(tx, from, revision).await? else { return Ok(false) };
        let changes = steps.iter().filter_map(|step| step.change).collect();
        let edits = store::journal::edits_of_holdings(tx, changes, MOST_EDITS + 1).await?;
        let written = HashSet::<PrincipalId>::from_iter(
            steps.iter().flat_map(|step| &step.principals).flat_map(|ids| &ids.0).copied(),
        );
        if edits.len() + written.len() > MOST_EDITS {
            return Ok(false);
        }
        let rows = store::principals::by_ids(tx, Vec::from_iter(written.iter().copied())).await?;
        let mut holders = HashSet::new();
        let mut members = HashSet::new();
        let mut guarded = HashSet::new();
        for fact in edits.into_iter().flat_map(|edit| edit.sides).flatten() {
            match fact {
                Recorded::Grant(_, grant) => drop(holders.insert(grant.holder)),
                Recorded::Membership(membership) | Recorded::ExpiringMembership(membership, _) => {
                    members.extend([membership.member])
                }
                Recorded::Policy(_, policy) => drop(guarded.insert(policy.org_no())),
                _ => return Ok(false),
            }
        }
        holders.retain(|holder| self.grants.contains_key(holder));
        self.read_grants(tx, holders).await?;

        // Nothing can fail or be cancelled from here on, so memory is never between two revisions.
        if !members.is_empty() {
            self.subjects.retain(|_, person| person.as_ref().is_none_or(|it| !members.contains(&it.subject.id)));
        }
        if !written.is_empty() {
            self.forget_names_of(&written, rows);
        }
        for org in guarded {
            self.denies.remove(&org);
        }
        if steps.iter().any(|step| step.change.is_none()) {
            self.credentials.clear();
        }
        self.mark = Some(mark);
        Ok(true)
    }

    /// Forgets each name that stood for one of these principals, or may now: any that stood for nobody, and their ids and
    /// keys, which outrank what else a name is. `rows` are the principals as they are now.
    fn forget_names_of(&mut self, ids: &HashSet<PrincipalId>, rows: Vec<PrincipalRow>) {
        self.subjects.retain(|name, person| {
            person.as_ref().is_some_and(|person| !ids.contains(&person.subject.id))
                && !name.parse().is_ok_and(|id: PrincipalId| ids.contains(&id))
        });
        for key in rows.into_iter().filter_map(|row| row.key) {
            self.subjects.remove(key.as_str());
        }
    }

    /// Changes nothing unless it succeeds.
    async fn read_grants(&mut self, tx: &mut Tx, holders: HashSet<PrincipalId>) -> Result<()> {
        if holders.is_empty() {
            return Ok(());
        }
        let mut grants: HashMap<PrincipalId, Vec<Grant>> = holders.iter().map(|id| (*id, Vec::new())).collect();
        for grant in store::decisions::grants(tx, &Vec::from_iter(holders), &mut self.roles).await? {
            grants.entry(grant.holder).or_default().push(grant);
        }
        for (holder, grants) in grants {
            self.grant_count += grants.len();
            self.grant_count -= self.grants.insert(holder, grants.into()).map_or(0, |old| old.len());
        }
        Ok(())
    }

    /// `None` if it is not in memory, or has expired.
    pub fn credential(&self, secret: &(Kind, Digest), now: Timestamp) -> Option<&Credential> {
        self.credentials.get(secret).filter(|credential| now.is_within(credential.expires_at))
    }

    pub fn person(&self, name: &str) -> Cached<&Person> {
        match self.subjects.get(name) {
            Some(Some(person)) => Cached::Found(person),
            Some(None) => Cached::Absent,
            None => Cached::NotLoaded,
        }
    }

    /// A subject's grants at the orgs on some paths.
    pub fn grants_on<'a>(&'a self, subject: &'a Subject, paths: &'a [&Path]) -> impl Iterator<Item = Grant> + 'a {
        let held = subject.identities().filter_map(|id| self.grants.get(&id)).flatten();
        held.filter(|grant| paths.iter().any(|path| path.passes(&grant.at))).cloned()
    }

    pub fn knows_denies_over(&self, item: &Item) -> bool {
        item.org.orgs().all(|org| self.denies.contains_key(&org))
    }

    /// All that bears on what a subject may do to an item, which has these shares.
    pub fn rules(&self, subject: &Subject, item: &Item, shares: &[&Share], now: Timestamp) -> Rules {
        let recipients =
            shares.iter().filter_map(|share| if let Recipient::Org(org) = &share.to { Some(org) } else { None });
        let paths: Vec<&Path> = recipients.chain([&item.org]).collect();
        self.shares_and_denies(item, shares, now).with_grants(self.grants_on(subject, &paths))
    }

    pub fn shares_and_denies(&self, item: &Item, shares: &[&Share], now: Timestamp) -> Rules {
        let denies = item.org.orgs().filter_map(|org| self.denies.get(&org)).flatten();
        Rules::new(now).with_shares(shares.iter().copied().cloned()).with_denies(denies.cloned())
    }

    /// `tx` is a snapshot at this memory's revision. Returns whether anything had to be looked up.
    pub async fn learn_denies(&mut self, tx: &mut Tx, found: &[&Found]) -> Result<bool> {
        let orgs = found.iter().flat_map(|found| found.item.org.orgs()).filter(|org| !self.denies.contains_key(org));
        let mut denies = HashMap::<OrgNo, Vec<Deny>>::from_iter(orgs.map(|org| (org, Vec::new())));
        for deny in store::policies::denies_at(tx, denies.keys().copied().collect()).await? {
            self.learnt_bytes += ENTRY_BYTES + size_of_val(deny.except.as_slice());
            denies.entry(deny.at.last_no().unwrap_or_default()).or_default().push(deny);
        }
        let was_lacking = !denies.is_empty();
        self.learnt_bytes += denies.len() * size_of::<(OrgNo, Box<[Deny]>)>();
        self.denies.extend(denies.into_iter().map(|(org, denies)| (org, denies.into())));
        Ok(was_lacking)
    }

    /// Likewise, for credentials and people.
    pub async fn learn(&mut self, tx: &mut Tx, wants: Vec<Want<'_>>, now: Timestamp) -> Result<bool> {
        let mut names = BTreeSet::new();
        for Want { credential: secret @ (kind, digest), subjects } in wants {
            if !self.credentials.contains_key(secret)
                && let Some(found) = store::credentials::find(tx, *kind, digest, now).await?
            {
                self.credentials.insert(secret.clone(), found);
            }
            // A stranger is refused, and their questions take no room.
            if let Some(caller) = self.credential(secret, now).and_then(|found| found.holder).map(|id| id.to_string()) {
                let asked = subjects.into_iter().chain([caller.as_str()]);
                names.extend(asked.filter(|name| !self.subjects.contains_key(*name)).map(String::from));
            }
        }
        let names = Vec::from_iter(names);
        if names.is_empty() {
            return Ok(false);
        }
        let people = find_subjects(tx, &names).await?;
        let ids: Vec<PrincipalId> = people.iter().flatten().map(|person| person.who.id).collect();
        let mut groups = HashMap::<PrincipalId, Vec<_>>::new();
        for (member, group, end) in store::decisions::memberships(tx, &ids).await? {
            groups.entry(member).or_default().push((group, end));
        }
        let holders = ids.iter().chain(groups.values().flatten().map(|(group, _)| group));
        let holders = holders.filter(|id| !self.grants.contains_key(id));
        // First, so that a subject is never in memory without its grants.
        self.read_grants(tx, holders.copied().collect()).await?;
        for (name, person) in names.into_iter().zip(people) {
            let subject = person.map(|PrincipalRow { who, .. }| {
                let joined = groups.get(&who.id).into_iter().flatten();
                let mut person = principals::Person::new(who);
                joined.for_each(|(group, end)| person.join(*group, *end, now));
                Person { kind: person.who.kind, subject: person.subject, ends: person.ends }
            });
            self.learnt_bytes +=
                name.len() + subject.as_ref().map_or(0, |it| size_of_val(it.subject.groups.as_slice()));
            self.subjects.insert(name.into(), subject);
        }
        Ok(true)
    }
}
