//! Which of a table's first rows are a title, which the header, and which data.
//!
//! A header differs in kind from what is below it, and its cells do not come again. Data is like the rest.

use std::collections::BTreeMap;

use orgtree_core::wire::ImportOptions;

use crate::model::{
    cells::{Shape, is_box_drawing},
    problems::quoted,
    table::{Alternative, Ambiguity, Row, TITLE_ROWS, Table},
    words::{Words, is_null},
};

/// The rows that a possible header is compared with.
const ROWS_COMPARED: usize = 1000;
const ROWS_SHAPED: usize = 50;
/// Cells of one row that are looked for in the others.
const CELLS_COMPARED: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Header,
    Data,
    Either,
}

/// How one row compares with the others.
struct HeaderEvidence {
    filled: usize,
    /// Cells with a word that headers have.
    telling: usize,
    /// Cells of another shape than those below them.
    unlike: usize,
    /// Cells that are numbers, dates, addresses or distinguished names, like those below them.
    alike: usize,
    /// The same for codes. A header such as `col1` has that shape too.
    codes: usize,
    /// A cell comes again in its column, whole or as the start of a path.
    repeats: bool,
    /// A cell comes again anywhere, as a parent's key does.
    recurs: bool,
    /// It leaves a column empty that others fill.
    has_gap: bool,
}

impl HeaderEvidence {
    fn of(rows: &[Row], index: usize) -> Option<Self> {
        let row = *rows.get(index)?;
        let below = rows.get(index + 1..)?;
        let cells: Vec<(usize, &str)> = row.cells().filter(|(_, cell)| !is_null(cell)).take(CELLS_COMPARED).collect();
        let is_copy = |other: &Row| row.filled() > 1 && other.cells().eq(row.cells());
        let others = || rows.iter().filter(|other| other.line != row.line && !is_copy(other));
        let in_column = |other: &Row| cells.iter().any(|(column, cell)| is_within(cell, other.get(*column)));
        let anywhere = |other: Row, test: fn(&str, &str) -> bool| {
            other.cells().take(CELLS_COMPARED).any(|(_, other)| cells.iter().any(|(_, cell)| test(cell, other)))
        };
        let shapes: Vec<(Shape, Shape)> =
            cells.iter().filter_map(|(column, cell)| Some((Shape::of(cell), shape(below, *column)?))).collect();
        let count =
            |test: &dyn Fn(Shape, Shape) -> bool| shapes.iter().filter(|(own, usual)| test(*own, *usual)).count();
        let first_column = row.cells().next().map_or(0, |(column, _)| column);
        let is_gap = |column: usize| column > first_column && row.get(column).is_empty();
        Some(Self {
            filled: row.filled(),
            telling: row
                .cells()
                .filter(|cell| Words::of(cell.1).looks_like_a_header() && !is_of_a_series(*cell, below))
                .count(),
            unlike: count(&|own, usual| {
                own != usual && !matches!((own, usual), (Shape::Number, Shape::Code) | (Shape::Code, Shape::Number))
            }),
            alike: count(&|own, usual| own == usual && own < Shape::Code),
            codes: count(&|own, usual| own == usual && own == Shape::Code),
            // The next row may be a second header with some of the same words.
            repeats: below.iter().skip(1).filter(|other| !is_copy(other)).any(in_column),
            recurs: others().take(ROWS_SHAPED).any(|other| anywhere(*other, are_tied))
                || others().any(|other| anywhere(*other, str::eq)),
            has_gap: 2 * below
                .iter()
                .take(ROWS_SHAPED)
                .filter(|other| other.cells().any(|(column, _)| is_gap(column)))
                .count()
                > below.len().min(ROWS_SHAPED),
        })
    }

    fn is_worded(&self) -> bool {
        2 * self.telling >= self.filled
    }

    fn of_first_row(&self) -> Verdict {
        match self {
            Self { telling: 2.., repeats: false, .. }
                if self.alike < self.telling && (self.is_worded() || self.alike == 0) =>
            {
                Verdict::Header
            }
            Self { unlike: 1.., alike: 0, repeats: false, telling: 1.., has_gap: false, .. } => Verdict::Header,
            Self { recurs: true, .. } | Self { alike: 1.., unlike: 0, .. } => Verdict::Data,
            Self { alike: 1.., .. } | Self { codes: 1.., unlike: 0, .. } => Verdict::Either,
            Self { unlike: 1.., .. } => Verdict::Header,
            _ if self.is_worded() => Verdict::Header,
            Self { has_gap: true, .. } | Self { filled: 1, .. } => Verdict::Either,
            _ => Verdict::Header,
        }
    }

    /// Some systems write the fields' names and then their labels.
    fn of_second_row(&self) -> Verdict {
        match self {
            Self { alike: 1.., .. } | Self { codes: 1.., .. } | Self { repeats: true, .. } => Verdict::Data,
            Self { filled: 1, unlike: 0, .. } => Verdict::Data,
            Self { telling: 2.., unlike: 1.., .. } | Self { unlike: 2.., recurs: false, has_gap: false, .. } => {
                Verdict::Header
            }
            Self { telling: 2.., has_gap: false, .. } if self.is_worded() => Verdict::Either,
            Self { unlike: 1.., recurs: false, has_gap: false, .. } => Verdict::Either,
            _ => Verdict::Data,
        }
    }
}

