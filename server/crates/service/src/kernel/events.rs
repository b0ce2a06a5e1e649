//! Writing audit events.

use orgtree_core::{
    change::Node,
    ids::{ChangeId, EventId, PrincipalId},
    numbers::OrgNo,
    role::{Role, RoleRef},
    text::Remark,
    time::Timestamp,
    wire::{ChangedValue, Counts, Details, Event, EventActor, EventTarget, PrincipalKind, PrincipalRef, Summary},
};
use orgtree_db::WriteTx;
use orgtree_store::{self as store, audit::Entry, new_id, orgs::Place, plans::PlanRow};
use uuid::Uuid;

use super::{caller::Caller, edits::text};
use crate::Result;

/// An audit event, less who did it and when.
pub struct Note {
    pub id: EventId,
    action: &'static str,
    target: EventTarget,
    scopes: Vec<OrgNo>,
    /// Boxed, since it is large and a saved import moves a note about for each of its steps.
    details: Box<Details>,
    /// Set if it is not the caller.
    actor: Option<EventActor>,
    pub follows: Option<Followed>,
    pub counts_people: Option<PeopleCounted>,
}

/// Whose access an event counts, once that is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PeopleCounted {
    OfWholeChange,
    /// Of what it moves or deletes.
    At(Node),
    /// Of the whole change if the event is all of it, and otherwise nobody's.
    IfAlone,
}

impl PeopleCounted {
    pub fn node(self) -> Option<Node> {
        if let Self::At(node) = self { Some(node) } else { None }
    }
}

/// Something whose change alters access wherever it is held or used, and so belongs in the logs there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Followed {
    Principal(PrincipalId),
    Role(RoleRef),
}

impl Note {
    pub fn new(action: &'static str, kind: &str, id: Uuid, name: &str) -> Self {
        let target = EventTarget { kind: kind.into(), id, name: name.into() };
        Self {
            id: new_id(),
            action,
            target,
            scopes: Vec::new(),
            details: Box::default(),
            actor: None,
            follows: None,
            counts_people: None,
        }
    }

    pub fn org(action: &'static str, org: &Place) -> Self {
        Self { scopes: org.path.orgs().collect(), ..Self::new(action, "org", org.id.0, &org.name) }
    }

    pub fn principal(action: &'static str, who: &PrincipalRef) -> Self {
        Self::new(action, kind_name(who.kind), who.id.0, &who.name)
    }

    /// Only its author and its reviewers see a plan, so the event is in no org's log.
    pub fn plan(action: &'static str, plan: &PlanRow) -> Self {
        Self::new(action, "plan", plan.id.0, &plan.name).value("due", None, plan.due_at)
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

    /// Adds a field's old and new value, if they differ.
    pub fn value<T: ToString>(self, field: &str, old: Option<T>, new: Option<T>) -> Self {
        let (old, new) = (text(old), text(new));
        self.with(|details| details.values.extend((old != new).then(|| ChangedValue::new(field, old, new))))
    }

    /// For what is done on someone else's authority.
    pub fn by(self, who: &PrincipalRef) -> Self {
        Self { actor: Some(actor(who)), ..self }
    }

    pub fn following(self, followed: Followed) -> Self {
        Self { follows: Some(followed), ..self }
    }

    /// The orgs in whose logs it is.
    pub fn logs(&self) -> &[OrgNo] {
        &self.scopes
    }

    /// Puts the event in the logs of these orgs too.
    pub fn also_in(&mut self, orgs: impl IntoIterator<Item = OrgNo>) {
        self.scopes.extend(orgs);
    }

    /// Takes the event out of the logs of orgs that cease to exist with it.
    pub fn out_of_logs(mut self, is_gone: impl Fn(OrgNo) -> bool) -> Self {
        self.scopes.retain(|org| !is_gone(*org));
        self
    }

    pub fn affecting(self, counts: Counts) -> Self {
        self.with(|details| details.affected = Some(counts))
    }

    pub fn summarised(self, counted: PeopleCounted) -> Self {
        Self { counts_people: Some(counted), ..self }
    }

    pub fn with_summary(self, summary: Option<Summary>) -> Self {
        self.with(|details| details.summary = summary)
    }

    pub fn with(mut self, fill: impl FnOnce(&mut Details)) -> Self {
        fill(&mut self.details);
        self
    }
}

/// As the API spells it.
pub fn kind_name(kind: PrincipalKind) -> &'static str {
    match kind {
        PrincipalKind::User => "user",
        PrincipalKind::ServiceAccount => "serviceAccount",
        PrincipalKind::Group => "group",
    }
}

fn actor(who: &PrincipalRef) -> EventActor {
    EventActor::new(who.id, who.name.clone())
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

    pub fn first_event(&self) -> Option<EventId> {
        self.notes.first().map(|note| note.id)
    }

    /// `by` is `None` for what the server or its command line does.
    pub async fn write(self, tx: &mut WriteTx, by: Option<&Caller>, at: Timestamp) -> Result<()> {
        let change_id = Some(self.change_id);
        let reason = text(self.reason);
        let mut entries =
            self.notes.into_iter().map(|Note { id, action, target, scopes, details, actor: other, .. }| {
                let token_id = by.filter(|_| other.is_none()).and_then(|caller| Some(caller.token.as_ref()?.id));
                let actor = other.or(by.map(|caller| actor(&caller.me.who)));
                let (action, reason) = (action.into(), reason.clone());
                Entry {
                    event: Event { id, at, actor, action, target, details: *details, change_id, reason, token_id },
                    scopes,
                }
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
