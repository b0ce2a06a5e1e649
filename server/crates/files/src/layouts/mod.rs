//! The layouts that a table can have. Each proposes readings with their evidence, and reads the rows by one of them.

pub mod orgs;
pub mod records;
pub mod sheet;
pub mod summary;
