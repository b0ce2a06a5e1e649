//! Sending requests, and what every view shares about them.

use leptos::{prelude::*, task::spawn_local};
use orgtree_core::problem::Problem;
use serde::de::DeserializeOwned;
use wasm_bindgen::JsValue;

use super::{
    call::{Answer, Call, Request, decode, refusal},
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
        let answer = call.request.send(None, Some(abort)).await.0;
        check(&answer);
        decode(&answer)
    }

    fn exchange(self, request: Request, then: Box<dyn FnOnce(Answer)>) {
        let check = self.sign_in_check();
        spawn_local(async move {
            let answer = request.send(None, None).await.0;
            check(&answer);
            untrack(|| then(answer));
        });
    }

    /// The file that a request answers with, and its name.
    pub async fn download(self, call: Call<()>) -> Result<(String, JsValue), Problem> {
        let check = self.sign_in_check();
        let lost = || refusal(0, "");
        let response = call.request.fetch(None, None).await.ok_or_else(lost)?;
        if !response.ok() {
            let answer = (response.status(), response.text().await.unwrap_or_default());
            check(&answer);
            return Err(refusal(answer.0, &answer.1));
        }
        let name = response.headers().get("Content-Disposition").unwrap_or_default();
        let file = web_sys::Response::from(response).blob().map_err(|_| lost())?.await.map_err(|_| lost())?;
        Ok((name.split('"').nth(1).unwrap_or("orgtree").into(), file))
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
