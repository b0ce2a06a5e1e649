//! The one way in which the UI writes. It acts once however often it is pressed or sent, and always says what happened.

use std::sync::{Arc, Mutex};

use leptos::prelude::*;
use orgtree_core::problem::{Code, Problem};
use serde::de::DeserializeOwned;

use super::{
    api::{
        Call, WriteCall,
        attempt::{Attempt, Fate},
        client::Client,
        decode,
    },
    widgets::Overlays,
};

/// Given the answer and whether the form is still there. Returns what to say.
type Finish = Box<dyn FnOnce((u16, String), bool) -> Result<String, Problem> + Send>;

/// A write, with what follows its success.
#[derive(Clone)]
struct Pending {
    attempt: Attempt,
    finish: Arc<Mutex<Option<Finish>>>,
    /// Sent if this one is refused.
    clearing_up: Option<WriteCall<()>>,
}

/// For a write whose result is on the page.
pub fn silently<T>(_: &T) -> String {
    String::new()
}

/// What a form or a button sends: whether it is under way, and why it was refused.
#[derive(Clone, Copy)]
pub struct Submit {
    client: Client,
    overlays: Overlays,
    pub busy: RwSignal<bool>,
    pub error: RwSignal<Option<Problem>>,
    /// The write that is under way, or that got no answer.
    pending: RwSignal<Option<Pending>>,
    /// False if nothing shows `error`, so that a toast must.
    has_form: bool,
}

impl Submit {
    pub fn new() -> Self {
        Self {
            client: Client::get(),
            overlays: Overlays::get(),
            busy: RwSignal::new(false),
            error: RwSignal::new(None),
            pending: RwSignal::new(None),
            has_form: true,
        }
    }

    pub fn without_form() -> Self {
        Self { has_form: false, ..Self::new() }
    }

    /// Whether its form has been closed.
    pub fn is_gone(self) -> bool {
        self.busy.is_disposed()
    }

    /// Whether a write has gone out, and can no longer be called off.
    pub fn is_writing(self) -> bool {
        self.busy.get() && self.pending.read().is_some()
    }

    pub fn is_unanswered(self) -> bool {
        !self.busy.get() && self.pending.read().is_some()
    }

    pub fn refuse(self, problem: Problem) {
        match self.has_form && !self.is_gone() {
            true => self.error.set(Some(problem)),
            false => self.overlays.refuse(format!("That was not done. {}", problem.detail)),
        }
    }

    /// `request` may refuse what was typed.
    fn prepare<R>(self, request: impl FnOnce() -> Result<R, Problem>) -> Option<R> {
        if self.busy.try_get_untracked() == Some(true) {
            return None;
        }
        untrack(request).map_err(|problem| self.refuse(problem)).ok()
    }

    /// For a step that only reads. `then` runs on success, unless the form has gone by then.
    pub fn ask<T: DeserializeOwned>(self, call: Call<T>, then: impl FnOnce(T) + 'static) {
        let Some(call) = self.prepare(|| Ok(call)) else { return };
        self.busy.set(true);
        self.error.set(None);
        self.client.send(call, move |answer| {
            if self.busy.try_set(false).is_none() {
                answer.map_or_else(|problem| self.refuse(problem), then);
            }
        });
    }

