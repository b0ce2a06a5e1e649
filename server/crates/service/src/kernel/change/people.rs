//! The people whom a change affects, as its caller may be told of them: counted, and listed place by place.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use orgtree_core::{
    change::{Effect, Node, PlaceEffect, RolesHeld, Side},
    ids::PrincipalId,
    limits::PREVIEW_PLACES,
    numbers::OrgNo,
    permission::Permission,
    role::{Role, RoleRef},
    text::fold,
    wire::{AccessChange, ChangePage, PlaceChange, Preview, PrincipalKind, PrincipalRef, Summary, Tally, Visibility},
};
use orgtree_store::{
    self as store,
    paging::{Window, by_name},
};

use super::{Draft, Steps, known};
use crate::{
    Result,
    kernel::events::{Note, PeopleCounted},
};

/// The principals that show on a list which the caller may read. Whoever is affected through one of them may be named.
pub struct Audience(pub BTreeSet<PrincipalId>);

impl Audience {
    pub fn named<'a>(&'a self, effect: &'a Effect) -> impl Iterator<Item = PrincipalId> + 'a {
        let all = effect.through.iter().any(|id| self.0.contains(id));
        effect.people.iter().copied().filter(move |id| all || self.0.contains(id))
    }

    /// Adds an effect's people: once under `overall`, and under each of `anywhere`.
    fn count(&self, summary: &mut Summary, effect: &Effect, overall: Visibility, anywhere: BTreeSet<Visibility>) {
        let named = self.named(effect).count() as u64;
        summary.hidden += effect.people.len() as u64 - named;
        *match overall {
            Visibility::Gains => &mut summary.gain,
            Visibility::Loses => &mut summary.lose,
            Visibility::Keeps => &mut summary.change,
        } += named;
        anywhere.into_iter().for_each(|visibility| summary.anywhere.get_or_insert_default().add(visibility, named));
    }
}

fn nobody() -> Summary {
    Summary { anywhere: Some(Tally::default()), ..Summary::default() }
}

/// Their ids. Their names go into `names`.
fn role_ids(roles: &[Role], names: &mut BTreeMap<String, String>) -> Vec<RoleRef> {
    names.extend(roles.iter().map(|role| (role.id.to_string(), role.name.clone())));
    roles.iter().map(|role| role.id).collect()
}

