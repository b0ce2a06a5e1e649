//! CSV and its relatives.

use std::{collections::BTreeMap, io::Read};

use csv::{ReaderBuilder, StringRecord};
use orgtree_core::limits::IMPORT_COLUMNS;

use super::unreadable;
use crate::{
    Result,
    files::{
        spreadsheet::unescape,
        table::{Table, too_large},
    },
};

/// Stands in where a file has one column.
const NO_DELIMITER: u8 = 0x1f;
/// Added as a last line. If it comes back inside a cell, a quote was left open and has swallowed the rows after it.
const END: &str = "\u{3}";
/// No row of the allowed width is this long, and the reader would hold all of it at once.
const LINE_BYTES: usize = 4 << 20;

fn reader<R: Read>(input: R, delimiter: u8, quoting: bool) -> csv::Reader<R> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).quoting(quoting).from_reader(input)
}

/// The one that splits most of the first rows, and then most evenly.
fn delimiter(text: &str) -> u8 {
    let evenness = |delimiter: u8| {
        let (mut widths, mut rows) = (BTreeMap::<usize, usize>::new(), 0);
        for record in reader(text.as_bytes().take(1 << 18), delimiter, true).byte_records().flatten().take(200) {
            rows += usize::from(record.iter().any(|cell| !cell.trim_ascii().is_empty()));
            *widths.entry(record.len()).or_default() += 1;
        }
        widths.remove(&1);
        let split = widths.values().sum::<usize>();
        let (even, width) = widths.iter().map(|(width, count)| (*count, *width)).max()?;
        // Tabs on nearly every row are no accident, however ragged the rows are.
        let is_certain = delimiter == b'\t' && 10 * split >= 9 * rows;
        (2 * split >= rows).then_some(((is_certain, split + even, split, width), delimiter))
    };
    // Of equals the last wins, and a tab or a semicolon is less likely than a comma to be part of a cell.
    let best = [b'|', b',', b';', b'\t'].into_iter().filter_map(evenness).max_by_key(|(evenness, _)| *evenness);
    best.map_or(NO_DELIMITER, |(_, delimiter)| delimiter)
}

pub fn read(text: &str) -> Result<Table> {
    if text.lines().any(|line| line.len() > LINE_BYTES) {
        return Err(too_large(format!("{} MiB on one line, or {IMPORT_COLUMNS} columns", LINE_BYTES >> 20)));
    }
    let delimiter = delimiter(text);
    let mut table = match split(text, delimiter, true) {
        // Many programs write tabs without ever quoting, so there a quote can be just a character.
        Err(_) if delimiter == b'\t' => split(text, delimiter, false)?,
        other => other?,
    };
    table.info.format = if delimiter == b'\t' { "tsv" } else { "csv" }.into();
    table.find_header();
    Ok(table)
}

fn split(text: &str, delimiter: u8, quoting: bool) -> Result<Table> {
    let mut reader = reader(text.as_bytes().chain("\n".as_bytes()).chain(END.as_bytes()), delimiter, quoting);
    let (mut table, mut record) = (Table::default(), StringRecord::new());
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
            _ => drop(table.push(line, record.iter().map(cell).enumerate())?),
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
