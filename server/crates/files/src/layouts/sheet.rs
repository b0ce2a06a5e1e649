//! A table as the layouts look at it: a sample of each column, and the columns that could be keys and names.

use std::collections::{BTreeMap, HashSet};

use orgtree_core::{problem::Problem, text::listed, wire::ImportOptions};

use crate::model::{
    Result,
    cells::{Shape, could_be_id},
    columns::{Index, Level},
    digest,
    directory::Directory,
    problems::quoted,
    table::{Row, Table},
    words::{DESCRIPTION, KEY, LEVEL, NAME, ORG, OTHER, PARENT, PATH, Words, is_error, is_null, trim_zero_decimals},
};

/// The cells that are looked at, spread evenly over the rows.
const SAMPLE_CELLS: usize = 100_000;
/// The cells of one column that a costly test is tried on.
const PROBES: usize = 300;
/// The first rows, for tests that need rows to follow one another.
pub const HEAD_ROWS: usize = 5000;
/// Columns that are compared with each other, since the work grows with the square of their number.
pub const MAX_COLUMNS: usize = 60;
/// Columns that are offered for one part.
const MAX_OFFERED: usize = 6;
/// More than the deepest tree, so that one which is too deep is still reported by line.
pub const MAX_LEVELS: usize = 80;
/// A cell that is longer than this is a text about something, and not its name.
const NAME_BYTES: usize = 160;

/// A column's header and a sample of its cells, the same rows for every column.
pub struct Column<'a> {
    pub index: usize,
    pub header: &'a str,
    pub words: Words,
    pub cells: Vec<&'a str>,
    /// That of most of its cells.
    pub shape: Option<Shape>,
    pub distinct: usize,
    /// Whether it has an error or a formula with no value, anywhere.
    pub has_faults: bool,
    count: usize,
    /// Whether `NA` is a value here. One alone in a column of keys is, such as North America's.
    has_na_key: bool,
}

impl<'a> Column<'a> {
    fn new(index: usize, table: &'a Table, cells: Vec<&'a str>, has_faults: bool) -> Self {
        let words = Words::of(table.headers.get(index).map_or("", String::as_str));
        let has_na_key =
            words.has(KEY) && !words.has(PARENT) && cells.iter().filter(|cell| **cell == "NA").count() == 1;
        let has_faults = has_faults || cells.iter().any(|cell| is_error(cell));
        let mut column = Self {
            index,
            header: table.column(index),
            words,
            cells,
            shape: None,
            distinct: 0,
            has_faults,
            count: 0,
            has_na_key,
        };
        column.count = column.filled().count();
        column.distinct = column.filled().collect::<HashSet<_>>().len();
        let mut shapes = BTreeMap::<Shape, usize>::new();
        column.probes().for_each(|cell| *shapes.entry(Shape::of(cell)).or_default() += 1);
        column.shape = shapes.into_iter().max_by_key(|(_, count)| *count).map(|(shape, _)| shape);
        column
    }

    pub fn filled(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().filter(|cell| !is_null(cell) || (self.has_na_key && *cell == "NA"))
    }

    /// Some of its filled cells, from all over the file.
    pub fn probes(&self) -> impl Iterator<Item = &'a str> {
        self.filled().step_by(self.count.div_ceil(PROBES).max(1))
    }

    /// The share of its filled cells that pass a test; 0 if it has none.
    pub fn share(&self, test: impl Fn(&str) -> bool) -> f64 {
        ratio(self.probes().filter(|cell| test(cell)).count(), self.probes().count())
    }

    pub fn fullness(&self) -> f64 {
        ratio(self.count, self.cells.len())
    }

    /// 1 if no value repeats.
    pub fn variety(&self) -> f64 {
        ratio(self.distinct, self.count)
    }

    /// Mostly letters, as opposed to numbers, dates, links and addresses.
    pub fn is_text(&self) -> bool {
        let has_letters = |cell: &str| cell.chars().filter(|c| c.is_alphabetic()).count() * 3 >= cell.chars().count();
        self.is_words() || (self.shape == Some(Shape::Code) && self.share(has_letters) >= 0.6)
    }

    pub fn is_words(&self) -> bool {
        self.shape == Some(Shape::Words)
    }

    pub fn is_prose(&self) -> bool {
        self.share(|cell| cell.len() > NAME_BYTES || cell.matches('\n').count() > 1) > 0.3
    }

    pub fn is_coded(&self) -> bool {
        matches!(self.shape, Some(Shape::Number | Shape::Code))
    }

    /// Whether its cells could be identifiers, of digits or of letters.
    pub fn could_be_id(&self) -> bool {
        self.is_coded() || (self.is_words() && self.share(could_be_id) > 0.95)
    }

    pub fn is_unique(&self) -> bool {
        self.distinct == self.cells.len()
    }

    /// Whether its header says that it is about something other than a name or a place.
    pub fn is_about_something_else(&self) -> bool {
        self.words.has(OTHER) || self.words.has(DESCRIPTION)
    }
}

