//! The locks that a write holds.

use std::collections::BTreeSet;

use orgtree_core::{
    problem::{Code, Problem},
    wire::Handle,
};
use orgtree_db::WriteTx;
use orgtree_store as store;
use uuid::Uuid;

use crate::{Result, Service};

/// What a change must be the only writer of.
pub enum Locks {
    /// The trees that these stored things are in.
    Trees(BTreeSet<Uuid>),
    /// For a principal, whose holdings may lie in any tree, and for what is deleted, which is in none.
    Installation,
}

impl Locks {
    /// What an earlier step creates is in a tree that that step has locked.
    pub fn trees<'a>(handles: impl IntoIterator<Item = &'a Handle>) -> Self {
        let stored = |handle: &Handle| if let Handle::Id(id) = handle { Some(*id) } else { None };
        Self::Trees(handles.into_iter().filter_map(stored).collect())
    }

    pub fn tree_of(id: Uuid) -> Self {
        Self::Trees([id].into())
    }

    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Trees(mut all), Self::Trees(more)) => {
                all.extend(more);
                Self::Trees(all)
            }
            _ => Self::Installation,
        }
    }
}

impl Service {
    pub(crate) async fn lock_for(&self, locks: &Locks) -> Result<WriteTx> {
        match locks {
            Locks::Trees(anchors) => self.lock(&Vec::from_iter(anchors.iter().copied())).await,
            Locks::Installation => self.lock_everything().await,
        }
    }

    /// A transaction that is the only writer of the trees that the anchors are in. One lock covers a whole tree,
    /// because two moves that share no row can still form a cycle together.
    pub(crate) async fn lock(&self, anchors: &[Uuid]) -> Result<WriteTx> {
        for _ in 0..16 {
            let mut tx = self.db.write().await?;
            if !tx.needs_locks() {
                return Ok(tx);
            }
            let roots = store::orgs::roots_of(&mut tx, anchors).await?;
            tx.lock_trees(&roots).await?;
            // An anchor may have moved to another tree while this waited.
            if store::orgs::roots_of(&mut tx, anchors).await?.iter().all(|root| roots.contains(root)) {
                return Ok(tx);
            }
        }
        Err(Problem::new(Code::Unavailable, "It keeps being moved between trees. Try again.").retry_after(1))
    }

    /// A transaction that is the only writer of anything, for changes to accounts, which span trees.
    pub(crate) async fn lock_everything(&self) -> Result<WriteTx> {
        let mut tx = self.db.write().await?;
        tx.lock_installation().await?;
        Ok(tx)
    }
}
