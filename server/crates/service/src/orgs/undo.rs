//! Putting orgs and resources back: out of the trash, to their places, under their names, and into the trash.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use orgtree_core::{
    change::{Node, NodeNo, OrgFact, ResourceFact, Side},
    numbers::{OrgNo, ResourceNo},
    time::Timestamp,
    wire::{Counts, Handle, Operation},
};
use orgtree_store::{
    self as store, phrase,
    undoing::{Edits, Past},
};

use crate::{
    Result,
    kernel::undo::{Attempt, Undo, Why, back, ensure, parsed},
};

/// Where an org or a resource is.
#[derive(Clone, Copy)]
pub struct Position {
    above: Option<Node>,
    deleted_at: Option<Timestamp>,
}

impl From<&OrgFact> for Position {
    fn from(org: &OrgFact) -> Self {
        Self { above: org.parent.map(Node::Org), deleted_at: org.deleted_at }
    }
}

impl From<&ResourceFact> for Position {
    fn from(resource: &ResourceFact) -> Self {
        Self { above: Some(resource.within), deleted_at: resource.deleted_at }
    }
}

type Shift = Past<Node, Position>;

pub fn positions(edits: &Edits) -> Vec<Shift> {
    fn shift<'a, N: Copy, V>(node: fn(N) -> Node, edit: &'a Past<N, V>) -> Shift
    where
        Position: From<&'a V>,
    {
        Past {
            key: node(edit.key),
            before: edit.before.as_ref().map(Position::from),
            after: edit.after.as_ref().map(Position::from),
        }
    }
    let orgs = edits.orgs.iter().map(|edit| shift(OrgNo::node, edit));
    orgs.chain(edits.resources.iter().map(|edit| shift(ResourceNo::node, edit))).collect()
}

fn deletion(position: Option<Position>) -> Option<Timestamp> {
    position?.deleted_at
}

