//! A change's impact, as its caller may be told it.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Effect, Node, NodeNo, Side, Whom},
    ids::PrincipalId,
    limits::{PREVIEW_ENTRIES, PREVIEW_PLACES},
    numbers::{OrgNo, ResourceNo},
    permission::Permission,
    problem::Problem,
    text::fold,
    wire::{
        AccessChange, Blocker, ItemKind, PlaceRef, Preview, PreviewPage, PrincipalKind, PrincipalRef, ResourceRef,
        ShareChange, Summary, Visibility,
    },
};
use orgtree_store::{
    self as store,
    paging::{Window, by_name},
};

use super::{Draft, gather::judge, known};
use crate::Result;

/// The principals that show on a list which the caller may read. Whoever is affected through one of them may be named.
pub struct Audience(pub BTreeSet<PrincipalId>);

impl Audience {
    pub fn named<'a>(&'a self, effect: &'a Effect) -> impl Iterator<Item = PrincipalId> + 'a {
        let all = effect.through.iter().any(|id| self.0.contains(id));
        effect.people.iter().copied().filter(move |id| all || self.0.contains(id))
    }

    pub fn summary(&self, effects: &[Effect]) -> Summary {
        let mut summary = Summary::default();
        for effect in effects {
            let named = self.named(effect).count() as u64;
            summary.hidden += effect.people.len() as u64 - named;
            *match effect.overall.visibility {
                Visibility::Gains => &mut summary.gain,
                Visibility::Loses => &mut summary.lose,
                Visibility::Keeps => &mut summary.change,
            } += named;
        }
        summary
    }
}

/// The first entries of a list that does not page, and how many more there are.
pub fn cut<T>(mut entries: Vec<T>) -> (Vec<T>, u64) {
    let more = entries.len().saturating_sub(PREVIEW_ENTRIES) as u64;
    entries.truncate(PREVIEW_ENTRIES);
    (entries, more)
}

