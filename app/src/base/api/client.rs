//! Sending requests, and what every view shares about them.

use leptos::{prelude::*, task::spawn_local};
use orgtree_core::problem::Problem;
use serde::de::DeserializeOwned;

use super::{
    call::{Answer, Call, Request, decode},
    snapshot::{Outcome, Snapshot},
};
use crate::base::react;

#[derive(Clone, Copy)]
pub struct Client {
    snapshot: StoredValue<Snapshot>,
    /// Goes up whenever something may have changed, and every query then runs again.
    pub revision: RwSignal<u64>,
    /// Set when the server says that the sign-in has ended.
    pub signed_out: RwSignal<bool>,
    /// How often the user has signed in on this page.
    sign_ins: StoredValue<u32>,
    /// False on the server and while hydrating, when the clock, the locale and storage must not affect a view.
    pub live: RwSignal<bool>,
}

impl Client {
    pub fn provide(snapshot: Snapshot) {
        let client = Self {
            snapshot: StoredValue::new(snapshot),
            revision: RwSignal::new(0),
            signed_out: RwSignal::new(false),
            sign_ins: StoredValue::new(0),
            live: RwSignal::new(false),
        };
        provide_context(client);
        react(move || {
            client.snapshot.read_value().load("");
            client.live.set(true);
            // Browser tests wait for this, because a click before it is lost.
            let _ = document().document_element().map(|root| root.set_attribute("data-hydrated", ""));
        });
    }

    pub fn get() -> Self {
        expect_context()
    }

    pub fn refresh(self) {
        self.revision.update(|revision| *revision += 1);
    }

    pub fn set_outcome(self, outcome: Outcome) {
        self.snapshot.read_value().set_outcome(outcome);
    }

    /// The answer that the page was rendered from, if it is being rendered or hydrated and has one.
    pub fn preloaded<T: DeserializeOwned>(self, call: &Call<T>) -> Option<Result<T, Problem>> {
        self.snapshot.read_value().get(&call.request.url).map(|answer| decode(&answer))
    }

    pub fn send<T: DeserializeOwned>(self, call: Call<T>, then: impl FnOnce(Result<T, Problem>) + 'static) {
        self.exchange(call.request, Box::new(move |answer| then(decode(&answer))));
    }

    /// `send`, for a request that may take long and may be called off.
    pub async fn wait_for<T: DeserializeOwned>(
        self,
        call: Call<T>,
        abort: &web_sys::AbortSignal,
    ) -> Result<T, Problem> {
        let check = self.sign_in_check();
        let answer = call.request.send(Some(abort)).await;
        check(&answer);
        decode(&answer)
    }

    fn exchange(self, request: Request, then: Box<dyn FnOnce(Answer)>) {
        let check = self.sign_in_check();
        spawn_local(async move {
            let answer = request.send(None).await;
            check(&answer);
            untrack(|| then(answer));
        });
    }

    pub fn note_sign_in(self) {
        self.sign_ins.update_value(|count| *count += 1);
        self.signed_out.set(false);
    }

    /// Made as a request is sent, and given its answer. A refusal says nothing about a sign-in that came after it.
    pub(super) fn sign_in_check(self) -> impl Fn(&Answer) {
        let sent_under = self.sign_ins.get_value();
        move |(status, _): &Answer| {
            if *status == 401 && self.sign_ins.get_value() == sent_under && !self.signed_out.get_untracked() {
                self.signed_out.set(true);
            }
        }
    }
}

/// A change that a form or a button sends: whether it is under way, and why it was refused.
#[derive(Clone, Copy)]
pub struct Submit {
    client: Client,
    pub busy: RwSignal<bool>,
    pub error: RwSignal<Option<Problem>>,
}

impl Submit {
    pub fn new() -> Self {
        Self { client: Client::get(), busy: RwSignal::new(false), error: RwSignal::new(None) }
    }

    /// `call` may refuse what was typed. `done` runs on success, unless the form has gone by then.
    pub fn run<T: DeserializeOwned>(
        self,
        call: impl FnOnce() -> Result<Call<T>, Problem>,
        done: impl FnOnce(T) + 'static,
    ) {
        if self.busy.get_untracked() {
            return;
        }
        let call = match untrack(call) {
            Ok(call) => call,
            Err(problem) => return self.error.set(Some(problem)),
        };
        self.busy.set(true);
        self.error.set(None);
        self.client.send(call, move |result| {
            let is_shown = self.busy.try_set(false).is_none();
            match result {
                Ok(answer) => {
                    self.client.refresh();
                    if is_shown {
                        done(answer);
                    }
                }
                Err(problem) => drop(self.error.try_set(Some(problem))),
            }
        });
    }
}
