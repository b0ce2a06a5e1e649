//! A column of parents, which refers to a column of keys or of names.

use std::collections::HashSet;

use orgtree_core::{
    text::Key,
    wire::{OnProblem, RowCode},
};

use super::{
    links::{Link, MAX_FOLLOWED, Walk, is_top, key_prefix, links},
    named,
    spelling::Speller,
};
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet},
    model::{
        Result,
        cells::Shape,
        chart::{Entry, Keys, Parent, identity, identity_as_written},
        columns::{Columns, Place},
        digest,
        directory::Directory,
        problems::{Problems, quoted},
        reading::{Fit, Reading},
        table::Row,
        words::{DESCRIPTION, KEY, LEVEL, NAME, ORG, OTHER, PARENT, is_error, is_null},
    },
};

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let options = sheet.options;
    let all = || sheet.columns.iter().take(MAX_COLUMNS);
    let named = sheet.given_or("parent", &options.parent, || {
        sheet.columns.iter().filter(|column| column.words.has(PARENT)).take(MAX_COLUMNS).collect()
    })?;
    // "Supervisory organization" is an org's own name beside "Superior organization".
    let is_target = |column: &&Column| {
        (!column.words.has(PARENT) || (named.len() > 1 && column.is_unique()))
            && column.fullness() > 0.5
            && column.variety() > 0.3
    };
    let mut targets = sheet.given_or("key", &options.key, || all().filter(is_target).collect())?;
    if targets.is_empty() {
        targets = all().filter(is_target).collect();
    }
    let mut readings = by_header(sheet, &named, &targets)?;
    if options.parent.is_none() && readings.iter().all(|reading| reading.fit < Fit::Proven) {
        let is_unnamed = |column: &&Column| {
            !column.words.has(PARENT) && (!column.words.has(OTHER) || column.words.has(KEY) || column.is_text())
        };
        readings.extend(by_values(sheet, &Vec::from_iter(all().filter(is_unnamed)), &targets)?);
    }
    let keyed = Vec::from_iter(readings.iter().flat_map(|reading| with_codes(sheet, reading)));
    readings.extend(keyed);
    Ok(readings)
}

/// Only a header makes a column the key. But if there is a question anyway, a column of codes is among the choices.
fn with_codes(sheet: &Sheet, reading: &Reading) -> Vec<Reading> {
    let columns = &reading.columns;
    if reading.fit < Fit::Shown || columns.key != columns.name || sheet.options.key.is_some() {
        return Vec::new();
    }
    let codes = sheet
        .others(&columns.used())
        .filter(|other| other.is_coded() && other.is_unique() && !other.is_about_something_else());
    let keyed = |code: &Column| Reading::new(Columns { key: Some(code.index), ..columns.clone() }, Fit::Offered, false);
    codes.take(2).map(keyed).collect()
}

