//! What an installation is configured with.

use orgtree_core::limits::DEPTH_DEFAULT;

use crate::Clock;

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
    pub clock: Clock,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            public_origin: None,
            local_origin: "http://127.0.0.1:3000".into(),
            max_depth: DEPTH_DEFAULT,
            clock: Clock::default(),
        }
    }
}

impl Settings {
    pub(crate) fn origin(&self) -> &str {
        self.public_origin.as_ref().unwrap_or(&self.local_origin)
    }

    /// A link to a page of the UI that takes a secret.
    pub(crate) fn link(&self, page: &str, secret: &orgtree_core::text::Secret) -> String {
        format!("{}/{page}?token={}", self.origin(), secret.0)
    }

    pub(crate) fn is_https(&self) -> bool {
        self.origin().starts_with("https://")
    }
}
