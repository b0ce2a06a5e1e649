//! The layout with a column, or a code and a name column, for each level.

use std::collections::HashMap;

use orgtree_core::problem::Problem;

use super::{Column, Columns, Detected, Sheet, Unsure};
use crate::files::words::{DESCRIPTION, KEY, LEVEL, NAME, OTHER, PARENT, Words, is_null};

/// More than the deepest tree, so that one which is too deep is still reported by line.
const MOST_LEVELS: usize = 80;
/// In fewer rows, one column fits inside another by chance.
const ROWS_TO_REORDER: usize = 4;

struct Level<'a> {
    /// The header, less the words that say "code" or "name".
    stem: Words,
    code: Option<&'a Column<'a>>,
    name: &'a Column<'a>,
}

impl Level<'_> {
    fn cells(&self) -> &[&str] {
        &self.code.unwrap_or(self.name).cells
    }

    /// The share of rows whose value here always comes with the same value of `other`.
    fn determines(&self, other: &Self) -> f64 {
        let (mut seen, mut rows, mut agreeing) = (HashMap::new(), 0, 0);
        for (mine, theirs) in self.cells().iter().zip(other.cells()).filter(|(mine, _)| !is_null(mine)) {
            rows += 1;
            agreeing += usize::from(*seen.entry(mine).or_insert(theirs) == theirs && !is_null(theirs));
        }
        agreeing as f64 / f64::from(rows.max(1))
    }

    fn lies_within(&self, other: &Self) -> bool {
        self.determines(other) >= 0.95 && other.determines(self) < 0.95
    }
}

pub fn given(sheet: &Sheet) -> Detected<Columns> {
    let level = |entry: &str| {
        let (code, name) =
            entry.split_once(':').filter(|_| sheet.find("levels", entry).is_err()).unwrap_or(("", entry));
        let (code, name) = (sheet.find("levels", code)?, sheet.find("levels", name)?);
        let missing = || {
            Unsure::Wrong(Problem::invalid("levels", "must name a column for each level, as in CODE:NAME,CODE:NAME"))
        };
        Ok((code, name.or(code).ok_or_else(missing)?))
    };
    let entries = sheet.options.levels.as_deref().unwrap_or_default().split(',').take(MOST_LEVELS);
    Ok(Columns { levels: entries.map(level).collect::<Detected<_>>()?, ..Columns::default() })
}

/// Each column of names, with the column of codes that has the same stem.
fn candidates<'a>(sheet: &'a Sheet<'a>) -> Vec<Level<'a>> {
    let stem = |column: &Column| column.words.without(&[KEY, NAME, DESCRIPTION]);
    let usable = || sheet.columns.iter().filter(|column| !column.words.has(OTHER) && !column.words.has(PARENT));
    let is_code = |column: &Column| column.words.has(KEY) && !column.words.has(NAME);
    let mut levels: Vec<Level> = Vec::new();
    for column in usable().filter(|column| !is_code(column)).take(2 * MOST_LEVELS) {
        match levels.iter_mut().find(|level| level.stem == stem(column) && !level.stem.0.is_empty()) {
            // `Department` beside `Department name` is the code.
            Some(level) if column.words.has(NAME) && !level.name.words.has(NAME) => {
                (level.code, level.name) = (level.code.or(Some(level.name)), column)
            }
            Some(level) if !column.words.has(DESCRIPTION) => level.code = level.code.or(Some(column)),
            Some(_) => {}
            None => {
                let code = usable().find(|other| is_code(other) && stem(other) == stem(column));
                levels.push(Level { stem: stem(column), code, name: column });
            }
        }
    }
    // Numbered levels may have codes alone.
    for column in usable()
        .filter(|column| is_code(column) && column.words.has(LEVEL) && column.words.number().is_some())
        .take(MOST_LEVELS)
    {
        if levels.iter().all(|level| level.stem != stem(column)) {
            levels.push(Level { stem: stem(column), code: Some(column), name: column });
        }
    }
    levels
}

/// With `by_header`, levels are known by their headers; without, each must lie within the one before.
pub fn detect(sheet: &Sheet, by_header: bool) -> Option<Columns> {
    let mut levels = candidates(sheet);
    let is_numbered = |level: &Level| level.stem.has(LEVEL) && level.stem.number().is_some();
    if by_header && levels.iter().filter(|level| is_numbered(level)).count() >= 2 {
        let top = levels
            .iter()
            .filter(|level| is_numbered(level))
            .min_by_key(|level| level.stem.number())
            .map(|level| level.name.index);
        let is_above = |level: &Level| {
            level.stem.without(&[LEVEL]).0.is_empty()
                && level.name.is_text()
                && Some(level.name.index) < top
                && level.name.variety() < 1.0
                && !level.stem.0.is_empty()
        };
        levels.retain(|level| is_numbered(level) || is_above(level));
        levels.sort_by_key(|level| level.stem.number());
    } else {
        levels.retain(|level| level.name.fullness() > 0.0 && (level.name.is_text() || level.code.is_some()));
        let (mut known, unknown): (Vec<Level>, Vec<Level>) =
            levels.into_iter().partition(|level| by_header && level.stem.has(LEVEL));
        if by_header && known.is_empty() {
            return None;
        }
        // Any other column is a level only if it nests with every level so far. Beside known ones it also needs a
        // code, or to stand among them, since a city or a colour nests by chance in a small file.
        let last_known = known.iter().map(|level| level.name.index).max();
        for level in unknown {
            let nests = known.iter().all(|other| level.determines(other) >= 0.95 || other.determines(&level) >= 0.95);
            let belongs =
                !by_header || level.code.is_some() || level.stem.0.is_empty() || Some(level.name.index) < last_known;
            known.extend((nests && belongs && known.len() < MOST_LEVELS).then_some(level));
        }
        known.sort_by_key(|level| level.name.index);
        levels = in_order(known);
        if !by_header && !levels.iter().zip(levels.iter().skip(1)).all(|(above, below)| below.lies_within(above)) {
            return None;
        }
    }
    let levels: Vec<_> = levels.iter().map(|level| (level.code.map(|code| code.index), level.name.index)).collect();
    (levels.len() >= 2).then(|| Columns { levels, ..Columns::default() })
}

/// The file's order, except where the values show that a later column holds an earlier one.
fn in_order(levels: Vec<Level>) -> Vec<Level> {
    let mut ordered: Vec<Level> = Vec::new();
    for level in levels {
        let place = ordered.iter().position(|earlier| {
            earlier.lies_within(&level)
                && level.name.fullness() >= earlier.name.fullness()
                && is_finer(earlier, &level)
                && level.cells().len() >= ROWS_TO_REORDER
        });
        ordered.insert(place.unwrap_or(ordered.len()), level);
    }
    ordered
}

/// Team names that recur under every division make the teams look coarser, but then no division determines one.
fn is_finer(level: &Level, than: &Level) -> bool {
    level.name.variety() > than.name.variety()
}
