//! People, groups and service accounts: their lists, and a page for each.

mod defined;
mod directory;
mod group;
mod holdings;
mod list;
mod offboarding;
mod page;
mod service_account;
mod transfer;

use orgtree_core::text::listed;

pub use self::{
    defined::{list as defined, new as define},
    directory::directory,
    list::list,
    page::{anywhere, page},
};
use crate::base::*;

/// Such as "2 roles and 1 share". Empty if there is nothing.
fn list_counts<const N: usize>(parts: [(u64, &str, &str); N]) -> String {
    listed(parts.iter().filter(|(count, ..)| *count > 0).map(|(count, one, many)| counted(*count, one, many)))
}
