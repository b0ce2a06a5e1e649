//! Resources, with the columns that follow from their facts: the owner, the nesting, `deleted_with`, and for one
//! with a key its tree.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Change, FactKind, JournalEntry, Node, Recorded, ResourceFact, State, StoredFact},
    numbers::{ChangeNo, OrgNo, ResourceNo},
    path::Path,
    text::fold,
    wire::Attributes,
};
use orgtree_db::{Json, List, Row, Sql, WriteTx, among_few, each_of, joined_to, sql};

use super::{StoredKind, deleted_by, deletion, removed};
use crate::{
    BATCH_ROWS, Result,
    facts::{self, Metadata, Selection},
    from_subtrees, journal,
};

pub const KIND: StoredKind = StoredKind {
    table: "resources r",
    columns: "r.no, r.org_no, r.nested_in, r.id, r.type, r.name, r.key, r.deleted_at",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change, &writing.metadata)),
    last_deletion: |change| deletion("resources", "no", removed(change.resources())),
    is_followed_by_decisions: false,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (no, owner, nested_in): (_, _, Option<Path>) = row.take()?;
    let (id, kind, name, key, deleted_at) = row.take()?;
    let ancestors = nested_in.unwrap_or_default();
    let within = ancestors.last().map_or(Node::Org(owner), Node::Resource);
    let fact = ResourceFact { id, within, kind, name, key, deleted_at };
    Ok(StoredFact::new(Recorded::Resource(no, fact), ancestors, None))
}

/// A resource's row, as far as it follows from the facts.
#[derive(PartialEq)]
struct ResourceRow<'a> {
    no: ResourceNo,
    owner: Option<OrgNo>,
    /// Only one with a key has it.
    root: Option<i64>,
    nested_in: Option<Path>,
    fact: &'a ResourceFact,
    deleted_with: Option<ResourceNo>,
}

