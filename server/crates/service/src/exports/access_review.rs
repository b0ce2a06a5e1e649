//! The access review: one row for each way in which a person holds a role in a subtree. Groups are expanded, and what is
//! inherited is listed at the top.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::Subject,
    change::At,
    ids::{OrgId, PrincipalId},
    numbers::OrgNo,
    permission::{Permission, Permissions},
    role::Role,
    text::fold,
    time::Timestamp,
    wire::{PrincipalKind, PrincipalRef},
};
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
use orgtree_store::{self as store, grants::GrantRow, policies::PolicyRow, principals::Person, shares::ShareRow};

use super::key;
use crate::{
    Actor, Result,
    history::subtree::{Keyed, Review},
    kernel::{caller::Caller, edits::text, work::Work},
};

const HEADER: [&str; 8] = ["person", "email", "org", "org key", "role", "source", "expiry", "denied"];
/// Stands for the people whom a share with an org reaches.
const OTHERS: &str = "Members of another org";
/// So many people's grants and shares are in memory at a time.
const PEOPLE_AT_ONCE: usize = 1000;

type Row = [String; HEADER.len()];

/// A grant or a share, as the file has it.
struct Held<'a> {
    /// Among one person's rows for an org.
    order: usize,
    /// `None` for a share with an org.
    holder: Option<&'a PrincipalRef>,
    at: OrgNo,
    role: &'a Role,
    gives: Permissions,
    /// Those that bear on it. A share reaches one resource, and a grant all that is below its org.
    policies: Vec<&'a PolicyRow>,
    source: String,
    expires_at: Option<Timestamp>,
}

/// By holder.
type Holdings<'a> = BTreeMap<Option<PrincipalId>, Vec<Held<'a>>>;

impl Review {
    /// What is inherited is listed at the top.
    fn org(&self, no: OrgNo) -> &Keyed {
        self.orgs.get(&no).unwrap_or(&self.top)
    }

    fn holdings<'a>(&'a self, reader: &Caller) -> Holdings<'a> {
        let (mut set_at, mut set_below) = (BTreeMap::<OrgNo, Vec<_>>::new(), BTreeMap::<OrgNo, Vec<_>>::new());
        for policy in &self.policies {
            set_at.entry(policy.at.no()).or_default().push(policy);
            policy.at.path.parent().orgs().for_each(|above| set_below.entry(above).or_default().push(policy));
        }
        let over = |at: OrgNo| self.org(at).place.path.orgs().filter_map(|org| set_at.get(&org)).flatten().copied();
        let grants = self.grants.iter().map(|GrantRow { holder, at, role, expires_at, .. }| {
            let source = if self.top.place.path.contains(&at.path) {
                "Direct".into()
            } else {
                let above = reader.shown(at).map_or_else(|| "an org further up".into(), |org| org.name);
                format!("Inherited from {above}")
            };
            let below = set_below.get(&self.org(at.no()).place.no()).into_iter().flatten().copied();
            Held {
                order: 0,
                holder: Some(holder),
                at: at.no(),
                role,
                gives: role.permissions.clone(),
                policies: over(at.no()).chain(below).collect(),
                source,
                expires_at: *expires_at,
            }
        });
        let shares = self.shares.iter().map(|ShareRow { resource, principal, org, role, expires_at, .. }| {
            let with = org.as_ref().and_then(|org| reader.shown(org)).map(|org| format!(" with {}", org.name));
            Held {
                order: 0,
                holder: principal.as_ref(),
                at: resource.owner.no(),
                role,
                gives: role.permissions.within(&Permissions::shareable()),
                policies: over(resource.owner.no()).collect(),
                source: format!("Share of {}{}", resource.name, with.unwrap_or_default()),
                expires_at: *expires_at,
            }
        });
        let mut holdings = Holdings::new();
        for (order, mut held) in grants.chain(shares).filter(|held| reader.now.is_within(held.expires_at)).enumerate() {
            if let Some(group) = held.holder.filter(|holder| holder.kind == PrincipalKind::Group) {
                held.source += &format!(", through the group {}", group.name);
            }
            holdings.entry(held.holder.map(|holder| holder.id)).or_default().push(Held { order, ..held });
        }
        holdings
    }

    /// What some people with one name and address hold, by org. `None` stands for [`OTHERS`].
    fn rows(&self, reader: &Caller, people: &[Option<&Person>], holdings: &Holdings) -> Vec<Row> {
        let mut rows = Vec::new();
        for person in people {
            let holders = person.map_or(vec![None], |it| it.subject.identities().map(Some).collect());
            for held in holders.into_iter().filter_map(|holder| holdings.get(&holder)).flatten() {
                let (name, email) = called(person);
                let org = self.org(held.at);
                let end =
                    person.zip(held.holder).map_or(held.expires_at, |(it, by)| it.ends.limit(by.id, held.expires_at));
                let expiry = text(end).unwrap_or_default();
                let denied = denied(reader, person.map(|it| &it.subject), held);
                let row = [name, email, &org.place.name, &key(org), &held.role.name, &held.source, &expiry, &denied];
                rows.push((held.order, row.map(String::from)));
            }
        }
        rows.sort_by_cached_key(|(order, [_, _, org, ..])| (fold(org), *order));
        rows.into_iter().map(|(_, row)| row).collect()
    }

    /// A person at a time, since a large group with many roles has more rows than memory would hold.
    async fn write(&self, reader: &Caller, file: &mut Spreadsheet<{ HEADER.len() }>) -> Result<()> {
        let holdings = self.holdings(reader);
        let mut by_name = BTreeMap::<_, Vec<Option<&Person>>>::new();
        for person in self.people.iter().map(Some).chain([None]) {
            let (name, email) = called(&person);
            by_name.entry((fold(name), email)).or_default().push(person);
        }
        for people in by_name.values() {
            file.add(self.rows(reader, people, &holdings)).await?;
        }
        Ok(())
    }
}

