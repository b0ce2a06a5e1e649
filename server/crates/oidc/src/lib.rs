//! Talking to an OpenID Connect provider: the authorization code flow, with PKCE.
//!
//! The provider's metadata and keys are fetched for each sign-in, so rotated keys work at once.

mod claims;
mod failure;
mod settings;
mod signed;

use std::{sync::OnceLock, time::Duration};

use openidconnect::{
    AccessToken, AuthType, AuthorizationCode, ClaimsVerificationError, ClientId, ClientSecret, CsrfToken,
    DiscoveryError, EndpointMaybeSet, EndpointNotSet, EndpointSet, IssuerUrl, JsonWebKey, Nonce, OAuth2TokenResponse,
    PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope, SubjectIdentifier,
    core::{
        CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreJsonWebKey, CoreProviderMetadata,
        CoreTokenResponse,
    },
};
use orgtree_core::{ids::PrincipalId, wire::SsoFailure};
use orgtree_logging::request_id;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::{
    claims::Claims,
    failure::CLIENT_CURE,
    signed::{KeepingIdToken, Signed},
};
pub use self::{
    claims::{Identity, UnknownGroups},
    failure::{Failure, Outcome, refusal},
    settings::{AuthMethod, Oidc},
};

pub const CALLBACK: &str = "/auth/oidc/callback";
const TIMEOUT: Duration = Duration::from_secs(10);
const CLAIMS_CURE: &str =
    "have the provider send each standard claim in its standard form, such as email as one string and not a list";

type Client =
    CoreClient<EndpointSet, EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointMaybeSet, EndpointMaybeSet>;

/// What the browser keeps between leaving and coming back. Any node can finish what another started.
#[derive(Serialize, Deserialize)]
pub struct Attempt {
    pub state: String,
    nonce: String,
    verifier: String,
    pub back: String,
    /// The signed-in user who asked to link their account.
    pub linking: Option<PrincipalId>,
}

pub struct Provider<'a> {
    oidc: &'a Oidc,
    client: Client,
    http: reqwest::Client,
    metadata: CoreProviderMetadata,
}

impl<'a> Provider<'a> {
    /// `origin` is Orgtree's own.
    pub async fn discover(oidc: &'a Oidc, origin: &str) -> Outcome<Self> {
        let unusable = |error: &dyn std::fmt::Display| Failure::new(SsoFailure::NotConfigured, error);
        // Following redirects would let the provider point this server at any address.
        let http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .timeout(TIMEOUT)
            .user_agent(concat!("Orgtree/", env!("CARGO_PKG_VERSION")))
            .build()
            .map_err(|error| unusable(&error))?;
        let issuer = IssuerUrl::new(oidc.issuer.clone()).map_err(|error| unusable(&error))?;
        let metadata = CoreProviderMetadata::discover_async(issuer, &http).await.map_err(|error| match error {
            DiscoveryError::Validation(_) => Failure::new(SsoFailure::Issuer, error),
            _ => Failure::unreachable(&error),
        })?;
        let offers_basic = metadata
            .token_endpoint_auth_methods_supported()
            .is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        let is_basic = oidc.auth_method.map_or(offers_basic, |method| method == AuthMethod::ClientSecretBasic);
        let secret = oidc.client_secret.as_ref().map(|secret| ClientSecret::new(secret.0.clone()));
        let client =
            CoreClient::from_provider_metadata(metadata.clone(), ClientId::new(oidc.client_id.clone()), secret)
                .set_auth_type(if is_basic { AuthType::BasicAuth } else { AuthType::RequestBody })
                .set_redirect_uri(RedirectUrl::new(format!("{origin}{CALLBACK}")).map_err(|error| unusable(&error))?);
        Ok(Self { oidc, client, http, metadata })
    }

    /// Where to send the browser, and what it must bring back.
    pub fn start(&self, back: String, linking: Option<PrincipalId>) -> (String, Attempt) {
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let scopes = self.oidc.scopes.iter().filter(|scope| *scope != "openid").cloned().map(Scope::new);
        let flow = CoreAuthenticationFlow::AuthorizationCode;
        let request = self.client.authorize_url(flow, CsrfToken::new_random, Nonce::new_random);
        let (url, state, nonce) = request.add_scopes(scopes).set_pkce_challenge(challenge).url();
        let nonce = nonce.secret().clone();
        (url.into(), Attempt { state: state.into_secret(), nonce, verifier: verifier.into_secret(), back, linking })
    }

    pub async fn finish(&self, attempt: &Attempt, code: String) -> Outcome<Identity> {
        let (tokens, token) = self.exchange(attempt, code).await?;
        let token = token.ok_or_else(|| {
            Failure::new(SsoFailure::Token, "the provider sent no ID token")
                .cured_by("allow the client the scope openid")
        })?;
        let token = self
            .signed(&token)
            .map_err(|cause| Failure::new(SsoFailure::Token, format!("the ID token is refused: {cause}")))?;
        let subject = self.verify(&token, attempt)?;
        let mut claims = Claims::of_token(self.oidc, token.claims.into());
        if !claims.are_complete() {
            self.ask_userinfo(tokens.access_token(), &subject, &mut claims).await?;
        }
        Ok(claims.identity(subject.into()))
    }

