//! Undoing that a user was deactivated or reactivated.

use orgtree_core::{change::PrincipalFact, ids::PrincipalId, wire::Operation};
use orgtree_store::phrase;

use crate::kernel::undo::{Attempt, Undo, Why, back, ensure};

impl Undo<'_> {
    pub fn reactivate(&mut self, user_id: PrincipalId, before: &PrincipalFact, after: &PrincipalFact) -> Attempt {
        ensure(self.draft.caller.is_some_and(|caller| caller.me.operator), Why::Hidden)?;
        let now = self.draft.change.after().principal(user_id).ok_or(Why::Purged)?;
        if let Some(active) = back(&before.active, &after.active, &now.active)? {
            self.operations.push(Operation::UpdateUser { user_id, active });
            self.irreversible
                .extend(active.then(|| phrase!["The tokens and sign-ins of ", user_id, " do not come back"]));
        }
        Ok(())
    }
}
