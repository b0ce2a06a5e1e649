//! How each kind of fact is stored: its table, its columns, and how its rows are read and written.

mod grants;
mod memberships;
mod orgs;
mod policies;
mod principals;
mod resources;
mod roles;
mod shares;

use std::pin::Pin;

use orgtree_core::{
    change::{Change, FactKind, StoredFact, Table},
    numbers::OrgNo,
};
use orgtree_db::{Bind, Row, Sql, WriteTx, sql};

pub use self::resources::journal_unknown_resources;
use super::Metadata;
use crate::Result;

/// Boxed, so that the kinds' code is not all inlined into one future.
type Write<'a> = Pin<Box<dyn Future<Output = Result<()>> + Send + 'a>>;

pub struct StoredKind {
    /// With its alias.
    pub table: &'static str,
    pub columns: &'static str,
    pub read: fn(&mut Row) -> sqlx::Result<StoredFact>,
    pub write: for<'a> fn(&'a mut WriteTx, &'a mut Writing) -> Write<'a>,
    /// For rows that others refer to. Their removal cascades, so it comes after every write.
    pub last_deletion: fn(&Change) -> Option<Sql>,
    /// Whether the memory of decisions follows its edits in the journal.
    pub is_followed_by_decisions: bool,
}

pub fn of(kind: FactKind) -> &'static StoredKind {
    match kind {
        FactKind::Org => &orgs::KIND,
        FactKind::Resource => &resources::KIND,
        FactKind::Principal => &principals::KIND,
        FactKind::Role => &roles::KIND,
        FactKind::Share => &shares::KIND,
        FactKind::Membership => &memberships::KIND,
        FactKind::Grant => &grants::KIND,
        FactKind::Policy => &policies::KIND,
    }
}

/// One change, while it is being written.
pub struct Writing<'a> {
    pub change: &'a Change,
    pub metadata: Metadata<'a>,
    /// The orgs whose place in the trash has changed. What they define follows them.
    pub remarked_orgs: Vec<OrgNo>,
}

fn removed<K: Ord + Copy, V: PartialEq>(table: &Table<K, V>) -> Vec<K> {
    table.edits().filter(|edit| edit.after.is_none()).map(|edit| edit.key).collect()
}

fn kept<K: Ord + Copy, V: PartialEq>(table: &Table<K, V>) -> Vec<(K, &V)> {
    table.edits().filter_map(|edit| Some((edit.key, edit.after?))).collect()
}

fn deletion<K: Bind>(table: &'static str, column: &'static str, keys: Vec<K>) -> Option<Sql> {
    (!keys.is_empty()).then(|| sql!("DELETE FROM ? WHERE ? ?", sql!(table), sql!(column), Sql::among(keys)))
}

async fn delete<K: Bind>(tx: &mut WriteTx, table: &'static str, keys: Vec<K>) -> Result<()> {
    match deletion(table, "id", keys) {
        Some(statement) => tx.run(statement).await.map(drop),
        None => Ok(()),
    }
}

/// Who deleted a row of `table`, given when it was deleted.
fn deleted_by(table: &'static str, deleted_at: &'static str, metadata: &Metadata) -> Sql {
    let table = sql!(table);
    let at = sql!(deleted_at);
    let by = "CASE WHEN ? IS NULL THEN NULL WHEN ? = ?.deleted_at THEN ?.deleted_by ELSE ? END";
    sql!(by, at.clone(), at, table.clone(), table, metadata.actor_name)
}
