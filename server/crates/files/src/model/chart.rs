//! The orgs that a table describes, whatever its layout: each with a key, a name and its parent's key.

use std::collections::HashMap;

use orgtree_core::{
    impact::Fingerprint,
    limits::NAME_CHARS,
    text::{Key, Name},
    wire::RowCode,
};

use super::{
    columns::Index,
    problems::{Problems, quoted},
    table::Row,
    words::{entries, is_null, trim_zero_decimals},
};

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
        let repaired = fit_to_key(&cell.replace(char::is_control, "\u{fffd}"));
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
pub fn fit_to_key(text: &str) -> String {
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
pub fn path_key(path: Option<&str>, part: &str) -> String {
    let part = part.replace('\\', "\\\\").replace('/', "\\/");
    fit_to_key(&path.map_or_else(|| part.clone(), |path| format!("{path}/{part}")))
}

/// A column of keys. If all are written as `7.0`, a program with only decimals wrote them, and they mean `7`.
pub struct Keys {
    column: Index,
    all_decimal: bool,
}

impl Keys {
    pub fn new(rows: &[Row], column: Index) -> Self {
        let all_decimal = rows
            .iter()
            .map(|row| row.get(column))
            .filter(|cell| !is_null(cell))
            .all(|cell| trim_zero_decimals(cell) != cell);
        Self { column, all_decimal }
    }

    pub fn of<'a>(&self, row: Row<'a>) -> &'a str {
        if self.all_decimal { trim_zero_decimals(row.get(self.column)) } else { row.get(self.column) }
    }
}

/// A row's own key and name. Where one is missing, the other stands in.
pub fn identity(row: Row, key: &str, name: &str, problems: &mut Problems) -> Option<(String, String)> {
    // `NA` can be a real key, such as North America's. `NULL` is how a database writes that there is none.
    identity_as_written(row, if key.eq_ignore_ascii_case("null") { "" } else { key }, name, problems)
}

/// Likewise, for a file that leaves a cell empty where it has no value.
pub fn identity_as_written(row: Row, key: &str, name: &str, problems: &mut Problems) -> Option<(String, String)> {
    let line = row.line;
    let mut clean = |cell, what| cleaned(cell, what, row.line, problems);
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

/// The position of each entry's parent, if that is among them. Of several entries with one key, it is the first.
pub fn parents(entries: &[Entry]) -> Vec<Option<usize>> {
    let by_name = entries.iter().enumerate().rev().map(|(index, entry)| (entry.name.as_str(), index));
    let by_key = entries.iter().enumerate().rev().map(|(index, entry)| (entry.key.as_str(), index));
    let places: HashMap<&str, usize> = by_name.chain(by_key).collect();
    let parent = |(index, entry): (usize, &Entry)| {
        let parent = match &entry.parent {
            Parent::Top | Parent::Unstated => None,
            Parent::Key(key) => places.get(key.as_str()).copied(),
            Parent::Written(cell) => match resolve(cell, |text| places.get(text).copied()) {
                Reference::One(parent) | Reference::Several(Some(parent)) => Some(parent),
                _ => None,
            },
        };
        parent.filter(|parent| *parent != index)
    };
    entries.iter().enumerate().map(parent).collect()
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
    let find = |text: &str| find(text).or_else(|| find(trim_zero_decimals(text)));
    let listed: Vec<&str> = entries(cell).collect();
    match (find(cell), listed.as_slice()) {
        (Some(found), _) => Reference::One(found),
        _ if is_null(cell) || matches!(trim_zero_decimals(cell), "0" | "-1") => Reference::Nothing,
        (None, [first, rest @ ..]) if rest.iter().all(|other| other == first) => {
            find(first).map_or(Reference::Unknown, Reference::One)
        }
        (None, [first, rest @ ..]) if find(first).is_some() || rest.iter().any(|other| find(other).is_some()) => {
            Reference::Several(find(first))
        }
        _ => Reference::Unknown,
    }
}
