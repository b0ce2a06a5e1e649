//! Facts of the past, put into a [`Change`] so that the code which decides and assesses the present does so for them.
//!
//! One moment is a change without edits. What happened between two is a change whose sides are those moments.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Change, GrantFact, Membership, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact, RoleFact, ShareFact,
    SharedWith, Size, State, state::Trash,
};
use crate::{
    access::{Rules, Subject},
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    permission::Permissions,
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
}

/// One fact before and after. `None` is "does not exist".
pub type Sides = [Option<Recorded>; 2];

impl Recorded {
    /// Reads one side of a [`JournalEntry`](super::JournalEntry). `None` if it is damaged.
    pub fn parse(fact: &str, key: &str, json: &str) -> Option<Self> {
        Some(match fact {
            "org" => Self::Org(key.parse().ok()?, serde_json::from_str(json).ok()?),
            "resource" => Self::Resource(key.parse().ok()?, serde_json::from_str(json).ok()?),
            "principal" => Self::Principal(key.parse().ok()?, serde_json::from_str(json).ok()?),
            "membership" => {
                let (member, group) = key.split_once(' ')?;
                Self::Membership(Membership { member: member.parse().ok()?, group: group.parse().ok()? })
            }
            "grant" => Self::Grant(key.parse().ok()?, serde_json::from_str(json).ok()?),
            "share" => Self::Share(key.parse().ok()?, serde_json::from_str(json).ok()?),
            "role" => Self::Role(key.parse().ok()?, serde_json::from_str(json).ok()?),
            "policy" => Self::Policy(key.parse().ok()?, serde_json::from_str(json).ok()?),
            _ => return None,
        })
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
        let (orgs, resources): (Vec<&mut i64>, Vec<&mut i64>) = match self {
            Self::Org(no, fact) => {
                ([no].into_iter().chain(&mut fact.parent).chain(&mut fact.billing).collect(), vec![])
            }
            Self::Resource(no, fact) => match &mut fact.within {
                Node::Org(owner) => (vec![owner], vec![no]),
                Node::Resource(parent) => (vec![], vec![no, parent]),
            },
            Self::Principal(_, fact) => (fact.home.iter_mut().collect(), vec![]),
            Self::Membership(_) => return,
            Self::Grant(_, fact) => (vec![&mut fact.org], vec![]),
            Self::Share(_, fact) => match &mut fact.with {
                SharedWith::Org(org) => (vec![org], vec![&mut fact.resource]),
                SharedWith::Principal(_) => (vec![], vec![&mut fact.resource]),
            },
            Self::Role(_, fact) => (vec![&mut fact.home], vec![]),
            Self::Policy(_, fact) => (vec![&mut fact.org], vec![]),
        };
        orgs.into_iter().for_each(|no| *no = number(Node::Org(*no)));
        resources.into_iter().for_each(|no| *no = number(Node::Resource(*no)));
    }

    /// The same fact with its expiry judged at a time: gone if that has come, and otherwise without an end.
    fn judged_at(mut self, time: Timestamp) -> Option<Self> {
        let expiry = match &mut self {
            Self::Grant(_, fact) => fact.expires_at.take(),
            Self::Share(_, fact) => fact.expires_at.take(),
            _ => None,
        };
        time.is_within(expiry).then_some(self)
    }

    fn trashed(mut self, time: Timestamp) -> Self {
        if let Self::Org(_, OrgFact { deleted_at, .. }) | Self::Resource(_, ResourceFact { deleted_at, .. }) = &mut self
        {
            deleted_at.get_or_insert(time);
        }
        self
    }
}

/// What a reader holds on an org or resource now, wherever it was.
#[derive(Clone, Debug, Default)]
pub struct Rights {
    /// What their roles give.
    pub granted: Permissions,
    /// That, plus shares, less deny policies.
    pub effective: Permissions,
}

/// How a reader looks back at a change. For one in the making, all of it is empty.
#[derive(Clone, Debug, Default)]
pub(super) struct Hindsight {
    /// Orgs to compare besides the edited places, since what is above them may not be compared.
    pub entries: BTreeSet<Node>,
    /// The only nodes to compare.
    pub only: Option<BTreeSet<Node>>,
    /// These stand in for the actor's.
    pub rights: Option<BTreeMap<Node, Rights>>,
}

impl Hindsight {
    pub fn rights_on(&self, node: Node) -> Option<Rights> {
        self.rights.as_ref().map(|rights| rights.get(&node).cloned().unwrap_or_default())
    }
}

impl Change {
    /// Teaches both sides of a fact. No counts follow from it.
    pub fn recall(&mut self, [before, after]: Sides) {
        match before.clone() {
            Some(Recorded::Org(no, fact)) => drop(self.orgs.learn(no, fact)),
            Some(Recorded::Resource(no, fact)) => self.learn_resource(no, fact),
            Some(Recorded::Principal(id, fact)) => self.learn_principal(id, fact),
            Some(Recorded::Membership(membership)) => self.learn_membership(membership),
            Some(Recorded::Grant(id, fact)) => self.learn_grant(id, fact),
            Some(Recorded::Share(id, fact)) => self.learn_share(id, fact),
            Some(Recorded::Role(id, fact)) => self.learn_role(id, fact),
            Some(Recorded::Policy(id, fact)) => self.learn_policy(id, fact),
            None => {}
        }
        if before == after {
            return;
        }
        let stays = after.is_some();
        match after.or(before) {
            Some(Recorded::Org(no, fact)) => self.orgs.set(no, stays.then_some(fact), 0),
            Some(Recorded::Resource(no, fact)) => self.resources.set(no, stays.then_some(fact), 0),
            Some(Recorded::Principal(id, fact)) => self.set_principal(id, stays.then_some(fact)),
            Some(Recorded::Membership(membership)) => self.set_membership(membership, stays),
            Some(Recorded::Grant(id, fact)) => self.set_grant(id, stays.then_some(fact)),
            Some(Recorded::Share(id, fact)) => self.set_share(id, stays.then_some(fact)),
            Some(Recorded::Role(id, fact)) => self.set_role(id, stays.then_some(fact)),
            Some(Recorded::Policy(id, fact)) => self.set_policy(id, stays.then_some(fact)),
            None => {}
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
        self.unbilled.insert(org);
    }

    /// Makes an org a site, so that what reaches it from above is found even if nothing above is compared.
    pub fn also_compare(&mut self, org: i64) {
        self.hindsight.entries.insert(Node::Org(org));
    }

    pub fn compare_only(&mut self, nodes: BTreeSet<Node>) {
        self.hindsight.only = Some(nodes);
    }

    /// From here on, what is shown and named goes by these rights. On any other node there are none.
    pub fn show_by(&mut self, rights: BTreeMap<Node, Rights>) {
        self.hindsight.rights = Some(rights);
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
