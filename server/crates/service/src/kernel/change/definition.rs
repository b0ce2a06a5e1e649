//! An operation, defined in one place: its sentence, its locks and its edits.
//!
//! A feature defines each of its operations by a function that returns a [`Definition`]. A single route applies one, and a
//! plan a list of them.

use orgtree_core::{
    ids::{PrincipalId, TokenId},
    role::RoleRef,
    text::{Key, Name},
    wire::{Handle, PrincipalKind},
};
use orgtree_store::phrases::Phrase;
use uuid::Uuid;

use super::{Boxed, Draft};
use crate::kernel::locks::Locks;

type Edits<T> = Box<dyn for<'a> FnOnce(&'a mut Draft<'_>) -> Boxed<'a, T> + Send + Sync>;

/// `T` is the id of what it creates.
pub struct Definition<T = ()> {
    /// It holds every id that the operation names. So it also says what to load, and whether a reader may see the step.
    pub sentence: Phrase,
    pub locks: Locks,
    /// Requires its permission, edits facts and notes its audit event. It judges no law: that is done once, for the
    /// whole change.
    pub edits: Edits<T>,
    pub subject: Option<Subject>,
    /// The text by which later steps name what it creates.
    pub handle: Option<String>,
    /// Whether a saved plan's preview shows its impact to someone who lacks the right to it. That tells nothing new if
    /// the impact follows from the tree and the member lists alone.
    pub is_open_to_trial: bool,
}

/// What an operation creates, brings back or removes, where a plan must know of that before it runs.
pub enum Subject {
    NewOrg {
        name: Name,
        parent: Option<Handle>,
    },
    NewResource {
        name: Name,
        owner: Handle,
    },
    NewGrant {
        org: Handle,
        holder: PrincipalId,
    },
    NewShare,
    NewPolicy,
    NewUser {
        name: Name,
    },
    /// A group, a service account or a role.
    NewDefinition {
        name: Name,
    },
    RestoredPrincipal(PrincipalKind, PrincipalId),
    RestoredRole(RoleRef),
    Leaver(PrincipalId),
    Token(TokenId),
}

impl<T: 'static> Definition<T> {
    pub fn new(
        sentence: Phrase,
        locks: Locks,
        edits: impl for<'a> FnOnce(&'a mut Draft<'_>) -> Boxed<'a, T> + Send + Sync + 'static,
    ) -> Self {
        Self { sentence, locks, edits: Box::new(edits), subject: None, handle: None, is_open_to_trial: false }
    }

    pub fn about(self, subject: Subject) -> Self {
        Self { subject: Some(subject), ..self }
    }

    pub fn open_to_trial(self) -> Self {
        Self { is_open_to_trial: true, ..self }
    }

    /// As a step of a plan, whose later steps can name what it creates as `ref:NAME`.
    pub fn with_ref(self, name: Option<Key>, id: fn(T) -> Uuid) -> Definition {
        let Self { sentence, locks, edits, subject, is_open_to_trial, .. } = self;
        let handle = name.clone().map(|name| Handle::Ref(name).to_string());
        let step = Definition::new(sentence, locks, move |draft| {
            Box::pin(async move {
                let created = id(edits(draft).await?);
                draft.keep_ref(name, created)
            })
        });
        Definition { subject, handle, is_open_to_trial, ..step }
    }
}