/// Whether a full row of words shares nothing with the rows below, where every other full row does.
fn stands_alone(rows: &[Row], index: usize) -> bool {
    let Some([row, below @ ..]) = rows.get(index..rows.len().min(index + ROWS_SHAPED)) else { return false };
    let is_tied = |one: &Row| {
        let others = below.iter().filter(|other| other.line != one.line);
        let mut cells = others.flat_map(|other| other.cells().take(CELLS_COMPARED));
        // As a name is with its own path.
        let own = || one.cells().take(CELLS_COMPARED);
        own().any(|(column, cell)| own().any(|(beside, other)| beside != column && are_tied(cell, other)))
            || cells.any(|(_, other)| own().any(|(_, cell)| are_tied(cell, other)))
    };
    let is_full = |other: &&Row| other.filled() >= row.filled();
    row.filled() > 1
        && row.cells().all(|(_, cell)| Shape::of(cell) == Shape::Words)
        && below.iter().all(|other| other.filled() <= row.filled())
        && below.len() > 2
        && !is_tied(row)
        && below.iter().filter(is_full).all(is_tied)
        && HeaderEvidence::of(rows, index).is_some_and(|evidence| !evidence.recurs)
}

fn telling(row: Row) -> usize {
    row.cells().filter(|(_, cell)| Words::of(cell).looks_like_a_header()).count()
}

/// Whether a cell differs from one below it only in its digits, as `Team 1` and `ou-7` may.
fn is_of_a_series((column, cell): (usize, &str), below: &[Row]) -> bool {
    let letters = |cell: &str| cell.replace(|c: char| c.is_ascii_digit(), "");
    let is_next = |other: &str| other != cell && letters(other) == letters(cell);
    letters(cell) != cell && below.iter().take(ROWS_SHAPED).any(|row| is_next(row.get(column)))
}

/// Whether a row is set in less than the next, in a column whose indentation varies.
fn is_outdented(row: Row, below: &[Row]) -> bool {
    let Some((next, rest)) = below.split_first() else { return false };
    let varies = |column: usize| {
        rest.iter().any(|other| !other.get(column).is_empty() && other.indent(column) != next.indent(column))
    };
    row.cells().take(CELLS_COMPARED).any(|(column, _)| next.indent(column) > row.indent(column) && varies(column))
}

fn are_tied(one: &str, other: &str) -> bool {
    is_within(one, other) || is_within(other, one)
}

/// Whether `other` is the cell, or a path that starts or ends with it, or shares its first step.
fn is_within(cell: &str, other: &str) -> bool {
    const MARKS: [char; 9] = ['/', '\\', '>', '|', ':', '→', '»', '›', '<'];
    let first_step = |path| str::split(path, MARKS).map(str::trim).find(|step| !step.is_empty());
    cell == other
        || other.strip_suffix(cell).is_some_and(|start| start.trim_end().ends_with(MARKS))
        || (other.contains(MARKS) && first_step(cell) == first_step(other))
}

/// The shape that nearly all of a column's cells have.
fn shape(rows: &[Row], column: usize) -> Option<Shape> {
    let mut counts = BTreeMap::<Shape, usize>::new();
    for cell in rows.iter().map(|row| row.get(column)).filter(|cell| !is_null(cell)).take(ROWS_SHAPED) {
        *counts.entry(Shape::of(cell)).or_default() += 1;
    }
    // One may be off, since it may be a second header.
    let all = counts.values().sum::<usize>();
    counts.into_iter().find(|(_, count)| 2 * count > all && 10 * (count + 1) >= 9 * all).map(|(shape, _)| shape)
}

/// How many rows come before the data, and the other number that it could be.
struct Start {
    rows: usize,
    or: Option<usize>,
    has_header: bool,
}

