//! The matches of a search, which grow page by page to the end.

use leptos::prelude::*;
use orgtree_core::{problem::Problem, wire::Page};

use super::{
    Call,
    client::Client,
    query::{Data, Query},
};
use crate::base::react;

const LATER_PAGES: u32 = 100;

pub struct Matches<T: Data> {
    pub first: Query<Page<T>>,
    call: Memo<Option<Call<Page<T>>>>,
    /// All the pages after the first, as one.
    later: RwSignal<Option<Page<T>>>,
    /// Why the last of those could not be read.
    failure: RwSignal<Option<Problem>>,
    client: Client,
}

impl<T: Data> Clone for Matches<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Data> Copy for Matches<T> {}

impl<T: Data> Matches<T> {
    /// `None` asks for nothing.
    pub fn new(at_first: u32, call: impl Fn() -> Option<Call<Page<T>>> + Send + Sync + 'static) -> Self {
        let call = Memo::new(move |_| call());
        let first = Query::new(move || Some(call.get()?.page(at_first, None)));
        let later = RwSignal::new(None);
        let failure = RwSignal::new(None);
        react(move || {
            call.track();
            first.state.track();
            later.set(None);
            failure.set(None);
        });
        Self { first, call, later, failure, client: Client::get() }
    }

    pub fn items(self) -> Vec<T> {
        [self.first.value(), self.later.get()].into_iter().flatten().flat_map(|page| page.items).collect()
    }

    pub fn has_more(self) -> bool {
        self.cursor().is_some()
    }

    pub fn problem(self) -> Option<Problem> {
        self.first.state.with(|state| state.as_ref()?.as_ref().err().cloned()).or(self.failure.get())
    }

    fn cursor(self) -> Option<String> {
        match &*self.later.read() {
            Some(later) => later.next_cursor.clone(),
            None => self.first.state.with(|state| state.as_ref()?.as_ref().ok()?.next_cursor.clone()),
        }
    }

    pub fn more(self) {
        let position = move || untrack(|| self.call.try_get()?.zip(self.cursor()));
        let Some((call, cursor)) = position().filter(|_| !self.first.loading.get_untracked()) else { return };
        self.client.send(call.clone().page(LATER_PAGES, Some(cursor.clone())), move |answer| {
            // A reply to an earlier search, or to a second press, is dropped.
            if position() != Some((call, cursor)) {
                return;
            }
            self.failure.set(answer.as_ref().err().cloned());
            if let Ok(page) = answer {
                let earlier = self.later.get().map(|later| later.items).unwrap_or_default();
                self.later.set(Some(Page { items: [earlier, page.items].concat(), ..page }));
            }
        });
    }
}
