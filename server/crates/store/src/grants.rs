//! Grants: who holds which role at which org.

use orgtree_core::{
    access::Grant,
    ids::{GrantId, PrincipalId},
    numbers::OrgNo,
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::{Page, PrincipalRef},
};
use orgtree_db::{List, Sql, Tx, among_few, each_in_index, each_of, record, sql};

use super::from_subtrees;
use crate::{
    Result, are_at_most, are_few, in_subtrees, lasts, meets, naming,
    orgs::Place,
    paging::{Order, Window},
    principals::REFERENCE,
    roles::ROLE,
    sight::Way,
};

record! {
    pub struct GrantRow {
        id: GrantId = "g.id",
        holder: PrincipalRef = REFERENCE,
        at: Place = Place::columns(),
        role: Role = ROLE,
        expires_at: Option<Timestamp> = "g.expires_at",
    }
}

impl GrantRow {
    pub fn fact(&self) -> Grant {
        Grant {
            id: self.id,
            holder: self.holder.id,
            at: self.at.path.clone(),
            role: self.role.clone().into(),
            expires_at: self.expires_at,
        }
    }
}

const FEW: usize = 100;

const JOINED: &str = "grants g JOIN orgs o ON o.no = g.org_no JOIN principals p ON p.id = g.principal_id
                      JOIN roles ro ON ro.id = g.role";

fn live(condition: Sql) -> Sql {
    sql!("? WHERE o.deleted_with IS NULL AND p.deleted_with IS NULL AND ?", sql!(JOINED), condition)
}

async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<GrantRow>> {
    tx.all(sql!("SELECT ? FROM ? ORDER BY g.no + 0", GrantRow::columns(), live(condition))).await
}

/// For a member list, which also shows the grants of service accounts in the trash, so that they can be removed.
fn listed(condition: Sql) -> Sql {
    sql!("? WHERE o.deleted_with IS NULL AND ?", sql!(JOINED), condition)
}

pub async fn get(tx: &mut Tx, org: OrgNo, id: GrantId) -> Result<Option<GrantRow>> {
    tx.first(sql!("SELECT ? FROM ?", GrantRow::columns(), listed(sql!("g.org_no = ? AND g.id = ?", org, id)))).await
}

pub async fn held_by(tx: &mut Tx, holders: Vec<PrincipalId>) -> Result<Vec<GrantRow>> {
    if holders.is_empty() { Ok(Vec::new()) } else { select(tx, sql!("g.principal_id ?", Sql::among(holders))).await }
}

/// `None` if they are many.
pub async fn few_held_by(tx: &mut Tx, holders: &[PrincipalId]) -> Result<Option<Vec<GrantRow>>> {
    let some = sql!("SELECT no FROM grants WHERE principal_id ? LIMIT ?", Sql::among(holders), FEW + 1);
    let query = "SELECT o.deleted_with IS NULL AND p.deleted_with IS NULL, ? FROM ? WHERE g.no ? ORDER BY g.no + 0";
    let rows: Vec<(bool, GrantRow)> = tx.all(sql!(query, GrantRow::columns(), sql!(JOINED), among_few(some))).await?;
    Ok((rows.len() <= FEW).then(|| rows.into_iter().filter(|(is_live, _)| *is_live).map(|(_, grant)| grant).collect()))
}

pub async fn held_in_trees(tx: &mut Tx, holders: &[PrincipalId], roots: &[OrgNo]) -> Result<Vec<GrantRow>> {
    let at = each_of("orgs", "o", sql!("o.no = g.org_no AND o.root_no ?", Sql::among(roots)));
    select(
        tx,
        sql!("g.no ?", among_few(sql!("SELECT g.no FROM grants g ? WHERE g.principal_id ?", at, Sql::among(holders)))),
    )
    .await
}

pub async fn at(tx: &mut Tx, orgs: Vec<OrgNo>) -> Result<Vec<GrantRow>> {
    select(tx, sql!("g.org_no ?", Sql::among(orgs))).await
}

pub async fn within(tx: &mut Tx, tops: &[Path]) -> Result<Vec<GrantRow>> {
    select(tx, from_subtrees(tops)).await
}

