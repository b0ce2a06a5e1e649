//! A change raises neither its actor's own access, nor anybody's power over a deny that the actor cannot manage.
//!
//! That holds now and at every later time. Time only takes away, so there can be more than there would have been only
//! from a time at which something would have ended. Those are the times to compare.

use std::collections::BTreeSet;

use super::{at_step, earliest};
use crate::{
    change::{Authority, Change, GrantFact, MembershipFact, Node, SharedWith, Side, State, state::Trash},
    ids::PrincipalId,
    moves::{check_leaving_deny, check_own_rights},
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    role::RoleRef,
    text::listed,
    time::Timestamp,
};

impl Change {
    /// Whoever may restore a root owns it, and so has nothing more to gain there.
    fn was_in_a_deleted_root(&self, node: Node) -> bool {
        self.before().root(node).is_some_and(|root| !self.before().is_live(Node::Org(root)))
    }

    /// Now, and each later time at which a known grant or membership of these principals would have ended.
    fn times_to_compare(&self, is_wanted: impl Fn(PrincipalId) -> bool) -> Vec<Timestamp> {
        let grants = self.grants.iter(Side::Before).map(|(_, grant)| (grant.holder, grant.expires_at));
        let memberships = self.memberships.iter(Side::Before).map(|(held, fact)| (held.member, fact.expires_at));
        let ends = grants
            .chain(memberships)
            .filter_map(|(holder, end)| end.filter(|end| *end > self.now && is_wanted(holder)));
        BTreeSet::from_iter(ends.chain([self.now])).into_iter().collect()
    }

    /// The rule of a move, which also holds for what is in the trash and moves along: the mover's roles give them no
    /// more on the item than before, and it leaves no deny that they cannot manage.
    pub(super) fn moving(&self, actor: &Authority) -> Option<Problem> {
        let moved: Vec<Node> = self.moved().filter(|node| !self.before().is_gone(*node)).collect();
        let times = self.times_to_compare(|holder| actor.subject.is(holder));
        times.into_iter().take_while(|_| !moved.is_empty()).find_map(|time| self.moving_at(actor, &moved, time))
    }

