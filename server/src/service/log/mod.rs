//! The audit log, and the feed that follows it.

mod feed;
pub mod notes;
mod reading;
mod search;
