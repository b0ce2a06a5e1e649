//! Listing, creating, editing, moving and deleting resources.

pub mod operations;
mod upserts;
pub mod views;

use orgtree_core::{
    ids::{OrgId, ResourceId},
    limits::ATTRIBUTE_BYTES,
    permission::Permission,
    problem::{Code, Problem},
    wire::{
        Attributes, ChangePage, ExactName, MoveResources, NewResource, Outside, Page, Paging, Preview, Resource,
        ResourceFilter, ResourcePatch, Scope, Shared,
    },
};
use orgtree_db::{Reads, WriteTx};
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    facts::select,
    orgs::OrgRow,
    paging::Window,
    resources::{Among, Filter, ResourceRow},
};

use self::views::ResourceView;
use crate::{
    Actor, Result,
    kernel::{
        change::Confirmed,
        edits::{IfMatch, patch, text},
        reach::lineages,
        work::Work,
    },
};

/// A resource that was asked for under an org.
pub enum Located {
    Here(Box<Resource>),
    /// It lives outside that subtree, at this URL.
    Elsewhere(String),
}

impl Actor {
    /// Those under `org`, or without one, all that the caller can read.
    pub async fn resources(
        &self,
        org: Option<OrgId>,
        asked: ResourceFilter,
        exact: ExactName,
        outside: Outside,
        paging: Paging,
    ) -> Result<Page<ResourceView>> {
        let window = Window::new(&paging)?;
        let trees = org.map(|org| Vec::from_iter([org.0].into_iter().chain(asked.parent_resource_id.map(|id| id.0))));
        let mut work = self.read_in(trees.as_deref()).await?;
        let org = work.org_if_named(org).await?;
        let outside = store::resources::heads(&mut work.tx, outside.parsed()?).await?;
        let outside = work.readable(outside, store::resources::Head::item).await?;
        let outside = &Vec::from_iter(outside.iter().map(|resource| resource.item().lineage));
        let read = Permission::ResourceRead;
        let shared = asked.shared.unwrap_or(if org.is_some() { Shared::Exclude } else { Shared::Include });
        let mut among = Vec::new();
        if let Some(org) = &org {
            among.push(work.listed_under(org, &asked).await?);
        }
        let caller = &work.caller;
        let tx = &mut work.tx;
        let reach = match (&org, shared) {
            // A role at the org covers all that it owns, so shares need not be looked at.
            (Some(org), Shared::Exclude) if org.rights.granted.has(&read) => {
                caller.reach_at(tx, &read, std::slice::from_ref(&org.path)).await?.under(&org.path)
            }
            (None, Shared::Only) => {
                let shares = caller.shares_giving(tx, &read).await?;
                among.push(Among { lineages: lineages(&shares), ..Among::default() });
                caller.reach_by_role(tx, &read, &shares).await?
            }
            _ => {
                let (reach, mut lineages) = caller.resource_reach(tx, &read).await?;
                lineages.retain(|_| org.is_some() || shared == Shared::Include);
                among.push(Among { subtrees: reach.granted.clone(), org: None, lineages });
                reach
            }
        };
        let nested_in = match asked.parent_resource_id {
            Some(parent) => Some(work.resource(parent).await?.head.lineage()),
            None => None,
        };
        let name = exact.name.as_ref().map(|name| name.as_str());
        // A share with a person can come from any tree.
        let scope = among.first().filter(|scope| scope.lineages.is_empty()).map(|scope| &scope.subtrees);
        let tops = org.as_ref().map(|org| std::slice::from_ref(&org.path)).or(scope.map(Vec::as_slice));
        let roots = tops.map(|tops| tops.iter().filter_map(|top| top.root_no()).collect());
        let filter = Filter { roots, outside, among, reach: &reach, nested_in, asked: &asked, name };
        let Page { items, next_cursor } = store::resources::list(&mut work.tx, filter, &window).await?;
        Ok(Page { items: work.resource_views(items).await?, next_cursor })
    }

    pub async fn resource(&self, id: ResourceId) -> Result<Resource> {
        let mut work = self.read_in(Some(&[id.0])).await?;
        let resource = work.resource(id).await?;
        work.resource_view(resource.row).await
    }

    pub async fn resource_under(&self, org: OrgId, id: ResourceId) -> Result<Located> {
        let mut work = self.read_in(Some(&[id.0])).await?;
        let resource = work.resource(id).await?;
        let org = store::orgs::get(&mut work.tx, org).await?;
        // An org that is hidden gets the same redirect as one that is unknown or elsewhere.
        let is_here =
            org.is_some_and(|org| org.path.contains(&resource.head.owner.path) && work.caller.sees(&org.path));
        let view = work.resource_view(resource.row).await?;
        Ok(if is_here { Located::Here(Box::new(view)) } else { Located::Elsewhere(view.url) })
    }

    /// `under` is the org in the URL, if there is one.
    pub async fn create_resource(&self, under: Option<OrgId>, new: NewResource) -> Result<Resource> {
        let owner = match (under, new.owner_org_id) {
            (Some(under), Some(named)) if under != named => Err("must be the org in the URL, or be left out"),
            (under, named) => under.or(named).ok_or("is required: name the org that will own the resource"),
        };
        let owner = owner.map_err(|reason| Problem::invalid("ownerOrgId", reason))?;
        let trees = Vec::from_iter([owner.0].into_iter().chain(new.parent_resource_id.map(|id| id.0)));
        let operation = operations::create(owner.into(), new);
        let mut work = self.write_in(&operation.locks, Some(&trees)).await?;
        let id = work.apply(operation).await?;
        work.commit_with_resource(id).await
    }

