//! All that one person, group or service account holds.

use orgtree_core::{
    change,
    ids::{OrgId, PrincipalId},
    path::Path,
    permission::Permission,
    problem::Problem,
    time::Timestamp,
    wire::{Holdings, Membership, Presence, PrincipalRef, Share},
};
use orgtree_store::{self as store, grants::GrantRow, orgs::Place, principals::PrincipalRow, shares::ShareRow};

use super::offboarding;
use crate::{
    Actor, Result, invitations,
    kernel::{
        givers::{self, Given},
        work::Work,
    },
};

/// What a principal holds, itself and through its groups. Of shares, only those on what the caller can read.
#[derive(Clone)]
struct Held {
    who: PrincipalRow,
    grants: Vec<GrantRow>,
    /// Each with its home, and when they leave it. Expired ones too.
    groups: Vec<(PrincipalRef, Place, Option<Timestamp>)>,
    shares: Vec<ShareRow>,
}

impl Held {
    /// The part that lies in a subtree, or is inherited from above it.
    fn within(mut self, top: &Path) -> Self {
        self.grants.retain(|grant| meet(top, &grant.at.path));
        self.shares.retain(|share| top.contains(&share.resource.owner.path));
        let recipients = self.shares.iter().filter_map(|share| share.principal.as_ref());
        let holders = Vec::from_iter(self.grants.iter().map(|grant| &grant.holder).chain(recipients).map(|who| who.id));
        self.groups.retain(|(group, home, _)| top.contains(&home.path) || holders.contains(&group.id));
        self
    }

    fn is_empty(&self) -> bool {
        self.grants.is_empty() && self.groups.is_empty() && self.shares.is_empty()
    }
}

fn meet(one: &Path, other: &Path) -> bool {
    one.contains(other) || other.contains(one)
}

impl Actor {
    pub async fn holdings(&self, org: OrgId, principal: PrincipalId) -> Result<Holdings> {
        let (mut work, org) = self.read_at(org).await?;
        org.require(Permission::MemberRead)?;
        let held = work.held_by(principal).await?.within(&org.path);
        // Whoever is about to give a colleague their first role here is told that they have none.
        let is_user = held.who.who.kind == orgtree_core::wire::PrincipalKind::User;
        if held.is_empty()
            && !(is_user && store::principals::is_seen(&mut work.tx, principal, work.caller.colleagues()).await?)
        {
            work.require_seen(principal).await?;
        }
        let mut invitations = match &held.who.who.email {
            Some(email) => store::invitations::to_address(&mut work.tx, email, work.caller.now).await?,
            None => Vec::new(),
        };
        let caller = &work.caller;
        invitations.retain(|row| {
            org.path.contains(&row.at.path) && caller.granted(&row.at.path).has(&Permission::MemberManage)
        });
        let membership = |(group, home, expires_at): (PrincipalRef, Place, Option<Timestamp>)| Membership {
            expires_at,
            expired: !caller.now.is_within(expires_at),
            granted_by: None,
            granted_at: None,
            group,
            org: caller.shown(&home),
            inherited: !org.path.contains(&home.path),
        };
        let mut grants = Vec::from_iter(held.grants.into_iter().map(|grant| caller.grant_view(grant, &org.path)));
        let mut groups = Vec::from_iter(held.groups.into_iter().map(membership));
        let mut shares = Vec::from_iter(held.shares.into_iter().map(|share| caller.share_view(share, None)));
        let joined = groups.iter_mut().map(|Membership { group, granted_by, granted_at, .. }| {
            Given::membership(change::Membership { member: principal, group: group.id }, granted_by, granted_at)
        });
        for given in [givers::each(&mut grants), joined.collect(), givers::each(&mut shares)] {
            givers::fill(&mut work.tx, given, None).await?;
        }
        let (shares, org_shares): (Vec<_>, _) =
            shares.into_iter().partition(|share: &Share| share.principal_id.is_some());
        let (shares, group_shares) =
            shares.into_iter().partition(|share: &Share| share.principal_id == Some(principal));
        Ok(Holdings {
            principal: held.who.who,
            grants,
            groups,
            shares,
            group_shares,
            org_shares,
            invitations: invitations.into_iter().map(invitations::view).collect(),
        })
    }

    pub async fn presence(&self, principal: PrincipalId) -> Result<Presence> {
        let mut work = self.read().await?;
        let held = work.held_by(principal).await?;
        let mut tops = work.caller.reach(Permission::MemberRead).granted;
        let is_defined = |top: &Path| held.who.home.as_ref().is_some_and(|home| meet(top, &home.path));
        tops.retain(|top| work.caller.sees(top) && (is_defined(top) || !held.clone().within(top).is_empty()));
        if tops.is_empty() {
            work.require_seen(principal).await?;
        }
        let orgs = store::orgs::by_numbers(&mut work.tx, tops.iter().filter_map(Path::last_no).collect()).await?;
        Ok(Presence { principal: held.who.who, orgs: orgs.values().map(|org| org.reference()).collect() })
    }

    /// All of it, or none.
    pub async fn remove_holdings(&self, org: OrgId, principal: PrincipalId) -> Result<()> {
        let operation = offboarding::remove(org.into(), principal, Vec::new());
        let mut work = self.write_for(&operation).await?;
        work.apply(operation).await?;
        work.commit(()).await
    }
}

impl Work {
    /// A deactivated account's grants give nothing, but are still there to be listed and removed.
    async fn held_by(&mut self, id: PrincipalId) -> Result<Held> {
        let who = store::principals::get(&mut self.tx, id).await?.ok_or_else(Problem::nobody)?;
        let memberships = store::decisions::memberships(&mut self.tx, &[id]).await?;
        let lasting = memberships.iter().filter(|(.., end)| self.caller.now.is_within(*end));
        let identities = Vec::from_iter([id].into_iter().chain(lasting.map(|(_, group, _)| *group)));
        let grants = store::grants::held_by(&mut self.tx, identities.clone()).await?;
        let groups =
            store::principals::by_ids(&mut self.tx, memberships.iter().map(|(_, group, _)| *group).collect()).await?;
        let end = |id: PrincipalId| memberships.iter().find(|(_, group, _)| *group == id).and_then(|(.., end)| *end);
        let groups =
            groups.into_iter().filter_map(|group| Some((group.who.clone(), group.home?, end(group.who.id)))).collect();
        let mut shares = store::shares::held_by(&mut self.tx, identities).await?;
        let lasting = grants.iter().filter(|grant| self.caller.now.is_within(grant.expires_at));
        let reached = Vec::from_iter(lasting.map(|grant| grant.at.path.clone()));
        shares.extend(store::shares::into_orgs(&mut self.tx, &reached).await?);
        let shares = self.readable(shares, |share| share.resource.item()).await?;
        Ok(Held { who, grants, groups, shares: shares.into_iter().map(|share| share.row).collect() })
    }

    async fn require_seen(&mut self, id: PrincipalId) -> Result<()> {
        let is_seen = store::principals::is_seen(&mut self.tx, id, self.caller.people_past_and_present()).await?;
        is_seen.then_some(()).ok_or_else(Problem::nobody)
    }
}
