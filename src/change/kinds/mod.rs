//! Each kind of fact, defined once. Loading, the journal, the past, the purge and the preview token follow from that.
//!
//! To add a kind, implement [`Fact`] for its value and add it to the list here. The compiler then asks for the rest:
//! its table in [`Change`], its variant of [`Recorded`], its columns in the store, and its undo.

mod definitions;
mod holdings;
mod tree;

use std::{fmt::Display, str::FromStr};

use serde::{Serialize, de::DeserializeOwned};

use super::{
    Change, GrantFact, JournalEntry, MembershipFact, Node, OrgFact, PolicyFact, PrincipalFact, Recorded, Referent,
    ResourceFact, RoleFact, ShareFact, Table, token::TokenParts,
};
use crate::{ids::PrincipalId, role::RoleRef, time::Timestamp};

/// The value of one kind of fact.
pub trait Fact: Clone + PartialEq + Serialize + DeserializeOwned + 'static {
    /// What the journal calls the kind. It is a released format, as are the key's text and the value's JSON.
    const NAME: &'static str;
    type Key: Copy + Ord + Display + FromStr;

    fn table(change: &Change) -> &Table<Self::Key, Self>;

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self>;

    fn recorded(self, key: Self::Key) -> Recorded;

    /// Visits what it refers to, and itself if other facts can refer to it.
    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link));

    /// What a change can find it by.
    fn referents(&self, mut key: Self::Key) -> Vec<Referent> {
        let mut referents = Vec::new();
        self.clone().links(&mut key, &mut |link| referents.extend(Referent::of(link)));
        referents
    }

    /// Adds what someone who confirms a preview agrees to about the edits of this kind.
    fn confirm(change: &Change, token: &mut TokenParts);

    /// When it ends, if facts of this kind can.
    fn expiry(&mut self) -> Option<&mut Option<Timestamp>> {
        None
    }

    /// Makes it findable by something other than its key.
    fn index(&self, _key: Self::Key, _change: &mut Change) {}

    /// Teaches a change its stored value.
    fn learn(self, key: Self::Key, change: &mut Change) {
        self.index(key, change);
        Self::table_mut(change).learn(key, self);
    }

    fn to_json(&self) -> String {
        // Facts hold only text, numbers and lists of them, which always serialise.
        serde_json::to_string(self).unwrap_or_default()
    }

    fn from_json(json: &str) -> Option<Self> {
        serde_json::from_str(json).ok()
    }
}

/// One reference in a fact. Numbers can be changed in place, since a purge frees them for use again.
#[non_exhaustive]
pub enum Link<'a> {
    Org(&'a mut i64),
    Resource(&'a mut i64),
    Principal(PrincipalId),
    Role(RoleRef),
    /// The fact outlives this org.
    WeakOrg(&'a mut i64),
    /// The fact outlives this principal, which may therefore not exist.
    WeakPrincipal(PrincipalId),
}

impl Link<'_> {
    pub fn node(&self) -> Option<Node> {
        match self {
            Self::Org(no) | Self::WeakOrg(no) => Some(Node::Org(**no)),
            Self::Resource(no) => Some(Node::Resource(**no)),
            Self::Principal(_) | Self::WeakPrincipal(_) | Self::Role(_) => None,
        }
    }

    pub fn principal(&self) -> Option<PrincipalId> {
        if let Self::Principal(id) | Self::WeakPrincipal(id) = self { Some(*id) } else { None }
    }

    /// Built-in roles are no facts.
    pub fn custom_role(&self) -> Option<RoleRef> {
        if let Self::Role(id @ RoleRef::Custom(_)) = self { Some(*id) } else { None }
    }
}

macro_rules! kinds {
    ($($kind:ident: $value:ty,)*) => {
        /// It is exhaustive on purpose: a match on it does not compile until it knows of a new kind.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum FactKind {
            $($kind,)*
        }

        impl FactKind {
            /// Each comes after the kinds that it can refer to.
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => <$value>::NAME,)*
                }
            }

            pub fn is_edited(self, change: &Change) -> bool {
                match self {
                    $(Self::$kind => <$value>::table(change).edits().next().is_some(),)*
                }
            }

            pub(super) fn parse(self, key: &str, json: &str) -> Option<Recorded> {
                match self {
                    $(Self::$kind => Some(<$value>::from_json(json)?.recorded(key.parse().ok()?)),)*
                }
            }

            pub(super) fn journal(self, change: &Change) -> Box<dyn Iterator<Item = JournalEntry> + Send + Sync + '_> {
                match self {
                    $(Self::$kind => Box::new(<$value>::table(change).edits().map(JournalEntry::of)),)*
                }
            }

            pub(super) fn confirm(self, change: &Change, token: &mut TokenParts) {
                match self {
                    $(Self::$kind => <$value>::confirm(change, token),)*
                }
            }

            pub(super) fn purge(self, change: &mut Change) {
                match self {
                    $(Self::$kind => change.purge_kind::<$value>(),)*
                }
            }

            /// A key that was looked up without having been loaded, since this was last asked.
            pub(super) fn take_miss(self, change: &Change) -> Option<String> {
                match self {
                    $(Self::$kind => <$value>::table(change).take_miss().map(|key| key.to_string()),)*
                }
            }
        }
    };
}

kinds! {
    Org: OrgFact,
    Resource: ResourceFact,
    Principal: PrincipalFact,
    Role: RoleFact,
    Share: ShareFact,
    Membership: MembershipFact,
    Grant: GrantFact,
    Policy: PolicyFact,
}

/// Runs the same code on a fact of any kind. A lasting membership has no value, so `$lasting` stands in for it.
macro_rules! with_fact {
    ($fact:expr, $lasting:expr, |$key:ident, $value:ident| $body:expr) => {
        match $fact {
            Recorded::Org($key, $value) => $body,
            Recorded::Resource($key, $value) => $body,
            Recorded::Principal($key, $value) => $body,
            Recorded::Role($key, $value) => $body,
            Recorded::Share($key, $value) => $body,
            Recorded::Grant($key, $value) => $body,
            Recorded::Policy($key, $value) => $body,
            Recorded::ExpiringMembership($key, $value) => $body,
            Recorded::Membership($key) => {
                let $value = $lasting;
                $body
            }
        }
    };
}

impl Recorded {
    /// Its key as the journal spells it.
    #[doc(hidden)]
    pub fn key(&self) -> String {
        with_fact!(self, MembershipFact::default(), |key, _value| key.to_string())
    }

    #[doc(hidden)]
    pub fn links(&mut self, mut visit: impl FnMut(Link)) {
        with_fact!(self, &mut MembershipFact::default(), |key, value| value.links(key, &mut visit))
    }

    pub(super) fn take_expiry(&mut self) -> Option<Timestamp> {
        with_fact!(self, &mut MembershipFact::default(), |_key, value| value.expiry()?.take())
    }

    pub(super) fn learn(self, change: &mut Change) {
        with_fact!(self, MembershipFact::default(), |key, value| value.learn(key, change))
    }

    /// Makes it the value after the change, or removes it. No counts follow from that.
    pub(super) fn set(self, change: &mut Change, exists: bool) {
        with_fact!(self, MembershipFact::default(), |key, value| change.set_fact(key, exists.then_some(value)))
    }
}
