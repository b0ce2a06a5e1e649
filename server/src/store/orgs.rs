//! Orgs: the tree, its counters and its billing links.

use std::collections::{BTreeMap, HashSet};

use orgtree_core::{
    access::Reach,
    ids::OrgId,
    path::Path,
    reshape::Delta,
    text::{Key, fold},
    time::Timestamp,
    wire::{Counts, OrgRef, Page, Quota},
};

use super::{
    finding::{Source, in_order},
    in_subtrees, not_denied,
    paging::{Order, Window},
    under,
};
use crate::{
    Result,
    db::{List, Sql, Tx, record, sql},
};

record! {
    pub struct OrgRow {
        no: i64 = "o.no",
        id: OrgId = "o.id",
        path: Path = "o.path",
        name: String = "o.name",
        key: Option<String> = "o.key",
        billing_no: Option<i64> = "o.billing_no",
        max_orgs: Option<u32> = "o.max_orgs",
        max_resources: Option<u32> = "o.max_resources",
        org_count: u64 = "o.org_count",
        resource_count: u64 = "o.resource_count",
        deleted_with: Option<i64> = "o.deleted_with",
        created_at: Timestamp = "o.created_at",
        version: i64 = "o.version",
    }
}

impl OrgRow {
    pub fn new(id: OrgId, path: Path, name: String, key: Option<String>, now: Timestamp) -> Self {
        Self {
            no: path.last().unwrap_or_default(),
            id,
            path,
            name,
            key,
            billing_no: None,
            max_orgs: None,
            max_resources: None,
            org_count: 1,
            resource_count: 0,
            deleted_with: None,
            created_at: now,
            version: 1,
        }
    }

    pub fn reference(&self) -> OrgRef {
        OrgRef { id: self.id, name: self.name.clone() }
    }

    pub fn counts(&self) -> Counts {
        Counts { orgs: self.org_count, resources: self.resource_count }
    }

    pub fn quota(&self) -> Quota {
        Quota { max_orgs: self.max_orgs, max_resources: self.max_resources }
    }
}

record! {
    /// An org that something else belongs to.
    pub struct Place {
        id: OrgId = "o.id",
        path: Path = "o.path",
        name: String = "o.name",
    }
}

impl Place {
    pub fn no(&self) -> i64 {
        self.path.last().unwrap_or_default()
    }

    pub fn reference(&self) -> OrgRef {
        OrgRef { id: self.id, name: self.name.clone() }
    }
}

impl From<&OrgRow> for Place {
    fn from(org: &OrgRow) -> Self {
        Self { id: org.id, path: org.path.clone(), name: org.name.clone() }
    }
}

/// Includes the trash.
async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<OrgRow>> {
    tx.all(sql!("SELECT ? FROM orgs o WHERE ?", OrgRow::columns(), condition)).await
}

pub async fn get(tx: &mut Tx, id: OrgId) -> Result<Option<OrgRow>> {
    Ok(select(tx, sql!("o.id = ? AND o.deleted_with IS NULL", id)).await?.pop())
}

/// Includes the trash.
pub async fn by_ids(tx: &mut Tx, ids: Vec<OrgId>) -> Result<Vec<OrgRow>> {
    select(tx, sql!("o.id ?", Sql::among(ids))).await
}

/// Includes the trash.
pub async fn by_numbers(tx: &mut Tx, mut numbers: Vec<i64>) -> Result<BTreeMap<i64, OrgRow>> {
    if numbers.is_empty() {
        return Ok(BTreeMap::new());
    }
    numbers.sort_unstable();
    numbers.dedup();
    Ok(select(tx, sql!("o.no ?", Sql::among(numbers))).await?.into_iter().map(|org| (org.no, org)).collect())
}

pub async fn children(tx: &mut Tx, parent: i64) -> Result<Vec<OrgRow>> {
    select(tx, sql!("o.parent_no = ? AND o.deleted_with IS NULL", parent)).await
}

