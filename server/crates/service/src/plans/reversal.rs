//! The operations that reverse a past change: each kind of fact's own undo, in an order in which each can rely on those
//! before it.

use orgtree_core::{change::FactKind, numbers::ChangeNo, wire::Operation};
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
    orgs::undo::positions,
};

const ORDER: [FactKind; FactKind::ALL.len()] = {
    use FactKind::*;
    [Org, Resource, Principal, Role, Policy, Grant, Share, Membership]
};

impl Draft<'_> {
    /// The operations, and what they leave as it is.
    pub async fn reversal(self, number: ChangeNo) -> Result<(Vec<Operation>, Vec<Phrase>)> {
        let (mut undo, edits) = Undo::of(self, number).await?;
        let positions = positions(&edits);
        for kind in ORDER {
            match kind {
                FactKind::Org => {
                    undo.restore(&positions);
                    undo.move_back(&positions);
                    undo.describe(&edits);
                }
                // Orgs and resources hang in one tree, and go back together.
                FactKind::Resource => {}
                FactKind::Principal => undo.undo_principals(&edits),
                FactKind::Role => undo.undo_roles(&edits),
                FactKind::Policy => undo.undo_policies(&edits),
                FactKind::Grant => undo.undo_grants(&edits),
                FactKind::Share => undo.undo_shares(&edits),
                FactKind::Membership => undo.undo_memberships(&edits),
            }
        }
        undo.delete(&positions, &edits).await?;
        if undo.operations.is_empty() && undo.irreversible.is_empty() && did_more_than_create_principals(&edits) {
            undo.irreversible.push(phrase![
                "This has been undone already, by an undo or by hand, so there is nothing left to put back"
            ]);
        }
        Ok((undo.operations, undo.irreversible))
    }
}

/// An undo leaves new accounts and groups as they are.
fn did_more_than_create_principals(edits: &Edits) -> bool {
    let Edits { orgs, resources, memberships, grants, shares, roles, policies, principals, .. } = edits;
    let counts =
        [orgs.len(), resources.len(), memberships.len(), grants.len(), shares.len(), roles.len(), policies.len()];
    counts.iter().any(|count| *count > 0) || principals.iter().any(|edit| edit.before.is_some())
}

impl Undo<'_> {
    fn undo_principals(&mut self, edits: &Edits) {
        for Past { key, before, after } in &edits.principals {
            let Some(before) = before else { continue };
            let attempt = match (before.home_no(), after) {
                (None, Some(after)) => self.reactivate(*key, before, after),
                (Some(home), after) => self.rehome(*key, before, home, after.as_ref().and_then(|it| it.home_no())),
                (None, None) => Err(Why::Purged),
            };
            self.settle(attempt, |_| phrase![*key, " is not put back"]);
        }
    }
}
