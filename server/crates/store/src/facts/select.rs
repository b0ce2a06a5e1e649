//! The sets of facts that a change can ask for.

use orgtree_core::{
    change::FactKind,
    ids::{GrantId, OrgId, PolicyId, PrincipalId, ResourceId, ShareId},
    numbers::{OrgNo, ResourceNo},
    path::Path,
    role::RoleRef,
    text::fold,
    time::Timestamp,
};
use orgtree_db::{Bind, List, Sql, among_few, each_in_index, each_of, sql, unindexed};

use super::{Selection, kinds};
use crate::{at_orgs::AtOrgs, from_subtrees, resources::in_lineages, shares::owned_in};

impl Selection {
    /// Nothing, if `given` is empty.
    pub(super) fn given<T>(kind: FactKind, given: &[T], from: impl FnOnce() -> Sql) -> Self {
        Self::new(kind, (!given.is_empty()).then(from))
    }

    /// Those whose column is among the values.
    pub(super) fn by<T: Bind>(kind: FactKind, column: &'static str, values: &[T]) -> Self {
        Self::given(kind, values, || sql!("? WHERE ? ?", sql!(kinds::of(kind).table), sql!(column), Sql::among(values)))
    }

    /// Those that belong to an org of these subtrees.
    fn within(kind: FactKind, tops: &[Path]) -> Self {
        let stored = kinds::of(kind).table;
        let (table, alias) = stored.split_once(' ').unwrap_or_default();
        Self::given(kind, tops, || {
            sql!("? WHERE ?.no ?", sql!(stored), sql!(alias), among_few(AtOrgs::of(table).within(tops)))
        })
    }

    pub fn is_empty(&self) -> bool {
        self.from.is_none()
    }

    fn and(self, condition: Sql) -> Self {
        Self { from: self.from.map(|from| sql!("? AND ?", from, condition)), ..self }
    }

    /// Of grants: only those of these holders, if any are given.
    pub fn held_by(self, holders: Option<&[PrincipalId]>) -> Self {
        self.and(Sql::all([holders.map(|holders| sql!("g.principal_id ?", Sql::among(holders)))]))
    }
}

pub fn orgs_by_id(ids: &[OrgId]) -> Selection {
    Selection::by(FactKind::Org, "o.id", ids)
}

pub fn orgs(numbers: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Org, "o.no", numbers)
}

pub fn children(parent: OrgNo) -> Selection {
    Selection::by(FactKind::Org, "o.parent_no", &[parent])
}

pub fn orgs_within(tops: &[Path]) -> Selection {
    Selection::given(FactKind::Org, tops, || sql!("orgs o WHERE ?", from_subtrees(tops)))
}

pub fn orgs_from_depth(tops: &[Path], depth: u32) -> Selection {
    orgs_within(tops).and(sql!("length(o.path) - length(replace(o.path, '.', '')) >= ?", depth))
}

pub fn keyed_orgs_within(tops: &[Path]) -> Selection {
    orgs_within(tops).and(sql!("o.key IS NOT NULL"))
}

/// The orgs in these subtrees whose key a live org in one of the trees has too.
pub fn orgs_with_a_twin_key(tops: &[Path], roots: &[OrgNo]) -> Selection {
    let twin = "EXISTS (SELECT 1 FROM orgs x
                WHERE x.key = o.key AND x.root_no ? AND x.no <> o.no AND x.deleted_with IS NULL)";
    keyed_orgs_within(tops).and(sql!(twin, Sql::among(roots)))
}

/// Live ones only.
pub fn orgs_by_key(keys: &[String], roots: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Org, "o.key", keys).and(sql!("o.root_no ? AND o.deleted_with IS NULL", Sql::among(roots)))
}

/// The orgs in these subtrees that name a billing org, and those anywhere that name one in them.
pub fn billed_orgs(tops: &[Path]) -> Selection {
    let inside =
        sql!("SELECT o.no FROM orgs o WHERE ? AND ?", from_subtrees(tops), unindexed(sql!("o.billing_no > 0")));
    Selection::given(FactKind::Org, tops, || {
        sql!("orgs o WHERE o.no ?", among_few(sql!("? UNION ALL ?", inside, AtOrgs::BILLED.within(tops))))
    })
}

