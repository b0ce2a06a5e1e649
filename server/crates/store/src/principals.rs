//! Users, service accounts, groups, and who is in which group.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::Subject,
    ids::PrincipalId,
    numbers::OrgNo,
    path::Path,
    text::{Email, Key, fold},
    time::{Timestamp, sooner},
    wire::{Page, PrincipalKind, PrincipalRef, UserFilter},
};
use orgtree_db::{List, Sql, Tx, WriteTx, among_few, record, sql};

use crate::{
    Result, in_subtrees, naming,
    orgs::Place,
    paging::{Order, Window},
    relevance::PRINCIPALS,
    revisions::{RevisionGuard, Written},
    sight::{self, Holding, Seen, Way},
};

/// The columns that a `PrincipalRef` is read from.
pub(super) const REFERENCE: &str = "p.id, p.kind, p.name, p.email, (p.active AND p.deleted_with IS NULL)";

/// Whether the group of the membership `m` is out of the trash.
pub(super) const LIVE_GROUP: &str = "(SELECT x.deleted_with FROM principals x WHERE x.id = m.group_id) IS NULL";

record! {
    pub struct PrincipalRow {
        who: PrincipalRef = REFERENCE,
        key: Option<String> = "p.key",
        email_verified: bool = "p.email_vouched",
        password_hash: Option<String> = "p.password_hash",
        operator: bool = "p.operator",
        created_at: Timestamp = "p.created_at",
        version: i64 = "p.version",
        /// Where a group or service account is defined.
        home: Option<Place> = Place::columns(),
    }
}

impl PrincipalRow {
    pub fn new(kind: PrincipalKind, name: String, now: Timestamp) -> Self {
        Self {
            who: PrincipalRef { id: crate::new_id(), kind, name, email: None, active: true },
            key: None,
            email_verified: false,
            password_hash: None,
            operator: false,
            created_at: now,
            version: 1,
            home: None,
        }
    }
}

fn live(condition: Sql) -> Sql {
    live_in(sql!("principals"), condition)
}

fn live_in(table: Sql, condition: Sql) -> Sql {
    sql!("? p LEFT JOIN orgs o ON o.no = p.org_no WHERE p.deleted_with IS NULL AND ?", table, condition)
}

async fn select(tx: &mut Tx, condition: Sql) -> Result<Vec<PrincipalRow>> {
    tx.all(sql!("SELECT ? FROM ?", PrincipalRow::columns(), live(condition))).await
}

pub async fn get(tx: &mut Tx, id: PrincipalId) -> Result<Option<PrincipalRow>> {
    Ok(select(tx, sql!("p.id = ?", id)).await?.pop())
}

pub async fn by_ids(tx: &mut Tx, ids: Vec<PrincipalId>) -> Result<Vec<PrincipalRow>> {
    if ids.is_empty() { Ok(Vec::new()) } else { select(tx, sql!("p.id ?", Sql::among(ids))).await }
}

pub async fn by_email(tx: &mut Tx, email: &str) -> Result<Option<PrincipalRow>> {
    Ok(select(tx, sql!("p.email = ?", email)).await?.pop())
}

pub async fn by_key(tx: &mut Tx, key: &str) -> Result<Option<PrincipalRow>> {
    Ok(select(tx, sql!("p.key = ?", key)).await?.pop())
}

pub async fn by_identity(tx: &mut Tx, issuer: &str, subject: &str) -> Result<Option<PrincipalRow>> {
    Ok(select(
        tx,
        sql!("p.id IN (SELECT principal_id FROM identities WHERE issuer = ? AND subject = ?)", issuer, subject),
    )
    .await?
    .pop())
}

/// The users who have one of these texts as their key or their address.
pub async fn users_named(tx: &mut Tx, names: Vec<String>, seen: Option<Seen>) -> Result<Vec<PrincipalRow>> {
    let keys = Sql::among(names.iter().filter_map(|name| name.parse::<Key>().ok()));
    let addresses = Sql::among(names.iter().filter_map(|name| name.parse::<Email>().ok()));
    let named = sql!("(p.key ? OR p.email ?)", keys, addresses);
    select(tx, Sql::all([Some(named), seen.map(|seen| seen.condition(Way::OneByOne))])).await
}

