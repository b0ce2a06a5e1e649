//! The audit log, and the feed that follows it.

mod feed;
mod finding;
mod reading;
mod search;
