//! The trash, and the list of what is in it.

mod purge;

use orgtree_core::{
    ids::OrgId,
    limits::TRASH_DAYS,
    moves::authorise_at_parent,
    numbers::OrgNo,
    path::Path,
    permission::Permission,
    time::Timestamp,
    wire::{Counts, ItemKind, Page, Paging, TrashItem},
};
use orgtree_store::{
    self as store,
    grants::GrantRow,
    paging::Window,
    trash::{DeletedOrg, DeletedResource, Deletion, Orgs, TrashPage},
};

use crate::{Actor, Result, kernel::work::Work};

/// The latest deletion first.
fn sort_key(item: &TrashItem) -> String {
    format!("{:020} {}", i64::MAX - item.deleted_at.0, item.id)
}

fn deletion(sort_key: &str) -> Option<Deletion> {
    let (earliness, id) = sort_key.split_once(' ')?;
    Some((Timestamp(i64::MAX.checked_sub(earliness.parse().ok()?)?), id.parse().ok()?))
}

impl Actor {
    /// What the caller could have deleted from a subtree, or without `org`, the deleted roots that they own.
    pub async fn trash(&self, org: Option<OrgId>, paging: Paging) -> Result<Page<TrashItem>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let past = window.after.as_ref().and_then(|(key, _)| deletion(key));
        let page = TrashPage { window: &window, since: work.restorable_since(), past };
        let mut items = Vec::new();
        let orgs = match work.org_if_named(org).await? {
            Some(org) => {
                let [orgs, resources] = [Permission::OrgDelete, Permission::ResourceDelete]
                    .map(|permission| work.caller.reach(permission).under(&org.path).granted);
                items = work.deleted_resources(&resources, page).await?;
                Orgs::Under(orgs)
            }
            None => Orgs::Numbered(work.count_deleted_roots().await?),
        };
        items.extend(work.deleted_orgs(&orgs, page).await?);
        Ok(window.of(items, |item| &item.name, sort_key))
    }
}

impl Work {
    /// Reads on until it has more than a page that the caller could have deleted, as does `deleted_resources`.
    async fn deleted_orgs(&mut self, which: &Orgs, mut page: TrashPage<'_>) -> Result<Vec<TrashItem>> {
        let mut items = Vec::new();
        loop {
            let orgs = store::trash::orgs(&mut self.tx, which, page).await?;
            page.past = orgs.get(page.window.limit).map(|last| (last.at, last.org.id.0));
            let parents = orgs.iter().filter_map(|gone| gone.org.path.parent().last_no()).collect();
            let parents = store::orgs::places(&mut self.tx, parents).await?;
            for DeletedOrg { org, at, by } in orgs {
                let granted = self.caller.granted(&org.path);
                let at_parent = self.at_parent(&org.path);
                if authorise_at_parent("", &granted, at_parent.as_ref(), Permission::OrgDelete).is_ok() {
                    let parent = org.path.parent().last_no().and_then(|no| parents.get(&no));
                    items.push(TrashItem {
                        kind: ItemKind::Org,
                        id: org.id.0,
                        org: parent.and_then(|parent| self.caller.shown(parent)),
                        contents: org.counts(),
                        name: org.name,
                        key: org.key,
                        deleted_at: at,
                        deleted_by: by,
                        purge_at: at.plus_days(TRASH_DAYS),
                    });
                }
            }
            if page.past.is_none() || items.len() > page.window.limit {
                return Ok(items);
            }
        }
    }

    /// The caller's roles let them delete the resources of `tops`.
    async fn deleted_resources(&mut self, tops: &[Path], mut page: TrashPage<'_>) -> Result<Vec<TrashItem>> {
        let mut items = Vec::new();
        loop {
            let resources = store::trash::resources(&mut self.tx, tops, page).await?;
            page.past = resources.get(page.window.limit).map(|last| (last.at, last.resource.id.0));
            for seen in self.readable(resources, |gone| gone.resource.item()).await? {
                let DeletedResource { resource, at, by, count } = seen.row;
                items.push(TrashItem {
                    kind: ItemKind::Resource,
                    id: resource.id.0,
                    org: self.caller.shown(&resource.owner),
                    contents: Counts { orgs: 0, resources: count },
                    name: resource.name,
                    key: resource.key,
                    deleted_at: at,
                    deleted_by: by,
                    purge_at: at.plus_days(TRASH_DAYS),
                });
            }
            if page.past.is_none() || items.len() > page.window.limit {
                return Ok(items);
            }
        }
    }

    /// Whether something can be restored goes by the clock, not by whether a purge has run.
    fn restorable_since(&self) -> Timestamp {
        self.caller.now.plus_days(-TRASH_DAYS)
    }

    /// A deleted root has no parent to answer to, so its old grants count, for this transaction and no other purpose.
    /// Returns those roots.
    async fn count_deleted_roots(&mut self) -> Result<Vec<OrgNo>> {
        let grants =
            store::grants::held_at_deleted_roots(&mut self.tx, self.caller.subject.identities().collect()).await?;
        self.caller.roles = self.caller.roles.clone().with_grants(grants.iter().map(GrantRow::fact));
        Ok(grants.iter().map(|grant| grant.at.no()).collect())
    }
}
