//! Finding one event by its id.

use orgtree_core::{
    ids::{EventId, OrgId},
    permission::Permission,
    problem::Problem,
    wire::Event,
};
use orgtree_store as store;

use crate::{Result, kernel::work::Work};

impl Work {
    /// An event that the caller can read or that is their own, with the topmost org that they see it in, if any.
    pub(crate) async fn event_in_any_log(&mut self, id: EventId) -> Result<(Event, Option<OrgId>)> {
        let missing = || Problem::not_found("event");
        let (no, event) = store::audit::by_id(&mut self.tx, id).await?.ok_or_else(missing)?;
        let is_own = event.actor.as_ref().is_some_and(|actor| actor.id == self.caller.id());
        let audited = self.caller.reach(if is_own { Permission::OrgRead } else { Permission::AuditRead });
        for log in store::undoing::logs_of(&mut self.tx, no, &audited.granted).await? {
            if self.caller.sees(&log.path) {
                let org = self.org(log.id).await?;
                if is_own || !self.shown_events(&org, vec![(no, event.clone())]).await?.is_empty() {
                    return Ok((event, Some(org.id)));
                }
            }
        }
        if is_own || self.caller.me.operator { Ok((event, None)) } else { Err(missing()) }
    }
}
