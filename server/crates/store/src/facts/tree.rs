//! Writing orgs and resources, with the columns that follow from their facts: paths, roots, counts and `deleted_with`.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Change, JournalEntry, Node, OrgFact, ResourceFact, Side, State},
    path::Path,
    text::fold,
    wire::Attributes,
};
use orgtree_db::{Json, List, Sql, Tx, each_of, sql};

use super::{Fact, Kind, Particulars, Selection, read};
use crate::{BATCH_ROWS, Result, end_of, in_subtrees, journal, under};

/// Returns the orgs whose `deleted_with` changes.
///
/// The index that keeps keys unique is checked row by row, so every org first gives up what it loses, and only then
/// takes what it gains. Then two orgs can swap keys or trees.
pub async fn write_orgs(tx: &mut Tx, change: &Change, particulars: &Particulars<'_>) -> Result<Vec<i64>> {
    let edited = change.orgs().edits().filter_map(|edit| Some((edit.key, edit.before?, edit.after?)));
    let edited: Vec<(i64, &OrgFact, &OrgFact)> = edited.collect();
    let rekeyed: Vec<i64> =
        edited.iter().filter(|(_, before, after)| before.key != after.key).map(|org| org.0).collect();
    if !rekeyed.is_empty() {
        tx.run(sql!("UPDATE orgs SET key = NULL WHERE no ?", Sql::among(rekeyed))).await?;
    }
    let arrivals = relocate(tx, change).await?;
    let (trashed, restored): (Vec<_>, Vec<_>) =
        new_marks(tx, change).await?.into_iter().partition(|(_, mark)| mark.is_some());
    mark(tx, &trashed).await?;
    for (root, tops) in arrivals {
        let arrived = in_subtrees(&Path::topmost(tops));
        tx.run(sql!("UPDATE orgs AS o SET root_no = ? WHERE o.root_no < 0 AND ?", root, arrived)).await?;
    }
    mark(tx, &restored).await?;
    insert_orgs(tx, change, particulars).await?;
    for batch in edited.chunks(BATCH_ROWS) {
        update_orgs(tx, batch, particulars).await?;
    }
    let growth: Vec<_> = change.growth().filter(|(org, _)| change.before().org(*org).is_some()).collect();
    for batch in growth.chunks(BATCH_ROWS) {
        let rows = Sql::table([
            List::of(batch.iter().map(|(org, _)| org)),
            List::of(batch.iter().map(|(_, delta)| delta.orgs)),
            List::of(batch.iter().map(|(_, delta)| delta.resources)),
        ]);
        let statement = "UPDATE orgs SET org_count = org_count + t.c1, resource_count = resource_count + t.c2
                         FROM ? t WHERE orgs.no = t.c0 AND orgs.no ?";
        tx.run(sql!(statement, rows, Sql::among(batch.iter().map(|(org, _)| org)))).await?;
    }
    Ok(trashed.iter().chain(&restored).map(|(org, _)| *org).collect())
}

/// Rewrites the paths of the moved subtrees, the deepest first. A final path never starts with the stored path of an
/// org that moves, so no row is rewritten twice.
///
/// What leaves its tree waits under the negative of its old root. Returns those subtrees, by their new root.
async fn relocate(tx: &mut Tx, change: &Change) -> Result<BTreeMap<Option<i64>, Vec<Path>>> {
    let mut batches = BTreeMap::<(u32, bool), Vec<(Path, Path)>>::new();
    let mut arrivals = BTreeMap::<_, Vec<Path>>::new();
    for org in change.moved().filter_map(Node::org) {
        let (from, to) = (change.before().path(org), change.after().path(org));
        let crosses = from.root() != to.root();
        if crosses {
            arrivals.entry(to.root()).or_default().push(to.clone());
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
                                 SELECT x.no, t.c2 || substr(x.path, length(t.c0) + 1) AS path FROM ? t ?) moved
                             WHERE orgs.no = moved.no";
            sql!(statement, root, rows, each_of("orgs", "x", sql!("x.path >= t.c0 AND x.path < t.c1")))
        };
        tx.run(statement).await?;
    }
    Ok(arrivals)
}

/// The stored orgs whose `deleted_with` changes, each with its new one. Paths are already the final ones.
async fn new_marks(tx: &mut Tx, change: &Change) -> Result<Vec<(i64, Option<i64>)>> {
    let (before, after) = (change.before(), change.after());
    let tops = change.shifted().filter(|node| before.deleted_with(*node) != after.deleted_with(*node));
    let tops = Path::topmost(tops.filter_map(Node::org).map(|org| after.path(org)));
    if tops.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT o.no, o.path, o.deleted_with, o.deleted_at IS NOT NULL FROM orgs o WHERE ?";
    let rows: Vec<(i64, Path, Option<i64>, bool)> = tx.all(sql!(query, in_subtrees(&tops))).await?;
    let stored: BTreeSet<i64> = rows.iter().filter(|(.., is_deleted)| *is_deleted).map(|(no, ..)| *no).collect();
    let is_deleted = |no: &i64| after.org(*no).map_or(stored.contains(no), |org| org.deleted_at.is_some());
    let marks = rows.iter().map(|(no, path, old, _)| (*no, *old, path.nodes().iter().rev().copied().find(is_deleted)));
    Ok(marks.filter(|(_, old, new)| old != new).map(|(no, _, new)| (no, new)).collect())
}

