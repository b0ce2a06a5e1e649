//! Where the things are that decisions ask about. It is one statement, so that all of it is of one instant.

use orgtree_core::{access::Item, ids::OrgId, path::Path};
use orgtree_db::{List, Sql, Tx, each_of, record, sql};
use orgtree_logging::internal;
use uuid::Uuid;

use crate::Result;

/// An org or a resource, as a question names it.
#[derive(Clone, Copy)]
pub struct Sought<'a> {
    pub what: What,
    /// A resource's type, unless any will do.
    pub kind: Option<&'a str>,
    pub id: Option<Uuid>,
    /// Counts only if the id finds nothing. It is looked for in the tree of the org beside it.
    pub key: Option<(&'a str, OrgId)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum What {
    Org,
    Resource,
    TrashedResource,
}

impl<'a> Sought<'a> {
    pub fn by_id(what: What, id: Uuid) -> Self {
        Self { what, kind: None, id: Some(id), key: None }
    }

    /// `name` is an id or a key.
    pub fn named(what: What, kind: Option<&'a str>, name: &'a str, near: OrgId) -> Self {
        Self { what, kind, id: Uuid::try_parse(name).ok(), key: Some((name, near)) }
    }
}

#[derive(Clone)]
pub struct Found {
    pub item: Item,
    /// Whether a share may bear on it.
    pub may_be_shared: bool,
}

pub struct Located {
    /// The state of people, grants and policies that these places belong with.
    pub revision: i64,
    /// For each thing sought.
    pub found: Vec<Option<Found>>,
}

record! {
    /// One thing that was found.
    pub struct Hit {
        /// Its index among those sought.
        index: usize = "sought",
        is_by_id: bool = "is_by_id",
        org: Path = "org",
        lineage: Path = "lineage",
        may_be_shared: bool = "may_be_shared",
    }
}

pub async fn locate(tx: &mut Tx, sought: &[Sought<'_>]) -> Result<Located> {
    let parts = [What::Org, What::Resource, What::TrashedResource]
        .into_iter()
        .flat_map(|what| [by_id(what, sought), by_key(what, sought)]);
    // The first row has the revision and no hit, and the others a hit and no revision.
    let revision = "SELECT CAST(sum(count) AS BIGINT) AS revision, CAST(NULL AS BIGINT) AS sought, FALSE AS is_by_id,
                           '' AS org, '' AS lineage, FALSE AS may_be_shared FROM revisions";
    let rows = Sql::join([Some(sql!(revision))].into_iter().chain(parts), " UNION ALL ").unwrap_or_default();
    let rows: Vec<(Option<i64>, Option<Hit>)> =
        tx.all(sql!("SELECT revision, ? FROM (?) x", Hit::columns(), rows)).await?;

    let revision = rows.iter().find_map(|(revision, _)| *revision).ok_or_else(|| internal("there is no revision"))?;
    let mut found = vec![None; sought.len()];
    for Hit { index, is_by_id, org, lineage, may_be_shared } in rows.into_iter().filter_map(|(_, hit)| hit) {
        let slot = found.get_mut(index).ok_or_else(|| internal("something was found that was not sought"))?;
        if is_by_id || slot.is_none() {
            *slot = Some(Found { item: Item { org, lineage }, may_be_shared });
        }
    }
    Ok(Located { revision, found })
}

impl What {
    /// The last three columns of its [`Hit`].
    fn place(self) -> Sql {
        let resource = "o.path, coalesce(r.nested_in, '') || r.no || '.', r.nested_in IS NOT NULL
                        OR (SELECT min(s.resource_no) FROM shares s WHERE s.resource_no = r.no) IS NOT NULL";
        sql!(if self == Self::Resource { resource } else { "o.path, '', FALSE" })
    }

    /// Joins the resource `r` that meets a condition, and its owner `o`.
    fn resource(self, condition: Sql) -> Sql {
        let (resource, owner) = match self {
            Self::TrashedResource => ("TRUE", "coalesce(r.deleted_with, o.deleted_with) IS NOT NULL"),
            _ => ("r.deleted_with IS NULL", "o.deleted_with IS NULL"),
        };
        let resource = each_of("resources", "r", sql!("? AND ?", condition, sql!(resource)));
        sql!("? ?", resource, each_of("orgs", "o", sql!("o.no = r.org_no AND ?", sql!(owner))))
    }
}

/// Those of one sort that have an id or a key, each with its index.
fn having<'a, T>(
    what: What,
    sought: &[Sought<'a>],
    name: fn(&Sought<'a>) -> Option<T>,
) -> Vec<(i64, Option<&'a str>, T)> {
    let alike = (0..).zip(sought).filter(|(_, sought)| sought.what == what);
    alike.filter_map(|(index, sought)| Some((index, sought.kind, name(sought)?))).collect()
}

fn by_id(what: What, sought: &[Sought]) -> Option<Sql> {
    let rows = Some(having(what, sought, |sought| sought.id)).filter(|rows| !rows.is_empty())?;
    let table = Sql::table([
        List::of(rows.iter().map(|(index, ..)| index)),
        List::of(rows.iter().map(|(_, kind, _)| kind)),
        List::of(rows.iter().map(|(.., id)| id)),
    ]);
    let joined = match what {
        What::Org => each_of("orgs", "o", sql!("o.id = t.c2 AND o.deleted_with IS NULL")),
        _ => what.resource(sql!("r.id = t.c2 AND coalesce(r.type = t.c1, TRUE)")),
    };
    Some(sql!("SELECT NULL, t.c0, TRUE, ? FROM ? t ?", what.place(), table, joined))
}

fn by_key(what: What, sought: &[Sought]) -> Option<Sql> {
    let rows = having(what, sought, |sought| sought.key);
    let (.., (_, first)) = *rows.first()?;
    let mut columns = vec![
        List::of(rows.iter().map(|(index, ..)| index)),
        List::of(rows.iter().map(|(_, kind, _)| kind)),
        List::of(rows.iter().map(|(.., (key, _))| key)),
    ];
    // Most groups ask at one decision point, whose root is then looked up once.
    let near = if rows.iter().all(|(.., (_, near))| *near == first) {
        sql!("?", first)
    } else {
        columns.push(List::of(rows.iter().map(|(.., (_, near))| near)));
        sql!("t.c3")
    };
    let root = sql!("(SELECT n.root_no FROM orgs n WHERE n.id = ?)", near);
    let joined = match what {
        What::Org => each_of("orgs", "o", sql!("o.key = t.c2 AND o.root_no = ? AND o.deleted_with IS NULL", root)),
        _ => what.resource(sql!("r.key = t.c2 AND r.root_no = ? AND r.type = t.c1", root)),
    };
    Some(sql!("SELECT NULL, t.c0, FALSE, ? FROM ? t ?", what.place(), Sql::table(columns), joined))
}
