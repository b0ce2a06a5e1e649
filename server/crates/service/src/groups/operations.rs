//! Group membership, and creating, moving, deleting and bringing back groups and service accounts.

use orgtree_core::{
    change::{GrantFact, Membership, MembershipFact, Need, PrincipalFact, ShareFact, Side},
    ids::{OrgId, PrincipalId},
    numbers::OrgNo,
    permission::Permission,
    problem::Problem,
    text::Name,
    time::Timestamp,
    wire::{Handle, PrincipalKind},
};
use orgtree_store::{self as store, facts::select, phrase, phrases::Piece, principals::PrincipalRow};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
        },
        events::{Followed, Note, Wording},
        locks::Locks,
        phrasing::{org_named, quoted, until},
    },
};

pub fn create(kind: PrincipalKind, org: Handle, name: Name) -> Definition<PrincipalId> {
    let sentence = phrase![format!("Create the {} ", Wording::of(kind).noun), quoted(&name), " in ", org_named(&org)];
    let subject = Subject::NewDefinition { name: name.clone() };
    let definition = Definition::new(sentence, Locks::trees([&org]), move |draft| {
        Box::pin(async move {
            let home = draft.org(draft.id("orgId", org)?).await?;
            let row = PrincipalRow::new(kind, name.into_string(), draft.change.now());
            draft.change.label_new(row.who.id.0);
            draft.define(row, home, Wording::of(kind).create)
        })
    });
    definition.about(subject)
}

/// Adding someone again only sets when that ends.
pub fn add_member(group: PrincipalId, member: PrincipalId, expires_at: Option<Timestamp>) -> Definition {
    let sentence = phrase!["Add ", Piece::Recipient(member), " to the group ", group, until(expires_at)];
    Definition::new(sentence, Locks::tree_of(group.0), move |draft| {
        Box::pin(draft.set_group_member(group, member, Some(MembershipFact::until(expires_at))))
    })
}

pub fn remove_member(group: PrincipalId, member: PrincipalId) -> Definition {
    Definition::new(phrase!["Take ", member, " out of the group ", group], Locks::tree_of(group.0), move |draft| {
        Box::pin(draft.set_group_member(group, member, None))
    })
}

pub fn move_to(kind: PrincipalKind, id: PrincipalId, org: Handle) -> Definition {
    let locks = Locks::tree_of(id.0).and(Locks::trees([&org]));
    Definition::new(phrase!["Move ", id, " to ", org_named(&org)], locks, move |draft| {
        Box::pin(async move { draft.move_principal(kind, id, draft.id("orgId", org)?).await })
    })
}

pub fn delete(kind: PrincipalKind, id: PrincipalId) -> Definition {
    Definition::new(phrase!["Delete ", id], Locks::tree_of(id.0).and(Locks::holder(id)), move |draft| {
        Box::pin(draft.delete_principal(kind, id))
    })
}

pub fn restore(kind: PrincipalKind, id: PrincipalId) -> Definition {
    Definition::new(phrase!["Bring back ", id], Locks::home_of(id.0), move |draft| {
        Box::pin(draft.restore_principal(kind, id))
    })
    .about(Subject::RestoredPrincipal(kind, id))
}

