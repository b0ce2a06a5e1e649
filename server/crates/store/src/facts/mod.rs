//! The facts that access follows from, as a change reads and writes them. Unlike the rest of the store, this includes
//! the trash.
//!
//! [`write`] is the only code that alters these facts, and it takes nothing but a change that has passed the laws.

mod kinds;
pub mod past;
pub mod select;
mod write;

use orgtree_core::{
    change::{Fact, FactKind, Membership, MembershipFact, PrincipalFact, Recorded, StoredFact},
    ids::PrincipalId,
    numbers::OrgNo,
    time::Timestamp,
    wire::PrincipalKind,
};
use orgtree_db::{Json, Row, Sql, Tx, json_rows, sql};
use orgtree_logging::internal;
use serde::Deserialize;

pub use self::write::{Metadata, write};
use crate::Result;

/// Some facts of one kind. [`select`] has all that there are.
pub struct Selection {
    kind: FactKind,
    /// The tables and the `WHERE` clause. `None` if it is plain that nothing matches.
    from: Option<Sql>,
    /// Whether a row is a group with all its members, which brings the members' own facts too.
    is_by_group: bool,
}

impl Selection {
    fn new(kind: FactKind, from: Option<Sql>) -> Self {
        Self { kind, from, is_by_group: false }
    }
}

type Take<'a> = dyn FnMut(StoredFact) + Send + 'a;

/// Hands the facts over one at a time.
pub async fn read(tx: &mut Tx, Selection { kind, from, is_by_group }: Selection, take: &mut Take<'_>) -> Result<()> {
    let Some(from) = from else { return Ok(()) };
    if is_by_group {
        let members = json_rows("p.id", "p.kind, p.org_no, CAST(p.active AS INTEGER), p.name, m.expires_at");
        let query = sql!("SELECT m.group_id, ? FROM ?", members, from);
        return tx.each(query, &mut |mut row| read_group(&mut row, take).map_err(internal)).await;
    }
    let stored = kinds::of(kind);
    let query = sql!("SELECT ? FROM ?", sql!(stored.columns), from);
    tx.each(query, &mut |mut row| (stored.read)(&mut row).map(&mut *take).map_err(internal)).await
}

/// A group's members come as JSON in one row, since SQLite's driver takes several times as long to hand over a row as
/// SQLite takes to find it.
#[derive(Deserialize)]
struct Member {
    id: PrincipalId,
    kind: PrincipalKind,
    home: Option<OrgNo>,
    active: u8,
    name: String,
    expires_at: Option<i64>,
}

fn read_group(row: &mut Row, take: &mut Take) -> sqlx::Result<()> {
    let (group, Json(members)): (_, Json<Vec<Member>>) = row.take()?;
    for Member { id, kind, home, active, name, expires_at } in members {
        let home = home.map(|home| home.0);
        take(Recorded::Principal(id, PrincipalFact { kind, home, active: active == 1, name }).into());
        take(MembershipFact::until(expires_at.map(Timestamp)).recorded(Membership { member: id, group }).into());
    }
    Ok(())
}
