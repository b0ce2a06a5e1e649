//! A file's cells, held compactly and within the limits.

use std::borrow::Cow;

use orgtree_core::{
    limits::{IMPORT_BYTES, IMPORT_CELLS, IMPORT_COLUMNS, IMPORT_ROWS},
    problem::{Code, Problem},
    text::grouped,
    wire::{FileInfo, ImportOptions, RowCode},
};

use super::{
    Result,
    cells::dates::Epoch,
    problems::{Problems, quoted},
};

/// Rows that may come before the header, and so are not counted against the limit while reading.
pub const TITLE_ROWS: usize = 30;
const SAMPLE_ROWS: usize = 6;
/// The text of a formula with no stored value.
pub const NO_STORED_VALUE: &str = "=…";

pub fn too_large(what: String) -> Problem {
    Problem::new(Code::TooLarge, format!("The file has more than {what}. Split it, or remove what is not needed."))
}

pub fn too_many(most: usize, things: &str) -> Problem {
    too_large(format!("{} {things}", grouped(most as u64)))
}

/// For a cell with an error, or with a formula that has no value, where a value is needed.
fn describe_fault(column: &str, cell: &str) -> String {
    let what = match cell {
        NO_STORED_VALUE => {
            "a formula with no stored value. Open the workbook in a spreadsheet program and save it".into()
        }
        error => format!("the error {}. Correct its formula", quoted(error)),
    };
    format!("The column {} holds {what}.", quoted(column))
}

/// A cell on its way into a table.
#[derive(Clone, Default)]
pub struct Value<'a> {
    pub text: Cow<'a, str>,
    /// How far it is set in, in spaces.
    pub indent: u8,
    /// An error, or a formula with no stored value. `text` then only describes it.
    pub is_fault: bool,
}

impl<'a> Value<'a> {
    pub fn of(text: impl Into<Cow<'a, str>>) -> Self {
        let text = text.into();
        let width = |space: char| match space {
            '\t' => 4,
            '\u{3000}' => 2,
            _ => 1,
        };
        let indent = text.chars().take_while(|c| c.is_whitespace()).map(width).fold(0, u8::saturating_add);
        Self { text, indent, is_fault: false }
    }

    pub fn fault(text: impl Into<Cow<'a, str>>) -> Self {
        Self { text: text.into(), indent: 0, is_fault: true }
    }
}

/// The bytes can be made into more than one table.
pub struct Ambiguity {
    pub line: u32,
    pub question: String,
    pub alternatives: Vec<Alternative>,
}

/// One of those tables.
pub struct Alternative {
    pub description: String,
    pub options: ImportOptions,
}

#[derive(Clone, Copy)]
struct Cell {
    /// Where it ends in `Table::text`.
    end: u32,
    column: u16,
    indent: u8,
    is_fault: bool,
}

struct Line {
    number: u32,
    /// Where its cells start in `Table::cells`.
    first_cell: u32,
}

/// Only cells that are not empty are stored, trimmed, in one string.
#[derive(Default)]
pub struct Table {
    text: String,
    cells: Vec<Cell>,
    lines: Vec<Line>,
    /// Lines that are a title or the header.
    skipped: usize,
    pub headers: Vec<String>,
    /// For nested JSON: the row that each row is inside.
    pub nesting: Vec<Option<usize>>,
    /// For JSON: the lists that were not read.
    pub unread: Vec<String>,
    /// For JSON: the names and values of the fields around the list.
    pub envelope: Vec<String>,
    /// Where a workbook starts to count days.
    pub epoch: Epoch,
    pub doubt: Option<Ambiguity>,
    pub info: FileInfo,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
    pub line: u32,
    from: usize,
    to: usize,
}

impl<'a> Row<'a> {
    fn stored(self) -> impl Iterator<Item = (usize, &'a Cell)> {
        (self.from..).zip(self.table.cells.get(self.from..self.to).unwrap_or_default())
    }

    fn find(self, column: Option<usize>) -> Option<(usize, &'a Cell)> {
        self.stored().find(|(_, cell)| Some(usize::from(cell.column)) == column)
    }

    fn text(self, (index, cell): (usize, &Cell)) -> &'a str {
        let before = index.checked_sub(1).and_then(|before| self.table.cells.get(before));
        self.table.text.get(before.map_or(0, |before| before.end as usize)..cell.end as usize).unwrap_or_default()
    }

    /// Each cell that is not empty, with its column.
    pub fn cells(self) -> impl Iterator<Item = (usize, &'a str)> {
        self.stored().map(move |stored| (usize::from(stored.1.column), self.text(stored)))
    }

    pub fn get(self, column: impl Into<Option<usize>>) -> &'a str {
        self.find(column.into()).map_or("", |stored| self.text(stored))
    }

    pub fn indent(self, column: usize) -> u8 {
        self.find(Some(column)).map_or(0, |(_, cell)| cell.indent)
    }

    /// The columns in which it has an error, or a formula with no stored value.
    pub fn faults(self) -> impl Iterator<Item = usize> {
        self.stored().filter(|(_, cell)| cell.is_fault).map(|(_, cell)| usize::from(cell.column))
    }

    pub fn filled(self) -> usize {
        self.to - self.from
    }

    pub fn width(self) -> usize {
        self.stored().map(|(_, cell)| usize::from(cell.column) + 1).max().unwrap_or(0)
    }
}

