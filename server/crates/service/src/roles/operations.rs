//! Defining, editing and deleting custom roles.

use orgtree_core::{
    change::{GrantFact, Node, RoleFact, ShareFact, Side},
    ids::{OrgId, RoleId},
    numbers::OrgNo,
    permission::Permission,
    problem::Problem,
    role::{BuiltIn, RoleRef},
    text::fold,
    wire::{Handle, NewRole, RolePatch},
};
use orgtree_store::{self as store, facts::select, new_id, phrase};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
        },
        edits::{patch, text},
        events::{Followed, Note},
        locks::Locks,
        phrasing::{actions, org_named, quoted, with_clauses},
    },
};

fn check_definition(role: &RoleFact) -> Result<()> {
    if BuiltIn::ALL.iter().any(|built_in| built_in.id() == fold(&role.name)) {
        return Err(Problem::invalid(
            "name",
            "must differ from the built-in roles, so that nobody mistakes it for one",
        ));
    }
    if role.permissions.is_empty() {
        Err(Problem::invalid("permissions", "must name at least one permission"))
    } else {
        Ok(())
    }
}

/// A built-in role is in no tree.
fn locks(role: RoleRef) -> Locks {
    if let RoleRef::Custom(id) = role { Locks::home_of(id.0) } else { Locks::trees([]) }
}

pub fn create(org: Handle, new: NewRole) -> Definition<RoleId> {
    let subject = phrase!["Create the role ", quoted(&new.name), " in ", org_named(&org)];
    let sentence = with_clauses(subject, [Some(phrase!["its holders can ", actions(&new.permissions)])]);
    let subject = Subject::NewDefinition { name: new.name.clone() };
    let definition = Definition::new(sentence, Locks::trees([&org]), move |draft| {
        Box::pin(async move { draft.create_role(draft.id("orgId", org)?, new).await })
    });
    definition.about(subject)
}

pub fn update(id: RoleRef, asked: RolePatch) -> Definition {
    let clauses = [
        asked.name.as_ref().map(|name| phrase!["its name becomes ", quoted(name)]),
        asked.permissions.as_ref().map(|permissions| phrase!["its holders can ", actions(permissions)]),
    ];
    let sentence = with_clauses(phrase!["Change the role ", id], clauses);
    Definition::new(sentence, locks(id), move |draft| Box::pin(draft.update_role(id, asked)))
}

pub fn move_to(id: RoleRef, org: Handle) -> Definition {
    let sentence = phrase!["Move the role ", id, " to ", org_named(&org)];
    Definition::new(sentence, locks(id).and(Locks::trees([&org])), move |draft| {
        Box::pin(async move { draft.move_role(id, draft.id("orgId", org)?).await })
    })
}

pub fn delete(id: RoleRef) -> Definition {
    Definition::new(phrase!["Delete the role ", id], locks(id), move |draft| Box::pin(draft.delete_role(id)))
}

pub fn restore(id: RoleRef) -> Definition {
    Definition::new(phrase!["Bring back the role ", id], locks(id), move |draft| Box::pin(draft.restore_role(id)))
        .about(Subject::RestoredRole(id))
}

