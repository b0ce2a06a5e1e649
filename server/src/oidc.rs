//! Talking to an OpenID Connect provider: the authorization code flow, with PKCE.
//!
//! The provider's metadata and keys are fetched for each sign-in, so rotated keys work at once.

use std::{collections::BTreeMap, time::Duration};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use openidconnect::{
    AdditionalClaims, AuthType, AuthorizationCode, ClaimsVerificationError, ClientId, ClientSecret, CsrfToken,
    DiscoveryError, EndpointMaybeSet, EndpointNotSet, EndpointSet, IssuerUrl, Nonce, OAuth2TokenResponse,
    PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope, TokenResponse, UserInfoClaims,
    core::{CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreGenderClaim, CoreProviderMetadata},
};
use orgtree_core::{text::Email, wire::SsoFailure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::settings::Oidc;

pub const CALLBACK: &str = "/auth/oidc/callback";
const TIMEOUT: Duration = Duration::from_secs(10);

type Client =
    CoreClient<EndpointSet, EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointMaybeSet, EndpointMaybeSet>;
type Outcome<T> = Result<T, SsoFailure>;

/// What the browser keeps between leaving and coming back. Any node can finish what another started.
#[derive(Serialize, Deserialize)]
pub struct Attempt {
    pub state: String,
    nonce: String,
    verifier: String,
    pub back: String,
}

/// Who the provider says that someone is.
pub struct Identity {
    pub subject: String,
    pub name: Option<String>,
    pub email: Option<Email>,
    pub email_is_verified: bool,
    pub groups: Vec<String>,
}

#[derive(Debug, Deserialize, Serialize)]
struct OtherClaims(BTreeMap<String, Value>);

impl AdditionalClaims for OtherClaims {}

/// Logs the cause for the operator. Only the outermost error is shown, since inner ones can hold the provider's tokens.
fn failed(failure: SsoFailure, cause: impl std::fmt::Display) -> SsoFailure {
    tracing::warn!(request_id = crate::request_id(), ?failure, cause = cause.to_string(), "single sign-on failed");
    failure
}

async fn connect(oidc: &Oidc, origin: &str) -> Outcome<(Client, reqwest::Client)> {
    let unusable = |error: &dyn std::fmt::Display| failed(SsoFailure::NotConfigured, error);
    // Following redirects would let the provider point this server at any address.
    let http = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .timeout(TIMEOUT)
        .build()
        .map_err(|error| unusable(&error))?;
    let issuer = IssuerUrl::new(oidc.issuer.clone()).map_err(|error| unusable(&error))?;
    let metadata = CoreProviderMetadata::discover_async(issuer, &http).await.map_err(|error| match error {
        DiscoveryError::Validation(_) => failed(SsoFailure::Issuer, error),
        _ => failed(SsoFailure::ProviderDown, error),
    })?;
    let takes_basic = metadata
        .token_endpoint_auth_methods_supported()
        .is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
    let secret = oidc.client_secret.as_ref().map(|secret| ClientSecret::new(secret.0.clone()));
    let client = CoreClient::from_provider_metadata(metadata, ClientId::new(oidc.client_id.clone()), secret)
        .set_auth_type(if takes_basic { AuthType::BasicAuth } else { AuthType::RequestBody })
        .set_redirect_uri(RedirectUrl::new(format!("{origin}{CALLBACK}")).map_err(|error| unusable(&error))?);
    Ok((client, http))
}

/// Where to send the browser, and what it must bring back.
pub async fn start(oidc: &Oidc, origin: &str, back: String) -> Outcome<(String, Attempt)> {
    let ((client, _), (challenge, verifier)) = (connect(oidc, origin).await?, PkceCodeChallenge::new_random_sha256());
    let scopes = oidc.scopes.iter().filter(|scope| *scope != "openid").cloned().map(Scope::new);
    let request =
        client.authorize_url(CoreAuthenticationFlow::AuthorizationCode, CsrfToken::new_random, Nonce::new_random);
    let (url, state, nonce) = request.add_scopes(scopes).set_pkce_challenge(challenge).url();
    Ok((
        url.into(),
        Attempt { state: state.into_secret(), nonce: nonce.secret().clone(), verifier: verifier.into_secret(), back },
    ))
}

pub async fn finish(oidc: &Oidc, origin: &str, attempt: &Attempt, code: String) -> Outcome<Identity> {
    let (client, http) = connect(oidc, origin).await?;
    let exchange =
        client.exchange_code(AuthorizationCode::new(code)).map_err(|error| failed(SsoFailure::Token, error))?;
    let tokens = exchange
        .set_pkce_verifier(PkceCodeVerifier::new(attempt.verifier.clone()))
        .request_async(&http)
        .await
        .map_err(|error| match error {
            RequestTokenError::Request(_) => failed(SsoFailure::ProviderDown, error),
            RequestTokenError::ServerResponse(_) => failed(SsoFailure::Refused, error),
            _ => failed(SsoFailure::Token, error),
        })?;
    let token = tokens.id_token().ok_or_else(|| failed(SsoFailure::Token, "the provider sent no ID token"))?;
    let verified =
        token.claims(&client.id_token_verifier(), &Nonce::new(attempt.nonce.clone())).map_err(|error| match error {
            ClaimsVerificationError::InvalidNonce(_) => failed(SsoFailure::Nonce, error),
            ClaimsVerificationError::InvalidIssuer(_) => failed(SsoFailure::Issuer, error),
            ClaimsVerificationError::InvalidAudience(_) => failed(SsoFailure::Audience, error),
            _ => failed(SsoFailure::Token, error),
        })?;

    // The token is verified, so its payload can be read for claims that the library has no field for.
    let payload = token.to_string().split('.').nth(1).and_then(|payload| BASE64_URL_SAFE_NO_PAD.decode(payload).ok());
    let mut sources = vec![payload.and_then(|json| serde_json::from_slice::<Value>(&json).ok()).unwrap_or_default()];
    let needed = ["email", "email_verified", "name"]
        .into_iter()
        .chain((!oidc.groups.is_empty()).then_some(oidc.groups_claim.as_str()));
    if needed.into_iter().any(|claim| sources.iter().all(|source| source.get(claim).is_none()))
        && let Ok(request) = client.user_info(tokens.access_token().clone(), Some(verified.subject().clone()))
    {
        let info: UserInfoClaims<OtherClaims, CoreGenderClaim> =
            request.request_async(&http).await.map_err(|error| failed(SsoFailure::Token, error))?;
        sources.push(serde_json::to_value(info).unwrap_or_default());
    }
    let subject =
        Some(verified.subject().to_string()).filter(|subject| subject.len() <= 255 && !subject.contains('\0'));
    Ok(identity(
        subject.ok_or_else(|| failed(SsoFailure::Token, "the subject is not valid"))?,
        &sources,
        &oidc.groups_claim,
    ))
}

fn identity(subject: String, sources: &[Value], groups_claim: &str) -> Identity {
    let claim = |name: &str| sources.iter().find_map(|source| source.get(name));
    let text = |value: Option<&Value>| value.and_then(Value::as_str).map(String::from);
    let email = text(claim("email"));
    // "Verified" counts only beside the very address that it is about.
    let vouches = |source: &Value| {
        text(source.get("email")) == email
            && source.get("email_verified").is_some_and(|verified| *verified == true || *verified == "true")
    };
    let groups = match claim(groups_claim) {
        Some(Value::Array(groups)) => groups.iter().filter_map(|group| text(Some(group))).collect(),
        single => Vec::from_iter(text(single)),
    };
    Identity {
        subject,
        name: text(claim("name")).or_else(|| text(claim("preferred_username"))),
        email_is_verified: sources.iter().any(vouches),
        email: email.and_then(|email| email.parse().ok()),
        groups,
    }
}
