//! The API's handlers, each with its OpenAPI description beside it.

mod accounts;
pub mod authzen;
mod decisions;
mod files;
mod groups;
mod history;
mod members;
mod orgs;
mod plans;
mod policies;
mod resources;
mod roles;
mod saved_plans;
mod shares;
mod sign_in;

/// What every module of handlers uses.
mod prelude {
    pub use orgtree_core::{ids::*, wire::*};

    pub(super) use super::handlers;
    pub use crate::{
        http::{
            extract::{Body, Ids, Params, Shown},
            openapi::Section,
            reply::{Reply, created, json, no_content, tagged},
        },
        service::{Actor, IfMatch},
    };
}

macro_rules! handlers {
    ($tag:literal: $($handler:ident),* $(,)?) => {
        ($tag, vec![$(utoipa_axum::routes!($handler)),*])
    };
}
use handlers;

pub fn all() -> Vec<super::openapi::Section> {
    vec![
        orgs::section(),
        resources::section(),
        members::section(),
        plans::section(),
        saved_plans::section(),
        decisions::section(),
        authzen::section(),
        roles::section(),
        groups::section(),
        shares::section(),
        policies::section(),
        files::section(),
        history::section(),
        accounts::section(),
        sign_in::section(),
    ]
}
