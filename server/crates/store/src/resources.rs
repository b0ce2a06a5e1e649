//! Resources, and the lists of them.

use orgtree_core::{
    access::{Item, Reach},
    ids::ResourceId,
    limits::{ATTRIBUTE_BYTES, PAGE_BYTES},
    numbers::{OrgNo, ResourceNo},
    path::Path,
    text::fold,
    time::Timestamp,
    wire::{Page, ResourceFilter, Sort},
};
use orgtree_db::{List, Sql, Tx, WriteTx, among_few, each_of, joined_to, record, sql};

use super::{are_at_most, from_subtrees, paging::encode};
use crate::{
    Result,
    finding::{Gathered, Source, in_order},
    in_subtrees, not_denied,
    orgs::Place,
    paging::{Order, Window},
    ranges,
};

record! {
    /// A resource without its attributes.
    pub struct Head {
        no: ResourceNo = "r.no",
        id: ResourceId = "r.id",
        nested_in: Option<Path> = "r.nested_in",
        kind: String = "r.type",
        name: String = "r.name",
        key: Option<String> = "r.key",
        owner: Place = Place::columns(),
    }
}

impl Head {
    pub fn lineage(&self) -> Path {
        self.nested_in.clone().unwrap_or_default().child(self.no.0)
    }

    pub fn item(&self) -> Item {
        Item { org: self.owner.path.clone(), lineage: self.lineage() }
    }

    pub fn parent_no(&self) -> Option<ResourceNo> {
        self.nested_in.as_ref()?.resources().next_back()
    }
}

record! {
    pub struct ResourceRow {
        head: Head = Head::columns(),
        /// As JSON, which can take many times the room once it is parsed.
        attributes: String = "r.attributes",
        created_at: Timestamp = "r.created_at",
        updated_at: Timestamp = "r.updated_at",
        version: i64 = "r.version",
    }
}

pub(super) const WITH_OWNER: &str = "resources r JOIN orgs o ON o.no = r.org_no";
pub(super) const LIVE: &str = "r.deleted_with IS NULL AND o.deleted_with IS NULL";

fn live(condition: Sql) -> Sql {
    sql!("? WHERE ? AND ?", sql!(WITH_OWNER), sql!(LIVE), condition)
}

pub async fn by_ids(tx: &mut Tx, ids: &[ResourceId]) -> Result<Vec<ResourceRow>> {
    tx.all(sql!("SELECT ? FROM ?", ResourceRow::columns(), live(sql!("r.id ?", Sql::among(ids))))).await
}

/// Includes the trash.
pub async fn heads(tx: &mut Tx, ids: Vec<ResourceId>) -> Result<Vec<Head>> {
    tx.all(sql!("SELECT ? FROM ? WHERE r.id ?", Head::columns(), sql!(WITH_OWNER), Sql::among(ids))).await
}

/// Includes the trash.
pub async fn heads_by_numbers(tx: &mut Tx, numbers: Vec<ResourceNo>) -> Result<Vec<Head>> {
    tx.all(sql!("SELECT ? FROM ? WHERE r.no ?", Head::columns(), sql!(WITH_OWNER), Sql::among(numbers))).await
}

pub async fn by_numbers(tx: &mut Tx, numbers: Vec<ResourceNo>) -> Result<Vec<Head>> {
    if numbers.is_empty() {
        return Ok(Vec::new());
    }
    tx.all(sql!("SELECT ? FROM ?", Head::columns(), live(sql!("r.no ?", Sql::among(numbers))))).await
}

/// The resources of a tree that have one of these keys, of any type.
pub async fn by_keys(tx: &mut Tx, root: OrgNo, keys: impl Iterator<Item = &String>) -> Result<Vec<Head>> {
    tx.all(sql!("SELECT ? FROM ?", Head::columns(), live(sql!("r.key ? AND r.root_no = ?", Sql::among(keys), root))))
        .await
}

