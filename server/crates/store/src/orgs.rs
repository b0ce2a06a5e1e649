//! Orgs: the tree, its counters and its billing links.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use orgtree_core::{
    access::Reach,
    ids::OrgId,
    numbers::OrgNo,
    path::Path,
    text::Key,
    time::Timestamp,
    wire::{Counts, OrgRef, Page, Quota},
};
use orgtree_db::{Sql, Tx, WriteTx, among_few, each_of, record, sql};
use uuid::Uuid;

use super::{at_orgs::AtOrgs, from_subtrees};
use crate::{
    Result, around,
    finding::{Source, in_order},
    in_subtrees, not_denied,
    paging::{Order, Window},
    relevance::ORGS,
    under,
};

record! {
    pub struct OrgRow {
        no: OrgNo = "o.no",
        id: OrgId = "o.id",
        path: Path = "o.path",
        name: String = "o.name",
        key: Option<String> = "o.key",
        billing_no: Option<OrgNo> = "o.billing_no",
        max_orgs: Option<u32> = "o.max_orgs",
        max_resources: Option<u32> = "o.max_resources",
        org_count: u64 = "o.org_count",
        resource_count: u64 = "o.resource_count",
        deleted_with: Option<OrgNo> = "o.deleted_with",
        created_at: Timestamp = "o.created_at",
        version: i64 = "o.version",
    }
}

