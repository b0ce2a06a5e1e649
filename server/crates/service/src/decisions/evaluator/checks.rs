//! `/check` about the present, which is a decision with its reasons. Whatever is to be refused is left to
//! [`Actor::check`](crate::Actor::check), so that refusals are worded in one place.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::{Cause, Decision, Item, Recipient, Rules, Subject},
    ids::PrincipalId,
    permission::Permission,
    time::Timestamp,
    wire::{DatedCheck, Verdict},
};
use orgtree_db::Tx;
use orgtree_store::{
    self as store,
    locating::{Sought, What},
};

use super::{
    Waiting, Worker,
    memory::{Shares, Want},
};
use crate::{
    Result,
    accounts::sign_in::Presented,
    decisions::checks::{Names, may_ask_about_others},
};

pub struct Check {
    presented: Presented,
    /// The caller, if `None`.
    who: Option<PrincipalId>,
    permission: Permission,
    item: Sought<'static>,
}

impl Check {
    /// `None` unless it is about one thing, and about the present.
    pub fn new(presented: &Presented, asked: &DatedCheck) -> Option<Self> {
        let item = match (asked.org_id, asked.resource_id, asked.as_of) {
            (Some(org), None, None) => Sought::by_id(What::Org, org.0),
            (None, Some(resource), None) => Sought::by_id(What::Resource, resource.0),
            _ => return None,
        };
        Some(Self { presented: presented.clone(), who: asked.principal_id, permission: asked.permission.clone(), item })
    }
}

type Job = Waiting<Check, Option<Verdict>>;

/// Someone, with all that bears on what they may do to the item.
struct Party<'a> {
    subject: &'a Subject,
    rules: Rules,
}

/// A check that its caller may ask.
struct Case<'a> {
    item: &'a Item,
    permission: &'a Permission,
    caller: Party<'a>,
    other: Option<Party<'a>>,
}

impl Case<'_> {
    fn party(&self) -> &Party<'_> {
        self.other.as_ref().unwrap_or(&self.caller)
    }

    fn decision(&self) -> Decision<'_> {
        self.party().rules.decide(self.party().subject, self.item, self.permission)
    }

    /// The orgs and the groups that its reasons may name.
    fn mentions(&self) -> (Vec<i64>, Vec<PrincipalId>) {
        let mut orgs = Vec::new();
        let mut holders = Vec::new();
        for cause in self.decision().causes {
            match cause {
                Cause::Grant(grant) | Cause::ExpiredGrant(grant) => {
                    orgs.extend(grant.at.last());
                    holders.push(grant.holder);
                }
                Cause::Share(share) | Cause::ExpiredShare(share) => match &share.to {
                    Recipient::Org(org) => orgs.extend(org.last()),
                    Recipient::Principal(holder) => holders.push(*holder),
                },
                Cause::Deny(deny) | Cause::Exempt(deny) => orgs.extend(deny.at.last()),
                Cause::Deactivated | Cause::NoGrant => {}
            }
        }
        holders.retain(|holder| *holder != self.party().subject.id);
        (orgs, holders)
    }
}

impl Worker {
    pub(super) async fn check(&mut self, snapshot: &mut Tx, jobs: &mut Vec<Job>) -> Result<()> {
        if jobs.is_empty() {
            return Ok(());
        }
        let verdicts = self.verdicts(snapshot, Vec::from_iter(jobs.iter().map(|(check, _)| check))).await?;
        jobs.drain(..).zip(verdicts).for_each(|((_, reply), verdict)| drop(reply.send(Ok(verdict))));
        Ok(())
    }

    async fn verdicts(&mut self, tx: &mut Tx, checks: Vec<&Check>) -> Result<Vec<Option<Verdict>>> {
        let located = store::locating::locate(tx, &Vec::from_iter(checks.iter().map(|check| check.item))).await?;
        self.memory.catch_up(tx, located.revision).await?;
        let others = Vec::from_iter(checks.iter().map(|check| check.who.map(|who| who.to_string())));
        let wants = checks.iter().zip(&others).map(|(check, other)| Want {
            credential: &check.presented.secret,
            subjects: Vec::from_iter(other.as_deref()),
        });
        self.memory.learn(tx, Vec::from_iter(wants), self.clock.now()).await?;
        let shares = Shares::read(tx, located.found.iter().flatten().collect()).await?;

        let now = self.clock.now();
        let cases = checks.iter().zip(&located.found);
        let cases = Vec::from_iter(cases.map(|(check, found)| self.case(check, &found.as_ref()?.item, &shares, now)));
        let mentions = Vec::from_iter(cases.iter().map(|case| case.as_ref().map(Case::mentions).unwrap_or_default()));
        let orgs = BTreeSet::from_iter(mentions.iter().flat_map(|(orgs, _)| orgs).copied());
        let places = store::orgs::places(tx, orgs).await?;
        let groups = mentions.iter().flat_map(|(_, groups)| groups).copied().collect();
        let groups = store::principals::references(tx, groups).await?;
        let groups = BTreeMap::from_iter(groups.into_iter().map(|group| (group.id, group)));

        let verdict = |(case, (named_orgs, named_groups)): (&Option<Case>, &(Vec<i64>, Vec<PrincipalId>))| {
            let case = case.as_ref()?;
            let Party { subject: caller, rules } = &case.caller;
            let shown = named_orgs.iter().filter_map(|org| places.get(org));
            let shown = shown.filter(|org| rules.granted(caller, &org.path).has(&Permission::OrgRead));
            let names = Names {
                orgs: shown.map(|org| (org.no(), org.reference())).collect(),
                groups: named_groups.iter().filter_map(|id| Some((*id, groups.get(id)?.clone()))).collect(),
            };
            Some(names.verdict(case.permission.clone(), &case.decision()))
        };
        Ok(cases.iter().zip(&mentions).map(verdict).collect())
    }

    fn case<'a>(&'a self, check: &'a Check, item: &'a Item, shares: &Shares, now: Timestamp) -> Option<Case<'a>> {
        let credential = self.memory.credential(&check.presented.secret, now)?;
        check.presented.admit(credential, &self.uses, now).ok()?;
        let shares = shares.on(item);
        let party = |id: PrincipalId| {
            // Memory also finds people by a key that looks like an id.
            let subject = &self.memory.subject(&id.to_string())?.filter(|person| person.subject.id == id)?.subject;
            Some(Party { subject, rules: self.memory.rules(subject, item, &shares, now) })
        };
        let caller = party(credential.holder?).filter(|it| it.rules.permissions(it.subject, item).has(&item.read()))?;
        let other = match check.who.filter(|who| *who != caller.subject.id) {
            Some(who) => {
                may_ask_about_others(&caller.rules.granted(caller.subject, &item.org)).ok()?;
                Some(party(who)?)
            }
            None => None,
        };
        Some(Case { item, permission: &check.permission, caller, other })
    }
}
