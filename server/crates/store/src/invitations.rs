//! Open invitations. One that is used or withdrawn is deleted.

use orgtree_core::{
    ids::{InvitationId, PrincipalId},
    numbers::{ChangeNo, OrgNo},
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::{Page, PrincipalRef},
};
use orgtree_db::{Json, Sql, Tx, WriteTx, among_few, record, sql};

use super::at_orgs::AtOrgs;
use crate::{
    Result,
    credentials::Maker,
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
        role_expires_at: Option<Timestamp> = "i.role_expires_at",
        /// The journal's last change when it was made.
        last_change: ChangeNo = "i.last_change",
 maker: Option<Json<Maker>> = "i.maker",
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

/// The open ones, in the trash too. None, if `given` is empty.
async fn select<T>(tx: &mut Tx, given: &[T], now: Timestamp, condition: Sql) -> Result<Vec<InvitationRow>> {
    if given.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT ? FROM ? WHERE i.expires_at > ? AND ? ORDER BY i.no + 0";
    tx.all(sql!(query, InvitationRow::columns(), sql!(JOINED), now, condition)).await
}

pub async fn to_address(tx: &mut Tx, email: &str, now: Timestamp) -> Result<Vec<InvitationRow>> {
    select(tx, &[email], now, sql!("i.email = ?", email)).await
}

pub async fn at(tx: &mut Tx, orgs: &[OrgNo], now: Timestamp) -> Result<Vec<InvitationRow>> {
    select(tx, orgs, now, sql!("i.org_no ?", Sql::among(orgs))).await
}

pub async fn sent_by(tx: &mut Tx, inviters: &[PrincipalId], now: Timestamp) -> Result<Vec<InvitationRow>> {
    select(tx, inviters, now, sql!("i.inviter_id ?", Sql::among(inviters))).await
}

pub async fn of_roles(tx: &mut Tx, roles: &[RoleRef], now: Timestamp) -> Result<Vec<InvitationRow>> {
    select(tx, roles, now, sql!("i.role ?", Sql::among(roles))).await
}

/// Unlike those above, it leaves out the trash.
pub async fn within(tx: &mut Tx, tops: &[Path], now: Timestamp) -> Result<Vec<InvitationRow>> {
    select(tx, tops, now, sql!("o.deleted_with IS NULL AND i.no ?", among_few(AtOrgs::of("invitations").within(tops))))
        .await
}

pub async fn by_secret(tx: &mut Tx, digest: &Digest, now: Timestamp) -> Result<Option<InvitationRow>> {
    tx.first(sql!("SELECT ? FROM ?", InvitationRow::columns(), open(now, sql!("i.secret_hash = ?", digest)))).await
}

pub async fn list(tx: &mut Tx, org: OrgNo, now: Timestamp, window: &Window) -> Result<Page<InvitationRow>> {
    let conditions = Sql::all([Some(sql!("i.org_no = ?", org)), window.matching(&["i.email"])]);
    window.fetch(tx, InvitationRow::columns(), open(now, conditions), Order::Ascending("i.email", "i.no")).await
}

pub async fn insert(tx: &mut WriteTx, row: &InvitationRow, digest: &Digest) -> Result<()> {
    let statement =
        "INSERT INTO invitations (id, secret_hash, org_no, email, role, inviter_id, expires_at, role_expires_at,
                                              last_change, maker)
                     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let InvitationRow { id, at, email, role, inviter, expires_at, role_expires_at, last_change, maker } = row;
    tx.run(sql!(
        statement,
        id,
        digest,
        at.no(),
        email,
        role.id,
        inviter.id,
        expires_at,
        role_expires_at,
        last_change,
        maker
    ))
    .await
    .map(drop)
}

pub async fn delete(tx: &mut WriteTx, id: InvitationId) -> Result<()> {
    tx.run(sql!("DELETE FROM invitations WHERE id = ?", id)).await.map(drop)
}

pub async fn delete_expired(tx: &mut WriteTx, now: Timestamp) -> Result<()> {
    tx.run(sql!("DELETE FROM invitations WHERE expires_at <= ?", now)).await.map(drop)
}
