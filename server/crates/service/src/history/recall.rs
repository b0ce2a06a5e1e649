//! Teaching a change the facts of the past, each with all that it refers to.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Change, Link, Node, Recorded, ShareFact, Side, Sides, State},
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    role::RoleRef,
    time::Timestamp,
    wire::Counts,
};
use orgtree_db::Tx;
use orgtree_store::{
    BATCH_ROWS,
    facts::past::{self, Sought},
    journal::{self, Span},
    shares,
};

use crate::Result;

/// Keys to read, each once.
struct Queue<K> {
    asked: BTreeSet<K>,
    waiting: Vec<K>,
}

impl<K> Default for Queue<K> {
    fn default() -> Self {
        Self { asked: BTreeSet::new(), waiting: Vec::new() }
    }
}

impl<K: Ord + Copy> Queue<K> {
    fn want(&mut self, keys: impl IntoIterator<Item = K>) {
        self.waiting.extend(keys.into_iter().filter(|key| self.asked.insert(*key)));
    }

    /// The next batch.
    fn take(&mut self) -> Option<Vec<K>> {
        Some(self.waiting.split_off(self.waiting.len().saturating_sub(BATCH_ROWS))).filter(|keys| !keys.is_empty())
    }
}

/// What the facts that have been taught refer to.
#[derive(Default)]
struct References {
    orgs: Queue<OrgNo>,
    resources: Queue<ResourceNo>,
    principals: Queue<PrincipalId>,
    roles: Queue<RoleRef>,
    policies_at: Queue<OrgNo>,
    shares_on: Queue<ResourceNo>,
}

impl References {
    fn note(&mut self, fact: &mut Recorded) {
        match fact {
            Recorded::Org(no, _) => {
                self.orgs.asked.insert(OrgNo(*no));
                self.policies_at.want([OrgNo(*no)]);
            }
            Recorded::Resource(no, _) => {
                self.resources.asked.insert(ResourceNo(*no));
                self.shares_on.want([ResourceNo(*no)]);
            }
            Recorded::Principal(id, _) => drop(self.principals.asked.insert(*id)),
            Recorded::Role(id, _) => drop(self.roles.asked.insert(*id)),
            _ => {}
        }
        fact.links(|link| {
            self.orgs.want(link.node().and_then(Node::org_no));
            self.resources.want(link.node().and_then(Node::resource_no));
            // An exemption alone gives nobody anything, so whom it names is not read.
            self.principals.want(link.principal().filter(|_| !matches!(link, Link::WeakPrincipal(_))));
            self.roles.want(link.custom_role());
        });
    }

    /// Each kind comes after those that can refer to it, so that few are read twice.
    fn next(&mut self, span: Span) -> Option<Sought> {
        (self.resources.take().map(|numbers| span.resources(&numbers)))
            .or_else(|| self.shares_on.take().map(|numbers| span.shares_on(&numbers)))
            .or_else(|| self.principals.take().map(|ids| span.principals(&ids)))
            .or_else(|| self.roles.take().map(|ids| span.roles(&ids)))
            .or_else(|| self.orgs.take().map(|numbers| span.orgs(&numbers)))
            .or_else(|| self.policies_at.take().map(|numbers| span.policies_at(&numbers)))
    }
}

fn number((Node::Org(no) | Node::Resource(no)): Node) -> i64 {
    no
}

/// The numbers under which some orgs or resources are stored. See [`Past::freed`].
fn stored(numbers: impl Iterator<Item = i64>) -> impl Iterator<Item = i64> {
    BTreeSet::from_iter(numbers.map(i64::abs)).into_iter()
}

pub fn stored_orgs(nodes: impl IntoIterator<Item = Node>) -> Vec<OrgNo> {
    stored(nodes.into_iter().filter_map(Node::org)).map(OrgNo).collect()
}

pub fn stored_resources(nodes: impl IntoIterator<Item = Node>) -> Vec<ResourceNo> {
    stored(nodes.into_iter().filter_map(Node::resource)).map(ResourceNo).collect()
}

