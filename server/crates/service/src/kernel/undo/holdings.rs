//! What putting back a grant and a share have in common.
//!
//! A grant or share is known here by what it gives to whom, and not by its id, which a merge or an earlier undo changes.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Node, Side, Table},
    ids::PrincipalId,
    numbers::OrgNo,
    role::RoleRef,
    time::Timestamp,
};
use orgtree_store::{phrase, phrases::Piece, undoing::Past};

use super::{Attempt, Undo, Why, back, ensure};

/// A role at an org or on a resource, for a principal or an org.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holding {
    pub at: Node,
    pub principal: Option<PrincipalId>,
    pub org: Option<OrgNo>,
    pub role: RoleRef,
}

pub type Expiry = Option<Timestamp>;

/// Whether a holding was there, and until when.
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
    holding: fn(&V) -> (Holding, Expiry),
) -> Vec<(Holding, Course<K>)> {
    let before = BTreeMap::from_iter(edits.iter().filter_map(|edit| edit.before.as_ref().map(holding)));
    let after = BTreeMap::from_iter(edits.iter().filter_map(|edit| edit.after.as_ref().map(holding)));
    let now = BTreeMap::from_iter(stored.iter(Side::Before).map(|(id, fact)| (holding(fact).0, (id, holding(fact).1))));
    // What took a holding's place: the same grant or share, or another role of the same holder there.
    let place = |holding: &Holding| (holding.at, holding.principal, holding.org);
    let is_lost = |(holding, end): &(Holding, Expiry)| now.get(holding).map(|(_, now)| now) != Some(end);
    let given = after.iter().filter(|(holding, _)| !before.contains_key(holding));
    let unsettled = BTreeSet::from_iter(
        given.filter(|(holding, end)| is_lost(&(**holding, **end))).map(|(holding, _)| place(holding)),
    );
    let mut overtaken = BTreeSet::new();
    for Past { key, before, after } in edits {
        let [was, became, is] =
            [before.as_ref(), after.as_ref(), stored.get(Side::Before, *key)].map(|it| it.map(holding));
        if let Some((became, _)) = became.filter(is_lost) {
            overtaken.extend(was.map(|(was, _)| was));
            overtaken.extend(is.filter(|(is, _)| Some(*is) != was.map(|(was, _)| was)).map(|_| became));
        }
    }
    let course = |holding: &Holding| {
        let before = before.get(holding).copied();
        let after = after.get(holding).copied();
        let now = now.get(holding).copied();
        let is_overtaken = overtaken.contains(holding) || (after.is_none() && unsettled.contains(&place(holding)));
        (*holding, Course { before, after, now, is_overtaken: is_overtaken && now.is_none() })
    };
    after.keys().filter(|holding| !before.contains_key(holding)).chain(before.keys()).map(course).collect()
}

pub enum Move<K> {
    Give(Expiry),
    Take(K),
}

impl Undo<'_> {
    pub fn next_move<K: Copy>(&mut self, holding: Holding, course: Course<K>) -> Attempt<Option<Move<K>>> {
        self.audited(holding.at)?;
        ensure(!holding.org.is_some_and(|org| self.purged.contains(&org.node())), Why::Purged)?;
        ensure(!course.is_overtaken, Why::ChangedSince)?;
        let Some(wanted) = back(&course.before, &course.after, &course.now.map(|(_, end)| end))? else {
            // It may be gone only because a merge has moved it.
            return if course.before.is_none() { self.open(holding.at).map(|()| None) } else { Ok(None) };
        };
        self.members_changeable(holding.at)?;
        let take = course.now.map(|(id, _)| Move::Take(id));
        let Some(expires_at) = wanted else { return Ok(take) };
        if !self.draft.change.now().is_within(expires_at) {
            self.settle_holding(holding, Err(Why::Expired));
            return Ok(take);
        }
        holding.principal.map(|person| self.has_stayed(person, holding.at)).transpose()?;
        holding.org.map(|org| self.open(org.node())).transpose()?;
        let after = self.draft.change.after();
        let is_usable = after.role(holding.role).is_some()
            && after.can_use_role(holding.role, holding.at)
            && holding.principal.is_none_or(|id| self.can_hold(id, holding.at))
            && holding.org.is_none_or(|org| after.root(org.node()) == after.root(holding.at));
        ensure(is_usable, Why::Unusable).map(|()| Some(Move::Give(expires_at)))
    }

    pub fn settle_holding(&mut self, holding: Holding, attempt: Attempt) {
        self.settle(attempt, |undo| {
            let holder = holding.principal.map(Piece::Recipient).or(holding.org.map(|org| undo.piece(org.node())));
            let place = phrase![if holding.at.org().is_some() { " at " } else { " on " }, undo.piece(holding.at)];
            [
                phrase!["The role ", holding.role, " of "],
                Vec::from_iter(holder),
                place,
                phrase![" is not put back as it was"],
            ]
            .concat()
        });
    }
}
