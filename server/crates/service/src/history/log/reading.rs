//! Reading the audit log, with all left out that is hidden from the reader.
//!
//! A log may name what has since left its subtree, or nobody could learn that it left. It never names what was outside
//! the subtree at the time, or under a deny on reading.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    ids::{EventId, OrgId, ResourceId},
    numbers::EventNo,
    permission::Permission,
    problem::Problem,
    wire::Event,
};
use orgtree_store::{self as store, orgs::OrgRow, resources::Head};
use uuid::Uuid;

use crate::{
    Result,
    kernel::work::{Seen, Work},
};

fn target<T: From<Uuid>>(event: &Event, kind: &str) -> Option<T> {
    (event.target.kind == kind).then(|| event.target.id.into())
}

impl Work {
    /// An event of some log that the caller may read, as that log shows it.
    pub async fn event(&mut self, id: EventId) -> Result<Event> {
        let missing = || Problem::not_found("event");
        let (no, event) = store::audit::by_id(&mut self.tx, id).await?.ok_or_else(missing)?;
        if self.caller.me.operator {
            return Ok(event);
        }
        let mut audited = self.caller.reach(Permission::AuditRead).granted;
        audited.retain(|top| self.caller.sees(top));
        for top in audited {
            if let Some(log) = store::audit::log_with(&mut self.tx, no, &top).await? {
                let log = self.org(log).await?;
                if let Some(shown) = self.shown_events(&log, vec![(no, event.clone())]).await?.pop() {
                    return Ok(shown);
                }
            }
        }
        Err(missing())
    }

    /// Numbered events of an org's log, as the caller may see them.
    pub(crate) async fn shown_events(
        &mut self,
        log: &Seen<OrgRow>,
        mut events: Vec<(EventNo, Event)>,
    ) -> Result<Vec<Event>> {
        let mut named: Vec<OrgId> = events.iter().filter_map(|(_, event)| target(event, "org")).collect();
        named.extend(events.iter_mut().flat_map(|(_, event)| event.details.orgs_mut()).flatten().map(|org| org.id));
        let orgs = store::orgs::by_ids(&mut self.tx, named).await?;
        let (visible, hidden): (Vec<OrgRow>, Vec<OrgRow>) =
            orgs.into_iter().partition(|org| self.caller.sees(&org.path));
        let visible: BTreeSet<OrgId> = visible.iter().map(|org| org.id).collect();
        // An org that was once below this one may now be above it.
        let above: BTreeSet<OrgId> =
            hidden.iter().filter(|org| org.path.contains(&log.path)).map(|org| org.id).collect();
        events.retain(|(_, event)| !target(event, "org").is_some_and(|org| above.contains(&org)));
        let unreadable = self.about_unreadable_resources(log, &events, &visible).await?;

        let mut events: Vec<Event> =
            events.into_iter().filter(|(no, _)| !unreadable.contains(no)).map(|(_, event)| event).collect();
        for event in &mut events {
            // An org whose contents were moved out is in its target's log too.
            let is_bequest = event.details.to.is_some() && matches!(event.action.as_str(), "org.delete" | "org.merge");
            for org in event.details.orgs_mut() {
                org.take_if(|org| !visible.contains(&org.id));
            }
            if is_bequest && event.details.org.is_none() && !visible.contains(&event.target.id.into()) {
                event.target.id = Uuid::nil();
                event.target.name = "an org that you cannot see".into();
            }
        }
        Ok(events)
    }

    /// The numbers of the events about resources that do not exist for the caller.
    async fn about_unreadable_resources(
        &mut self,
        log: &Seen<OrgRow>,
        events: &[(EventNo, Event)],
        visible: &BTreeSet<OrgId>,
    ) -> Result<BTreeSet<EventNo>> {
        let read = Permission::ResourceRead;
        let events =
            events.iter().filter_map(|(no, event)| Some((*no, target::<ResourceId>(event, "resource")?, event)));
        let mut events = Vec::from_iter(events);
        let heads = store::resources::heads(&mut self.tx, events.iter().map(|(_, id, _)| *id).collect()).await?;
        let now: BTreeMap<ResourceId, Seen<Head>> =
            self.with_rights(heads, Head::item).await?.into_iter().map(|seen| (seen.id, seen)).collect();
        events.retain(|(_, id, _)| !now.get(id).is_some_and(|resource| resource.rights.effective.has(&read)));
        if events.is_empty() {
            return Ok(BTreeSet::new());
        }
        let scopes = store::audit::logs_with(&mut self.tx, events.iter().map(|(no, ..)| *no).collect()).await?;
        let owners = events.iter().filter_map(|(_, id, _)| now.get(id)).flat_map(|resource| resource.owner.path.orgs());
        let orgs = scopes.iter().map(|(_, org)| *org).chain(owners).collect();
        let mut denies = store::policies::denies_at(&mut self.tx, orgs).await?;
        denies.retain(|deny| deny.permissions.touches(&read) && deny.binds(&self.caller.subject));
        let denied = BTreeSet::from_iter(denies.iter().filter_map(|deny| deny.at.last_no()));
        let were_denied = BTreeSet::from_iter(scopes.iter().filter(|(_, org)| denied.contains(org)).map(|(no, _)| *no));
        let is_hidden = |(no, id, event): &(EventNo, ResourceId, &Event)| {
            let is_denied =
                now.get(id).is_some_and(|resource| resource.owner.path.orgs().any(|org| denied.contains(&org)));
            // A share with an org is in that org's log too.
            let is_from_outside = event.action.starts_with("share.")
                && event.details.to.is_some()
                && !now.get(id).map_or_else(
                    || event.details.org.as_ref().is_some_and(|owner| visible.contains(&owner.id)),
                    |resource| log.path.contains(&resource.owner.path),
                );
            !log.rights.effective.has(&read) || is_denied || were_denied.contains(no) || is_from_outside
        };
        Ok(events.into_iter().filter(is_hidden).map(|(no, ..)| no).collect())
    }
}
