//! Finding those whom a directory or an import brought in, and colleagues by their address.

use orgtree_testkit::{directory::Dialect, *};

on_both_databases!(
    someone_whom_a_directory_sent_is_found_and_given_a_role,
    a_colleague_is_found_by_their_whole_address_and_no_less,
    an_address_that_nobody_has_checked_is_marked,
);

async fn someone_whom_a_directory_sent_is_found_and_given_a_role(w: World) {
    let (owner, division) = (w.person("Olga", &[("owner", &w.a)]).await, w.person("Dee", &[("admin", &w.b)]).await);
    let stranger = w.person("Zoe", &[("owner", &w.boss.root("Zulu").await)]).await;
    let ann = w.directory(&w.a, Dialect::Okta).await.adds_user("Ann").await;
    let email = w.boss.get(format!("/users/{ann}")).await.ok().text("email");
    let finds =
        async |person: &Person, text: &str| person.each(format!("/principals?q={text}"), "id").await == [ann.as_str()];
    assert!(finds(&owner, "ann").await && !finds(&division, "ann").await && finds(&division, &email).await);
    assert!(!finds(&stranger, &email).await);
    assert_eq!(owner.each(format!("/orgs/{}/people?directory=true", w.a), "principal/id").await, [ann.as_str()]);
    assert_eq!(owner.get(format!("/orgs/{}/people/{ann}", w.a)).await.ok()["grants"], json!([]));
    owner.grants(&ann, "viewer", &w.c).await.created();
    assert_eq!(division.imports_members(&w.b, format!("email,role\n{email},editor\n")).await.ok()["created"], 1);
}

async fn a_colleague_is_found_by_their_whole_address_and_no_less(w: World) {
    let (admin, viewer) = (w.person("Dee", &[("admin", &w.d)]).await, w.person("Vic", &[("viewer", &w.d)]).await);
    w.person("Zoe", &[("viewer", &w.boss.root("Zulu").await)]).await;
    w.boss.imports_members(&w.c, "email,name,role\ncat@example.com,Cat,editor\n").await.ok();
    let found = async |person: &Person, text: &str| {
        person.names(format!("/principals?sort=relevance&orgId={}&q={text}", w.d)).await
    };
    assert_eq!(found(&admin, "CAT@example.com").await, ["Cat"]);
    for (person, text) in
        [(&admin, "cat@example.co"), (&admin, "cat"), (&admin, "zoe@example.com"), (&viewer, "cat@example.com")]
    {
        assert_eq!(found(person, text).await, [""; 0], "{text}");
    }
    let cat = admin.each("/principals?q=cat@example.com", "id").await.remove(0);
    let holdings = format!("/orgs/{}/people/{cat}", w.d);
    assert_eq!(admin.get(&holdings).await.ok()["grants"], json!([]));
    viewer.get(&holdings).await.not_found();
    admin.offboards(&cat, &w.d).await.not_found();

    // Also once a later import has taken their only role.
    w.boss.revokes(&cat, &w.c).await.deleted();
    assert_eq!(found(&admin, "cat@example.com").await, ["Cat"]);
    admin.grants(&cat, "viewer", &w.d).await.created();
}

async fn an_address_that_nobody_has_checked_is_marked(w: World) {
    let (dee, cat) = (w.person("Dee", &[("admin", &w.d)]).await, w.person("Cat", &[("admin", &w.c)]).await);
    w.signs_up(&cat.invites("ceo@example.com", "viewer", &w.c).await).await;
    for (email, is_marked) in [("ceo@example.com", true), ("cat@example.com", false)] {
        assert_eq!(dee.all(format!("/principals?q={email}")).await[0]["isAddressUnverified"], is_marked);
    }
    dee.imports_members(&w.d, "email,role\nceo@example.com,admin\n").await.refused(422, "import_problems");
}
