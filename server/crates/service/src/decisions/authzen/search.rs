//! Searching for the subjects, resources or actions that an evaluation would allow.

use orgtree_core::{
    access::Item,
    ids::OrgId,
    permission::{Permission, Permissions},
    wire::{
        Page, Paging, ResourceFilter,
        authzen::{Action, Entity},
    },
};
use orgtree_store::{
    self as store,
    orgs::OrgRow,
    paging::Window,
    resources::{Among, Filter},
};

use super::{Described, entity, permission, subject, subject_kind, target::Target};
use crate::{
    Actor, Result,
    decisions::{checks::may_ask_for_decisions, subjects::find_subjects},
    kernel::{caller::Caller, work::Work},
};

/// A type and an id.
type Named<'a> = (&'a str, &'a str);

fn nothing<T>() -> Result<Page<T>> {
    Ok(Page { items: Vec::new(), next_cursor: None })
}

impl Actor {
    pub(super) async fn at_decision_point(&self, org: OrgId) -> Result<(Work, OrgRow)> {
        let (work, org) = self.read_in_tree(org).await?;
        may_ask_for_decisions(&org.rights)?;
        Ok((work, org.row))
    }

    pub async fn search_subjects(
        &self,
        org: OrgId,
        kind: &str,
        action: &str,
        what: Described<'_>,
        paging: Paging,
    ) -> Result<Page<Entity>> {
        let (mut work, point) = self.at_decision_point(org).await?;
        let window = Window::new(&paging)?;
        let (Some(item), Some(permission), Some(wanted)) =
            (work.named_item(&point, what).await?, permission(action), subject_kind(kind))
        else {
            return nothing();
        };
        let facts = work.facts_on(std::slice::from_ref(&item)).await?;
        let rules = facts.rules(&work.caller);
        let mut people =
            store::principals::people(&mut work.tx, facts.holders().map(|who| who.id).collect(), work.caller.now)
                .await?;
        people.retain(|person| person.who.kind == wanted && rules.permissions(&person.subject, &item).has(&permission));
        let page = window.of(people, |_| "", |person| person.who.id.to_string()).map(|person| person.who.id);
        let rows = store::principals::by_ids(&mut work.tx, page.items.clone()).await?;
        let mut keys: std::collections::HashMap<_, _> = rows.into_iter().map(|row| (row.who.id, row.key)).collect();
        Ok(page.map(|id| entity(kind, keys.remove(&id).flatten(), id)))
    }

    /// Lists only what the caller can read too.
    pub async fn search_resources(
        &self,
        org: OrgId,
        who: Named<'_>,
        action: &str,
        kind: &str,
        paging: Paging,
    ) -> Result<Page<Entity>> {
        let (mut work, point) = self.at_decision_point(org).await?;
        let window = Window::new(&paging)?;
        let (Some(person), Some(permission)) = (work.named_subject(who).await?, permission(action)) else {
            return nothing();
        };
        let (reach, shared) = person.resource_reach(&mut work.tx, &permission).await?;
        let mut reach = reach.under(&point.path);
        if kind == "org" {
            let filter = store::orgs::Filter { reaches: vec![reach], parent: None, only: None, key: None };
            return Ok(store::orgs::list(&mut work.tx, filter, &window)
                .await?
                .map(|org| entity(kind, org.key, org.id)));
        }
        let Ok(kind) = kind.parse() else { return nothing() };
        let (mine, shared_with_me) = work.caller.resource_reach(&mut work.tx, &Permission::ResourceRead).await?;
        reach.denied.extend(mine.denied);
        let among = vec![
            Among { subtrees: reach.granted.clone(), org: None, lineages: shared },
            Among { subtrees: vec![point.path], ..Among::default() },
            Among { subtrees: mine.granted, org: None, lineages: shared_with_me },
        ];
        let asked = ResourceFilter { r#type: Some(kind), ..ResourceFilter::default() };
        let page = store::resources::list(
            &mut work.tx,
            Filter { roots: None, outside: &[], among, reach: &reach, nested_in: None, asked: &asked, name: None },
            &window,
        )
        .await?;
        Ok(page.map(|resource| entity(&resource.head.kind, resource.head.key, resource.head.id)))
    }

    /// Someone who holds every custom action gets those that a role there names.
    pub async fn search_actions(
        &self,
        org: OrgId,
        who: Named<'_>,
        what: Described<'_>,
        paging: Paging,
    ) -> Result<Page<Action>> {
        let (mut work, point) = self.at_decision_point(org).await?;
        let window = Window::new(&paging)?;
        let (Some(person), Some(item)) = (work.named_subject(who).await?, work.named_item(&point, what).await?) else {
            return nothing();
        };
        let facts = work.shares_and_policies_on(std::slice::from_ref(&item)).await?;
        let held = facts.added_to(person.roles).permissions_on(&person.subject, &item);
        let nameable = work.nameable(&item, &facts).await?.within(&Permissions::deniable());
        let names = nameable
            .iter()
            .filter(|permission| held.has(permission))
            .map(|permission| permission.to_string().replace("resource:", ""));
        Ok(window.of(names.collect(), |_| "", String::clone).map(|name| Action { name }))
    }
}

impl Work {
    pub(super) async fn named_subject(&mut self, (kind, id): Named<'_>) -> Result<Option<Caller>> {
        let Some((kind, name)) = subject(kind, id) else { return Ok(None) };
        let Some(person) =
            find_subjects(&mut self.tx, &[name]).await?.pop().flatten().filter(|person| person.who.kind == kind)
        else {
            return Ok(None);
        };
        Caller::of(&mut self.tx, person, self.caller.now).await.map(Some)
    }

    async fn named_item(&mut self, point: &OrgRow, what: Described<'_>) -> Result<Option<Item>> {
        let Some(target) = Target::new(what) else { return Ok(None) };
        let sought = Vec::from_iter(target.sought(point.id));
        let located = store::locating::locate(&mut self.tx, &sought).await?;
        Ok(target
            .found(&mut located.found.into_iter())
            .map(|found| found.item)
            .filter(|item| point.path.contains(&item.org)))
    }
}