/// What hung directly under these.
fn contents(span: Span, nodes: &BTreeSet<Node>, with_own_resources: bool) -> Vec<Sought> {
    let orgs = stored_orgs(nodes.iter().copied());
    let nested = span.nested_in(&stored_resources(nodes.iter().copied()));
    [span.children(&orgs), nested].into_iter().chain(with_own_resources.then(|| span.resources_in(&orgs))).collect()
}

/// The known facts of one moment, or of two as the sides of a change.
pub struct Past {
    pub span: Span,
    pub change: Change,
    /// For a period: the roles, shares and memberships that were edited in it, with their expiries.
    pub ends: Change,
    /// For a period, when it begins. Otherwise both sides are of one time.
    since: Option<Timestamp>,
    /// The numbers that a purge freed during the period. What has one at its end is something else, and goes by the
    /// negative.
    freed: BTreeSet<Node>,
    references: References,
}

impl Past {
    pub fn new(span: Span, time: Timestamp) -> Self {
        let change = Change::new(time, 0, None);
        Self {
            span,
            ends: change.clone(),
            change,
            since: None,
            freed: BTreeSet::new(),
            references: References::default(),
        }
    }

    pub async fn of_period(tx: &mut Tx, span: Span, since: Timestamp, until: Timestamp) -> Result<Self> {
        Ok(Self { since: Some(since), freed: journal::freed(tx, span).await?, ..Self::new(span, until) })
    }

    /// One of the same moments that knows nothing yet.
    pub fn scratch(&self) -> Self {
        Self { since: self.since, freed: self.freed.clone(), ..Self::new(self.span, self.change.now()) }
    }

    pub fn sides(&self) -> [State<'_>; 2] {
        [self.change.before(), self.change.after()]
    }

    /// Every known org and resource, on either side.
    pub fn nodes(&self) -> BTreeSet<Node> {
        let orgs = self.change.orgs().either_side().map(|(no, _)| Node::Org(no));
        orgs.chain(self.change.resources().either_side().map(|(no, _)| Node::Resource(no))).collect()
    }

    /// Whether a node is one of these or below one, on either side.
    pub fn is_within(&self, node: Node, tops: &BTreeSet<Node>) -> bool {
        self.sides().iter().any(|side| side.line(node).any(|above| tops.contains(&above)))
    }

    fn teach(&mut self, mut sides: Sides) -> Vec<Node> {
        sides.iter_mut().flatten().for_each(|fact| self.references.note(fact));
        if let [_, Some(after)] = &mut sides {
            after.renumber(|node| if self.freed.contains(&node) { -number(node) } else { number(node) });
        }
        let nodes = sides.iter().flatten().filter_map(Recorded::node).collect();
        match self.since {
            Some(since) => {
                if sides.iter().all(|side| side.as_ref().is_some_and(|fact| fact.node().is_none()))
                    && matches!(&sides, [before, after] if before != after)
                {
                    self.ends.recall(sides.clone());
                }
                self.change.recall_since(since, sides)
            }
            None => self.change.recall(sides),
        }
        nodes
    }

    /// Returns the orgs and resources among the facts sought.
    pub async fn load(&mut self, tx: &mut Tx, sought: impl IntoIterator<Item = Sought>) -> Result<BTreeSet<Node>> {
        let mut nodes = BTreeSet::new();
        for sought in Vec::from_iter(sought) {
            nodes.extend(self.read(tx, sought).await?);
        }
        while let Some(missing) = self.references.next(self.span) {
            self.read(tx, missing).await?;
        }
        Ok(nodes)
    }

    async fn read(&mut self, tx: &mut Tx, sought: Sought) -> Result<Vec<Node>> {
        let found = past::read(tx, self.span, sought).await?;
        let nodes = found.facts.into_iter().flat_map(|sides| self.teach(sides)).collect();
        self.references.orgs.want(found.above);
        Ok(nodes)
    }

    /// The orgs below these orgs and the resources nested in these resources, on either side. Returns them all, tops too.
    pub async fn load_below(&mut self, tx: &mut Tx, tops: BTreeSet<Node>) -> Result<BTreeSet<Node>> {
        let mut all = tops.clone();
        let mut level = tops;
        while !level.is_empty() {
            let mut found = self.load(tx, contents(self.span, &level, false)).await?;
            let hangs_there = |node: Node, side: &State| side.line(node).nth(1).is_some_and(|up| level.contains(&up));
            found.retain(|node| self.sides().iter().any(|side| hangs_there(*node, side)) && all.insert(*node));
            level = found;
        }
        Ok(all)
    }