/// The resources of a tree that have one of these types with its key.
pub async fn by_types_and_keys(tx: &mut Tx, root: OrgNo, names: &[(&str, &str)]) -> Result<Vec<ResourceRow>> {
    let names = Sql::table([List::of(names.iter().map(|(kind, _)| kind)), List::of(names.iter().map(|(_, key)| key))]);
    let named = each_of("resources", "r", sql!("r.key = t.c1 AND r.root_no = ? AND r.type = t.c0", root));
    let query = "SELECT ? FROM ? t ? ? WHERE ?";
    tx.all(sql!(query, ResourceRow::columns(), names, named, owner(), sql!(LIVE))).await
}

/// The numbers of these resources, and of those nested in them.
fn with_nested(lineages: &[Path]) -> Sql {
    let nested = each_of("resources", "x", sql!("x.nested_in >= t.c0 AND x.nested_in < t.c1"));
    let own = Sql::table([List::of(lineages.iter().map(Path::last))]);
    sql!("SELECT t.c0 FROM ? t UNION SELECT x.no FROM ? t ?", own, ranges(lineages), nested)
}

/// Finds the resources `r` that are one of these, or nested in one.
pub(super) fn in_lineages(lineages: &[Path]) -> Sql {
    if lineages.is_empty() { sql!("FALSE") } else { sql!("r.no ?", among_few(with_nested(lineages))) }
}

/// A set of resources: those owned in some subtrees or by one org, and some lineages.
#[derive(Clone, Default)]
pub struct Among {
    pub subtrees: Vec<Path>,
    pub org: Option<OrgNo>,
    pub lineages: Vec<Path>,
}

impl Among {
    pub(super) fn condition(&self) -> Sql {
        Sql::any([
            (!self.subtrees.is_empty()).then(|| in_subtrees(&self.subtrees)),
            self.org.map(|org| sql!("r.org_no = ?", org)),
            (!self.lineages.is_empty()).then(|| sql!("r.no IN (?)", with_nested(&self.lineages))),
        ])
    }
}

pub struct Filter<'a> {
    /// The lineages of resources that are left out, with what is nested in them.
    pub outside: &'a [Path],
    /// The resource must be in each of these.
    pub among: Vec<Among>,
    /// The trees that it can be in, if they are known.
    pub roots: Option<Vec<OrgNo>>,
    /// Where reading is denied.
    pub reach: &'a Reach,
    pub nested_in: Option<Path>,
    pub asked: &'a ResourceFilter,
    /// A whole name, folded.
    pub name: Option<&'a str>,
}

fn owner() -> Sql {
    each_of("orgs", "o", sql!("o.no = r.org_no"))
}

fn from_resources(condition: Sql) -> Gathered {
    Box::new(move |page| sql!("resources r ? WHERE ? AND ?", owner(), condition.clone(), page))
}

fn from_lineages(lineages: &[Path]) -> Gathered {
    let from = sql!("(?) n ? ?", with_nested(lineages), each_of("resources", "r", sql!("r.no = n.c0")), owner());
    Box::new(move |page| sql!("? WHERE ?", from.clone(), page))
}

fn from_orgs(condition: Sql) -> Gathered {
    Box::new(move |page| {
        let owned = each_of("resources", "r", sql!("r.org_no = o.no AND ?", page));
        sql!("orgs o ? WHERE ?", owned, condition.clone())
    })
}

