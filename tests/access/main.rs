//! The access rules against the naive model. `tests/engine` does the same for changes.
#![cfg(test)]

mod compat;
mod convert;
mod decisions;
#[path = "../naive/mod.rs"]
mod naive;
mod permissions;
