//! Writing a lawful change, and its journal.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Change, Edit, GrantFact, Lawful, Table},
    ids::{ChangeId, PrincipalId},
    text::fold,
    wire::Attributes,
};
use orgtree_db::{Bind, Json, List, Sql, Tx, sql};

use super::tree;
use crate::{
    BATCH_ROWS, Result, journal,
    revisions::{Stride, Written},
};

/// What is written beside the facts.
pub struct Particulars<'a> {
    pub id: ChangeId,
    pub actor: Option<PrincipalId>,
    /// Whom the trash names as having deleted something.
    pub actor_name: Option<&'a str>,
    /// Those of new resources, by number.
    pub attributes: &'a BTreeMap<i64, Attributes>,
}

pub async fn write(tx: &mut Tx, change: Lawful<'_>, particulars: Particulars<'_>) -> Result<()> {
    let change: &Change = &change;
    let number = journal::begin(tx, particulars.id, change.now(), particulars.actor).await?;
    journal::append(tx, number, change.journal()).await?;
    tree::journal_unknown_resources(tx, number, change).await?;

    let remarked = tree::write_orgs(tx, change, &particulars).await?;
    tree::write_resources(tx, change, &particulars).await?;
    write_principals(tx, change, &remarked).await?;
    write_roles(tx, change).await?;
    write_shares(tx, change).await?;
    if has_edits(change.memberships()) || has_edits(change.grants()) || has_edits(change.policies()) {
        let stride = Stride::begin(tx).await?;
        write_memberships(tx, change).await?;
        write_grants(tx, change).await?;
        write_policies(tx, change).await?;
        stride.end(tx, Written::Holdings(number)).await?;
    }
    // Last, since their removal cascades.
    delete(tx, "principals", "id", removed(change.principals())).await?;
    delete(tx, "roles", "id", removed(change.roles())).await?;
    delete(tx, "resources", "no", removed(change.resources())).await?;
    delete(tx, "orgs", "no", removed(change.orgs())).await
}

fn has_edits<K: Ord + Copy, V: PartialEq>(table: &Table<K, V>) -> bool {
    table.edits().next().is_some()
}

fn removed<K: Ord + Copy, V: PartialEq>(table: &Table<K, V>) -> Vec<K> {
    table.edits().filter(|edit| edit.after.is_none()).map(|edit| edit.key).collect()
}

fn kept<K: Ord + Copy, V: PartialEq>(table: &Table<K, V>) -> Vec<(K, &V)> {
    table.edits().filter_map(|edit| Some((edit.key, edit.after?))).collect()
}

async fn delete<K: Bind>(tx: &mut Tx, table: &'static str, column: &'static str, keys: Vec<K>) -> Result<()> {
    if !keys.is_empty() {
        tx.run(sql!("DELETE FROM ? WHERE ? ?", sql!(table), sql!(column), Sql::among(keys))).await?;
    }
    Ok(())
}

/// `remarked` is the orgs whose place in the trash has changed. What they define follows them.
async fn write_principals(tx: &mut Tx, change: &Change, remarked: &[i64]) -> Result<()> {
    let edited = kept(change.principals());
    if !edited.is_empty() {
        let stride = Stride::begin(tx).await?;
        for (id, fact) in &edited {
            let statement = "UPDATE principals SET org_no = ?, active = ?, version = version + 1 WHERE id = ?";
            tx.run(sql!(statement, fact.home, fact.active, id)).await?;
        }
        stride.end(tx, Written::Principals(edited.iter().map(|(id, _)| *id).collect())).await?;
    }
    let homes: Vec<i64> = edited.iter().filter_map(|(_, fact)| fact.home).chain(remarked.iter().copied()).collect();
    if !homes.is_empty() {
        let statement =
            "UPDATE principals SET deleted_with = (SELECT o.deleted_with FROM orgs o WHERE o.no = principals.org_no)
                         WHERE org_no ?";
        tx.run(sql!(statement, Sql::among(homes))).await?;
    }
    Ok(())
}

