//! The principals that an org defines: groups and service accounts.

pub mod operations;
mod undo;

use orgtree_core::{
    change::Membership,
    ids::{OrgId, PrincipalId},
    permission::Permission,
    problem::Problem,
    text::Name,
    time::Timestamp,
    wire::{DefinedPrincipal, GroupMember, Inherited, Named, OrgPrincipal, Page, Paging, PrincipalKind, PrincipalRef},
};
use orgtree_db::{Reads, WriteTx};
use orgtree_store::{
    self as store,
    orgs::Place,
    paging::Window,
    principals::{Filter, PrincipalRow},
};

use crate::{
    Actor, Result,
    kernel::{
        caller::listed_orgs,
        change::Confirmed,
        edits::IfMatch,
        events::{Note, Wording},
        givers::{self, Given},
        work::Work,
    },
};

impl Actor {
    pub async fn org_principals(
        &self,
        kind: PrincipalKind,
        org: OrgId,
        asked: Inherited,
        paging: Paging,
    ) -> Result<Page<DefinedPrincipal>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_at(org).await?;
        org.require(Permission::MemberRead)?;
        let filter = Filter { kind: Some(kind), defined_at: Some(listed_orgs(&org.path, &asked)), ..Filter::default() };
        let Page { items, next_cursor } = store::principals::list(&mut work.tx, filter, &window).await?;
        Ok(Page { items: work.principal_views(items).await?, next_cursor })
    }

    pub async fn org_principal(&self, kind: PrincipalKind, id: PrincipalId) -> Result<DefinedPrincipal> {
        let mut work = self.read().await?;
        let (principal, _) = work.defined(kind, id).await?;
        work.principal_view(principal).await
    }

    pub async fn create_org_principal(&self, kind: PrincipalKind, org: OrgId, new: Named) -> Result<DefinedPrincipal> {
        let operation = operations::create(kind, org.into(), new.name);
        let mut work = self.write_for(&operation).await?;
        let id = work.apply(operation).await?;
        let principal = store::principals::get(&mut work.tx, id).await?.ok_or_else(Problem::nobody)?;
        let view = work.principal_view(principal).await?;
        work.commit(view).await
    }

    pub async fn rename_org_principal(
        &self,
        kind: PrincipalKind,
        id: PrincipalId,
        new: Named,
        if_match: IfMatch,
    ) -> Result<DefinedPrincipal> {
        let mut work = self.write(&[id.0]).await?;
        let (mut principal, home) = work.managed(kind, id).await?;
        if_match.check(principal.version)?;
        work.rename_defined(&mut principal, &home, new.name).await?;
        let view = work.principal_view(principal).await?;
        work.commit(view).await
    }

    /// Its grants, shares, memberships and tokens go with it.
    pub async fn delete_org_principal(&self, kind: PrincipalKind, id: PrincipalId, if_match: IfMatch) -> Result<()> {
        let operation = operations::delete(kind, id);
        let mut work = self.write_for(&operation).await?;
        let (principal, _) = work.defined(kind, id).await?;
        work.apply_if(operation, if_match.check(principal.version), Confirmed::WithoutPreview).await?;
        work.commit(()).await
    }

    /// Members show where the group is defined, and wherever it gives them access.
    pub async fn group_members(&self, id: PrincipalId, paging: Paging) -> Result<Page<GroupMember>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let (_, home) = work.defined(PrincipalKind::Group, id).await?;
        let reach = work.caller.reach(Permission::MemberRead);
        if !store::grants::held_by(&mut work.tx, vec![id]).await?.iter().any(|grant| reach.meets(&grant.at.path)) {
            work.caller.require_at(&home, Permission::MemberRead)?;
        }
        let filter = Filter { member_of: Some(id), ..Filter::default() };
        let Page { items, next_cursor } =
            store::principals::list(&mut work.tx, filter, &window).await?.map(|member| member.who);
        Ok(Page { items: work.member_views(id, items).await?, next_cursor })
    }

    pub async fn add_group_member(
        &self,
        id: PrincipalId,
        member: PrincipalId,
        expires_at: Option<Timestamp>,
    ) -> Result<GroupMember> {
        let operation = operations::add_member(id, member, expires_at);
        let mut work = self.write_for(&operation).await?;
        work.apply(operation).await?;
        let member = store::principals::references(&mut work.tx, vec![member]).await?;
        let view = work.member_views(id, member).await?.pop();
        work.commit(view.ok_or_else(Problem::nobody)?).await
    }

    pub async fn remove_group_member(&self, id: PrincipalId, member: PrincipalId) -> Result<()> {
        let operation = operations::remove_member(id, member);
        let mut work = self.write_for(&operation).await?;
        work.apply(operation).await?;
        work.commit(()).await
    }
}

