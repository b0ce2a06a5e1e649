//! Finding people, seeing what they hold, and removing them.

mod holders;
mod holdings;
pub mod offboarding;

use orgtree_core::{
    ids::PrincipalId,
    text::Email,
    wire::{Former, Page, Paging, PrincipalFilter, PrincipalMatch, Ranked, SameTree},
};
use orgtree_store::{
    self as store,
    paging::Window,
    principals::{Filter, PrincipalRow},
};

use crate::{Actor, Result};

impl Actor {
    /// Those whom the caller can already see on some member list. Operators also see every user.
    /// A colleague from elsewhere in the tree is found by their whole address.
    pub async fn principals(
        &self,
        asked: PrincipalFilter,
        tree: SameTree,
        Former { former }: Former,
        ranked: Ranked,
        paging: Paging,
    ) -> Result<Page<PrincipalMatch>> {
        let window = Window::new(&paging)?.ranked(&ranked);
        let mut work = self.read().await?;
        let groups_from = work.org_if_named(asked.org_id).await?.map(|org| org.path.orgs().collect());
        let mut seen =
            if former == Some(true) { work.caller.people_past_and_present() } else { work.caller.seen_people() };
        let mut colleagues = work.caller.colleagues();
        if let Some(org) = work.org_if_named(tree.tree_of).await? {
            for seen in [&mut seen, &mut colleagues] {
                seen.subtrees.retain(|top| top.root() == org.path.root());
                seen.logs.retain(|log| seen.subtrees.iter().any(|top| top.last_no() == Some(*log)));
                seen.every_user = false;
            }
        }
        let address = paging.q.iter().filter_map(|text| text.as_str().parse::<Email>().ok()).map(Email::into_string);
        let mut unverified = None;
        if let Some(colleague) = work.colleagues_at(address.collect(), colleagues).await?.pop() {
            let id = colleague.who.id;
            let is_listed = store::principals::is_seen(&mut work.tx, id, seen.clone()).await?;
            unverified = (!is_listed && !colleague.email_verified).then_some(id);
            seen.known.push(id);
        }
        let filter = Filter { kind: asked.kind, groups_from, seen: Some(seen), ..Filter::default() };
        let page = store::principals::list(&mut work.tx, filter, &window).await?;
        let counts = store::principals::member_counts(&mut work.tx, ids(&page.items)).await?;
        Ok(page.map(|PrincipalRow { who, home, .. }| PrincipalMatch {
            org: home.and_then(|home| work.caller.shown(&home)),
            member_count: counts.get(&who.id).copied().unwrap_or(0),
            is_address_unverified: unverified == Some(who.id),
            principal: who,
        }))
    }
}

fn ids(principals: &[PrincipalRow]) -> Vec<PrincipalId> {
    principals.iter().map(|principal| principal.who.id).collect()
}
