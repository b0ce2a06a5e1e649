//! Giving, changing and taking away roles.

use orgtree_core::{
    change::{GrantFact, Node, Referent, Side},
    ids::{GrantId, OrgId},
    numbers::OrgNo,
    permission::Permission,
    problem::{Code, Problem},
    wire::{GrantPatch, Handle, NewGrant},
};
use orgtree_store::{facts::select, new_id, phrase, phrases::Piece};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
            lookups::later,
        },
        events::Note,
        locks::Locks,
        phrasing::{lasting, org_named, until, with_clauses},
    },
};

/// Giving a role again only sets when it ends.
pub fn add(org: Handle, new: NewGrant) -> Definition<GrantId> {
    let holder = Piece::Recipient(new.principal_id);
    let sentence = phrase!["Give ", holder, " the role ", new.role, " at ", org_named(&org), until(new.expires_at)];
    let subject = Subject::NewGrant { org: org.clone(), holder: new.principal_id };
    let definition = Definition::new(sentence, Locks::trees([&org]), move |draft| {
        Box::pin(async move {
            let org = draft.org(draft.id("orgId", org)?).await?;
            let grant = draft.checked_grant(org, new).await?;
            let id = draft.known_grant(&grant).map_or_else(new_id, |(id, _)| id);
            draft.put_grant(id, grant).map(|()| id)
        })
    });
    definition.about(subject).open_to_trial()
}

pub fn update(grant: Handle, asked: GrantPatch) -> Definition {
    let clauses = [asked.role.map(|role| phrase!["it becomes ", role]), asked.expires_at.map(lasting)];
    let sentence = with_clauses(phrase!["Change ", Piece::Grant(grant.clone())], clauses);
    let definition = Definition::new(sentence, Locks::trees([&grant]), |draft| {
        Box::pin(async { draft.update_member(draft.id("grantId", grant)?, asked).await })
    });
    definition.open_to_trial()
}

pub fn remove(grant: Handle) -> Definition {
    let definition =
        Definition::new(phrase!["Take away ", Piece::Grant(grant.clone())], Locks::trees([&grant]), |draft| {
            Box::pin(async { draft.remove_member(draft.id("grantId", grant)?).await })
        });
    definition.open_to_trial()
}

impl Draft<'_> {
    /// The grant of the same role to the same principal at the same org. There is at most one.
    pub async fn same_grant(&mut self, like: &GrantFact) -> Result<Option<(GrantId, GrantFact)>> {
        self.load([select::grants_at(&[like.org_no()]).held_by(Some(&[like.holder]))]).await?;
        Ok(self.known_grant(like))
    }

    /// Likewise, where the holder's grants at that org are loaded.
    pub fn known_grant(&self, like: &GrantFact) -> Option<(GrantId, GrantFact)> {
        let held = self.change.after().referring::<GrantFact>(Referent::HolderAt(Node::Org(like.org), like.holder));
        held.into_iter().find(|(_, grant)| grant.role == like.role).map(|(id, grant)| (id, *grant))
    }

    async fn managed_grant(&mut self, id: GrantId) -> Result<GrantFact> {
        if !self.change.grants().knows(id) {
            self.load([select::grants(&[id])]).await?;
        }
        let grant = self.change.grants().get(Side::After, id).filter(|grant| self.is_there(Node::Org(grant.org)));
        let gone = || Problem::new(Code::NotFound, "They no longer have this role, or you do not have access to it.");
        let grant = *grant.ok_or_else(gone)?;
        self.require(Node::Org(grant.org), Permission::MemberManage).map(|()| grant)
    }

    /// [`add`], in a draft that was not prepared for it.
    pub async fn add_member(&mut self, org: OrgId, new: NewGrant) -> Result<GrantId> {
        let org = self.org(org).await?;
        self.give(org, new).await
    }

    /// `add_member` at an org that is loaded. The caller need not see it.
    pub async fn give(&mut self, org: OrgNo, new: NewGrant) -> Result<GrantId> {
        let grant = self.checked_grant(org, new).await?;
        let id = self.same_grant(&grant).await?.map_or_else(new_id, |(id, _)| id);
        self.put_grant(id, grant).map(|()| id)
    }

    /// The grant that is asked for, if the caller can make it.
    async fn checked_grant(&mut self, org: OrgNo, new: NewGrant) -> Result<GrantFact> {
        self.require(org.node(), Permission::MemberManage)?;
        self.usable_role(new.role, org.node()).await?;
        self.usable_principal(new.principal_id, org.node(), "principalId").await?;
        self.check_expiry(new.expires_at)?;
        Ok(GrantFact { org: org.0, holder: new.principal_id, role: new.role, expires_at: new.expires_at })
    }

    /// Where they hold the new role there already, the two grants become one.
    async fn update_member(&mut self, id: GrantId, asked: GrantPatch) -> Result<()> {
        if asked == GrantPatch::default() {
            return Err(Problem::invalid("expiresAt", "or role is required"));
        }
        let mut grant = self.managed_grant(id).await?;
        if let Some(role) = asked.role.filter(|role| *role != grant.role) {
            grant.role = self.usable_role(role, Node::Org(grant.org)).await?.id;
            if let Some((other, same)) = self.same_grant(&grant).await? {
                self.change.set_grant(other, None);
                grant.expires_at = later(grant.expires_at, same.expires_at);
            }
        }
        if let Some(expires_at) = asked.expires_at {
            self.check_expiry(expires_at)?;
            grant.expires_at = expires_at;
        }
        self.put_grant(id, grant)
    }

    async fn remove_member(&mut self, id: GrantId) -> Result<()> {
        self.managed_grant(id).await?;
        self.revoke(id)
    }

    /// Makes or edits a grant whose org, holder and role are loaded, as is the grant itself if it exists.
    pub fn put_grant(&mut self, id: GrantId, grant: GrantFact) -> Result<()> {
        self.require(Node::Org(grant.org), Permission::MemberManage)?;
        let old = self.change.grants().get(Side::After, id).copied();
        self.change.set_grant(id, Some(grant));
        if old != Some(grant) {
            let replaced = old.filter(|old| old.role != grant.role).map(|old| self.role(old.role)).transpose()?;
            let note = self.grant_note(if old.is_some() { "member.update" } else { "member.add" }, &grant)?;
            let note = note.value("expiry", old.unwrap_or(grant).expires_at, grant.expires_at);
            self.record(note.with(|details| details.previous_role_name = replaced.map(|role| role.name)));
        }
        Ok(())
    }

    /// Removes a grant that is loaded.
    pub fn revoke(&mut self, id: GrantId) -> Result<()> {
        self.require(Node::Org(known(self.change.grants().get(Side::After, id))?.org), Permission::MemberManage)?;
        self.drop_grant(id)
    }

    /// `revoke`, where some other right covers it.
    pub fn drop_grant(&mut self, id: GrantId) -> Result<()> {
        self.record(self.grant_note("member.remove", known(self.change.grants().get(Side::After, id))?)?);
        self.change.set_grant(id, None);
        Ok(())
    }

    fn grant_note(&self, action: &'static str, grant: &GrantFact) -> Result<Note> {
        let note = Note::principal(action, &self.who(grant.holder)?).at(&self.place(grant.org_no())?);
        Ok(note.role(&self.role(grant.role)?, grant.expires_at))
    }
}
