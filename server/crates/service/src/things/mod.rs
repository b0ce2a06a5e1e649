//! The things that a tree holds: reading them, and the single routes that change them.

pub mod groups;
mod holdings;
pub mod invitations;
mod members;
mod orgs;
mod people;
mod policies;
mod quotas;
pub mod resources;
mod roles;
mod sample;
mod shares;
mod trash;
mod upserts;