/// Each org after its parent. Includes the trash.
pub async fn subtree(tx: &mut Tx, top: &Path) -> Result<Vec<OrgRow>> {
    select(tx, sql!("? ORDER BY o.path", under("o.path", top))).await
}

/// Those of these keys that belong to orgs in the same tree but outside the subtree.
pub async fn keys_outside(tx: &mut Tx, top: &OrgRow, keys: impl Iterator<Item = &String>) -> Result<HashSet<String>> {
    if top.path.depth() == 1 {
        return Ok(HashSet::new());
    }
    let query = "SELECT o.key FROM orgs o WHERE o.key ? AND o.root_no = ? AND o.deleted_with IS NULL AND NOT ?";
    Ok(tx.all(sql!(query, Sql::among(keys), top.path.root(), under("o.path", &top.path))).await?.into_iter().collect())
}

pub async fn child_counts(tx: &mut Tx, parents: Vec<i64>) -> Result<BTreeMap<i64, u64>> {
    let query = "SELECT parent_no, count(*) FROM orgs WHERE parent_no ? AND deleted_with IS NULL GROUP BY parent_no";
    Ok(tx.all(sql!(query, Sql::among(parents))).await?.into_iter().collect())
}

/// The depth of the deepest org in a subtree.
pub async fn deepest(tx: &mut Tx, top: &OrgRow) -> Result<u32> {
    if top.org_count == 1 {
        return Ok(top.path.depth());
    }
    let query = "SELECT CAST(coalesce(max(length(o.path) - length(replace(o.path, '.', ''))), 0) AS BIGINT)
                 FROM orgs o WHERE ? AND o.deleted_with IS NULL";
    tx.one(sql!(query, under("o.path", &top.path))).await
}

pub struct Filter<'a> {
    /// The org must be in each of these.
    pub reaches: Vec<Reach>,
    pub parent: Option<i64>,
    pub only: Option<Vec<i64>>,
    pub key: Option<&'a Key>,
}

/// What the subtrees of these orgs hold together.
pub(super) async fn totals(tx: &mut Tx, tops: impl Iterator<Item = i64>) -> Result<Counts> {
    let rows: Vec<(u64, u64)> =
        tx.all(sql!("SELECT org_count, resource_count FROM orgs WHERE no ?", Sql::among(tops))).await?;
    Ok(rows.into_iter().fold(Counts::default(), |all, (orgs, resources)| all + Counts { orgs, resources }))
}

pub async fn list(tx: &mut Tx, filter: Filter<'_>, window: &Window) -> Result<Page<OrgRow>> {
    let order = Order::Ascending("o.name_key", "o.no");
    let reached = filter.reaches.iter().flat_map(|reach| [Some(in_subtrees(&reach.granted)), not_denied(reach)]);
    let wanted = sql!("o.deleted_with IS NULL AND ?", Sql::all(reached));
    let narrowed = [
        filter.parent.map(|parent| sql!("o.parent_no = ?", parent)),
        filter.only.map(|numbers| sql!("o.no ?", Sql::among(numbers))),
        filter.key.map(|key| sql!("o.key = ?", key)),
    ];
    let Some(scope) = filter.reaches.last().filter(|_| narrowed.iter().all(Option::is_none)) else {
        let from = sql!(
            "orgs o WHERE ? AND ?",
            Sql::all(narrowed.into_iter().chain([window.matching(&["o.name_key"])])),
            wanted
        );
        return window.fetch(tx, OrgRow::columns(), from, order).await;
    };
    let (within, size) =
        (in_subtrees(&scope.granted), totals(tx, scope.granted.iter().filter_map(Path::last)).await?.orgs);
    let source = Source {
        table: "orgs o",
        number: "o.no",
        name: "o.name_key",
        names: "org_names",
        joined: Sql::default(),
        gathered: vec![Box::new(move |stretch| sql!("orgs o WHERE ? AND ?", within.clone(), stretch))],
        is_sorted_by_org: false,
        size,
        wanted,
    };
    let page = source.find(tx, order, window).await?;
    let rows = select(tx, sql!("o.no ?", Sql::among(&page.items))).await?;
    Ok(in_order(page, rows, |org| org.no))
}

