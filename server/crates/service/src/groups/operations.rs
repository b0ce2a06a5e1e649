//! Group membership, and moving, deleting and bringing back groups and service accounts.

use orgtree_core::{
    change::{Membership, Need, PrincipalFact, Side},
    ids::{OrgId, PrincipalId},
    numbers::OrgNo,
    permission::Permission,
    problem::Problem,
    wire::{Handle, PrincipalKind},
};
use orgtree_store::{facts::select, phrase, phrases::Piece, principals::PrincipalRow};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
        },
        events::{Note, Wording},
        locks::Locks,
        phrasing::org_named,
    },
};

pub fn set_member(group: PrincipalId, member: PrincipalId, is_member: bool) -> Definition {
    let sentence = match is_member {
        true => phrase!["Add ", Piece::Recipient(member), " to the group ", group],
        false => phrase!["Take ", member, " out of the group ", group],
    };
    Definition::new(sentence, Locks::tree_of(group.0), move |draft| {
        Box::pin(draft.set_group_member(group, member, is_member))
    })
}

pub fn move_to(kind: PrincipalKind, id: PrincipalId, org: Handle) -> Definition {
    let locks = Locks::tree_of(id.0).and(Locks::trees([&org]));
    Definition::new(phrase!["Move ", id, " to ", org_named(&org)], locks, move |draft| {
        Box::pin(async move { draft.move_principal(kind, id, draft.id("orgId", org)?).await })
    })
}

pub fn delete(kind: PrincipalKind, id: PrincipalId) -> Definition {
    Definition::new(phrase!["Delete ", id], Locks::Installation, move |draft| {
        Box::pin(draft.delete_principal(kind, id))
    })
}

pub fn restore(kind: PrincipalKind, id: PrincipalId) -> Definition {
    Definition::new(phrase!["Bring back ", id], Locks::Installation, move |draft| {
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

    async fn set_group_member(&mut self, group: PrincipalId, member: PrincipalId, is_member: bool) -> Result<()> {
        self.managed_home(PrincipalKind::Group, group).await?;
        self.load([select::principals(&[member]), select::memberships_of(&[member])]).await?;
        // A service account in the trash can still be taken out.
        if is_member || self.change.memberships().get(Side::After, Membership { member, group }).is_none() {
            self.principal(member).await?;
        }
        if self.change.after().is_group(member) {
            return Err(Problem::invalid("principalId", "must be a user or a service account; groups do not nest"));
        }
        self.put_membership(group, member, is_member)
    }

    /// Many at once, each with whether they belong. Those who join are users. Returns whether anything changes.
    pub async fn set_group_members(&mut self, group: PrincipalId, members: &[(PrincipalId, bool)]) -> Result<bool> {
        self.managed_home(PrincipalKind::Group, group).await?;
        let ids = Vec::from_iter(members.iter().map(|(member, _)| *member));
        self.load([select::principals(&ids), select::memberships_of(&ids)]).await?;
        let is_in = |member| self.change.memberships().get(Side::After, Membership { member, group }).is_some();
        let differing = Vec::from_iter(members.iter().filter(|(member, belongs)| is_in(*member) != *belongs));
        differing.iter().try_for_each(|(member, belongs)| self.put_membership(group, *member, *belongs))?;
        Ok(!differing.is_empty())
    }

    /// What an identity provider says of a user's groups. Those that are not live groups are passed over.
    pub async fn follow_provider(&mut self, user: PrincipalId, groups: &[(PrincipalId, bool)]) -> Result<()> {
        let principals = Vec::from_iter(groups.iter().map(|(group, _)| *group).chain([user]));
        self.load([select::principals(&principals), select::memberships_of(&[user])]).await?;
        for (group, belongs) in groups {
            // Leaving counts in the trash too, or a restore would bring the membership back.
            let after = self.change.after();
            if after.is_group(*group) && (after.principal_is_live(*group) || !belongs) {
                self.put_membership(*group, user, *belongs)?;
            }
        }
        Ok(())
    }

    /// The member's groups are loaded.
    pub fn put_membership(&mut self, group: PrincipalId, member: PrincipalId, is_member: bool) -> Result<()> {
        let membership = Membership { member, group };
        let was_member = self.change.memberships().get(Side::After, membership).is_some();
        self.change.set_membership(membership, is_member);
        if was_member != is_member {
            let action = if is_member { "group.addMember" } else { "group.removeMember" };
            let home = self.place_if(known(self.change.after().principal(group))?.home_no())?;
            self.record(Note::principal(action, &self.who(group)?).at(home.as_ref()).concerning(&self.who(member)?));
        }
        Ok(())
    }

    /// Its grants, shares, memberships and tokens go with it.
    pub async fn delete_principal(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<()> {
        let home = self.managed_home(kind, id).await?;
        self.load_need(Need::HoldingsOf(vec![id])).await?;
        self.load([select::members_of(&[id])]).await?;
        self.record(Note::principal(Wording::of(kind).delete, &self.who(id)?).at(&self.place(home)?));
        let grants = self.change.grants().iter(Side::After).filter(|(_, grant)| grant.holder == id);
        for grant in Vec::from_iter(grants.map(|(grant, _)| grant)) {
            self.drop_grant(grant)?;
        }
        let shares = self.change.shares().iter(Side::After).filter(|(_, share)| share.with.principal() == Some(id));
        for share in Vec::from_iter(shares.map(|(share, _)| share)) {
            self.drop_share(share)?;
        }
        let memberships = self.change.memberships().iter(Side::After).map(|(membership, ())| membership);
        for membership in Vec::from_iter(memberships.filter(|held| held.member == id || held.group == id)) {
            self.change.set_membership(membership, false);
        }
        self.change.set_principal(id, None);
        Ok(())
    }

    /// Makes or revokes a token of a service account, which gives or takes all that it holds. The token's row is the
    /// caller's to write.
    pub async fn act_for(&mut self, account: PrincipalId) -> Result<()> {
        self.managed_home(PrincipalKind::ServiceAccount, account).await?;
        self.change.act_for(account);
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
        self.require(home.node(), Permission::MemberManage)?;
        let mut row = PrincipalRow::new(kind, name.clone(), self.change.now());
        row.who.id = id;
        row.home = Some(self.place(home)?);
        // Like any new principal, it is no fact of access until it is given something.
        self.change.learn_principal(id, PrincipalFact { kind, home: Some(home.0), active: true, name });
        self.record(Note::principal(Wording::of(kind).restore, &row.who).at(row.home.as_ref()));
        self.newcomers.push(row);
        Ok(())
    }
}