/// The users who have one of these texts as their address.
pub async fn users_at(tx: &mut Tx, texts: Vec<String>, seen: Seen) -> Result<Vec<PrincipalRow>> {
    let addresses = Sql::among(texts.iter().filter_map(|text| text.parse::<Email>().ok()));
    select(tx, sql!("p.email ? AND ?", addresses, seen.condition(Way::OneByOne))).await
}

/// Includes the trash.
pub async fn references(tx: &mut Tx, ids: Vec<PrincipalId>) -> Result<Vec<PrincipalRef>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    tx.all(sql!("SELECT ? FROM principals p WHERE p.id ?", sql!(REFERENCE), Sql::among(ids))).await
}

/// Those of these users whose address is anybody's claim, and who hold nothing in these subtrees.
pub async fn unverified_strangers(tx: &mut Tx, users: Vec<PrincipalId>, tops: &[Path]) -> Result<Vec<PrincipalId>> {
    // A link to an identity provider proves nothing, since any signed-in user can make one.
    let query = "SELECT p.id FROM principals p WHERE p.id ? AND NOT p.email_vouched
                 AND NOT EXISTS (
                     SELECT 1 FROM orgs o WHERE ? AND o.deleted_with IS NULL AND o.no IN (
                         SELECT g.org_no FROM grants g WHERE g.principal_id = p.id
                         UNION ALL SELECT x.org_no FROM group_members m JOIN principals x ON x.id = m.group_id WHERE m.member_id = p.id
                         UNION ALL SELECT r.org_no FROM shares s JOIN resources r ON r.no = s.resource_no WHERE s.principal_id = p.id))";
    tx.all(sql!(query, Sql::among(users), in_subtrees(tops))).await
}

pub async fn any_user(tx: &mut Tx) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM principals WHERE kind = 'user'")).await
}

pub async fn any_other_active_operator(tx: &mut Tx, than: PrincipalId) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM principals WHERE operator AND active AND id <> ?", than)).await
}

/// One that has been deleted goes by the last name that the audit log has.
pub async fn names(tx: &mut Tx, ids: BTreeSet<PrincipalId>) -> Result<BTreeMap<PrincipalId, String>> {
    if ids.is_empty() {
        return Ok(BTreeMap::new());
    }
    let query = "SELECT t.c0, coalesce(
            (SELECT p.name FROM principals p WHERE p.id = t.c0),
            (SELECT e.target_name FROM audit_events e WHERE e.target_id = t.c0 ORDER BY e.no + 0 DESC LIMIT 1),
            'Name not known') FROM ? t";
    Ok(tx.all(sql!(query, Sql::table([List::of(ids)]))).await?.into_iter().collect())
}

#[derive(Clone, Default)]
pub struct Filter {
    pub kind: Option<PrincipalKind>,
    /// Only those defined at one of these orgs.
    pub defined_at: Option<Vec<OrgNo>>,
    /// Leaves out the groups that are defined at none of these orgs.
    pub groups_from: Option<Vec<OrgNo>>,
    pub member_of: Option<PrincipalId>,
    pub seen: Option<Seen>,
    pub holding: Option<Holding>,
    pub users: UserFilter,
}

pub async fn list(tx: &mut Tx, filter: Filter, window: &Window) -> Result<Page<PrincipalRow>> {
    let (from, order) = matching(tx, filter, window).await?;
    window.fetch(tx, PrincipalRow::columns(), from, order).await
}

/// On all pages.
pub async fn count(tx: &mut Tx, filter: Filter, window: &Window) -> Result<u64> {
    let (from, _) = matching(tx, filter, &Window { after: None, ..window.clone() }).await?;
    tx.one(sql!("SELECT count(*) FROM ?", from)).await
}

