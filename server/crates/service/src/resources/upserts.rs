//! Creating and updating many resources at once, by their types and keys.

use std::collections::{BTreeSet, HashMap, HashSet};

use orgtree_core::{
    ids::{OrgId, ResourceId},
    numbers::ResourceNo,
    path::Path,
    problem::{Code, Problem},
    text::ResourceType,
    wire::{NewResource, UpsertOutcome, UpsertResources, UpsertedResource, UpsertedResources, WantedResource},
};
use orgtree_db::Reads;
use orgtree_store::{self as store, facts::select, resources::ResourceRow};

use super::{check_size, patch_attributes};
use crate::{
    Actor, Result,
    kernel::{
        change::{Confirmed, Draft, Steps},
        edits::patch,
        events::Note,
        work::Work,
    },
};

impl Actor {
    pub async fn upsert_resources(
        &self,
        org: OrgId,
        UpsertResources { items }: UpsertResources,
    ) -> Result<UpsertedResources> {
        let (mut work, top) = self.write_at(org).await?;
        let existing = work.matches(&top.path, &items).await?;
        let owners = BTreeSet::from_iter(items.iter().filter_map(|item| item.owner_org_id));
        let parents = Vec::from_iter(BTreeSet::from_iter(items.iter().filter_map(|item| item.parent_resource_id)));
        let mut draft = work.draft();
        let stored = Vec::from_iter(existing.iter().flatten().map(|row| row.head.no));
        draft.load([select::resources(&stored)]).await?;
        draft.expect(Vec::from_iter(owners), &parents).await?;
        draft.draw_ahead::<ResourceNo>(items.len() - stored.len()).await?;
        let mut upsert = Upsert { draft, top: (org, &top.path), edited: Vec::new() };

        let mut answers = Vec::with_capacity(items.len());
        for (index, (item, found)) in (0..).zip(items.into_iter().zip(existing)) {
            upsert.draft.begin(Steps::Operations, index);
            let answer = upsert.take(item, found).await;
            answers.push(answer.map_err(|problem| upsert.draft.worded(problem))?);
        }
        let Upsert { draft, edited, .. } = upsert;
        let (edited, notes): (Vec<_>, Vec<_>) = edited.into_iter().unzip();
        draft.write(Confirmed::WithoutPreview).await?;
        // An edit of attributes alone is no fact of access, so the draft would not write its event.
        store::resources::set_attributes(&mut work.tx, &edited, work.caller.now).await?;
        notes.into_iter().for_each(|note| work.record(note));

        let count = |outcome| answers.iter().filter(|answer| answer.outcome == outcome).count() as u64;
        let [created, updated, unchanged] =
            [UpsertOutcome::Created, UpsertOutcome::Updated, UpsertOutcome::Unchanged].map(count);
        work.commit(UpsertedResources { items: answers, created, updated, unchanged }).await
    }
}

impl<X: Reads> Work<X> {
    /// Each item's resource, if the caller can read it. To create one that is hidden from them meets its key.
    async fn matches(&mut self, top: &Path, items: &[WantedResource]) -> Result<Vec<Option<ResourceRow>>> {
        let untyped = ResourceType::default();
        let names = items.iter().map(|item| (item.r#type.as_ref().unwrap_or(&untyped).as_str(), item.key.as_str()));
        let names = Vec::from_iter(names);
        let mut seen = HashSet::new();
        if let Some(index) = names.iter().position(|name| !seen.insert(name)) {
            let mut problem =
                Problem::invalid(&format!("items[{index}].key"), "is that of an earlier item of its type");
            problem.operation = u32::try_from(index).ok();
            return Err(problem);
        }
        let found =
            store::resources::by_types_and_keys(&mut self.tx, top.root_no().unwrap_or_default(), &names).await?;
        let found = self.readable(found, |row| row.head.item()).await?.into_iter();
        let mut found =
            HashMap::<_, _>::from_iter(found.map(|it| ((it.head.kind.clone(), it.head.key.clone()), it.row)));
        Ok(names.iter().map(|(kind, key)| found.remove(&(kind.to_string(), Some(key.to_string())))).collect())
    }
}

struct Upsert<'a> {
    draft: Draft<'a>,
    /// The org in the URL.
    top: (OrgId, &'a Path),
    edited: Vec<(ResourceRow, Note)>,
}

impl Upsert<'_> {
    async fn take(&mut self, item: WantedResource, found: Option<ResourceRow>) -> Result<UpsertedResource> {
        item.attributes.as_ref().map(check_size).transpose()?;
        let key = item.key.to_string();
        let name = item.name.to_string();
        let r#type = item.r#type.clone().unwrap_or_default().into_string();
        let (id, owner_org_id, outcome) = match found {
            Some(row) => (row.head.id, row.head.owner.id, self.update(row, item)?),
            None => {
                let owner = item.owner_org_id.unwrap_or(self.top.0);
                (self.create(owner, item).await?, owner, UpsertOutcome::Created)
            }
        };
        Ok(UpsertedResource { id, r#type, key, name, owner_org_id, outcome })
    }

    async fn create(&mut self, owner: OrgId, item: WantedResource) -> Result<ResourceId> {
        let owner_no = self.draft.org(owner).await?;
        if owner != self.top.0 && !self.top.1.contains(&self.draft.place(owner_no)?.path) {
            return Err(Problem::invalid("ownerOrgId", "must be the org in the URL, or one below it"));
        }
        let WantedResource { r#type, key, name, attributes, parent_resource_id, .. } = item;
        let new = NewResource { owner_org_id: None, name, r#type, key: Some(key), attributes, parent_resource_id };
        self.draft.create_resource(owner, new).await
    }

    fn update(&mut self, mut row: ResourceRow, item: WantedResource) -> Result<UpsertOutcome> {
        let ResourceRow { head, attributes, .. } = &mut row;
        let parent = head.parent_no().map(|no| self.draft.resource_id(no)).transpose()?;
        if !self.top.1.contains(&head.owner.path)
            || item.owner_org_id.is_some_and(|owner| owner != head.owner.id)
            || item.parent_resource_id.is_some_and(|asked| Some(asked) != parent)
        {
            let detail = format!(
                "The key “{}” belongs to a resource that is somewhere else, and an upsert moves none. Use POST /resources/{}:move.",
                item.key, head.id
            );
            return Err(Problem::new(Code::UseMove, detail));
        }
        let name_before = head.name.clone();
        let mut changed = Vec::new();
        patch(&mut head.name, Some(item.name.into_string()), "name", &mut changed);
        patch_attributes(attributes, item.attributes, &mut changed)?;
        if changed.is_empty() {
            return Ok(UpsertOutcome::Unchanged);
        }
        self.draft.describe_resource(head.no, head.name.clone(), head.key.clone())?;
        let note = self.draft.owned_note("resource.update", head.no)?.changed(changed, &name_before);
        self.edited.push((row, note));
        Ok(UpsertOutcome::Updated)
    }
}
