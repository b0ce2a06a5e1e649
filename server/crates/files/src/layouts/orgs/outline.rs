//! Codes that start with their parent's, such as `1.2.3` below `1.2`.

use std::collections::{HashMap, HashSet};

use super::prefixes;
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet, ratio},
    model::{
        Result,
        cells::{Shape, could_be_id},
        chart::{Entry, Keys, Parent, fit_to_key, identity},
        columns::{Columns, Place},
        digest,
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{KEY, OTHER},
    },
};

const SEPARATORS: [char; 4] = ['.', '/', '_', '-'];

/// How one column's codes are written.
#[derive(Clone, Copy)]
struct Codes {
    column: usize,
    separator: char,
    /// Whether the name follows in the same cell, as in `1.2 Sales`.
    has_names: bool,
}

impl Codes {
    fn new<'a>(column: usize, has_names: bool, rows: impl Iterator<Item = Row<'a>> + Clone) -> Self {
        let with = |separator| Self { column, separator, has_names };
        let uses =
            |codes: &Self| rows.clone().take(1000).filter(|row| codes.parent(codes.split(*row).0).is_some()).count();
        SEPARATORS.into_iter().rev().map(with).max_by_key(uses).unwrap_or(with('.'))
    }

    fn of(sheet: &Sheet, column: &Column) -> Self {
        Self::new(column.index, column.share(starts_with_number) > 0.9, sheet.table.body())
    }

    /// The code as written, and the name after it.
    fn split(self, row: Row<'_>) -> (&str, &str) {
        let cell = row.get(self.column);
        let (code, name) = cell.split_once(char::is_whitespace).filter(|_| self.has_names).unwrap_or((cell, ""));
        (code, name.trim_start_matches([' ', '-', '–', ':']))
    }

    /// `1.`, `1.0` and `1.0.0` are all `1`.
    fn bare(self, code: &str) -> &str {
        let mut code = code.trim_end_matches(')').trim_matches(self.separator);
        // The zeros of `ou-000` are a number like any other.
        let is_padded = self.separator == '.' || code.starts_with(|c: char| c.is_ascii_digit());
        let is_padding = |(_, last): &(&str, &str)| is_padded && last.bytes().all(|byte| byte == b'0');
        while let Some((start, _)) = code.rsplit_once(self.separator).filter(is_padding) {
            code = start;
        }
        code
    }

    fn parent(self, code: &str) -> Option<&str> {
        self.bare(code).rsplit_once(self.separator).map(|(parent, _)| parent)
    }
}

fn starts_with_number(cell: &str) -> bool {
    cell.split_once(char::is_whitespace).is_some_and(|(code, _)| Shape::of(code) == Shape::Number)
}

fn has_codes(column: &Column) -> bool {
    let is_code = |cell: &str| could_be_id(cell) || starts_with_number(cell);
    !column.words.has(OTHER) && column.fullness() > 0.9 && column.variety() > 0.8 && column.share(is_code) > 0.9
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let is_given = sheet.options.outline.is_some();
    let could_be = |column: &&Column| has_codes(column) && column.share(|cell| cell.contains(SEPARATORS)) > 0.0;
    let mut readings = Vec::new();
    for column in sheet.given_or("outline", &sheet.options.outline, || {
        sheet.columns.iter().take(MAX_COLUMNS).filter(could_be).collect()
    })? {
        let codes = Codes::of(sheet, column);
        let written = || sheet.table.body().map(|row| codes.split(row).0);
        let all: HashSet<u64> = written().map(|code| digest(codes.bare(code))).collect();
        let is_found = |parent: &&str| all.contains(&digest(parent)) || sheet.directory.by_key(parent).is_some();
        let children = written().filter_map(|code| codes.parent(code)).count();
        let found = written().filter_map(|code| codes.parent(code)).filter(is_found).count();
        let is_numeric = codes.has_names || column.shape == Some(Shape::Number);
        let fit = match ratio(found, children) {
            _ if is_given => Fit::Shown,
            0.9.. if found > 1 && (is_numeric || 2 * children >= all.len()) => Fit::Proven,
            0.9.. if is_numeric => Fit::Shown,
            0.5.. => Fit::Plausible,
            _ if is_numeric && found > 0 => Fit::Offered,
            _ => continue,
        };
        readings.extend(with_names(sheet, column, codes, fit)?);
    }
    Ok(readings)
}

/// Without separators, codes fall into such a pattern too easily for it to be taken without asking.
pub fn propose_unseparated(sheet: &Sheet) -> Result<Vec<Reading>> {
    let mut readings = Vec::new();
    for column in sheet.columns.iter().take(MAX_COLUMNS).filter(|column| has_codes(column)) {
        let codes = Codes::of(sheet, column);
        let written = Vec::from_iter(sheet.table.body().map(|row| codes.split(row).0));
        if sheet.options.outline.is_none() && prefixes::show_a_tree(&written) {
            readings.extend(with_names(sheet, column, codes, Fit::Plausible)?);
        }
    }
    Ok(readings)
}

fn with_names(sheet: &Sheet, column: &Column, codes: Codes, fit: Fit) -> Result<Vec<Reading>> {
    let mut readings = Vec::new();
    let doubt = (fit < Fit::Shown).then(|| {
        format!("Some codes in {} start with another row's. Say whether that shows the tree.", quoted(column.header))
    });
    let names = if codes.has_names { vec![column] } else { sheet.names(&[column.index])? };
    let parent = |_, row: Row| digest(codes.parent(codes.split(row).0));
    // Codes change when an org moves, so a key beside them is the better one.
    let keys =
        if column.words.has(KEY) && sheet.options.key.is_none() { Vec::new() } else { sheet.keys(&[column.index])? };
    let key = keys.first().map_or(column.index, |key| key.index);
    for name in sheet.telling_apart(names, parent) {
        let columns = Columns::of_orgs(Place::Outline(column.index), Some(key), Some(name.index));
        readings.push(Reading::new(columns, fit, false).doubted(doubt.clone()));
    }
    Ok(readings)
}

pub fn read<'a>(rows: &[Row<'a>], columns: &Columns, column: usize, problems: &mut Problems) -> Vec<Entry> {
    let codes = Codes::new(column, columns.name == Some(column), rows.iter().copied());
    let own_keys = Keys::new(rows, columns.key);
    let key = |row: Row<'a>| {
        if columns.key == Some(column) && codes.has_names { codes.split(row).0 } else { own_keys.of(row) }
    };
    let keys: HashMap<&str, &str> = rows.iter().rev().map(|row| (codes.bare(codes.split(*row).0), key(*row))).collect();
    let by_start = prefixes::parents(&Vec::from_iter(rows.iter().map(|row| codes.split(*row).0))).unwrap_or_default();
    let entry = |(at, row): (usize, &Row<'a>)| {
        let (code, name) = codes.split(*row);
        let parent = codes.parent(code).map(|parent| keys.get(parent).copied().unwrap_or(parent));
        let parent = parent.or_else(|| Some(key(*rows.get((*by_start.get(at)?)?)?)));
        let (key, name) =
            identity(*row, key(*row), if codes.has_names { name } else { row.get(columns.name) }, problems)?;
        Some(Entry {
            line: row.line,
            key,
            name,
            parent: parent.map_or(Parent::Top, |key| Parent::Key(fit_to_key(key))),
        })
    };
    rows.iter().enumerate().filter_map(entry).collect()
}
