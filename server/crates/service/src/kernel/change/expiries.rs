//! The roles, shares and memberships that a change makes end at another time.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Node, Table},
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

impl Draft<'_> {
    pub(super) async fn expiry_changes(&mut self) -> Result<(Vec<ExpiryChange>, u64)> {
        let change = &self.change;
        let shown = |id: PrincipalId, at: Node| change.granted(at).has(&Permission::MemberRead).then_some(id);
        let name = |id: Option<PrincipalId>| id.map_or("someone", |id| self.person_name(id));
        let mut found = Vec::new();
        for ((org, holder, role), old, new) in
            moved_ends(change.grants(), |_, it| ((it.org, it.holder, it.role), it.expires_at))
        {
            let holder = shown(holder, Node::Org(org));
            let what =
                format!("The role {} of {} at {}", self.role(role)?.name, name(holder), self.name(Node::Org(org)));
            found.push((what, holder, old, new));
        }
        for ((resource, principal, org, role), old, new) in moved_ends(change.shares(), |_, it| {
            ((it.resource, it.with.principal(), it.with.org(), it.role), it.expires_at)
        }) {
            let principal = principal.and_then(|id| shown(id, Node::Resource(resource)));
            let recipient = org.map_or(name(principal), |org| change.called(Node::Org(org)));
            let what = format!(
                "The share of {} with {recipient} as {}",
                self.name(Node::Resource(resource)),
                self.role(role)?.name
            );
            found.push((what, principal, old, new));
        }
        for (held, old, new) in moved_ends(change.membership_facts(), |held, it| (held, it.expires_at)) {
            let what = format!("The membership of {} in {}", name(Some(held.member)), self.person_name(held.group));
            found.push((what, Some(held.member), old, new));
        }
        found.sort_by_cached_key(|(what, _, old, new)| (!ends_sooner(*old, *new), what.clone()));
        let (found, more) = cut(found);
        let people = self.references(found.iter().filter_map(|(_, who, ..)| *who).collect()).await?;
        let entry = |(what, who, before, after): (String, Option<PrincipalId>, End, End)| {
            let will = after.map_or("will have no end".into(), |end| format!("will end at {}", end.readable()));
            let was = match before {
                None => "It has no end now".into(),
                Some(end) if end <= self.change.now() => format!("It ended at {}", end.readable()),
                Some(end) => format!("It was to end at {}", end.readable()),
            };
            let principal = who.and_then(|id| people.get(&id).cloned());
            ExpiryChange {
                detail: format!("{what} {will}. {was}."),
                principal,
                before,
                after,
                lasts_longer: ends_sooner(before, after),
            }
        };
        Ok((found.into_iter().map(entry).collect(), more))
    }
}
