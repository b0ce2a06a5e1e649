//! Users, and how they prove who they are.

mod failures;
mod identities;
pub mod operations;
mod setup;
pub mod sign_in;
mod sso;
pub mod tokens;
mod undo;
mod users;
pub mod uses;
