//! Teaching a change the stored facts, and editing them.

use super::{
    Change, Fact, GrantFact, Membership, MembershipFact, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact,
    RoleFact, ShareFact, Size,
};
use crate::{
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    numbers::OrgNo,
    policy::Delta,
    role::RoleRef,
    time::Timestamp,
    wire::{Counts, Quota},
};

impl Change {
    pub(crate) fn learn_size(&mut self, org: i64, size: Size) {
        self.sizes.insert(org, size);
    }

    pub fn learn_resource(&mut self, no: i64, fact: ResourceFact) {
        self.index_nesting(no, &fact);
        let handover = fact.within.org().and_then(|owner| self.handovers.get(&owner));
        let handed = handover.map(|(to, step)| (ResourceFact { within: Node::Org(*to), ..fact.clone() }, *step));
        if self.resources.learn(no, fact)
            && let Some((handed, step)) = handed
        {
            self.resources.set(no, Some(handed), step);
            self.handed.insert(no);
        }
    }

    pub fn learn_principal(&mut self, id: PrincipalId, fact: PrincipalFact) {
        fact.learn(id, self);
    }

    pub fn learn_membership(&mut self, membership: Membership) {
        MembershipFact::default().learn(membership, self);
    }

    /// An open invitation to a role at an org.
    pub fn learn_invitation(&mut self, org: i64, role: RoleRef) {
        self.invitations.insert((org, role));
    }

    /// Puts the edits from here on down to this step, which a refusal then names as its `operation`.
    pub fn begin_step(&mut self, step: u32) {
        self.step = step;
    }

    pub fn step(&self) -> u32 {
        self.step
    }

    /// Creates, edits, moves, deletes or restores an org. The caller has ruled out a cycle.
    pub fn set_org(&mut self, no: i64, fact: OrgFact) {
        let counted_in = |fact: &OrgFact| fact.parent.filter(|_| fact.deleted_at.is_none());
        let from = self.after().org(no).and_then(counted_in);
        let to = counted_in(&fact);
        if fact.deleted_at.is_none() {
            self.emptied.remove(&no);
        }
        self.orgs.set(no, Some(fact), self.step);
        self.recount(from, to, self.counts(no));
    }

    /// Likewise for a resource. All that is nested in it must be known, unless it stays where it is.
    pub fn set_resource(&mut self, no: i64, fact: ResourceFact) {
        let counted_in = |change: &Self| {
            let after = change.after();
            after.owner(no).filter(|_| after.deleted_with(Node::Resource(no)).is_none())
        };
        let from = counted_in(self);
        self.index_nesting(no, &fact);
        self.handed.remove(&no);
        self.resources.set(no, Some(fact), self.step);
        self.recount(from, counted_in(self), self.after().contents(Node::Resource(no)));
    }

    /// Gives all the resources of an org that has no live children left to another, those in the trash too.
    pub fn hand_over(&mut self, from: i64, to: i64) {
        let owned = self.after().referring::<ResourceFact>(Node::Org(from)).into_iter();
        let owned: Vec<_> = owned.map(|(no, fact)| (no, fact.clone())).collect();
        for (no, fact) in owned {
            if !self.resources.is_edited(no) {
                self.handed.insert(no);
            }
            self.resources.set(no, Some(ResourceFact { within: Node::Org(to), ..fact }), self.step);
        }
        let mut givers = self.handed_to.remove(&from).unwrap_or_default();
        givers.extend((self.before().org(from).is_some() && !self.handovers.contains_key(&from)).then_some(from));
        self.handovers.extend(givers.iter().map(|giver| (*giver, (to, self.step))));
        self.handed_to.entry(to).or_default().extend(givers);
        self.recount(Some(from), Some(to), Counts { orgs: 0, resources: self.counts(from).resources });
    }

    /// Notes that an org which has just been deleted had handed on its contents, so that it is not compared.
    pub fn mark_emptied(&mut self, org: i64) {
        self.emptied.insert(org);
    }

    /// Unlike `set_org` and `set_resource`, it changes no counts.
    pub(super) fn set_fact<F: Fact>(&mut self, key: F::Key, fact: Option<F>) {
        fact.iter().for_each(|fact| fact.index(key, self));
        let step = self.step;
        F::table_mut(self).set(key, fact, step);
    }

    pub fn set_principal(&mut self, id: PrincipalId, fact: Option<PrincipalFact>) {
        self.set_fact(id, fact);
    }

