//! A planned change to a tree's shape, and where it leaves everything. Moves, deletions and imports are all one.
//!
//! This is for planning with paths alone. A [`Change`](crate::change::Change) also knows who holds what.
#![allow(deprecated)]

use std::collections::{BTreeMap, BTreeSet};

use super::impact::Shift;
pub use crate::policy::Delta;
use crate::{access::Item, path::Path, wire::Counts};

/// Stands for "any resource" in a lineage. No stored resource has this number.
const ANY_RESOURCE: i64 = 0;

#[derive(Clone, Debug)]
struct Step {
    shift: Shift,
    /// Everything at and below the item now.
    counts: Counts,
}

/// The steps of one atomic change. A step inside another's subtree overrides it for its own part.
#[derive(Clone, Debug, Default)]
#[deprecated = "use `change::Change`, which also knows who holds what"]
pub struct Reshape {
    orgs: BTreeMap<i64, Step>,
    resources: BTreeMap<i64, Step>,
    /// By the org whose own resources all go to another.
    emptied: BTreeMap<i64, Step>,
    /// What is created directly in each org, by that org's final path.
    created: Vec<(Path, Counts)>,
}

impl Reshape {
    /// `to` is the org's own path in the final tree, or `None` to delete it.
    pub fn org(&mut self, from: &Path, to: Option<Path>, counts: Counts) {
        let shift = Shift { before: Item::org(from), after: to.as_ref().map(Item::org) };
        self.orgs.insert(from.last().unwrap_or_default(), Step { shift, counts });
    }

    /// `count` includes the resources nested in it.
    pub fn resource(&mut self, from: &Item, to: Item, count: u64) {
        let step = Step {
            shift: Shift { before: from.clone(), after: Some(to) },
            counts: Counts { orgs: 0, resources: count },
        };
        self.resources.insert(from.lineage.last().unwrap_or_default(), step);
    }

    /// Hands every resource that one org owns itself to another.
    pub fn own_resources(&mut self, from: &Path, to: &Path, count: u64) {
        let any = |org: &Path| Item { org: org.clone(), lineage: Path::from_iter([ANY_RESOURCE]) };
        let step = Step {
            shift: Shift { before: any(from), after: Some(any(to)) },
            counts: Counts { orgs: 0, resources: count },
        };
        self.emptied.insert(from.last().unwrap_or_default(), step);
    }

    /// Adds orgs or resources under the org whose final path is `parent`.
    pub fn create_under(&mut self, parent: Path, counts: Counts) {
        self.created.push((parent, counts));
    }

    fn steps(&self) -> impl Iterator<Item = &Step> {
        self.orgs.values().chain(self.resources.values()).chain(self.emptied.values())
    }

    pub fn shifts(&self) -> impl Iterator<Item = &Shift> {
        self.steps().map(|step| &step.shift)
    }

    /// The subtrees that move or go, by their paths now. None contains another.
    pub fn subtrees(&self) -> Vec<Path> {
        Path::topmost(self.orgs.values().map(|step| step.shift.before.org.clone()))
    }

    /// The subtrees in which something is deleted.
    pub fn deleted(&self) -> Vec<Path> {
        let deleted = self.orgs.values().filter(|step| step.shift.after.is_none());
        deleted.map(|step| step.shift.before.org.clone()).collect()
    }

    /// The lineages of the resources that move by a step of their own.
    pub fn lineages(&self) -> Vec<Path> {
        self.resources.values().map(|step| step.shift.before.lineage.clone()).collect()
    }

    /// Every org on the way to any item, before or after.
    pub fn nodes(&self) -> BTreeSet<i64> {
        let items = self.shifts().flat_map(|shift| [Some(&shift.before), shift.after.as_ref()]).flatten();
        items
            .map(|item| &item.org)
            .chain(self.created.iter().map(|(parent, _)| parent))
            .flat_map(Path::nodes)
            .copied()
            .collect()
    }

    /// The orgs that some surviving item is under now and will not be under afterwards.
    pub fn left_behind(&self) -> BTreeSet<i64> {
        self.shifts().flat_map(Shift::left).collect()
    }

    pub fn crosses_trees(&self) -> bool {
        self.shifts().any(|shift| shift.after.as_ref().is_some_and(|after| after.org.root() != shift.before.org.root()))
    }

    /// The innermost step among these orgs.
    fn org_step(&self, nodes: &[i64]) -> Option<(i64, &Step)> {
        nodes.iter().rev().find_map(|node| self.orgs.get(node).map(|step| (*node, step)))
    }

    /// Where an org ends up, or `None` if it is deleted.
    pub fn place_org(&self, org: &Path) -> Option<Path> {
        match self.org_step(org.nodes()) {
            Some((_, step)) => Some(org.after_move(&step.shift.before.org, &step.shift.after.as_ref()?.org.parent())),
            None => Some(org.clone()),
        }
    }

