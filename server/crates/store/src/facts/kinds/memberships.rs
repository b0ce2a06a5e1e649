//! Who is in which group.

use orgtree_core::change::{Change, Membership, Recorded, StoredFact};
use orgtree_db::{List, Row, Sql, WriteTx, sql};

use super::StoredKind;
use crate::{BATCH_ROWS, Result};

pub const KIND: StoredKind = StoredKind {
    table: "group_members m",
    columns: "m.member_id, m.group_id",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change)),
    last_deletion: |_| None,
    is_followed_by_decisions: true,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    Ok(Recorded::Membership(Membership { member: row.take()?, group: row.take()? }).into())
}

async fn write(tx: &mut WriteTx, change: &Change) -> Result<()> {
    let (joined, left): (Vec<_>, Vec<_>) = change.memberships().edits().partition(|edit| edit.after.is_some());
    let statements = [
        ("INSERT INTO group_members (member_id, group_id) SELECT * FROM ? t", joined),
        ("DELETE FROM group_members WHERE (member_id, group_id) IN (SELECT * FROM ? t)", left),
    ];
    for (statement, edits) in statements {
        for batch in edits.chunks(BATCH_ROWS) {
            let members = List::of(batch.iter().map(|edit| edit.key.member));
            tx.run(sql!(statement, Sql::table([members, List::of(batch.iter().map(|edit| edit.key.group))]))).await?;
        }
    }
    Ok(())
}
