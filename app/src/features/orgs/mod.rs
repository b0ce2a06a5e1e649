//! Creating, renaming, merging, deleting and restoring orgs.

mod deletion;
mod forms;
mod merge;
mod settings;
mod trash;

pub use self::{
    forms::{create, rename, twin_warning, writable_org_field},
    merge::dialog as merge,
    settings::settings,
    trash::{deleted_roots, offer_restore, tab as trash},
};
