//! Data that a view shows, kept current as its request changes.

use leptos::prelude::*;
use orgtree_core::{
    problem::{Code, Problem},
    wire::Page,
};
use serde::de::DeserializeOwned;

use super::{Call, client::Client};
use crate::base::react;

pub trait Data: DeserializeOwned + Clone + PartialEq + Send + Sync + 'static {}
impl<T: DeserializeOwned + Clone + PartialEq + Send + Sync + 'static> Data for T {}

pub struct Query<T: Data> {
    /// The latest answer. It stays while the next one loads.
    pub state: RwSignal<Option<Result<T, Problem>>>,
    pub loading: RwSignal<bool>,
    attempt: RwSignal<u32>,
}

impl<T: Data> Clone for Query<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Data> Copy for Query<T> {}

type Source<T> = Box<dyn Fn() -> Option<Call<T>> + Send + Sync>;

impl<T: Data> Query<T> {
    /// Runs again when `call` changes, and after every change to the data. `None` asks for nothing.
    pub fn new(call: impl Fn() -> Option<Call<T>> + Send + Sync + 'static) -> Self {
        Self::start(Box::new(call), true)
    }

    /// Runs again only when `call` changes, for what must not shift under the reader's eyes.
    pub fn without_refresh(call: impl Fn() -> Option<Call<T>> + Send + Sync + 'static) -> Self {
        Self::start(Box::new(call), false)
    }

    fn start(call: Source<T>, follows_changes: bool) -> Self {
        let client = Client::get();
        let call = Memo::new(move |_| call());
        let preloaded = call.get_untracked().and_then(|call| client.preloaded(&call));
        let is_preloaded = preloaded.is_some();
        let query =
            Self { state: RwSignal::new(preloaded), loading: RwSignal::new(!is_preloaded), attempt: RwSignal::new(0) };
        let latest = StoredValue::new(0_u32);
        // The request can have changed by the time that this first runs.
        let mut answered = call.get_untracked().filter(|_| is_preloaded);
        react(move || {
            query.attempt.track();
            if follows_changes {
                client.revision.track();
            }
            let call = call.get();
            if answered.take().is_some_and(|answered| Some(answered) == call) {
                return;
            }
            let mine = latest.get_value() + 1;
            latest.set_value(mine);
            query.loading.set(call.is_some());
            match call {
                None => query.state.set(None),
                // A reply to anything but the latest request is dropped.
                Some(call) => client.send(call, move |answer| {
                    if latest.try_get_value() == Some(mine) {
                        query.receive(answer);
                    }
                }),
            }
        });
        query
    }

    fn receive(self, answer: Result<T, Problem>) {
        // An ended sign-in is asked for again over the page, which stays as it is.
        let signed_out = answer.as_ref().is_err_and(|problem| problem.code == Code::Unauthenticated);
        let keep =
            self.state.with_untracked(|state| state.as_ref().is_some_and(|shown| signed_out || *shown == answer));
        if !keep {
            self.state.set(Some(answer));
        }
        self.loading.set(false);
    }

    pub fn value(self) -> Option<T> {
        self.state.get().and_then(Result::ok)
    }

    pub fn retry(self) {
        self.attempt.update(|attempt| *attempt += 1);
    }
}

/// The latest good value of a query that has had one.
pub fn last_good_value<T: Data>(latest: impl Fn() -> Option<T> + Send + Sync + 'static, first: T) -> Memo<T> {
    Memo::new(move |before: Option<&T>| latest().or(before.cloned()).unwrap_or_else(|| first.clone()))
}

/// One page of a list at a time.
pub struct List<T: Data> {
    pub query: Query<Page<T>>,
    /// The cursor of each page after the first, up to the one shown, and the list that they belong to.
    page_cursors: RwSignal<(String, Vec<String>)>,
    url: Memo<String>,
}

impl<T: Data> Clone for List<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Data> Copy for List<T> {}

impl<T: Data> List<T> {
    pub fn new(call: impl Fn() -> Call<Page<T>> + Send + Sync + 'static) -> Self {
        let call = Memo::new(move |_| call());
        let page_cursors = RwSignal::default();
        let url = Memo::new(move |_| call.read().request.url.clone());
        let query = Query::new(move || {
            Some(call.get().page(orgtree_core::limits::PAGE_DEFAULT, cursors(page_cursors, url).pop()))
        });
        let list = Self { query, page_cursors, url };
        // When its last row goes, so does a page.
        let mut filled = None;
        react(move || {
            let Some(page) = query.value() else { return };
            let shown = untrack(|| (url.get(), list.page_number()));
            let was_filled = filled.as_ref() == Some(&shown);
            filled = (!page.items.is_empty()).then_some(shown);
            if was_filled && filled.is_none() && page.next_cursor.is_none() {
                list.turn(None);
            }
        });
        list
    }

    pub fn items(self) -> Vec<T> {
        self.query.value().map(|page| page.items).unwrap_or_default()
    }

    /// From 1.
    pub fn page_number(self) -> usize {
        cursors(self.page_cursors, self.url).len() + 1
    }

    /// On to the page at `cursor`, or without one, back a page.
    pub fn turn(self, cursor: Option<String>) {
        let mut cursors = untrack(|| cursors(self.page_cursors, self.url));
        turn_page(&mut cursors, cursor);
        self.page_cursors.set((self.url.get_untracked(), cursors));
    }
}

/// Moves a trail of cursors on to `cursor`, or without one, back. Pressing twice before a page has come turns once.
pub fn turn_page(page_cursors: &mut Vec<String>, cursor: Option<String>) {
    match cursor {
        Some(cursor) if page_cursors.last() != Some(&cursor) => page_cursors.push(cursor),
        Some(_) => {}
        None => drop(page_cursors.pop()),
    }
}

fn cursors(page_cursors: RwSignal<(String, Vec<String>)>, url: Memo<String>) -> Vec<String> {
    let (list, cursors) = page_cursors.get();
    if list == url.get() { cursors } else { Vec::new() }
}
