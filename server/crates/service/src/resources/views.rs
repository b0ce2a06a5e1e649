//! Resources as their reader may see them.

use std::collections::BTreeMap;

use orgtree_core::{
    change::Rights,
    numbers::ResourceNo,
    permission::Permissions,
    problem::Problem,
    wire::{API_BASE, Attributes, Resource},
};
use orgtree_db::Reads;
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    resources::{Head, ResourceRow},
};
use serde::{Serialize, Serializer, ser::Error};

use crate::{
    Result,
    kernel::work::{Seen, Work},
};

/// A [`Resource`] in a list. Its attributes stay text until it is written out, since a thousand parsed ones can take a
/// gigabyte.
pub struct ResourceView {
    resource: Resource,
    attributes: String,
}

impl ResourceView {
    pub fn parsed(&self) -> Result<Resource> {
        Ok(Resource { attributes: serde_json::from_str(&self.attributes).map_err(internal)?, ..self.resource.clone() })
    }
}

impl Serialize for ResourceView {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.parsed().map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl<X: Reads> Work<X> {
    pub(crate) async fn resource_views(&mut self, resources: Vec<ResourceRow>) -> Result<Vec<ResourceView>> {
        let parents = resources.iter().filter_map(|resource| resource.head.parent_no()).collect();
        let parents = store::resources::by_numbers(&mut self.tx, parents).await?;
        let parents = self.readable(parents, Head::item).await?;
        let parents: BTreeMap<ResourceNo, Head> = parents.into_iter().map(|parent| (parent.no, parent.row)).collect();
        let resources = self.with_rights(resources, |resource| resource.head.item()).await?;
        let view = |Seen { row, rights: Rights { granted, effective } }: Seen<ResourceRow>| {
            let head = row.head;
            let (owner_org_id, owner_org_name) = self.caller.shown_parts(&head.owner);
            let parent = head.parent_no().and_then(|no| parents.get(&no));
            let under = owner_org_id.map(|owner| format!("/orgs/{owner}")).unwrap_or_default();
            let resource = Resource {
                id: head.id,
                r#type: head.kind,
                name: head.name,
                key: head.key,
                attributes: Attributes::new(),
                owner_org_id,
                owner_org_name,
                parent_resource_id: parent.map(|parent| parent.id),
                parent_resource_name: parent.map(|parent| parent.name.clone()),
                url: format!("{API_BASE}{under}/resources/{}", head.id),
                permissions: effective.within(&Permissions::on_resources()),
                denied: granted.less(&effective).within(&Permissions::on_resources()),
                created_at: row.created_at,
                updated_at: row.updated_at,
                version: row.version,
            };
            ResourceView { resource, attributes: row.attributes }
        };
        Ok(resources.into_iter().map(view).collect())
    }

    pub(crate) async fn resource_view(&mut self, resource: ResourceRow) -> Result<Resource> {
        let view = self.resource_views(vec![resource]).await?.pop().ok_or_else(|| Problem::not_found("resource"))?;
        view.parsed()
    }
}
