//! Making and withdrawing an invitation, which gives or takes its role.

use orgtree_core::{
    change::GrantFact,
    ids::{GrantId, OrgId, PrincipalId},
    limits::INVITATION_DAYS,
    permission::Permission,
    problem::Problem,
    text::Secret,
    wire::{NewExpiringInvitation, NewGrant},
};
use orgtree_db::Json;
use orgtree_store::{self as store, digest::Digest, facts::select, invitations::InvitationRow, new_id, phrase};

use super::note;
use crate::{
    Result,
    kernel::{
        change::{Draft, definition::Definition, lookups::later},
        locks::Locks,
    },
};

/// No plan holds it, since its link is shown only once.
pub fn create(org: OrgId, new: NewExpiringInvitation, secret: &Secret) -> Definition<InvitationRow> {
    let digest = Digest::of(&secret.0);
    Definition::new(phrase!["Invite someone to ", org], Locks::tree_of(org.0), move |draft| {
        Box::pin(draft.invite(org, new, digest))
    })
}

impl Draft<'_> {
    async fn invite(&mut self, org: OrgId, new: NewExpiringInvitation, digest: Digest) -> Result<InvitationRow> {
        let (caller, now) = (self.caller()?, self.change.now());
        let org = self.org(org).await?;
        caller.check_inviting()?;
        self.require(org.node(), Permission::MemberManage)?;
        let role = self.usable_role(new.role, org.node()).await?;
        if !now.is_within(new.role_expires_at) {
            return Err(Problem::invalid("roleExpiresAt", "must be in the future"));
        }
        self.change.offer(org.0, role.id);
        let usual_end = now.plus_days(INVITATION_DAYS);
        let row = InvitationRow {
            id: new_id(),
            at: self.place(org)?,
            email: new.email.into_string(),
            role,
            inviter: caller.me.who.clone(),
            expires_at: new.role_expires_at.map_or(usual_end, |end| end.min(usual_end)),
            role_expires_at: new.role_expires_at,
            last_change: store::journal::last(&mut self.tx).await?,
            maker: caller.maker.map(Json),
        };
        self.record(note("invitation.create", &row));
        self.records.invitations.push((row.clone(), digest));
        Ok(row)
    }

    /// Uses an invitation up, in a draft on its inviter's authority. It shortens no role that they have, and one that has
    /// been given or changed since the invitation was made stands as it is.
    pub async fn accept(&mut self, row: &InvitationRow, holder: PrincipalId) -> Result<GrantId> {
        let org = row.at.no();
        self.load([select::orgs(&[org]), select::roles(&[row.role.id])]).await?;
        self.prepared_after = Some(row.last_change);
        self.records.withdrawn.push(row.clone());
        let like = GrantFact { org: org.0, holder, role: row.role.id, expires_at: None };
        let expires_at = match self.same_grant(&like).await? {
            Some((id, _)) if store::undoing::is_grant_edited_since(&mut self.tx, row.last_change, id).await? => {
                return Ok(id);
            }
            Some((_, held)) => later(held.expires_at, row.role_expires_at),
            None => row.role_expires_at,
        };
        let id = self.give(org, NewGrant { principal_id: holder, role: row.role.id, expires_at }).await?;
        self.notes = self.notes.drain(..).map(|note| note.by(&row.inviter)).collect();
        Ok(id)
    }

    /// Withdraws an invitation, which takes its role away.
    pub async fn withdraw(&mut self, invitation: InvitationRow) -> Result<()> {
        let org = invitation.at.no();
        self.load([select::orgs(&[org]), select::roles(&[invitation.role.id])]).await?;
        self.require(org.node(), Permission::MemberManage)?;
        self.change.offer(org.0, invitation.role.id);
        self.records.withdrawn.push(invitation.clone());
        self.note_withdrawal(invitation)
    }

    /// Withdraws invitations that could no longer be used, which takes no right.
    pub async fn lapse(&mut self, mut invitations: Vec<InvitationRow>) -> Result<()> {
        invitations.retain(|invitation| !self.records.ends_invitation(invitation.id));
        self.load([select::orgs(&Vec::from_iter(invitations.iter().map(|row| row.at.no())))]).await?;
        for invitation in invitations {
            self.records.lapsed.insert(invitation.id, invitation.clone());
            self.note_withdrawal(invitation)?;
        }
        Ok(())
    }

    fn note_withdrawal(&mut self, invitation: InvitationRow) -> Result<()> {
        let at = self.place(invitation.at.no())?;
        self.record(note("invitation.withdraw", &InvitationRow { at, ..invitation }));
        Ok(())
    }
}
