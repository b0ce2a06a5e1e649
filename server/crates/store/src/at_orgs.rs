//! Finding the rows that belong to the orgs of some subtrees, at the cost of whichever are fewer.
//!
//! A large subtree has far more orgs than the whole installation has policies, and a small tenant far fewer. So each query
//! has one half that starts from the orgs and one that starts from the rows, and only one of them is run.

use orgtree_core::path::Path;
use orgtree_db::{Sql, each_of, sql, unindexed};

use super::{from_subtrees, in_subtrees};

/// A table with a column of orgs.
pub(super) struct AtOrgs {
    table: &'static str,
    /// Of the table's alias `z`. It has an index.
    column: &'static str,
}

impl AtOrgs {
    /// The orgs that name a billing org, by that one.
    pub const BILLED: Self = Self { table: "orgs", column: "z.billing_no" };

    pub fn of(table: &'static str) -> Self {
        Self { table, column: "z.org_no" }
    }

    /// A query for the numbers of the rows at orgs in these subtrees, the trash included.
    pub fn within(&self, tops: &[Path]) -> Sql {
        let (table, column) = (|| sql!(self.table), || sql!(self.column));
        let orgs = "SELECT CAST(coalesce(sum(org_count), 0) AS BIGINT) FROM orgs WHERE no ?";
        let orgs = sql!(orgs, Sql::among(tops.iter().filter_map(Path::last_no)));
        let rows_are_more = sql!("EXISTS (SELECT 1 FROM ? z WHERE ? > 0 LIMIT 1 OFFSET (?))", table(), column(), orgs);
        let from_orgs = sql!(
            "SELECT z.no FROM (SELECT 1 WHERE ?) chosen CROSS JOIN orgs o ? WHERE ?",
            rows_are_more.clone(),
            each_of(self.table, "z", sql!("? = o.no", column())),
            from_subtrees(tops)
        );
        let from_rows = sql!(
            "SELECT z.no FROM (SELECT 1 WHERE NOT ?) chosen CROSS JOIN ? z ? WHERE ? > 0 AND ?",
            rows_are_more,
            table(),
            each_of("orgs", "o", sql!("o.no = ?", column())),
            column(),
            unindexed(in_subtrees(tops))
        );
        sql!("? UNION ALL ?", from_orgs, from_rows)
    }

    /// Those above the subtrees too.
    pub fn meeting(&self, tops: &[Path]) -> Sql {
        let above = Sql::among(tops.iter().flat_map(|top| top.orgs().rev().skip(1)));
        sql!(
            "SELECT z.no FROM ? z WHERE ? ? UNION ALL ?",
            sql!(self.table),
            sql!(self.column),
            above,
            self.within(tops)
        )
    }
}
