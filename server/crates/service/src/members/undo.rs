//! Putting back grants.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{GrantFact, Node, Side},
    wire::Operation,
};
use orgtree_store::undoing::Edits;

use crate::kernel::undo::{
    Undo, deleted_orgs,
    holdings::{Expiry, Holding, Move, courses},
};

fn of_grant(grant: &GrantFact) -> (Holding, Expiry) {
    (Holding { at: Node::Org(grant.org), principal: Some(grant.holder), org: None, role: grant.role }, grant.expires_at)
}

impl Undo<'_> {
    pub fn undo_grants(&mut self, edits: &Edits) {
        let merged = deleted_orgs(edits);
        let grants = self.draft.change.grants().iter(Side::Before);
        let held = BTreeSet::from_iter(grants.map(|(_, grant)| (Some(grant.holder), grant.role)));
        for (holding, mut course) in courses(&edits.grants, self.draft.change.grants(), of_grant) {
            // A merge drops a role that its holder has at the target too. They may have lost that since.
            let was_merged = holding.at.org_no().is_some_and(|org| merged.contains(&org));
            course.is_overtaken |= was_merged && !held.contains(&(holding.principal, holding.role));
            let attempt = self.next_move(holding, course).and_then(|next| {
                let operation = match (next, holding.at.org_no().zip(holding.principal)) {
                    (Some(Move::Take(id)), _) => {
                        self.draft.change.set_grant(id, None);
                        Operation::RemoveMember { grant_id: id.into() }
                    }
                    (Some(Move::Give(expires_at)), Some((org, principal_id))) => Operation::AddMember {
                        org_id: self.handle(org)?,
                        principal_id,
                        role: holding.role,
                        expires_at,
                        r#ref: None,
                    },
                    _ => return Ok(()),
                };
                self.operations.push(operation);
                Ok(())
            });
            self.settle_holding(holding, attempt);
        }
    }
}
