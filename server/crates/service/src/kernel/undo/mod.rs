//! What the undo of each kind of fact builds on.
//!
//! Each fact that the change edited goes back to its old value, if it still has the new one. Anything else is left as it
//! is, with the reason. The steps are played on the known facts as they are found, so that each can rely on those
//! before it. No right is checked and no law judged here: the result is a plan like any other.

pub mod holdings;

use std::collections::BTreeSet;

use orgtree_core::{
    change::{GrantFact, Node, OrgFact, Side},
    ids::{PolicyId, PrincipalId},
    numbers::{ChangeNo, OrgNo},
    permission::Permission,
    wire::{Handle, Operation},
};
use orgtree_store::{
    self as store,
    facts::select,
    phrase,
    phrases::{Phrase, Piece},
    undoing::{Edits, Past},
};

use super::change::Draft;
use crate::Result;

/// Why something is not reversed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Why {
    Hidden,
    Purged,
    InTrash,
    ChangedSince,
    Expired,
    Unusable,
    PersonLeft,
}

pub type Attempt<T = ()> = std::result::Result<T, Why>;

pub fn ensure(holds: bool, otherwise: Why) -> Attempt {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// The value to go back to. `None` if there is nothing to do.
pub fn back<T: PartialEq + Clone>(before: &T, after: &T, now: &T) -> Attempt<Option<T>> {
    if before == after || now == before {
        return Ok(None);
    }
    ensure(now == after, Why::ChangedSince).map(|()| Some(before.clone()))
}

/// Stored text has passed the same check before.
pub fn parsed<T: std::str::FromStr>(text: &str) -> Attempt<T> {
    text.parse().map_err(|_| Why::Unusable)
}

pub struct Undo<'a> {
    pub draft: Draft<'a>,
    /// The change's number in the journal.
    pub number: ChangeNo,
    /// Whether the caller made it. They need no log to know what they did.
    is_own: bool,
    pub purged: BTreeSet<Node>,
    /// One of these may be what an earlier undo set again, under a new id.
    pub newer_policies: BTreeSet<PolicyId>,
    pub operations: Vec<Operation>,
    pub irreversible: Vec<Phrase>,
    /// The reasons that are given once, with no word on what they concern.
    pub general_reasons: Vec<Why>,
}

pub fn sides<K, V>(edits: &[Past<K, V>]) -> impl Iterator<Item = &V> {
    edits.iter().flat_map(Past::sides)
}

impl<'a> Undo<'a> {
    /// For the journal's change with this number. Also returns its edits.
    pub async fn of(mut draft: Draft<'a>, number: ChangeNo) -> Result<(Self, Edits)> {
        let edits = store::undoing::edits(&mut draft.tx, number).await?;
        let purged = store::undoing::purged_since(&mut draft.tx, number, &edits.referenced.nodes).await?;
        let is_own = store::journal::actor(&mut draft.tx, number).await? == Some(draft.caller()?.id());
        let (newer_policies, operations, irreversible, general_reasons) = Default::default();
        let mut undo =
            Self { draft, number, is_own, purged, newer_policies, operations, irreversible, general_reasons };
        undo.load(&edits).await?;
        undo.draft.prepared_after = Some(number);
        let departures = undo.draft.departures().await?;
        undo.draft.learn_departures(departures).await?;
        Ok((undo, edits))
    }

    pub async fn load(&mut self, edits: &Edits) -> Result<()> {
        let nodes = &edits.referenced.nodes - &self.purged;
        let holders = BTreeSet::from_iter(sides(&edits.grants).map(|grant| grant.holder));
        let members = BTreeSet::from_iter(edits.memberships.iter().map(|edit| edit.key.member));
        let granting = BTreeSet::from_iter(sides(&edits.grants).map(GrantFact::org_no));
        let created = Vec::from_iter(edits.orgs.iter().filter(|edit| edit.before.is_none()).map(|edit| edit.key));
        let merged = deleted_orgs(edits);
        let handed_on = sides(&edits.grants).filter(|grant| merged.contains(&grant.org_no())).map(|grant| grant.holder);
        let selections = [
            select::orgs(&Vec::from_iter(nodes.iter().filter_map(|node| node.org_no()))),
            select::principals(&Vec::from_iter(edits.referenced.principals.clone())),
            select::roles(&Vec::from_iter(edits.referenced.roles.clone())),
            select::memberships_of(&Vec::from_iter(members)),
            select::grants_at(&Vec::from_iter(granting)).held_by(Some(&Vec::from_iter(holders))),
            select::grants(&Vec::from_iter(edits.grants.iter().map(|edit| edit.key))),
            select::shares(&Vec::from_iter(edits.shares.iter().map(|edit| edit.key))),
            select::grants_to(&Vec::from_iter(handed_on)),
            select::grants_at(&created),
            select::principals_at(&created),
            select::roles_at(&created),
            select::shares_with_orgs(&created),
        ];
        self.draft.load(selections).await?;
        self.draft.load_nested(&Vec::from_iter(nodes.iter().filter_map(|node| node.resource_no()))).await?;
        let policies = Vec::from_iter(self.draft.change.policies().iter(Side::Before).map(|(id, _)| id));
        self.newer_policies = store::undoing::policies_set_since(&mut self.draft.tx, self.number, &policies).await?;
        let identities = self.draft.caller()?.subject.identities().collect();
        let grants = store::grants::held_at_deleted_roots(&mut self.draft.tx, identities).await?;
        self.draft.change.count_grants(grants.iter().map(|grant| grant.fact()));
        Ok(())
    }

