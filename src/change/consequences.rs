//! What follows from the edits without anybody asking: links that cannot last are cut.

use super::{Change, Fact, FactKind, GrantFact, Link, Node, OrgFact, PolicyFact, ShareFact, SharedWith, Side, State};
use crate::{ids::PrincipalId, role::RoleRef, text::listed};

/// Why a grant, share or exemption cannot be where it is.
pub(super) enum Stranded {
    Role(RoleRef),
    Group(PrincipalId),
    /// A share with an org in another tree.
    Tree,
}

impl State<'_> {
    /// A custom role can be used in the subtree of the org that defines it.
    pub fn can_use_role(self, role: RoleRef, at: Node) -> bool {
        self.custom_role(role).is_none_or(|role| self.is_under(at, role.home))
    }

    /// So can a group. Users and service accounts can be used anywhere.
    pub fn can_use_principal(self, id: PrincipalId, at: Node) -> bool {
        !self.is_group(id) || self.principal(id).and_then(|group| group.home).is_none_or(|home| self.is_under(at, home))
    }

    fn stranded(self, at: Node, role: RoleRef, holder: Option<PrincipalId>) -> Option<Stranded> {
        if !self.can_use_role(role, at) {
            return Some(Stranded::Role(role));
        }
        holder.filter(|holder| !self.can_use_principal(*holder, at)).map(Stranded::Group)
    }

    /// What is in the trash is never stranded: it is judged when it comes back. A group there strands its grants.
    pub(super) fn stranded_grant(self, grant: &GrantFact) -> Option<Stranded> {
        let at = Node::Org(grant.org);
        let counts = || self.is_live(at) && (self.is_group(grant.holder) || self.principal_is_live(grant.holder));
        self.stranded(at, grant.role, Some(grant.holder)).filter(|_| counts())
    }

    pub(super) fn stranded_share(self, share: &ShareFact) -> Option<Stranded> {
        let at = Node::Resource(share.resource);
        let with_group = share.with.principal().is_some_and(|id| self.is_group(id));
        let counts = self.share_is_live(share) || (with_group && self.is_live(at));
        let spans_trees = matches!(share.with, SharedWith::Org(org) if self.root(Node::Org(org)) != self.root(at));
        self.stranded(at, share.role, share.with.principal())
            .or(spans_trees.then_some(Stranded::Tree))
            .filter(|_| counts)
    }

    pub(super) fn stranded_exemptions(self, policy: &PolicyFact) -> Vec<PrincipalId> {
        let at = Node::Org(policy.org);
        policy.except.iter().copied().filter(|id| self.is_live(at) && !self.can_use_principal(*id, at)).collect()
    }
}

impl Change {
    /// Call it once, after the last operation, when the facts that [`Change::scope`] asks for are known.
    pub fn settle(&mut self) {
        self.reset_billing();
        self.leave_out_grants();
        self.leave_out_shares();
        self.leave_out_exemptions();
    }

    /// Removes every known fact that has been in the trash too long, or refers to something that has.
    pub fn purge(&mut self) {
        let is_gone = |org: i64| self.before().is_gone(Node::Org(org));
        let billed = self.orgs.iter(Side::Before).filter(|(no, org)| org.billing.is_some_and(is_gone) && !is_gone(*no));
        for (no, org) in Vec::from_iter(billed.map(|(no, org)| (no, org.clone()))) {
            self.set_org(no, OrgFact { billing: None, ..org });
        }
        // No counts change, since nothing in the trash is counted outside it.
        FactKind::ALL.iter().for_each(|kind| kind.purge(self));
    }

    pub(super) fn purge_kind<F: Fact>(&mut self) {
        let before = self.before();
        let is_gone = |org: Option<i64>| org.is_some_and(|org| before.is_gone(Node::Org(org)));
        let mut purged = Vec::new();
        for (mut key, fact) in F::table(self).iter(Side::Before) {
            let mut goes = false;
            fact.clone().links(&mut key, &mut |link| {
                goes |= match link {
                    Link::Org(no) => is_gone(Some(*no)),
                    Link::Resource(no) => before.is_gone(Node::Resource(*no)),
                    Link::Principal(id) => is_gone(before.principal(id).and_then(|principal| principal.home)),
                    Link::Role(id) => is_gone(before.custom_role(id).map(|role| role.home)),
                    Link::WeakOrg(_) | Link::WeakPrincipal(_) => false,
                }
            });
            purged.extend(goes.then_some(key));
        }
        purged.into_iter().for_each(|key| self.set_fact::<F>(key, None));
    }

    /// What a restore cannot bring back, in sentences.
    pub fn left_out(&self) -> Vec<&str> {
        let mut sentences: Vec<&str> = self.not_restored.values().map(String::as_str).collect();
        sentences.sort_unstable();
        sentences
    }

