//! Shares of single resources.

use orgtree_core::{
    access::{Reach, Recipient, Share},
    ids::{PrincipalId, ShareId},
    numbers::{OrgNo, ResourceNo},
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::{Page, PrincipalRef},
};
use orgtree_db::{Sql, Tx, among_few, each_of, record, sql, unindexed};

use super::{at_orgs::AtOrgs, from_subtrees};
use crate::{
    Result, in_subtrees, not_denied,
    orgs::Place,
    paging::{Order, Window},
    principals::REFERENCE,
    resources::{Among, Head, LIVE},
    roles::ROLE,
};

record! {
    pub struct ShareRow {
        id: ShareId = "s.id",
        resource: Head = Head::columns(),
        principal: Option<PrincipalRef> = REFERENCE,
        org: Option<Place> = "so.id, so.path, so.name",
        role: Role = ROLE,
        expires_at: Option<Timestamp> = "s.expires_at",
        created_by: PrincipalId = "s.created_by",
        recipient_in_trash: bool = "(p.deleted_with IS NOT NULL OR so.deleted_with IS NOT NULL)",
    }
}

impl ShareRow {
    pub fn fact(&self) -> Share {
        let to = match &self.principal {
            Some(principal) => Recipient::Principal(principal.id),
            None => Recipient::Org(self.org.as_ref().map(|org| org.path.clone()).unwrap_or_default()),
        };
        Share { id: self.id, resource: self.resource.no.0, to, role: self.role.clone(), expires_at: self.expires_at }
    }
}

const RECIPIENT_IS_LIVE: &str = "p.deleted_with IS NULL AND so.deleted_with IS NULL";

fn joined(condition: Sql) -> Sql {
    let from = "shares s JOIN resources r ON r.no = s.resource_no JOIN orgs o ON o.no = r.org_no
                JOIN roles ro ON ro.id = s.role LEFT JOIN principals p ON p.id = s.principal_id
                LEFT JOIN orgs so ON so.no = s.org_no WHERE ? AND ?";
    sql!(from, sql!(LIVE), condition)
}

async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<ShareRow>> {
    select_with_any_recipient(tx, sql!("? AND ?", sql!(RECIPIENT_IS_LIVE), condition)).await
}

async fn select_with_any_recipient(tx: &mut Tx, condition: Sql) -> Result<Vec<ShareRow>> {
    tx.all(sql!("SELECT ? FROM ? ORDER BY s.no + 0", ShareRow::columns(), joined(condition))).await
}

/// Whether the shares out of these orgs' subtrees are found sooner by going through all that is there, than through every
/// share of the installation. Each of those takes two scattered lookups, and so counts fourfold.
fn holds_little(tops: impl Iterator<Item = OrgNo>) -> Sql {
    let condition = "(SELECT coalesce(sum(org_count + resource_count), 0) FROM orgs WHERE no ?)
                     < 4 * (SELECT coalesce(max(no), 0) FROM shares)";
    sql!(condition, Sql::among(tops))
}

pub async fn are_found_from_below(tx: &mut Tx, tops: Vec<OrgNo>) -> Result<bool> {
    tx.one(sql!("SELECT ?", holds_little(tops.into_iter()))).await
}

/// Finds the shares `s` of the resources that these subtrees own. Includes the trash. Only one half of the query is run.
pub(super) fn owned_in(tops: &[Path]) -> Sql {
    let holds_little = || holds_little(tops.iter().filter_map(Path::last_no));
    let from_orgs = sql!(
        "SELECT s.no FROM (SELECT 1 WHERE ?) chosen CROSS JOIN orgs o ? ? WHERE ?",
        holds_little(),
        each_of("resources", "r", sql!("r.org_no = o.no")),
        each_of("shares", "s", sql!("s.resource_no = r.no")),
        from_subtrees(tops)
    );
    let from_shares = sql!(
        "SELECT s.no FROM (SELECT 1 WHERE NOT (?)) chosen CROSS JOIN shares s ? ? WHERE s.resource_no > 0 AND ?",
        holds_little(),
        each_of("resources", "r", sql!("r.no = s.resource_no")),
        each_of("orgs", "o", sql!("o.no = r.org_no")),
        in_subtrees(tops)
    );
    sql!("s.no ?", among_few(sql!("? UNION ALL ?", from_orgs, from_shares)))
}

pub async fn on(tx: &mut Tx, resources: Vec<ResourceNo>) -> Result<Vec<ShareRow>> {
    if resources.is_empty() { Ok(Vec::new()) } else { select(tx, sql!("s.resource_no ?", Sql::among(resources))).await }
}

/// Also those whose recipient is in the trash, which give nothing but can be removed.
pub async fn listed_on(tx: &mut Tx, resources: &[ResourceNo]) -> Result<Vec<ShareRow>> {
    select_with_any_recipient(tx, sql!("s.resource_no ?", Sql::among(resources))).await
}

/// A role's shares of a subtree's resources, as far as those are in a reach or in some lineages.
pub async fn list_of_role(
    tx: &mut Tx,
    role: RoleRef,
    top: &Path,
    (reach, lineages): (Reach, Vec<Path>),
    window: &Window,
) -> Result<Page<ShareRow>> {
    let readable = Among { subtrees: reach.granted.clone(), org: None, lineages };
    let wanted = Sql::all([Some(sql!("s.role = ?", role)), Some(readable.condition()), not_denied(&reach)]);
    let conditions = [owned_in(std::slice::from_ref(top)), unindexed(wanted), sql!(RECIPIENT_IS_LIVE)];
    let conditions = conditions.into_iter().chain(window.matching(&["r.name_key"]));
    window.fetch(tx, ShareRow::columns(), joined(Sql::all(conditions)), Order::Ascending("r.name_key", "s.no")).await
}

/// The shares with the orgs of these subtrees.
pub async fn into_orgs(tx: &mut Tx, tops: &[Path]) -> Result<Vec<ShareRow>> {
    if tops.is_empty() {
        return Ok(Vec::new());
    }
    select(tx, sql!("s.no ?", among_few(AtOrgs::of("shares").within(&Path::topmost(tops.to_vec()))))).await
}

pub async fn is_any_with_an_org(tx: &mut Tx) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM shares WHERE org_no > 0")).await
}

/// The shares with any org of the resources that a subtree owns.
pub async fn with_orgs_out_of(tx: &mut Tx, top: &Path) -> Result<Vec<ShareRow>> {
    select(tx, sql!("? AND ?", owned_in(std::slice::from_ref(top)), unindexed(sql!("s.org_no > 0")))).await
}

pub async fn held_by(tx: &mut Tx, principals: Vec<PrincipalId>) -> Result<Vec<ShareRow>> {
    select(tx, sql!("s.principal_id ?", Sql::among(principals))).await
}
