//! Columns that refer to the values of another, and what comes of following them.

use std::collections::{HashMap, HashSet};

use crate::{
    layouts::sheet::{Column, Sheet, ratio},
    model::{
        cells::could_be_id,
        chart::{Reference, resolve},
        directory::TOP,
        words::{entries, is_null, trim_zero_decimals},
    },
};

/// Pairs of columns that are followed through the whole file.
pub const MAX_FOLLOWED: usize = 12;

#[derive(Clone, Copy)]
pub struct Link<'s, 'a> {
    pub parent: &'s Column<'a>,
    /// `None` if no parent is in the file: all rows are at the top, or under orgs that exist already.
    pub target: Option<&'s Column<'a>>,
    /// The share of the parent's values that the target has.
    pub found: f64,
}

pub fn is_top(cell: &str) -> bool {
    is_null(cell) || matches!(trim_zero_decimals(cell), "0" | "-1")
}

/// What a column writes before every key that it refers to, as in `Organization/a1`. Empty if there is no such thing.
pub fn key_prefix<'a>(cells: impl Iterator<Item = &'a str>) -> &'a str {
    let start = |cell: &'a str| {
        let (start, key) = cell.split_at_checked(cell.rfind(['/', ':', '#'])? + 1)?;
        (start.contains(char::is_alphabetic) && !key.is_empty() && could_be_id(key)).then_some(start)
    };
    let mut starts = cells.filter(|cell| !is_top(cell)).map(start);
    starts.next().flatten().filter(|first| starts.all(|other| other == Some(first))).unwrap_or_default()
}

/// Each pair of columns where one has some of the other's values.
pub fn links<'s, 'a>(
    sheet: &'s Sheet<'a>,
    parents: &[&'s Column<'a>],
    targets: &[&'s Column<'a>],
) -> Vec<Link<'s, 'a>> {
    let probes: Vec<(HashSet<&str>, &str)> = parents
        .iter()
        .map(|parent| {
            (parent.probes().filter(|cell| !matches!(*cell, "0" | "-1")).collect(), key_prefix(parent.filled()))
        })
        .collect();
    let spellings = |cell: &'a str, start: &str| {
        let cell = cell.strip_prefix(start).unwrap_or(cell);
        [trim_zero_decimals(cell)].into_iter().chain(entries(cell).take(1).map(trim_zero_decimals))
    };
    let mut wanted = HashSet::new();
    for (cells, start) in &probes {
        wanted.extend(cells.iter().flat_map(|cell| spellings(cell, "").chain(spellings(cell, start))));
    }
    let values_by_column = sheet.values_by_column(&wanted);
    let mut links = Vec::new();
    for (parent, (probes, start)) in parents.iter().zip(&probes) {
        let link = |target: &'s Column<'a>, start: &str| {
            let held = values_by_column.get(target.index).filter(|_| target.index != parent.index)?;
            let found = probes.iter().filter(|cell| spellings(cell, start).any(|text| held.contains(text))).count();
            let same = || parent.cells.iter().zip(&target.cells).filter(|(a, b)| a == b && !is_null(a)).count();
            (found > 0 && 2 * same() <= parent.filled().count().max(4)).then(|| Link {
                parent,
                target: Some(target),
                found: ratio(found, probes.len()),
            })
        };
        let before = links.len();
        links.extend(targets.iter().filter_map(|target| link(target, "")));
        if links.len() == before && !start.is_empty() {
            links.extend(targets.iter().filter(|target| target.could_be_id()).filter_map(|target| link(target, start)));
        }
    }
    links
}

