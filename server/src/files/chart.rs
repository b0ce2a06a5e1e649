//! The orgs that a table describes, whatever its layout: each with a key, a name and its parent's key.

use std::collections::{HashMap, HashSet};

use orgtree_core::{
    impact::Fingerprint,
    limits::{DEPTH_MAX, IMPORT_ROWS, NAME_CHARS},
    text::{Key, Name},
    wire::RowCode,
};

use super::{
    Problems,
    detect::{Columns, Index, segments},
    quoted,
    table::{Row, Table, too_large},
    words::{entries, is_null, whole},
};
use crate::Result;

#[derive(Clone, Debug, PartialEq)]
pub enum Parent {
    /// Directly under the org that is imported into.
    Top,
    /// The file does not say, so an org that exists stays where it is.
    Unstated,
    /// The key of another entry.
    Key(String),
    /// As written in a parent column: a key, a name, several of those, or a word for "none".
    Written(String),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub line: u32,
    pub key: String,
    pub name: String,
    pub parent: Parent,
}

/// Text for a name or a key. A cell that is wrapped over several lines becomes one line.
pub fn cleaned(cell: &str, what: &str, line: u32, problems: &mut Problems) -> String {
    let unwrapped = cell.contains(['\n', '\t']).then(|| cell.split_whitespace().collect::<Vec<_>>().join(" "));
    let cell = unwrapped.as_deref().unwrap_or(cell);
    cell.parse::<Name>().map(|name| name.to_string()).unwrap_or_else(|reason| {
        let repaired = fitted(&cell.replace(char::is_control, "\u{fffd}"));
        problems.add(
            line,
            RowCode::InvalidValue,
            format!("The {what} {} {reason}.", quoted(cell)),
            format!("It becomes {}.", quoted(&repaired)),
        );
        repaired
    })
}

/// Cuts text to the length of a key. A digest of the whole keeps different long texts different.
pub fn fitted(text: &str) -> String {
    text.parse::<Key>().map(|key| key.to_string()).unwrap_or_else(|_| {
        let mut digest = Fingerprint::default();
        digest.add(text);
        format!(
            "{}…{}",
            text.chars().take(NAME_CHARS - 20).collect::<String>(),
            digest.token().get(..12).unwrap_or_default()
        )
    })
}

/// The key of a path, one part longer. A slash inside a part is escaped, so `a/b` under `c` differs from `b` under `c/a`.
pub fn extended(path: Option<&str>, part: &str) -> String {
    let part = part.replace('\\', "\\\\").replace('/', "\\/");
    fitted(&path.map_or_else(|| part.clone(), |path| format!("{path}/{part}")))
}

/// A column of keys. If all are written as `7.0`, a program with only decimals wrote them, and they mean `7`.
pub struct Keys {
    column: Index,
    all_decimal: bool,
}

impl Keys {
    pub fn new(rows: &[Row], column: Index) -> Self {
        let all_decimal =
            rows.iter().map(|row| row.get(column)).filter(|cell| !is_null(cell)).all(|cell| whole(cell) != cell);
        Self { column, all_decimal }
    }

    pub fn of<'a>(&self, row: Row<'a>) -> &'a str {
        if self.all_decimal { whole(row.get(self.column)) } else { row.get(self.column) }
    }
}

pub fn read(table: &Table, columns: &Columns, problems: &mut Problems) -> Result<Vec<Entry>> {
    let rows = table.data(problems);
    match columns {
        Columns { levels, .. } if !levels.is_empty() => by_levels(&rows, levels, problems),
        Columns { path: Some((path, separator)), .. } => by_path(&rows, columns, *path, separator, problems),
        Columns { parent: None, .. } if !table.nesting.is_empty() => {
            Ok(by_nesting(&rows, &table.nesting, columns, problems))
        }
        _ => Ok(by_parent(&rows, columns, problems)),
    }
}

/// A row's own key and name. Where one is missing, the other stands in.
fn identity(row: Row, key: &str, name: &str, problems: &mut Problems) -> Option<(String, String)> {
    // `NA` can be a real key, such as North America's. `NULL` cannot.
    let key = if key.eq_ignore_ascii_case("null") { "" } else { key };
    let (line, mut clean) = (row.line, |cell, what| cleaned(cell, what, row.line, problems));
    match (key, name) {
        ("", "") => {
            problems.skip(line, RowCode::MissingKey, "The row has no key and no name.".into());
            None
        }
        ("", name) => {
            let name = clean(name, "name");
            problems.add(
                line,
                RowCode::MissingKey,
                format!("{} has no key.", quoted(&name)),
                "Its name becomes its key.",
            );
            Some((name.clone(), name))
        }
        (key, "") => {
            let key = clean(key, "key");
            problems.add(
                line,
                RowCode::MissingName,
                format!("The org with the key {} has no name.", quoted(&key)),
                "Its key becomes its name.",
            );
            Some((key.clone(), key))
        }
        (key, name) => Some((clean(key, "key"), clean(name, "name"))),
    }
}

