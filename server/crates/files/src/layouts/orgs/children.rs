//! A column that lists each org's children, by their keys or their names.

use std::collections::{HashMap, HashSet};

use orgtree_core::wire::RowCode;

use super::links::{MAX_FOLLOWED, is_top, links};
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet, ratio},
    model::{
        Result,
        chart::{Entry, Keys, Parent, identity},
        columns::{Columns, Place},
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{CHILDREN, KEY, NAME, ORG, OTHER, PARENT, entries, trim_zero_decimals},
    },
};

/// The column that the caller named. In JSON, `children` may name lists of objects instead, which are no columns.
pub fn given<'s, 'a>(sheet: &'s Sheet<'a>) -> Option<&'s Column<'a>> {
    sheet.given_or("children", &sheet.options.children, Vec::new).ok()?.pop()
}

/// The cell as a whole comes first, since a name may hold a comma.
fn listed(cell: &str, is_known: impl Fn(&str) -> bool) -> Vec<&str> {
    match cell {
        _ if is_known(trim_zero_decimals(cell)) => vec![trim_zero_decimals(cell)],
        _ if is_top(cell) => Vec::new(),
        _ => entries(cell).map(trim_zero_decimals).collect(),
    }
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let given = given(sheet);
    let all = || sheet.columns.iter().take(MAX_COLUMNS);
    if given.is_none() && all().any(|column| column.words.has(PARENT) && !column.words.has(CHILDREN)) {
        return Ok(Vec::new());
    }
    // Some org has no children, and no org is listed twice.
    let could_be = |column: &&Column| column.fullness() < 1.0 && column.variety() > 0.9 && !column.words.has(OTHER);
    let lists = given.map_or_else(|| all().filter(could_be).collect(), |given| vec![given]);
    let targets = Vec::from_iter(all().filter(|column| column.fullness() > 0.9 && column.variety() > 0.9));
    let mut links = links(sheet, &lists, &targets);
    links.sort_by(|a, b| b.found.total_cmp(&a.found));
    let mut readings = Vec::new();
    for link in links.into_iter().take(if given.is_some() { 1 } else { MAX_FOLLOWED }) {
        let (column, Some(target)) = (link.parent, link.target) else { continue };
        let known: HashSet<&str> = sheet.table.body().map(|row| trim_zero_decimals(row.get(target.index))).collect();
        let of = |row| listed(Row::get(row, column.index), |cell| !cell.is_empty() && known.contains(cell));
        let children = Vec::from_iter(sheet.table.body().flat_map(of));
        let found: HashSet<&&str> = children.iter().filter(|child| known.contains(**child)).collect();
        let words = &column.words;
        let is_named = words.has(CHILDREN) && !words.has(PARENT) && words.is_only(&[CHILDREN, KEY, NAME, ORG]);
        let is_text = target.is_text() || !column.is_coded() || words.has(KEY);
        let has_lists = sheet.table.body().any(|row| of(row).len() > 1);
        let fit = match ratio(found.len(), children.len()) {
            _ if given.is_some() => Fit::Proven,
            0.9.. if is_named && (is_text || has_lists) => Fit::Proven,
            0.5.. if is_named || has_lists => Fit::Plausible,
            0.9.. => Fit::Offered,
            _ => continue,
        };
        let doubt = (fit < Fit::Proven)
            .then(|| format!("{} could list each org's children. Say whether it does.", quoted(column.header)));
        let taken = [column.index, target.index];
        let is_key = target.could_be_id() || target.words.has(KEY) || sheet.options.name.is_some();
        let mut names = if is_key { sheet.names(&taken)? } else { Vec::new() };
        if names.is_empty() {
            names.push(target);
        }
        for name in names {
            let keys = if name.index == target.index { sheet.keys(&taken)? } else { Vec::new() };
            let key = keys.first().map_or(target.index, |key| key.index);
            let columns = Columns::of_orgs(Place::Children(column.index), Some(key), Some(name.index));
            readings.push(Reading::new(columns, fit, fit == Fit::Proven).doubted(doubt.clone()));
        }
    }
    Ok(readings)
}

pub fn read(rows: &[Row], columns: &Columns, column: usize, problems: &mut Problems) -> Vec<Entry> {
    let keys = Keys::new(rows, columns.key);
    let entry = |row: &Row<'_>| {
        let (key, name) = identity(*row, keys.of(*row), row.get(columns.name), problems)?;
        Some(Entry { line: row.line, key, name, parent: Parent::Top })
    };
    let read = rows.iter().zip(rows.iter().map(entry));
    let (rows, mut orgs): (Vec<Row>, Vec<Entry>) = read.filter_map(|(row, entry)| Some((*row, entry?))).unzip();
    let by = |column| rows.iter().enumerate().rev().map(move |(at, row)| (trim_zero_decimals(row.get(column)), at));
    let places: HashMap<&str, usize> =
        by(columns.name).chain(by(columns.key)).filter(|(cell, _)| !cell.is_empty()).collect();
    for (at, row) in rows.iter().enumerate() {
        let Some(parent) = orgs.get(at).map(|org| Parent::Key(org.key.clone())) else { continue };
        for child in listed(row.get(column), |cell| places.contains_key(cell)) {
            match places.get(child).and_then(|child| orgs.get_mut(*child)) {
                Some(org) if org.parent == Parent::Top || org.parent == parent => org.parent = parent.clone(),
                Some(org) => {
                    let detail = format!("{} is listed as the child of several orgs.", quoted(&org.name));
                    problems.add(row.line, RowCode::SeveralParents, detail, "It goes under the first.");
                }
                None => {
                    let detail = format!("The child {} matches no org in the file.", quoted(child));
                    problems.add(row.line, RowCode::InvalidValue, detail, "That child is ignored.");
                }
            }
        }
    }
    orgs
}
