//! Refusing a change, or writing it.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{Effect, Judgement, Whom},
    ids::EventId,
    problem::{Code, Problem},
    wire::ChangePage,
};
use orgtree_logging::internal;
use orgtree_store::{self as store, facts::Metadata, locks::Strength};

use super::{Draft, Purpose, gather::judge, known, run_blocking};
use crate::Result;

/// What the caller saw before they asked for a change.
#[derive(Clone, Copy)]
pub enum Confirmed<'a> {
    WithoutPreview,
    /// By its token. The change is refused if its impact is no longer the same.
    Preview(&'a str),
}

impl<'a> From<Option<&'a str>> for Confirmed<'a> {
    fn from(token: Option<&'a str>) -> Self {
        token.map_or(Self::WithoutPreview, Self::Preview)
    }
}

impl Draft<'_> {
    /// The 409s that a change meets, in the order of their steps. A 403 is the error.
    pub fn obstacles(&self, judgement: &Judgement) -> Result<Vec<Problem>> {
        let mut blockers = self.blockers.clone();
        match judgement {
            Judgement::Refused(refusal) => return Err(self.worded(refusal.clone())),
            Judgement::Blocked(faults) => blockers.extend(faults.iter().cloned()),
            Judgement::Lawful(_) => {}
        }
        blockers.sort_by_key(|blocker| blocker.operation);
        Ok(blockers.into_iter().map(|blocker| self.worded(blocker)).collect())
    }

    pub fn token(&self, effects: &[Effect]) -> String {
        let newcomers =
            self.records.newcomers.iter().filter_map(|user| Some((user.who.id, user.who.email.clone()?))).collect();
        let besides = self.records.fingerprint();
        run_blocking(self.change.size(), || self.change.token(effects, &newcomers, besides))
    }

    /// Writes the change into the transaction, unless it is refused, blocked or not the one that was confirmed.
    /// Returns its first audit event, if it changes anything.
    pub async fn write(mut self, confirmed: Confirmed<'_>) -> Result<Option<EventId>> {
        let token = if let Confirmed::Preview(token) = confirmed { Some(token) } else { None };
        let is_assessed = token.is_some()
            || self.notes.iter().any(|note| note.counts_people.is_some())
            || self.may_alter_shares_with_orgs().await?;
        self.gather(if is_assessed { Whom::Everyone } else { Whom::Actor }).await?;

        self.spread_notes();
        self.hold_recipients().await?;
        let judgement = judge(&self.change)?;
        let lawful = match (self.obstacles(&judgement)?.into_iter().next(), judgement) {
            (None, Judgement::Lawful(lawful)) => lawful,
            (blocker, _) => return Err(known(blocker)?),
        };
        // Also the answer to a retry, whose token is that of the change which has since happened.
        let is_empty = lawful.is_empty() && self.records.is_empty() && self.change.new_quotas().next().is_none();
        if is_empty && self.offboarded.is_empty() {
            return Ok(None);
        }
        let effects = if is_assessed { self.assess()? } else { Vec::new() };
        if !is_empty && token.is_some_and(|token| token != self.token(&effects)) {
            let detail = "The impact has changed since the preview. Check the new one, then confirm again.";
            let mut problem = Problem::new(Code::PreviewStale, detail);
            problem.preview = Some(self.word(effects, Vec::new(), &ChangePage::default()).await?);
            return Err(problem);
        }
        let summaries = self.event_summaries(&effects);
        let mut consequences = self.notes_of_accounts_in_the_trash()?;
        consequences.extend(self.notes_of_shared_resources(&effects, &consequences)?);
        let Purpose::Write(tx, log) = self.tx else { return Err(internal("a trial was to be written")) };
        self.records.write_endings(tx).await?;
        let metadata = Metadata {
            id: log.change_id,
            actor: self.caller.map(|caller| caller.id()),
            actor_name: self.caller.map(|caller| caller.me.who.name.as_str()),
            attributes: &self.attributes,
            newcomers: &self.records.newcomers,
            departures: &self.offboarded,
        };
        store::facts::write(tx, lawful, metadata).await?;
        self.records.write(tx, &self.change).await?;
        let first = self.notes.first().filter(|_| !is_empty).map(|note| note.id);
        let notes = self.notes.into_iter().zip(summaries).map(|(note, summary)| note.with_summary(summary));
        consequences.into_iter().chain(notes).for_each(|note| log.record(note));
        Ok(first)
    }

    /// Keeps those who are given something from being deactivated or deleted until the commit. Whoever does that locks
    /// only the trees where they hold something already.
    async fn hold_recipients(&mut self) -> Result<()> {
        let Purpose::Write(tx, _) = &mut self.tx else { return Ok(()) };
        let change = &self.change;
        let mut recipients = BTreeSet::from_iter(change.grants().edits().filter_map(|edit| Some(edit.after?.holder)));
        recipients.extend(change.shares().edits().filter_map(|edit| edit.after?.with.principal()));
        recipients.extend(change.membership_facts().edits().filter_map(|edit| edit.after.map(|_| edit.key.member)));
        for newcomer in &self.records.newcomers {
            recipients.remove(&newcomer.who.id);
        }
        let recipients = Vec::from_iter(recipients);
        let Some(stored) = store::locks::accounts(tx, &recipients, Strength::Presence).await? else { return Ok(()) };
        for id in recipients {
            let is_active = stored.get(&id).ok_or_else(Problem::nobody)?;
            if change.before().principal(id).is_some_and(|read| read.active != *is_active) {
                let detail = "Someone in it has just been deactivated or reactivated. Try again.";
                return Err(Problem::new(Code::Unavailable, detail).retry_after(1));
            }
        }
        Ok(())
    }
}
