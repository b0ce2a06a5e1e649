//! Invitations.

use orgtree_testkit::*;

on_both_databases!(
    whoever_opens_the_link_signs_up_and_gets_the_role_once,
    an_invitation_never_takes_over_an_account,
    the_inviter_must_still_be_able_to_give_the_role,
    an_invitation_expires_and_can_be_withdrawn,
);

async fn accept(person: &Person, invitation: &Value) -> Reply {
    person.post("/invitation:accept", json!({ "token": secret_in(&invitation.text("url")) })).await
}

async fn sign_up(person: &Person, invitation: &Value) -> Reply {
    person
        .post(
            "/invitation:accept",
            json!({ "token": secret_in(&invitation.text("url")), "name": "Newcomer", "password": "my own password" }),
        )
        .await
}

async fn whoever_opens_the_link_signs_up_and_gets_the_role_once(w: World) {
    let invitation = w.boss.invites("new@example.com", "editor", &w.b).await;
    let offer = w.nobody.get(format!("/invitation?token={}", secret_in(&invitation.text("url")))).await.ok();
    assert_eq!((offer.text("orgName"), offer.text("roleName")), ("Bravo".into(), "Editor".into()));
    accept(&w.nobody, &invitation).await.refused(401, "unauthenticated");

    let newcomer = w.nobody.with_cookie(&sign_up(&w.nobody, &invitation).await);
    newcomer.resource(&w.d, "First").await;
    assert_eq!(newcomer.get("/me").await.ok()["email"], "new@example.com");
    accept(&w.person("Ann", &[]).await, &invitation).await.not_found();
    assert!(w.boss.all(format!("/orgs/{}/invitations", w.b)).await.is_empty());
}

async fn an_invitation_never_takes_over_an_account(w: World) {
    // Ann has no password yet, which is when a takeover would be easiest.
    let (ann, mallory) = (w.person("Ann", &[("owner", &w.c)]).await, w.person("Mallory", &[("admin", &w.b)]).await);
    let (known, unknown) = (
        mallory.invites("ann@example.com", "editor", &w.b).await,
        mallory.invites("new@example.com", "editor", &w.b).await,
    );
    let fields = |invitation: &Value| invitation.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(fields(&known), fields(&unknown));
    assert_eq!(ann.names("/orgs").await, ["Charlie"]);

    let reply = sign_up(&w.nobody, &known).await;
    reply.refused(409, "key_taken");
    assert_eq!(reply.header("set-cookie"), "");
    w.nobody
        .post("/session", json!({ "email": "ann@example.com", "password": "my own password" }))
        .await
        .refused(401, "unauthenticated");
    assert_eq!(accept(&ann, &known).await.ok()["role"], "editor");
}

async fn the_inviter_must_still_be_able_to_give_the_role(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    let invitation = ann.invites("new@example.com", "editor", &w.d).await;
    w.boss.moves(&w.d, &w.c).await.ok();
    sign_up(&w.nobody, &invitation).await.refused(403, "forbidden");
    assert!(w.boss.all("/users?q=newcomer").await.is_empty());
    w.boss.moves(&w.d, &w.b).await.ok();
    sign_up(&w.nobody, &invitation).await.ok();
}

async fn an_invitation_expires_and_can_be_withdrawn(w: World) {
    let (withdrawn, late) = (
        w.boss.invites("one@example.com", "editor", &w.b).await,
        w.boss.invites("two@example.com", "editor", &w.b).await,
    );
    w.boss.delete(format!("/orgs/{}/invitations/{}", w.b, withdrawn.id())).await.deleted();
    sign_up(&w.nobody, &withdrawn).await.not_found();
    assert!(!w.boss.get(format!("/orgs/{}/invitations", w.b)).await.text.contains("token="));
    w.wind_to(&late.text("expiresAt"));
    sign_up(&w.nobody, &late).await.not_found();
}
