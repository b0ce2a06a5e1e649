//! The operations that reverse a past change: each kind of fact's own undo, in an order in which each can rely on those
//! before it.

use orgtree_core::wire::Operation;
use orgtree_store::{
    phrase,
    phrases::Phrase,
    undoing::{Edits, Past},
};

use crate::{
    Result,
    kernel::{
        change::Draft,
        undo::{Undo, Why},
    },
    orgs::undo::spots,
};

impl Draft<'_> {
    /// The operations, and what they leave as it is.
    pub async fn reversal(self, number: i64) -> Result<(Vec<Operation>, Vec<Phrase>)> {
        let (mut undo, edits) = Undo::of(self, number).await?;
        let spots = spots(&edits);
        undo.restore(&spots);
        undo.move_back(&spots);
        undo.describe(&edits);
        undo.undo_principals(&edits);
        undo.undo_roles(&edits);
        undo.undo_policies(&edits);
        undo.undo_grants(&edits);
        undo.undo_shares(&edits);
        undo.undo_memberships(&edits);
        undo.delete(&spots, &edits).await?;
        Ok((undo.operations, undo.irreversible))
    }
}

impl Undo<'_> {
    fn undo_principals(&mut self, edits: &Edits) {
        for Past { key, before, after } in &edits.principals {
            let Some(before) = before else { continue };
            let attempt = match (before.home, after) {
                (None, Some(after)) => self.reactivate(*key, before, after),
                (Some(home), after) => self.rehome(*key, before, home, after.as_ref().and_then(|it| it.home)),
                (None, None) => Err(Why::Purged),
            };
            self.settle(attempt, |_| phrase![*key, " is not put back"]);
        }
    }
}
