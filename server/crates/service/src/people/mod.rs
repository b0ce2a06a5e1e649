//! Finding people, seeing what they hold, and removing them.

mod holders;
mod holdings;
pub mod offboarding;

use orgtree_core::{
    ids::PrincipalId,
    wire::{Former, Page, Paging, PrincipalFilter, PrincipalMatch, Ranked},
};
use orgtree_store::{
    self as store,
    paging::Window,
    principals::{Filter, PrincipalRow},
};

use crate::{Actor, Result};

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
}

fn ids(principals: &[PrincipalRow]) -> Vec<PrincipalId> {
    principals.iter().map(|principal| principal.who.id).collect()
}
