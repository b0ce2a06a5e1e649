//! Who provisioned a user. A provisioner is a token's holder, or the org whose directory it is.

use orgtree_core::ids::PrincipalId;
use orgtree_db::{Tx, WriteTx, record, sql};
use uuid::Uuid;

use crate::Result;

record! {
    pub struct Provisioned {
        /// Whether it is the provisioner who last deactivated them.
        is_suspended: bool = "suspended",
    }
}

pub async fn insert(tx: &mut WriteTx, user: PrincipalId, by: Uuid) -> Result<()> {
    tx.run(sql!("INSERT INTO provisioned_users (user_id, provisioner) VALUES (?, ?)", user, by)).await.map(drop)
}

/// `None` unless this is who provisioned them.
pub async fn by(tx: &mut Tx, user: PrincipalId, provisioner: Uuid) -> Result<Option<Provisioned>> {
    let query = "SELECT ? FROM provisioned_users WHERE user_id = ? AND provisioner = ?";
    tx.first(sql!(query, Provisioned::columns(), user, provisioner)).await
}

/// Whether their provisioner has deactivated them, and so could reactivate them.
pub async fn is_suspended(tx: &mut Tx, user: PrincipalId) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM provisioned_users WHERE user_id = ? AND suspended", user)).await
}

pub async fn note_deactivation(tx: &mut WriteTx, user: PrincipalId, by: Uuid) -> Result<()> {
    tx.run(sql!("UPDATE provisioned_users SET suspended = (provisioner = ?) WHERE user_id = ?", by, user))
        .await
        .map(drop)
}
