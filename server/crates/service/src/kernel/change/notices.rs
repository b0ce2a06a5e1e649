//! What a preview says besides people: policies, billing and warnings.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Effect, Node, PolicyFact, Side},
    ids::PolicyId,
    numbers::OrgNo,
    permission::Permission,
    text::{counted, fold, listed},
    wire::{BillingChange, EndedInvitation, OrgRef, PolicyChanges, Preview, Quota, Visibility, Warning, WarningCode},
};
use orgtree_store::{self as store, facts::select, invitations::InvitationRow, orgs::Place, policies::PolicyRow};

use super::{Draft, people::Audience, preview::cut};
use crate::Result;

/// Names in one sentence, and warnings of one kind.
const SHOWN: usize = 5;

pub(super) fn warning(code: WarningCode, detail: String) -> Warning {
    Warning { code, detail }
}

/// The first few in order, and how many more there are, `unlisted` included.
fn some_of(mut names: Vec<String>, unlisted: u64) -> String {
    names.sort();
    let more = Some(names.len().saturating_sub(SHOWN) as u64 + unlisted).filter(|more| *more > 0);
    listed(names.into_iter().take(SHOWN).chain(more.map(|more| format!("{more} more"))))
}

fn ending_invitations(Preview { invitations, more_invitations, .. }: &Preview) -> Option<Warning> {
    let all = invitations.len() as u64 + more_invitations;
    let count = counted(all, "open invitation stops", "open invitations stop");
    let addresses = Vec::from_iter(invitations.iter().map(|invitation| invitation.email.clone()));
    let detail = match addresses.is_empty() {
        true => format!("{count} working."),
        false => format!("{count} working: {}.", some_of(addresses, *more_invitations)),
    };
    (all > 0).then(|| warning(WarningCode::InvitationsEnd, detail))
}

