//! The reads behind decisions: where things are, and what people hold.

use std::{collections::HashMap, mem::discriminant, sync::Arc};

use orgtree_core::{
    access::{Grant, Item},
    ids::{GrantId, OrgId, PrincipalId},
    path::Path,
    role::{Role, RoleRef},
    time::Timestamp,
};
use uuid::Uuid;

use super::{principals::LIVE_GROUP, roles::ROLE};
use crate::{
    Result,
    db::{List, Sql, Tx, each_of, sql},
};

/// An org or a resource, as a question names it.
#[derive(Clone, Copy)]
pub struct Sought<'a> {
    /// A key is looked for in this org's tree.
    pub near: OrgId,
    pub what: What<'a>,
    /// An id or a key.
    pub name: &'a str,
}

/// A resource comes with its type.
#[derive(Clone, Copy)]
pub enum What<'a> {
    Org,
    Resource(&'a str),
    Trashed(&'a str),
}

impl<'a> What<'a> {
    fn kind(self) -> &'a str {
        match self {
            Self::Org => "",
            Self::Resource(kind) | Self::Trashed(kind) => kind,
        }
    }
}

#[derive(Clone)]
pub struct Found {
    pub item: Item,
    /// Whether a share may bear on it.
    pub may_be_shared: bool,
}

pub struct Located {
    /// The state of people, grants and policies that these places belong with.
    pub revision: i64,
    /// For each org asked for.
    pub orgs: Vec<Option<Path>>,
    /// For each thing sought.
    pub found: Vec<Option<Found>>,
}

