//! What someone who is removed from a subtree still holds there, and where it comes from.

use orgtree_core::{
    change::{GrantFact, Membership, Node, SharedWith, Side},
    ids::PrincipalId,
    numbers::{OrgNo, ResourceNo},
    permission::{Permission, Permissions},
    role::RoleRef,
    time::Timestamp,
    wire::{PrincipalRef, Remaining},
};
use orgtree_store::facts::select;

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
        for (person, top) in self.offboarded.clone() {
            self.load([select::org_shares_out_of(&self.stored_subtrees(top))]).await?;
            let who = known(self.references(vec![person]).await?.remove(&person))?;
            let entries = self.sources(person, top).into_iter().map(|source| self.remaining(&who, source));
            let mut entries = entries.collect::<Result<Vec<_>>>()?;
            entries.sort_by(|a, b| (a.resource.is_some(), &a.detail).cmp(&(b.resource.is_some(), &b.detail)));
            entries.retain(|entry| !remains.contains(entry));
            remains.extend(entries);
        }
        Ok(remains)
    }

    fn sources(&self, person: PrincipalId, top: OrgNo) -> Vec<Source> {
        let change = &self.change;
        let after = self.change.after();
        let is_theirs = |holder: PrincipalId| {
            holder == person
                || change.memberships().get(Side::After, Membership { member: person, group: holder }).is_some()
        };
        // A group is named only where the caller could find it on a list.
        let group = |holder: PrincipalId, at: Node| {
            let is_listed =
                change.granted(at).has(&Permission::MemberRead) || after.line(top.node()).any(|it| it == at);
            Some(holder).filter(|holder| *holder != person && is_listed)
        };
        // What is in the trash there would come back with a restore.
        let counts = |node: Node| after.is_live(node) || (after.is_in_subtree(node, top) && !after.is_gone(node));
        let grants = change.grants().iter(Side::After).map(|(_, grant)| grant);
        let grants: Vec<&GrantFact> = grants
            .filter(|grant| {
                is_theirs(grant.holder) && counts(Node::Org(grant.org)) && change.now().is_within(grant.expires_at)
            })
            .collect();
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
        let shares = change.shares().iter(Side::After).map(|(_, share)| share).filter(|share| {
            counts(Node::Resource(share.resource))
                && share.with.org().is_none_or(|org| counts(Node::Org(org)))
                && change.now().is_within(share.expires_at)
                && after.is_in_subtree(Node::Resource(share.resource), top)
        });
        let by_share = shares.filter_map(|share| {
            let group = match share.with {
                SharedWith::Principal(holder) => {
                    is_theirs(holder).then(|| group(holder, Node::Resource(share.resource)))?
                }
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
        })
    }
}