impl<X: Reads> Work<X> {
    /// A group or service account exists for those who may read the members at, above or below its org.
    pub(crate) async fn defined(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<(PrincipalRow, Place)> {
        let principal = store::principals::get(&mut self.tx, id).await?.filter(|principal| principal.who.kind == kind);
        let found = principal.and_then(|principal| principal.home.clone().map(|home| (principal, home)));
        found
            .filter(|(_, home)| self.caller.reach(Permission::MemberRead).meets(&home.path))
            .ok_or_else(|| Problem::not_found(Wording::of(kind).noun))
    }

    pub(crate) async fn managed(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<(PrincipalRow, Place)> {
        let (principal, home) = self.defined(kind, id).await?;
        self.caller.require_at(&home, Permission::MemberManage).map(|()| (principal, home))
    }

    async fn member_views(&mut self, group: PrincipalId, members: Vec<PrincipalRef>) -> Result<Vec<GroupMember>> {
        let ids = Vec::from_iter(members.iter().map(|member| member.id));
        let memberships = store::decisions::memberships(&mut self.tx, &ids).await?;
        let view = |who: PrincipalRef| {
            let held = memberships.iter().find(|(member, of, _)| (*member, *of) == (who.id, group));
            GroupMember::new(who, held.and_then(|(.., end)| *end), self.caller.now)
        };
        let mut views = Vec::from_iter(members.into_iter().map(view));
        let given = views.iter_mut().map(|GroupMember { principal, granted_by, granted_at, .. }| {
            Given::membership(Membership { member: principal.id, group }, granted_by, granted_at)
        });
        givers::fill(&mut self.tx, Vec::from_iter(given), None).await.map(|()| views)
    }

    async fn principal_views(&mut self, principals: Vec<PrincipalRow>) -> Result<Vec<DefinedPrincipal>> {
        let ids = Vec::from_iter(principals.iter().map(|principal| principal.who.id));
        let managed = store::directories::groups::managed_among(&mut self.tx, &ids).await?;
        let counts = store::principals::member_counts(&mut self.tx, ids).await?;
        let view = |PrincipalRow { who, home, version, .. }| {
            let (org_id, org_name) = home.map(|home| self.caller.shown_parts(&home)).unwrap_or_default();
            let principal = OrgPrincipal {
                id: who.id,
                kind: who.kind,
                name: who.name,
                org_id,
                org_name,
                member_count: counts.get(&who.id).copied().unwrap_or(0),
                version,
            };
            DefinedPrincipal::new(principal, managed.contains(&who.id))
        };
        Ok(principals.into_iter().map(view).collect())
    }

    async fn principal_view(&mut self, principal: PrincipalRow) -> Result<DefinedPrincipal> {
        self.principal_views(vec![principal]).await?.pop().ok_or_else(Problem::nobody)
    }
}

impl Work<WriteTx> {
    /// For one that has come from [`Work::managed`].
    pub(crate) async fn rename_defined(
        &mut self,
        principal: &mut PrincipalRow,
        home: &Place,
        name: Name,
    ) -> Result<()> {
        let before = std::mem::replace(&mut principal.who.name, name.into_string());
        if before != principal.who.name {
            store::principals::update(&mut self.tx, principal).await?;
            let note = Note::principal(Wording::of(principal.who.kind).update, &principal.who);
            self.record(note.at(home).changed(vec!["name".into()], &before));
        }
        Ok(())
    }
}
