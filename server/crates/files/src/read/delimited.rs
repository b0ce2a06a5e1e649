//! CSV and its relatives.

use std::{collections::BTreeMap, io::Read};

use csv::{ReaderBuilder, StringRecord};
use orgtree_core::{limits::IMPORT_COLUMNS, problem::Problem, spreadsheet::unescape, wire::ImportOptions};

use super::{errors::unreadable, header};
use crate::model::{
    Result,
    cells::dn::Dn,
    table::{Alternative, Table, Value, too_large},
};

/// Stands in where a file has one column.
const NO_DELIMITER: u8 = 0x1f;
/// Added as a last line. If it comes back inside a cell, a quote was left open and has swallowed the rows after it.
const END: &str = "\u{3}";
/// No row of the allowed width is this long, and the reader would hold all of it at once.
const LINE_BYTES: usize = 4 << 20;
const ROWS_TRIED: usize = 200;

fn reader<R: Read>(input: R, delimiter: u8, quoting: bool) -> csv::Reader<R> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).quoting(quoting).from_reader(input)
}

/// How well a delimiter makes a rectangle of the first rows. The fields are in the order of their weight.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Evenness {
    /// Tabs on nearly every row are no accident, however ragged the rows are.
    is_certain: bool,
    /// Quotes close where cells end. Under the wrong delimiter they close in the middle of one.
    suits_quotes: bool,
    /// The rows that it splits plus those of the commonest width, in thousandths of all.
    rectangle: usize,
    width: usize,
}

/// Whether each cell that starts with a quote also ends with it, and some do.
fn suits_quotes(head: &str, delimiter: char) -> bool {
    let mut rest = head;
    let mut has_quotes = false;
    loop {
        if let Some(inside) = rest.strip_prefix('"') {
            rest = inside;
            loop {
                let Some((_, after)) = rest.split_once('"') else { return has_quotes };
                rest = after.strip_prefix('"').unwrap_or(after);
                if rest.len() == after.len() {
                    break;
                }
            }
            if !rest.trim_start_matches(' ').chars().next().is_none_or(|next| next == delimiter || next == '\n') {
                return false;
            }
            has_quotes = true;
        }
        let Some((_, next)) = rest.split_once([delimiter, '\n']) else { return has_quotes };
        rest = next;
    }
}

/// Whether the first line has no comma, and a space follows each of the others, as in a name.
fn could_be_one_column(text: &str) -> bool {
    text.lines().next().is_some_and(|first| !first.contains(','))
        && text.split(',').skip(1).all(|rest| rest.starts_with(' '))
}

fn evenness(head: &str, delimiter: u8) -> Option<Evenness> {
    let mut widths = BTreeMap::<usize, usize>::new();
    for record in reader(head.as_bytes(), delimiter, true).byte_records().flatten().take(ROWS_TRIED) {
        // A line that is quoted whole for the sake of its comma is one cell, and so are the lines like it.
        if record.len() == 1
            && delimiter != b','
            && [b',', delimiter].iter().all(|mark| record.as_slice().contains(mark))
        {
            return None;
        }
        if record.iter().any(|cell| !cell.trim_ascii().is_empty()) {
            *widths.entry(record.len()).or_default() += 1;
        }
    }
    let rows = widths.values().sum::<usize>();
    widths.remove(&1);
    let split = widths.values().sum::<usize>();
    let (even, width) = widths.iter().map(|(width, count)| (*count, *width)).max()?;
    // In an indented list, a comma on some of the lines is part of a name.
    let is_indented = head.lines().any(|line| line.starts_with(char::is_whitespace) && !line.trim().is_empty());
    let starts_split =
        || head.lines().filter(|line| !line.trim().is_empty()).take(2).all(|line| line.contains(char::from(delimiter)));
    let is_punctuation = || rows - split > 1 && could_be_one_column(head);
    let is_prose =
        delimiter == b',' && ((is_indented && width == 2 && split < rows && !starts_split()) || is_punctuation());
    (2 * split >= rows && !is_prose).then(|| Evenness {
        is_certain: delimiter == b'\t' && 10 * split >= 9 * rows,
        suits_quotes: suits_quotes(head, char::from(delimiter)),
        rectangle: 1000 * (split + even) / rows,
        width,
    })
}