impl Draft<'_> {
    /// The org that defines a group or service account whose members or tokens the caller manages.
    pub async fn managed_home(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<OrgNo> {
        self.load([select::principals(&[id])]).await?;
        match self.change.after().principal(id).filter(|fact| fact.kind == kind).and_then(PrincipalFact::home_no) {
            Some(home) if self.shows_with(home, Permission::MemberRead)? => {
                self.require(home.node(), Permission::MemberManage).map(|()| home)
            }
            _ => Err(Problem::not_found(Wording::of(kind).noun)),
        }
    }

    fn membership(&self, group: PrincipalId, member: PrincipalId) -> Option<MembershipFact> {
        self.change.membership_facts().get(Side::After, Membership { member, group }).copied()
    }

    async fn set_group_member(
        &mut self,
        group: PrincipalId,
        member: PrincipalId,
        fact: Option<MembershipFact>,
    ) -> Result<()> {
        self.managed_home(PrincipalKind::Group, group).await?;
        self.load([select::principals(&[member]), select::memberships_of(&[member])]).await?;
        // A service account in the trash can still be taken out.
        if fact.is_some() || self.membership(group, member).is_none() {
            self.principal(member).await?;
        }
        if self.change.after().is_group(member) {
            return Err(Problem::invalid("principalId", "must be a user or a service account; groups do not nest"));
        }
        self.check_expiry(fact.and_then(|fact| fact.expires_at))?;
        self.put_membership(group, member, fact)
    }

    /// What a directory says of one of its groups: some users, each with whether they belong. An end that was set by hand
    /// stays. Returns whether anything changes.
    pub async fn follow_directory(&mut self, group: PrincipalId, members: &[(PrincipalId, bool)]) -> Result<bool> {
        self.managed_home(PrincipalKind::Group, group).await?;
        self.change.delegate_exemptions(group);
        let ids = Vec::from_iter(members.iter().map(|(member, _)| *member));
        self.load([select::principals(&ids), select::memberships_of(&ids)]).await?;
        let differing =
            members.iter().filter(|(member, belongs)| self.membership(group, *member).is_some() != *belongs);
        let differing = Vec::from_iter(differing);
        for (member, belongs) in &differing {
            self.put_membership(group, *member, belongs.then(MembershipFact::default))?;
        }
        Ok(!differing.is_empty())
    }

    /// Puts a user whom a directory has made active again back in one of its groups, with the end that they had there.
    pub async fn rejoin(&mut self, group: PrincipalId, user: PrincipalId, end: Option<Timestamp>) -> Result<()> {
        self.follow_directory(group, &[]).await?;
        self.load([select::principals(&[user]), select::memberships_of(&[user])]).await?;
        self.put_membership(group, user, self.membership(group, user).or(Some(MembershipFact::until(end))))
    }

    /// What an identity provider says of a user's groups. Those that are not live groups are passed over.
    /// Returns those that change.
    pub async fn follow_provider(
        &mut self,
        user: PrincipalId,
        groups: &[(PrincipalId, bool)],
    ) -> Result<Vec<PrincipalId>> {
        let principals = Vec::from_iter(groups.iter().map(|(group, _)| *group).chain([user]));
        self.load([select::principals(&principals), select::memberships_of(&[user])]).await?;
        let mut changed = Vec::new();
        for (group, belongs) in groups.iter().copied() {
            // Leaving counts in the trash too, or a restore would bring the membership back.
            let after = self.change.after();
            let counts = after.is_group(group) && (after.principal_is_live(group) || !belongs);
            if counts && self.membership(group, user).is_some() != belongs {
                self.put_membership(group, user, belongs.then(MembershipFact::default))?;
                changed.push(group);
            }
        }
        Ok(changed)
    }

    /// The member's groups are loaded.
    pub fn put_membership(
        &mut self,
        group: PrincipalId,
        member: PrincipalId,
        fact: Option<MembershipFact>,
    ) -> Result<()> {
        let old = self.membership(group, member);
        self.change.set_membership_fact(Membership { member, group }, fact);
        let action = match (old, fact) {
            _ if old == fact => return Ok(()),
            (None, _) => "group.addMember",
            (_, None) => "group.removeMember",
            _ => "group.updateMember",
        };
        let [old_end, end] = [old.or(fact), fact.or(old)].map(|fact| fact?.expires_at);
        let home = self.place_if(known(self.change.after().principal(group))?.home_no())?;
        let note = Note::principal(action, &self.who(group)?).at(home.as_ref()).concerning(&self.who(member)?);
        let note = note.with(|details| details.expires_at = end).value("expiry", old_end, end);
        self.record(note.following(Followed::Principal(group)));
        Ok(())
    }

    /// Its grants, shares, memberships, tokens and invitations go with it.
    pub async fn delete_principal(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<()> {
        let home = self.managed_home(kind, id).await?;
        self.load_need(Need::HoldingsOf(vec![id])).await?;
        self.load([select::members_of(&[id])]).await?;
        self.record(Note::principal(Wording::of(kind).delete, &self.who(id)?).at(&self.place(home)?));
        let grants = self.change.after().referring::<GrantFact>(id).into_iter();
        for grant in Vec::from_iter(grants.map(|(grant, _)| grant)) {
            self.drop_grant(grant)?;
        }
        let shares = self.change.after().referring::<ShareFact>(id).into_iter();
        for share in Vec::from_iter(shares.map(|(share, _)| share)) {
            self.drop_share(share)?;
        }
        let memberships = self.change.after().referring::<MembershipFact>(id);
        for held in Vec::from_iter(memberships.into_iter().map(|(held, _)| held)) {
            match held.member == id {
                true => self.put_membership(held.group, id, None)?,
                false => self.change.set_membership(held, false),
            }
        }
        for token in store::credentials::tokens_of(&mut self.tx, &[id]).await? {
            self.drop_token(&token)?;
        }
        let sent = store::invitations::sent_by(&mut self.tx, &[id], self.change.now()).await?;
        self.lapse(sent).await?;
        self.change.set_principal(id, None);
        Ok(())
    }

    /// As in a merge, it takes the right to define it at both orgs.
    async fn move_principal(&mut self, kind: PrincipalKind, id: PrincipalId, to: OrgId) -> Result<()> {
        let from = self.managed_home(kind, id).await?;
        let to = self.org(to).await?;
        self.require(to.node(), Permission::MemberManage)?;
        if from != to {
            self.load_need(Need::HoldingsOf(vec![id])).await?;
            let fact = known(self.change.after().principal(id))?.clone();
            self.change.set_principal(id, Some(PrincipalFact { home: Some(to.0), ..fact }));
            self.note_new_home(Note::principal(Wording::of(kind).update, &self.who(id)?), from, to)?;
        }
        Ok(())
    }

    /// Bringing back what is there changes nothing, so a retry is safe.
    async fn restore_principal(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<()> {
        self.load([select::principals(&[id])]).await?;
        if self.change.principals().knows(id) {
            return self.managed_home(kind, id).await.map(drop);
        }
        let last_deleted = self.deleted_principal(kind, id).await?;
        let last_deleted = last_deleted.filter(|(_, home)| self.change.after().is_live(home.node()));
        let (name, home) = last_deleted.ok_or_else(|| Problem::not_found(Wording::of(kind).noun))?;
        let mut row = PrincipalRow::new(kind, name, self.change.now());
        row.who.id = id;
        self.records.restored.push(id);
        self.define(row, home, Wording::of(kind).restore).map(drop)
    }

    /// Like any new principal, a group or service account is no fact of access until it is given something.
    fn define(&mut self, mut row: PrincipalRow, home: OrgNo, action: &'static str) -> Result<PrincipalId> {
        self.require(home.node(), Permission::MemberManage)?;
        row.home = Some(self.place(home)?);
        let (id, kind, name) = (row.who.id, row.who.kind, row.who.name.clone());
        self.change.learn_principal(id, PrincipalFact { kind, home: Some(home.0), active: true, name });
        self.record(Note::principal(action, &row.who).at(row.home.as_ref()));
        self.records.newcomers.push(row);
        Ok(id)
    }
}
