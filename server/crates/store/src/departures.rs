//! Who has been removed from which subtree, and when. Only the latest removal counts.

use orgtree_core::{
    ids::PrincipalId,
    numbers::{ChangeNo, OrgNo},
};
use orgtree_db::{Tx, WriteTx, record, sql};

use crate::Result;

record! {
    pub struct DepartureRow {
        person: PrincipalId = "principal_id",
        top: OrgNo = "org_no",
        change: ChangeNo = "change_no",
    }
}

pub(super) async fn note(tx: &mut WriteTx, departures: &[(PrincipalId, OrgNo)], change: ChangeNo) -> Result<()> {
    for (person, top) in departures {
        let statement = "INSERT INTO departures (principal_id, org_no, change_no) VALUES (?, ?, ?)
                         ON CONFLICT (org_no, principal_id) DO UPDATE SET change_no = excluded.change_no";
        tx.run(sql!(statement, person, top, change)).await?;
    }
    Ok(())
}

pub async fn after(tx: &mut Tx, change: ChangeNo) -> Result<Vec<DepartureRow>> {
    tx.all(sql!("SELECT ? FROM departures WHERE change_no > ?", DepartureRow::columns(), change)).await
}