    /// Writes, closes the form's dialog, and tells in a toast what `say` makes of the answer.
    pub fn save<T: DeserializeOwned + 'static>(
        self,
        write: impl FnOnce() -> Result<WriteCall<T>, Problem>,
        say: impl FnOnce(&T) -> String + Send + 'static,
    ) {
        self.save_then(write, say, move |_| self.overlays.close());
    }

    /// `say` runs even if the form has gone, so it reads nothing of the form's. An empty text is not told. `then` runs
    /// only if the form is still there.
    pub fn save_then<T: DeserializeOwned + 'static>(
        self,
        write: impl FnOnce() -> Result<WriteCall<T>, Problem>,
        say: impl FnOnce(&T) -> String + Send + 'static,
        then: impl FnOnce(T) + Send + 'static,
    ) {
        let Some(write) = self.prepare(write) else { return };
        let finish: Finish = Box::new(move |answer, is_shown| {
            let answer = decode(&answer)?;
            let said = say(&answer);
            if is_shown {
                then(answer);
            }
            Ok(said)
        });
        let clearing_up = write.clearing_up();
        self.start(Pending { attempt: Attempt::of(write), finish: Arc::new(Mutex::new(Some(finish))), clearing_up });
    }

    // Not generic, so that the client holds the code from here on once.
    fn start(self, new: Pending) {
        let earlier =
            self.pending.try_get_untracked().flatten().filter(|earlier| earlier.attempt.repeats(&new.attempt));
        let is_retry = earlier.is_some();
        self.send(earlier.unwrap_or(new), is_retry);
    }

    /// Sends the write that got no answer again, exactly as it was. Returns false if there is none.
    pub fn retry(self) -> bool {
        let pending = self.pending.get_untracked().filter(|_| !self.busy.get_untracked());
        pending.map(|pending| self.send(pending, true)).is_some()
    }

    /// Gives up the write that got no answer, for a form that has become another.
    pub fn start_over(self) {
        self.error.set(None);
        if !self.busy.get_untracked() {
            self.pending.set(None);
        }
    }

    fn send(self, pending: Pending, is_retry: bool) {
        self.busy.try_set(true);
        self.error.try_set(None);
        self.pending.try_set(Some(pending.clone()));
        pending.attempt.clone().send(self.client, move |fate| {
            let is_shown = self.busy.try_set(false).is_none();
            match fate {
                Fate::Done(answer, event) => {
                    self.pending.try_set(None);
                    self.client.refresh();
                    let finish = pending.finish.lock().ok().and_then(|mut finish| finish.take());
                    match finish.map(|finish| finish(answer, is_shown)) {
                        Some(Ok(said)) if !said.is_empty() => self.overlays.report(said, event),
                        Some(Err(_)) => self
                            .overlays
                            .refuse("That was done, but the answer could not be read. Reload the page.".into()),
                        _ => {}
                    }
                }
                Fate::Unknown(problem) => self.leave_open(pending, problem),
                Fate::Refused(mut problem) if is_retry && !pending.attempt.has_a_key() => {
                    self.pending.try_set(None);
                    problem.detail += " The first try may have worked.";
                    self.refuse(problem);
                }
                // These say nothing of the first try.
                Fate::Refused(problem) if is_retry && matches!(problem.status, 401 | 408 | 429) => {
                    self.leave_open(pending, problem)
                }
                Fate::Refused(problem) => {
                    self.pending.try_set(None);
                    pending.clearing_up.into_iter().for_each(|write| self.clear_up(write));
                    // The page that offered it is out of date.
                    if matches!(problem.status, 403 | 404 | 412) || problem.code == Code::AlreadyApplied {
                        self.client.refresh();
                    }
                    self.refuse(problem);
                }
            }
        });
    }

    fn leave_open(self, pending: Pending, mut problem: Problem) {
        self.client.refresh();
        let cause = problem.detail.split_inclusive(". ").next().unwrap_or_default().trim();
        let promise = if pending.attempt.has_a_key() { ": it will not be done twice" } else { "" };
        problem.detail = format!("{cause} It is not known whether this was done. Try again{promise}.");
        match self.has_form && !self.is_gone() {
            true => self.error.set(Some(problem)),
            false => self
                .overlays
                .refuse_and_offer(problem.detail.clone(), "Try again", move || self.send(pending.clone(), true)),
        }
    }

    /// For clearing up after a form. Nobody needs to hear how it ends.
    pub fn clear_up(self, write: WriteCall<()>) {
        Attempt::of(write).send(self.client, move |_| self.client.refresh());
    }
}
