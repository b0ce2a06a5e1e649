//! What must hold of the tree that a change leaves. Only what the change itself brings about is a fault, so a tree that
//! is past a lowered limit can still be worked on.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{at_step, earliest};
use crate::{
    change::{Change, Node, PolicyFact, Side, State, consequences::Stranded},
    delegation::{is_lasting_owner, last_owner},
    limits::RESOURCE_DEPTH,
    moves::check_depth,
    numbers::OrgNo,
    policy::{check_quota, check_type},
    problem::{Code, Problem},
    wire::{Counts, PrincipalKind},
};

/// What is unique in a tree: the key, and for a resource its type.
type UniqueKey<'a> = (Option<&'a str>, &'a str);

impl<'a> State<'a> {
    fn unique_key(self, node: Node) -> Option<UniqueKey<'a>> {
        match node {
            Node::Org(no) => Some((None, self.org(no)?.key.as_deref()?)),
            Node::Resource(no) => {
                self.resource(no).and_then(|fact| Some((Some(fact.kind.as_str()), fact.key.as_deref()?)))
            }
        }
    }

    /// The unique key of a live node, with its tree.
    fn key_in_tree(self, node: Node) -> Option<(i64, UniqueKey<'a>)> {
        let label = self.unique_key(node).filter(|_| self.is_live(node))?;
        Some((self.root(node)?, label))
    }

    /// Levels of orgs for an org, and of resources for a resource. 0 in the trash.
    fn live_depth(self, node: Node) -> u32 {
        let line = self.live_line(node).into_iter().flatten();
        line.take_while(|above| above.org().is_some() == node.org().is_some()).count() as u32
    }
}

