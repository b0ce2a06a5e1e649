//! Each org as a policy decision point for its subtree.

mod filter;
mod search;
mod target;

use orgtree_core::{
    permission::Permission,
    text::Key,
    wire::{PrincipalKind, authzen::Entity},
};

pub use self::target::Described;
use self::target::Target;

/// One evaluation. A part is `None` where it cannot name anything, which makes the answer "no".
#[derive(Clone, Debug)]
pub struct Question {
    pub(super) subject: Option<(PrincipalKind, String)>,
    pub(super) permission: Option<Permission>,
    pub(super) target: Option<Target>,
}

/// Text as it would have been stored.
fn stored(text: &str) -> Option<String> {
    text.parse::<Key>().ok().map(Key::into_string)
}

fn subject_kind(kind: &str) -> Option<PrincipalKind> {
    match kind {
        "user" => Some(PrincipalKind::User),
        "serviceAccount" | "service_account" => Some(PrincipalKind::ServiceAccount),
        _ => None,
    }
}

fn permission(action: &str) -> Option<Permission> {
    if action.contains(':') { action.parse().ok() } else { format!("resource:{action}").parse().ok() }
}

fn subject(kind: &str, id: &str) -> Option<(PrincipalKind, String)> {
    subject_kind(kind).zip(stored(id))
}

impl Question {
    /// The subject is a type and an id.
    pub fn new(who: (&str, &str), action: &str, what: Described) -> Self {
        Self { subject: subject(who.0, who.1), permission: permission(action), target: Target::new(what) }
    }
}

/// A search result goes by its key where it has one.
fn entity(kind: &str, key: Option<String>, id: impl ToString) -> Entity {
    Entity { r#type: kind.into(), id: Some(key.unwrap_or_else(|| id.to_string())) }
}
