//! Methods of [`Change`].

use std::collections::BTreeSet;

use crate::{
    change::{Change, Fact, GrantFact, Judgement, Membership, OrgFact, PolicyFact, RoleFact, ShareFact, Size, Table},
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    numbers::OrgNo,
    role::RoleRef,
};

impl Change {
    #[deprecated = "use `membership_facts`, which says when each ends"]
    pub fn memberships(&self) -> &Table<Membership, ()> {
        self.bare_memberships.get_or_init(|| self.membership_facts().keys_only())
    }

    /// Applies the laws to the facts that have been learnt. Call it after [`Change::settle`].
    #[deprecated = "a law passes if a fact that it needs has not been learnt"]
    pub fn judge(&self) -> Judgement<'_> {
        self.judge_known_facts()
    }

    /// The principals all of whose holdings the change gives or takes, from someone or from themselves.
    #[deprecated = "Orgtree no longer uses it"]
    pub fn stirred(&self) -> BTreeSet<PrincipalId> {
        self.wholly_affected_principals()
    }

    /// Whether an org has been handed another's resources.
    #[deprecated = "use `handovers`"]
    pub fn is_heir(&self, org: i64) -> bool {
        self.receives_resources(OrgNo(org))
    }

    #[deprecated = "Orgtree loads facts of every kind through one method"]
    pub fn learn_org(&mut self, no: i64, fact: OrgFact, size: Size) {
        fact.learn(no, self);
        self.learn_size(no, size);
    }

    #[deprecated = "Orgtree loads facts of every kind through one method"]
    pub fn learn_grant(&mut self, id: GrantId, fact: GrantFact) {
        fact.learn(id, self);
    }

    #[deprecated = "Orgtree loads facts of every kind through one method"]
    pub fn learn_share(&mut self, id: ShareId, fact: ShareFact) {
        fact.learn(id, self);
    }

    #[deprecated = "Orgtree loads facts of every kind through one method"]
    pub fn learn_role(&mut self, id: RoleRef, fact: RoleFact) {
        fact.learn(id, self);
    }

    #[deprecated = "Orgtree loads facts of every kind through one method"]
    pub fn learn_policy(&mut self, id: PolicyId, fact: PolicyFact) {
        fact.learn(id, self);
    }
}
