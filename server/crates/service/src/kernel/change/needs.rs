//! Answering each [`Need`] of a change from the store.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{MembershipFact, Need, Node, ResourceFact},
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
};
use orgtree_store::{
    self as store, BATCH_ROWS,
    facts::{
        Selection,
        select::{self, Owned},
    },
};

use super::Draft;
use crate::Result;

impl Draft<'_> {
    /// Learns the facts that fit, but not yet those that they refer to.
    pub(super) async fn answer(&mut self, need: Need) -> Result<()> {
        let selections = match &need {
            Need::Orgs(numbers) => vec![select::orgs(numbers)],
            Need::Resources(numbers) => vec![select::resources(numbers)],
            Need::Principals(ids) => vec![select::principals(ids)],
            Need::Roles(ids) => vec![select::roles(ids)],
            Need::PoliciesAt(orgs) => vec![select::policies_at(orgs)],
            Need::SharesOn(resources) => vec![select::shares_on(resources)],
            Need::BilledOrgs(subtrees) => vec![select::billed_orgs(subtrees)],
            Need::OrgsFromDepth { subtrees, depth } => vec![select::orgs_from_depth(subtrees, *depth)],
            Need::KeyedOrgsWithin(subtrees) => vec![select::keyed_orgs_within(subtrees)],
            Need::OrgsWithATakenKey { subtrees, roots } => vec![select::orgs_with_a_twin_key(subtrees, roots)],
            Need::ResourcesWithATakenKey { subtrees, orgs, roots } => {
                vec![Owned { subtrees, orgs }.with_a_twin_key(roots)]
            }
            Need::ResourcesOfOtherTypes { subtrees, orgs, allowed } => {
                let known = Vec::from_iter(self.change.before().known_resources().map(|(no, _)| no));
                vec![Owned { subtrees, orgs }.of_other_types(allowed, &known)]
            }
            Need::PrincipalsWithin(subtrees) => vec![select::principals_within(subtrees)],
            Need::ServiceAccountsInTrees(roots) => vec![select::service_accounts_in_trees(roots)],
            Need::MembersOf(groups) => vec![select::members_of(groups)],
            Need::MembershipsAmong { groups, people, members_of } => {
                vec![select::memberships_among(groups, people, members_of)]
            }
            Need::GrantsAt { orgs, holders } => vec![select::grants_at(orgs).held_by(holders.as_deref())],
            Need::GrantsWithin { subtrees, holders } => {
                vec![select::grants_within(subtrees).held_by(holders.as_deref())]
            }
            Need::StrongGrantsAt(orgs) => vec![select::strong_grants_at(orgs)],
            Need::UsesOfRoles(roles) => vec![select::grants_of(roles), select::shares_of(roles)],
            Need::UsesOfDefinitionsAt(orgs) => {
                vec![select::grants_using_definitions_at(orgs), select::shares_using_definitions_at(orgs)]
            }
            Need::SharesOutOf(subtrees) => vec![select::shares_out_of(subtrees)],
            Need::SharesInto(subtrees) => vec![select::shares_into(subtrees)],
            Need::PoliciesWithin(subtrees) => vec![select::policies_within(subtrees)],
            // These take more than one step. Each returns what is left to read.
            Need::HoldersOfKeys { nodes, roots } => self.read_holders_of_keys(nodes, roots).await?,
            Need::ExampleResources(orgs) => self.read_example_resources(orgs).await?,
            Need::HoldingsOf(principals) => self.read_holdings(principals).await?,
            Need::InvitationsAt(orgs) => self.read_invitations(orgs).await?,
        };
        self.read(selections).await?;
        self.change.mark_loaded(need);
        Ok(())
    }

    async fn read_holders_of_keys(&mut self, nodes: &[Node], roots: &[OrgNo]) -> Result<Vec<Selection>> {
        for batch in nodes.chunks(BATCH_ROWS) {
            let after = self.change.after();
            let orgs = Vec::from_iter(batch.iter().filter_map(|node| after.org(node.org()?)?.key.clone()));
            let resources = batch.iter().filter_map(|node| after.resource(node.resource()?));
            let resources = Vec::from_iter(resources.filter_map(|fact| Some((fact.kind.clone(), fact.key.clone()?))));
            self.read(vec![select::orgs_by_key(&orgs, roots), select::resources_by_key(&resources, roots)]).await?;
        }
        Ok(Vec::new())
    }

    async fn read_example_resources(&mut self, orgs: &[OrgNo]) -> Result<Vec<Selection>> {
        let mut examples = Vec::new();
        for org in orgs.iter().copied() {
            self.load([select::shares_owned_by(org)]).await?;
            let known = self.change.before().referring::<ResourceFact>(org.node());
            let known = Vec::from_iter(known.into_iter().map(|(no, _)| ResourceNo(no)));
            examples.extend([true, false].map(|in_trash| select::example_resource(org, &known, in_trash)));
        }
        Ok(examples)
    }

    async fn read_holdings(&mut self, principals: &[PrincipalId]) -> Result<Vec<Selection>> {
        self.read(vec![select::memberships_of(principals)]).await?;
        let mut holders = BTreeSet::from_iter(principals.iter().copied());
        let sides = [self.change.before(), self.change.after()];
        let memberships = sides
            .iter()
            .flat_map(|side| side.referring_to_any::<MembershipFact>(holders.clone()))
            .map(|(held, _)| held);
        let groups = Vec::from_iter(memberships.filter(|held| holders.contains(&held.member)).map(|held| held.group));
        holders.extend(groups);
        let holders = Vec::from_iter(holders);
        Ok(vec![select::grants_to(&holders), select::shares_to(&holders), select::policies_exempting(&holders)])
    }

    async fn read_invitations(&mut self, orgs: &[OrgNo]) -> Result<Vec<Selection>> {
        let mut invitations = store::invitations::at(&mut self.tx, orgs, self.change.now()).await?;
        invitations.retain(|invitation| !self.records.ends_invitation(invitation.id));
        invitations
            .iter()
            .for_each(|invitation| self.change.learn_invitation(invitation.at.no().0, invitation.role.id));
        Ok(vec![select::roles(&Vec::from_iter(invitations.iter().map(|invitation| invitation.role.id)))])
    }
}
