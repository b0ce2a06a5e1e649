//! The tree as a plan would leave it: today's orgs, seen through the plan's outline.

use std::collections::BTreeMap;

use orgtree_core::{
    ids::OrgId,
    permission::Permissions,
    time::Timestamp,
    wire::{Fate, Handle, Org, Outline, OutlinedOrg},
};

#[derive(Clone, PartialEq)]
pub struct PlannedTree {
    changed: BTreeMap<OrgId, OutlinedOrg>,
    /// The changed orgs under each parent.
    arrivals: BTreeMap<Option<OrgId>, Vec<OrgId>>,
    /// How many of each org's children of today are changed.
    departures: BTreeMap<OrgId, u64>,
}

impl PlannedTree {
    pub fn new(outline: Outline) -> Self {
        let mut planned_tree =
            Self { changed: BTreeMap::new(), arrivals: BTreeMap::new(), departures: BTreeMap::new() };
        for org in outline.orgs {
            planned_tree.arrivals.entry(org.ancestors.last().map(|parent| parent.id)).or_default().push(org.id);
            org.parent_today.iter().for_each(|parent| *planned_tree.departures.entry(parent.id).or_default() += 1);
            planned_tree.changed.insert(org.id, org);
        }
        planned_tree
    }

    pub fn changes(&self) -> impl Iterator<Item = &OutlinedOrg> {
        self.changed.values()
    }

    pub fn change(&self, id: OrgId) -> Option<&OutlinedOrg> {
        self.changed.get(&id)
    }

    pub fn fate(&self, id: OrgId) -> Fate {
        self.change(id).map_or(Fate::Kept, |org| org.fate)
    }

    /// Whether the plan deletes it, or an org above it. It has been `placed`.
    pub fn is_gone(&self, org: &Org) -> bool {
        org.ancestors.iter().map(|above| above.id).chain([org.id]).any(|id| self.fate(id) == Fate::Deleted)
    }

    /// What an operation calls it.
    pub fn handle(&self, id: OrgId) -> Handle {
        self.change(id).and_then(|org| org.r#ref.as_ref()?.parse().ok()).map_or(id.into(), Handle::Ref)
    }

    /// An org that the plan changes. Nobody has rights at it, since it is not there yet.
    pub fn org(&self, id: OrgId) -> Option<Org> {
        let OutlinedOrg { name, key, ancestors, children_today, .. } = self.change(id)?.clone();
        Some(Org {
            id,
            name,
            key,
            parent_org_id: ancestors.last().map(|parent| parent.id),
            depth: ancestors.len() as u32 + 1,
            ancestors,
            child_count: self.child_count(id, children_today),
            permissions: Permissions::default(),
            denied: Permissions::default(),
            billing_org_id: None,
            created_at: Timestamp(0),
            version: 0,
        })
    }

    pub fn arrivals(&self, parent: Option<OrgId>) -> impl Iterator<Item = Org> {
        self.arrivals.get(&parent).into_iter().flatten().filter_map(|id| self.org(*id))
    }

    /// A deleted org counts, since it stays on show with its mark.
    pub fn child_count(&self, id: OrgId, today: u64) -> u64 {
        if self.fate(id) == Fate::Deleted {
            return 0;
        }
        let arrivals = self.arrivals.get(&Some(id)).map_or(0, Vec::len) as u64;
        today.saturating_sub(self.departures.get(&id).copied().unwrap_or(0)) + arrivals
    }

    /// With the name and the ancestors that it would have. Doing it twice changes nothing more.
    pub fn placed(&self, mut org: Org) -> Org {
        if let Some(changed) = self.org(org.id) {
            return changed;
        }
        let lowest = org.ancestors.iter().enumerate().rev().find_map(|(at, above)| Some((at, self.org(above.id)?)));
        if let Some((at, above)) = lowest {
            org.ancestors.splice(..=at, above.ancestors.iter().cloned().chain([above.reference()]));
        }
        org
    }
}