fn detected(text: &str) -> u8 {
    let head = text.get(..text.floor_char_boundary(1 << 18)).unwrap_or(text);
    let lines = || head.lines().map(str::trim).filter(|line| !line.is_empty()).take(ROWS_TRIED);
    let is_dn = |line: &str| !line.starts_with('"') && Dn::parse(line).is_some();
    let could_divide = |delimiter: &u8| match delimiter {
        // Tabs that only start lines are indentation.
        b'\t' => lines().any(|line| line.contains('\t')),
        b',' => lines().nth(1).is_none() || 2 * lines().filter(|line| is_dn(line)).count() < lines().count(),
        _ => true,
    };
    let tried = [b'|', b',', b';', b'\t'].into_iter().filter(could_divide);
    // Of equals the last wins, and a tab or a semicolon is less likely than a comma to be part of a cell.
    let best = tried.filter_map(|delimiter| Some((evenness(head, delimiter)?, delimiter))).max_by(|a, b| a.0.cmp(&b.0));
    best.map_or(NO_DELIMITER, |(_, delimiter)| delimiter)
}

fn named(delimiter: &str) -> Result<u8> {
    match delimiter.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"none" => Ok(NO_DELIMITER),
        [mark @ (b'\t' | b' ')] => Ok(*mark),
        [mark] if mark.is_ascii_punctuation() && *mark != b'"' => Ok(*mark),
        _ => Err(Problem::invalid("delimiter", "must be one punctuation mark, a space, tab or none")),
    }
}

pub fn read(text: &str, options: &ImportOptions) -> Result<Table> {
    if text.lines().any(|line| line.len() > LINE_BYTES) {
        return Err(too_large(format!("{} MiB on one line, or {IMPORT_COLUMNS} columns", LINE_BYTES >> 20)));
    }
    let given = options.delimiter.as_deref().filter(|delimiter| !delimiter.is_empty());
    let delimiter = given.map_or_else(|| Ok(detected(text)), named)?;
    let mut table = match split(text, delimiter, true) {
        // Many programs write tabs without ever quoting, so there a quote can be just a character.
        Err(_) if delimiter == b'\t' => split(text, delimiter, false)?,
        other => other?,
    };
    table.info.format = if delimiter == b'\t' { "tsv" } else { "csv" }.into();
    table.info.delimiter = Some(match delimiter {
        b'\t' => "tab".into(),
        NO_DELIMITER => "none".into(),
        mark => char::from(mark).into(),
    });
    header::find(&mut table, options);
    if let Some(doubt) =
        table.doubt.as_mut().filter(|_| given.is_none() && delimiter == b',' && could_be_one_column(text))
    {
        let options = ImportOptions { delimiter: Some("none".into()), ..options.clone() };
        doubt.alternatives.push(Alternative { description: "Commas are part of the names.".into(), options });
    }
    Ok(table)
}

fn split(text: &str, delimiter: u8, quoting: bool) -> Result<Table> {
    let mut reader = reader(text.as_bytes().chain("\n".as_bytes()).chain(END.as_bytes()), delimiter, quoting);
    let mut table = Table::default();
    let mut record = StringRecord::new();
    while reader
        .read_record(&mut record)
        .map_err(|error| unreadable(format!("The file cannot be read as CSV: {error}.")))?
    {
        // The reader's position is before any empty lines that it skipped.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte() as usize));
        let line = line as u32 + text.bytes().skip(byte).take_while(|byte| *byte == b'\n').count() as u32;
        match record.iter().next_back() {
            Some(END) if record.len() == 1 => {}
            Some(last) if last.ends_with(END) => {
                return Err(unreadable(format!("A quote on line {line} is never closed. Close it, or remove it.")));
            }
            _ => {
                _ = table.push(
                    line,
                    record.iter().map(|raw| Value { text: cell(raw).into(), ..Value::of(raw) }).enumerate(),
                )?
            }
        }
    }
    Ok(table)
}

/// Undoes the ways of keeping a cell as text in a spreadsheet, and quotes that padding hid from the reader.
fn cell(raw: &str) -> &str {
    let cell = raw.trim();
    let formula = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let padded = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|_| raw.starts_with(' '));
    formula.or(padded).filter(|inner| !inner.contains('"')).unwrap_or_else(|| unescape(cell))
}
