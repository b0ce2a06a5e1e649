//! Policies.

use orgtree_core::{
    access::Deny,
    ids::{PolicyId, PrincipalId},
    path::Path,
    permission::Permissions,
    wire::PolicyKind,
};

use super::{in_subtrees, orgs::Place};
use crate::{
    Result,
    db::{Json, Sql, Tx, contains, record, sql, then_join},
};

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
    pub fn deny(&self) -> Option<Deny> {
        (self.kind == PolicyKind::Deny).then(|| Deny {
            id: self.id,
            at: self.at.path.clone(),
            permissions: self.permissions.clone(),
            except: self.except.0.clone(),
        })
    }

    pub fn allowed_types(&self) -> Option<&[String]> {
        (self.kind == PolicyKind::AllowedTypes).then_some(&self.types.0)
    }
}

/// Policies are few and orgs many, so every query starts from the policies.
async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<PolicyRow>> {
    let query = "SELECT ? FROM policies y ? orgs o ON o.no = y.org_no WHERE o.deleted_with IS NULL AND ? ORDER BY y.no";
    tx.all(sql!(query, PolicyRow::columns(), then_join(), condition)).await
}

pub async fn at(tx: &mut Tx, mut orgs: Vec<i64>) -> Result<Vec<PolicyRow>> {
    if orgs.is_empty() {
        return Ok(Vec::new());
    }
    orgs.sort_unstable();
    orgs.dedup();
    select(tx, sql!("y.org_no ?", Sql::among(orgs))).await
}

pub async fn within(tx: &mut Tx, tops: &[Path]) -> Result<Vec<PolicyRow>> {
    if tops.is_empty() { Ok(Vec::new()) } else { select(tx, in_subtrees(tops)).await }
}

/// The deny policies of the trees that these orgs are in.
pub async fn denies_in_trees_of(tx: &mut Tx, orgs: &[Path]) -> Result<Vec<Deny>> {
    let roots: std::collections::BTreeSet<i64> = orgs.iter().filter_map(Path::root).collect();
    let rows = select(tx, sql!("y.kind = 'deny' AND o.root_no ?", Sql::among(roots))).await?;
    Ok(rows.iter().filter_map(PolicyRow::deny).collect())
}

/// Includes those in the trash, which no live path passes.
pub async fn every_deny(tx: &mut Tx) -> Result<Vec<Deny>> {
    let rows: Vec<PolicyRow> =
        tx.all(sql!("SELECT ? FROM policies y ? orgs o ON o.no = y.org_no", PolicyRow::columns(), then_join())).await?;
    Ok(rows.iter().filter_map(PolicyRow::deny).collect())
}

pub async fn exempting(tx: &mut Tx, principal: PrincipalId) -> Result<Vec<PolicyRow>> {
    select(tx, contains("y.exempt", &principal.to_string())).await
}

/// Inserts a policy, or rewrites the one with that id.
pub async fn put(tx: &mut Tx, policy: &PolicyRow) -> Result<()> {
    let statement =
        "INSERT INTO policies (id, org_no, kind, permissions, exempt, types, version) VALUES (?, ?, ?, ?, ?, ?, ?)
                     ON CONFLICT (id) DO UPDATE SET permissions = excluded.permissions, exempt = excluded.exempt,
                         types = excluded.types, version = excluded.version";
    let PolicyRow { id, at, kind, permissions, except, types, version } = policy;
    tx.run(sql!(statement, id, at.no(), kind, permissions, except, types, version)).await.map(drop)
}

pub async fn delete(tx: &mut Tx, id: PolicyId) -> Result<()> {
    tx.run(sql!("DELETE FROM policies WHERE id = ?", id)).await.map(drop)
}
