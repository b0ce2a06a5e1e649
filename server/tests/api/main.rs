//! The API, through the real router, on both databases. One binary, so that it links once.
#![cfg(test)]

#[macro_use]
mod harness;

mod accounts;
mod audit;
mod authzen;
mod command_line;
mod deletion;
mod every_route;
mod faults;
mod feed;
mod files;
mod groups;
mod imports;
mod indexes;
mod input;
mod invitations;
mod lists;
mod members;
mod model;
mod moves;
#[path = "../../../tests/naive/mod.rs"]
mod naive;
mod nodes;
mod operations;
mod policies;
mod previews;
mod quotas;
mod races;
mod serving;
mod shares;
mod sign_in;
mod upgrade;
mod visibility;
