//! Single sign-on with the real binary, against mocks of what each provider is documented to send.

use std::{collections::HashMap, fs};

use orgtree_testkit::{provider::*, *};

use crate::process::*;

on_both_databases!(
    entra_reaches_an_account_by_xms_edov_or_a_trusted_domain,
    someone_who_joined_by_invitation_links_their_own_account,
    a_changed_subject_or_issuer_locks_nobody_out,
    unlinking_leaves_the_wrong_person_nothing,
);

const TRUSTED: (&str, &str) = ("ORGTREE_OIDC_TRUSTED_DOMAINS", "example.org, Example.COM,");

/// A node of the world's installation that signs people in through a provider.
struct Site {
    server: Server,
    provider: Provider,
    log: String,
}

/// How a visit to the provider ended.
struct Visit {
    /// With the cookies that it has now.
    browser: Person,
    location: String,
    /// What the server logged meanwhile.
    logged: String,
}

fn cookie(reply: &Reply, name: &str) -> Option<String> {
    let mut set = reply.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
    set.find(|line| line.starts_with(name)).map(|line| line.split(';').next().unwrap().into())
}

impl Site {
    fn new(w: &World, provider: &Provider, variables: &[(&str, &str)]) -> Self {
        let log = w.database.file(&uuid::Uuid::new_v4().to_string());
        let mut command = orgtree(&w.database);
        command.env("ORGTREE_OIDC_ISSUER", &provider.script().issuer).env("ORGTREE_OIDC_CLIENT_ID", CLIENT);
        command.env("ORGTREE_OIDC_CLIENT_SECRET", CLIENT_SECRET).envs(variables.iter().copied());
        Self { server: Server::start(command.stderr(fs::File::create(&log).unwrap())), provider: provider.clone(), log }
    }

    async fn signs_in(&self, token: Value) -> Visit {
        self.provider.script().token = token;
        self.returns_with("").await
    }

    /// `more` is added to the callback's query.
    async fn returns_with(&self, more: &str) -> Visit {
        let left = self.server.nobody().page("/auth/oidc/start?return=/shared").await;
        self.returns(&left, left.header("location"), "", more).await
    }

    /// `session` is the cookie that the browser has when it leaves, and `later` when it comes back.
    async fn links(&self, session: &str, later: &str, token: Value) -> Visit {
        self.provider.script().token = token;
        let browser = self.server.nobody().with("cookie", session).with("origin", "http://orgtree.test");
        let left = browser.post("/me:link", Value::Null).await;
        self.returns(&left, &left.ok().text("url"), later, "").await
    }

    async fn returns(&self, left: &Reply, url: &str, session: &str, more: &str) -> Visit {
        let asked: HashMap<String, String> = serde_urlencoded::from_str(url.split_once('?').unwrap().1).unwrap();
        let before = fs::read_to_string(&self.log).unwrap().len();
        let browser =
            self.server.nobody().with("cookie", &format!("{}; {session}", cookie(left, "orgtree_sso").unwrap()));
        let back =
            browser.page(format!("/auth/oidc/callback?state={}&code={}{more}", asked["state"], asked["nonce"])).await;
        back.has_status(303);
        let logged = fs::read_to_string(&self.log).unwrap().split_off(before);
        assert!([CLIENT_SECRET, ACCESS_TOKEN, "eyJ", &asked["nonce"]].iter().all(|secret| !logged.contains(secret)));
        let session = cookie(&back, "orgtree_session").unwrap_or(session.into());
        Visit { browser: browser.with("cookie", &session), location: back.header("location").into(), logged }
    }
}

impl Visit {
    async fn me(&self) -> Value {
        assert!(["/shared", "/account"].contains(&self.location.as_str()), "{}: {}", self.location, self.logged);
        self.browser.get("/me").await.ok()
    }

    async fn tells(&self, message: &str, logged: &[&str]) {
        let page = self.browser.page(&self.location).await.text;
        assert!(page.contains(message), "{}: {}", self.location, self.logged);
        assert!(logged.iter().all(|words| self.logged.contains(words)), "{}", self.logged);
    }

