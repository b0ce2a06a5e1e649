//! Listing, creating, editing, moving and deleting orgs.

pub mod deletion;
pub mod merge;
pub mod operations;
pub mod quotas;
pub mod undo;

use orgtree_core::{
    access::Item,
    ids::OrgId,
    numbers::OrgNo,
    path::Path,
    permission::Permission,
    problem::Problem,
    wire::{
        ChangePage, DeleteOrg, MoveOrg, NewOrg, Org, OrgFilter, OrgIds, OrgPatch, Page, Paging, Preview, PreviewDelete,
        Ranked, SameTree,
    },
};
use orgtree_db::{Reads, WriteTx};
use orgtree_store::{
    self as store,
    orgs::{Filter, OrgRow},
    paging::Window,
};

use crate::{
    Actor, Result,
    kernel::{
        change::Confirmed,
        edits::IfMatch,
        work::{Seen, Work},
    },
};

impl Actor {
    pub async fn orgs(
        &self,
        asked: OrgFilter,
        ids: OrgIds,
        tree: SameTree,
        ranked: Ranked,
        paging: Paging,
    ) -> Result<Page<Org>> {
        let window = Window::new(&paging)?.ranked(&ranked);
        let ids = ids.parsed()?;
        let trees =
            asked.parent_org_id.map(|parent| Vec::from_iter(tree.tree_of.iter().chain([&parent]).map(|org| org.0)));
        let mut work = self.read_in(trees.as_deref()).await?;
        let visible = work.caller.reach(Permission::OrgRead);
        let is_top = |org: &Path| visible.granted.contains(org);
        let roots = asked.roots.unwrap_or(false);
        let only = match ids {
            Some(ids) => {
                let named = store::orgs::by_ids(&mut work.tx, ids).await?;
                let wanted = named.iter().filter(|org| visible.includes(&org.path) && (!roots || is_top(&org.path)));
                Some(wanted.map(|org| org.no).collect())
            }
            None => roots.then(|| visible.granted.iter().filter_map(Path::last_no).collect()),
        };
        let parent = match asked.parent_org_id {
            Some(parent) => Some(work.org(parent).await?.no),
            None => None,
        };
        // The children of a visible org are all visible, and so are those in `only`.
        let mut reaches = Vec::from_iter((parent.is_none() && only.is_none()).then(|| visible.clone()));
        if let Some(permission) = &asked.permission {
            reaches.push(work.caller.reach_at(&mut work.tx, permission, &visible.granted).await?);
        }
        if let Some(org) = work.org_if_named(tree.tree_of).await? {
            reaches.push(visible.under(&Path::from_iter(org.path.root())));
            reaches.rotate_right(1);
        }
        let filter = Filter { reaches, parent, only, key: asked.key.as_ref() };
        let Page { items, next_cursor } = store::orgs::list(&mut work.tx, filter, &window).await?;
        Ok(Page { items: work.org_views(items).await?, next_cursor })
    }

    pub async fn org(&self, id: OrgId) -> Result<Org> {
        let (mut work, org) = self.read_in_tree(id).await?;
        work.org_view(org.row).await
    }

    pub async fn create_org(&self, new: NewOrg) -> Result<Org> {
        let operation = operations::create(new.parent_org_id.map(Into::into), new.name, new.key);
        let trees = Vec::from_iter(new.parent_org_id.map(|parent| parent.0));
        let mut work = self.write_in(&operation.locks, Some(&trees)).await?;
        let id = work.apply(operation).await?;
        work.commit_with_org(id).await
    }

    pub async fn update_org(&self, id: OrgId, asked: OrgPatch, if_match: IfMatch) -> Result<Org> {
        let handle = |org: Option<OrgId>| org.map(Into::into);
        let [parent, billing] = [asked.parent_org_id, asked.billing_org_id].map(|org| org.map(handle));
        let operation = operations::update(id.into(), asked.name, asked.key, parent, billing);
        let mut work = self.write_for(&operation).await?;
        let version = work.org(id).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        work.commit_with_org(id).await
    }

