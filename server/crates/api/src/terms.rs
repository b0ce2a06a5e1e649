//! What each route declares beside its handler: the scope that a token needs for it, and the lane that it runs in.

use axum::http::Method;
use orgtree_core::wire::TokenScope;

/// Each kind of request has places of its own, so that a flood of one kind leaves room for the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Health,
    Decision,
    Api,
    Page,
    Password,
    Feed,
    /// For what can be as large as an import.
    File,
}

impl Lane {
    pub const ALL: [Self; 7] =
        [Self::Health, Self::Decision, Self::Api, Self::Page, Self::Password, Self::Feed, Self::File];

    /// As the metrics and the OpenAPI document have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Health => "health",
            Self::Decision => "decision",
            Self::Api => "api",
            Self::Page => "page",
            Self::Password => "sign_in",
            Self::Feed => "feed",
            Self::File => "file",
        }
    }
}

/// What a token with scopes must have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    /// The route reads no credential.
    Nothing,
    Decide,
    Read,
    Write,
    Provision,
    ReadOrProvision,
    WriteOrProvision,
    /// The route leads to a sign-in, which is wider than any scope.
    NoScopes,
}

impl Needs {
    /// Whatever makes a change can say why, in the query.
    pub fn takes_a_reason(self) -> bool {
        matches!(self, Self::Write | Self::WriteOrProvision)
    }

    pub fn one_of(self) -> &'static [TokenScope] {
        use TokenScope::*;
        match self {
            Self::Nothing => TokenScope::ALL,
            Self::Decide => &[Decide],
            Self::Read => &[Read],
            Self::Write => &[Write],
            Self::Provision => &[Provision],
            Self::ReadOrProvision => &[Read, Provision],
            Self::WriteOrProvision => &[Write, Provision],
            Self::NoScopes => &[],
        }
    }
}

#[derive(Clone, Copy)]
pub struct Terms {
    pub needs: Needs,
    pub lane: Lane,
    pub takes_a_key: bool,
}

impl Terms {
    pub fn new(needs: Needs, lane: Lane) -> Self {
        Self { needs, lane, takes_a_key: needs.takes_a_reason() }
    }

    /// For a write that begins or ends a sign-in. A key belongs to a caller, and its retry would have another.
    pub fn without_a_key(self) -> Self {
        Self { takes_a_key: false, ..self }
    }
}

/// Every route's terms, for the gate, which needs them before a request is routed.
#[derive(Default)]
pub struct Declared(matchit::Router<Vec<(Option<Method>, Terms)>>);

impl Declared {
    /// Without a method, they hold for any.
    pub fn add(&mut self, method: Option<Method>, route: &str, terms: Terms) {
        let mut methods = self.0.remove(route).unwrap_or_default();
        methods.push((method, terms));
        // axum has taken the same routes, with the same matcher.
        if let Err(error) = self.0.insert(route, methods) {
            tracing::error!(route, %error, "a route's terms cannot be declared");
        }
    }

    /// What is not declared admits no token with scopes.
    pub fn of(&self, method: &Method, path: &str) -> Terms {
        let undeclared = |lane| Terms::new(Needs::NoScopes, lane);
        let Ok(route) = self.0.at(path) else { return undeclared(Lane::Page) };
        let method = if method == Method::HEAD { &Method::GET } else { method };
        let found =
            route.value.iter().find(|(declared, _)| declared.as_ref().is_none_or(|declared| declared == method));
        found.map_or(undeclared(Lane::Api), |(_, terms)| *terms)
    }
}
