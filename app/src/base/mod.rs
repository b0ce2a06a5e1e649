//! What every feature builds on: the API client, the URLs, the session and the widgets. It knows no feature.

pub mod api;
mod routes;
mod session;
mod widgets;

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

pub use self::{
    api::{
        Call,
        client::{Client, Submit},
        query::{List, Query, lasting},
    },
    routes::{Here, Screen, Tab, org_url},
    session::Session,
    widgets::*,
};
