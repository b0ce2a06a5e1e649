//! A column of paths such as `Sales / Europe`, of names or of keys, in either direction: each org's own, or its parent's.

use std::{borrow::Cow, collections::HashSet};

use orgtree_core::wire::{PathOf, PathOrder, RowCode};

use super::{
    row_paths::{self, ParentCoverage, RowPath},
    spelling::Speller,
};
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet, or_none},
    model::{
        Result,
        cells::{Shape, dn::MAX_PARTS},
        chart::{Entry, Keys},
        columns::{Columns, Path, Place},
        digest,
        directory::Found,
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{KEY, NAME, OTHER, PARENT, PATH, is_null, trim_zero_decimals},
    },
};

/// Where several would fit, the first is taken: a name is likelier to hold `/` than ` > `.
const SEPARATORS: [&str; 14] = [" > ", "->", "→", "»", "›", ">", " < ", "\\", "::", "|", " / ", "/", ";", ":"];
/// These are common inside names and codes, so they count only with other evidence.
const WEAK_SEPARATORS: [&str; 3] = [" - ", ".", ","];
/// Tests that read the whole file.
const MAX_TRIALS: usize = 40;

impl Path {
    /// From the top down.
    fn steps<'a>(&self, cell: &'a str) -> Vec<&'a str> {
        let is_plain = |end: &usize| !cell.get(..*end).is_some_and(|before| self.is_escaped_after(before));
        let ends = cell.match_indices(&self.separator).map(|(end, _)| end).filter(is_plain).chain([cell.len()]);
        let steps = ends.scan(0, |start, end| cell.get(std::mem::replace(start, end + self.separator.len())..end));
        let steps = steps.map(str::trim).filter(|step| !step.is_empty());
        let mut steps: Vec<&str> = steps.take(MAX_PARTS + 1).collect();
        if self.order == PathOrder::LeafFirst {
            steps.reverse();
        }
        steps
    }

    /// A backslash makes a separator part of the name, as in `R\/D`.
    fn is_escaped_after(&self, before: &str) -> bool {
        before.ends_with('\\') && !self.separator.contains('\\')
    }

    fn unescaped<'a>(&self, step: &'a str) -> Cow<'a, str> {
        match step.contains('\\') && !self.separator.contains('\\') {
            true => step.replace(&format!("\\{}", self.separator), &self.separator).into(),
            false => step.into(),
        }
    }

    fn written<'a>(&self, row: Row<'a>) -> &'a str {
        Some(row.get(self.column))
            .filter(|path| !is_null(path) || (*path == "NA" && self.of == PathOf::Org))
            .unwrap_or_default()
    }

    /// The way down to a row's own org, which is called `own`.
    fn way<'a>(&self, row: Row<'a>, own: &'a str) -> Vec<&'a str> {
        let written = self.written(row);
        let separator = self.separator.trim();
        // A name that holds the separator is still one step, if its own column shows where it starts.
        let above = match (self.of, self.order) {
            _ if own.is_empty() => None,
            (PathOf::Parent, _) => Some(written),
            (_, PathOrder::TopFirst) => {
                written.strip_suffix(own).filter(|rest| rest.is_empty() || rest.trim_end().ends_with(separator))
            }
            (_, PathOrder::LeafFirst) => {
                written.strip_prefix(own).filter(|rest| rest.is_empty() || rest.trim_start().starts_with(separator))
            }
        };
        let mut steps = self.steps(above.unwrap_or(written));
        steps.extend(above.map(|_| own));
        steps
    }

    fn is_weak(&self) -> bool {
        WEAK_SEPARATORS.contains(&self.separator.as_str())
    }

    fn points_down(&self) -> bool {
        self.separator.contains(['>', '→', '»', '›', '\\'])
    }
}

/// One column, as a candidate for the path.
struct Candidate<'s, 'a> {
    sheet: &'s Sheet<'a>,
    column: &'s Column<'a>,
    /// The caller or its header says that it holds paths.
    is_named: bool,
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let could_be = |column: &&Column| {
        !column.words.has(OTHER)
            && matches!(column.shape, Some(Shape::Words | Shape::Code | Shape::Number))
            && !column.is_prose()
    };
    let columns = sheet
        .given_or("path", &sheet.options.path, || sheet.columns.iter().take(MAX_COLUMNS).filter(could_be).collect())?;
    let is_named = |column: &Column| {
        sheet.options.path.is_some()
            || (column.words.has(PATH) && column.words.number().is_none() && column.fullness() > 0.5)
    };
    let candidate = |column| Candidate { sheet, column, is_named: is_named(column) };
    let mut candidates: Vec<Candidate> = columns.into_iter().map(candidate).collect();
    // Of a path of names and a path of codes, the names say more.
    if candidates.iter().any(|one| one.is_named && one.column.is_words()) {
        candidates.retain(|one| !one.is_named || one.column.is_words());
    }
    candidates.sort_by_key(|candidate| !candidate.is_named);
    let tried: Vec<Vec<Path>> = candidates.iter().map(Candidate::spellings).collect();
    let wanted =
        candidates.iter().zip(&tried).flat_map(|(one, paths)| paths.iter().flat_map(|path| one.last_steps(path)));
    let values_by_column = sheet.values_by_column(&wanted.collect());
    let mut readings = Vec::new();
    let mut trials = MAX_TRIALS;
    for (candidate, paths) in candidates.iter().zip(tried) {
        readings.extend(candidate.readings(&paths, &values_by_column, &mut trials)?);
    }
    Ok(readings)
}