impl Draft<'_> {
    /// Answers with the 403 that the commit would get, and lists its 409s.
    pub async fn preview(mut self, page: &PreviewPage) -> Result<Preview> {
        Window::new(&page.paging)?;
        self.gather(Whom::Everyone).await?;
        let blockers = self.obstacles(&judge(&self.change)?)?;
        let effects = self.assess()?;
        self.word(effects, blockers, page).await
    }

    pub async fn word(&mut self, effects: Vec<Effect>, blockers: Vec<Problem>, page: &PreviewPage) -> Result<Preview> {
        let audience = self.audience(&effects);
        let blocker = |problem: Problem| Blocker {
            code: problem.code,
            detail: problem.detail.clone(),
            operation: problem.operation,
        };
        let (left_out, more_left_out) = cut(self.change.left_out().into_iter().map(String::from).collect());
        let mut preview = Preview {
            token: self.token(&effects),
            affected: self.change.affected(),
            summary: audience.summary(&effects),
            changes: Vec::new(),
            next_cursor: None,
            role_names: BTreeMap::new(),
            policies: self.policy_changes().await?,
            billing: self.billing_change()?,
            shares: Vec::new(),
            more_shares: 0,
            remains: Vec::new(),
            more_remains: 0,
            left_out,
            more_left_out,
            expiries: Vec::new(),
            more_expiries: 0,
            tokens: Vec::new(),
            more_tokens: 0,
            plans: 0,
            warnings: Vec::new(),
            blockers: blockers.into_iter().map(blocker).collect(),
        };
        self.list_changes(&effects, &audience, page, &mut preview).await?;
        (preview.shares, preview.more_shares) = self.share_changes(&effects, &audience).await?;
        (preview.remains, preview.more_remains) = cut(self.remains().await?);
        (preview.expiries, preview.more_expiries) = self.expiry_changes().await?;
        (preview.tokens, preview.more_tokens) = cut(self.tokens_that_stay().await?);
        preview.plans = self.plans_that_stay().await?;
        preview.warnings = self.warnings(&effects, &audience, &preview).await?;
        Ok(preview)
    }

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

    pub async fn list_changes(
        &mut self,
        effects: &[Effect],
        audience: &Audience,
        page: &PreviewPage,
        preview: &mut Preview,
    ) -> Result<()> {
        let wanted = effects
            .iter()
            .filter(|effect| page.section.visibility.is_none_or(|only| only == effect.overall.visibility));
        let people = wanted.flat_map(|effect| audience.named(effect).map(move |id| (id, effect)));
        let mut people = Vec::from_iter(people);
        let mut window = Window::new(&page.paging)?;
        // Addresses are not among the facts, so only a search reads them all.
        if let Some(text) = window.search.take() {
            let all = self.references(people.iter().map(|(id, _)| *id).collect()).await?;
            let matches = |who: &PrincipalRef| who.email.iter().chain([&who.name]).any(|it| fold(it).contains(&text));
            people.retain(|(id, _)| all.get(id).is_some_and(matches));
        }
        let order = |(id, effect): &(PrincipalId, &Effect)| {
            format!("{}{}", effect.overall.visibility as u8, by_name(self.person_name(*id), id))
        };
        let page = window.of(people, |_| "", order);
        let mut references = self.references(page.items.iter().map(|(id, _)| *id).collect()).await?;
        for (id, Effect { overall, places, .. }) in page.items {
            let roles = overall.roles_before.iter().chain(&overall.roles_after);
            preview.role_names.extend(roles.map(|role| (role.id.to_string(), role.name.clone())));
            preview.changes.push(AccessChange {
                principal: known(references.remove(&id))?,
                visibility: overall.visibility,
                gained: overall.gained.clone(),
                lost: overall.lost.clone(),
                roles_before: overall.roles_before.iter().map(|role| role.id).collect(),
                roles_after: overall.roles_after.iter().map(|role| role.id).collect(),
                places: places.iter().filter_map(|node| self.shown_place(*node)).take(PREVIEW_PLACES).collect(),
                place_count: places.len() as u64,
            });
        }
        preview.next_cursor = page.next_cursor;
        Ok(())
    }

    fn shown_place(&self, node: Node) -> Option<PlaceRef> {
        let name = self.change.shown_name(node)?.into();
        Some(match node.no() {
            NodeNo::Org(no) => PlaceRef { kind: ItemKind::Org, id: self.org_id(no).ok()?.0, name },
            NodeNo::Resource(no) => PlaceRef { kind: ItemKind::Resource, id: self.resource_id(no).ok()?.0, name },
        })
    }

    pub fn shown_resource(&self, resource: ResourceNo) -> Option<ResourceRef> {
        self.shown_place(resource.node()).map(|place| ResourceRef { id: place.id.into(), name: place.name })
    }

    /// The resources that stay where they are, but are shared with an org that moves, goes or comes back.
    pub async fn share_changes(&mut self, effects: &[Effect], audience: &Audience) -> Result<(Vec<ShareChange>, u64)> {
        let shared = self.change.shared_with_shifted_orgs();
        let mut by_resource = BTreeMap::<ResourceNo, Vec<(&Effect, bool)>>::new();
        for effect in effects {
            for difference in &effect.differences {
                if let Some(resource) = difference.node.resource_no().filter(|resource| shared.contains(&resource.0)) {
                    by_resource.entry(resource).or_default().push((effect, difference.lost.is_empty()));
                }
            }
        }
        let (resources, more) = cut(Vec::from_iter(by_resource));
        let mut entries = Vec::new();
        for (resource, affected) in resources {
            let first = |gains: bool| {
                let side = affected.iter().filter(|(_, is_gain)| *is_gain == gains);
                let mut people = Vec::from_iter(side.flat_map(|(effect, _)| audience.named(effect)));
                people.sort_by_cached_key(|id| (fold(self.person_name(*id)), *id));
                cut(people)
            };
            let (gain, more_gain) = first(true);
            let (lose, more_lose) = first(false);
            let everyone: usize = affected.iter().map(|(effect, _)| effect.people.len()).sum();
            let hidden = (everyone - gain.len() - lose.len()) as u64 - more_gain - more_lose;
            let references = self.references([gain.as_slice(), &lose].concat()).await?;
            let named = |ids: Vec<PrincipalId>| ids.iter().filter_map(|id| references.get(id)).cloned().collect();
            let resource = self.shown_resource(resource);
            entries.push(ShareChange { resource, gain: named(gain), lose: named(lose), more_gain, more_lose, hidden });
        }
        Ok((entries, more))
    }
}
