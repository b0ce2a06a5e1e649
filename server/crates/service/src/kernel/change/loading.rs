//! Teaching a change the stored facts, each with all that it refers to.

use std::collections::{BTreeSet, HashMap, HashSet};

use orgtree_core::{
    change::{Change, Membership, Node, Side},
    ids::{OrgId, PrincipalId, ResourceId},
    role::RoleRef,
    wire::Handle,
};
use orgtree_store::{
    facts::{self, Fact, Selection, select},
    phrases::{Phrase, Piece},
};
use uuid::Uuid;

use super::Draft;
use crate::Result;

#[derive(Default)]
pub struct Loaded {
    /// The numbers of the orgs and resources that have been named by id.
    pub orgs: HashMap<OrgId, i64>,
    pub resources: HashMap<ResourceId, i64>,
    /// The orgs whose policies have been read, and the resources whose shares have.
    furnished: HashSet<Node>,
    /// Each principal that has been asked for. A policy can name a principal that no longer exists.
    asked: HashSet<PrincipalId>,
}

/// What the facts that have just been learnt refer to.
#[derive(Default)]
struct References {
    orgs: BTreeSet<i64>,
    resources: BTreeSet<i64>,
    principals: BTreeSet<PrincipalId>,
    roles: BTreeSet<RoleRef>,
}

impl References {
    fn learn(&mut self, change: &mut Change, fact: Fact) {
        match fact {
            Fact::Org { path, fact, size } => {
                self.orgs.extend(path.nodes().iter().copied().chain(fact.billing));
                change.learn_org(path.last().unwrap_or_default(), fact, size);
            }
            Fact::Resource { no, nested_in, fact } => {
                self.resources.extend(nested_in.child(no).nodes());
                self.orgs.extend(fact.within.org());
                change.learn_resource(no, fact);
            }
            Fact::Principal(id, fact) => {
                self.orgs.extend(fact.home);
                change.learn_principal(id, fact);
            }
            Fact::Membership(membership) => {
                self.principals.extend([membership.member, membership.group]);
                change.learn_membership(membership);
            }
            Fact::Members(group, members) => {
                self.principals.insert(group);
                for (member, fact) in members {
                    self.learn(change, Fact::Principal(member, fact));
                    change.learn_membership(Membership { member, group });
                }
            }
            Fact::Grant(id, fact) => {
                self.orgs.insert(fact.org);
                self.principals.insert(fact.holder);
                self.roles.insert(fact.role);
                change.learn_grant(id, fact);
            }
            Fact::Share(id, fact) => {
                self.resources.insert(fact.resource);
                self.orgs.extend(fact.with.org());
                self.principals.extend(fact.with.principal());
                self.roles.insert(fact.role);
                change.learn_share(id, fact);
            }
            Fact::Role(id, fact) => {
                self.orgs.insert(fact.home);
                change.learn_role(id, fact);
            }
            Fact::Policy(id, fact) => {
                self.orgs.insert(fact.org);
                self.principals.extend(&fact.except);
                change.learn_policy(id, fact);
            }
        }
    }

    /// Those that are not known yet. None if the known facts are closed.
    fn missing(self, change: &Change, loaded: &mut Loaded) -> Vec<Selection> {
        let orgs = Vec::from_iter(self.orgs.into_iter().filter(|no| loaded.furnished.insert(Node::Org(*no))));
        let resources = self.resources.into_iter().filter(|no| loaded.furnished.insert(Node::Resource(*no)));
        let resources = Vec::from_iter(resources);
        let principals = self.principals.into_iter().filter(|id| !change.principals().knows(*id));
        let principals = Vec::from_iter(principals.filter(|id| loaded.asked.insert(*id)));
        let roles = self.roles.into_iter().filter(|id| matches!(id, RoleRef::Custom(_)) && !change.roles().knows(*id));
        let mut selections = vec![
            select::orgs(&Vec::from_iter(orgs.iter().copied().filter(|no| !change.orgs().knows(*no)))),
            select::policies_at(&orgs),
            select::resources(&Vec::from_iter(resources.iter().copied().filter(|no| !change.resources().knows(*no)))),
            select::shares_on(&resources),
            select::principals(&principals),
            select::roles(&Vec::from_iter(roles)),
        ];
        selections.retain(|selection| !selection.is_empty());
        selections
    }
}

