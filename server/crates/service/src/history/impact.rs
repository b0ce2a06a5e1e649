//! Whom a past event's change affected.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{FactKind, Node, Side},
    ids::EventId,
    numbers::{ChangeNo, OrgNo},
    path::Path,
    permission::Permission,
    wire::{ChangePage, Event, PolicyChanges, Preview},
};
use orgtree_db::Tx;
use orgtree_store::{
    journal::{self, Span},
    orgs::Place,
    paging::Window,
    policies::PolicyRow,
};

use super::{
    recall::{Past, stored_orgs},
    sight::Today,
};
use crate::{
    Actor, Result,
    kernel::{change::past::Told, work::Work},
};

fn tops(subtrees: &[Path]) -> BTreeSet<Node> {
    subtrees.iter().filter_map(Path::last_no).map(OrgNo::node).collect()
}

impl Actor {
    pub async fn impact(&self, event: EventId, page: ChangePage) -> Result<Preview> {
        Window::new(&page.paging)?;
        let mut work = self.read().await?;
        let event = work.event(event).await?;
        let Some(change) = event.change_id else { return Err(work.before_history().await?) };
        let belongs = |other: &Event| other.change_id == event.change_id;
        let (invitations, more_invitations) = work.invitations_ended(None, [event.at; 2], belongs).await?;
        let Some((number, time)) = journal::find(&mut work.tx, change).await? else {
            let nothing = Past::new(Span::at(ChangeNo::BEFORE_ALL), event.at);
            let impact = work.word_past(nothing.change, None, &Told::default(), &page).await?;
            return Ok(Preview { invitations, more_invitations, ..impact });
        };
        let mut past = Past::new(Span { before: number.previous(), after: number }, time);
        // What changes above the reader's orgs is not theirs to see, but what that does in them is.
        let own = stored_orgs(tops(&work.caller.reach(Permission::AuditRead).granted));
        own.iter().for_each(|org| past.change.also_compare(org.0));
        past.load(&mut work.tx, [past.span.orgs(&own)]).await?;
        past.load_edits(&mut work.tx, &event).await?;
        past.gather(&mut work.tx).await?;

        let sight = work.sight(&past, past.nodes()).await?;
        let told = past.tell(past.nodes(), &sight);
        let is_told = |node: Node| sight.get(&node).is_some_and(Today::is_audited);
        // Counts and billing are of the whole change, so they are told only to whoever can see all that it shifts.
        let is_all_told = past.change.shifted().all(is_told);
        let mut affected = event.details.affected.unwrap_or_default();
        if is_all_told && (event.details.affected.is_none() || !journal::has_one_edit(&mut work.tx, number).await?) {
            let orgs = past.change.shifted().filter(|node| node.org().is_some()).collect();
            past.load_sizes(&mut work.tx, &orgs).await?;
            affected = past.change.affected();
        }
        let policies = work.policies_told(&past, &sight).await?;
        let mut impact = work.word_past(past.change, None, &told, &page).await?;
        let billing = impact.billing.take().filter(|it| is_all_told && (it.before.is_some() || it.after.is_some()));
        Ok(Preview { affected, policies, billing, invitations, more_invitations, ..impact })
    }
}

impl Past {
    /// What the change edited, and what only its audit events say of how.
    async fn load_edits(&mut self, tx: &mut Tx, event: &Event) -> Result<()> {
        let belongs = |other: &Event| other.change_id == event.change_id;
        let span = self.span;
        let kinds = FactKind::ALL.iter().filter(|kind| **kind != FactKind::Resource);
        self.load(tx, Vec::from_iter(kinds.map(|kind| span.edited(*kind)))).await?;
        let emptied = self.find_emptied(tx, belongs).await?;
        self.load_shifted_resources(tx, &emptied, belongs, |_, _| true).await?;

        let edits = self.change.orgs().edits().filter_map(|edit| Some((edit.key, edit.before?, edit.after?)));
        let unbilled = edits.filter(|(_, before, after)| before.billing.is_some() && after.billing.is_none());
        let unbilled = Vec::from_iter(unbilled.map(|(org, ..)| Node::Org(org)));
        let sets_billing = |other: &Event| belongs(other) && other.details.changed.iter().any(|it| it == "billing org");
        let asked = self.last_events(tx, unbilled.clone().into_iter(), &["org.update"], sets_billing).await?;
        for org in unbilled.into_iter().filter(|node| !asked.contains_key(node)).filter_map(Node::org) {
            self.change.recall_unbilled(org);
        }
        Ok(())
    }

    /// What the core says bears on the edits, as a draft gathers it from the present.
    async fn gather(&mut self, tx: &mut Tx) -> Result<()> {
        let span = self.span;
        let trashed = self.load_below(tx, tops(&self.change.scope().trashed_or_restored)).await?;
        self.load(tx, [span.principals_at(&stored_orgs(trashed))]).await?;

        let mut affected = self.change.wholly_affected_principals();
        self.load(tx, [span.memberships_of(&Vec::from_iter(affected.iter().copied()))]).await?;
        let memberships = self.change.membership_facts().either_side().map(|(held, _)| held);
        let groups = Vec::from_iter(memberships.filter(|held| affected.contains(&held.member)).map(|held| held.group));
        affected.extend(groups);
        let holders = Vec::from_iter(affected);
        self.load(tx, [span.grants_to(&holders), span.shares_to(&holders), span.policies_exempting(&holders)]).await?;
        let roles = Vec::from_iter(self.change.reworded_roles());
        self.load(tx, [span.grants_of(&roles), span.shares_of(&roles)]).await?;

        let deep = tops(&self.change.sites().deep_subtrees());
        self.load_shares_out_of(tx, &deep).await?;
        let deep = self.load_below(tx, deep).await?;
        self.load(tx, span.grants_at(&stored_orgs(deep))).await?;
        let regranted = tops(&self.change.sites().regranted_subtrees());
        self.load_shares_into(tx, &regranted).await?;
        let orgs = stored_orgs(self.change.sites().orgs().into_iter().map(Node::Org));
        self.load(tx, span.grants_at(&orgs)).await?;
        let holders = self.change.sites().holders();
        self.load_people(tx, holders).await
    }
}

impl Work {
    /// The policies that came to apply or stopped, of those that were over something that the reader audits.
    async fn policies_told(&mut self, past: &Past, sight: &BTreeMap<Node, Today>) -> Result<PolicyChanges> {
        let audited = sight.iter().filter(|(_, today)| today.is_audited());
        let over = audited.flat_map(|(node, _)| past.sides().map(|side| side.org_line(*node))).flatten();
        let over = BTreeSet::from_iter(over);
        let mut changes = PolicyChanges::default();
        for (side, views) in [(Side::After, &mut changes.gained), (Side::Before, &mut changes.lost)] {
            let rows = past.change.policies_only(side).into_iter().filter_map(|id| {
                let policy = past.change.policies().get(side, id).filter(|policy| over.contains(&policy.org_no()))?;
                let org = past.change.after().org(policy.org).or(past.change.before().org(policy.org))?;
                let path = sight.get(&Node::Org(policy.org))?.org.clone();
                Some(PolicyRow::of(id, policy, Place { id: org.id, path, name: org.name.clone() }))
            });
            let rows = rows.collect();
            *views = self.caller.policy_views(&mut self.tx, rows, None).await?;
        }
        Ok(changes)
    }
}