    fn moving_at(&self, actor: &Authority, moved: &[Node], time: Timestamp) -> Option<Problem> {
        let (before, after) = (self.before().at(time), self.after().at(time));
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
            let held = had.granted(&was, &from.org);
            if time > self.now && !held.covers(&gets) {
                return Some(self.raised(node, &gets.less(&held), time));
            }
            let checked = check_own_rights(&name, &held, &gets, target)
                .and_then(|()| left.try_for_each(|org| check_leaving_deny(&name, &self.granted(Node::Org(org)))));
            Some(at_step(checked.err()?, self.step_that_placed(node).unwrap_or(self.step)))
        };
        earliest(moved.iter().copied().filter_map(fault))
    }

    /// The actor's own access grows only by lifting a deny that they may manage. What ends up in the trash is judged
    /// as if it were restored, and what is restored as if they had had their live roles there.
    pub(super) fn own_growth(&self, actor: &Authority) -> Option<Problem> {
        self.growth_from(actor.subject.id, self.now).or_else(|| self.growth_on_new_nodes(actor))
    }

    /// A temporary admin cannot have a service account do for them what they may not do themselves.
    pub(super) fn token_makers_growth(&self) -> Option<Problem> {
        let (maker, until) = self.token_maker?;
        let from = until.max(self.now);
        let groups = BTreeSet::from_iter(self.after().at(from).groups_of(maker));
        let grants = self
            .grants
            .edits()
            .filter_map(|edit| edit.after.map(|it| (Node::Org(it.org), Some(it.holder), it.expires_at, edit.step)));
        let shares = self.shares.edits().filter_map(|edit| {
            edit.after.map(|it| (Node::Resource(it.resource), it.with.principal(), it.expires_at, edit.step))
        });
        let on_new_nodes = grants.chain(shares).find(|(node, holder, end, _)| {
            !self.before().exists(*node)
                && from.is_within(*end)
                && holder.is_some_and(|id| id == maker || groups.contains(&id))
        });
        let step = on_new_nodes.map(|(.., step)| step).or_else(|| self.growth_from(maker, from)?.operation)?;
        let detail = format!(
            "That would make the rights of whoever made this token last longer than {}. Ask someone whose rights last that long.",
            until.readable()
        );
        Some(at_step(Problem::new(Code::Escalation, detail), step))
    }

    /// On the nodes that were there before the change.
    fn growth_from(&self, id: PrincipalId, first: Timestamp) -> Option<Problem> {
        let sites = Some(self.sites()).filter(|sites| !sites.is_empty())?;
        let groups = self.before().groups_of(id).chain(self.after().groups_of(id));
        let identities = BTreeSet::from_iter(groups.chain([id]));
        let by_holder = sites.by_holder(|holder| identities.contains(&holder));
        let nodes = Vec::from_iter(by_holder.of(identities.iter().copied()));
        let later =
            self.times_to_compare(|holder| identities.contains(&holder)).into_iter().filter(|time| *time > first);
        let times = Vec::from_iter([first].into_iter().chain(later));
        times.iter().enumerate().find_map(|(index, from)| {
            let until = times.get(index + 1).copied();
            let ways = [Trash::GivesNothing, Trash::Counts].into_iter();
            earliest(ways.flat_map(|trash| self.growth_between(id, &nodes, trash, *from, until)))
        })
    }

    /// In a stretch of time in which none of the actor's roles or memberships would have ended. A share may have.
    fn growth_between(
        &self,
        actor: PrincipalId,
        nodes: &[Node],
        trash: Trash,
        from: Timestamp,
        until: Option<Timestamp>,
    ) -> Vec<Problem> {
        let (before, after) = (self.before().at(from), self.after().at(from));
        let (was, is) = (before.subject(actor, trash), after.subject(actor, trash));
        let manages = |org: i64| self.granted_at(Node::Org(org), from).has(&Permission::PolicyManage);
        let binding = before.denies().filter(|deny| !deny.at.last().is_some_and(manages));
        let mut had = before.holdings(trash, |holder| was.is(holder)).with_denies(binding);
        let mut has = after.holdings(trash, |holder| is.is(holder)).with_denies(after.denies());

        let nodes = nodes.iter().copied().filter(|node| after.is_live(*node) == (trash == Trash::GivesNothing));
        let nodes = nodes.filter(|node| !after.is_gone(*node) && !self.was_in_a_deleted_root(*node));
        let faults = nodes.filter_map(|node| {
            let share_ends = before.shares_over(node).filter_map(|(_, share)| share.expires_at);
            let share_ends = share_ends.filter(|end| *end > from && end.is_within(until));
            BTreeSet::from_iter(share_ends.chain([from])).into_iter().find_map(|time| {
                had.set_time(time);
                has.set_time(time);
                let gained =
                    has.permissions_on(&is, &after.item(node)).less(&had.permissions_on(&was, &before.item(node)));
                (!gained.is_empty()).then(|| self.raised(node, &gained, time))
            })
        });
        faults.collect()
    }

    /// On what the change creates, the actor would have had what they inherit. Rule 4 holds them to that for now, and
    /// this for later.
    fn growth_on_new_nodes(&self, actor: &Authority) -> Option<Problem> {
        let is_new = |node: Node| !self.before().exists(node);
        let grants = self.grants.edits().filter_map(|edit| {
            let grant = edit.after?;
            Some((Node::Org(grant.org), SharedWith::Principal(grant.holder), grant.role, grant.expires_at))
        });
        let shares = self.shares.edits().filter_map(|edit| {
            let share = edit.after?;
            Some((Node::Resource(share.resource), share.with, share.role, share.expires_at))
        });
        let given = Vec::from_iter(grants.chain(shares).filter(|(node, ..)| is_new(*node)));
        self.actors_expiries(actor).into_iter().find_map(|time| {
            let after = self.after().at(time);
            let mut subject = self.actor_at(actor, time);
            subject.groups.extend(after.groups_of(subject.id));
            let lasting = given.iter().filter(|(.., end)| time.is_within(*end));
            earliest(lasting.filter_map(|(node, holder, role, _)| {
                let mut gets = after.role(*role)?.permissions;
                if node.resource().is_some() {
                    gets = gets.within(&Permissions::shareable());
                }
                let gets = match holder {
                    SharedWith::Principal(id) => subject.is(*id).then_some(gets)?,
                    SharedWith::Org(org) => gets.within(&self.granted_at(Node::Org(*org), time)),
                };
                let gained = gets.less(&self.granted_at(*node, time));
                (!gained.is_empty()).then(|| self.raised(*node, &gained, time))
            }))
        })
    }

    fn raised(&self, node: Node, gained: &Permissions, time: Timestamp) -> Problem {
        let place = self.described(node);
        let abilities = listed(gained.iter().map(|permission| permission.phrase()));
        let detail = match time > self.now {
            true => format!(
                "That would make your own rights on {place} last longer: after {}, you could still {abilities}. Ask someone whose rights last that long.",
                time.readable()
            ),
            false => format!(
                "That would raise your own rights on {place}: you could then {abilities}. Ask someone who already has those rights."
            ),
        };
        let recipients = self.after().shares_over(node).filter_map(|(_, share)| share.with.org()).map(Node::Org);
        let step = recipients.chain([node]).filter_map(|node| self.step_that_placed(node)).max();
        at_step(Problem::new(Code::Escalation, detail), step.unwrap_or(self.step))
    }

    /// Nobody comes to manage a deny through a change by someone who cannot. Otherwise two accounts could lift it
    /// together. Deactivated people count, and so do the trash and whoever holds an open invitation.
    pub(super) fn new_deny_managers(&self) -> Option<Problem> {
        let orgs: BTreeSet<i64> = self.guarded_denies().map(|(_, org)| org).collect();
        let (before, after) = (self.before(), self.after());
        let times = if orgs.is_empty() { Vec::new() } else { self.times_to_compare(|_| true) };
        let gets_one = |org: &i64| {
            let entered = self.only_above(Side::After, Node::Org(*org));
            self.invitations.iter().any(|(at, role)| entered.contains(&Node::Org(*at)) && after.manages_policies(*role))
                || times.iter().any(|time| {
                    !after.at(*time).policy_managers(*org).is_subset(&before.at(*time).policy_managers(*org))
                })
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
        let grants = self.referring_to_any::<GrantFact>(self.line(Node::Org(org))).into_iter().map(|(_, grant)| grant);
        let grants = grants.filter(|grant| self.time.is_within(grant.expires_at));
        grants.filter(|grant| self.manages_policies(grant.role)).map(|grant| grant.holder).collect()
    }

    /// The users and service accounts who may manage the policies of an org.
    fn policy_managers(self, org: i64) -> BTreeSet<PrincipalId> {
        let holders = self.managing_holders(org);
        let memberships = self
            .referring_to_any::<MembershipFact>(holders.clone())
            .into_iter()
            .filter(|(_, fact)| self.time.is_within(fact.expires_at));
        let memberships = memberships.map(|(membership, _)| membership);
        let members =
            memberships.filter(|membership| holders.contains(&membership.group)).map(|membership| membership.member);
        members.chain(holders.iter().copied().filter(|holder| !self.is_group(*holder))).collect()
    }
}