    pub fn set_membership(&mut self, membership: Membership, is_member: bool) {
        self.set_membership_fact(membership, is_member.then(MembershipFact::default));
    }

    pub fn set_membership_fact(&mut self, membership: Membership, fact: Option<MembershipFact>) {
        self.set_fact(membership, fact);
    }

    /// The law on quotas goes by this one, and not by the stored one.
    #[doc(hidden)]
    pub fn set_quota(&mut self, org: OrgNo, quota: Quota) {
        self.quotas.insert(org.0, quota);
    }

    /// When the actor leaves those of their groups that they are in for a time.
    #[doc(hidden)]
    pub fn learn_actors_ends(&mut self, ends: impl IntoIterator<Item = (PrincipalId, Timestamp)>) {
        self.actors_ends.extend(ends);
    }

    /// Notes that the actor's token was made by someone whose rights were to end. Judging then needs everyone's facts.
    #[doc(hidden)]
    pub fn learn_token_maker(&mut self, maker: PrincipalId, until: Timestamp) {
        self.token_maker = Some((maker, until));
    }

    /// Gives a new principal or role a label that is the same in a preview and in its commit, as its id is not.
    #[doc(hidden)]
    pub fn label_new(&mut self, id: uuid::Uuid) {
        self.new_ids.insert(id, self.new_ids.len());
    }

    pub fn set_grant(&mut self, id: GrantId, fact: Option<GrantFact>) {
        self.set_fact(id, fact);
    }

    pub fn set_share(&mut self, id: ShareId, fact: Option<ShareFact>) {
        self.set_fact(id, fact);
    }

    pub fn set_role(&mut self, id: RoleRef, fact: Option<RoleFact>) {
        self.set_fact(id, fact);
    }

    pub fn set_policy(&mut self, id: PolicyId, fact: Option<PolicyFact>) {
        self.set_fact(id, fact);
    }

    /// Notes that a token of this service account is made, which gives all that it holds.
    pub fn act_for(&mut self, principal: PrincipalId) {
        self.acted_for.insert(principal, self.step);
    }

    /// Notes that all that a principal holds is taken from someone, as when a token is revoked. No deny stops that.
    #[doc(hidden)]
    pub fn take_from(&mut self, principal: PrincipalId) {
        self.taken_from.insert(principal, self.step);
    }

    /// Notes that a group's own directory says who is in it. Whoever exempted the group from a deny left that to the
    /// directory.
    #[doc(hidden)]
    pub fn delegate_exemptions(&mut self, group: PrincipalId) {
        self.delegated.insert(group);
    }

    /// Notes that an invitation to this role is made or withdrawn.
    pub fn offer(&mut self, org: i64, role: RoleRef) {
        self.offers.push((org, role, self.step));
    }

    /// What an org's subtree holds after the edits so far.
    pub fn counts(&self, org: i64) -> Counts {
        let stored = self.sizes.get(&org).map_or(Counts { orgs: 1, resources: 0 }, |size| size.counts);
        let delta = self.growth.get(&org).map(|(delta, _)| *delta).unwrap_or_default();
        Counts {
            orgs: stored.orgs.saturating_add_signed(delta.orgs),
            resources: stored.resources.saturating_add_signed(delta.resources),
        }
    }

    fn index_nesting(&mut self, no: i64, fact: &ResourceFact) {
        if let Node::Resource(parent) = fact.within {
            self.nested_in.entry(parent).or_default().insert(no);
        }
    }

    /// Moves counts from one org and those above it to another. A deleted org's counts reach no further up.
    fn recount(&mut self, from: Option<i64>, to: Option<i64>, counts: Counts) {
        if from == to {
            return;
        }
        let line = |start: Option<i64>| -> Vec<i64> {
            let above = |org: &i64| self.after().org(*org).filter(|fact| fact.deleted_at.is_none())?.parent;
            std::iter::successors(start, above).take(self.orgs.len()).collect()
        };
        let (left, entered) = (line(from), line(to));
        for org in left.iter().filter(|org| !entered.contains(org)) {
            self.growth.entry(*org).or_default().0.add(Delta::of(counts, 1), -1);
        }
        for org in entered.iter().filter(|org| !left.contains(org)) {
            let (delta, step) = self.growth.entry(*org).or_default();
            delta.add(Delta::of(counts, 1), 1);
            *step = self.step;
        }
    }
}