    pub async fn update_resource(&self, id: ResourceId, change: ResourcePatch, if_match: IfMatch) -> Result<Resource> {
        let (mut work, resource) = self.write_on(id).await?;
        if let Err(refusal) = resource.require(Permission::ResourceUpdate) {
            // A draft can also say which policy is the cause.
            let mut trial = work.trial();
            trial.load([select::resources(&[resource.head.no])]).await?;
            return trial.require(resource.head.no.node(), Permission::ResourceUpdate).and(Err(refusal));
        }
        if_match.check(resource.version)?;
        let before = work.resource_view(resource.row.clone()).await?;
        if change.owner_org_id.is_some_and(|owner| owner != before.owner_org_id)
            || change.parent_resource_id.is_some_and(|parent| parent != before.parent_resource_id)
        {
            let detail = format!(
                "An edit cannot change the owner or the parent. Use POST /resources/{id}:move, after :previewMove."
            );
            return Err(Problem::new(Code::UseMove, detail));
        }
        change.attributes.as_ref().map(check_size).transpose()?;
        let mut row = resource.row;
        let ResourceRow { head, attributes, .. } = &mut row;
        let mut changed = Vec::new();
        patch(&mut head.name, text(change.name), "name", &mut changed);
        patch(&mut head.key, change.key.map(text), "key", &mut changed);
        patch_attributes(attributes, change.attributes, &mut changed)?;
        if changed.is_empty() {
            return Ok(before);
        }
        let mut draft = work.draft();
        draft.load([select::resources(&[head.no])]).await?;
        draft.describe_resource(head.no, head.name.clone(), head.key.clone())?;
        let note = draft.owned_note("resource.update", head.no)?.changed(changed, &before.name);
        let note = note.value("key", before.key.as_ref(), head.key.as_ref());
        draft.write(Confirmed::WithoutPreview).await?;
        store::resources::set_attributes(&mut work.tx, &[row], work.caller.now).await?;
        work.record(note);
        work.commit_with_resource(id).await
    }

    pub async fn preview_resource_move(&self, asked: MoveResources, page: ChangePage) -> Result<Preview> {
        let operation = operations::move_to(asked.resource_ids, asked.target_org_id.into(), asked.target_resource_id);
        self.preview(operation, &page).await
    }

    /// Answers in the order asked.
    pub async fn move_resources(&self, asked: MoveResources) -> Result<Vec<ResourceView>> {
        let operation =
            operations::move_to(asked.resource_ids.clone(), asked.target_org_id.into(), asked.target_resource_id);
        let mut work = self.write_for(&operation).await?;
        work.apply_if(operation, Ok(()), asked.preview_token.as_deref().into()).await?;
        let mut rows = store::resources::by_ids(&mut work.tx, &asked.resource_ids).await?;
        rows.sort_by_cached_key(|row| asked.resource_ids.iter().position(|id| *id == row.head.id));
        let views = work.resource_views(rows).await?;
        work.commit(views).await
    }

    pub async fn delete_resource(&self, id: ResourceId, if_match: IfMatch) -> Result<()> {
        let operation = operations::delete(id);
        let mut work = self.write_for(&operation).await?;
        let version = work.resource(id).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        work.commit(()).await
    }

    pub async fn restore_resource(&self, id: ResourceId) -> Result<Resource> {
        let operation = operations::restore(id);
        let mut work = self.write_for(&operation).await?;
        work.apply(operation).await?;
        work.commit_with_resource(id).await
    }
}

/// `patch`, for attributes as they are stored.
fn patch_attributes(stored: &mut String, asked: Option<Attributes>, changed: &mut Vec<String>) -> Result<()> {
    let Some(asked) = asked else { return Ok(()) };
    if asked != serde_json::from_str(stored).map_err(internal)? {
        *stored = serde_json::to_string(&asked).map_err(internal)?;
        changed.push("attributes".into());
    }
    Ok(())
}

pub(crate) fn check_size(attributes: &Attributes) -> Result<()> {
    match serde_json::to_string(attributes).map_err(internal)?.len() {
        0..=ATTRIBUTE_BYTES => Ok(()),
        _ => Err(Problem::invalid("attributes", format!("must be at most {} KiB as JSON", ATTRIBUTE_BYTES >> 10))),
    }
}

impl<X: Reads> Work<X> {
    /// What belongs on an org's list, whoever reads it.
    async fn listed_under(&mut self, org: &OrgRow, asked: &ResourceFilter) -> Result<Among> {
        let shared = asked.shared.unwrap_or(Shared::Exclude);
        let direct = asked.scope == Some(Scope::Direct);
        let mut among = Among::default();
        match (shared, direct) {
            (Shared::Only, _) => {}
            (_, true) => among.org = Some(org.no),
            (_, false) => among.subtrees.push(org.path.clone()),
        }
        if shared != Shared::Exclude {
            let mut shares = store::shares::into_orgs(&mut self.tx, std::slice::from_ref(&org.path)).await?;
            shares.retain(|share| self.caller.now.is_within(share.expires_at));
            shares.retain(|share| !direct || share.org.as_ref().is_some_and(|to| to.id == org.id));
            among.lineages = lineages(&shares);
        }
        Ok(among)
    }
}

impl Work<WriteTx> {
    async fn commit_with_resource(mut self, id: ResourceId) -> Result<Resource> {
        let row = store::resources::by_ids(&mut self.tx, &[id]).await?.pop();
        let view = self.resource_view(row.ok_or_else(|| Problem::not_found("resource"))?).await?;
        self.commit(view).await
    }
}
