//! The facts as they were. Nothing is replayed: a fact is as it is today, unless the journal has an edit of it since,
//! and then it is the old value of the first.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{FactKind, Recorded, Sides},
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    role::RoleRef,
};
use orgtree_db::{List, Sql, Tx, each_in_index, json_text, sql};

use super::{Selection, select};
use crate::{
    BATCH_ROWS, Result,
    journal::{self, Span},
};

/// The facts of one kind that fit a description at either moment, and perhaps some that did so only later.
pub struct Sought {
    /// Those that fit today.
    today: Selection,
    /// A query for the keys of those that have fitted since. `None` if it is plain that there are none.
    since: Option<Sql>,
}

fn texts<T: ToString>(values: &[T]) -> List {
    List::of(values.iter().map(T::to_string))
}

fn old(path: &'static str) -> Sql {
    json_text("x.old_value", path)
}

/// It holds for every share, and lets PostgreSQL find their edits by that index.
fn has_a_role() -> Sql {
    sql!("? IS NOT NULL", old("->> 'role'"))
}

impl Span {
    fn keyed<T: ToString>(today: Selection, keys: &[T]) -> Sought {
        let since = sql!("SELECT t.c0 FROM ? t", Sql::table([texts(keys)]));
        Sought { today, since: (!keys.is_empty()).then_some(since) }
    }

    /// The edits `x` since the earlier moment that have an old value.
    fn is_later(self, kind: FactKind) -> Sql {
        sql!("x.fact = '?' AND x.old_value IS NOT NULL AND x.change_no > ?", sql!(kind.name()), self.before)
    }

    /// `on` joins an edit `x` to a row `t` of `given`, by the columns of the index.
    fn joined(self, today: Selection, index: &'static str, given: Vec<List>, on: Sql) -> Sought {
        let edits = each_in_index("journal_edits", "x", index, sql!("? AND ?", on, self.is_later(today.kind)));
        let since = (!today.is_empty()).then(|| sql!("SELECT x.key FROM ? t ?", Sql::table(given), edits));
        Sought { today, since }
    }

