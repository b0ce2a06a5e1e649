//! A change raises neither its actor's own access, nor anybody's power over a deny that the actor cannot manage.

use std::collections::BTreeSet;

use super::{at_step, earliest};
use crate::{
    change::{Authority, Change, Node, Side, State, state::Trash},
    ids::PrincipalId,
    moves::{check_leaving_deny, check_own_rights},
    permission::Permission,
    problem::{Code, Problem},
    role::RoleRef,
    text::listed,
};

impl Change {
    /// Whoever may restore a root owns it, and so has nothing more to gain there.
    fn was_in_a_deleted_root(&self, node: Node) -> bool {
        self.before().root(node).is_some_and(|root| !self.before().is_live(Node::Org(root)))
    }

    /// The rule of a move, which also holds for what is in the trash and moves along: the mover's roles give them no
    /// more on the item than before, and it leaves no deny that they cannot manage.
    pub(super) fn moving(&self, actor: &Authority) -> Option<Problem> {
        let (before, after) = (self.before(), self.after());
        let moved: Vec<Node> = self.moved().filter(|node| !before.is_gone(*node)).collect();
        if moved.is_empty() {
            return None;
        }
        let [(was, had), (is, has)] = [before, after].map(|state| {
            let subject = state.subject(actor.subject.id, Trash::Counts);
            let rules = state.holdings(Trash::Counts, |holder| subject.is(holder));
            (subject, rules)
        });
        let fault = |node: Node| {
            let name = self.described(node);
            let target = after.link(node)?.0.map_or("the top", |target| self.called(target));
            let (from, to) = (before.item(node), after.item(node));
            let gets = to.acting(has.granted(&is, &to.org));
            let left = self.only_above(Side::Before, node).into_iter().filter_map(Node::org);
            let mut left = left.filter(|org| before.policies_at(*org).any(|(_, policy)| policy.is_deny()));
            let checked = check_own_rights(&name, &had.granted(&was, &from.org), &gets, target)
                .and_then(|()| left.try_for_each(|org| check_leaving_deny(&name, &self.granted(Node::Org(org)))));
            Some(at_step(checked.err()?, self.step_that_placed(node).unwrap_or(self.step)))
        };
        earliest(moved.into_iter().filter_map(fault))
    }

    /// The actor's own access grows only by lifting a deny that they may manage. What ends up in the trash is judged
    /// as if it were restored, and what is restored as if they had had their live roles there.
    pub(super) fn own_growth(&self, actor: &Authority) -> Option<Problem> {
        let (before, after) = (self.before(), self.after());
        let sites = self.sites();
        if sites.is_empty() {
            return None;
        }
        let id = actor.subject.id;
        let identities = BTreeSet::from_iter(before.groups_of(id).chain(after.groups_of(id)).chain([id]));
        let by_holder = sites.by_holder(|holder| identities.contains(&holder));
        let faults = [Trash::GivesNothing, Trash::Counts].into_iter().flat_map(|trash| {
            let (was, is) = (before.subject(id, trash), after.subject(id, trash));
            let binding = before.denies().filter(|deny| !deny.at.last().is_some_and(|org| self.manages_policies(org)));
            let had = before.holdings(trash, |holder| was.is(holder)).with_denies(binding);
            let has = after.holdings(trash, |holder| is.is(holder)).with_denies(after.denies());
            let nodes = by_holder.of(was.identities().chain(is.identities())).into_iter();
            let nodes = nodes.filter(move |node| after.is_live(*node) == (trash == Trash::GivesNothing));
            nodes.filter(|node| !after.is_gone(*node) && !self.was_in_a_deleted_root(*node)).filter_map(move |node| {
                let gained =
                    has.permissions_on(&is, &after.item(node)).less(&had.permissions_on(&was, &before.item(node)));
                (!gained.is_empty()).then_some((node, gained))
            })
        });
        earliest(faults.map(|(node, gained)| {
            let detail = format!(
                "That would raise your own rights on {}: you could then {}. Ask someone who already has those rights.",
                self.described(node),
                listed(gained.iter().map(|permission| permission.phrase()))
            );
            let recipients = after.shares_over(node).filter_map(|(_, share)| share.with.org()).map(Node::Org);
            let step = recipients.chain([node]).filter_map(|node| self.step_that_placed(node)).max();
            at_step(Problem::new(Code::Escalation, detail), step.unwrap_or(self.step))
        }))
    }

    /// Nobody comes to manage a deny through a change by someone who cannot. Otherwise two accounts could lift it
    /// together. Deactivated people count, and so do the trash and whoever holds an open invitation.
    pub(super) fn new_deny_managers(&self) -> Option<Problem> {
        let orgs: BTreeSet<i64> = self.guarded_denies().map(|(_, org)| org).collect();
        let (before, after) = (self.before(), self.after());
        let gets_one = |org: &i64| {
            let entered = self.only_above(Side::After, Node::Org(*org));
            self.invitations.iter().any(|(at, role)| entered.contains(&Node::Org(*at)) && after.manages_policies(*role))
                || !after.policy_managers(*org).is_subset(&before.policy_managers(*org))
        };
        earliest(orgs.into_iter().filter(gets_one).map(|org| {
            let detail = format!(
                "That would let someone else manage a deny policy at {}, which you cannot manage. Ask an owner.",
                self.called(Node::Org(org))
            );
            at_step(Problem::new(Code::Escalation, detail), self.step_that_placed(Node::Org(org)).unwrap_or(self.step))
        }))
    }

    /// The principals whose known grants let them manage one of the [`Change::guarded_denies`], on either side.
    pub fn deny_managers(&self) -> BTreeSet<PrincipalId> {
        let orgs: BTreeSet<i64> = self.guarded_denies().map(|(_, org)| org).collect();
        let holders =
            |org: i64| self.before().managing_holders(org).into_iter().chain(self.after().managing_holders(org));
        orgs.into_iter().flat_map(holders).collect()
    }
}

impl State<'_> {
    fn manages_policies(self, role: RoleRef) -> bool {
        self.role(role).is_some_and(|role| role.permissions.has(&Permission::PolicyManage))
    }

    fn managing_holders(self, org: i64) -> BTreeSet<PrincipalId> {
        let path = self.path(org);
        let grants = self.change.grants.iter(self.side).map(|(_, grant)| grant);
        let grants =
            grants.filter(|grant| path.nodes().contains(&grant.org) && self.change.now.is_within(grant.expires_at));
        grants.filter(|grant| self.manages_policies(grant.role)).map(|grant| grant.holder).collect()
    }

    /// The users and service accounts who may manage the policies of an org.
    fn policy_managers(self, org: i64) -> BTreeSet<PrincipalId> {
        let holders = self.managing_holders(org);
        let memberships = self.change.memberships.iter(self.side).map(|(membership, ())| membership);
        let members =
            memberships.filter(|membership| holders.contains(&membership.group)).map(|membership| membership.member);
        members.chain(holders.iter().copied().filter(|holder| !self.is_group(*holder))).collect()
    }
}
