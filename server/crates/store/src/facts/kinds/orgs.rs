//! Orgs, with the columns that follow from their facts: paths, roots, counts and `deleted_with`.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Change, Node, OrgFact, Recorded, Size, StoredFact},
    numbers::OrgNo,
    path::Path,
    text::fold,
    wire::{Counts, Quota},
};
use orgtree_db::{List, Row, Sql, Tx, WriteTx, each_of, joined_to, sql, worked_out_first};

use super::{StoredKind, deleted_by, deletion, removed};
use crate::{BATCH_ROWS, Result, end_of, facts::Metadata, from_subtrees, under};

pub const KIND: StoredKind = StoredKind {
    table: "orgs o",
    columns: "o.path, o.id, o.name, o.key, o.billing_no, o.deleted_at,
              o.org_count, o.resource_count, o.max_orgs, o.max_resources",
    read,
    write: |tx, writing| {
        Box::pin(async { write(tx, writing.change, &writing.metadata).await.map(|orgs| writing.remarked_orgs = orgs) })
    },
    last_deletion: |change| deletion("orgs", "no", removed(change.orgs())),
    is_followed_by_decisions: false,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (path, id, name, key, billing, deleted_at): (Path, _, _, _, _, _) = row.take()?;
    let (orgs, resources, max_orgs, max_resources) = row.take()?;
    let size = Size { counts: Counts { orgs, resources }, quota: Quota { max_orgs, max_resources } };
    let ancestors = path.parent();
    let fact = OrgFact { id, parent: ancestors.last(), name, key, billing, deleted_at };
    Ok(StoredFact::new(Recorded::Org(path.last().unwrap_or_default(), fact), ancestors, Some(size)))
}

/// Returns the orgs whose `deleted_with` changes.
///
/// The index that keeps keys unique is checked row by row, so every org first gives up what it loses, and only then
/// takes what it gains. Then two orgs can swap keys or trees.
async fn write(tx: &mut WriteTx, change: &Change, metadata: &Metadata<'_>) -> Result<Vec<OrgNo>> {
    let edited = change.orgs().edits().filter_map(|edit| Some((OrgNo(edit.key), edit.before?, edit.after?)));
    let edited: Vec<(OrgNo, &OrgFact, &OrgFact)> = edited.collect();
    let rekeyed: Vec<OrgNo> =
        edited.iter().filter(|(_, before, after)| before.key != after.key).map(|org| org.0).collect();
    if !rekeyed.is_empty() {
        tx.run(sql!("UPDATE orgs SET key = NULL WHERE no ?", Sql::among(rekeyed))).await?;
    }
    let arrivals = relocate(tx, change).await?;
    let (trashed, restored): (Vec<_>, Vec<_>) =
        new_marks(tx, change).await?.into_iter().partition(|(_, mark)| mark.is_some());
    mark(tx, &trashed).await?;
    for (root, tops) in arrivals {
        let arrived = from_subtrees(&Path::topmost(tops));
        tx.run(sql!("UPDATE orgs AS o SET root_no = ? WHERE o.root_no < 0 AND ?", root, arrived)).await?;
    }
    mark(tx, &restored).await?;
    insert_orgs(tx, change, metadata).await?;
    for batch in edited.chunks(BATCH_ROWS) {
        update_orgs(tx, batch, metadata).await?;
    }
    let growth: Vec<_> = change.growth().filter(|(org, _)| change.before().org(*org).is_some()).collect();
    for batch in growth.chunks(BATCH_ROWS) {
        let rows = Sql::table([
            List::of(batch.iter().map(|(org, _)| org)),
            List::of(batch.iter().map(|(_, delta)| delta.orgs)),
            List::of(batch.iter().map(|(_, delta)| delta.resources)),
        ]);
        let statement = "UPDATE orgs SET org_count = org_count + t.c1, resource_count = resource_count + t.c2 ?";
        tx.run(sql!(statement, joined_to(rows, "orgs.no", batch.iter().map(|(org, _)| org)))).await?;
    }
    Ok(trashed.iter().chain(&restored).map(|(org, _)| *org).collect())
}