fn by_parent(rows: &[Row], columns: &Columns, problems: &mut Problems) -> Vec<Entry> {
    let own_key = Keys::new(rows, columns.key);
    let entry = |row: &Row| {
        let (key, name) = identity(*row, own_key.of(*row), row.get(columns.name), problems)?;
        let parent = match row.get(columns.parent) {
            _ if columns.parent.is_none() => Parent::Unstated,
            "" => Parent::Top,
            cell => Parent::Written(cell.parse::<Key>().map_or_else(|_| cell.into(), |key| key.to_string())),
        };
        Some(Entry { line: row.line, key, name, parent })
    };
    rows.iter().filter_map(entry).collect()
}

fn by_nesting(rows: &[Row], nesting: &[Option<usize>], columns: &Columns, problems: &mut Problems) -> Vec<Entry> {
    let (own_key, mut keys, mut entries) = (Keys::new(rows, columns.key), Vec::<Option<String>>::new(), Vec::new());
    for (row, inside) in rows.iter().zip(nesting) {
        let (parent, name) = (inside.and_then(|index| keys.get(index)?.clone()), row.get(columns.name));
        let key = if columns.key.is_some() { own_key.of(*row) } else { name };
        let Some((key, name)) = identity(*row, key, name, problems) else {
            keys.push(parent);
            continue;
        };
        let key = if columns.key.is_some() { key } else { extended(parent.as_deref(), &key) };
        keys.push(Some(key.clone()));
        entries.push(Entry { line: row.line, key, name, parent: parent.map_or(Parent::Top, Parent::Key) });
    }
    entries
}

/// Orgs that rows name by their way down from the top. Each is entered once for each name that it is given.
#[derive(Default)]
struct Ways {
    /// Each with the code of its own level.
    entries: Vec<(Entry, String)>,
    seen: HashSet<(String, String)>,
}

impl Ways {
    /// `steps` are codes and names. Returns the key of the last.
    fn add(&mut self, line: u32, steps: impl IntoIterator<Item = (String, String)>) -> Result<Option<String>> {
        let mut parent: Option<String> = None;
        for (code, name) in steps.into_iter().take(2 * DEPTH_MAX as usize) {
            let key = extended(parent.as_deref(), &code);
            if self.seen.insert((key.clone(), name.clone())) {
                self.entries.push((
                    Entry { line, key: key.clone(), name, parent: parent.map_or(Parent::Top, Parent::Key) },
                    code,
                ));
            }
            parent = Some(key);
        }
        if self.entries.len() > IMPORT_ROWS {
            Err(too_large(format!("{} orgs", orgtree_core::text::grouped(IMPORT_ROWS as u64))))
        } else {
            Ok(parent)
        }
    }

    /// The entries, with the keys of paths replaced where `keys` has a better one.
    fn rekeyed(self, keys: &HashMap<String, String>) -> Vec<Entry> {
        let better = |key: String| keys.get(&key).cloned().unwrap_or(key);
        let entry = |(entry, _): (Entry, String)| {
            let parent = if let Parent::Key(key) = entry.parent { Parent::Key(better(key)) } else { entry.parent };
            Entry { key: better(entry.key), parent, ..entry }
        };
        self.entries.into_iter().map(entry).collect()
    }
}

fn by_levels(rows: &[Row], levels: &[(Index, usize)], problems: &mut Problems) -> Result<Vec<Entry>> {
    let has_blanks = rows.iter().any(|row| levels.iter().any(|(_, name)| row.get(*name).is_empty()));
    let code_of: Vec<_> = levels.iter().map(|(code, _)| Keys::new(rows, *code)).collect();
    let (mut ways, mut above) = (Ways::default(), Vec::<Option<(String, String)>>::new());
    for row in rows {
        let cells: Vec<(&str, &str)> =
            levels.iter().zip(&code_of).map(|((_, name), code)| (code.of(*row), row.get(*name))).collect();
        // `NA` at the top, with blanks after it, is the heading of an outline.
        let is_heading = matches!(cells.as_slice(), [(_, "NA"), (_, ""), ..]);
        let deepest = cells.iter().rposition(|(code, name)| !is_null(code) || !is_null(name));
        let deepest = deepest.or(is_heading.then_some(0));
        let mut steps = Vec::new();
        for (depth, ((code, name), (code_column, _))) in
            cells.iter().zip(levels).enumerate().take(deepest.map_or(0, |deepest| deepest + 1))
        {
            // Above a filled level, `NA` is a name if the file leaves its real gaps blank, or if nothing is above it.
            let is_gap = is_null(code) && is_null(name) && !(*name == "NA" && (has_blanks || depth == 0));
            let name = if is_null(name) && !is_null(code) && *name != "NA" { "" } else { name };
            steps.push(match is_gap {
                // Blank cells at the start of a row repeat the row above, as in an outline or under merged cells.
                true if cells.iter().take(depth).all(|(code, name)| is_null(code) && is_null(name)) => {
                    above.get(depth).cloned().flatten()
                }
                true => None,
                false => identity(*row, if code_column.is_some() { code } else { name }, name, problems),
            });
        }
        if ways.add(row.line, steps.iter().flatten().cloned())?.is_none() {
            problems.skip(row.line, RowCode::MissingKey, "Every level of the row is empty.".into());
        } else {
            above = steps;
        }
    }
    // Codes are the keys if each stands for one place only.
    let mut places = HashMap::new();
    let are_unique = levels.iter().all(|(code, _)| code.is_some())
        && ways.entries.iter().all(|(entry, code)| *places.entry(code).or_insert(&entry.key) == &entry.key);
    let keys =
        ways.entries.iter().filter(|_| are_unique).map(|(entry, code)| (entry.key.clone(), code.clone())).collect();
    Ok(ways.rekeyed(&keys))
}

