//! Who is in which group, and until when.

use orgtree_core::change::{Change, Fact, Membership, MembershipFact, StoredFact};
use orgtree_db::{List, Row, Sql, WriteTx, sql};

use super::{StoredKind, kept, removed};
use crate::{BATCH_ROWS, Result};

pub const KIND: StoredKind = StoredKind {
    table: "group_members m",
    columns: "m.member_id, m.group_id, m.expires_at",
    read,
    write: |tx, writing| Box::pin(write(tx, writing.change)),
    last_deletion: |_| None,
    is_followed_by_decisions: true,
};

fn read(row: &mut Row) -> sqlx::Result<StoredFact> {
    let (member, group, expires_at) = row.take()?;
    Ok(MembershipFact::until(expires_at).recorded(Membership { member, group }).into())
}

async fn write(tx: &mut WriteTx, change: &Change) -> Result<()> {
    for batch in kept(change.membership_facts()).chunks(BATCH_ROWS) {
        let rows = Sql::table([
            List::of(batch.iter().map(|(key, _)| key.member)),
            List::of(batch.iter().map(|(key, _)| key.group)),
            List::of(batch.iter().map(|(_, fact)| fact.expires_at)),
        ]);
        let statement = "INSERT INTO group_members (member_id, group_id, expires_at) SELECT * FROM ? t WHERE TRUE
                         ON CONFLICT (member_id, group_id) DO UPDATE SET expires_at = excluded.expires_at";
        tx.run(sql!(statement, rows)).await?;
    }
    for batch in removed(change.membership_facts()).chunks(BATCH_ROWS) {
        let rows =
            Sql::table([List::of(batch.iter().map(|key| key.member)), List::of(batch.iter().map(|key| key.group))]);
        tx.run(sql!("DELETE FROM group_members WHERE (member_id, group_id) IN (SELECT * FROM ? t)", rows)).await?;
    }
    Ok(())
}
