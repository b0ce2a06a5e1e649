//! What the REST API sends and accepts, shared by the server and its typed client.

mod accounts;
mod audit;
pub mod authzen;
mod decisions;
mod directories;
mod extended;
mod files;
mod filters;
mod finding;
mod history;
mod members;
mod numbers;
mod orgs;
mod plans;
mod policies;
mod previews;
pub(crate) mod problem;
mod resources;
mod saved_plans;
mod tokens;

use macro_rules_attribute::apply;
use serde::{Deserialize, Deserializer};

use self::problem::Problem;
pub use self::{
    accounts::*, audit::*, decisions::*, directories::*, extended::*, files::*, filters::*, finding::*, history::*,
    members::*, orgs::*, plans::*, policies::*, previews::*, resources::*, tokens::*,
};
pub use self::{numbers::check_numbers, saved_plans::*};
#[allow(deprecated)]
pub use crate::compat::previews::{PreviewPage, PreviewSection};
use crate::{
    limits::{PAGE_DEFAULT, PAGE_MAX, bounded},
    text::Search,
};

/// Every route of the API starts with this.
pub const API_BASE: &str = "/api/v1";

// Not `#[apply(answer)]`: utoipa's derive cannot expand a generic type from inside another macro.
#[derive(Clone, Debug, PartialEq, serde::Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Pass as `cursor` for the next page; `null` on the last one.
    pub next_cursor: Option<String>,
}

impl<T> Page<T> {
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(convert).collect(), next_cursor: self.next_cursor }
    }
}

/// A page, with the size of the whole list if that was asked for.
#[derive(Clone, Debug, PartialEq, serde::Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct CountedPage<T> {
    pub items: Vec<T>,
    /// Pass as `cursor` for the next page; `null` on the last one.
    pub next_cursor: Option<String>,
    /// With `count=true`: how many match, on all pages.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub total: Option<u64>,
}

impl<T> CountedPage<T> {
    pub fn new(Page { items, next_cursor }: Page<T>, total: Option<u64>) -> Self {
        Self { items, next_cursor, total }
    }
}

#[apply(query)]
pub struct Paging {
    /// Items a page: 50 unless given, at most 1,000.
    #[cfg_attr(feature = "openapi", param(minimum = 1, maximum = 1000))]
    pub limit: Option<u32>,
    /// The `nextCursor` of the page before.
    pub cursor: Option<String>,
    /// Keeps the items whose name contains this, ignoring case and accents.
    pub q: Option<Search>,
}

impl Paging {
    pub fn limit(&self) -> Result<usize, Problem> {
        match self.limit.unwrap_or(PAGE_DEFAULT) {
            limit @ 1..=PAGE_MAX => Ok(limit as usize),
            _ => Err(Problem::invalid("limit", format!("must be from 1 to {PAGE_MAX}"))),
        }
    }

    pub fn search(&self) -> Option<&str> {
        self.q.as_ref().map(Search::as_str).filter(|text| !text.is_empty())
    }
}

/// For a field that may be `null` but must be there.
fn nullable<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    Option::deserialize(deserializer)
}

/// For a patch, where an absent field is left alone and so differs from `null`.
fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}
