//! A file gives what it says, or a question. It never gives something else.
#![cfg(test)]

mod dice;
mod doubts;
mod limits;
mod preview;
mod questions;
mod samples;
mod trees;

use serde_json::{Value, json};

use self::preview::*;