    pub async fn preview_org_move(&self, id: OrgId, asked: MoveOrg, page: ChangePage) -> Result<Preview> {
        self.preview(operations::move_to(id.into(), asked.new_parent_org_id.map(Into::into)), &page).await
    }

    pub async fn move_org(&self, id: OrgId, asked: MoveOrg) -> Result<Org> {
        let operation = operations::move_to(id.into(), asked.new_parent_org_id.map(Into::into));
        let mut work = self.write_for(&operation).await?;
        work.apply_if(operation, Ok(()), asked.preview_token.as_deref().into()).await?;
        work.commit_with_org(id).await
    }

    pub async fn preview_org_deletion(&self, id: OrgId, asked: PreviewDelete, page: ChangePage) -> Result<Preview> {
        self.preview(deletion::delete(id.into(), asked.reparent_to.map(Into::into), asked.cascade), &page).await
    }

    pub async fn delete_org(&self, id: OrgId, asked: DeleteOrg, if_match: IfMatch) -> Result<()> {
        let operation = deletion::delete(id.into(), asked.reparent_to.map(Into::into), asked.cascade);
        let mut work = self.write_for(&operation).await?;
        let version = work.org(id).await?.version;
        work.apply_if(operation, if_match.check(version), asked.preview_token.as_deref().into()).await?;
        work.commit(()).await
    }

    pub async fn restore_org(&self, id: OrgId) -> Result<Org> {
        let operation = deletion::restore(id.into());
        let mut work = self.write_for(&operation).await?;
        work.apply(operation).await?;
        work.commit_with_org(id).await
    }
}

impl<X: Reads> Work<X> {
    /// Orgs as the caller may see them.
    pub(crate) async fn org_views(&mut self, orgs: Vec<OrgRow>) -> Result<Vec<Org>> {
        let named = orgs.iter().flat_map(|org| org.path.parent().orgs().chain(org.billing_no).collect::<Vec<_>>());
        let mut named = store::orgs::by_numbers(&mut self.tx, named.collect()).await?;
        named.retain(|_, org| self.caller.sees(&org.path));
        let parents = orgs.iter().filter(|org| org.org_count > 1).map(|org| org.no).collect();
        let children = store::orgs::child_counts(&mut self.tx, parents).await?;
        let visible = |no: Option<OrgNo>| no.and_then(|no| named.get(&no)).map(|org| org.id);
        let view = |seen: Seen<OrgRow>| {
            let org = seen.row;
            let denied = seen.rights.granted.less(&seen.rights.effective);
            Org {
                id: org.id,
                parent_org_id: visible(org.path.parent().last_no()),
                depth: org.path.depth(),
                ancestors: org.path.parent().orgs().filter_map(|no| named.get(&no)).map(OrgRow::reference).collect(),
                child_count: children.get(&org.no).copied().unwrap_or(0),
                permissions: seen.rights.effective,
                denied,
                billing_org_id: visible(org.billing_no),
                created_at: org.created_at,
                version: org.version,
                name: org.name,
                key: org.key,
            }
        };
        Ok(self.with_rights(orgs, |org| Item::org(&org.path)).await?.into_iter().map(view).collect())
    }

    pub(crate) async fn org_view(&mut self, org: OrgRow) -> Result<Org> {
        self.org_views(vec![org]).await?.pop().ok_or_else(|| Problem::not_found("org"))
    }
}

impl Work<WriteTx> {
    /// Answers with an org as the change leaves it, even if it took the caller's sight of it.
    pub(crate) async fn commit_with_org(mut self, id: OrgId) -> Result<Org> {
        self.reload_caller(Some(&[id.0])).await?;
        let org = store::orgs::get(&mut self.tx, id).await?.ok_or_else(|| Problem::not_found("org"))?;
        let view = self.org_view(org).await?;
        self.commit(view).await
    }
}
