//! A change of the past, in the words of a preview.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{Change, Effect, Node},
    wire::{ChangePage, Preview},
};
use orgtree_db::Reads;

use super::{Draft, people::Audience};
use crate::{Result, kernel::work::Work};

/// What a reader may be told of the past.
#[derive(Default)]
pub struct Told {
    /// The nodes that they may look into.
    pub nodes: BTreeSet<Node>,
    pub effects: Vec<Effect>,
    /// How many people were affected only elsewhere.
    pub hidden: u64,
}

impl<X: Reads> Work<X> {
    /// There is nothing to confirm, so it has no token, warnings or blockers. A period's `ends` has the roles, shares
    /// and memberships with their expiries, which `change` has judged already.
    pub async fn word_past(
        &mut self,
        change: Change,
        ends: Option<&Change>,
        told: &Told,
        page: &ChangePage,
    ) -> Result<Preview> {
        let mut draft = Draft { change, ..self.trial() };
        let audience = Audience(told.effects.iter().flat_map(|effect| &effect.people).copied().collect());
        let mut impact = draft.impact(&told.effects, &audience, page).await?;
        impact.summary.hidden = told.hidden;
        (impact.expiries, impact.more_expiries) = draft.expiry_changes(ends, |node| told.nodes.contains(&node)).await?;
        Ok(impact)
    }
}
