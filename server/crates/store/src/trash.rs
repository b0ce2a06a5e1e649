//! Listing the trash, the latest deletion first.

use orgtree_core::{numbers::OrgNo, path::Path, time::Timestamp};
use orgtree_db::{Sql, Tx, each_of, record, sql};
use uuid::Uuid;

use super::{MOST_GATHERED, from_subtrees, orgs::totals};
use crate::{Result, in_subtrees, orgs::OrgRow, paging::Window, resources::Head};

record! {
    pub struct DeletedOrg {
        org: OrgRow = OrgRow::columns(),
        at: Timestamp = "o.deleted_at",
        by: String = "o.deleted_by",
    }
}

record! {
    pub struct DeletedResource {
        resource: Head = Head::columns(),
        at: Timestamp = "r.deleted_at",
        /// An earlier release stored none for a resource that one plan both created and deleted.
        by: String = "coalesce(r.deleted_by, '')",
        count: u64 = "(SELECT count(*) FROM resources y WHERE y.deleted_with = r.no)",
    }
}

/// A place in the trash's order.
pub type Deletion = (Timestamp, Uuid);

/// What was deleted by name, up to one more than a page of it.
#[derive(Clone, Copy)]
pub struct TrashPage<'a> {
    pub window: &'a Window,
    /// What was deleted by then is as good as purged.
    pub since: Timestamp,
    pub past: Option<Deletion>,
}

impl TrashPage<'_> {
    /// The end of a query for the deleted thing `x`.
    fn of(self, condition: Sql) -> Sql {
        let past = self.past.map(|(at, id)| sql!("x.deleted_at <= ? AND (x.deleted_at < ? OR x.id > ?)", at, at, id));
        let conditions = Sql::all([Some(condition), past, self.window.matching(&["x.name_key"])]);
        sql!(
            "x.deleted_at > ? AND ? ORDER BY x.deleted_at DESC, x.id LIMIT ?",
            self.since,
            conditions,
            self.window.limit + 1
        )
    }
}

pub enum Orgs {
    Under(Vec<Path>),
    Numbered(Vec<OrgNo>),
}

pub async fn orgs(tx: &mut Tx, which: &Orgs, page: TrashPage<'_>) -> Result<Vec<DeletedOrg>> {
    if let Orgs::Under(tops) = which
        && is_small(tx, tops).await?
    {
        let itself = each_of("orgs", "x", sql!("x.no = o.no"));
        return tx
            .all(sql!("SELECT ? FROM orgs o ? WHERE ?", DeletedOrg::columns(), itself, page.of(from_subtrees(tops))))
            .await;
    }
    let which = match which {
        Orgs::Under(tops) => in_subtrees(tops),
        Orgs::Numbered(numbers) => sql!("x.no ?", Sql::among(numbers)),
    };
    let itself = each_of("orgs", "o", sql!("o.no = x.no"));
    tx.all(sql!("SELECT ? FROM orgs x ? WHERE ?", DeletedOrg::columns(), itself, page.of(which))).await
}

pub async fn resources(tx: &mut Tx, tops: &[Path], page: TrashPage<'_>) -> Result<Vec<DeletedResource>> {
    let is_small = is_small(tx, tops).await?;
    let from = match is_small {
        true => sql!(
            "orgs o ? ?",
            each_of("resources", "r", sql!("r.org_no = o.no AND r.deleted_with IS NOT NULL")),
            each_of("resources", "x", sql!("x.no = r.no"))
        ),
        false => sql!(
            "resources x ? ?",
            each_of("resources", "r", sql!("r.no = x.no")),
            each_of("orgs", "o", sql!("o.no = r.org_no"))
        ),
    };
    let owners = if is_small { from_subtrees(tops) } else { in_subtrees(tops) };
    tx.all(sql!("SELECT ? FROM ? WHERE ?", DeletedResource::columns(), from, page.of(owners))).await
}

/// Whether to go through all that is in these subtrees. Otherwise a query goes through everybody's trash.
async fn is_small(tx: &mut Tx, tops: &[Path]) -> Result<bool> {
    let all = totals(tx, tops.iter().filter_map(Path::last_no)).await?;
    Ok(all.orgs + all.resources <= MOST_GATHERED)
}
