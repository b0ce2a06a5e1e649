//! What differs about a plan since it was scheduled: its effect on people, and the changes that can account for that.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Change, Effect, Node, Side},
    ids::PrincipalId,
    limits::{PAGE_MAX, PREVIEW_ENTRIES},
    numbers::{EventNo, OrgNo},
    path::Path,
    permission::Permission,
    role::RoleRef,
    text::fold,
    time::Timestamp,
    wire::{Event, EventFilter, Paging, PersonDifference, PlanDifferences},
};
use orgtree_db::Json;
use orgtree_store::{self as store, audit::Filter, paging::Window, plans::PlanRow};
use uuid::Uuid;

use super::trying::Assessed;
use crate::{Result, kernel::work::Work};

/// How many pages of a log are looked through, from the latest.
const PAGES: usize = 20;

/// What a plan's impact rests on.
pub struct Grounds {
    /// The orgs and resources that it edits.
    edited: BTreeSet<Uuid>,
    /// Those, the ones where it changes access, what is above them, and the resources nested in them.
    places: BTreeSet<Uuid>,
    /// The orgs that it moves, deletes or restores.
    shifted: Vec<OrgNo>,
    /// Of those, the ones whose contents count: it deletes or restores them.
    trashed_or_restored: Vec<OrgNo>,
    /// Each known person's groups.
    groups: BTreeMap<PrincipalId, Vec<PrincipalId>>,
    roles: BTreeSet<RoleRef>,
    roots: BTreeSet<OrgNo>,
}

impl Grounds {
    pub fn of(change: &Change, effects: &[Effect]) -> Self {
        let (before, after) = (change.before(), change.after());
        let id = |node: Node| match node {
            Node::Org(no) => Some(before.org(no)?.id.0),
            Node::Resource(no) => Some(before.resource(no)?.id.0),
        };
        let resources = change.resources().edits().map(|edit| Node::Resource(edit.key));
        let edited = BTreeSet::from_iter(change.orgs().edits().map(|edit| Node::Org(edit.key)).chain(resources));
        let nested = before.known_resources().map(|(no, _)| no.node());
        let nested = nested.filter(|node| before.line(*node).any(|it| it.resource().is_some() && edited.contains(&it)));
        let granted = change.grants().edits().flat_map(|edit| edit.sides()).map(|(_, grant)| Node::Org(grant.org));
        let affected = effects.iter().flat_map(|effect| &effect.places).chain(&edited).copied();
        let starts = BTreeSet::from_iter(affected.chain(nested).chain(granted));
        let places = BTreeSet::from_iter(starts.into_iter().flat_map(|node| before.line(node).chain(after.line(node))));
        let mut groups = BTreeMap::<PrincipalId, Vec<PrincipalId>>::new();
        for (membership, _) in change.membership_facts().iter(Side::Before) {
            groups.entry(membership.member).or_default().push(membership.group);
        }
        let shifted = Vec::from_iter(change.shifted().filter_map(Node::org_no));
        let comes_or_goes = |org: &OrgNo| before.is_live(org.node()) != after.is_live(org.node());
        Self {
            edited: edited.into_iter().filter_map(id).collect(),
            roots: places.iter().filter_map(|node| before.org_line(*node).last()).collect(),
            places: places.into_iter().filter_map(id).collect(),
            trashed_or_restored: shifted.iter().copied().filter(comes_or_goes).collect(),
            shifted,
            groups,
            roles: change.roles().iter(Side::Before).map(|(id, _)| id).collect(),
        }
    }

    /// `people` are those whose access now differs, with their groups. `is_inside` says whether the event happened in
    /// an org that the plan shifts, and in one that it deletes or restores.
    fn are_touched_by(&self, event: &Event, people: &BTreeSet<Uuid>, is_inside: [bool; 2]) -> bool {
        let Event { action, target, details, .. } = event;
        let [in_shifted, in_trashed] = is_inside;
        let is_at_a_place = details.org.as_ref().is_some_and(|org| self.places.contains(&org.id.0));
        let concerns_them =
            people.contains(&target.id) || details.principal.iter().any(|who| people.contains(&who.id.0));
        match action.split_once('.').unwrap_or_default() {
            ("org" | "resource", "create" | "move" | "delete" | "merge" | "restore") => {
                in_trashed || self.places.contains(&target.id)
            }
            ("org" | "resource", "update") => {
                let is_rebilled = details.changed.iter().any(|field| field == "billing org");
                self.edited.contains(&target.id) || (is_rebilled && self.places.contains(&target.id))
            }
            ("policy", _) => in_shifted || is_at_a_place,
            ("quota", _) => self.edited.contains(&target.id),
            ("share", _) if details.to.is_some() => {
                !people.is_empty() && (in_shifted || self.places.contains(&target.id))
            }
            ("role", "update") => !people.is_empty() && self.roles.contains(&RoleRef::Custom(target.id.into())),
            ("group", "addMember" | "updateMember" | "removeMember") => {
                details.principal.iter().any(|who| people.contains(&who.id.0))
            }
            ("member" | "share", _) | ("user" | "serviceAccount", "deactivate" | "reactivate" | "delete") => {
                concerns_them
            }
            _ => false,
        }
    }
}

