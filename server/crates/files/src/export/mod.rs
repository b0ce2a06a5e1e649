//! Files that people download.

pub mod spool;
pub mod spreadsheet;
