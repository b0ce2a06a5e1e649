//! When each token was last used. No request waits for that to be written.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use orgtree_core::{ids::TokenId, time::Timestamp};
use orgtree_db::Db;
use orgtree_store as store;

#[derive(Clone)]
pub struct TokenUses {
    db: Db,
    /// The last use that this node has written, or is writing.
    noted: Arc<Mutex<HashMap<TokenId, Timestamp>>>,
}

impl TokenUses {
    pub fn new(db: Db) -> Self {
        Self { db, noted: Arc::default() }
    }

    fn noted(&self) -> MutexGuard<'_, HashMap<TokenId, Timestamp>> {
        self.noted.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn last(&self, token: TokenId) -> Option<Timestamp> {
        self.noted().get(&token).copied()
    }

    /// Writes at most once a minute for each token.
    pub fn note(&self, token: TokenId, now: Timestamp) {
        let mut noted = self.noted();
        if noted.get(&token).is_some_and(|last| now < last.plus_minutes(1)) {
            return;
        }
        noted.insert(token, now);
        let db = self.db.clone();
        // A failure has been logged, and a later use tries again.
        tokio::spawn(async move {
            let mut tx = db.write().await?;
            store::credentials::note_use(&mut tx, token, now).await?;
            tx.commit().await
        });
    }
}
