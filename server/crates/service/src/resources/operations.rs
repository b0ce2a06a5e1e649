//! Creating, editing, moving, deleting and restoring resources.

use orgtree_core::{
    change::{At, Node, ResourceFact, Rights},
    ids::{OrgId, ResourceId},
    limits::BATCH_ITEMS,
    moves::{ResourceMove, Standing, Target, cycle},
    numbers::{OrgNo, ResourceNo},
    permission::Permission,
    problem::Problem,
    text::{Key, Name},
    wire::{Handle, NewResource},
};
use orgtree_store::{self as store, facts::select, new_id, phrase, phrases::Piece};

use super::check_size;
use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
            lookups::parent_deleted,
        },
        edits::{patch, text},
        events::{Note, PeopleCounted},
        locks::Locks,
        phrasing::{edit_of, enumerated, org_named, quoted, with_clauses},
    },
};

/// It ignores `new.owner_org_id`.
pub fn create(owner: Handle, new: NewResource) -> Definition<ResourceId> {
    let sentence = phrase!["Create the resource ", quoted(&new.name), " in ", org_named(&owner)];
    let subject = Subject::NewResource { name: new.name.clone(), owner: owner.clone() };
    let definition = Definition::new(sentence, Locks::trees([&owner]), |draft| {
        Box::pin(async { draft.create_resource(draft.id("orgId", owner)?, new).await })
    });
    definition.about(subject)
}

/// `None` leaves a field alone.
pub fn update(id: ResourceId, name: Option<Name>, key: Option<Option<Key>>) -> Definition {
    let sentence = edit_of(id.into(), &name, &key, Vec::new());
    Definition::new(sentence, Locks::tree_of(id.0), move |draft| Box::pin(draft.update_resource(id, name, key)))
}

/// To an org, or into one of its resources.
pub fn move_to(ids: Vec<ResourceId>, target: Handle, parent: Option<ResourceId>) -> Definition {
    let moved = enumerated(ids.iter().map(|id| Piece::Resource(*id)));
    let sentence = [phrase!["Move "], moved, phrase![" to ", org_named(&target)]].concat();
    let sentence = with_clauses(sentence, [parent.map(|parent| phrase!["it goes inside ", parent])]);
    let locks = Locks::trees_of(ids.iter().map(|id| id.0)).and(Locks::trees([&target]));
    let definition = Definition::new(sentence, locks, move |draft| {
        Box::pin(async move { draft.move_resources(&ids, draft.id("targetOrgId", target)?, parent).await })
    });
    definition.open_to_trial()
}

pub fn delete(id: ResourceId) -> Definition {
    Definition::new(phrase!["Delete ", id], Locks::tree_of(id.0), move |draft| Box::pin(draft.delete_resource(id)))
        .open_to_trial()
}

pub fn restore(id: ResourceId) -> Definition {
    let sentence = phrase!["Restore ", id, " from the trash"];
    Definition::new(sentence, Locks::tree_of(id.0), move |draft| Box::pin(draft.restore_resource(id)))
}

