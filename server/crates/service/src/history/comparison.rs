//! Who gained and lost what between two moments, as far as the reader may see.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Effect, FactKind, Node},
    permission::Permission,
    wire::Event,
};
use orgtree_db::Tx;
use orgtree_store as store;

use super::{
    recall::{Past, stored_resources},
    sight::Today,
};
use crate::{
    Result,
    kernel::change::{past::Told, run_blocking},
};

/// The events that move, delete or restore their target.
pub const SHIFTS: [&str; 7] =
    ["org.move", "org.delete", "org.merge", "org.restore", "resource.move", "resource.delete", "resource.restore"];

impl Today {
    /// Whether the reader could ask who had access to it at any time. So everyone who is affected there may be named.
    pub fn is_audited(&self) -> bool {
        self.is_seen() && self.grants(Permission::AuditRead) && self.grants(Permission::MemberRead)
    }
}

impl Past {
    /// The last of these actions on each of these nodes, among the events that belong to the span.
    pub async fn last_events(
        &self,
        tx: &mut Tx,
        nodes: impl Iterator<Item = Node>,
        actions: &[&str],
        belongs: impl Fn(&Event) -> bool,
    ) -> Result<BTreeMap<Node, Event>> {
        let nodes = BTreeMap::from_iter(nodes.filter_map(|node| Some((self.id(node)?, node))));
        let events = store::audit::about(tx, nodes.keys().copied().collect(), actions).await?;
        let events = events.into_iter().map(|(_, event)| event).filter(belongs);
        Ok(events.filter_map(|event| Some((*nodes.get(&event.target.id)?, event))).collect())
    }

    /// Finds which of the known orgs were deleted after moving out their contents. Only the audit log says so.
    pub async fn find_emptied(&mut self, tx: &mut Tx, belongs: impl Fn(&Event) -> bool) -> Result<BTreeSet<Node>> {
        let gone = self.change.shifted().filter(|node| node.org().is_some() && !self.change.after().is_live(*node));
        let gone = Vec::from_iter(gone);
        let last = self.last_events(tx, gone.into_iter(), &["org.delete", "org.merge"], belongs).await?;
        let emptied = last.into_iter().filter(|(_, event)| event.details.to.is_some()).map(|(node, _)| node);
        let emptied = BTreeSet::from_iter(emptied);
        emptied.iter().filter_map(|node| node.org()).for_each(|org| self.change.mark_emptied(org));
        Ok(emptied)
    }

    /// The resources that moved, went or came back, among those that `is_wanted` takes. As in a preview, one stands for
    /// all that an emptied org gave up alike, however many they are.
    pub async fn load_shifted_resources(
        &mut self,
        tx: &mut Tx,
        emptied: &BTreeSet<Node>,
        belongs: impl Fn(&Event) -> bool,
        is_wanted: impl Fn(&Self, Node) -> bool,
    ) -> Result<()> {
        self.load_shares_out_of(tx, emptied).await?;
        let mut all = self.scratch();
        all.load(tx, [self.span.edited(FactKind::Resource)]).await?;
        let shifted = all.change.shifted().filter(|node| node.resource().is_some() && is_wanted(&all, *node));
        let mut shifted = BTreeSet::from_iter(shifted);
        let places = |node: Node| all.sides().map(|side| (side.line(node).nth(1), side.is_live(node)));
        let was_in_emptied = |node: &Node| matches!(places(*node), [(Some(org), _), _] if emptied.contains(&org));
        let mut handed = Vec::from_iter(shifted.iter().copied().filter(was_in_emptied));
        let named = all.last_events(tx, handed.clone().into_iter(), &SHIFTS, belongs).await?;
        handed.retain(|node| !named.contains_key(node));

        let mut examples = BTreeSet::new();
        for (node, no) in handed.into_iter().filter_map(|node| Some((node, node.resource()?))) {
            self.change.recall_handed(no);
            if !self.change.resources().knows(no) && !examples.insert(places(node)) {
                shifted.remove(&node);
            }
        }
        let numbers = stored_resources(shifted.iter().copied());
        self.load(tx, [self.span.resources(&numbers)]).await?;
        self.load_below(tx, shifted).await.map(drop)
    }

    /// Compares these nodes. Who is affected only at those that the reader cannot look into is counted, and no more.
    pub fn tell(&mut self, nodes: BTreeSet<Node>, sight: &BTreeMap<Node, Today>) -> Told {
        let told =
            BTreeSet::from_iter(nodes.iter().copied().filter(|node| sight.get(node).is_some_and(Today::is_audited)));
        let is_all_told = told == nodes;
        let mut assess = |nodes| {
            self.change.compare_only(nodes);
            run_blocking(self.change.size(), || self.change.assess())
        };
        let elsewhere = if is_all_told { Vec::new() } else { assess(nodes) };
        let effects = assess(told.clone());
        let people = |effects: &[Effect]| BTreeSet::from_iter(effects.iter().flat_map(|it| &it.people).copied());
        let hidden = people(&elsewhere).difference(&people(&effects)).count() as u64;
        self.change.show_by(sight.iter().map(|(node, today)| (*node, today.rights.clone())).collect());
        Told { nodes: told, effects, hidden }
    }
}
