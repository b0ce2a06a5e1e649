//! `/check` about the present, which is a decision with its reasons.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::{Cause, Decision, Item, Recipient, Rules, Subject},
    change::Rights,
    ids::PrincipalId,
    numbers::OrgNo,
    permission::Permission,
    problem::Problem,
    time::Timestamp,
    wire::{DatedCheck, Verdict},
};
use orgtree_db::Tx;
use orgtree_store::{
    self as store,
    grants::GrantRow,
    locating::{Sought, What},
};

use super::{
    Waiting, Worker,
    memory::{Cached, Shares, Want},
};
use crate::{
    Result,
    accounts::sign_in::Presented,
    decisions::checks::{Names, may_ask_about_others},
    kernel::{caller::Caller, work::deactivated},
};

pub struct Check {
    presented: Presented,
    /// The caller, if `None`.
    who: Option<PrincipalId>,
    permission: Permission,
    item: Sought<'static>,
}

impl Check {
    /// `None` if it is about the past, or not about one thing.
    pub fn new(presented: &Presented, asked: &DatedCheck) -> Option<Self> {
        let item = match (asked.org_id, asked.resource_id, asked.as_of) {
            (Some(org), None, None) => Sought::by_id(What::Org, org.0),
            (None, Some(resource), None) => Sought::by_id(What::Resource, resource.0),
            _ => return None,
        };
        Some(Self { presented: presented.clone(), who: asked.principal_id, permission: asked.permission.clone(), item })
    }
}

type Job = Waiting<Check, Verdict>;

/// Someone, with all that bears on what they may do to the item.
struct Party {
    subject: Subject,
    is_group: bool,
    rules: Rules,
}

/// A check that its caller may ask.
struct Case<'a> {
    item: &'a Item,
    permission: &'a Permission,
    caller: Party,
    other: Option<Party>,
}

impl Case<'_> {
    fn party(&self) -> &Party {
        self.other.as_ref().unwrap_or(&self.caller)
    }

    fn decision(&self) -> Decision<'_> {
        self.party().rules.decide(&self.party().subject, self.item, self.permission)
    }

    /// The orgs and the groups that its reasons may name.
    fn mentions(&self) -> (Vec<OrgNo>, Vec<PrincipalId>) {
        let mut orgs = Vec::new();
        let mut holders = Vec::new();
        for cause in self.decision().causes {
            match cause {
                Cause::Grant(grant) | Cause::ExpiredGrant(grant) => {
                    orgs.extend(grant.at.last_no());
                    holders.push(grant.holder);
                }
                Cause::Share(share) | Cause::ExpiredShare(share) => match &share.to {
                    Recipient::Org(org) => orgs.extend(org.last_no()),
                    Recipient::Principal(holder) => holders.push(*holder),
                },
                Cause::Deny(deny) | Cause::Exempt(deny) => orgs.extend(deny.at.last_no()),
                Cause::Deactivated | Cause::NoGrant => {}
            }
        }
        holders.retain(|holder| self.party().is_group || *holder != self.party().subject.id);
        (orgs, holders)
    }
}

impl Worker {
    pub(super) async fn check(&mut self, snapshot: &mut Tx, jobs: &mut Vec<Job>) -> Result<()> {
        if jobs.is_empty() {
            return Ok(());
        }
        let verdicts = self.verdicts(snapshot, Vec::from_iter(jobs.iter().map(|(check, _)| check))).await?;
        jobs.drain(..).zip(verdicts).for_each(|((_, reply), verdict)| drop(reply.send(verdict)));
        Ok(())
    }

