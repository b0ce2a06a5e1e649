//! Reading the facts that bear on a change's edits, for its laws and for its impact.

use std::collections::{BTreeSet, HashSet};

use orgtree_core::{
    change::{Membership, Node, Scope, Side},
    ids::PrincipalId,
    path::Path,
    wire::PrincipalKind,
};
use orgtree_store::{
    self as store, BATCH_ROWS,
    facts::select::{self, Owned},
};

use super::{Draft, at_length};
use crate::Result;

/// Whose access is compared. The laws need only the actor's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Whom {
    Actor,
    Everyone,
}

impl Draft<'_> {
    /// After this, the change can be judged, and with `Whom::Everyone` assessed.
    pub async fn gather(&mut self, whom: Whom) -> Result<()> {
        for (from, _) in Vec::from_iter(self.change.handovers()) {
            self.load_examples(from).await?;
        }
        let scope = at_length(self.change.size(), || self.change.scope());
        self.gather_holdings(&scope).await?;
        self.gather_shape(&scope).await?;
        self.gather_keys(&scope).await?;
        self.change.settle();
        let roots = Vec::from_iter(self.change.roots_at_stake().into_iter().map(|(root, _)| root));
        self.load([select::strong_grants_at(&roots)]).await?;
        if let Some(caller) = self.caller {
            self.gather_deny_managers().await?;
            let identities = Vec::from_iter(caller.subject.identities());
            self.gather_sites(caller.id(), (whom == Whom::Actor).then_some(&identities)).await?;
        }
        Ok(())
    }

    /// What the change gives or takes as a whole: all that a principal holds, all uses of a role, all in a restore.
    async fn gather_holdings(&mut self, scope: &Scope) -> Result<()> {
        let roots = Vec::from_iter(scope.roots.iter().copied().filter(|_| scope.crosses_trees));
        self.load([select::principals_within(&scope.trashed_or_restored), select::service_accounts_in_trees(&roots)])
            .await?;
        let mut stirred = self.change.stirred();
        let accounts =
            self.change.principals().iter(Side::Before).filter(|(_, fact)| fact.kind == PrincipalKind::ServiceAccount);
        stirred.extend(accounts.map(|(id, _)| id).filter(|_| scope.crosses_trees));
        self.load_holdings(stirred).await?;
        let roles = Vec::from_iter(self.change.reworded_roles());
        self.load([
            select::grants_of(&roles),
            select::shares_of(&roles),
            select::grants_within(&scope.restored),
            select::shares_out_of(&scope.restored),
            select::shares_into(&scope.restored),
            select::policies_within(&scope.restored),
        ])
        .await
        .map(drop)
    }

    /// Whatever might be stranded, too deep, of a forbidden type, or billed to the wrong org.
    async fn gather_shape(&mut self, scope: &Scope) -> Result<()> {
        let left = Vec::from_iter(scope.left.iter().copied());
        let relinks = !scope.crossing.is_empty() || !scope.trashed_or_restored.is_empty();
        self.load([
            select::policies_within(&scope.moved),
            select::grants_using_definitions_at(&left),
            select::shares_using_definitions_at(&left),
            select::shares_out_of(&scope.crossing),
            select::shares_into(&scope.crossing),
            select::billed_orgs(&Vec::from_iter(scope.roots.iter().copied().filter(|_| relinks))),
            select::orgs_from_depth(&scope.deepening, scope.too_deep),
        ])
        .await?;
        if let Some(allowed) = &scope.allowed_types {
            let subtrees = Path::topmost(scope.moved.iter().chain(&scope.restored).cloned());
            let orgs = Vec::from_iter(self.change.handovers().map(|(from, _)| from));
            let known = Vec::from_iter(self.change.resources().iter(Side::Before).map(|(no, _)| no));
            self.load([Owned { subtrees: &subtrees, orgs: &orgs }.of_other_types(allowed, &known)]).await?;
        }
        Ok(())
    }

    /// Whatever has a key that something else would have in the same tree.
    async fn gather_keys(&mut self, scope: &Scope) -> Result<()> {
        let roots = Vec::from_iter(scope.roots.iter().copied());
        let subtrees = Path::topmost(scope.crossing.iter().chain(&scope.restored).cloned());
        let orgs = Vec::from_iter(self.change.handovers().map(|(from, _)| from).filter(|_| scope.crosses_trees));
        self.load([
            select::orgs_with_a_twin_key(&scope.crossing, &roots),
            select::keyed_orgs_within(&scope.restored),
            Owned { subtrees: &subtrees, orgs: &orgs }.with_a_twin_key(&roots),
        ])
        .await?;
        let nodes: Vec<Node> = at_length(self.change.size(), || self.change.newly_keyed().collect());
        for batch in nodes.chunks(BATCH_ROWS) {
            let after = self.change.after();
            let orgs = batch.iter().filter_map(|node| after.org(node.org()?)?.key.clone());
            let resources = batch.iter().filter_map(|node| after.resource(node.resource()?));
            let resources = resources.filter_map(|fact| Some((fact.kind.clone(), fact.key.clone()?)));
            let (orgs, resources) = (Vec::from_iter(orgs), Vec::from_iter(resources));
            self.load([select::orgs_by_key(&orgs, &roots), select::resources_by_key(&resources, &roots)]).await?;
        }
        Ok(())
    }

    async fn gather_deny_managers(&mut self) -> Result<()> {
        let sides = [self.change.before(), self.change.after()];
        let denies = self.change.guarded_denies();
        let orgs: BTreeSet<i64> =
            denies.flat_map(|(_, org)| sides.map(|side| side.orgs_above(Node::Org(org)))).flatten().collect();
        let orgs = Vec::from_iter(orgs);
        self.load([select::strong_grants_at(&orgs)]).await?;
        for invitation in store::invitations::at(self.tx, &orgs, self.change.now()).await? {
            if !self.withdrawn.contains(&invitation.id) {
                self.load([select::roles(&[invitation.role.id])]).await?;
                self.change.learn_invitation(invitation.at.no(), invitation.role.id);
            }
        }
        let groups = self.groups_among(self.change.deny_managers());
        self.load([select::members_of(&groups)]).await.map(drop)
    }

    /// All that bears on the sites, or with `only`, the part of it that bears on someone with those identities.
    async fn gather_sites(&mut self, actor: PrincipalId, only: Option<&Vec<PrincipalId>>) -> Result<()> {
        let only = only.map(Vec::as_slice);
        let deep = self.change.sites().deep_subtrees();
        self.load([select::grants_within(&deep).held_by(only), select::shares_out_of(&deep)]).await?;
        let regranted = self.change.sites().regranted_subtrees();
        self.load([select::shares_into(&regranted)]).await?;
        let mut orgs = at_length(self.change.size(), || self.change.sites().orgs());
        if orgs.is_empty() {
            return Ok(());
        }
        let mut in_deep: HashSet<i64> = deep.iter().filter_map(Path::last).collect();
        for org in &orgs {
            if self.change.before().orgs_above(Node::Org(*org)).any(|above| in_deep.contains(&above)) {
                in_deep.insert(*org);
            }
        }
        orgs.retain(|org| !in_deep.contains(org));
        self.load([select::grants_at(&Vec::from_iter(orgs)).held_by(only), select::principals(&[actor])]).await?;
        for group in &self.caller()?.subject.groups {
            self.change.learn_membership(Membership { member: actor, group: *group });
        }
        if only.is_some() {
            return Ok(());
        }
        let holders = self.change.sites().holders();
        let other_groups = self.groups_among(&self.change.named_principals() - &holders);
        let people = Vec::from_iter(holders.iter().copied());
        let groups = self.groups_among(holders);
        self.load([select::members_of(&groups), select::memberships_among(&other_groups, &people, &groups)])
            .await
            .map(drop)
    }

    fn groups_among(&self, principals: BTreeSet<PrincipalId>) -> Vec<PrincipalId> {
        principals.into_iter().filter(|id| self.change.before().is_group(*id)).collect()
    }
}
