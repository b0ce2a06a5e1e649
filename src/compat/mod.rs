//! Released items that Orgtree itself no longer uses. They keep working, at the paths that they had.

mod change;
pub mod delegation;
pub mod impact;
mod moves;
mod operation;
mod path;
pub mod previews;
pub mod reshape;
