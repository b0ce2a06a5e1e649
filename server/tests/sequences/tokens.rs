//! A service account's token ends no later than its maker's power over that account.

use orgtree_core::time::Timestamp;
use orgtree_testkit::{
    picture::{Access, Node},
    *,
};
use uuid::Uuid;

use super::Run;

/// Whether someone manages an account, and holds each role that it does in its own tree.
fn manages(access: Access, maker: Uuid, account: Uuid) -> bool {
    let picture = access.picture;
    let home = Node::Org(picture.principals[&account].home.unwrap());
    let mut orgs = picture.orgs.keys().map(|no| Node::Org(*no)).filter(|org| picture.root(*org) == picture.root(home));
    access.by_roles(maker, home).contains("member:manage")
        && orgs
            .all(|org| !picture.is_live(org) || access.by_roles(account, org).is_subset(&access.by_roles(maker, org)))
}

impl Run {
    pub async fn make_and_revoke_a_token(&mut self) {
        let (id, maker) = self.someone();
        let Some(account) = self.dice(id).principal(&["serviceAccount"]) else { return };
        self.token_for(account, (id, maker)).await;
    }

    pub async fn token_for(&mut self, account: Uuid, (id, maker): (Uuid, Person)) {
        println!("{} makes a token for {}", self.name(id), self.name(account));
        let earlier = self.earlier().await;
        let reply = maker.makes_token(&account.to_string(), "Spare").await;
        if reply.status != 201 {
            assert!([403, 404].contains(&reply.status), "{}", reply.text);
            return self.assert_untouched(&earlier, "the refusal").await;
        }
        let token = reply.created();
        let end: Option<Timestamp> = token["expiresAt"].as_str().map(|end| end.parse().unwrap());
        let times = self.picture.ends().into_iter().filter(|time| *time > earlier.now).chain([earlier.now]);
        for time in times.filter(|time| time.is_within(end)) {
            assert!(manages(self.picture.at(time), id, account), "the token still works at {time}");
        }
        self.outcomes.extend(end.map(|_| "token cut short".into()));
        self.look().await;

        let (id, actor) = self.actor(30);
        let earlier = self.earlier().await;
        self.preview_and_apply(id, &actor, &[json!({ "op": "token.revoke", "tokenId": token.id() })], &earlier).await;
        let works = self.w.nobody.with_token(&token.text("secret")).get("/me").await.status == 200;
        assert_eq!(works, self.token_count == earlier.records.2);
        assert!(works || manages(earlier.access(), id, account));
    }
}