impl<'a> ResourceRow<'a> {
    fn of(state: State<'a>, no: ResourceNo) -> Option<Self> {
        let node = no.node();
        Some(Self {
            no,
            owner: state.owner_no(no),
            root: state.resource_fact(no)?.key.as_ref().and_then(|_| state.root(node)),
            nested_in: Some(state.item(node).lineage.parent()).filter(|above| !above.is_empty()),
            fact: state.resource_fact(no)?,
            deleted_with: state.deleted_with(node).map(ResourceNo),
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
        List::of(rows.iter().map(|row| row.root)),
    ]
}

fn handovers(change: &Change) -> impl Iterator<Item = (OrgNo, OrgNo)> {
    change.handovers().map(|(from, to)| (OrgNo(from), OrgNo(to)))
}

fn known_resources(change: &Change) -> Sql {
    Sql::among(change.before().known_resources().map(|(no, _)| no))
}

async fn write(tx: &mut WriteTx, change: &Change, metadata: &Metadata<'_>) -> Result<()> {
    let before = change.before();
    let after = change.after();
    let now = change.now();
    let (from, to): (Vec<OrgNo>, Vec<OrgNo>) = handovers(change).unzip();
    if !from.is_empty() {
        let statement = "UPDATE resources SET org_no = t.c1, updated_at = ?, version = version + 1
                         ? AND NOT (resources.no ?)";
        let handovers = Sql::table([List::of(&from), List::of(to)]);
        tx.run(sql!(statement, now, joined_to(handovers, "resources.org_no", from), known_resources(change))).await?;
    }
    follow_owners(tx, change).await?;

    let numbers: Vec<ResourceNo> = after.known_resources().map(|(no, _)| no).collect();
    for batch in numbers.chunks(BATCH_ROWS) {
        let rows = batch.iter().filter_map(|no| Some((ResourceRow::of(before, *no), ResourceRow::of(after, *no)?)));
        let rows: Vec<_> = rows.filter(|(old, new)| old.as_ref() != Some(new)).collect();
        let created: Vec<&ResourceRow> = rows.iter().filter(|(old, _)| old.is_none()).map(|(_, new)| new).collect();
        if !created.is_empty() {
            let none = Attributes::new();
            let mut columns = resource_columns(&created);
            columns.push(List::of(created.iter().map(|row| row.fact.id)));
            columns.push(List::of(created.iter().map(|row| &row.fact.kind)));
            columns.push(List::of(created.iter().map(|row| Json(metadata.attributes.get(&row.no).unwrap_or(&none)))));
            columns.push(List::of(created.iter().map(|row| row.fact.deleted_at.and(metadata.actor_name))));
            let statement =
                "INSERT INTO resources (no, org_no, nested_in, name, name_key, key, deleted_with, deleted_at,
                                 root_no, id, type, attributes, deleted_by, created_at, updated_at)
                             SELECT t.*, ?, ? FROM ? t";
            tx.run(sql!(statement, now, now, Sql::table(columns))).await?;
        }
        let (old, new): (Vec<_>, Vec<_>) = rows.iter().filter_map(|(old, new)| Some((old.as_ref()?, new))).unzip();
        if !new.is_empty() {
            let mut columns = resource_columns(&new);
            columns.push(List::of(old.iter().zip(&new).map(|(old, new)| i64::from(!old.is_same_version(new)))));
            let statement =
                "UPDATE resources SET org_no = t.c1, nested_in = t.c2, name = t.c3, name_key = t.c4, key = t.c5,
                                 deleted_with = t.c6, deleted_at = t.c7, deleted_by = ?, version = version + t.c9, root_no = t.c8,
                                 updated_at = CASE WHEN t.c9 = 1 THEN ? ELSE updated_at END ?";
            let by = deleted_by("resources", "t.c7", metadata);
            tx.run(sql!(
                statement,
                by,
                now,
                joined_to(Sql::table(columns), "resources.no", new.iter().map(|row| row.no))
            ))
            .await?;
        }
    }
    Ok(())
}

/// Takes along the keys of the resources whose owner goes to another tree, or hands them to one. Orgs have been written.
async fn follow_owners(tx: &mut WriteTx, change: &Change) -> Result<()> {
    let (before, after) = (change.before(), change.after());
    let crossing = change.moved().filter(|node| before.root(*node) != after.root(*node)).filter_map(Node::org_no);
    let tops = Path::topmost(crossing.map(|org| after.org_path(org)));
    let heirs = handovers(change).filter(|(from, to)| before.root(from.node()) != after.root(to.node()));
    let heirs = Vec::from_iter(heirs.map(|(_, to)| to));
    let owners = [
        (!tops.is_empty()).then(|| from_subtrees(&tops)),
        (!heirs.is_empty()).then(|| sql!("o.no ?", Sql::among(heirs))),
    ];
    for owners in owners.into_iter().flatten() {
        let owned = each_of("resources", "r", sql!("r.org_no = o.no AND r.root_no <> o.root_no"));
        let statement =
            "UPDATE resources SET root_no = (SELECT o.root_no FROM orgs o WHERE o.no = resources.org_no) WHERE no ?";
        tx.run(sql!(statement, among_few(sql!("SELECT r.no FROM orgs o ? WHERE ?", owned, owners)))).await?;
    }
    Ok(())
}

/// Handovers and purges take resources that the change does not know. The journal gets each of them all the same.
pub async fn journal_unknown_resources(tx: &mut WriteTx, number: ChangeNo, change: &Change) -> Result<()> {
    let targets: BTreeMap<OrgNo, OrgNo> = handovers(change).collect();
    let purged = change.orgs().edits().filter(|edit| edit.after.is_none()).map(|edit| OrgNo(edit.key));
    let handing = Vec::from_iter(targets.keys().copied());
    let purged = Vec::from_iter(purged);
    // What is nested stays in its resource, so a handover leaves its fact alone.
    for (owners, which) in [(handing, "r.nested_in IS NULL"), (purged, "TRUE")] {
        if owners.is_empty() {
            continue;
        }
        let query = sql!("SELECT r.no FROM resources r WHERE r.org_no ? AND ?", Sql::among(owners), sql!(which));
        let mut numbers: Vec<ResourceNo> = tx.all(query).await?;
        numbers.retain(|no| !change.resources().knows(no.0));
        for batch in numbers.chunks(BATCH_ROWS) {
            let mut entries = Vec::new();
            let from = Some(sql!("resources r WHERE r.no ?", Sql::among(batch)));
            facts::read(tx, Selection::new(FactKind::Resource, from), &mut |stored| {
                if let Recorded::Resource(no, fact) = stored.fact {
                    let target = fact.within.org_no().and_then(|owner| targets.get(&owner));
                    let after = target.map(|target| ResourceFact { within: target.node(), ..fact.clone() });
                    entries.push(JournalEntry::of_resource(no, &fact, after.as_ref()));
                }
            })
            .await?;
            journal::append(tx, number, entries.into_iter()).await?;
        }
    }
    Ok(())
}