impl OrgRow {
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
    pub fn no(&self) -> OrgNo {
        self.path.last_no().unwrap_or_default()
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
pub async fn by_numbers(tx: &mut Tx, mut numbers: Vec<OrgNo>) -> Result<BTreeMap<OrgNo, OrgRow>> {
    if numbers.is_empty() {
        return Ok(BTreeMap::new());
    }
    numbers.sort_unstable();
    numbers.dedup();
    Ok(select(tx, sql!("o.no ?", Sql::among(numbers))).await?.into_iter().map(|org| (org.no, org)).collect())
}

/// Includes the trash.
pub async fn places(tx: &mut Tx, numbers: BTreeSet<OrgNo>) -> Result<BTreeMap<OrgNo, Place>> {
    if numbers.is_empty() {
        return Ok(BTreeMap::new());
    }
    let places: Vec<Place> =
        tx.all(sql!("SELECT ? FROM orgs o WHERE o.no ?", Place::columns(), Sql::among(numbers))).await?;
    Ok(places.into_iter().map(|place| (place.no(), place)).collect())
}

/// Of those that have one.
pub async fn keys(tx: &mut Tx, numbers: Vec<OrgNo>) -> Result<BTreeMap<OrgNo, String>> {
    let query = sql!("SELECT no, key FROM orgs WHERE no ? AND key IS NOT NULL", Sql::among(numbers));
    Ok(tx.all(query).await?.into_iter().collect())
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

/// Those keys of these orgs that are the id of another org. An id outranks a key, so a file cannot use them.
pub async fn keys_that_are_ids(tx: &mut Tx, orgs: Vec<(OrgId, Option<&String>)>) -> Result<HashSet<String>> {
    let keys = orgs.into_iter().filter_map(|(own, key)| Some((key?, key?.parse().ok().filter(|id| *id != own)?)));
    let keys: Vec<(&String, OrgId)> = keys.collect();
    let query = sql!("SELECT o.id FROM orgs o WHERE o.id ?", Sql::among(keys.iter().map(|(_, id)| id)));
    let ids: HashSet<OrgId> = tx.all(query).await?.into_iter().collect();
    Ok(keys.into_iter().filter(|(_, id)| ids.contains(id)).map(|(key, _)| key.clone()).collect())
}

pub async fn child_counts(tx: &mut Tx, parents: Vec<OrgNo>) -> Result<BTreeMap<OrgNo, u64>> {
    let query = "SELECT parent_no, count(*) FROM orgs WHERE parent_no ? AND deleted_with IS NULL GROUP BY parent_no";
    Ok(tx.all(sql!(query, Sql::among(parents))).await?.into_iter().collect())
}

pub struct Filter<'a> {
    /// The org must be in each of these.
    pub reaches: Vec<Reach>,
    pub parent: Option<OrgNo>,
    pub only: Option<Vec<OrgNo>>,
    pub key: Option<&'a Key>,
}

/// What the subtrees of these orgs hold together.
pub(super) async fn totals(tx: &mut Tx, tops: impl Iterator<Item = OrgNo>) -> Result<Counts> {
    let rows: Vec<(u64, u64)> =
        tx.all(sql!("SELECT org_count, resource_count FROM orgs WHERE no ?", Sql::among(tops))).await?;
    Ok(rows.into_iter().fold(Counts::default(), |all, (orgs, resources)| all + Counts { orgs, resources }))
}

/// What finds the orgs of a reach, and about how many they are.
async fn extent(tx: &mut Tx, Reach { granted, denied }: &Reach) -> Result<(Sql, u64)> {
    let is_in = |tops: &[Path], org: &Path| tops.iter().any(|top| top.contains(org));
    let tops = Vec::from_iter(granted.iter().filter(|top| !is_in(denied, top)).cloned());
    let holes = Vec::from_iter(denied.iter().filter(|hole| is_in(&tops, hole)).cloned());
    let all = totals(tx, tops.iter().filter_map(Path::last_no)).await?.orgs;
    if holes.is_empty() {
        return Ok((from_subtrees(&tops), all));
    }
    let in_holes = totals(tx, holes.iter().filter_map(Path::last_no)).await?.orgs;
    Ok((around(&tops, &holes), all.saturating_sub(in_holes)))
}

pub async fn list(tx: &mut Tx, filter: Filter<'_>, window: &Window) -> Result<Page<OrgRow>> {
    let order = Order::Ascending("o.name_key", "o.no");
    let reached = filter.reaches.iter().flat_map(|reach| [Some(in_subtrees(&reach.granted)), not_denied(reach)]);
    let wanted = sql!("o.deleted_with IS NULL AND ?", Sql::all(reached));
    let in_its_trees = |reach: &Reach| sql!("o.root_no ?", Sql::among(reach.granted.iter().map(Path::root_no)));
    let narrowed = [
        filter.parent.map(|parent| sql!("o.parent_no = ?", parent)),
        filter.only.map(|numbers| sql!("o.no ?", Sql::among(numbers))),
        filter.key.map(|key| Sql::all([Some(sql!("o.key = ?", key)), filter.reaches.first().map(in_its_trees)])),
    ];
    if let Some(text) = window.ranked_search() {
        let from = sql!("? o WHERE ? AND ?", ORGS.matches(tx, text, None).await?, Sql::all(narrowed), wanted);
        return window.fetch(tx, OrgRow::columns(), from, ORGS.order).await;
    }
    let Some(scope) = filter.reaches.last().filter(|_| narrowed.iter().all(Option::is_none)) else {
        let from = sql!(
            "orgs o WHERE ? AND ?",
            Sql::all(narrowed.into_iter().chain([window.matching(&["o.name_key"])])),
            wanted
        );
        return window.fetch(tx, OrgRow::columns(), from, order).await;
    };
    let (within, size) = extent(tx, scope).await?;
    let source = Source {
        table: "orgs o",
        number: "o.no",
        name: "o.name_key",
        names: "org_names",
        joined: Sql::default(),
        leading: None,
        gathered: vec![Box::new(move |page| sql!("orgs o WHERE ? AND ?", within.clone(), page))],
        is_sorted_by_org: false,
        size,
        wanted,
    };
    let page: Page<OrgNo> = source.find(tx, order, window).await?;
    let rows = select(tx, sql!("o.no ?", Sql::among(&page.items))).await?;
    Ok(in_order(page, rows, |org| org.no))
}

pub async fn set_quota(tx: &mut WriteTx, org: OrgNo, quota: Quota) -> Result<()> {
    let statement = "UPDATE orgs SET max_orgs = ?, max_resources = ?, version = version + 1 WHERE no = ?";
    tx.run(sql!(statement, quota.max_orgs, quota.max_resources, org)).await.map(drop)
}

/// The orgs of a tree that name a billing org.
pub async fn billed(tx: &mut Tx, root: OrgNo) -> Result<Vec<OrgRow>> {
    let billed = AtOrgs::BILLED.within(&[Path::from_iter([root.0])]);
    select(tx, sql!("o.no ? AND o.deleted_with IS NULL", among_few(billed))).await
}

/// The roots of the trees that these things are in, sorted. Includes the trash. An id may be of an org, a resource, a
/// group, a service account, a grant, a share, a role or a policy.
pub async fn roots_of(tx: &mut Tx, ids: &[Uuid]) -> Result<Vec<OrgNo>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let belonging = |table: &'static str| sql!("SELECT org_no FROM ? WHERE id ?", sql!(table), Sql::among(ids));
    let orgs = ["resources", "principals", "grants", "policies"].map(belonging).into_iter().chain([
        sql!("SELECT no FROM orgs WHERE id ?", Sql::among(ids)),
        sql!("SELECT org_no FROM roles WHERE id ?", Sql::among(ids.iter().map(Uuid::to_string))),
        sql!("SELECT r.org_no FROM shares s JOIN resources r ON r.no = s.resource_no WHERE s.id ?", Sql::among(ids)),
    ]);
    let orgs = Sql::join(orgs, " UNION ALL ").unwrap_or_default();
    let owner = each_of("orgs", "o", sql!("o.no = t.org_no"));
    tx.all(sql!("SELECT DISTINCT o.root_no FROM (?) t ? ORDER BY o.root_no", orgs, owner)).await
}