fn by_header(sheet: &Sheet, parents: &[&Column], targets: &[&Column]) -> Result<Vec<Reading>> {
    // Row numbers can contain small keys by chance, so the headers decide between columns that fit as well.
    let score = |link: &Link| {
        let (is_akin, is_key, index) = link.target.map_or((false, false, 0), |target| {
            (link.parent.words.without(&[PARENT]) == target.words, target.words.has(KEY), target.index)
        });
        link.found + 0.15 * f64::from(is_akin) + 0.1 * f64::from(is_key) - 1e-6 * index as f64
    };
    let all = links(sheet, parents, targets);
    let best =
        |own: &[Link]| own.iter().enumerate().max_by(|a, b| score(a.1).total_cmp(&score(b.1))).map(|(index, _)| index);
    let mut links: Vec<Link> =
        all.chunk_by(|a, b| a.parent.index == b.parent.index).filter_map(|own| own.get(best(own)?).copied()).collect();
    let most = links.iter().map(|link| link.found).fold(0.0, f64::max);
    links.retain(|link| link.found >= 0.5 * most);
    // Where a file gives both the parent's code and its name, the code is the better link.
    let is_by_name = |link: &Link| link.target.is_some_and(|target| target.words.has(NAME) && !target.words.has(KEY));
    if !links.iter().all(is_by_name) {
        links.retain(|link| !is_by_name(link));
    }
    if let Some(plain) = links.iter().find(|link| link.parent.words.is_only(&[PARENT, KEY])) {
        links = vec![*plain];
    }
    if links.is_empty() {
        let parent = parents.iter().find(|parent| parent.words.has(KEY)).or(parents.first());
        links.extend(parent.map(|parent| Link { parent, target: None, found: 0.0 }));
    }
    let mut readings = Vec::new();
    let mut fit = Fit::Plausible;
    for link in links.iter().take(MAX_FOLLOWED) {
        let all = identities(sheet, *link)?;
        let Some(first) = all.first() else { continue };
        let walk = Walk::of(sheet, link.parent.index, &Vec::from_iter([first.key, first.name].into_iter().flatten()));
        fit = fit.max(match walk.resolved() {
            _ if walk.has_lists() => Fit::Plausible,
            1.0.. if walk.linked > 0 && !walk.has_paths => Fit::Proven,
            0.5.. => Fit::Shown,
            _ => Fit::Plausible,
        });
        readings.extend(all.into_iter().flat_map(|columns| with_tops(sheet, columns, &walk, Fit::Plausible, true)));
    }
    // Each of several named columns is meant as some kind of parent, so a slip in one does not speak for another.
    let has_paths = |reading: &Reading| sheet.options.parent.is_none() && names_are_paths(sheet, &reading.columns);
    Ok(readings
        .into_iter()
        .map(|reading| Reading { fit: if has_paths(&reading) { Fit::Plausible } else { fit }, ..reading })
        .collect())
}

fn by_values(sheet: &Sheet, parents: &[&Column], targets: &[&Column]) -> Result<Vec<Reading>> {
    let mut links = links(sheet, parents, targets);
    links.retain(|link| {
        link.found >= 0.3 && link.target.is_some_and(|target| target.variety() > 0.9 || target.is_words())
    });
    links.sort_by(|a, b| b.found.total_cmp(&a.found));
    links.truncate(MAX_FOLLOWED);
    links.sort_by_key(|link| link.target.is_some_and(Column::is_words));
    let mut readings = Vec::new();
    for link in links {
        let Some(target) = link.target else { continue };
        let walk = Walk::of(sheet, link.parent.index, &[target.index]);
        // Small numbers such as a head count or a depth lie among the keys by chance.
        let is_chancy = walk.linked < 2
            || walk.has_paths
            || (target.shape == Some(Shape::Number) && walk.parents < 10)
            || (walk.outside.is_some() && target.is_words());
        let is_sound = walk.circling == 0 && walk.resolved() >= 0.95;
        let fit = match () {
            () if walk.linked == 0 || walk.resolved() < 0.5 || 5 * walk.circling > walk.linked => continue,
            // In a table of levels, one name on two levels is no link between rows.
            () if target.fullness() < 0.95 || (walk.is_ambiguous && target.variety() < 0.7) => Fit::Offered,
            () if walk.has_lists() || (walk.is_ambiguous && target.is_words()) => Fit::Plausible,
            () if is_sound && is_chancy => Fit::Shown,
            () if is_sound => Fit::Proven,
            () if walk.resolved() >= 0.8 && walk.tops > 0 => Fit::Plausible,
            () => Fit::Offered,
        };
        let is_thin = target.is_words() && walk.linked < 5;
        let all = identities(sheet, link)?;
        // A few names in common are too little to pass over other columns of names.
        let leaves_names = |columns: &Columns| {
            sheet.others(&columns.used()).any(|other| other.is_words() && !other.is_about_something_else())
        };
        let is_open = walk.could_be_another_relation() || (is_thin && all.iter().any(leaves_names));
        let doubt = format!("{} could be each org's parent. Say whether it is.", quoted(link.parent.header));
        for read in all.into_iter().flat_map(|columns| with_tops(sheet, columns, &walk, fit, false)) {
            readings.push(if is_open {
                Reading { fit: fit.min(Fit::Shown), ..read }.doubted(Some(doubt.clone()))
            } else {
                read
            });
        }
    }
    Ok(readings)
}