pub fn ratio(part: usize, all: usize) -> f64 {
    part as f64 / all.max(1) as f64
}

pub struct Sheet<'a> {
    pub table: &'a Table,
    pub columns: Vec<Column<'a>>,
    pub options: &'a ImportOptions,
    pub directory: &'a Directory<'a>,
}

/// Whether the caller named a column for a part.
pub fn is_given(option: &Option<String>) -> bool {
    option.as_ref().is_some_and(|name| !name.is_empty())
}

/// Those that are best by `score`, without copies. A column that scores 0 is not in the running.
pub fn best<'a, 'b>(
    columns: impl Iterator<Item = &'b Column<'a>>,
    score: impl Fn(&Column) -> u32,
) -> Vec<&'b Column<'a>> {
    let ranked: Vec<(u32, &Column)> = columns.map(|column| (score(column), column)).collect();
    let most = ranked.iter().map(|(score, _)| *score).max().filter(|most| *most > 0);
    let mut leaders: Vec<&Column> = Vec::new();
    for (_, column) in ranked.into_iter().filter(|(score, _)| Some(*score) == most) {
        if leaders.len() < MAX_OFFERED && leaders.iter().all(|other| other.cells != column.cells) {
            leaders.push(column);
        }
    }
    leaders
}

/// The ways to fill a part that may stay empty.
pub fn or_none(columns: &[&Column]) -> Vec<Index> {
    if columns.is_empty() { vec![None] } else { columns.iter().map(|column| Some(column.index)).collect() }
}

/// 3 for a header that is only such a word, 2 if it also says "org", and 1 otherwise.
pub fn header_score(words: &Words, list: &str) -> u32 {
    let rest = words.without(&[list]);
    1 + u32::from(rest.0.is_empty()) + u32::from(rest.without(&[ORG]).0.is_empty())
}

impl<'a> Sheet<'a> {
    pub fn new(table: &'a Table, options: &'a ImportOptions, directory: &'a Directory<'a>) -> Self {
        let width = table.info.columns.len();
        let step = (table.len() * width).div_ceil(SAMPLE_CELLS).max(1);
        let mut samples = vec![Vec::new(); width];
        for row in table.body().step_by(step) {
            samples.iter_mut().for_each(|cells| cells.push(""));
            for (index, cell) in row.cells().filter(|(index, _)| row.faults().all(|fault| fault != *index)) {
                if let Some(slot) = samples.get_mut(index).and_then(|cells| cells.last_mut()) {
                    *slot = cell;
                }
            }
        }
        let faulty: HashSet<usize> = table.body().flat_map(Row::faults).collect();
        let column = |(index, cells)| Column::new(index, table, cells, faulty.contains(&index));
        Self { table, columns: samples.into_iter().enumerate().map(column).collect(), options, directory }
    }