/// A name and an address.
fn called<'a>(person: &Option<&'a Person>) -> (&'a str, &'a str) {
    person.map_or((OTHERS, ""), |it| (&it.who.name, it.who.email.as_deref().unwrap_or_default()))
}

/// What policies take away from something that is held. Without a subject, nobody is known to be exempt.
fn denied(reader: &Caller, subject: Option<&Subject>, held: &Held) -> String {
    let taken = |policy: &&PolicyRow| {
        let deny = policy.deny().filter(|deny| subject.is_none_or(|subject| deny.binds(subject)))?;
        let lost = Some(held.gives.within(&deny.permissions)).filter(|lost| !lost.is_empty())?;
        let place = reader.shown(&policy.at).map_or_else(|| "an org that you cannot see".into(), |org| org.name);
        let unless = if subject.is_none() && !deny.except.is_empty() { ", unless exempt" } else { "" };
        Some(format!("{} denied by a policy at {place}{unless}", lost.names().join(", ")))
    };
    Vec::from_iter(BTreeSet::from_iter(held.policies.iter().filter_map(taken))).join("; ")
}

impl Actor {
    /// The org's name, and the file.
    pub async fn access_review(&self, org: OrgId, as_of: Option<Timestamp>) -> Result<(String, Spool)> {
        let mut work = self.read().await?;
        let mut file = Spreadsheet::new(HEADER).await?;
        if let Some(time) = as_of {
            let then = work.org_then(org, time).await?;
            then.rights.require(Permission::MemberRead, At::Phrase("there"))?;
            let review = then.review(&mut work).await?;
            review.write(&work.caller, &mut file).await?;
            return Ok((review.top.place.name, file.finish().await?));
        }
        let top = work.org(org).await?;
        top.require(Permission::MemberRead)?;
        let top = Keyed::from(&top.row);
        let policies = store::policies::meeting(&mut work.tx, std::slice::from_ref(&top.place.path)).await?;
        let (before, after) = store::principals::holding_in(&mut work.tx, &top.place.path, &fold(OTHERS)).await?;
        let parts = before.chunks(PEOPLE_AT_ONCE).map(Some).chain([None]).chain(after.chunks(PEOPLE_AT_ONCE).map(Some));
        for people in Vec::from_iter(parts) {
            let review = work.review(&top, people, policies.clone()).await?;
            review.write(&work.caller, &mut file).await?;
        }
        Ok((top.place.name, file.finish().await?))
    }
}

impl Work {
    /// What these people hold today, or with `None`, what is shared with orgs.
    async fn review(
        &mut self,
        top: &Keyed,
        people: Option<&[PrincipalId]>,
        policies: Vec<PolicyRow>,
    ) -> Result<Review> {
        let tx = &mut self.tx;
        let path = &top.place.path;
        let (people, grants, mut shares) = match people {
            Some(ids) => {
                let people = store::principals::people(tx, ids.to_vec(), self.caller.now).await?;
                let holders = BTreeSet::from_iter(people.iter().flat_map(|person| person.subject.identities()));
                let holders = Vec::from_iter(holders);
                let grants = store::grants::held_meeting(tx, &holders, path).await?;
                (people, grants, store::shares::held_by(tx, holders).await?)
            }
            None => (Vec::new(), Vec::new(), store::shares::with_orgs_out_of(tx, path).await?),
        };
        shares.retain(|share| path.contains(&share.resource.owner.path));
        let shares = self.readable(shares, |share| share.resource.item()).await?;
        let shares = Vec::from_iter(shares.into_iter().map(|share| share.row));

        let places = grants.iter().map(|grant| &grant.at).chain(shares.iter().map(|share| &share.resource.owner));
        let places = BTreeMap::from_iter(places.filter(|org| path.contains(&org.path)).map(|org| (org.no(), org)));
        let mut keys = store::orgs::keys(&mut self.tx, places.keys().copied().collect()).await?;
        let orgs = places.into_iter().map(|(no, org)| (no, Keyed { place: org.clone(), key: keys.remove(&no) }));
        Ok(Review { top: top.clone(), orgs: orgs.collect(), grants, shares, policies, people })
    }
}
