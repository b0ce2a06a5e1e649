//! Asking for part of a preview, without `anywhere`.
#![allow(deprecated)]

use macro_rules_attribute::apply;

use crate::wire::{Paging, Visibility};

#[apply(query)]
#[deprecated = "use `wire::ChangeFilter`"]
pub struct PreviewSection {
    /// Keeps only these in `changes`.
    pub visibility: Option<Visibility>,
}

/// Which of a preview's changes to show.
#[derive(Clone, Debug, Default, PartialEq)]
#[deprecated = "use `wire::ChangePage`"]
pub struct PreviewPage {
    pub section: PreviewSection,
    pub paging: Paging,
}