/// Whether a child of `parent` other than `except` has this name, ignoring case and accents.
pub async fn has_child_named(tx: &mut Tx, parent: i64, name: &str, except: i64) -> Result<bool> {
    let query = "SELECT 1 FROM orgs WHERE parent_no = ? AND name_key = ? AND no <> ? AND deleted_with IS NULL";
    tx.exists(sql!(query, parent, fold(name), except)).await
}

pub async fn key_is_taken(tx: &mut Tx, org: &OrgRow) -> Result<bool> {
    let Some(key) = &org.key else { return Ok(false) };
    let query = "SELECT 1 FROM orgs WHERE key = ? AND root_no = ? AND no <> ? AND deleted_with IS NULL";
    tx.exists(sql!(query, key, org.path.root(), org.no)).await
}

/// A key that an org in these subtrees shares with another org in the tree of `root`.
/// `deleted_with` picks the subtrees' orgs that went to the trash together, in place of the live ones.
pub async fn clashing_key(tx: &mut Tx, tops: &[Path], deleted_with: Option<i64>, root: i64) -> Result<Option<String>> {
    let query = "SELECT o.key FROM orgs o WHERE ? AND coalesce(o.deleted_with, 0) = ? AND EXISTS (
                     SELECT 1 FROM orgs x
                     WHERE x.key = o.key AND x.root_no = ? AND x.no <> o.no AND x.deleted_with IS NULL)
                 ORDER BY o.key LIMIT 1";
    tx.first(sql!(query, in_subtrees(tops), deleted_with.unwrap_or_default(), root)).await
}

/// Parents come before their children.
pub async fn insert(tx: &mut Tx, orgs: &[OrgRow]) -> Result<()> {
    let rows = Sql::table([
        List::of(orgs.iter().map(|org| org.no)),
        List::of(orgs.iter().map(|org| org.id)),
        List::of(orgs.iter().map(|org| org.path.parent().last())),
        List::of(orgs.iter().map(|org| org.path.root())),
        List::of(orgs.iter().map(|org| &org.path)),
        List::of(orgs.iter().map(|org| &org.name)),
        List::of(orgs.iter().map(|org| fold(&org.name))),
        List::of(orgs.iter().map(|org| &org.key)),
        List::of(orgs.iter().map(|org| org.org_count)),
        List::of(orgs.iter().map(|org| org.resource_count)),
        List::of(orgs.iter().map(|org| org.created_at)),
    ]);
    let statement = "INSERT INTO orgs (no, id, parent_no, root_no, path, name, name_key, key, org_count, resource_count, created_at)
                     SELECT * FROM ? t";
    tx.run(sql!(statement, rows)).await.map(drop)
}

/// Writes the fields that describe an org. Its place in the tree changes only through `relocate`.
pub async fn update(tx: &mut Tx, org: &mut OrgRow) -> Result<()> {
    org.version += 1;
    let statement =
        "UPDATE orgs SET name = ?, name_key = ?, key = ?, billing_no = ?, max_orgs = ?, max_resources = ?, version = ?
                     WHERE no = ?";
    let OrgRow { name, key, billing_no, max_orgs, max_resources, version, no, .. } = &*org;
    tx.run(sql!(statement, name, fold(name), key, billing_no, max_orgs, max_resources, version, no)).await.map(drop)
}

/// Hangs the org at `from` under `parent`, and rewrites the paths of its subtree, the trash included.
pub async fn relocate(tx: &mut Tx, from: &Path, parent: &Path) -> Result<()> {
    let to = from.after_move(from, parent);
    // Leaving the root alone where it does not change spares the index on keys.
    let root = if to.root() == from.root() { Sql::default() } else { sql!(", root_no = ?", to.root()) };
    let statement = "UPDATE orgs SET path = ? || substr(path, CAST(? AS INTEGER)) ? WHERE ?";
    tx.run(sql!(statement, &to, from.to_string().len() + 1, root, under("path", from))).await?;
    tx.run(sql!("UPDATE orgs SET parent_no = ?, version = version + 1 WHERE no = ?", parent.last(), from.last()))
        .await
        .map(drop)
}

