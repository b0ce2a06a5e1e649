//! What every feature builds on: the API client, the URLs, the session, the open draft and the widgets. It knows no feature.

pub mod api;
mod draft;
mod focus_claim;
mod planned_tree;
mod reactions;
mod routes;
mod session;
pub mod storage;
mod submit;
mod widgets;

pub use leptos::{ev, html, prelude::*};
pub use orgtree_core::{
    ids::*,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    text::counted,
    time::Timestamp,
    wire::*,
};

// Leptos has types of these names too.
pub use orgtree_core::wire::Resource;

pub use self::{
    api::{
        Call, WriteCall,
        client::Client,
        matches::Matches,
        places::Places,
        query::{List, Query, last_good_value},
    },
    draft::Draft,
    focus_claim::FocusClaim,
    planned_tree::PlannedTree,
    reactions::react,
    routes::{AS_OF, Here, Screen, Tab, anyone_url, holder_url, org_url, plan_url, resource_url, resource_url_as_of},
    session::{Session, denial, refusal_in},
    submit::{Submit, silently},
    widgets::*,
};
