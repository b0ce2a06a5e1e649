//! The API answers that a page was rendered from on the server.
//!
//! The server renders, fetches what the page wanted, and renders again until nothing is missing. The answers travel
//! with the page, so the browser hydrates from exactly the same data, without waiting and without a mismatch.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

pub const ELEMENT_ID: &str = "snapshot";

#[derive(Default)]
struct State {
    /// A status and a body, by a digest of the URL. A URL can hold a secret, or the id of something that the visitor
    /// may not see, and so must not be written into the page.
    answers: BTreeMap<String, (u16, String)>,
    wanted: BTreeSet<String>,
    outcome: Outcome,
}

/// What the server should answer with.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Outcome {
    #[default]
    Page,
    NotFound,
    Redirect(String),
}

#[derive(Clone, Default)]
pub struct Snapshot(Arc<Mutex<State>>);

/// FNV-1a, which unlike the standard hasher is the same on every target.
fn digest(url: &str) -> String {
    let hash = url
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:x}")
}

impl Snapshot {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn insert(&self, url: &str, status: u16, body: String) {
        self.state().answers.insert(digest(url), (status, body));
    }

    /// The URLs that rendering has asked for and not found since the last call.
    pub fn take_wanted(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.state().wanted)
    }

    pub fn outcome(&self) -> Outcome {
        self.state().outcome.clone()
    }

    pub(crate) fn set_outcome(&self, outcome: Outcome) {
        self.state().outcome = outcome;
    }

    pub(crate) fn get(&self, url: &str) -> Option<(u16, String)> {
        let mut state = self.state();
        let answer = state.answers.get(&digest(url)).cloned();
        if answer.is_none() && cfg!(feature = "ssr") {
            state.wanted.insert(url.into());
        }
        answer
    }

    /// JSON that is safe inside a `script` element, because it holds no `<`.
    pub(crate) fn embedded(&self) -> String {
        serde_json::to_string(&self.state().answers).unwrap_or_default().replace('<', "\\u003c")
    }

    /// Replaces the answers. Once the page is live, the browser empties them, so that later views ask afresh.
    pub(crate) fn load(&self, embedded: &str) {
        self.state().answers = serde_json::from_str(embedded).unwrap_or_default();
    }
}