impl Draft<'_> {
    pub fn audience(&self, effects: &[Effect]) -> Audience {
        let Some(caller) = self.caller.filter(|_| !effects.is_empty()) else { return Audience(BTreeSet::new()) };
        let change = &self.change;
        let before = self.change.before();
        let members = caller.reach(Permission::MemberRead);
        let is_listed = |org: OrgNo| match before.org_fact(org) {
            Some(_) => members.meets(&before.org_path(org)),
            None => change.granted(org.node()).has(&Permission::MemberRead),
        };
        // Whoever the caller gives something to, by id, has been introduced to them. A group's members have not.
        let is_introduced = |id: PrincipalId, is_new: bool| is_new && !before.is_group(id);
        let mut listed: BTreeSet<PrincipalId> = [caller.id()].into();
        for (id, grant) in change.grants().either_side() {
            let is_new = change.grants().get(Side::Before, id).is_none();
            if !listed.contains(&grant.holder) && (is_introduced(grant.holder, is_new) || is_listed(grant.org_no())) {
                listed.insert(grant.holder);
            }
        }
        for (id, share) in change.shares().either_side() {
            let is_new = change.shares().get(Side::Before, id).is_none();
            let is_listed = || change.granted(Node::Resource(share.resource)).has(&Permission::MemberRead);
            listed.extend(share.with.principal().filter(|holder| is_introduced(*holder, is_new) || is_listed()));
        }
        listed.extend(change.membership_facts().edits().map(|edit| edit.key.member));
        let accounts =
            change.principals().iter(Side::Before).filter(|(_, fact)| fact.kind == PrincipalKind::ServiceAccount);
        listed.extend(accounts.filter(|(_, account)| account.home_no().is_some_and(is_listed)).map(|(id, _)| id));
        Audience(listed)
    }

    pub fn person_name(&self, id: PrincipalId) -> &str {
        self.change.before().principal(id).map_or("", |fact| &fact.name)
    }

    pub async fn references(&mut self, ids: Vec<PrincipalId>) -> Result<BTreeMap<PrincipalId, PrincipalRef>> {
        // A past change can have affected a service account that has since been deleted.
        let known =
            Vec::from_iter(ids.iter().filter(|id| self.change.principals().knows(**id)).map(|id| self.who(*id)));
        let stored = store::principals::references(&mut self.tx, ids).await?;
        Ok((known.into_iter().flatten().map(|who| PrincipalRef { active: false, ..who }))
            .chain(stored)
            .chain(self.records.newcomers.iter().map(|user| user.who.clone()))
            .map(|who| (who.id, who))
            .collect())
    }

    fn visibilities(&self, effect: &Effect) -> BTreeSet<Visibility> {
        self.change.by_place(effect).iter().map(|place| place.visibility).collect()
    }

    pub fn summary(&self, effects: &[Effect], audience: &Audience) -> Summary {
        let mut summary = nobody();
        for effect in effects {
            audience.count(&mut summary, effect, effect.overall.visibility, self.visibilities(effect));
        }
        summary
    }

    /// For each event, the people that it counts, if it does. In a change of several parts, that is of the access to
    /// what the event moves or deletes. An org that has handed on its contents has none to count by.
    pub(super) fn event_summaries(&self, effects: &[Effect]) -> Vec<Option<Summary>> {
        let counted = Vec::from_iter(self.notes.iter().filter_map(|note| note.counts_people));
        if counted.is_empty() {
            return vec![None; self.notes.len()];
        }
        let audience = self.audience(effects);
        let whole = self.summary(effects, &audience);
        let is_one_part = counted.len() == 1 && self.change.step() == 0 && self.steps != Steps::Lines;
        let parts = counted.into_iter().filter_map(PeopleCounted::node).filter(|_| !is_one_part);
        let mut parts = BTreeMap::from_iter(parts.map(|node| (node, nobody())));
        let mut causes = HashMap::<Node, Vec<Node>>::new();
        for effect in if parts.is_empty() { &[] } else { effects } {
            let mut kinds = BTreeMap::<Node, BTreeSet<Visibility>>::new();
            for difference in &effect.differences {
                let counted =
                    || self.change.causes_at(difference.node).into_iter().filter(|it| parts.contains_key(it)).collect();
                for cause in causes.entry(difference.node).or_insert_with(counted) {
                    kinds.entry(*cause).or_default().extend(difference.visibilities());
                }
            }
            for (cause, kinds) in kinds {
                if let Some((summary, first)) = parts.get_mut(&cause).zip(kinds.first().copied()) {
                    audience.count(summary, effect, first, kinds);
                }
            }
        }
        let summary = |note: &Note| match note.counts_people? {
            counted if is_one_part || counted == PeopleCounted::OfWholeChange => Some(whole),
            counted => parts.get(&counted.node()?).copied(),
        };
        self.notes.iter().map(summary).collect()
    }

    pub async fn list_changes(
        &mut self,
        effects: &[Effect],
        audience: &Audience,
        page: &ChangePage,
        preview: &mut Preview,
    ) -> Result<()> {
        let filter = &page.filter;
        let wanted = effects.iter().filter(|effect| {
            filter.visibility.is_none_or(|only| only == effect.overall.visibility)
                && filter.anywhere.is_none_or(|only| self.visibilities(effect).contains(&only))
        });
        let mut people = Vec::from_iter(wanted.flat_map(|effect| audience.named(effect).map(move |id| (id, effect))));
        let mut window = Window::new(&page.paging)?;
        // Addresses are not among the facts, so only a search reads them all.
        if let Some(text) = window.search.take() {
            let all = self.references(people.iter().map(|(id, _)| *id).collect()).await?;
            let matches = |who: &PrincipalRef| who.email.iter().chain([&who.name]).any(|it| fold(it).contains(&text));
            people.retain(|(id, _)| all.get(id).is_some_and(matches));
        }
        let order = |(id, effect): &(PrincipalId, &Effect)| {
            let section = filter.anywhere.unwrap_or(effect.overall.visibility);
            format!("{}{}", section as u8, by_name(self.person_name(*id), id))
        };
        let page = window.of(people, |_| "", order);
        let mut references = self.references(page.items.iter().map(|(id, _)| *id).collect()).await?;
        let roles = self.change.roles_held(page.items.iter().map(|(id, _)| *id));
        for (id, effect) in page.items {
            let who = known(references.remove(&id))?;
            preview.changes.push(self.access_change(who, effect, &roles, &mut preview.role_names));
        }
        preview.next_cursor = page.next_cursor;
        Ok(())
    }

    fn access_change(
        &self,
        who: PrincipalRef,
        effect: &Effect,
        roles: &RolesHeld,
        role_names: &mut BTreeMap<String, String>,
    ) -> AccessChange {
        let Effect { overall, places, .. } = effect;
        let mut place_counts = Tally::default();
        let mut by_place = Vec::new();
        for same in self.change.by_place(effect).chunk_by(|one, next| one.visibility == next.visibility) {
            same.iter().for_each(|place| place_counts.add(place.visibility, 1));
            let shown = same.iter().filter(|it| self.change.sees(it.place));
            let hidden = same.iter().filter(|it| !self.change.sees(it.place));
            for PlaceEffect { place, compared, visibility, gained, lost, .. } in
                shown.chain(hidden).take(PREVIEW_PLACES)
            {
                let [before, after] = roles.at(who.id, *compared);
                by_place.push(PlaceChange {
                    place: self.shown_place(*place),
                    only_resources: place != compared,
                    visibility: *visibility,
                    roles_before: role_ids(&before, role_names),
                    roles_after: role_ids(&after, role_names),
                    gained: gained.clone(),
                    lost: lost.clone(),
                });
            }
        }
        AccessChange {
            principal: who,
            visibility: overall.visibility,
            gained: overall.gained.clone(),
            lost: overall.lost.clone(),
            roles_before: role_ids(&overall.roles_before, role_names),
            roles_after: role_ids(&overall.roles_after, role_names),
            places: places.iter().filter_map(|node| self.shown_place(*node)).take(PREVIEW_PLACES).collect(),
            place_count: places.len() as u64,
            by_place,
            place_counts,
        }
    }
}
