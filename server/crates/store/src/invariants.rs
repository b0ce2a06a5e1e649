//! What must hold of the stored data, each as a query for the rows of which it does not.

use orgtree_core::{
    limits::{DEPTH_MAX, RESOURCE_DEPTH},
    text::fold,
};
use orgtree_db::{Sql, Tx, sql};
use orgtree_logging::internal;
use uuid::Uuid;

use crate::Result;

const EXAMPLES: usize = 5;

fn checks() -> Vec<(&'static str, Sql)> {
    let depth = |path: &'static str| sql!("length(?) - length(replace(?, '.', ''))", sql!(path), sql!(path));
    let outside = |org: &'static str, home: &'static str| {
        sql!("NOT EXISTS (SELECT 1 FROM orgs h WHERE h.no = ? AND ? LIKE h.path || '%')", sql!(home), sql!(org))
    };
    let stranded = || {
        sql!(
            "((ro.org_no IS NOT NULL AND ?) OR (p.kind = 'group' AND ?))",
            outside("o.path", "ro.org_no"),
            outside("o.path", "p.org_no")
        )
    };
    let same_state = "coalesce(c.deleted_with, 0) = coalesce(o.deleted_with, 0)";
    let parent_resource =
        "CAST(rtrim(substr(r.nested_in, length(rtrim(rtrim(r.nested_in, '.'), '0123456789')) + 1), '.') AS BIGINT)";
    vec![
        (
            "Orgs whose path or root does not follow from their parent's",
            sql!("SELECT o.id FROM orgs o LEFT JOIN orgs p ON p.no = o.parent_no
                  WHERE o.path <> coalesce(p.path, '') || o.no || '.' OR o.root_no <> coalesce(p.root_no, o.no)"),
        ),
        ("Orgs deeper than any limit allows", sql!("SELECT o.id FROM orgs o WHERE o.deleted_with IS NULL AND ? > ?", depth("o.path"), DEPTH_MAX)),
        (
            "Orgs whose counters differ from what they hold",
            sql!(
                "SELECT o.id FROM orgs o
                 WHERE o.org_count <> 1 + (SELECT coalesce(sum(c.org_count), 0) FROM orgs c WHERE c.parent_no = o.no AND ?)
                    OR o.resource_count <> (SELECT coalesce(sum(c.resource_count), 0) FROM orgs c WHERE c.parent_no = o.no AND ?)
                       + (SELECT count(*) FROM resources r WHERE r.org_no = o.no AND r.deleted_with IS NULL)",
                sql!(same_state),
                sql!(same_state)
            ),
        ),
        (
            "Orgs whose place in the trash does not fit their parent's",
            sql!("SELECT o.id FROM orgs o LEFT JOIN orgs p ON p.no = o.parent_no
                  WHERE CASE WHEN o.deleted_at IS NULL THEN coalesce(p.deleted_with, 0) ELSE o.no END <> coalesce(o.deleted_with, 0)"),
        ),
        (
            "Roots without an active user as permanent owner",
            sql!("SELECT o.id FROM orgs o WHERE o.parent_no IS NULL AND o.deleted_with IS NULL AND NOT EXISTS (
                      SELECT 1 FROM grants g JOIN principals p ON p.id = g.principal_id
                      WHERE g.org_no = o.no AND g.role = 'owner' AND g.expires_at IS NULL AND p.kind = 'user' AND p.active)"),
        ),
        (
            "Orgs billed to another tree, or to the trash",
            sql!("SELECT o.id FROM orgs o JOIN orgs b ON b.no = o.billing_no
                  WHERE o.deleted_with IS NULL AND (b.root_no <> o.root_no OR b.deleted_with IS NOT NULL)"),
        ),
        (
            "Resources that do not fit the one that they are nested in",
            sql!(
                "SELECT r.id FROM resources r LEFT JOIN resources p ON p.no = ? WHERE r.nested_in IS NOT NULL AND (
                     p.no IS NULL OR p.org_no <> r.org_no OR r.nested_in <> coalesce(p.nested_in, '') || p.no || '.'
                     OR (r.deleted_with IS NULL AND (p.deleted_with IS NOT NULL OR ? >= ?)))",
                sql!(parent_resource),
                depth("r.nested_in"),
                RESOURCE_DEPTH
            ),
        ),
        (
            "Resources whose key is filed under another tree than their owner's",
            sql!("SELECT r.id FROM resources r JOIN orgs o ON o.no = r.org_no
                  WHERE r.key IS NOT NULL AND coalesce(r.root_no, 0) <> o.root_no"),
        ),
        (
            "Resources that share a type and a key within a tree",
            sql!("SELECT r.id FROM resources r WHERE r.no IN (
                      SELECT max(r.no) FROM resources r JOIN orgs o ON o.no = r.org_no
                      WHERE r.key IS NOT NULL AND r.deleted_with IS NULL AND o.deleted_with IS NULL
                      GROUP BY r.key, r.type, o.root_no HAVING count(*) > 1)"),
        ),
        (
            "Grants cut off from the org that defines their role or group",
            sql!(
                "SELECT g.id FROM grants g JOIN orgs o ON o.no = g.org_no JOIN roles ro ON ro.id = g.role
                 JOIN principals p ON p.id = g.principal_id WHERE o.deleted_with IS NULL AND p.deleted_with IS NULL AND ?",
                stranded()
            ),
        ),
        (
            "Shares cut off from their role, their group or the tree of their org",
            sql!(
                "SELECT s.id FROM shares s JOIN resources r ON r.no = s.resource_no JOIN orgs o ON o.no = r.org_no
                 JOIN roles ro ON ro.id = s.role LEFT JOIN principals p ON p.id = s.principal_id LEFT JOIN orgs so ON so.no = s.org_no
                 WHERE r.deleted_with IS NULL AND o.deleted_with IS NULL AND so.deleted_with IS NULL AND (so.root_no <> o.root_no OR ?)",
                stranded()
            ),
        ),
        (
            "Groups or service accounts whose place in the trash differs from their org's",
            sql!("SELECT p.id FROM principals p JOIN orgs o ON o.no = p.org_no WHERE coalesce(p.deleted_with, 0) <> coalesce(o.deleted_with, 0)"),
        ),
        (
            "Groups that are inside a group, or members of what is not a group",
            sql!("SELECT p.id FROM group_members m JOIN principals p ON p.id = m.member_id JOIN principals g ON g.id = m.group_id
                  WHERE p.kind = 'group' OR g.kind <> 'group'"),
        ),
        (
            "Deactivated users who still have a sign-in or a token",
            sql!("SELECT p.id FROM principals p WHERE NOT p.active AND EXISTS (SELECT 1 FROM credentials c WHERE c.principal_id = p.id)"),
        ),
        (
            "Users of an installation that has no active operator",
            sql!("SELECT p.id FROM principals p WHERE p.kind = 'user' AND NOT EXISTS (SELECT 1 FROM principals x WHERE x.operator AND x.active)"),
        ),
    ]
}

/// Each invariant that does not hold, with a few of the ids that break it.
pub async fn broken(tx: &mut Tx) -> Result<Vec<(&'static str, Vec<Uuid>)>> {
    let mut broken = Vec::new();
    for (fault, query) in checks() {
        broken.push((fault, tx.all(sql!("? LIMIT ?", query, EXAMPLES)).await?));
    }
    let mut misfiled = Vec::new();
    let mut compare = |mut row: orgtree_db::Row| {
        let (id, name, key): (Uuid, String, String) = row.take().map_err(internal)?;
        misfiled.extend((misfiled.len() < EXAMPLES && fold(&name) != key).then_some(id));
        Ok(())
    };
    let names = "SELECT id, name, name_key FROM orgs UNION ALL SELECT id, name, name_key FROM resources
                 UNION ALL SELECT id, name, name_key FROM principals";
    tx.each(sql!(names), &mut compare).await?;
    broken.push(("Names that are filed for search under something else", misfiled));
    broken.retain(|(_, ids)| !ids.is_empty());
    Ok(broken)
}
