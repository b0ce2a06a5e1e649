//! Typed identifiers. Each is a UUID on the wire.

use std::{fmt, str::FromStr};

use uuid::Uuid;

use crate::text::Invalid;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub Uuid);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                Uuid::try_parse(text).map(Self).map_err(|_| Invalid::new("must be a UUID"))
            }
        }

        impl From<Uuid> for $name {
            fn from(id: Uuid) -> Self {
                Self(id)
            }
        }

        as_text!($name, Uuid);
    )*};
}

ids! {
    OrgId,
    ResourceId,
    /// A user, a service account or a group.
    PrincipalId,
    GrantId,
    /// A custom role. Built-in roles go by name.
    RoleId,
    ShareId,
    PolicyId,
    InvitationId,
    TokenId,
    EventId,
    /// What the audit events of one change share.
    ChangeId,
    /// A saved plan.
    PlanId,
}
