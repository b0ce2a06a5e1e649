//! A column for each level, or a code and a name for each.

mod by_header;
mod by_values;
mod nesting;

use std::collections::{HashMap, HashSet};

use orgtree_core::{text::listed, wire::RowCode};

use self::nesting::Nesting;
use super::{
    aliases::{Aliases, MatchedOrgs},
    depth,
    row_paths::{PathEntries, Step},
    spelling::Speller,
};
use crate::{
    layouts::sheet::{Column, Sheet, is_given},
    model::{
        Result,
        chart::{Entry, Keys, Parent, identity},
        columns::{Columns, Level, Place},
        digest,
        directory::{Directory, TOP},
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{DEPTH, LEVEL, OTHER, PARENT, is_null},
    },
};

/// The columns of one level.
#[derive(Clone, Copy)]
struct Tier<'s, 'a> {
    code: Option<&'s Column<'a>>,
    name: &'s Column<'a>,
}

impl<'s, 'a> Tier<'s, 'a> {
    /// The column that tells its orgs apart.
    fn identity(self) -> &'s Column<'a> {
        self.code.unwrap_or(self.name)
    }

    fn has(self, column: &Column) -> bool {
        self.name.index == column.index || self.identity().index == column.index
    }
}

/// The share of rows whose value in one column always comes with the same value in the other.
fn determines(column: &Column, other: &Column) -> f64 {
    let mut seen = HashMap::new();
    let mut rows = 0;
    let mut agreeing = 0;
    for (mine, theirs) in column.cells.iter().zip(&other.cells).filter(|(mine, _)| !is_null(mine)) {
        rows += 1;
        agreeing += usize::from(*seen.entry(mine).or_insert(theirs) == theirs && !is_null(theirs));
    }
    agreeing as f64 / f64::from(rows.max(1))
}

fn usable<'s, 'a>(sheet: &'s Sheet<'a>) -> impl Iterator<Item = &'s Column<'a>> + Clone {
    sheet.columns.iter().filter(|column| !column.words.has(OTHER) && !column.words.has(PARENT))
}

fn reading(tiers: &[Tier], fit: Fit, is_named: bool) -> Reading {
    let level = |tier: &Tier| Level { code: tier.code.map(|code| code.index), name: tier.name.index };
    Reading::new(Columns::of_orgs(Place::Levels(tiers.iter().map(level).collect()), None, None), fit, is_named)
}

/// A column with another value in each row nests in any other, so that is no sign of levels.
fn as_grouping(tiers: &[Tier]) -> Reading {
    let above = tiers.iter().rev().skip(1).rev().map(|tier| quoted(tier.name.header));
    let doubt = format!("{} could group the orgs, or only describe them. Say which is right.", listed(above));
    reading(tiers, Fit::Plausible, false).doubted(Some(doubt))
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let options = sheet.options;
    if is_given(&options.levels) {
        return Ok(vec![Reading::new(
            Columns::of_orgs(Place::Levels(sheet.given_levels()?), None, None),
            Fit::Shown,
            true,
        )]);
    }
    if options.key.is_some() || options.name.is_some() {
        return Ok(Vec::new());
    }
    let all = by_header::tiers(sheet);
    let Some(named) = by_header::levels(&all) else { return Ok(by_values::propose(sheet, &all)) };
    if let [above, own] = named.as_slice()
        && depth::names_ranks(above.name)
        && own.identity().is_unique()
        && !own.name.words.has(DEPTH)
    {
        return Ok(vec![as_grouping(&named)]);
    }
    // Beside a column of parents, the names of levels are likelier to describe each org than to place it.
    let is_named = !sheet.columns.iter().any(|column| column.words.has(PARENT));
    let left: Vec<Tier> = all
        .iter()
        .copied()
        .filter(|tier| {
            tier.name.is_words()
                && !tier.name.is_about_something_else()
                && !tier.name.is_prose()
                && !named.iter().any(|level| level.has(tier.name))
        })
        .collect();
    if !left.is_empty() && named.iter().filter(|level| level.name.words.has(LEVEL)).count() < 2 {
        let mut readings = by_values::propose(sheet, &all);
        readings.push(reading(&named, Fit::Offered, false));
        return Ok(readings);
    }
    // A column that is not known as a level may still be one, if rows are the same without it.
    let rows = Nesting::of(sheet.table.body(), &named).distinct_rows;
    let with = |more: &[Tier<'_, '_>]| Nesting::of(sheet.table.body(), &[named.as_slice(), more].concat());
    let deeper: Vec<Tier> =
        left.into_iter().take(by_values::MAX_TIERS).filter(|tier| with(&[*tier]).distinct_rows > rows).collect();
    let Some(last) = deeper.last() else { return Ok(vec![reading(&named, Fit::Shown, is_named)]) };
    let mut in_file_order = [named.as_slice(), &deeper].concat();
    in_file_order.sort_by_key(|tier| tier.name.index);
    if last.name.fullness() < 1.0 && Nesting::of(sheet.table.body(), &in_file_order).is_likely() {
        return Ok(vec![reading(&in_file_order, Fit::Shown, is_named)]);
    }
    let doubt = format!(
        "{} could be a level too. Say which columns are the levels.",
        listed(deeper.iter().map(|tier| quoted(tier.name.header)))
    );
    let singly = deeper.iter().map(|tier| [named.as_slice(), &[*tier]].concat());
    let ways = [named.clone(), in_file_order].into_iter().chain(singly);
    Ok(ways.map(|tiers| reading(&tiers, Fit::Shown, is_named).doubted(Some(doubt.clone()))).collect())
}