/// Rewrites the paths of the moved subtrees, the deepest first. A final path never starts with the stored path of an
/// org that moves, so no row is rewritten twice.
///
/// What leaves its tree waits under the negative of its old root. Returns those subtrees, by their new root.
async fn relocate(tx: &mut WriteTx, change: &Change) -> Result<BTreeMap<Option<OrgNo>, Vec<Path>>> {
    let mut batches = BTreeMap::<(u32, bool), Vec<(Path, Path)>>::new();
    let mut arrivals = BTreeMap::<_, Vec<Path>>::new();
    for org in change.moved().filter_map(Node::org_no) {
        let (from, to) = (change.before().org_path(org), change.after().org_path(org));
        let crosses = from.root() != to.root();
        if crosses {
            arrivals.entry(to.root_no()).or_default().push(to.clone());
        }
        batches.entry((from.depth(), crosses)).or_default().push((from, to));
    }
    for ((_, crosses), moves) in batches.into_iter().rev() {
        // Leaving the root alone where it does not change spares the index on keys.
        let root = sql!(if crosses { ", root_no = -root_no" } else { "" });
        let statement = if let [(from, to)] = moves.as_slice() {
            let statement = "UPDATE orgs SET path = ? || substr(path, CAST(? AS INTEGER)) ? WHERE ?";
            sql!(statement, to, from.to_string().len() + 1, root, under("path", from))
        } else {
            let rows = Sql::table([
                List::of(moves.iter().map(|(from, _)| from)),
                List::of(moves.iter().map(|(from, _)| end_of(from))),
                List::of(moves.iter().map(|(_, to)| to)),
            ]);
            let statement = "UPDATE orgs SET path = moved.path ? FROM (
                                 SELECT x.no, t.c2 || substr(x.path, length(t.c0) + 1) AS path FROM ? t ? ?) moved
                             WHERE orgs.no = moved.no";
            sql!(
                statement,
                root,
                rows,
                each_of("orgs", "x", sql!("x.path >= t.c0 AND x.path < t.c1")),
                worked_out_first()
            )
        };
        tx.run(statement).await?;
    }
    Ok(arrivals)
}

/// The stored orgs whose `deleted_with` changes, each with its new one. Paths are already the final ones.
async fn new_marks(tx: &mut Tx, change: &Change) -> Result<Vec<(OrgNo, Option<OrgNo>)>> {
    let (before, after) = (change.before(), change.after());
    let tops = change.shifted().filter(|node| before.deleted_with(*node) != after.deleted_with(*node));
    let tops = Path::topmost(tops.filter_map(Node::org_no).map(|org| after.org_path(org)));
    if tops.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT o.no, o.path, o.deleted_with, o.deleted_at IS NOT NULL FROM orgs o WHERE ?";
    let rows: Vec<(OrgNo, Path, Option<OrgNo>, bool)> = tx.all(sql!(query, from_subtrees(&tops))).await?;
    let stored: BTreeSet<OrgNo> = rows.iter().filter(|(.., is_deleted)| *is_deleted).map(|(no, ..)| *no).collect();
    let is_deleted = |no: &OrgNo| after.org_fact(*no).map_or(stored.contains(no), |org| org.deleted_at.is_some());
    let marks = rows.iter().map(|(no, path, old, _)| (*no, *old, path.orgs().rev().find(is_deleted)));
    Ok(marks.filter(|(_, old, new)| old != new).map(|(no, _, new)| (no, new)).collect())
}

