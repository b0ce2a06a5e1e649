//! What happened to a resource as part of something else: the moves, deletions and restores of what it was in.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Node, Recorded},
    numbers::{ChangeNo, EventNo, OrgNo},
    path::Path,
    permission::Permission,
};
use orgtree_store::{
    self as store,
    facts::past,
    journal::{self, Span},
};
use uuid::Uuid;

use super::{comparison::SHIFTS, sight::id_of};
use crate::{Result, kernel::work::Work};

/// The changes after `from`, up to and including `to`, at whose start the resource was this node or in it.
struct Stay {
    node: Node,
    from: ChangeNo,
    to: ChangeNo,
}

impl Work {
    /// The numbers of those events, in the logs that the caller may read. None unless `id` is a resource that they see.
    pub async fn inherited_events(&mut self, id: Uuid, log: OrgNo) -> Result<Vec<EventNo>> {
        let today = self.today(Vec::new(), vec![id]).await?.remove(&id);
        let Some(today) = today.filter(|today| today.node.resource().is_some() && today.is_seen()) else {
            return Ok(Vec::new());
        };
        let shifts = self.shifts_above(today.node, id).await?;
        let changes = journal::ids(&mut self.tx, shifts.iter().map(|(change, _)| *change).collect()).await?;
        let shifts = BTreeSet::from_iter(shifts.iter().map(|(change, target)| (changes.get(change).copied(), *target)));
        let events = store::audit::about(&mut self.tx, shifts.iter().map(|shift| shift.1).collect(), &SHIFTS).await?;
        let events = events.into_iter().filter(|(_, event)| shifts.contains(&(event.change_id, event.target.id)));
        let audited = self.caller.reach(Permission::AuditRead).granted;
        let logs = audited.iter().filter_map(Path::last_no).chain([log]).collect();
        store::audit::logged_at(&mut self.tx, events.map(|(no, _)| no).collect(), logs).await
    }

    /// Each change that shifted something while the resource was in it, with that thing's id.
    async fn shifts_above(&mut self, resource: Node, id: Uuid) -> Result<Vec<(ChangeNo, Uuid)>> {
        let mut life = Stay { node: resource, from: ChangeNo::BEFORE_ALL, to: ChangeNo::AFTER_ALL };
        for edit in journal::edits_of(&mut self.tx, &[resource].into()).await? {
            match edit.sides.each_ref().map(|side| side.as_ref().and_then(id_of)) {
                [None, Some(created)] if created == id => life.from = edit.change,
                [Some(purged), None] if purged == id => life.to = edit.change,
                _ => {}
            }
        }
        let mut stays = vec![life];
        let mut shifts = Vec::new();
        while !stays.is_empty() {
            let nodes = BTreeSet::from_iter(stays.iter().map(|stay| stay.node));
            let edits = journal::edits_of(&mut self.tx, &nodes).await?;
            let today = self.parents_today(&nodes).await?;
            for Stay { node, mut from, to } in std::mem::take(&mut stays) {
                for edit in &edits {
                    let [Some(old), new] = &edit.sides else { continue };
                    let is_shift = old.node() == Some(node) && old.link() != new.as_ref().and_then(Recorded::link);
                    if is_shift && from < edit.change && from < to {
                        let above = old.link().and_then(|(above, _)| above);
                        stays.extend(above.map(|node| Stay { node, from, to: to.min(edit.change) }));
                        shifts.extend(id_of(old).filter(|_| edit.change <= to).map(|id| (edit.change, id)));
                        from = edit.change;
                    }
                }
                stays.extend(today.get(&node).filter(|_| from < to).map(|above| Stay { node: *above, from, to }));
            }
        }
        Ok(shifts)
    }

    async fn parents_today(&mut self, nodes: &BTreeSet<Node>) -> Result<BTreeMap<Node, Node>> {
        let span = Span::at(ChangeNo::AFTER_ALL);
        let orgs = span.orgs(&Vec::from_iter(nodes.iter().filter_map(|node| node.org_no())));
        let resources = span.resources(&Vec::from_iter(nodes.iter().filter_map(|node| node.resource_no())));
        let mut parents = BTreeMap::new();
        for sought in [orgs, resources] {
            let facts = past::read(&mut self.tx, span, sought).await?.facts.into_iter().filter_map(|[fact, _]| fact);
            parents.extend(facts.filter_map(|fact| Some((fact.node()?, fact.link()?.0?))));
        }
        Ok(parents)
    }
}
