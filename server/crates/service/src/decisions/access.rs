//! Who has access to a resource, or had it: as a list and as a file.

use orgtree_core::{
    access::Cause,
    change::At,
    ids::ResourceId,
    permission::{Permission, Permissions},
    time::Timestamp,
    wire::{Access, Page, Paging},
};
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
use orgtree_store::{
    self as store,
    paging::{Window, by_name},
};

use crate::{Actor, Result, kernel::events::kind_name};

impl Actor {
    pub async fn access(&self, resource: ResourceId, as_of: Option<Timestamp>, paging: Paging) -> Result<Page<Access>> {
        Ok(self.who_has_access(resource, as_of, Window::new(&paging)?).await?.1)
    }

    /// The resource's name, and a file with one row for each who is in that list.
    pub async fn access_file(
        &self,
        resource: ResourceId,
        as_of: Option<Timestamp>,
        paging: Paging,
    ) -> Result<(String, Spool)> {
        let everyone = Window { limit: u32::MAX as usize, after: None, ..Window::new(&paging)? };
        let (name, people) = self.who_has_access(resource, as_of, everyone).await?;
        let time = as_of.unwrap_or(self.now()).to_string();
        let row = |Access { principal: who, permissions, sources }| {
            let sources = Vec::from_iter(sources.into_iter().map(|source| source.detail)).join(" ");
            let (email, kind) = (who.email.unwrap_or_default(), kind_name(who.kind).into());
            [
                who.name,
                email,
                kind,
                permissions.names().join(", "),
                sources,
                name.clone(),
                time.clone(),
                who.id.to_string(),
            ]
        };
        let header = ["person", "email", "kind", "permissions", "sources", "resource", "as of", "id"];
        let mut file = Spreadsheet::new(header).await?;
        file.add(people.items.into_iter().map(row)).await?;
        Ok((name, file.finish().await?))
    }

    /// With the resource's name at the time.
    async fn who_has_access(
        &self,
        resource: ResourceId,
        as_of: Option<Timestamp>,
        window: Window,
    ) -> Result<(String, Page<Access>)> {
        let mut work = self.read().await?;
        let (name, item, (facts, mut people)) = match as_of {
            Some(time) => {
                let then = work.resource_then(resource, time).await?;
                then.rights.require(Permission::MemberRead, At::Phrase("of the org that owns it"))?;
                (then.name(), then.item(), then.everyone(&mut work).await?)
            }
            None => {
                let resource = work.resource(resource).await?;
                let place = format!("of the org that owns {}", resource.head.name);
                resource.rights.require(Permission::MemberRead, At::Phrase(&place))?;
                let facts = work.facts_on(&[resource.head.item()]).await?;
                let holders = facts.holders().map(|who| who.id).collect();
                (
                    resource.head.name.clone(),
                    resource.head.item(),
                    (facts, store::principals::people(&mut work.tx, holders, work.caller.now).await?),
                )
            }
        };
        let rules = facts.rules(&work.caller);
        let names = facts.names(&work.caller);
        people.retain(|person| !rules.permissions_on(&person.subject, &item).is_empty());
        let page = window.of(people, |person| &person.who.name, |person| by_name(&person.who.name, person.who.id));
        let page = page.map(|person| {
            let causes = rules.causes(&person.subject, &item, &Permissions::on_resources());
            let sources = causes.iter().filter(|cause| matches!(cause, Cause::Grant(_) | Cause::Share(_)));
            Access {
                permissions: rules.permissions_on(&person.subject, &item),
                sources: sources.map(|cause| cause.explain(&names)).collect(),
                principal: person.who,
            }
        });
        Ok((name, page))
    }
}
