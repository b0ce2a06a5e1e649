//! What a change writes besides facts of access: accounts, tokens, invitations, quotas and held plans. The journal has
//! none of it, since it holds no name, address or secret.

use std::collections::BTreeMap;

use orgtree_core::{
    change::Change,
    ids::{InvitationId, PrincipalId, TokenId},
    impact::Fingerprint,
    problem::{Code, Problem},
    wire::{Blocker, LeftBehind, PrincipalKind, PrincipalRef},
};
use orgtree_db::WriteTx;
use orgtree_store::{
    self as store,
    credentials::{Credential, Kind},
    digest::Digest,
    invitations::InvitationRow,
    plans::PlanRow,
    principals::PrincipalRow,
};
use uuid::Uuid;

use crate::Result;

#[derive(Default)]
pub struct Records {
    /// The users, groups and service accounts that it creates or brings back.
    pub newcomers: Vec<PrincipalRow>,
    /// Those of them that it brings back.
    pub restored: Vec<PrincipalId>,
    /// Who answers for the users that it creates or deactivates, unless that is an operator: a token's holder, or the org
    /// whose directory it is.
    pub provisioner: Option<Uuid>,
    /// Accounts with their new details.
    pub edited: BTreeMap<PrincipalId, PrincipalRow>,
    /// Those who stop being active operators.
    pub former_operators: Vec<PrincipalId>,
    /// Those whom their provisioner has deactivated, and may no longer reactivate.
    pub locked_out: Vec<PrincipalId>,
    /// Each group with a user who no longer joins it when their directory makes them active again.
    pub not_returning: Vec<(PrincipalId, PrincipalId)>,
    pub tokens: Vec<(Credential, Digest)>,
    /// Each with its name and its holder.
    pub revoked: BTreeMap<TokenId, (String, PrincipalRef)>,
    pub invitations: Vec<(InvitationRow, Digest)>,
    /// The invitations that are used, or withdrawn by name.
    pub withdrawn: Vec<InvitationRow>,
    /// Those that end because their inviter, their role or their org goes.
    pub lapsed: BTreeMap<InvitationId, InvitationRow>,
    pub held_plans: Vec<PlanRow>,
    /// What was asked to end, as opposed to what ends with something else. Only that is part of what a preview confirms,
    /// or a leaver could hold up their scheduled removal by making a token.
    pub named_tokens: Vec<TokenId>,
    pub also_ended: Vec<LeftBehind>,
}

impl Records {
    pub fn is_empty(&self) -> bool {
        self.newcomers.is_empty()
            && self.edited.is_empty()
            && self.locked_out.is_empty()
            && self.not_returning.is_empty()
            && self.tokens.is_empty()
            && self.revoked.is_empty()
            && self.invitations.is_empty()
            && self.withdrawn.is_empty()
            && self.lapsed.is_empty()
            && self.held_plans.is_empty()
    }

    pub fn ends_invitation(&self, id: InvitationId) -> bool {
        self.withdrawn.iter().any(|invitation| invitation.id == id) || self.lapsed.contains_key(&id)
    }

    pub fn fingerprint(&self) -> Fingerprint {
        let mut parts = Fingerprint::default();
        self.withdrawn.iter().for_each(|invitation| parts.add(invitation.id));
        self.newcomers.iter().for_each(|newcomer| parts.add(&newcomer.who.name));
        self.newcomers.iter().flat_map(|newcomer| &newcomer.who.email).for_each(|address| parts.add(address));
        self.named_tokens.iter().for_each(|token| parts.add(token));
        self.also_ended.iter().for_each(|kind| parts.add(format_args!("{kind:?}")));
        parts
    }

    /// Before the facts, so that nothing goes by a cascade when a role or a service account is deleted.
    pub(super) async fn write_endings(&self, tx: &mut WriteTx) -> Result<()> {
        for invitation in self.withdrawn.iter().chain(self.lapsed.values()) {
            store::invitations::delete(tx, invitation.id).await?;
        }
        for (group, user) in &self.not_returning {
            store::directories::groups::set_dormant(tx, &[*group], &[*user], false).await?;
        }
        for token in self.revoked.keys() {
            store::credentials::delete(tx, *token).await?;
        }
        Ok(())
    }

    /// After the facts, which bring the newcomers.
    pub(super) async fn write(mut self, tx: &mut WriteTx, change: &Change) -> Result<()> {
        self.write_accounts(tx, change).await?;
        for (token, digest) in &self.tokens {
            store::credentials::insert(tx, Kind::Token, token, digest).await?;
        }
        for (invitation, digest) in &self.invitations {
            store::invitations::insert(tx, invitation, digest).await?;
        }
        for (org, quota) in Vec::from_iter(change.new_quotas()) {
            store::orgs::set_quota(tx, org, quota).await?;
        }
        for plan in self.held_plans {
            let detail = "Whoever scheduled it, or made the token that did, had been removed from its org.";
            let cause = Blocker::from(&Problem::new(Code::Unauthenticated, detail));
            if !store::plans::hold(tx, plan, cause, change.now()).await? {
                return Err(
                    Problem::new(Code::Unavailable, "One of their plans has just changed. Try again.").retry_after(1)
                );
            }
        }
        Ok(())
    }

    async fn write_accounts(&mut self, tx: &mut WriteTx, change: &Change) -> Result<()> {
        for PrincipalRow { who, home, .. } in &self.newcomers {
            match (who.kind, self.provisioner, home) {
                (PrincipalKind::User, Some(by), _) => store::provisioned::insert(tx, who.id, by).await?,
                (PrincipalKind::Group, _, Some(home)) if self.restored.contains(&who.id) => {
                    store::directories::groups::give_back(tx, home.no(), who.id, change.now()).await?
                }
                _ => {}
            }
        }
        for account in self.edited.values_mut() {
            store::principals::update(tx, account).await?;
        }
        let deactivated = change.principals().edits().filter(|edit| edit.after.is_some_and(|user| !user.active));
        for user in Vec::from_iter(deactivated.map(|edit| edit.key).chain(self.locked_out.clone())) {
            store::credentials::revoke(tx, user, &[Kind::Session, Kind::Token, Kind::Recovery], None).await?;
            store::provisioned::note_deactivation(tx, user, self.provisioner.unwrap_or_default()).await?;
        }
        if let Some(former) = self.former_operators.first() {
            // Of two operators who demote each other, the second then sees what the first has done.
            tx.lock_name("operators").await?;
            if !store::principals::any_other_active_operator(tx, *former).await? {
                let detail = "That would leave no active operator. Make someone else an operator first.";
                return Err(Problem::new(Code::LastOwner, detail));
            }
        }
        Ok(())
    }
}
