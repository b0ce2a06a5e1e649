//! Listing the trash, and purging it.

use std::time::Duration;

use orgtree_core::{
    ids::OrgId,
    limits::TRASH_DAYS,
    moves::authorise_at_parent,
    permission::Permission,
    time::Timestamp,
    wire::{Counts, ItemKind, Page, Paging, TrashItem},
};

use crate::{
    Result,
    service::{Actor, Service, log::notes::Log, work::Work},
    store::{
        self,
        grants::GrantRow,
        paging::Window,
        trash::{DeletedOrg, Orgs},
    },
};

const HOUSEKEEPING: Duration = Duration::from_secs(3600);

impl Actor {
    /// What the caller could have deleted from a subtree, or without `org`, the deleted roots that they own.
    pub async fn trash(&self, org: Option<OrgId>, paging: Paging) -> Result<Page<TrashItem>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let since = work.restorable_since();
        let (orgs, resources) = match work.org_if_named(org).await? {
            Some(org) => (
                store::trash::orgs(&mut work.tx, Orgs::Under(&org.path), since).await?,
                store::trash::resources(&mut work.tx, &org.path, since).await?,
            ),
            None => {
                let roots = work.count_deleted_roots().await?;
                (store::trash::orgs(&mut work.tx, Orgs::Numbered(roots), since).await?, Vec::new())
            }
        };
        let item = |kind, id, name, org, contents, deleted_at: Timestamp, deleted_by| TrashItem {
            kind,
            id,
            name,
            org,
            contents,
            deleted_at,
            deleted_by,
            purge_at: deleted_at.plus_days(TRASH_DAYS),
        };
        let parents = store::orgs::by_numbers(
            &mut work.tx,
            orgs.iter().filter_map(|gone| gone.org.path.parent().last()).collect(),
        )
        .await?;
        let mut items = Vec::new();
        for DeletedOrg { org, at, by } in orgs {
            if authorise_at_parent(
                "",
                &work.caller.granted(&org.path),
                work.at_parent(&org.path).as_ref(),
                Permission::OrgDelete,
            )
            .is_ok()
            {
                let parent = org
                    .path
                    .parent()
                    .last()
                    .and_then(|no| parents.get(&no))
                    .and_then(|parent| work.caller.shown(&parent.into()));
                items.push(item(ItemKind::Org, org.id.0, org.name.clone(), parent, org.counts(), at, by));
            }
        }
        for seen in work.readable(resources, |gone| gone.resource.item()).await? {
            if seen.granted.has(&Permission::ResourceDelete) {
                let (gone, contents) = (seen.row.clone(), Counts { orgs: 0, resources: seen.count });
                let owner = work.caller.shown(&gone.resource.owner);
                items.push(item(
                    ItemKind::Resource,
                    gone.resource.id.0,
                    gone.resource.name,
                    owner,
                    contents,
                    gone.at,
                    gone.by,
                ));
            }
        }
        Ok(window.of(items, |item| &item.name, |item| format!("{:020} {}", i64::MAX - item.deleted_at.0, item.id)))
    }
}

impl Work {
    /// Whether something can be restored goes by the clock, not by whether a purge has run.
    fn restorable_since(&self) -> Timestamp {
        self.caller.now.plus_days(-TRASH_DAYS)
    }

    /// A deleted root has no parent to answer to, so its old grants count, for this transaction and no other purpose.
    /// Returns those roots.
    async fn count_deleted_roots(&mut self) -> Result<Vec<i64>> {
        let grants =
            store::grants::held_at_deleted_roots(&mut self.tx, self.caller.subject.identities().collect()).await?;
        self.caller.roles = self.caller.roles.clone().with_grants(grants.iter().map(GrantRow::fact));
        Ok(grants.iter().map(|grant| grant.at.no()).collect())
    }
}

impl Service {
    /// Removes for good what has been in the trash too long, and expired links and sign-ins. Nothing depends on
    /// this having run.
    pub async fn purge(&self) -> Result<()> {
        let mut tx = self.lock_everything().await?;
        let (now, mut log) = (self.now(), Log::default());
        store::plans::outlive_purge(&mut tx, now.plus_days(-TRASH_DAYS)).await?;
        let mut draft = self.own_draft(&mut tx, &mut log);
        draft.purge().await?;
        draft.commit(None).await?;
        log.write(&mut tx, None, now).await?;
        store::credentials::delete_expired(&mut tx, now).await?;
        store::first_answers::delete_expired(&mut tx, now).await?;
        store::invitations::delete_expired(&mut tx, now).await?;
        store::revisions::delete_old_steps(&mut tx).await?;
        tx.commit().await
    }

    pub(crate) async fn keep_house(self) {
        let mut ticks = tokio::time::interval(HOUSEKEEPING);
        loop {
            ticks.tick().await;
            // A failure has been logged, and the next round tries again.
            let _ = self.purge().await;
        }
    }
}
