//! A sign-in that failed: what the person is told, and what only the log says.

use std::{error::Error, fmt::Display, iter::successors};

use orgtree_core::{problem::Problem, wire::SsoFailure};
use orgtree_logging::request_id;

/// A cause can hold what a provider, or the author of a link, has written.
const CAUSE_CHARS: usize = 600;

pub type Outcome<T> = Result<T, Failure>;

pub struct Failure {
    reason: SsoFailure,
    cause: String,
    cure: &'static str,
}

impl Failure {
    /// `cause` must hold no token or secret.
    pub fn new(reason: SsoFailure, cause: impl Display) -> Self {
        Self { reason, cause: cause.to_string().chars().take(CAUSE_CHARS).collect(), cure: usual_cure(reason) }
    }

    /// For a request that got no answer. The real cause, such as an untrusted certificate, is the innermost.
    pub fn unreachable(error: &(dyn Error + 'static)) -> Self {
        let causes = Vec::from_iter(successors(Some(error), |error| (*error).source()).map(ToString::to_string));
        Self::new(SsoFailure::ProviderDown, causes.join(": "))
    }

    pub fn cured_by(self, cure: &'static str) -> Self {
        Self { cure, ..self }
    }

    /// The only way to the reason, so that no failure goes unlogged.
    pub fn logged(self) -> SsoFailure {
        let Self { reason, cause, cure } = self;
        tracing::warn!(request_id = request_id(), failure = ?reason, cause, cure, "single sign-on failed");
        reason
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::new(SsoFailure::Unavailable, problem)
    }
}

fn usual_cure(reason: SsoFailure) -> &'static str {
    match reason {
        SsoFailure::NotConfigured => "set ORGTREE_OIDC_ISSUER and ORGTREE_OIDC_CLIENT_ID",
        SsoFailure::ProviderDown => {
            "check ORGTREE_OIDC_ISSUER, and that this host reaches it and trusts its certificate"
        }
        SsoFailure::State => "set ORGTREE_PUBLIC_URL to the address that browsers use",
        SsoFailure::Refused => "check that the provider lets this person use this client",
        SsoFailure::Issuer => "set ORGTREE_OIDC_ISSUER exactly as the provider names itself",
        SsoFailure::Audience => "check ORGTREE_OIDC_CLIENT_ID",
        SsoFailure::Token => {
            "check this host's clock, and that the provider signs ID tokens with a key that it publishes"
        }
        SsoFailure::Deactivated => "an operator can reactivate the user",
        SsoFailure::IdentityTaken => "an operator can unlink the other account, under Users",
        _ => "no setting bears on this; start again",
    }
}

/// The setting behind an OAuth error code, from either of the provider's endpoints.
pub fn refusal(code: &str, description: Option<&str>) -> Failure {
    let answer = [Some(code), description].into_iter().flatten().collect::<Vec<_>>().join(": ");
    let failure = |reason| Failure::new(reason, format!("the provider answered {answer}"));
    match code {
        "invalid_client" | "unauthorized_client" => failure(SsoFailure::Refused).cured_by(CLIENT_CURE),
        "invalid_scope" => failure(SsoFailure::Refused).cured_by("set ORGTREE_OIDC_SCOPES to what this client may ask for"),
        "invalid_request" | "invalid_grant" | "unsupported_response_type" => failure(SsoFailure::Refused).cured_by(
            "register the client for the authorization code flow, with ORGTREE_PUBLIC_URL/auth/oidc/callback; and check \
             ORGTREE_OIDC_AUTH_METHOD",
        ),
        "server_error" | "temporarily_unavailable" => failure(SsoFailure::ProviderDown).cured_by("see the provider's log"),
        _ => failure(SsoFailure::Refused),
    }
}

pub const CLIENT_CURE: &str = "check ORGTREE_OIDC_CLIENT_ID and ORGTREE_OIDC_CLIENT_SECRET, and set \
                               ORGTREE_OIDC_AUTH_METHOD to the method that the client is registered for";
