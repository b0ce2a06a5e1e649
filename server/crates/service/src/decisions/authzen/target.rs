//! What a question is about: an org, a registered resource, or a row of which only the owner is known.

use orgtree_core::{access::Item, ids::OrgId};
use orgtree_store::locating::{Found, Sought, What};

use super::stored;

/// A request's `resource`, as it was sent.
#[derive(Clone, Copy)]
pub struct Described<'a> {
    pub kind: &'a str,
    pub id: &'a str,
    pub owner: Option<&'a str>,
}

#[derive(Clone, Debug)]
pub struct Target {
    /// `None` for an org.
    kind: Option<String>,
    /// An id or a key, as is `owner`.
    name: String,
    owner: Option<String>,
}

impl Target {
    /// `None` if it cannot name anything.
    pub fn new(Described { kind, id, owner }: Described) -> Option<Self> {
        let kind = if kind == "org" { None } else { Some(stored(kind)?) };
        let owner = owner.filter(|_| kind.as_ref().is_some_and(|kind| kind != "org")).and_then(stored);
        // A row's own id need not be fit for a key. Then nothing is registered under it, just as under an empty one.
        let name = stored(id).or_else(|| (owner.is_some() && !id.is_empty()).then(String::new))?;
        Some(Self { kind, name, owner })
    }

    /// What must be located for it, at the decision point `near`.
    pub fn sought(&self, near: OrgId) -> impl Iterator<Item = Sought<'_>> {
        let kind = self.kind.as_deref();
        let itself = Sought::named(if kind.is_some() { What::Resource } else { What::Org }, kind, &self.name, near);
        let failing_that = self.owner.as_deref().map(|owner| {
            [Sought { what: What::TrashedResource, ..itself }, Sought::named(What::Org, None, owner, near)]
        });
        [itself].into_iter().chain(failing_that.into_iter().flatten())
    }

    /// Takes the answers to [`Target::sought`]. What is registered keeps its stored owner, and what is in the trash has none.
    pub fn found(&self, located: &mut impl Iterator<Item = Option<Found>>) -> Option<Found> {
        let itself = located.next().flatten();
        if self.owner.is_none() {
            return itself;
        }
        let is_in_the_trash = located.next().flatten().is_some();
        let owner = located.next().flatten().filter(|_| !is_in_the_trash);
        itself.or(owner.map(|owner| Found { item: Item::unregistered(&owner.item.org), may_be_shared: false }))
    }
}
