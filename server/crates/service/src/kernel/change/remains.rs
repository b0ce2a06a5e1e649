//! What someone who is removed from a subtree leaves there: what they still hold, their tokens and their plans.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{GrantFact, Node, PolicyFact, ShareFact, SharedWith, Side},
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    path::Path,
    permission::{Permission, Permissions},
    role::RoleRef,
    time::Timestamp,
    wire::{LeftToken, OrgRef, PrincipalRef, Remaining},
};
use orgtree_store::{self as store, credentials::Credential, facts::select, plans::PlanRow};
use uuid::Uuid;

use super::{Draft, known};
use crate::Result;

/// A grant or share that reaches the person.
struct Source {
    role: RoleRef,
    /// Where the role is given, or the org that the resource is shared with.
    org: Option<OrgNo>,
    resource: Option<ResourceNo>,
    group: Option<PrincipalId>,
    expires_at: Option<Timestamp>,
}

impl Draft<'_> {
    pub async fn remains(&mut self) -> Result<Vec<Remaining>> {
        let mut remains = Vec::new();
        let tops = BTreeSet::from_iter(self.offboarded.iter().map(|(_, top)| *top));
        let tops = Path::topmost(tops.into_iter().flat_map(|top| self.stored_subtrees(top)));
        self.load([select::org_shares_out_of(&tops)]).await?;
        let shares = self.change.shares().iter(Side::After);
        let with_orgs = Vec::from_iter(shares.filter(|(_, share)| share.with.org().is_some()).map(|(_, share)| *share));
        let mut listed = BTreeMap::<PrincipalId, Vec<Remaining>>::new();
        for (person, top) in self.offboarded.clone() {
            let who = known(self.references(vec![person]).await?.remove(&person))?;
            let entries = self.sources(person, top, &with_orgs).into_iter().map(|source| self.remaining(&who, source));
            let mut entries = entries.collect::<Result<Vec<_>>>()?;
            entries.sort_by(|a, b| (a.resource.is_some(), &a.detail).cmp(&(b.resource.is_some(), &b.detail)));
            entries.extend(self.exemptions(&who, top).await?);
            let listed = listed.entry(person).or_default();
            entries.retain(|entry| !listed.contains(entry));
            listed.extend(entries.clone());
            remains.extend(entries);
        }
        Ok(remains)
    }

    fn sources(&self, person: PrincipalId, top: OrgNo, with_orgs: &[ShareFact]) -> Vec<Source> {
        let change = &self.change;
        let after = self.change.after();
        let identities = || after.groups_of(person).chain([person]);
        // A group is named only where the caller could find it on a list.
        let group = |holder: PrincipalId, at: Node| {
            let is_listed =
                change.granted(at).has(&Permission::MemberRead) || after.line(top.node()).any(|it| it == at);
            Some(holder).filter(|holder| *holder != person && is_listed)
        };
        // What is in the trash there would come back with a restore.
        let counts = |node: Node| after.is_live(node) || (after.is_in_subtree(node, top) && !after.is_gone(node));
        let grants = after.referring_to_any::<GrantFact>(identities()).into_iter().map(|(_, grant)| grant);
        let grants: Vec<&GrantFact> =
            grants.filter(|grant| counts(Node::Org(grant.org)) && change.now().is_within(grant.expires_at)).collect();
        let reaches = |grant: &&&GrantFact| {
            after.is_in_subtree(Node::Org(grant.org), top) || after.is_in_subtree(top.node(), grant.org_no())
        };
        let by_role = grants.iter().filter(reaches).map(|grant| Source {
            role: grant.role,
            org: Some(grant.org_no()),
            resource: None,
            group: group(grant.holder, Node::Org(grant.org)),
            expires_at: grant.expires_at,
        });

        let permissions = |role: RoleRef| after.role(role).map(|role| role.permissions).unwrap_or_default();
        let shares = after.referring_to_any::<ShareFact>(identities()).into_iter().map(|(_, share)| share);
        let shares = shares.chain(with_orgs.iter().take_while(|_| !grants.is_empty())).filter(|share| {
            counts(Node::Resource(share.resource))
                && share.with.org().is_none_or(|org| counts(Node::Org(org)))
                && change.now().is_within(share.expires_at)
                && after.is_in_subtree(Node::Resource(share.resource), top)
        });
        let by_share = shares.filter_map(|share| {
            let group = match share.with {
                SharedWith::Principal(holder) => group(holder, Node::Resource(share.resource)),
                SharedWith::Org(org) => {
                    let offered = permissions(share.role).within(&Permissions::shareable());
                    let mut there = grants.iter().filter(|grant| after.is_in_subtree(Node::Org(org), grant.org_no()));
                    let grant = there.find(|grant| !permissions(grant.role).within(&offered).is_empty())?;
                    group(grant.holder, Node::Org(grant.org))
                }
            };
            let role = share.role;
            let expires_at = share.expires_at;
            Some(Source { role, org: share.with.org_no(), resource: Some(share.resource_no()), group, expires_at })
        });
        by_role.chain(by_share).collect()
    }

    fn remaining(&self, who: &PrincipalRef, source: Source) -> Result<Remaining> {
        let role_name = self.role(source.role)?.name;
        let group = source.group.map(|group| self.who(group)).transpose()?;
        let org = source.org.and_then(|org| self.shown_org(org));
        let place = match (source.resource.map(|resource| self.name(resource.node())), source.org, &org) {
            (None, _, Some(org)) => format!("at {}", org.name),
            (None, _, None) => "at an org further up".into(),
            (Some(resource), None, _) => format!("on {resource}, by a share"),
            (Some(resource), Some(with), _) => {
                format!("on {resource}, which is shared with {}", self.name(with.node()))
            }
        };
        let through = group.as_ref().map(|group| format!(", through the group {}", group.name)).unwrap_or_default();
        let mut nodes = source.org.map(OrgNo::node).into_iter().chain(source.resource.map(ResourceNo::node));
        let dormant =
            if nodes.all(|node| self.change.after().is_live(node)) { "" } else { ", if it is restored from the trash" };
        Ok(Remaining {
            principal: who.clone(),
            detail: format!("{role_name} {place}{through}{dormant}."),
            role: source.role,
            role_name,
            org,
            resource: source.resource.and_then(|resource| self.shown_resource(resource)),
            group,
            expires_at: source.expires_at,
            policy: None,
        })
    }

    /// An exemption gives nothing by itself, but it holds again if they are ever given a role.
    async fn exemptions(&mut self, who: &PrincipalRef, top: OrgNo) -> Result<Vec<Remaining>> {
        let after = self.change.after();
        let identities = Vec::from_iter([who.id].into_iter().chain(after.groups_of(who.id)));
        let meets = |org: OrgNo| after.is_in_subtree(org.node(), top) || after.is_in_subtree(top.node(), org);
        let policies = after
            .referring_to_any::<PolicyFact>(identities.clone())
            .into_iter()
            .filter(|(_, it)| meets(it.org_no()) && after.is_live(Node::Org(it.org)));
        let exempt =
            policies.filter_map(|(id, it)| Some((id, *identities.iter().find(|one| it.except.contains(one))?)));
        let exempt = BTreeMap::from_iter(exempt);
        let rows = self.policy_rows(Side::After, exempt.keys().copied().collect()).await?;
        let mut entries = Vec::new();
        for policy in self.caller()?.policy_views(&mut self.tx, rows, None).await? {
            let group = exempt.get(&policy.id).filter(|id| **id != who.id).map(|id| self.who(*id)).transpose()?;
            let through = group.as_ref().map(|group| format!(", through the group {}", group.name)).unwrap_or_default();
            let org = policy.source_org_id.zip(policy.source_org_name.clone()).map(|(id, name)| OrgRef { id, name });
            let place = org.as_ref().map_or("an org further up", |org| &org.name);
            entries.push(Remaining {
                principal: who.clone(),
                detail: format!("Exempt from a deny policy at {place}{through}."),
                role: RoleRef::Custom(Uuid::nil().into()),
                role_name: "Exempt".into(),
                org,
                resource: None,
                group,
                expires_at: None,
                policy: Some(policy),
            });
        }
        Ok(entries)
    }

    /// The live tokens that someone has made for the service accounts of a subtree. Those accounts are then loaded.
    pub async fn tokens_left_by(&mut self, person: PrincipalId, top: OrgNo) -> Result<Vec<(Credential, LeftToken)>> {
        let tops = self.stored_subtrees(top);
        let mut tokens = store::credentials::left_by(&mut self.tx, person, &tops, self.change.now()).await?;
        tokens.retain(|token| !self.records.revoked.contains_key(&token.id));
        self.load([select::principals(&Vec::from_iter(tokens.iter().filter_map(|token| token.holder)))]).await?;
        let entry = |token: Credential| {
            let holder = self.who(token.holder?).ok()?;
            let home = Node::Org(self.change.after().principal(holder.id)?.home?);
            let is_managed = self.change.granted(home).has(&Permission::MemberManage);
            // Only its managers may list an account's tokens.
            let name = if is_managed { token.name.clone() } else { "A token".into() };
            let left = LeftToken { id: token.id, name, holder, expires_at: token.expires_at, is_managed };
            Some((token, left))
        };
        Ok(tokens.into_iter().filter_map(entry).collect())
    }

    pub(super) async fn tokens_that_stay(&mut self) -> Result<Vec<LeftToken>> {
        let mut tokens = Vec::new();
        for (person, top) in self.offboarded.clone() {
            let mut left = Vec::from_iter(self.tokens_left_by(person, top).await?.into_iter().map(|(_, left)| left));
            left.retain(|token| !tokens.contains(token));
            tokens.extend(left);
        }
        Ok(tokens)
    }

    /// The plans that someone has scheduled in a subtree or above it, and that the change does not hold.
    pub async fn plans_left_by(&mut self, person: PrincipalId, top: OrgNo) -> Result<Vec<PlanRow>> {
        let tops = self.stored_subtrees(top);
        let mut plans = store::plans::scheduled_by(&mut self.tx, person, &tops).await?;
        plans.retain(|plan| self.records.held_plans.iter().all(|held| held.id != plan.id));
        Ok(plans)
    }

    pub(super) async fn plans_that_stay(&mut self) -> Result<u64> {
        let mut plans = BTreeSet::new();
        for (person, top) in self.offboarded.clone() {
            plans.extend(self.plans_left_by(person, top).await?.into_iter().map(|plan| plan.id));
        }
        Ok(plans.len() as u64)
    }
}
