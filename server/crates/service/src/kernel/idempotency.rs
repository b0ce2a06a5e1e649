//! Making a change once, however often it is asked for.
//!
//! The change's transaction is held back until its answer is known, and the two commit together. A key takes one answer, so
//! of two requests that race, one is rolled back. No crash can leave a change without its answer.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use orgtree_core::{
    limits::FIRST_ANSWER_HOURS,
    problem::{Code, Problem},
};
use orgtree_db::{Json, WriteTx};
use orgtree_store::{
    digest::Digest,
    first_answers::{self, Keyed},
};

use crate::{Actor, Result, Service};

pub use orgtree_store::first_answers::FirstAnswer;

/// Where a finished transaction waits. It is rolled back if nobody takes it.
#[derive(Clone, Default)]
pub struct HeldBack(Arc<Mutex<Option<WriteTx>>>);

impl HeldBack {
    pub(crate) fn slot(&self) -> MutexGuard<'_, Option<WriteTx>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One request with a key.
pub struct Once {
    service: Service,
    keyed: Keyed,
    /// For the actor that carries the request out.
    pub held_back: HeldBack,
}

impl Actor {
    /// `request` is all that makes two requests the same.
    pub fn once(self, key: &str, request: &str) -> Once {
        let keyed = Keyed { caller: self.id, key: Digest::of(key), request: Digest::of(request) };
        Once { service: self.service, keyed, held_back: HeldBack::default() }
    }

    pub fn holding_back(self, held_back: Option<HeldBack>) -> Self {
        Self { held_back, ..self }
    }
}

impl Once {
    pub async fn first_answer(&self) -> Result<Option<FirstAnswer>> {
        match first_answers::find(&mut *self.service.db.read_autocommit().await?, &self.keyed, self.service.now())
            .await?
        {
            None => Ok(None),
            Some((true, Json(answer))) => Ok(Some(answer)),
            Some((false, _)) => {
                let detail =
                    "This Idempotency-Key has been used for another request. Send a new key with each new request.";
                Err(Problem::new(Code::IdempotencyMismatch, detail))
            }
        }
    }

    /// Commits the change, if there is one, with its answer. Returns false, and changes nothing, if the key has an answer.
    pub async fn commit(&self, answer: &FirstAnswer) -> Result<bool> {
        let held_back = self.held_back.slot().take();
        let mut tx = match held_back {
            Some(tx) => tx,
            None => self.service.db.write().await?,
        };
        let now = self.service.now();
        if !first_answers::insert(&mut tx, &self.keyed, answer, now, now.plus_minutes(60 * FIRST_ANSWER_HOURS)).await? {
            return Ok(false);
        }
        tx.commit().await?;
        self.service.watcher.note_commit();
        Ok(true)
    }
}