/// What comes of following a link from every row.
#[derive(Default)]
pub struct Walk {
    /// Rows that say that they are at the top, or under an org that exists.
    pub tops: usize,
    pub linked: usize,
    /// Rows whose parent comes later in the file.
    forward: usize,
    /// Rows that list several parents.
    pub several: usize,
    /// Rows whose parent is nowhere, and how many different ones they name.
    pub lost: usize,
    pub strangers: usize,
    /// The one parent that is nowhere, if the file has no other top.
    pub outside: Option<String>,
    /// Rows in or under a cycle.
    pub circling: usize,
    pub parents: usize,
    /// Some parent is the key that an earlier import of paths has made, so this file may well hold paths too.
    pub has_paths: bool,
    /// Some parent could be either of two rows.
    pub is_ambiguous: bool,
}

impl Walk {
    pub fn of(sheet: &Sheet, parent: usize, targets: &[usize]) -> Self {
        let mut rows: HashMap<&str, u32> = HashMap::with_capacity(sheet.table.len());
        let mut repeated = HashSet::new();
        for target in targets {
            for (index, row) in (0..).zip(sheet.table.body()) {
                let first = *rows.entry(trim_zero_decimals(row.get(*target))).or_insert(index);
                repeated.extend((first != index && targets.len() == 1).then_some(first));
            }
        }
        rows.remove("");
        let mut walk = Self::default();
        let mut strangers = HashSet::new();
        let mut above: Vec<Option<u32>> = Vec::with_capacity(sheet.table.len());
        let start = key_prefix(sheet.table.body().map(|row| row.get(parent)));
        for (index, row) in (0..).zip(sheet.table.body()) {
            let cell = row.get(parent);
            let bare = cell.strip_prefix(start).filter(|_| !start.is_empty());
            let reference = resolve(cell, |text| rows.get(text).or_else(|| rows.get(bare?)).copied());
            walk.several += usize::from(matches!(reference, Reference::Several(_)));
            let link = match reference {
                Reference::One(link) | Reference::Several(Some(link)) => Some(link).filter(|link| *link != index),
                Reference::Nothing => None,
                // The org imported into may be in the file, with a parent that is not.
                _ if sheet.directory.by_key_or_name(cell).org().is_some() => {
                    walk.has_paths |= cell.contains('/');
                    None
                }
                _ if bare.is_some_and(|key| sheet.directory.by_key(key).is_some()) => None,
                _ if targets.iter().any(|own| sheet.directory.by_key(row.get(*own)) == Some(TOP)) => None,
                _ => {
                    strangers.insert(cell);
                    walk.lost += 1;
                    None
                }
            };
            walk.forward += usize::from(link > Some(index));
            above.push(link);
        }
        walk.linked = above.iter().flatten().count();
        walk.is_ambiguous = above.iter().flatten().any(|parent| repeated.contains(parent));
        walk.tops = above.len() - walk.linked - walk.lost;
        walk.parents = above.iter().flatten().collect::<HashSet<_>>().len();
        walk.strangers = strangers.len();
        walk.outside = strangers
            .into_iter()
            .next()
            .filter(|_| walk.strangers == 1 && walk.tops == 0 && walk.linked > 0)
            .map(String::from);
        // Each round doubles how far up a row points, so only a cycle still points anywhere after the last.
        for _ in 0..=above.len().checked_ilog2().unwrap_or(0) {
            above = above.iter().map(|link| *above.get((*link)? as usize)?).collect();
        }
        walk.circling = above.iter().flatten().count();
        walk
    }

    /// Where many rows list several parents, each list is likelier to be a path.
    pub fn has_lists(&self) -> bool {
        4 * self.several > self.linked
    }

    /// Where no row is referred to twice, the references could as well be to a child or to a predecessor. They pass for
    /// parents only if many rows have one, and it mostly comes first.
    pub fn could_be_another_relation(&self) -> bool {
        self.parents == self.linked && (2 * self.forward > self.linked || 2 * self.linked < self.tops)
    }

    /// The share of the rows with a parent whose parent is there.
    pub fn resolved(&self) -> f64 {
        if self.outside.is_some() { 1.0 } else { 1.0 - ratio(self.lost, self.linked + self.lost) }
    }
}