/// Writes the names and places of many orgs, within one tree.
pub async fn rewrite(tx: &mut Tx, orgs: &[OrgRow]) -> Result<()> {
    let rows = Sql::table([
        List::of(orgs.iter().map(|org| org.no)),
        List::of(orgs.iter().map(|org| org.path.parent().last())),
        List::of(orgs.iter().map(|org| &org.path)),
        List::of(orgs.iter().map(|org| &org.name)),
        List::of(orgs.iter().map(|org| fold(&org.name))),
        List::of(orgs.iter().map(|org| org.version)),
    ]);
    let statement = "UPDATE orgs SET parent_no = t.c1, path = t.c2, name = t.c3, name_key = t.c4, version = t.c5
                     FROM ? t WHERE orgs.no = t.c0";
    tx.run(sql!(statement, rows)).await.map(drop)
}

pub async fn adjust_counts(tx: &mut Tx, deltas: &BTreeMap<i64, Delta>) -> Result<()> {
    if deltas.is_empty() {
        return Ok(());
    }
    let rows = Sql::table([
        List::of(deltas.keys()),
        List::of(deltas.values().map(|delta| delta.orgs)),
        List::of(deltas.values().map(|delta| delta.resources)),
    ]);
    let statement = "UPDATE orgs SET org_count = org_count + t.c1, resource_count = resource_count + t.c2
                     FROM ? t WHERE orgs.no = t.c0 AND orgs.no ?";
    tx.run(sql!(statement, rows, Sql::among(deltas.keys()))).await.map(drop)
}

/// Each org of a tree that names a billing org, with that billing org. Includes the trash.
pub async fn billing_links(tx: &mut Tx, root: i64) -> Result<Vec<(OrgRow, Path, Option<i64>)>> {
    let query = "SELECT ?, b.path, b.deleted_with FROM orgs o JOIN orgs b ON b.no = o.billing_no
                 WHERE o.billing_no IS NOT NULL AND o.root_no = ?";
    tx.all(sql!(query, OrgRow::columns(), root)).await
}

pub async fn reset_billing(tx: &mut Tx, orgs: &[i64]) -> Result<()> {
    if !orgs.is_empty() {
        tx.run(sql!("UPDATE orgs SET billing_no = NULL, version = version + 1 WHERE no ?", Sql::among(orgs))).await?;
    }
    Ok(())
}

/// Something whose tree a write locks.
#[derive(Clone, Debug)]
pub enum Anchor {
    Org(OrgId),
    Resources(Vec<orgtree_core::ids::ResourceId>),
    /// A group or a service account.
    Principal(orgtree_core::ids::PrincipalId),
}

/// The roots of the trees that these are in, sorted. Includes the trash.
pub async fn roots_of(tx: &mut Tx, anchors: &[Anchor]) -> Result<Vec<i64>> {
    let selects = anchors.iter().map(|anchor| match anchor {
        Anchor::Org(id) => sql!("SELECT root_no FROM orgs WHERE id = ?", id),
        Anchor::Resources(ids) => {
            sql!("SELECT o.root_no FROM resources r JOIN orgs o ON o.no = r.org_no WHERE r.id ?", Sql::among(ids))
        }
        Anchor::Principal(id) => {
            sql!("SELECT o.root_no FROM principals p JOIN orgs o ON o.no = p.org_no WHERE p.id = ?", id)
        }
    });
    match Sql::join(selects, " UNION ALL ") {
        Some(roots) => tx.all(sql!("SELECT DISTINCT root_no FROM (?) t ORDER BY root_no", roots)).await,
        None => Ok(Vec::new()),
    }
}
