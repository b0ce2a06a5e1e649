//! Distinguished names, each org's own or its parent's.
//!
//! The domain that all of them end in is no org. Nor are people, groups and machines, in a file that has units.

use std::collections::HashSet;

use orgtree_core::wire::{PathOf, RowCode};

use super::{
    row_paths::{self, ParentCoverage, RowPath},
    spelling::Speller,
};
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet, or_none},
    model::{
        Result,
        cells::{
            Shape,
            dn::{Dn, Part},
        },
        chart::Entry,
        columns::{Columns, Place},
        digest,
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{NAME, OTHER, PARENT, PATH, is_null},
    },
};

fn parts(cell: &str) -> Vec<Part> {
    Dn::parse(cell).map_or_else(Vec::new, |dn| dn.0)
}

fn values(cell: &str) -> Vec<String> {
    parts(cell).into_iter().map(|part| part.value.to_lowercase()).collect()
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let options = sheet.options;
    let is_ldif = sheet.table.info.format == "ldif";
    let could_be =
        |column: &&Column| column.shape == Some(Shape::Dn) && !column.words.has(OTHER) && column.fullness() > 0.3;
    let found = || sheet.columns.iter().take(if is_ldif { 1 } else { MAX_COLUMNS }).filter(could_be).take(4).collect();
    let mut readings = Vec::new();
    for column in sheet.given_or("dn", &options.dn, found)? {
        let at = column.index;
        let is_leaf = |name: &&Column| {
            let fits = |(dn, name): &(&&str, &&str)| values(dn).last() == Some(&name.to_lowercase());
            2 * column.cells.iter().zip(&name.cells).take(100).filter(fits).count() > column.cells.len().min(100)
        };
        let leaf = sheet.others(&[at]).take(MAX_COLUMNS).find(is_leaf);
        // A column of the people who manage each org holds distinguished names too.
        let is_of_units = is_ldif
            || column.share(|cell| parts(cell).last().is_some_and(|last| last.is_unit() || last.is_domain())) > 0.5;
        let mut propose = |of, name: Option<&Column>, fit| -> Result<()> {
            if options.path_of.is_none_or(|given| given == of) {
                let name = name.map(|name| name.index);
                for key in or_none(&sheet.keys(&[at])?) {
                    readings.push(Reading::new(Columns::of_orgs(Place::Dn(at, of), key, name), fit, is_of_units));
                }
            }
            Ok(())
        };
        let names =
            if is_ldif || (leaf.is_some() && options.path_of.is_none()) { Vec::new() } else { sheet.names(&[at])? };
        let with_name =
            |name: &Column, row: Row| [values(row.get(at)), vec![row.get(name.index).to_lowercase()]].concat();
        let closes = |name: &&Column| ParentCoverage::of(sheet.table, |row| with_name(name, row)).holds();
        let proven: Vec<&Column> = sheet
            .others(&[at])
            .filter(|name| !is_ldif && leaf.is_none() && name.is_text())
            .take(12)
            .filter(closes)
            .collect();
        let is_parents = column.words.has(PARENT) || column.words.has(PATH) || column.variety() < 1.0;
        for name in if proven.is_empty() || options.name.is_some() { &names } else { &proven } {
            let fit = match () {
                () if !proven.is_empty() => Fit::Proven,
                () if !is_of_units => Fit::Offered,
                () if is_parents && (name.words.has(NAME) || column.distinct == 1) => Fit::Shown,
                () if is_parents => Fit::Plausible,
                () => Fit::Offered,
            };
            propose(PathOf::Parent, Some(name), if options.path_of.is_some() { fit.max(Fit::Shown) } else { fit })?;
        }
        let fit = match () {
            () if options.path_of.is_some() => Fit::Shown,
            () if !proven.is_empty() || column.share(|cell| parts(cell).iter().all(Part::is_domain)) == 1.0 => {
                Fit::Offered
            }
            () if is_ldif || (is_of_units && (leaf.is_some() || (column.is_unique() && !column.words.has(PARENT)))) => {
                Fit::Proven
            }
            () => Fit::Plausible,
        };
        propose(PathOf::Org, leaf.filter(|_| is_of_units && !is_ldif), fit)?;
    }
    Ok(readings)
}

/// What all of a file's names have in common.
struct Scheme {
    /// How many parts of the domain they share.
    domain: usize,
    /// Whether units make the tree. Otherwise every part does, as where groups lie inside groups.
    is_of_units: bool,
}

impl Scheme {
    fn of(names: impl Iterator<Item = Vec<Part>>) -> Self {
        let mut shared: Option<Vec<String>> = None;
        let mut units = HashSet::new();
        let mut others_nest = false;
        for parts in names.filter(|parts| !parts.is_empty()) {
            let domain = parts.iter().take_while(|part| part.is_domain()).map(|part| part.value.to_lowercase());
            let common = match &shared {
                Some(shared) => {
                    domain.zip(shared).take_while(|(own, other)| own == *other).map(|(own, _)| own).collect()
                }
                None => domain.collect(),
            };
            shared = Some(common);
            let own: Vec<&str> = parts.iter().filter(|part| part.is_unit()).map(|part| part.value.as_str()).collect();
            units.extend((!own.is_empty() && units.len() < 3).then(|| digest(&own)));
            others_nest |= parts.iter().rev().take_while(|part| part.attribute == "cn").count() > 1 && !own.is_empty();
        }
        Self {
            domain: shared.map_or(0, |shared| shared.len()),
            is_of_units: units.len() > 2 || (!units.is_empty() && !others_nest),
        }
    }

    /// The orgs that a name passes through, and whether it is that of the last.
    fn steps(&self, mut parts: Vec<Part>, of: PathOf) -> (Vec<String>, bool) {
        let all = parts.len();
        if self.is_of_units && of == PathOf::Org {
            parts
                .truncate(parts.iter().rposition(|part| part.is_unit() || part.is_domain()).map_or(0, |last| last + 1));
        }
        let is_own = parts.len() == all;
        (parts.into_iter().skip(self.domain).map(|part| part.value).collect(), is_own)
    }
}

pub fn read<'a>(
    rows: &[Row<'a>],
    columns: &Columns,
    column: usize,
    of: PathOf,
    speller: &mut Speller,
    problems: &mut Problems,
) -> Result<Vec<Entry>> {
    let scheme = Scheme::of(rows.iter().map(|row| parts(row.get(column))));
    let mut faults = Vec::new();
    let row_path = |row: &Row<'a>| {
        let cell = row.get(column);
        let name = row.get(columns.name);
        let parts = parts(cell);
        if parts.is_empty() && !(of == PathOf::Parent && is_null(cell)) {
            faults.push((row.line, RowCode::InvalidValue, format!("{} is not a distinguished name.", quoted(cell))));
            return None;
        }
        let (mut steps, is_own) = scheme.steps(parts, of);
        match of {
            PathOf::Parent if name.is_empty() => {
                faults.push((row.line, RowCode::MissingName, "The row has no name.".into()))
            }
            PathOf::Parent => steps.push(name.into()),
            PathOf::Org => {}
        }
        let is_org = !steps.is_empty() && (of == PathOf::Org || !name.is_empty());
        is_org.then_some(RowPath { row: *row, steps, is_own })
    };
    let entries = row_paths::read(rows, rows.iter().filter_map(row_path), columns, false, speller, problems)?;
    faults.into_iter().for_each(|(line, code, detail)| problems.skip(line, code, detail));
    Ok(entries)
}
