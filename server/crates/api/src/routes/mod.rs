//! The API's handlers, each with its OpenAPI description beside it.

mod accounts;
pub mod authzen;
mod decisions;
mod directories;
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
pub mod scim;
mod shares;
mod sign_in;

/// What every module of handlers uses.
mod prelude {
    pub use orgtree_core::{ids::*, wire::*};

    pub(super) use super::handlers;
    pub use crate::{
        credentials::Caller,
        extract::{Body, Ids, IfMatch, Params, Shown},
        idempotency::with_secret,
        openapi::Section,
        reply::{Reply, created, json, no_content, tagged},
    };
}

/// Each handler with what a token `Needs` for it, and its `Lane`. A write takes an `Idempotency-Key`, unless it says not.
macro_rules! handlers {
    ($tag:literal: $($handler:ident: $needs:ident in $lane:ident $($more:ident)?),* $(,)?) => {{
        use $crate::terms::{Lane, Needs, Terms};
        ($tag, vec![$((utoipa_axum::routes!($handler), Terms::new(Needs::$needs, Lane::$lane)$(.$more())?)),*])
    }};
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
        directories::section(),
        scim::section(),
        history::section(),
        accounts::section(),
        sign_in::section(),
    ]
}
