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
    /// An event that the caller can read, with the topmost org in whose log they can. An operator needs no org.
    pub(crate) async fn event_in_any_log(&mut self, id: EventId) -> Result<(Event, Option<OrgId>)> {
        let missing = || Problem::not_found("event");
        let (no, event) = store::audit::by_id(&mut self.tx, id).await?.ok_or_else(missing)?;
        let audited = self.caller.reach(Permission::AuditRead);
        for log in store::undoing::logs_of(&mut self.tx, no, &audited.granted).await? {
            if self.caller.sees(&log.path) {
                let org = self.org(log.id).await?;
                if !self.shown_events(&org, vec![(no, event.clone())]).await?.is_empty() {
                    return Ok((event, Some(org.id)));
                }
            }
        }
        if self.caller.me.operator { Ok((event, None)) } else { Err(missing()) }
    }
}