impl Table {
    /// Adds a row, unless it is empty. Returns whether it did.
    pub fn push<'a>(&mut self, line: u32, cells: impl IntoIterator<Item = (usize, Value<'a>)>) -> Result<bool> {
        let first_cell = self.cells.len();
        for (column, Value { text, indent, is_fault }) in cells {
            let cell = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
            if cell.is_empty() {
                continue;
            }
            // A workbook can repeat one long text in every cell, so the size of the file does not bound these.
            match () {
                () if column >= IMPORT_COLUMNS => {
                    return Err(too_many(IMPORT_COLUMNS, "columns"));
                }
                () if self.cells.len() >= IMPORT_CELLS => {
                    return Err(too_many(IMPORT_CELLS, "cells"));
                }
                () if self.text.len() + cell.len() > 2 * IMPORT_BYTES => {
                    return Err(too_large(format!("{} MiB of text", IMPORT_BYTES >> 19)));
                }
                () => self.text.push_str(cell),
            }
            self.cells.push(Cell { end: self.text.len() as u32, column: column as u16, indent, is_fault });
        }
        let is_filled = self.cells.len() > first_cell;
        self.lines.extend(is_filled.then_some(Line { number: line, first_cell: first_cell as u32 }));
        self.check_rows(TITLE_ROWS).map(|()| is_filled)
    }

    fn check_rows(&self, allowance: usize) -> Result<()> {
        if self.len() > IMPORT_ROWS + allowance { Err(too_many(IMPORT_ROWS, "rows")) } else { Ok(()) }
    }

    pub(crate) fn len(&self) -> usize {
        self.lines.len() - self.skipped
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.all_rows().skip(self.skipped)
    }

    /// With the titles and the header.
    fn all_rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.lines.iter().enumerate().map(|(index, line)| {
            let to = self.lines.get(index + 1).map_or(self.cells.len(), |next| next.first_cell as usize);
            Row { table: self, line: line.number, from: line.first_cell as usize, to }
        })
    }

    /// The rows that hold data. A header that is repeated, as on each page of a report, is passed over.
    pub fn body(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows().filter(|row| {
            let is_header =
                |(column, cell): (usize, &str)| self.headers.get(column).is_some_and(|header| header == cell);
            !(self.skipped > 0 && row.filled() > 1 && row.cells().all(is_header))
        })
    }

    /// The rows that can be read by these columns. What is wrong with a row as a whole is reported.
    pub fn data(&self, used: &[usize], problems: &mut Problems) -> Vec<Row<'_>> {
        let is_sound = |row: &Row| {
            if let Some(column) = row.faults().find(|column| used.contains(column)) {
                problems.skip(row.line, RowCode::InvalidValue, describe_fault(self.column(column), row.get(column)));
                return false;
            }
            if row.width() > self.headers.len() {
                let detail =
                    "The row has more cells than the header, so a cell may hold a separator without quotes.".into();
                problems.add(row.line, RowCode::ExtraCells, detail, "The extra cells are ignored.");
            }
            true
        };
        self.body().filter(is_sound).collect()
    }

    /// Each run of a few words in the titles or the envelope.
    pub fn phrases_outside(&self) -> impl Iterator<Item = String> {
        const MAX_TEXTS: usize = 100;
        const MAX_WORDS: usize = 30;
        let titles = self.all_rows().take(self.skipped).flat_map(Row::cells).map(|(_, cell)| cell);
        let titles = titles.filter(|cell| !self.headers.iter().any(|header| header == cell));
        titles.chain(self.envelope.iter().map(String::as_str)).take(MAX_TEXTS).flat_map(|text| {
            let words = Vec::from_iter(text.split_whitespace().take(MAX_WORDS));
            let runs = (1..=words.len()).flat_map(|length| words.windows(length));
            Vec::from_iter(runs.map(|run| run.join(" ").trim_matches([':', ',', '(', ')', '"']).to_owned()))
        })
    }

    /// What a column is called.
    pub fn column(&self, index: usize) -> &str {
        self.info.columns.get(index).map_or("", String::as_str)
    }

    pub fn header_line(&self) -> u32 {
        self.lines.get(self.skipped.saturating_sub(1)).map_or(1, |line| line.number)
    }

    /// Sets the first `rows` aside, as titles and the header.
    pub fn set_header(&mut self, headers: Vec<String>, rows: usize) {
        self.headers = headers;
        self.skipped = rows.min(self.lines.len());
    }

    /// Makes the headers distinct, and describes the table.
    pub fn finish(mut self) -> Result<Self> {
        self.check_rows(0)?;
        let shown =
            |cell: &str| cell.chars().take(120).map(|c| if c.is_control() { ' ' } else { c }).collect::<String>();
        let mut columns: Vec<String> = Vec::new();
        for (index, header) in self.headers.iter().map(|header| shown(header)).enumerate() {
            columns.push(match header.is_empty() {
                true => format!("Column {}", index + 1),
                false if columns.contains(&header) => format!("{header} ({})", index + 1),
                false => header,
            });
        }
        let sample = self
            .rows()
            .take(SAMPLE_ROWS)
            .map(|row| (0..columns.len()).map(|column| shown(row.get(column))).collect())
            .collect();
        self.info = FileInfo { columns, rows: self.len() as u64, sample, ..self.info };
        Ok(self)
    }
}
