//! Putting back grants, shares and memberships.
//!
//! A grant or share is known here by what it gives to whom, and not by its id, which a merge or an earlier undo changes.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{GrantFact, Membership, Node, ShareFact, Side, Table},
    ids::PrincipalId,
    role::RoleRef,
    time::Timestamp,
    wire::Operation,
};
use orgtree_store::{
    phrase,
    phrases::Piece,
    undoing::{Edits, Past},
};

use super::{Attempt, Undo, Why, back, ensure, tree::deleted_orgs};

/// A role at an org or on a resource, for a principal or an org.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Gift {
    at: Node,
    principal: Option<PrincipalId>,
    org: Option<i64>,
    role: RoleRef,
}

type Expiry = Option<Timestamp>;

fn of_grant(grant: &GrantFact) -> (Gift, Expiry) {
    (Gift { at: Node::Org(grant.org), principal: Some(grant.holder), org: None, role: grant.role }, grant.expires_at)
}

fn of_share(share: &ShareFact) -> (Gift, Expiry) {
    let (principal, org) = (share.with.principal(), share.with.org());
    (Gift { at: Node::Resource(share.resource), principal, org, role: share.role }, share.expires_at)
}

/// Whether a gift was there, and until when.
struct Course<K> {
    before: Option<Expiry>,
    after: Option<Expiry>,
    now: Option<(K, Expiry)>,
    /// Whether a later change has dealt with what this one made of it.
    is_overtaken: bool,
}

/// Those to take away come first.
fn courses<K: Ord + Copy, V: PartialEq>(
    edits: &[Past<K, V>],
    stored: &Table<K, V>,
    gift: fn(&V) -> (Gift, Expiry),
) -> Vec<(Gift, Course<K>)> {
    let before = BTreeMap::from_iter(edits.iter().filter_map(|edit| edit.before.as_ref().map(gift)));
    let after = BTreeMap::from_iter(edits.iter().filter_map(|edit| edit.after.as_ref().map(gift)));
    let now = BTreeMap::from_iter(stored.iter(Side::Before).map(|(id, fact)| (gift(fact).0, (id, gift(fact).1))));
    // What took a gift's place: the same grant or share, or another role of the same holder there.
    let place = |gift: &Gift| (gift.at, gift.principal, gift.org);
    let is_lost = |(gift, end): &(Gift, Expiry)| now.get(gift).map(|(_, now)| now) != Some(end);
    let given = after.iter().filter(|(gift, _)| !before.contains_key(gift));
    let unsettled =
        BTreeSet::from_iter(given.filter(|(gift, end)| is_lost(&(**gift, **end))).map(|(gift, _)| place(gift)));
    let mut overtaken = BTreeSet::new();
    for Past { key, before, after } in edits {
        let [was, became, is] =
            [before.as_ref(), after.as_ref(), stored.get(Side::Before, *key)].map(|it| it.map(gift));
        if let Some((became, _)) = became.filter(is_lost) {
            overtaken.extend(was.map(|(was, _)| was));
            overtaken.extend(is.filter(|(is, _)| Some(*is) != was.map(|(was, _)| was)).map(|_| became));
        }
    }
    let course = |gift: &Gift| {
        let (before, after, now) = (before.get(gift).copied(), after.get(gift).copied(), now.get(gift).copied());
        let is_overtaken = overtaken.contains(gift) || (after.is_none() && unsettled.contains(&place(gift)));
        (*gift, Course { before, after, now, is_overtaken: is_overtaken && now.is_none() })
    };
    after.keys().filter(|gift| !before.contains_key(gift)).chain(before.keys()).map(course).collect()
}

enum Move<K> {
    Give(Expiry),
    Take(K),
}

