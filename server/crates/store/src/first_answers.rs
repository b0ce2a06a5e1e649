//! The first answers to requests that came with an `Idempotency-Key`.

use orgtree_core::{ids::PrincipalId, time::Timestamp};
use orgtree_db::{Json, Tx, WriteTx, sql};
use serde::{Deserialize, Serialize};

use crate::{Result, digest::Digest};

/// A request, by whom it is from and by digests of its key and its content.
pub struct Keyed {
    pub caller: PrincipalId,
    pub key: Digest,
    pub request: Digest,
}

#[derive(Serialize, Deserialize)]
pub struct FirstAnswer {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    /// `None` if it was too large to keep.
    pub body: Option<String>,
}

/// With whether it was the answer to the same request.
pub async fn find(tx: &mut Tx, keyed: &Keyed, now: Timestamp) -> Result<Option<(bool, Json<FirstAnswer>)>> {
    let query =
        "SELECT request_hash = ?, answer FROM first_answers WHERE principal_id = ? AND key_hash = ? AND expires_at > ?";
    tx.first(sql!(query, &keyed.request, keyed.caller, &keyed.key, now)).await
}

/// Returns false if the key has an answer. It waits for a transaction that is writing one.
pub async fn insert(
    tx: &mut WriteTx,
    keyed: &Keyed,
    answer: &FirstAnswer,
    now: Timestamp,
    until: Timestamp,
) -> Result<bool> {
    let statement = "INSERT INTO first_answers AS a (principal_id, key_hash, request_hash, answer, expires_at) VALUES (?, ?, ?, ?, ?)
                     ON CONFLICT (principal_id, key_hash) DO UPDATE
                     SET request_hash = excluded.request_hash, answer = excluded.answer, expires_at = excluded.expires_at
                     WHERE a.expires_at <= ?";
    Ok(tx.run(sql!(statement, keyed.caller, &keyed.key, &keyed.request, Json(answer), until, now)).await? > 0)
}

pub async fn delete_expired(tx: &mut WriteTx, now: Timestamp) -> Result<()> {
    tx.run(sql!("DELETE FROM first_answers WHERE expires_at <= ?", now)).await.map(drop)
}
