//! Released items that Orgtree itself no longer uses. They keep working, at the paths that they had.

mod change;
mod operation;