/// One statement, so that all of it is of one instant. The answer is one text, with a position and some paths on each line,
/// because a row costs more to carry than a line does to take apart.
pub async fn locate(tx: &mut Tx, orgs: &[OrgId], sought: &[Sought<'_>]) -> Result<Located> {
    let positions = |like: What<'static>| {
        (0_i64..).zip(sought).filter(move |(_, sought)| discriminant(&sought.what) == discriminant(&like))
    };
    let id = |sought: &Sought| Uuid::try_parse(sought.name).ok();
    let by_id = |like| {
        positions(like).filter_map(|(at, sought)| Some((at, id(sought)?, sought.what.kind()))).collect::<Vec<_>>()
    };
    // Decision points have negative positions, from -2 down.
    let mut orgs_by_id: Vec<(i64, Uuid, &str)> = (2_i64..).zip(orgs).map(|(at, org)| (-at, org.0, "")).collect();
    orgs_by_id.extend(by_id(What::Org));
    let ids = |rows: &[(i64, Uuid, &str)]| {
        Sql::table([
            List::of(rows.iter().map(|row| row.0)),
            List::of(rows.iter().map(|row| row.1)),
            List::of(rows.iter().map(|row| row.2)),
        ])
    };
    let keys = |like| {
        let rows = || positions(like);
        let columns = [
            List::of(rows().map(|row| row.0)),
            List::of(rows().map(|row| row.1.name)),
            List::of(rows().map(|row| row.1.what.kind())),
            List::of(rows().map(|row| row.1.near)),
        ];
        rows().next().map(|_| Sql::table(columns))
    };
    let resource = "o.path || ' ' || coalesce(r.nested_in, '') || r.no || '. ' ||
                    CASE WHEN r.nested_in IS NOT NULL OR (SELECT min(s.resource_no) FROM shares s WHERE s.resource_no = r.no) IS NOT NULL THEN 's' ELSE '' END";
    let owner = each_of("orgs", "o", sql!("o.no = r.org_no AND o.deleted_with IS NULL"));
    // Most groups ask at one decision point, whose root is then looked up once.
    let near = if let [only] = orgs { sql!("?", only) } else { sql!("t.c3") };
    let root = sql!("(SELECT n.root_no FROM orgs n WHERE n.id = ?)", near);
    let resources_by_id = by_id(What::Resource(""));
    let trashed_by_id = by_id(What::Trashed(""));
    let any_owner = each_of("orgs", "o", sql!("o.no = r.org_no"));
    let trashed = "coalesce(r.deleted_with, o.deleted_with) IS NOT NULL";
    // An id outranks a key that looks like one, so its row sorts later and overwrites.
    let parts = [
        Some(sql!("SELECT CAST(-1 AS BIGINT) AS place, CAST(sum(count) AS TEXT) AS line FROM revisions")),
        keys(What::Resource("")).map(|table| {
            let found = each_of("resources", "r", sql!("r.key = t.c1 AND r.type = t.c2 AND r.deleted_with IS NULL"));
            sql!(
                "SELECT 2 * t.c0, ? FROM ? t ? ? WHERE o.root_no = ?",
                sql!(resource),
                table,
                found,
                owner.clone(),
                root.clone()
            )
        }),
        keys(What::Trashed("")).map(|table| {
            let found = each_of("resources", "r", sql!("r.key = t.c1 AND r.type = t.c2"));
            let query = "SELECT 2 * t.c0, o.path FROM ? t ? ? WHERE o.root_no = ? AND ?";
            sql!(query, table, found, any_owner.clone(), root.clone(), sql!(trashed))
        }),
        (!trashed_by_id.is_empty()).then(|| {
            let found = each_of("resources", "r", sql!("r.id = t.c1 AND r.type = t.c2"));
            sql!(
                "SELECT 2 * t.c0 + 1, o.path FROM ? t ? ? WHERE ?",
                ids(&trashed_by_id),
                found,
                any_owner,
                sql!(trashed)
            )
        }),
        keys(What::Org).map(|table| {
            let found = each_of("orgs", "o", sql!("o.key = t.c1 AND o.root_no = ? AND o.deleted_with IS NULL", root));
            sql!("SELECT 2 * t.c0, o.path FROM ? t ?", table, found)
        }),
        (!resources_by_id.is_empty()).then(|| {
            let found = each_of("resources", "r", sql!("r.id = t.c1 AND r.type = t.c2 AND r.deleted_with IS NULL"));
            sql!("SELECT 2 * t.c0 + 1, ? FROM ? t ? ?", sql!(resource), ids(&resources_by_id), found, owner)
        }),
        Some(sql!(
            "SELECT 2 * t.c0 + 1, o.path FROM ? t ?",
            ids(&orgs_by_id),
            each_of("orgs", "o", sql!("o.id = t.c1 AND o.deleted_with IS NULL"))
        )),
    ];
    let lines = Sql::join(parts, " UNION ALL ").unwrap_or_default();
    let lines: String = tx.one(sql!("SELECT string_agg(place || ' ' || line, ',') FROM (?) x", lines)).await?;
    let rows =
        lines.split(',').map(|line| line.split_once(' ').and_then(|(place, line)| Some((place.parse().ok()?, line))));
    let mut rows: Vec<(i64, &str)> =
        rows.collect::<Option<_>>().ok_or_else(|| crate::internal("a place is unreadable"))?;
    rows.sort_unstable_by_key(|(position, _)| *position);

    let mut located = Located { revision: 0, orgs: vec![None; orgs.len()], found: vec![None; sought.len()] };
    for (position, text) in rows {
        let mut fields = text.split(' ');
        let mut path = || fields.next().unwrap_or_default().parse::<Path>().map_err(crate::internal);
        match position.div_euclid(2) {
            -1 => located.revision = text.parse().map_err(crate::internal)?,
            at @ ..-1 => {
                let path = path()?;
                located
                    .orgs
                    .get_mut(at.unsigned_abs() as usize - 2)
                    .into_iter()
                    .for_each(|slot| *slot = Some(path.clone()));
            }
            at => {
                let found = Found { item: Item { org: path()?, lineage: path()? }, may_be_shared: text.ends_with('s') };
                if let Some(slot) = located.found.get_mut(at as usize) {
                    *slot = Some(found);
                }
            }
        }
    }
    Ok(located)
}

/// Each member with each of its groups.
pub async fn memberships(tx: &mut Tx, members: &[PrincipalId]) -> Result<Vec<(PrincipalId, PrincipalId)>> {
    let query = "SELECT m.member_id, m.group_id FROM group_members m WHERE m.member_id ? AND ?";
    tx.all(sql!(query, Sql::among(members), sql!(LIVE_GROUP))).await
}

/// Grants that know only their org's own number, so that they stay true wherever it moves. One at an org in the trash
/// is on no live path, and so gives nothing.
pub async fn grants(
    tx: &mut Tx,
    holders: &[PrincipalId],
    roles: &mut HashMap<RoleRef, Arc<Role>>,
) -> Result<Vec<Grant>> {
    let query = "SELECT g.id, g.principal_id, g.org_no, g.expires_at, ? FROM grants g JOIN roles ro ON ro.id = g.role WHERE g.principal_id ?";
    let rows: Vec<(GrantId, PrincipalId, i64, Option<Timestamp>, Role)> =
        tx.all(sql!(query, sql!(ROLE), Sql::among(holders))).await?;
    Ok(rows
        .into_iter()
        .map(|(id, holder, org, expires_at, role)| Grant {
            id,
            holder,
            at: Path::from_iter([org]),
            role: roles.entry(role.id).or_insert_with(|| role.into()).clone(),
            expires_at,
        })
        .collect())
}
