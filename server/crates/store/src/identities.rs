//! Who each user is at identity providers: at most one subject for each issuer.

use orgtree_core::ids::PrincipalId;
use orgtree_db::{Tx, WriteTx, sql};

use crate::Result;

/// Each issuer, with the subject there.
pub async fn of(tx: &mut Tx, user: PrincipalId) -> Result<Vec<(String, String)>> {
    tx.all(sql!("SELECT issuer, subject FROM identities WHERE principal_id = ? ORDER BY issuer", user)).await
}

/// Returns false if the user is already someone else at that issuer.
pub async fn link(tx: &mut WriteTx, user: PrincipalId, issuer: &str, subject: &str) -> Result<bool> {
    let statement = "INSERT INTO identities (issuer, subject, principal_id) VALUES (?, ?, ?) ON CONFLICT DO NOTHING";
    Ok(tx.run(sql!(statement, issuer, subject, user)).await? > 0)
}

/// Returns whether there was a link.
pub async fn unlink(tx: &mut WriteTx, user: PrincipalId, issuer: &str) -> Result<bool> {
    Ok(tx.run(sql!("DELETE FROM identities WHERE principal_id = ? AND issuer = ?", user, issuer)).await? > 0)
}