/// Those that were deleted by name, no later than `cutoff`.
pub fn orgs_deleted_by(cutoff: Timestamp) -> Selection {
    Selection::new(FactKind::Org, Some(sql!("orgs o WHERE o.deleted_at <= ?", cutoff)))
}

fn names(names: &[(OrgNo, String)]) -> Sql {
    Sql::table([List::of(names.iter().map(|(org, _)| org)), List::of(names.iter().map(|(_, name)| fold(name)))])
}

/// Each org's children with the name beside it, ignoring case and accents.
pub fn children_named(named: &[(OrgNo, String)]) -> Selection {
    let children = each_of("orgs", "o", sql!("o.parent_no = t.c0 AND o.name_key = t.c1"));
    Selection::given(FactKind::Org, named, || sql!("? t ? WHERE TRUE", names(named), children))
}

pub fn resources_by_id(ids: &[ResourceId]) -> Selection {
    Selection::by(FactKind::Resource, "r.id", ids)
}

pub fn resources(numbers: &[ResourceNo]) -> Selection {
    Selection::by(FactKind::Resource, "r.no", numbers)
}

/// These resources, and all that are nested in them.
pub fn lineages(lineages: &[Path]) -> Selection {
    Selection::given(FactKind::Resource, lineages, || sql!("resources r WHERE ?", in_lineages(lineages)))
}

/// One resource at an org's top level, other than those in `known`: a live one, or the one deleted last.
pub fn example_resource(org: OrgNo, known: &[ResourceNo], in_trash: bool) -> Selection {
    let which =
        if in_trash { "r.deleted_with IS NOT NULL ORDER BY r.deleted_at DESC" } else { "r.deleted_with IS NULL" };
    let condition = sql!("r.nested_in IS NULL AND NOT (r.no ?) AND ? LIMIT 1", Sql::among(known), sql!(which));
    Selection::by(FactKind::Resource, "r.org_no", &[org]).and(condition)
}

/// The resources that these subtrees own, and those that these orgs own themselves.
pub struct Owned<'a> {
    pub subtrees: &'a [Path],
    pub orgs: &'a [OrgNo],
}

impl Owned<'_> {
    fn matching(&self, condition: Sql) -> Option<Sql> {
        let owners = [
            (!self.subtrees.is_empty()).then(|| from_subtrees(self.subtrees)),
            (!self.orgs.is_empty()).then(|| sql!("o.no ?", Sql::among(self.orgs))),
        ];
        let owned = each_of("resources", "r", sql!("r.org_no = o.no"));
        let from = |owners| sql!("orgs o ? WHERE ? AND r.deleted_with IS NULL AND ?", owned, owners, condition);
        owners.iter().any(Option::is_some).then(|| from(Sql::any(owners)))
    }

    /// For each owner, an example of each type that is not among `allowed`, other than those in `known`.
    pub fn of_other_types(&self, allowed: &[String], known: &[ResourceNo]) -> Selection {
        let others = self.matching(sql!("NOT (r.type ?) AND NOT (r.no ?)", Sql::among(allowed), Sql::among(known)));
        let examples = "resources r WHERE r.no IN (SELECT min(r.no) FROM ? GROUP BY r.org_no, r.type)";
        Selection::new(FactKind::Resource, others.map(|others| sql!(examples, others)))
    }

    /// Those whose type and key another resource in one of the trees has too.
    pub fn with_a_twin_key(&self, roots: &[OrgNo]) -> Selection {
        let twin = "r.key IS NOT NULL AND EXISTS (
                        SELECT 1 FROM resources x
                        WHERE x.key = r.key AND x.type = r.type AND x.no <> r.no AND x.deleted_with IS NULL AND x.root_no ?)";
        Selection::new(FactKind::Resource, self.matching(sql!(twin, Sql::among(roots))))
    }
}

