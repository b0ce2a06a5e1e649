//! One transaction on behalf of one caller: its locks, what it may read, and its audit events.

use std::sync::{Arc, OnceLock};

use orgtree_core::{
    access::Item,
    change::{At, Rights},
    ids::{EventId, OrgId, PrincipalId, ResourceId},
    path::Path,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    text::Remark,
};
use orgtree_db::{ReadTx, Reads, WriteTx};
use orgtree_store::{
    self as store,
    credentials::{Kind, Maker},
    orgs::{OrgRow, Place},
    principals::PrincipalRow,
    resources::ResourceRow,
};
use uuid::Uuid;

use super::{
    caller::Caller,
    events::{Log, Note},
    idempotency::HeldBack,
    locks::Locks,
    watcher::Watcher,
};
use crate::{Actor, Result, Service};

/// Where a request learns the first audit event that it has written.
#[derive(Clone, Default)]
pub struct Receipt(pub Arc<OnceLock<EventId>>);

/// `Work` only reads, and `Work<WriteTx>` can write too.
pub struct Work<X = ReadTx> {
    pub tx: X,
    pub caller: Caller,
    pub max_depth: u32,
    pub log: Log,
    watcher: Watcher,
    held_back: Option<HeldBack>,
    receipt: Option<Receipt>,
}

/// Something that the caller may read, with their permissions on it.
pub struct Seen<T> {
    pub row: T,
    pub rights: Rights,
}

impl<T> std::ops::Deref for Seen<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.row
    }
}

impl Seen<OrgRow> {
    pub fn require(&self, permission: Permission) -> Result<()> {
        self.rights.require(permission, At::Org(Some(&self.name)))
    }

    pub fn place(&self) -> Place {
        Place::from(&self.row)
    }
}

impl Seen<ResourceRow> {
    pub fn require(&self, permission: Permission) -> Result<()> {
        self.rights.require(permission, At::Resource(&self.head.name))
    }
}

pub fn deactivated() -> Problem {
    Problem::new(Code::Unauthenticated, "This account is deactivated. Ask an operator.")
}

impl Service {
    /// Reads the caller's rights inside the transaction, after its locks, so they cannot change before it commits.
    pub(crate) async fn work<X: Reads>(&self, tx: X, caller: PrincipalId) -> Result<Work<X>> {
        self.work_in(tx, caller, None).await
    }

    async fn work_in<X: Reads>(&self, mut tx: X, caller: PrincipalId, trees: Option<&[Uuid]>) -> Result<Work<X>> {
        let caller = Caller::load_in(&mut tx, caller, self.now(), trees).await?.filter(|caller| caller.subject.active);
        let caller = caller.ok_or_else(deactivated)?;
        Ok(Work {
            tx,
            caller,
            max_depth: self.settings.max_depth,
            log: Log::default(),
            watcher: self.watcher.clone(),
            held_back: None,
            receipt: None,
        })
    }
}

impl Actor {
    pub fn because(self, reason: Option<Remark>) -> Self {
        Self { reason, ..self }
    }

    pub fn with_receipt(self, receipt: Option<Receipt>) -> Self {
        Self { receipt, ..self }
    }

    pub fn now(&self) -> orgtree_core::time::Timestamp {
        self.service.now()
    }

    async fn work<X: Reads>(&self, tx: X, trees: Option<&[Uuid]>) -> Result<Work<X>> {
        let mut work = self.service.work_in(tx, self.id, trees).await?;
        work.caller.scopes = self.credential.scopes().map(Vec::from);
        work.caller.token = (self.kind == Kind::Token).then(|| self.credential.clone());
        let maker = self.credential.first_maker.filter(|_| work.caller.me.home.is_some());
        work.caller.maker = maker.map(|id| Maker { id, ends_by: self.credential.ends_by });
        work.held_back = self.held_back.clone();
        work.receipt = self.receipt.clone();
        work.log.reason = self.reason.clone();
        Ok(work)
    }

    pub(crate) async fn read(&self) -> Result<Work> {
        self.read_in(None).await
    }

    /// For a request whose answer concerns only the trees that these things are in. See [`Caller::load_in`].
    pub(crate) async fn read_in(&self, trees: Option<&[Uuid]>) -> Result<Work> {
        let place = self.service.queues.reads.enter(self.id).await?;
        self.work(self.service.db.read().await?.keeping(place), trees).await
    }

    pub(crate) async fn write(&self, anchors: &[Uuid]) -> Result<Work<WriteTx>> {
        self.write_with(&Locks::trees_of(anchors.iter().copied())).await
    }

    pub(crate) async fn write_with(&self, locks: &Locks) -> Result<Work<WriteTx>> {
        self.write_in(locks, None).await
    }

    pub(crate) async fn write_in(&self, locks: &Locks, trees: Option<&[Uuid]>) -> Result<Work<WriteTx>> {
        self.work(self.service.lock_for(Some(self.id), locks).await?, trees).await
    }

