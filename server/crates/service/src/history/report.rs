//! Who gained and lost what in a subtree between two times.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Change, Difference, Effect, Node},
    ids::{OrgId, PrincipalId},
    permission::{Permission, Permissions},
    problem::Problem,
    text::fold,
    time::Timestamp,
    wire::{AccessChanges, ChangePage, Event, Period},
};
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
use orgtree_store::{self as store, journal::Span, orgs::OrgRow, paging::Window};

use super::recall::{Past, stored_orgs};
use crate::{
    Actor, Result,
    kernel::{change::past::Told, work::Work},
};

struct Report {
    org: OrgRow,
    since: Timestamp,
    change: Change,
    ends: Change,
    told: Told,
}

impl Actor {
    pub async fn access_changes(&self, org: OrgId, period: Period, page: ChangePage) -> Result<AccessChanges> {
        Window::new(&page.paging)?;
        let mut work = self.read().await?;
        let Report { org, since, change, ends, told } = work.report(org, period).await?;
        let until = change.now();
        let worded = work.word_past(change, Some(&ends), &told, &page).await?;
        let (invitations, more_invitations) =
            work.invitations_ended(Some(org.no), [since, until], |event| since < event.at).await?;
        Ok(AccessChanges {
            since,
            until,
            summary: worded.summary,
            items: worded.changes,
            next_cursor: worded.next_cursor,
            role_names: worded.role_names,
            expiries: worded.expiries,
            more_expiries: worded.more_expiries,
            invitations,
            more_invitations,
        })
    }

    /// The org's name, and a file with one row for each person and each place where their access differs.
    pub async fn access_changes_file(&self, org: OrgId, period: Period) -> Result<(String, Spool)> {
        let mut work = self.read().await?;
        let Report { org, change, told, .. } = work.report(org, period).await?;
        let people = told.effects.iter().flat_map(|effect| effect.people.clone()).collect();
        let people = store::principals::references(&mut work.tx, people).await?;
        let addresses = BTreeMap::from_iter(people.into_iter().filter_map(|who| Some((who.id, who.email?))));
        let held = change.roles_held(told.effects.iter().flat_map(|effect| effect.people.iter().copied()));
        let roles = |person: PrincipalId, node: Node| {
            held.at(person, node).map(|roles| Vec::from_iter(roles.into_iter().map(|role| role.name)).join(", "))
        };
        let listed = |permissions: &Permissions| permissions.names().join(", ");
        let name = |person: PrincipalId| change.before().principal(person).map_or("", |fact| &fact.name);
        let email = |person: PrincipalId| addresses.get(&person).map_or("", String::as_str);
        let mut by_name = BTreeMap::<_, Vec<(PrincipalId, &Effect)>>::new();
        for (person, effect) in told.effects.iter().flat_map(|it| it.people.iter().map(move |person| (*person, it))) {
            by_name.entry((fold(name(person)), email(person))).or_default().push((person, effect));
        }
        let row = |person: PrincipalId, Difference { node, gained, lost }: &Difference| {
            let kind = if node.org().is_some() { "org" } else { "resource" };
            let [before, after] = roles(person, *node);
            let place = change.described(*node);
            [name(person).into(), email(person).into(), kind.into(), place, before, after, listed(gained), listed(lost)]
        };
        let header = ["person", "email", "kind", "place", "roles before", "roles after", "gained", "lost"];
        let mut file = Spreadsheet::new(header).await?;
        for people in by_name.values() {
            let mut rows = Vec::new();
            for (person, effect) in people {
                rows.extend(telling(&change, effect).map(|difference| row(*person, difference)));
            }
            rows.sort_by_cached_key(|[_, _, kind, place, ..]| (kind.clone(), fold(place)));
            file.add(rows).await?;
        }
        Ok((org.name, file.finish().await?))
    }
}

/// The differences at an effect's places. A resource that moved with all the others may stand for all of its org's.
fn telling<'a>(change: &'a Change, effect: &'a Effect) -> impl Iterator<Item = &'a Difference> {
    effect.differences.iter().filter(|Difference { node, .. }| {
        let stands_for = change.before().line(*node).nth(1).filter(|_| change.is_handed(*node));
        [*node].into_iter().chain(stands_for).any(|place| effect.places.binary_search(&place).is_ok())
    })
}

impl Work {
    async fn report(&mut self, org: OrgId, period: Period) -> Result<Report> {
        let org = self.org(org).await?;
        org.require(Permission::AuditRead)?;
        org.require(Permission::MemberRead)?;
        let since = period.since.ok_or_else(|| Problem::invalid("since", "is required"))?;
        if period.until.is_some_and(|until| until < since) {
            return Err(Problem::invalid("until", "must not be before since"));
        }
        let before = self.last_change_by(since, "since").await?;
        let until = period.until.unwrap_or(self.caller.now).min(self.caller.now).max(since);
        let span = Span { before, after: self.last_change_by(until, "until").await?.max(before) };
        let mut past = Past::of_period(&mut self.tx, span, since, until).await?;

        let mut top = past.load(&mut self.tx, [span.orgs(&[org.no])]).await?;
        top.retain(|node| past.id(*node) == Some(org.id.0));
        top.iter().filter_map(|node| node.org()).for_each(|top| past.change.also_compare(top));
        past.load_below(&mut self.tx, top.clone()).await?;
        past.load_shares_out_of(&mut self.tx, &top).await?;
        let belongs = |event: &Event| since < event.at && event.at <= until;
        let emptied = past.find_emptied(&mut self.tx, belongs).await?;
        let is_wanted = |all: &Past, node: Node| all.is_within(node, &top) && !merely_follows(all, node);
        past.load_shifted_resources(&mut self.tx, &emptied, belongs, is_wanted).await?;
        let orgs = stored_orgs(past.nodes());
        past.load(&mut self.tx, span.grants_at(&orgs)).await?;
        past.load_people(&mut self.tx, past.change.named_principals()).await?;

        let nodes = BTreeSet::from_iter(past.nodes().into_iter().filter(|node| past.is_within(*node, &top)));
        let sight = self.sight(&past, nodes.clone()).await?;
        let told = past.tell(nodes, &sight);
        Ok(Report { org: org.row, since, change: past.change, ends: past.ends, told })
    }
}

/// Whether a resource stayed in what it was in, and was in the trash just when that was. A purge leaves many such.
fn merely_follows(past: &Past, node: Node) -> bool {
    let [before, after] = past.sides().map(|side| side.line(node).nth(1));
    let is_alike = |within: Node| past.sides().iter().all(|side| side.is_live(node) == side.is_live(within));
    before == after && before.is_some_and(is_alike)
}