impl<'s, 'a> Candidate<'s, 'a> {
    fn path(&self, separator: &str, order: PathOrder) -> Path {
        Path { column: self.column.index, separator: separator.into(), order, of: PathOf::Org }
    }

    fn given_separator(&self) -> Option<&'a str> {
        self.sheet.options.separator.as_deref().filter(|separator| !separator.is_empty())
    }

    /// Each separator that the column has, in each direction.
    fn spellings(&self) -> Vec<Path> {
        let is_there = |separator: &&str| self.column.filled().any(|cell| cell.contains(*separator));
        let separators = match self.given_separator() {
            Some(given) => vec![given],
            None => SEPARATORS.into_iter().chain(WEAK_SEPARATORS).filter(is_there).take(5).collect(),
        };
        let orders =
            self.sheet.options.path_order.map_or(vec![PathOrder::TopFirst, PathOrder::LeafFirst], |given| vec![given]);
        separators
            .into_iter()
            .flat_map(|separator| orders.iter().map(move |order| self.path(separator, *order)))
            .collect()
    }

    fn last_steps(&self, path: &Path) -> HashSet<&'a str> {
        self.column.probes().filter_map(|cell| path.steps(cell).pop()).map(trim_zero_decimals).collect()
    }

    fn share_of_paths(&self, path: &Path) -> f64 {
        self.column.share(|cell| path.steps(cell).len() > 1)
    }

    fn allows(&self, of: PathOf) -> bool {
        self.sheet.options.path_of.is_none_or(|given| given == of)
    }

    fn readings(&self, paths: &[Path], values_by_column: &[HashSet<&str>], trials: &mut usize) -> Result<Vec<Reading>> {
        let mut closure = |path: &Path, own: Option<usize>| {
            *trials = trials.checked_sub(1)?;
            Some(ParentCoverage::of(self.sheet.table, |row| path.way(row, row.get(own)))).filter(ParentCoverage::holds)
        };
        // The parent's path is tried first, since a column of those also looks like a column of paths without leaves.
        let mut of_parents = Vec::new();
        for path in paths.iter().filter(|_| self.allows(PathOf::Parent)) {
            let last = self.last_steps(path);
            let path = Path { of: PathOf::Parent, ..path.clone() };
            let holds_steps = |own: &&Column| {
                values_by_column
                    .get(own.index)
                    .is_some_and(|held| 2 * last.intersection(held).count() >= last.len().max(1))
                    && own.fullness() > 0.9
                    && !self.ends_with(&path, own)
            };
            for own in self.sheet.others(&[path.column]).filter(holds_steps).take(3) {
                of_parents.extend(closure(&path, Some(own.index)).map(|closure| (closure.found, path.clone(), own)));
            }
        }
        if let Some((_, path, own)) = of_parents.into_iter().rev().max_by_key(|(found, ..)| *found) {
            let is_named = self.is_named || self.column.words.has(PARENT);
            return Ok(self
                .with_own(&path, Some(own))?
                .into_iter()
                .map(|columns| Reading::new(columns, Fit::Proven, is_named))
                .collect());
        }
        let is_worth = |path: &&Path| {
            self.allows(PathOf::Org) && self.share_of_paths(path) >= if self.is_named { 0.01 } else { 0.2 }
        };
        let closed = paths
            .iter()
            .filter(is_worth)
            .filter_map(|path| Some((closure(path, self.leaf(path).map(|leaf| leaf.index))?.found, path)));
        match Vec::from_iter(closed).into_iter().rev().max_by_key(|(found, _)| *found) {
            Some((found, path)) => self.of_own(path, found),
            None => self.by_looks(),
        }
    }

    /// Whether a column mostly repeats the paths' last step.
    fn ends_with(&self, path: &Path, other: &Column) -> bool {
        let is_last = |(cell, own): &(&&str, &&str)| {
            let is_whole_name = own.contains(&path.separator) && cell.ends_with(**own);
            path.steps(cell).last().is_some_and(|last| trim_zero_decimals(last) == trim_zero_decimals(own))
                || is_whole_name
        };
        let rows = || self.column.cells.iter().zip(&other.cells).take(200);
        2 * rows().filter(is_last).count() > rows().count()
    }

    fn leaf(&self, path: &Path) -> Option<&'s Column<'a>> {
        self.sheet.others(&[path.column]).take(MAX_COLUMNS).find(|other| self.ends_with(path, other))
    }

    /// The keys and names that go with a path. `own` is the column with each row's own step, if there is one.
    fn with_own(&self, path: &Path, own: Option<&Column>) -> Result<Vec<Columns>> {
        let sheet = self.sheet;
        let at = path.column;
        let columns = |key, name| Columns::of_orgs(Place::Path(path.clone()), key, name);
        if let Some(own) =
            own.filter(|own| own.words.has(KEY) || (own.could_be_id() && !own.words.has(NAME)) || own.is_coded())
            && sheet.options.key.as_deref() != Some("")
        {
            let names = sheet.telling_apart(sheet.names(&[at, own.index])?, |_, row| {
                digest(path.way(row, row.get(own.index)).split_last().map(|(_, above)| above))
            });
            if own.words.has(KEY) || !names.is_empty() {
                return Ok(or_none(&names).into_iter().map(|name| columns(Some(own.index), name)).collect());
            }
        }
        let names = sheet.given_or("name", &sheet.options.name, || {
            Vec::from_iter(own.and_then(|own| sheet.columns.get(own.index)))
        })?;
        let name = names.first().map(|name| name.index);
        Ok(or_none(&sheet.keys(&[at])?).into_iter().map(|key| columns(key, name)).collect())
    }

    /// Readings of a column of each org's own path, `found` of whose parents have a row too.
    fn of_own(&self, path: &Path, found: usize) -> Result<Vec<Reading>> {
        let leaf = self.leaf(path);
        let others =
            if leaf.is_none() && self.allows(PathOf::Parent) { self.sheet.names(&[path.column])? } else { Vec::new() };
        let is_repeated = self.column.variety() < 1.0 || self.column.fullness() < 1.0;
        let is_of_codes = leaf.is_none() && self.last_steps(path).iter().all(|step| Shape::of(step) != Shape::Words);
        let has_name = others.iter().any(|name| name.words.has(NAME));
        let fit = match () {
            () if is_of_codes && self.sheet.options.path.is_none() && (!others.is_empty() || !self.is_named) => {
                Fit::Offered
            }
            () if (has_name && (is_repeated || found == 0))
                || (self.column.words.has(PARENT) && !others.is_empty()) =>
            {
                Fit::Plausible
            }
            () if found > 0 && !is_repeated => Fit::Proven,
            () => Fit::Shown,
        };
        let is_slight = (path.is_weak() || (found < 2 && self.share_of_paths(path) <= 0.5 && !path.points_down()))
            && leaf.is_none();
        let doubt = (is_slight && !self.is_named).then(|| self.doubt());
        let is_named = self.is_named && !(has_name && fit == Fit::Proven);
        let own = self
            .with_own(path, leaf)?
            .into_iter()
            .map(|columns| Reading::new(columns, fit, is_named).doubted(doubt.clone()));
        let mut readings: Vec<Reading> = own.filter(|_| self.allows(PathOf::Org)).collect();
        let of_parent = Path { of: PathOf::Parent, ..path.clone() };
        for name in others {
            let is_named = (self.is_named || self.column.words.has(PARENT)) && name.words.has(NAME);
            let fit = match () {
                () if is_of_codes && self.sheet.options.path.is_none() => Fit::Offered,
                () if is_named || self.sheet.options.path_of.is_some() => Fit::Shown,
                () if is_repeated || found == 0 => Fit::Plausible,
                () => Fit::Offered,
            };
            for key in or_none(&self.sheet.keys(&[path.column])?) {
                let columns = Columns::of_orgs(Place::Path(of_parent.clone()), key, Some(name.index));
                readings.push(Reading::new(columns, fit, is_named).doubted(doubt.clone()));
            }
        }
        Ok(readings)
    }

    fn doubt(&self) -> String {
        format!("{} could hold paths. Say whether it does.", quoted(self.column.header))
    }

    /// How many orgs the sample's paths would make. Read in the right direction, they share their beginnings.
    fn size(&self, path: &Path) -> usize {
        let ways = |cell| {
            path.steps(cell).into_iter().scan(0, |way, step| {
                *way = digest((*way, step));
                Some(*way)
            })
        };
        self.column.probes().flat_map(ways).collect::<HashSet<_>>().len()
    }

    /// Whether no cell starts with a step that another row or the subtree has too, as in a list with one `R&D / Labs`.
    fn are_unrelated(&self, path: &Path) -> bool {
        let mut firsts = HashSet::new();
        let is_new = |cell| match path.steps(cell).as_slice() {
            [first, _, ..] if self.sheet.directory.by_key_or_name(first) != Found::None => false,
            steps => firsts.insert(steps.first().copied()),
        };
        !path.points_down() && self.column.filled().all(is_new)
    }

    /// Where no row is another's parent, only the look of the cells is left to go by.
    fn by_looks(&self) -> Result<Vec<Reading>> {
        let options = self.sheet.options;
        let share = |separator: &str| self.share_of_paths(&self.path(separator, PathOrder::TopFirst));
        let likeliest = |separators: &[&'static str], least: f64| {
            let most = separators.iter().map(|separator| share(separator)).fold(0.0, f64::max);
            separators.iter().copied().find(|separator| most > least && share(separator) >= 0.8 * most)
        };
        let separator = match self.given_separator() {
            given if self.is_named => {
                given.or_else(|| likeliest(&SEPARATORS, 0.0)).or_else(|| likeliest(&WEAK_SEPARATORS, 0.3)).or(Some("/"))
            }
            _ if !self.column.is_text() || self.column.fullness() <= 0.5 => None,
            given => given.or_else(|| likeliest(&SEPARATORS, 0.2)),
        };
        let Some(separator) = separator else { return Ok(Vec::new()) };
        let [down, up] = [PathOrder::TopFirst, PathOrder::LeafFirst].map(|order| self.path(separator, order));
        let paths = match options.path_order {
            Some(order) => vec![self.path(separator, order)],
            None if separator == " < " || (self.leaf(&up).is_some() && self.leaf(&down).is_none()) => vec![up],
            None if down.points_down() || self.leaf(&down).is_some() || self.size(&down) < self.size(&up) => vec![down],
            None if self.is_named && self.size(&down) == self.size(&up) => vec![down],
            None => vec![down, up],
        };
        let mut readings = Vec::new();
        for path in &paths {
            let parents: HashSet<Vec<&str>> =
                self.column.probes().filter_map(|cell| Some(path.steps(cell).split_last()?.1.to_vec())).collect();
            // Identifiers that all start alike, such as `groups/7`, say nothing about a tree.
            let is_prefix = parents.len() == 1 && self.sheet.columns.len() > 1 && !path.points_down();
            for reading in self.of_own(path, 0)? {
                readings.push(match () {
                    () if self.is_named => reading,
                    () if is_prefix || (share(separator) <= 0.5 && self.are_unrelated(path)) => {
                        Reading { fit: Fit::Offered, ..reading }
                    }
                    () if share(separator) <= 0.5 => {
                        Reading { fit: reading.fit.min(Fit::Plausible), doubt: Some(self.doubt()), ..reading }
                    }
                    () => reading,
                });
            }
        }
        Ok(readings)
    }
}

