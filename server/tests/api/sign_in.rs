//! Set-up, passwords, cookies and their guards.

use orgtree_testkit::*;

on_both_databases!(
    the_set_up_link_works_once,
    the_cookie_is_guarded_and_ends_on_the_server,
    behind_https_the_cookie_is_secure_and_the_origin_is_the_public_one,
    wrong_passwords_are_throttled_whether_or_not_the_account_exists,
    changing_the_password_ends_other_sign_ins,
    a_password_link_works_once_and_only_as_a_password_link,
    secrets_are_stored_only_as_hashes
);

async fn attempt(person: &Person, email: &str, password: &str) -> Reply {
    person.post("/session", json!({ "email": email, "password": password })).await
}

async fn the_set_up_link_works_once(w: World) {
    assert_eq!(w.service.setup_link().await.unwrap(), None);
    let database = Database::new(w.database.engine).await;
    let (service, nobody) = installation(&database, Settings::default()).await;
    let (first, second) = (service.setup_link().await.unwrap().unwrap(), service.setup_link().await.unwrap().unwrap());
    let set_up = async |token: &str, password: &str| {
        nobody
            .post("/setup", json!({ "token": token, "name": "Ann", "email": "ann@example.com", "password": password }))
            .await
    };

    set_up("a guess", PASSWORD).await.not_found();
    set_up(&secret_in(&first), "short").await.invalid("password");
    let ann = nobody.with_cookie(&set_up(&secret_in(&first), PASSWORD).await);
    assert_eq!(ann.get("/me").await.ok()["operator"], true);
    for link in [first, second] {
        set_up(&secret_in(&link), PASSWORD).await.not_found();
    }
}

async fn the_cookie_is_guarded_and_ends_on_the_server(w: World) {
    w.signed_in(&w.boss).await;
    let reply = attempt(&w.nobody, "BOSS@example.com", PASSWORD).await;
    let cookie = reply.header("set-cookie");
    assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite=Lax") && !cookie.contains("Secure"), "{cookie}");
    let browser = w.nobody.with_cookie(&reply);

    for origin in ["", "null", "http://evil.test", "http://orgtree.test.evil.test", "http://orgtree.test:81"] {
        browser.with("origin", origin).tries_org(&w.a, "Forged").await.refused(403, "forbidden");
    }
    attempt(&w.nobody.with("origin", "http://evil.test"), "boss@example.com", PASSWORD).await.refused(403, "forbidden");
    browser.org(&w.a, "Genuine").await;

    assert!(browser.delete("/session").await.header("set-cookie").contains("Max-Age=0"));
    browser.get("/me").await.refused(401, "unauthenticated");

    let later = w.nobody.with_cookie(&attempt(&w.nobody, "boss@example.com", PASSWORD).await);
    w.wind(14 * 24 * 60 + 1);
    later.get("/me").await.refused(401, "unauthenticated");
}

async fn behind_https_the_cookie_is_secure_and_the_origin_is_the_public_one(w: World) {
    w.signed_in(&w.boss).await;
    let mut settings = Settings::default();
    settings.public_origin = Some("https://orgs.example.com".into());
    let (_, nobody) = installation(&w.database, settings).await;
    let reply = attempt(&nobody, "boss@example.com", PASSWORD).await;
    assert!(reply.header("set-cookie").starts_with("__Host-") && reply.header("set-cookie").contains("Secure"));
    nobody.with_cookie(&reply).tries_org(&w.a, "By host").await.refused(403, "forbidden");
    nobody.with_cookie(&reply).with("origin", "https://orgs.example.com").org(&w.a, "By public URL").await;
}

async fn wrong_passwords_are_throttled_whether_or_not_the_account_exists(w: World) {
    w.signed_in(&w.boss).await;
    for _ in 0..10 {
        let (known, unknown) = (
            attempt(&w.nobody, "boss@example.com", "wrong").await,
            attempt(&w.nobody, "who@example.com", "wrong").await,
        );
        assert_eq!(known.refused(401, "unauthenticated"), unknown.json());
    }
    for email in ["boss@example.com", "who@example.com"] {
        let reply = attempt(&w.nobody, email, PASSWORD).await;
        reply.refused(429, "rate_limited");
        assert!((1..=900).contains(&reply.header("retry-after").parse::<u32>().unwrap()));
    }
    w.wind(16);
    for _ in 0..11 {
        attempt(&w.nobody, "boss@example.com", PASSWORD).await.ok();
    }
}

async fn changing_the_password_ends_other_sign_ins(w: World) {
    let here = w.signed_in(&w.boss).await;
    let there = w.nobody.with_cookie(&attempt(&w.nobody, "boss@example.com", PASSWORD).await);
    let change = async |current: &str| {
        here.post("/me/password", json!({ "currentPassword": current, "newPassword": "another password" })).await
    };
    change("wrong").await.invalid("currentPassword");
    change(PASSWORD).await.ok();

    here.get("/me").await.ok();
    there.get("/me").await.refused(401, "unauthenticated");
    attempt(&w.nobody, "boss@example.com", PASSWORD).await.refused(401, "unauthenticated");
    attempt(&w.nobody, "boss@example.com", "another password").await.ok();
}

async fn a_password_link_works_once_and_only_as_a_password_link(w: World) {
    let link =
        async || secret_in(&w.service.recovery_link(&"boss@example.com".parse().unwrap(), false).await.unwrap().url);
    let recover = async |token: &str| w.nobody.post("/recovery", json!({ "token": token, "password": PASSWORD })).await;
    let (replaced, token) = (link().await, link().await);
    w.nobody.with_token(&token).get("/me").await.refused(401, "unauthenticated");
    recover(&replaced).await.not_found();
    recover(TOKEN).await.not_found();
    recover(&token).await.ok();
    recover(&token).await.not_found();

    let late = link().await;
    w.wind(24 * 60 + 1);
    recover(&late).await.not_found();
}

async fn secrets_are_stored_only_as_hashes(w: World) {
    w.signed_in(&w.boss).await;
    let cookie = attempt(&w.nobody, "boss@example.com", PASSWORD)
        .await
        .header("set-cookie")
        .split(['=', ';'])
        .nth(1)
        .unwrap()
        .to_owned();
    let invitation = w
        .boss
        .post(format!("/orgs/{}/invitations", w.b), json!({ "email": "new@example.com", "role": "viewer" }))
        .await
        .created();
    let query = "SELECT password_hash FROM principals UNION ALL SELECT secret_hash FROM credentials
                 UNION ALL SELECT secret_hash FROM invitations UNION ALL SELECT details FROM audit_events";
    let stored = w.database.texts(query).await.join("\n");
    assert!(stored.contains("$argon2id$"));
    for secret in [PASSWORD, TOKEN, &cookie, &secret_in(&invitation.text("url"))] {
        assert!(!stored.contains(secret));
    }
}
