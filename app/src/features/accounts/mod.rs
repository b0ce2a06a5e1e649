//! Signing in, and the screens about accounts.

mod entry;
mod identities;
mod profile;
pub mod tokens;
mod users;

pub use self::{
    entry::{
        groups_unknown, invitation, recover, setup, sign_in, sign_in_again, signed_out_page, signing_out, sso_failed,
    },
    profile::account,
    users::users,
};
