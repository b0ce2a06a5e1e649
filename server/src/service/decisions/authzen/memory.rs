//! What decisions keep in memory: credentials, people's grants and deny policies.
//!
//! All of it belongs to one revision of the database. Triggers draw a new revision at random whenever any of it changes,
//! and every decision reads the revision afresh. So nothing here is ever used stale, even after a failover or a restore
//! has undone what it was read from. Where things are is never kept.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use orgtree_core::{
    access::{Deny, Grant, Subject},
    ids::PrincipalId,
    path::Path,
    role::{Role, RoleRef},
    text::Email,
    time::Timestamp,
    wire::PrincipalKind,
};

use crate::{
    Result,
    db::Tx,
    secrets::Digest,
    store::{
        self,
        credentials::{Credential, Kind},
        principals::PrincipalRow,
    },
};

/// Grants and names together. Past this, memory starts again from nothing, which keeps it to some tens of megabytes.
const MOST_ENTRIES: usize = 500_000;

#[derive(Default)]
pub struct Memory {
    pub revision: i64,
    entries: usize,
    /// Only those that exist, so that guesses cannot fill memory.
    credentials: HashMap<(Kind, Digest), Credential>,
    /// By the id, key or address that was asked for. `None` if there is no such person.
    subjects: HashMap<Box<str>, Option<Person>>,
    /// By user, service account or group.
    grants: HashMap<PrincipalId, Box<[Grant]>>,
    roles: HashMap<RoleRef, Arc<Role>>,
    /// By the org that sets them, for the whole installation, since a move can bring any of them to bear.
    denies: Option<HashMap<i64, Vec<Deny>>>,
}

pub struct Person {
    pub kind: PrincipalKind,
    pub subject: Subject,
}

/// What memory lacks.
#[derive(Default)]
pub struct Wants<'a> {
    pub credentials: Vec<&'a (Kind, Digest)>,
    pub subjects: BTreeSet<String>,
}

impl Memory {
    /// Forgets everything unless it is of this revision.
    pub fn keep_if(&mut self, revision: i64) {
        if self.revision != revision || self.entries > MOST_ENTRIES {
            let old = std::mem::replace(self, Self { revision, ..Self::default() });
            if old.entries > 10_000 {
                tokio::task::spawn_blocking(move || drop(old));
            }
        }
    }

    /// `None` if it is not in memory, or has expired.
    pub fn credential(&self, secret: &(Kind, Digest), now: Timestamp) -> Option<&Credential> {
        self.credentials.get(secret).filter(|credential| now.is_within(credential.expires_at))
    }

    /// The outer `None` is "not in memory", the inner "no such person".
    pub fn subject(&self, name: &str) -> Option<Option<&Person>> {
        self.denies.as_ref().and(self.subjects.get(name)).map(Option::as_ref)
    }

    /// A subject's grants at the orgs on some paths.
    pub fn grants_on<'a>(&'a self, subject: &'a Subject, paths: &'a [&Path]) -> impl Iterator<Item = Grant> + 'a {
        let held = subject.identities().filter_map(|id| self.grants.get(&id)).flatten();
        held.filter(|grant| paths.iter().any(|path| path.passes(&grant.at))).cloned()
    }

    pub fn denies_on<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = Deny> + 'a {
        path.nodes().iter().filter_map(|org| self.denies.as_ref()?.get(org)).flatten().cloned()
    }

    /// `tx` is a snapshot at this memory's revision.
    pub async fn learn(&mut self, tx: &mut Tx, mut wants: Wants<'_>, now: Timestamp) -> Result<()> {
        if self.denies.is_none() {
            let mut denies = HashMap::<i64, Vec<Deny>>::new();
            for deny in store::policies::every_deny(tx).await? {
                denies.entry(deny.at.last().unwrap_or_default()).or_default().push(deny);
            }
            self.denies = Some(denies);
        }
        for credential @ (kind, digest) in wants.credentials {
            if !self.credentials.contains_key(credential)
                && let Some(found) = store::credentials::find(tx, *kind, digest, now).await?
            {
                self.credentials.insert(credential.clone(), found);
                self.entries += 1;
            }
            wants.subjects.extend(self.credential(credential, now).and_then(|found| Some(found.holder?.to_string())));
        }
        let names: Vec<String> =
            wants.subjects.into_iter().filter(|name| !self.subjects.contains_key(name.as_str())).collect();
        if names.is_empty() {
            return Ok(());
        }
        let people = people(tx, &names).await?;
        let ids: Vec<PrincipalId> = people.iter().flatten().map(|person| person.who.id).collect();
        let mut groups = HashMap::<PrincipalId, Vec<PrincipalId>>::new();
        store::decisions::memberships(tx, &ids)
            .await?
            .into_iter()
            .for_each(|(member, group)| groups.entry(member).or_default().push(group));
        let holders = ids.iter().chain(groups.values().flatten()).filter(|id| !self.grants.contains_key(id));
        let mut grants: HashMap<PrincipalId, Vec<Grant>> = holders.map(|id| (*id, Vec::new())).collect();
        for grant in store::decisions::grants(tx, &Vec::from_iter(grants.keys().copied()), &mut self.roles).await? {
            grants.entry(grant.holder).or_default().push(grant);
            self.entries += 1;
        }
        // Only now that nothing can fail, so that a subject is never in memory without its grants.
        self.grants.extend(grants.into_iter().map(|(holder, grants)| (holder, grants.into())));
        self.entries += 2 * names.len();
        for (name, person) in names.into_iter().zip(people) {
            let subject = person.map(|PrincipalRow { who, .. }| Person {
                kind: who.kind,
                subject: Subject {
                    id: who.id,
                    groups: groups.get(&who.id).cloned().unwrap_or_default(),
                    active: who.active,
                },
            });
            self.subjects.insert(name.into(), subject);
        }
        Ok(())
    }
}

/// The user or service account that each name stands for. An id outranks a key, and a key an address.
pub async fn people(tx: &mut Tx, names: &[String]) -> Result<Vec<Option<PrincipalRow>>> {
    let by_id = store::principals::by_ids(tx, names.iter().filter_map(|name| name.parse().ok()).collect()).await?;
    let by_id: HashMap<PrincipalId, PrincipalRow> =
        by_id.into_iter().filter(|row| row.who.kind != PrincipalKind::Group).map(|row| (row.who.id, row)).collect();
    let identified = |name: &String| name.parse().ok().and_then(|id| by_id.get(&id));
    let rest: Vec<String> = names.iter().filter(|name| identified(name).is_none()).cloned().collect();
    let named = if rest.is_empty() { Vec::new() } else { store::principals::users_named(tx, rest, None).await? };
    let index = |field: fn(&PrincipalRow) -> Option<&String>| {
        named.iter().filter_map(|row| Some((field(row)?, row))).collect::<HashMap<_, _>>()
    };
    let (by_key, by_email) = (index(|row| row.key.as_ref()), index(|row| row.who.email.as_ref()));
    let addressed = |name: &String| by_email.get(&name.parse::<Email>().ok()?.into_string());
    let find = |name| identified(name).or_else(|| by_key.get(name).or_else(|| addressed(name)).copied()).cloned();
    Ok(names.iter().map(find).collect())
}