/// By type and key, in these trees. Those that were deleted themselves are left out.
pub fn resources_by_key(keys: &[(String, String)], roots: &[OrgNo]) -> Selection {
    let table = Sql::table([List::of(keys.iter().map(|(kind, _)| kind)), List::of(keys.iter().map(|(_, key)| key))]);
    let on = sql!("r.key = t.c1 AND r.root_no ? AND r.type = t.c0 AND r.deleted_with IS NULL", Sql::among(roots));
    Selection::given(FactKind::Resource, keys, || sql!("? t ? WHERE TRUE", table, each_of("resources", "r", on)))
}

/// Each org's own resources with the name beside it, ignoring case and accents.
pub fn resources_named(named: &[(OrgNo, String)]) -> Selection {
    let owned = each_of("resources", "r", sql!("r.org_no = t.c0 AND r.name_key = t.c1"));
    Selection::given(FactKind::Resource, named, || sql!("? t ? WHERE TRUE", names(named), owned))
}

/// Those that were deleted by name, no later than `cutoff`.
pub fn resources_deleted_by(cutoff: Timestamp) -> Selection {
    let from = sql!("resources r WHERE r.deleted_with IS NOT NULL AND r.deleted_at <= ?", cutoff);
    Selection::new(FactKind::Resource, Some(from))
}

pub fn principals(ids: &[PrincipalId]) -> Selection {
    Selection::by(FactKind::Principal, "p.id", ids)
}

/// The groups and service accounts that are defined in these subtrees.
pub fn principals_within(tops: &[Path]) -> Selection {
    Selection::within(FactKind::Principal, tops)
}

pub fn principals_at(orgs: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Principal, "p.org_no", orgs)
}

pub fn service_accounts_in_trees(roots: &[OrgNo]) -> Selection {
    let trees = Vec::from_iter(roots.iter().map(|root| Path::from_iter([root.0])));
    principals_within(&trees).and(sql!("p.kind = 'serviceAccount'"))
}

pub fn memberships_of(members: &[PrincipalId]) -> Selection {
    Selection::by(FactKind::Membership, "m.member_id", members)
}

pub fn members_of(groups: &[PrincipalId]) -> Selection {
    let member = each_in_index("principals", "p", "principals_as_facts", sql!("p.id = m.member_id"));
    let from = "group_members m ? WHERE m.group_id ? GROUP BY m.group_id";
    Selection {
        is_by_group: true,
        ..Selection::given(FactKind::Membership, groups, || sql!(from, member, Sql::among(groups)))
    }
}

/// The memberships in `groups` of some people, and of the members of some other groups.
pub fn memberships_among(groups: &[PrincipalId], people: &[PrincipalId], members_of: &[PrincipalId]) -> Selection {
    let wanted = "(m.member_id IN (SELECT t.c0 FROM ? t)
                   OR EXISTS (SELECT 1 FROM group_members x WHERE x.member_id = m.member_id AND x.group_id ?))";
    Selection::by(FactKind::Membership, "m.group_id", groups).and(sql!(
        wanted,
        Sql::table([List::of(people)]),
        Sql::among(members_of)
    ))
}

pub fn grants(ids: &[GrantId]) -> Selection {
    Selection::by(FactKind::Grant, "g.id", ids)
}

pub fn grants_at(orgs: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Grant, "g.org_no", orgs)
}

/// Those of the owner role and of custom roles.
pub fn strong_grants_at(orgs: &[OrgNo]) -> Selection {
    grants_at(orgs).and(sql!("g.role NOT IN ('viewer', 'editor', 'admin')"))
}

pub fn grants_within(tops: &[Path]) -> Selection {
    Selection::given(FactKind::Grant, tops, || {
        sql!("grants g JOIN orgs o ON o.no = g.org_no WHERE ?", from_subtrees(tops))
    })
}

pub fn grants_to(holders: &[PrincipalId]) -> Selection {
    Selection::by(FactKind::Grant, "g.principal_id", holders)
}

pub fn grants_of(roles: &[RoleRef]) -> Selection {
    Selection::by(FactKind::Grant, "g.role", roles)
}