async fn mark(tx: &mut Tx, marks: &[(i64, Option<i64>)]) -> Result<()> {
    let mut by_mark = BTreeMap::<Option<i64>, Vec<i64>>::new();
    marks.iter().for_each(|(org, mark)| by_mark.entry(*mark).or_default().push(*org));
    for (mark, orgs) in by_mark {
        tx.run(sql!("UPDATE orgs SET deleted_with = ? WHERE no ?", mark, Sql::among(orgs))).await?;
    }
    Ok(())
}

/// By number. Only a plan can put a new org under a later one, and a plan's fit in one batch.
async fn insert_orgs(tx: &mut Tx, change: &Change, particulars: &Particulars<'_>) -> Result<()> {
    let after = change.after();
    let created = change.orgs().edits().filter(|edit| edit.before.is_none());
    let created: Vec<(i64, &OrgFact)> = created.filter_map(|edit| Some((edit.key, edit.after?))).collect();
    for batch in created.chunks(BATCH_ROWS) {
        let paths: Vec<Path> = batch.iter().map(|(no, _)| after.path(*no)).collect();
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
            List::of(batch.iter().map(|(no, _)| change.counts(*no).orgs)),
            List::of(batch.iter().map(|(no, _)| change.counts(*no).resources)),
            List::of(batch.iter().map(|(no, _)| after.deleted_with(Node::Org(*no)))),
            List::of(batch.iter().map(|(_, org)| org.deleted_at)),
            List::of(batch.iter().map(|(_, org)| org.deleted_at.and(particulars.actor_name))),
        ]);
        let statement =
            "INSERT INTO orgs (no, id, parent_no, root_no, path, name, name_key, key, billing_no, org_count,
                             resource_count, deleted_with, deleted_at, deleted_by, created_at)
                         SELECT t.*, ? FROM ? t";
        tx.run(sql!(statement, change.now(), rows)).await?;
    }
    Ok(())
}

/// Who deleted a row of `table`, given when it was deleted.
fn deleted_by(table: &'static str, deleted_at: &'static str, particulars: &Particulars) -> Sql {
    let (table, at) = (sql!(table), sql!(deleted_at));
    let by = "CASE WHEN ? IS NULL THEN NULL WHEN ? = ?.deleted_at THEN ?.deleted_by ELSE ? END";
    sql!(by, at.clone(), at, table.clone(), table, particulars.actor_name)
}

/// A stay in the trash leaves an org's version as it was.
async fn update_orgs(tx: &mut Tx, orgs: &[(i64, &OrgFact, &OrgFact)], particulars: &Particulars<'_>) -> Result<()> {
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
                         deleted_at = t.c6, deleted_by = ?, version = version + t.c7
                     FROM ? t WHERE orgs.no = t.c0 AND orgs.no ?";
    let numbers = Sql::among(orgs.iter().map(|(no, ..)| no));
    tx.run(sql!(statement, deleted_by("orgs", "t.c6", particulars), rows, numbers)).await.map(drop)
}

/// A resource's row, as far as it follows from the facts.
#[derive(PartialEq)]
struct ResourceRow<'a> {
    no: i64,
    owner: Option<i64>,
    nested_in: Option<Path>,
    fact: &'a ResourceFact,
    deleted_with: Option<i64>,
}

impl<'a> ResourceRow<'a> {
    fn of(state: State<'a>, no: i64) -> Option<Self> {
        let node = Node::Resource(no);
        Some(Self {
            no,
            owner: state.owner(no),
            nested_in: Some(state.item(node).lineage.parent()).filter(|above| !above.is_empty()),
            fact: state.resource(no)?,
            deleted_with: state.deleted_with(node),
        })
    }

    /// A stay in the trash leaves a resource's version as it was.
    fn is_same_version(&self, other: &Self) -> bool {
        (self.owner, &self.nested_in, &self.fact.name, &self.fact.key)
            == (other.owner, &other.nested_in, &other.fact.name, &other.fact.key)
    }
}

fn resource_columns(rows: &[&ResourceRow]) -> Vec<List> {
    vec![
        List::of(rows.iter().map(|row| row.no)),
        List::of(rows.iter().map(|row| row.owner)),
        List::of(rows.iter().map(|row| &row.nested_in)),
        List::of(rows.iter().map(|row| &row.fact.name)),
        List::of(rows.iter().map(|row| fold(&row.fact.name))),
        List::of(rows.iter().map(|row| &row.fact.key)),
        List::of(rows.iter().map(|row| row.deleted_with)),
        List::of(rows.iter().map(|row| row.fact.deleted_at)),
    ]
}

