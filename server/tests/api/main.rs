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
mod failover;
mod faults;
mod feed;
mod files;
mod filters;
mod finding;
mod groups;
mod history;
mod history_changes;
mod history_log;
mod import_drafts;
mod import_rights;
mod imports;
mod indexes;
mod input;
mod invitations;
mod journal;
mod lists;
mod members;
mod missing;
mod model;
mod moves;
#[path = "../../../tests/naive/mod.rs"]
mod naive;
mod neighbours;
mod nodes;
mod offboarding;
mod operations;
mod package;
mod people;
mod plans;
mod policies;
mod poolers;
mod previews;
mod providers;
mod proxies;
mod quotas;
mod races;
mod reading;
mod restores;
mod rights;
mod saved_plans;
mod schedules;
mod scopes;
mod search_pages;
mod sequences;
mod serving;
mod shares;
mod sign_in;
mod trash;
mod undo;
mod undo_later;
mod unregistered;
mod upgrade;
mod visibility;
