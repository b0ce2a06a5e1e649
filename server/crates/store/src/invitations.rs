//! Open invitations. One that is used or withdrawn is deleted.

use orgtree_core::{
    ids::InvitationId,
    numbers::OrgNo,
    role::Role,
    time::Timestamp,
    wire::{Page, PrincipalRef},
};
use orgtree_db::{Sql, Tx, WriteTx, record, sql};

use crate::{
    Result,
    digest::Digest,
    orgs::Place,
    paging::{Order, Window},
    principals::REFERENCE,
    roles::ROLE,
};

record! {
    pub struct InvitationRow {
        id: InvitationId = "i.id",
        at: Place = Place::columns(),
        email: String = "i.email",
        role: Role = ROLE,
        inviter: PrincipalRef = REFERENCE,
        expires_at: Timestamp = "i.expires_at",
    }
}

const JOINED: &str = "invitations i JOIN orgs o ON o.no = i.org_no JOIN roles ro ON ro.id = i.role
                      JOIN principals p ON p.id = i.inviter_id";

fn open(now: Timestamp, condition: Sql) -> Sql {
    sql!("? WHERE o.deleted_with IS NULL AND i.expires_at > ? AND ?", sql!(JOINED), now, condition)
}

pub async fn get(tx: &mut Tx, org: OrgNo, id: InvitationId, now: Timestamp) -> Result<Option<InvitationRow>> {
    tx.first(sql!("SELECT ? FROM ?", InvitationRow::columns(), open(now, sql!("i.org_no = ? AND i.id = ?", org, id))))
        .await
}

/// The open invitations to an address, in the trash too.
pub async fn to_address(tx: &mut Tx, email: &str, now: Timestamp) -> Result<Vec<InvitationRow>> {
    let query = "SELECT ? FROM ? WHERE i.expires_at > ? AND i.email = ? ORDER BY i.no";
    tx.all(sql!(query, InvitationRow::columns(), sql!(JOINED), now, email)).await
}

/// The open invitations to these orgs, in the trash too.
pub async fn at(tx: &mut Tx, orgs: &[OrgNo], now: Timestamp) -> Result<Vec<InvitationRow>> {
    if orgs.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT ? FROM ? WHERE i.expires_at > ? AND i.org_no ?";
    tx.all(sql!(query, InvitationRow::columns(), sql!(JOINED), now, Sql::among(orgs))).await
}

pub async fn by_secret(tx: &mut Tx, digest: &Digest, now: Timestamp) -> Result<Option<InvitationRow>> {
    tx.first(sql!("SELECT ? FROM ?", InvitationRow::columns(), open(now, sql!("i.secret_hash = ?", digest)))).await
}

pub async fn list(tx: &mut Tx, org: OrgNo, now: Timestamp, window: &Window) -> Result<Page<InvitationRow>> {
    let conditions = Sql::all([Some(sql!("i.org_no = ?", org)), window.matching(&["i.email"])]);
    window.fetch(tx, InvitationRow::columns(), open(now, conditions), Order::Ascending("i.email", "i.no")).await
}

pub async fn insert(tx: &mut WriteTx, row: &InvitationRow, digest: &Digest) -> Result<()> {
    let statement = "INSERT INTO invitations (id, secret_hash, org_no, email, role, inviter_id, expires_at) VALUES (?, ?, ?, ?, ?, ?, ?)";
    tx.run(sql!(statement, row.id, digest, row.at.no(), &row.email, row.role.id, row.inviter.id, row.expires_at))
        .await
        .map(drop)
}

pub async fn delete(tx: &mut WriteTx, id: InvitationId) -> Result<()> {
    tx.run(sql!("DELETE FROM invitations WHERE id = ?", id)).await.map(drop)
}

pub async fn delete_expired(tx: &mut WriteTx, now: Timestamp) -> Result<()> {
    tx.run(sql!("DELETE FROM invitations WHERE expires_at <= ?", now)).await.map(drop)
}