fn known_resources(change: &Change) -> Sql {
    Sql::among(change.resources().iter(Side::Before).map(|(no, _)| no))
}

pub async fn write_resources(tx: &mut Tx, change: &Change, particulars: &Particulars<'_>) -> Result<()> {
    let (before, after, now) = (change.before(), change.after(), change.now());
    let (from, to): (Vec<i64>, Vec<i64>) = change.handovers().unzip();
    if !from.is_empty() {
        let statement = "UPDATE resources SET org_no = t.c1, updated_at = ?, version = version + 1
                         FROM ? t WHERE resources.org_no = t.c0 AND resources.org_no ? AND NOT (resources.no ?)";
        let handovers = Sql::table([List::of(&from), List::of(to)]);
        tx.run(sql!(statement, now, handovers, Sql::among(from), known_resources(change))).await?;
    }
    let numbers: Vec<i64> = change.resources().iter(Side::After).map(|(no, _)| no).collect();
    for batch in numbers.chunks(BATCH_ROWS) {
        let rows = batch.iter().filter_map(|no| Some((ResourceRow::of(before, *no), ResourceRow::of(after, *no)?)));
        let rows: Vec<_> = rows.filter(|(old, new)| old.as_ref() != Some(new)).collect();
        let created: Vec<&ResourceRow> = rows.iter().filter(|(old, _)| old.is_none()).map(|(_, new)| new).collect();
        if !created.is_empty() {
            let none = Attributes::new();
            let mut columns = resource_columns(&created);
            columns.push(List::of(created.iter().map(|row| row.fact.id)));
            columns.push(List::of(created.iter().map(|row| &row.fact.kind)));
            columns
                .push(List::of(created.iter().map(|row| Json(particulars.attributes.get(&row.no).unwrap_or(&none)))));
            let statement =
                "INSERT INTO resources (no, org_no, nested_in, name, name_key, key, deleted_with, deleted_at,
                                 id, type, attributes, created_at, updated_at)
                             SELECT t.*, ?, ? FROM ? t";
            tx.run(sql!(statement, now, now, Sql::table(columns))).await?;
        }
        let (old, new): (Vec<_>, Vec<_>) = rows.iter().filter_map(|(old, new)| Some((old.as_ref()?, new))).unzip();
        if !new.is_empty() {
            let mut columns = resource_columns(&new);
            columns.push(List::of(old.iter().zip(&new).map(|(old, new)| i64::from(!old.is_same_version(new)))));
            let statement =
                "UPDATE resources SET org_no = t.c1, nested_in = t.c2, name = t.c3, name_key = t.c4, key = t.c5,
                                 deleted_with = t.c6, deleted_at = t.c7, deleted_by = ?, version = version + t.c8,
                                 updated_at = CASE WHEN t.c8 = 1 THEN ? ELSE updated_at END
                             FROM ? t WHERE resources.no = t.c0 AND resources.no ?";
            let by = deleted_by("resources", "t.c7", particulars);
            tx.run(sql!(statement, by, now, Sql::table(columns), Sql::among(new.iter().map(|row| row.no)))).await?;
        }
    }
    Ok(())
}

/// Handovers and purges take resources that the change does not know. The journal gets each of them all the same.
pub async fn journal_unknown_resources(tx: &mut Tx, number: i64, change: &Change) -> Result<()> {
    let heirs: BTreeMap<i64, i64> = change.handovers().collect();
    let purged = change.orgs().edits().filter(|edit| edit.after.is_none()).map(|edit| edit.key);
    let (handing, purged) = (Vec::from_iter(heirs.keys().copied()), Vec::from_iter(purged));
    // What is nested stays in its resource, so a handover leaves its fact alone.
    for (owners, which) in [(handing, "r.nested_in IS NULL"), (purged, "TRUE")] {
        if owners.is_empty() {
            continue;
        }
        let query = sql!("SELECT r.no FROM resources r WHERE r.org_no ? AND ?", Sql::among(owners), sql!(which));
        let mut numbers: Vec<i64> = tx.all(query).await?;
        numbers.retain(|no| !change.resources().knows(*no));
        for batch in numbers.chunks(BATCH_ROWS) {
            let mut entries = Vec::new();
            let from = Some(sql!("resources r WHERE r.no ?", Sql::among(batch)));
            read(tx, Selection { kind: Kind::Resource, from }, &mut |fact| {
                if let Fact::Resource { no, fact, .. } = fact {
                    let heir = fact.within.org().and_then(|owner| heirs.get(&owner));
                    let after = heir.map(|heir| ResourceFact { within: Node::Org(*heir), ..fact.clone() });
                    entries.push(JournalEntry::of_resource(no, &fact, after.as_ref()));
                }
            })
            .await?;
            journal::append(tx, number, entries.into_iter()).await?;
        }
    }
    Ok(())
}
