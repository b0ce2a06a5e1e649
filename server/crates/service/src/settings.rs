//! What an installation is configured with.

use std::time::Duration;

use ipnet::IpNet;
use orgtree_core::{limits::DEPTH_DEFAULT, text::Secret};
use orgtree_oidc::Oidc;

use crate::Clock;

/// Longer than the minute for which load balancers usually keep a connection, so that they are the ones to close it.
pub const IDLE_SECONDS: u64 = 75;

/// Start from `Settings::default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The origin that browsers use, such as `https://orgtree.example.com`. Without one, each request's `Host` is
    /// taken as its origin.
    pub public_origin: Option<String>,
    /// The origin in links when there is no public one.
    pub local_origin: String,
    pub max_depth: u32,
    pub password_sign_in: bool,
    /// The reverse proxies whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    /// For reading a request's head, for reading its body, and for answering it.
    pub request_timeout: Duration,
    /// How long a connection may stay open between requests.
    pub idle_timeout: Duration,
    /// How many requests are worked on at once. More are refused.
    pub max_requests: usize,
    pub clock: Clock,
    pub oidc: Option<Oidc>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            public_origin: None,
            local_origin: "http://127.0.0.1:3000".into(),
            max_depth: DEPTH_DEFAULT,
            password_sign_in: true,
            trusted_proxies: Vec::new(),
            request_timeout: Duration::from_secs(30),
            idle_timeout: Duration::from_secs(IDLE_SECONDS),
            max_requests: 512,
            clock: Clock::default(),
            oidc: None,
        }
    }
}

impl Settings {
    #[doc(hidden)]
    pub fn origin(&self) -> &str {
        self.public_origin.as_ref().unwrap_or(&self.local_origin)
    }

    /// A link to a page of the UI that takes a secret.
    pub(crate) fn link(&self, page: &str, secret: &Secret) -> String {
        format!("{}/{page}?token={}", self.origin(), secret.0)
    }

    #[doc(hidden)]
    pub fn is_https(&self) -> bool {
        self.origin().starts_with("https://")
    }
}
