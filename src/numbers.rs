//! Typed row numbers, so that the number of one kind of thing cannot pass for another's.
//!
//! The released API has them as `i64`. [`Path`](crate::path::Path) and [`change`](crate::change) have typed doors.

use std::fmt;

use serde::{Deserialize, Serialize};

macro_rules! numbers {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        ///
        /// No row has the default, 0. As text and as JSON it is the bare number, which stored data relies on.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub i64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

numbers! {
    OrgNo,
    ResourceNo,
    /// An audit event.
    EventNo,
    /// A saved plan.
    PlanNo,
    /// A change in the journal. It also stands for the moment just after that change.
    ChangeNo,
}

impl ChangeNo {
    pub const BEFORE_ALL: Self = Self(0);
    pub const AFTER_ALL: Self = Self(i64::MAX);

    /// The moment just before this change.
    pub fn previous(self) -> Self {
        Self(self.0 - 1)
    }
}
