//! Paging as AuthZEN has it: a token is good only for the search that gave it, and a limit may be 0.

use orgtree_core::{
    limits::PAGE_MAX,
    problem::{Code, Problem},
    wire::{Page, Paging, authzen::PageAnswer},
};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::Result;

pub struct SearchPage {
    /// Tells this search from others.
    fingerprint: String,
    limit: u32,
    /// Empty for the first page.
    cursor: String,
}

impl SearchPage {
    /// `search` is all that was asked, apart from the page. A request with a token may leave its limit out, and keeps it.
    pub fn new(mut search: Value, limit: Option<u64>, token: Option<&str>) -> Result<Self> {
        search.sort_all_objects();
        let fingerprint = Sha256::digest(search.to_string()).iter().take(8).map(|byte| format!("{byte:02x}")).collect();
        let capped = limit.and_then(|limit| u32::try_from(limit).ok()).map_or(PAGE_MAX, |limit| limit.min(PAGE_MAX));
        let page = Self { fingerprint, limit: capped, cursor: String::new() };
        let Some(token) = token.filter(|token| !token.is_empty()) else { return Ok(page) };
        match Vec::from_iter(token.split('.'))[..] {
            [of, with, cursor] if of == page.fingerprint && (limit.is_none() || with == capped.to_string()) => {
                // A limit of 0 that was kept would never get to a result.
                let kept = with.parse().ok().filter(|kept| (1..=PAGE_MAX).contains(kept));
                Ok(Self { cursor: cursor.into(), limit: kept.unwrap_or(capped), ..page })
            }
            _ => Err(Problem::new(
                Code::Malformed,
                "page.token is not from this search. Repeat the request that gave it, and change only the token.",
            )),
        }
    }

    /// For a limit of 0, one result shows whether there are any.
    pub fn paging(&self) -> Paging {
        Paging { limit: Some(self.limit.max(1)), cursor: Some(self.cursor.clone()), q: None }
    }

    pub fn answer<T>(self, found: Page<T>) -> (Vec<T>, PageAnswer) {
        let (results, next) = match self.limit {
            0 => (Vec::new(), (!found.items.is_empty()).then_some(self.cursor)),
            _ => (found.items, found.next_cursor),
        };
        let next_token = next.map(|cursor| format!("{}.{}.{cursor}", self.fingerprint, self.limit)).unwrap_or_default();
        let count = results.len();
        (results, PageAnswer { next_token, count })
    }
}
