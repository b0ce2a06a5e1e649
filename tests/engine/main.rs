//! The change engine, without a database: seeded changes to random worlds, checked by brute force.
//!
//! `world` holds the facts, `store` answers a change's needs from them, and `draft` loads and edits as the server does.
//! `generate` draws the worlds and the edits, and `oracle` says what is right. The other modules are the tests.
#![cfg(test)]

mod assessment;
mod draft;
mod generate;
mod journal;
mod laws;
mod loading;
#[allow(dead_code)]
#[path = "../naive/mod.rs"]
mod naive;
mod oracle;
mod store;
mod token;
mod verdict;
mod world;
