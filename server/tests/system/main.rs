//! The whole program: real processes, several nodes, crashes, outages, backups, the package, and the rendered pages.
#![cfg(test)]

mod command_line;
mod distant;
mod failover;
mod fairness;
mod faults;
mod idempotency;
mod indexes;
mod journal;
mod memory;
mod neighbours;
mod nodes;
mod operations;
mod package;
mod pages;
mod poolers;
mod process;
mod providers;
mod proxies;
mod restores;
mod reviews;
mod schedules;
mod serving;
mod upgrade;