    /// That something is still there, in the trash or not, and that the caller sees it.
    pub fn shown(&self, node: Node) -> Attempt {
        let change = &self.draft.change;
        ensure(!self.purged.contains(&node) && change.before().exists(node), Why::Purged)?;
        ensure(change.sees(node), Why::Hidden)?;
        ensure(!change.before().is_gone(node), Why::Purged)
    }

    /// That, and that they may read its past.
    pub fn audited(&self, node: Node) -> Attempt {
        self.shown(node)?;
        ensure(self.is_own || self.draft.change.granted(node).has(&Permission::AuditRead), Why::Hidden)
    }

    /// That something can be put there.
    pub fn open(&self, node: Node) -> Attempt {
        self.shown(node)?;
        ensure(self.draft.change.after().is_live(node), Why::InTrash)
    }

    /// That who holds something there may be told, and changed.
    pub fn members_changeable(&self, node: Node) -> Attempt {
        self.audited(node)?;
        ensure(self.draft.change.granted(node).has(&Permission::MemberRead), Why::Hidden)?;
        self.open(node)
    }

    pub fn handle(&self, org: OrgNo) -> Attempt<Handle> {
        Ok(self.draft.change.before().org_fact(org).ok_or(Why::Purged)?.id.into())
    }

    pub fn piece(&self, node: Node) -> Piece {
        let before = self.draft.change.before();
        let piece = match node {
            Node::Org(no) => before.org(no).map(|org| org.id.into()),
            Node::Resource(no) => before.resource(no).map(|resource| resource.id.into()),
        };
        piece.filter(|_| !self.purged.contains(&node)).unwrap_or_else(|| "something".into())
    }

    /// Notes a failure. `what` is a clause, such as "Sales is not moved back".
    pub fn settle(&mut self, attempt: Attempt, what: impl FnOnce(&Self) -> Phrase) {
        let Err(why) = attempt else { return };
        let reason = match why {
            Why::Hidden => "Some of the change concerns what you cannot see or whose log you may not read, and stays",
            Why::Purged => "Some of what the change concerns has been removed for good, and cannot come back",
            Why::InTrash => ": it, or what it would go back to, is in the trash",
            Why::ChangedSince => ": that would overwrite a later change",
            Why::Expired => ": it would have ended by now",
            Why::PersonLeft => ": they have since been removed from there",
            Why::Unusable => ": a role, group or account that it needs can no longer be used there",
        };
        if !matches!(why, Why::Hidden | Why::Purged) {
            self.irreversible.push([what(self), phrase![reason]].concat());
        } else if !self.general_reasons.contains(&why) {
            self.general_reasons.push(why);
            self.irreversible.insert(0, phrase![reason]);
        }
    }

    /// That someone has not been removed since, from where something held at this node would reach.
    pub fn has_stayed(&self, person: PrincipalId, at: Node) -> Attempt {
        ensure(self.draft.change.left_at(person, at).is_none(), Why::PersonLeft)
    }

    pub fn can_hold(&self, id: PrincipalId, at: Node) -> bool {
        let after = self.draft.change.after();
        after.principal_is_live(id) && after.can_use_principal(id, at)
    }
}

/// Those that the change deleted or merged.
pub fn deleted_orgs(edits: &Edits) -> BTreeSet<OrgNo> {
    let is_deleted = |org: &Option<OrgFact>| org.as_ref().is_some_and(|org| org.deleted_at.is_some());
    edits.orgs.iter().filter(|edit| is_deleted(&edit.after) && !is_deleted(&edit.before)).map(|edit| edit.key).collect()
}