async fn matching(tx: &mut Tx, filter: Filter, window: &Window) -> Result<(Sql, Order)> {
    let UserFilter { email, key, active, operator, directory, .. } = filter.users;
    let is_listed = "EXISTS (SELECT 1 FROM directory_users d WHERE d.user_id = p.id) = ?";
    let asked = [
        email.map(|email| sql!("p.email = ?", email)),
        key.map(|key| sql!("p.key = ?", key)),
        active.map(|active| sql!("p.active = ?", active)),
        operator.map(|operator| sql!("p.operator = ?", operator)),
        directory.map(|wanted| sql!(is_listed, wanted)),
    ];
    let mut conditions = Vec::from_iter(asked.into_iter().flatten());
    let mut is_gathered = filter.defined_at.is_some();
    if let Some(seen) = filter.seen {
        let way = Way::through(tx, &seen.subtrees).await?;
        // Every user is too many to gather.
        is_gathered |= way == Way::Gathered && !seen.every_user;
        conditions.push(seen.condition(way));
    }
    if let Some(holding) = filter.holding {
        let way = Way::through(tx, std::slice::from_ref(&holding.top)).await?;
        is_gathered |= way == Way::Gathered;
        conditions.push(holding.condition(way));
    }
    if let Some(group) = filter.member_of {
        let (way, condition) = sight::member_of(tx, group).await?;
        is_gathered |= way == Way::Gathered;
        conditions.push(condition);
    }
    conditions.extend(filter.defined_at.map(|orgs| sql!("p.org_no ?", Sql::among(orgs))));
    let of_kind = |kind: PrincipalKind| match kind {
        // Groups and service accounts are few among the users, and only they are in the index of orgs.
        PrincipalKind::Group | PrincipalKind::ServiceAccount if !is_gathered => {
            sql!("p.no ?", among_few(sql!("SELECT no FROM principals WHERE org_no > 0 AND kind = ?", kind)))
        }
        _ => sql!("p.kind = ?", kind),
    };
    conditions.extend(filter.kind.map(of_kind));
    conditions.extend(filter.groups_from.map(|orgs| sql!("(p.kind <> 'group' OR p.org_no ?)", Sql::among(orgs))));

    let rare = if is_gathered { None } else { naming::rare_matches(tx, window).await? };
    Ok(match window.ranked_search() {
        Some(text) => (live_in(PRINCIPALS.matches(tx, text, rare).await?, Sql::all(conditions)), PRINCIPALS.order),
        None => {
            conditions.extend(naming::matching(window, rare));
            (live(Sql::all(conditions)), Order::Ascending("p.name_key", "p.no"))
        }
    })
}

pub async fn is_seen(tx: &mut Tx, id: PrincipalId, seen: Seen) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM ?", live(sql!("p.id = ? AND ?", id, seen.condition(Way::OneByOne))))).await
}

pub async fn seen_among(tx: &mut Tx, ids: Vec<PrincipalId>, seen: Seen) -> Result<BTreeSet<PrincipalId>> {
    if ids.is_empty() {
        return Ok(BTreeSet::new());
    }
    let query = sql!("SELECT p.id FROM ?", live(sql!("p.id ? AND ?", Sql::among(ids), seen.condition(Way::OneByOne))));
    Ok(tx.all(query).await?.into_iter().collect())
}

pub(super) async fn insert(tx: &mut WriteTx, rows: &[PrincipalRow]) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let statement = "INSERT INTO principals (id, kind, org_no, name, name_key, email, email_vouched, key, password_hash, operator, created_at)
                     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let guard = RevisionGuard::begin(tx).await?;
    for PrincipalRow { who, email_verified, key, password_hash, operator, created_at, home, .. } in rows {
        let PrincipalRef { id, kind, name, email, .. } = who;
        let home = home.as_ref().map(Place::no);
        let folded = fold(name);
        tx.run(sql!(
            statement,
            id,
            kind,
            home,
            name,
            folded,
            email,
            email_verified,
            key,
            password_hash,
            operator,
            created_at
        ))
        .await?;
    }
    guard.end(tx, Written::Principals(rows.iter().map(|row| row.who.id).collect())).await
}

/// Whether a user is active is a fact of access, and changes with those.
pub async fn update(tx: &mut WriteTx, row: &mut PrincipalRow) -> Result<()> {
    row.version += 1;
    let statement =
        "UPDATE principals SET name = ?, name_key = ?, email = ?, email_vouched = ?, key = ?, password_hash = ?,
                     operator = ?, version = ? WHERE id = ?";
    let PrincipalRow { who, email_verified, key, password_hash, operator, version, .. } = &*row;
    let PrincipalRef { id, name, email, .. } = who;
    let guard = RevisionGuard::begin(tx).await?;
    tx.run(sql!(statement, name, fold(name), email, email_verified, key, password_hash, operator, version, id)).await?;
    guard.end(tx, Written::Principals(vec![*id])).await
}

