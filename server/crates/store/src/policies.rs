//! Policies.

use orgtree_core::{
    access::Deny,
    change::PolicyFact,
    ids::{PolicyId, PrincipalId},
    numbers::OrgNo,
    path::Path,
    permission::Permissions,
    wire::PolicyKind,
};
use orgtree_db::{Json, Sql, Tx, among_few, record, sql, then_join};

use super::at_orgs::AtOrgs;
use crate::{Result, orgs::Place};

record! {
    pub struct PolicyRow {
        id: PolicyId = "y.id",
        at: Place = Place::columns(),
        kind: PolicyKind = "y.kind",
        permissions: Permissions = "y.permissions",
        except: Json<Vec<PrincipalId>> = "y.exempt",
        types: Json<Vec<String>> = "y.types",
        version: i64 = "y.version",
    }
}

impl PolicyRow {
    /// A fact has no version, so this one's is 0.
    pub fn of(id: PolicyId, fact: &PolicyFact, at: Place) -> Self {
        let PolicyFact { kind, permissions, except, types, .. } = fact.clone();
        Self { id, at, kind, permissions, except: Json(except), types: Json(types), version: 0 }
    }

    pub fn deny(&self) -> Option<Deny> {
        (self.kind == PolicyKind::Deny).then(|| Deny {
            id: self.id,
            at: self.at.path.clone(),
            permissions: self.permissions.clone(),
            except: self.except.0.clone(),
        })
    }
}

/// Includes the trash, which no live path passes, since a deny also hides what is there.
async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<PolicyRow>> {
    let query = "SELECT ? FROM policies y ? orgs o ON o.no = y.org_no WHERE ? ORDER BY y.no + 0";
    tx.all(sql!(query, PolicyRow::columns(), then_join(), condition)).await
}

pub async fn at(tx: &mut Tx, mut orgs: Vec<OrgNo>) -> Result<Vec<PolicyRow>> {
    if orgs.is_empty() {
        return Ok(Vec::new());
    }
    orgs.sort_unstable();
    orgs.dedup();
    select(tx, sql!("y.org_no ?", Sql::among(orgs))).await
}

/// The policies in these subtrees, and above them.
pub async fn meeting(tx: &mut Tx, tops: &[Path]) -> Result<Vec<PolicyRow>> {
    select(tx, sql!("y.no ?", among_few(AtOrgs::of("policies").meeting(tops)))).await
}

pub async fn denies_meeting(tx: &mut Tx, tops: &[Path]) -> Result<Vec<Deny>> {
    Ok(meeting(tx, tops).await?.iter().filter_map(PolicyRow::deny).collect())
}

pub async fn denies_at(tx: &mut Tx, orgs: Vec<OrgNo>) -> Result<Vec<Deny>> {
    Ok(at(tx, orgs).await?.iter().filter_map(PolicyRow::deny).collect())
}
