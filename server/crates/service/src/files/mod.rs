//! Imports and exports.

pub mod exports;
mod imports;
pub mod review;
