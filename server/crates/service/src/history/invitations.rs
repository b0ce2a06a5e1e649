//! The open invitations that were ended in the past. The journal holds no address, so they are read from the log.

use std::collections::BTreeMap;

use orgtree_core::{
    limits::PAGE_MAX,
    numbers::OrgNo,
    permission::Permission,
    time::Timestamp,
    wire::{EndedInvitation, Event, EventFilter, Paging},
};
use orgtree_store::{self as store, audit::Filter, paging::Window};

use crate::{
    Result,
    kernel::{change::preview::cut, work::Work},
};

impl Work {
    /// Those withdrawn from `first` to `last`, among the events that `belongs` takes and at the orgs whose logs the
    /// caller reads: the first ones, and how many more there are. Without `log`, it looks in every org's.
    pub(super) async fn invitations_ended(
        &mut self,
        log: Option<OrgNo>,
        [first, last]: [Timestamp; 2],
        belongs: impl Fn(&Event) -> bool,
    ) -> Result<(Vec<EndedInvitation>, u64)> {
        let action = "invitation.withdraw".parse().ok();
        let asked =
            EventFilter { action, since: Some(first), until: Some(Timestamp(last.0 + 1)), ..EventFilter::default() };
        let filter = Filter { org: log, asked, concerning: None, inherited: Vec::new() };
        let mut window = Some(Window::new(&Paging { limit: Some(PAGE_MAX), ..Paging::default() })?);
        let mut ended = Vec::new();
        while let Some(this) = window {
            let page = store::audit::list(&mut self.tx, &filter, &this).await?;
            let events = Vec::from_iter(page.items.into_iter().map(|(_, event)| event).filter(&belongs));
            let orgs = events.iter().filter_map(|event| Some(event.details.org.as_ref()?.id)).collect();
            let mut orgs = store::orgs::by_ids(&mut self.tx, orgs).await?;
            orgs.retain(|org| {
                self.caller.sees(&org.path) && self.caller.granted(&org.path).has(&Permission::AuditRead)
            });
            let orgs = BTreeMap::from_iter(orgs.iter().map(|org| (org.id, org.reference())));
            ended.extend(events.into_iter().filter_map(|Event { target, details, .. }| {
                let org = Some(orgs.get(&details.org?.id)?.clone());
                Some(EndedInvitation { id: target.id.into(), email: target.name, role_name: details.role_name?, org })
            }));
            window = this.following(page.next_cursor)?;
        }
        ended.sort_by_cached_key(|invitation| (invitation.email.clone(), invitation.id));
        Ok(cut(ended))
    }
}
