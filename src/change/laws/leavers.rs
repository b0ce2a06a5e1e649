//! A leaver stays gone: what was prepared before someone was removed from a subtree gives them nothing there.

use std::collections::{BTreeMap, BTreeSet};

use super::{at_step, earliest};
use crate::{
    change::{Change, Node, Side},
    ids::PrincipalId,
    numbers::OrgNo,
    problem::{Code, Problem},
    time::ends_sooner,
};

/// Someone's removal from a subtree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Departure {
    pub person: PrincipalId,
    pub top: OrgNo,
    /// The parents that nodes have had since, besides those that the change knows. What has moved out of the subtree still
    /// counts as being in it.
    pub parents: BTreeMap<Node, Vec<Node>>,
}

impl Departure {
    pub fn new(person: PrincipalId, top: OrgNo, parents: BTreeMap<Node, Vec<Node>>) -> Self {
        Self { person, top, parents }
    }
}

impl Change {
    /// Its org is loaded.
    #[doc(hidden)]
    pub fn learn_departure(&mut self, departure: Departure) {
        self.departures.push(departure);
    }

    /// Where someone was removed, if something that they held at this node would reach there.
    #[doc(hidden)]
    pub fn left_at(&self, person: PrincipalId, node: Node) -> Option<OrgNo> {
        let is_above = |top: Node| self.before().line(top).chain(self.after().line(top)).any(|above| above == node);
        let mut theirs = self.departures.iter().filter(|departure| departure.person == person);
        theirs.find(|it| is_above(it.top.node()) || self.has_been_inside(node, it)).map(|it| it.top)
    }

    fn has_been_inside(&self, node: Node, departure: &Departure) -> bool {
        let mut passed = BTreeSet::new();
        let mut waiting = vec![node];
        while let Some(node) = waiting.pop() {
            if !passed.insert(node) {
                continue;
            }
            let is_known = match node {
                Node::Org(no) => self.orgs.knows(no),
                Node::Resource(no) => self.resources.knows(no),
            };
            let states = [self.before(), self.after()].into_iter().filter(|_| is_known);
            waiting.extend(states.filter_map(|state| state.link(node)?.0));
            waiting.extend(departure.parents.get(&node).into_iter().flatten());
        }
        passed.contains(&departure.top.node())
    }

    /// Each person who is given something by name, with where and the step. That counts even if it adds nothing today,
    /// as for a deactivated account.
    fn given_by_name(&self) -> Vec<(PrincipalId, Node, u32)> {
        let mut given = Vec::new();
        for edit in self.grants.edits() {
            let Some(is) = edit.after else { continue };
            let is_shortened = edit.before.is_some_and(|was| {
                (was.org, was.role) == (is.org, is.role) && ends_sooner(is.expires_at, was.expires_at)
            });
            given.extend((!is_shortened).then_some((is.holder, Node::Org(is.org), edit.step)));
        }
        for edit in self.shares.edits() {
            let is = edit.after.filter(|is| edit.before.is_none_or(|was| ends_sooner(was.expires_at, is.expires_at)));
            given.extend(is.and_then(|is| Some((is.with.principal()?, Node::Resource(is.resource), edit.step))));
        }
        for edit in self.policies.edits() {
            let Some(is) = edit.after else { continue };
            let exempted = is.except.iter().filter(|id| edit.before.is_none_or(|was| !was.except.contains(id)));
            given.extend(exempted.map(|id| (*id, Node::Org(is.org), edit.step)));
        }
        let joined = self.memberships.edits().filter(|edit| {
            edit.after.is_some_and(|is| edit.before.is_none_or(|was| ends_sooner(was.expires_at, is.expires_at)))
        });
        for edit in joined.filter(|edit| self.departures.iter().any(|it| it.person == edit.key.member)) {
            let (member, group) = (edit.key.member, edit.key.group);
            let grants = self.grants.iter(Side::After).filter(|(_, grant)| grant.holder == group);
            let shares = self.shares.iter(Side::After).filter(|(_, share)| share.with.principal() == Some(group));
            // A group that is defined further up reaches the subtree only by what it holds.
            let home = self.after().principal(group).and_then(|group| group.home).map(Node::Org);
            let home = home
                .filter(|home| self.departures.iter().any(|it| it.person == member && self.has_been_inside(*home, it)));
            let places = grants
                .map(|(_, grant)| Node::Org(grant.org))
                .chain(shares.map(|(_, share)| Node::Resource(share.resource)));
            given.extend(places.chain(home).map(|node| (member, node, edit.step)));
        }
        given
    }

    pub(super) fn returning_leavers(&self) -> Option<Problem> {
        let leavers = BTreeSet::from_iter(self.departures.iter().map(|departure| departure.person));
        leavers.first()?;
        let mut given = self.given_by_name();
        for effect in self.assess() {
            for person in effect.people.iter().filter(|person| leavers.contains(person)) {
                let gains = effect.differences.iter().filter(|difference| !difference.gained.is_empty());
                given.extend(
                    gains.map(|gain| (*person, gain.node, self.step_that_placed(gain.node).unwrap_or(self.step))),
                );
            }
        }
        earliest(given.into_iter().filter_map(|(person, node, step)| {
            let top = self.left_at(person, node)?.node();
            let detail = format!(
                "This would give access to {}, who was removed from {} after it was prepared. If that is meant, edit the plan's steps, or make the change anew.",
                self.holder_name(person, top),
                self.called(top)
            );
            Some(at_step(Problem::new(Code::PersonLeft, detail), step))
        }))
    }
}