impl Draft<'_> {
    pub async fn policy_changes(&mut self) -> Result<PolicyChanges> {
        let mut changes = PolicyChanges::default();
        for (side, views) in [(Side::After, &mut changes.gained), (Side::Before, &mut changes.lost)] {
            let ids = self.change.policies_only(side);
            let rows = self.policy_rows(side, ids).await?;
            *views = self.caller()?.policy_views(&mut self.tx, rows, None).await?;
        }
        Ok(changes)
    }

    pub fn shown_org(&self, org: OrgNo) -> Option<OrgRef> {
        Some(OrgRef { id: self.org_id(org).ok()?, name: self.change.shown_name(org.node())?.into() })
    }

    /// Where several things move, the preview shows one whose billing org changes.
    pub fn billing_change(&self) -> Result<Option<BillingChange>> {
        let first = self.change.billing_changes().pop_first().map(|(before, after)| (OrgNo(before), OrgNo(after)));
        Ok(first.map(|(before, after)| BillingChange { before: self.shown_org(before), after: self.shown_org(after) }))
    }

    pub async fn warnings(
        &mut self,
        effects: &[Effect],
        audience: &Audience,
        preview: &Preview,
    ) -> Result<Vec<Warning>> {
        let mut warnings = Vec::from_iter(self.own_loss(effects));
        warnings.extend(self.twins().await?);
        if let Some(billing) = &preview.billing {
            let [before, after] = [&billing.before, &billing.after]
                .map(|org| org.as_ref().map_or("an org that you cannot see", |org| &org.name));
            warnings.push(warning(WarningCode::BillingChanges, format!("Billing moves from {before} to {after}.")));
        }
        if let resets @ 1.. = self.change.billing_resets() {
            let orgs = counted(resets as u64, "org names", "orgs name");
            let detail = format!(
                "{orgs} a billing org that would be in another tree or in the trash, and will inherit one instead."
            );
            warnings.push(warning(WarningCode::BillingReset, detail));
        }
        warnings.extend(self.kept_below(effects, audience).await?);
        if !preview.shares.is_empty() {
            let names = preview
                .shares
                .iter()
                .map(|share| share.resource.as_ref().map_or("one that you cannot see", |resource| &resource.name));
            let count = counted(preview.shares.len() as u64 + preview.more_shares, "resource", "resources");
            let names = some_of(names.map(String::from).collect(), preview.more_shares);
            let detail = format!("Access also changes on {count} shared from elsewhere: {names}.");
            warnings.push(warning(WarningCode::SharedAccessChanges, detail));
        }
        warnings.extend(ending_invitations(preview));
        warnings.extend(self.owner_grant_warnings.clone());
        warnings.extend(self.ending_quotas());
        warnings.extend(self.restored_empty().await?);
        warnings.extend(self.beyond_restoring());
        warnings.extend(self.ending_tokens());
        warnings.extend(self.scheduled_plans(preview.plans));
        warnings.extend(self.exempt_directory_groups().await?);
        if let Some(first) = preview.left_out.first() {
            let detail = match preview.left_out.len() as u64 + preview.more_left_out {
                1 => format!("One thing cannot come back, and is left out. {first}"),
                count => format!("{count} things cannot come back, and are left out. The first: {first}"),
            };
            warnings.push(warning(WarningCode::LeftOut, detail));
        }
        Ok(warnings)
    }

    /// Those at an org that goes to the trash work again if it is restored in time.
    pub(super) async fn ended_invitations(&mut self) -> Result<(Vec<EndedInvitation>, u64)> {
        let shifted = self.change.scope().trashed_or_restored;
        let mut trashed = store::invitations::within(&mut self.tx, &shifted, self.change.now()).await?;
        self.load([select::orgs(&Vec::from_iter(trashed.iter().map(|row| row.at.no())))]).await?;
        trashed.retain(|row| !self.change.after().is_live(row.at.no().node()) && !self.records.ends_invitation(row.id));
        let ending = Vec::from_iter(self.records.withdrawn.iter().chain(self.records.lapsed.values()).chain(&trashed));
        let is_listed = |row: &&&InvitationRow| self.change.granted(row.at.no().node()).has(&Permission::MemberManage);
        let mut listed = Vec::from_iter(ending.iter().filter(is_listed).map(|row| EndedInvitation {
            id: row.id,
            email: row.email.clone(),
            role_name: row.role.name.clone(),
            org: self.shown_org(row.at.no()),
        }));
        listed.sort_by_cached_key(|invitation| (invitation.email.clone(), invitation.id));
        let (listed, _) = cut(listed);
        let more = (ending.len() - listed.len()) as u64;
        Ok((listed, more))
    }

    /// A quota stays with the org that it was set on.
    fn ending_quotas(&self) -> Vec<Warning> {
        let limited = self.change.handovers().filter(|(from, _)| self.change.quota(OrgNo(*from)) != Quota::default());
        let detail = |(from, to)| {
            let [from, to] = [from, to].map(|org| self.name(Node::Org(org)));
            format!("The quota of {from} does not go along to {to}, so it stops limiting what was in {from}.")
        };
        limited.take(SHOWN).map(|ends| warning(WarningCode::QuotaEnds, detail(ends))).collect()
    }

    /// The orgs that had handed on their contents, unless the change puts something back there, as an undo does.
    async fn restored_empty(&mut self) -> Result<Vec<Warning>> {
        let change = &self.change;
        let (before, after) = (change.before(), change.after());
        let mut refilled = BTreeSet::from_iter(change.moved().filter_map(|node| after.line(node).nth(1)));
        refilled.extend(change.grants().edits().filter_map(|edit| Some(Node::Org(edit.after?.org))));
        let restored = change.shifted().filter(|node| !before.is_live(*node) && after.is_live(*node));
        let restored = restored.filter(|node| !refilled.contains(node)).filter_map(Node::org_no);
        let restored = BTreeMap::from_iter(restored.filter_map(|org| Some((before.org_fact(org)?.id.0, org))));
        if restored.is_empty() {
            return Ok(Vec::new());
        }
        let mut events =
            store::audit::about(&mut self.tx, restored.keys().copied().collect(), &["org.delete", "org.merge"]).await?;
        events.sort_by_key(|(no, _)| *no);
        let last = BTreeMap::from_iter(events.into_iter().map(|(_, event)| (event.target.id, event)));
        let mut warnings = Vec::new();
        for (event, to) in last.values().filter_map(|event| Some((event, event.details.to.as_ref()?))).take(SHOWN) {
            let to = self.find_org(to.id).await?.and_then(|to| self.shown_org(to));
            let detail = format!(
                "{} comes back without its sub-orgs{}, which went to {}. To bring those back too, undo the change in the audit log.",
                event.target.name,
                if event.action == "org.merge" { ", resources and members" } else { " and resources" },
                to.as_ref().map_or("another org", |to| &to.name)
            );
            warnings.push(warning(WarningCode::RestoredEmpty, detail));
        }
        Ok(warnings)
    }

    /// A share can carry the right to delete a resource, but never the right to restore it.
    fn beyond_restoring(&self) -> Option<Warning> {
        let change = &self.change;
        let goes =
            |node: &Node| node.resource().is_some() && change.before().is_live(*node) && !change.after().is_live(*node);
        let may_restore = |node: &Node| {
            change.granted(*node).has(&Permission::ResourceDelete)
                && change.effective(*node).has(&Permission::ResourceCreate)
        };
        let lost = change.shifted().filter(|node| goes(node) && !change.is_handed(*node) && !may_restore(node));
        let names = Vec::from_iter(lost.map(|node| self.name(node)));
        let detail = |names| {
            format!(
                "You will not be able to restore {}, or to undo this. Only someone who can create and delete resources in the org that owns it can.",
                some_of(names, 0)
            )
        };
        (!names.is_empty()).then(|| warning(WarningCode::CannotRestore, detail(names)))
    }

    fn ending_tokens(&self) -> Option<Warning> {
        let names =
            Vec::from_iter(self.records.revoked.values().map(|(name, holder)| format!("“{name}” of {}", holder.name)));
        let count = counted(names.len() as u64, "token is", "tokens are");
        let detail = |names| format!("{count} revoked for good: {}.", some_of(names, 0));
        (!names.is_empty()).then(|| warning(WarningCode::TokensEnd, detail(names)))
    }

    fn scheduled_plans(&self, staying: u64) -> Vec<Warning> {
        let plans = |count: u64| counted(count, "plan", "plans");
        let held = self.records.held_plans.len() as u64;
        let details = [
            (staying > 0).then(|| format!("They have scheduled {}. One that they no longer have the rights for will be held when it is due, and not applied.", plans(staying))),
            (held > 0).then(|| format!("This holds {} that they or their tokens have scheduled. Once its author and reviewers have left the tree, a held plan passes to its org's owners.", plans(held))),
        ];
        details.into_iter().flatten().map(|detail| warning(WarningCode::PlansScheduled, detail)).collect()
    }

    async fn exempt_directory_groups(&mut self) -> Result<Option<Warning>> {
        let newly_exempt = self.change.policies().edits().flat_map(|edit| {
            let exempt = edit.after.into_iter().flat_map(|policy| policy.except.iter().copied());
            exempt.filter(move |id| edit.before.is_none_or(|before| !before.except.contains(id)))
        });
        let newly_exempt = Vec::from_iter(newly_exempt);
        if newly_exempt.is_empty() {
            return Ok(None);
        }
        let groups = store::directories::groups::managed_among(&mut self.tx, &newly_exempt).await?;
        let names = some_of(groups.iter().map(|group| self.person_name(*group).into()).collect(), 0);
        let detail = format!("A directory decides who is in {names}, and so who is exempt from this policy.");
        Ok((!groups.is_empty()).then(|| warning(WarningCode::DirectoryExempt, detail)))
    }

    /// Losing what one deletes goes without saying.
    fn own_loss(&self, effects: &[Effect]) -> Option<Warning> {
        let me = self.caller?.id();
        let differences =
            effects.iter().filter(|effect| effect.people.contains(&me)).flat_map(|effect| &effect.differences);
        let losses = differences.filter(|loss| !loss.lost.is_empty() && self.change.after().is_live(loss.node));
        let loses_sight = |node: Node, lost: &orgtree_core::permission::Permissions| {
            lost.has(&if node.org().is_some() { Permission::OrgRead } else { Permission::ResourceRead })
        };
        let worst = losses
            .min_by_key(|loss| (!loses_sight(loss.node, &loss.lost), self.change.after().line(loss.node).count()))?;
        let name = self.change.described(worst.node);
        let detail = match loses_sight(worst.node, &worst.lost) {
            true => format!("You will lose your own access to {name}."),
            false => format!("You will lose some of your own rights on {name}, and may not be able to undo this."),
        };
        Some(warning(WarningCode::MoverLosesAccess, detail))
    }

    /// What moves into an org that has something of the same name.
    async fn twins(&mut self) -> Result<Vec<Warning>> {
        let sibling_key = |draft: &Self, side: Side, node: Node| {
            let state = draft.change.state(side);
            let org = state.org_line(node).find(|org| org.node() != node).filter(|_| state.is_live(node))?;
            Some((node.org().is_some(), org, fold(state.name(node)?)))
        };
        let moved = self.change.moved().filter(|node| !self.change.is_handed(*node));
        let moved = moved.filter_map(|node| Some((node, sibling_key(self, Side::After, node)?)));
        let moved =
            Vec::from_iter(moved.filter(|(node, key)| sibling_key(self, Side::Before, *node).as_ref() != Some(key)));
        let named = |orgs: bool| {
            Vec::from_iter(moved.iter().filter(|(_, key)| key.0 == orgs).map(|(_, key)| (key.1, key.2.clone())))
        };
        let found = self.load([select::children_named(&named(true)), select::resources_named(&named(false))]).await?;

        let mut siblings = BTreeMap::<_, BTreeSet<Node>>::new();
        for node in found.into_iter().chain(moved.iter().map(|(node, _)| *node)).filter(|node| self.change.sees(*node))
        {
            siblings.entry(sibling_key(self, Side::After, node)).or_default().insert(node);
        }
        let twins = moved
            .into_iter()
            .filter(|(_, key)| siblings.remove(&Some(key.clone())).is_some_and(|nodes| nodes.len() > 1));
        let twins = twins.take(SHOWN).map(|(node, (is_org, org, _))| {
            let (org, kind, name) =
                (self.name(org.node()), if is_org { "an org" } else { "a resource" }, self.name(node));
            warning(WarningCode::TwinName, format!("{org} already has {kind} named {name}. Both will be kept."))
        });
        Ok(twins.collect())
    }

    /// Who loses a moved org but has a role further down in it.
    async fn kept_below(&mut self, effects: &[Effect], audience: &Audience) -> Result<Option<Warning>> {
        let losers = effects.iter().filter(|effect| effect.overall.visibility == Visibility::Loses);
        let losers = Vec::from_iter(losers.flat_map(|effect| audience.named(effect)));
        if losers.is_empty() {
            return Ok(None);
        }
        let held =
            store::grants::places_within(&mut self.tx, &losers, &self.change.scope().moved, self.change.now()).await?;
        let regranted: BTreeSet<OrgNo> =
            self.change.grants().edits().filter_map(|edit| Some(edit.before?.org_no())).collect();
        let goes = |org: OrgNo| self.change.after().exists(org.node()) && !self.change.after().is_live(org.node());
        let stays = |path: &orgtree_core::path::Path| {
            let nearest_known = path.orgs().rev().find(|org| self.change.orgs().knows(org.0));
            !nearest_known.is_some_and(goes) && !path.last_no().is_some_and(|org| regranted.contains(&org))
        };
        let kept: BTreeMap<_, _> = held.into_iter().filter(|(_, at)| stays(&at.path)).collect();
        let keepers: Vec<String> =
            kept.iter().map(|(id, at)| format!("{} at {}", self.person_name(*id), at.name)).collect();
        let detail =
            |keepers| format!("Some keep access further down, through a role given there: {}.", some_of(keepers, 0));
        Ok((!keepers.is_empty()).then(|| warning(WarningCode::AccessKeptBelow, detail(keepers))))
    }

    /// Policies as they are on one side. Each is placed where its org was, since that is what the caller could see.
    pub async fn policy_rows(&mut self, side: Side, ids: BTreeSet<PolicyId>) -> Result<Vec<PolicyRow>> {
        let facts = Vec::from_iter(ids.into_iter().filter_map(|id| Some((id, self.change.policies().get(side, id)?))));
        let stored = store::policies::at(&mut self.tx, facts.iter().map(|(_, fact)| fact.org_no()).collect()).await?;
        let row = |(id, fact): (PolicyId, &PolicyFact)| {
            let place = self.place(fact.org_no())?;
            let path = self.change.before().org_path(fact.org_no());
            let version = stored.iter().find(|row| row.id == id).map_or(0, |row| row.version);
            let version = version + i64::from(side == Side::After && self.change.policies().is_edited(id));
            let at = if path.is_empty() { place } else { Place { path, ..place } };
            Ok(PolicyRow { version, ..PolicyRow::of(id, fact, at) })
        };
        facts.into_iter().map(row).collect()
    }
}
