//! Keeping track of what a change has loaded, so that "not loaded" is never taken for "does not exist".
//!
//! The change hands out [`Need`]s: those of a [`Topic`], and those for whatever the learnt facts refer to. Its store
//! answers each with [`Change::learn_stored`], and then says so with [`Change::mark_loaded`].

use std::{
    collections::{BTreeSet, HashSet},
    fmt,
};

use super::{Change, FactKind, Need, Node, Recorded, Scope, Size, Topic, Whom};
use crate::{ids::PrincipalId, path::Path, role::RoleRef};

/// A fact as a store has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredFact {
    pub fact: Recorded,
    /// The orgs above an org, or the resources that a resource is nested in. With them, one read finds all that is above.
    pub ancestors: Path,
    /// Only an org has one.
    pub size: Option<Size>,
}

impl StoredFact {
    pub fn new(fact: Recorded, ancestors: Path, size: Option<Size>) -> Self {
        Self { fact, ancestors, size }
    }
}

impl From<Recorded> for StoredFact {
    fn from(fact: Recorded) -> Self {
        Self::new(fact, Path::default(), None)
    }
}

/// A fault of the program: something was asked of a change that had not loaded enough to answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NotLoaded {
    Topic(Topic),
    /// A need was not answered, or the learnt facts refer to others that were never asked for.
    Need,
    /// With its key.
    Fact(FactKind, String),
}

impl fmt::Display for NotLoaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Topic(topic) => write!(f, "a change needs the facts of the topic {topic:?}, which were not loaded"),
            Self::Need => write!(f, "a change needs facts that its store did not load"),
            Self::Fact(kind, key) => write!(f, "a change looked up the {} {key}, which was not loaded", kind.name()),
        }
    }
}

impl std::error::Error for NotLoaded {}

#[derive(Clone, Debug, Default)]
pub(super) struct Loading {
    topics: BTreeSet<Topic>,
    /// How many needs have been handed out and not yet answered.
    unanswered: usize,
    /// What the facts that have just been learnt refer to.
    nodes: BTreeSet<Node>,
    principals: BTreeSet<PrincipalId>,
    roles: BTreeSet<RoleRef>,
    /// The orgs whose policies have been asked for, and the resources whose shares have.
    completed: HashSet<Node>,
    pub scope: Option<Scope>,
    pub deep_sites: HashSet<i64>,
}

#[doc(hidden)]
impl Change {
    /// What the store must load for a topic, given what is known so far.
    pub fn needs(&mut self, topic: Topic, whom: Whom) -> Vec<Need> {
        if topic != Topic::AffectedPeople || whom == Whom::Everyone {
            self.loading.topics.insert(topic);
        }
        let needs = self.needs_of(topic, whom);
        self.loading.unanswered += needs.len();
        needs
    }

    /// Hands out a need of an operation's own, which must then be answered like any other.
    pub fn ask(&mut self, need: Need) -> Need {
        self.loading.unanswered += 1;
        need
    }

    /// What the learnt facts refer to and is not known yet. Ask again until there is nothing.
    pub fn missing_references(&mut self) -> Vec<Need> {
        let loading = &mut self.loading;
        let mut nodes = std::mem::take(&mut loading.nodes);
        nodes.retain(|node| loading.completed.insert(*node));
        let orgs = Vec::from_iter(nodes.iter().filter_map(|node| node.org_no()));
        let resources = Vec::from_iter(nodes.iter().filter_map(|node| node.resource_no()));
        let principals = std::mem::take(&mut loading.principals).into_iter();
        let principals = Vec::from_iter(principals.filter(|id| !self.principals.is_loaded(*id)));
        let roles = Vec::from_iter(std::mem::take(&mut loading.roles).into_iter().filter(|id| !self.roles.knows(*id)));
        if nodes.is_empty() && principals.is_empty() && roles.is_empty() {
            return Vec::new();
        }
        let needs = vec![
            Need::Orgs(orgs.iter().copied().filter(|no| !self.orgs.knows(no.0)).collect()),
            Need::PoliciesAt(orgs),
            Need::Resources(resources.iter().copied().filter(|no| !self.resources.knows(no.0)).collect()),
            Need::SharesOn(resources),
            Need::Principals(principals),
            Need::Roles(roles),
        ];
        loading.unanswered += needs.len();
        needs
    }

    pub fn learn_stored(&mut self, StoredFact { mut fact, ancestors, size }: StoredFact) {
        let loading = &mut self.loading;
        fact.links(|link| {
            loading.nodes.extend(link.node());
            loading.principals.extend(link.principal());
            loading.roles.extend(link.custom_role());
        });
        let ancestors = ancestors.nodes().iter().copied();
        match fact.node() {
            Some(Node::Org(no)) => {
                loading.nodes.extend(ancestors.map(Node::Org));
                self.sizes.extend(size.map(|size| (no, size)));
            }
            Some(Node::Resource(_)) => loading.nodes.extend(ancestors.map(Node::Resource)),
            None => {}
        }
        fact.learn(self);
    }

    /// Says that every stored fact which fits a need has been learnt.
    pub fn mark_loaded(&mut self, need: Need) {
        self.loading.unanswered = self.loading.unanswered.saturating_sub(1);
        // A policy can exempt a principal that has been deleted. Every other reference leads somewhere.
        if let Need::Principals(ids) = need {
            self.principals.mark_loaded(&ids);
        }
    }

    /// Runs work that relies on some topics. Fails if one is not loaded, or if the work looks up a fact that is not.
    pub(super) fn relying_on<T>(&self, topics: &[Topic], work: impl FnOnce() -> T) -> Result<T, NotLoaded> {
        let Loading { unanswered, nodes, principals, roles, .. } = &self.loading;
        if let Some(topic) = topics.iter().find(|topic| !self.loading.topics.contains(topic)) {
            return Err(NotLoaded::Topic(*topic));
        }
        if *unanswered > 0 || !nodes.is_empty() || !principals.is_empty() || !roles.is_empty() {
            return Err(NotLoaded::Need);
        }
        // Operations look up ids that a request has made up, and find nothing.
        FactKind::ALL.iter().for_each(|kind| drop(kind.take_miss(self)));
        let outcome = work();
        let miss = FactKind::ALL.iter().find_map(|kind| Some(NotLoaded::Fact(*kind, kind.take_miss(self)?)));
        miss.map_or(Ok(outcome), Err)
    }
}
