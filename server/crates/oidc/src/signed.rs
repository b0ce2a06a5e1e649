//! Reading what a provider has signed, as plain JSON.
//!
//! The library reads every standard claim before it checks anything, so one that is of no use here, such as `amr` as text,
//! would keep a person out. And it takes signed userinfo only by RS256.

use std::{pin::Pin, sync::OnceLock};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use openidconnect::{
    AsyncHttpClient, HttpClientError, HttpRequest, HttpResponse, JsonWebKey,
    core::{CoreIdToken, CoreJsonWebKey, CoreJwsSigningAlgorithm},
};
use serde::Deserialize;
use serde_json::{Map, Value};

/// What the library is to judge: whom a token is from, for and about, and how long it lasts.
const JUDGED: [&str; 8] = ["iss", "aud", "azp", "sub", "email", "nonce", "iat", "exp"];

#[derive(Deserialize)]
struct Header {
    alg: CoreJwsSigningAlgorithm,
}

/// A client that takes the ID token out of an answer before the library reads that.
pub struct KeepingIdToken {
    pub http: reqwest::Client,
    pub token: OnceLock<String>,
}

impl<'c> AsyncHttpClient<'c> for KeepingIdToken {
    type Error = HttpClientError<reqwest::Error>;
    type Future = Pin<Box<dyn Future<Output = Result<HttpResponse, Self::Error>> + Send + 'c>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            let mut answer = self.http.call(request).await?;
            if let Ok(mut fields) = serde_json::from_slice::<Map<String, Value>>(answer.body())
                && let Some(Value::String(jwt)) = fields.remove("id_token")
            {
                self.token.get_or_init(|| jwt);
                *answer.body_mut() = Value::Object(fields).to_string().into_bytes();
            }
            Ok(answer)
        })
    }
}

/// A JWT whose signature is right.
pub struct Signed<'a> {
    header: &'a str,
    pub algorithm: CoreJwsSigningAlgorithm,
    pub claims: Map<String, Value>,
}

impl<'a> Signed<'a> {
    /// A key checks only a signature of its own kind, and none passes the algorithm `none`.
    pub fn read(jwt: &'a str, keys: &[CoreJsonWebKey]) -> Result<Self, &'static str> {
        let parts = || {
            let (message, signature) = jwt.trim().rsplit_once('.')?;
            let (header, payload) = message.split_once('.')?;
            let [fields, payload, signature] =
                [header, payload, signature].map(|part| BASE64_URL_SAFE_NO_PAD.decode(part).ok());
            let Header { alg } = serde_json::from_slice(&fields?).ok()?;
            Some((
                Self { header, algorithm: alg, claims: serde_json::from_slice(&payload?).ok()? },
                message,
                signature?,
            ))
        };
        let (signed, message, signature) = parts().ok_or("it is not a signed JWT")?;
        // The library panics at a signature by the client's secret that has another length.
        let length = match signed.algorithm {
            CoreJwsSigningAlgorithm::HmacSha256 => 32,
            CoreJwsSigningAlgorithm::HmacSha384 => 48,
            CoreJwsSigningAlgorithm::HmacSha512 => 64,
            _ => signature.len(),
        };
        let is_right = signature.len() == length
            && keys.iter().any(|key| key.verify_signature(&signed.algorithm, message.as_bytes(), &signature).is_ok());
        if is_right { Ok(signed) } else { Err("its signature fits none of the provider's keys") }
    }

    /// With only the claims that the library is to judge, and so without its signature.
    pub fn judged_part(&self) -> serde_json::Result<CoreIdToken> {
        let judged = self.claims.clone().into_iter().filter(|(name, _)| JUDGED.contains(&name.as_str()));
        format!("{}.{}.", self.header, BASE64_URL_SAFE_NO_PAD.encode(Value::from_iter(judged).to_string())).parse()
    }
}
