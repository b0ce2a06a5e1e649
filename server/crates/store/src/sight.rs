//! Which principals a list may show: those who hold something in some subtrees.

use orgtree_core::{
    access::Reach, ids::PrincipalId, numbers::OrgNo, path::Path, role::RoleRef, time::Timestamp, wire::PeopleFilter,
};
use orgtree_db::{Sql, Tx, among_few, each_of, sql};

use super::{from_subtrees, on_the_way_to};
use crate::{
    Result, are_few, in_subtrees, lasts, meets, not_denied, principals::LIVE_GROUP, resources::LIVE, shares, under,
};

/// Two ways to the same principals.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    /// Finds them all first. Quick where they are few.
    Gathered,
    /// Looks at what each candidate holds. Quick for a few candidates, and where most of them fit.
    OneByOne,
}

/// The principals in a column of some rows. `from` ends in a `WHERE` clause.
#[derive(Clone)]
struct Source {
    column: &'static str,
    from: Sql,
}

impl Source {
    fn and(self, condition: Sql) -> Self {
        Self { from: sql!("? AND ?", self.from, condition), ..self }
    }

    fn granted(at: Sql) -> Self {
        let from = sql!("grants g JOIN orgs o ON o.no = g.org_no WHERE o.deleted_with IS NULL AND ?", at);
        Self { column: "g.principal_id", from }
    }

    fn defined(way: Way, at: Sql) -> Self {
        let from = match way {
            Way::Gathered => sql!("orgs o ?", each_of("principals", "x", sql!("x.org_no = o.no"))),
            Way::OneByOne => sql!("principals x ?", each_of("orgs", "o", sql!("o.no = x.org_no"))),
        };
        Self { column: "x.id", from: sql!("? WHERE ?", from, at) }
    }

    /// Those with whom a resource in this reach is shared.
    fn shared(way: Way, reach: &Reach) -> Self {
        let owned = match way {
            Way::Gathered => shares::owned_in(&reach.granted),
            Way::OneByOne => in_subtrees(&reach.granted),
        };
        let from = "shares s JOIN resources r ON r.no = s.resource_no JOIN orgs o ON o.no = r.org_no WHERE ?";
        let conditions = [Some(sql!(LIVE)), Some(owned), not_denied(reach)];
        Self { column: "s.principal_id", from: sql!(from, Sql::all(conditions)) }
    }

    /// The users whom a directory at one of these orgs lists.
    fn listed(at: Sql) -> Self {
        let from = sql!("directory_users d JOIN orgs o ON o.no = d.org_no WHERE o.deleted_with IS NULL AND ?", at);
        Self { column: "d.user_id", from }
    }

    fn members(of: Sql) -> Self {
        Self { column: "m.member_id", from: sql!("group_members m WHERE ?", of) }
    }
}

impl Way {
    /// To those who hold a role in these subtrees, or whom a directory there lists.
    pub async fn through(tx: &mut Tx, subtrees: &[Path]) -> Result<Self> {
        match Self::to(tx, Source::granted(from_subtrees(subtrees))).await? {
            Self::Gathered => Self::to(tx, Source::listed(from_subtrees(subtrees))).await,
            Self::OneByOne => Ok(Self::OneByOne),
        }
    }

    async fn to(tx: &mut Tx, source: Source) -> Result<Self> {
        Ok(if are_few(tx, source.from).await? { Self::Gathered } else { Self::OneByOne })
    }

    fn within(self, tops: &[Path]) -> Sql {
        if self == Self::Gathered { from_subtrees(tops) } else { in_subtrees(tops) }
    }

    fn meeting(self, tops: &[Path]) -> Sql {
        Sql::any([self.within(tops), on_the_way_to(tops)])
    }

    /// Whether the principal in the column `id` is in one of the sources.
    fn finds(self, id: &'static str, sources: impl IntoIterator<Item = Source>) -> Sql {
        let sources = sources.into_iter();
        match self {
            Self::Gathered => {
                let selects = sources.map(|Source { column, from }| sql!("SELECT ? FROM ?", sql!(column), from));
                sql!("? ?", sql!(id), among_few(Sql::join(selects, " UNION ALL ").unwrap_or_default()))
            }
            // The offset keeps PostgreSQL from gathering after all.
            Self::OneByOne => Sql::any(sources.map(|Source { column, from }| {
                sql!("EXISTS (SELECT 1 FROM ? AND ? = ? LIMIT 1 OFFSET 0)", from, sql!(column), sql!(id))
            })),
        }
    }
}

/// Whether the principal `p` is in a group, and the way by which that finds them.
pub(super) async fn member_of(tx: &mut Tx, group: PrincipalId) -> Result<(Way, Sql)> {
    let members = Source::members(sql!("m.group_id = ?", group));
    let way = Way::to(tx, members.clone()).await?;
    Ok((way, way.finds("p.id", [members])))
}

