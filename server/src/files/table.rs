//! A file's cells, held compactly and within the limits.

use orgtree_core::{
    limits::{IMPORT_BYTES, IMPORT_CELLS, IMPORT_COLUMNS, IMPORT_ROWS},
    problem::{Code, Problem},
    text::grouped,
    wire::{FileInfo, RowCode},
};

use super::{Problems, words::Words};
use crate::Result;

/// Rows that may come before the header, and so are not counted against the limit while reading.
const TITLE_ROWS: usize = 30;
const SAMPLE_ROWS: usize = 6;

pub fn too_large(what: String) -> Problem {
    Problem::new(Code::TooLarge, format!("The file has more than {what}. Split it, or remove what is not needed."))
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
    /// Each cell's column, and where it ends in `text`.
    cells: Vec<(u16, u32)>,
    lines: Vec<Line>,
    /// Lines that are a title or the header.
    skipped: usize,
    pub headers: Vec<String>,
    /// For nested JSON: the row that each row is inside.
    pub nesting: Vec<Option<usize>>,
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
    /// Each cell that is not empty, with its column.
    pub fn cells(self) -> impl Iterator<Item = (usize, &'a str)> {
        (self.from..self.to).filter_map(move |index| {
            let start = index.checked_sub(1).and_then(|before| self.table.cells.get(before)).map_or(0, |cell| cell.1);
            let (column, end) = *self.table.cells.get(index)?;
            Some((usize::from(column), self.table.text.get(start as usize..end as usize)?))
        })
    }

    pub fn get(self, column: impl Into<Option<usize>>) -> &'a str {
        let wanted = column.into();
        self.cells().find(|(column, _)| Some(*column) == wanted).map_or("", |(_, cell)| cell)
    }

    fn filled(self) -> usize {
        self.to - self.from
    }
}

impl Table {
    /// Adds a row, unless it is empty. Returns whether it did.
    pub fn push<S: AsRef<str>>(&mut self, line: u32, cells: impl IntoIterator<Item = (usize, S)>) -> Result<bool> {
        let first_cell = self.cells.len();
        for (column, cell) in cells {
            let cell = cell.as_ref().trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
            if cell.is_empty() {
                continue;
            }
            // A workbook can repeat one long text in every cell, so the size of the file does not bound these.
            match () {
                () if column >= IMPORT_COLUMNS => {
                    return Err(too_large(format!("{} columns", grouped(IMPORT_COLUMNS as u64))));
                }
                () if self.cells.len() >= IMPORT_CELLS => {
                    return Err(too_large(format!("{} cells", grouped(IMPORT_CELLS as u64))));
                }
                () if self.text.len() + cell.len() > 2 * IMPORT_BYTES => {
                    return Err(too_large(format!("{} MiB of text", IMPORT_BYTES >> 19)));
                }
                () => self.text.push_str(cell),
            }
            self.cells.push((column as u16, self.text.len() as u32));
        }
        let is_filled = self.cells.len() > first_cell;
        self.lines.extend(is_filled.then_some(Line { number: line, first_cell: first_cell as u32 }));
        self.check_rows(TITLE_ROWS).map(|()| is_filled)
    }

    fn check_rows(&self, allowance: usize) -> Result<()> {
        if self.len() > IMPORT_ROWS + allowance {
            Err(too_large(format!("{} rows", grouped(IMPORT_ROWS as u64))))
        } else {
            Ok(())
        }
    }

    pub fn len(&self) -> usize {
        self.lines.len() - self.skipped
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.lines.iter().enumerate().skip(self.skipped).map(|(index, line)| {
            let to = self.lines.get(index + 1).map_or(self.cells.len(), |next| next.first_cell as usize);
            Row { table: self, line: line.number, from: line.first_cell as usize, to }
        })
    }

    /// The rows that hold data. A header that is repeated, as on each page of a report, is passed over.
    pub fn data<'a>(&'a self, problems: &mut Problems) -> Vec<Row<'a>> {
        let is_header = |row: &Row| {
            self.skipped > 0
                && row.filled() > 1
                && row.cells().all(|(column, cell)| self.headers.get(column).is_some_and(|header| header == cell))
        };
        let rows: Vec<Row> = self.rows().filter(|row| !is_header(row) || !self.nesting.is_empty()).collect();
        for row in rows.iter().filter(|row| row.cells().any(|(column, _)| column >= self.headers.len())) {
            let detail =
                "The row has more cells than the header, so a cell may hold a separator without quotes.".into();
            problems.add(row.line, RowCode::ExtraCells, detail, "The extra cells are ignored.");
        }
        rows
    }

    pub fn header_line(&self) -> u32 {
        self.lines.get(self.skipped.saturating_sub(1)).map_or(1, |line| line.number)
    }

    /// Finds the header among the first rows, below any title. A file without one gets numbered columns.
    pub fn find_header(&mut self) {
        let top: Vec<Row> = self.rows().take(TITLE_ROWS).collect();
        let widest = top.iter().map(|row| row.filled()).max().unwrap_or(0);
        let telling = |row: &Row| row.cells().filter(|(_, cell)| Words::of(cell).is_telling()).count();
        let has_number = |row: &Row| row.cells().any(|(_, cell)| cell.parse::<f64>().is_ok());
        // A title is narrower than the table. A header may be one short, over an unnamed column of row numbers.
        let is_wide = |row: &Row| row.filled() == widest || (telling(row) >= 2 && 2 * row.filled() >= widest);
        let first_wide = top.iter().position(is_wide).unwrap_or(0);
        let named = top
            .iter()
            .enumerate()
            .skip(first_wide)
            .take(3)
            .find(|(_, row)| is_wide(row) && 2 * telling(row) >= row.filled() && !has_number(row));
        let index = named.map_or(first_wide, |(index, _)| index);
        let Some(header) = top.get(index).copied() else { return };
        let recurs = |cell: &str| {
            self.rows().skip(index + 1).take(1000).any(|row| row.cells().any(|(_, other)| other.starts_with(cell)))
        };
        let is_data = 2 * telling(&header) < header.filled()
            && telling(&header) < 2
            && header.cells().any(|(_, cell)| recurs(cell));
        let width = |row: &Row| row.cells().map(|(column, _)| column + 1).max().unwrap_or(0);
        let (headers, skipped) = match is_data || (telling(&header) == 0 && has_number(&header)) {
            // Narrow rows at the top are then data too, if they start as the others do, and a title otherwise.
            true => {
                let is_title =
                    |row: &&Row| row.filled() == 1 && widest > 1 && !row.cells().any(|(_, cell)| recurs(cell));
                (
                    vec![String::new(); self.rows().map(|row| width(&row)).max().unwrap_or(0)],
                    top.iter().take_while(is_title).count(),
                )
            }
            false => ((0..width(&header)).map(|column| header.get(column).to_owned()).collect(), index + 1),
        };
        (self.headers, self.skipped) = (headers, skipped);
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