impl Draft<'_> {
    pub fn role_note(&self, action: &'static str, id: RoleRef, role: &RoleFact) -> Result<Note> {
        let id = if let RoleRef::Custom(id) = id { id.0 } else { Default::default() };
        let note = Note::new(action, "role", id, &role.name).at(&self.place(role.home_no())?);
        Ok(note.with(|details| details.permissions = Some(role.permissions.clone())))
    }

    pub async fn managed_role(&mut self, id: RoleRef) -> Result<RoleFact> {
        self.load([select::roles(&[id])]).await?;
        match self.change.roles().get(Side::After, id) {
            Some(role) if self.shows_with(role.home_no(), Permission::OrgRead)? => {
                self.require(Node::Org(role.home), Permission::RoleManage).map(|()| role.clone())
            }
            _ => Err(Problem::not_found("custom role")),
        }
    }

    async fn create_role(&mut self, org: OrgId, new: NewRole) -> Result<RoleId> {
        let home = self.org(org).await?;
        self.require(home.node(), Permission::RoleManage)?;
        let role = RoleFact { home: home.0, name: new.name.into_string(), permissions: new.permissions };
        check_definition(&role)?;
        let id: RoleId = new_id();
        self.record(self.role_note("role.create", RoleRef::Custom(id), &role)?);
        self.change.label_new(id.0);
        self.change.set_role(RoleRef::Custom(id), Some(role));
        Ok(id)
    }

    async fn update_role(&mut self, id: RoleRef, asked: RolePatch) -> Result<()> {
        let mut role = self.managed_role(id).await?;
        let before = role.clone();
        let mut changed = Vec::new();
        patch(&mut role.name, text(asked.name), "name", &mut changed);
        patch(&mut role.permissions, asked.permissions, "permissions", &mut changed);
        if !changed.is_empty() {
            check_definition(&role)?;
            let [old, new] = [&before, &role].map(|role| Some(role.permissions.names().join(" ")));
            let note = self.role_note("role.update", id, &role)?.changed(changed, &before.name);
            let note = if old == new { note } else { note.following(Followed::Role(id)) };
            self.record(note.value("permissions", old, new));
        }
        self.change.set_role(id, Some(role));
        Ok(())
    }

    /// Open invitations to the role go with it, and so do its uses that have been in the trash too long to come back.
    async fn delete_role(&mut self, id: RoleRef) -> Result<()> {
        let role = self.managed_role(id).await?;
        self.load([select::grants_of(&[id]), select::shares_of(&[id])]).await?;
        let after = self.change.after();
        let is_gone = |org: Option<OrgNo>| org.is_some_and(|org| after.is_gone(org.node()));
        let home = |holder| after.principal(holder).and_then(|fact| fact.home_no());
        let grants = after.referring::<GrantFact>(id).into_iter();
        let grants = Vec::from_iter(
            grants.map(|(key, grant)| (key, is_gone(Some(grant.org_no())) || is_gone(home(grant.holder)))),
        );
        let shares = after.referring::<ShareFact>(id).into_iter().map(|(key, share)| {
            let recipient = share.with.org_no().or(share.with.principal().and_then(home));
            (key, after.is_gone(Node::Resource(share.resource)) || is_gone(recipient))
        });
        let shares = Vec::from_iter(shares);
        grants.into_iter().filter(|(_, is_gone)| *is_gone).for_each(|(grant, _)| self.change.set_grant(grant, None));
        shares.into_iter().filter(|(_, is_gone)| *is_gone).for_each(|(share, _)| self.change.set_share(share, None));
        self.record(self.role_note("role.delete", id, &role)?);
        let offered = store::invitations::of_roles(&mut self.tx, &[id], self.change.now()).await?;
        self.lapse(offered).await?;
        self.change.set_role(id, None);
        Ok(())
    }

    async fn move_role(&mut self, id: RoleRef, to: OrgId) -> Result<()> {
        let role = self.managed_role(id).await?;
        let (from, to) = (role.home_no(), self.org(to).await?);
        self.require(to.node(), Permission::RoleManage)?;
        if from != to {
            self.load([select::grants_of(&[id]), select::shares_of(&[id])]).await?;
            let role = RoleFact { home: to.0, ..role };
            self.note_new_home(self.role_note("role.update", id, &role)?, from, to)?;
            self.change.set_role(id, Some(role));
        }
        Ok(())
    }

    async fn restore_role(&mut self, id: RoleRef) -> Result<()> {
        self.load([select::roles(&[id])]).await?;
        if self.change.roles().knows(id) {
            return self.managed_role(id).await.map(drop);
        }
        let role = self.deleted_role(id).await?.filter(|role| self.change.after().is_live(Node::Org(role.home)));
        let role = role.ok_or_else(|| Problem::not_found("custom role"))?;
        self.require(Node::Org(role.home), Permission::RoleManage)?;
        self.record(self.role_note("role.restore", id, &role)?);
        self.change.set_role(id, Some(role));
        Ok(())
    }
}