    /// Where an org or resource ends up, or `None` if it is deleted.
    pub fn place(&self, item: &Item) -> Option<Item> {
        if let Some(step) = item.lineage.nodes().iter().find_map(|node| self.resources.get(node)) {
            let to = step.shift.after.as_ref()?;
            let lineage = item.lineage.after_move(&step.shift.before.lineage, &to.lineage.parent());
            return Some(Item { org: to.org.clone(), lineage });
        }
        let org = match item.org.last().and_then(|org| self.emptied.get(&org)).filter(|_| item.is_resource()) {
            Some(step) => step.shift.after.as_ref()?.org.clone(),
            None => self.place_org(&item.org)?,
        };
        Some(Item { org, lineage: item.lineage.clone() })
    }

    pub fn shift(&self, item: Item) -> Shift {
        Shift { after: self.place(&item), before: item }
    }

    /// The org step whose subtree a step lies in.
    fn enclosing(&self, step: &Step) -> Option<i64> {
        let item = &step.shift.before;
        let above = if item.is_resource() { item.org.clone() } else { item.org.parent() };
        self.org_step(above.nodes()).map(|(node, _)| node)
    }

    /// Everything that moves or goes, each thing once.
    pub fn affected(&self) -> Counts {
        let outermost = self.steps().filter(|step| self.enclosing(step).is_none());
        outermost.fold(Counts::default(), |all, step| all + step.counts)
    }

    /// How each org's subtree counts change. A deleted org keeps the counts of what went with it, for its restore.
    pub fn deltas(&self) -> BTreeMap<i64, Delta> {
        let mut carved_out = BTreeMap::<i64, Delta>::new();
        for step in self.steps() {
            if let Some(outer) = self.enclosing(step) {
                carved_out.entry(outer).or_default().add(Delta::of(step.counts, 1), 1);
            }
        }
        let mut deltas = BTreeMap::<i64, Delta>::new();
        let mut apply = |path: &Path, delta: Delta, sign: i64| {
            path.nodes().iter().for_each(|node| deltas.entry(*node).or_default().add(delta, sign));
        };
        for Step { shift, counts } in self.steps() {
            let mut own = Delta::of(*counts, 1);
            if let Some(nested) = shift.before.org.last().and_then(|node| carved_out.get(&node)) {
                own.add(*nested, if shift.before.is_resource() { 0 } else { -1 });
            }
            match &shift.after {
                Some(after) => {
                    apply(&shift.before.org, own, -1);
                    apply(&after.org, own, 1);
                }
                None => apply(&shift.before.org.parent(), own, -1),
            }
        }
        self.created.iter().for_each(|(parent, counts)| apply(parent, Delta::of(*counts, 1), 1));
        deltas.retain(|_, delta| *delta != Delta::default());
        deltas
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> Path {
        text.parse().unwrap()
    }

    #[test]
    fn a_parent_and_child_can_swap_places() {
        let mut swap = Reshape::default();
        swap.org(&path("1.2."), Some(path("1.3.2.")), Counts { orgs: 4, resources: 10 });
        swap.org(&path("1.2.3."), Some(path("1.3.")), Counts { orgs: 2, resources: 3 });

        assert_eq!(swap.place_org(&path("1.2.3.4.")), Some(path("1.3.4.")));
        assert_eq!(swap.place_org(&path("1.2.5.")), Some(path("1.3.2.5.")));
        assert_eq!(swap.affected(), Counts { orgs: 4, resources: 10 });
        let deltas = [(2, Delta { orgs: -2, resources: -3 }), (3, Delta { orgs: 2, resources: 7 })];
        assert_eq!(swap.deltas(), BTreeMap::from(deltas));
    }

    #[test]
    fn an_emptied_org_takes_only_itself_to_the_trash() {
        let mut plan = Reshape::default();
        plan.org(&path("1.2."), None, Counts { orgs: 2, resources: 5 });
        plan.org(&path("1.2.4."), Some(path("1.3.4.")), Counts { orgs: 1, resources: 2 });
        plan.own_resources(&path("1.2."), &path("1.3."), 3);

        let resource = Item { org: path("1.2."), lineage: path("9.") };
        assert_eq!(plan.place(&resource).unwrap().org, path("1.3."));
        assert_eq!(plan.place_org(&path("1.2.")), None);
        let deltas = [(1, (-1, 0)), (2, (-1, -5)), (3, (1, 5))];
        assert_eq!(plan.deltas(), deltas.map(|(node, (orgs, resources))| (node, Delta { orgs, resources })).into());
    }
}