impl Undo<'_> {
    pub(super) fn hand_back(&mut self, edits: &Edits) {
        let (merged, grants) = (deleted_orgs(edits), self.draft.change.grants().iter(Side::Before));
        let held = BTreeSet::from_iter(grants.map(|(_, grant)| (Some(grant.holder), grant.role)));
        for (gift, mut course) in courses(&edits.grants, self.draft.change.grants(), of_grant) {
            // A merge drops a role that its holder has at the heir too. They may have lost that since.
            let was_merged = gift.at.org().is_some_and(|org| merged.contains(&org));
            course.is_overtaken |= was_merged && !held.contains(&(gift.principal, gift.role));
            let attempt = self.next_move(gift, course).and_then(|next| {
                let operation = match (next, gift.at.org().zip(gift.principal)) {
                    (Some(Move::Take(id)), _) => {
                        self.draft.change.set_grant(id, None);
                        Operation::RemoveMember { grant_id: id.into() }
                    }
                    (Some(Move::Give(expires_at)), Some((org, principal_id))) => Operation::AddMember {
                        org_id: self.handle(org)?,
                        principal_id,
                        role: gift.role,
                        expires_at,
                        r#ref: None,
                    },
                    _ => return Ok(()),
                };
                self.operations.push(operation);
                Ok(())
            });
            self.settle_gift(gift, attempt);
        }
        for (gift, course) in courses(&edits.shares, self.draft.change.shares(), of_share) {
            let attempt = self.next_move(gift, course).and_then(|next| {
                let resource = gift.at.resource().and_then(|no| Some(self.draft.change.before().resource(no)?.id));
                let operation = match (next, resource) {
                    (Some(Move::Take(id)), _) => {
                        self.draft.change.set_share(id, None);
                        Operation::DeleteShare { share_id: id.into() }
                    }
                    (Some(Move::Give(expires_at)), Some(resource_id)) => Operation::CreateShare {
                        resource_id,
                        org_id: gift.org.map(|org| self.handle(org)).transpose()?,
                        principal_id: gift.principal,
                        role: gift.role,
                        expires_at,
                        r#ref: None,
                    },
                    _ => return Ok(()),
                };
                self.operations.push(operation);
                Ok(())
            });
            self.settle_gift(gift, attempt);
        }
        for Past { key, before, .. } in &edits.memberships {
            let attempt = self.rejoin(*key, before.is_some());
            self.settle(attempt, |_| {
                phrase!["Whether ", Piece::Recipient(key.member), " is in ", key.group, " is not put back"]
            });
        }
    }

    fn next_move<K: Copy>(&mut self, gift: Gift, course: Course<K>) -> Attempt<Option<Move<K>>> {
        self.audited(gift.at)?;
        ensure(!gift.org.is_some_and(|org| self.purged.contains(&Node::Org(org))), Why::Purged)?;
        ensure(!course.is_overtaken, Why::ChangedSince)?;
        let Some(wanted) = back(&course.before, &course.after, &course.now.map(|(_, end)| end))? else {
            // It may be gone only because a merge has handed it on.
            return if course.before.is_none() { self.open(gift.at).map(|()| None) } else { Ok(None) };
        };
        self.staffed(gift.at)?;
        let take = course.now.map(|(id, _)| Move::Take(id));
        let Some(expires_at) = wanted else { return Ok(take) };
        if !self.draft.change.now().is_within(expires_at) {
            self.settle_gift(gift, Err(Why::Expired));
            return Ok(take);
        }
        gift.org.map(|org| self.open(Node::Org(org))).transpose()?;
        let after = self.draft.change.after();
        let is_usable = after.role(gift.role).is_some()
            && after.can_use_role(gift.role, gift.at)
            && gift.principal.is_none_or(|id| self.can_hold(id, gift.at))
            && gift.org.is_none_or(|org| after.root(Node::Org(org)) == after.root(gift.at));
        ensure(is_usable, Why::Unusable).map(|()| Some(Move::Give(expires_at)))
    }

    fn settle_gift(&mut self, gift: Gift, attempt: Attempt) {
        self.settle(attempt, |undo| {
            let holder = gift.principal.map(Piece::Recipient).or(gift.org.map(|org| undo.piece(Node::Org(org))));
            let place = phrase![if gift.at.org().is_some() { " at " } else { " on " }, undo.piece(gift.at)];
            [
                phrase!["The role ", gift.role, " of "],
                Vec::from_iter(holder),
                place,
                phrase![" is not put back as it was"],
            ]
            .concat()
        });
    }

    fn rejoin(&mut self, membership: Membership, was_member: bool) -> Attempt {
        let (change, Membership { member: principal_id, group: group_id }) = (&self.draft.change, membership);
        let Some(home) = change.after().principal(group_id).and_then(|group| group.home) else {
            return ensure(!was_member, Why::Purged);
        };
        self.audited(Node::Org(home))?;
        if change.memberships().get(Side::Before, membership).is_some() == was_member {
            return Ok(());
        }
        self.staffed(Node::Org(home))?;
        ensure(!was_member || change.after().principal_is_live(principal_id), Why::Unusable)?;
        self.operations.push(match was_member {
            true => Operation::AddGroupMember { group_id, principal_id },
            false => Operation::RemoveGroupMember { group_id, principal_id },
        });
        Ok(())
    }
}