impl Draft<'_> {
    /// Returns the orgs and resources among the selected facts.
    pub async fn load<const N: usize>(&mut self, selections: [Selection; N]) -> Result<Vec<Node>> {
        let (mut pending, mut nodes, mut is_first) = (Vec::from(selections), Vec::new(), true);
        while !pending.is_empty() {
            let mut references = References::default();
            for selection in pending {
                facts::read(self.tx, selection, &mut |fact| {
                    match &fact {
                        Fact::Org { path, .. } if is_first => nodes.extend(path.last().map(Node::Org)),
                        Fact::Resource { no, .. } if is_first => nodes.push(Node::Resource(*no)),
                        _ => {}
                    }
                    references.learn(&mut self.change, fact);
                })
                .await?;
            }
            pending = references.missing(&self.change, &mut self.loaded);
            is_first = false;
        }
        Ok(nodes)
    }

    /// The groups of these principals, and the grants, shares and exemptions of both.
    pub async fn load_holdings(&mut self, mut principals: BTreeSet<PrincipalId>) -> Result<()> {
        self.load([select::memberships_of(&Vec::from_iter(principals.iter().copied()))]).await?;
        let memberships = self.change.memberships().either_side().map(|(membership, ())| membership);
        let groups =
            Vec::from_iter(memberships.filter(|held| principals.contains(&held.member)).map(|held| held.group));
        principals.extend(groups);
        let holders = Vec::from_iter(principals);
        self.load([select::grants_to(&holders), select::shares_to(&holders), select::policies_exempting(&holders)])
            .await?;
        Ok(())
    }

    /// Enough of an org's own resources to stand for all: the shared ones, a live one and one from the trash.
    pub async fn load_examples(&mut self, org: i64) -> Result<()> {
        self.load([select::shares_owned_by(org)]).await?;
        let known = self.change.resources().iter(Side::Before).filter(|(_, fact)| fact.within == Node::Org(org));
        let known = Vec::from_iter(known.map(|(no, _)| no));
        self.load([true, false].map(|in_trash| select::example_resource(org, &known, in_trash))).await.map(drop)
    }

    /// A resource goes nowhere without what is nested in it.
    pub async fn load_nested(&mut self, resources: &[i64]) -> Result<()> {
        self.load([select::resources(resources)]).await?;
        let lineages = resources.iter().map(|no| self.change.before().item(Node::Resource(*no)).lineage);
        let lineages = Vec::from_iter(lineages.filter(|lineage| !lineage.is_empty()));
        self.load([select::lineages(&lineages)]).await.map(drop)
    }

    /// Reads all that the phrases name, whether or not the caller can see it.
    pub async fn load_named(&mut self, phrases: impl Iterator<Item = Phrase>) -> Result<()> {
        let [mut orgs, mut resources, mut principals, mut grants, mut shares, mut policies] =
            <[BTreeSet<Uuid>; 6]>::default();
        let mut roles = BTreeSet::new();
        for piece in phrases.flatten() {
            match piece {
                Piece::Org(Handle::Id(id)) => orgs.insert(id),
                Piece::Resource(id) => resources.insert(id.0),
                Piece::Principal(id) | Piece::Recipient(id) => principals.insert(id.0),
                Piece::Role(id @ orgtree_core::role::RoleRef::Custom(_)) => roles.insert(id),
                Piece::Grant(Handle::Id(id)) => grants.insert(id),
                Piece::Share(Handle::Id(id)) => shares.insert(id),
                Piece::Policy(Handle::Id(id)) => policies.insert(id),
                _ => false,
            };
        }
        let selections = [
            select::orgs_by_id(&ids(orgs)),
            select::resources_by_id(&ids(resources)),
            select::principals(&ids(principals)),
            select::roles(&Vec::from_iter(roles)),
            select::grants(&ids(grants)),
            select::shares(&ids(shares)),
            select::policies(&ids(policies)),
        ];
        for node in self.load(selections).await? {
            match node {
                Node::Org(no) => self.loaded.orgs.insert(self.org_id(no)?, no),
                Node::Resource(no) => self.loaded.resources.insert(self.resource_id(no)?, no),
            };
        }
        Ok(())
    }
}

fn ids<T: From<Uuid>>(ids: BTreeSet<Uuid>) -> Vec<T> {
    ids.into_iter().map(T::from).collect()
}