/// An export of one branch names a parent that is not in it. So does a file with a slip in its first row, and a list of
/// pairs, in which the orgs at the top are only ever parents.
fn with_tops(sheet: &Sheet, columns: Columns, walk: &Walk, fit: Fit, is_named: bool) -> Vec<Reading> {
    let options = sheet.options;
    let Place::Parent { column, .. } = columns.place else { return Vec::new() };
    let with = |top| Reading::new(Columns { place: Place::Parent { column, top }, ..columns.clone() }, fit, is_named);
    let are_names = columns.key == columns.name && sheet.columns.get(column).is_some_and(Column::is_words);
    let could_be_pairs = are_names && walk.tops == 0 && walk.lost > 0 && !walk.has_lists();
    let doubt = match &walk.outside {
        _ if options.top.is_some() || options.on_problem == Some(OnProblem::Repair) => None,
        Some(top) => Some(format!(
            "The parent {} is not in the file or in this subtree. Say whether it stands for the org imported into.",
            quoted(top)
        )),
        None if could_be_pairs && options.parent.is_none() => {
            Some("Some parents are not in the file or in this subtree. Say whether they are orgs too.".into())
        }
        None => None,
    };
    if doubt.is_none() {
        return vec![with(options.top.clone())];
    }
    let tops = [walk.outside.clone()].into_iter().chain(could_be_pairs.then(|| Some(String::new())));
    tops.map(|top| with(top).doubted(doubt.clone())).collect()
}

/// Whether short words such as `IT` could be the names themselves, and the column beside them something else.
fn could_be_names(key: &Column, beside: &Column) -> bool {
    let initial = |cell: &str| cell.chars().flat_map(char::to_lowercase).next();
    let abbreviated = key.cells.iter().zip(&beside.cells).filter(|(key, name)| initial(key) == initial(name)).count();
    let is_personal = |cell: &str| {
        (2..=4).contains(&cell.split(' ').count()) && !cell.split(' ').all(|word| word.starts_with(char::is_lowercase))
    };
    key.is_words()
        && !key.words.has(KEY)
        && ![NAME, DESCRIPTION, ORG, LEVEL].iter().any(|list| beside.words.has(list))
        && 2 * abbreviated <= key.cells.len()
        && (key.words.is_only(&[ORG, LEVEL]) || beside.share(is_personal) > 0.9)
}

/// Each way to pick the key and the name. A column that parents refer to may be the names, with the real keys beside it.
fn identities(sheet: &Sheet, Link { parent, target, .. }: Link) -> Result<Vec<Columns>> {
    let columns = |key: usize, name: usize| {
        Columns::of_orgs(Place::Parent { column: parent.index, top: None }, Some(key), Some(name))
    };
    let keys = match target {
        Some(target) => vec![target],
        None => sheet.keys(&[parent.index])?,
    };
    let is_name =
        |key: &Column| target.is_some() && key.words.has(NAME) && !key.words.has(KEY) && !sheet.is_identifier(key);
    let apart = |names| sheet.telling_apart(names, |_, row| digest(row.get(parent.index)));
    if keys.is_empty() {
        return Ok(apart(sheet.names(&[parent.index])?).iter().map(|name| columns(name.index, name.index)).collect());
    }
    let mut all = Vec::new();
    for key in keys {
        let mut names = match () {
            () if is_name(key) && sheet.options.name.is_none() && sheet.options.key.is_none() => vec![key],
            () if target.is_none() || key.words.has(KEY) || key.could_be_id() || sheet.options.key.is_some() => {
                sheet.names(&[parent.index, key.index])?
            }
            () => sheet.names_or(&[parent.index], Some(key.index))?,
        };
        names = apart(names);
        let is_open =
            target.is_some() && sheet.options.name.is_none() && sheet.options.key.is_none() && key.could_be_id();
        if names.iter().all(|name| is_open && name.index != key.index && could_be_names(key, name)) {
            names.insert(0, key);
        }
        for name in names {
            let better = if name.index == key.index && target.is_some() {
                sheet.keys(&[parent.index, key.index])?
            } else {
                Vec::new()
            };
            all.extend(
                better.iter().chain(better.is_empty().then_some(&key)).map(|key| columns(key.index, name.index)),
            );
        }
    }
    Ok(all)
}

