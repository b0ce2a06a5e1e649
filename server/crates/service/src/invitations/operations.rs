//! Making and withdrawing an invitation, which gives or takes its role.

use orgtree_core::{
    ids::OrgId,
    permission::Permission,
    role::{Role, RoleRef},
};
use orgtree_store::{facts::select, invitations::InvitationRow};

use crate::{Result, invitations, kernel::change::Draft};

impl Draft<'_> {
    /// Makes an invitation, which gives its role. Its row and its audit event are the caller's to write.
    pub async fn offer(&mut self, org: OrgId, role: RoleRef) -> Result<Role> {
        let org = self.org(org).await?;
        self.require(org.node(), Permission::MemberManage)?;
        let role = self.usable_role(role, org.node()).await?;
        self.change.offer(org.0, role.id);
        Ok(role)
    }

    /// Withdraws an invitation, which takes its role away.
    pub async fn withdraw(&mut self, invitation: InvitationRow) -> Result<()> {
        let org = invitation.at.no();
        self.load([select::orgs(&[org]), select::roles(&[invitation.role.id])]).await?;
        self.require(org.node(), Permission::MemberManage)?;
        self.change.offer(org.0, invitation.role.id);
        self.withdrawn.push(invitation.id);
        self.record(invitations::note("invitation.withdraw", &InvitationRow { at: self.place(org)?, ..invitation }));
        Ok(())
    }
}
