//! The facts that access follows from, as a change reads and writes them. Unlike the rest of the store, this includes
//! the trash.
//!
//! [`write`] is the only code that alters these facts, and it takes nothing but a change that has passed the laws.

pub mod past;
pub mod select;
mod tree;
mod write;

use orgtree_core::{
    change::{
        GrantFact, Membership, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact, RoleFact, ShareFact, SharedWith,
        Size,
    },
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    path::Path,
    role::RoleRef,
    wire::{Counts, PrincipalKind, Quota},
};
use orgtree_db::{Json, Row, Sql, Tx, json_rows, sql};
use orgtree_logging::internal;
use serde::Deserialize;

pub use self::write::{Particulars, write};
use crate::Result;

pub enum Fact {
    Org {
        path: Path,
        fact: OrgFact,
        size: Size,
    },
    Resource {
        no: i64,
        nested_in: Path,
        fact: ResourceFact,
    },
    Principal(PrincipalId, PrincipalFact),
    Membership(Membership),
    /// A group, and all its members.
    Members(PrincipalId, Vec<(PrincipalId, PrincipalFact)>),
    Grant(GrantId, GrantFact),
    Share(ShareId, ShareFact),
    Role(RoleRef, RoleFact),
    Policy(PolicyId, PolicyFact),
}

#[derive(Clone, Copy)]
enum Kind {
    Org,
    Resource,
    Principal,
    Membership,
    Members,
    Grant,
    Share,
    Role,
    Policy,
}

/// Some facts of one kind. [`select`] has all that there are.
pub struct Selection {
    kind: Kind,
    /// The tables and the `WHERE` clause. `None` if it is plain that nothing matches.
    from: Option<Sql>,
}

/// A group's members come as JSON in one row, since SQLite's driver takes several times as long to hand over a row as
/// SQLite takes to find it.
#[derive(Deserialize)]
struct Member {
    id: PrincipalId,
    kind: PrincipalKind,
    home: Option<i64>,
    active: u8,
    name: String,
}

impl Member {
    fn all() -> Sql {
        json_rows("p.id", "p.kind, p.org_no, CAST(p.active AS INTEGER), p.name")
    }

    fn fact(self) -> (PrincipalId, PrincipalFact) {
        (self.id, PrincipalFact { kind: self.kind, home: self.home, active: self.active == 1, name: self.name })
    }
}

impl Kind {
    fn columns(self) -> Sql {
        sql!(match self {
            Self::Org => {
                "o.path, o.id, o.name, o.key, o.billing_no, o.deleted_at,
                 o.org_count, o.resource_count, o.max_orgs, o.max_resources"
            }
            Self::Resource => "r.no, r.org_no, r.nested_in, r.id, r.type, r.name, r.key, r.deleted_at",
            Self::Principal => "p.id, p.kind, p.org_no, p.active, p.name",
            Self::Membership => "m.member_id, m.group_id",
            Self::Members => return sql!("m.group_id, ?", Member::all()),
            Self::Grant => "g.id, g.org_no, g.principal_id, g.role, g.expires_at",
            Self::Share => "s.id, s.resource_no, s.principal_id, s.org_no, s.role, s.expires_at, s.created_by",
            Self::Role => "ro.id, ro.org_no, ro.name, ro.permissions",
            Self::Policy => "y.id, y.org_no, y.kind, y.permissions, y.exempt, y.types",
        })
    }

    fn read(self, row: &mut Row) -> sqlx::Result<Fact> {
        Ok(match self {
            Self::Org => {
                let (path, id, name, key, billing, deleted_at): (Path, _, _, _, _, _) = row.take()?;
                let (orgs, resources, max_orgs, max_resources) = row.take()?;
                let size = Size { counts: Counts { orgs, resources }, quota: Quota { max_orgs, max_resources } };
                Fact::Org {
                    fact: OrgFact { id, parent: path.parent().last(), name, key, billing, deleted_at },
                    path,
                    size,
                }
            }
            Self::Resource => {
                let (no, owner, nested_in): (_, _, Option<Path>) = row.take()?;
                let (id, kind, name, key, deleted_at) = row.take()?;
                let nested_in = nested_in.unwrap_or_default();
                let within = nested_in.last().map_or(Node::Org(owner), Node::Resource);
                Fact::Resource { no, nested_in, fact: ResourceFact { id, within, kind, name, key, deleted_at } }
            }
            Self::Principal => {
                let (id, kind, home, active, name) = row.take()?;
                Fact::Principal(id, PrincipalFact { kind, home, active, name })
            }
            Self::Membership => Fact::Membership(Membership { member: row.take()?, group: row.take()? }),
            Self::Members => {
                let (group, Json(members)): (_, Json<Vec<Member>>) = row.take()?;
                Fact::Members(group, members.into_iter().map(Member::fact).collect())
            }
            Self::Grant => {
                let (id, org, holder, role, expires_at) = row.take()?;
                Fact::Grant(id, GrantFact { org, holder, role, expires_at })
            }
            Self::Share => {
                let (id, resource, principal, org): (_, _, Option<PrincipalId>, Option<i64>) = row.take()?;
                let with = principal.map(SharedWith::Principal).or(org.map(SharedWith::Org));
                let with = with.ok_or_else(|| sqlx::Error::Decode("a share has no recipient".into()))?;
                let (role, expires_at, created_by) = row.take()?;
                Fact::Share(id, ShareFact { resource, with, role, expires_at, created_by })
            }
            Self::Role => {
                let (id, home, name, permissions) = row.take()?;
                Fact::Role(id, RoleFact { home, name, permissions })
            }
            Self::Policy => {
                let (id, org, kind, permissions, Json(except), Json(types)) = row.take()?;
                Fact::Policy(id, PolicyFact { org, kind, permissions, except, types })
            }
        })
    }
}

/// Hands the facts over one at a time.
pub async fn read(tx: &mut Tx, Selection { kind, from }: Selection, take: &mut (dyn FnMut(Fact) + Send)) -> Result<()> {
    let Some(from) = from else { return Ok(()) };
    let query = sql!("SELECT ? FROM ?", kind.columns(), from);
    tx.each(query, &mut |mut row| kind.read(&mut row).map(&mut *take).map_err(internal)).await
}