    pub(crate) async fn write_at(&self, org: OrgId) -> Result<(Work<WriteTx>, Seen<OrgRow>)> {
        let mut work = self.write(&[org.0]).await?;
        work.org(org).await.map(|org| (work, org))
    }

    pub(crate) async fn read_at(&self, org: OrgId) -> Result<(Work, Seen<OrgRow>)> {
        let mut work = self.read().await?;
        work.org(org).await.map(|org| (work, org))
    }

    /// `read_at`, for an answer that concerns only the org's tree.
    pub(crate) async fn read_in_tree(&self, org: OrgId) -> Result<(Work, Seen<OrgRow>)> {
        let mut work = self.read_in(Some(&[org.0])).await?;
        work.org(org).await.map(|org| (work, org))
    }

    pub(crate) async fn write_on(&self, resource: ResourceId) -> Result<(Work<WriteTx>, Seen<ResourceRow>)> {
        let mut work = self.write(&[resource.0]).await?;
        work.resource(resource).await.map(|resource| (work, resource))
    }
}

impl<X: Reads> Work<X> {
    /// The caller's permissions on each row, whether or not they may read it.
    pub async fn with_rights<T>(&mut self, rows: Vec<T>, item: impl Fn(&T) -> Item) -> Result<Vec<Seen<T>>> {
        let items: Vec<Item> = rows.iter().map(item).collect();
        let rules = self.shares_and_policies_on(&items).await?.added_to(self.caller.roles.clone());
        let subject = &self.caller.subject;
        let seen = |(row, item): (T, Item)| Seen { row, rights: Rights::of(&rules, subject, &item) };
        Ok(rows.into_iter().zip(items).map(seen).collect())
    }

    /// The rows that the caller may read. The rest do not exist for them.
    pub async fn readable<T>(&mut self, rows: Vec<T>, item: impl Fn(&T) -> Item) -> Result<Vec<Seen<T>>> {
        let mut seen = self.with_rights(rows, &item).await?;
        seen.retain(|seen| seen.rights.effective.has(&item(&seen.row).read()));
        Ok(seen)
    }

    pub async fn org(&mut self, id: OrgId) -> Result<Seen<OrgRow>> {
        let rows = Vec::from_iter(store::orgs::get(&mut self.tx, id).await?);
        self.readable(rows, |org| Item::org(&org.path)).await?.pop().ok_or_else(|| Problem::not_found("org"))
    }

    pub async fn org_if_named(&mut self, id: Option<OrgId>) -> Result<Option<Seen<OrgRow>>> {
        match id {
            Some(id) => self.org(id).await.map(Some),
            None => Ok(None),
        }
    }

    pub async fn resource(&mut self, id: ResourceId) -> Result<Seen<ResourceRow>> {
        let rows = store::resources::by_ids(&mut self.tx, &[id]).await?;
        self.readable(rows, |resource| resource.head.item()).await?.pop().ok_or_else(|| Problem::not_found("resource"))
    }

    /// The users among some colleagues who have one of these addresses.
    pub async fn colleagues_at(
        &mut self,
        addresses: Vec<String>,
        colleagues: store::sight::Seen,
    ) -> Result<Vec<PrincipalRow>> {
        if addresses.is_empty() || colleagues.subtrees.is_empty() {
            return Ok(Vec::new());
        }
        store::principals::users_at(&mut self.tx, addresses, colleagues).await
    }

    /// What the caller's roles give at an org's parent, or `None` for a root.
    pub fn at_parent(&self, org: &Path) -> Option<Permissions> {
        Some(org.parent()).filter(|parent| !parent.is_empty()).map(|parent| self.caller.granted(&parent))
    }

    pub(crate) async fn reload_caller(&mut self, trees: Option<&[Uuid]>) -> Result<()> {
        if let Some(caller) = Caller::load_in(&mut self.tx, self.caller.id(), self.caller.now, trees).await? {
            self.caller.renew(caller);
        }
        Ok(())
    }
}

impl Work<WriteTx> {
    pub fn record(&mut self, note: Note) {
        self.log.record(note);
    }

    /// Writes the audit events and commits, then hands `answer` back. It is the last thing that a call does with the
    /// database, since with an idempotency key the commit is left to [`super::once`].
    pub async fn commit<T>(mut self, answer: T) -> Result<T> {
        if let Some((receipt, event)) = self.receipt.zip(self.log.first_event()) {
            receipt.0.get_or_init(|| event);
        }
        self.log.write(&mut self.tx, Some(&self.caller), self.caller.now).await?;
        if let Some(held_back) = self.held_back {
            *held_back.slot() = Some(self.tx);
            return Ok(answer);
        }
        self.tx.commit().await?;
        self.watcher.note_commit();
        Ok(answer)
    }
}
