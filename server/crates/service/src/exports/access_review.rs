//! The access review: one row for each way in which a person holds a role in a subtree. Groups are expanded, and what is
//! inherited is listed at the top.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::Subject,
    change::At,
    ids::{OrgId, PrincipalId},
    numbers::OrgNo,
    path::Path,
    permission::{Permission, Permissions},
    role::Role,
    spreadsheet,
    text::fold,
    time::Timestamp,
    wire::{PrincipalKind, PrincipalRef},
};
use orgtree_files::Spool;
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
/// So many people's rows are in memory at a time.
const PEOPLE_AT_ONCE: usize = 1000;

type Row = [String; HEADER.len()];

/// A grant or a share, as the file has it.
struct Held<'a> {
    /// `None` for a share with an org.
    holder: Option<&'a PrincipalRef>,
    at: OrgNo,
    role: &'a Role,
    /// A share reaches one resource, and a grant all that is below its org.
    is_share: bool,
    source: String,
    expires_at: Option<Timestamp>,
}

impl Review {
    fn held<'a>(&'a self, reader: &'a Caller) -> impl Iterator<Item = Held<'a>> {
        let grants = self.grants.iter().map(|grant| {
            let source = if self.top.place.path.contains(&grant.at.path) {
                "Direct".into()
            } else {
                let above = reader.shown(&grant.at).map_or_else(|| "an org further up".into(), |org| org.name);
                format!("Inherited from {above}")
            };
            let GrantRow { holder, at, role, expires_at, .. } = grant;
            Held { holder: Some(holder), at: at.no(), role, is_share: false, source, expires_at: *expires_at }
        });
        let shares = self.shares.iter().map(|ShareRow { resource, principal, org, role, expires_at, .. }| {
            let with = org.as_ref().and_then(|org| reader.shown(org)).map(|org| format!(" with {}", org.name));
            Held {
                holder: principal.as_ref(),
                at: resource.owner.no(),
                role,
                is_share: true,
                source: format!("Share of {}{}", resource.name, with.unwrap_or_default()),
                expires_at: *expires_at,
            }
        });
        grants.chain(shares).filter(|held| reader.now.is_within(held.expires_at))
    }

    /// What policies take away from a role that is held at an org. Without a subject, nobody is known to be exempt.
    fn denied(&self, reader: &Caller, subject: Option<&Subject>, role: &Role, at: &Path, is_share: bool) -> String {
        let given =
            if is_share { role.permissions.within(&Permissions::shareable()) } else { role.permissions.clone() };
        let taken = |policy: &PolicyRow| {
            let meets = policy.at.path.contains(at) || (!is_share && at.contains(&policy.at.path));
            let deny =
                meets.then(|| policy.deny())?.filter(|deny| subject.is_none_or(|subject| deny.binds(subject)))?;
            let lost = Some(given.within(&deny.permissions)).filter(|lost| !lost.is_empty())?;
            let place = reader.shown(&policy.at).map_or_else(|| "an org that you cannot see".into(), |org| org.name);
            let unless = if subject.is_none() && !deny.except.is_empty() { ", unless exempt" } else { "" };
            Some(format!("{} denied by a policy at {place}{unless}", lost.names().join(", ")))
        };
        Vec::from_iter(BTreeSet::from_iter(self.policies.iter().filter_map(taken))).join("; ")
    }

    /// By person, and then by org.
    fn rows(&self, reader: &Caller) -> Vec<Row> {
        let mut reached = BTreeMap::<PrincipalId, Vec<&Person>>::new();
        for person in &self.people {
            person.subject.identities().for_each(|id| reached.entry(id).or_default().push(person));
        }
        let mut rows = Vec::new();
        for Held { holder, at, role, is_share, mut source, expires_at } in self.held(reader) {
            if let Some(group) = holder.filter(|holder| holder.kind == PrincipalKind::Group) {
                source += &format!(", through the group {}", group.name);
            }
            let org = self.orgs.get(&at).unwrap_or(&self.top);
            let row = |name: &str, email: &str, end: Option<Timestamp>, subject: Option<&Subject>| {
                let denied = self.denied(reader, subject, role, &org.place.path, is_share);
                let expiry = text(end).unwrap_or_default();
                [name, email, &org.place.name, &key(org), &role.name, &source, &expiry, &denied].map(String::from)
            };
            match holder {
                Some(holder) => {
                    let people = reached.get(&holder.id).into_iter().flatten();
                    rows.extend(people.map(|Person { who, ends, subject }| {
                        row(
                            &who.name,
                            who.email.as_deref().unwrap_or_default(),
                            ends.limit(holder.id, expires_at),
                            Some(subject),
                        )
                    }));
                }
                None => rows.push(row(OTHERS, "", expires_at, None)),
            }
        }
        rows.sort_by_cached_key(|[person, email, org, ..]| (fold(person), email.clone(), fold(org)));
        rows
    }
}

impl Actor {
    /// The org's name, and the file.
    pub async fn access_review(&self, org: OrgId, as_of: Option<Timestamp>) -> Result<(String, Spool)> {
        let mut work = self.read().await?;
        let mut file = Spool::default();
        file.write(spreadsheet::write(HEADER, [].into_iter())).await?;
        if let Some(time) = as_of {
            let then = work.org_then(org, time).await?;
            then.rights.require(Permission::MemberRead, At::Phrase("there"))?;
            let review = then.review(&mut work).await?;
            file.write(spreadsheet::lines(review.rows(&work.caller).into_iter())).await?;
            return Ok((review.top.place.name, file));
        }
        let top = work.org(org).await?;
        top.require(Permission::MemberRead)?;
        let top = Keyed::from(&top.row);
        let denies = store::policies::denies_in_trees_of(&mut work.tx, std::slice::from_ref(&top.place.path)).await?;
        let meeting =
            denies.iter().filter(|deny| deny.at.contains(&top.place.path) || top.place.path.contains(&deny.at));
        let policies =
            store::policies::at(&mut work.tx, meeting.filter_map(|deny| deny.at.last_no()).collect()).await?;
        let (before, after) = store::principals::holding_in(&mut work.tx, &top.place.path, &fold(OTHERS)).await?;
        let parts = before.chunks(PEOPLE_AT_ONCE).map(Some).chain([None]).chain(after.chunks(PEOPLE_AT_ONCE).map(Some));
        for people in Vec::from_iter(parts) {
            let review = work.review(&top, people, policies.clone()).await?;
            file.write(spreadsheet::lines(review.rows(&work.caller).into_iter())).await?;
        }
        Ok((top.place.name, file))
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
            None => (Vec::new(), Vec::new(), store::shares::with_any_org(tx).await?),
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