pub fn read(
    rows: &[Row],
    levels: &[Level],
    directory: &Directory,
    speller: &mut Speller,
    problems: &mut Problems,
) -> Result<Vec<Entry>> {
    let has_blanks = rows.iter().any(|row| levels.iter().any(|level| row.get(level.name).is_empty()));
    let code_of: Vec<_> = levels.iter().map(|level| Keys::new(rows, level.code)).collect();
    let mut row_paths = PathEntries::default();
    let mut above = Vec::<Option<Step>>::new();
    for row in rows {
        let cells: Vec<(&str, &str)> =
            levels.iter().zip(&code_of).map(|(level, code)| (code.of(*row), row.get(level.name))).collect();
        // `NA` at the top, with blanks after it, is the heading of an outline.
        let is_heading = matches!(cells.as_slice(), [(_, "NA"), (_, ""), ..]);
        let deepest = cells.iter().rposition(|(code, name)| !is_null(code) || !is_null(name));
        let deepest = deepest.or(is_heading.then_some(0));
        let mut steps = Vec::new();
        for (depth, ((code, name), level)) in
            cells.iter().zip(levels).enumerate().take(deepest.map_or(0, |deepest| deepest + 1))
        {
            // Above a filled level, `NA` is a name if the file leaves its real gaps blank, or if nothing is above it.
            let is_gap = is_null(code) && is_null(name) && !(*name == "NA" && (has_blanks || depth == 0));
            let name = if is_null(name) && !is_null(code) && *name != "NA" { "" } else { name };
            steps.push(match is_gap {
                // Blank cells at the start of a row repeat the row above, as in an outline.
                true if cells.iter().take(depth).all(|(code, name)| is_null(code) && is_null(name)) => {
                    above.get(depth).cloned().flatten()
                }
                true => None,
                false => identity(*row, if level.code.is_some() { code } else { name }, name, problems)
                    .map(|(code, name)| Step { code: level.code.map(|_| code), name }),
            });
        }
        if row_paths.add(row.line, steps.iter().flatten().cloned(), speller)?.is_none() {
            problems.skip(row.line, RowCode::MissingKey, "Every level of the row is empty.".into());
        } else {
            above = steps;
        }
    }
    let are_coded = levels.iter().all(|level| level.code.is_some());
    let keys = if are_coded { keys(&row_paths, directory) } else { HashMap::new() };
    Ok(row_paths.rekeyed(&keys))
}

/// The key for each path of codes. Codes are the keys if each stands for one place only.
fn keys(row_paths: &PathEntries, directory: &Directory) -> HashMap<String, String> {
    let mut places = HashMap::new();
    let is_repeated = |(entry, code): &&'_ (Entry, String)| {
        *places.entry(code.clone()).or_insert(digest(&entry.key)) != digest(&entry.key)
    };
    let repeated: HashSet<&String> = row_paths.entries.iter().filter(is_repeated).map(|(_, code)| code).collect();
    let mut matched_orgs = MatchedOrgs::new(directory);
    let mut keys = HashMap::<&String, (String, bool)>::new();
    for (entry, code) in &row_paths.entries {
        let above = match &entry.parent {
            Parent::Key(path) => keys.get(path).and_then(|(key, _)| directory.by_key(key)),
            _ => Some(TOP),
        };
        let namesake =
            || directory.by_key(code).and_then(|org| directory.orgs.get(org)).filter(|org| org.name == entry.name);
        // An org that has moved is still known by its code and its name together.
        let is_short = repeated.is_empty()
            || (!repeated.contains(code) && directory.by_key(&entry.key).is_none() && namesake().is_some());
        let key = matched_orgs.key(Aliases { short: code, long: &entry.key, is_short }, |org| Some(org) == above);
        keys.entry(&entry.key).or_insert(key);
    }
    keys.into_iter().map(|(path, key)| (path.clone(), matched_orgs.settled(key))).collect()
}
