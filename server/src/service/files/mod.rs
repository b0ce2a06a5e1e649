//! Imports and exports.

pub mod exports;
mod imports;
