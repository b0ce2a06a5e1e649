//! Questions about access, from people and from applications.

mod access;
pub mod authzen;
pub mod checks;
pub mod evaluator;
mod subjects;
