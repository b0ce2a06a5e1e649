//! Excel workbooks.

use std::{
    borrow::Cow,
    io::{self, Cursor, Read},
};

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use orgtree_core::{limits::IMPORT_BYTES, problem::Problem, text::listed, time::Timestamp};

use super::unreadable;
use crate::{
    Result,
    files::{
        table::{Table, too_large},
        words::Words,
    },
};

/// Excel counts days from this many days before the Unix epoch.
const EPOCH_DAYS: f64 = 25_569.0;
const SHEETS_TRIED: usize = 20;

fn damaged(error: impl std::fmt::Display) -> Problem {
    unreadable(format!(
        "The file is not a readable .xlsx workbook: {}.",
        error.to_string().chars().take(200).collect::<String>()
    ))
}

/// Unpacks everything into nothing first, because the sizes that an archive declares can be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let (mut archive, mut left) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, IMPORT_BYTES as u64);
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
    Ok(())
}

pub fn read(bytes: &[u8], wanted: Option<&str>) -> Result<Table> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let visible = workbook.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    let sheets: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    let tried: Vec<&String> = sheets
        .iter()
        .filter(|name| wanted.is_none_or(|wanted| wanted.is_empty() || name.to_lowercase() == wanted.to_lowercase()))
        .collect();
    if tried.is_empty() {
        return Err(Problem::invalid("sheet", format!("must be one of the workbook's sheets: {}", listed(&sheets))));
    }
    // A cover sheet or notes may come first, so the first sheet with the headers of a table wins.
    let mut best: Option<(usize, Table)> = None;
    for name in tried.into_iter().take(SHEETS_TRIED) {
        let table = sheet(&mut workbook, name)?;
        let telling = table.headers.iter().filter(|header| Words::of(header).is_telling()).count();
        let merit = if table.len() == 0 { 0 } else { 1 + telling.min(2) };
        if best.as_ref().is_none_or(|(best, _)| merit > *best) {
            best = Some((merit, table));
        }
        if merit > 2 {
            break;
        }
    }
    let mut table = best.map(|(_, table)| table).unwrap_or_default();
    (table.info.format, table.info.sheets) = ("xlsx".into(), sheets);
    Ok(table)
}

/// Reads cell by cell. Asking for the whole sheet would allocate the rectangle between its furthest cells.
fn sheet(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Table> {
    let (mut table, mut row, mut cells) = (Table::default(), 0, Vec::new());
    table.info.sheet = Some(name.into());
    let mut reader = match workbook.worksheet_cells_reader(name) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(table),
        other => other.map_err(damaged)?,
    };
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let (at, column) = cell.get_position();
        if at != row || cells.len() > u16::MAX.into() {
            table.push(row.saturating_add(1), cells.drain(..))?;
            row = at;
        }
        // A code such as 007 is often the number 7 with the format 000.
        let format = reader
            .styles()
            .get(style)
            .and_then(|style| style.number_format.as_ref())
            .map(|format| format.format_code.as_str());
        let digits =
            format.filter(|format| format.len() < 32 && format.bytes().all(|byte| byte == b'0')).map_or(0, str::len);
        cells.push((column as usize, text(cell.get_value(), digits)));
    }
    table.push(row.saturating_add(1), cells)?;
    table.find_header();
    Ok(table)
}

fn text<'a>(value: &DataRef<'a>, digits: usize) -> Cow<'a, str> {
    match value {
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone().into(),
        DataRef::Int(number) => format!("{number:0digits$}").into(),
        DataRef::Float(number) => format!("{number:0digits$}").into(),
        DataRef::Bool(value) => value.to_string().into(),
        DataRef::DateTime(time) => {
            Timestamp(((time.as_f64() - EPOCH_DAYS) * 86_400_000.0).round() as i64).to_string().into()
        }
        DataRef::Error(error) => error.to_string().into(),
        DataRef::Empty => "".into(),
    }
}
