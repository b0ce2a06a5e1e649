//! The form in which secrets are stored and looked up.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use orgtree_db::Bind;
use sha2::{Digest as _, Sha256};

/// The SHA-256 of a secret. Secrets that the server makes are too long to guess, so a fast hash is enough.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Digest([u8; 32]);

impl Digest {
    pub fn of(secret: &str) -> Self {
        Self(Sha256::digest(secret).into())
    }
}

impl Bind for Digest {
    type Stored = String;

    fn stored(&self) -> Option<String> {
        Some(BASE64_URL_SAFE_NO_PAD.encode(self.0))
    }
}