impl Undo<'_> {
    fn position(&self, node: Node) -> Option<Position> {
        let after = self.draft.change.after();
        match node {
            Node::Org(no) => after.org(no).map(Position::from),
            Node::Resource(no) => after.resource(no).map(Position::from),
        }
    }

    fn depth(&self, node: Node) -> usize {
        self.draft.change.after().line(node).count()
    }

    /// Makes the step that takes a node to another place, or into or out of the trash.
    fn shift(&mut self, node: Node, to: Position) -> Attempt {
        let Position { above, deleted_at } = to;
        let was_deleted = deletion(self.position(node)).is_some();
        let after = self.draft.change.after();
        let operation = match node.no() {
            NodeNo::Org(no) => {
                let fact = after.org_fact(no).ok_or(Why::Purged)?.clone();
                let org_id = Handle::from(fact.id);
                let parent = above.and_then(Node::org);
                let cascade = (!self.is_empty(no)).then_some(true);
                let new_parent_org_id = above.and_then(Node::org_no).map(|parent| self.handle(parent)).transpose()?;
                self.draft.change.set_org_fact(no, OrgFact { parent, deleted_at, ..fact });
                match (was_deleted, deleted_at) {
                    (true, _) => Operation::RestoreOrg { org_id },
                    (_, Some(_)) => Operation::DeleteOrg { org_id, reparent_to: None, cascade },
                    _ => Operation::MoveOrg { org_id, new_parent_org_id },
                }
            }
            NodeNo::Resource(no) => {
                let (fact, within) = after.resource_fact(no).cloned().zip(above).ok_or(Why::Purged)?;
                let resource_id = fact.id;
                let target_org_id = self.handle(after.org_line(within).next().ok_or(Why::Purged)?)?;
                let target_resource_id = within.resource().and_then(|parent| Some(after.resource(parent)?.id));
                self.draft.change.set_resource_fact(no, ResourceFact { within, deleted_at, ..fact });
                match (was_deleted, deleted_at) {
                    (true, _) => Operation::RestoreResource { resource_id },
                    (_, Some(_)) => Operation::DeleteResource { resource_id },
                    _ => Operation::MoveResource { resource_id, target_org_id, target_resource_id },
                }
            }
        };
        self.operations.push(operation);
        Ok(())
    }

    fn is_empty(&self, org: OrgNo) -> bool {
        self.draft.change.after().contents(org.node()) == Counts { orgs: 1, resources: 0 }
    }

    /// All that the change deleted, from the top down. What was not live before it goes back to the trash at the end.
    pub fn restore(&mut self, shifts: &[Shift]) {
        let is_deleted =
            |it: &&Shift| it.after.is_none() || deletion(it.after).is_some_and(|at| deletion(it.before) != Some(at));
        let mut deleted = Vec::from_iter(shifts.iter().filter(is_deleted));
        deleted.sort_by_cached_key(|shift| self.depth(shift.key));
        for Past { key, after, .. } in deleted {
            let attempt = self.restore_one(*key, deletion(*after));
            self.settle(attempt, |undo| phrase![undo.piece(*key), " is not restored"]);
        }
    }

    fn restore_one(&mut self, node: Node, deleted_at: Option<Timestamp>) -> Attempt {
        self.audited(node)?;
        let now = self.position(node).ok_or(Why::Purged)?;
        if back(&None, &deleted_at, &now.deleted_at)?.is_none() {
            return Ok(());
        }
        ensure(now.above.is_none_or(|above| self.draft.change.after().is_live(above)), Why::InTrash)?;
        self.shift(node, Position { deleted_at: None, ..now })
    }

    /// From the top of the tree that results downwards, so that no step on the way forms a cycle.
    pub fn move_back(&mut self, shifts: &[Shift]) {
        let ends = shifts.iter().filter_map(|shift| Some((shift.key, (shift.before?.above, shift.after?.above))));
        let moves = BTreeMap::from_iter(ends.filter(|(_, (from, to))| from != to));
        let above = |node: &Node| moves.get(node).map_or_else(|| self.position(*node)?.above, |(from, _)| *from);
        let mut order = Vec::from_iter(moves.iter());
        // Later moves may have made a ring of it.
        order.sort_by_cached_key(|(node, _)| std::iter::successors(Some(**node), above).take(200).count());
        for (node, (from, to)) in order {
            let attempt = self.move_one(*node, *from, *to);
            self.settle(attempt, |undo| phrase![undo.piece(*node), " is not moved back"]);
        }
    }

    fn move_one(&mut self, node: Node, from: Option<Node>, to: Option<Node>) -> Attempt {
        self.audited(node)?;
        let now = self.position(node).ok_or(Why::Purged)?;
        ensure(!to.is_some_and(|to| self.purged.contains(&to)), Why::ChangedSince)?;
        let Some(above) = back(&from, &to, &now.above)? else { return Ok(()) };
        [node].into_iter().chain(above).try_for_each(|end| self.open(end))?;
        let is_inside = |above: Node| self.draft.change.after().line(above).any(|it| it == node);
        ensure(!above.is_some_and(is_inside), Why::ChangedSince)?;
        self.shift(node, Position { above, ..now })
    }

    /// Names, keys and billing orgs.
    pub fn describe(&mut self, edits: &Edits) {
        for Past { key, before, after } in &edits.orgs {
            let Some((before, after)) = before.as_ref().zip(after.as_ref()) else { continue };
            if (&before.name, &before.key, before.billing) != (&after.name, &after.key, after.billing) {
                let attempt = self.describe_org(*key, before, after);
                self.settle(attempt, |undo| phrase!["The edit of ", undo.piece(key.node()), " is not taken back"]);
            }
        }
        for Past { key, before, after } in &edits.resources {
            let Some((before, after)) = before.as_ref().zip(after.as_ref()) else { continue };
            if (&before.name, &before.key) != (&after.name, &after.key) {
                let attempt = self.describe_resource(*key, before, after);
                self.settle(attempt, |undo| phrase!["The edit of ", undo.piece(key.node()), " is not taken back"]);
            }
        }
    }

    fn describe_org(&mut self, no: OrgNo, before: &OrgFact, after: &OrgFact) -> Attempt {
        self.audited(no.node())?;
        let now = self.draft.change.after().org_fact(no).ok_or(Why::Purged)?;
        let name = back(&before.name, &after.name, &now.name)?.as_deref().map(parsed).transpose()?;
        let key =
            back(&before.key, &after.key, &now.key)?.map(|key| key.as_deref().map(parsed).transpose()).transpose()?;
        let billing = back(&before.billing_no(), &after.billing_no(), &now.billing_no())?;
        if name.is_some() || key.is_some() || billing.is_some() {
            [no].into_iter().chain(billing.flatten()).try_for_each(|org| self.open(org.node()))?;
            let billing_org_id = billing.map(|org| org.map(|org| self.handle(org)).transpose()).transpose()?;
            let org_id = now.id.into();
            self.operations.push(Operation::UpdateOrg { org_id, name, key, parent_org_id: None, billing_org_id });
        }
        Ok(())
    }

    fn describe_resource(&mut self, no: ResourceNo, before: &ResourceFact, after: &ResourceFact) -> Attempt {
        self.audited(no.node())?;
        let now = self.draft.change.after().resource_fact(no).ok_or(Why::Purged)?;
        let name = back(&before.name, &after.name, &now.name)?.as_deref().map(parsed).transpose()?;
        let key =
            back(&before.key, &after.key, &now.key)?.map(|key| key.as_deref().map(parsed).transpose()).transpose()?;
        if name.is_some() || key.is_some() {
            self.open(no.node())?;
            self.operations.push(Operation::UpdateResource { resource_id: now.id, name, key });
        }
        Ok(())
    }

    /// All that the change created or restored, from the bottom up, unless it has been used since.
    pub async fn delete(&mut self, shifts: &[Shift], edits: &Edits) -> Result<()> {
        let came =
            |it: &&Shift| it.before.is_none() || deletion(it.before).is_some_and(|at| deletion(it.after) != Some(at));
        let mut arrivals = Vec::from_iter(shifts.iter().filter(|it| it.after.is_some()).filter(came));
        arrivals.sort_by_cached_key(|shift| Reverse(self.depth(shift.key)));
        let used = self.used(edits);
        let mut gone = BTreeSet::new();
        for Past { key: node, before, .. } in arrivals {
            let mut attempt = self.audited(*node);
            let Some(now) = self.position(*node).filter(|now| now.deleted_at.is_none() || attempt.is_err()) else {
                continue;
            };
            attempt = attempt.and_then(|()| self.open(*node));
            if attempt.is_ok() {
                let is_in_use = match (node.no(), before) {
                    (_, None) if used.contains(node) => true,
                    (NodeNo::Org(no), None) => !self.is_empty(no),
                    _ => self.has_new_contents(*node).await?,
                };
                let deleted = Position { deleted_at: Some(self.draft.change.now()), ..now };
                attempt = ensure(!is_in_use, Why::ChangedSince).and_then(|()| self.shift(*node, deleted));
            }
            gone.extend(node.org_no().filter(|_| attempt.is_ok() && before.is_none()));
            self.settle(attempt, |undo| phrase![undo.piece(*node), " is not deleted"]);
        }
        // The roles at a new org go to the trash with it. A root without them could never be restored.
        let grants = self.draft.change.grants().iter(Side::Before).filter(|(_, grant)| gone.contains(&grant.org_no()));
        let grants = BTreeSet::from_iter(grants.map(|(id, _)| id.0));
        self.operations
            .retain(|it| !matches!(it, Operation::RemoveMember { grant_id: Handle::Id(id) } if grants.contains(id)));
        Ok(())
    }

    /// Of what the change created: all that has been edited since, or that something still refers to.
    fn used(&self, edits: &Edits) -> BTreeSet<Node> {
        let change = &self.draft.change;
        let now = self.draft.change.before();
        let orgs = edits.orgs.iter().filter(|edit| edit.after.as_ref() != now.org_fact(edit.key)).map(|edit| edit.key);
        let resources = edits.resources.iter().filter(|edit| edit.after.as_ref() != now.resource_fact(edit.key));
        let shares = || change.shares().iter(Side::After).map(|(_, share)| share);
        let orgs = orgs
            .chain(change.grants().iter(Side::After).map(|(_, grant)| grant.org_no()))
            .chain(change.principals().iter(Side::After).filter_map(|(_, principal)| principal.home_no()))
            .chain(change.roles().iter(Side::After).map(|(_, role)| role.home_no()))
            .chain(change.policies().iter(Side::After).map(|(_, policy)| policy.org_no()))
            .chain(shares().filter_map(|share| share.with.org_no()));
        let resources = resources.map(|edit| edit.key).chain(shares().map(|share| share.resource_no()));
        orgs.map(OrgNo::node).chain(resources.map(ResourceNo::node)).collect()
    }

    async fn has_new_contents(&mut self, node: Node) -> Result<bool> {
        let change = &self.draft.change;
        let after = self.draft.change.after();
        match node {
            Node::Org(no) => {
                store::undoing::contents_edited_since(&mut self.draft.tx, self.number, &change.before().path(no)).await
            }
            Node::Resource(_) if after.contents(node).resources == 1 => Ok(false),
            Node::Resource(_) => {
                let nested = Vec::from_iter(after.live_below(node).into_iter().filter_map(Node::resource_no));
                store::undoing::resources_edited_since(&mut self.draft.tx, self.number, &nested).await
            }
        }
    }
}
