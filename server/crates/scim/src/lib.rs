//! SCIM 2.0 as a language: its schemas, filters and patches, as RFC 7643 and RFC 7644 have them and as Entra and Okta send
//! them. It works on JSON alone. What that does to people and groups is in `service::directory`.

pub mod discovery;
pub mod document;
mod fault;
pub mod filter;
mod json;
mod parser;
pub mod patch;
pub mod schema;
pub mod search;

pub use self::{
    fault::{Fault, Outcome, quoted},
    json::Document,
};