    /// The shared resources that are below these orgs.
    pub async fn load_shares_out_of(&mut self, tx: &mut Tx, tops: &BTreeSet<Node>) -> Result<()> {
        if tops.is_empty() {
            return Ok(());
        }
        let mut all = self.scratch();
        if shares::are_found_from_below(tx, stored_orgs(tops.iter().copied())).await? {
            let orgs = stored_orgs(all.load_below(tx, tops.clone()).await?);
            let owned = all.load(tx, [self.span.resources_in(&orgs)]).await?;
            all.load_below(tx, owned).await?;
        } else {
            all.load(tx, [self.span.every_share()]).await?;
        }
        self.load_shared(tx, all, tops, |share| Some(Node::Resource(share.resource))).await
    }

    /// The resources that are shared with these orgs, or with any below them.
    pub async fn load_shares_into(&mut self, tx: &mut Tx, tops: &BTreeSet<Node>) -> Result<()> {
        if tops.is_empty() {
            return Ok(());
        }
        let mut all = self.scratch();
        all.load(tx, [self.span.every_share_with_an_org()]).await?;
        self.load_shared(tx, all, tops, |share| share.with.org().map(Node::Org)).await
    }

    /// The resources of those shares that `all` knows, whose end is within the tops.
    async fn load_shared(
        &mut self,
        tx: &mut Tx,
        all: Self,
        tops: &BTreeSet<Node>,
        end: fn(&ShareFact) -> Option<Node>,
    ) -> Result<()> {
        let shares = all.change.shares().either_side().map(|(_, share)| share);
        let shares = shares.filter(|share| end(share).is_some_and(|end| all.is_within(end, tops)));
        let resources = stored_resources(shares.map(|share| Node::Resource(share.resource)));
        self.load(tx, [self.span.resources(&resources)]).await.map(drop)
    }

    /// The members of the groups among these, and all the groups of everyone who is then known.
    pub async fn load_people(&mut self, tx: &mut Tx, holders: BTreeSet<PrincipalId>) -> Result<()> {
        self.load(tx, [self.span.members_of(&Vec::from_iter(holders))]).await?;
        let known = Vec::from_iter(self.change.principals().iter(Side::Before).map(|(id, _)| id));
        self.load(tx, [self.span.memberships_of(&known)]).await.map(drop)
    }

    /// Counts what these orgs held before, the trash left out.
    pub async fn load_sizes(&mut self, tx: &mut Tx, orgs: &BTreeSet<Node>) -> Result<()> {
        let span = Span::at(self.span.before);
        let mut above = BTreeMap::<Node, Node>::new();
        let mut level = orgs.clone();
        while !level.is_empty() {
            let mut next = BTreeSet::new();
            for sought in contents(span, &level, true) {
                for fact in past::read(tx, span, sought).await?.facts.into_iter().filter_map(|[fact, _]| fact) {
                    if let Some((node, (Some(parent), false))) = fact.node().zip(fact.link())
                        && level.contains(&parent)
                        && above.insert(node, parent).is_none()
                        && !orgs.contains(&node)
                    {
                        next.insert(node);
                    }
                }
            }
            level = next;
        }
        let mut sizes = BTreeMap::<OrgNo, Counts>::new();
        for node in orgs.iter().chain(above.keys().filter(|node| !orgs.contains(node))) {
            let one = Counts { orgs: u64::from(node.org().is_some()), resources: u64::from(node.org().is_none()) };
            let line = std::iter::successors(Some(node), |node| above.get(node)).take(above.len() + 1);
            for org in line.filter(|node| orgs.contains(node)).filter_map(|node| node.org_no()) {
                let size = sizes.entry(org).or_default();
                *size = *size + one;
            }
        }
        sizes.into_iter().for_each(|(org, counts)| self.change.recall_size(org.0, counts));
        Ok(())
    }
}
