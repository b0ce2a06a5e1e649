//! Every change to access shows its impact before it is confirmed.

mod confirmation;
mod download;
mod entries;
mod impact;
mod people;
mod reviewed;
mod scheduling;
mod steps;
mod undo;

pub use self::{
    confirmation::Change,
    impact::{FIRST_PEOPLE, current_impact, past_impact},
    reviewed::Reviewed,
    scheduling::When,
    steps::Steps,
    undo::{step_list, undo, undo_button},
};
