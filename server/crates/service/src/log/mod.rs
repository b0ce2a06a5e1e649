//! The audit log, and the feed that follows it.

mod feed;
mod finding;
pub mod notes;
mod reading;
mod search;
