//! Previewing a saved plan. Its author may lack rights that its reviewer has, and the tree moves on beneath it, so
//! whatever would refuse it is a blocker, and the impact of the rest is still shown.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Effect, Judgement, Whom},
    ids::PrincipalId,
    impact::Fingerprint,
    limits::PREVIEW_ENTRIES,
    problem::Code,
    wire::{ChangePage, Operation, Preview},
};
use orgtree_store::{paging::Window, plans::Impact};
use uuid::Uuid;

use super::{differences::Grounds, operations::define, steps::Step};
use crate::{
    Result,
    kernel::change::{Draft, LackedRight, Steps, gather::judge, steps::UNKNOWN_REF},
};

/// A preview, with what it takes to compare it with another.
pub struct Assessed {
    pub preview: Preview,
    pub impact: Impact,
    /// Those in `impact` whom the preview names.
    pub named: BTreeSet<PrincipalId>,
    pub grounds: Grounds,
}

impl Draft<'_> {
    /// Only the author's own operations are run where they name something hidden. Returns the id behind each ref.
    pub async fn run_despite_refusals(
        &mut self,
        operations: &[Operation],
        steps: &[Step],
        is_author: bool,
    ) -> Result<BTreeMap<String, Uuid>> {
        self.prepare_plan(operations).await?;
        for ((index, operation), step) in (0..).zip(operations).zip(steps) {
            self.lacked_right = (step.is_shown && define(operation)?.is_open_to_trial).then(LackedRight::new);
            let taken = match step.is_shown || is_author {
                true => self.run_step(index, operation).await,
                false => Err(Step::unseen(index)),
            };
            let lack = self.lacked_right.take().and_then(LackedRight::into_inner);
            match taken.err().or(lack) {
                Some(fault) if fault.status >= 500 => return Err(fault),
                Some(mut fault) if self.blockers.len() < PREVIEW_ENTRIES => {
                    if fault.code == Code::NotFound && step.is_shown {
                        fault.detail = "Something that it needs is in the trash, or goes in an earlier step.".into();
                    }
                    if fault.code == Code::Invalid && fault.detail.contains(UNKNOWN_REF) {
                        fault.detail = "It needs something that no earlier step creates. Remove this step too, or put that one back.".into();
                    }
                    fault.operation = Some(index);
                    self.blockers.push(fault);
                }
                _ => {}
            }
        }
        self.steps = Steps::Operations;
        Ok(std::mem::take(&mut self.progress.created))
    }

    /// Like `preview`, except that a law's 403 is a blocker too.
    pub async fn assessed(mut self, page: &ChangePage) -> Result<Assessed> {
        Window::new(&page.paging)?;
        self.gather(Whom::Everyone).await?;
        let mut judgement = judge(&self.change)?;
        if let Judgement::Refused(refusal) = judgement {
            // It mostly follows from a right that has been found lacking.
            let is_news = self.blockers.iter().all(|blocker| blocker.operation != refusal.operation);
            judgement = Judgement::Blocked(Vec::from_iter(is_news.then_some(refusal)));
        }
        let blockers = self.obstacles(&judgement)?;
        let effects = self.assess()?;
        let audience = self.audience(&effects);
        let named = effects.iter().flat_map(|effect| audience.named(effect)).collect();
        let impact = self.impact_by_person(&effects);
        let grounds = Grounds::of(&self.change, &effects);
        Ok(Assessed { preview: self.word(effects, blockers, page).await?, impact, named, grounds })
    }

    /// New principals are left out, since each trial gives them other ids.
    fn impact_by_person(&self, effects: &[Effect]) -> Impact {
        let new_users =
            self.records.newcomers.iter().filter(|newcomer| !self.records.restored.contains(&newcomer.who.id));
        let new_users = BTreeSet::from_iter(new_users.map(|user| user.who.id));
        let mut impact = Impact::new();
        for Effect { people, overall, places, .. } in effects {
            let mut digest = Fingerprint::default();
            digest.add(overall.gained.names().join(" "));
            digest.add(overall.lost.names().join(" "));
            digest.add(format_args!("{places:?}"));
            let entry = (overall.visibility, digest.token());
            impact.extend(people.iter().filter(|id| !new_users.contains(id)).map(|id| (*id, entry.clone())));
        }
        impact
    }
}
