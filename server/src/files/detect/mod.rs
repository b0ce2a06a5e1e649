//! Which column is which, from the headers, the values, and what the caller said.

mod levels;
mod parent;
mod path;
mod records;

use std::collections::HashSet;

use orgtree_core::{
    problem::Problem,
    text::listed,
    wire::{ImportKind, ImportOptions, Layout, LayoutKind, Level},
};

pub use self::path::segments;
use super::{
    quoted,
    table::Table,
    words::{DESCRIPTION, KEY, NAME, ORG, OTHER, PARENT, PATH, Words, is_null},
};

/// The cells that are looked at, spread evenly over the rows.
const SAMPLE_CELLS: usize = 200_000;

pub type Index = Option<usize>;

/// The column that plays each part.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns {
    pub key: Index,
    pub name: Index,
    pub parent: Index,
    /// Each level's code and name, from the top down.
    pub levels: Vec<(Index, usize)>,
    /// With its separator.
    pub path: Option<(usize, String)>,
    pub org: Index,
    pub kind: Index,
    pub email: Index,
    pub role: Index,
    pub expires: Index,
}

/// Why the columns could not be told.
pub enum Unsure {
    /// The caller named a column that is not there.
    Wrong(Problem),
    /// A question for the caller.
    Ask(String),
}

type Detected<T> = Result<T, Unsure>;

/// A column's header and a sample of its cells, the same rows for every column.
struct Column<'a> {
    index: usize,
    header: &'a str,
    words: Words,
    cells: Vec<&'a str>,
    /// Whether `NA` is a value here. One alone in a column of keys is, such as North America's.
    has_na_key: bool,
}

impl<'a> Column<'a> {
    fn filled(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().filter(|cell| !is_null(cell) || (self.has_na_key && *cell == "NA"))
    }

    /// The share of its filled cells that pass a test; 0 if it has none.
    fn share(&self, test: impl Fn(&str) -> bool) -> f64 {
        self.filled().filter(|cell| test(cell)).count() as f64 / self.filled().count().max(1) as f64
    }

    fn fullness(&self) -> f64 {
        self.filled().count() as f64 / self.cells.len().max(1) as f64
    }

    /// 1 if no value repeats.
    fn variety(&self) -> f64 {
        self.filled().collect::<HashSet<_>>().len() as f64 / self.filled().count().max(1) as f64
    }

    /// Words, as opposed to numbers, dates, links and addresses.
    fn is_text(&self) -> bool {
        self.share(|cell| {
            cell.chars().filter(|c| c.is_alphabetic()).count() * 3 >= cell.chars().count()
                && !cell.contains("://")
                && !cell.contains('@')
        }) >= 0.6
    }
}

struct Sheet<'a> {
    table: &'a Table,
    columns: Vec<Column<'a>>,
    options: &'a ImportOptions,
}

fn ask<T>(part: &str, between: &[&Column]) -> Detected<T> {
    let names = listed(between.iter().map(|column| quoted(column.header)));
    Err(Unsure::Ask(format!("The columns {names} could each be the {part}. Say which it is.")))
}

/// The best by `merit`, or a question if two are equally good. A column of merit 0 is not in the running.
fn best<'a, 'b>(
    part: &str,
    columns: impl Iterator<Item = &'b Column<'a>>,
    merit: impl Fn(&Column) -> u32,
) -> Detected<Index>
where
    'a: 'b,
{
    let ranked: Vec<(u32, &Column)> =
        columns.map(|column| (merit(column), column)).filter(|(merit, _)| *merit > 0).collect();
    let most = ranked.iter().map(|(merit, _)| *merit).max();
    let leaders: Vec<&Column> =
        ranked.iter().filter(|(merit, _)| Some(*merit) == most).map(|(_, column)| *column).collect();
    match leaders.split_first() {
        Some((first, rest)) if rest.iter().any(|other| other.cells != first.cells) => ask(part, &leaders),
        first => Ok(first.map(|(first, _)| first.index)),
    }
}

impl<'a> Sheet<'a> {
    fn new(table: &'a Table, options: &'a ImportOptions) -> Self {
        let headers = &table.info.columns;
        let step = (table.len() * headers.len()).div_ceil(SAMPLE_CELLS).max(1);
        let column = |(index, header): (usize, &'a String)| {
            let words = Words::of(table.headers.get(index).map_or("", String::as_str));
            Column { index, header, words, cells: Vec::new(), has_na_key: false }
        };
        let mut columns: Vec<Column> = headers.iter().enumerate().map(column).collect();
        for row in table.rows().step_by(step) {
            columns.iter_mut().for_each(|column| column.cells.push(""));
            for (index, cell) in row.cells() {
                columns
                    .get_mut(index)
                    .and_then(|column| column.cells.last_mut())
                    .into_iter()
                    .for_each(|slot| *slot = cell);
            }
        }
        for column in columns.iter_mut().filter(|column| column.words.has(KEY) && !column.words.has(PARENT)) {
            column.has_na_key = column.cells.iter().filter(|cell| **cell == "NA").count() == 1;
        }
        Self { table, columns, options }
    }