fn by_path(
    rows: &[Row],
    columns: &Columns,
    path: usize,
    separator: &str,
    problems: &mut Problems,
) -> Result<Vec<Entry>> {
    let own_key = Keys::new(rows, columns.key);
    let mostly = |test: &dyn Fn(&Row) -> bool| 2 * rows.iter().filter(|row| test(row)).count() > rows.len();
    let last = |row: &Row| segments(row.get(path), separator).last().map(str::to_owned);
    // A path may be made of keys, or stop short at the row's parent.
    let is_of_keys = columns.key.is_some() && mostly(&|row| last(row).as_deref() == Some(own_key.of(*row)));
    let stops_short = columns.name.is_some()
        && !is_of_keys
        && mostly(&|row| !row.get(path).trim_end_matches(separator).ends_with(row.get(columns.name)));
    let (mut ways, mut keys, mut own) = (Ways::default(), HashMap::new(), Vec::new());
    for row in rows {
        let written =
            Some(row.get(path)).filter(|path| !is_null(path) || (*path == "NA" && !stops_short)).unwrap_or_default();
        let named = Some(row.get(columns.name)).filter(|name| !name.is_empty());
        // A name that holds the separator is still one step, if the name column shows where it starts.
        let start = named.filter(|_| !is_of_keys && !stops_short).and_then(|name| written.strip_suffix(name));
        let start = start.filter(|start| start.is_empty() || start.trim_end().ends_with(separator.trim()));
        let parts =
            segments(start.unwrap_or(written), separator).chain(named.filter(|_| stops_short || start.is_some()));
        let parts: Vec<String> =
            parts.take(2 * DEPTH_MAX as usize).map(|part| cleaned(part, "name", row.line, problems)).collect();
        let Some(place) = ways.add(row.line, parts.iter().map(|part| (part.clone(), part.clone())))? else {
            problems.skip(row.line, RowCode::MissingKey, "The row has no path.".into());
            continue;
        };
        if is_of_keys {
            keys.extend(parts.iter().scan(None, |above: &mut Option<String>, part| {
                Some((above.insert(extended(above.as_deref(), part)).clone(), part.clone()))
            }));
        }
        if let (Some(_), Some((leaf, above))) = (columns.key, parts.split_last())
            && let Some((key, name)) = identity(*row, own_key.of(*row), named.unwrap_or(leaf), problems)
        {
            let parent = above.iter().fold(None, |path: Option<String>, part| Some(extended(path.as_deref(), part)));
            keys.entry(place.clone()).or_insert_with(|| key.clone());
            own.push((place, Entry { line: row.line, key, name, parent: parent.map_or(Parent::Top, Parent::Key) }));
        }
    }
    // A row with its own key replaces the bare step of that path, so siblings of one name stay distinct.
    let described: HashSet<&String> = own.iter().map(|(place, _)| place).collect();
    ways.entries.retain(|(entry, _)| !described.contains(&entry.key));
    ways.entries.extend(own.into_iter().map(|(_, entry)| (entry, String::new())));
    ways.entries.sort_by_key(|(entry, _)| entry.line);
    Ok(ways.rekeyed(&keys))
}

/// What a parent cell refers to.
pub enum Reference<T> {
    Nothing,
    One(T),
    /// The first of several that are listed, if it is known.
    Several(Option<T>),
    Unknown,
}

/// `find` looks one key or name up. The cell as a whole comes first, since a key may hold a comma or be `NA`.
pub fn resolve<T>(cell: &str, find: impl Fn(&str) -> Option<T>) -> Reference<T> {
    let find = |text: &str| find(text).or_else(|| find(whole(text)));
    let listed: Vec<&str> = entries(cell).collect();
    match (find(cell), listed.as_slice()) {
        (Some(found), _) => Reference::One(found),
        _ if is_null(cell) || matches!(whole(cell), "0" | "-1") => Reference::Nothing,
        (None, [first, rest @ ..]) if rest.iter().all(|other| other == first) => {
            find(first).map_or(Reference::Unknown, Reference::One)
        }
        (None, [first, rest @ ..]) if find(first).is_some() || rest.iter().any(|other| find(other).is_some()) => {
            Reference::Several(find(first))
        }
        _ => Reference::Unknown,
    }
}
