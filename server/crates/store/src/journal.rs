//! The journal: each change, with the value before and after of every fact that it edited.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{JournalEntry, Node, Recorded, Sides},
    ids::{ChangeId, PrincipalId},
    numbers::ChangeNo,
    time::Timestamp,
};
use orgtree_db::{List, Read, Row, Sql, Tx, WriteTx, each_in_index, each_of, json_text, sql};
use orgtree_logging::internal;
use uuid::Uuid;

use crate::{BATCH_ROWS, Result};

/// How far the order of changes and that of their times may differ: clocks differ between nodes, and a change is
/// numbered some time after it begins.
pub const DISORDER_MINUTES: i64 = 1;

/// Two moments, each as the number of the last change that had happened. They may be the same.
#[derive(Clone, Copy)]
pub struct Span {
    pub before: ChangeNo,
    pub after: ChangeNo,
}

impl Span {
    pub fn at(change: ChangeNo) -> Self {
        Self { before: change, after: change }
    }
}

/// Returns the change's number. Within a tree, numbers rise in commit order, since its lock is held.
pub(super) async fn begin(
    tx: &mut WriteTx,
    id: ChangeId,
    at: Timestamp,
    actor: Option<PrincipalId>,
) -> Result<ChangeNo> {
    tx.one(sql!("INSERT INTO journal_changes (id, at, actor_id) VALUES (?, ?, ?) RETURNING no", id, at, actor)).await
}

pub(super) async fn append(
    tx: &mut WriteTx,
    change: ChangeNo,
    mut entries: impl Iterator<Item = JournalEntry>,
) -> Result<()> {
    loop {
        let batch: Vec<JournalEntry> = entries.by_ref().take(BATCH_ROWS).collect();
        if batch.is_empty() {
            return Ok(());
        }
        let rows = Sql::table([
            List::of(batch.iter().map(|entry| entry.fact)),
            List::of(batch.iter().map(|entry| &entry.key)),
            List::of(batch.iter().map(|entry| &entry.before)),
            List::of(batch.iter().map(|entry| &entry.after)),
        ]);
        let statement = "INSERT INTO journal_edits (change_no, fact, key, old_value, new_value) SELECT ?, t.* FROM ? t";
        tx.run(sql!(statement, change, rows)).await?;
    }
}

/// When the journal begins.
pub async fn start(tx: &mut Tx) -> Result<Timestamp> {
    tx.one(sql!("SELECT at FROM journal_start")).await
}

/// The number of the last change that had happened by a time, or `None` before the journal begins.
///
/// That is the one before the first with a later time, so the moment is always a state that there was. The search
/// starts shortly before the time, so a clock that was once far ahead spoils no later answer.
pub async fn moment(tx: &mut Tx, time: Timestamp) -> Result<Option<ChangeNo>> {
    let query = "SELECT (SELECT c.no FROM journal_changes c WHERE c.at + 0 > ? AND c.no > coalesce(
                            (SELECT b.no FROM journal_changes b WHERE b.at <= ? ORDER BY b.at DESC, b.no DESC LIMIT 1), 0)
                         ORDER BY c.no LIMIT 1)
                 FROM journal_start s WHERE s.at <= ?";
    let next: Option<Option<ChangeNo>> =
        tx.first(sql!(query, time, time.plus_minutes(-DISORDER_MINUTES), time)).await?;
    Ok(next.map(|next| next.map_or(ChangeNo::AFTER_ALL, ChangeNo::previous)))
}

/// The number of the last change so far.
pub async fn last(tx: &mut Tx) -> Result<ChangeNo> {
    tx.one(sql!("SELECT coalesce(max(no), 0) FROM journal_changes")).await
}

/// A change's number and time. `None` if it edited no fact.
pub async fn find(tx: &mut Tx, id: ChangeId) -> Result<Option<(ChangeNo, Timestamp)>> {
    tx.first(sql!("SELECT no, at FROM journal_changes WHERE id = ?", id)).await
}

pub async fn has_one_edit(tx: &mut Tx, change: ChangeNo) -> Result<bool> {
    tx.one(sql!("SELECT count(*) = 1 FROM (SELECT 1 FROM journal_edits WHERE change_no = ? LIMIT 2) e", change)).await
}

/// One row of the journal.
pub struct Entry {
    pub change: ChangeNo,
    pub(super) key: String,
    pub sides: Sides,
}

pub(super) const ENTRY: &str = "e.change_no, e.fact, e.key, e.old_value, e.new_value";

impl Read for Entry {
    const WIDTH: usize = 5;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        let (change, fact, key, old, new): (ChangeNo, String, String, Option<String>, Option<String>) = row.take()?;
        let damaged = || sqlx::Error::Decode(format!("the journal's change {change} is damaged").into());
        let parse = |json: Option<String>| json.map(|json| Recorded::parse(&fact, &key, &json).ok_or_else(damaged));
        let sides = [parse(old).transpose()?, parse(new).transpose()?];
        Ok(Self { change, key, sides })
    }
}

/// At most `most` of these changes' edits of grants, memberships and policies.
pub async fn edits_of_holdings(tx: &mut Tx, changes: Vec<ChangeNo>, most: usize) -> Result<Vec<Entry>> {
    let query =
        "SELECT ? FROM journal_edits e WHERE e.change_no ? AND e.fact IN ('grant', 'membership', 'policy') LIMIT ?";
    tx.all(sql!(query, sql!(ENTRY), Sql::among(changes), most)).await
}

