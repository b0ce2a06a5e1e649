//! Every query, once for both databases. The store knows no rules and no actors.
//!
//! Tables go by the same alias everywhere: `o` orgs, `r` resources, `p` principals, `g` grants, `s` shares, `ro` roles.
//! Unless a function says otherwise, it leaves out what is in the trash. `ORDER BY no + 0` keeps a planner from reading a
//! whole table for its order.

mod at_orgs;
pub mod audit;
pub mod credentials;
pub mod decisions;
pub mod departures;
pub mod digest;
pub mod directories;
pub mod facts;
pub mod filters;
mod finding;
pub mod first_answers;
pub mod givers;
pub mod grants;
pub mod identities;
pub mod invariants;
pub mod invitations;
pub mod journal;
pub mod locating;
pub mod locks;
mod naming;
pub mod orgs;
pub mod paging;
pub mod phrases;
pub mod plans;
pub mod policies;
pub mod principals;
pub mod provisioned;
mod relevance;
pub mod resources;
pub mod revisions;
pub mod roles;
pub mod shares;
pub mod sight;
pub mod tables;
pub mod trash;
pub mod undoing;

use orgtree_core::{access::Reach, path::Path, time::Timestamp};
use orgtree_db::{List, Sql, Tx, among_few, each_of, passes_any, sql};

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// Rows in one statement of a bulk write, which bounds the memory that it takes.
pub const BATCH_ROWS: usize = 5000;

/// With more rows than this, a page of them is found sooner by going through the list in its order than by sorting them.
const MOST_GATHERED: u64 = 2000;

/// Reads no further than it must to tell. `from` is the tables and a `WHERE` clause.
async fn are_at_most(tx: &mut Tx, count: u64, from: Sql) -> Result<bool> {
    Ok(!tx.exists(sql!("SELECT 1 FROM ? LIMIT 1 OFFSET ?", from, count)).await?)
}

async fn are_few(tx: &mut Tx, from: Sql) -> Result<bool> {
    are_at_most(tx, MOST_GATHERED, from).await
}

/// Whether what ends at the time in `column`, if any, still holds.
fn lasts(column: &'static str, now: Timestamp) -> Sql {
    sql!("coalesce(? > ?, TRUE)", sql!(column), now)
}

/// The text that every path in a subtree sorts before.
fn end_of(top: &Path) -> String {
    format!("{top}{}", Path::END)
}

/// Whether the path in `column` is at or below `top`: one index range.
fn under(column: &'static str, top: &Path) -> Sql {
    sql!("(? >= ? AND ? < ?)", sql!(column), top, sql!(column), end_of(top))
}

/// The ranges of these subtrees, as a table: `c0` is the lower bound and `c1` the upper.
fn ranges(tops: &[Path]) -> Sql {
    Sql::table([List::of(tops), List::of(tops.iter().map(end_of))])
}

/// Finds the orgs `o` of these subtrees, for a query that starts from them.
fn from_subtrees(tops: &[Path]) -> Sql {
    match tops {
        [] => sql!("FALSE"),
        [top] => under("o.path", top),
        _ => {
            let orgs = each_of("orgs", "x", sql!("x.path >= t.c0 AND x.path < t.c1"));
            sql!("o.no ?", among_few(sql!("SELECT x.no FROM ? t ?", ranges(tops), orgs)))
        }
    }
}

/// Whether the org `o`, which was found another way, is in one of these subtrees.
fn in_subtrees(tops: &[Path]) -> Sql {
    match tops {
        [] | [_] => from_subtrees(tops),
        _ => passes_any("o.path", tops.iter().filter_map(Path::last), from_subtrees(tops)),
    }
}

/// Whether the org `o` is at or above one of these.
fn on_the_way_to(tops: &[Path]) -> Sql {
    sql!("o.no ?", Sql::among(tops.iter().flat_map(Path::orgs)))
}

/// Whether the org `o` is in one of these subtrees or above one.
fn meets(tops: &[Path]) -> Sql {
    Sql::any([in_subtrees(tops), on_the_way_to(tops)])
}

/// Whether the org `o` is outside the subtrees where a policy denies the permission.
fn not_denied(reach: &Reach) -> Option<Sql> {
    (!reach.denied.is_empty()).then(|| sql!("NOT ?", in_subtrees(&reach.denied)))
}

/// Whether the org `o` is in one of these subtrees but in none of the holes, which lie inside them. It reads only the
/// stretches of paths between the holes.
fn around(tops: &[Path], holes: &[Path]) -> Sql {
    let mut starts = Vec::from_iter(tops.iter().map(Path::to_string).chain(holes.iter().map(end_of)));
    let mut ends = Vec::from_iter(holes.iter().map(Path::to_string).chain(tops.iter().map(end_of)));
    // No two stretches overlap, so each start goes with the end that has its rank.
    starts.sort();
    ends.sort();
    let orgs = each_of("orgs", "x", sql!("x.path >= t.c0 AND x.path < t.c1"));
    sql!("o.no ?", among_few(sql!("SELECT x.no FROM ? t ?", Sql::table([List::of(starts), List::of(ends)]), orgs)))
}

pub fn new_id<T: From<uuid::Uuid>>() -> T {
    uuid::Uuid::new_v4().into()
}
