//! The rules of Orgtree: who may do what in a tree of organisations, and what a change does to that.
//!
//! Everything here is pure. The server supplies stored facts and the time, and has the authority;
//! the browser calls the same functions to shape the UI.

#[macro_use]
mod derives;

pub mod access;
pub mod change;
mod compat;
pub mod delegation;
pub mod ids;
pub mod impact;
pub mod limits;
pub mod moves;
#[doc(hidden)]
pub mod numbers;
pub mod path;
pub mod permission;
pub mod policy;
pub mod role;
pub mod spreadsheet;
pub mod text;
pub mod time;
mod unicode;
pub mod wire;

pub use self::compat::reshape;

/// Refusals, as RFC 9457 problem documents.
pub mod problem {
    pub use crate::wire::problem::*;
}