/// Whether each name is its parent's name and one step more, so that the last step may be all that is meant.
fn names_are_paths(sheet: &Sheet, columns: &Columns) -> bool {
    let Place::Parent { column, .. } = columns.place else { return false };
    let mut children = sheet.table.body().filter(|row| !is_top(row.get(column))).take(100).peekable();
    let extends = |row: Row| {
        row.get(columns.name)
            .strip_prefix(row.get(column))
            .is_some_and(|rest| rest.trim_start().starts_with(['/', '>', '\\', '|', ':', '›', '»', '→']))
    };
    children.peek().is_some() && children.all(extends)
}

/// An empty `top` says that no value stands for the org imported into, so that a parent without a row is an org too.
pub fn read(
    rows: &[Row],
    columns: &Columns,
    (column, top): (usize, Option<&str>),
    directory: &Directory,
    speller: &mut Speller,
    problems: &mut Problems,
) -> Vec<Entry> {
    let keys = Keys::new(rows, columns.key);
    // A lookup fails for an org at the top. But where the top is written otherwise, a failed one is a lost parent.
    let has_plain_top = rows.iter().any(|row| is_top(row.get(column)) && !is_error(row.get(column)));
    let start = key_prefix(rows.iter().map(|row| row.get(column)));
    let own = rows.iter().map(|row| keys.of(*row)).filter(|key| !start.is_empty() || is_null(key));
    let own: HashSet<&str> = own.collect();
    let nulls = Vec::from_iter(rows.iter().map(|row| keys.of(*row)).filter(|key| key.eq_ignore_ascii_case("null")));
    let is_null_a_key = HashSet::<&str>::from_iter(nulls.clone()).len() == nulls.len()
        && rows.iter().any(|row| row.get(column).is_empty());
    let identity = if is_null_a_key { identity_as_written } else { identity };
    let is_key = |text: &str| own.contains(text) || directory.by_key(text).is_some();
    let entry = |row: &Row| {
        let (key, name) = identity(*row, keys.of(*row), row.get(columns.name), problems)?;
        let parent = match row.get(column) {
            cell if cell.is_empty() || Some(cell) == top => Parent::Top,
            cell if has_plain_top && is_error(cell) && is_null(cell) && !own.contains(cell) => {
                let detail = format!("{} has the error {} for its parent.", quoted(&name), quoted(cell));
                problems.add(row.line, RowCode::UnknownParent, detail, "It goes directly under the org imported into.");
                Parent::Top
            }
            cell => {
                let bare = cell.strip_prefix(start).filter(|bare| !start.is_empty() && is_key(bare) && !is_key(cell));
                let cell = bare.unwrap_or(cell);
                Parent::Written(cell.parse::<Key>().map_or_else(|_| cell.into(), Key::into_string))
            }
        };
        Some(Entry { line: row.line, key, name, parent })
    };
    let mut entries: Vec<Entry> = rows.iter().filter_map(entry).collect();
    if top == Some("") {
        named::add_parents(&mut entries, directory, problems);
    }
    if columns.key == columns.name
        && columns.key.is_some()
        && rows.iter().take(100).all(|row| Shape::of(row.get(columns.key)) == Shape::Words)
    {
        named::respell(&mut entries, speller);
        named::tell_namesakes_apart(&mut entries, directory);
    }
    entries
}
