//! Users, and how they prove who they are.

mod identities;
pub mod scopes;
mod setup;
pub mod sign_in;
mod sso;
mod tokens;
mod users;
pub mod uses;