async fn write_roles(tx: &mut Tx, change: &Change) -> Result<()> {
    for (id, role) in kept(change.roles()) {
        let statement = "INSERT INTO roles (id, org_no, name, name_key, permissions) VALUES (?, ?, ?, ?, ?)
                         ON CONFLICT (id) DO UPDATE SET org_no = excluded.org_no, name = excluded.name,
                             name_key = excluded.name_key, permissions = excluded.permissions, version = roles.version + 1";
        tx.run(sql!(statement, id, role.home, &role.name, fold(&role.name), &role.permissions)).await?;
    }
    Ok(())
}

async fn write_memberships(tx: &mut Tx, change: &Change) -> Result<()> {
    let (joined, left): (Vec<_>, Vec<_>) = change.memberships().edits().partition(|edit| edit.after.is_some());
    let statements = [
        ("INSERT INTO group_members (member_id, group_id) SELECT * FROM ? t", joined),
        ("DELETE FROM group_members WHERE (member_id, group_id) IN (SELECT * FROM ? t)", left),
    ];
    for (statement, edits) in statements {
        for batch in edits.chunks(BATCH_ROWS) {
            let members = List::of(batch.iter().map(|edit| edit.key.member));
            tx.run(sql!(statement, Sql::table([members, List::of(batch.iter().map(|edit| edit.key.group))]))).await?;
        }
    }
    Ok(())
}

/// A principal holds a role at an org once, so a grant that becomes another is removed before any is written.
async fn write_grants(tx: &mut Tx, change: &Change) -> Result<()> {
    let identity = |grant: &GrantFact| (grant.org, grant.holder, grant.role);
    let gives_way = |edit: &Edit<_, _>| edit.before.is_some() && edit.before.map(identity) != edit.after.map(identity);
    delete(tx, "grants", "id", change.grants().edits().filter(gives_way).map(|edit| edit.key).collect()).await?;
    for batch in kept(change.grants()).chunks(BATCH_ROWS) {
        let rows = Sql::table([
            List::of(batch.iter().map(|(id, _)| id)),
            List::of(batch.iter().map(|(_, grant)| grant.org)),
            List::of(batch.iter().map(|(_, grant)| grant.holder)),
            List::of(batch.iter().map(|(_, grant)| grant.role)),
            List::of(batch.iter().map(|(_, grant)| grant.expires_at)),
        ]);
        let statement = "INSERT INTO grants (id, org_no, principal_id, role, expires_at) SELECT * FROM ? t WHERE TRUE
                         ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at";
        tx.run(sql!(statement, rows)).await?;
    }
    Ok(())
}

async fn write_shares(tx: &mut Tx, change: &Change) -> Result<()> {
    delete(tx, "shares", "id", removed(change.shares())).await?;
    for (id, share) in kept(change.shares()) {
        let statement = "INSERT INTO shares (id, resource_no, principal_id, org_no, role, expires_at, created_by)
                         VALUES (?, ?, ?, ?, ?, ?, ?)
                         ON CONFLICT (id) DO UPDATE SET org_no = excluded.org_no, expires_at = excluded.expires_at";
        let with = share.with;
        tx.run(sql!(
            statement,
            id,
            share.resource,
            with.principal(),
            with.org(),
            share.role,
            share.expires_at,
            share.created_by
        ))
        .await?;
    }
    Ok(())
}

async fn write_policies(tx: &mut Tx, change: &Change) -> Result<()> {
    delete(tx, "policies", "id", removed(change.policies())).await?;
    for (id, policy) in kept(change.policies()) {
        let statement = "INSERT INTO policies (id, org_no, kind, permissions, exempt, types) VALUES (?, ?, ?, ?, ?, ?)
                         ON CONFLICT (id) DO UPDATE SET permissions = excluded.permissions, exempt = excluded.exempt,
                             types = excluded.types, version = policies.version + 1";
        tx.run(sql!(
            statement,
            id,
            policy.org,
            policy.kind,
            &policy.permissions,
            Json(&policy.except),
            Json(&policy.types)
        ))
        .await?;
    }
    Ok(())
}
