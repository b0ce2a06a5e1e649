//! One request to the API, with the type of its answer.

use std::marker::PhantomData;

use gloo_net::http::{RequestBuilder, Response};
use orgtree_core::{
    ids::EventId,
    limits::IMPORT_BYTES,
    problem::{Code, Problem},
    text::Remark,
    time::Timestamp,
    wire::{API_BASE, AsOf, EVENT_HEADER, Paging, Ranked, Ranking},
};
use serde::{Serialize, de::DeserializeOwned};

use super::upload::Upload;

/// A request apart from its answer's type, so that the code which sends it exists once.
#[derive(Clone, PartialEq)]
pub struct Request {
    method: &'static str,
    pub url: String,
    body: Option<String>,
    /// Sent in place of a body.
    file: Option<Upload>,
    if_match: Option<i64>,
}

/// A status and a body. The status is 0 when no answer came.
pub type Answer = (u16, String);

pub(super) const KEY_HEADER: &str = "Idempotency-Key";

impl Request {
    /// Also returns the audit event that it wrote, if any.
    pub(super) async fn send(
        self,
        key: Option<&str>,
        abort: Option<&web_sys::AbortSignal>,
    ) -> (Answer, Option<EventId>) {
        let (answer, event) = match &self.file {
            Some(file) => file.send(&self.url, key).await,
            None => match self.fetch(key, abort).await {
                Some(response) => {
                    let answer = response.text().await.map(|body| (response.status(), body));
                    (answer.unwrap_or_default(), response.headers().get(EVENT_HEADER))
                }
                None => Default::default(),
            },
        };
        (answer, event.and_then(|id| id.parse().ok()))
    }

    pub(super) async fn fetch(self, key: Option<&str>, abort: Option<&web_sys::AbortSignal>) -> Option<Response> {
        let mut builder =
            RequestBuilder::new(&self.url).method(self.method.parse().unwrap_or_default()).abort_signal(abort);
        if let Some(version) = self.if_match {
            builder = builder.header("If-Match", &format!("\"{version}\""));
        }
        if let Some(key) = key {
            builder = builder.header(KEY_HEADER, key);
        }
        let request = match self.body {
            Some(body) => builder.header("Content-Type", "application/json").body(body),
            None => builder.build(),
        };
        request.ok()?.send().await.ok()
    }

    fn append(&mut self, query: &str) {
        if !query.is_empty() {
            self.url = format!("{}{}{query}", self.url, if self.url.contains('?') { '&' } else { '?' });
        }
    }
}

/// A request that changes nothing.
#[derive(Clone, PartialEq)]
pub struct Call<T> {
    pub request: Request,
    answer: PhantomData<fn() -> T>,
}

impl<T> Call<T> {
    pub(super) fn new(method: &'static str, path: String) -> Self {
        Self {
            request: Request { method, url: format!("{API_BASE}{path}"), body: None, file: None, if_match: None },
            answer: PhantomData,
        }
    }

    pub(super) fn body(mut self, body: &impl Serialize) -> Self {
        self.request.body = serde_json::to_string(body).ok();
        self
    }

    /// Adds to the query string.
    pub fn with(mut self, query: &impl Serialize) -> Self {
        self.request.append(&serde_urlencoded::to_string(query).unwrap_or_default());
        self
    }

    /// The same request, with its answer read as another type.
    pub fn read_as<U>(self) -> Call<U> {
        Call { request: self.request, answer: PhantomData }
    }

    pub fn uploading(mut self, file: Upload) -> Self {
        self.request.file = Some(file);
        self
    }

    pub fn dated(self, as_of: Option<Timestamp>) -> Self {
        self.with(&AsOf { as_of })
    }

    pub fn searching(self, text: &str) -> Self {
        self.with(&Paging { q: text.parse().ok().filter(|_| !text.trim().is_empty()), ..Paging::default() })
    }

    /// `searching`, in keys too and with the best matches first.
    pub fn finding(self, text: &str) -> Self {
        self.with(&Ranked { sort: Some(Ranking::Relevance) }).searching(text)
    }

    pub fn page(self, limit: u32, cursor: Option<String>) -> Self {
        self.with(&Paging { limit: Some(limit), cursor, q: None })
    }
}

/// A request that changes something. Only a [`Submit`](crate::base::Submit) sends one.
#[derive(Clone)]
pub struct WriteCall<T> {
    pub(super) call: Call<T>,
    /// False where an undo could put nothing back.
    pub(super) can_be_undone: bool,
    /// False where the server keeps no answer to repeat, since the request has a password or changes the sign-in.
    pub(super) takes_a_key: bool,
    pub(super) clearing_up: Option<Call<()>>,
}

impl<T> WriteCall<T> {
    pub(super) fn undoable(call: Call<T>) -> Self {
        Self { call, can_be_undone: true, takes_a_key: true, clearing_up: None }
    }

    pub(super) fn for_good(call: Call<T>) -> Self {
        Self { can_be_undone: false, ..Self::undoable(call) }
    }

    pub(super) fn without_a_key(call: Call<T>) -> Self {
        Self { takes_a_key: false, ..Self::for_good(call) }
    }

    fn changed<U>(self, change: impl FnOnce(Call<T>) -> Call<U>) -> WriteCall<U> {
        let Self { call, can_be_undone, takes_a_key, clearing_up } = self;
        WriteCall { call: change(call), can_be_undone, takes_a_key, clearing_up }
    }

    pub fn with(self, query: &impl Serialize) -> Self {
        self.changed(|call| call.with(query))
    }

    pub fn read_as<U>(self) -> WriteCall<U> {
        self.changed(Call::read_as)
    }

    pub fn uploading(self, file: Upload) -> Self {
        self.changed(|call| call.uploading(file))
    }

    /// For the second of two writes: `other` takes the first back, if this one is refused.
    pub fn or_else(self, other: WriteCall<()>) -> Self {
        Self { clearing_up: Some(other.call), ..self }
    }

    pub fn clearing_up(&self) -> Option<WriteCall<()>> {
        self.clearing_up.clone().map(WriteCall::for_good)
    }

    /// For the audit log.
    pub fn because(self, reason: Option<Remark>) -> Self {
        self.with(&[("reason", reason)])
    }

    /// Makes an edit conditional on the version that the form was filled from.
    pub fn if_unchanged(mut self, version: i64) -> Self {
        self.call.request.if_match = Some(version);
        self
    }
}

pub fn decode<T: DeserializeOwned>((status, body): &Answer) -> Result<T, Problem> {
    match status {
        200..300 => serde_json::from_str(if body.is_empty() { "null" } else { body }).map_err(|_| unreadable()),
        _ => Err(refusal(*status, body)),
    }
}

pub(super) fn refusal(status: u16, body: &str) -> Problem {
    match status {
        0 => Problem::new(Code::Unavailable, "The server cannot be reached. Check your connection, then try again."),
        _ => serde_json::from_str(body).map_or_else(|_| of_a_proxy(status), super::words::for_people),
    }
}

/// Orgtree's own refusals are all problem documents.
fn of_a_proxy(status: u16) -> Problem {
    let too_large = format!(
        "A proxy in front of Orgtree refused this for its size. Ask whoever runs it to allow {} MiB.",
        IMPORT_BYTES >> 20
    );
    if status == 413 { Problem::new(Code::TooLarge, too_large) } else { unreadable() }
}

fn unreadable() -> Problem {
    Problem::new(Code::Unavailable, "The server's answer could not be read. Reload the page, then try again.")
}