/// The first of `among` should be the narrowest, since the search starts from it.
pub async fn list(tx: &mut Tx, filter: Filter<'_>, window: &Window) -> Result<Page<ResourceRow>> {
    let asked = filter.asked;
    let scope = filter.among.first().cloned().unwrap_or_default();
    let wanted = Sql::all([
        Some(sql!(LIVE)),
        Some(Sql::all(filter.among.iter().map(Among::condition))),
        not_denied(filter.reach),
        filter.nested_in.as_ref().map(|lineage| sql!("r.nested_in = ?", lineage)),
        (!filter.outside.is_empty()).then(|| sql!("r.no NOT IN (SELECT n.c0 FROM (?) n)", with_nested(filter.outside))),
        asked.r#type.as_ref().map(|kind| sql!("r.type = ?", kind)),
        asked.key.as_ref().map(|key| sql!("r.key = ?", key)),
        filter.name.map(|name| sql!("r.name_key = ?", name)),
    ]);
    let order = match asked.sort.unwrap_or_default() {
        Sort::Name => Order::Ascending("r.name_key", "r.no"),
        Sort::Newest => Order::Newest("r.no"),
    };
    let (gathered, size) = match (&asked.key, &filter.nested_in) {
        (Some(key), _) => {
            let in_trees = filter.roots.map(|roots| sql!("r.root_no ?", Sql::among(roots)));
            (vec![from_resources(Sql::all([Some(sql!("r.key = ?", key)), in_trees]))], 0)
        }
        (_, Some(parent)) => (vec![from_resources(sql!("r.nested_in = ?", parent))], 0),
        _ if filter.name.is_some()
            && are_at_most(tx, 100, sql!("resources r WHERE r.name_key = ?", filter.name)).await? =>
        {
            (vec![from_resources(sql!("r.name_key = ?", filter.name))], 0)
        }
        // One org's resources are in order in their index already, however many there are.
        _ if scope.org.is_some() && scope.lineages.is_empty() && window.search.is_none() => {
            let from = sql!("resources r ? WHERE r.org_no = ? AND ?", owner(), scope.org, wanted);
            return window.fetch(tx, ResourceRow::columns(), from, order).await;
        }
        _ => {
            let owned = (!scope.subtrees.is_empty()).then(|| from_orgs(from_subtrees(&scope.subtrees)));
            let shared = (!scope.lineages.is_empty()).then(|| from_lineages(&scope.lineages));
            let parts = [owned, scope.org.map(|org| from_orgs(sql!("o.no = ?", org))), shared];
            let tops = scope.subtrees.iter().filter_map(Path::last_no).chain(scope.org);
            (parts.into_iter().flatten().collect(), super::orgs::totals(tx, tops).await?.resources)
        }
    };
    let source = Source {
        table: "resources r",
        number: "r.no",
        name: "r.name_key",
        names: "resource_names",
        joined: owner(),
        leading: asked.r#type.as_ref().map(|kind| sql!("r.type || '' = ?", kind)),
        gathered,
        is_sorted_by_org: true,
        size,
        wanted,
    };
    let page: Page<ResourceNo> = source.find(tx, order, window).await?;
    rows_of(tx, page, order).await
}

/// A few at a time, so as to stop where their attributes fill the page.
async fn rows_of(tx: &mut Tx, page: Page<ResourceNo>, order: Order) -> Result<Page<ResourceRow>> {
    let (mut items, mut bytes) = (Vec::<ResourceRow>::new(), 0);
    for numbers in page.items.chunks(2 * PAGE_BYTES / ATTRIBUTE_BYTES) {
        let query = sql!("SELECT ? FROM ?", ResourceRow::columns(), live(sql!("r.no ?", Sql::among(numbers))));
        let part = Page { items: numbers.to_vec(), next_cursor: None };
        for row in in_order(part, tx.all(query).await?, |row: &ResourceRow| row.head.no).items {
            if let Some(last) = items.last().filter(|_| bytes > PAGE_BYTES) {
                let name = if let Order::Newest(_) = order { String::new() } else { fold(&last.head.name) };
                return Ok(Page { next_cursor: Some(encode(&(name, last.head.no.0))), items });
            }
            bytes += row.attributes.len();
            items.push(row);
        }
    }
    Ok(Page { items, next_cursor: page.next_cursor })
}

/// Gives resources, as they were read, the attributes that they have here and their next version.
pub async fn set_attributes(tx: &mut WriteTx, resources: &[ResourceRow], now: Timestamp) -> Result<()> {
    if resources.is_empty() {
        return Ok(());
    }
    let numbers = || resources.iter().map(|resource| resource.head.no);
    let rows = Sql::table([
        List::of(numbers()),
        List::of(resources.iter().map(|resource| &resource.attributes)),
        List::of(resources.iter().map(|resource| resource.version + 1)),
    ]);
    let statement = "UPDATE resources SET attributes = t.c1, version = t.c2, updated_at = ? ?";
    tx.run(sql!(statement, now, joined_to(rows, "resources.no", numbers()))).await.map(drop)
}