/// Whether the principal `p` has a grant in or above a subtree or a share out of it, also through a group.
pub(super) fn reaching(top: &Path) -> Sql {
    let way = Way::Gathered;
    let reach = Reach { granted: vec![top.clone()], denied: Vec::new() };
    let holders = [Source::granted(meets(&reach.granted)), Source::shared(way, &reach)];
    let members = Source::members(way.finds("m.group_id", holders.clone()));
    way.finds("p.id", holders.into_iter().chain([members]))
}

/// Only the users and service accounts who hold something in a subtree, themselves or through a group, or whom a
/// directory there lists.
#[derive(Clone)]
pub struct Holding {
    pub top: Path,
    /// Where shares count, because the caller can read the resources there.
    pub readable: Reach,
    pub asked: PeopleFilter,
    pub now: Timestamp,
}

impl Holding {
    pub(super) fn condition(&self, way: Way) -> Sql {
        let inside = under("o.path", &self.top);
        let shared = Source::shared(way, &self.readable);
        let granted = Source::granted(inside.clone());
        let listed = Source::listed(inside.clone());
        let defined = Source::defined(way, sql!("o.deleted_with IS NULL AND ?", inside));
        let groups = way.finds("m.group_id", [granted.clone(), shared.clone(), defined]);
        let members = Source::members(sql!("? AND ?", groups, sql!(LIVE_GROUP)));
        sql!("p.kind <> 'group' AND ? AND ?", way.finds("p.id", [granted, shared, members, listed]), self.filters())
    }

    fn filters(&self) -> Sql {
        let PeopleFilter { role, expires_before, active, directory, .. } = self.asked;
        let way = Way::OneByOne;
        let inside = || under("o.path", &self.top);
        let in_groups = |groups: Vec<Source>, membership: Sql| {
            Source::members(sql!("? AND ? AND ?", membership, sql!(LIVE_GROUP), way.finds("m.group_id", groups)))
        };
        let has_role = |role: RoleRef| {
            let granted =
                Source::granted(sql!("? AND g.role = ? AND ?", inside(), role, lasts("g.expires_at", self.now)));
            way.finds("p.id", [granted.clone(), in_groups(vec![granted], lasts("m.expires_at", self.now))])
        };
        let ends_by = |time: Timestamp| {
            let ends = |column: &'static str| sql!("? > ? AND ? < ?", sql!(column), self.now, sql!(column), time);
            let (granted, shared) = (Source::granted(inside()), Source::shared(way, &self.readable));
            let ending = vec![granted.clone().and(ends("g.expires_at")), shared.clone().and(ends("s.expires_at"))];
            let through_groups = [
                in_groups(ending.clone(), lasts("m.expires_at", self.now)),
                in_groups(vec![granted, shared, Source::defined(way, inside())], ends("m.expires_at")),
            ];
            way.finds("p.id", ending.into_iter().chain(through_groups))
        };
        let is_listed =
            "EXISTS (SELECT 1 FROM directory_users d JOIN orgs o ON o.no = d.org_no WHERE d.user_id = p.id AND ?) = ?";
        Sql::all([
            role.map(has_role),
            expires_before.map(ends_by),
            active.map(|active| sql!("p.active = ?", active)),
            directory.map(|wanted| sql!(is_listed, meets(std::slice::from_ref(&self.top)), wanted)),
        ])
    }
}

/// Only the principals that show on the member lists of some subtrees, or that a directory in them lists.
#[derive(Clone)]
pub struct Seen {
    pub subtrees: Vec<Path>,
    /// These count wherever they are.
    pub known: Vec<PrincipalId>,
    pub every_user: bool,
    /// Those whom the logs of these orgs name as members count too, though they may have left.
    pub logs: Vec<OrgNo>,
}

impl Seen {
    pub(super) fn condition(&self, way: Way) -> Sql {
        let known = Source { column: "x.id", from: sql!("principals x WHERE x.id ?", Sql::among(&self.known)) };
        let in_directories = Source::listed(way.within(&self.subtrees));
        let granted = Source::granted(way.meeting(&self.subtrees));
        let groups = way.finds("m.group_id", [granted.clone(), Source::defined(way, way.within(&self.subtrees))]);
        let listed = [
            granted,
            Source::members(groups),
            Source::defined(way, way.meeting(&self.subtrees)),
            in_directories,
            known,
        ];
        Sql::any([
            self.every_user.then(|| sql!("p.kind = 'user'")),
            Some(way.finds("p.id", listed)),
            (!self.logs.is_empty()).then(|| super::audit::names_as_member(&self.logs)),
        ])
    }
}
