//! The laws, stated over the tables before and after a change, with no knowledge of what was asked for.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_testkit::{
    naive::Set,
    picture::{Access, Node, Picture, With, acting_on},
    shape::assert_in_shape,
};
use uuid::Uuid;

use super::invitations::Offers;

/// One change that was made.
pub struct Made<'a> {
    pub actor: Uuid,
    pub before: Access<'a>,
    pub after: Access<'a>,
    /// The invitations before and after.
    pub offers: [&'a Offers; 2],
    /// The most live orgs and resources that some orgs may hold.
    pub quotas: &'a BTreeMap<i64, [usize; 2]>,
    /// Those whom it offboards somewhere.
    pub removed: &'a [Uuid],
}

impl Made<'_> {
    pub fn assert_lawful(&self) {
        let ends = &self.before.picture.ends() | &self.after.picture.ends();
        for now in ends.into_iter().filter(|end| *end > self.before.now).chain([self.before.now]) {
            let then = Made { before: self.before.picture.at(now), after: self.after.picture.at(now), ..*self };
            then.the_actor_gains_only_by_lifting_their_own_denies();
            then.the_actor_s_roles_give_no_more_on_what_they_move();
        }
        self.the_actor_holds_what_they_give_or_take();
        self.the_actor_holds_what_they_offer_or_withdraw();
        self.the_actor_could_have_deleted_each_thing_that_goes();
        self.no_exempt_principal_is_deleted();
        self.only_a_manager_of_a_deny_moves_anything_out_of_it();
        self.only_a_manager_of_a_deny_gives_it_new_managers();
        assert_in_shape(self.after.picture);
        self.nothing_grows_past_a_quota_or_enters_against_a_type_policy();
    }

    /// What the actor's roles gave at a node, or for a new one, at the nearest above it. A new root is its maker's.
    fn held(&self, node: Node) -> Set {
        let (before, after) = (self.before.picture, self.after.picture);
        let stored =
            if before.has(node) { Some(node) } else { after.line(node).into_iter().find(|it| before.has(*it)) };
        stored.map_or(before.role("owner"), |stored| self.before.by_roles(self.actor, stored))
    }

    fn manages(&self, org: i64) -> bool {
        self.held(Node::Org(org)).contains("policy:manage")
    }

    fn the_actor_gains_only_by_lifting_their_own_denies(&self) {
        let mut lifted = self.before.picture.clone();
        lifted.policies.retain(|_, policy| !self.manages(policy.org));
        let restored = lifted.restored();
        for node in lifted.nodes().into_iter().filter(|node| self.after.picture.is_live(*node)) {
            let had =
                if lifted.is_live(node) { &lifted } else { &restored }.at(self.before.now).shown(self.actor, node);
            let gained = &self.after.shown(self.actor, node) - &had;
            assert!(gained.is_empty(), "the actor gained {gained:?} on {} at {}", lifted.name(node), self.before.now);
        }
    }

    fn the_actor_holds_what_they_give_or_take(&self) {
        let (before, after) = (holdings(self.before), holdings(self.after));
        let (was, is) = (self.before.picture, self.after.picture);
        for (given, holding) in
            after.difference(&before).map(|it| (true, it)).chain(before.difference(&after).map(|it| (false, it)))
        {
            let Holding { at, holder, permissions, .. } = holding;
            let home =
                |picture: &Picture| picture.principals.get(holder.as_ref()?).and_then(|it| it.home.map(Node::Org));
            let is_account =
                holder.and_then(|id| was.principals.get(&id)).is_some_and(|it| it.kind == "serviceAccount");
            // What another tree gives a service account never stands in its managers' way.
            let is_foreign =
                is_account && was.has(*at) && home(was).is_some_and(|home| was.root(home) != was.root(*at));
            let holder_comes_or_goes = holder.is_some_and(|id| was.is_present(id) != is.is_present(id));
            // What is deleted takes its grants and shares with it, by the right to delete it.
            let is_deleted = !given && holding.needs.iter().any(|node| !is.is_live(*node));
            if !(is_deleted || is_foreign && holder_comes_or_goes) {
                let lacking = permissions - &self.held(*at);
                assert!(lacking.is_empty(), "the actor lacks {lacking:?} to give ({given}) or take {holding:?}");
            }
        }
    }

    fn the_actor_holds_what_they_offer_or_withdraw(&self) {
        let ([before, after], is) = (self.offers, self.after.picture);
        for (id, offer) in
            before.iter().chain(after).filter(|(id, _)| before.contains_key(id) != after.contains_key(id))
        {
            // An invitation goes with its role, its org and its inviter.
            let has_lapsed =
                before.contains_key(id) && (!is.is_live(Node::Org(offer.org)) || self.removed.contains(&offer.inviter));
            if is.has_role(&offer.role) && is.principals.contains_key(&offer.inviter) && !has_lapsed {
                let lacking = &self.before.picture.role(&offer.role) - &self.held(Node::Org(offer.org));
                assert!(lacking.is_empty(), "the actor lacks {lacking:?} to make or withdraw {offer:?}");
            }
        }
    }

    fn the_actor_could_have_deleted_each_thing_that_goes(&self) {
        let (before, after) = (self.before.picture, self.after.picture);
        for node in before.nodes().into_iter().filter(|node| before.is_live(*node) && !after.is_live(*node)) {
            let (at, permission) = match node {
                Node::Org(_) => (before.above(node).unwrap_or(node), "org:delete"),
                Node::Resource(_) => (node, "resource:delete"),
            };
            assert!(self.before.allowed(self.actor, at).contains(permission), "{} was deleted", before.name(node));
        }
    }

    fn no_exempt_principal_is_deleted(&self) {
        let (before, after) = (self.before.picture, self.after.picture);
        for policy in after.policies.values().filter(|policy| after.is_live(Node::Org(policy.org))) {
            let deleted = policy.except.iter().filter(|id| !after.principals.contains_key(id));
            for home in deleted.filter_map(|id| before.principals.get(id)?.home).map(Node::Org) {
                let binds = after.is_live(home) && after.root(home) == after.root(Node::Org(policy.org));
                assert!(!binds, "a principal that {policy:?} exempts was deleted");
            }
        }
    }

    /// Even where a deny hides that for now, or a share gave them as much.
    fn the_actor_s_roles_give_no_more_on_what_they_move(&self) {
        let (before, after) = (self.before.picture.restored(), self.after.picture.restored());
        let moved = before.nodes().into_iter().filter(|node| before.above(*node) != after.above(*node));
        for node in moved.filter(|node| !self.before.has_long_been_in_the_trash(*node)) {
            let [had, has] =
                [&before, &after].map(|it| acting_on(node, it.at(self.before.now).by_roles(self.actor, node)));
            assert!(has.is_subset(&had), "the actor's roles now give {:?} on {}", &has - &had, before.name(node));
        }
    }

    fn only_a_manager_of_a_deny_moves_anything_out_of_it(&self) {
        let (before, after) = (self.before.picture, self.after.picture);
        for deny in before.policies.values().filter(|policy| policy.kind == "deny" && !self.manages(policy.org)) {
            for node in before.nodes().into_iter().filter(|node| before.is_under(*node, deny.org)) {
                let is_stale = self.before.has_long_been_in_the_trash(node);
                assert!(is_stale || after.is_under(node, deny.org), "{} left a deny", before.name(node));
            }
        }
    }

    fn only_a_manager_of_a_deny_gives_it_new_managers(&self) {
        let (before, after) = (self.before.picture.restored(), self.after.picture.restored());
        let denies = after.policies.values().filter(|policy| policy.kind == "deny" && !self.manages(policy.org));
        for at in denies.map(|deny| Node::Org(deny.org)).filter(|at| !self.before.has_long_been_in_the_trash(*at)) {
            for person in after.people() {
                let [did, does] =
                    [&before, &after].map(|it| it.at(self.after.now).by_roles(person, at).contains("policy:manage"));
                assert!(did || !does, "{person} has come to manage the deny at {}", after.name(at));
            }
            for offer in self.offers[1].values().filter(|offer| self.after.now < offer.expires_at) {
                let [did, does] = [&before, &after]
                    .map(|it| it.is_under(at, offer.org) && it.role(&offer.role).contains("policy:manage"));
                assert!(did || !does, "{offer:?} has come to cover the deny at {}", after.name(at));
            }
        }
    }

    fn nothing_grows_past_a_quota_or_enters_against_a_type_policy(&self) {
        let (before, after) = (self.before.picture, self.after.picture);
        for (org, limits) in self.quotas.iter().filter(|(org, _)| before.is_live(Node::Org(**org))) {
            let count = |picture: &Picture, orgs: bool| {
                let nodes = picture.nodes().into_iter().filter(|node| matches!(node, Node::Org(_)) == orgs);
                nodes.filter(|node| picture.is_live(*node) && picture.is_under(*node, *org)).count()
            };
            for (limit, orgs) in limits.iter().zip([true, false]) {
                assert!(count(after, orgs) <= count(before, orgs).max(*limit), "a quota is passed at org {org}");
            }
        }
        for policy in after.policies.values().filter(|policy| policy.kind == "allowedTypes") {
            let is_inside = |picture: &Picture, node: Node| picture.is_live(node) && picture.is_under(node, policy.org);
            for (no, resource) in after.resources.iter().filter(|(_, resource)| !policy.types.contains(&resource.kind))
            {
                let node = Node::Resource(*no);
                let came_back_with_it =
                    !before.is_live(Node::Org(policy.org)) && before.has(node) && before.is_under(node, policy.org);
                let enters = is_inside(after, node) && !is_inside(before, node) && !came_back_with_it;
                assert!(!enters, "{} came under a policy that forbids its type", resource.name);
            }
        }
    }
}

