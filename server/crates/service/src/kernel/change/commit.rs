//! Refusing a change, or writing it.

use orgtree_core::{
    change::{Effect, Judgement, Whom},
    ids::EventId,
    impact::Fingerprint,
    problem::{Code, Problem},
    wire::PreviewPage,
};
use orgtree_logging::internal;
use orgtree_store::{self as store, facts::Metadata};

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
        let mut besides = Fingerprint::default();
        self.withdrawn.iter().for_each(|invitation| besides.add(invitation));
        self.newcomers.iter().for_each(|newcomer| besides.add(&newcomer.who.name));
        self.newcomers.iter().flat_map(|newcomer| &newcomer.who.email).for_each(|address| besides.add(address));
        let newcomers = self.newcomers.iter().filter_map(|user| Some((user.who.id, user.who.email.clone()?))).collect();
        run_blocking(self.change.size(), || self.change.token(effects, &newcomers, besides))
    }

    /// Writes the change into the transaction, unless it is refused, blocked or not the one that was confirmed.
    /// Returns its first audit event, if it changes anything.
    pub async fn write(mut self, confirmed: Confirmed<'_>) -> Result<Option<EventId>> {
        let token = if let Confirmed::Preview(token) = confirmed { Some(token) } else { None };
        let is_assessed = token.is_some() || self.notes.iter().any(|note| note.wants_summary());
        self.gather(if is_assessed { Whom::Everyone } else { Whom::Actor }).await?;
        let judgement = judge(&self.change)?;
        let lawful = match (self.obstacles(&judgement)?.into_iter().next(), judgement) {
            (None, Judgement::Lawful(lawful)) => lawful,
            (blocker, _) => return Err(known(blocker)?),
        };
        // Also the answer to a retry, whose token is that of the change which has since happened.
        if lawful.is_empty() && self.withdrawn.is_empty() && self.newcomers.is_empty() {
            return Ok(None);
        }
        let effects = if is_assessed { self.assess()? } else { Vec::new() };
        if token.is_some_and(|token| token != self.token(&effects)) {
            let detail = "The impact has changed since the preview. Check the new one, then confirm again.";
            let mut problem = Problem::new(Code::PreviewStale, detail);
            problem.preview = Some(self.word(effects, Vec::new(), &PreviewPage::default()).await?);
            return Err(problem);
        }
        let summary = self.audience(&effects).summary(&effects);
        let Purpose::Write(tx, log) = self.tx else { return Err(internal("a trial was to be written")) };
        store::principals::insert_all(tx, &self.newcomers).await?;
        for invitation in &self.withdrawn {
            store::invitations::delete(tx, *invitation).await?;
        }
        let metadata = Metadata {
            id: log.change_id,
            actor: self.actor.map(|actor| actor.id),
            actor_name: self.actor.map(|actor| actor.name.as_str()),
            attributes: &self.attributes,
        };
        store::facts::write(tx, lawful, metadata).await?;
        let first = self.notes.first().map(|note| note.id);
        self.notes.into_iter().for_each(|note| log.record(note.with_summary(summary)));
        Ok(first)
    }
}
