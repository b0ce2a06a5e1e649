//! Moving what an org defines to another, and bringing it back once it is deleted. An undo needs both.

use orgtree_core::{
    change::{Node, PrincipalFact, RoleFact},
    ids::{OrgId, PrincipalId},
    permission::Permission,
    problem::Problem,
    role::RoleRef,
    wire::PrincipalKind,
};
use orgtree_store::{self as store, facts::select, principals::PrincipalRow, undoing::Departed};
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::{Draft, known};
use crate::{Result, log::notes::Note, things::groups::Wording};

impl Draft<'_> {
    /// As in a merge, it takes the right to define it at both orgs.
    pub async fn move_principal(&mut self, kind: PrincipalKind, id: PrincipalId, to: OrgId) -> Result<()> {
        let from = self.managed_home(kind, id).await?;
        let to = self.org(to).await?;
        self.require(Node::Org(to), Permission::MemberManage)?;
        if from != to {
            self.load_holdings([id].into()).await?;
            let fact = known(self.change.after().principal(id))?.clone();
            self.change.set_principal(id, Some(PrincipalFact { home: Some(to), ..fact }));
            self.note_new_home(Note::principal(Wording::of(kind).update, &self.who(id)?), from, to)?;
        }
        Ok(())
    }

    pub async fn move_role(&mut self, id: RoleRef, to: OrgId) -> Result<()> {
        let role = self.managed_role(id).await?;
        let (from, to) = (role.home, self.org(to).await?);
        self.require(Node::Org(to), Permission::RoleManage)?;
        if from != to {
            self.load([select::grants_of(&[id]), select::shares_of(&[id])]).await?;
            let role = RoleFact { home: to, ..role };
            self.note_new_home(self.role_note("role.update", id, &role)?, from, to)?;
            self.change.set_role(id, Some(role));
        }
        Ok(())
    }

    fn note_new_home(&mut self, note: Note, from: i64, to: i64) -> Result<()> {
        let note = note.between(Some(&self.place(from)?), Some(&self.place(to)?));
        self.record(note.with(|details| details.changed = vec!["org".into()]));
        Ok(())
    }

    /// Bringing back what is there changes nothing, so a retry is safe.
    pub async fn restore_principal(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<()> {
        self.load([select::principals(&[id])]).await?;
        if self.change.principals().knows(id) {
            return self.managed_home(kind, id).await.map(drop);
        }
        let departed = self.departed_principal(kind, id).await?;
        let departed = departed.filter(|(_, home)| self.change.after().is_live(Node::Org(*home)));
        let (name, home) = departed.ok_or_else(|| Problem::not_found(Wording::of(kind).noun))?;
        self.require(Node::Org(home), Permission::MemberManage)?;
        let mut row = PrincipalRow::new(kind, name.clone(), self.change.now());
        row.who.id = id;
        row.home = Some(self.place(home)?);
        // Like any new principal, it is no fact of access until it is given something.
        self.change.learn_principal(id, PrincipalFact { kind, home: Some(home), active: true, name });
        self.record(Note::principal(Wording::of(kind).restore, &row.who).at(row.home.as_ref()));
        self.newcomers.push(row);
        Ok(())
    }

    pub async fn restore_role(&mut self, id: RoleRef) -> Result<()> {
        self.load([select::roles(&[id])]).await?;
        if self.change.roles().knows(id) {
            return self.managed_role(id).await.map(drop);
        }
        let role = self.departed_role(id).await?.filter(|role| self.change.after().is_live(Node::Org(role.home)));
        let role = role.ok_or_else(|| Problem::not_found("custom role"))?;
        self.require(Node::Org(role.home), Permission::RoleManage)?;
        self.record(self.role_note("role.restore", id, &role)?);
        self.change.set_role(id, Some(role));
        Ok(())
    }

    /// The name and the home of a deleted group or service account, if the caller could have listed it there.
    pub(in crate::change) async fn departed_principal(
        &mut self,
        kind: PrincipalKind,
        id: PrincipalId,
    ) -> Result<Option<(String, i64)>> {
        let home = |fact: &PrincipalFact| fact.home;
        let found = self.departed(("principal", Wording::of(kind).delete), id.0, home, Permission::MemberRead).await?;
        Ok(found.and_then(|found| Some((found.name, found.fact.home?))))
    }

    pub(in crate::change) async fn departed_role(&mut self, id: RoleRef) -> Result<Option<RoleFact>> {
        let RoleRef::Custom(id) = id else { return Ok(None) };
        let home = |fact: &RoleFact| Some(fact.home);
        Ok(self.departed(("role", "role.delete"), id.0, home, Permission::OrgRead).await?.map(|found| found.fact))
    }

    async fn departed<V: DeserializeOwned + Send>(
        &mut self,
        (fact, action): (&str, &str),
        id: Uuid,
        home: fn(&V) -> Option<i64>,
        shows_with: Permission,
    ) -> Result<Option<Departed<V>>> {
        let Some(found) = store::undoing::departed(self.tx, fact, action, id).await? else { return Ok(None) };
        let home = known(home(&found.fact))?;
        if !store::undoing::purged_since(self.tx, found.change, &[Node::Org(home)].into()).await?.is_empty() {
            return Ok(None);
        }
        self.load([select::orgs(&[home])]).await?;
        Ok(self.change.granted(Node::Org(home)).has(&shows_with).then_some(found))
    }
}
