//! Putting back shares.

use orgtree_core::{
    change::{Node, ShareFact},
    wire::Operation,
};
use orgtree_store::undoing::Edits;

use crate::kernel::undo::{
    Undo,
    holdings::{Expiry, Holding, Move, courses},
};

fn of_share(share: &ShareFact) -> (Holding, Expiry) {
    let principal = share.with.principal();
    let org = share.with.org_no();
    (Holding { at: Node::Resource(share.resource), principal, org, role: share.role }, share.expires_at)
}

impl Undo<'_> {
    pub fn undo_shares(&mut self, edits: &Edits) {
        for (holding, course) in courses(&edits.shares, self.draft.change.shares(), of_share) {
            let attempt = self.next_move(holding, course).and_then(|next| {
                let resource = holding.at.resource().and_then(|no| Some(self.draft.change.before().resource(no)?.id));
                let operation = match (next, resource) {
                    (Some(Move::Take(id)), _) => {
                        self.draft.change.set_share(id, None);
                        Operation::DeleteShare { share_id: id.into() }
                    }
                    (Some(Move::Give(expires_at)), Some(resource_id)) => Operation::CreateShare {
                        resource_id,
                        org_id: holding.org.map(|org| self.handle(org)).transpose()?,
                        principal_id: holding.principal,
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
