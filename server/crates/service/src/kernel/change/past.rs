//! A change of the past, in the words of a preview.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Change, Effect},
    wire::{Counts, PolicyChanges, Preview, PreviewPage},
};
use orgtree_db::Reads;

use super::{Draft, preview::Audience};
use crate::{Result, kernel::work::Work};

impl<X: Reads> Work<X> {
    /// Names everyone in `effects`. There is nothing to confirm, so it has no token, warnings or blockers.
    pub async fn word_past(&mut self, change: Change, effects: &[Effect], page: &PreviewPage) -> Result<Preview> {
        let mut draft = Draft { change, ..self.trial() };
        let audience = Audience(effects.iter().flat_map(|effect| &effect.people).copied().collect());
        let (shares, more_shares) = draft.share_changes(effects, &audience).await?;
        let mut preview = Preview {
            token: String::new(),
            affected: Counts::default(),
            summary: audience.summary(effects),
            changes: Vec::new(),
            next_cursor: None,
            role_names: BTreeMap::new(),
            policies: PolicyChanges::default(),
            billing: draft.billing_change()?,
            shares,
            more_shares,
            remains: Vec::new(),
            more_remains: 0,
            left_out: Vec::new(),
            more_left_out: 0,
            expiries: Vec::new(),
            more_expiries: 0,
            tokens: Vec::new(),
            more_tokens: 0,
            plans: 0,
            warnings: Vec::new(),
            blockers: Vec::new(),
        };

        draft.list_changes(effects, &audience, page, &mut preview).await?;
        Ok(preview)
    }
}
