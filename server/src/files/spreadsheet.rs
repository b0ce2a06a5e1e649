//! CSV that stays text in a spreadsheet, and reading it back.

use std::borrow::Cow;

use crate::{Result, internal};

/// Whether a spreadsheet would run this as a formula, once any apostrophes before it were gone. Counting those makes
/// the escape reversible for a name that itself starts with `'=`.
fn looks_like_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

fn escape(cell: &str) -> Cow<'_, str> {
    if looks_like_formula(cell) { format!("'{cell}").into() } else { cell.into() }
}

pub fn unescape(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell)
}

/// With a byte-order mark, without which Excel does not read UTF-8. Every cell is quoted, so that a spreadsheet
/// which splits at semicolons cannot start a formula inside one.
pub fn write<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Result<Vec<u8>> {
    let mut bytes = format!("\u{feff}{}\r\n", header.join(",")).into_bytes();
    let mut writer = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .terminator(csv::Terminator::CRLF)
        .from_writer(&mut bytes);
    for row in rows {
        writer.write_record(row.iter().map(|cell| escape(cell).into_owned())).map_err(internal)?;
    }
    writer.flush().map_err(internal)?;
    drop(writer);
    Ok(bytes)
}