    async fn fails(&self, message: &str, logged: &[&str]) {
        self.tells(message, logged).await;
        self.browser.get("/me").await.has_status(401);
    }
}

const TAKEN: &str = "already has your e-mail address";

fn verified(subject: &str, email: &str) -> Value {
    json!({ "sub": subject, "email": email, "email_verified": true })
}

async fn world() -> World {
    World::new(Engine::Sqlite).await
}

async fn entra_reaches_an_account_by_xms_edov_or_a_trusted_domain(w: World) {
    let (ann, ben, entra) =
        (w.person("Ann", &[]).await, w.person("Ben", &[]).await, Provider::start("/tenant/v2.0").await);
    let token = |name: &str, edov: Option<bool>| {
        let mut token = json!({ "sub": name, "name": name, "email": format!("{name}@Example.com"), "tid": "tenant" });
        token.as_object_mut().unwrap().extend(edov.map(|edov| ("xms_edov".into(), edov.into())));
        token
    };
    let site = Site::new(&w, &entra, &[]);
    for edov in [None, Some(false)] {
        site.signs_in(token("Ann", edov)).await.fails(TAKEN, &["not verified", "ORGTREE_OIDC_TRUSTED_DOMAINS"]).await;
    }
    assert_eq!(site.signs_in(token("Ann", Some(true))).await.me().await.id(), ann.id);
    assert_eq!(site.signs_in(token("Cy", Some(true))).await.me().await["email"], "cy@example.com");
    let unverified = site.signs_in(token("Di", None)).await;
    assert!(unverified.me().await["email"].is_null() && unverified.logged.contains("ORGTREE_OIDC_TRUSTED_DOMAINS"));

    let trusting = Site::new(&w, &entra, &[TRUSTED]);
    trusting.signs_in(token("Ben", Some(false))).await.fails(TAKEN, &["not verified"]).await;
    assert_eq!(trusting.signs_in(token("Ben", None)).await.me().await.id(), ben.id);
    let di = trusting.signs_in(token("Di", None)).await.me().await;
    assert_eq!([di.id(), di.text("email")], [unverified.me().await.id(), "di@example.com".into()]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn groups_that_are_not_known_give_no_access_and_the_person_and_the_log_are_told() {
    let (w, entra) = (world().await, Provider::start("/tenant/v2.0").await);
    let (ann, staff) = (w.person("Ann", &[("viewer", &w.c)]).await, w.boss.group(&w.a, "Staff", &[]).await);
    w.boss.grants(&staff, "viewer", &w.d).await.created();
    let site = Site::new(&w, &entra, &[TRUSTED, ("ORGTREE_OIDC_GROUPS", &format!("staff={staff}"))]);
    let token = |claim: &str, value: Value| json!({ "sub": "ann", "email": "ann@example.com", claim: value });
    for (claim, value, userinfo, cause) in [
        ("_claim_names", json!({ "groups": "src1" }), None, "above 200 groups"),
        ("hasgroups", json!(true), None, "above 200 groups"),
        ("groups", json!({ "staff": false }), None, "not a list"),
        ("name", json!("Ann"), Some(Err(401)), "userinfo did not answer"),
    ] {
        entra.script().userinfo = userinfo;
        assert_eq!(site.signs_in(token("groups", json!(["staff"]))).await.me().await.id(), ann.id);
        assert_eq!(ann.names("/orgs").await, ["Charlie", "Delta"]);
        let visit = site.signs_in(token(claim, value)).await;
        visit.tells("did not say which groups", &[cause, &ann.id, "ORGTREE_OIDC_GROUPS_CLAIM"]).await;
        assert_eq!(visit.browser.names("/orgs").await, ["Charlie"]);
    }
    // With no group mapped, there is nothing to tell.
    Site::new(&w, &entra, &[]).signs_in(token("hasgroups", json!(true))).await.me().await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn keycloak_and_authentik_need_exactly_the_address_s_domain_to_be_trusted() {
    for path in ["/realms/staff", "/application/o/orgtree/"] {
        let (w, provider) = (world().await, Provider::start(path).await);
        let site = Site::new(&w, &provider, &[TRUSTED]);
        for (email, is_trusted) in [
            ("ann@example.com", true),
            ("ann@sub.example.com", false),
            ("ann@not-example.com", false),
            ("ann@example.com.example.net", false),
            ("example.com@example.net", false),
        ] {
            let user = w.boss.post("/users", json!({ "email": email, "name": "Ann" })).await.created().id();
            let visit = site.signs_in(json!({ "sub": user, "email": email, "email_verified": false })).await;
            match is_trusted {
                true => assert_eq!(visit.me().await.id(), user),
                false => visit.fails(TAKEN, &["ORGTREE_OIDC_TRUSTED_DOMAINS"]).await,
            }
        }
        // Neither a name that people choose, nor word about another address, vouches for one.
        let chosen = site.signs_in(json!({ "sub": "x", "preferred_username": "boss@example.com" })).await;
        assert_ne!(chosen.me().await.id(), w.boss.id);
        provider.script().userinfo = Some(Ok(verified("y", "other@example.net")));
        site.signs_in(json!({ "sub": "y", "email": "ann@sub.example.com" }))
            .await
            .fails(TAKEN, &["not verified"])
            .await;
        let refusal = printed(orgtree(&w.database).env(TRUSTED.0, "*.example.com").arg("serve")).unwrap_err();
        assert!(refusal.contains("no wildcard"));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn auth0_may_send_updated_at_as_text() {
    let (w, auth0) = (world().await, Provider::start("/").await);
    let (ann, updated) = (w.person("Ann", &[]).await, "2026-01-02T03:04:05.678Z");
    let mut userinfo = verified("auth0|1", "ann@example.com");
    userinfo["updated_at"] = updated.into();
    auth0.script().userinfo = Some(Ok(userinfo));
    let site = Site::new(&w, &auth0, &[]);
    let visit = site.signs_in(json!({ "sub": "auth0|1", "updated_at": updated })).await;
    assert_eq!(visit.me().await.id(), ann.id);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn zitadel_s_several_audiences_are_taken_only_where_azp_is_this_client() {
    let (w, zitadel) = (world().await, Provider::start("").await);
    let (staff, claim) = (w.boss.group(&w.a, "Staff", &[]).await, "urn:zitadel:iam:org:project:roles");
    let mapping = format!("staff={staff}");
    let site = Site::new(&w, &zitadel, &[("ORGTREE_OIDC_GROUPS", &mapping), ("ORGTREE_OIDC_GROUPS_CLAIM", claim)]);
    let token = |aud: Value, azp: Value| json!({ "sub": "1", "aud": aud, "azp": azp });
    for (aud, azp, cause) in [
        (json!([CLIENT, "project"]), Value::Null, "no azp"),
        (json!([CLIENT, "sibling"]), json!("sibling"), "azp is sibling"),
        (json!(["project", "sibling"]), json!(CLIENT), "must contain"),
    ] {
        site.signs_in(token(aud, azp)).await.fails("another application", &[cause, "ORGTREE_OIDC_CLIENT_ID"]).await;
    }
    zitadel.script().userinfo =
        Some(Ok(json!({ "sub": "1", "name": "Ann", claim: { "staff": { "7": "example.com" } } })));
    site.signs_in(token(json!(["sibling", CLIENT, "project"]), json!(CLIENT))).await.me().await;
    assert_eq!(w.boss.names(format!("/groups/{staff}/members")).await, ["Ann"]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn for_adfs_a_valid_id_token_is_enough() {
    let (w, adfs) = (world().await, Provider::start("/adfs").await);
    let (ann, site) = (w.person("Ann", &[]).await, Site::new(&w, &adfs, &[TRUSTED]));
    adfs.script().userinfo = Some(Err(401));
    let token = |upn: &str| json!({ "sub": format!("{}+/=", upn.len()), "upn": upn, "unique_name": "CORP\\someone" });
    assert_eq!(site.signs_in(token("Ann@example.com")).await.me().await.id(), ann.id);
    let untrusted = Site::new(&w, &adfs, &[]).signs_in(token("boss@example.com")).await.me().await;
    assert_eq!([&untrusted["name"], &untrusted["email"]], [&json!("boss@example.com"), &Value::Null]);

    // But not a bare subject while userinfo is down, and never userinfo about someone else.
    adfs.script().userinfo = Some(Err(503));
    site.signs_in(json!({ "sub": "bare" })).await.fails("cannot be reached", &["userinfo answered 503"]).await;
    adfs.script().userinfo = Some(Ok(verified("another", "boss@example.com")));
    site.signs_in(json!({ "sub": "bare" })).await.fails("could not be verified", &["userinfo"]).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_client_s_method_can_be_set() {
    let (w, provider) = (world().await, Provider::start("").await);
    provider.script().wants_secret_in_body = true;
    let unset = Site::new(&w, &provider, &[]);
    let visit = unset.signs_in(verified("1", "ann@example.com")).await;
    visit.fails("did not sign you in", &["invalid_client", "ORGTREE_OIDC_AUTH_METHOD"]).await;
    let site = Site::new(&w, &provider, &[("ORGTREE_OIDC_AUTH_METHOD", "client_secret_post")]);
    assert_eq!(site.signs_in(verified("1", "ann@example.com")).await.me().await["email"], "ann@example.com");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn odd_claims_and_signed_userinfo_are_taken_and_a_wrong_signature_never() {
    let (w, provider) = (world().await, Provider::start("/").await);
    let (_, node) = provider.node(&w, Vec::new()).await;
    let ann = w.person("Ann", &[]).await;
    let issuer = provider.script().issuer.clone();
    let reaches_ann = async |signs_with, forges, audience: &str| {
        let userinfo = json!({ "sub": "1", "iss": issuer, "aud": [audience], "email": "ann@example.com", "email_verified": true, "address": 1 });
        {
            let mut script = provider.script();
            (script.signs_with, script.forges, script.userinfo) = (signs_with, forges, Some(Ok(userinfo)));
        }
        let back =
            provider.signs_in(&node, json!({ "sub": "1", "amr": "pwd", "updated_at": "some day", "acr": 1 })).await;
        let mut cookies = back.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
        let Some(session) = cookies.find(|line| line.starts_with("orgtree_session")) else { return false };
        assert_eq!(node.with("cookie", session.split(';').next().unwrap()).identified().await.id, ann.id);
        true
    };
    for userinfo in [Some("PS384"), Some("RS256"), None] {
        assert!(reaches_ann([None, userinfo], [false; 2], CLIENT).await, "{userinfo:?}");
    }
    for (signs_with, forges, audience) in [
        ([None, None], [true, false], CLIENT),
        ([Some("none"), None], [false; 2], CLIENT),
        ([Some("HS256"), None], [false; 2], CLIENT),
        ([Some("PS384"), None], [false; 2], CLIENT),
        ([None, Some("PS384")], [false, true], CLIENT),
        ([None, Some("none")], [false; 2], CLIENT),
        ([None, Some("PS384")], [false; 2], "another client"),
    ] {
        assert!(!reaches_ann(signs_with, forges, audience).await, "{signs_with:?} {forges:?} {audience}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_failure_shows_a_plain_message_and_logs_its_cause_and_its_cure() {
    let (w, provider) = (world().await, Provider::start("/").await);
    let site = Site::new(&w, &provider, &[]);
    let refused = site.returns_with("&error=invalid_scope&error_description=No%20groups%0AFORGED").await;
    refused.fails("did not sign you in", &["invalid_scope: No groups\\nFORGED", "ORGTREE_OIDC_SCOPES"]).await;
    assert!(refused.logged.lines().count() == 1 && !refused.location.contains("groups"));
    site.returns_with("&error=access_denied").await.fails("did not sign you in", &["access_denied", "cure="]).await;
    site.returns_with("&code=again").await.fails("did not sign you in", &["repeats a parameter"]).await;
    site.returns_with("&iss=elsewhere").await.fails("another issuer", &["elsewhere", "ORGTREE_OIDC_ISSUER"]).await;
    for (claim, value, message, logged) in [
        ("exp", json!(1), "could not be verified", ["expired", "clock"]),
        ("iss", json!("https://other.example"), "another issuer", ["other.example", "ORGTREE_OIDC_ISSUER"]),
        ("nonce", json!("another"), "nonce does not match", ["nonce mismatch", "start again"]),
        ("email", json!(["a@example.com"]), "could not be verified", ["unreadable", "not a list"]),
        ("exp", json!("some day"), "could not be verified", ["unreadable", "cure="]),
    ] {
        site.signs_in(json!({ "sub": "1", claim: value })).await.fails(message, &logged).await;
    }
    let ann = w.person("Ann", &[]).await;
    w.boss.patch(format!("/users/{}", ann.id), json!({ "active": false })).await.ok();
    site.signs_in(verified("ann", "ann@example.com")).await.fails("deactivated", &[&ann.id, "reactivate"]).await;

    let issuer = provider.script().issuer.clone();
    for (issuer, path, reason, cure) in [
        (issuer.as_str(), "callback?state=s&code=c", "state", "ORGTREE_PUBLIC_URL"),
        (issuer.as_str(), "start?return=//other.example", "returnAddress", "not one path"),
        (issuer.trim_end_matches('/'), "start", "issuer", "ORGTREE_OIDC_ISSUER"),
        (&format!("{issuer}missing"), "start", "providerDown", "404"),
    ] {
        let site = Site::new(&w, &provider, &[("ORGTREE_OIDC_ISSUER", issuer)]);
        let reply = site.server.nobody().page(format!("/auth/oidc/{path}")).await;
        assert_eq!(reply.header("location"), format!("/sign-in-failed?reason={reason}"));
        assert!(fs::read_to_string(&site.log).unwrap().contains(cure), "{path}");
    }
}

async fn invited(w: &World, email: &str) -> String {
    let invitation =
        w.boss.post(format!("/orgs/{}/invitations", w.b), json!({ "email": email, "role": "viewer" })).await;
    let token = secret_in(&invitation.created().text("url"));
    let joined =
        w.nobody.post("/invitation:accept", json!({ "token": token, "name": "Joined", "password": PASSWORD })).await;
    cookie(&joined, "orgtree_session").unwrap()
}

async fn someone_who_joined_by_invitation_links_their_own_account(w: World) {
    let site = Site::new(&w, &Provider::start("").await, &[TRUSTED]);
    let (ann, ben) = (invited(&w, "ann@example.com").await, invited(&w, "ben@example.com").await);
    let token = || verified("ann", "ann@example.com");
    site.signs_in(token()).await.fails("link it under Account", &["invitation"]).await;
    site.server.boss().post("/me:link", Value::Null).await.refused(403, "forbidden");
    let elsewhere = site.server.nobody().with("cookie", &ann).with("origin", "https://other.example");
    elsewhere.post("/me:link", Value::Null).await.refused(403, "forbidden");
    for later in ["", &ben] {
        site.links(&ann, later, token()).await.tells("nothing was linked", &["no longer signed in"]).await;
    }
    assert_eq!(w.database.count("identities").await, 0);

    let id = site.links(&ann, &ann, token()).await.me().await.id();
    assert_eq!(site.signs_in(token()).await.me().await.id(), id);
    site.links(&ben, &ben, token()).await.tells("already opens another", &[&id, "unlink"]).await;
    assert_eq!(w.boss.all("/audit?action=user.link").await[0].text("actor/id"), id);

    // Linking some other identity does not make Ben's address count as his.
    site.links(&ben, &ben, verified("ben", "someone@example.net")).await.me().await;
    let moved = Site::new(&w, &Provider::start("").await, &[]);
    moved.signs_in(verified("ben", "ben@example.com")).await.fails(TAKEN, &["invitation"]).await;
    assert_eq!(moved.signs_in(token()).await.me().await.id(), id);
}

async fn a_changed_subject_or_issuer_locks_nobody_out(w: World) {
    let provider = Provider::start("").await;
    let site = Site::new(&w, &provider, &[]);
    let first = site.signs_in(verified("first", "ann@example.com")).await;
    let (id, issuer) = (first.me().await.id(), provider.script().issuer.clone());
    let links = format!("/users/{id}/identities");
    assert_eq!(first.browser.all(&links).await, [json!({ "issuer": issuer, "subject": "first", "current": true })]);
    site.signs_in(verified("second", "ann@example.com")).await.fails(TAKEN, &["another subject", "unlink"]).await;

    w.token_holder(&id).await.delete(&links).await.refused(403, "forbidden");
    w.boss.delete(format!("{links}?issuer=another")).await.not_found();
    w.boss.delete(&links).await.deleted();
    first.browser.get("/me").await.has_status(401);
    assert_eq!(site.signs_in(verified("second", "ann@example.com")).await.me().await.id(), id);

    // With no address to go by, a password link is the way in.
    let link = w.boss.post(format!("/users/{id}:passwordLink"), json!({})).await.ok().text("url");
    let recovered = w.nobody.post("/recovery", json!({ "token": secret_in(&link), "password": PASSWORD })).await;
    let session = cookie(&recovered, "orgtree_session").unwrap();
    let moved = Site::new(&w, &Provider::start("/moved").await, &[]);
    for site in [&site, &moved] {
        site.links(&session, &session, json!({ "sub": "third" })).await.me().await;
        assert_eq!(site.signs_in(json!({ "sub": "third" })).await.me().await.id(), id);
    }
    assert_eq!(w.boss.each(&links, "subject").await, ["third", "third"]);
    w.boss.delete(format!("{links}?issuer={issuer}")).await.deleted();
    assert_eq!(moved.server.boss().all(&links).await[0]["current"], true);
    assert_eq!(w.events("user.unlink").await, 3);
}

async fn unlinking_leaves_the_wrong_person_nothing(w: World) {
    let (ann, staff) = (w.person("Ann", &[]).await, w.boss.group(&w.a, "Staff", &[]).await);
    let unmapped = w.boss.group(&w.a, "Others", &[&ann]).await;
    let site =
        Site::new(&w, &Provider::start("").await, &[TRUSTED, ("ORGTREE_OIDC_GROUPS", &format!("staff={staff}"))]);
    let wrong = site.signs_in(json!({ "sub": "wrong", "email": "ann@example.com", "groups": ["staff"] })).await;
    let browser = wrong.browser.with("origin", "http://orgtree.test");
    let token = browser.post(format!("/users/{}/tokens", ann.id), json!({ "name": "Mine" })).await.created();
    browser.post("/me/password", json!({ "newPassword": PASSWORD })).await.ok();
    assert_eq!(w.boss.names(format!("/groups/{staff}/members")).await, ["Ann"]);

    site.server.boss().delete(format!("/users/{}/identities", ann.id)).await.deleted();
    browser.get("/me").await.has_status(401);
    w.nobody.with_token(&token.text("secret")).get("/me").await.has_status(401);
    w.nobody.post("/session", json!({ "email": "ann@example.com", "password": PASSWORD })).await.has_status(401);
    assert!(w.boss.names(format!("/groups/{staff}/members")).await.is_empty());
    assert_eq!(w.boss.names(format!("/groups/{unmapped}/members")).await, ["Ann"]);
    assert_verifies(&w.database);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_look_alike_or_doubted_address_reaches_no_account() {
    let (w, provider) = (world().await, Provider::start("").await);
    let site = Site::new(&w, &provider, &[("ORGTREE_OIDC_TRUSTED_DOMAINS", "work.example")]);
    let mut users = Vec::new();
    for email in ["kate@work.example", "åsa@work.example"] {
        users.push(w.boss.post("/users", json!({ "email": email, "name": "Held" })).await.created().id());
    }
    for email in ["\u{212a}ate@work.example", "kate@wor\u{212a}.example", "\u{212b}sa@work.example"] {
        let me = site.signs_in(verified(email, email)).await.me().await;
        assert!(!users.contains(&me.id()) && me["email"].is_null(), "{email}");
    }
    assert_eq!(site.signs_in(verified("asa", "Åsa@Work.example")).await.me().await.id(), users[1]);

    let by_upn = json!({ "sub": "guest", "xms_edov": false, "upn": "kate@work.example" });
    site.signs_in(by_upn).await.fails(TAKEN, &["not verified"]).await;
    provider.script().userinfo = Some(Ok(json!({ "sub": "guest", "email": "kate@work.example" })));
    site.signs_in(json!({ "sub": "guest", "xms_edov": false })).await.fails(TAKEN, &["not verified"]).await;
}