/// The numbers of a table's rows whose role or group is defined at these orgs.
fn using_definitions_at(table: &'static str, orgs: &[OrgNo]) -> Sql {
    let by_role = "SELECT x.no FROM roles d JOIN ? x ON x.role = d.id WHERE d.org_no ?";
    let by_group =
        "SELECT x.no FROM principals d JOIN ? x ON x.principal_id = d.id WHERE d.org_no ? AND d.kind = 'group'";
    let [by_role, by_group] = [by_role, by_group].map(|query| sql!(query, sql!(table), Sql::among(orgs)));
    sql!("? UNION ?", by_role, by_group)
}

/// The grants of roles and to groups that are defined at these orgs.
pub fn grants_using_definitions_at(orgs: &[OrgNo]) -> Selection {
    Selection::given(FactKind::Grant, orgs, || sql!("grants g WHERE g.no IN (?)", using_definitions_at("grants", orgs)))
}

pub fn share(id: ShareId) -> Selection {
    Selection::by(FactKind::Share, "s.id", &[id])
}

pub fn shares(ids: &[ShareId]) -> Selection {
    Selection::by(FactKind::Share, "s.id", ids)
}

pub fn shares_on(resources: &[ResourceNo]) -> Selection {
    Selection::by(FactKind::Share, "s.resource_no", resources)
}

/// The shares of the resources that these subtrees own.
pub fn shares_out_of(tops: &[Path]) -> Selection {
    Selection::given(FactKind::Share, tops, || sql!("shares s WHERE ?", owned_in(tops)))
}

/// Those of them that are with an org.
pub fn org_shares_out_of(tops: &[Path]) -> Selection {
    shares_out_of(tops).and(sql!("s.org_no > 0"))
}

/// The shares of the resources that an org owns itself.
pub fn shares_owned_by(org: OrgNo) -> Selection {
    let from = sql!("shares s JOIN resources r ON r.no = s.resource_no WHERE r.org_no = ?", org);
    Selection::new(FactKind::Share, Some(from))
}

/// The shares with the orgs of these subtrees.
pub fn shares_into(tops: &[Path]) -> Selection {
    Selection::within(FactKind::Share, tops)
}

pub fn shares_with_orgs(orgs: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Share, "s.org_no", orgs)
}

pub fn shares_to(holders: &[PrincipalId]) -> Selection {
    Selection::by(FactKind::Share, "s.principal_id", holders)
}

pub fn shares_of(roles: &[RoleRef]) -> Selection {
    Selection::by(FactKind::Share, "s.role", roles)
}

/// The shares of roles and with groups that are defined at these orgs.
pub fn shares_using_definitions_at(orgs: &[OrgNo]) -> Selection {
    Selection::given(FactKind::Share, orgs, || sql!("shares s WHERE s.no IN (?)", using_definitions_at("shares", orgs)))
}

/// Custom ones only.
pub fn roles(ids: &[RoleRef]) -> Selection {
    Selection::by(FactKind::Role, "ro.id", ids).and(sql!("ro.org_no IS NOT NULL"))
}

pub fn roles_at(orgs: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Role, "ro.org_no", orgs)
}

pub fn policy(id: PolicyId) -> Selection {
    Selection::by(FactKind::Policy, "y.id", &[id])
}

pub fn policies(ids: &[PolicyId]) -> Selection {
    Selection::by(FactKind::Policy, "y.id", ids)
}

pub fn policies_at(orgs: &[OrgNo]) -> Selection {
    Selection::by(FactKind::Policy, "y.org_no", orgs)
}

pub fn policies_within(tops: &[Path]) -> Selection {
    Selection::within(FactKind::Policy, tops)
}

pub fn policies_exempting(principals: &[PrincipalId]) -> Selection {
    let exempting = sql!("SELECT policy_no FROM exemptions WHERE principal_id ?", Sql::among(principals));
    Selection::given(FactKind::Policy, principals, || sql!("policies y WHERE y.no ?", among_few(exempting)))
}
