//! The roles, shares and memberships that a change makes end at another time.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Change, Membership, Node, Table},
    ids::PrincipalId,
    permission::Permission,
    time::{Timestamp, ends_sooner},
    wire::ExpiryChange,
};

use super::{Draft, preview::cut};
use crate::Result;

type End = Option<Timestamp>;

/// Each fact whose end changes, with the old end and the new. `read` says what a fact gives and until when, since
/// one that is removed and given again has another key.
fn moved_ends<K: Ord + Copy, V: PartialEq, H: Ord>(
    table: &Table<K, V>,
    read: fn(K, &V) -> (H, End),
) -> Vec<(H, End, End)> {
    let removed = table.edits().filter(|edit| edit.after.is_none());
    let removed = BTreeMap::from_iter(removed.filter_map(|edit| Some(read(edit.key, edit.before?))));
    let ends = table.edits().filter_map(|edit| {
        let (held, new) = read(edit.key, edit.after?);
        let old = edit.before.map(|before| read(edit.key, before).1).or_else(|| removed.get(&held).copied())?;
        (old != new).then_some((held, old, new))
    });
    ends.collect()
}

/// One role, share or membership whose end moves.
struct Moved {
    /// Such as "The role Editor of Ann at Sales".
    what: String,
    holder: Option<PrincipalId>,
    role_name: Option<String>,
    group: Option<PrincipalId>,
    place: Node,
    old: End,
    new: End,
}

impl Draft<'_> {
    /// Those at the nodes that `is_told` takes. They are read from `ends`, or without it from this change.
    pub(super) async fn expiry_changes(
        &mut self,
        ends: Option<&Change>,
        is_told: impl Fn(Node) -> bool,
    ) -> Result<(Vec<ExpiryChange>, u64)> {
        let mut found = self.moved_ends(ends.unwrap_or(&self.change))?;
        found.retain(|moved| is_told(moved.place));
        found.sort_by_cached_key(|moved| (!ends_sooner(moved.old, moved.new), moved.what.clone()));
        let (found, more) = cut(found);
        let people = self.references(found.iter().flat_map(|it| [it.holder, it.group]).flatten().collect()).await?;
        let is_past = self.change.actor().is_none();
        let entry = |Moved { what, holder, role_name, group, place, old, new }| {
            let is = if is_past { "was set to" } else { "will" };
            let will = new.map_or(format!("{is} have no end"), |end| format!("{is} end at {}", end.readable()));
            let was = match old {
                None if is_past => "It had no end".into(),
                None => "It has no end now".into(),
                Some(end) if !is_past && end <= self.change.now() => format!("It ended at {}", end.readable()),
                Some(end) => format!("It was to end at {}", end.readable()),
            };
            ExpiryChange {
                detail: format!("{what} {will}. {was}."),
                principal: holder.and_then(|id| people.get(&id).cloned()),
                role_name,
                place: self.shown_place(place),
                group: group.and_then(|id| people.get(&id).cloned()),
                before: old,
                after: new,
                lasts_longer: ends_sooner(old, new),
            }
        };
        Ok((found.into_iter().map(entry).collect(), more))
    }

    fn moved_ends(&self, ends: &Change) -> Result<Vec<Moved>> {
        let change = &self.change;
        let shown = |id: PrincipalId, at: Node| change.granted(at).has(&Permission::MemberRead).then_some(id);
        let name = |id: Option<PrincipalId>| id.map_or("someone", |id| self.person_name(id));
        let mut found = Vec::new();
        for ((org, holder, role), old, new) in
            moved_ends(ends.grants(), |_, it| ((it.org, it.holder, it.role), it.expires_at))
        {
            let place = Node::Org(org);
            let holder = shown(holder, place);
            let role = self.role(role)?.name;
            let what = format!("The role {role} of {} at {}", name(holder), self.name(place));
            found.push(Moved { what, holder, role_name: Some(role), group: None, place, old, new });
        }
        for ((resource, principal, org, role), old, new) in moved_ends(ends.shares(), |_, it| {
            ((it.resource, it.with.principal(), it.with.org(), it.role), it.expires_at)
        }) {
            let place = Node::Resource(resource);
            let holder = principal.and_then(|id| shown(id, place));
            let recipient = org.map_or(name(holder), |org| change.called(Node::Org(org)));
            let role = self.role(role)?.name;
            let what = format!("The share of {} with {recipient} as {role}", self.name(place));
            found.push(Moved { what, holder, role_name: Some(role), group: None, place, old, new });
        }
        for (Membership { member, group }, old, new) in
            moved_ends(ends.membership_facts(), |held, it| (held, it.expires_at))
        {
            let what = format!("The membership of {} in {}", name(Some(member)), name(Some(group)));
            let home = change.before().principal(group).and_then(|group| group.home).map(Node::Org);
            found.extend(home.map(|place| Moved {
                what,
                holder: Some(member),
                role_name: None,
                group: Some(group),
                place,
                old,
                new,
            }));
        }
        Ok(found)
    }
}
