//! Questions about access, from people and from applications.

pub mod authzen;
pub mod checks;
pub mod evaluator;
mod subjects;
