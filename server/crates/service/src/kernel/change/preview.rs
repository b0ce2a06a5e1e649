//! A change's impact, as its caller may be told it.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Effect, Node, NodeNo, Whom},
    ids::PrincipalId,
    limits::PREVIEW_ENTRIES,
    numbers::ResourceNo,
    problem::Problem,
    text::fold,
    wire::{Blocker, ChangePage, Counts, ItemKind, PlaceRef, PolicyChanges, Preview, ResourceRef, ShareChange},
};
use orgtree_store::paging::Window;

use super::{Draft, gather::judge, people::Audience};
use crate::Result;

/// The first entries of a list that does not page, and how many more there are.
pub fn cut<T>(mut entries: Vec<T>) -> (Vec<T>, u64) {
    let more = entries.len().saturating_sub(PREVIEW_ENTRIES) as u64;
    entries.truncate(PREVIEW_ENTRIES);
    (entries, more)
}

impl Draft<'_> {
    /// Answers with the 403 that the commit would get, and lists its 409s.
    pub async fn preview(mut self, page: &ChangePage) -> Result<Preview> {
        Window::new(&page.paging)?;
        self.gather(Whom::Everyone).await?;
        let blockers = self.obstacles(&judge(&self.change)?)?;
        let effects = self.assess()?;
        self.word(effects, blockers, page).await
    }

    pub async fn word(&mut self, effects: Vec<Effect>, blockers: Vec<Problem>, page: &ChangePage) -> Result<Preview> {
        let audience = self.audience(&effects);
        let mut preview = self.impact(&effects, &audience, page).await?;
        preview.token = self.token(&effects);
        preview.affected = self.change.affected();
        preview.policies = self.policy_changes().await?;
        preview.blockers = blockers.iter().map(Blocker::from).collect();
        (preview.left_out, preview.more_left_out) = cut(self.change.left_out().into_iter().map(String::from).collect());
        (preview.invitations, preview.more_invitations) = self.ended_invitations().await?;
        (preview.remains, preview.more_remains) = cut(self.remains().await?);
        (preview.expiries, preview.more_expiries) = self.expiry_changes(None, |_| true).await?;
        (preview.tokens, preview.more_tokens) = cut(self.tokens_that_stay().await?);
        preview.plans = self.plans_that_stay().await?;
        preview.warnings = self.warnings(&effects, &audience, &preview).await?;
        Ok(preview)
    }

    /// The part of a preview that a change of the past has too.
    pub(super) async fn impact(
        &mut self,
        effects: &[Effect],
        audience: &Audience,
        page: &ChangePage,
    ) -> Result<Preview> {
        let (shares, more_shares) = self.share_changes(effects, audience).await?;
        let mut preview = Preview {
            token: String::new(),
            affected: Counts::default(),
            summary: self.summary(effects, audience),
            changes: Vec::new(),
            next_cursor: None,
            role_names: BTreeMap::new(),
            policies: PolicyChanges::default(),
            billing: self.billing_change()?,
            shares,
            more_shares,
            remains: Vec::new(),
            more_remains: 0,
            left_out: Vec::new(),
            more_left_out: 0,
            expiries: Vec::new(),
            more_expiries: 0,
            tokens: Vec::new(),
            more_tokens: 0,
            plans: 0,
            invitations: Vec::new(),
            more_invitations: 0,
            warnings: Vec::new(),
            blockers: Vec::new(),
        };
        self.list_changes(effects, audience, page, &mut preview).await?;
        Ok(preview)
    }

    pub(super) fn shown_place(&self, node: Node) -> Option<PlaceRef> {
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
    async fn share_changes(&mut self, effects: &[Effect], audience: &Audience) -> Result<(Vec<ShareChange>, u64)> {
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
