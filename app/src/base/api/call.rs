//! One request to the API, with the type of its answer.

use std::marker::PhantomData;

use gloo_net::http::RequestBuilder;
use orgtree_core::{
    problem::{Code, Problem},
    text::Remark,
    time::Timestamp,
    wire::{API_BASE, AsOf, Paging, Ranked, Ranking},
};
use serde::{Serialize, de::DeserializeOwned};

/// A request apart from its answer's type, so that the code which sends it exists once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    method: &'static str,
    pub url: String,
    body: Option<String>,
    if_match: Option<i64>,
}

/// A status and a body. The status is 0 when no answer came.
pub type Answer = (u16, String);

impl Request {
    pub async fn send(self, abort: Option<&web_sys::AbortSignal>) -> Answer {
        let mut builder =
            RequestBuilder::new(&self.url).method(self.method.parse().unwrap_or_default()).abort_signal(abort);
        if let Some(version) = self.if_match {
            builder = builder.header("If-Match", &format!("\"{version}\""));
        }
        let request = match self.body {
            Some(body) => builder.header("Content-Type", "application/json").body(body),
            None => builder.build(),
        };
        let Ok(request) = request else { return Answer::default() };
        let Ok(response) = request.send().await else { return Answer::default() };
        response.text().await.map(|body| (response.status(), body)).unwrap_or_default()
    }

    fn append(&mut self, query: &str) {
        if !query.is_empty() {
            self.url = format!("{}{}{query}", self.url, if self.url.contains('?') { '&' } else { '?' });
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Call<T> {
    pub request: Request,
    answer: PhantomData<fn() -> T>,
}

impl<T> Call<T> {
    pub(super) fn new(method: &'static str, path: String) -> Self {
        Self {
            request: Request { method, url: format!("{API_BASE}{path}"), body: None, if_match: None },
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

    /// For the audit log.
    pub fn because(self, reason: Option<Remark>) -> Self {
        self.with(&[("reason", reason)])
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

    /// Makes an edit conditional on the version that the form was filled from.
    pub fn if_unchanged(mut self, version: i64) -> Self {
        self.request.if_match = Some(version);
        self
    }
}

pub fn decode<T: DeserializeOwned>((status, body): &Answer) -> Result<T, Problem> {
    match status {
        200..300 => serde_json::from_str(if body.is_empty() { "null" } else { body }).map_err(|_| unreadable()),
        _ => Err(refusal(*status, body)),
    }
}

fn refusal(status: u16, body: &str) -> Problem {
    match status {
        0 => Problem::new(Code::Unavailable, "The server cannot be reached. Check your connection, then try again."),
        _ => serde_json::from_str(body).map_or_else(|_| unreadable(), super::words::for_people),
    }
}

fn unreadable() -> Problem {
    Problem::new(Code::Unavailable, "The server's answer could not be read. Reload the page, then try again.")
}
