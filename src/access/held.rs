//! One principal's grants. Someone who has thousands is judged as quickly as someone who has a few.

use std::{collections::BTreeSet, sync::OnceLock};

use super::Grant;
use crate::path::Path;

/// So many are gone through sooner than looked up.
const FEW: usize = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Held {
    all: Vec<Grant>,
    /// Each grant's org and position.
    by_org: OnceLock<BTreeSet<(i64, usize)>>,
}

impl Held {
    pub fn push(&mut self, grant: Grant) {
        self.all.push(grant);
        self.by_org.take();
    }

    pub fn all(&self) -> &[Grant] {
        &self.all
    }

    /// Those at the orgs of a path, in their order.
    pub fn on<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a Grant> {
        let (few, positions) =
            if self.all.len() <= FEW { (self.all(), BTreeSet::new()) } else { (&[][..], self.positions(path)) };
        few.iter().filter(|grant| path.passes(&grant.at)).chain(positions.into_iter().filter_map(|at| self.all.get(at)))
    }

    fn positions(&self, path: &Path) -> BTreeSet<usize> {
        let placed = self.all.iter().enumerate().filter_map(|(position, grant)| Some((grant.at.last()?, position)));
        let by_org = self.by_org.get_or_init(|| placed.collect());
        path.nodes()
            .iter()
            .flat_map(|org| by_org.range((*org, 0)..=(*org, usize::MAX)))
            .map(|(_, position)| *position)
            .collect()
    }
}