/// A principal with the groups that it is in at one time.
#[derive(Clone, Debug)]
pub struct Person {
    pub who: PrincipalRef,
    pub subject: Subject,
    /// When each of those memberships ends, if it does.
    pub ends: MembershipEnds,
}

#[derive(Clone, Debug, Default)]
pub struct MembershipEnds(pub BTreeMap<PrincipalId, Timestamp>);

impl MembershipEnds {
    /// When something that `holder` has until `end` stops counting for the member.
    pub fn limit(&self, holder: PrincipalId, end: Option<Timestamp>) -> Option<Timestamp> {
        sooner(end, self.0.get(&holder).copied())
    }
}

impl Person {
    pub fn new(who: PrincipalRef) -> Self {
        let subject = Subject { id: who.id, groups: Vec::new(), active: who.active };
        Self { who, subject, ends: MembershipEnds::default() }
    }

    /// An expired membership adds nothing.
    pub fn join(&mut self, group: PrincipalId, end: Option<Timestamp>, now: Timestamp) {
        if now.is_within(end) {
            self.subject.groups.push(group);
            self.ends.0.extend(end.map(|end| (group, end)));
        }
    }
}

pub async fn person(tx: &mut Tx, who: PrincipalRef, now: Timestamp) -> Result<Person> {
    let memberships = super::decisions::memberships(tx, &[who.id]).await?;
    let mut person = Person::new(who);
    memberships.into_iter().for_each(|(_, group, end)| person.join(group, end, now));
    Ok(person)
}

/// The active users and service accounts among these principals and in these groups.
pub async fn people(tx: &mut Tx, principals: Vec<PrincipalId>, now: Timestamp) -> Result<Vec<Person>> {
    let query =
        "SELECT ?, m.group_id, m.expires_at FROM principals p LEFT JOIN group_members m ON m.member_id = p.id AND ?
                 WHERE p.kind <> 'group' AND p.active AND p.deleted_with IS NULL
                   AND p.id IN (SELECT t.c0 FROM ? t UNION SELECT member_id FROM group_members WHERE group_id ?)";
    let listed = Sql::table([List::of(&principals)]);
    let rows: Vec<(PrincipalRef, Option<PrincipalId>, Option<Timestamp>)> =
        tx.all(sql!(query, sql!(REFERENCE), sql!(LIVE_GROUP), listed, Sql::among(principals))).await?;
    let mut people = BTreeMap::new();
    for (who, group, end) in rows {
        let person = people.entry(who.id).or_insert_with(|| Person::new(who));
        group.into_iter().for_each(|group| person.join(group, end, now));
    }
    Ok(people.into_values().collect())
}

/// The users and service accounts who have a grant in or above a subtree or a share out of it, also through a group. They
/// are in the order of their names: first those before a folded name, and then the rest.
pub async fn holding_in(tx: &mut Tx, top: &Path, split: &str) -> Result<(Vec<PrincipalId>, Vec<PrincipalId>)> {
    let query = "SELECT p.id, p.name_key < ? FROM principals p WHERE p.kind <> 'group' AND ?
                 ORDER BY p.name_key, coalesce(p.email, ''), p.no";
    let people: Vec<(PrincipalId, bool)> = tx.all(sql!(query, split, sight::reaching(top))).await?;
    let those = |before: bool| people.iter().filter(|(_, is_before)| *is_before == before).map(|(id, _)| *id).collect();
    Ok((those(true), those(false)))
}

pub async fn member_counts(tx: &mut Tx, groups: Vec<PrincipalId>) -> Result<BTreeMap<PrincipalId, u64>> {
    let query = "SELECT m.group_id, count(*) FROM group_members m JOIN principals p ON p.id = m.member_id
                 WHERE m.group_id ? AND p.deleted_with IS NULL GROUP BY m.group_id";
    Ok(tx.all(sql!(query, Sql::among(groups))).await?.into_iter().collect())
}

/// Whether they have a grant or a share, or are in a group other than these. Includes the trash.
pub async fn holds_more_than(tx: &mut Tx, user: PrincipalId, groups: &[PrincipalId]) -> Result<bool> {
    let query = "SELECT 1 FROM grants WHERE principal_id = ? UNION ALL SELECT 1 FROM shares WHERE principal_id = ?
                 UNION ALL SELECT 1 FROM group_members WHERE member_id = ? AND NOT (group_id ?)";
    tx.exists(sql!(query, user, user, user, Sql::among(groups))).await
}
