//! The locks that a write holds. They are taken in one order: trees, then names, then accounts.

use std::collections::BTreeSet;

use orgtree_core::{
    ids::PrincipalId,
    numbers::OrgNo,
    problem::{Code, Problem},
    wire::Handle,
};
use orgtree_db::{Tx, WriteTx};
use orgtree_store::{self as store, locks::Strength};
use uuid::Uuid;

use crate::{Result, Service};

/// What a change must be the only writer of.
#[derive(Default)]
pub struct Locks {
    /// The trees that these stored things are in.
    trees: BTreeSet<Uuid>,
    homes: BTreeSet<Uuid>,
    names: BTreeSet<String>,
    accounts: BTreeSet<PrincipalId>,
    holders: BTreeSet<PrincipalId>,
}

impl Locks {
    /// What an earlier step creates is in a tree that that step has locked.
    pub fn trees<'a>(handles: impl IntoIterator<Item = &'a Handle>) -> Self {
        let stored = |handle: &Handle| if let Handle::Id(id) = handle { Some(*id) } else { None };
        Self::trees_of(handles.into_iter().filter_map(stored))
    }

    pub fn trees_of(ids: impl IntoIterator<Item = Uuid>) -> Self {
        Self { trees: ids.into_iter().collect(), ..Self::default() }
    }

    pub fn tree_of(id: Uuid) -> Self {
        Self::trees_of([id])
    }

    /// The tree that defines a token's holder, or that defines or defined a group, service account or role.
    pub fn home_of(id: Uuid) -> Self {
        Self { homes: [id].into(), ..Self::tree_of(id) }
    }

    /// For something that has no row yet.
    pub fn name(name: String) -> Self {
        Self { names: [name].into(), ..Self::default() }
    }

    /// An account's details and credentials.
    pub fn account(id: PrincipalId) -> Self {
        Self { accounts: [id].into(), ..Self::default() }
    }

    /// An account, and each tree in which it holds something. Nobody can give it anything meanwhile.
    pub fn holder(id: PrincipalId) -> Self {
        Self { holders: [id].into(), ..Self::account(id) }
    }

    pub fn and(mut self, other: Self) -> Self {
        self.trees.extend(other.trees);
        self.homes.extend(other.homes);
        self.names.extend(other.names);
        self.accounts.extend(other.accounts);
        self.holders.extend(other.holders);
        self
    }

    async fn roots(&self, tx: &mut Tx) -> Result<BTreeSet<OrgNo>> {
        let mut roots = BTreeSet::from_iter(store::orgs::roots_of(tx, &listed(&self.trees)).await?);
        roots.extend(store::locks::roots_of_homes(tx, &listed(&self.homes)).await?);
        roots.extend(store::locks::roots_held_in(tx, &listed(&self.holders)).await?);
        Ok(roots)
    }
}

fn listed<T: Copy>(set: &BTreeSet<T>) -> Vec<T> {
    set.iter().copied().collect()
}

impl Service {
    /// For the server, or someone who is not signed in.
    pub(crate) async fn lock(&self, locks: &Locks) -> Result<WriteTx> {
        self.lock_for(None, locks).await
    }

    /// One lock covers a whole tree, because two moves that share no row can still form a cycle together.
    pub(crate) async fn lock_for(&self, caller: Option<PrincipalId>, locks: &Locks) -> Result<WriteTx> {
        for _ in 0..16 {
            // A lone writer has all trees to itself.
            let roots = match self.db.writers() {
                1 => BTreeSet::new(),
                _ => locks.roots(&mut *self.db.read_autocommit().await?).await?,
            };
            let places = self.queues.enter_to_write(caller, &listed(&roots)).await?;
            let mut tx = self.db.write().await?.keeping(places.into_iter().flatten());
            if !tx.needs_locks() {
                return Ok(tx);
            }
            tx.lock_trees(&listed(&roots)).await?;
            for name in &locks.names {
                tx.lock_name(name).await?;
            }
            let strength = if locks.holders.is_empty() { Strength::Details } else { Strength::Whole };
            store::locks::accounts(&mut tx, &listed(&locks.accounts), strength).await?;
            // While this waited, something may have moved to another tree, or someone been given a role in one.
            if locks.roots(&mut tx).await?.is_subset(&roots) {
                return Ok(tx);
            }
        }
        Err(Problem::new(Code::Unavailable, "It keeps being moved between trees. Try again.").retry_after(1))
    }
}
