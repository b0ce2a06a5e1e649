//! What principals hold: grants, shares and memberships.

use super::{Fact, Link};
use crate::{
    change::{Change, GrantFact, Membership, Recorded, ShareFact, SharedWith, Table, token::TokenParts},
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

    fn confirm(change: &Change, token: &mut TokenParts) {
        for (side, grant) in change.grants.edits().flat_map(|edit| edit.sides()) {
            token.add(("grant", side, token.org(grant.org), token.person(grant.holder), grant.role, grant.expires_at));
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
            let with = share.with.org().map_or(share.with, |no| SharedWith::Org(token.org(no)));
            token.add(("share", side, share.resource, with, share.role, share.expires_at));
        }
    }

    fn expiry(&mut self) -> Option<&mut Option<Timestamp>> {
        Some(&mut self.expires_at)
    }

    fn index(&self, key: Self::Key, change: &mut Change) {
        change.shares_on.entry(self.resource).or_default().insert(key);
    }
}

/// A membership's value. Its key says all that there is to say.
pub type IsMember = ();

impl Fact for IsMember {
    const NAME: &'static str = "membership";
    type Key = Membership;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.memberships
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.memberships
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Membership(key)
    }

    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        [key.member, key.group].into_iter().map(Link::Principal).for_each(visit);
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        change.memberships.edits().for_each(|edit| token.add(("membership", edit.key, edit.after)));
    }

    fn to_json(&self) -> String {
        "true".into()
    }

    fn from_json(_: &str) -> Option<Self> {
        Some(())
    }
}