impl Work {
    pub(super) async fn differences(&mut self, plan: &PlanRow, now: &Assessed) -> Result<Option<PlanDifferences>> {
        let Some(Json(terms)) = plan.terms.as_ref().filter(|terms| terms.0.token != now.preview.token) else {
            return Ok(None);
        };
        let before = store::plans::impact(&mut self.tx, plan.no).await?;
        let spared = Vec::from_iter(before.keys().copied().filter(|id| !now.impact.contains_key(id)));
        let altered = now.impact.iter().filter(|(id, effect)| before.get(id) != Some(effect)).map(|(id, _)| *id);
        let altered: Vec<PrincipalId> = altered.collect();
        let everyone = spared.len() + altered.len();
        let mut named = store::principals::seen_among(&mut self.tx, spared, self.caller.seen_people()).await?;
        named.extend(altered.into_iter().filter(|id| now.named.contains(id)));
        let mut named = store::principals::references(&mut self.tx, Vec::from_iter(named)).await?;
        named.sort_by_cached_key(|who| (fold(&who.name), who.id));
        let ids = Vec::from_iter(named.iter().map(|who| who.id));
        let since = terms.scheduled_at.unwrap_or(plan.updated_at);
        let events = self.events_since(since, &now.grounds, &ids).await?;
        let hidden = (everyone - named.len()) as u64;
        let more_people = named.len().saturating_sub(PREVIEW_ENTRIES) as u64;
        let people = named.into_iter().take(PREVIEW_ENTRIES).map(|principal| PersonDifference {
            before: before.get(&principal.id).map(|(visibility, _)| *visibility),
            now: now.impact.get(&principal.id).map(|(visibility, _)| *visibility),
            principal,
        });
        Ok(Some(PlanDifferences {
            people: people.collect(),
            more_people,
            hidden,
            affected_before: terms.affected,
            events,
        }))
    }

    /// The latest first, from the logs that the caller reads.
    async fn events_since(
        &mut self,
        since: Timestamp,
        grounds: &Grounds,
        people: &[PrincipalId],
    ) -> Result<Vec<Event>> {
        let groups = people.iter().filter_map(|id| grounds.groups.get(id)).flatten();
        let people = BTreeSet::from_iter(people.iter().chain(groups).map(|id| id.0));
        let mut tops = self.caller.reach(Permission::AuditRead).granted;
        tops.retain(|top| self.caller.sees(top) && top.root_no().is_some_and(|root| grounds.roots.contains(&root)));
        let logs = store::orgs::places(&mut self.tx, tops.iter().filter_map(Path::last_no).collect()).await?;
        let mut found = BTreeMap::<EventNo, Event>::new();
        for log in logs.into_values() {
            let log = self.org(log.id).await?;
            let asked = EventFilter { since: Some(since), ..EventFilter::default() };
            let filter = Filter { org: Some(log.no), asked, concerning: None, inherited: Vec::new() };
            let mut window = Some(Window::new(&Paging { limit: Some(PAGE_MAX), ..Paging::default() })?);
            for _ in 0..PAGES {
                let Some(this) = window.filter(|_| found.len() < PREVIEW_ENTRIES) else { break };
                let mut page = store::audit::list(&mut self.tx, &filter, &this).await?;
                let numbers = BTreeMap::from_iter(page.items.iter().map(|(no, event)| (event.id, *no)));
                let mut inside = [BTreeSet::new(), BTreeSet::new()];
                for (inside, orgs) in inside.iter_mut().zip([&grounds.shifted, &grounds.trashed_or_restored]) {
                    inside.extend(
                        store::audit::logged_at(&mut self.tx, numbers.values().copied().collect(), orgs.clone())
                            .await?,
                    );
                }
                page.items.retain(|(no, event)| {
                    grounds.are_touched_by(event, &people, inside.each_ref().map(|it| it.contains(no)))
                });
                let shown = self.shown_events(&log, page.items).await?;
                found.extend(shown.into_iter().filter_map(|event| Some((*numbers.get(&event.id)?, event))));
                window = this.following(page.next_cursor)?;
            }
        }
        Ok(found.into_values().rev().take(PREVIEW_ENTRIES).collect())
    }
}