/// Every edit of one change.
pub async fn edits(tx: &mut Tx, change: ChangeNo) -> Result<Vec<Entry>> {
    tx.all(sql!("SELECT ? FROM journal_edits e WHERE e.change_no = ?", sql!(ENTRY), change)).await
}

/// For each row of `keys`, its first or last edit among those `x` that meet a condition.
async fn one_of_each(tx: &mut Tx, fact: &'static str, keys: Sql, which: &'static str, of: Sql) -> Result<Vec<Entry>> {
    let on = "e.fact = ? AND e.key = k.key AND e.change_no =
              (SELECT ?(x.change_no) FROM journal_edits x WHERE x.key = k.key AND x.fact = ? AND ?)";
    let edit = each_of("journal_edits", "e", sql!(on, fact, sql!(which), fact, of));
    tx.all(sql!("SELECT ? FROM (?) k ?", sql!(ENTRY), keys, edit)).await
}

pub(super) fn listed(keys: impl IntoIterator<Item = impl ToString>) -> Sql {
    sql!("SELECT t.c0 AS key FROM ? t", Sql::table([List::of(keys.into_iter().map(|key| key.to_string()))]))
}

/// What facts were after a change, for those that have been edited since. `keys` is a query for a column `key`.
pub(super) async fn values_after(
    tx: &mut Tx,
    fact: &'static str,
    keys: Sql,
    change: ChangeNo,
) -> Result<BTreeMap<String, Option<Recorded>>> {
    let first = one_of_each(tx, fact, keys, "min", sql!("x.change_no > ?", change)).await?;
    Ok(first.into_iter().map(|Entry { key, sides: [old, _], .. }| (key, old)).collect())
}

/// What facts were at the end of a span, for those that were edited in it.
pub(super) async fn values_set(
    tx: &mut Tx,
    fact: &'static str,
    keys: impl ExactSizeIterator<Item = &String>,
    span: Span,
) -> Result<BTreeMap<String, Option<Recorded>>> {
    if keys.len() == 0 || span.before == span.after {
        return Ok(BTreeMap::new());
    }
    let within = sql!("x.change_no > ? AND x.change_no <= ?", span.before, span.after);
    let last = one_of_each(tx, fact, listed(keys), "max", within).await?;
    Ok(last.into_iter().map(|Entry { key, sides: [_, new], .. }| (key, new)).collect())
}

/// Every edit of these orgs and resources by number, oldest first. A number that a purge frees can be given out again.
pub async fn edits_of(tx: &mut Tx, nodes: &BTreeSet<Node>) -> Result<Vec<Entry>> {
    let keys = nodes.iter().map(|node| match node {
        Node::Org(no) => ("org", no.to_string()),
        Node::Resource(no) => ("resource", no.to_string()),
    });
    let (facts, keys): (Vec<&str>, Vec<String>) = keys.unzip();
    let edits = each_in_index("journal_edits", "e", "journal_by_key", sql!("e.key = t.c1 AND e.fact = t.c0"));
    let nodes = Sql::table([List::of(facts), List::of(keys)]);
    tx.all(sql!("SELECT ? FROM ? t ? ORDER BY e.change_no + 0", sql!(ENTRY), nodes, edits)).await
}

/// The edits that purged those of these orgs and resources that have been.
pub async fn purges_of(tx: &mut Tx, ids: Vec<Uuid>) -> Result<Vec<Entry>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let on = sql!("? = t.c0 AND e.new_value IS NULL", json_text("e.old_value", "->> 'id'"));
    let ids = Sql::table([List::of(ids.iter().map(Uuid::to_string))]);
    tx.all(sql!("SELECT ? FROM ? t ?", sql!(ENTRY), ids, each_in_index("journal_edits", "e", "journal_purged", on)))
        .await
}

/// The numbers that purges freed in a span.
pub async fn freed(tx: &mut Tx, span: Span) -> Result<BTreeSet<Node>> {
    let query = "SELECT fact = 'org', key FROM journal_edits
                 WHERE change_no > ? AND change_no <= ? AND new_value IS NULL AND fact IN ('org', 'resource')";
    let rows: Vec<(bool, String)> = tx.all(sql!(query, span.before, span.after)).await?;
    let node = |(is_org, key): (bool, String)| key.parse().map(if is_org { Node::Org } else { Node::Resource });
    rows.into_iter().map(|row| node(row).map_err(internal)).collect()
}

/// The ids of the changes with these numbers.
pub async fn ids(tx: &mut Tx, numbers: Vec<ChangeNo>) -> Result<BTreeMap<ChangeNo, ChangeId>> {
    Ok(tx.all(sql!("SELECT no, id FROM journal_changes WHERE no ?", Sql::among(numbers))).await?.into_iter().collect())
}

/// Who made a change. `None` for the server or its command line.
pub async fn actor(tx: &mut Tx, change: ChangeNo) -> Result<Option<orgtree_core::ids::PrincipalId>> {
    Ok(tx.first(sql!("SELECT actor_id FROM journal_changes WHERE no = ?", change)).await?.flatten())
}