    async fn verdicts(&mut self, tx: &mut Tx, checks: Vec<&Check>) -> Result<Vec<Result<Verdict>>> {
        let located = store::locating::locate(tx, &Vec::from_iter(checks.iter().map(|check| check.item))).await?;
        self.memory.catch_up(tx, located.revision).await?;
        let others = Vec::from_iter(checks.iter().map(|check| check.who.map(|who| who.to_string())));
        let wants = checks.iter().zip(&others).map(|(check, other)| Want {
            credential: &check.presented.secret,
            subjects: Vec::from_iter(other.as_deref()),
        });
        self.memory.learn(tx, Vec::from_iter(wants), self.clock.now()).await?;
        let found = Vec::from_iter(located.found.iter().flatten());
        self.memory.learn_denies(tx, &found).await?;
        let shares = Shares::read(tx, found).await?;

        let now = self.clock.now();
        let mut cases = Vec::new();
        for (check, found) in checks.iter().zip(&located.found) {
            match self.case(tx, check, found.as_ref().map(|found| &found.item), &shares, now).await {
                Err(problem) if problem.status >= 500 => return Err(problem),
                case => cases.push(case),
            }
        }
        let mentions = Vec::from_iter(cases.iter().map(|case| case.as_ref().map(Case::mentions).unwrap_or_default()));
        let orgs = BTreeSet::from_iter(mentions.iter().flat_map(|(orgs, _)| orgs).copied());
        let places = store::orgs::places(tx, orgs).await?;
        let groups = mentions.iter().flat_map(|(_, groups)| groups).copied().collect();
        let groups = store::principals::references(tx, groups).await?;
        let groups = BTreeMap::from_iter(groups.into_iter().map(|group| (group.id, group)));

        let verdict = |(case, (named_orgs, named_groups)): (&Result<Case>, &(Vec<OrgNo>, Vec<PrincipalId>))| {
            let case = case.as_ref().map_err(Problem::clone)?;
            let Party { subject: caller, rules, .. } = &case.caller;
            let shown = named_orgs.iter().filter_map(|org| places.get(org));
            let shown = shown.filter(|org| rules.granted(caller, &org.path).has(&Permission::OrgRead));
            let names = Names {
                orgs: shown.map(|org| (org.no(), org.reference())).collect(),
                groups: named_groups.iter().filter_map(|id| Some((*id, groups.get(id)?.clone()))).collect(),
            };
            Ok(names.verdict(case.permission.clone(), &case.decision()))
        };
        Ok(cases.iter().zip(&mentions).map(verdict).collect())
    }

    /// `item` is where the thing is, if there is one.
    async fn case<'a>(
        &mut self,
        tx: &mut Tx,
        check: &'a Check,
        item: Option<&'a Item>,
        shares: &Shares,
        now: Timestamp,
    ) -> Result<Case<'a>> {
        let credential = self.memory.credential(&check.presented.secret, now);
        let (caller, _) = check.presented.admit(credential, &self.uses, now)?;
        let caller = self.person(caller, now).filter(|caller| caller.active).ok_or_else(deactivated)?;
        let hidden = || Problem::not_found(if check.item.what == What::Org { "org" } else { "resource" });
        let item = item.ok_or_else(hidden)?;
        let shares = shares.on(item);
        let party = |subject: Subject| Party {
            rules: self.memory.rules(&subject, item, &shares, now),
            subject,
            is_group: false,
        };
        let caller = party(caller);
        let rights = Rights::of(&caller.rules, &caller.subject, item);
        if !rights.effective.has(&item.read()) {
            return Err(hidden());
        }
        let mut other = None;
        if let Some(who) = check.who.filter(|who| *who != caller.subject.id) {
            may_ask_about_others(&rights)?;
            other = Some(match self.person(who, now) {
                Some(person) => party(person),
                // Memory holds no groups.
                None => {
                    let group = Caller::load(tx, who, now).await?.ok_or_else(Problem::nobody)?;
                    let rules = self.memory.shares_and_denies(item, &shares, now);
                    let rules = rules.with_grants(group.grants.iter().map(GrantRow::fact));
                    Party { subject: group.subject, is_group: true, rules }
                }
            });
        }
        Ok(Case { item, permission: &check.permission, caller, other })
    }

    fn person(&self, id: PrincipalId, now: Timestamp) -> Option<Subject> {
        match self.memory.person(&id.to_string()) {
            // Memory also finds people by a key that looks like an id.
            Cached::Found(person) => Some(person.subject(now).into_owned()).filter(|subject| subject.id == id),
            Cached::Absent | Cached::NotLoaded => None,
        }
    }
}
