//! What every feature builds on: the API client, the URLs, the session and the widgets. It knows no feature.

pub mod api;
mod routes;
mod session;
pub mod storage;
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
        matches::Matches,
        places::Places,
        query::{List, Query, lasting},
    },
    routes::{Here, Screen, Tab, anyone_url, holder_url, org_url, resource_url},
    session::Session,
    widgets::*,
};
