//! A column of depths, with each org directly after its parent or its parent's other descendants.

use std::collections::HashMap;

use orgtree_core::wire::RowCode;

use super::nested;
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, MAX_LEVELS, Sheet},
    model::{
        Result,
        chart::Entry,
        columns::{Columns, Place},
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{DEPTH, LEVEL, OTHER, Words, is_null, trim_zero_decimals},
    },
};

/// As in `2`, `L2` and `Level 2`, or the `..2` of a bill of materials.
fn depth(cell: &str) -> Option<u32> {
    let number = trim_zero_decimals(cell).trim_start_matches(|c: char| c.is_alphabetic() || matches!(c, ' ' | '.'));
    number.parse::<u8>().ok().map(u32::from)
}

/// Whether its cells are words for levels, such as `Division` and `Team`.
pub fn lists_ranks(column: &Column) -> bool {
    column.is_words() && column.share(|cell| Words::of(cell).is_only(&[LEVEL])) > 0.8
}

/// Whether its cells or its header say that it tells which level each org is on, in words.
pub fn names_ranks(column: &Column) -> bool {
    (column.is_words() && column.words.is_only(&[DEPTH])) || lists_ranks(column)
}

/// Each cell's depth. In a column without numbers, each word that is new is one deeper than the last.
fn depths<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Vec<Option<u32>> {
    if cells.clone().any(|cell| depth(cell).is_some()) {
        return cells.map(depth).collect();
    }
    let mut ranks = HashMap::new();
    let rank = |cell| {
        let next = ranks.len().min(MAX_LEVELS) as u32;
        (!is_null(cell)).then(|| *ranks.entry(cell).or_insert(next))
    };
    cells.map(rank).collect()
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let is_given = sheet.options.depth.is_some();
    let could_be = || {
        sheet
            .columns
            .iter()
            .take(MAX_COLUMNS)
            .filter(|column| !column.words.has(OTHER) && column.distinct > 1 && column.fullness() > 0.9)
            .collect()
    };
    let mut readings = Vec::new();
    for column in sheet.given_or("depth", &sheet.options.depth, could_be)? {
        let is_worded = !is_given && column.share(|cell| depth(cell).is_some()) < 0.9;
        if is_worded && !names_ranks(column) {
            continue;
        }
        let depths: Vec<u32> =
            depths(sheet.table.body().map(|row| row.get(column.index))).into_iter().flatten().collect();
        let steps = || depths.iter().zip(depths.iter().skip(1));
        let is_named = column.words.has(DEPTH);
        let starts_at_top = depths.first() == depths.iter().min() && (is_named || depths.first() <= Some(&2));
        let is_sound = starts_at_top && steps().all(|(above, below)| *below <= above + 1);
        // Row numbers and sorted grades never go back, and a flag passes for two levels half of the time.
        let goes_back = steps().any(|(above, below)| below < above);
        // In a file that is sorted by level, the row above is the parent only if it is alone on its level.
        let has_one_parent_each = steps().all(|(above, below)| above < below || Some(below) == depths.last());
        let fit = match () {
            () if is_worded && is_sound => Fit::Offered,
            () if is_worded => continue,
            () if is_given || (is_sound && is_named && (goes_back || has_one_parent_each)) => Fit::Shown,
            () if is_sound && goes_back && column.distinct > 2 => Fit::Shown,
            () if is_sound && (is_named || column.variety() < 1.0) => Fit::Plausible,
            () if is_sound || is_named => Fit::Offered,
            () => continue,
        };
        let doubt = (fit < Fit::Shown)
            .then(|| format!("{} could be each org's depth. Say whether it is.", quoted(column.header)));
        let parents = nested::parents(depths.into_iter());
        let all = nested::identities(
            sheet,
            &Place::Depth(column.index),
            &[column.index],
            sheet.names(&[column.index])?,
            &parents,
        )?;
        readings.extend(all.into_iter().map(|columns| Reading::new(columns, fit, is_named).doubted(doubt.clone())));
    }
    Ok(readings)
}

pub fn read(rows: &[Row], columns: &Columns, column: usize, problems: &mut Problems) -> Vec<Entry> {
    let written = depths(rows.iter().map(|row| row.get(column)));
    let mut kept = Vec::new();
    let mut depths = Vec::<u32>::new();
    let top = written.iter().flatten().copied().min().unwrap_or(0);
    for (row, depth) in rows.iter().zip(written) {
        let Some(depth) = depth else {
            problems.skip(
                row.line,
                RowCode::InvalidValue,
                format!("The depth {} must be a whole number.", quoted(row.get(column))),
            );
            continue;
        };
        if depth > depths.last().map_or(top, |above| above + 1) {
            let detail = format!(
                "{} has the depth {depth}, but the row above is not its parent or as deep.",
                quoted(row.get(columns.name))
            );
            problems.add(
                row.line,
                RowCode::UnknownParent,
                detail,
                "It goes under the nearest row above that is less deep.",
            );
        }
        kept.push(*row);
        depths.push(depth);
    }
    nested::read(&kept, &nested::parents(depths.into_iter()), columns, |row| row.get(columns.name), problems)
}