    fn find(&self, field: &str, name: &str) -> Detected<Index> {
        let (name, all) = (name.trim(), || self.columns.iter());
        let numbered = || all().nth(name.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1)?);
        let found = all()
            .find(|column| column.header == name)
            .or_else(numbered)
            .or_else(|| all().find(|column| Words::of(column.header) == Words::of(name)));
        match found {
            _ if name.is_empty() => Ok(None),
            Some(column) => Ok(Some(column.index)),
            None => {
                let known = listed(all().take(30).map(|column| quoted(column.header)));
                Err(Unsure::Wrong(Problem::invalid(
                    field,
                    format!("names the column {}, but the file has {known}", quoted(name)),
                )))
            }
        }
    }

    /// The column that the caller named, or else the one that `detect` finds.
    fn given_or(
        &self,
        field: &str,
        given: &Option<String>,
        detect: impl FnOnce() -> Detected<Index>,
    ) -> Detected<Index> {
        given.as_ref().map_or_else(detect, |name| self.find(field, name))
    }

    fn others(&self, taken: &[Index]) -> impl Iterator<Item = &Column<'a>> {
        let taken = taken.to_vec();
        self.columns.iter().filter(move |column| !taken.contains(&Some(column.index)))
    }

    /// A column of the rows' own identifiers, by its header. The plainer the header, the better.
    fn key(&self, taken: &[Index]) -> Detected<Index> {
        self.given_or("key", &self.options.key, || {
            let candidates = self
                .others(taken)
                .filter(|column| column.words.has(KEY) && !column.words.has(PARENT) && !column.words.has(OTHER));
            best("key", candidates.filter(|column| column.fullness() > 0.5 && column.variety() > 0.5), |column| {
                plainness(&column.words, KEY) + 10 * u32::from(column.variety() > 0.95)
            })
        })
    }

    /// A column of the rows' own names: by its header, or else the only one that holds varied words.
    fn name(&self, taken: &[Index]) -> Detected<Index> {
        self.given_or("name", &self.options.name, || {
            let candidates = self.others(taken).filter(|column| {
                column.fullness() > 0.3 && ![PARENT, OTHER, PATH, KEY].iter().any(|list| column.words.has(list))
            });
            best("name", candidates, |column| match &column.words {
                words if words.has(NAME) => 30 + plainness(words, NAME) + u32::from(words.0 == ["name"]),
                words
                    if words.without(&[ORG, super::words::LEVEL]).0.is_empty()
                        && column.is_text()
                        && column.variety() > 0.5
                        && !words.0.is_empty() =>
                {
                    20
                }
                words if words.has(DESCRIPTION) => 10,
                _ => u32::from(column.is_text() && column.variety() > 0.5),
            })
        })
    }

    fn orgs(&self) -> Detected<(LayoutKind, Columns)> {
        let options = self.options;
        let is_given = |option: &Option<String>| option.as_ref().is_some_and(|name| !name.is_empty());
        if is_given(&options.levels) {
            return Ok((LayoutKind::Levels, levels::given(self)?));
        }
        if is_given(&options.path) {
            return path::detect(self, true)?.map(|columns| (LayoutKind::Path, columns)).ok_or_else(unknown);
        }
        if !self.table.nesting.is_empty() && !is_given(&options.parent) {
            let key = self.key(&[])?;
            let name = self.name(&[key])?.or(key).ok_or_else(unknown)?;
            return Ok((LayoutKind::Nested, Columns { key, name: Some(name), ..Columns::default() }));
        }
        // What a header says outweighs what the values only suggest.
        for by_header in [true, false] {
            if let Some(columns) = parent::detect(self, by_header)? {
                return Ok((LayoutKind::Parent, columns));
            }
            if let Some(columns) = path::detect(self, by_header)? {
                return Ok((LayoutKind::Path, columns));
            }
            if let Some(columns) =
                levels::detect(self, by_header).filter(|_| options.key.is_none() && options.name.is_none())
            {
                return Ok((LayoutKind::Levels, columns));
            }
        }
        // A plain list, unless a column that was not understood might hold the structure.
        let key = self.key(&[])?;
        let name = self.name(&[key])?;
        let unexplained = self
            .others(&[key, name])
            .any(|column| column.fullness() > 0.0 && !column.words.has(OTHER) && !column.words.has(DESCRIPTION));
        match key.or(name) {
            Some(_)
                if !unexplained || options.parent.is_some() || (options.key.is_some() && options.name.is_some()) =>
            {
                Ok((LayoutKind::Parent, Columns { key: key.or(name), name: name.or(key), ..Columns::default() }))
            }
            _ => Err(unknown()),
        }
    }
}

/// 3 for a header that is only such a word, 2 if it also says "org", and 1 otherwise.
fn plainness(words: &Words, list: &str) -> u32 {
    let rest = words.without(&[list]);
    1 + u32::from(rest.0.is_empty()) + u32::from(rest.without(&[ORG]).0.is_empty())
}

fn unknown() -> Unsure {
    Unsure::Ask(
        "The layout could not be told. Name the key, name and parent columns, the level columns, or the path column."
            .into(),
    )
}

pub fn columns(table: &Table, options: &ImportOptions) -> Detected<(Layout, Columns)> {
    let sheet = Sheet::new(table, options);
    let (kind, columns) = match options.kind.unwrap_or_default() {
        ImportKind::Orgs => sheet.orgs()?,
        ImportKind::Members => (LayoutKind::Members, records::members(&sheet)?),
        ImportKind::Resources => (LayoutKind::Resources, records::resources(&sheet)?),
    };
    let header = |index: Index| table.info.columns.get(index?).cloned();
    let layout = Layout {
        kind: Some(kind),
        key: header(columns.key),
        name: header(columns.name),
        parent: header(columns.parent),
        levels: columns
            .levels
            .iter()
            .map(|(code, name)| Level { code: header(*code), name: header(Some(*name)).unwrap_or_default() })
            .collect(),
        path: header(columns.path.as_ref().map(|(path, _)| *path)),
        separator: columns.path.as_ref().map(|(_, separator)| separator.clone()),
        org: header(columns.org),
        r#type: header(columns.kind),
        email: header(columns.email),
        role: header(columns.role),
        expires: header(columns.expires),
    };
    Ok((layout, columns))
}
