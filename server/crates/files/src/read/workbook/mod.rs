//! Workbooks: which sheet to read, and what their formats have in common.

mod grid;
mod ods;
mod xls;
mod xlsx;

use std::io::{self, Cursor, Read};

use calamine::{Data, SheetVisible};
use orgtree_core::{limits::IMPORT_BYTES, problem::Problem, text::listed, wire::ImportOptions};

use super::{errors::unreadable, header};
use crate::model::{
    Result,
    cells::dates::Epoch,
    table::{NO_STORED_VALUE, Table, Value, too_large},
    words::Words,
};

const SHEETS_TRIED: usize = 20;

/// One of the formats.
trait Workbook {
    const FORMAT: &str;

    /// The names of those that are not hidden.
    fn sheets(&self) -> Vec<String>;

    fn table(&mut self, sheet: &str) -> Result<Table>;
}

fn damaged(error: impl std::fmt::Display) -> Problem {
    let cause: String = error.to_string().chars().take(200).collect();
    unreadable(format!("The file is not a readable workbook: {cause}."))
}

/// An .xlsx or .ods file.
pub fn zipped(bytes: &[u8], options: &ImportOptions) -> Result<Table> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    // Unpacks everything into nothing first, because the sizes that an archive declares can be false.
    let mut left = IMPORT_BYTES as u64;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let size = if entry.size() > left {
            entry.size()
        } else {
            io::copy(&mut entry.take(left + 1), &mut io::sink()).map_err(damaged)?
        };
        left = left
            .checked_sub(size)
            .ok_or_else(|| too_large(format!("{} MiB in it once unpacked", IMPORT_BYTES >> 20)))?;
    }
    match archive.by_name("content.xml") {
        Ok(content) => best_sheet(ods::Book::open(io::read_to_string(content).map_err(damaged)?)?, options),
        Err(_) => best_sheet(xlsx::Book::open(bytes)?, options),
    }
}

/// An .xls file.
pub fn compound(bytes: &[u8], options: &ImportOptions) -> Result<Table> {
    best_sheet(xls::Book::open(bytes)?, options)
}

fn best_sheet<W: Workbook>(mut workbook: W, options: &ImportOptions) -> Result<Table> {
    let sheets = workbook.sheets();
    let wanted = options.sheet.as_deref().filter(|wanted| !wanted.is_empty()).map(str::to_lowercase);
    let tried: Vec<&String> =
        sheets.iter().filter(|name| wanted.as_ref().is_none_or(|wanted| name.to_lowercase() == *wanted)).collect();
    if tried.is_empty() {
        return Err(Problem::invalid("sheet", format!("must be one of the workbook's sheets: {}", listed(&sheets))));
    }
    // A cover sheet or notes may come first, so the first sheet with the headers of a table wins. In a language whose
    // words are not known, the first with several columns does.
    let mut best: Option<(usize, Table)> = None;
    for name in tried.into_iter().take(SHEETS_TRIED) {
        let mut table = workbook.table(name)?;
        header::find(&mut table, &ImportOptions { sheet: Some(name.clone()), ..options.clone() });
        table.info.sheet = Some(name.clone());
        let telling = table.headers.iter().filter(|header| Words::of(header).looks_like_a_header()).count();
        let is_wide = table.rows().any(|row| row.filled() > 1);
        let score = if table.len() == 0 { 0 } else { 1 + usize::from(is_wide) + 2 * telling.min(2) };
        if best.as_ref().is_none_or(|(best, _)| score > *best) {
            best = Some((score, table));
        }
        if score > 4 {
            break;
        }
    }
    let mut table = best.map(|(_, table)| table).unwrap_or_default();
    table.info.format = W::FORMAT.into();
    table.info.sheets = sheets;
    Ok(table)
}

fn visible(sheets: &[calamine::Sheet]) -> Vec<String> {
    sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| sheet.name.clone()).collect()
}

fn epoch(is_1904: bool) -> Epoch {
    if is_1904 { Epoch::Year1904 } else { Epoch::Year1900 }
}

/// `digits` is how many a number is padded to with zeros.
fn value(data: Data, digits: usize, epoch: Epoch) -> Value<'static> {
    match data {
        Data::String(text) | Data::DurationIso(text) => Value::of(text),
        Data::DateTimeIso(time) => iso_date(&time),
        Data::Int(number) => Value::of(format!("{number:0digits$}")),
        Data::Float(number) => Value::of(format!("{number:0digits$}")),
        Data::Bool(value) => Value::of(value.to_string()),
        Data::DateTime(time) => Value::of(epoch.date(time.as_f64())),
        Data::Error(error) => Value::fault(error.to_string()),
        Data::Empty => Value::default(),
    }
}

/// A workbook stores a day as its midnight.
fn iso_date(time: &str) -> Value<'static> {
    Value::of(time.trim_end_matches('Z').strip_suffix("T00:00:00").unwrap_or(time).to_owned())
}

fn unstored() -> Value<'static> {
    Value::fault(NO_STORED_VALUE)
}
