//! Checking every invariant of the stored data, in one snapshot.

use anyhow::ensure;
use orgtree_core::text::listed;
use orgtree_db::{Address, Db, SCHEMA};
use orgtree_store::invariants;

/// One line for each invariant that does not hold, with some of the rows that break it.
pub async fn verify(database: &Address) -> anyhow::Result<Vec<String>> {
    let (db, schema) = Db::existing(database).await?;
    ensure!(schema == SCHEMA, "the database has the older schema {schema}; start the server once to migrate it");
    let mut tx = db.read().await?;
    let mut faults: Vec<String> =
        tx.storage_faults().await?.into_iter().map(|fault| format!("The database file is damaged: {fault}")).collect();
    for (fault, ids) in invariants::broken(&mut tx).await? {
        faults.push(format!("{fault}: {}", listed(ids.iter().map(ToString::to_string))));
    }
    drop(tx);
    db.close().await;
    Ok(faults)
}