impl Change {
    fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        let orgs = self.orgs.iter(Side::After).map(|(no, _)| Node::Org(no));
        orgs.chain(self.resources.iter(Side::After).map(|(no, _)| Node::Resource(no)))
    }

    fn at_placing_step(&self, problem: Problem, node: Node) -> Problem {
        at_step(problem, self.step_that_placed(node).unwrap_or(self.step))
    }

    pub(super) fn depth(&self) -> Option<Problem> {
        let limit = |node: Node| if node.org().is_some() { self.max_depth } else { RESOURCE_DEPTH };
        let depths = self.nodes().map(|node| (self.after().live_depth(node), node));
        let too_deep = depths.filter(|(depth, node)| *depth > limit(*node) && *depth > self.before().live_depth(*node));
        let (depth, node) = too_deep.max()?;
        let placed = self.after().line(node).find(|above| self.is_shifted(*above) || !self.before().exists(*above));
        Some(self.at_placing_step(check_depth(self.called(placed.unwrap_or(node)), depth, limit(node)).err()?, node))
    }

    /// The known nodes that take a key which they did not have in that tree. Whatever else has it must be known.
    pub fn newly_keyed(&self) -> impl Iterator<Item = Node> {
        self.nodes().filter(|node| {
            self.after().key_in_tree(*node).is_some_and(|claim| self.before().key_in_tree(*node) != Some(claim))
        })
    }

    pub(super) fn keys(&self) -> Option<Problem> {
        let (before, after) = (self.before(), self.after());
        let step = |node: Node| {
            let rekeyed = self.step_of(node).filter(|_| before.unique_key(node) != after.unique_key(node));
            rekeyed.max(self.step_that_placed(node).filter(|_| before.key_in_tree(node) != after.key_in_tree(node)))
        };
        let mut first = HashMap::new();
        earliest(self.nodes().filter_map(|node| {
            let claim @ (_, (kind, key)) = after.key_in_tree(node)?;
            let other = first.insert(claim, node)?;
            let step = step(node).max(step(other))?;
            let key = if self.sees(node) || self.sees(other) {
                format!("the key “{key}”")
            } else {
                "the same key".into()
            };
            let detail =
                format!("Another {} in that tree has {key}. Change one of the two keys.", kind.unwrap_or("org"));
            Some(at_step(Problem::new(Code::KeyTaken, detail), step))
        }))
    }

    pub(super) fn quotas(&self) -> Option<Problem> {
        earliest(self.growth.iter().filter_map(|(org, (delta, step))| {
            self.after().is_live(Node::Org(*org)).then_some(())?;
            let used = self.sizes.get(org).map_or(Counts { orgs: 1, resources: 0 }, |size| size.counts);
            let fault = check_quota(self.shown_name(Node::Org(*org)), self.quota(OrgNo(*org)), used, *delta).err()?;
            Some(at_step(fault, *step))
        }))
    }

    pub(super) fn types(&self) -> Option<Problem> {
        self.policies.iter(Side::After).find(|(_, policy)| policy.allowed_types().is_some())?;
        earliest(self.resources.iter(Side::After).filter_map(|(no, resource)| {
            let node = Node::Resource(no);
            let fault = check_type(&resource.kind, self.new_type_limits(node)).err()?;
            self.after().is_live(node).then(|| self.at_placing_step(fault, node))
        }))
    }

    /// A grant, share or exemption that is cut off from the org that defines its role or group, or from its tree.
    pub(super) fn stranding(&self) -> Option<Problem> {
        let (before, after) = (self.before(), self.after());
        let fault = |stranded: Stranded, user: String, step: Option<u32>| {
            let elsewhere = "but is not defined at or above the new place";
            let cause = match stranded {
                Stranded::Role(role) => format!("The role {} is used by {user}, {elsewhere}.", self.role_name(role)),
                Stranded::Group(id) => format!("The group {} is used by {user}, {elsewhere}.", self.principal_name(id)),
                Stranded::Tree => format!("There is {user} with an org, and the two would be in different trees."),
            };
            let problem = Problem::new(Code::StrandedGrant, format!("{cause} Remove or replace that first."));
            at_step(problem, step.unwrap_or(self.step))
        };
        let grants = self.grants.iter(Side::After).filter_map(|(id, grant)| {
            let stranded = after.stranded_grant(grant)?;
            let is_new = self.grants.get(Side::Before, id).is_none_or(|old| before.stranded_grant(old).is_none());
            let at = Node::Org(grant.org);
            is_new.then(|| fault(stranded, format!("a grant at {}", self.called(at)), self.step_that_placed(at)))
        });
        let shares = self.shares.iter(Side::After).filter_map(|(id, share)| {
            let stranded = after.stranded_share(share)?;
            let is_new = self.shares.get(Side::Before, id).is_none_or(|old| before.stranded_share(old).is_none());
            let on = Node::Resource(share.resource);
            let step =
                self.step_that_placed(on).max(share.with.org().and_then(|org| self.step_that_placed(Node::Org(org))));
            is_new.then(|| fault(stranded, format!("a share of {}", self.called(on)), step))
        });
        let exemptions = self.policies.iter(Side::After).filter_map(|(id, policy)| {
            let old =
                self.policies.get(Side::Before, id).map(|old| before.stranded_exemptions(old)).unwrap_or_default();
            let group = after.stranded_exemptions(policy).into_iter().find(|group| !old.contains(group))?;
            let at = Node::Org(policy.org);
            Some(fault(Stranded::Group(group), format!("a policy at {}", self.called(at)), self.step_that_placed(at)))
        });
        earliest(grants.chain(shares).chain(exemptions))
    }

    pub(super) fn roles_in_use(&self) -> Option<Problem> {
        let grants = self.grants.iter(Side::After).map(|(_, grant)| grant.role);
        let used: BTreeSet<_> = grants.chain(self.shares.iter(Side::After).map(|(_, share)| share.role)).collect();
        earliest(self.roles.edits().filter(|edit| edit.after.is_none() && used.contains(&edit.key)).map(|edit| {
            let detail = format!(
                "{} is still held through a grant or a share, possibly one in the trash. Remove those first.",
                self.role_name(edit.key)
            );
            at_step(Problem::new(Code::InUse, detail), edit.step)
        }))
    }

    /// A policy in the trash or in another tree never stands in the way, since nobody here could edit it.
    pub(super) fn exemptions_in_use(&self) -> Option<Problem> {
        let after = self.after();
        earliest(self.principals.edits().filter(|edit| edit.after.is_none()).filter_map(|edit| {
            let home = Node::Org(edit.before?.home?);
            let binds = |at: Node| after.is_live(at) && after.is_live(home) && after.root(at) == after.root(home);
            let mut policies = after.referring::<PolicyFact>(edit.key).into_iter();
            policies.find(|(_, policy)| binds(Node::Org(policy.org)))?;
            let detail = format!("A deny policy exempts {}. Take it out of that policy first.", edit.before?.name);
            Some(at_step(Problem::new(Code::InUse, detail), edit.step))
        }))
    }

    pub(super) fn billing(&self) -> Option<Problem> {
        let after = self.after();
        earliest(self.orgs.iter(Side::After).filter_map(|(no, org)| {
            let billing = Node::Org(org.billing?);
            (after.is_live(Node::Org(no)) && !after.is_live(billing)).then(|| {
                let name = self.shown_name(Node::Org(no)).unwrap_or("Another org");
                let detail = format!("{name} is billed to an org that would be deleted. Change its billing org first.");
                self.at_placing_step(Problem::new(Code::InUse, detail), billing)
            })
        }))
    }

    pub(super) fn last_owner(&self) -> Option<Problem> {
        let after = self.after();
        let mut steps = BTreeMap::<i64, u32>::new();
        for (root, step) in self.roots_at_stake() {
            steps.entry(root).and_modify(|last| *last = step.max(*last)).or_insert(step);
        }
        let is_active_user =
            |id| after.principal(id).is_some_and(|fact| fact.kind == PrincipalKind::User && fact.active);
        let lasting = self.grants.iter(Side::After).map(|(_, grant)| grant);
        let lasting = lasting.filter(|grant| is_lasting_owner(grant.role, grant.expires_at));
        let owned: BTreeSet<i64> =
            lasting.filter(|grant| is_active_user(grant.holder)).map(|grant| grant.org).collect();
        earliest(steps.into_iter().filter(|(root, _)| !owned.contains(root)).map(|(root, step)| {
            let name = self.shown_name(Node::Org(root)).unwrap_or("one of their root orgs");
            at_step(last_owner(name), step)
        }))
    }
}
