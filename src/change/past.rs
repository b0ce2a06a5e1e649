//! Facts of the past, put into a [`Change`] so that the code which decides and assesses the present does so for them.
//!
//! One moment is a change without edits. What happened between two is a change whose sides are those moments.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Change, FactKind, GrantFact, Link, Membership, MembershipFact, Node, OrgFact, PolicyFact, PrincipalFact,
    ResourceFact, Rights, RoleFact, ShareFact, Size, State, state::Trash,
};
use crate::{
    access::{Rules, Subject},
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    role::RoleRef,
    time::Timestamp,
    wire::{Counts, Quota},
};

/// A fact of any kind, with its key.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Recorded {
    Org(i64, OrgFact),
    Resource(i64, ResourceFact),
    Principal(PrincipalId, PrincipalFact),
    Membership(Membership),
    Grant(GrantId, GrantFact),
    Share(ShareId, ShareFact),
    Role(RoleRef, RoleFact),
    Policy(PolicyId, PolicyFact),
    ExpiringMembership(Membership, MembershipFact),
}

/// One fact before and after. `None` is "does not exist".
pub type Sides = [Option<Recorded>; 2];

impl Recorded {
    /// Reads one side of a [`JournalEntry`](super::JournalEntry). `None` if it is damaged.
    pub fn parse(fact: &str, key: &str, json: &str) -> Option<Self> {
        FactKind::ALL.iter().find(|kind| kind.name() == fact)?.parse(key, json)
    }

    pub fn node(&self) -> Option<Node> {
        match self {
            Self::Org(no, _) => Some(Node::Org(*no)),
            Self::Resource(no, _) => Some(Node::Resource(*no)),
            _ => None,
        }
    }

    /// What an org or resource hangs under, and whether it was deleted by name.
    pub fn link(&self) -> Option<(Option<Node>, bool)> {
        match self {
            Self::Org(_, fact) => Some((fact.parent.map(Node::Org), fact.deleted_at.is_some())),
            Self::Resource(_, fact) => Some((Some(fact.within), fact.deleted_at.is_some())),
            _ => None,
        }
    }

    /// Visits each org and resource that it is or refers to, and gives it the number that is returned.
    pub fn renumber(&mut self, mut number: impl FnMut(Node) -> i64) {
        self.links(|link| match link {
            Link::Org(no) | Link::WeakOrg(no) => *no = number(Node::Org(*no)),
            Link::Resource(no) => *no = number(Node::Resource(*no)),
            Link::Principal(_) | Link::WeakPrincipal(_) | Link::Role(_) => {}
        });
    }

    /// The same fact with its expiry judged at a time: gone if that has come, and otherwise without an end.
    fn judged_at(mut self, time: Timestamp) -> Option<Self> {
        time.is_within(self.take_expiry()).then_some(self)
    }

    fn trashed(mut self, time: Timestamp) -> Self {
        if let Self::Org(_, OrgFact { deleted_at, .. }) | Self::Resource(_, ResourceFact { deleted_at, .. }) = &mut self
        {
            deleted_at.get_or_insert(time);
        }
        self
    }
}

/// How a reader looks back at a change. For one in the making, all of it is empty.
#[derive(Clone, Debug, Default)]
pub(super) struct PastView {
    /// Orgs to compare besides the edited places, since what is above them may not be compared.
    pub entries: BTreeSet<Node>,
    /// The only nodes to compare.
    pub only: Option<BTreeSet<Node>>,
    /// These stand in for the actor's.
    pub rights: Option<BTreeMap<Node, Rights>>,
}

impl PastView {
    pub fn rights_on(&self, node: Node) -> Option<Rights> {
        self.rights.as_ref().map(|rights| rights.get(&node).cloned().unwrap_or_default())
    }
}

impl Change {
    /// Teaches both sides of a fact. No counts follow from it.
    pub fn recall(&mut self, [before, after]: Sides) {
        if let Some(before) = before.clone() {
            before.learn(self);
        }
        let exists = after.is_some();
        if before != after
            && let Some(fact) = after.or(before)
        {
            fact.set(self, exists);
        }
    }

    /// [`Self::recall`], for the time from `since` to this change's own. Each side's expiries are judged at its time.
    ///
    /// What was created meanwhile counts as having been there with nothing of its own, so that a role given there is a
    /// gain and an inherited one is not. What was purged counts as being in the trash.
    pub fn recall_since(&mut self, since: Timestamp, [before, after]: Sides) {
        let before = before.and_then(|fact| fact.judged_at(since));
        let after = after.and_then(|fact| fact.judged_at(self.now));
        if before.as_ref().and_then(Recorded::node) == after.as_ref().and_then(Recorded::node) {
            return self.recall([before, after]);
        }
        self.recall([before.clone(), before.map(|purged| purged.trashed(self.now))]);
        self.recall([after.clone(), after]);
    }

    /// What an org's subtree held before.
    pub fn recall_size(&mut self, org: i64, counts: Counts) {
        self.sizes.insert(org, Size { counts, quota: Quota::default() });
    }

    /// Notes that a resource moved only because its org handed on all that it had.
    pub fn recall_handed(&mut self, resource: i64) {
        self.handed.insert(resource);
    }

    /// Notes that an org lost its billing org without anybody asking.
    pub fn recall_unbilled(&mut self, org: i64) {
        self.billing_reset.insert(org);
    }

    /// Makes an org a site, so that what reaches it from above is found even if nothing above is compared.
    pub fn also_compare(&mut self, org: i64) {
        self.past_view.entries.insert(Node::Org(org));
    }

    pub fn compare_only(&mut self, nodes: BTreeSet<Node>) {
        self.past_view.only = Some(nodes);
    }

    /// From here on, what is shown and named goes by these rights. On any other node there are none.
    pub fn show_by(&mut self, rights: BTreeMap<Node, Rights>) {
        self.past_view.rights = Some(rights);
    }
}

impl State<'_> {
    /// The known principals, each with the known groups that count for it.
    pub fn subjects(self) -> BTreeMap<PrincipalId, Subject> {
        let ids = self.change.principals.iter(self.side).map(|(id, _)| id);
        ids.map(|id| (id, self.subject(id, Trash::GivesNothing))).collect()
    }

    /// All the known grants, shares and denies.
    pub fn rules(self) -> Rules {
        self.holdings(Trash::GivesNothing, |_| true).with_denies(self.denies())
    }
}