fn start(rows: &[Row]) -> Option<Start> {
    let top = rows.get(..TITLE_ROWS).unwrap_or(rows);
    let widest = top.iter().map(|row| row.filled()).max()?;
    // A title is narrower than the table. A header may be one short, over an unnamed column of row numbers.
    let is_wide = |row: &Row| row.filled() == widest || (2 * row.filled() >= widest && telling(*row) >= 2);
    let first_wide = top.iter().position(is_wide)?;
    let is_named = |index: &usize| {
        top.get(*index).is_some_and(is_wide)
            && HeaderEvidence::of(rows, *index).is_some_and(|evidence| {
                evidence.is_worded()
                    && evidence.of_first_row() == Verdict::Header
                    && evidence.unlike + evidence.telling > 1
            })
    };
    let is_data = |index: &usize| {
        HeaderEvidence::of(rows, *index).is_some_and(|evidence| evidence.of_first_row() == Verdict::Data)
    };
    let index = (first_wide..first_wide + 3).take_while(|index| !is_data(index)).find(is_named).unwrap_or(first_wide);
    let row = *rows.get(index)?;
    let evidence = HeaderEvidence::of(rows, index)?;
    // In an outline, the first row is the parent of the next.
    let is_parent = |next: &Row| {
        let place = |row: &Row| row.cells().next().map(|(column, _)| (column, row.indent(column)));
        let is_drawn = |row: &Row| row.cells().any(|(_, cell)| cell.starts_with(is_box_drawing));
        widest == 1 && (place(next) > place(&row) || (is_drawn(next) && !is_drawn(&row) && !evidence.is_worded()))
    };
    let verdict = match evidence.of_first_row() {
        _ if rows.get(index + 1).is_some_and(is_parent) => Verdict::Data,
        Verdict::Header if evidence.telling + evidence.unlike == 0 && is_outdented(row, rows.get(index + 1..)?) => {
            Verdict::Either
        }
        verdict => verdict,
    };
    match verdict {
        Verdict::Header => {
            let second = HeaderEvidence::of(rows, index + 1).filter(|_| rows.len() > index + 2);
            let second = match second.map_or(Verdict::Data, |evidence| evidence.of_second_row()) {
                Verdict::Data if !evidence.is_worded() && stands_alone(rows, index + 1) => Verdict::Either,
                verdict => verdict,
            };
            let rows = index + 1 + usize::from(second == Verdict::Header);
            Some(Start { rows, or: (second == Verdict::Either).then_some(index + 2), has_header: true })
        }
        Verdict::Either => Some(Start { rows: index + 1, or: Some(0), has_header: true }),
        Verdict::Data => {
            // Narrow rows at the top are then data too, unless they stand alone and apart as a title does.
            let is_lone = |index: &usize| {
                HeaderEvidence::of(rows, *index).is_some_and(|evidence| evidence.filled == 1 && !evidence.recurs)
            };
            let lone = (0..index).take_while(is_lone).count();
            let is_apart =
                matches!(rows.get(lone.saturating_sub(1)..=lone), Some([title, next]) if next.line > title.line + 1);
            Some(Start { rows: lone, or: (lone > 0 && !is_apart).then_some(0), has_header: false })
        }
    }
}

/// The columns' names, from the last of the rows above the data and, where it is a header too, the one before.
fn names(above: &[Row]) -> Vec<String> {
    let single = |row: Row| (0..row.width()).map(|column| row.get(column).to_owned()).collect();
    match *above {
        [.., upper, lower] if upper.line + 1 == lower.line && telling(upper) >= 2 => {
            if upper.filled() >= lower.filled() {
                return single(if telling(lower) > telling(upper) { lower } else { upper });
            }
            // One word over several columns, as in `Division` over `Code` and `Name`.
            let mut group = "";
            let name = |column: usize| {
                group = Some(upper.get(column)).filter(|cell| !cell.is_empty()).unwrap_or(group);
                let own = Some(lower.get(column)).filter(|own| *own != group).unwrap_or_default();
                format!("{group} {own}").trim().to_owned()
            };
            (0..upper.width().max(lower.width())).map(name).collect()
        }
        [.., row] => single(row),
        [] => Vec::new(),
    }
}

/// Sets the titles and the header aside. A file without a header gets numbered columns.
pub fn find(table: &mut Table, options: &ImportOptions) {
    let rows: Vec<Row> = table.rows().take(ROWS_COMPARED).collect();
    let given = options.header.map(|line| {
        let count = rows.iter().take_while(|row| row.line <= line).count();
        // A title over a table without a header names no columns.
        let is_title = rows.get(..count).and_then(<[Row]>::last).is_some_and(|last| last.filled() == 1)
            && rows.iter().skip(count).any(|row| row.filled() > 1);
        Start { rows: count, or: None, has_header: count > 0 && !is_title }
    });
    let Some(start) = given.or_else(|| start(&rows)) else { return };
    let line = |count: usize| count.checked_sub(1).and_then(|last| rows.get(last)).map_or(0, |row| row.line);
    let doubt = start.or.and_then(|other| {
        let row = rows.get(other.max(start.rows).checked_sub(1)?)?;
        let alternative = |count: usize| Alternative {
            description: format!(
                "Line {} is {}.",
                row.line,
                if line(count) >= row.line { "a heading" } else { "data" }
            ),
            options: ImportOptions { header: Some(line(count)), ..options.clone() },
        };
        let first = quoted(row.cells().next()?.1);
        let question =
            format!("Line {}, which starts with {first}, could be a heading or data. Say which it is.", row.line);
        Some(Ambiguity { line: row.line, question, alternatives: vec![alternative(start.rows), alternative(other)] })
    });
    let headers = match rows.get(..start.rows).filter(|_| start.has_header) {
        Some(above) => names(above),
        None => vec![String::new(); table.rows().map(Row::width).max().unwrap_or(0)],
    };
    table.set_header(headers, start.rows);
    table.doubt = doubt;
}
