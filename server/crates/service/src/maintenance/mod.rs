//! What an operator does from the host, straight on the database.

mod backup;
mod verify;

pub use self::{
    backup::{backup, restore},
    verify::verify,
};
