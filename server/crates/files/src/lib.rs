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

mod choose;
mod export;
mod layouts;
mod model;
mod read;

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
