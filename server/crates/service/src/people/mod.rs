//! Finding people, and listing those who hold something in a subtree.

mod holdings;
pub mod offboarding;

use orgtree_core::{
    ids::{OrgId, PrincipalId},
    permission::Permission,
    wire::{Former, Holder, Page, Paging, PrincipalFilter, PrincipalMatch, Ranked},
};
use orgtree_store::{
    self as store,
    paging::Window,
    principals::{Filter, PrincipalRow},
    sight::Holding,
};

use crate::{Actor, Result};

/// How many of a person's grants the list names.
const GRANTS_NAMED: usize = 3;

impl Actor {
    /// Those whom the caller can already see on some member list. Operators also see every user.
    pub async fn principals(
        &self,
        asked: PrincipalFilter,
        Former { former }: Former,
        ranked: Ranked,
        paging: Paging,
    ) -> Result<Page<PrincipalMatch>> {
        let window = Window::new(&paging)?.ranked(&ranked);
        let mut work = self.read().await?;
        let groups_from = work.org_if_named(asked.org_id).await?.map(|org| org.path.orgs().collect());
        let seen = if former == Some(true) { work.caller.people_past_and_present() } else { work.caller.seen_people() };
        let filter = Filter { kind: asked.kind, groups_from, seen: Some(seen), ..Filter::default() };
        let page = store::principals::list(&mut work.tx, filter, &window).await?;
        let counts = store::principals::member_counts(&mut work.tx, ids(&page.items)).await?;
        Ok(page.map(|PrincipalRow { who, home, .. }| PrincipalMatch {
            org: home.and_then(|home| work.caller.shown(&home)),
            member_count: counts.get(&who.id).copied().unwrap_or(0),
            principal: who,
        }))
    }

    pub async fn people(&self, org: OrgId, ranked: Ranked, paging: Paging) -> Result<Page<Holder>> {
        let window = Window::new(&paging)?.ranked(&ranked);
        let (mut work, org) = self.read_at(org).await?;
        org.require(Permission::MemberRead)?;
        let caller = &work.caller;
        let tx = &mut work.tx;
        let readable = caller.reach_by_role(tx, &Permission::ResourceRead, &[]).await?.under(&org.path);
        let holding = Holding { top: org.path.clone(), readable: readable.clone() };
        let page = store::principals::list(tx, Filter { holding: Some(holding), ..Filter::default() }, &window).await?;

        let memberships = store::decisions::memberships(tx, &ids(&page.items)).await?;
        let mut groups = store::principals::by_ids(tx, memberships.iter().map(|(_, group)| *group).collect()).await?;
        let holders = [ids(&page.items), ids(&groups)].concat();
        groups.retain(|group| group.home.as_ref().is_some_and(|home| org.path.contains(&home.path)));
        let mut grants = store::grants::held_by(tx, holders.clone()).await?;
        grants.retain(|grant| org.path.contains(&grant.at.path));
        // What still holds and reaches furthest says most about someone.
        grants.sort_by_key(|grant| (!caller.now.is_within(grant.expires_at), grant.at.path.depth()));
        let mut shares = store::shares::held_by(tx, holders).await?;
        shares.retain(|share| readable.includes(&share.resource.owner.path));

        Ok(page.map(|PrincipalRow { who, .. }| {
            let their_groups = memberships.iter().filter(|(member, _)| *member == who.id).map(|(_, group)| *group);
            let identities = Vec::from_iter(their_groups.chain([who.id]));
            let held = grants.iter().filter(|grant| identities.contains(&grant.holder.id));
            let recipients = shares.iter().filter_map(|share| share.principal.as_ref());
            Holder {
                grant_count: held.clone().count() as u64,
                grants: held.take(GRANTS_NAMED).map(|grant| caller.grant_view(grant.clone(), &org.path)).collect(),
                share_count: recipients.filter(|to| identities.contains(&to.id)).count() as u64,
                group_count: groups.iter().filter(|group| identities.contains(&group.who.id)).count() as u64,
                principal: who,
            }
        }))
    }
}

fn ids(principals: &[PrincipalRow]) -> Vec<PrincipalId> {
    principals.iter().map(|principal| principal.who.id).collect()
}
