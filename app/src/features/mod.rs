//! What the UI offers, a folder each. A feature builds on `base`, and on other features only in one direction.

pub mod accounts;
pub mod audit;
pub mod changes;
pub mod chart;
pub mod files;
pub mod history;
pub mod members;
pub mod moves;
pub mod orgs;
pub mod people;
pub mod plans;
pub mod policies;
pub mod resources;
pub mod roles;
pub mod tree;
