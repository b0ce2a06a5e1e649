//! Names that are set in below their parent: with spaces, tabs, bullets, or the lines that `tree` draws.

use super::nested;
use crate::{
    layouts::sheet::{HEAD_ROWS, MAX_COLUMNS, Sheet},
    model::{
        Result,
        cells::is_box_drawing,
        chart::Entry,
        columns::{Columns, Place},
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::OTHER,
    },
};

/// How far a cell is set in, and its text without the marks before it.
fn outlined(row: Row<'_>, column: usize) -> (u32, &str) {
    let cell = row.get(column);
    let is_mark = |c: char| c.is_whitespace() || is_box_drawing(c) || "-*+•·◦▪–—|`.>".contains(c);
    let marks = cell.strip_suffix(cell.trim_start_matches(is_mark)).unwrap_or_default();
    // One mark with no space after it belongs to the name, as in `.NET`.
    let marks = if marks.chars().count() > 1 && marks.len() < cell.len() { marks } else { "" };
    let marks = marks.rfind(' ').and_then(|space| marks.get(..=space)).unwrap_or(marks);
    (u32::from(row.indent(column)) + marks.chars().count() as u32, cell.get(marks.len()..).unwrap_or(cell))
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let is_given = sheet.options.indent.is_some();
    let could_be = || {
        sheet.columns.iter().take(MAX_COLUMNS).filter(|column| column.is_text() && !column.words.has(OTHER)).collect()
    };
    let mut readings = Vec::new();
    for column in sheet.given_or("indent", &sheet.options.indent, could_be)? {
        let indents: Vec<u32> = sheet.table.body().take(HEAD_ROWS).map(|row| outlined(row, column.index).0).collect();
        // In a file with a space after each delimiter, only the empty cells are not set in.
        let filled = sheet.table.body().zip(&indents).filter(|(row, _)| !row.get(column.index).is_empty());
        let least = filled.map(|(_, indent)| *indent).min().unwrap_or(0);
        let most = indents.iter().copied().max().unwrap_or(0);
        let set_in = indents.iter().filter(|indent| **indent > least).count();
        let parents = nested::parents(indents.iter().copied());
        // Siblings are set in equally, and the first row is at the top.
        let mut first_child = std::collections::HashMap::new();
        let is_even =
            parents.iter().zip(&indents).all(|(parent, indent)| *first_child.entry(parent).or_insert(indent) == indent);
        // A space before a few names is a slip.
        let is_slight = most == least + 1;
        let fit = match () {
            () if is_given => Fit::Shown,
            () if set_in == 0 || (is_slight && 3 * set_in < indents.len()) => continue,
            () if is_even && !is_slight && column.fullness() > 0.9 => Fit::Shown,
            () => Fit::Plausible,
        };
        let doubt = (fit < Fit::Shown)
            .then(|| format!("{} is indented unevenly. Say whether that shows the tree.", quoted(column.header)));
        let names = sheet.given_or("name", &sheet.options.name, || vec![column])?;
        let names = if names.is_empty() { vec![column] } else { names };
        let all = nested::identities(sheet, &Place::Indent(column.index), &[column.index], names, &parents)?;
        readings.extend(all.into_iter().map(|columns| Reading::new(columns, fit, false).doubted(doubt.clone())));
    }
    Ok(readings)
}

pub fn read(rows: &[Row], columns: &Columns, column: usize, problems: &mut Problems) -> Vec<Entry> {
    let parents = nested::parents(rows.iter().map(|row| outlined(*row, column).0));
    nested::read(rows, &parents, columns, |row| outlined(row, columns.name.unwrap_or(column)).1, problems)
}
