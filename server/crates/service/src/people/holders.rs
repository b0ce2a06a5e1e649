//! Those who hold something in a subtree, as a list and as a file.

use orgtree_core::{
    ids::OrgId,
    limits::PAGE_MAX,
    permission::Permission,
    wire::{CountedPage, Grant, Holder, Page, Paging, PeopleFilter, Ranked},
};
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
use orgtree_store::{
    self as store,
    grants::GrantRow,
    paging::Window,
    principals::{Filter, Person, PrincipalRow},
    sight::Holding,
};

use super::ids;
use crate::{
    Actor, Result,
    kernel::{events::kind_name, givers, phrasing::until, work::Work},
};

/// How many of a person's grants the list names.
const GRANTS_NAMED: usize = 3;

const HEADER: [&str; 8] = ["name", "email", "kind", "active", "roles", "shares", "groups", "id"];

fn row(Holder { principal: who, grants, share_count, group_count, .. }: Holder) -> [String; HEADER.len()] {
    let role = |grant: &Grant| {
        let through =
            if grant.principal.id == who.id { String::new() } else { format!(", through {}", grant.principal.name) };
        let place = grant.source_org_name.as_deref().unwrap_or("an org that you cannot see");
        format!("{} at {place}{through}{}", grant.role_name, until(grant.expires_at))
    };
    let roles = Vec::from_iter(grants.iter().filter(|grant| !grant.expired).map(role)).join("; ");
    let (kind, active) = (kind_name(who.kind).into(), who.active.to_string());
    [
        who.name,
        who.email.unwrap_or_default(),
        kind,
        active,
        roles,
        share_count.to_string(),
        group_count.to_string(),
        who.id.to_string(),
    ]
}

fn filter(holding: &Holding) -> Filter {
    Filter { holding: Some(holding.clone()), ..Filter::default() }
}

impl Actor {
    /// With the org's name.
    async fn holding(&self, org: OrgId, asked: PeopleFilter) -> Result<(Work, Holding, String)> {
        let (mut work, org) = self.read_at(org).await?;
        org.require(Permission::MemberRead)?;
        let readable = work.caller.reach_by_role(&mut work.tx, &Permission::ResourceRead, &[]).await?.under(&org.path);
        let holding = Holding { top: org.row.path, readable, asked, now: work.caller.now };
        Ok((work, holding, org.row.name))
    }

    pub async fn people(
        &self,
        org: OrgId,
        asked: PeopleFilter,
        ranked: Ranked,
        paging: Paging,
    ) -> Result<CountedPage<Holder>> {
        let window = Window::new(&paging)?.ranked(&ranked);
        let (mut work, holding, _) = self.holding(org, asked).await?;
        let mut page = work.holders(&holding, &window, GRANTS_NAMED).await?;
        givers::fill(&mut work.tx, givers::each(page.items.iter_mut().flat_map(|holder| &mut holder.grants)), None)
            .await?;
        let total = match holding.asked.count {
            Some(true) => Some(store::principals::count(&mut work.tx, filter(&holding), &window).await?),
            _ => None,
        };
        Ok(CountedPage::new(page, total))
    }

    /// The org's name, and a file with one row for each who matches.
    pub async fn people_file(&self, org: OrgId, asked: PeopleFilter, paging: Paging) -> Result<(String, Spool)> {
        let mut window = Some(Window { limit: PAGE_MAX as usize, after: None, ..Window::new(&paging)? });
        let (mut work, holding, name) = self.holding(org, asked).await?;
        let mut file = Spreadsheet::new(HEADER).await?;
        while let Some(this) = window {
            let Page { items, next_cursor } = work.holders(&holding, &this, usize::MAX).await?;
            file.add(items.into_iter().map(row)).await?;
            window = this.following(next_cursor)?;
        }
        Ok((name, file.finish().await?))
    }
}

impl Work {
    /// Each with at most `named` of their grants.
    async fn holders(&mut self, holding: &Holding, window: &Window, named: usize) -> Result<Page<Holder>> {
        let (Holding { top, readable, now, .. }, tx) = (holding, &mut self.tx);
        let page = store::principals::list(tx, filter(holding), window).await?;

        let memberships = store::decisions::memberships(tx, &ids(&page.items)).await?;
        let mut groups =
            store::principals::by_ids(tx, memberships.iter().map(|(_, group, _)| *group).collect()).await?;
        let holders = [ids(&page.items), ids(&groups)].concat();
        groups.retain(|group| group.home.as_ref().is_some_and(|home| top.contains(&home.path)));
        let mut grants = store::grants::held_meeting(tx, &holders, top).await?;
        grants.retain(|grant| top.contains(&grant.at.path));
        let mut shares = store::shares::held_by(tx, holders).await?;
        shares.retain(|share| readable.includes(&share.resource.owner.path));

        Ok(page.map(|PrincipalRow { who, .. }| {
            // Like an expired grant, an expired membership is still listed.
            let mut person = Person::new(who);
            for (_, group, end) in memberships.iter().filter(|(member, ..)| *member == person.subject.id) {
                person.subject.groups.push(*group);
                person.ends.0.extend(end.map(|end| (*group, end)));
            }
            let is_theirs = |id| id == person.who.id || person.subject.groups.contains(&id);
            let as_held = |grant: &GrantRow| GrantRow {
                expires_at: person.ends.limit(grant.holder.id, grant.expires_at),
                ..grant.clone()
            };
            let mut held = Vec::from_iter(grants.iter().filter(|grant| is_theirs(grant.holder.id)).map(as_held));
            // What still holds and reaches furthest says most about someone.
            held.sort_by_key(|grant| (!now.is_within(grant.expires_at), grant.at.path.depth()));
            let recipients = shares.iter().filter_map(|share| share.principal.as_ref());
            Holder {
                grant_count: held.len() as u64,
                grants: held.into_iter().take(named).map(|grant| self.caller.grant_view(grant, top)).collect(),
                share_count: recipients.filter(|to| is_theirs(to.id)).count() as u64,
                group_count: groups.iter().filter(|group| is_theirs(group.who.id)).count() as u64,
                principal: person.who,
            }
        }))
    }
}
