//! Making secrets, and hashing passwords.

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use orgtree_core::{problem::Problem, text::Secret};
use orgtree_logging::internal;
use tokio::sync::Semaphore;

use crate::Result;

/// 256 random bits, safe in a URL, a header or a cookie.
pub fn generate(prefix: &str) -> Result<Secret> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(internal)?;
    Ok(Secret(format!("{prefix}{}", BASE64_URL_SAFE_NO_PAD.encode(bytes))))
}

/// Each argon2id run takes a core and 19 MiB, so only this many run at once.
static HASHING: Semaphore = Semaphore::const_new(2);

async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let turn = HASHING.acquire().await.map_err(internal)?;
    // The turn ends with the work, even if the request that asked for it is dropped.
    let task = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    task.await.map_err(internal)?
}

/// `field` names the password if it is refused.
pub async fn hash_password(field: &str, password: &Secret) -> Result<String> {
    password.check_as_new_password().map_err(|reason| Problem::invalid(field, reason))?;
    let password = password.normalised();
    off_thread(move || {
        Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string()).map_err(internal)
    })
    .await
}

/// Takes as long without a hash as with one, so timing does not tell which accounts exist.
pub async fn verify_password(password: &Secret, hash: Option<String>) -> Result<bool> {
    let password = password.normalised();
    off_thread(move || match hash {
        Some(hash) => {
            let hash = PasswordHash::new(&hash).map_err(internal)?;
            Ok(Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
        }
        None => Argon2::default().hash_password(password.as_bytes()).map(|_| false).map_err(internal),
    })
    .await
}
