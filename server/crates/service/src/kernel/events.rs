//! Writing audit events.

use orgtree_core::{
    ids::{ChangeId, EventId},
    numbers::OrgNo,
    role::Role,
    text::Remark,
    time::Timestamp,
    wire::{Counts, Details, Event, EventActor, EventTarget, PrincipalKind, PrincipalRef, Summary},
};
use orgtree_db::WriteTx;
use orgtree_store::{self as store, audit::Entry, new_id, orgs::Place};
use uuid::Uuid;

use super::edits::text;
use crate::Result;

/// An audit event, less who did it and when.
pub struct Note {
    pub id: EventId,
    action: &'static str,
    target: EventTarget,
    scopes: Vec<OrgNo>,
    details: Details,
}

impl Note {
    pub fn new(action: &'static str, kind: &str, id: Uuid, name: &str) -> Self {
        let target = EventTarget { kind: kind.into(), id, name: name.into() };
        Self { id: new_id(), action, target, scopes: Vec::new(), details: Details::default() }
    }

    pub fn org(action: &'static str, org: &Place) -> Self {
        Self { scopes: org.path.orgs().collect(), ..Self::new(action, "org", org.id.0, &org.name) }
    }

    pub fn principal(action: &'static str, who: &PrincipalRef) -> Self {
        let kind = match who.kind {
            PrincipalKind::User => "user",
            PrincipalKind::ServiceAccount => "serviceAccount",
            PrincipalKind::Group => "group",
        };
        Self::new(action, kind, who.id.0, &who.name)
    }

    /// Puts the event in the log of this org, and of each above it.
    pub fn at<'a>(mut self, org: impl Into<Option<&'a Place>>) -> Self {
        self.details.org = self.scope(org.into());
        self
    }

    /// Puts the event in the logs of both ends of a move.
    pub fn between(mut self, from: Option<&Place>, to: Option<&Place>) -> Self {
        self.details.from = self.scope(from);
        self.details.to = self.scope(to);
        self
    }

    fn scope(&mut self, org: Option<&Place>) -> Option<orgtree_core::wire::OrgRef> {
        self.scopes.extend(org.iter().flat_map(|org| org.path.orgs()));
        org.map(Place::reference)
    }

    pub fn role(self, role: &Role, expires_at: Option<Timestamp>) -> Self {
        self.with(|details| {
            details.role = Some(role.id);
            details.role_name = Some(role.name.clone());
            details.expires_at = expires_at;
        })
    }

    pub fn concerning<'a>(self, who: impl Into<Option<&'a PrincipalRef>>) -> Self {
        self.with(|details| details.principal = who.into().map(actor))
    }

    /// For an edit. `name_before` is noted if the name is among what changed.
    pub fn changed(self, changed: Vec<String>, name_before: &str) -> Self {
        let renamed = self.target.name != name_before;
        self.with(|details| (details.changed, details.previous_name) = (changed, renamed.then(|| name_before.into())))
    }

    /// Takes the event out of the logs of orgs that cease to exist with it.
    pub fn out_of_logs(mut self, is_gone: impl Fn(OrgNo) -> bool) -> Self {
        self.scopes.retain(|org| !is_gone(*org));
        self
    }

    pub fn affecting(self, counts: Counts) -> Self {
        self.with(|details| details.affected = Some(counts))
    }

    /// Makes the event say how many people's access its change alters, once that is known.
    pub fn summarised(self) -> Self {
        self.with(|details| details.summary = Some(Summary::default()))
    }

    pub fn wants_summary(&self) -> bool {
        self.details.summary.is_some()
    }

    pub fn with_summary(self, summary: Summary) -> Self {
        self.with(|details| details.summary = details.summary.and(Some(summary)))
    }

    pub fn with(mut self, fill: impl FnOnce(&mut Details)) -> Self {
        fill(&mut self.details);
        self
    }
}

fn actor(who: &PrincipalRef) -> EventActor {
    EventActor { id: who.id, name: who.name.clone() }
}

/// The audit events of one transaction.
pub struct Log {
    pub change_id: ChangeId,
    pub reason: Option<Remark>,
    notes: Vec<Note>,
}

impl Default for Log {
    fn default() -> Self {
        Self { change_id: new_id(), reason: None, notes: Vec::new() }
    }
}

impl Log {
    pub fn record(&mut self, note: Note) {
        self.notes.push(note);
    }

    /// `by` is `None` for what the server or its command line does.
    pub async fn write(self, tx: &mut WriteTx, by: Option<&PrincipalRef>, at: Timestamp) -> Result<()> {
        let change_id = Some(self.change_id);
        let reason = text(self.reason);
        let mut entries = self.notes.into_iter().map(|Note { id, action, target, scopes, details }| {
            let actor = by.map(actor);
            let reason = reason.clone();
            Entry { event: Event { id, at, actor, action: action.into(), target, details, change_id, reason }, scopes }
        });
        loop {
            let batch: Vec<Entry> = entries.by_ref().take(store::BATCH_ROWS).collect();
            if batch.is_empty() {
                return Ok(());
            }
            store::audit::insert(tx, &batch).await?;
        }
    }
}

/// What messages call a group or a service account, and the actions of its events.
pub struct Wording {
    pub noun: &'static str,
    pub create: &'static str,
    pub update: &'static str,
    pub delete: &'static str,
    pub restore: &'static str,
}

impl Wording {
    pub fn of(kind: PrincipalKind) -> Self {
        match kind {
            PrincipalKind::Group => Self {
                noun: "group",
                create: "group.create",
                update: "group.update",
                delete: "group.delete",
                restore: "group.restore",
            },
            _ => Self {
                noun: "service account",
                create: "serviceAccount.create",
                update: "serviceAccount.update",
                delete: "serviceAccount.delete",
                restore: "serviceAccount.restore",
            },
        }
    }
}
