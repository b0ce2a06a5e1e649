//! What nearly every view uses.

pub use leptos::{ev, html, prelude::*};
pub use orgtree_core::{
    ids::*,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    text::counted,
    wire::*,
};

// Leptos has types of these names too.
pub use orgtree_core::wire::Resource;

pub(crate) use crate::{
    api::{
        self, Call,
        client::{Client, Submit},
        query::{List, Query},
    },
    frame::Session,
    routes::{Here, Tab, org_url},
    widgets::*,
};
