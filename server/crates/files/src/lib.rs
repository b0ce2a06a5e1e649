//! Files that people import and export. Nothing here touches the database.
//!
//! The modules form a stack, and each uses only those before it:
//!
//! 1. `model` has the types that the others share.
//! 2. `read` turns bytes into a [`Table`].
//! 3. `layouts` proposes readings of a table, each with its evidence, and reads the rows by one.
//! 4. `choose` takes one reading and gives its [`Contents`], or asks which to take.
//!
//! `export` stands apart, and writes files.

pub mod choose;
mod export;
mod layouts;
mod model;
pub mod read;

pub use self::{
    choose::{
        Context, Outcome,
        contents::{Contents, Rows, read as read_contents},
    },
    export::{spool::Spool, spreadsheet},
    layouts::records::{members::Member, resources::Resource},
    model::{
        chart::{Entry, Parent, Reference, cleaned, path_key, resolve},
        directory::{Directory, ExistingOrg, TOP},
        problems::{Problems, quoted},
        table::Table,
        words::is_null,
    },
    read::table as read_table,
};

// The paths by which the service knows these items.
pub use self::{
    choose::contents,
    export::spool,
    layouts::records,
    model::{table, words},
};
pub mod chart {
    pub use crate::model::chart::{path_key as extended, *};
}
pub mod directory {
    pub use crate::model::directory::{ExistingOrg as Known, *};
}
