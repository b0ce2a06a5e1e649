//! Putting back groups, service accounts and memberships.

use orgtree_core::{
    change::{Membership, MembershipFact, Node, PrincipalFact, Side},
    ids::PrincipalId,
    numbers::OrgNo,
    wire::{Operation, PrincipalKind},
};
use orgtree_store::{
    phrase,
    phrases::Piece,
    undoing::{Edits, Past},
};

use crate::kernel::undo::{Attempt, Undo, Why, back, ensure};

impl Undo<'_> {
    pub fn undo_memberships(&mut self, edits: &Edits) {
        for Past { key, before, after } in &edits.memberships {
            let attempt = self.rejoin(*key, *before, *after);
            self.settle(attempt, |_| {
                phrase!["Whether ", Piece::Recipient(key.member), " is in ", key.group, " is not put back"]
            });
        }
    }

    /// `to` is where the change left a group or service account, or `None` if it deleted it.
    pub fn rehome(&mut self, id: PrincipalId, before: &PrincipalFact, from: OrgNo, to: Option<OrgNo>) -> Attempt {
        self.members_changeable(from.node())?;
        let now = self.draft.change.after().principal(id).and_then(PrincipalFact::home_no);
        if back(&Some(from), &to, &now)?.is_none() {
            return Ok(());
        }
        now.map(|home| self.open(home.node())).transpose()?;
        let org_id = self.handle(from)?;
        let is_group = before.kind == PrincipalKind::Group;
        self.operations.push(match (to, is_group) {
            (None, true) => Operation::RestoreGroup { group_id: id },
            (None, false) => Operation::RestoreServiceAccount { service_account_id: id },
            (Some(_), true) => Operation::MoveGroup { group_id: id, org_id },
            (Some(_), false) => Operation::MoveServiceAccount { service_account_id: id, org_id },
        });
        if to.is_none() && !is_group {
            self.irreversible.push(phrase!["The tokens of ", id, " do not come back"]);
        }
        self.draft.change.set_principal(id, Some(before.clone()));
        Ok(())
    }

    fn rejoin(
        &mut self,
        membership: Membership,
        before: Option<MembershipFact>,
        after: Option<MembershipFact>,
    ) -> Attempt {
        let (change, Membership { member: principal_id, group: group_id }) = (&self.draft.change, membership);
        let Some(home) = change.after().principal(group_id).and_then(|group| group.home).map(Node::Org) else {
            return ensure(before.is_none(), Why::Purged);
        };
        self.audited(home)?;
        let now = change.membership_facts().get(Side::Before, membership).copied();
        let Some(wanted) = back(&before, &after, &now)? else { return Ok(()) };
        self.members_changeable(home)?;
        let Some(MembershipFact { expires_at, .. }) = wanted.filter(|it| change.now().is_within(it.expires_at)) else {
            self.operations.extend(now.map(|_| Operation::RemoveGroupMember { group_id, principal_id }));
            return ensure(wanted.is_none(), Why::Expired);
        };
        self.has_stayed(principal_id, home)?;
        ensure(change.after().principal_is_live(principal_id), Why::Unusable)?;
        self.operations.push(Operation::add_group_member(group_id, principal_id, expires_at));
        Ok(())
    }
}
