//! The API, through the real router, on both databases. One binary, so that it links once.
#![cfg(test)]

#[macro_use]
mod harness;

mod accounts;
mod audit;
mod command_line;
mod deletion;
mod every_route;
mod files;
mod groups;
mod imports;
mod input;
mod invitations;
mod lists;
mod members;
mod model;
mod moves;
#[path = "../../../tests/naive/mod.rs"]
mod naive;
mod policies;
mod previews;
mod quotas;
mod races;
mod shares;
mod sign_in;
mod visibility;
