//! What principals hold: grants, shares and memberships.

use super::{Fact, Link};
use crate::{
    change::{
        Change, GrantFact, Membership, MembershipFact, Node, Recorded, Referent, ShareFact, SharedWith, Table,
        token::TokenParts,
    },
    ids::{GrantId, ShareId},
    time::Timestamp,
};

impl Fact for GrantFact {
    const NAME: &'static str = "grant";
    type Key = GrantId;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.grants
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.grants
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Grant(key, self)
    }

    fn links(&mut self, _: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        [Link::Org(&mut self.org), Link::Principal(self.holder), Link::Role(self.role)].into_iter().for_each(visit);
    }

    fn referents(&self, _: Self::Key) -> Vec<Referent> {
        let (org, role) = (Node::Org(self.org), Referent::of(Link::Role(self.role)));
        [org.into(), self.holder.into(), Referent::HolderAt(org, self.holder)].into_iter().chain(role).collect()
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for (side, grant) in change.grants.edits().flat_map(|edit| edit.sides()) {
            let holder = token.person(grant.holder);
            token.add(("grant", side, token.org(grant.org), holder, token.role(grant.role), grant.expires_at));
        }
    }

    fn expiry(&mut self) -> Option<&mut Option<Timestamp>> {
        Some(&mut self.expires_at)
    }
}

impl Fact for ShareFact {
    const NAME: &'static str = "share";
    type Key = ShareId;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.shares
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.shares
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Share(key, self)
    }

    fn links(&mut self, _: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        let recipient = match &mut self.with {
            SharedWith::Principal(id) => Link::Principal(*id),
            SharedWith::Org(org) => Link::Org(org),
        };
        [recipient, Link::Resource(&mut self.resource), Link::Role(self.role)].into_iter().for_each(visit);
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for (side, share) in change.shares.edits().flat_map(|edit| edit.sides()) {
            let with = match share.with {
                SharedWith::Org(no) => SharedWith::Org(token.org(no)),
                SharedWith::Principal(id) => SharedWith::Principal(token.principal(id)),
            };
            token.add(("share", side, token.resource(share.resource), with, token.role(share.role), share.expires_at));
        }
    }

    fn expiry(&mut self) -> Option<&mut Option<Timestamp>> {
        Some(&mut self.expires_at)
    }

    fn index(&self, key: Self::Key, change: &mut Change) {
        change.shares_on.entry(self.resource).or_default().insert(key);
    }
}

/// What the journal has for a membership with no end.
const LASTING: &str = "true";

impl Fact for MembershipFact {
    const NAME: &'static str = "membership";
    type Key = Membership;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.memberships
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        change.bare_memberships.take();
        &mut change.memberships
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        if self.expires_at.is_some() { Recorded::ExpiringMembership(key, self) } else { Recorded::Membership(key) }
    }

    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        [key.member, key.group].into_iter().map(Link::Principal).for_each(visit);
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for edit in change.memberships.edits() {
            let key = Membership { member: token.principal(edit.key.member), group: token.principal(edit.key.group) };
            token.add(("membership", key, edit.after.map(|_| ())));
            for (side, end) in edit.sides().filter_map(|(side, fact)| Some((side, fact.expires_at?))) {
                token.add(("membership ends", side, key, end));
            }
        }
    }

    fn expiry(&mut self) -> Option<&mut Option<Timestamp>> {
        Some(&mut self.expires_at)
    }

    fn to_json(&self) -> String {
        self.expires_at.map_or(LASTING.into(), |_| serde_json::json!(self).to_string())
    }

    fn from_json(json: &str) -> Option<Self> {
        if json == LASTING { Some(Self::default()) } else { serde_json::from_str(json).ok() }
    }
}