pub fn read<'a>(
    rows: &[Row<'a>],
    columns: &Columns,
    path: &Path,
    speller: &mut Speller,
    problems: &mut Problems,
) -> Result<Vec<Entry>> {
    let keys = Keys::new(rows, columns.key);
    let all_keys: HashSet<&str> = rows.iter().filter(|_| path.of == PathOf::Parent).map(|row| keys.of(*row)).collect();
    let ends = || rows.iter().filter_map(|row| Some((*row, path.steps(path.written(*row)).pop()?)));
    let is_key = |(row, last): &(Row, &str)| *last == keys.of(*row) || all_keys.contains(last);
    let are_keys = columns.key.is_some() && 2 * ends().filter(is_key).count() > ends().count();
    let own = |row: Row<'a>| if are_keys { keys.of(row) } else { row.get(columns.name) };
    let (named, unnamed): (Vec<Row>, Vec<Row>) =
        rows.iter().partition(|row| path.of == PathOf::Org || !own(**row).is_empty());
    unnamed.iter().for_each(|row| {
        problems.skip(row.line, RowCode::MissingName, "The row has a parent, but no name or key.".into())
    });
    let row_paths = named.into_iter().map(|row| {
        let steps = path.way(row, own(row)).into_iter().map(|step| path.unescaped(step)).collect();
        RowPath { row, steps, is_own: true }
    });
    row_paths::read(rows, row_paths, columns, are_keys, speller, problems)
}
