//! The locks that a write holds.

use orgtree_core::problem::{Code, Problem};
use orgtree_db::Tx;
use orgtree_store as store;
use uuid::Uuid;

use crate::{Result, Service};

impl Service {
    /// A transaction that is the only writer of the trees that the anchors are in. One lock covers a whole tree,
    /// because two moves that share no row can still form a cycle together.
    pub(crate) async fn lock(&self, anchors: &[Uuid]) -> Result<Tx> {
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
    pub(crate) async fn lock_everything(&self) -> Result<Tx> {
        let mut tx = self.db.write().await?;
        tx.lock_installation().await?;
        Ok(tx)
    }
}