async fn mark(tx: &mut WriteTx, marks: &[(OrgNo, Option<OrgNo>)]) -> Result<()> {
    let mut by_mark = BTreeMap::<Option<OrgNo>, Vec<OrgNo>>::new();
    marks.iter().for_each(|(org, mark)| by_mark.entry(*mark).or_default().push(*org));
    for (mark, orgs) in by_mark {
        tx.run(sql!("UPDATE orgs SET deleted_with = ? WHERE no ?", mark, Sql::among(orgs))).await?;
    }
    Ok(())
}

/// By number. Only a plan can put a new org under a later one, and a plan's fit in one batch.
async fn insert_orgs(tx: &mut WriteTx, change: &Change, metadata: &Metadata<'_>) -> Result<()> {
    let after = change.after();
    let created = change.orgs().edits().filter(|edit| edit.before.is_none());
    let created: Vec<(OrgNo, &OrgFact)> = created.filter_map(|edit| Some((OrgNo(edit.key), edit.after?))).collect();
    for batch in created.chunks(BATCH_ROWS) {
        let paths: Vec<Path> = batch.iter().map(|(no, _)| after.org_path(*no)).collect();
        let rows = Sql::table([
            List::of(batch.iter().map(|(no, _)| no)),
            List::of(batch.iter().map(|(_, org)| org.id)),
            List::of(batch.iter().map(|(_, org)| org.parent)),
            List::of(paths.iter().map(Path::root)),
            List::of(&paths),
            List::of(batch.iter().map(|(_, org)| &org.name)),
            List::of(batch.iter().map(|(_, org)| fold(&org.name))),
            List::of(batch.iter().map(|(_, org)| &org.key)),
            List::of(batch.iter().map(|(_, org)| org.billing)),
            List::of(batch.iter().map(|(no, _)| after.contents(no.node()).orgs)),
            List::of(batch.iter().map(|(no, _)| after.contents(no.node()).resources)),
            List::of(batch.iter().map(|(no, _)| after.deleted_with(no.node()))),
            List::of(batch.iter().map(|(_, org)| org.deleted_at)),
            List::of(batch.iter().map(|(_, org)| org.deleted_at.and(metadata.actor_name))),
        ]);
        let statement =
            "INSERT INTO orgs (no, id, parent_no, root_no, path, name, name_key, key, billing_no, org_count,
                             resource_count, deleted_with, deleted_at, deleted_by, created_at)
                         SELECT t.*, ? FROM ? t";
        tx.run(sql!(statement, change.now(), rows)).await?;
    }
    Ok(())
}

/// A stay in the trash leaves an org's version as it was.
async fn update_orgs(tx: &mut WriteTx, orgs: &[(OrgNo, &OrgFact, &OrgFact)], metadata: &Metadata<'_>) -> Result<()> {
    let is_new_version =
        |before: &OrgFact, after: &OrgFact| *before != OrgFact { deleted_at: before.deleted_at, ..after.clone() };
    let rows = Sql::table([
        List::of(orgs.iter().map(|(no, ..)| no)),
        List::of(orgs.iter().map(|(.., org)| org.parent)),
        List::of(orgs.iter().map(|(.., org)| &org.name)),
        List::of(orgs.iter().map(|(.., org)| fold(&org.name))),
        List::of(orgs.iter().map(|(.., org)| &org.key)),
        List::of(orgs.iter().map(|(.., org)| org.billing)),
        List::of(orgs.iter().map(|(.., org)| org.deleted_at)),
        List::of(orgs.iter().map(|(_, before, after)| i64::from(is_new_version(before, after)))),
    ]);
    let statement = "UPDATE orgs SET parent_no = t.c1, name = t.c2, name_key = t.c3, key = t.c4, billing_no = t.c5,
                         deleted_at = t.c6, deleted_by = ?, version = version + t.c7 ?";
    let rows = joined_to(rows, "orgs.no", orgs.iter().map(|(no, ..)| no));
    tx.run(sql!(statement, deleted_by("orgs", "t.c6", metadata), rows)).await.map(drop)
}