    /// The column that the caller means by `name`, given for the parameter `field`.
    fn find(&self, field: &str, name: &str) -> Result<Option<&Column<'a>>> {
        let name = name.trim();
        let all = || self.columns.iter();
        let numbered = || all().nth(name.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1)?);
        let found = all()
            .find(|column| column.header == name)
            .or_else(numbered)
            .or_else(|| all().find(|column| Words::of(column.header) == Words::of(name)));
        match found {
            _ if name.is_empty() => Ok(None),
            Some(column) => Ok(Some(column)),
            None => {
                let known = listed(all().take(30).map(|column| quoted(column.header)));
                Err(Problem::invalid(field, format!("names the column {}, but the file has {known}", quoted(name))))
            }
        }
    }

    /// The column that the caller named, or none if they ruled it out, or else those that `detect` finds.
    pub fn given_or<'s>(
        &'s self,
        field: &str,
        given: &Option<String>,
        detect: impl FnOnce() -> Vec<&'s Column<'a>>,
    ) -> Result<Vec<&'s Column<'a>>> {
        given.as_ref().map_or_else(|| Ok(detect()), |name| self.find(field, name).map(Vec::from_iter))
    }

    pub fn given_levels(&self) -> Result<Vec<Level>> {
        let level = |entry: &str| {
            let (code, name) =
                entry.split_once(':').filter(|_| self.find("levels", entry).is_err()).unwrap_or(("", entry));
            let code = self.find("levels", code)?.map(|code| code.index);
            let missing = || Problem::invalid("levels", "must name a column for each level, as in CODE:NAME,CODE:NAME");
            Ok(Level { code, name: self.find("levels", name)?.map(|name| name.index).or(code).ok_or_else(missing)? })
        };
        self.options.levels.as_deref().unwrap_or_default().split(',').take(MAX_LEVELS).map(level).collect()
    }

    pub fn others<'s>(&'s self, taken: &[usize]) -> impl Iterator<Item = &'s Column<'a>> + Clone + use<'s, 'a> {
        let taken = taken.to_vec();
        self.columns.iter().filter(move |column| !taken.contains(&column.index))
    }

    /// For each column, which of these values it has. Every row is looked at, since the sample may lack the one
    /// that a cell refers to.
    pub fn values_by_column(&self, wanted: &HashSet<&str>) -> Vec<HashSet<&'a str>> {
        let mut present = vec![HashSet::new(); self.columns.len()];
        for (column, cell) in self.table.body().take_while(|_| !wanted.is_empty()).flat_map(Row::cells) {
            if let Some(found) = present.get_mut(column).filter(|_| wanted.contains(trim_zero_decimals(cell))) {
                found.insert(trim_zero_decimals(cell));
            }
        }
        present
    }

    /// The columns that could hold the rows' own identifiers. Only a header makes one so, since a number that is
    /// unique by chance would tie next quarter's rows to the wrong orgs. The plainer the header, the better.
    pub fn keys(&self, taken: &[usize]) -> Result<Vec<&Column<'a>>> {
        self.given_or("key", &self.options.key, || {
            let is_key = |column: &&Column| {
                let words = &column.words;
                words.has(KEY)
                    && !words.has(PARENT)
                    && !words.has(OTHER)
                    && column.fullness() > 0.5
                    && column.variety() > 0.5
            };
            best(self.others(taken).filter(is_key), |column| {
                header_score(&column.words, KEY) + 10 * u32::from(column.variety() > 0.95)
            })
        })
    }

    /// The columns that could hold the rows' own names.
    pub fn names(&self, taken: &[usize]) -> Result<Vec<&Column<'a>>> {
        self.names_or(taken, None)
    }

    /// `also` is in the running whatever its header says.
    pub fn names_or(&self, taken: &[usize], also: Index) -> Result<Vec<&Column<'a>>> {
        self.given_or("name", &self.options.name, || {
            let could_be = |column: &&Column| {
                let is_else = [PARENT, OTHER, PATH, KEY].iter().any(|list| column.words.has(list));
                Some(column.index) == also || (column.fullness() > 0.3 && !is_else)
            };
            let running = self.others(taken).filter(could_be);
            let has_varied = running
                .clone()
                .any(|column| column.is_words() && column.variety() > 0.8 && !column.is_about_something_else());
            let has_titles = running.clone().any(|column| column.words.has(NAME) && !self.is_identifier(column));
            let score = |column: &Column| match &column.words {
                // Such as "Vacant" in most rows.
                _ if has_varied && column.variety() < 0.5 && column.distinct < 3 => 0,
                words if words.has(NAME) && has_titles && self.is_identifier(column) => 3,
                words if words.has(NAME) => 30 + header_score(words, NAME) + u32::from(words.0 == ["name"]),
                words if words.is_only(&[ORG, LEVEL]) && column.is_text() && column.variety() > 0.5 => 20,
                _ if column.is_prose() => 1,
                words if words.has(DESCRIPTION) => 10,
                _ if column.is_words() && column.fullness() > 0.8 => 10,
                _ => 2 * u32::from(column.is_text() && column.variety() > 0.5),
            };
            best(running, score)
        })
    }

    /// Whether a column holds codes, or the ends of another column's identifiers, whatever it is called.
    pub fn is_identifier(&self, column: &Column) -> bool {
        let ends = |other: &Column| {
            let is_end =
                |(id, end): (&&str, &&str)| id.strip_suffix(*end).is_some_and(|start| start.ends_with(['/', ':']));
            other.words.has(KEY) && other.cells.iter().zip(&column.cells).take(PROBES).all(is_end)
        };
        column.is_coded() || self.columns.iter().take(MAX_COLUMNS).any(ends)
    }

    /// The share of the first rows whose cell in this column no sibling has.
    pub fn sibling_uniqueness(&self, column: &Column, parent: impl Fn(usize, Row) -> u64) -> f64 {
        let rows = self.table.body().take(HEAD_ROWS).enumerate();
        let places: HashSet<u64> =
            rows.clone().map(|(at, row)| digest((parent(at, row), row.get(column.index)))).collect();
        ratio(places.len(), rows.count())
    }

    /// Without the columns that fail to tell siblings apart, as a kind or a status does, if another one succeeds.
    pub fn telling_apart<'s>(
        &self,
        mut names: Vec<&'s Column<'a>>,
        parent: impl Fn(usize, Row) -> u64,
    ) -> Vec<&'s Column<'a>> {
        if names.len() > 1 && names.iter().any(|name| self.sibling_uniqueness(name, &parent) > 0.95) {
            names.retain(|name| self.sibling_uniqueness(name, &parent) > 0.7 || name.variety() > 0.5);
        }
        names
    }
}