    fn signed<'t>(&self, jwt: &'t str) -> Result<Signed<'t>, &'static str> {
        let secret =
            self.oidc.client_secret.iter().map(|secret| CoreJsonWebKey::new_symmetric(secret.0.clone().into_bytes()));
        Signed::read(jwt, &Vec::from_iter(self.metadata.jwks().keys().iter().cloned().chain(secret)))
    }

    /// With the ID token, if there is one.
    async fn exchange(&self, attempt: &Attempt, code: String) -> Outcome<(CoreTokenResponse, Option<String>)> {
        let http = KeepingIdToken { http: self.http.clone(), token: OnceLock::new() };
        let request = self.client.exchange_code(AuthorizationCode::new(code));
        let request = request.map_err(|error| Failure::new(SsoFailure::Token, error))?;
        let request = request.set_pkce_verifier(PkceCodeVerifier::new(attempt.verifier.clone()));
        let tokens = request.request_async(&http).await.map_err(|error| match error {
            RequestTokenError::Request(error) => Failure::unreachable(&error),
            RequestTokenError::ServerResponse(answer) => {
                refusal(answer.error().as_ref(), answer.error_description().map(String::as_str))
            }
            // Only where, since the parser's own words can quote a token.
            RequestTokenError::Parse(error, _) => {
                let cause = format!("the token endpoint's answer is unreadable at {}", error.path());
                Failure::new(SsoFailure::Token, cause).cured_by(CLIENT_CURE)
            }
            RequestTokenError::Other(cause) => Failure::new(SsoFailure::Token, cause).cured_by(CLIENT_CURE),
        })?;
        Ok((tokens, http.token.into_inner()))
    }

    fn verify(&self, token: &Signed, attempt: &Attempt) -> Outcome<SubjectIdentifier> {
        if !self.metadata.id_token_signing_alg_values_supported().contains(&token.algorithm) {
            return Err(Failure::new(
                SsoFailure::Token,
                "the ID token is signed in a way that the provider does not list",
            ));
        }
        let token = token.judged_part().map_err(|_| {
            Failure::new(SsoFailure::Token, "a claim of the ID token is unreadable").cured_by(CLAIMS_CURE)
        })?;
        // Other audiences are judged below, by whom the token was issued to.
        let verifier = self.client.id_token_verifier().set_other_audience_verifier_fn(|_| true);
        // `Signed` has checked the signature.
        let verifier = verifier.insecure_disable_signature_check();
        let claims = token.claims(&verifier, &Nonce::new(attempt.nonce.clone())).map_err(|error| match error {
            ClaimsVerificationError::InvalidNonce(_) => Failure::new(SsoFailure::Nonce, error),
            ClaimsVerificationError::InvalidIssuer(_) => Failure::new(SsoFailure::Issuer, error),
            ClaimsVerificationError::InvalidAudience(_) => Failure::new(SsoFailure::Audience, error),
            _ => Failure::new(SsoFailure::Token, error),
        })?;
        let client = &self.oidc.client_id;
        match claims.authorized_party() {
            Some(party) if **party != *client => {
                return Err(Failure::new(SsoFailure::Audience, format!("the ID token's azp is {}", **party)));
            }
            None if claims.audiences().iter().any(|audience| **audience != *client) => {
                return Err(Failure::new(SsoFailure::Audience, "the ID token has several audiences, and no azp"));
            }
            _ => {}
        }
        let subject = claims.subject();
        if !(1..=255).contains(&subject.len()) || subject.contains('\0') {
            return Err(Failure::new(SsoFailure::Token, "the subject is not valid"));
        }
        Ok(subject.clone())
    }

    /// A valid ID token is enough, so a refusal here is only noted.
    async fn ask_userinfo(
        &self,
        key: &AccessToken,
        subject: &SubjectIdentifier,
        claims: &mut Claims<'_>,
    ) -> Outcome<()> {
        let Some(url) = self.metadata.userinfo_endpoint() else { return Ok(()) };
        let request =
            self.http.get(url.as_str()).bearer_auth(key.secret()).header("accept", "application/json, application/jwt");
        let answer = async { request.send().await?.error_for_status()?.text().await };
        let (cause, may_pass) = match answer.await {
            Ok(text) => match self.read_userinfo(&text, subject) {
                Ok(Some(userinfo)) => {
                    claims.add_userinfo(Some(userinfo));
                    return Ok(());
                }
                Ok(None) => ("userinfo is unreadable".into(), false),
                Err(cause) => {
                    return Err(Failure::new(SsoFailure::Token, format!("userinfo is not to be believed: {cause}")));
                }
            },
            Err(error) => match error.status() {
                Some(status) => {
                    (format!("userinfo answered {status}"), status.is_server_error() || status.as_u16() == 429)
                }
                None => (format!("userinfo: {}", error.without_url()), true),
            },
        };
        // Going on could tie the person to a new, nameless account for good, in place of the one that awaits them.
        if may_pass && !claims.have_an_address() {
            return Err(Failure::new(SsoFailure::ProviderDown, cause));
        }
        tracing::info!(request_id = request_id(), cause, "signing in by the ID token alone");
        claims.add_userinfo(None);
        Ok(())
    }

    /// `None` if it is neither JSON nor a JWT, or is about nobody.
    fn read_userinfo(&self, text: &str, subject: &SubjectIdentifier) -> Result<Option<Value>, &'static str> {
        let is_signed = text.starts_with("eyJ");
        let userinfo: Value =
            if is_signed { self.signed(text)?.claims.into() } else { serde_json::from_str(text).unwrap_or_default() };
        let names = |claim: &str, wanted: &str| {
            userinfo
                .get(claim)
                .is_some_and(|it| it == wanted || it.as_array().is_some_and(|all| all.contains(&wanted.into())))
        };
        if is_signed && !(names("iss", self.metadata.issuer()) && names("aud", &self.oidc.client_id)) {
            return Err("it is signed by another issuer, or for another client");
        }
        match userinfo.get("sub").and_then(Value::as_str) {
            Some(other) if other != subject.as_str() => Err("it is about another subject"),
            about => Ok(about.is_some().then_some(userinfo)),
        }
    }
}