/// Some permissions that a grant or share gives to someone now.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Holding {
    source: Uuid,
    at: Node,
    /// The principal that it is given to, or a member of that group. `None` for a share with an org.
    holder: Option<Uuid>,
    permissions: Set,
    /// What must be out of the trash for it to count.
    needs: Vec<Node>,
}

fn holdings(access: Access) -> BTreeSet<Holding> {
    let Access { picture, .. } = access;
    let holders = |id: Uuid| {
        let members = picture
            .memberships
            .iter()
            .filter(move |(member, group)| *group == id && access.is_in(*member, id))
            .map(|(member, _)| *member);
        members.chain([id]).filter(move |holder| picture.is_present(id) && picture.is_present(*holder)).map(Some)
    };
    let mut all = BTreeSet::new();
    for (source, grant) in picture.grants.iter().filter(|(_, grant)| access.lasts(grant.expires_at)) {
        let (at, permissions) = (Node::Org(grant.org), picture.role(&grant.role));
        let holding =
            |holder| Holding { source: *source, at, holder, permissions: permissions.clone(), needs: vec![at] };
        all.extend(holders(grant.holder).map(holding));
    }
    for (source, share) in picture.shares.iter().filter(|(_, share)| access.lasts(share.expires_at)) {
        let (at, permissions) = (Node::Resource(share.resource), picture.carried(&share.role));
        let holding = |holder, needs| Holding { source: *source, at, holder, permissions: permissions.clone(), needs };
        match share.with {
            With::Principal(id) => all.extend(holders(id).map(|holder| holding(holder, vec![at]))),
            With::Org(org) => all.extend([holding(None, vec![at, Node::Org(org)])]),
        }
    }
    all.retain(|holding| holding.needs.iter().all(|node| picture.is_live(*node)));
    all
}
