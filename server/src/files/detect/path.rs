//! The layout with one column of paths, such as `Sales / Europe / Spain`.

use std::collections::HashSet;

use super::{Column, Columns, Detected, Sheet, best};
use crate::files::words::{NAME, OTHER, PATH};

/// Where several would fit, the first is taken: a name is likelier to hold `/` than ` > `.
const SEPARATORS: [&str; 13] = [" > ", "->", "→", "»", "›", ">", "\\", "::", "|", " / ", "/", ";", ":"];
/// These are common inside names and codes, so they count only in a column that is said to hold paths.
const WEAK_SEPARATORS: [&str; 2] = [" - ", "."];

pub fn segments<'a>(path: &'a str, separator: &'a str) -> impl Iterator<Item = &'a str> {
    path.split(separator).map(str::trim).filter(|segment| !segment.is_empty())
}

/// The share of the column's cells that have several parts, if those branch from common beginnings as a tree does.
fn fit(column: &Column, separator: &str) -> f64 {
    let beginnings: HashSet<_> = column.filled().filter_map(|cell| segments(cell, separator).next()).collect();
    let branches = beginnings.len() < column.filled().count() || column.words.has(PATH);
    if branches { column.share(|cell| segments(cell, separator).nth(1).is_some()) } else { 0.0 }
}

fn separator(column: &Column, is_certain: bool) -> Option<&'static str> {
    let best = |options: &[&'static str], least: f64| {
        let most = options.iter().map(|separator| fit(column, separator)).fold(0.0, f64::max);
        options.iter().copied().find(|separator| most > least && fit(column, separator) >= 0.8 * most)
    };
    match is_certain {
        true => best(&SEPARATORS, 0.0).or_else(|| best(&WEAK_SEPARATORS, 0.3)).or(Some("/")),
        false => best(&SEPARATORS, 0.5),
    }
}

/// With `by_header`, the column must be named as the path, by the caller or by its header.
pub fn detect(sheet: &Sheet, by_header: bool) -> Detected<Option<Columns>> {
    let could_be = |column: &Column| match by_header {
        true => column.words.has(PATH) && column.words.number().is_none() && column.fullness() > 0.5,
        false => column.is_text() && column.fullness() > 0.9 && separator(column, false).is_some(),
    };
    let candidates = sheet.columns.iter().filter(|column| !column.words.has(OTHER) && could_be(column));
    // Of a path of names and a path of codes, the names say more.
    let path = sheet
        .given_or("path", &sheet.options.path, || best("path", candidates, |column| 1 + u32::from(column.is_text())))?;
    let Some(column) = path.and_then(|index| sheet.columns.get(index)) else { return Ok(None) };
    let given = sheet.options.separator.as_deref().filter(|separator| !separator.is_empty());
    let Some(separator) = given.or_else(|| separator(column, by_header)) else { return Ok(None) };
    let key = sheet.key(&[path])?;
    // Beside a path, only a column that says so is the name.
    let name = sheet.given_or("name", &sheet.options.name, || {
        Ok(sheet
            .name(&[path, key])
            .unwrap_or_default()
            .filter(|name| sheet.columns.get(*name).is_some_and(|name| name.words.has(NAME))))
    })?;
    Ok(Some(Columns { key, name, path: Some((column.index, separator.into())), ..Columns::default() }))
}
