//! Orgs that rows name by their way down from the top, as levels, paths and distinguished names do.

use std::collections::{HashMap, HashSet};

use orgtree_core::{limits::IMPORT_ROWS, wire::RowCode};

use super::spelling::{PathDigest, Speller};
use crate::model::{
    Result,
    cells::dn::MAX_PARTS,
    chart::{Entry, Keys, Parent, cleaned, identity, path_key},
    columns::Columns,
    digest,
    problems::Problems,
    table::{Row, Table, too_many},
};

/// One org on a way down.
#[derive(Clone)]
pub struct Step {
    /// `None` where the name is all there is.
    pub code: Option<String>,
    pub name: String,
}

/// Each org is entered once for each name that it is given, under the key of its path.
#[derive(Default)]
pub struct PathEntries {
    /// Each with the code of its own level.
    pub entries: Vec<(Entry, String)>,
    seen: HashSet<(String, String)>,
}

/// The keys of the paths to a row's org and to its parent.
pub struct Reached {
    own: String,
    parent: Option<String>,
}

impl PathEntries {
    pub fn add(
        &mut self,
        line: u32,
        steps: impl Iterator<Item = Step>,
        speller: &mut Speller,
    ) -> Result<Option<Reached>> {
        let mut reached: Option<Reached> = None;
        let mut way = PathDigest::default();
        for Step { code, name } in steps.take(MAX_PARTS) {
            way = way.then(code.as_ref().unwrap_or(&name));
            let name = if code.is_none() { speller.spell(way, name, line) } else { name };
            let code = code.unwrap_or_else(|| name.clone());
            let parent = reached.map(|above| above.own);
            let key = path_key(parent.as_deref(), &code);
            if self.seen.insert((key.clone(), name.clone())) {
                let parent = parent.clone().map_or(Parent::Top, Parent::Key);
                self.entries.push((Entry { line, key: key.clone(), name, parent }, code));
            }
            reached = Some(Reached { own: key, parent });
        }
        if self.entries.len() > IMPORT_ROWS { Err(too_many(IMPORT_ROWS, "orgs")) } else { Ok(reached) }
    }

    /// The entries, with the keys of paths replaced where `keys` has a better one.
    pub fn rekeyed(self, keys: &HashMap<String, String>) -> Vec<Entry> {
        let better = |key: String| keys.get(&key).cloned().unwrap_or(key);
        let entry = |(entry, _): (Entry, String)| {
            let parent = if let Parent::Key(key) = entry.parent { Parent::Key(better(key)) } else { entry.parent };
            Entry { key: better(entry.key), parent, ..entry }
        };
        self.entries.into_iter().map(entry).collect()
    }
}

/// A row's way down, ending with its own org.
pub struct RowPath<'a, S> {
    pub row: Row<'a>,
    pub steps: Vec<S>,
    /// False if the row is about something inside the last org, such as a person.
    pub is_own: bool,
}

/// Reads rows that each have one path, and perhaps a key and a name. The steps are names, or with `are_keys` keys.
pub fn read<'a, S: AsRef<str>>(
    rows: &[Row<'a>],
    row_paths: impl Iterator<Item = RowPath<'a, S>>,
    columns: &Columns,
    are_keys: bool,
    speller: &mut Speller,
    problems: &mut Problems,
) -> Result<Vec<Entry>> {
    let own_key = Keys::new(rows, columns.key);
    let mut all = PathEntries::default();
    let mut keys = HashMap::new();
    let mut own = Vec::new();
    for RowPath { row, steps, is_own } in row_paths {
        let steps: Vec<String> =
            steps.iter().take(MAX_PARTS).map(|step| cleaned(step.as_ref(), "name", row.line, problems)).collect();
        let step = |text: &String| Step { code: are_keys.then(|| text.clone()), name: text.clone() };
        let Some((reached, leaf)) = all.add(row.line, steps.iter().map(step), speller)?.zip(steps.last()) else {
            problems.skip(row.line, RowCode::MissingKey, "The row has no path.".into());
            continue;
        };
        if are_keys {
            keys.extend(steps.iter().scan(None, |above: &mut Option<String>, step| {
                Some((above.insert(path_key(above.as_deref(), step)).clone(), step.clone()))
            }));
        }
        let name = Some(row.get(columns.name)).filter(|name| !name.is_empty()).unwrap_or(leaf);
        if is_own
            && columns.key.is_some()
            && let Some((key, name)) = identity(row, own_key.of(row), name, problems)
        {
            keys.entry(reached.own.clone()).or_insert_with(|| key.clone());
            own.push((
                reached.own,
                Entry { line: row.line, key, name, parent: reached.parent.map_or(Parent::Top, Parent::Key) },
            ));
        }
    }
    // A row with its own key replaces the bare step of that path, so siblings of one name stay distinct.
    let described: HashSet<&String> = own.iter().map(|(place, _)| place).collect();
    all.entries.retain(|(entry, _)| !described.contains(&entry.key));
    all.entries.extend(own.into_iter().map(|(_, entry)| (entry, String::new())));
    all.entries.sort_by_key(|(entry, _)| entry.line);
    Ok(all.rekeyed(&keys))
}

/// How many of the parents that the rows' paths pass through have a row of their own.
pub struct ParentCoverage {
    pub found: usize,
    wanted: usize,
}

impl ParentCoverage {
    pub fn of<'a, S: AsRef<str>>(table: &'a Table, steps: impl Fn(Row<'a>) -> Vec<S>) -> Self {
        let mut listed = HashSet::new();
        let mut wanted = HashMap::new();
        let path = |steps: &[S]| steps.iter().fold(0, |above, step| digest((above, step.as_ref())));
        for steps in table.body().map(steps) {
            listed.insert(path(&steps));
            if let [above @ .., _] = steps.as_slice()
                && !above.is_empty()
            {
                wanted.insert(path(above), above.len());
            }
        }
        // An export of one branch has no row for the org above it.
        let highest = wanted.values().min().copied();
        let is_outside = wanted.iter().any(|(path, length)| Some(*length) == highest && !listed.contains(path));
        Self {
            found: wanted.keys().filter(|path| listed.contains(path)).count(),
            wanted: wanted.len() - usize::from(is_outside),
        }
    }

    pub fn holds(&self) -> bool {
        self.found > 0 && 10 * self.found >= 9 * self.wanted
    }
}