    fn referring<T: ToString>(self, today: Selection, by: (&'static str, Sql), to: &[T]) -> Sought {
        let (index, reference) = by;
        self.joined(today, index, vec![texts(to)], sql!("? = t.c0", reference))
    }

    fn every(self, today: Selection, condition: Sql) -> Sought {
        let since = sql!("SELECT x.key FROM journal_edits x WHERE ? AND ?", self.is_later(today.kind), condition);
        Sought { today, since: Some(since) }
    }

    /// Those that were edited between the two moments. An org or resource that was only created is not among them.
    pub fn edited(self, kind: FactKind) -> Sought {
        let query = "SELECT x.key FROM journal_edits x WHERE x.change_no > ? AND x.change_no <= ? AND x.fact = ?
                     AND (x.old_value IS NOT NULL OR x.fact NOT IN ('org', 'resource'))";
        Sought { today: Selection::new(kind, None), since: Some(sql!(query, self.before, self.after, kind.name())) }
    }

    pub fn orgs(self, numbers: &[OrgNo]) -> Sought {
        Self::keyed(select::orgs(numbers), numbers)
    }

    pub fn children(self, orgs: &[OrgNo]) -> Sought {
        self.referring(
            Selection::by(FactKind::Org, "o.parent_no", orgs),
            ("journal_orgs_by_parent", old("->> 'parent'")),
            orgs,
        )
    }

    pub fn resources(self, numbers: &[ResourceNo]) -> Sought {
        Self::keyed(select::resources(numbers), numbers)
    }

    /// Those at their top level.
    pub fn resources_in(self, orgs: &[OrgNo]) -> Sought {
        let by = ("journal_resources_by_org", old("-> 'within' ->> 'org'"));
        self.referring(Selection::by(FactKind::Resource, "r.org_no", orgs), by, orgs)
    }

    pub fn nested_in(self, resources: &[ResourceNo]) -> Sought {
        let from = "resources r WHERE r.nested_in IN
                    (SELECT coalesce(x.nested_in, '') || x.no || '.' FROM resources x WHERE x.no ?)";
        let today = Selection::given(FactKind::Resource, resources, || sql!(from, Sql::among(resources)));
        self.referring(today, ("journal_resources_by_parent", old("-> 'within' ->> 'resource'")), resources)
    }

    pub fn principals(self, ids: &[PrincipalId]) -> Sought {
        Self::keyed(select::principals(ids), ids)
    }

    pub fn principals_at(self, orgs: &[OrgNo]) -> Sought {
        let by = ("journal_principals_by_home", old("->> 'home'"));
        self.referring(select::principals_at(orgs), by, orgs)
    }

    pub fn memberships_of(self, members: &[PrincipalId]) -> Sought {
        let by = ("journal_memberships_by_member", sql!("substr(x.key, 1, 36)"));
        self.referring(select::memberships_of(members), by, members)
    }

    pub fn members_of(self, groups: &[PrincipalId]) -> Sought {
        let by = ("journal_memberships_by_group", sql!("substr(x.key, 38)"));
        self.referring(Selection::by(FactKind::Membership, "m.group_id", groups), by, groups)
    }

    /// In batches, since all of a large subtree's may be sought.
    pub fn grants_at(self, orgs: &[OrgNo]) -> Vec<Sought> {
        let by = || ("journal_grants_by_org", old("->> 'org'"));
        orgs.chunks(BATCH_ROWS).map(|orgs| self.referring(select::grants_at(orgs), by(), orgs)).collect()
    }

    /// Those that some holders have at some orgs. No other history adds to its cost.
    pub fn grants_held_at(self, orgs: &[OrgNo], holders: &[PrincipalId]) -> Sought {
        let (at, to): (Vec<&OrgNo>, Vec<&PrincipalId>) =
            orgs.iter().flat_map(|org| holders.iter().map(move |holder| (org, holder))).unzip();
        let on = sql!("? = t.c0 AND ? = t.c1", old("->> 'org'"), old("->> 'holder'"));
        let today = select::grants_at(orgs).held_by(Some(holders));
        self.joined(today, "journal_grants_by_org", vec![texts(&at), texts(&to)], on)
    }

    pub fn grants_to(self, holders: &[PrincipalId]) -> Sought {
        self.referring(select::grants_to(holders), ("journal_grants_by_holder", old("->> 'holder'")), holders)
    }

    pub fn grants_of(self, roles: &[RoleRef]) -> Sought {
        self.referring(select::grants_of(roles), ("journal_grants_by_role", old("->> 'role'")), roles)
    }

    pub fn shares_on(self, resources: &[ResourceNo]) -> Sought {
        let by = ("journal_shares_by_resource", old("->> 'resource'"));
        self.referring(select::shares_on(resources), by, resources)
    }

    pub fn shares_to(self, holders: &[PrincipalId]) -> Sought {
        let by = ("journal_shares_by_principal", old("-> 'with' ->> 'principal'"));
        self.referring(select::shares_to(holders), by, holders)
    }

    pub fn shares_of(self, roles: &[RoleRef]) -> Sought {
        self.referring(select::shares_of(roles), ("journal_shares_by_role", old("->> 'role'")), roles)
    }

    /// Shares are few and resources many, so those of a large subtree are picked from these.
    pub fn every_share(self) -> Sought {
        self.every(Selection::new(FactKind::Share, Some(sql!("shares s"))), has_a_role())
    }

    pub fn every_share_with_an_org(self) -> Sought {
        let today = Selection::new(FactKind::Share, Some(sql!("shares s WHERE s.org_no > 0")));
        self.every(today, sql!("? IS NULL AND ?", old("-> 'with' ->> 'principal'"), has_a_role()))
    }

    pub fn roles(self, ids: &[RoleRef]) -> Sought {
        Self::keyed(select::roles(ids), ids)
    }

    pub fn roles_at(self, orgs: &[OrgNo]) -> Sought {
        self.referring(select::roles_at(orgs), ("journal_roles_by_home", old("->> 'home'")), orgs)
    }

    pub fn policies_at(self, orgs: &[OrgNo]) -> Sought {
        self.referring(select::policies_at(orgs), ("journal_policies_by_org", old("->> 'org'")), orgs)
    }

    pub fn policies_exempting(self, principals: &[PrincipalId]) -> Sought {
        let mut sought = self.every(select::policies_exempting(principals), sql!("TRUE"));
        sought.since.take_if(|_| principals.is_empty());
        sought
    }
}

#[derive(Default)]
pub struct Found {
    /// None is absent at both moments.
    pub facts: Vec<Sides>,
    /// The orgs that are above the found ones today. Most were then, so asking for them all at once saves a climb.
    pub above: Vec<OrgNo>,
}

pub async fn read(tx: &mut Tx, span: Span, Sought { today, since }: Sought) -> Result<Found> {
    let Some(since) = since else { return Ok(Found::default()) };
    let mut above = Vec::new();
    let mut facts = BTreeMap::<String, Sides>::new();
    let kind = today.kind;
    let fact = kind.name();
    super::read(tx, today, &mut |found| {
        above.extend(found.ancestors.orgs().filter(|_| kind == FactKind::Org));
        facts.insert(found.fact.key(), [Some(found.fact.clone()), Some(found.fact)]);
    })
    .await?;
    // For a `UNION`, SQLite would go through the whole journal in the order of its keys.
    let keys = sql!("SELECT DISTINCT u.key FROM (? UNION ALL ?) u", journal::listed(facts.keys()), since);
    let mut edited = journal::values_after(tx, fact, keys, span.before).await?;
    let mut later = journal::values_set(tx, fact, edited.keys(), span).await?;
    // Like a principal's creation, its return is not in the journal. So one that was deleted may be there again.
    let may_return = kind == FactKind::Principal && span.after.previous() > span.before;
    let deleted = Vec::from_iter(later.iter().filter(|(_, it)| may_return && it.is_none()).map(|(key, _)| key.clone()));
    if !deleted.is_empty() {
        later.extend(journal::values_after(tx, fact, journal::listed(deleted), span.after).await?);
    }
    name_principals(tx, edited.values_mut().chain(later.values_mut()).flatten().collect()).await?;
    for (key, before) in edited {
        let today = || facts.get(&key).and_then(|[today, _]| today.clone()).filter(|_| may_return);
        let after = later.remove(&key).map_or_else(|| before.clone(), |after| after.or_else(today));
        facts.insert(key, [before, after]);
    }
    Ok(Found { facts: facts.into_values().filter(|sides| sides.iter().any(Option::is_some)).collect(), above })
}

/// The journal has no names of principals.
async fn name_principals(tx: &mut Tx, facts: Vec<&mut Recorded>) -> Result<()> {
    let unnamed = facts.into_iter().filter_map(|fact| match fact {
        Recorded::Principal(id, fact) => Some((*id, &mut fact.name)),
        _ => None,
    });
    let unnamed = Vec::from_iter(unnamed);
    let names = crate::principals::names(tx, unnamed.iter().map(|(id, _)| *id).collect()).await?;
    for (id, name) in unnamed {
        name.extend(names.get(&id).map(String::as_str));
    }
    Ok(())
}