    /// How many orgs lose the billing org that they name, and inherit one instead.
    pub fn billing_resets(&self) -> usize {
        self.billing_reset.len()
    }

    pub(super) fn principal_name(&self, id: PrincipalId) -> &str {
        self.before().principal(id).map_or("someone", |fact| &fact.name)
    }

    pub(super) fn role_name(&self, id: RoleRef) -> String {
        self.after().role(id).or(self.before().role(id)).map(|role| role.name).unwrap_or_default()
    }

    fn cause(&self, stranded: &Stranded) -> String {
        match stranded {
            Stranded::Role(role) => format!("the role {} is no longer defined there or above", self.role_name(*role)),
            Stranded::Group(group) => {
                format!("the group {} is no longer defined there or above", self.principal_name(*group))
            }
            Stranded::Tree => "the two are now in different trees".into(),
        }
    }

    /// Whether someone's name may stand in a sentence about this node.
    pub(super) fn holder_name(&self, holder: PrincipalId, at: Node) -> &str {
        let may_list = self.granted(at).has(&crate::permission::Permission::MemberRead);
        if may_list { self.principal_name(holder) } else { "someone" }
    }

    fn reset_billing(&mut self) {
        let after = self.after();
        let dangles = |no: i64, billing: i64| {
            let org = Node::Org(no);
            let billing = Node::Org(billing);
            after.root(org) != after.root(billing) || (self.is_restored(org) && !after.is_live(billing))
        };
        let dangling =
            self.orgs.iter(Side::After).filter(|(no, org)| org.billing.is_some_and(|billing| dangles(*no, billing)));
        for (no, org) in Vec::from_iter(dangling.map(|(no, org)| (no, org.clone()))) {
            let step = self.orgs.step(no).unwrap_or(self.step);
            self.orgs.set(no, Some(OrgFact { billing: None, ..org }), step);
            self.billing_reset.insert(no);
        }
    }

    fn leave_out_grants(&mut self) {
        let (before, after) = (self.before(), self.after());
        let dropped = self.grants.iter(Side::After).filter(|(id, _)| self.grants.step(*id).is_none());
        let dropped = dropped.filter_map(|(id, grant)| {
            let stranded = after.stranded_grant(grant)?;
            let comes_back =
                !before.grant_is_live(grant) && (after.grant_is_live(grant) || self.is_restored(Node::Org(grant.org)));
            let cause = comes_back.then(|| self.cause(&stranded))?;
            let at = Node::Org(grant.org);
            let role = self.role_name(grant.role);
            let holder = self.holder_name(grant.holder, at);
            Some((id, format!("The {role} role of {holder} at {}: {cause}.", self.called(at))))
        });
        for (id, sentence) in Vec::from_iter(dropped) {
            self.set_grant(id, None);
            self.not_restored.insert(id.0, sentence);
        }
    }

    fn leave_out_shares(&mut self) {
        let (before, after) = (self.before(), self.after());
        let dropped = self.shares.iter(Side::After).filter(|(id, _)| self.shares.step(*id).is_none());
        let dropped = dropped.filter_map(|(id, share)| {
            let on = Node::Resource(share.resource);
            let comes_back = !before.share_is_live(share) && (after.share_is_live(share) || self.is_restored(on));
            let cause = self.cause(&comes_back.then(|| after.stranded_share(share))??);
            let with = match share.with {
                SharedWith::Principal(id) => self.holder_name(id, on),
                SharedWith::Org(org) => self.called(Node::Org(org)),
            };
            Some((id, format!("The share of {} with {with}: {cause}.", self.called(on))))
        });
        for (id, sentence) in Vec::from_iter(dropped) {
            self.set_share(id, None);
            self.not_restored.insert(id.0, sentence);
        }
    }

    fn leave_out_exemptions(&mut self) {
        let (before, after) = (self.before(), self.after());
        let dropped = self.policies.iter(Side::After).filter(|(id, _)| self.policies.step(*id).is_none());
        let dropped = dropped.filter_map(|(id, policy)| {
            let at = Node::Org(policy.org);
            let mut groups = after.stranded_exemptions(policy);
            groups.retain(|group| self.is_restored(at) || (after.is_present(*group) && !before.is_present(*group)));
            let names = listed(groups.iter().map(|group| self.holder_name(*group, at)));
            let sentence = format!(
                "The exemption of {names} from a policy at {}: not defined there or above any more.",
                self.called(at)
            );
            let except = policy.except.iter().copied().filter(|id| !groups.contains(id)).collect();
            (!groups.is_empty()).then(|| (id, PolicyFact { except, ..policy.clone() }, sentence))
        });
        for (id, policy, sentence) in Vec::from_iter(dropped) {
            self.set_policy(id, Some(policy));
            self.not_restored.insert(id.0, sentence);
        }
    }
}
