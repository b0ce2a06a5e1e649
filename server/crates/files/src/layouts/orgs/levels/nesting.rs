//! How well some columns, in one order, behave as the levels of a tree.

use std::collections::{HashMap, HashSet};

use super::Tier;
use crate::{
    layouts::sheet::ratio,
    model::{digest, table::Row, words::is_null},
};

/// What the rows have in one level.
#[derive(Default)]
struct LevelCounts {
    /// Each org by its way down, and whether a row ends there.
    orgs: HashMap<u64, bool>,
    /// The orgs of the level above that have one here.
    parents: HashSet<u64>,
    values: HashSet<u64>,
    rows: usize,
    /// Runs of rows with the same org.
    runs: usize,
    last: Option<u64>,
}

#[derive(Clone, Copy)]
pub struct Nesting {
    /// No row has a level without the one above it.
    pub is_stepped: bool,
    /// Some row leaves its first levels blank.
    pub repeats_above: bool,
    /// Without any one level, some rows would be the same.
    pub needs_all: bool,
    /// Either all orgs with children have a row of their own, or none does.
    pub is_regular: bool,
    /// The least, over the levels, of values per org. 1 if no value lies under two parents.
    pub strictness: f64,
    /// Each level has more values or fewer rows than the one above.
    widens: bool,
    /// The rows of each org with children follow one another.
    is_grouped: bool,
    pub distinct_rows: usize,
    /// Levels in the wrong order make more of them.
    pub orgs: usize,
}

impl Nesting {
    pub(super) fn of<'a>(rows: impl Iterator<Item = Row<'a>>, tiers: &[Tier]) -> Self {
        let mut levels: Vec<LevelCounts> = tiers.iter().map(|_| LevelCounts::default()).collect();
        let mut ends = HashSet::new();
        let mut is_stepped = true;
        let mut repeats_above = false;
        let mut way: Vec<&str> = Vec::new();
        for row in rows {
            let cells: Vec<&str> = tiers.iter().map(|tier| row.get(tier.identity().index)).collect();
            let first = cells.iter().position(|cell| !is_null(cell)).unwrap_or(cells.len());
            let last = cells.iter().rposition(|cell| !is_null(cell)).map_or(first, |last| last + 1);
            let written = cells.get(first..last).unwrap_or_default();
            is_stepped &= first <= way.len() && !written.is_empty() && !written.iter().any(|cell| is_null(cell));
            // Blank cells at the start repeat the row above.
            repeats_above |= first > 0;
            way.resize(first, "");
            way.extend(written);
            let mut org = 0;
            for ((cell, level), depth) in way.iter().zip(&mut levels).zip(1..) {
                level.parents.insert(org);
                org = digest((org, cell));
                *level.orgs.entry(org).or_default() |= depth == way.len();
                level.values.insert(digest(cell));
                level.rows += 1;
                level.runs += usize::from(level.last.replace(org) != Some(org));
            }
            ends.insert(org);
        }
        let pairs = || levels.iter().zip(levels.iter().skip(1));
        let with_rows = |(above, below): (&LevelCounts, &LevelCounts)| {
            below.parents.iter().filter(|org| above.orgs.get(org) == Some(&true)).count()
        };
        // The top often has no row where all others have.
        let inner = || pairs().skip(usize::from(pairs().next().map(with_rows) == Some(0)));
        let own_rows: usize = inner().map(with_rows).sum();
        Self {
            is_stepped,
            repeats_above,
            orgs: levels.iter().map(|level| level.orgs.len()).sum(),
            needs_all: pairs().all(|pair| pair.1.orgs.len() > pair.1.parents.len() || with_rows(pair) > 0),
            is_regular: own_rows == 0 || own_rows == inner().map(|(_, below)| below.parents.len()).sum::<usize>(),
            strictness: levels.iter().map(|level| ratio(level.values.len(), level.orgs.len())).fold(1.0, f64::min),
            widens: pairs().all(|(above, below)| below.values.len() > above.values.len() || below.rows < above.rows),
            is_grouped: pairs().all(|(above, _)| above.runs == above.orgs.len()),
            distinct_rows: ends.len(),
        }
    }

    fn is_tree(&self) -> bool {
        self.is_stepped && self.needs_all && self.is_regular
    }

    /// Whether the values alone show these levels, in any order of the columns.
    pub fn is_strict(&self) -> bool {
        self.is_tree() && self.strictness >= 0.95
    }

    /// Whether they bear out the order in which the file has them. A name may then recur under several parents.
    pub fn is_likely(&self) -> bool {
        self.is_strict() || (self.is_tree() && self.widens && (self.is_grouped || self.strictness >= 0.75))
    }
}
