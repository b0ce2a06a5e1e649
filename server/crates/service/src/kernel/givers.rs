//! Saying who gave each grant, share and membership in an answer, and when.

use orgtree_core::{
    change::{FactKind, Membership},
    time::Timestamp,
    wire::{EventActor, Grant, Share},
};
use orgtree_db::Tx;
use orgtree_store as store;

use crate::Result;

/// The two fields of one entry.
pub struct Given<'a> {
    kind: FactKind,
    key: String,
    by: &'a mut Option<EventActor>,
    at: &'a mut Option<Timestamp>,
}

impl<'a> From<&'a mut Grant> for Given<'a> {
    fn from(Grant { id, granted_by, granted_at, .. }: &'a mut Grant) -> Self {
        Self { kind: FactKind::Grant, key: id.to_string(), by: granted_by, at: granted_at }
    }
}

impl<'a> From<&'a mut Share> for Given<'a> {
    fn from(Share { id, granted_by, granted_at, .. }: &'a mut Share) -> Self {
        Self { kind: FactKind::Share, key: id.to_string(), by: granted_by, at: granted_at }
    }
}

impl<'a> Given<'a> {
    pub fn membership(of: Membership, by: &'a mut Option<EventActor>, at: &'a mut Option<Timestamp>) -> Self {
        Self { kind: FactKind::Membership, key: of.to_string(), by, at }
    }
}

pub fn each<'a, T: Into<Given<'a>>>(entries: impl IntoIterator<Item = T>) -> Vec<Given<'a>> {
    entries.into_iter().map(Into::into).collect()
}

/// For entries of one kind. With `as_of`, later edits do not count.
pub async fn fill(tx: &mut Tx, entries: Vec<Given<'_>>, as_of: Option<Timestamp>) -> Result<()> {
    let Some(kind) = entries.first().map(|entry| entry.kind) else { return Ok(()) };
    let keys = Vec::from_iter(entries.iter().map(|entry| entry.key.clone()));
    let givers = store::givers::of(tx, kind, &keys, as_of).await?;
    for entry in entries {
        if let Some((by, at)) = givers.get(&entry.key) {
            (*entry.by, *entry.at) = (by.clone(), Some(*at));
        }
    }
    Ok(())
}