/// What these principals hold above a subtree, and then in it.
pub async fn held_meeting(tx: &mut Tx, holders: &[PrincipalId], top: &Path) -> Result<Vec<GrantRow>> {
    let tops = std::slice::from_ref(top);
    let held = sql!("g.principal_id ?", Sql::among(holders));
    // Whoever sets tenants up holds a role in each, and a small tenant's list should not read them all.
    let from = if !are_at_most(tx, (FEW * holders.len()) as u64, sql!("grants g WHERE ?", held.clone())).await?
        && are_at_most(tx, FEW as u64, sql!("orgs o WHERE ?", from_subtrees(tops))).await?
    {
        sql!("orgs o ?", each_in_index("grants", "g", "grants_by_org", sql!("g.org_no = o.no AND ?", held.clone())))
    } else {
        sql!("grants g ?", each_of("orgs", "o", sql!("o.no = g.org_no")))
    };
    let query = "SELECT ? FROM ? JOIN principals p ON p.id = g.principal_id JOIN roles ro ON ro.id = g.role
                 WHERE ? AND o.deleted_with IS NULL AND ? ORDER BY ?, g.no";
    tx.all(sql!(query, GrantRow::columns(), from, held, meets(tops), in_subtrees(tops))).await
}

/// The orgs of these subtrees at which some people hold a role that has not expired, also through a group.
pub async fn places_within(
    tx: &mut Tx,
    people: &[PrincipalId],
    tops: &[Path],
    now: Timestamp,
) -> Result<Vec<(PrincipalId, Place)>> {
    if people.is_empty() || tops.is_empty() {
        return Ok(Vec::new());
    }
    let identities = "SELECT t.c0 AS person, t.c0 AS holder FROM ? t
                      UNION ALL SELECT member_id, group_id FROM group_members WHERE member_id ? AND ?";
    let identities = sql!(identities, Sql::table([List::of(people)]), Sql::among(people), lasts("expires_at", now));
    let held = each_of("grants", "g", sql!("g.principal_id = i.holder AND coalesce(g.expires_at > ?, TRUE)", now));
    let at = each_of("orgs", "o", sql!("o.no = g.org_no AND o.deleted_with IS NULL"));
    tx.all(sql!("SELECT i.person, ? FROM (?) i ? ? WHERE ?", Place::columns(), identities, held, at, in_subtrees(tops)))
        .await
}

/// The grants that these principals hold at roots in the trash.
pub async fn held_at_deleted_roots(tx: &mut Tx, holders: Vec<PrincipalId>) -> Result<Vec<GrantRow>> {
    let query = "SELECT ? FROM ? WHERE g.principal_id ? AND o.parent_no IS NULL AND o.deleted_with IS NOT NULL";
    tx.all(sql!(query, GrantRow::columns(), sql!(JOINED), Sql::among(holders))).await
}

const BY_HOLDER: Order = Order::Ascending("p.name_key", "g.no");

pub async fn list(tx: &mut Tx, orgs: Vec<OrgNo>, window: &Window) -> Result<Page<GrantRow>> {
    let conditions = [Some(sql!("g.org_no ?", Sql::among(orgs))), naming::matching(window, None)];
    window.fetch(tx, GrantRow::columns(), listed(Sql::all(conditions)), BY_HOLDER).await
}

/// The grants of a role in a subtree and above it. It starts from the role's grants or from the subtree's if either are
/// few, and otherwise goes through the holders in order.
pub async fn list_of_role(tx: &mut Tx, role: RoleRef, top: &Path, window: &Window) -> Result<Page<GrantRow>> {
    let tops = std::slice::from_ref(top);
    let org = each_of("orgs", "o", sql!("o.no = g.org_no"));
    let holder = each_of("principals", "p", sql!("p.id = g.principal_id"));
    let mut rare = None;
    let from = if are_few(tx, sql!("grants g WHERE g.role = ?", role)).await? {
        sql!("grants g ? ?", org, holder)
    } else if Way::through(tx, tops).await? == Way::Gathered {
        sql!("orgs o ? ?", each_in_index("grants", "g", "grants_by_org", sql!("g.org_no = o.no")), holder)
    } else {
        rare = naming::rare_matches(tx, window).await?;
        sql!(
            "principals p ? ?",
            each_in_index("grants", "g", "grants_by_principal", sql!("g.principal_id = p.id")),
            org
        )
    };
    let conditions = Sql::all([
        Some(sql!("g.role = ? AND o.deleted_with IS NULL AND ?", role, meets(tops))),
        window.after.as_ref().map(|(name, _)| sql!("p.name_key >= ?", name)),
        naming::matching(window, rare),
    ]);
    let from = sql!("? ? WHERE ?", from, each_of("roles", "ro", sql!("ro.id = g.role")), conditions);
    window.fetch(tx, GrantRow::columns(), from, BY_HOLDER).await
}
