//! Answering questions about access: may they, and why.

use std::collections::BTreeMap;

use orgtree_core::{
    access::{Decision, Item, Subject, Wording},
    change::{At, Rights},
    ids::PrincipalId,
    numbers::OrgNo,
    path::Path,
    permission::{Permission, Permissions},
    problem::Problem,
    time::Timestamp,
    wire::{DatedCheck, Explain, Explanation, OrgRef, PrincipalKind, PrincipalRef, Verdict},
};
use orgtree_logging::internal;
use orgtree_store::{self as store, orgs::Place};

use crate::{
    Actor, Result,
    history::Moment,
    kernel::{caller::Caller, facts::Facts, work::Work},
};

impl Facts {
    /// The built-in permissions that act on an item, and the custom actions that these roles and the policies name.
    fn nameable(&self, item: &Item, roles: &[Permissions]) -> Permissions {
        let named = roles.iter().chain(self.policies.iter().map(|policy| &policy.permissions));
        item.acting(Permission::BUILT_IN.iter().cloned().chain(named.flat_map(Permissions::named_actions)).collect())
    }

    pub(super) fn names(&self, reader: &Caller) -> Names {
        let places = self.grants.iter().map(|grant| &grant.at).chain(self.policies.iter().map(|policy| &policy.at));
        let places = places.chain(self.shares.iter().filter_map(|share| share.org.as_ref()));
        Names {
            orgs: places.filter_map(|place: &Place| Some((place.no(), reader.shown(place)?))).collect(),
            groups: self
                .holders()
                .filter(|who| who.kind == PrincipalKind::Group)
                .map(|who| (who.id, who.clone()))
                .collect(),
        }
    }
}

/// The names that one reader may be told.
pub(super) struct Names {
    pub orgs: BTreeMap<OrgNo, OrgRef>,
    pub groups: BTreeMap<PrincipalId, PrincipalRef>,
}

impl Names {
    pub fn verdict(&self, permission: Permission, decision: &Decision) -> Verdict {
        let reasons = decision.causes.iter().map(|cause| cause.explain(self)).collect();
        Verdict { permission, allowed: decision.allowed, reasons }
    }
}

impl Wording for Names {
    fn org(&self, path: &Path) -> Option<OrgRef> {
        self.orgs.get(&path.last_no()?).cloned()
    }

    fn group(&self, principal: PrincipalId) -> Option<PrincipalRef> {
        self.groups.get(&principal).cloned()
    }
}

/// One subject and one item, with all that bears on them.
struct Question {
    subject: Subject,
    item: Item,
    facts: Facts,
    /// Set if it is about the past.
    then: Option<Moment>,
}

impl Question {
    fn verdicts(&self, reader: &Caller, permissions: impl IntoIterator<Item = Permission>) -> Vec<Verdict> {
        let rules = self.facts.rules(reader);
        let names = self.facts.names(reader);
        let verdict = |permission: Permission| {
            let decision = rules.decide(&self.subject, &self.item, &permission);
            names.verdict(permission, &decision)
        };
        permissions.into_iter().map(verdict).collect()
    }
}

impl Actor {
    /// It also refuses a check that is not about one thing.
    pub(crate) async fn check_past(&self, asked: DatedCheck) -> Result<Verdict> {
        let mut work = self.read().await?;
        let question = work.question(asked.about(), asked.as_of).await?;
        question.verdicts(&work.caller, [asked.permission]).pop().ok_or_else(|| internal("no verdict"))
    }

    pub async fn explain(&self, asked: Explain, as_of: Option<Timestamp>) -> Result<Explanation> {
        let mut work = self.read().await?;
        let mut question = work.question(asked, as_of).await?;
        let nameable = match &mut question.then {
            Some(then) => question.facts.nameable(&question.item, &then.custom_roles(&mut work).await?),
            None => work.nameable(&question.item, &question.facts).await?,
        };
        Ok(Explanation { decisions: question.verdicts(&work.caller, nameable.iter()) })
    }
}

impl Work {
    /// The built-in permissions that act on an item, and the custom actions that roles and policies there name.
    pub(crate) async fn nameable(&mut self, item: &Item, facts: &Facts) -> Result<Permissions> {
        let roles = store::roles::defined_at(&mut self.tx, &Vec::from_iter(item.org.orgs())).await?;
        Ok(facts.nameable(item, &Vec::from_iter(roles.into_iter().map(|row| row.role.permissions))))
    }

    async fn question(&mut self, asked: Explain, as_of: Option<Timestamp>) -> Result<Question> {
        let other = asked.principal_id.filter(|who| *who != self.caller.id());
        let item = match (asked.org_id, asked.resource_id, as_of) {
            (Some(org), None, None) => Item::org(&self.org(org).await?.path),
            (None, Some(resource), None) => self.resource(resource).await?.head.item(),
            (Some(org), None, Some(time)) => {
                let then = self.org_then(org, time).await?;
                return self.past_question(other, then).await;
            }
            (None, Some(resource), Some(time)) => {
                let then = self.resource_then(resource, time).await?;
                return self.past_question(other, then).await;
            }
            _ => return Err(Problem::invalid("orgId", "or resourceId is required, but not both")),
        };
        let mut facts = self.shares_and_policies_on(std::slice::from_ref(&item)).await?;
        let subject;
        (subject, facts.grants) = match other {
            None => (self.caller.subject.clone(), self.caller.grants.clone()),
            Some(other) => {
                may_ask_about_others(&Rights::by_roles(self.caller.granted(&item.org)))?;
                let other = Caller::load(&mut self.tx, other, self.caller.now).await?.ok_or_else(Problem::nobody)?;
                (other.subject, other.grants)
            }
        };
        Ok(Question { subject, item, facts, then: None })
    }

    async fn past_question(&mut self, other: Option<PrincipalId>, mut then: Moment) -> Result<Question> {
        other.map(|_| may_ask_about_others(&then.rights)).transpose()?;
        let who = other.unwrap_or(self.caller.id());
        let (subject, facts) = then.facts_for(self, who).await?;
        Ok(Question { subject, item: then.item(), facts, then: Some(then) })
    }
}

pub(super) fn may_ask_about_others(rights: &Rights) -> Result<()> {
    rights.require(Permission::MemberRead, At::Phrase("there, so you can ask only about yourself"))
}

pub(super) fn may_ask_for_decisions(rights: &Rights) -> Result<()> {
    rights.require(Permission::MemberRead, At::Phrase("there, so you cannot ask for decisions"))
}
