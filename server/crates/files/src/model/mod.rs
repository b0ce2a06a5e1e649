//! The types that every step shares: a table, a way to read it, the orgs that it describes, and its problems.

pub mod cells;
pub mod chart;
pub mod columns;
pub mod directory;
pub mod problems;
pub mod reading;
pub mod table;
pub mod words;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

pub type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// Stands for a value in a set, where holding the values would copy the file.
pub fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
