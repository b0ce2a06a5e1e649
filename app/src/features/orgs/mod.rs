//! Creating, renaming, merging, deleting and restoring orgs.

mod deletion;
mod forms;
mod merge;
mod settings;
mod trash;

pub use self::{
    deletion::dialog as delete,
    forms::{create, rename, writable_org_field},
    merge::dialog as merge,
    settings::settings,
    trash::{deleted_roots, tab as trash},
};
