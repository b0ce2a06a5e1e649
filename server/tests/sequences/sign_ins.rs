//! Groups that follow an identity provider: set at each sign-in, and left when the user is unlinked.

use orgtree_testkit::{shape::assert_in_shape, *};
use uuid::Uuid;

use super::{Earlier, Run, answers::assert_discreet};

impl Run {
    /// Another node, with the same clock, at which these groups follow the provider. Each goes by its id there too.
    async fn node_that_maps(&self, groups: &[Uuid]) -> (Service, Person) {
        self.provider.node(&self.w, groups.iter().map(|group| (group.to_string(), (*group).into())).collect()).await
    }

    pub async fn sign_in_or_unlink(&mut self) {
        // Those in the trash too, and those that have been deleted.
        let was_a_group = |id: &Uuid| {
            self.history.iter().any(|(_, picture)| picture.principals.get(id).is_some_and(|it| it.kind == "group"))
        };
        let mut groups = Vec::from_iter(self.names.keys().copied().filter(was_a_group));
        groups.sort_by_key(|id| &self.names[id]);
        let mapped = Vec::from_iter(groups.iter().copied().filter(|_| self.rng.u32(..4) > 0));
        let (service, node) = self.node_that_maps(&mapped).await;

        let rows = self.w.database.reader().await.rows::<(Uuid,)>("SELECT principal_id FROM identities").await;
        let linked = rows.into_iter().map(|(user,)| user).min_by_key(|user| &self.names[user]);
        match linked.filter(|_| self.rng.bool()) {
            Some(user) => self.unlink(&node, user, &mapped).await,
            None => {
                groups.retain(|_| self.rng.bool());
                self.sign_in(&node, &mapped, &groups).await;
            }
        }
        service.close().await;
    }

    async fn sign_in(&mut self, node: &Person, mapped: &[Uuid], claimed: &[Uuid]) {
        let cast = self.actors.iter().map(|actor| &actor.id).chain([&self.ina]).map(|id| id.parse::<Uuid>().unwrap());
        let users = cast.filter(|id| self.picture.principals.get(id).is_some_and(|it| it.kind == "user"));
        let user = self.rng.choice(Vec::from_iter(users)).unwrap();
        println!("{} signs in with {claimed:?}, where {mapped:?} are mapped", self.name(user));
        let earlier = self.earlier().await;
        let token = json!({
            "sub": user, "name": self.name(user), "email": self.address(user), "email_verified": true, "groups": claimed,
        });
        let back = self.provider.signs_in(node, token).await;
        if !self.picture.is_present(user) {
            assert!(back.header("location").ends_with("reason=deactivated"), "{back:?}");
            return self.assert_untouched(&earlier, "the refusal").await;
        }
        assert_eq!(back.header("location"), "/shared");
        self.assert_follows(&earlier, user, mapped, claimed, "sign-in").await;
    }

    async fn unlink(&mut self, node: &Person, user: Uuid, mapped: &[Uuid]) {
        println!("{} is unlinked, where {mapped:?} are mapped", self.name(user));
        let (earlier, path) = (self.earlier().await, format!("/users/{user}/identities"));
        let (id, no_operator) = self.someone();
        let refusal = no_operator.delete(&path).await;
        assert!([403, 404].contains(&refusal.status), "{}", refusal.text);
        assert_discreet(&refusal.text, "", id, earlier.access());
        self.assert_untouched(&earlier, "the refusal").await;

        node.with_token(TOKEN).delete(&path).await.deleted();
        if let Some(actor) = self.actors.iter_mut().find(|actor| actor.id == user.to_string()) {
            actor.get("/me").await.has_status(401);
            *actor = self.w.token_holder(&actor.id).await;
        }
        self.assert_follows(&earlier, user, mapped, &[], "unlinking").await;
    }

    /// Of the mapped groups, the user is now in the claimed ones alone, and has joined none in the trash.
    async fn assert_follows(&mut self, earlier: &Earlier, user: Uuid, mapped: &[Uuid], claimed: &[Uuid], by: &str) {
        let mut expected = earlier.picture.clone();
        for group in mapped {
            if !claimed.contains(group) && expected.memberships.remove(&(user, *group)) {
                expected.forget_their_ends();
                self.outcomes.insert(format!("group left by {by}"));
            }
            if claimed.contains(group) && expected.is_present(*group) && expected.memberships.insert((user, *group)) {
                self.outcomes.insert(format!("group joined by {by}"));
            }
        }
        self.look().await;
        assert_eq!(self.picture, expected);
        assert_in_shape(&self.picture);
        self.assert_answers_agree(vec![user]).await;
    }
}
