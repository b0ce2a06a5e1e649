//! A mock OpenID Connect provider on loopback, which sends whatever a test tells it to.

use std::{
    collections::HashMap,
    process::Command,
    sync::{Arc, LazyLock, Mutex, MutexGuard},
};

use axum::{
    Form, Json, Router,
    extract::State,
    http::{HeaderMap, StatusCode},
    routing::{get, post},
};
use base64::{Engine, prelude::*};
use openidconnect::{PrivateSigningKey, core::CoreRsaPrivateSigningKey};
use orgtree_core::{ids::PrincipalId, text::Secret};
use orgtree_oidc::Oidc;
use orgtree_service::{Service, Settings};
use serde_json::{Value, json};

use super::{Person, Reply, World, installation};

pub const CLIENT: &str = "orgtree";
pub const CLIENT_SECRET: &str = "the-client-secret";
pub const ACCESS_TOKEN: &str = "the-access-token";

static KEY: LazyLock<CoreRsaPrivateSigningKey> = LazyLock::new(|| {
    let pem = Command::new("openssl").args(["genrsa", "-traditional", "2048"]).output().unwrap().stdout;
    CoreRsaPrivateSigningKey::from_pem(str::from_utf8(&pem).unwrap(), None).unwrap()
});

#[derive(Default)]
pub struct Script {
    pub issuer: String,
    /// Added to the ID token's `iss`, `aud`, `iat` and `exp`, or in place of them.
    pub token: Value,
    /// Its body, or a status to fail with. By default it has only the subject.
    pub userinfo: Option<Result<Value, u16>>,
    /// The algorithms of the ID token, by default RS256, and of userinfo, by default none.
    pub signs_with: [Option<&'static str>; 2],
    /// Each signature is of other claims than those that are sent.
    pub forges: [bool; 2],
    /// The client is registered for `client_secret_post`. Both methods are advertised all the same.
    pub wants_secret_in_body: bool,
}

#[derive(Clone)]
pub struct Provider(Arc<Mutex<Script>>);

impl Provider {
    /// `path` ends its issuer.
    pub async fn start(path: &str) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        let issuer = format!("{origin}{path}");
        let metadata = json!({
            "issuer": issuer,
            "authorization_endpoint": format!("{origin}/authorize"),
            "token_endpoint": format!("{origin}/token"),
            "userinfo_endpoint": format!("{origin}/userinfo"),
            "jwks_uri": format!("{origin}/keys"),
            "response_types_supported": ["code"],
            "subject_types_supported": ["public"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "token_endpoint_auth_methods_supported": ["client_secret_post", "client_secret_basic"],
        });
        let keys = json!({ "keys": [KEY.as_verification_key()] });
        let provider = Self(Arc::new(Script { issuer, ..Script::default() }.into()));
        let app = Router::new()
            .route(&format!("{}/.well-known/openid-configuration", path.trim_end_matches('/')), get(Json(metadata)))
            .route("/keys", get(Json(keys)))
            .route("/token", post(token))
            .route("/userinfo", get(userinfo))
            .layer(axum::middleware::map_request(as_a_firewall))
            .with_state(provider.clone());
        tokio::spawn(axum::serve(listener, app).into_future());
        provider
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.0.lock().unwrap()
    }

    /// Another node of a world, with the same clock, that signs people in here. `groups` are the mapped ones.
    pub async fn node(&self, w: &World, groups: Vec<(String, PrincipalId)>) -> (Service, Person) {
        let mut settings = Settings::default();
        settings.clock = w.clock.clone();
        settings.oidc = Some(Oidc {
            issuer: self.script().issuer.clone(),
            client_id: CLIENT.into(),
            client_secret: Some(Secret(CLIENT_SECRET.into())),
            auth_method: None,
            trusted_domains: Vec::new(),
            name: "the provider".into(),
            scopes: Vec::new(),
            groups_claim: "groups".into(),
            groups,
        });
        installation(&w.database, settings).await
    }

    /// The node's answer to someone who comes back with these claims, on their way to `/shared`.
    pub async fn signs_in(&self, node: &Person, token: Value) -> Reply {
        self.script().token = token;
        let left = node.page("/auth/oidc/start?return=/shared").await;
        let query = left.header("location").split_once('?').unwrap().1;
        let asked: HashMap<String, String> = serde_urlencoded::from_str(query).unwrap();
        let browser = node.with("cookie", left.header("set-cookie").split(';').next().unwrap());
        browser.page(format!("/auth/oidc/callback?state={}&code={}", asked["state"], asked["nonce"])).await
    }

    /// The id of the account that someone with this verified address reaches, unless they are turned away.
    pub async fn account_of(&self, node: &Person, subject: &str, address: &str) -> Option<String> {
        let back = self.signs_in(node, json!({ "sub": subject, "email": address, "email_verified": true })).await;
        let mut cookies = back.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
        let session = cookies.find(|line| line.starts_with("orgtree_session"))?.split(';').next()?;
        Some(node.with("cookie", session).identified().await.id)
    }
}

/// Some providers stand behind one that turns away a request with no `User-Agent`.
async fn as_a_firewall(request: axum::extract::Request) -> Result<axum::extract::Request, StatusCode> {
    if request.headers().contains_key("user-agent") { Ok(request) } else { Err(StatusCode::FORBIDDEN) }
}

fn signed(algorithm: &str, claims: &Value, is_forged: bool) -> String {
    let message =
        [&json!({ "alg": algorithm }), claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let covered = if is_forged { "something else" } else { &message };
    let signature =
        KEY.sign(&serde_json::from_value(json!(algorithm)).unwrap(), covered.as_bytes()).unwrap_or_default();
    format!("{message}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature))
}

/// The code is the nonce, since no test visits the authorization endpoint.
async fn token(
    State(provider): State<Provider>,
    headers: HeaderMap,
    Form(form): Form<HashMap<String, String>>,
) -> (StatusCode, Json<Value>) {
    let script = provider.script();
    let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("{CLIENT}:{CLIENT_SECRET}")));
    let is_known = match script.wants_secret_in_body {
        true => form.get("client_secret").is_some_and(|secret| secret == CLIENT_SECRET),
        false => headers.get("authorization").is_some_and(|given| *given == basic),
    };
    if !is_known {
        return (StatusCode::UNAUTHORIZED, Json(json!({ "error": "invalid_client" })));
    }
    let mut claims = json!({ "iss": script.issuer, "aud": CLIENT, "iat": 1, "exp": u32::MAX, "nonce": form["code"] });
    claims.as_object_mut().unwrap().extend(script.token.as_object().unwrap().clone());
    let id_token = signed(script.signs_with[0].unwrap_or("RS256"), &claims, script.forges[0]);
    (StatusCode::OK, Json(json!({ "token_type": "Bearer", "access_token": ACCESS_TOKEN, "id_token": id_token })))
}

async fn userinfo(State(provider): State<Provider>) -> Result<String, StatusCode> {
    let script = provider.script();
    let answer = script.userinfo.clone().unwrap_or_else(|| Ok(json!({ "sub": script.token["sub"] })));
    let text =
        |claims: Value| script.signs_with[1].map_or(claims.to_string(), |it| signed(it, &claims, script.forges[1]));
    answer.map(text).map_err(|status| StatusCode::from_u16(status).unwrap())
}
