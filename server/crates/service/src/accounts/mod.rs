//! Users, and how they prove who they are.

mod identities;
pub mod operations;
mod setup;
pub mod sign_in;
mod sso;
mod tokens;
mod undo;
mod users;
pub mod uses;
