//! What putting back a grant and a share have in common.
//!
//! A grant or share is known here by what it gives to whom, and not by its id, which a merge or an earlier undo changes.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Node, Side, Table},
    ids::PrincipalId,
    role::RoleRef,
    time::Timestamp,
};
use orgtree_store::{phrase, phrases::Piece, undoing::Past};

use super::{Attempt, Undo, Why, back, ensure};

/// A role at an org or on a resource, for a principal or an org.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gift {
    pub at: Node,
    pub principal: Option<PrincipalId>,
    pub org: Option<i64>,
    pub role: RoleRef,
}

pub type Expiry = Option<Timestamp>;

/// Whether a gift was there, and until when.
pub struct Course<K> {
    pub before: Option<Expiry>,
    pub after: Option<Expiry>,
    pub now: Option<(K, Expiry)>,
    /// Whether a later change has dealt with what this one made of it.
    pub is_overtaken: bool,
}

/// Those to take away come first.
pub fn courses<K: Ord + Copy, V: PartialEq>(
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

pub enum Move<K> {
    Give(Expiry),
    Take(K),
}

impl Undo<'_> {
    pub fn next_move<K: Copy>(&mut self, gift: Gift, course: Course<K>) -> Attempt<Option<Move<K>>> {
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

    pub fn settle_gift(&mut self, gift: Gift, attempt: Attempt) {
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
}