impl Draft<'_> {
    /// Where something in `owner` is to hang. `field` names the parent if it is refused.
    async fn nest(&mut self, owner: OrgNo, parent: Option<ResourceId>, field: &str) -> Result<Node> {
        let Some(parent) = parent else { return Ok(owner.node()) };
        let parent = self.resource(parent).await?;
        match self.change.after().owner_no(parent) == Some(owner) {
            true => Ok(parent.node()),
            false => {
                Err(Problem::invalid(field, format!("must be a resource that {} itself owns", self.name(owner.node()))))
            }
        }
    }

    pub async fn create_resource(&mut self, owner: OrgId, new: NewResource) -> Result<ResourceId> {
        let no = self.next_number::<ResourceNo>().await?;
        let owner = self.org(owner).await?;
        self.require(owner.node(), Permission::ResourceCreate)?;
        let within = self.nest(owner, new.parent_resource_id, "parentResourceId").await?;
        let id = self.add_resource(
            no,
            within,
            new.r#type.unwrap_or_default().into_string(),
            new.name.into_string(),
            text(new.key),
        )?;
        self.loaded.resources.insert(id, no);
        new.attributes.as_ref().map(check_size).transpose()?;
        self.attributes.extend(new.attributes.map(|attributes| (no, attributes)));
        self.record(self.owned_note("resource.create", no)?);
        Ok(id)
    }

    /// Reads at once the owners and parents that many new resources name. One that is unknown is refused when it is used.
    pub async fn expect(&mut self, owners: Vec<OrgId>, parents: &[ResourceId]) -> Result<()> {
        if !owners.is_empty() {
            let owners = store::orgs::by_ids(&mut self.tx, owners).await?;
            self.load([select::orgs(&Vec::from_iter(owners.iter().map(|org| org.no)))]).await?;
            self.loaded.orgs.extend(owners.iter().map(|org| (org.id, org.no)));
        }
        self.find_resources(parents)
            .await
            .map(drop)
            .or_else(|problem| if problem.status < 500 { Ok(()) } else { Err(problem) })
    }

    /// `create_resource` in something that is loaded, and without its audit event.
    pub fn add_resource(
        &mut self,
        no: ResourceNo,
        within: Node,
        kind: String,
        name: String,
        key: Option<String>,
    ) -> Result<ResourceId> {
        self.require(Node::Org(known(self.change.after().orgs_above(within).next())?), Permission::ResourceCreate)?;
        let id = new_id();
        self.change.set_resource_fact(no, ResourceFact { id, within, kind, name, key, deleted_at: None });
        Ok(id)
    }

    /// `None` leaves a field alone.
    async fn update_resource(&mut self, id: ResourceId, name: Option<Name>, key: Option<Option<Key>>) -> Result<()> {
        let resource = self.resource(id).await?;
        let mut fact = known(self.change.after().resource_fact(resource))?.clone();
        let before = fact.clone();
        let mut changed = Vec::new();
        patch(&mut fact.name, text(name), "name", &mut changed);
        patch(&mut fact.key, key.map(text), "key", &mut changed);
        self.describe_resource(resource, fact.name, fact.key.clone())?;
        if !changed.is_empty() {
            let note = self.owned_note("resource.update", resource)?.changed(changed, &before.name);
            self.record(note.value("key", before.key, fact.key));
        }
        Ok(())
    }

    /// Sets the name and key of a resource that is loaded. The audit event is the caller's to write.
    pub fn describe_resource(&mut self, resource: ResourceNo, name: String, key: Option<String>) -> Result<()> {
        self.require(resource.node(), Permission::ResourceUpdate)?;
        let fact = known(self.change.after().resource_fact(resource))?.clone();
        self.change.set_resource_fact(resource, ResourceFact { name, key, ..fact });
        Ok(())
    }

    /// One that is nested in another of them moves with that one.
    async fn move_resources(&mut self, ids: &[ResourceId], target: OrgId, parent: Option<ResourceId>) -> Result<()> {
        if ids.is_empty() {
            return Err(Problem::invalid("resourceIds", format!("must name from 1 to {BATCH_ITEMS} resources")));
        }
        let named = std::collections::BTreeSet::from_iter(self.resources(ids).await?);
        let target = self.org(target).await?;
        let within = self.nest(target, parent, "targetResourceId").await?;
        let is_outermost = |no: &ResourceNo| {
            let mut above = self.change.after().line(no.node()).skip(1).filter_map(Node::resource_no);
            !above.any(|above| named.contains(&above))
        };
        let resources = Vec::from_iter(named.iter().copied().filter(is_outermost));
        self.load_nested(&resources).await?;
        for resource in resources {
            if let Some(note) = self.reparent_resource(resource, within)? {
                self.record(note.summarised(PeopleCounted::At(resource.node())));
            }
        }
        Ok(())
    }

    /// Moves one resource, after `load_nested`. Returns its audit event, unless it stays.
    pub fn reparent_resource(&mut self, resource: ResourceNo, within: Node) -> Result<Option<Note>> {
        let node = resource.node();
        let after = self.change.after();
        let fact = known(after.resource_fact(resource))?.clone();
        let to = known(after.org_line(within).next())?;
        let name = self.name(node);
        let target_name = self.name(to.node());
        let at_source = self.change.rights(node);
        let at_target = self.change.rights(to.node());
        // Depth and the mover's own gain are left to the laws.
        let target = Target {
            name: &target_name,
            standing: Standing { granted: &at_target.granted, effective: &at_target.effective },
            depth: 0,
            inside_item: after.line(within).any(|above| above == node),
            is_current: fact.within == within,
        };
        let standing = Standing { granted: &at_source.granted, effective: &at_source.effective };
        self.unless_only_noted(node, ResourceMove { name: &name, standing, levels: 0, target }.authorise_ends())?;
        if target.inside_item {
            self.block(cycle(&name));
        }
        if target.inside_item || target.is_current {
            return Ok(None);
        }
        let note = self
            .resource_note("resource.move", resource)?
            .between(Some(&self.owner(resource)?), Some(&self.place(to)?));
        self.change.set_resource_fact(resource, ResourceFact { within, ..fact });
        Ok(Some(note.affecting(self.change.after().contents(node))))
    }

    async fn delete_resource(&mut self, id: ResourceId) -> Result<()> {
        let resource = self.resource(id).await?;
        self.require(resource.node(), Permission::ResourceDelete)?;
        self.authorise_deleting_arrivals(resource.node())?;
        self.set_resource_deleted("resource.delete", resource, true).await
    }

    /// Restoring what is not in the trash changes nothing, so a retry is safe.
    async fn restore_resource(&mut self, id: ResourceId) -> Result<()> {
        let resource = known(self.find_resources(&[id]).await?.pop())?;
        let node = resource.node();
        let after = self.change.after();
        if after.is_live(node) {
            return Ok(());
        }
        let fact = after.resource_fact(resource).filter(|fact| fact.deleted_at.is_some() && !after.is_gone(node));
        let fact = fact.ok_or_else(|| Problem::not_found("resource"))?;
        let place = format!("where {} was", fact.name);
        Rights::by_roles(self.change.granted(node)).require(Permission::ResourceDelete, At::Phrase(&place))?;
        self.change.rights(node).require(Permission::ResourceCreate, At::Phrase(&place))?;
        if !after.is_live(fact.within) {
            self.block(parent_deleted(&fact.name));
            return Ok(());
        }
        self.set_resource_deleted("resource.restore", resource, false).await
    }

    async fn set_resource_deleted(
        &mut self,
        action: &'static str,
        resource: ResourceNo,
        is_deleted: bool,
    ) -> Result<()> {
        self.load_nested(&[resource]).await?;
        let fact = known(self.change.after().resource_fact(resource))?.clone();
        self.change
            .set_resource_fact(resource, ResourceFact { deleted_at: is_deleted.then(|| self.change.now()), ..fact });
        self.record(self.owned_note(action, resource)?.affecting(self.change.after().contents(resource.node())));
        Ok(())
    }
}
