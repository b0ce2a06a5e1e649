//! The layout with a key column and a parent column. The key is the column that the parent's values are found in.

use std::collections::HashSet;

use super::{Column, Columns, Detected, Sheet, ask};
use crate::files::words::{KEY, NAME, OTHER, PARENT, entries, is_null, whole};

/// Columns that are compared with each other, since the work grows with the square of their number.
const MOST_COLUMNS: usize = 60;
/// Values of a parent column that are looked for.
const PROBES: usize = 300;

struct Link<'a> {
    parent: &'a Column<'a>,
    target: &'a Column<'a>,
    /// The share of the parent's values that the target has.
    found: f64,
}

/// For each possible parent column, the column that it refers to best.
fn links<'a>(sheet: &'a Sheet<'a>, parents: &[&'a Column<'a>], targets: &[&'a Column<'a>]) -> Vec<Link<'a>> {
    let probes = |parent: &Column<'a>| -> HashSet<&'a str> {
        let step = parent.cells.len().div_ceil(PROBES).max(1);
        parent.filled().step_by(step).filter(|cell| !matches!(*cell, "0" | "-1")).collect()
    };
    let probes: Vec<HashSet<&str>> = parents.iter().map(|parent| probes(parent)).collect();
    let spellings = |cell: &'a str| [whole(cell)].into_iter().chain(entries(cell).take(1).map(whole));
    let wanted: HashSet<&str> = probes.iter().flatten().flat_map(|cell| spellings(cell)).collect();
    // The sample may lack the row that a parent refers to, so every row is looked at here.
    let mut present = vec![HashSet::new(); sheet.columns.len()];
    for (column, cell) in sheet.table.rows().flat_map(|row| row.cells()) {
        if let Some(found) = present.get_mut(column).filter(|_| wanted.contains(whole(cell))) {
            found.insert(whole(cell));
        }
    }
    let best = |(parent, probes): (&&'a Column<'a>, &HashSet<&'a str>)| {
        let link = |target: &&'a Column<'a>| {
            let has = |cell: &&&'a str| {
                spellings(cell).any(|spelling| present.get(target.index).is_some_and(|found| found.contains(spelling)))
            };
            Link { parent, target, found: probes.iter().filter(has).count() as f64 / probes.len().max(1) as f64 }
        };
        let is_copy = |target: &Column| {
            2 * parent.cells.iter().zip(&target.cells).filter(|(a, b)| a == b && !is_null(a)).count()
                > parent.filled().count().max(4)
        };
        let links = targets
            .iter()
            .filter(|target| target.index != parent.index && !is_copy(target))
            .map(link)
            .filter(|link| link.found > 0.0);
        // Row numbers can contain small keys by chance, so the headers decide between columns that fit as well.
        let merit = |link: &Link| {
            let akin = link.parent.words.without(&[PARENT]) == link.target.words;
            link.found + 0.15 * f64::from(u8::from(akin)) + 0.1 * f64::from(u8::from(link.target.words.has(KEY)))
                - 1e-6 * link.target.index as f64
        };
        links.max_by(|a, b| merit(a).total_cmp(&merit(b)))
    };
    parents.iter().zip(&probes).filter_map(best).collect()
}

/// With `by_header`, the parent column must say that it is one; without, nearly all its values must be keys.
pub fn detect(sheet: &Sheet, by_header: bool) -> Detected<Option<Columns>> {
    let options = sheet.options;
    let given_parent = options.parent.as_ref().map(|name| sheet.find("parent", name)).transpose()?;
    let given_key = options.key.as_ref().map(|name| sheet.find("key", name)).transpose()?.flatten();
    let is_parent = |column: &&Column| match given_parent {
        Some(given) => given == Some(column.index),
        None if by_header => column.words.has(PARENT),
        None => column.variety() < 1.0 || column.fullness() < 1.0,
    };
    let parents: Vec<&Column> = sheet.columns.iter().filter(is_parent).take(MOST_COLUMNS).collect();
    let is_target = |column: &&Column| match given_key {
        Some(given) => given == column.index,
        None => {
            !column.words.has(PARENT) && column.fullness() > 0.5 && column.variety() > if by_header { 0.3 } else { 0.9 }
        }
    };
    let targets: Vec<&Column> = sheet.columns.iter().filter(is_target).take(MOST_COLUMNS).collect();
    if parents.is_empty() {
        return Ok(None);
    }
    let mut links = links(sheet, &parents, &targets);
    if !by_header {
        // Small numbers such as a head count lie among the keys by chance, but no row is then left at the top.
        let has_top = |parent: &Column| parent.fullness() < 1.0 || parent.cells.contains(&"0");
        let is_chance = |parent: &Column| {
            !parent.is_text() && (parent.words.has(OTHER) && !parent.words.has(KEY) || !has_top(parent))
        };
        links.retain(|link| link.found >= 0.8 && !is_chance(link.parent));
    }
    // Where a file gives both the parent's code and its name, the code is the better link.
    let is_by_name = |link: &Link| link.target.words.has(NAME) && !link.target.words.has(KEY);
    let most = links.iter().map(|link| link.found).fold(0.0, f64::max);
    links.retain(|link| link.found >= 0.5 * most);
    if !links.iter().all(is_by_name) {
        links.retain(|link| !is_by_name(link));
    }
    if let Some(plain) = links
        .iter()
        .position(|link| link.parent.words.without(&[PARENT, KEY]).0.is_empty() && !link.parent.words.0.is_empty())
    {
        links = vec![links.swap_remove(plain)];
    }
    let (parent, target) = match (links.as_slice(), parents.as_slice()) {
        ([first, rest @ ..], _) if rest.iter().all(|other| other.parent.cells == first.parent.cells) => {
            (first.parent, Some(first))
        }
        ([_, ..], _) => return ask("parent", &links.iter().map(|link| link.parent).collect::<Vec<_>>()),
        // No parent is in the file: all rows are at the top, or under orgs that exist already.
        ([], [first, ..]) if by_header => (*parents.iter().find(|parent| parent.words.has(KEY)).unwrap_or(first), None),
        ([], _) => return Ok(None),
    };
    let parent = Some(parent.index);
    let key = match target {
        Some(link) if !is_by_name(link) => Some(link.target.index),
        _ => sheet.key(&[parent])?,
    };
    let name = match target.filter(|link| is_by_name(link) && options.name.is_none()) {
        Some(link) => Some(link.target.index),
        None => sheet.name(&[parent, key])?,
    };
    // A column that parents refer to may be the names, with the real keys beside it.
    let (key, name) = match (name, options.key.is_none()) {
        (None, true) => (sheet.key(&[parent, key])?.or(key), key),
        _ => (key.or(name), name.or(key)),
    };
    Ok(key.map(|_| Columns { key, name, parent, ..Columns::default() }))
}
